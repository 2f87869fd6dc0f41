"""Survey markers: each one's movement, and the strain between neighbours along a line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ...arrays import Array
from ...site.trace import Trace
from .marker_movement import (
    InverseVelocity,
    Movement,
    azimuth_and_plunge,
    inverse_velocity,
    movement,
)
from .marker_strain import shear_strain

Row = dict[str, Any]
MM = 1000.0
EPOCH = datetime(2000, 1, 1)
# A failure further off than this many days is no forecast.
_HORIZON = 3650.0
# Markers closer than this along a line give more error than strain, m.
_CLOSEST = 0.5
# A longer step between two surveys is a collapse or a blunder, m.
LEAP = 10.0
_SIDEWAYS = np.tan(np.radians(30))


@dataclass(frozen=True, eq=False)
class Marker:
    name: str
    # Since `EPOCH`, rising.
    days: Array
    # (surveys, 3). Without heights z is zero throughout.
    places: Array
    has_heights: bool
    # The largest difference between two surveys of a marker that stands still, m.
    error: float

    @cached_property
    def movement(self) -> Movement:
        return movement(self.days, self.places, self.error)

    @cached_property
    def forecast(self) -> InverseVelocity | None:
        if self.movement.trend != "accelerating":
            return None
        line = inverse_velocity(self.days, self.places, self.error)
        return line if line and line.failure < self.days[-1] + _HORIZON else None

    @property
    def point(self) -> shapely.Point:
        return shapely.Point(self.places[-1, :2])

    def shift(self, start: float, end: float) -> Array:
        """Between two days within its record."""
        return np.array([np.diff(np.interp([start, end], self.days, v))[0] for v in self.places.T])


def date_of(day: float) -> datetime:
    return EPOCH + timedelta(seconds=round(day * 86400))


def marker_row(marker: Marker, latest: float) -> Row:
    """`latest` is the day of the last survey of any marker."""
    moved, days = marker.movement, marker.days
    azimuth, plunge = azimuth_and_plunge(moved.shift)
    horizontal, displacement = np.hypot(*moved.shift[:2]), np.linalg.norm(moved.shift)
    row = {
        "marker_id": marker.name,
        "surveys": len(days),
        "first_date": date_of(days[0]),
        "last_date": date_of(days[-1]),
        "displacement": displacement,
        "horizontal": horizontal,
        "vertical": moved.shift[2] if marker.has_heights else None,
        "azimuth": azimuth if horizontal > marker.error else None,
        "plunge": plunge if marker.has_heights else None,
        "velocity_mm_day": MM * moved.velocity,
        "mean_velocity_mm_day": MM * displacement / np.ptp(days) if len(days) > 1 else None,
        "trend": moved.trend,
        "status": "ok" if len(days) > 1 else "one survey only; movement needs two",
        "flags": set(),
    }
    if marker.forecast is not None:
        failure = marker.forecast.failure
        row["failure_date"], row["failure_r2"] = date_of(failure), marker.forecast.r2
        row["days_to_failure"] = max(failure - days[-1], 0.0)
    excursion = np.linalg.norm(marker.places - marker.places[0], axis=1).max()
    conditions = {
        "no_heights": not marker.has_heights,
        "stale": len(days) > 1 and latest - days[-1] > 0.5 * np.median(np.diff(days)),
        "went_back": excursion > displacement + 3 * marker.error,
        "leap": (np.linalg.norm(np.diff(marker.places, axis=0), axis=1) > LEAP).any(),
        "overdue": marker.forecast is not None and marker.forecast.failure < latest,
    }
    row["flags"] = {flag for flag, holds in conditions.items() if holds}
    return row


def markers_along(
    trace: Trace, markers: Sequence[Marker], reach: float
) -> list[tuple[float, Marker]]:
    """The markers near a line that were surveyed twice or more, with their chainages, in order."""
    line = trace.line(-reach, trace.length + reach)
    found = []
    for marker in markers:
        start = shapely.Point(marker.places[0, :2])
        if len(marker.days) > 1 and trace.line(0, trace.length).distance(start) <= reach:
            found.append((line.project(start) - reach, marker))
    return sorted(found, key=lambda pair: (pair[0], pair[1].name))


def interval_rows(
    trace: Trace, placed: Sequence[tuple[float, Marker]]
) -> list[tuple[Row, shapely.LineString]]:
    """Strains between neighbours. The trace runs into the slope, so the nearer comes first."""
    spaced: list[tuple[float, Marker]] = []
    for at, marker in placed:
        if not spaced or at - spaced[-1][0] >= _CLOSEST:
            spaced.append((at, marker))
    return [
        (_interval(trace, start, end, near, far), trace.line(start, end))
        for (start, near), (end, far) in zip(spaced, spaced[1:])
    ]


def _interval(trace: Trace, start: float, end: float, near: Marker, far: Marker) -> Row:
    row: Row = {"marker_near": near.name, "marker_far": far.name, "spacing": end - start}
    first, last = max(near.days[0], far.days[0]), min(near.days[-1], far.days[-1])
    if last <= first:
        return {**row, "flags": {"strain_unknown"}}
    flags = set()
    if last - first < 0.9 * max(np.ptp(near.days), np.ptp(far.days)):
        flags.add("part_of_record")
    vectors = []
    for at, marker in ((start, near), (end, far)):
        shift = marker.shift(first, last)
        shift *= np.linalg.norm(shift) > marker.error
        east, north = trace.tangents(np.array([at]))[:, 0]
        vector = np.array([-shift[0] * east - shift[1] * north, -shift[2]])
        if abs(shift[0] * north - shift[1] * east) > max(_SIDEWAYS * np.hypot(*vector), near.error):
            flags.add("sideways")
        vectors.append(vector)
    if np.hypot(*(vectors[0] - vectors[1])) <= near.error:
        return {**row, "shear_strain": 0.0, "horizontal_strain": 0.0, "flags": flags}
    (b2, a2), (b1, a1) = ((np.hypot(*v), np.degrees(np.arctan2(v[1], v[0]))) for v in vectors)
    strain = shear_strain(b1, a1, b2, a2, end - start)
    if not (near.has_heights and far.has_heights):
        strain = np.nan
    if np.isnan(strain):
        flags.add("strain_unknown")
    stretching = (vectors[0][0] - vectors[1][0]) / (end - start)
    return {**row, "shear_strain": strain, "horizontal_strain": stretching, "flags": flags}
