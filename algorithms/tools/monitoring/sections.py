"""A slope's observed factor, reserve and stopping force, from the markers along a line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from math import nan

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...maps.flags import OK, Flags, flags_where
from ...maps.section_analysis import analyse_stretch
from ...maps.slope_faces import PLATFORM, Face, model_of
from ...site.cutting import cut_along
from ...site.model import Site
from ...site.trace import Trace
from ...stability.findings import FOS_CAP, Limits, Slip, lowest
from ...stability.material import RIGID_BEDROCK, Material
from ...stability.section import Section
from .alarms import rate_flags, settlement_sign
from .forecast import BEHIND, ForecastPoint, forecast_behind
from .markers import MM, Interval, Marker, date_of, intervals_of, markers_along
from .movement import TRENDS
from .strain import DeformationCurve, days_left, layered_curve, limit_displacement, stopping_force


@dataclass(frozen=True)
class MonitoringJob:
    """All that is known of a monitored slope. Velocities are m/day."""

    markers: Sequence[Marker]
    reach: float
    terrain: Surface | None
    site: Site | None
    # By the material's name. The key None is the curve for every material that has none.
    curves: Mapping[str | None, DeformationCurve]
    required_fos: float
    failure_shear: float | None
    prior_displacement: float
    long_term_ratio: float | None
    # a and b of v = a·rᵇ.
    creep_law: tuple[float, float] | None
    # Of each marker, mm/day; NaN where it is not known.
    tolerable_rates: Sequence[float]


@dataclass(frozen=True)
class MonitoredSection:
    """The fields of the layer `sections`. NaN and None are "not known"."""

    status: str = OK
    flags: Flags = frozenset()
    markers: int | None = None
    trend: str | None = None
    displacement: float = nan
    velocity_mm_day: float = nan
    tolerable_rate: float = nan
    shear_strain: float = nan
    days_to_failure: float = nan
    failure_earliest: datetime | None = None
    failure_latest: datetime | None = None
    height: float = nan
    angle: float = nan
    limit_displacement: float = nan
    reserve: float = nan
    reserve_used: float = nan
    days_left: float = nan
    fos_observed: float = nan
    fos: float = nan
    method: str | None = None
    fos_peak: float = nan
    stopping_force: float = nan
    crest_forecast: float = nan
    model: str | None = None
    intervals: Sequence[Interval] = ()
    forecast: Sequence[tuple[ForecastPoint, shapely.Point]] = ()


def assess_section(
    job: MonitoringJob, item: tuple[BaseGeometry | None, Face | None]
) -> MonitoredSection:
    """`item` is a line, and its face if the user gave the height and angle."""
    parts = list(parts_of(shapely.force_2d(item[0]), "LineString"))
    if len(parts) != 1:
        reason = "the line has several parts; split it" if parts else "the feature has no line"
        return MonitoredSection(reason)
    trace = _into_the_slope(job, parts[0])
    placed = markers_along(trace, job.markers, job.reach)
    result = _movement([marker for _, marker in placed], intervals_of(trace, placed))
    result = _with_alarms(result, job, [marker for _, marker in placed])
    on_dem = None if job.terrain is None else _face(job.terrain, trace)
    if face := item[1] or on_dem:
        result = replace(result, height=face.height, angle=face.angle)
        if job.failure_shear and placed:
            result = _with_reserve(result, job.failure_shear, job.prior_displacement)

    curve = next(iter(job.curves.values())) if len(job.curves) == 1 else None
    if job.site is not None:
        try:
            result, curve = _with_analysis(result, job, job.site, trace, on_dem)
        except InputError as error:
            result = replace(result, status=error.english)
    if curve is None:
        return replace(result, flags=result.flags | flags_where(no_curve=job.curves))
    return _with_observed_factor(result, curve, job.required_fos)


def _into_the_slope(job: MonitoringJob, line: shapely.LineString) -> Trace:
    """Uphill if the ground clearly rises one way, else against the movement."""
    trace = Trace.undirected(line)
    rise = 0.0
    if job.terrain is not None:
        z = job.terrain.sample(*trace.points(np.linspace(0, trace.length, 50)))
        z = z[~np.isnan(z)]
        if len(z) and abs(z[-1] - z[0]) > max(0.5 * np.ptp(z), 0.05 * trace.length):
            rise = z[-1] - z[0]
    rise = rise or -sum(
        float(marker.movement.shift[:2] @ trace.tangents(np.array([at]))[:, 0])
        for at, marker in markers_along(trace, job.markers, job.reach)
    )
    return trace if rise >= 0 else Trace.of(shapely.LineString(trace.vertices[::-1]))


def _face(terrain: Surface, trace: Trace) -> Face | None:
    at = np.linspace(0, trace.length, int(min(4 * trace.length / terrain.grid.cell, 20_000)) + 2)
    z = terrain.sample(*trace.points(at))
    return Face.of(at, z, terrain.grid.cell) or Face.of(at, z, terrain.grid.cell, PLATFORM / 4)


def _movement(markers: Sequence[Marker], intervals: Sequence[Interval]) -> MonitoredSection:
    if not markers:
        return MonitoredSection(
            "no marker with two surveys lies within reach", markers=0, trend="unknown"
        )
    trends = [marker.movement.trend for marker in markers]
    strain = np.fmax.reduce([nan, *(interval.shear_strain for interval in intervals)])
    # Markers that ride on one block show no strain, however fast it slides.
    unknown = not strain > 0 and set(trends) != {"still"}
    flags = flags_where(strain_unknown=unknown, open_end=trends[-1] != "still")
    flags |= flags_where(unconfirmed=any("unconfirmed" in m.flags for m in markers))
    forecasts = [marker.forecast for marker in markers if marker.forecast]
    return MonitoredSection(
        failure_earliest=min((date_of(line.earliest) for line in forecasts), default=None),
        failure_latest=min((date_of(line.latest) for line in forecasts), default=None),
        flags=flags.union(*(interval.flags for interval in intervals)),
        markers=len(markers),
        trend=min(trends, key=TRENDS.index),
        displacement=max(float(np.linalg.norm(marker.movement.shift)) for marker in markers),
        velocity_mm_day=MM * max(marker.movement.velocity for marker in markers),
        shear_strain=nan if unknown else np.maximum(strain, 0.0),
        days_to_failure=np.fmin.reduce([marker.days_to_failure for marker in markers]),
        intervals=intervals,
    )


def _with_alarms(
    result: MonitoredSection, job: MonitoringJob, markers: Sequence[Marker]
) -> MonitoredSection:
    rates = dict(zip(job.markers, job.tolerable_rates))
    signs = (settlement_sign(marker, markers) for marker in markers)
    paces = (rate_flags(MM * marker.movement.velocity, rates[marker]) for marker in markers)
    return replace(
        result,
        tolerable_rate=np.fmin.reduce([nan, *(rates[marker] for marker in markers)]),
        flags=result.flags.union(*signs, *paces),
    )


def _with_reserve(result: MonitoredSection, failure_shear: float, prior: float) -> MonitoredSection:
    limit = limit_displacement(result.height, result.angle, failure_shear)
    reserve = limit - result.displacement - prior
    flags = flags_where(
        limit_exceeded=reserve <= 0, days_overstated=reserve > 0 and result.trend == "accelerating"
    )
    return replace(
        result,
        flags=result.flags | flags,
        limit_displacement=limit,
        reserve=reserve,
        reserve_used=1 - reserve / limit,
        days_left=days_left(reserve, result.velocity_mm_day / MM),
    )


def _with_observed_factor(
    result: MonitoredSection, curve: DeformationCurve, required: float
) -> MonitoredSection:
    strain = result.shear_strain
    past_peak = strain > curve.strain[curve.peak]
    failing = past_peak and curve.reaches_failure
    # The survey error can hide enough strain to matter, so markers that stand still give no factor.
    fos = 1.0 if failing else curve.factor(strain) if strain else nan
    flags = flags_where(
        failing=failing,
        beyond_curve=past_peak and not failing,
        within_error=strain == 0,
        below_required=fos < required,
    )
    return replace(result, fos_observed=lowest([fos]), flags=result.flags | flags)


def _with_analysis(
    result: MonitoredSection, job: MonitoringJob, site: Site, trace: Trace, face: Face | None
) -> tuple[MonitoredSection, DeformationCurve | None]:
    """With what the ground model adds, and the deformation curve along the slip surface."""
    end = max(trace.length, face.crest + 1.1 * BEHIND * face.height if face else 0.0)
    stretches = cut_along(site, Trace.of(trace.line(0, end))).stretches
    stretch = max(stretches, key=lambda s: min(s.span[1], trace.length) - s.span[0])
    span = stretch.span[0], max(min(stretch.span[1], trace.length), stretch.span[0] + stretch.step)
    section, limits = stretch.section, Limits(1.0, None, span, stretch.step)
    analysed = analyse_stretch(stretch, limits, "bishop")
    if not analysed.slips:
        raise InputError("no slip surface fits the ground under the line; draw it down the slope")
    worst = analysed.slips[0]
    crossed = (section.materials[index] for index in _materials_under(section, worst))
    if worst.fos >= FOS_CAP and RIGID_BEDROCK in crossed:
        raise InputError("every slip surface runs in rigid bedrock; name its material as bedrock")
    # Markers on a mapped landslide move with it, whatever other surface is weaker.
    slip = next((s for s in analysed.slips if s.basis != "searched"), worst)
    force, flags = _stopping(job, section, slip, result.velocity_mm_day / MM)
    flags |= (
        result.flags | analysed.flags | flags_where(below_required=worst.fos < job.required_fos)
    )
    result = replace(
        result,
        flags=flags,
        fos=lowest([worst.fos]),
        method=worst.method,
        stopping_force=force,
        model=model_of(site, stretch, limits, [*dict.fromkeys([worst, slip])], job.required_fos),
    )
    if (layered := _curve_on(job.curves, section, slip)) is None:
        return result, None
    curve, peak = layered
    planar = slip.basis != "searched" or slip.surface.circle is None or "undercut_bedding" in flags
    forecast = [] if face is None else forecast_behind(section, face, curve)
    points = shapely.points(*trace.points(np.array([point.chainage for point in forecast])))
    return replace(
        result,
        flags=flags | flags_where(weak_plane=planar),
        fos_peak=lowest([peak * worst.fos]),
        crest_forecast=forecast[-1].displacement if forecast else nan,
        forecast=list(zip(forecast, points)),
    ), curve


def _forces(section: Section, slip: Slip) -> tuple[Array, float]:
    """Each slice's resistance, and the driving force, by algebraic summation. kN/m."""
    s = slip.slices(section)
    normal = np.maximum(s.vertical * s.cos - s.horizontal * s.sin - s.pore_pressure * s.length, 0)
    driving = (s.vertical * s.sin + s.horizontal * s.cos).sum()
    return (s.bond + normal * s.tan_friction)[:, 0], float(driving)


def _materials_under(section: Section, slip: Slip) -> Array:
    return section.materials_at((slip.x[1:] + slip.x[:-1]) / 2, (slip.z[1:] + slip.z[:-1]) / 2)


def _stopping(
    job: MonitoringJob, section: Section, slip: Slip, velocity: float
) -> tuple[float, Flags]:
    """The force that stops the creep, kN/m, or NaN with a flag that says why there is none."""
    if not velocity > 0:
        return nan, frozenset()
    resistance, driving = _forces(section, slip)
    standard = float(resistance.sum())
    if job.long_term_ratio is not None:
        long_term = job.long_term_ratio * standard
    else:
        long_term = _forces(section.with_materials(Material.at_creep_threshold), slip)[0].sum()
        crossed = [section.materials[index] for index in _materials_under(section, slip)]
        if all(material.cohesion_structural is None for material in crossed):
            return nan, flags_where(creep_unchecked=True)
    if job.creep_law is not None and long_term < standard:
        force = stopping_force(standard, long_term, velocity, *job.creep_law)
        return force, flags_where(failing=np.isnan(force))
    held = driving <= long_term
    return nan if held else driving - long_term, flags_where(strength_overrated=held)


def _curve_on(
    curves: Mapping[str | None, DeformationCurve], section: Section, slip: Slip
) -> tuple[DeformationCurve, float] | None:
    """The mean curve along a slip surface, and its peak. None if a layer on it has no curve."""
    strengths = np.bincount(_materials_under(section, slip), _forces(section, slip)[0])
    layers = np.flatnonzero(strengths > 0.01 * strengths.sum())
    matched = [curves.get(section.materials[index].row_name, curves.get(None)) for index in layers]
    known = [curve for curve in matched if curve is not None]
    if not known or len(known) < len(matched):
        return None
    if len(set(known)) == 1:
        return known[0], 1.0
    return layered_curve(known, list(strengths[layers]))
