"""A map of results on a hillshade, with its legend, scale bar, north arrow and labels."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array, objects
from ..errors import stop_if_cancelled
from ..geodata.grid import Bounds, Grid
from ..geodata.layer import Column, Row
from ..geodata.raster import Raster
from ..geodata.surface import Surface
from ..language import tr
from . import map_rasters
from .figures import Entry, add_legend, inches, prepare, shortened
from .fitting import matches, places_apart
from .numbers import column_texts, is_null, number_text
from .palette import INK
from .style import Classes, Hillshade, Rule, Rules

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.path import Path

# Inches.
_WIDTH, _LEGEND_WIDTH, _MARGIN, _PAD = 9.0, 2.35, 0.28, 0.08
_MAP_WIDTH = _WIDTH - _LEGEND_WIDTH - _MARGIN
_MAP_HEIGHTS = (3.6, 7.5)
_SCALE_HEIGHT = 0.9
_MOST_LABELS = 120
_POINTS_PER_MM = 72 / 25.4
# Matplotlib's rasterizer refuses a path that is too intricate.
_VERTICES_PER_PATH = 200_000
# Beyond this many lines or markers they are drawn finer, or they would hide the map.
_CROWD = 150


@dataclass(frozen=True, eq=False)
class FeatureLayer:
    title: str
    rows: Sequence[Row]
    geometries: Sequence[BaseGeometry | None]
    style: Rules

    @cached_property
    def shapes(self) -> Array:
        return objects(self.geometries)


@dataclass(frozen=True, eq=False)
class RasterLayer:
    title: str
    raster: Raster
    style: Classes | Hillshade


@dataclass(frozen=True, eq=False)
class MapView:
    """Layers in working metres, bottom first, with translated titles."""

    layers: Sequence[FeatureLayer | RasterLayer]
    terrain: Surface | None = None
    # Metres in a unit of the x and y that are written round the map. None: they are not written.
    units: tuple[float, float] | None = None

    @cached_property
    def bounds(self) -> Bounds | None:
        """The results with a margin, or None if there is nothing to show.

        Unassessed features fill the rest of a DEM or lie off it, so they count only when alone.
        """
        ground = None if self.terrain is None else np.array(self.terrain.grid.bounds())
        for filler in (False, True):
            boxes = np.vstack([np.empty((0, 4)), *(_boxes(layer, filler) for layer in self.layers)])
            if ground is not None:
                boxes = _clipped(boxes, ground)
            if len(boxes):
                box = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
                margin = 0.06 * max(box[2:] - box[:2]) or 50.0
                box += margin * np.array([-1, -1, 1, 1])
                return tuple(box if ground is None else _clipped(box[None], ground)[0])
        return None if ground is None else tuple(ground)

    @property
    def size(self) -> tuple[float, float]:
        """The figure that suits it, inches."""
        west, south, east, north = self.bounds or (0, 0, 1, 1)
        height = np.clip(_MAP_WIDTH * (north - south) / (east - west), *_MAP_HEIGHTS)
        return _WIDTH, float(height) + _MARGIN + _PAD


def draw_map(figure: Figure, view: MapView) -> None:
    """Fill a figure of `view.size`. It is made taller if the legend needs that."""
    prepare(figure)
    axes = figure.add_axes((0, 0, 1, 1))
    height = view.size[1] - _MARGIN - _PAD
    west, south, east, north = view.bounds or (0, 0, 1, 1)
    metres = max((east - west) / _MAP_WIDTH, (north - south) / height)
    x, y = (west + east) / 2, (south + north) / 2
    dx, dy = metres * _MAP_WIDTH / 2, metres * height / 2
    bounds, pixel = (x - dx, y - dy, x + dx, y + dy), metres / figure.dpi
    # The axes count from the map's corner: matplotlib places images in single precision.
    axes.set(xlim=(0, 2 * dx), ylim=(0, 2 * dy), autoscale_on=False, facecolor="white")

    if view.terrain is not None:
        grid = map_rasters.picture_grid(view.terrain.grid, bounds, pixel)
        heights = map_rasters.sampled_surface(view.terrain, grid)
        relief = map_rasters.hillshade(heights, grid)
        _show(axes, relief, grid, bounds, smooth=True)
    groups = [(layer.title, _draw_layer(axes, layer, bounds, pixel)) for layer in view.layers]
    if view.terrain is not None:
        _show(axes, map_rasters.shading(relief), grid, bounds, smooth=True)

    total = max(height + _MARGIN + _PAD, _legend(figure, groups[::-1]) + _SCALE_HEIGHT)
    figure.set_size_inches(_WIDTH, total)
    axes.set_position(
        (_MARGIN / _WIDTH, 1 - (height + _PAD) / total, _MAP_WIDTH / _WIDTH, height / total)
    )
    _coordinates(axes, bounds, view.units)
    _scale_bar(figure, metres)
    _north_arrow(figure)
    taken: list[BaseGeometry] = []
    for layer in view.layers[::-1]:
        if isinstance(layer, FeatureLayer):
            _labels(axes, layer, bounds, metres, taken)


def _boxes(layer: FeatureLayer | RasterLayer, filler: bool) -> Array:
    if isinstance(layer, RasterLayer):
        return np.reshape(map_rasters.data_bounds(layer.raster), (-1, 4))
    wanted = np.array([(row.get("zone") == "unassessed") == filler for row in layer.rows], bool)
    boxes = shapely.bounds(layer.shapes[wanted])
    return boxes[np.isfinite(boxes).all(axis=1)]


def _clipped(boxes: Array, limit: Array) -> Array:
    low, high = np.maximum(boxes[:, :2], limit[:2]), np.minimum(boxes[:, 2:], limit[2:])
    return np.hstack([low, high])[(low <= high).all(axis=1)]


def _in_view(layer: FeatureLayer, bounds: Bounds) -> Array:
    boxes = shapely.bounds(layer.shapes)
    return np.flatnonzero(((boxes[:, :2] <= bounds[2:]) & (boxes[:, 2:] >= bounds[:2])).all(axis=1))


def _draw_layer(
    axes: Axes, layer: FeatureLayer | RasterLayer, bounds: Bounds, pixel: float
) -> list[Entry]:
    from matplotlib.patches import Patch

    if isinstance(layer, FeatureLayer):
        seen = _in_view(layer, bounds)
        rows = [layer.rows[i] for i in seen]
        return draw_features(axes, bounds[:2], rows, layer.shapes[seen], layer.style)
    grid = map_rasters.picture_grid(layer.raster.grid, bounds, pixel)
    values = layer.raster.sampled(grid, grid.whole)
    if isinstance(layer.style, Hillshade):
        _show(axes, map_rasters.hillshade(values, grid), grid, bounds, smooth=True)
        return []
    image, classes = map_rasters.classified(values, layer.style)
    _show(axes, image, grid, bounds, smooth=False)
    entries = [(Patch(facecolor=c, alpha=layer.style.opacity), label) for c, label in classes]
    if np.isnan(values).any():
        blank = tr(layer.style.blank) if layer.style.blank else tr("Uncoloured: not calculated")
        entries.append((Patch(fill=False, edgecolor="#9aa5b1"), blank))
    return entries


def _show(axes: Axes, image: Array, grid: Grid, bounds: Bounds, smooth: bool) -> None:
    """Unlike `imshow`, this stays in bytes, and so takes a fraction of the memory."""
    from matplotlib.image import NonUniformImage

    if not image.size:
        return
    # The outermost cells are continued to the edge of the map, so they must be clear.
    rimmed = np.pad(image[::-1], ((1, 1), (1, 1), (0, 0)), "edge")
    rimmed[[0, -1], :, 3] = rimmed[:, [0, -1], 3] = 0
    west, south, _, _ = grid.bounds()
    x = west - bounds[0] + (np.arange(grid.columns + 2) - 0.5) * grid.dx
    y = south - bounds[1] + (np.arange(grid.rows + 2) - 0.5) * grid.dy
    shown = NonUniformImage(axes, interpolation="bilinear" if smooth else "nearest", zorder=1)
    shown.set_data(x, y, rimmed)
    axes.add_image(shown)


def _legend(figure: Figure, groups: Sequence[tuple[str, list[Entry]]]) -> float:
    """A titled list for each layer, down the right side. Returns their height, inches."""
    from matplotlib.transforms import ScaledTranslation

    depth = 0.0
    for title, entries in groups:
        if not entries:
            continue
        corner = ScaledTranslation(0.14 - _LEGEND_WIDTH, -_PAD - depth, figure.dpi_scale_trans)
        legend = add_legend(
            figure,
            [(handle, textwrap.fill(label, 28)) for handle, label in entries],
            title=textwrap.fill(title, 28),
            title_fontproperties={"weight": "bold", "size": 8.5},
            alignment="left",
            loc="upper left",
            bbox_to_anchor=(1, 1),
            bbox_transform=figure.transFigure + corner,
            borderpad=0,
            borderaxespad=0,
            fontsize=8,
            handleheight=1.3,
            handlelength=2.2,
        )
        legend.get_title().set(color=INK, parse_math=False)
        depth += inches(legend)[1] + 0.16
    return depth


def _coordinates(axes: Axes, bounds: Bounds, units: tuple[float, float] | None) -> None:
    from matplotlib.ticker import MaxNLocator

    for i, axis in enumerate((axes.xaxis, axes.yaxis)):
        if units is None:
            axis.set_ticks([])
            continue
        low, high = bounds[i] / units[i], bounds[i + 2] / units[i]
        edge = 0.07 * (high - low)
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
        ticks = [tick for tick in ticks if low + edge < tick < high - edge]
        axis.set_ticks(
            [(tick - low) * units[i] for tick in ticks], [f"{tick:.10g}" for tick in ticks]
        )
    axes.tick_params(labelsize=7, length=3, colors="#52606d")
    for label in axes.get_yticklabels():
        label.set(rotation=90, verticalalignment="center")


def _scale_bar(figure: Figure, metres: float) -> None:
    """At the foot of the legend, where it hides no result. `metres` is the ground in an inch."""
    from matplotlib.patches import Rectangle

    power = 10.0 ** math.floor(math.log10(1.4 * metres))
    length = max(step * power for step in (1, 2, 5) if step * power <= 1.4 * metres)
    x, width = _WIDTH - _LEGEND_WIDTH + 0.65, length / metres
    place: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    for half, colour in enumerate((INK, "white")):
        corner = (x + half * width / 2, _MARGIN)
        figure.add_artist(Rectangle(corner, width / 2, 0.06, fc=colour, ec=INK, lw=0.6, **place))
    if length < 1000:
        end = tr("{length} m", length=number_text(length))
    else:
        end = tr("{length} km", length=number_text(length / 1000))
    for at, text in ((x, "0"), (x + width, end)):
        figure.text(at, _MARGIN + 0.12, text, ha="center", size=8, color=INK, **place)


def _north_arrow(figure: Figure) -> None:
    from matplotlib.patches import Polygon

    x, place = _WIDTH - _LEGEND_WIDTH + 0.27, figure.dpi_scale_trans
    arrow = np.add([[0, 0.3], [0.09, 0], [0, 0.08], [-0.09, 0]], (x, _MARGIN))
    figure.add_artist(Polygon(arrow, color=INK, linewidth=0, transform=place))
    figure.text(x, _MARGIN + 0.35, tr("N"), ha="center", size=9, color=INK, transform=place)


def _labels(
    axes: Axes, layer: FeatureLayer, bounds: Bounds, metres: float, taken: list[BaseGeometry]
) -> None:
    """Label the features where there is room, unless they are too many to tell apart."""
    from matplotlib.patheffects import withStroke

    field = layer.style.label_field
    if field is None:
        return
    seen = [i for i in _in_view(layer, bounds) if not is_null(layer.rows[i].get(field))]
    if len(seen) > _MOST_LABELS:
        return
    values = [layer.rows[i][field] for i in seen]
    real = all(isinstance(value, (float, np.floating)) for value in values)
    texts = column_texts(Column(field, "real" if real else "text"), values)
    frame = shapely.box(*bounds)
    halo = [withStroke(linewidth=2.2, foreground="white")]
    shapes = shapely.clip_by_rect(layer.shapes[seen], *bounds)
    apart = places_apart(shapes) if layer.style.labels_apart else [None] * len(shapes)
    for shape, text, parting in zip(shapes, texts, apart):
        label = axes.text(0, 0, shortened(text, 30), ha="center", va="center", parse_math=False)
        label.set(size=8, color=INK, path_effects=halo, zorder=5)
        dx, dy = (np.array(inches(label)) / 2 + 0.03) * metres
        for x, y in _label_places(shape, dx, dy) if parting is None else parting:
            room = shapely.box(x - dx, y - dy, x + dx, y + dy)
            if frame.contains(room) and not shapely.intersects(room, taken).any():
                label.set_position((x - bounds[0], y - bounds[1]))
                taken.append(room)
                break
        else:
            label.remove()


def _label_places(shape: BaseGeometry, dx: float, dy: float) -> Array:
    """Centres for a label of half-size `dx` by `dy`, best first."""
    if shape.is_empty:
        return np.empty((0, 2))
    if shape.area:
        return shapely.get_coordinates(shape.representative_point())
    if shape.length and shape.geom_type != "GeometryCollection":
        shares = [0, 1, 0.5, 0.25, 0.75]
        return shapely.get_coordinates(
            shapely.line_interpolate_point(shape, shares, normalized=True)
        )
    beside = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]]) * (dx, dy)
    return shapely.get_coordinates(shape)[0] + beside


def draw_features(
    axes: Axes, origin: tuple[float, float], rows: Sequence[Row], shapes: Array, style: Rules
) -> list[Entry]:
    """On axes that count from `origin`. Returns a legend entry for each rule that drew."""
    from matplotlib.transforms import Affine2D

    place = Affine2D().translate(-origin[0], -origin[1]) + axes.transData
    dimensions = shapely.get_dimensions(shapes)
    fineness = max(min(math.sqrt(_CROWD / max(len(rows), 1)), 1.0), 0.15)
    entries = []
    for rule, chosen in zip(style.rules, matches(rows, style.rules)):
        handle = None
        for dimension, symbol in ((2, _polygons), (1, _lines), (0, _markers)):
            for batch in _batches(shapely.get_parts(shapes[chosen & (dimensions == dimension)])):
                stop_if_cancelled()
                artist, handle = symbol(batch, rule, style.opacity, fineness)
                artist.set(transform=place, zorder=1)
                axes.add_artist(artist)
        if handle is not None and rule.label:
            entries.append((handle, style.label(rule)))
    return entries


def _polygons(
    polygons: Array, rule: Rule, opacity: float, fineness: float
) -> tuple[Artist, Artist]:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch, PathPatch

    colour = to_rgba(rule.colour, opacity)
    look: dict[str, Any] = {"facecolor": "none", "edgecolor": colour, "linewidth": 0}
    if rule.fill == "solid":
        # Smoothed edges would leave a pale seam between neighbours.
        look.update(facecolor=colour, edgecolor="none", antialiased=False)
    elif rule.fill == "outline":
        look.update(_stroke(rule, fineness), joinstyle="round")
    else:
        look.update(hatch=rule.fill * (2 if rule.fill == "x" else 3))
    # A hole stays empty only if it winds against its shell.
    path = _path(shapely.get_rings(shapely.normalize(polygons)))
    return PathPatch(path, snap=False, **look), Patch(**look)


def _lines(lines: Array, rule: Rule, opacity: float, fineness: float) -> tuple[Artist, Artist]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import PathPatch

    look: dict[str, Any] = {"color": rule.colour, "alpha": opacity}
    drawn = PathPatch(
        _path(lines), fill=False, joinstyle="round", **look, **_stroke(rule, fineness)
    )
    return drawn, Line2D([], [], **look, **_stroke(rule, 1.0))


def _markers(points: Array, rule: Rule, opacity: float, fineness: float) -> tuple[Artist, Artist]:
    from matplotlib.lines import Line2D

    x, y = shapely.get_coordinates(points).T
    markers = Line2D(x, y, linestyle="", marker="o", color=rule.colour, alpha=opacity)
    size = max(rule.size * _POINTS_PER_MM * fineness, 1.5)
    markers.set(markersize=size, markeredgecolor="white", markeredgewidth=0.5 * fineness)
    return markers, markers


def _stroke(rule: Rule, fineness: float) -> dict[str, Any]:
    return {
        "linewidth": rule.size * _POINTS_PER_MM * fineness,
        "linestyle": "--" if rule.dashed else "-",
    }


def _batches(shapes: Array) -> list[Array]:
    batch = np.cumsum(shapely.get_num_coordinates(shapes)) // _VERTICES_PER_PATH
    return np.split(shapes, np.flatnonzero(np.diff(batch)) + 1) if len(shapes) else []


def _path(lines: Array) -> Path:
    from matplotlib.path import Path

    points, owner = shapely.get_coordinates(lines, return_index=True)
    return Path(points, np.where(np.diff(owner, prepend=-1), Path.MOVETO, Path.LINETO))
