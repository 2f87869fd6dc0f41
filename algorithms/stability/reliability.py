"""Probability of failure, by sampling the materials on the surfaces that govern a section."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .analysis import Analysis
from .findings import FOS_CAP
from .material import Material
from .methods import METHODS
from .section import Section
from .slices import cut
from .strength import properties_of
from .strength_models import RisingCohesion
from .surfaces import Surfaces

_BATCH = 500


@dataclass(frozen=True, eq=False)
class Reliability:
    # The share of samples in which any of the surfaces has a factor of 1 or less.
    probability: float
    # β = (mean − 1) / standard deviation of the lowest factor; NaN if that does not vary.
    index: float
    # The probability at each station, of the masses that contain it.
    profile: Array


def reliability(section: Section, analysis: Analysis, samples: int, seed: int) -> Reliability:
    properties = sampled_properties(section.materials, samples, seed)
    stations = analysis.stations
    lowest = np.full(samples, FOS_CAP)
    failed = np.zeros((len(stations), samples), bool)
    for surface, methods, fos in _candidates(analysis):
        factors = sampled_factors(section, surface, methods, properties, fos)
        lowest = np.minimum(lowest, factors)
        failed[(stations >= surface.x[0, 0]) & (stations <= surface.x[-1, 0])] |= factors <= 1
    spread = lowest.std(ddof=1)
    return Reliability(
        float((lowest <= 1).mean()),
        float((lowest.mean() - 1) / spread) if spread > 1e-9 else np.nan,
        np.where(np.isnan(analysis.profile), np.nan, failed.mean(axis=1)),
    )


def sampled_factors(
    section: Section,
    surface: Surfaces,
    methods: Sequence[str],
    properties: Array,
    fos: float,
    contacts: bool = False,
) -> Array:
    """The lowest by any of `methods` for each sample. `fos` is the factor at the means."""
    batches = []
    for start in range(0, properties.shape[2], _BATCH):
        table = properties[..., start : start + _BATCH]
        copies = surface.select(np.zeros(table.shape[2], np.intp))
        slices = cut(section, copies, table, contacts=contacts)
        batches.append(np.fmin.reduce([METHODS[name].factors(slices) for name in methods]))
    factors = np.concatenate(batches)
    # An unsolved sample takes the lowest factor of any, which is conservative.
    return np.where(np.isnan(factors), np.fmin.reduce(factors, initial=fos), factors)


def mean_properties(materials: Sequence[Material]) -> Array:
    """Those of `properties_of`, and a row for what a sample adds to the gradient of cohesion."""
    return np.vstack([properties_of(materials), np.zeros(len(materials))])


def sampled_properties(materials: Sequence[Material], samples: int, seed: int) -> Array:
    """(6, materials, samples): a Latin hypercube of independent normals, held to physical ranges.

    A material's draws follow from the seed and its name, so every section sees the same ground.
    """
    from scipy.special import ndtri

    table = np.repeat(mean_properties(materials)[..., None], samples, axis=2)
    strata = ndtri((np.arange(samples) + 0.5) / samples)
    for index, m in enumerate(materials):
        generator = np.random.default_rng([seed, zlib.crc32(m.name.encode(errors="replace"))])
        weight, cohesion, friction, ru, gradient = (generator.permutation(strata) for _ in range(5))
        table[0, index] = np.maximum(m.unit_weight + m.unit_weight_sd * weight, m.unit_weight / 10)
        table[2, index] = np.maximum(m.cohesion + m.cohesion_sd * cohesion, 0)
        table[3, index] = np.tan(np.radians(np.clip(m.friction + m.friction_sd * friction, 0, 70)))
        table[4, index] = np.clip(m.ru + m.ru_sd * ru, 0, 1)
        for model in m.models:
            if isinstance(model, RisingCohesion):
                table[5, index] = np.maximum(model.gradient_sd * gradient, -abs(model.gradient))
    return table


def _candidates(analysis: Analysis) -> list[tuple[Surfaces, Sequence[str], float]]:
    found: list[tuple[Surfaces, Sequence[str], float]] = [
        (search.surfaces.select([index]), [search.method], search.factors[index])
        for search in analysis.searches
        for index in np.flatnonzero(search.factors < FOS_CAP).tolist()
    ]
    return found + [
        (slip.surface, [slip.method, *slip.others], slip.fos)
        for slip in analysis.known
        if np.isfinite(slip.fos)
    ]
