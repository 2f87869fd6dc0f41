"""For the section viewer: a drawn line, or the mass that governs a cell, with no map made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from shapely.geometry import LineString, Point
from shapely.geometry.base import BaseGeometry

from ...errors import InputError, stop_if_cancelled
from ...geodata.shapes import lines_of, parts_of
from ...language import tr
from ...maps.assessment import Assessment, assess
from ...maps.criteria import Criteria
from ...maps.line_results import assess_line, is_oblique, record_of
from ...maps.section_analysis import (
    AnalysedSection,
    analyse_stretch,
    section_model,
    section_record,
    stretches_along,
    swollen,
)
from ...maps.slide_lines import analysed_lines
from ...maps.sweep.plan import map_grid
from ...report.numbers import factor_text
from ...site.bodies import body_of
from ...site.landslide import Body
from ...site.model import Site
from ...site.trace import Trace
from ...site.works.supports import heading
from ...stability.analysis import checks_for
from ...stability.findings import FOS_CAP, Limits
from ...stability.methods import METHODS
from ...toolkit.columns import SECTIONS
from ...toolkit.criteria_inputs import criteria_of
from ...toolkit.declaration import Tool
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import site_of
from ...toolkit.situation_inputs import with_situation
from ...toolkit.swelling_inputs import softened
from . import zoning

# A section reaches this many depths of the mass to each side of its cell, within these bounds, m.
_LENGTH_IN_DEPTHS, _SHORTEST, _LONGEST = 100, 200.0, 6000.0
_MOST_CELLS = 20_000
# A section and the map agree to within this share.
_AGREEMENT = 0.05
# Degrees between the directions that are tried when the map's own does not give its factor.
_FAN = 15.0
# The map spreads a mass's factor over up to two cells beyond its ends.
_RIMS = (0.5, 1.0, 1.5, 2.0, 2.5)


@dataclass(frozen=True)
class MapCell:
    """What a zoning's rasters hold at x, y in their coordinate system. NaN is "not known"."""

    x: float
    y: float
    fos: float = math.nan
    depth: float = math.nan
    # From the north of the working frame.
    azimuth: float = math.nan


def drawn_line(run: Run) -> Result:
    site = with_situation(run, softened(run, site_of(run)))
    (line,) = lines_of(run["sections"], site.frame, run)
    section = assess_line(site, criteria_of(run, site), line).section
    if not section.model:
        raise InputError("The line has no section: {reason}.", reason=section.reason)
    return Result({"sections": Features([row_of(section)], [line])}, [], frame=site.frame)


DRAWN_LINE = replace(zoning.TOOL, outputs=(SECTIONS,), steps=drawn_line, parallel=False)


def cell_tool(cell: MapCell) -> Tool:
    """Its `sections` are those of the zoning, and its summary says what is shown."""
    return replace(DRAWN_LINE, steps=partial(_cell_section, cell))


def _cell_section(cell: MapCell, run: Run) -> Result:
    site = with_situation(run, softened(run, site_of(run)))
    criteria, frame = criteria_of(run, site), site.frame
    grid = map_grid(site, criteria)
    row, column = grid.cells(*frame.to_working(frame.crs, np.array([cell.x]), np.array([cell.y])))
    centre = Point(grid.west + (column[0] + 0.5) * grid.dx, grid.north - (row[0] + 0.5) * grid.dy)
    lines = [] if run["sections"] is None else lines_of(run["sections"], frame, run)

    own = _own_surface(site, criteria, centre, lines)
    own_fos = math.inf if own is None else own.static.fos
    # The map holds a landslide's own factor exactly, wherever no other mass is worse.
    mass = None if own_fos <= 1.002 * cell.fos else _governing_mass(site, criteria, centre, cell)
    if mass is not None and mass.fos < own_fos:
        slips = mass.analysis.searched[:1]
        record = section_record(site, mass.stretch, mass.limits, slips, criteria.required_fos)
        fos, stretch = mass.fos, mass.stretch
        if np.ptp(mass.limits.span or 0) > 1.01 * stretch.step:
            shown = tr("The cell lies at the rim of this mass, and takes its factor.")
        else:
            shown = tr("The worst mass that contains the cell.")
    elif own is not None:
        fos, stretch, record = own_fos, own.stretch, record_of(site, own, criteria)
        shown = tr(
            "The landslide's own slip surface governs the cell. It is shown on the line where it "
            "is worst, which may pass to one side."
        )
    else:
        raise InputError("No mass that contains this cell has a factor under {cap:g}.", cap=FOS_CAP)
    model = section_model(record, checks_for(record.slips, METHODS[criteria.method]))
    return Result(
        {"sections": Features([{"fos": fos, "model": model}], [stretch.trace.line(*stretch.span)])},
        [shown, _comparison(fos, cell)],
        frame=frame,
    )


def _comparison(fos: float, cell: MapCell) -> str:
    if math.isnan(cell.fos):
        return tr(
            "The raster of factors is not in the project, so it is not compared with the map."
        )
    mapped = factor_text(cell.fos)
    if abs(fos / cell.fos - 1) <= _AGREEMENT:
        return tr("The map has {fos}.", fos=mapped)
    if math.isnan(cell.azimuth):
        return tr(
            "The map has {fos}, but no raster of azimuths, so it may be from an earlier version. "
            "Run the zoning again.",
            fos=mapped,
        )
    return tr(
        "The map has {fos}: go by the lower of the two. They differ at the edge of a mass, or if "
        "an input has been edited since the zoning.",
        fos=mapped,
    )


def _own_surface(
    site: Site, criteria: Criteria, centre: Point, lines: Sequence[BaseGeometry | None]
) -> Assessment | None:
    """The worst slip surface of the landslides that hold the point, as the zoning chooses it."""
    found, quick = list[Assessment](), replace(criteria, search=False, samples=0)
    bodies = (body_of(site, slide) for _, slide in site.landslides.touching(centre))
    for body in filter(None, bodies):
        crossing = [line for line in lines if line and line.intersects(body.slide.outline)]
        solved = [
            each
            for line in (*analysed_lines(body, criteria.reach), *crossing)
            for each in _on_own_surface(site, quick, body, line)
            if not math.isnan(each.static.fos)
        ]
        along = [each for each in solved if not is_oblique(each, each.stretch.crossings[0])]
        found += along or solved
    return min(found, key=lambda each: each.static.fos, default=None)


def _on_own_surface(
    site: Site, criteria: Criteria, body: Body, line: BaseGeometry
) -> Iterable[Assessment]:
    for part in parts_of(line, "LineString"):
        stop_if_cancelled()
        for stretch in stretches_along(site, Trace.undirected(part)):
            for crossing in stretch.crossings:
                if crossing.body.slide.row == body.slide.row:
                    yield assess(site, replace(stretch, crossings=(crossing,)), criteria)


def _governing_mass(
    site: Site, criteria: Criteria, centre: Point, cell: MapCell
) -> AnalysedSection | None:
    """In the map's direction, or in the worst of all if that does not give the map's factor."""
    reach = np.clip(np.nan_to_num(_LENGTH_IN_DEPTHS * cell.depth, nan=np.inf), _SHORTEST, _LONGEST)
    reach = min(reach, _MOST_CELLS * site.terrain.grid.cell)
    found: dict[float, AnalysedSection | None] = {}

    def along(azimuth: float, rim: float = 0.0) -> AnalysedSection | None:
        ends = np.outer([-reach, reach], heading(azimuth)) + centre.coords[0]
        return _through(site, criteria, centre, LineString(ends), rim)

    def worst_of(azimuths: Iterable[float]) -> float:
        found.update((azimuth, along(azimuth)) for azimuth in azimuths)
        return min(found, key=lambda azimuth: _factor(found[azimuth]))

    azimuth = worst_of([0.0 if math.isnan(cell.azimuth) else cell.azimuth])
    if math.isnan(cell.azimuth) or not _factor(found[azimuth]) <= (1 + _AGREEMENT / 2) * cell.fos:
        azimuth = worst_of(azimuth + np.arange(_FAN, 180, _FAN))
        azimuth = worst_of([azimuth - _FAN / 3, azimuth + _FAN / 3])
    long, rim, agreed = found[azimuth], 0.0, (1 + _AGREEMENT) * cell.fos
    if _factor(long) > agreed and not math.isnan(cell.azimuth):
        rims = np.multiply(_RIMS, map_grid(site, criteria).cell)
        near = ((along(cell.azimuth, each), each) for each in rims)
        long, rim = next((pair for pair in near if _factor(pair[0]) <= agreed), (long, rim))
    if long is None or not long.fos < FOS_CAP:
        return None
    # Kilometres of ground beyond the mass would only burden the map, the exports and a what-if.
    ends = long.slips[0].x[[0, -1]]
    line = long.stretch.trace.line(*(ends + np.array([-1, 1]) * (0.1 * np.ptp(ends) + rim)))
    short = _through(site, criteria, centre, line, rim)
    return short if _factor(short) <= 1.005 * long.fos else long


def _through(
    site: Site, criteria: Criteria, centre: Point, line: LineString, rim: float
) -> AnalysedSection | None:
    """The search among the masses that come within `rim` of a point, in the worse state of clay."""
    stop_if_cancelled()
    trace = Trace.undirected(line)
    at = float(shapely.line_locate_point(trace.line(0, trace.length), centre))
    for stretch in stretches_along(site, trace):
        first, last = stretch.section.x[[0, -1]]
        half = max(stretch.step / 2, rim)
        span = max(at - half, first), min(at + half, last)
        if span[0] < span[1]:
            limits = Limits(criteria.min_depth, criteria.max_depth, span, stretch.step)
            softer = swollen(site, stretch)
            searched = [
                analyse_stretch(replace(state, span=span, crossings=()), limits, criteria.method)
                for state in ([stretch] if softer is stretch else [stretch, softer])
            ]
            return min(searched, key=_factor)
    return None


def _factor(found: AnalysedSection | None) -> float:
    return math.inf if found is None or math.isnan(found.fos) else found.fos
