"""Whether a water table that stands above the ground is free water, or an artesian head.

Free water loads the ground, and a head does not. A lake is level. A river falls gently along its
banks and is level across them, whereas a head falls away from the higher ground.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, runs
from ..stability.section import Water
from ..stability.section_json import DECIMALS
from .model import Site
from .trace import Trace

# Water that slopes by less than this is level.
LEVEL = 0.002
# Sloping water that is nowhere this deep weighs too little to be judged, m.
SHALLOWEST = 0.2
_STEEPEST_RIVER = 0.08
# Of a river's gradient: how much may lie across it, where its banks bend or narrow.
_ACROSS = 0.4
# Of the depth: how far free water may lie off a plane, and the shallows that are left out, where
# a raster blends it with the groundwater of the bank.
_UNEVEN, _SHALLOWS = 0.15, 0.15
_ANGLES, _STEPS = np.arange(16) * np.pi / 8, 1.2 ** np.arange(32)
_PROBES = 5


def probes_of(depth: Array) -> Array:
    """The indices of a few of the deeper points of one body of water, by which it is judged."""
    deep = np.flatnonzero(depth >= depth.max() / 2)
    return deep[((np.arange(_PROBES) + 0.5) * len(deep) / _PROBES).astype(np.intp)]


def is_free(site: Site, x: Array, y: Array) -> Array:
    """For each body of water. `x` and `y` are (bodies, probes), and most probes decide."""
    distance = site.terrain.grid.cell / 2 * np.append(0, _STEPS)
    east, north = np.outer(np.cos(_ANGLES), distance), np.outer(np.sin(_ANGLES), distance)
    # (bodies, probes, rays, steps)
    x, y = x[..., None, None] + east, y[..., None, None] + north
    ground = site.terrain.sample(x, y)
    level = site.water_level(x, y, ground)
    depth, rays = level - ground, (-2, -1)
    at_probe = depth[..., :1, :1]
    wet = np.logical_and.accumulate(depth > _SHALLOWS * at_probe, axis=-1)
    # A ray that leaves the DEM meets no bank.
    end = np.minimum(wet.sum(axis=-1), len(distance) - 1)
    ashore = np.take_along_axis(~wet & ~np.isnan(ground), end[..., None], -1)[..., 0]
    bank = np.where(ashore, np.maximum(distance[end], distance[1]), np.inf)
    nearest = bank.min(axis=-1)
    across = np.angle((np.exp(2j * _ANGLES) / bank**4).sum(axis=-1)) / 2

    wet &= distance <= 3 * nearest[..., None, None]
    rise = np.where(wet, level - level[..., :1, :1], 0)
    axes = np.array([east, north])[:, None, None] * wet
    normal = np.einsum("ibprs,jbprs->bpij", axes, axes) + 1e-9 * np.eye(2)
    gradient = np.linalg.solve(normal, np.einsum("ibprs,bprs->bpi", axes, rise)[..., None])[..., 0]
    off_plane = np.abs(rise - np.einsum("ibprs,bpi->bprs", axes, gradient)).max(axis=rays)
    slope = np.hypot(*np.moveaxis(gradient, -1, 0))
    sideways = np.abs(gradient[..., 0] * np.cos(across) + gradient[..., 1] * np.sin(across))
    river = np.isfinite(nearest) & (slope <= _STEEPEST_RIVER) & (sideways <= _ACROSS * slope)
    free = (river | (slope <= LEVEL)) & (off_plane <= _UNEVEN * at_probe[..., 0, 0])
    return (free & wet[..., 1].any(axis=-1)).mean(axis=-1) > 0.5


def water_along(site: Site, trace: Trace, at: Array, level: Array, ground: Array) -> Water | None:
    """From the piezometric `level` at the nodes `at`, which is NaN where it is not known."""
    known = ~np.isnan(level)
    if not known.any():
        return None
    # Where the water table has gaps it keeps the depth that it has beside them.
    level = (ground + np.interp(at, at[known], (level - ground)[known])).round(DECIMALS)
    level = np.where(known, level, np.minimum(level, ground))
    pond = np.minimum(level, ground)
    for start, end in runs(level > ground):
        around, depth = slice(max(start - 1, 0), end + 1), (level - ground)[start:end]
        if end - start > 1 and (
            is_level(at, level, start, end)
            or (
                depth.max() > SHALLOWEST
                and is_free(site, *trace.points(at[start + probes_of(depth)][None]))[0]
            )
        ):
            pond[around] = level[around]
    return Water(level, pond)


def is_level(at: Array, level: Array, start: int, end: int) -> bool:
    return bool(np.ptp(level[start:end]) <= LEVEL * np.ptp(at[max(start - 1, 0) : end + 1]))
