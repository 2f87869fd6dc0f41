"""Water that presses on a mass from outside: ponded on the ground, or standing in a crack."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .masses import Masses
from .places import positive_mean, slice_mean
from .section import CONTACT


class Forces(NamedTuple):
    """On each slice. A push is towards greater x; its moment is about the middle of the base."""

    weight: Numbers
    push: Numbers
    moment: Numbers
    # The push that the piezometric line alone would give.
    hydrostatic: Numbers


NO_FORCES = Forces(0.0, 0.0, 0.0, 0.0)


def pond_forces(masses: Masses, width: Array) -> Forces:
    pond, unit_weight = masses.pond, masses.water_unit_weight
    if pond is None:
        return NO_FORCES
    base = slice_mean(masses.surfaces.z)
    shore = np.minimum(pond, 0.0) + masses.ground
    # Soil and water use one mean level of the ground, so that still water balances exactly.
    drowned = (pond[1:] > 0) & (pond[:-1] > 0)
    depth = positive_mean(pond) + drowned * (slice_mean(masses.ground) - base - masses.height)
    push = unit_weight * slice_mean(np.maximum(pond, 0.0)) * (shore[1:] - shore[:-1])
    return Forces(unit_weight * depth * width, push, push * (slice_mean(shore) - base), push)


def face_forces(masses: Masses, rise: Array) -> Forces:
    """On the vertical faces of ends that lie below the ground."""
    head, pond, crack = masses.head, masses.pond, masses.crack
    ends = slice(None, None, len(rise))
    thickness = masses.thickness[ends]
    if (head is None and crack is None) or thickness.max(initial=0.0) <= CONTACT:
        return NO_FORCES
    faces = np.where(thickness > CONTACT, thickness, 0.0)
    actual = hydrostatic = np.zeros_like(faces) if head is None else np.maximum(head[ends], 0.0)
    if crack is not None:
        actual = np.where(np.isnan(crack.water), hydrostatic, crack.water)
        if pond is not None:
            actual = np.where(pond[ends] > 0, faces + pond[ends], actual)

    def on_end_slices(depth: Array, power: int) -> Array:
        """With power 1 the push, and with 2 its moment about the foot of the face."""
        wetted = np.minimum(depth, faces)
        total = masses.water_unit_weight * wetted**power * (depth / power - wetted / (power + 1))
        spread = np.zeros_like(rise)
        spread[0] += total[0]
        spread[-1] -= total[1]
        return spread

    push, moment = on_end_slices(actual, 1), on_end_slices(actual, 2)
    moment[0] -= push[0] * rise[0] / 2
    moment[-1] += push[-1] * rise[-1] / 2
    return Forces(0.0, push, moment, on_end_slices(hydrostatic, 1))
