"""Water that presses on a mass from outside: ponded on the ground, or standing in a crack."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .material import WATER_UNIT_WEIGHT
from .places import Places, positive_mean, slice_mean
from .section import CONTACT, Section


class Forces(NamedTuple):
    """On each slice. A push is towards greater x; its moment is about the middle of the base."""

    weight: Numbers
    push: Numbers
    moment: Numbers
    # The push that the piezometric line alone would give.
    hydrostatic: Numbers


NO_FORCES = Forces(0.0, 0.0, 0.0, 0.0)


def pond_forces(
    section: Section, places: Places, pond: Array, width: Array, base: Array, height: Array
) -> Forces:
    unit_weight = _unit_weight(section)
    shore = np.minimum(pond, 0.0) + places.ground
    # Soil and water use one mean level of the ground, so that still water balances exactly.
    drowned = (pond[1:] > 0) & (pond[:-1] > 0)
    depth = positive_mean(pond) + drowned * (slice_mean(places.ground) - base - height)
    push = unit_weight * slice_mean(np.maximum(pond, 0.0)) * (shore[1:] - shore[:-1])
    return Forces(unit_weight * depth * width, push, push * (slice_mean(shore) - base), push)


def face_forces(
    section: Section,
    x: Array,
    thickness: Array,
    head: Array | None,
    pond: Array | None,
    rise: Array,
) -> Forces:
    """On the vertical faces of ends that lie below the ground. `thickness` is at the edges."""
    ends = slice(None, None, len(thickness) - 1)
    cracked = section.crack is not None and section.crack.depth > 0
    if (head is None and not cracked) or thickness[ends].max(initial=0.0) <= CONTACT:
        return NO_FORCES
    faces = np.where(thickness[ends] > CONTACT, thickness[ends], 0.0)
    actual = hydrostatic = np.zeros_like(faces) if head is None else np.maximum(head[ends], 0.0)
    if section.crack is not None and cracked:
        actual = np.where(section.crack.is_dry(x[ends]), hydrostatic, section.crack.water_depth)
        if pond is not None:
            actual = np.where(pond[ends] > 0, faces + pond[ends], actual)

    def on_end_slices(depth: Array, power: int) -> Array:
        """With power 1 the push, and with 2 its moment about the foot of the face."""
        wetted = np.minimum(depth, faces)
        total = _unit_weight(section) * wetted**power * (depth / power - wetted / (power + 1))
        spread = np.zeros(rise.shape)
        spread[0] += total[0]
        spread[-1] -= total[1]
        return spread

    push, moment = on_end_slices(actual, 1), on_end_slices(actual, 2)
    moment[0] -= push[0] * rise[0] / 2
    moment[-1] += push[-1] * rise[-1] / 2
    return Forces(0.0, push, moment, on_end_slices(hydrostatic, 1))


def _unit_weight(section: Section) -> float:
    return WATER_UNIT_WEIGHT if section.water is None else section.water.unit_weight
