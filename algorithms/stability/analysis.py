"""The whole analysis of a section at one set of strengths: searches, and mapped slip surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .bedding_search import search_bedding
from .checks import Check, check_of
from .findings import FOS_CAP, Limits, Slip
from .maslov_berer import maslov_berer
from .methods import METHODS, RIGOROUS, Method
from .noncircular import search_noncircular
from .rigorous import factor_and_tension
from .search import Search, search_circular
from .section import Section
from .slabs import search_slabs
from .slices import cut
from .surfaces import given_polyline
from .trials import stations_of, weak_floors

# Methods that differ by less than this share agree to within the error of slicing.
_AGREEMENT = 0.01


@dataclass(frozen=True, eq=False)
class KnownSurface:
    """A landslide's own slip surface. Its ends need not reach the ground."""

    points: Array
    # mapped or estimated.
    basis: str


@dataclass(frozen=True, eq=False)
class Analysis:
    # The circular search comes first.
    searches: tuple[Search, ...]
    # The worst that each search found, worst first.
    searched: tuple[Slip, ...]
    # One for each known surface, by the lower of Maslov-Berer and Spencer; NaN if neither solves.
    known: tuple[Slip, ...]
    # At each station the lowest factor of any mass that contains it, capped; NaN if untried.
    profile: Array
    stations: Array

    @property
    def slips(self) -> list[Slip]:
        """All that have a factor, worst first."""
        solved = [slip for slip in (*self.known, *self.searched) if np.isfinite(slip.fos)]
        return sorted(solved, key=lambda slip: slip.fos)

    @property
    def fos(self) -> float:
        """The lowest factor, capped; NaN if nothing was solved."""
        return float(np.fmin.reduce([*self.profile, *(s.fos for s in self.slips[:1])]))


def analyse(
    section: Section, limits: Limits, method: Method, known: Sequence[KnownSurface] = ()
) -> Analysis:
    """Spencer's method checks each critical surface, and governs if clearly lower."""
    return _gathered(
        section, stations_of(section, limits), _searches(section, limits, method), known
    )


def analyse_known(section: Section, limits: Limits, known: Sequence[KnownSurface]) -> Analysis:
    """With no search."""
    return _gathered(section, stations_of(section, limits), [], known)


def _searches(section: Section, limits: Limits, method: Method) -> list[Search]:
    searches = [search_circular(section, method, limits)]
    if searches[0].tally.unsolved and method.name in RIGOROUS:
        searches.append(_unsolved_circles(section, limits, searches[0]))
    depths = [(section.ground - floor).max() for floor in weak_floors(section)]
    if limits.max_depth is not None or any(depth >= 0.99 * limits.min_depth for depth in depths):
        shaped = method if method.any_shape else METHODS["spencer"]
        searches += search_noncircular(section, shaped, limits)
    if section.bedding:
        searches.append(search_bedding(section, limits))
    return [*searches, *filter(None, [search_slabs(section, limits)])]


def _gathered(
    section: Section, stations: Array, searches: Sequence[Search], known: Sequence[KnownSurface]
) -> Analysis:
    critical = (search.critical for search in searches)
    searched = [_checked_by_spencer(section, slip) for slip in critical if slip is not None]
    mapped = tuple(_on_known_surface(section, surface) for surface in known)
    profile = np.fmin.reduce([np.full(len(stations), np.nan), *(s.profile for s in searches)])
    for slip in (*searched, *mapped):
        inside = slip.spans(stations)
        profile[inside] = np.fmin(profile[inside], np.minimum(slip.fos, FOS_CAP))
    searched.sort(key=lambda slip: slip.fos)
    return Analysis(tuple(searches), tuple(searched), mapped, profile, stations)


def checks_for(slips: Sequence[Slip], method: Method) -> list[Check]:
    """The checks that give these slips' factors again from a section file, in their order."""
    checks = []
    for slip in slips:
        circular = slip.surface.circle is not None
        shaped = method.name if method.any_shape else "spencer"
        found_again = slip.basis == "searched" and not slip.slab
        if found_again and slip.method == (method.name if circular else shaped):
            search = "search_circular" if circular else "search_noncircular"
            checks.append(Check(slip.method, search=search))
        else:
            checks.append(check_of(slip))
    return checks


def _checked_by_spencer(section: Section, slip: Slip) -> Slip:
    if slip.fos >= FOS_CAP:
        return slip
    spencer, tension = factor_and_tension(slip.slices(section))
    slip = replace(slip, tension=tension)
    if slip.method == "spencer":
        return slip
    if spencer < (1 - _AGREEMENT) * slip.fos:
        return replace(slip, fos=spencer, method="spencer", others={slip.method: slip.fos})
    return replace(slip, others={"spencer": spencer})


def _on_known_surface(section: Section, known: KnownSurface) -> Slip:
    surface = given_polyline(section, known.points, open_ends=True)
    slices = cut(section, surface)
    spencer, tension = factor_and_tension(slices)
    factors = {"maslov_berer": float(maslov_berer(slices)[0]), "spencer": spencer}
    lower = "spencer" if np.fmin(spencer, factors["maslov_berer"]) == spencer else "maslov_berer"
    return Slip(surface, factors.pop(lower), lower, known.basis, factors, section.kh, tension)


def _unsolved_circles(section: Section, limits: Limits, rigorous: Search) -> Search:
    """Bishop's factors on the worst circles that the rigorous method cannot solve.

    Otherwise ground would pass as stable just because its worst circles did not converge.
    """
    bishop = search_circular(section, METHODS["bishop"], limits)
    if not len(bishop.surfaces):
        return bishop
    unsolved = np.isnan(METHODS[rigorous.method].factors(cut(section, bishop.surfaces)))
    factors = np.where(unsolved, bishop.factors, np.nan)
    return Search.of(
        section, bishop.stations, METHODS["bishop"], bishop.surfaces, factors, bishop.tally
    )
