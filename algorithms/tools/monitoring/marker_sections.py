"""What the markers along a line say of its slope: observed factor, reserve, and stopping force."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...maps.line_results import Row
from ...maps.slope_faces import PLATFORM, Face, materials_at, model_of
from ...site.cutting import cut_along
from ...site.model import Site
from ...site.trace import Trace
from ...stability.analysis import analyse
from ...stability.findings import FOS_CAP, Limits, Slip
from ...stability.material import Material
from ...stability.methods import METHODS
from ...stability.section import Section
from .marker_forecast import BEHIND, forecast_behind
from .marker_strain import (
    DeformationCurve,
    days_left,
    layered_curve,
    limit_displacement,
    stopping_force,
)
from .markers import MM, Marker, interval_rows, markers_along

Placed = Sequence[tuple[Row, BaseGeometry]]
# Worst first.
TRENDS = ("accelerating", "moving", "steady", "slowing", "stopped", "still", "unknown")


@dataclass(frozen=True)
class Watch:
    """All that is known of a monitored slope. Velocities are m/day."""

    markers: Sequence[Marker]
    reach: float
    terrain: Surface | None = None
    site: Site | None = None
    # By the material's name. The key None is the curve for every material that has none.
    curves: Mapping[str | None, DeformationCurve] | None = None
    required_fos: float = 1.3
    failure_shear: float | None = None
    prior_displacement: float = 0.0
    long_term_ratio: float | None = None
    # a and b of v = a·rᵇ.
    creep_law: tuple[float, float] | None = None


@dataclass(frozen=True)
class WatchedLine:
    row: Row
    intervals: Placed = ()
    forecast: Placed = ()


@dataclass(frozen=True)
class _Calculated:
    row: Row
    curve: DeformationCurve | None
    forecast: Placed = ()


def watch_line(watch: Watch, item: tuple[BaseGeometry | None, Face | None]) -> WatchedLine:
    """`item` is a line, and its face if the user gave the height and angle."""
    parts = list(parts_of(shapely.force_2d(item[0]), "LineString"))
    if len(parts) != 1:
        reason = "the line has several parts; split it" if parts else "the feature has no line"
        return WatchedLine({"status": reason, "flags": set()})
    trace = _into_the_slope(watch, parts[0])
    placed = markers_along(trace, watch.markers, watch.reach)
    intervals = interval_rows(trace, placed)
    row = _movement_row([marker for _, marker in placed], [row for row, _ in intervals])
    on_dem = None if watch.terrain is None else _face(watch.terrain, trace)
    if face := item[1] or on_dem:
        row |= {"height": face.height, "angle": face.angle}
        if watch.failure_shear and placed:
            row |= _reserve(watch, face, watch.failure_shear, row)

    found = _Calculated({}, _only_curve(watch.curves or {}))
    if watch.site is not None:
        try:
            found = _calculated(
                watch, watch.site, trace, on_dem, row.get("velocity_mm_day", 0) / MM
            )
        except InputError as error:
            row["status"] = error.english
    row |= {**found.row, "flags": row["flags"] | found.row.get("flags", set())}
    if found.curve is not None:
        row |= _observed(found.curve, row, watch.required_fos)
    elif watch.curves:
        row["flags"].add("no_curve")
    return WatchedLine(row, intervals, found.forecast)


def _into_the_slope(watch: Watch, line: shapely.LineString) -> Trace:
    """Uphill if the ground clearly rises one way, else against the movement."""
    trace = Trace.undirected(line)
    rise = 0.0
    if watch.terrain is not None:
        z = watch.terrain.sample(*trace.points(np.linspace(0, trace.length, 50)))
        z = z[~np.isnan(z)]
        if len(z) and abs(z[-1] - z[0]) > max(0.5 * np.ptp(z), 0.05 * trace.length):
            rise = z[-1] - z[0]
    rise = rise or -sum(
        float(marker.movement.shift[:2] @ trace.tangents(np.array([at]))[:, 0])
        for at, marker in markers_along(trace, watch.markers, watch.reach)
    )
    return trace if rise >= 0 else Trace.of(shapely.LineString(trace.vertices[::-1]))


def _face(terrain: Surface, trace: Trace) -> Face | None:
    at = np.linspace(0, trace.length, int(min(4 * trace.length / terrain.grid.cell, 20_000)) + 2)
    z = terrain.sample(*trace.points(at))
    return Face.of(at, z, terrain.grid.cell) or Face.of(at, z, terrain.grid.cell, PLATFORM / 4)


def _movement_row(markers: Sequence[Marker], intervals: Sequence[Row]) -> Row:
    row: Row = {"markers": len(markers), "flags": set().union(*(r["flags"] for r in intervals))}
    if not markers:
        return {**row, "trend": "unknown", "status": "no marker with two surveys lies within reach"}
    strain = np.fmax.reduce([np.nan, *(r.get("shear_strain", np.nan) for r in intervals)])
    if not strain > 0 and any(marker.movement.trend != "still" for marker in markers):
        # Markers that ride on one block show no strain, however fast it slides.
        strain = np.nan
        row["flags"].add("strain_unknown")
    if markers[-1].movement.trend != "still":
        row["flags"].add("open_end")
    return row | {
        "displacement": max(np.linalg.norm(marker.movement.shift) for marker in markers),
        "velocity_mm_day": MM * max(marker.movement.velocity for marker in markers),
        "trend": min((marker.movement.trend for marker in markers), key=TRENDS.index),
        "shear_strain": np.maximum(strain, 0.0),
        "days_to_failure": min(
            (max(m.forecast.failure - m.days[-1], 0.0) for m in markers if m.forecast), default=None
        ),
        "status": "ok",
    }


def _reserve(watch: Watch, face: Face, ratio: float, row: Row) -> Row:
    limit = limit_displacement(face.height, face.angle, ratio)
    reserve = limit - row["displacement"] - watch.prior_displacement
    flags = {"limit_exceeded"} if reserve <= 0 else set()
    if reserve > 0 and row["trend"] == "accelerating":
        flags.add("days_overstated")
    return {
        "limit_displacement": limit,
        "reserve": reserve,
        "reserve_used": 1 - reserve / limit,
        "days_left": days_left(reserve, row["velocity_mm_day"] / MM),
        "flags": row["flags"] | flags,
    }


def _observed(curve: DeformationCurve, row: Row, required: float) -> Row:
    strain, flags = row.get("shear_strain", np.nan), set(row["flags"])
    fos = curve.factor(strain)
    if strain > curve.strain[curve.peak]:
        flags |= {"failing" if curve.reaches_failure else "beyond_curve"}
        fos = 1.0 if curve.reaches_failure else np.nan
    elif strain == 0:
        # The error can hide enough strain to matter, so stillness proves no factor.
        fos, flags = np.nan, flags | {"within_error"}
    if fos < required:
        flags.add("below_required")
    return {"fos_observed": np.minimum(fos, FOS_CAP), "flags": flags}


def _only_curve(curves: Mapping[str | None, DeformationCurve]) -> DeformationCurve | None:
    return next(iter(curves.values())) if len(curves) == 1 else None


def _calculated(
    watch: Watch, site: Site, trace: Trace, face: Face | None, velocity: float
) -> _Calculated:
    end = max(trace.length, face.crest + 1.1 * BEHIND * face.height if face else 0.0)
    stretches = cut_along(site, Trace.of(trace.line(0, end))).stretches
    stretch = max(stretches, key=lambda s: min(s.span[1], trace.length) - s.span[0])
    span = stretch.span[0], max(min(stretch.span[1], trace.length), stretch.span[0] + stretch.step)
    section, limits = stretch.section, Limits(1.0, None, span, stretch.step)
    known = [crossing.surface for crossing in stretch.crossings]
    analysis = analyse(section, limits, METHODS["bishop"], known)
    if not analysis.slips:
        raise InputError("no slip surface fits the ground under the line; draw it down the slope")
    worst = analysis.slips[0]
    # Markers on a mapped landslide move with it, whatever other surface is weaker.
    slip = next((s for s in analysis.slips if s.basis != "searched"), worst)
    row: Row = {
        "fos": min(worst.fos, FOS_CAP),
        "method": worst.method,
        "model": model_of(
            site, stretch, limits, list(dict.fromkeys([worst, slip])), watch.required_fos
        ),
        "flags": {*stretch.flags, *(["below_required"] if worst.fos < watch.required_fos else [])},
    }
    if velocity > 0:
        row["stopping_force"], flags = _stopping(watch, section, slip, velocity)
        row["flags"] |= flags
    layered = _curve_on(watch.curves or {}, section, slip)
    if layered is None:
        return _Calculated(row, None)
    curve, peak = layered
    row["fos_peak"] = min(peak * worst.fos, FOS_CAP)
    if (
        slip.basis != "searched"
        or slip.surface.circle is None
        or "undercut_bedding" in row["flags"]
    ):
        row["flags"].add("weak_plane")
    forecast = [] if face is None else forecast_behind(section, face, curve)
    if forecast:
        row["crest_forecast"] = forecast[-1]["displacement"]
    points = shapely.points(*trace.points(np.array([r["chainage"] for r in forecast])))
    return _Calculated(row, curve, list(zip(forecast, points)))


def _forces(section: Section, slip: Slip) -> tuple[Array, float]:
    """Each slice's resistance, and the driving force, by algebraic summation. kN/m."""
    s = slip.slices(section)
    normal = np.maximum(s.vertical * s.cos - s.horizontal * s.sin - s.pore_pressure * s.length, 0)
    driving = (s.vertical * s.sin + s.horizontal * s.cos).sum()
    return (s.cohesion * s.length + normal * s.tan_friction)[:, 0], float(driving)


def _materials_under(section: Section, slip: Slip) -> Array:
    return materials_at(section, (slip.x[1:] + slip.x[:-1]) / 2, (slip.z[1:] + slip.z[:-1]) / 2)


def _stopping(
    watch: Watch, section: Section, slip: Slip, velocity: float
) -> tuple[float, set[str]]:
    resistance, driving = _forces(section, slip)
    standard = float(resistance.sum())
    if watch.long_term_ratio is not None:
        long_term = watch.long_term_ratio * standard
    else:
        long_term = _forces(section.with_materials(Material.at_creep_threshold), slip)[0].sum()
        crossed = [section.materials[index] for index in _materials_under(section, slip)]
        if all(material.cohesion_structural is None for material in crossed):
            return np.nan, {"creep_unchecked"}
    if watch.creep_law is not None and long_term < standard:
        force = stopping_force(standard, long_term, velocity, *watch.creep_law)
        return force, {"failing"} if np.isnan(force) else set()
    if driving <= long_term:
        return np.nan, {"strength_overrated"}
    return driving - long_term, set()


def _curve_on(
    curves: Mapping[str | None, DeformationCurve], section: Section, slip: Slip
) -> tuple[DeformationCurve, float] | None:
    """The mean curve along a slip surface, and its peak. None if a layer on it has no curve."""
    strengths = np.bincount(_materials_under(section, slip), _forces(section, slip)[0])
    layers = np.flatnonzero(strengths > 0.01 * strengths.sum())
    own = [curves.get(section.materials[index].name, curves.get(None)) for index in layers]
    known = [curve for curve in own if curve is not None]
    if not known or len(known) < len(own):
        return None
    return (
        (known[0], 1.0) if len(set(known)) == 1 else layered_curve(known, list(strengths[layers]))
    )
