"""All the analyses of one stretch of a line: static, seismic, for creep and with swollen clay."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..site.cutting import Stretch
from ..site.model import Site
from ..stability.analysis import Analysis, analyse_known
from ..stability.findings import FOS_CAP, Limits
from ..stability.material import Material
from ..stability.methods import METHODS
from ..stability.reliability import Reliability, reliability
from ..stability.search import Search
from ..stability.section import Section
from ..stability.slices import cut
from ..stability.yielding import yield_coefficient
from .criteria import Criteria
from .relief import is_skew
from .section_analysis import analyse_stretch, swollen

# A coarse trial's factor is too high by less than this, so stronger masses need no refining.
_COARSE_ERROR = 1.4
# A profile is refined up to this many times stable_fos, so that it agrees with the map beside it.
_REFINED = 1.75
# The ends of a long mass give under this many times depth/length of its factor.
END_RESISTANCE = 3.0


@dataclass(frozen=True, eq=False)
class Assessment:
    stretch: Stretch
    limits: Limits
    static: Analysis
    # With the cohesion left after creep, and at the creep threshold, if any material's is known.
    long_term: Analysis | None
    threshold: Analysis | None
    seismic: Analysis | None
    yield_coefficient: float
    reliability: Reliability | None
    # The rest are by station.
    skew: Array
    # It passes on natural strength, but not once its clay has swollen.
    fails_swollen: Array
    # The end of the DEM, or nodata, stopped the search there.
    truncated: Array
    truncated_seismic: Array

    @property
    def stations(self) -> Array:
        return self.static.stations

    @property
    def creeps(self) -> Array:
        if self.threshold is None:
            return np.zeros(len(self.stations), bool)
        # A mass whose factor is unchanged lies in ground whose creep is not known.
        return self.threshold.profile < np.minimum(1, 0.999 * self.static.profile)

    @property
    def fails_late(self) -> Array:
        if self.long_term is None:
            return self.creeps
        return self.creeps & (self.long_term.profile <= 1)


def assess(site: Site, stretch: Stretch, criteria: Criteria) -> Assessment:
    natural, softened = _assessed(site, stretch, criteria), swollen(site, stretch)
    if softened is stretch:
        return natural
    return _worse_state(natural, _assessed(site, softened, criteria), criteria)


def _assessed(site: Site, stretch: Stretch, criteria: Criteria) -> Assessment:
    section, method = stretch.section, METHODS[criteria.method]
    precise = _REFINED * criteria.stable_fos
    limits = Limits(criteria.min_depth, criteria.max_depth, stretch.span, stretch.step, precise)

    def analysed(changed: Section, below: float) -> Analysis:
        if not criteria.search:
            return analyse_known(changed, limits, [met.surface for met in stretch.crossings])
        within = replace(limits, precise_below=below)
        return analyse_stretch(stretch, within, criteria.method, changed).analysis

    static = analysed(section, precise)
    long_term = threshold = seismic = None
    if criteria.creep and any(m.cohesion_structural is not None for m in section.materials):
        long_term = analysed(section.with_materials(Material.long_term), _COARSE_ERROR)
        threshold = analysed(section.with_materials(Material.at_creep_threshold), _COARSE_ERROR)
    truncated = truncated_seismic = _truncated(section, static, criteria)
    ky, nowhere = np.nan, np.zeros(len(static.stations), bool)
    if site.kh:
        shaken = replace(section, kh=site.kh)
        seismic = analysed(shaken, _COARSE_ERROR * criteria.stable_fos)
        truncated_seismic = _truncated(shaken, seismic, criteria)
    if criteria.search and (site.kh or site.earthquake):
        slips = [*static.slips, *(seismic.searched if seismic else ())]
        ky = yield_coefficient(section, limits, method, slips)
    odds = (
        reliability(section, static, criteria.samples, criteria.seed) if criteria.samples else None
    )
    return Assessment(
        stretch=stretch,
        limits=limits,
        static=static,
        long_term=long_term,
        threshold=threshold,
        seismic=seismic,
        yield_coefficient=ky,
        reliability=odds,
        skew=is_skew(site.terrain, stretch.trace, static.stations) if criteria.search else nowhere,
        fails_swollen=nowhere,
        truncated=truncated,
        truncated_seismic=truncated_seismic,
    )


def _worse_state(natural: Assessment, swollen: Assessment, criteria: Criteria) -> Assessment:
    """The state of the lower factor, but at each station the worse of the two in every analysis.

    A crack rules shallow masses out, so the natural ground may be the worse in places.
    """
    shown, other = natural, swollen
    if swollen.static.fos < natural.static.fos:
        shown, other = swollen, natural
    worse: dict[str, Any] = {}
    for name in ("static", "long_term", "threshold", "seismic"):
        first, second = getattr(shown, name), getattr(other, name)
        if first and second:
            worse[name] = replace(first, profile=np.fmin(first.profile, second.profile))
    if shown.reliability and other.reliability:
        odds = max(shown.reliability, other.reliability, key=lambda each: each.probability)
        profile = np.fmax(shown.reliability.profile, other.reliability.profile)
        worse["reliability"] = replace(odds, profile=profile)
    limits = np.array([[criteria.unstable_fos], [criteria.required_fos]])
    fails = (natural.static.profile > limits) & (swollen.static.profile <= limits)
    return replace(
        shown,
        **worse,
        yield_coefficient=np.fmin(shown.yield_coefficient, other.yield_coefficient),
        fails_swollen=fails[0] | fails[1],
        truncated=shown.truncated | other.truncated,
        truncated_seismic=shown.truncated_seismic | other.truncated_seismic,
    )


def _truncated(section: Section, analysis: Analysis, criteria: Criteria) -> Array:
    """Stations whose worst mass ends where the ground does, so that a larger one might be worse."""
    stopped = (_stopped(section, search, criteria) for search in analysis.searches)
    return np.any([np.zeros(len(analysis.stations), bool), *stopped], axis=0)


def _stopped(section: Section, search: Search, criteria: Criteria) -> Array:
    """Cohesion counts for less in a larger mass, so size matters unless friction alone holds it."""
    surfaces, circular = search.surfaces, search.surfaces.circle is not None
    left, right = surfaces.x[[0, -1]]
    margin = 0.02 * (right - left)
    stopped = (left < section.x[0] + margin) | (right > section.x[-1] - margin)
    stopped &= (search.factors > criteria.stable_fos) & (search.factors < FOS_CAP)
    if criteria.max_depth is not None or not circular:
        # A mass that can grow in length alone loses no more than the resistance of its ends.
        depth = (section.ground_at(surfaces.x) - surfaces.z).max(axis=0)
        endless = np.minimum(search.factors, FOS_CAP) * (
            1 - END_RESISTANCE * depth / (right - left)
        )
        stopped &= endless <= criteria.stable_fos
    if stopped.any():
        loose = section.with_materials(lambda material: replace(material, cohesion=0.0))
        method = METHODS[search.method if circular else "janbu"]
        factors = method.factors(cut(loose, surfaces.select(stopped)))
        stopped[stopped] = ~(factors > criteria.stable_fos)
    return np.append(stopped, False)[search.governing]
