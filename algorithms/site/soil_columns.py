"""Looking up the layers, water and loads under many separate points at once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from .bodies import body_of
from .columns import GroundColumns, SoilColumns
from .layering import BAND, FAR_BELOW, slid_fills
from .model import Site

_NO_MATERIAL = -1


def columns_at(site: Site, x: Array, y: Array) -> SoilColumns:
    """`x` and `y` have one dimension. The bodies of the landslides are inserted."""
    ground = site.terrain.sample(x, y)
    known = ~np.isnan(ground)
    if not known.any():
        return SoilColumns(ground[None], np.full((1, len(x)), site.material))
    layers = _layers(site, x[known], y[known], ground[known])
    tops = np.full((len(layers.tops), len(x)), np.nan)
    fills = np.full(tops.shape, site.material)
    tops[:, known], fills[:, known] = layers.tops, layers.fills
    return SoilColumns(tops, fills)


def ground_columns(site: Site, x: Array, y: Array, ground: Array, relief: float) -> GroundColumns:
    """At points whose `ground` is known, with every overlay of the site."""
    columns = GroundColumns(
        x,
        y,
        _layers(site, x, y, ground),
        site.materials.all,
        site.water_level(x, y, ground),
        site.pressure(x, y),
        relief,
    )
    for overlay in site.overlays:
        columns = overlay.on_columns(site, columns)
    return columns


def _layers(site: Site, x: Array, y: Array, ground: Array) -> SoilColumns:
    covers = (
        (inside, (cover.thickness, cover.material))
        for inside, cover in reversed(list(site.covers.masks(x, y)))
    )
    tops, fills = [ground], []
    for thickness, material in _stacked(covers, (0.0, site.material), len(x)):
        tops.append(tops[-1] - thickness)
        fills.append(material.astype(np.intp))
    fills.append(site.bedrock(x, y))
    levels = [stratum.top.sample(x, y) for stratum in site.strata]
    below = np.full(len(x), ground.min() - FAR_BELOW)
    for level in reversed(levels):
        below = level[:] = np.where(np.isnan(level), below, level)
    fills += [np.full(len(x), stratum.material) for stratum in site.strata]
    natural = SoilColumns(np.minimum.accumulate(tops + levels), np.array(fills))
    return _with_landslides(site, natural.compacted() if len(fills) > 1 else natural, x, y)


def _stacked(
    patches: Iterable[tuple[Array, tuple[object, ...]]], blank: tuple[float, ...], points: int
) -> list[Array]:
    """The values of patches in sheets of (values, points), each in the first above its overlaps."""
    sheets: list[Array] = []
    taken = np.zeros(points, np.intp)
    for inside, values in patches:
        if inside.any():
            index = taken[inside].max()
            if index == len(sheets):
                sheets.append(np.outer(blank, np.ones(points)))
            for row, value in zip(sheets[index], values):
                row[inside] = value
            taken[inside] = index + 1
    return sheets


def _with_landslides(site: Site, layers: SoilColumns, x: Array, y: Array) -> SoilColumns:
    """As `layering.with_landslides` inserts them in a section."""
    ground = layers.ground
    # In a single layer, a landslide without materials of its own changes nothing.
    layered = len(layers.tops) > 1
    if not layered and not any(
        slide.material is not None or slide.slip_material is not None
        for slide in site.landslides.items
    ):
        return layers

    def bodies() -> Iterable[tuple[Array, tuple[object, ...]]]:
        for inside, slide in site.landslides.masks(x, y):
            body = body_of(site, slide) if inside.any() else None
            if body is not None:
                named = (
                    _NO_MATERIAL if m is None else m for m in (slide.material, slide.slip_material)
                )
                yield inside, (body.thickness(x[inside], y[inside], ground[inside]), *named)

    sheets = _stacked(bodies(), (np.nan, _NO_MATERIAL, _NO_MATERIAL), len(x))
    for thickness, material, slip_material in sheets:
        layers = _with_body(site, layers, thickness, material, slip_material)
    # A deeper body has replaced part of another's slip surface, which must stay weak.
    for thickness, material, slip_material in sheets[:-1]:
        band = np.where(slip_material == _NO_MATERIAL, material, slip_material)
        named = np.where(band == _NO_MATERIAL, np.nan, thickness)
        layers = _with_body(site, layers, named, np.full(len(x), _NO_MATERIAL), band)
    return layers


def _with_body(
    site: Site, layers: SoilColumns, thickness: Array, material: Array, slip_material: Array
) -> SoilColumns:
    ground, inside, depth = layers.ground, ~np.isnan(thickness), np.nan_to_num(thickness)
    roof, floor = ground - np.maximum(depth - BAND, 0), ground - depth - BAND * inside
    tops = np.maximum(layers.tops, roof)
    fills = np.where(material == _NO_MATERIAL, slid_fills(site, layers.fills), material).astype(
        np.intp
    )
    weight, _, cohesion, friction, ru = site.materials.straight_properties[:, fills]
    strength = cohesion + weight * depth * (1 - ru) * friction
    cut_through = layers.found_between(ground, floor)
    weakest = np.where(cut_through, strength, np.inf).argmin(axis=0)
    band = np.take_along_axis(fills, weakest[None], axis=0)[0]
    band = np.where(slip_material == _NO_MATERIAL, band, slip_material).astype(np.intp)
    return SoilColumns(
        np.vstack([tops, roof, np.minimum(layers.tops, floor)]),
        np.vstack([fills, band, layers.fills]),
    ).compacted()
