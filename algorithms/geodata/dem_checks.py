"""What a few patches of a DEM tell of its coordinate system, its unit and its voids."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .log import Log
from .raster_sample import Sample
from .services import Crs

# No ground is higher, m, and no landscape is steeper than this over half its area.
_HIGHEST_GROUND = 8900.0
_STEEPEST_LANDSCAPE = 50.0
# Cells of degrees are always smaller than this, and cells of metres hardly ever.
_DEGREE_CELL = 0.1
# The least jumps from one cell to the next that mark the edge of a fill value, m. Real cliffs rise
# from a sea at exactly 0.
_JUMP, _CLIFF = 2.0, 10.0


def within_degrees(x: Array, y: Array) -> bool:
    return bool((np.abs(x) <= 361).all() and (np.abs(y) <= 91).all())


def looks_geographic(sample: Sample, x: Array, y: Array) -> bool:
    """Whether, read as metres, it would be tiny, and far higher than it is wide."""
    known = sample.known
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
    name, heights = sample.source.name, sample.patches * unit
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


def warn_of_fills(sample: Sample, cell: float, unit: float, log: Log) -> None:
    """They stay ground, for a cliff's foot must not be taken away from under it."""
    cliffs = sample.sheer_fills(_CLIFF / unit, 3 * cell / unit)
    for fill in sample.sheer_fills(_JUMP / unit, max(_CLIFF, 3 * cell) / unit):
        if fill < 0 or fill in cliffs:
            log.warn(
                "{name}: the ground jumps sheer to exactly {value:g}, which is read as a height. "
                "If {value:g} stands for no data, declare it as the raster's nodata value.",
                name=sample.source.name,
                value=fill,
            )
