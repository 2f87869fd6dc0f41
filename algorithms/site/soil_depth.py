"""Soil of a given depth on bedrock, as one more stratum of the ground model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..geodata.grid import Grid
from ..geodata.surface import Surface
from ..stability.material import RIGID_BEDROCK
from .model import Site, Stratum


@dataclass(frozen=True, eq=False)
class _BedrockTop:
    terrain: Surface
    # m; NaN where it is not known.
    depth: float | Surface
    # The tops of the user's strata, which stay where they are.
    strata: Sequence[Surface]

    @property
    def grid(self) -> Grid:
        return self.terrain.grid

    def depth_at(self, x: Array, y: Array) -> Array:
        depth = self.depth if isinstance(self.depth, (int, float)) else self.depth.sample(x, y)
        return np.maximum(depth, np.zeros(np.shape(x)))

    def sample(self, x: Array, y: Array) -> Array:
        top = self.terrain.sample(x, y) - self.depth_at(x, y)
        return np.fmax.reduce([top, *(stratum.sample(x, y) for stratum in self.strata)])


def on_bedrock(site: Site, depth: float | Surface, bedrock: int | None) -> Site:
    """Without a material, the bedrock is rigid. Covers and landslides keep their whole depth."""
    materials = site.materials
    if bedrock is None:
        bedrock, materials = (
            len(materials.all),
            replace(materials, all=(*materials.all, RIGID_BEDROCK)),
        )
    top = _BedrockTop(site.terrain, depth, [stratum.top for stratum in site.strata])
    return replace(site, materials=materials, strata=(Stratum(bedrock, top), *site.strata))


def bedrock_of(site: Site) -> Stratum | None:
    """What lies under the depth of soil; None if no such depth is given."""
    return next((layer for layer in site.strata if isinstance(layer.top, _BedrockTop)), None)


def soil_depth_at(site: Site, x: Array, y: Array) -> Array:
    """The depth of soil that is given, or that of the covers if it is more, m; else NaN."""
    covered = np.zeros(x.shape)
    for inside, cover in site.covers.masks(x, y):
        covered += cover.thickness * inside
    tops = (layer.top for layer in site.strata if isinstance(layer.top, _BedrockTop))
    given = [top.depth_at(x, y) for top in tops]
    return np.fmax.reduce([np.where(covered > 0, covered, np.nan), *given])
