"""What a sample of a DEM tells of its system, its unit, its voids, and whether it is a DEM."""

from __future__ import annotations

import math
import re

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
_NOT_HEIGHTS = re.compile(r"deg(rees?)?|°|%|percent|rad(ians?)?|kpa|mm/yr?", re.IGNORECASE)
# Curvature over the spread of the values. In eleven real DEMs it is 0.005 to 0.06, and in their
# hillshades, slopes and aspects 0.2 to 1.3. A coarse DEM of low hills may lie between the two.
_ROUGH, _VERY_ROUGH = 0.1, 0.3
# A change of gradient from cell to cell that ground does not keep up over a whole DEM.
_KINKED = 0.4
# What a hillshade makes of level ground under a sun at 45°.
_LEVEL_SHADES = (180, 181)
# A step is steeper than this, and its tread is at most so many cells wide.
_RISER, _WIDEST_TREAD = 0.15, 32
_FEWEST_STEPS = 3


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


def check_is_ground(sample: Sample, cell: float, log: Log) -> None:
    """A hillshade, or a raster of slope or aspect, is easily picked in place of its DEM."""
    source, known = sample.source, sample.known
    if _NOT_HEIGHTS.fullmatch(source.unit.strip()):
        raise InputError(
            "{name} declares its values in '{unit}', so they are not heights. Choose the DEM.",
            name=source.name,
            unit=source.unit,
        )
    if not len(known) or not np.ptp(known):
        return
    bends = np.concatenate([np.diff(lines, 2).ravel() for lines in sample.lines])
    bend = math.sqrt(np.nansum(bends**2) / max((~np.isnan(bends)).sum(), 1))
    roughness = bend / known.std()
    if source.storage.bytes:
        level = np.bincount(known.astype(np.intp)).argmax() in _LEVEL_SHADES
        if known.max() > 127 and (level or roughness > _ROUGH):
            raise InputError(
                "{name} holds shades of 0 to 255, as a hillshade or a picture does, not heights. "
                "Choose the DEM. If these are heights, save the raster as Float32.",
                name=source.name,
            )
        log.assume(
            "{name} holds only bytes, as a mask or a raster of classes does. Check that it is the "
            "DEM.",
            name=source.name,
        )
        return
    # Degrees of slope or aspect, shades, or a slope in per cent.
    in_range = known.min() >= -1 and (known.max() <= 360 or known.min() < 1)
    measured = roughness > _VERY_ROUGH and bend > 1 and bool((known % 1).any())
    kinked = roughness > _ROUGH and bend > _KINKED * cell
    if in_range and (measured or kinked) and _undulates(sample):
        log.assume(
            "{name} is far rougher than ground, and its values of {low:.0f} to {high:.0f} may be "
            "slopes, aspects or a hillshade, or include trees and buildings. Check that it is the "
            "DEM of the bare ground.",
            name=source.name,
            low=known.min(),
            high=known.max(),
        )


def _undulates(sample: Sample) -> bool:
    """Whether its lines go both up and down, as those across a single cliff do not."""
    steps = [np.nan_to_num(np.diff(lines)) for lines in sample.lines]
    ways = np.hstack([[s.clip(min=0).sum(axis=1), -s.clip(max=0).sum(axis=1)] for s in steps])
    return bool(ways.min(axis=0).sum() > ways.max(axis=0).sum() / 4)


def warn_of_steps(sample: Sample, cell: tuple[float, float], unit: float, log: Log) -> None:
    if any(_is_stepped(lines * unit, side) for lines, side in zip(sample.lines, cell)):
        log.warn(
            "{name} rises in stair steps, as after resampling by nearest neighbour or rounding to "
            "whole metres. Unless they are benches, its slopes are read too steep and the factors "
            "too low. Use the original DEM, or resample that bilinearly.",
            name=sample.source.name,
        )


def _is_stepped(lines: Array, cell: float) -> bool:
    """Whether level treads often lie between two steep rises, or between two steep falls."""
    gradients = np.diff(lines, append=np.nan).ravel() / cell
    at = np.flatnonzero(gradients != 0)
    ways = np.sign(gradients[at]) * (np.abs(gradients[at]) > _RISER)
    widths = (np.diff(at) - 1)[ways[1:] * ways[:-1] > 0]
    treads = widths[(widths > 0) & (widths <= _WIDEST_TREAD)]
    sloping = (np.nan_to_num(np.ptp(lines, axis=1)) > 0).sum()
    if len(treads) < max(_FEWEST_STEPS * sloping / 2, 20):
        return False
    # Benches have faces of several cells. Cells that were made a little smaller repeat only singly.
    return bool(len(treads) > 0.7 * len(widths) or (treads == 1).sum() > 0.2 * len(widths))
