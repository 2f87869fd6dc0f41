"""The pressure of the water in the pores, and the suction, at the base of each slice."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .masses import Masses
from .places import positive_mean, slice_mean
from .strength_models import Suction


class Pores(NamedTuple):
    """In kPa. Neither is negative."""

    pressure: Numbers = 0.0
    suction: Numbers = 0.0


class PoreWater(NamedTuple):
    """After the drawdown, if there is one."""

    common: Pores
    # By the index of each material that has other water than the rest.
    own: dict[int, Pores]

    def in_layer(self, fill: Numbers) -> Pores:
        if not np.ndim(fill):
            return self.own.get(int(fill), self.common)
        pores = self.common
        for index, own in self.own.items():
            pores = Pores(*(np.where(fill == index, *pair) for pair in zip(own, pores)))
        return pores


def pore_water(masses: Masses, wet: Array | None) -> PoreWater:
    """`wet` is the mean of the positive part of `masses.head` over each slice."""
    if masses.pore_head is not None:
        before = _under(masses, masses.pore_head)
    else:
        before = _under(masses, masses.head, masses.phreatic, wet)
    own = {index: _under(masses, head) for index, head in masses.own_heads.items()}
    if masses.drawdown is None:
        return PoreWater(before, own)

    ponds = (masses.drawdown.pond, masses.pond)
    now, then = (0.0 if pond is None else positive_mean(pond) for pond in ponds)
    for index, material in enumerate(masses.materials):
        if material.b_bar is not None:
            pores = own.get(index, before)
            pressure = pores.pressure + material.b_bar * masses.water_unit_weight * (now - then)
            own[index] = Pores(np.maximum(pressure, 0.0), pores.suction - np.minimum(pressure, 0.0))
    return PoreWater(_under(masses, masses.drawdown.head, masses.phreatic), own)


def _under(
    masses: Masses, head: Array | None, phreatic: bool = False, wet: Array | None = None
) -> Pores:
    """From a head at the edges, which is negative above its line."""
    if head is None:
        return Pores()
    wet = positive_mean(head) if wet is None else wet
    pressure = masses.water_unit_weight * wet
    if phreatic:
        gradient = np.diff(head + masses.surfaces.z, axis=0) / np.diff(masses.surfaces.x, axis=0)
        pressure = pressure / (1 + gradient * gradient)
    if not any(isinstance(model, Suction) for m in masses.materials for model in m.models):
        return Pores(pressure)
    return Pores(pressure, masses.water_unit_weight * np.maximum(wet - slice_mean(head), 0.0))
