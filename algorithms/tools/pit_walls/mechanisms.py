"""The factor of safety by the VNIMI constructions, in a section whose rock lies at greater x.

The surfaces depend on the reduced strengths, so construction and solution are iterated.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...stability.findings import FOS_CAP, Slip
from ...stability.force_polygon import drawn_polygon
from ...stability.rock import tension_crack_depth
from ...stability.section import Section
from ...stability.simplified import ordinary
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from . import constructions
from .constructions import Contact, Outline, Trials
from .rules import ALONG_BEDS

_SLICES_PER_BLOCK = 3
_ROUNDS = 6
_CONVERGED = 0.01
_NEARLY_CRITICAL = 1.02
# Only a slice base this close to the dip has the contact's strength, degrees.
_SPREAD = 0.2
# The share of a slope's height that a crack may take while the factor is still a guess.
_DEEPEST_CRACK = 0.9
# A mass can be pushed up a weak contact that dips into the wall less steeply than this, degrees.
_STEEPEST_INWARD = -25.0


class Slope(NamedTuple):
    """A bench, a group of benches or a wall, by the x of its ends."""

    toe: float
    crest: float


@dataclass(frozen=True, eq=False)
class Mechanism:
    mode: str
    slip: Slip
    # The rearmost head of any surface that fails or is nearly critical, as the minimum is flat.
    head: float
    # From a construction, not from a search.
    drawn: bool = False


class _Ground(NamedTuple):
    """Means along a likely slip surface, shaped (slopes, 1), and a first guess at the factor."""

    cohesion: Array
    tan_friction: Array
    unit_weight: Array
    factor: Array


def with_exact_bedding(section: Section) -> Section:
    return replace(section, bedding=tuple(replace(b, spread=_SPREAD) for b in section.bedding))


def worst_mechanisms(
    section: Section,
    slopes: Sequence[Slope],
    counts: Callable[[Array, Array], Array] | None = None,
) -> list[Mechanism | None]:
    """For each slope the lowest of all the failure modes that apply; None if none solves.

    `counts` tells by the x of their ends which masses are of interest.
    """
    cracked = with_exact_bedding(section)
    section = replace(cracked, crack=None)
    toes, crests = _ends(section, slopes)
    ground = _mean_ground(section, toes, crests)
    factor, rows = ground.factor, np.arange(len(slopes))
    for _ in range(_ROUNDS):
        drawn = list(_drawn(section, toes, crests, ground, factor))
        names = [name for name, trials in drawn for _ in range(trials.nodes.shape[2])]
        trials = Trials(*(np.concatenate(p, axis=2) for p in zip(*(t for _, t in drawn))))
        nodes = trials.nodes + toes
        if counts is not None:
            nodes = np.where(counts(nodes[-1].real, nodes[0].real), nodes, np.nan)
        surfaces, sides, factors = _solved(cracked, trials._replace(nodes=nodes))
        best = factors.argmin(axis=1)
        found = factors[rows, best][:, None]
        guess = np.where(np.isfinite(found), np.clip(found, 0.2, 3 * FOS_CAP), factor)
        if (np.abs(guess / factor - 1) < _CONVERGED).all():
            break
        factor = guess
    bad = factors <= np.maximum(_NEARLY_CRITICAL * found, 1.0)
    heads = np.where(bad, nodes[0].real, -np.inf).max(axis=1)

    def mechanism(row: int, column: int) -> Mechanism:
        at, fos = row * len(names) + column, float(found[row, 0])
        slip = Slip(
            surfaces.select([at]), fos, "force_polygon", kh=section.kh, sides=sides[..., at]
        )
        return Mechanism(names[column], slip, float(heads[row]), drawn=True)

    return [mechanism(i, at) if np.isfinite(found[i, 0]) else None for i, at in enumerate(best)]


def formula_wedge(section: Section, slope: Slope, factor: float) -> float:
    """The width of the failure wedge by the construction for isotropic ground, m."""
    toes, crests = _ends(section, [slope])
    outline = _outline(crests - toes, _mean_ground(section, toes, crests), np.array([[factor]]))
    return max(float(constructions.wedge_width(outline)[0, 0]), 0.0)


def _ends(section: Section, slopes: Sequence[Slope]) -> Array:
    x = np.transpose(slopes)[..., None]
    return x + 1j * section.ground_at(x)


def _mean_ground(section: Section, toes: Array, crests: Array) -> _Ground:
    """Cohesion is weighted by length, and friction by load. Formulas 6.8 and 6.9."""
    share = np.linspace(0, 1, 17)[:, None]
    head = np.minimum(crests.real + 0.2 * (crests - toes).imag, section.x[-1])
    x = toes.real.T + (head - toes.real).T * share
    z = np.minimum(toes.imag.T + (crests - toes).imag.T * share**2, section.ground_at(x) - 0.01)
    s = cut(section, Surfaces(x, z))
    pressed = s.weight * s.cos + 1e-12
    return _Ground(
        ((s.cohesion * s.length).sum(axis=0) / s.length.sum(axis=0))[:, None],
        ((s.tan_friction * pressed).sum(axis=0) / pressed.sum(axis=0))[:, None],
        (s.weight.sum(axis=0) / (s.height * s.width + 1e-12).sum(axis=0) + 1e-9)[:, None],
        np.clip(np.nan_to_num(ordinary(s), nan=1.0), 0.2, 3 * FOS_CAP)[:, None],
    )


def _outline(crest: Array, ground: _Ground, factor: Array) -> Outline:
    friction = np.arctan(ground.tan_friction / factor)
    crack = tension_crack_depth(ground.cohesion / factor, np.degrees(friction), ground.unit_weight)
    crack = np.minimum(crack, _DEEPEST_CRACK * crest.imag)
    return Outline(crest, crack, friction, ground.unit_weight)


def _drawn(
    section: Section, toes: Array, crests: Array, ground: _Ground, factor: Array
) -> Iterator[tuple[str, Trials]]:
    """Trials that do not suit a slope have no nodes there."""
    outline = _outline(crests - toes, ground, factor)
    yield "isotropic", constructions.isotropic(outline)
    angle = np.degrees(outline.angle)
    for beds in section.bedding:
        dip, friction = -beds.dip, np.arctan(np.tan(np.radians(beds.friction)) / factor)
        contact = Contact(np.radians(dip), beds.cohesion / factor, friction)
        near = (beds.x1 > toes.real) & (beds.x0 < crests.real + outline.height)
        drawn = []
        if (suits := near & (dip > 1) & (dip < angle)).any():
            shift = _outcrops(section, toes, crests, dip) - toes
            trials = constructions.plane(replace(outline, crest=outline.crest - shift), contact)
            drawn.append(("plane", trials._replace(nodes=trials.nodes + shift), suits))
        if (suits := near & (dip >= angle - 5 * ALONG_BEDS) & (dip < 85)).any():
            drawn.append(("steep", constructions.steep(outline, contact), suits))
        if (suits := near & (dip > _STEEPEST_INWARD) & (dip < angle)).any():
            drawn.append(("flat", constructions.flat(outline, contact), suits))
        for name, trials, suits in drawn:
            yield name, trials._replace(nodes=np.where(suits, trials.nodes, np.nan))


def _outcrops(section: Section, toes: Array, crests: Array, dip: float) -> Array:
    """Where the deepest plane of that dip daylights: beside the toe, if a DEM has rounded it."""
    share = np.arange(-15, 29) / 40
    x = np.maximum(toes.real + (crests - toes).real * share * np.abs(share), section.x[0])
    points = x + 1j * section.ground_at(x)
    deepest = (points * np.exp(-1j * np.radians(dip))).imag.argmin(axis=1)
    return np.take_along_axis(points, deepest[:, None], axis=1)


def _solved(section: Section, trials: Trials) -> tuple[Surfaces, Array, Array]:
    """All the surfaces, their sides, and their factors by slope and trial, or else infinity."""
    nodes, angles, cracks = (part.reshape(len(part), -1) for part in trials)
    sides = np.array([angles, cracks])
    shares = (np.arange(_SLICES_PER_BLOCK) / _SLICES_PER_BLOCK)[:, None]
    edges = nodes[:-1, None] + np.diff(nodes, axis=0)[:, None] * shares
    edges = np.vstack([edges.reshape(-1, nodes.shape[1]), nodes[-1:]])[::-1]
    x, z = edges.real.copy(), edges.imag.copy()
    ground = section.ground_at(x)
    # An exit beyond the toe is drawn for a level floor.
    z[0] = ground[0]
    possible = (np.diff(x, axis=0) > 1e-4).all(axis=0) & (z <= ground + 1e-3).all(axis=0)
    possible &= (x[0] >= section.x[0]) & (x[-1] <= section.x[-1])
    if section.base_z is not None:
        possible &= z.min(axis=0) >= section.base_z
    surfaces, factors = Surfaces(x, z), np.full(len(possible), np.inf)
    if possible.any():
        found = drawn_polygon(section, surfaces.select(possible), sides[..., possible])
        factors[possible] = np.where(np.isnan(found), np.inf, found)
    return surfaces, sides, factors.reshape(trials.nodes.shape[1:])
