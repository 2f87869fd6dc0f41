"""Cutting 2D sections from the ground model along a line in plan."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, runs
from ..errors import InputError
from ..stability.analysis import KnownSurface
from ..stability.section import Load, Section
from ..stability.section_json import DECIMALS
from .bodies import body_of
from .free_water import is_level, water_along
from .landslide import Body
from .layering import natural_stack, with_landslides
from .model import Site
from .patches import holds
from .situated import situated
from .stretch import Crossing, Stretch
from .trace import Trace

_MOST_NODES = 200_000
_NODES_AT_ONCE = 400
_LONGEST_EXTENSION = 4000.0
_HILLSIDE = math.tan(math.radians(5))
# Past a plateau or a valley floor, a section is extended to any ground at these distances, m, that
# lies more steeply than this above or below its end.
_PROBES = np.geomspace(50.0, 400.0, 19)
_STEEP_SIGHT = math.tan(math.radians(14))
# The width of the step at the edge of a cover or a landslide, m.
_EDGE = 0.005


@dataclass(frozen=True)
class Cut:
    stretches: tuple[Stretch, ...]
    # Metres of the line that lie off the DEM, and over its nodata.
    off_dem: float
    nodata: float


def cut_along(site: Site, trace: Trace, extended: bool = True) -> Cut:
    """Raises InputError if the line has no ground under it at all.

    A search needs the section `extended` past the line's ends, over the rest of the hillside.
    """
    grid = site.terrain.grid
    if not trace.line(0, trace.length).intersects(shapely.box(*grid.bounds())):
        raise InputError("the line lies off the DEM; check its position and coordinate system")
    count = max(math.ceil(2 * trace.length / min(grid.dx, grid.dy) - 1e-6), 2)
    if count > _MOST_NODES:
        raise InputError(
            "the line is over {cells} cells of the DEM long; split it", cells=_MOST_NODES // 2
        )
    step = max(math.floor(trace.length / count * 10**DECIMALS + 1e-3), 1) / 10**DECIMALS
    x, y = trace.points(np.arange(count + 1) * step)
    drawn = site.terrain.sample(x, y)
    before = after = np.empty(0)
    if extended:
        before = _extension(site, trace, 0.0, -step, drawn[::-1])[::-1]
        after = _extension(site, trace, count * step, step, drawn)
    ground = np.concatenate([before, drawn, after])
    chainage = ((np.arange(len(ground)) - len(before)) * step).round(DECIMALS)

    stretches = []
    for start, end in runs(~np.isnan(ground)):
        first, last = max(start, len(before)), min(end - 1, len(before) + count)
        if last > first and end - start > 3:
            span = float(chainage[first]), float(chainage[last])
            stretches.append(
                _stretch(site, trace, chainage[start:end], ground[start:end], span, step)
            )
    if not stretches:
        raise InputError("the DEM has only nodata under the line; move it, or fill the DEM's voids")
    west, south, east, north = grid.bounds()
    off = np.isnan(drawn) & ((x < west) | (x > east) | (y < south) | (y > north))
    return Cut(tuple(stretches), off.sum() * step, (np.isnan(drawn) & ~off).sum() * step)


def _extension(site: Site, trace: Trace, end: float, step: float, drawn: Array) -> Array:
    """The ground past one end of the line: to the end of the hillside, and well beyond it."""
    if np.isnan(drawn[-1]):
        return np.empty(0)
    length = max(50.0, 12 * abs(step))
    tip = shapely.Point(np.ravel(trace.points(np.array([end]))))
    for outline, _ in site.landslides.touching(tip):
        length = max(length, 1.2 * shapely.length(shapely.envelope(outline)) / 2)
    heights = site.terrain.sample(*trace.points(end + np.sign(step) * _PROBES)) - drawn[-1]
    farthest = _PROBES[np.abs(heights) > _STEEP_SIGHT * _PROBES].max(initial=0.0)
    beyond = np.empty(0)
    while True:
        count = min(math.ceil(length / abs(step)), _MOST_NODES // 10)
        if count > len(beyond):
            distance = np.arange(1, max(count, _NODES_AT_ONCE) + 1) * step
            beyond = site.terrain.sample(*trace.points(end + distance))
        ground = beyond[:count]
        if np.isnan(ground).any():
            return ground[: np.isnan(ground).argmax()]
        middle = ground[len(ground) // 2]
        inner, outer = middle - drawn[-1], ground[-1] - middle
        climbing = abs(outer) > _HILLSIDE * length / 2 and inner * outer >= 0
        near = np.append(drawn[-len(ground) :], ground[: len(ground) // 2])
        relief = np.fmax.reduce(near) - np.fmin.reduce(near)
        short = length < max(2.5 * relief, farthest)
        if length >= _LONGEST_EXTENSION or not (climbing or short):
            return ground
        length *= 2


def _stretch(
    site: Site, trace: Trace, at: Array, ground: Array, span: tuple[float, float], step: float
) -> Stretch:
    line = trace.line(at[0], at[-1])
    bodies = [body_of(site, slide) for _, slide in site.landslides.touching(line)]
    outlines = [body.slide.outline for body in bodies if body is not None]
    for patches in (site.geology, site.covers, site.loads):
        outlines += [shape for shape, _ in patches.touching(line)]
    nodes = _with_edges(at, line, outlines)
    at, ground = nodes, np.interp(nodes, at, ground).round(4)
    x, y = trace.points(at)

    stack, unknown = natural_stack(site, x, y, ground)
    flags = {"strata_unknown"} if unknown else set()
    crossings, slides = [], []
    for body in filter(None, bodies):
        thickness = _thickness(body, at, x, y, ground)
        slides.append((body.slide, thickness))
        for start, end in runs(thickness > 0):
            # A body that thins to nothing inside its outline ends at the next node.
            start -= int(start > 0 and thickness[start - 1] == 0)
            end += int(end < len(at) and thickness[end] == 0)
            reaches = at[start] < span[1] and at[end - 1] > span[0]
            if reaches and at[end - 1] - at[start] > 2 * step:
                points = np.column_stack([at, ground - thickness])[start:end].round(DECIMALS)
                crossings.append(Crossing(body, KnownSurface(points, body.basis)))

    stack = with_landslides(site, stack, slides)
    used, fills = np.unique(stack.fills, return_inverse=True)
    materials = tuple(site.materials.all[index] for index in used)
    level = site.water_level(x, y, ground)
    asked = (at >= span[0]) & (at <= span[1])
    if np.isnan(level[asked]).any() and not any(material.ru for material in materials):
        flags.add("assumed_dry")
    water = water_along(site, trace, at, level, ground)
    if water is not None and (water.line > np.maximum(water.pond, ground) + 0.05)[asked].any():
        flags.add("artesian")
    if water is not None and any(
        not is_level(at, water.pond, start, end) for start, end in runs(water.pond > ground + 0.05)
    ):
        flags.add("river")
    section = Section(
        x=at,
        tops=stack.tops.round(DECIMALS),
        fills=fills.reshape(stack.fills.shape),
        materials=materials,
        water=water,
        loads=_loads(site, trace, at),
    )
    stretch = Stretch(trace, section, span, step, tuple(crossings), frozenset(flags))
    for overlay in site.overlays:
        stretch = overlay.applied(site, stretch)
    return stretch if site.situation is None else situated(site, site.situation, stretch)


def _with_edges(at: Array, line: shapely.LineString, outlines: list[shapely.Geometry]) -> Array:
    """The nodes, with one more on each side of every outline that the line crosses."""
    if not outlines:
        return at
    met = shapely.get_coordinates(shapely.intersection(line, shapely.boundary(outlines)))
    edges = at[0] + shapely.line_locate_point(line, shapely.points(met))
    edges = np.unique(np.concatenate([edges - _EDGE, edges + _EDGE]).round(3))
    clear = np.abs(edges - at[np.searchsorted(at, edges - 1e-3).clip(0, len(at) - 1)]) > 1e-3
    return np.union1d(at, edges[clear & (edges > at[0]) & (edges < at[-1])])


def _thickness(body: Body, at: Array, x: Array, y: Array, ground: Array) -> Array:
    """The body's thickness at the nodes; NaN outside it."""
    thickness = np.full(len(at), np.nan)
    for start, end in runs(holds(body.slide.outline, x, y)):
        part = slice(start, end)
        depth = body.thickness(x[part], y[part], ground[part])
        known = ~np.isnan(depth)
        if not known.any():
            continue
        depth = np.interp(at[part], at[part][known], depth[known])
        if body.least is not None:
            # The bowl's own grid is coarser than the outline, which it must meet exactly.
            rim = min(body.grid.cell, (at[end - 1] - at[start]) / 2) + 1e-9
            if start > 0:
                depth = depth * np.minimum((at[part] - at[start]) / rim, 1)
            if end < len(at):
                depth = depth * np.minimum((at[end - 1] - at[part]) / rim, 1)
        thickness[part] = depth
    return thickness


def _loads(site: Site, trace: Trace, at: Array) -> tuple[Load, ...]:
    return tuple(
        Load(float(at[start]), float(at[end]), pressure)
        for inside, pressure in site.loads.masks(*trace.points((at[1:] + at[:-1]) / 2))
        for start, end in runs(inside)
    )
