"""What a survey or a design holds: spot heights, strings and faces."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...arrays import Array, objects
from ...errors import InputError
from ...geodata.cad_layers import names_text
from ...geodata.limits import check_vertices
from ...geodata.log import Log
from ...geodata.surface import without_voids

Kind = Literal["points", "string", "faces"]
# Ground that is all further than this from zero has no true height of exactly zero.
_FAR_FROM_ZERO = 50.0
# A stray lies this many times the spread of most vertices away from them.
_STRAY = 100.0


@dataclass(frozen=True, eq=False)
class Part:
    kind: Kind
    # (vertices, 3). Faces have three in a row each, and a closed string ends where it starts.
    vertices: Array
    # Its CAD layer, if it has one.
    layer: str = ""


@dataclass(frozen=True, eq=False)
class Survey:
    name: str
    parts: Sequence[Part]
    # WKT, if it declares a system.
    crs: str | None = None
    # Metres in one unit of x and y, and of z, where it states them.
    unit: float | None = None
    z_unit: float | None = None
    # The unit that a drawing is set to, which is often only its template's.
    drawing_unit: float | None = None

    @property
    def vertices(self) -> Array:
        return vertices_of(self.parts)

    def of_kind(self, kind: Kind) -> list[Part]:
        return [part for part in self.parts if part.kind == kind]

    def only(self, kept: Array) -> Survey:
        """`kept` is by vertex. A face goes with any of its corners."""
        parts = []
        for part, own in zip(self.parts, self._by_part(kept)):
            own = own.reshape(-1, 3).all(axis=1).repeat(3) if part.kind == "faces" else own
            if own.any():
                parts.append(part if own.all() else replace(part, vertices=part.vertices[own]))
        return replace(self, parts=parts)

    def moved(self, move: Callable[[Array], Array]) -> Survey:
        """`move` takes all the vertices at once."""
        pieces = self._by_part(move(self.vertices))
        return replace(self, parts=[replace(p, vertices=v) for p, v in zip(self.parts, pieces)])

    def _by_part(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([len(part.vertices) for part in self.parts])[:-1])


def vertices_of(parts: Iterable[Part]) -> Array:
    return np.concatenate([np.empty((0, 3)), *(part.vertices for part in parts)])


def fan(corners: Sequence[int]) -> list[int]:
    """A convex face as triangles, three corners in a row each."""
    return [c for pair in zip(corners[1:], corners[2:]) for c in (corners[0], *pair)]


def with_heights(survey: Survey, log: Log) -> Survey:
    """Without what has no height: null levels, and the frames and notes that are drawn at zero."""
    vertices = survey.vertices
    check_vertices(survey.name, len(vertices))
    known = np.isfinite(vertices).all(axis=1) & ~np.isnan(without_voids(vertices[:, 2]))
    levels = np.unique(vertices[known & (vertices[:, 2] != 0), 2])
    if not len(levels):
        raise InputError(
            "{name} holds nothing with a height. Give 3D points, lines or faces, or name the field "
            "of heights as z_field.",
            name=survey.name,
        )
    nearest = np.abs(levels).min()
    apart = len(levels) > 1 and nearest > 2.5 * np.diff(levels).max()
    if nearest > _FAR_FROM_ZERO and (apart or len(levels) == 1):
        known &= vertices[:, 2] != 0
    raised = [part.layer for part in survey.parts if part.vertices[:, 2].any()]
    layers = np.repeat(
        objects([part.layer for part in survey.parts]), [len(p.vertices) for p in survey.parts]
    )
    if apart and len(raised) > 2:
        known &= np.fromiter(map(set(raised).__contains__, layers), bool)
    if not known.all():
        log.warn(
            "Vertices with no height, or at zero far from all the rest, are left out: {count}, in "
            "{layers}.",
            count=int((~known).sum()),
            layers=names_text(layer or survey.name for layer in layers[~known]),
        )
    return survey.only(known)


def without_strays(survey: Survey, log: Log) -> Survey:
    """Without what lies very far from the rest, as a legend or a point at the origin does."""
    plan = survey.vertices[:, :2]
    low, high = np.percentile(plan, [10, 90], axis=0, method="nearest")
    far = np.hypot(*(plan - (low + high) / 2).T) > _STRAY * (np.hypot(*(high - low)) or np.inf)
    if far.any():
        log.warn(
            "{name}: vertices that lie very far from all the rest are left out: {count}, such as "
            "({x:.7g}, {y:.7g}).",
            name=survey.name,
            count=int(far.sum()),
            x=plan[far][0, 0],
            y=plan[far][0, 1],
        )
    return survey.only(~far)
