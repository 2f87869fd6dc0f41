"""What a few patches of a DEM tell of its coordinate system, its unit and its voids."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .grid import Window
from .log import Log
from .services import Crs, RasterSource
from .surface import without_voids

_PATCH = 48
_PATCHES_ACROSS = 4
# No ground is higher, m, and no landscape is steeper than this over half its area.
_HIGHEST_GROUND = 8900.0
_STEEPEST_LANDSCAPE = 50.0
# Cells of degrees are always smaller than this, and cells of metres hardly ever.
_DEGREE_CELL = 0.1
# Ground that drops this far to exactly zero from one cell to the next has met a fill value, m.
_CLIFF = 10.0


@dataclass(frozen=True, eq=False)
class Sample:
    """Heights as the file has them: (patches, rows, columns)."""

    source: RasterSource
    heights: Array
    # The commonest fill value that the file does not declare.
    fill: float | None

    @classmethod
    def of(cls, source: RasterSource) -> Sample:
        sizes = [min(_PATCH, count) for count in source.shape]
        tops, lefts = (
            np.unique(np.linspace(0, count - size, _PATCHES_ACROSS).astype(int)).tolist()
            for count, size in zip(source.shape, sizes)
        )
        windows = [Window(t, t + sizes[0], c, c + sizes[1]) for t in tops for c in lefts]
        raw = np.array([source.read(window) for window in windows])
        heights = without_voids(raw)
        fills, counts = np.unique(raw[np.isnan(heights) & ~np.isnan(raw)], return_counts=True)
        return cls(source, heights, float(fills[counts.argmax()]) if len(fills) else None)

    @property
    def cell(self) -> tuple[float, float]:
        """Along a row and along a column, in the file's own coordinates."""
        _, xc, xr, _, yc, yr = self.source.transform or (0, 1, 0, 0, 0, 1)
        return math.hypot(xc, yc), math.hypot(xr, yr)


def within_degrees(x: Array, y: Array) -> bool:
    return bool((np.abs(x) <= 361).all() and (np.abs(y) <= 91).all())


def looks_geographic(sample: Sample, x: Array, y: Array) -> bool:
    """Whether, read as metres, it would be tiny, and far higher than it is wide."""
    known = sample.heights[~np.isnan(sample.heights)]
    tall = len(known) > 0 and np.ptp(known) > 2 * math.hypot(np.ptp(x), np.ptp(y))
    return within_degrees(x, y) and max(sample.cell) < _DEGREE_CELL and bool(tall)


def check_system(sample: Sample, system: Crs, x: Array, y: Array) -> None:
    """Refuse degrees that pass for lengths, and lengths that pass for degrees."""
    name = sample.source.name
    if system.kind != "geographic" and looks_geographic(sample, x, y):
        raise InputError(
            "{name} has coordinates in degrees: in {crs} it would be {width:.2g} m wide. Give "
            "EPSG:4326, or its own geographic system, as crs.",
            name=name,
            crs=system.name,
            width=np.ptp(x) * system.unit,
        )
    if system.kind == "geographic" and not (
        within_degrees(x, y) and min(sample.cell) < _DEGREE_CELL
    ):
        raise InputError(
            "{name} lies at ({x:.7g}, {y:.7g}) with cells of {cell:.3g}, which cannot be in {crs}, "
            "whose unit is the degree. Give its true coordinate system as crs, or 'local' for a "
            "site grid in metres.",
            name=name,
            x=x.mean(),
            y=y.mean(),
            cell=min(sample.cell),
            crs=system.name,
        )


def warn_of_heights(sample: Sample, cell: tuple[float, float], unit: float, log: Log) -> None:
    """`cell` is in true metres, and `unit` is the metres in one unit of height."""
    name, heights = sample.source.name, sample.heights * unit
    if sample.fill is not None:
        log.note(
            "{name}: cells of {value:g} are read as nodata, though the file does not declare it.",
            name=name,
            value=sample.fill,
        )
    along, down = np.diff(heights, axis=2)[:, 1:], np.diff(heights, axis=1)[:, :, 1:]
    slopes = np.hypot(along / cell[0], down / cell[1])
    slopes = slopes[slopes > 0]
    if not len(slopes):
        return
    typical, highest = math.degrees(math.atan(np.median(slopes))), np.nanmax(heights)
    widespread = len(slopes) > along.size / 4
    if highest > _HIGHEST_GROUND or (widespread and typical > _STEEPEST_LANDSCAPE):
        log.warn(
            "{name}: as it is read, the ground rises to {top:,.0f} m and half of it is steeper "
            "than {slope:.0f}°. Are its heights in feet (set z_unit), or is its coordinate system "
            "wrong (set crs)?",
            name=name,
            top=highest,
            slope=typical,
        )
    zero = heights == 0
    edges = np.concatenate(
        [
            along[(zero[:, :, 1:] != zero[:, :, :-1])[:, 1:]],
            down[(zero[:, 1:] != zero[:, :-1])[:, :, 1:]],
        ]
    )
    edges = np.abs(edges[~np.isnan(edges)])
    if len(edges) and np.median(edges) > max(_CLIFF, 3 * max(cell)):
        log.warn(
            "{name}: the ground drops sheer to exactly 0, which is read as a height. If 0 stands "
            "for no data, declare it as the raster's nodata value.",
            name=name,
        )
