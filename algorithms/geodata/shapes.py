"""A user's geometry, repaired and brought into the working frame."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import objects
from ..errors import InputError
from .code_pages import texts_of
from .frame import Frame
from .height_units import unit_ratio
from .layer import Layer
from .limits import check_features, check_sections, check_vertices
from .log import Log
from .placing import crs_of

# A line counts as closed if its ends are nearer than this share of its length.
_NEARLY_CLOSED = 0.01


def polygons_of(layer: Layer, frame: Frame, log: Log) -> list[BaseGeometry | None]:
    """A valid 2D polygon for each row, or None. Closed lines count as outlines."""
    polygons: list[BaseGeometry | None] = []
    repaired = outlined = 0
    for shape in _working(layer, frame, log):
        parts = list(parts_of(shapely.force_2d(shape), "Polygon"))
        if not parts:
            parts = _enclosed(list(parts_of(shapely.force_2d(shape), "LineString")))
            outlined += bool(parts)
        whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
        if not whole.is_valid:
            repaired += 1
            whole = shapely.union_all(
                [p for x in parts for p in parts_of(shapely.make_valid(x), "Polygon")]
            )
        polygons.append(None if whole.is_empty else whole)
    if repaired:
        log.note("{name}: invalid polygons repaired: {count}.", name=layer.name, count=repaired)
    if outlined:
        log.note("{name}: closed lines read as polygons: {count}.", name=layer.name, count=outlined)
    if polygons and not any(polygons):
        raise InputError(
            "{name} holds no polygons and no closed lines. Choose a layer of outlines; if its "
            "lines are pieces of outlines, join them first, as QGIS's Polygonize does.",
            name=layer.name,
        )
    if missing := sum(polygon is None for polygon in polygons):
        log.warn(
            "{name}: features with no area, which are left out of the ground model: {count}.",
            name=layer.name,
            count=missing,
        )
    return polygons


def lines_of(layer: Layer, frame: Frame, log: Log) -> list[BaseGeometry | None]:
    """A line for each row, or None. Parts that meet end to end are joined, and Z is kept."""
    check_sections(layer.name, len(layer.rows))
    lines: list[BaseGeometry | None] = []
    for shape in _working(layer, frame, log):
        parts = [part for part in parts_of(shape, "LineString") if part.length > 0]
        lines.append(_merged(parts) if len(parts) > 1 else next(iter(parts), None))
    if lines and not any(lines):
        raise InputError("{name} holds no lines. Choose a line layer.", name=layer.name)
    return lines


def points_of(layer: Layer, frame: Frame, log: Log) -> list[BaseGeometry | None]:
    """A point for each row (the first of a multipoint), or None."""
    points = [next(parts_of(shape, "Point"), None) for shape in _working(layer, frame, log)]
    if points and not any(points):
        raise InputError("{name} holds no points. Choose a point layer.", name=layer.name)
    return points


def parts_of(shape: BaseGeometry | None, kind: str) -> Iterator[BaseGeometry]:
    """The simple parts of one kind, however deeply they are nested."""
    if shape is None or shape.is_empty:
        return
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from parts_of(part, kind)
    elif shape.geom_type == kind or (kind, shape.geom_type) == ("LineString", "LinearRing"):
        yield shape


def _merged(parts: list[BaseGeometry]) -> BaseGeometry:
    """Joined end to end. Each run has the place and the direction of the first part in it."""
    runs = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(parts)))
    early, late = (shapely.line_interpolate_point(parts, at, normalized=True) for at in (0.4, 0.6))
    ordered: dict[int, BaseGeometry] = {}
    for part, run in enumerate(shapely.STRtree(runs).nearest(early)):
        if run not in ordered:
            backwards = runs[run].project(early[part]) > runs[run].project(late[part])
            ordered[run] = runs[run].reverse() if backwards else runs[run]
    lines = [*ordered.values(), *(line for run, line in enumerate(runs) if run not in ordered)]
    return lines[0] if len(lines) == 1 else shapely.MultiLineString(lines)


def _enclosed(lines: list[BaseGeometry]) -> list[BaseGeometry]:
    """The area that one feature's lines enclose. A ring inside another is a hole in it."""
    closed = []
    for line in parts_of(shapely.line_merge(shapely.MultiLineString(lines)), "LineString"):
        points = shapely.get_coordinates(line)
        nearly = np.hypot(*(points[-1] - points[0])) <= _NEARLY_CLOSED * line.length
        closed.append(shapely.LineString([*points, points[0]]) if nearly else line)
    # The union puts a node wherever lines cross.
    return list(parts_of(shapely.build_area(shapely.union_all(closed)), "Polygon"))


def _working(layer: Layer, frame: Frame, log: Log) -> list[BaseGeometry | None]:
    if layer.geometries is None:
        raise InputError("{name} is a table with no geometry. Choose a map layer.", name=layer.name)
    check_features(layer.name, len(layer.rows))
    if any("\ufffd" in text for text in texts_of(layer)):
        log.warn(
            "{name} holds text that is not in the layer's encoding, so its fields may be missed. "
            "Set the encoding in the layer's properties: windows-1251 for most Russian shapefiles.",
            name=layer.name,
        )
    shapes = objects(layer.geometries)
    check_vertices(layer.name, int(shapely.get_num_coordinates(shapes).sum()))
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    broken = np.unique(owners[~np.isfinite(points).all(axis=1)])
    if len(broken):
        log.warn(
            "{name}: features whose coordinates are not numbers, which are read as empty: {count}.",
            name=layer.name,
            count=len(broken),
        )
        shapes[broken] = None
    at = shapely.get_coordinates(shapes).T
    crs = crs_of(layer.name, layer.crs, frame, log, None if layer.units else (at[0], at[1]))
    if layer.units:
        crs = frame.crs if frame.geo.crs(crs).kind == "geographic" else crs
        plan = unit_ratio(layer.units[0], frame.geo.crs(crs).unit)
        scale = np.array([plan, plan, unit_ratio(layer.units[1], frame.z_scale)])
        shapes = objects(
            [
                shapely.transform(s, lambda p: p * scale[: p.shape[1]], include_z=s.has_z)
                for s in shapes
            ]
        )
    x, y = shapely.get_coordinates(shapes).T
    if len(x) and not np.isfinite(frame.to_working(crs, x, y)).all():
        raise InputError(
            "{name} has coordinates that cannot be in {crs}. Assign its true coordinate system.",
            name=layer.name,
            crs=frame.geo.crs(crs).name,
        )
    return frame.import_shapes(list(shapes), crs)
