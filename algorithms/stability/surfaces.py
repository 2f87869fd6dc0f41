"""Slip surfaces as chains of chords, many at a time, and those that a user gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .places import Places
from .section import CONTACT, Section

SLICES = 50
# How far a given surface may stray above the ground or below the base, as a share of its length:
# published coordinates are rounded.
_SLACK = 0.003


@dataclass(frozen=True, eq=False)
class Surfaces:
    """Slice edges from left to right, shaped (edges, trials).

    An end that lies below the ground rises to it as a vertical face with no strength.
    """

    x: Array
    z: Array
    # (3, trials): the centre's x and z and the radius, if the surfaces are circles.
    circle: Array | None = None
    # The edges' places in the section that they were made for, to save looking them up again.
    places: Places | None = None

    def __len__(self) -> int:
        return int(self.x.shape[1])

    def select(self, trials: Array | Sequence[int]) -> Surfaces:
        """By indices or by a mask."""
        index = np.asarray(trials)
        index = np.flatnonzero(index) if index.dtype == bool else index.astype(np.intp)
        # Unlike indexing, `take` keeps the trials contiguous, on which the solvers' speed rests.
        circle = None if self.circle is None else self.circle.take(index, 1)
        places = self.places and Places(*(part.take(index, 1) for part in self.places))
        return Surfaces(self.x.take(index, 1), self.z.take(index, 1), circle, places)


def given_circle(
    section: Section, xc: float, zc: float, radius: float, near: Sequence[float] | None = None
) -> Surfaces:
    """The mass that the circle's lower half cuts from the section. See `circle_ends`."""

    def level(x: Array) -> Array:
        return lower_half(x, xc, zc, radius)

    ends = np.array(circle_ends(section, xc, zc, radius, near))
    angles = np.arcsin(np.clip((ends - xc) / radius, -1, 1))
    x = xc + radius * np.sin(np.linspace(angles[0], angles[1], SLICES + 1))
    x[[0, -1]] = ends
    x = _with_breaks(section, x, level)
    z = _above_base(section, x, level(x))
    return Surfaces(x[:, None], z[:, None], np.array([[xc], [zc], [radius]], float))


def circle_ends(
    section: Section, xc: float, zc: float, radius: float, near: Sequence[float] | None = None
) -> tuple[float, float]:
    """Of the mass whose ends are nearest to `near`, or else of that which gravity drives most."""

    def depth(x: Array) -> Array:
        return section.ground_at(x) - lower_half(x, xc, zc, radius)

    cuts, feet = _circle_crossings(section.x, section.ground, xc, zc, radius), np.empty(0)
    crack = 0.0 if section.crack is None else section.crack.depth
    if crack > 0:
        feet = _circle_crossings(section.x, section.ground - crack, xc, zc, radius)
        # The circle need not reach the ground beyond the crack.
        last = np.clip([xc - radius, xc + radius], section.x[0], section.x[-1])
        cuts = np.union1d(cuts, last[(depth(last) > 0) & (depth(last) < crack)])
    masses = np.array([cuts[:-1], cuts[1:]])
    if near is not None and len(meets := np.union1d(cuts, feet)):
        masses = meets[np.abs(meets - np.reshape(near, (2, 1))).argmin(axis=1), None]
    widths, falls = masses[1] - masses[0], np.abs(np.subtract(*section.ground_at(masses)))
    drives = depth(masses.mean(axis=0)) * (falls + 1e-3 * widths)
    if drives.max(initial=0.0) <= 0:
        raise InputError(
            "The circle at ({x:g}, {z:g}) with radius {radius:g} does not enter and leave the "
            "ground below its centre and within the section. Move it, or lengthen the ground line.",
            x=xc,
            z=zc,
            radius=radius,
        )
    left, right = masses[:, drives.argmax()]
    if crack > 0 and left not in feet and right not in feet:
        return _cracked(section, left, right, feet[(feet > left) & (feet < right)])
    return left, right


def given_polyline(section: Section, points: Array, open_ends: bool = False) -> Surfaces:
    """The part of the polyline that lies in the ground. Its ends must reach the surface.

    The upper one may stop at the foot of the tension crack. With `open_ends` either may stop
    anywhere, and the section's tension crack is not applied.
    """
    px, pz = np.asarray(points, float).T
    if px[0] > px[-1]:
        px, pz = px[::-1], pz[::-1]
    if len(px) < 2 or (np.diff(px) <= 0).any():
        raise InputError(
            "The slip polyline doubles back or has a vertical part. Its x must increase from point "
            "to point; for a vertical head, give a tension crack."
        )
    slack = _SLACK * (px[-1] - px[0])
    if px[0] < section.x[0] - slack or px[-1] > section.x[-1] + slack:
        raise InputError("The slip polyline runs past the ends of the ground line. Shorten it.")
    px = px if open_ends else _through_walls(section, px, pz, slack)
    x = np.union1d(px, section.x[(section.x > px[0]) & (section.x < px[-1])])
    depth = section.ground_at(x) - np.interp(x, px, pz)
    left, right = (px[0], px[-1]) if open_ends else _buried_part(section, x, depth, slack)
    inner = px[(px > left) & (px < right)]
    x = merged_edges(np.array([left, *inner, right]), np.linspace(left, right, SLICES + 1))
    x = _with_breaks(section, x, lambda at: np.interp(at, px, pz))
    z = np.minimum(np.interp(x, px, pz), section.ground_at(x))
    return Surfaces(x[:, None], _above_base(section, x, z)[:, None])


def _through_walls(section: Section, px: Array, pz: Array, slack: float) -> Array:
    """`px`, with an end that lies on a vertical step of the ground moved just out of it."""
    ends, px = [0, -1], px.copy()
    outside = px[ends] + [-CONTACT, CONTACT]
    here, there = section.ground_at(np.array([px[ends], outside])) - pz[ends]
    px[ends] = np.where((here > there + 10 * CONTACT) & (there <= slack), outside, px[ends])
    return px


def _buried_part(section: Section, x: Array, depth: Array, slack: float) -> tuple[float, float]:
    crack = 0.0 if section.crack is None else section.crack.depth
    lower, upper = depth[[0, -1]][:: -1 if np.subtract(*section.ground_at(x[[0, -1]])) >= 0 else 1]
    at_foot = abs(upper - crack) < min(slack, crack / 2)
    if lower > slack or upper > crack + slack:
        raise InputError(
            "The slip polyline ends {depth:.2f} m below the ground. Extend it to the surface.",
            depth=max(lower, upper),
        )
    buried = np.flatnonzero(depth > 1e-9)
    if not len(buried) or depth[buried[0] : buried[-1]].min(initial=0) < -slack:
        raise InputError("The slip polyline passes through the air. Keep it below the ground.")
    ends = roots(x, depth - 1e-9)
    left = x[0] if depth[0] > 1e-9 else ends[0]
    right = x[-1] if depth[-1] > 1e-9 else ends[-1]
    if crack > 0 and not at_foot:
        return _cracked(section, left, right, roots(x, depth - crack))
    return left, right


def _cracked(section: Section, left: float, right: float, feet: Array) -> tuple[float, float]:
    if not len(feet):
        raise InputError(
            "The slip surface is nowhere as deep as the tension crack. Deepen it, or make the "
            "crack shallower."
        )
    at_left, at_right = section.ground_at(np.array([left, right]))
    return (feet[0], right) if at_left >= at_right else (left, feet[-1])


def _above_base(section: Section, x: Array, z: Array) -> Array:
    if section.base_z is None:
        return z
    if z.min() < section.base_z - _SLACK * (x[-1] - x[0]):
        raise InputError(
            "The slip surface reaches {level:g}, below the rigid base at {base:g}. Raise it, or "
            "lower base_z.",
            level=z.min(),
            base=section.base_z,
        )
    return np.maximum(z, section.base_z)


def _with_breaks(section: Section, x: Array, level: Callable[[Array], Array]) -> Array:
    """`x` with an edge wherever the ground, a load or the material at the base changes."""
    loads = [edge for load in section.loads for edge in (load.x0, load.x1)]
    x = merged_edges(x, np.concatenate([section.x, loads]))
    for top in section.tops[1:]:
        x = merged_edges(x, roots(x, np.interp(x, section.x, top) - level(x)))
    return x


def merged_edges(edges: Array, more: Array) -> Array:
    """`edges` with those of `more` that fall between them and make no sliver."""
    gap = 1e-5 * (edges[-1] - edges[0])
    more = np.unique(more[(more > edges[0]) & (more < edges[-1])])
    after = np.searchsorted(edges, more)
    clear = np.minimum(edges[after] - more, more - edges[after - 1]) > gap
    return np.union1d(edges, more[clear & (np.diff(more, prepend=-np.inf) > gap)])


def roots(x: Array, y: Array) -> Array:
    """Where y, straight between the points x, changes its sign."""
    at = np.flatnonzero((y[:-1] > 0) != (y[1:] > 0))
    return x[at] + (x[at + 1] - x[at]) * y[at] / (y[at] - y[at + 1])


def _circle_crossings(x: Array, z: Array, xc: float, zc: float, radius: float) -> Array:
    """Where a line meets the lower half of a circle, from left to right."""
    dx, dz, ox, oz = np.diff(x), np.diff(z), x[:-1] - xc, z[:-1] - zc
    a, b = dx**2 + dz**2, dx * ox + dz * oz
    square = b**2 - a * (ox**2 + oz**2 - radius**2)
    t = (-b + np.array([[-1], [1]]) * np.sqrt(np.maximum(square, 0))) / a
    met = (square > 0) & (t >= -1e-9) & (t <= 1 + 1e-9) & (oz + t * dz <= 1e-6 * radius)
    # A circle through a toe ends there, whichever way its figures were rounded.
    touched = (np.abs(np.hypot(x - xc, z - zc) - radius) < CONTACT) & (z <= zc)
    crossed = (x[:-1] + t * dx)[met]
    return np.union1d(crossed, [at for at in x[touched] if not (abs(crossed - at) < 1e-9).any()])


def lower_half(x: Array, xc: float, zc: float, radius: float) -> Array:
    return zc - np.sqrt(np.maximum(radius**2 - (x - xc) ** 2, 0))
