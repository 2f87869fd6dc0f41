"""One analysis of a section: a method, and a surface or a kind of search."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .findings import Limits, Slip
from .force_polygon import drawn_polygon
from .methods import METHODS, method_named
from .noncircular import search_noncircular
from .search import Search, Tally, search_circular
from .section import Section
from .surfaces import Surfaces, given_circle, given_polyline

SEARCHES = ("search_circular", "search_noncircular")
QUANTITIES = ("fos", "ky", "fos_sd", "beta_lognormal", "probability")


@dataclass(frozen=True, eq=False)
class Check:
    """Exactly one of `search`, `circle` and `polyline` is set."""

    method: str
    search: str | None = None
    circle: tuple[float, float, float] | None = None
    polyline: Array | None = None
    open_ends: bool = False
    # The x of the ends of the mass that is meant, where the circle cuts several.
    ends: tuple[float, float] | None = None
    # As on a `Slip`. The polyline's points are then the edges of the slices.
    sides: Array | None = None
    # What is asked for besides the factor; `quantities.py` works it out.
    quantity: str = "fos"
    # For ky: kv as a share of kh.
    kv_ratio: float = 0.0


@dataclass(frozen=True)
class Answer:
    # None if a search solved no trial, or found nothing that drives a mass.
    slip: Slip | None
    tally: Tally
    search: Search | None = None


def check_of(slip: Slip) -> Check:
    """The check that solves this very surface again."""
    if slip.surface.circle is not None:
        return Check(
            slip.method, circle=tuple(slip.surface.circle[:, 0]), ends=(slip.x[0], slip.x[-1])
        )
    return Check(slip.method, polyline=slip.points, open_ends=True, sides=slip.sides)


def solved(section: Section, slip: Slip) -> Slip:
    """With the factor that its method gives in this section: NaN if there is none."""
    if slip.sides is not None and slip.method == "force_polygon":
        factors = drawn_polygon(section, slip.surface, slip.sides[..., None])
    else:
        factors = method_named(slip.method).factors(slip.slices(section))
    return replace(slip, fos=float(factors[0]))


def run_check(section: Section, check: Check, limits: Limits) -> Answer:
    method = method_named(check.method)
    if check.search == "search_noncircular" and not method.any_shape:
        raise InputError(
            "{method} cannot search non-circular surfaces. Use one of: {names}.",
            method=method.name,
            names=", ".join(m.name for m in METHODS.values() if m.any_shape),
        )
    if check.circle is not None:
        surface = given_circle(section, *check.circle, check.ends)
    elif check.polyline is not None:
        if method.name == "bishop":
            raise InputError("bishop holds on circles only. For a polyline use spencer.")
        surface = given_polyline(section, check.polyline, check.open_ends)
        if check.sides is not None:
            surface = Surfaces(check.polyline[:, :1], check.polyline[:, 1:])
    else:
        search = search_circular(section, method, limits)
        if check.search == "search_noncircular":
            return _any_shape(search_noncircular(section, method, limits)[0], search)
        return Answer(search.critical, search.tally, search)
    slip = Slip(surface, math.nan, method.name, "given", kh=section.kh, sides=check.sides)
    slip, tally = solved(section, slip), Tally()
    tally.count(np.array([slip.fos]))
    return Answer(slip, tally)


def _any_shape(polylines: Search, circles: Search) -> Answer:
    """The worst polyline, or the worst circle as a polyline if that is lower."""
    found, tallies = (polylines, circles), (polylines.tally, circles.tally)
    tally = Tally(sum(t.tried for t in tallies), sum(t.unsolved for t in tallies))
    search = min(found, key=lambda search: search.critical.fos if search.critical else math.inf)
    slip = search.critical
    return Answer(slip and replace(slip, surface=replace(slip.surface, circle=None)), tally, search)
