"""Mapped faults, and where a line underground meets them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...geodata.shapes import lines_of, parts_of
from ...geodata.surface import Surface
from ...site.model import Site
from ...site.trace import Trace
from ...tables.fields import Field
from ...tables.quantities import ANGLE, LENGTH, TEXT
from ...tables.reading import Record, read_table
from ...tables.spelling import ANSWERS

_FIELDS = (
    Field("active", TEXT, ("активный",)),
    Field("dip", ANGLE, ("угол падения",), minimum=0, maximum=90),
    Field("dip_direction", ANGLE, ("dip_dir", "азимут падения"), minimum=0, maximum=360),
    Field("width", LENGTH, ("ширина",), minimum=0, maximum=5000),
)
_ANSWERS = ANSWERS | {"active": True, "inactive": False}


@dataclass(frozen=True)
class Fault:
    # Its row in the user's layer.
    row: int
    # Where it meets the ground: its trace, or the outcrop of its crushed zone.
    outcrop: BaseGeometry
    active: bool | None = None
    # Degrees. With no dip it is taken as vertical.
    dip: float | None = None
    dip_direction: float = 0.0
    width: float = 0.0

    @property
    def inclined(self) -> bool:
        return self.dip is not None and self.dip < 90

    @property
    def is_zone(self) -> bool:
        return bool(self.outcrop.area)

    def projected(self, x: Array, y: Array, z: Array) -> shapely.LineString:
        """A 3D line projected along the dip onto level zero, where the fault is a line."""
        run = 0.0 if self.dip is None else z * math.tan(math.radians(90 - self.dip))
        azimuth = math.radians(self.dip_direction)
        return shapely.linestrings(x + run * math.sin(azimuth), y + run * math.cos(azimuth))


@dataclass(frozen=True)
class Intersection:
    """Where one route crosses a fault, or passes near it."""

    fault: Fault
    # The chainage of each crossing, and its angle in plan to the fault's strike, degrees.
    crossings: tuple[tuple[float, float], ...]
    # The stretches that lie near it, whether or not they cross it.
    zones: tuple[tuple[float, float], ...]


def read_faults(layer: Layer | None, site: Site, log: Log) -> list[Fault]:
    if layer is None:
        return []
    shapes, rows = _outcrops(layer, site, log), read_table(layer, _FIELDS, log).rows
    faults = [_fault(row, shape, log) for row, shape in zip(rows, shapes) if shape]
    if missing := len(rows) - len(faults):
        log.warn(
            "{name}: faults with no line or polygon, which are left out: {count}.",
            name=layer.name,
            count=missing,
        )
    if not any(f.outcrop.intersects(shapely.box(*site.terrain.grid.bounds())) for f in faults):
        log.warn(
            "No fault of {name} lies on the DEM. Check its coordinate system.", name=layer.name
        )
    return faults


def intersection_of(
    fault: Fault, terrain: Surface, trace: Trace, levels: Array, margin: float
) -> Intersection | None:
    """`levels` are those of the vertices. None if the line is nowhere within `margin` of it."""
    axis = fault.projected(trace.vertices[:, 0], trace.vertices[:, 1], levels)
    steps = np.hypot(*np.diff(shapely.get_coordinates(axis), axis=0).T)
    plane = _projected_outcrop(fault, terrain)
    # The margin is measured at right angles to the fault, but applied in plan.
    margin = (margin + fault.width / 2) / math.sin(math.radians(fault.dip or 90))
    if plane is None or axis.distance(plane) > margin:
        return None

    def chainages(shape: BaseGeometry) -> Array:
        along = shapely.line_locate_point(axis, shapely.points(shapely.get_coordinates(shape)))
        return np.interp(along, np.append(0.0, np.cumsum(steps)), trace.chainage)

    common = axis.intersection(plane)
    shared = shapely.line_merge(shapely.MultiLineString(list(parts_of(common, "LineString"))))
    at = sorted(
        float(ends.min() + ends.max()) / 2
        for ends in map(chainages, (*parts_of(common, "Point"), *parts_of(shared, "LineString")))
    )
    near = parts_of(axis.intersection(plane.buffer(margin)), "LineString")
    return Intersection(
        fault,
        tuple((chainage, _angle(fault, trace, chainage)) for chainage in at),
        tuple((float(ends.min()), float(ends.max())) for ends in map(chainages, near)),
    )


def _outcrops(layer: Layer, site: Site, log: Log) -> list[BaseGeometry | None]:
    """One layer may hold both traces and polygons."""
    if layer.geometries is None:
        return lines_of(layer, site.frame, log)
    zones = [[part.exterior for part in parts_of(shape, "Polygon")] for shape in layer.geometries]
    drawn = [shapely.MultiLineString(z) if z else s for z, s in zip(zones, layer.geometries)]
    lines = lines_of(replace(layer, geometries=drawn), site.frame, log)
    return [_enclosed(line) if line and zone else line for line, zone in zip(lines, zones)]


def _enclosed(outlines: BaseGeometry) -> BaseGeometry:
    # The union puts a node wherever lines cross.
    faces = shapely.polygonize([shapely.union_all(shapely.force_2d(outlines))])
    return shapely.union_all(list(parts_of(faces, "Polygon")))


def _projected_outcrop(fault: Fault, terrain: Surface) -> BaseGeometry | None:
    """An inclined fault is known only where the DEM gives its trace a level."""
    if not fault.inclined:
        return fault.outcrop
    on_dem = fault.outcrop.intersection(shapely.box(*terrain.grid.bounds()).buffer(-0.01))
    if on_dem.area:
        on_dem = shapely.MultiLineString([part.exterior for part in parts_of(on_dem, "Polygon")])
    parts = []
    for part in parts_of(shapely.segmentize(on_dem, terrain.grid.cell), "LineString"):
        x, y = shapely.get_coordinates(part).T
        z = terrain.sample(x, y)
        known = np.flatnonzero(~np.isnan(z))
        if len(known) > 1:
            known = np.append(known, known[0]) if fault.is_zone else known
            parts.append(fault.projected(x[known], y[known], z[known]))
    projected = shapely.MultiLineString(parts)
    return (_enclosed(projected) if fault.is_zone else projected) or None


def _angle(fault: Fault, trace: Trace, chainage: float) -> float:
    at = np.array([chainage])
    strike = fault.dip_direction + 90
    if not fault.inclined:
        point = shapely.Point(np.ravel(trace.points(at)))
        sides = fault.outcrop.boundary if fault.is_zone else fault.outcrop
        part = min(parts_of(sides, "LineString"), key=point.distance)
        strike = _azimuth(Trace.of(part), np.array([part.project(point)]))
    return abs((_azimuth(trace, at) - strike + 90) % 180 - 90)


def _azimuth(trace: Trace, at: Array) -> float:
    return math.degrees(math.atan2(*trace.tangents(at)[:, 0]))


def _fault(row: Record, outcrop: BaseGeometry, log: Log) -> Fault:
    active = _ANSWERS.get((row["active"] or "").casefold())
    if row["active"] is not None and active is None:
        log.warn(
            "A fault's active is '{value}', which is neither yes nor no, so it is taken as active.",
            value=row["active"],
        )
    # Maps write a dip of zero where none was measured.
    dip = row["dip"] or None
    if dip is not None and dip < 90 and row["dip_direction"] is None:
        raise InputError(
            "{place}: the fault has a dip but no dip_direction. Add it, or clear the dip to take "
            "the fault as vertical.",
            place=row.place,
        )
    flat = shapely.force_2d(outcrop)
    return Fault(row.index, flat, active, dip, row["dip_direction"] or 0.0, row["width"] or 0.0)
