"""Survey markers: each one's movement, and the strain between neighbours along a line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from math import nan

import numpy as np
import shapely

from ...arrays import Array
from ...maps.flags import OK, Flags, flags_where
from ...site.trace import Trace
from .movement import (
    InverseVelocity,
    Movement,
    azimuth_and_plunge,
    inverse_velocity,
    movement,
)
from .strain import shear_strain

MM = 1000.0
EPOCH = datetime(2000, 1, 1)
# A failure further off than this many days is not reported.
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
    def days_to_failure(self) -> float:
        return max(self.forecast.failure - self.days[-1], 0.0) if self.forecast else nan

    def shift(self, start: float, end: float) -> Array:
        """Between two days within its record."""
        return np.array([np.diff(np.interp([start, end], self.days, v))[0] for v in self.places.T])


@dataclass(frozen=True)
class MarkerResult:
    """The fields of the layer `markers`."""

    marker_id: str
    surveys: int
    first_date: datetime
    last_date: datetime
    displacement: float
    horizontal: float
    vertical: float
    azimuth: float
    plunge: float
    velocity_mm_day: float
    mean_velocity_mm_day: float
    trend: str
    failure_date: datetime | None
    failure_r2: float
    days_to_failure: float
    status: str
    flags: Flags


@dataclass(frozen=True)
class Interval:
    """The part of a section between two neighbouring markers."""

    line: shapely.LineString
    marker_near: str
    marker_far: str
    spacing: float
    shear_strain: float = nan
    horizontal_strain: float = nan
    flags: Flags = frozenset()


def date_of(day: float) -> datetime:
    return EPOCH + timedelta(seconds=round(day * 86400))


def marker_result(marker: Marker, latest: float) -> MarkerResult:
    """`latest` is the day of the last survey of any marker."""
    moved, days, forecast = marker.movement, marker.days, marker.forecast
    azimuth, plunge = azimuth_and_plunge(moved.shift)
    horizontal, displacement = np.hypot(*moved.shift[:2]), float(np.linalg.norm(moved.shift))
    excursion = np.linalg.norm(marker.places - marker.places[0], axis=1).max()
    return MarkerResult(
        marker_id=marker.name,
        surveys=len(days),
        first_date=date_of(days[0]),
        last_date=date_of(days[-1]),
        displacement=displacement,
        horizontal=horizontal,
        vertical=moved.shift[2] if marker.has_heights else nan,
        azimuth=azimuth if horizontal > marker.error else nan,
        plunge=plunge if marker.has_heights else nan,
        velocity_mm_day=MM * moved.velocity,
        mean_velocity_mm_day=MM * displacement / np.ptp(days) if len(days) > 1 else nan,
        trend=moved.trend,
        failure_date=date_of(forecast.failure) if forecast else None,
        failure_r2=forecast.r2 if forecast else nan,
        days_to_failure=marker.days_to_failure,
        status=OK if len(days) > 1 else "one survey only; movement needs two",
        flags=flags_where(
            no_heights=not marker.has_heights,
            stale=len(days) > 1 and latest - days[-1] > 0.5 * np.median(np.diff(days)),
            went_back=excursion > displacement + 3 * marker.error,
            leap=(np.linalg.norm(np.diff(marker.places, axis=0), axis=1) > LEAP).any(),
            overdue=forecast and forecast.failure < latest,
        ),
    )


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


def intervals_of(trace: Trace, placed: Sequence[tuple[float, Marker]]) -> list[Interval]:
    """Strains between neighbours. The trace runs into the slope, so the nearer comes first."""
    spaced: list[tuple[float, Marker]] = []
    for at, marker in placed:
        if not spaced or at - spaced[-1][0] >= _CLOSEST:
            spaced.append((at, marker))
    return [_interval(trace, *near, *far) for near, far in zip(spaced, spaced[1:])]


def _interval(trace: Trace, start: float, near: Marker, end: float, far: Marker) -> Interval:
    interval = Interval(trace.line(start, end), near.name, far.name, end - start)
    first, last = max(near.days[0], far.days[0]), min(near.days[-1], far.days[-1])
    if last <= first:
        return replace(interval, flags=flags_where(strain_unknown=True))
    flags = flags_where(
        part_of_record=last - first < 0.9 * max(np.ptp(near.days), np.ptp(far.days))
    )
    vectors = []
    for at, marker in ((start, near), (end, far)):
        shift = marker.shift(first, last)
        shift *= np.linalg.norm(shift) > marker.error
        east, north = trace.tangents(np.array([at]))[:, 0]
        vector = np.array([-shift[0] * east - shift[1] * north, -shift[2]])
        if abs(shift[0] * north - shift[1] * east) > max(_SIDEWAYS * np.hypot(*vector), near.error):
            flags |= {"sideways"}
        vectors.append(vector)
    if np.hypot(*(vectors[0] - vectors[1])) <= near.error:
        return replace(interval, shear_strain=0.0, horizontal_strain=0.0, flags=flags)
    (b2, a2), (b1, a1) = ((np.hypot(*v), np.degrees(np.arctan2(v[1], v[0]))) for v in vectors)
    strain = (
        shear_strain(b1, a1, b2, a2, end - start) if near.has_heights and far.has_heights else nan
    )
    flags |= flags_where(strain_unknown=np.isnan(strain))
    stretching = (vectors[0][0] - vectors[1][0]) / (end - start)
    return replace(interval, shear_strain=strain, horizontal_strain=stretching, flags=flags)
