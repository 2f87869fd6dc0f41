"""Trial masses on profiles: their shapes, and their factors by the section solver's mechanics."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array, Numbers
from ...site.situation import Situation
from ...stability.blocks import (
    FLOOR_SLICES,
    WEDGE_SLICES,
    block_edges,
    block_thickness,
    can_slide,
    spencer_or_janbu,
)
from ...stability.masses import Drawdown, HeadCrack, Masses, Restraint, Surcharge, WeakPlanes
from ...stability.methods import METHODS
from ...stability.places import slice_mean
from ...stability.reinforcement import Tie
from ...stability.section import CONTACT, Bedding
from ...stability.slabs import EVEN_SHARE, MOST_TAPER, THINNEST_SLAB
from ...stability.slices import slice_table
from ...stability.strength import properties_of
from ...stability.surfaces import Surfaces
from ...stability.trials import edge_spacing
from .ground import NEVER
from .kernels import compiled
from .profiles import Profiles
from .shapes import (
    ARC,
    ARC_SLICES,
    END,
    FLAT,
    FLATTEST,
    HEAD,
    LEAST_FACTOR,
    LEAST_USE,
    ROW,
    START,
    THIN,
    THIN_SLICES,
    Family,
)

# Few enough that the slices of a batch stay in the processor's cache, and enough that threads
# seldom wait for the interpreter's lock.
_BATCH = 10_000
# kPa. Less is round-off.
_LEAST_PRESSURE = 0.01


@dataclass(frozen=True, eq=False)
class Loading:
    """The strengths and the shaking under which trials are solved."""

    # As `properties_of` gives them, in float32.
    properties: Array
    kh: float
    min_depth: float
    max_depth: float | None


def solve(
    profiles: Profiles, loading: Loading, family: Family, method: str, trials: Array, shapes: Array
) -> Array:
    """(2, shapes, trials): USE and DEPTH of the trials' chords in each of `shapes`.

    `shapes` is (2, shapes, trials), with HEAD and TOE.
    """
    if family.kind != FLAT:
        return _solved(profiles, loading, family, method, trials, shapes)
    thin = _is_thin(profiles, family, trials)
    simpler = "janbu_corrected" if method == "spencer" else method
    if thin.all():
        return _solved(profiles, loading, family, simpler, trials, shapes, thin=True)
    if not thin.any():
        return _solved(profiles, loading, family, method, trials, shapes)
    found = np.empty(shapes.shape, np.float32)
    for these, name in ((True, simpler), (False, method)):
        at = np.flatnonzero(thin == these)
        found[:, :, at] = _solved(
            profiles, loading, family, name, trials[:HEAD].take(at, 1), shapes.take(at, 2), these
        )
    return found


def _is_thin(profiles: Profiles, family: Family, trials: Array) -> Array:
    """Of flat-bottomed masses. One slice would not see where a wedge leaves its layer."""
    if (weak := profiles.weak_floor(family.floor)) and weak.carried_on:
        return np.zeros(trials.shape[1], bool)
    floor, span = profiles.floors[family.floor], trials[END] - trials[START]
    depth = floor[0]
    if family.floor:
        along = trials[START] + span * np.array([[0.15], [0.5], [0.85]], np.float32)
        depth = floor.take(profiles.nearest(trials[ROW], along)).max(axis=0)
    return span * profiles.lattice.level.step > THIN * depth


def _solved(
    profiles: Profiles,
    loading: Loading,
    family: Family,
    method: str,
    trials: Array,
    shapes: Array,
    thin: bool = False,
) -> Array:
    found = np.zeros(shapes.shape, np.float32)
    if not found.size:
        return found
    if (fast := compiled()) and _is_plain(profiles) and (family.kind, method) in _COMPILED:
        wedge = 0 if family.kind == ARC else 1 if thin else WEDGE_SLICES
        _solve_compiled(fast, profiles, loading, family, wedge, method, trials, shapes, found)
        return found
    factors_of = spencer_or_janbu if method == "spencer" else METHODS[method].factors
    lay = (_arcs, functools.partial(_flat_masses, thin=thin), _slabs_on_bedding)[family.kind]
    with np.errstate(all="ignore"):
        for start in range(0, trials.shape[1], _BATCH):
            part = slice(start, start + _BATCH)
            laid = lay(profiles, family, loading.min_depth, trials[:, part], shapes[:, :, part])
            for (use, depth), (masses, possible) in zip(found.swapaxes(0, 1), laid):
                slices = slice_table(masses, loading.properties, loading.kh)
                # Impossible trials are left without weight, or they would never settle.
                slices = (
                    replace(
                        slices,
                        vertical=slices.vertical * possible,
                        horizontal=slices.horizontal * possible
                        if np.ndim(slices.horizontal)
                        else 0.0,
                    )
                    if not possible.all()
                    else slices
                )
                factors = factors_of(slices)
                solved = possible & ~np.isnan(factors)
                use[part] = np.where(solved, 1 / np.clip(factors, LEAST_FACTOR, 1 / LEAST_USE), 0)
                depth[part] = masses.thickness.max(axis=0) * slices.direction
    return found


_COMPILED = ((ARC, "bishop"), (FLAT, "janbu_corrected"), (FLAT, "spencer"))


def _is_plain(profiles: Profiles) -> bool:
    """Whether the compiled kernel holds all of this ground's mechanics."""
    ground = profiles.ground
    extras = profiles.pond, profiles.crack, profiles.beds, ground.slide_width, ground.lowered_depth
    situation = ground.situation
    return not (
        any(extra is not None for extra in extras)
        or any(material.envelope or material.models for material in ground.materials)
        or (situation and (situation.partial_factors or situation.phreatic))
        or len(profiles.supports)
        or profiles.ties
        or profiles.aquifers
    )


def effective_overburden(profiles: Profiles, rows: Array, nodes: Array, levels: Array) -> Array:
    """σ′v at points of the profiles, kPa, from a narrow slice at each."""
    trials = np.zeros((HEAD, nodes.size), np.float32)
    trials[ROW], trials[START], trials[END] = rows.ravel(), nodes.ravel(), nodes.ravel() + 0.005
    edges = _Edges(profiles, trials, np.array([[0], [1]], np.float32))
    masses = edges.masses(np.maximum(edges.ground - levels.ravel(), 0).astype(np.float32), 0.0)
    with np.errstate(all="ignore"):
        s = slice_table(
            replace(masses, crack=None, supports=()), properties_of(masses.materials), 0.0
        )
    stress = (s.weight + s.pond_weight) / s.width - s.pore_pressure
    return (np.maximum(stress, 0) * (s.height > 0)).reshape(nodes.shape)


def _solve_compiled(
    fast: Any,
    profiles: Profiles,
    loading: Loading,
    family: Family,
    wedge: int,
    method: str,
    trials: Array,
    shapes: Array,
    found: Array,
) -> None:
    none = np.empty(0, np.float32)
    uniform = np.array([fill if isinstance(fill, int) else -1 for fill in profiles.fills], np.int32)
    fills = np.empty((len(uniform), len(profiles.level) * (uniform.min() < 0)), np.int16)
    for layer in np.flatnonzero(uniform < 0).tolist():
        fills[layer] = profiles.fills[layer]
    fast.solve(
        wedge,
        method == "spencer",
        family.floor > 0,
        profiles.nodes,
        np.float32(profiles.lattice.level.step),
        profiles.level,
        np.empty(0) if profiles.area is None else profiles.area,
        np.empty(0) if profiles.load is None else profiles.load,
        none if profiles.water_depth is None else profiles.water_depth,
        profiles.floors[family.floor] if _has_floor(profiles, family) else none,
        profiles.depths,
        uniform,
        fills,
        loading.properties,
        np.float32(loading.kh),
        np.float32(loading.min_depth),
        edge_spacing(ARC_SLICES).ravel().astype(np.float32),
        np.ascontiguousarray(trials[:HEAD]),
        np.ascontiguousarray(shapes),
        found,
    )


def _has_floor(profiles: Profiles, family: Family) -> bool:
    return bool(family.floor or profiles.floors[0, 0] < NEVER)


class _Edges:
    """The edges of the slices of a batch of trials, and the ground there."""

    def __init__(self, profiles: Profiles, trials: Array, shares: Array) -> None:
        self.profiles, self.trials = profiles, trials
        step = profiles.lattice.level.step
        span = (trials[END] - trials[START]) * shares
        self.x, self.nodes = span * step, trials[START] + span
        whole = np.floor(self.nodes)
        self.fraction = self.nodes - whole
        self.row_start = trials[ROW].astype(np.intp) * profiles.nodes
        self.index = whole.astype(np.intp) + self.row_start
        self.ground = self.at(profiles.level)

    def at(self, values: Array) -> Array:
        before = values.take(self.index)
        return before + (values[1:].take(self.index) - before) * self.fraction

    @functools.cached_property
    def middles(self) -> Array:
        """The node nearest to the middle of each slice."""
        return (slice_mean(self.nodes) + 0.5).astype(np.intp) + self.row_start

    @functools.cached_property
    def bulge(self) -> Numbers:
        """How far the ground's mean over each slice lies above the mean of its edges."""
        profiles = self.profiles
        if profiles.area is None:
            return 0.0
        part = (profiles.level.take(self.index) + self.ground) * self.fraction
        area = profiles.area.take(self.index) + part * (profiles.lattice.level.step / 2)
        return np.diff(area, axis=0).astype(np.float32) / np.diff(self.x, axis=0) - slice_mean(
            self.ground
        )

    @functools.cached_property
    def crack(self) -> Array:
        """(2, trials): the depth of the tension crack at either end."""
        profiles, rise = self.profiles, self.ground[-1] - self.ground[0]
        if profiles.crack is None:
            return np.zeros((2, 1), np.float32)
        # As in a section, it is no deeper than half the slope's height.
        depth = np.minimum(profiles.crack[0].take(self.ends), np.abs(rise) / 2)
        return depth * np.array([rise <= 0, rise > 0])

    @property
    def ends(self) -> Array:
        return (self.nodes[[0, -1]] + 0.5).astype(np.intp) + self.row_start

    @functools.cached_property
    def _looked_up(self) -> tuple[list[Array], list[Numbers], Array | None, Array | None, Numbers]:
        profiles = self.profiles
        water, pond = (
            v if v is None else self.at(v) for v in (profiles.water_depth, profiles.pond)
        )
        load = 0.0 if profiles.load is None else self._on_slices(profiles.load)
        fills = [f if isinstance(f, int) else f.take(self.middles) for f in profiles.fills]
        return [self.at(depth) for depth in profiles.depths], fills, water, pond, load

    def masses(self, thickness: Array, bulge: Numbers, circle: Array | None = None) -> Masses:
        profiles, (depths, fills, water, pond, load) = self.profiles, self._looked_up
        crack = None
        if profiles.crack is not None:
            ends = thickness[[0, -1]]
            crack = HeadCrack(ends.max(axis=0) > CONTACT, profiles.crack[1].take(self.ends) * ends)
        bedding = []
        if profiles.beds is not None:
            dip, cohesion, friction = np.nan_to_num(beds := profiles.beds.take(self.middles, 1))
            bedded = profiles.ground.bedded
            bedding = [
                WeakPlanes(~np.isnan(beds[0]), dip, cohesion, friction, Bedding.spread, bedded)
            ]
        # Levels count from the first edge, for the sake of float32.
        datum = self.ground[0]
        masses = Masses(
            surfaces=Surfaces(self.x, self.ground - datum - thickness, circle),
            ground=self.ground - datum,
            thickness=thickness,
            height=np.maximum(slice_mean(thickness) + bulge, 0),
            depths=depths,
            materials=profiles.ground.materials,
            fills=fills,
            head=None if water is None else thickness - water,
            pond=pond,
            surcharge=load,
            crack=crack,
            supports=self._supports(datum),
            bedding=bedding,
            width=profiles.ground.slide_width,
            datum=datum,
        )
        situation = profiles.ground.situation
        return masses if situation is None else self._situated(masses, situation)

    def _situated(self, masses: Masses, situation: Situation) -> Masses:
        profiles, thickness, lowered = self.profiles, masses.thickness, None
        if profiles.lowered_depth is not None:
            pond = None if profiles.lowered_pond is None else self.at(profiles.lowered_pond)
            lowered = Drawdown(thickness - self.at(profiles.lowered_depth), pond)
        if situation.partial_factors and isinstance(masses.surcharge, np.ndarray):
            permanent = 0.0 if profiles.permanent is None else self._on_slices(profiles.permanent)
            variable = _separate_loads(masses.surcharge - permanent, np.diff(self.x, axis=0))
            masses = replace(masses, surcharge=permanent, variable_loads=variable)
        return replace(
            masses,
            partial_factors=situation.partial_factors,
            reinforcement=self._ties,
            phreatic=situation.phreatic,
            own_heads={i: thickness - self.at(depth) for i, depth in profiles.aquifers.items()},
            drawdown=lowered,
        )

    @functools.cached_property
    def _ties(self) -> list[Tie]:
        """Those that some trial might cut."""
        start, ties = self.trials[START] * self.profiles.lattice.level.step, []
        rows = self.trials[ROW].astype(np.intp)
        for tie in self.profiles.ties:
            x, z, run, rise = (np.take(values, rows) for values in tie[:4])
            x = x - start
            if ((np.maximum(x, x + run) > 0) & (np.minimum(x, x + run) < self.x[-1])).any():
                grip = tie.grip if tie.grip is None or tie.grip.ndim == 1 else tie.grip[:, rows]
                ties.append(tie._replace(x=x, z=z - self.ground[0], run=run, rise=rise, grip=grip))
        return ties

    def _on_slices(self, integral: Array) -> Array:
        return np.diff(self.at(integral), axis=0).astype(np.float32)

    def _supports(self, datum: Array) -> list[Restraint]:
        start, supports = self.trials[START] * self.profiles.lattice.level.step, []
        for table in self.profiles.supports:
            x, force, bottom, *more = table.take(self.trials[ROW].astype(np.intp), 1)
            if (force * ((x >= start) & (x < start + self.x[-1]))).any():
                supports.append(Restraint(x - start, force, bottom - datum, *more))
        return supports


def _separate_loads(force: Array, width: Array) -> list[Surcharge]:
    """The first run of loaded slices, the second, and the rest, which each count or not."""
    loaded = force > _LEAST_PRESSURE * width
    run = np.minimum(np.cumsum(np.diff(loaded, axis=0, prepend=False) & loaded, axis=0), 3)
    return [Surcharge(force * (loaded & (run == number))) for number in range(1, run.max() + 1)]


def _arcs(
    profiles: Profiles, family: Family, min_depth: float, trials: Array, shapes: Array
) -> Iterator[tuple[Masses, Array]]:
    """The arcs of `stability.trials.TrialSpace`, with the bend taken as a sagitta."""
    shares = edge_spacing(ARC_SLICES).astype(np.float32)
    edges = _Edges(profiles, trials, shares)
    run, ground = edges.x[-1], edges.ground - edges.ground[0]
    first = -edges.crack[0]
    rise = ground[-1] - edges.crack[1] - first
    # How far the chord lies above the ground.
    hollow = first + rise * shares - ground
    spread, tilt = (run * run + rise * rise) * (shares * (1 - shares)), rise * (2 * shares - 1)

    def cotangent(depth: Numbers) -> Array:
        """Of the half angle of the arc through the ends and this depth, times the run."""
        below = np.maximum(hollow[1:-1] + depth, 1e-6)
        return spread[1:-1] / below + tilt[1:-1] - below

    buried = np.minimum(cotangent(2 * CONTACT).min(axis=0), cotangent(min_depth).max(axis=0))
    steepest = np.abs(rise) + 0.02 * run
    if _has_floor(profiles, family):
        floor = edges.at(profiles.floors[family.floor])[1:-1]
        steepest = np.maximum(steepest, cotangent(floor).max(axis=0))
    low, high = (run / (cot + np.sqrt(cot * cot + run * run)) for cot in (buried, steepest))
    low = np.maximum(low, FLATTEST)
    possible, low = low <= high, np.minimum(low, high)
    for bend in shapes[0]:
        sagitta = low + (high - low) * bend * bend
        offset = (1 - sagitta * sagitta) / (4 * sagitta)
        lean = offset * run - 0.5 * tilt
        thickness = np.sqrt(lean * lean + spread) - lean - hollow
        thickness[[0, -1]] = edges.crack
        xc, zc = 0.5 * run - offset * rise, 0.5 * rise + offset * run
        circle = np.array([xc, zc + first, np.sqrt(xc * xc + zc * zc)])
        yield edges.masses(thickness, edges.bulge, circle), possible


def _flat_masses(
    profiles: Profiles, family: Family, min_depth: float, trials: Array, shapes: Array, thin: bool
) -> Iterator[tuple[Masses, Array]]:
    """The masses of `stability.blocks`."""
    floor = profiles.floors[family.floor]
    wedge, between = (1, THIN_SLICES) if thin else (WEDGE_SLICES, FLOOR_SLICES)
    ends = _Edges(profiles, trials, np.array([[0], [1]], np.float32))
    head_first, depth = ends.ground[0] >= ends.ground[1], np.maximum(ends.at(floor), 0)
    for shape in shapes.swapaxes(0, 1):
        shares = block_edges(ends.x[1], depth, head_first, shape, wedge, between)
        edges = _Edges(profiles, trials, shares)
        cracks, below = np.minimum(edges.crack, depth), edges.at(floor)
        thickness = block_thickness(edges.x, edges.ground, below, cracks, wedge)
        resting, deepest = thickness[wedge:-wedge], thickness.max(axis=0)
        possible = deepest >= 0.99 * min_depth
        if family.floor:
            even = resting.min(axis=0) >= np.maximum(EVEN_SHARE * deepest, THINNEST_SLAB)
            taper = np.abs(resting[-1] - resting[0])
            possible |= even & (taper <= MOST_TAPER * (edges.x[-1 - wedge] - edges.x[wedge]))
        possible &= thickness[1:-1].min(axis=0) > 0
        bulge: Numbers = 0.0
        if not thin:
            # Simpson's rule, on the ground over the wedges and on the floor's depth between them.
            middles = _Edges(profiles, trials, slice_mean(shares))
            excess = middles.ground - slice_mean(edges.ground)
            excess[wedge:-wedge] = (middles.at(floor) - slice_mean(below))[wedge:-wedge]
            bulge = excess * np.float32(2 / 3)
        masses = edges.masses(thickness, bulge)
        yield masses, possible & can_slide(edges.x, masses.surfaces.z, thickness, head_first, wedge)


def _slabs_on_bedding(
    profiles: Profiles, family: Family, min_depth: float, trials: Array, shapes: Array
) -> Iterator[tuple[Masses, Array]]:
    """A plane from where the bedding comes out of the ground, up to a vertical crack."""
    shares = np.linspace(0, 1, ARC_SLICES + 1, dtype=np.float32)[:, None]
    edges = _Edges(profiles, trials, shares)
    toe = (edges.ground[-1] < edges.ground[0]).astype(np.intp), np.arange(trials.shape[1])
    dip = (
        np.zeros(len(toe[0]), np.float32)
        if profiles.beds is None
        else profiles.beds[0].take(edges.ends[toe])
    )
    rise = np.tan(np.radians(dip)) * (edges.x[[0, -1]][toe] - edges.x)
    thickness = edges.ground - edges.ground[[0, -1]][toe] - rise
    deepest = thickness.max(axis=0)
    possible = (
        (rise.max(axis=0) > 0) & (thickness[1:-1].min(axis=0) > 0) & (thickness.min(axis=0) >= 0)
    )
    possible &= (deepest >= max(min_depth, 0.01)) & (deepest <= profiles.floors[0, 0])
    for _ in shapes[0]:
        yield edges.masses(np.where(possible, thickness, 0), edges.bulge), possible
