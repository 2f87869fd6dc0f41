"""The displacement of a section, a landslide or a stretch of road in the site's earthquake."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..site.earthquake import Earthquake
from ..site.patches import holds
from ..stability.displacement import LEAST_FITTED_KY
from .flags import Flags, flags_where

_FIELDS = ("displacement", "displacement_low", "displacement_high")
DISPLACEMENT_FLAGS = frozenset({"fails_unshaken", "low_ky", "no_pga"})
# The acceleration is sampled at this many points along a line, or across a polygon.
_PROBES = 20


class Displaced(Protocol):
    """A dataclass with these fields, and those of `_FIELDS` in cm. `ky` is NaN above 1."""

    @property
    def ky(self) -> float: ...

    @property
    def flags(self) -> Flags: ...


Result = TypeVar("Result", bound=Displaced)


def displaced(
    result: Result, fos: float, earthquake: Earthquake | None, shape: BaseGeometry
) -> Result:
    """With its displacement, by the highest acceleration on `shape`. `fos` is its static factor."""
    if earthquake is None or np.isnan(fos):
        return result
    ky = 0.0 if fos <= 1 else float(np.fmin(result.ky, 1.0))
    pga = _highest_pga(earthquake, shape)
    flags = flags_where(
        fails_unshaken=ky == 0,
        low_ky=0 < ky < np.minimum(LEAST_FITTED_KY, pga),
        no_pga=np.isnan(pga),
    )
    return _with(result, ky, [float(cm) for cm in earthquake.displacement(ky, pga)], flags)


def most_displaced(result: Result, parts: Sequence[Displaced]) -> Result:
    """With the lowest `ky` and the greatest displacement of its parts.

    It has no displacement if a part fails unshaken or has no acceleration.
    """
    ky = np.fmin.reduce([np.nan, *(part.ky for part in parts)])
    flags = DISPLACEMENT_FLAGS & frozenset().union(*(part.flags for part in parts))
    values = [np.fmax.reduce([np.nan, *(getattr(p, name) for p in parts)]) for name in _FIELDS]
    if flags & {"fails_unshaken", "no_pga"}:
        values, flags = [np.nan] * len(_FIELDS), flags - {"low_ky"}
    return _with(result, ky, values, flags)


def _with(result: Any, ky: float, values: Sequence[float], flags: Flags) -> Any:
    changed = dict(zip(_FIELDS, values), ky=ky if ky < 1 else np.nan)
    return replace(result, **changed, flags=result.flags - DISPLACEMENT_FLAGS | flags)


def _highest_pga(earthquake: Earthquake, shape: BaseGeometry) -> float:
    points = shapely.get_coordinates(shapely.segmentize(shape, shape.length / _PROBES))
    if shape.area:
        x, y = np.meshgrid(*np.linspace(shape.bounds[:2], shape.bounds[2:], _PROBES).T)
        inside = holds(shape, x, y)
        points = np.vstack([points, np.column_stack([x[inside], y[inside]])])
    return float(np.fmax.reduce(earthquake.pga_at(*points.T)))
