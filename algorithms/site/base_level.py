"""The sloping local base level (SLBL) of Jaboyedoff and others, solved for where it converges.

The method lowers each node to the mean of its neighbours less a tolerance, and never raises one.
It ends at a surface of constant curvature that passes beneath every hollow of the ground. Here that
surface is found directly, and so is the tolerance that gives a wanted size.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array

# Where a scar has been emptied, the body keeps this share of a plain bowl's thickness.
_LEAST_SHARE = 0.15
_MOST_ROUNDS = 8
# The stiffness that holds a node at its least thickness; a free node's is 4.
_HELD = 1e7


@dataclass(frozen=True, eq=False)
class Bowl:
    """Values at the nodes of a grid, zero outside the outline."""

    # Vertical, m.
    thickness: Array
    least: Array
    # The thickness that the outline would have on plane ground, scaled to 1.
    plain: Array


def bowl(ground: Array, inside: Array, size: float, measure: Callable[[Array], float]) -> Bowl:
    """The body whose `measure` of the thickness at the inside nodes is `size`.

    No inside node lies on the grid's edge. `measure` grows in proportion with the thickness.
    """
    from scipy.linalg import solveh_banded

    # Numbering along the shorter side keeps the band narrow.
    turned = inside.shape[1] > inside.shape[0]
    rows, columns = np.nonzero(inside.T)[::-1] if turned else np.nonzero(inside)
    order = np.lexsort((columns, rows))
    beside = [(rows + down, columns + right) for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0))]
    convexity = 4 * ground[rows, columns] - sum(ground[at] for at in beside)
    band = _laplacian(inside.shape, (rows, columns), beside[:2])

    def measured(thickness: Array) -> float:
        return measure(thickness[order])

    loads = np.column_stack([convexity, np.ones(len(rows))])
    bulge, sag = solveh_banded(band, loads, lower=True, check_finite=False).T
    plain = sag / sag.max()
    least = _LEAST_SHARE * size * plain / measured(plain)
    held = np.zeros(len(rows), bool)
    for _ in range(_MOST_ROUNDS):
        thickness = _sized(bulge, sag, least, size, measured)
        held, before = thickness < least, held
        if (held == before).all():
            break
        band[0] = 4 + _HELD * held
        loads[:, 0] = convexity + _HELD * held * least
        bulge, sag = solveh_banded(band, loads, lower=True, check_finite=False).T
    if measured(np.maximum(thickness, least)) > size * (1 + 1e-6):
        thickness = _thinned(thickness, least, size, measured)

    grids = np.zeros((3, *inside.shape))
    grids[:, rows, columns] = np.maximum(thickness, least), least, plain
    return Bowl(*grids)


def _laplacian(
    shape: tuple[int, ...], nodes: tuple[Array, Array], later: list[tuple[Array, Array]]
) -> Array:
    """Four times a node less its neighbours, as the lower band of a symmetric matrix."""
    index = np.arange(len(nodes[0]))
    number = np.full(shape, -1)
    number[nodes] = index
    gaps = [number[at] - index for at in later]
    band = np.zeros((max(1, *(gap.max() for gap in gaps)) + 1, len(index)), order="F")
    band[0] = 4.0
    for gap in gaps:
        band[gap[gap > 0], index[gap > 0]] = -1.0
    return band


def _sized(
    bulge: Array, sag: Array, least: Array, size: float, measure: Callable[[Array], float]
) -> Array:
    """The thickness at the tolerance that gives `size`, or at none if that is already too much."""
    from scipy.optimize import brentq

    def excess(tolerance: float) -> float:
        return measure(np.maximum(bulge + tolerance * sag, least)) - size

    if excess(0) >= 0:
        return bulge
    most = 1.01 * (size + np.abs(bulge).max()) / measure(sag)
    return bulge + brentq(excess, 0, most, xtol=1e-300, rtol=1e-10) * sag


def _thinned(bulge: Array, least: Array, size: float, measure: Callable[[Array], float]) -> Array:
    """The ground bulges above its outline by more than the depth, so the base follows it partly."""
    from scipy.optimize import brentq

    return bulge * brentq(lambda share: measure(np.maximum(share * bulge, least)) - size, 0, 1)
