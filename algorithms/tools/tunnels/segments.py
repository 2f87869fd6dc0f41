"""A route cut into segments of uniform ground and depth class, with their loads and rules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Column, Row
from ...maps.flags import OK, Flags, flags_where
from ...report import palette
from ...report.style import Flagged, Is, Rule, Rules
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
from ...stability.material import RIGID_BEDROCK, Material
from ...toolkit.columns import FLAGS, MATERIAL, STATUS
from ...toolkit.declaration import LayerOutput
from ...toolkit.result import row_of
from ...toolkit.routes import CHAINAGES, ROUTE_ID
from . import rules
from .faults import Intersection
from .loads import (
    DeepLoads,
    Earthquake,
    Lining,
    ShallowLoads,
    WaveLoads,
    deep_loads,
    joint_spacing,
    shallow_loads,
    wave_loads,
)
from .stiffness import Stiffness
from .waves import is_long_wave

# Boundaries closer together than this are merged, m.
_SLIVER = 0.01

REGIME = Column("regime", "text", "Depth class")
INTENSITIES = (
    Column("site_intensity", "integer", "Site intensity"),
    Column("design_intensity", "integer", "Design intensity"),
    Column("kc", "real", "kc"),
)
DETAILING = (
    REGIME,
    MATERIAL,
    *INTENSITIES,
    Column("joint_spacing", "real", "Joint spacing", "m"),
    Column("lining", "text", "Lining"),
    Column("fault_zone", "boolean", "Fault zone"),
)
WAVES = (
    Column("p_wave", "real", "P-wave speed", "m/s"),
    Column("s_wave", "real", "S-wave speed", "m/s"),
    Column("stress_p", "real", "P-wave stress", "kPa"),
    Column("stress_across", "real", "Stress across the ray", "kPa"),
    Column("stress_s", "real", "S-wave stress", "kPa"),
)
DEEP_LOADS = (
    Column("moment_compression", "real", "Moment, compression state", "kN·m/m"),
    Column("force_compression", "real", "Force, compression state", "kN/m"),
    Column("moment_tension", "real", "Moment, tension state", "kN·m/m"),
    Column("force_tension", "real", "Force, tension state", "kN/m"),
    Column("hoop_min", "real", "Least hoop stress", "kPa"),
    Column("hoop_max", "real", "Greatest hoop stress", "kPa"),
    Column("contact_stress", "real", "Contact stress", "kPa"),
)
SHALLOW_LOADS = (
    Column("lining_inertia", "real", "Inertia of the lining", "kN/m"),
    Column("roof_pressure", "real", "Added roof pressure", "kPa"),
    Column("roof_force", "real", "Horizontal roof force", "kN/m"),
    Column("roof_force_limit", "real", "Friction limit of the roof force", "kN/m"),
    Column("side_thrust", "real", "Static side thrust", "kN/m"),
    Column("side_thrust_seismic", "real", "Added side thrust", "kN/m"),
)
SEGMENT_STYLE = Rules(
    (
        Rule("Fault zone", palette.RED, (Is("fault_zone", True),), size=2.2),
        Rule("In a landslide", palette.PURPLE, (Flagged("in_landslide"),), size=1.9),
        Rule("Under a landslide", palette.PINK, (Flagged("under_landslide"),), size=1.9),
        Rule("Deep tunnel", palette.BLUE, (Is("regime", "deep"),), size=1.0),
        Rule("Shallow tunnel", palette.ORANGE, (Is("regime", "shallow"),), size=1.0),
        Rule("In the open", palette.GREY, (Is("regime", "open"),), size=0.8),
        Rule("No ground level in the DEM", palette.INK, (Is("regime", "unknown"),), dashed=True),
    )
)
SEGMENTS = LayerOutput(
    "segments",
    "Tunnel segments",
    "3D lines that cover each route. The cover is that over the crown at the segment's middle. "
    "Loads are seismic increments, to be added to the static ones; tension is positive.",
    "LineString",
    (
        ROUTE_ID,
        *CHAINAGES,
        Column("cover", "real", "Cover", "m"),
        Column("cover_min", "real", "Least cover", "m"),
        Column("cover_max", "real", "Greatest cover", "m"),
        Column("side_cover", "real", "Shortest distance to the ground", "m"),
        *DETAILING,
        Column("stiffness", "real", "Seismic stiffness", "kPa·s/m"),
        *WAVES,
        *DEEP_LOADS,
        *SHALLOW_LOADS,
        STATUS,
        FLAGS,
    ),
    SEGMENT_STYLE,
    has_z=True,
)


@dataclass(frozen=True)
class Screening:
    """The inputs that all routes share."""

    site: Site
    # By material.
    stiffness: Sequence[Stiffness]
    quake: Earthquake
    lining: Lining
    step: float
    # Neighbours whose seismic stiffness differs by more than this ratio are flagged.
    contrast: float
    swelling: Swelling | None

    def ground(self, material: int) -> Material:
        """A material that bears on the tunnel, whose true properties are therefore needed."""
        found = self.site.materials.all[material]
        if found == RIGID_BEDROCK:
            raise InputError(
                "The tunnel runs in the bedrock, and its loads cannot be found in rigid ground. "
                "Add the rock to the materials, and name it as bedrock."
            )
        return found.straightened()

    def intensity(self, material: int) -> int:
        return self.stiffness[material].intensity or self.quake.intensity


@dataclass(frozen=True)
class Tunnel:
    """One route."""

    number: int
    bore: Bore
    importance: int
    reaches: Sequence[Reach]
    portals: Sequence[Portal]
    # None if the faults are not known.
    intersections: Sequence[Intersection] | None

    @property
    def fault_zones(self) -> list[tuple[float, float]]:
        return [zone for fault in self.intersections or () for zone in fault.zones]

    def in_fault_zone(self, chainage: float) -> bool | None:
        if self.intersections is None:
            return None
        return any(start < chainage < end for start, end in self.fault_zones)

    def reach_at(self, chainage: float) -> Reach:
        return next((reach for reach in self.reaches if chainage < reach.end), self.reaches[-1])


@dataclass(frozen=True)
class Segment:
    route_id: int
    chainage_from: float
    chainage_to: float
    regime: str
    cover: float
    cover_min: float
    cover_max: float
    status: str = OK
    flags: Flags = frozenset()
    # None if the faults are not known.
    fault_zone: bool | None = None
    # The rest are found only underground.
    side_cover: float = math.nan
    material: str | None = None
    site_intensity: int | None = None
    design_intensity: int | None = None
    kc: float = math.nan
    lining: str | None = None
    joint_spacing: float = math.nan
    waves: WaveLoads | None = None
    loads: DeepLoads | ShallowLoads | None = None

    def row(self) -> Row:
        return row_of(self, *filter(None, (self.waves, self.loads)))


@dataclass(frozen=True, eq=False)
class _Ground:
    """The ground at each of the chainages `at`."""

    at: Array
    cover: Array
    # At the axis.
    material: Array
    # On the crown, kPa.
    overburden: Array
    flags: dict[str, Array]


def segments_of(screening: Screening, tunnel: Tunnel) -> list[Segment]:
    """They cover the whole line."""
    terrain, bore = screening.site.terrain, tunnel.bore
    edges = _edges(screening, tunnel)
    middles = (edges[1:] + edges[:-1]) / 2
    fine = _ground(screening, bore, np.union1d(bore.stations(terrain), [*edges, *middles]))
    first, middle, last = (np.searchsorted(fine.at, at) for at in (edges[:-1], middles, edges[1:]))
    side_covers = side_cover(terrain, bore, np.union1d(edges, middles))
    segments = []
    for number, (i, j, k) in enumerate(zip(first, middle, last)):
        reach, covers = tunnel.reach_at(fine.at[j]), fine.cover[i : k + 1]
        cover = fine.cover[j], np.fmin.reduce(covers), np.fmax.reduce(covers)
        segment = Segment(tunnel.number, fine.at[i], fine.at[k], reach.regime, *cover)
        if reach.regime == UNKNOWN:
            segment = replace(segment, status=InputError("the DEM has no ground here").english)
        else:
            flags = frozenset(name for name, raised in fine.flags.items() if raised[j])
            segment = replace(segment, flags=flags, fault_zone=tunnel.in_fault_zone(fine.at[j]))
        if reach.underground:
            nearest = np.fmin.reduce(side_covers[2 * number : 2 * number + 3])
            overburden = float(np.fmax.reduce(fine.overburden[i : k + 1]))
            material = int(fine.material[j])
            segment = _detailed(screening, tunnel, replace(segment, side_cover=nearest), material)
            segment = _loaded(screening, tunnel, segment, material, overburden)
        segments.append(segment)
    return _flag_contrasts(segments, screening.contrast)


def _edges(screening: Screening, tunnel: Tunnel) -> Array:
    bore = tunnel.bore
    ground = _ground(screening, bore, bore.stations(screening.site.terrain))
    changes = [ground.material, *ground.flags.values()]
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
    flags = {
        "in_landslide": within,
        "under_landslide": beneath & ~within,
        "kc_halved": (cover >= rules.REDUCTION_DEPTH) & may_halve[material],
    }
    if screening.swelling is not None:
        met = columns.found_between(crown, invert) & screening.swelling.swells[columns.fills]
        flags["swelling_clay"] = met.sum(axis=0) > 0
    overburden = (columns.between(columns.ground, crown) * weights[columns.fills]).sum(axis=0)
    return _Ground(at, cover, material, overburden, flags)


def _detailed(screening: Screening, tunnel: Tunnel, segment: Segment, material: int) -> Segment:
    """With its intensities, wave stresses and lining rules."""
    soil, stiffness = screening.ground(material), screening.stiffness[material]
    middle = (segment.chainage_from + segment.chainage_to) / 2
    reach, intensity = tunnel.reach_at(middle), screening.intensity(material)
    design = design_intensity(intensity, tunnel.importance)
    kc = seismic_coefficient(design) / (2 if "kc_halved" in segment.flags else 1)
    portals = {portal.chainage for portal in tunnel.portals}
    at_portal = reach.regime == SHALLOW and not portals.isdisjoint((reach.start, reach.end))
    # Clause 2.15 goes by the region's intensity, which microzoning does not lower.
    region = max(intensity, screening.quake.intensity)
    least = DEEP_COVER * tunnel.bore.diameter if reach.regime == DEEP else segment.cover_min / 2
    return replace(
        segment,
        material=soil.name,
        site_intensity=intensity,
        design_intensity=design,
        kc=kc,
        lining=",".join(rules.lining_rules(region, design, at_portal, bool(segment.fault_zone))),
        waves=wave_loads(screening.quake, intensity, kc, soil, stiffness),
        flags=segment.flags | flags_where(thin_side_cover=segment.side_cover < least - _SLIVER),
    )


def _loaded(
    screening: Screening, tunnel: Tunnel, segment: Segment, material: int, overburden: float
) -> Segment:
    """With the loads on its lining, or with the reason why it has none as its status."""
    if math.isnan(segment.kc):
        reason = InputError("the instruction gives no loads above intensity 9")
        return replace(segment, status=reason.english, flags=segment.flags | {"above_intensity_9"})
    if not segment.kc:
        return segment
    lining, diameter = screening.lining, tunnel.bore.diameter
    stiffness = screening.stiffness[material]
    ground, spacing = stiffness.waves, joint_spacing(screening.quake, stiffness)
    flags = flags_where(stiffness_unknown=not ground, tabulated_speeds=ground and ground.tabulated)
    segment = replace(segment, joint_spacing=spacing, flags=segment.flags | flags)
    if segment.regime == SHALLOW:
        soil = screening.site.materials.all[material].straightened()
        return replace(segment, loads=shallow_loads(lining, diameter, segment.kc, soil, overburden))
    length = next(b - a for a, b in tunnels_of(tunnel.reaches) if b > segment.chainage_from)
    if ground is None or segment.waves is None:
        reason = InputError("no lining forces: the ground's stiffness is not given")
    elif length < rules.LEAST_LENGTH * diameter:
        reason = InputError("no lining forces: the tunnel is under 5 diameters long")
    elif not is_long_wave(ground.s_wave, screening.quake.period, diameter):
        reason = InputError("no lining forces: the waves are too short for them")
    else:
        loads = deep_loads(lining, diameter, ground.elastic, segment.waves.stress_p)
        flags = segment.flags | flags_where(dynamic_modulus=ground.dynamic)
        return replace(segment, loads=loads, flags=flags)
    return replace(segment, status=reason.english)


def _flag_contrasts(segments: Sequence[Segment], contrast: float) -> list[Segment]:
    stiffness = np.array([s.waves.stiffness if s.waves else np.nan for s in segments])
    ratios = np.maximum(stiffness[1:] / stiffness[:-1], stiffness[:-1] / stiffness[1:])
    jumps = [False, *(ratios > contrast), False]
    return [
        replace(segment, flags=segment.flags | flags_where(stiffness_contrast=before or after))
        for segment, before, after in zip(segments, jumps, jumps[1:])
    ]
