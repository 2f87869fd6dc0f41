"""Zones as polygons with no gaps or overlaps. Landslides keep their exact outlines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..geodata.grid import Window
from ..geodata.services import Geo
from ..geodata.shapes import parts_of
from .flags import Flags
from .zone_cells import BLANK, ZoneCells, decode

# A polygon in cell coordinates, its code and its lowest factor.
_Patch = tuple[Polygon, int, float]


@dataclass(frozen=True)
class Zone:
    shape: BaseGeometry
    zone: str
    zone_seismic: str | None
    fos_min: float
    flags: Flags
    area_m2: float = 0.0


def zone_polygons(
    geo: Geo, cells: ZoneCells, landslides: Sequence[Zone], area: BaseGeometry | None
) -> list[Zone]:
    """`landslides` come worst first: where they overlap, the first keeps the ground."""
    grid = cells.codes.grid
    frame = shapely.box(*grid.bounds())
    frame = frame if area is None else frame.intersection(area)
    outlines = np.array([zone.shape for zone in landslides], object)
    tree = shapely.STRtree(outlines)
    shapely.prepare(frame)

    zones: list[Zone] = []

    def add(zone: Zone, before: int) -> None:
        shape = zone.shape
        if not frame.covers(shape):
            shape = shapely.MultiPolygon(list(parts_of(shape.intersection(frame), "Polygon")))
        met = tree.query(shape, "intersects")
        if (met < before).any():
            shape = shape.difference(shapely.union_all(outlines[np.sort(met[met < before])]))
        zones.extend(replace(zone, shape=p, area_m2=p.area) for p in parts_of(shape, "Polygon"))

    for index, zone in enumerate(landslides):
        add(zone, index)
    patches = _patches(geo, cells)
    scale, origin = (grid.dx, -grid.dy), (grid.west, grid.north)
    shapes = shapely.transform([patch[0] for patch in patches], lambda xy: xy * scale + origin)
    for shape, (_, code, lowest) in zip(shapes, patches):
        name, seismic, flags = decode(code)
        add(Zone(shape, name, seismic, lowest, frozenset(flags)), len(outlines))
    return zones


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
    from scipy.ndimage import label

    codes = cells.codes.read(tile)
    labels, code_of = np.zeros(tile.shape, np.int32), [BLANK]
    for code in np.unique(codes).tolist():
        own, count = label(codes == code)
        labels += np.where(own > 0, own + len(code_of) - 1, 0).astype(np.int32)
        code_of += [code] * count
    # The cells under a landslide are cut away later, so they count only where there are no others.
    fos, outside = cells.fos.read(tile), ~cells.sliding.read(tile)
    lowest, anywhere = np.full((2, len(code_of)), np.nan, np.float32)
    np.fmin.at(lowest, labels[outside], fos[outside])
    np.fmin.at(anywhere, labels[~outside], fos[~outside])
    lowest = np.where(np.isnan(lowest), anywhere, lowest)
    found = sorted(geo.polygonize(labels), key=lambda pair: pair[0])
    shapes = shapely.transform(
        [shape for _, shape in found], lambda xy: xy + np.array([tile.left, tile.top])
    )
    for (number, _), shape in zip(found, shapes):
        yield shape, code_of[number], float(lowest[number])


def _box(window: Window) -> Polygon:
    return shapely.box(window.left, window.top, window.right, window.bottom)
