"""What strength models and the caps of envelopes make of the strength under each column."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .material import Material
from .strength_models import Base, envelope_chord

# From sin α and σ′ at each base to its cohesion, kPa, and tan φ.
Envelope = Callable[[Array, Array], tuple[Array, Array]]


class LayerAtBase(NamedTuple):
    """Arrays are (columns,)."""

    fill: Array
    # The share of each base that lies below the layer's top, and how far below, m.
    share: Array
    depth: Array


class Situated(NamedTuple):
    """As in `Base`, for each column."""

    level: Array
    consolidation: Array
    suction: Array
    # An estimate of σ′, at which the caps of envelopes are taken, as they are in a section.
    normal: Array


def envelope_under(
    materials: Sequence[Material],
    layers: Sequence[LayerAtBase],
    situated: Situated,
    cohesion: Array,
    tan_friction: Array,
) -> Envelope:
    """`cohesion` and `tan_friction` are what the bases would have without models and caps."""
    parts = []
    for layer, beneath in zip(layers, [*(each.share for each in layers[1:]), 0.0]):
        within = layer.share - beneath
        for index in np.unique(layer.fill[within != 0]).tolist():
            if materials[index].models or materials[index].envelope:
                own = np.flatnonzero((layer.fill == index) & (within != 0))
                level, consolidation, suction, estimate = (values[own] for values in situated)
                base = Base(level, layer.depth[own], 0 * level, consolidation, estimate, suction, 0)
                parts.append((materials[index], own, within[own], base))

    def at(sin: Array, normal: Array) -> tuple[Array, Array]:
        found = cohesion.copy(), tan_friction.copy()
        for material, own, share, base in parts:
            plain = material.cohesion, np.tan(np.radians(material.friction))
            here, changed = base._replace(sin=sin[own], normal=normal[own]), plain
            for model in material.models:
                changed = model.at(here, *changed)
            if material.envelope:
                cap = envelope_chord(material.envelope, base.normal)
                lower = cap[0] + cap[1] * base.normal < changed[0] + changed[1] * base.normal
                changed = np.where(lower, cap[0], changed[0]), np.where(lower, cap[1], changed[1])
            for values, new, old in zip(found, changed, plain):
                values[own] += share * (new - old)
        return found

    return at
