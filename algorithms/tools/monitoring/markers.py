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
from .inverse_velocity import InverseVelocity, inverse_velocity
from .movement import Movement, azimuth_and_plunge, movement, radar_movement, speed
from .readings import Readings, screened
from .strain import shear_strain

MM = 1000.0
DAYS_IN_YEAR = 365.25
EPOCH = datetime(2000, 1, 1)
# Readings are noisy if they show an error this many times the stated one.
_NOISY = 1.5
# Markers closer than this along a line give more error than strain, m.
_CLOSEST = 0.5
# A longer step between two surveys is a collapse or a blunder, m.
LEAP = 10.0
_SIDEWAYS = np.tan(np.radians(30))
# How a marker's movement is known.
SURVEYED, LINE_OF_SIGHT, DOWNSLOPE = "surveyed", "line_of_sight", "downslope"


@dataclass(frozen=True, eq=False)
class Radar:
    """A radar measures one component, and its point is moved along one line."""

    measured: str
    # Down the slope. Along the line of sight it is up, which stands for towards the satellite.
    way: Array
    # The movement towards the satellite for each metre along `way`.
    seen: float = 1.0
    # It was to be projected, but lies on level ground or moves across the line of sight.
    unseen: bool = False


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
    # Whether surveys were left out because they alone have no height.
    lost_surveys: bool = False
    radar: Radar | None = None

    @property
    def measured(self) -> str:
        return self.radar.measured if self.radar else SURVEYED

    @cached_property
    def mean_speed(self) -> float:
        """Fitted to the whole record, m/day. That of a radar's point has the sign of its way."""
        days, places = self.days[self.readings.kept], self.places[self.readings.kept]
        if len(days) < 2:
            return nan
        if self.radar is None:
            return speed(days, places) * (self.movement.trend != "still")
        return float(np.polyfit(days, (places - places[0]) @ self.radar.way, 1)[0])

    @cached_property
    def readings(self) -> Readings:
        return screened(self.days, self.places, self.error)

    @cached_property
    def movement(self) -> Movement:
        judge = radar_movement if self.radar else movement
        return judge(self.days, self.places, self.readings, self.error)

    @cached_property
    def forecast(self) -> InverseVelocity | None:
        """A last reading that is in doubt and runs ahead does not take a forecast away."""
        if self.movement.trend != "accelerating":
            return None
        return inverse_velocity(self.movement.course) or self._earlier_forecast

    @cached_property
    def _earlier_forecast(self) -> InverseVelocity | None:
        """Without the last reading, if that is in doubt and yet counts."""
        if not (self.readings.last_in_doubt and self.readings.kept[-1]):
            return None
        earlier = replace(self, days=self.days[:-1], places=self.places[:-1]).movement
        return inverse_velocity(earlier.course) if earlier.trend == "accelerating" else None

    @property
    def flags(self) -> Flags:
        """Those of its trend. A last reading that keeps to the earlier forecast is not in doubt."""
        now, earlier = self.forecast, self._earlier_forecast
        if (
            now
            and earlier
            and now is not earlier
            and earlier.earliest < now.failure < earlier.latest
        ):
            return self.movement.flags - {"unconfirmed"}
        return self.movement.flags

    @property
    def days_to_failure(self) -> float:
        return max(self.forecast.failure - self.days[-1], 0.0) if self.forecast else nan

    def shift(self, start: float, end: float) -> Array:
        """Between two days within its record."""
        days, places = self.days[self.readings.kept], self.places[self.readings.kept]
        return np.array([np.diff(np.interp([start, end], days, v))[0] for v in places.T])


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
    failure_earliest: datetime | None
    failure_latest: datetime | None
    failure_r2: float
    days_to_failure: float
    outliers: int
    status: str
    flags: Flags
    measured: str
    los_mm_yr: float
    tolerable_rate: float = nan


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
    readings, radar = marker.readings, marker.radar
    in_space = marker.measured != LINE_OF_SIGHT
    levelled = marker.has_heights and in_space
    excursion = np.linalg.norm(marker.places[readings.kept] - marker.places[0], axis=1).max()
    return MarkerResult(
        marker_id=marker.name,
        surveys=len(days),
        first_date=date_of(days[0]),
        last_date=date_of(days[-1]),
        displacement=displacement,
        horizontal=horizontal if in_space else nan,
        vertical=moved.shift[2] if levelled else nan,
        azimuth=azimuth if horizontal > marker.error else nan,
        plunge=plunge if levelled else nan,
        velocity_mm_day=MM * moved.velocity,
        mean_velocity_mm_day=MM * displacement / np.ptp(days) if len(days) > 1 else nan,
        trend=moved.trend,
        failure_date=date_of(forecast.failure) if forecast else None,
        failure_earliest=date_of(forecast.earliest) if forecast else None,
        failure_latest=date_of(forecast.latest) if forecast else None,
        outliers=len(readings.outliers),
        failure_r2=forecast.r2 if forecast else nan,
        days_to_failure=marker.days_to_failure,
        status=OK if len(days) > 1 else "one survey only; movement needs two",
        measured=marker.measured,
        los_mm_yr=MM * DAYS_IN_YEAR * marker.mean_speed * radar.seen if radar else nan,
        flags=marker.flags
        | flags_where(
            no_heights=not marker.has_heights,
            height_missing=marker.lost_surveys,
            outlier=len(readings.outliers),
            noisy=readings.error > _NOISY * marker.error,
            stale=len(days) > 1 and latest - days[-1] > 0.5 * np.median(np.diff(days)),
            not_projected=radar and radar.unseen,
            went_back=not radar and excursion > displacement + 3 * readings.error,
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
    # A radar gives no direction, on which a strain depends.
    if last <= first or near.radar or far.radar:
        return replace(interval, flags=flags_where(strain_unknown=True))
    flags = flags_where(
        part_of_record=last - first < 0.9 * max(np.ptp(near.days), np.ptp(far.days))
    )
    vectors = []
    for at, marker in ((start, near), (end, far)):
        shift = marker.shift(first, last)
        shift *= np.linalg.norm(shift) > marker.readings.error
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
