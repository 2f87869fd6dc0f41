"""The worst surface of a search, solved again as it would be if a user gave it.

A search cuts slices with no regard to the layers. Between two of their edges a surface may then dip
unseen into stronger ground, and have a factor that the same surface, given back, does not.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .findings import FOS_CAP, Slip
from .methods import Method
from .section import CONTACT, Section
from .slices import cut
from .surfaces import Surfaces, given_circle, given_polyline, lower_half, merged_edges
from .trials import Chords, circle_on, weak_floors

# Factors that differ by less than this share are the same.
_SAME = 0.003
_MOST_TRIED = 4
# If no surface is confirmed within this ratio of the lowest factor, that factor stands.
_GREATEST_RISE = 1.15
_POINTS_ON_ARC = 800
_FLATTENING = (1, 1.03, 1.1, 1.25)


def confirmed_worst(
    section: Section, method: Method, surfaces: Surfaces, factors: Array
) -> tuple[Slip | None, Array]:
    """The worst surface, and the factors of all, of which none is then lower."""
    order = np.argsort(factors, kind="stable")[:_MOST_TRIED]
    slips = (
        (index, Slip(surfaces.select([index]), float(factors[index]), method.name, kh=section.kh))
        for index in order[np.isfinite(factors[order])]
    )
    found, best = None, None
    for index, slip in slips:
        found = found or slip
        if best is not None and best[1].fos * (1 - _SAME) <= slip.fos:
            break
        again = confirmed(section, method, slip)
        if again.fos < (_GREATEST_RISE * found.fos if best is None else best[1].fos):
            best = index, again
    if best is None:
        return found, factors
    index, slip = best
    factors = np.maximum(factors, np.nextafter(slip.fos, np.inf))
    factors[index] = slip.fos
    return slip, factors


def confirmed(section: Section, method: Method, slip: Slip) -> Slip:
    """The slip itself if it has its factor when given back; else the nearest one that does.

    Its factor is NaN if there is none.
    """
    one_soil = len(section.materials) == 1 and not section.supports
    one_soil = one_soil and not (section.reinforcement or section.line_loads)
    if slip.fos >= FOS_CAP or (one_soil and slip.surface.circle is not None):
        return slip
    best = replace(slip, fos=np.nan)
    with contextlib.suppress(InputError):
        for attempt, surface in enumerate(_as_given(section, slip)):
            fos = float(method.factors(cut(section, surface, kh=slip.kh, contacts=True))[0])
            if attempt == 0 and abs(fos - slip.fos) <= _SAME * slip.fos:
                return slip
            if fos < best.fos or np.isnan(best.fos):
                best = replace(slip, surface=surface, fos=fos)
            if fos < slip.fos or (attempt and not np.isnan(fos)):
                break
    return best


def _as_given(section: Section, slip: Slip) -> Iterator[Surfaces]:
    """The surface as it lies, then lifted clear of the floors that its edges stay above.

    A circle that is still unsolved, as when its toe is just too steep, is then flattened.
    """
    x, z, circle = slip.x, slip.z, slip.surface.circle
    if circle is None:
        yield given_polyline(section, slip.points, open_ends=True)
        at = merged_edges(x, section.x)
        level = np.interp(at, x, z)
        lifted = np.maximum(level, _floor_under(section, slip, at))
        if (lifted > level)[1:-1].any():
            level[1:-1] = lifted[1:-1]
            yield given_polyline(section, np.column_stack([at, level]), open_ends=True)
        return
    (xc, zc, radius), ends = circle[:, 0], (x[0], x[-1])
    yield given_circle(section, xc, zc, radius, ends)
    at = merged_edges(np.linspace(x[0], x[-1], _POINTS_ON_ARC), section.x)[1:-1]
    run, rise = x[-1] - x[0], z[-1] - z[0]
    shares = (at - x[0]) / run
    arc = lower_half(at, xc, zc, radius)
    below = z[0] + rise * shares - np.maximum(arc, _floor_under(section, slip, at))
    clear = Chords(run, rise, shares).cotangent(below).max()
    for flattening in _FLATTENING:
        xc, zc, radius = circle_on(x[0], z[0], run, rise, clear * flattening)
        yield given_circle(section, xc, zc, radius, ends)


def _floor_under(section: Section, slip: Slip, x: Array) -> Array:
    """The highest floor of a weak layer that none of the slip's edges lies under."""
    floors = [
        np.interp(x, section.x, floor)
        for floor in weak_floors(section)
        if (np.interp(slip.x, section.x, floor) <= slip.z + 2 * CONTACT)[1:-1].all()
    ]
    return np.max([np.full(len(x), -np.inf), *floors], axis=0)
