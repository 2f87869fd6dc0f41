"""Where water gathers on a DEM: pits filled, and the upslope area by multiple flow directions.

Water leaves at the edge of the array and beside nodata. The whole array is worked at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..errors import stop_if_cancelled

# At some 70 bytes a cell, this many take under 2 GB.
MOST_FLOW_CELLS = 25_000_000
# Steps in rows and columns, clockwise from north. Odd ones are diagonal.
_WAYS = ((-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1))
# Each lower neighbour takes a share in proportion to this power of its gradient (Freeman 1991).
_EXPONENT = 1.1


def filled(ground: Array) -> Array:
    """The ground with each pit raised to the level at which it spills. NaN is nodata."""
    return _filled(_rimmed(ground))[1:-1, 1:-1]


def specific_area(ground: Array, dx: float, dy: float) -> Array:
    """The upslope area for each metre of contour, m, with the cell's own. NaN is nodata.

    On a plane it is the distance from the top, whichever way the plane faces.
    """
    level = _filled(_rimmed(ground))
    shares, step = _shares(level, dx, dy)
    return _accumulated(level, shares)[1:-1, 1:-1] * step


def _rimmed(ground: Array) -> Array:
    return np.pad(
        ground.astype(np.promote_types(ground.dtype, np.float32)), 1, constant_values=np.nan
    )


def _beside(rimmed: Array, way: int) -> Array:
    """Each inner cell's neighbour."""
    (rows, columns), (down, right) = rimmed.shape, _WAYS[way % 8]
    return rimmed[1 + down : rows - 1 + down, 1 + right : columns - 1 + right]


def _offsets(rimmed: Array) -> Array:
    """From a cell's flat index to those of its neighbours."""
    return np.array([down * rimmed.shape[1] + right for down, right in _WAYS], np.int32)


def _filled(ground: Array) -> Array:
    """A basin spills at the highest pass on its way out through a minimum spanning tree."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    basins = _basins(ground)
    count = int(basins.max()) + 1
    if count == 1:
        return ground
    pairs, heights = (np.concatenate(each) for each in zip(*_passes(ground, basins, count)))
    order = np.argsort(heights, kind="stable")
    pairs, ranks = np.unique(pairs[order], return_index=True)
    stop_if_cancelled()
    # Ranks stand for the heights, since the graph takes a zero for no pass at all.
    ends = tuple(end.astype(np.int32) for end in np.divmod(pairs, count))
    tree = minimum_spanning_tree(coo_matrix((ranks + 1.0, ends), (count, count))).tocoo()
    downstream = breadth_first_order(tree, 0, directed=False)[1].clip(0)
    spill = np.full(count, -np.inf, ground.dtype)
    upper = np.where(downstream[tree.row] == tree.col, tree.row, tree.col)
    spill[upper] = heights[order[tree.data.astype(np.intp) - 1]]
    while downstream.any():
        spill, downstream = np.maximum(spill, spill[downstream]), downstream[downstream]
    return np.maximum(ground, spill[basins])


def _basins(ground: Array) -> Array:
    """Numbers from 1 for the cells that descend to each pit, and 0 for those that reach nodata."""
    from scipy.ndimage import label

    level = np.where(np.isnan(ground), -np.inf, ground)
    lowest, step = level[1:-1, 1:-1].copy(), np.zeros(level.shape, np.int32)
    for way, offset in enumerate(_offsets(level)):
        step[1:-1, 1:-1][_beside(level, way) < lowest] = offset
        np.minimum(lowest, _beside(level, way), out=lowest)
    # Neighbours that both have no lower one are level, and so are one pit.
    pits = label((step == 0) & ~np.isnan(ground), np.ones((3, 3)))[0]
    end = np.arange(level.size, dtype=np.int32) + step.ravel()
    while not np.array_equal(end, further := end[end]):
        stop_if_cancelled()
        end = further
    return pits.ravel()[end].reshape(level.shape)


def _passes(ground: Array, basins: Array, count: int) -> Iterator[tuple[Array, Array]]:
    """Wherever two basins touch: the pair as one number, and the height of the higher cell."""
    here = basins[1:-1, 1:-1]
    for way in range(4):
        parted = here != _beside(basins, way)
        first, second = here[parted], _beside(basins, way)[parted]
        yield (
            np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second),
            np.maximum(ground[1:-1, 1:-1][parted], _beside(ground, way)[parted]),
        )


def _shares(level: Array, dx: float, dy: float) -> tuple[Array, Array]:
    """The share that each neighbour takes, (ways, cells), and how far water moves in a step, m."""
    shares, here = np.zeros((8, *level.shape), np.float32), level[1:-1, 1:-1]
    inner, outlet = shares[:, 1:-1, 1:-1], np.zeros(here.shape, bool)
    for way in (0, 2, 4, 6, 1, 3, 5, 7):
        stop_if_cancelled()
        inner[way] = here - _beside(level, way)
        void = np.isnan(inner[way])
        # Beyond the edge the ground goes on as it came.
        if way % 2:
            inner[way][void] = inner[way - 1][void] + inner[(way + 1) % 8][void]
        else:
            inner[way][void] = _beside(level, way + 4)[void] - here[void]
        outlet |= void
    for share, (down, right) in zip(inner, _WAYS):
        share[:] = np.fmax(share / math.hypot(down * dy, right * dx), 0) ** _EXPONENT
    flat = np.pad(~inner.any(axis=0) & ~outlet, 1)
    if flat.any():
        _cross_flats(level, flat, shares.reshape(8, -1))
    inner /= np.maximum(inner.sum(axis=0), np.finfo(np.float32).tiny)
    south, east = (
        sum(np.float32(way[axis] * side) * share for way, share in zip(_WAYS, inner))
        for axis, side in enumerate((dy, dx))
    )
    _turn_at_edges(level, inner)
    return shares.reshape(8, -1), np.maximum(np.hypot(south, east), min(dx, dy) / 2)


def _turn_at_edges(level: Array, shares: Array) -> None:
    """What would spread out over an edge follows it, as the ground beyond would give as much."""
    rows, columns = np.nonzero(
        np.any([np.isnan(_beside(level, way)) for way in range(0, 8, 2)], axis=0)
        & ~np.isnan(level[1:-1, 1:-1])
    )
    edge = shares[:, rows, columns]
    around = np.array([_beside(level, way)[rows, columns] for way in range(8)])
    lower = around < level[rows + 1, columns + 1]
    for way in range(1, 8, 2):
        lost = np.isnan(around[way])
        for along, across in ((way - 1, (way + 1) % 8), ((way + 1) % 8, way - 1)):
            turned = edge[way] * (lost & lower[along] & np.isnan(around[across]))
            edge[along] += turned
            edge[way] -= turned
    shares[:, rows, columns] = edge


def _cross_flats(level: Array, flat: Array, shares: Array) -> None:
    """Each cell of a flat drains to its neighbours that are a step nearer to the way out."""
    from scipy.ndimage import binary_dilation

    offsets, heights, waiting = _offsets(level)[:, None], level.ravel(), flat.flatten()
    front = np.flatnonzero(binary_dilation(flat, np.ones((3, 3))) & ~flat)
    while len(front):
        stop_if_cancelled()
        behind = front - offsets
        drains = waiting[behind] & (heights[behind] == heights[front])
        shares[np.nonzero(drains)[0], behind[drains]] = 1
        front = np.unique(behind[drains])
        waiting[front] = False


def _accumulated(level: Array, shares: Array) -> Array:
    """In cells. A cell passes its water on once all that drain to it have done so."""
    offsets, known = _offsets(level).tolist(), ~np.isnan(level).ravel()
    donors = np.zeros(level.size, np.int8)
    for share, offset in zip(shares, offsets):
        donors += np.roll(share > 0, offset)
    total, front = np.where(known, 1.0, np.nan), np.flatnonzero(known & (donors == 0))
    while len(front):
        stop_if_cancelled()
        water, ready = total[front], []
        for share, offset in zip(shares, offsets):
            taken = share[front]
            giving = np.flatnonzero(taken)
            below = front[giving] + offset
            total[below] += water[giving] * taken[giving]
            donors[below] = left = donors[below] - 1
            ready.append(below[left == 0])
        front = np.concatenate(ready)
    return total.reshape(level.shape).astype(np.float32)
