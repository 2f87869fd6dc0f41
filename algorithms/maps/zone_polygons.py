"""Zones as polygons with no gaps or overlaps. Landslides keep their exact outlines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..errors import stop_if_cancelled
from ..geodata.grid import Window
from ..geodata.services import Geo
from ..geodata.shapes import parts_of
from .flags import Flags
from .outlines import smoothed
from .zone_cells import ZoneCells
from .zone_codes import BLANK, decode, is_worse, least_patch, patches_of

# A polygon in cell coordinates, its code and its lowest factor.
_Patch = tuple[Polygon, int, float]
# Rounding leaves less than this where two outlines coincide, m².
_NO_AREA = 1e-6


@dataclass(frozen=True)
class Zone:
    shape: BaseGeometry
    zone: str
    zone_seismic: str | None
    fos_min: float
    flags: Flags
    area_m2: float = 0.0


@dataclass(frozen=True)
class MappedSlide:
    row: int
    # Its `fos_min` is the lowest within it.
    zone: Zone
    # The lowest factor of its ground that is not unstable: NaN if all of it is, None if none is.
    fos_rest: float | None


def zone_polygons(
    geo: Geo, cells: ZoneCells, landslides: Sequence[MappedSlide], area: BaseGeometry | None
) -> list[Zone]:
    """`landslides` come worst first: where they overlap, the first keeps the ground."""
    grid, patches = cells.codes.grid, _patches(geo, cells)
    shapes = smoothed(np.array([patch[0] for patch in patches], object), grid.rows, grid.columns)
    shapes = shapely.transform(
        shapes, lambda xy: xy * (grid.dx, -grid.dy) + (grid.west, grid.north)
    )
    frame = shapely.box(*grid.bounds())
    frame = frame if area is None else frame.intersection(area)
    outlines = np.array([slide.zone.shape for slide in landslides], object)
    tree, least = shapely.STRtree(outlines), least_patch(grid) * grid.dx * grid.dy
    shapely.prepare(frame)

    def cut(shape: BaseGeometry, before: int) -> tuple[BaseGeometry, BaseGeometry | None]:
        """Within the frame: without the first landslides, and their union if it meets any."""
        if not frame.covers(shape):
            shape = shapely.MultiPolygon(list(parts_of(shape.intersection(frame), "Polygon")))
        met = np.sort(tree.query(shape, "intersects"))
        if not (met < before).any():
            return shape, None
        covering = shapely.union_all(outlines[met[met < before]])
        return shape.difference(covering), covering

    zones, codes, offcuts, unstable = list[Zone](), list[int](), list[int](), list[Polygon]()
    for shape, (_, code, lowest) in zip(shapes, patches):
        stop_if_cancelled()
        name, seismic, flags = decode(code)
        rest, covering = cut(shape, len(outlines))
        if name == "unstable" and covering is not None:
            unstable += parts_of(shape.intersection(covering), "Polygon")
        for part in parts_of(rest, "Polygon"):
            offcuts += [len(zones)] * (covering is not None and part.area < least)
            zones.append(Zone(part, name, seismic, lowest, flags))
            codes.append(code)
    failing = shapely.STRtree(unstable)
    slides = [
        part
        for index, slide in enumerate(landslides)
        for part in _landslide_parts(slide, cut(slide.zone.shape, index)[0], failing, least)
    ]
    found = [*slides, *_without_offcuts(zones, np.array(codes), offcuts)]
    found = [zone for zone in found if zone.shape.area > _NO_AREA]
    # In an order that no host's tracing of outlines changes: landslides, then north to south.
    shapes = np.array([zone.shape for zone in found], object)
    (x, y), areas = (
        shapely.get_coordinates(shapely.centroid(shapes)).round(2).T,
        shapely.area(shapes),
    )
    order = np.lexsort((areas, x, -y, np.arange(len(found)) >= len(slides)))
    return [replace(found[index], area_m2=float(areas[index])) for index in order]


def _landslide_parts(
    slide: MappedSlide, shape: BaseGeometry, failing: shapely.STRtree, least: float
) -> Iterator[Zone]:
    """The unstable ground within a landslide is flagged `unstable`."""
    flagged = replace(slide.zone, flags=slide.zone.flags | {"unstable"})
    if slide.fos_rest is None:
        yield from (replace(slide.zone, shape=part) for part in parts_of(shape, "Polygon"))
        return
    rest: list[Polygon] = []
    if not np.isnan(slide.fos_rest):
        near = failing.geometries[np.sort(failing.query(shape))]
        outside = shape.difference(shapely.union_all(near))
        rest = [part for part in parts_of(outside, "Polygon") if part.area >= least]
    yield from (replace(slide.zone, shape=part, fos_min=slide.fos_rest) for part in rest)
    unstable = shape.difference(shapely.MultiPolygon(rest)) if rest else shape
    yield from (replace(flagged, shape=part) for part in parts_of(unstable, "Polygon"))


def _without_offcuts(zones: list[Zone], codes: Array, offcuts: Sequence[int]) -> list[Zone]:
    """Slivers that the landslides' outlines have cut off join a worse neighbour."""
    if not offcuts:
        return zones
    shapes, small = np.array([zone.shape for zone in zones], object), np.zeros(len(zones), bool)
    small[offcuts] = True
    large = np.flatnonzero(~small)
    # The large ones are prepared for the query, and a sliver's border is short.
    beside, sliver = shapely.STRtree(shapes[offcuts]).query(shapes[large], "intersects")
    beside, sliver = large[beside], np.take(offcuts, sliver)
    worse = is_worse(codes[beside], codes[sliver])
    joining = defaultdict(list)
    for index, other in dict(zip(sliver[worse].tolist(), beside[worse].tolist())).items():
        joining[other].append(zones[index])
    gone = {*sliver[worse].tolist(), *joining}
    kept = [zone for index, zone in enumerate(zones) if index not in gone]
    for index, more in joining.items():
        joined = shapes[index].union(shapely.union_all([zone.shape for zone in more]))
        lowest = np.fmin.reduce([zone.fos_min for zone in (zones[index], *more)])
        kept += [
            replace(zones[index], shape=part, fos_min=lowest)
            for part in parts_of(joined, "Polygon")
        ]
    return kept


def _patches(geo: Geo, cells: ZoneCells) -> list[_Patch]:
    tiles = cells.codes.written()
    whole: list[_Patch] = []
    at_seams: dict[int, list[_Patch]] = defaultdict(list)
    for tile in tiles:
        for patch in _tile_patches(geo, cells, tile):
            on_edge = np.equal(
                patch[0].bounds, (tile.left, tile.top, tile.right, tile.bottom)
            ).any()
            (at_seams[patch[1]] if on_edge else whole).append(patch)
    rest = _box(cells.codes.grid.whole).difference(shapely.union_all([_box(t) for t in tiles]))
    at_seams[BLANK] += [(part, BLANK, np.nan) for part in parts_of(rest, "Polygon")]
    for code, pieces in sorted(at_seams.items()):
        shapes = [piece[0] for piece in pieces]
        joined = list(parts_of(shapely.union_all(shapes), "Polygon"))
        if joined:
            part, piece = shapely.STRtree(shapely.point_on_surface(shapes)).query(
                joined, "contains"
            )
            lowest = np.full(len(joined), np.nan)
            np.fmin.at(lowest, part, np.array([p[2] for p in pieces])[piece])
            whole += [(shape, code, fos) for shape, fos in zip(joined, lowest)]
    return whole


def _tile_patches(geo: Geo, cells: ZoneCells, tile: Window) -> Iterator[_Patch]:
    labels, code_of = patches_of(cells.codes.read(tile))
    # The cells under a landslide are cut away later, so they count only where there are no others.
    fos, outside = cells.fos.read(tile), cells.sliding.read(tile) == 0
    lowest, anywhere = np.full((2, len(code_of)), np.nan, np.float32)
    np.fmin.at(lowest, labels[outside], fos[outside])
    np.fmin.at(anywhere, labels[~outside], fos[~outside])
    lowest = np.where(np.isnan(lowest), anywhere, lowest)
    found = sorted(geo.polygonize(labels), key=lambda pair: pair[0])
    shapes = shapely.transform(
        [shape for _, shape in found], lambda xy: xy + np.array([tile.left, tile.top])
    )
    for (number, _), shape in zip(found, shapes):
        yield shape, int(code_of[number]), float(lowest[number])


def _box(window: Window) -> Polygon:
    return shapely.box(window.left, window.top, window.right, window.bottom)
