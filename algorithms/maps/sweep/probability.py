"""The probability of failure of the masses that govern when the ground is weaker than its mean."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...stability.material import Material
from ...stability.reliability import mean_properties, sampled_properties
from ..criteria import Criteria
from .profiles import Profiles
from .search import Search
from .shapes import LEAST_USE, USE

# Masses are sought with strengths this many standard deviations below their means, where those
# that fail most often are the worst.
_PESSIMISM = 1.5
_WITHIN = 1.1
_VALUES_AT_ONCE = 1 << 20


def weakened(material: Material) -> Material:
    return replace(
        material,
        cohesion=max(material.cohesion - _PESSIMISM * material.cohesion_sd, 0.0),
        friction=max(material.friction - _PESSIMISM * material.friction_sd, 0.0),
    )


def failure_probability(
    profiles: Profiles, search: Search, to_beat: Array, criteria: Criteria
) -> Array:
    """At each node, the highest of the masses that contain it, on the samples of the sections.

    A factor is taken as linear in each cohesion, each tan φ and the reciprocal of each unit weight.
    """
    trials, materials = search.leaders(to_beat, _WITHIN), profiles.ground.materials
    means = mean_properties(materials)
    samples = sampled_properties(materials, criteria.samples, criteria.seed)

    def factors(table: Array) -> Array:
        loading = replace(search.loading, properties=table.astype(np.float32))
        use = search.solved(profiles, trials, loading)[0]
        return np.where(use > 0, 1 / np.maximum(use, LEAST_USE), np.nan)

    plain = factors(means)
    gains, changes = [], []
    for row, index in zip(*np.nonzero(np.ptp(samples, axis=2))):
        drawn, table = samples[row, index], means.copy()
        table[row, index] = np.quantile(drawn, 0.9 if row == 0 else 0.1)
        if table[row, index] == means[row, index]:
            table[row, index] = np.quantile(drawn, 0.9)
        power = -1.0 if row == 0 else 1.0
        mean = means[row, index] ** power
        gains.append(factors(table) / plain - 1)
        changes.append((drawn**power - mean) / (table[row, index] ** power - mean))
    margin = 1 / plain - 1
    gain = np.nan_to_num(np.reshape(gains, (len(gains), len(plain)))).T
    change = np.reshape(changes, (len(gains), criteria.samples))
    odds = np.zeros(len(plain), np.float32)
    may_fail = np.flatnonzero(np.abs(gain) @ np.abs(change).max(axis=1) >= -margin)
    for part in np.array_split(may_fail, len(may_fail) * criteria.samples // _VALUES_AT_ONCE + 1):
        odds[part] = (gain[part] @ change <= margin[part, None]).mean(axis=1)
    trials[USE] = odds
    return search.painted(profiles, trials)
