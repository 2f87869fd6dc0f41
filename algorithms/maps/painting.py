"""Spreading a section's stations sideways over the cells within its reach."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geodata.grid import Grid, Window
from ..geodata.raster import Raster
from ..site.trace import Trace
from .proof import Proof, worst_in_cell
from .relief import NO_WATER, Fields

# What is known of a cell, beside the three marks of a `Proof`.
CREEP, DELAYED_FAILURE, TRUNCATED, SWELLING, ASSUMED_DRY = (1 << bit for bit in range(3, 8))
_MERGES = {"fos": np.fmin, "seismic": np.fmin, "probability": np.fmax, "marks": np.bitwise_or}
_PIECE_CELLS = 128
_PIECE_SEGMENTS = 12


@dataclass(frozen=True, eq=False)
class Stamp:
    window: Window
    channels: dict[str, Array]


class Painting:
    """The worst that any section says of each cell. The order of the stamps does not matter."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.channels = {name: Raster(grid) for name in _MERGES}
        self.channels["marks"] = Raster(grid, np.uint8, 0)

    def add(self, stamp: Stamp) -> None:
        for name, values in stamp.channels.items():
            self.channels[name].write(stamp.window, values, _MERGES[name])

    def stamp(self, window: Window) -> Stamp:
        used = {name: raster for name, raster in self.channels.items() if raster.written()}
        return Stamp(window, {name: raster.read(window) for name, raster in used.items()})


def stamps_of(proof: Proof, reach: float) -> Iterator[Stamp]:
    found, relief = proof.found, proof.relief
    stretch, stations = found.stretch, found.stations
    values = {"fos": worst_in_cell(found.static.profile, np.fmin)}
    if found.seismic is not None:
        values["seismic"] = worst_in_cell(found.seismic.profile, np.fmin)
    if found.reliability is not None:
        values["probability"] = worst_in_cell(found.reliability.profile, np.fmax)
    marks = CREEP * found.creeps | DELAYED_FAILURE * found.fails_late | TRUNCATED * found.truncated
    marks |= SWELLING * found.fails_swollen
    if "assumed_dry" in stretch.flags:
        marks |= ASSUMED_DRY * (found.ground.water_depth == NO_WATER)

    for window, chainage in footprints(stretch.trace, stretch.span, relief.grid, reach):
        cells = relief.window(window)
        reached = ~np.isnan(chainage + cells.steepness)
        station = np.rint((chainage[reached] - stations[0]) / stretch.step).astype(np.intp)
        station = station.clip(0, len(stations) - 1)
        here = Fields(*(field[reached] for field in cells))
        x, y = (centres[reached] for centres in relief.grid.centres(window))
        channels = {"marks": np.zeros(window.shape, np.uint8)}
        channels["marks"][reached] = marks[station] | proof.marks(here, x, y, station)
        for name, profile in values.items():
            channels[name] = np.full(window.shape, np.nan, np.float32)
            channels[name][reached] = profile[station]
        yield Stamp(window, channels)


def footprints(
    trace: Trace, span: tuple[float, float], grid: Grid, reach: float
) -> Iterator[tuple[Window, Array]]:
    """For the cells beside a stretch of line, the chainage of the nearest point on it; else NaN."""
    longest = _PIECE_CELLS * min(grid.dx, grid.dy)
    corners = trace.corners(*span)
    cuts = [
        np.linspace(a, b, int((b - a) / longest) + 2)[:-1] for a, b in zip(corners, corners[1:])
    ]
    at = np.append(np.concatenate(cuts), span[1])
    x, y = trace.points(at)
    tangents = trace.tangents((at[1:] + at[:-1]) / 2)
    first = 0
    while first < len(at) - 1:
        last = int(np.searchsorted(at, at[first] + longest, side="right")) - 1
        last = min(max(last, first + 1), first + _PIECE_SEGMENTS)
        px, py = x[first : last + 1], y[first : last + 1]
        window = grid.window((px.min(), py.min(), px.max(), py.max()), reach)
        if not window.empty:
            cx, cy = grid.centres(window)
            nearest, chainage = np.full(window.shape, reach**2), np.full(window.shape, np.nan)
            for i in range(first, last):
                dx, dy, (tx, ty) = cx[:1] - x[i], cy[:, :1] - y[i], tangents[:, i]
                along, length = dx * tx + dy * ty, at[i + 1] - at[i]
                beside = along >= (-grid.cell / 2 if i == 0 else -1e-6)
                if i + 2 == len(at):
                    beside &= along <= length + grid.cell / 2
                else:
                    # Past its end a segment holds only the wedge outside a bend.
                    nx, ny = tangents[:, i + 1]
                    onward = (cx[:1] - x[i + 1]) * nx + (cy[:, :1] - y[i + 1]) * ny
                    beside &= (along <= length) | (onward < 0)
                square = (dx * ty - dy * tx) ** 2 + np.maximum(along - length, 0) ** 2
                beside &= square <= nearest
                np.copyto(nearest, square, where=beside)
                np.copyto(chainage, at[i] + np.minimum(along, length), where=beside)
            yield window, chainage
        first = last
