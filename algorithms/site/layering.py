"""The stack of layers under a line: covers, bedrock and strata, with landslides inserted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..stability.material import RIGID_BEDROCK, Material
from .landslide import Landslide
from .model import Site

# Half the thickness of the band that carries a slip surface's strength, m.
BAND = 0.01
_THIN = 1e-4
# Where no stratum is known to lie below, its top is put this far under the lowest ground, m.
FAR_BELOW = 5000.0


@dataclass(frozen=True, eq=False)
class Stack:
    """Tops at the nodes and materials between them, as in a `Section`."""

    tops: Array
    fills: Array

    @property
    def present(self) -> Array:
        thickness = -np.diff(self.tops, axis=0, append=-np.inf)
        return np.maximum(thickness[:, 1:], thickness[:, :-1]) > _THIN


def natural_stack(site: Site, x: Array, y: Array, ground: Array) -> tuple[Stack, bool]:
    """The layers under the nodes x, y, and whether there are nodes where no stratum is known."""
    mx, my = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    tops, fills = [ground], []
    for inside, cover in reversed(list(site.covers.masks(mx, my))):
        tops.append(tops[-1] - cover.thickness * at_nodes(inside))
        fills.append(np.full(len(mx), cover.material))
    fills.append(site.bedrock(mx, my))
    levels = [stratum.top.sample(x, y) for stratum in site.strata]
    unknown = bool(levels) and bool(np.isnan(levels).all(axis=0).any())
    below = np.full(len(x), ground.min() - FAR_BELOW)
    for level in reversed(levels):
        below = level[:] = np.where(np.isnan(level), below, level)
    fills += [np.full(len(mx), stratum.material) for stratum in site.strata]
    return _compact(Stack(np.minimum.accumulate(tops + levels), np.array(fills))), unknown


def with_landslides(site: Site, stack: Stack, slides: Sequence[tuple[Landslide, Array]]) -> Stack:
    """Insert each body, with its thickness at the nodes. Where they overlap, the later wins."""
    materials = site.materials.all
    for slide, thickness in slides:
        stack = _with_landslide(site, stack, slide, thickness)
    depths = np.array([thickness for _, thickness in slides])
    if len(slides) > 1 and (depths[1:] > np.fmin.accumulate(depths)[:-1]).any():
        # A deeper body has replaced part of another's slip surface, which must stay weak.
        bands = [
            (band, slide, thickness)
            for slide, thickness in slides
            for band in [slide.material if slide.slip_material is None else slide.slip_material]
            if band is not None
        ]
        # Where two surfaces cross, the weaker stays whole.
        bands.sort(key=lambda b: _friction_and_cohesion(materials[b[0]]), reverse=True)
        for band, slide, thickness in bands:
            alone = replace(slide, material=None, slip_material=band)
            stack = _with_landslide(site, stack, alone, thickness)
    return stack


def slid_fills(site: Site, fills: Array) -> Array:
    """The materials, (layers, places), as a landslide holds them: soil in place of rigid rock."""
    if RIGID_BEDROCK not in site.materials.all:
        return fills
    rigid, layers = (
        site.materials.all.index(RIGID_BEDROCK),
        [np.full(fills.shape[1], site.material)],
    )
    for fill in fills:
        layers.append(np.where(fill == rigid, layers[-1], fill))
    return np.array(layers[1:])


def _with_landslide(site: Site, stack: Stack, slide: Landslide, thickness: Array) -> Stack:
    """Insert a body of the given thickness at the nodes, which is NaN outside it.

    Without a material of its own the body keeps the ground's layers, and the weakest of them gives
    the slip surface its strength.
    """
    inside, depth = ~np.isnan(thickness), np.nan_to_num(thickness)
    ground = stack.tops[0]
    roof, floor = ground - np.maximum(depth - BAND, 0), ground - depth - BAND * inside
    if slide.material is None:
        body = Stack(np.maximum(stack.tops, roof), slid_fills(site, stack.fills))
    else:
        body = Stack(ground[None], np.full((1, len(ground) - 1), slide.material))
    if slide.slip_material is not None:
        band = np.full(len(ground) - 1, slide.slip_material)
    else:
        weight, _, cohesion, friction, ru = site.materials.straight_properties[:, body.fills]
        strength = cohesion + weight * (depth[1:] + depth[:-1]) / 2 * (1 - ru) * friction
        cut_through = Stack(np.vstack([body.tops, floor]), body.fills).present[:-1]
        weakest = np.where(cut_through, strength, np.inf).argmin(axis=0)
        band = np.take_along_axis(body.fills, weakest[None], axis=0)[0]
    tops = np.vstack([body.tops, roof, np.minimum(stack.tops, floor)])
    return _compact(Stack(tops, np.vstack([body.fills, band, stack.fills])))


def _friction_and_cohesion(material: Material) -> tuple[float, float]:
    straight = material.straightened()
    return straight.friction, straight.cohesion


def _compact(stack: Stack) -> Stack:
    """Without layers that are nowhere present, or that only continue the one above."""
    tops: list[Array] = []
    fills: list[Array] = []
    shown: list[Array] = []
    for top, fill, present in zip(stack.tops, stack.fills, stack.present):
        if not present.any():
            continue
        if tops and (fill == fills[-1])[present & shown[-1]].all() and (present & shown[-1]).any():
            fills[-1], shown[-1] = np.where(shown[-1], fills[-1], fill), shown[-1] | present
        else:
            tops.append(top if tops else stack.tops[0])
            fills.append(fill)
            shown.append(present)
    # A slice that straddles the end of a layer looks its material up just beyond that end.
    index = np.arange(stack.fills.shape[1])
    nearest = [np.interp(index, index[p], np.arange(p.sum())).round().astype(int) for p in shown]
    return Stack(np.array(tops), np.array([f[p][n] for f, p, n in zip(fills, shown, nearest)]))


def at_nodes(values: Array) -> Array:
    """The greater of the values on either side of each node."""
    return np.maximum(np.append(values, 0), np.append(0, values))
