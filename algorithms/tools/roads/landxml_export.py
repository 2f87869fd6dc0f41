"""Found routes as LandXML 1.2 alignments: straights, arcs and a profile."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from html import escape

import numpy as np
import shapely

from ... import VERSION
from ...arrays import Array
from ...geodata.frame import Frame
from ...geodata.height_units import Z_UNITS, is_foot
from .shaping import FoundRoute, profile_of

_NAMESPACE = "http://www.landxml.org/schema/LandXML-1.2"
_METRIC = (
    '<Metric linearUnit="meter" areaUnit="squareMeter" volumeUnit="cubicMeter" '
    'temperatureUnit="celsius" pressureUnit="milliBars"/>'
)
_IMPERIAL = (
    '<Imperial linearUnit="{}" areaUnit="squareFoot" volumeUnit="cubicYard" '
    'temperatureUnit="fahrenheit" pressureUnit="inHG"/>'
)
# The profile is kept to this, and a shorter element is left out, m.
_TOLERANCE, _SHORTEST = 0.01, 1e-3


def landxml_bytes(routes: Mapping[str, FoundRoute], frame: Frame) -> bytes:
    """By their names. Lengths and heights are in feet if the coordinate system is."""
    system, now = frame.geo.crs(frame.crs), datetime.now()
    unit = system.unit if is_foot(system.unit) else 1.0
    foot = "USSurveyFoot" if math.isclose(unit, Z_UNITS["ftus"]) else "foot"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<LandXML xmlns="{_NAMESPACE}" version="1.2" date="{now:%Y-%m-%d}" time="{now:%H:%M:%S}">',
        f"  <Units>{_METRIC if unit == 1 else _IMPERIAL.format(foot)}</Units>",
    ]
    if system.kind != "local":
        code = re.search(r'(?:ID|AUTHORITY)\["EPSG", ?"?(\d+)"?\]\]$', system.wkt)
        named = f'epsgCode="{code[1]}"' if code else f'ogcWktCode="{escape(system.wkt)}"'
        lines.append(f'  <CoordinateSystem name="{escape(system.name)}" {named}/>')
    lines += [f'  <Application name="SlopeZone" version="{VERSION}"/>', "  <Alignments>"]
    for name, route in routes.items():
        lines += (f"    {line}" for line in _alignment(escape(name), route, frame, unit))
    return "\n".join([*lines, "  </Alignments>", "</LandXML>", ""]).encode()


def _alignment(name: str, route: FoundRoute, frame: Frame, unit: float) -> Iterator[str]:
    def placed(points: Array) -> Array:
        x, y = frame.from_working(frame.crs, points.real, points.imag)
        return (x + 1j * y) * frame.geo.crs(frame.crs).unit / unit

    plan, elements, length = route.plan, [], 0.0
    starts, centres, ends = map(placed, (plan.starts, plan.centres, plan.ends))
    last = starts[0]
    for start, centre, end, sweep in zip(starts, centres, ends, plan.sweeps):
        straight, radius = abs(start - last), abs(start - centre)
        if straight > _SHORTEST:
            elements.append(
                f'<Line length="{straight:.6f}">{_points(Start=last, End=start)}</Line>'
            )
        if radius * abs(sweep) > _SHORTEST:
            elements.append(
                f'<Curve crvType="arc" rot="{"ccw" if sweep > 0 else "cw"}" radius="{radius:.6f}" '
                f'length="{radius * abs(sweep):.6f}">'
                f"{_points(Start=start, Center=centre, End=end)}</Curve>"
            )
        last, length = end, length + straight + radius * abs(sweep)
    profile = shapely.linestrings(*profile_of(route.line)).simplify(_TOLERANCE)
    yield f'<Alignment name="{name}" length="{length:.6f}" staStart="0">'
    yield "  <CoordGeom>"
    yield from (f"    {element}" for element in elements)
    yield "  </CoordGeom>"
    yield f'  <Profile name="{name}"><ProfAlign name="{name}">'
    for station, level in shapely.get_coordinates(profile) * np.array(
        [length / route.line.length, 1 / unit]
    ):
        yield f"    <PVI>{station:.6f} {level:.6f}</PVI>"
    yield "  </ProfAlign></Profile>"
    yield "</Alignment>"


def _points(**points: complex) -> str:
    """The northing comes first."""
    return "".join(f"<{tag}>{at.imag:.6f} {at.real:.6f}</{tag}>" for tag, at in points.items())
