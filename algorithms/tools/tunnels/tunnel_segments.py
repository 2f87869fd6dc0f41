"""A tunnel's line cut into segments of like ground and depth, each with its loads and rules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...maps.flags import OK
from ...site.bodies import body_of
from ...site.intensity import design_intensity, seismic_coefficient
from ...site.model import Site
from ...site.soil_columns import columns_at
from ...site.swelling.clays import Swelling
from ...site.works.tunnel_reaches import (
    DEEP,
    DEEP_COVER,
    SHALLOW,
    UNKNOWN,
    Bore,
    Portal,
    Reach,
    side_cover,
    tunnels_of,
)
from . import rules
from .faults import Meeting
from .stiffness import Stiffness
from .tunnel_loads import (
    Earthquake,
    Lining,
    Row,
    deep_loads,
    joint_spacing,
    shallow_loads,
    wave_loads,
)
from .waves import is_long_wave

# Cuts closer together than this are one, m.
_SLIVER = 0.01


@dataclass(frozen=True)
class Screening:
    """What holds for every route."""

    site: Site
    # By material.
    stiffness: Sequence[Stiffness]
    quake: Earthquake
    lining: Lining
    step: float = 20.0
    # Neighbours whose seismic stiffness differs by more than this ratio are flagged.
    contrast: float = 2.0
    swelling: Swelling | None = None

    def intensity(self, material: int) -> int:
        return self.stiffness[material].intensity or self.quake.intensity


@dataclass(frozen=True)
class Tunnel:
    """One route."""

    bore: Bore
    importance: int
    reaches: Sequence[Reach]
    portals: Sequence[Portal]
    # None if the faults are not known.
    meetings: Sequence[Meeting] | None

    @property
    def fault_zones(self) -> list[tuple[float, float]]:
        return [zone for meeting in self.meetings or () for zone in meeting.zones]

    def reach_at(self, chainage: float) -> Reach:
        return next((reach for reach in self.reaches if chainage < reach.end), self.reaches[-1])


@dataclass(frozen=True, eq=False)
class _Ground:
    """At each of some chainages."""

    at: Array
    cover: Array
    # At the axis.
    material: Array
    # On the crown, kPa.
    overburden: Array
    marks: dict[str, Array]


def segment_rows(screening: Screening, tunnel: Tunnel) -> list[Row]:
    """They cover the whole line. Rows hold `flags` as a set."""
    terrain, bore = screening.site.terrain, tunnel.bore
    edges = _edges(screening, tunnel)
    middles = (edges[1:] + edges[:-1]) / 2
    fine = _ground(screening, bore, np.union1d(bore.stations(terrain), [*edges, *middles]))
    first, middle, last = (np.searchsorted(fine.at, at) for at in (edges[:-1], middles, edges[1:]))
    aside = side_cover(terrain, bore, np.union1d(edges, middles))
    rows = []
    for number, (i, j, k) in enumerate(zip(first, middle, last)):
        reach, covers = tunnel.reach_at(fine.at[j]), fine.cover[i : k + 1]
        row: Row = {
            "chainage_from": fine.at[i],
            "chainage_to": fine.at[k],
            "regime": reach.regime,
            "cover": fine.cover[j],
            "cover_min": np.fmin.reduce(covers),
            "cover_max": np.fmax.reduce(covers),
            "fault_zone": None,
            "status": OK,
            "flags": set(),
        }
        if reach.regime == UNKNOWN:
            row["status"] = InputError("the DEM has no ground here").english
        else:
            row["flags"] = {name for name, marked in fine.marks.items() if marked[j]}
            if tunnel.meetings is not None:
                row["fault_zone"] = any(a < fine.at[j] < b for a, b in tunnel.fault_zones)
        if reach.underground:
            row["side_cover"] = np.fmin.reduce(aside[2 * number : 2 * number + 3])
            overburden = float(np.fmax.reduce(fine.overburden[i : k + 1]))
            _add_design(row, screening, tunnel, reach, int(fine.material[j]), overburden)
        rows.append(row)
    _flag_contrasts(rows, screening.contrast)
    return rows


def _edges(screening: Screening, tunnel: Tunnel) -> Array:
    bore = tunnel.bore
    ground = _ground(screening, bore, bore.stations(screening.site.terrain))
    changes = [ground.material, *ground.marks.values()]
    changed = np.any([values[1:] != values[:-1] for values in changes], axis=0)
    changed &= ~np.isnan(np.diff(ground.cover))
    edges = np.array([0.0, *(reach.end for reach in tunnel.reaches)])
    for more in (
        np.ravel(tunnel.fault_zones),
        ((ground.at[1:] + ground.at[:-1]) / 2)[changed],
        np.arange(0, bore.trace.length, screening.step),
    ):
        more = np.unique(more.round(2))
        after = np.searchsorted(edges, more).clip(1, len(edges) - 1)
        clear = np.minimum(more - edges[after - 1], edges[after] - more) > _SLIVER
        edges = np.union1d(edges, more[clear])
    return edges


def _ground(screening: Screening, bore: Bore, at: Array) -> _Ground:
    site, (x, y), crown = screening.site, bore.trace.points(at), bore.crown(at)
    columns, invert = columns_at(site, x, y), crown - bore.diameter
    cover = columns.ground - crown
    weights = np.array([material.unit_weight for material in site.materials.all])
    beneath, within = np.zeros((2, len(at)), bool)
    for inside, slide in site.landslides.masks(x, y):
        body = body_of(site, slide)
        beneath |= inside
        if body is not None:
            within |= inside & (body.thickness(x, y, columns.ground) > cover)
    material = columns.material_at(bore.axis(at))
    may_halve = np.array([s.rock and screening.quake.halved_at_depth for s in screening.stiffness])
    marks = {
        "in_landslide": within,
        "under_landslide": beneath & ~within,
        "kc_halved": (cover >= rules.REDUCTION_DEPTH) & may_halve[material],
    }
    if screening.swelling is not None:
        met = columns.found_between(crown, invert) & screening.swelling.swells[columns.fills]
        marks["swelling_clay"] = met.sum(axis=0) > 0
    overburden = (columns.between(columns.ground, crown) * weights[columns.fills]).sum(axis=0)
    return _Ground(at, cover, material, overburden, marks)


def _add_design(
    row: Row, screening: Screening, tunnel: Tunnel, reach: Reach, material: int, overburden: float
) -> None:
    soil, stiffness = screening.site.materials.all[material], screening.stiffness[material]
    quake, diameter = screening.quake, tunnel.bore.diameter
    intensity = screening.intensity(material)
    design = design_intensity(intensity, tunnel.importance)
    kc = seismic_coefficient(design) / (2 if "kc_halved" in row["flags"] else 1)
    portals = {portal.chainage for portal in tunnel.portals}
    at_portal = reach.regime == SHALLOW and not portals.isdisjoint((reach.start, reach.end))
    # Clause 2.15 goes by the region's intensity, which microzoning does not lower.
    region = max(intensity, quake.intensity)
    lining = rules.lining_rules(region, design, at_portal, bool(row["fault_zone"]))
    row |= {
        "material": soil.name,
        "site_intensity": intensity,
        "design_intensity": design,
        "kc": kc,
        "lining": ",".join(lining),
        **wave_loads(quake, intensity, kc, soil, stiffness),
    }
    least = DEEP_COVER * diameter if reach.regime == DEEP else row["cover_min"] / 2
    if row["side_cover"] < least - _SLIVER:
        row["flags"].add("thin_side_cover")
    if math.isnan(kc):
        row["flags"].add("above_intensity_9")
        row["status"] = InputError("the instruction gives no loads above intensity 9").english
    elif kc:
        row["joint_spacing"] = joint_spacing(quake, stiffness)
        _add_loads(row, screening, tunnel, material, overburden)


def _add_loads(
    row: Row, screening: Screening, tunnel: Tunnel, material: int, overburden: float
) -> None:
    lining, diameter = screening.lining, tunnel.bore.diameter
    ground = screening.stiffness[material].waves
    length = next(b - a for a, b in tunnels_of(tunnel.reaches) if b > row["chainage_from"])
    if ground is None:
        row["flags"].add("stiffness_unknown")
    elif ground.tabulated:
        row["flags"].add("tabulated_speeds")
    if row["regime"] == SHALLOW:
        soil = screening.site.materials.all[material]
        row |= shallow_loads(lining, diameter, row["kc"], soil, overburden)
    elif ground is None:
        row["status"] = InputError("no lining forces: the ground's stiffness is not given").english
    elif length < rules.LEAST_LENGTH * diameter:
        row["status"] = InputError("no lining forces: the tunnel is under 5 diameters long").english
    elif not is_long_wave(ground.s_wave, screening.quake.period, diameter):
        row["status"] = InputError("no lining forces: the waves are too short for them").english
    else:
        row |= deep_loads(lining, diameter, ground.elastic, row["stress_p"])
        row["flags"] |= {"dynamic_modulus"} if ground.dynamic else set()


def _flag_contrasts(rows: Sequence[Row], contrast: float) -> None:
    for pair in zip(rows, rows[1:]):
        first, second = (row.get("stiffness") for row in pair)
        if first and second and max(first / second, second / first) > contrast:
            for row in pair:
                row["flags"].add("stiffness_contrast")
