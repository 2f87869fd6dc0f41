"""One order of layers, from the top down, into which every log fits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...site.drilling.boreholes import Borehole

MOST_LAYERS = 60
_ORDERS_KEPT = 40

Names = tuple[str, ...]


def names_in(hole: Borehole) -> Names:
    return tuple(interval.material or "" for interval in hole.beds)


def succession(holes: Sequence[Borehole]) -> Names:
    """The shortest order that is found. A material recurs in it only where the logs demand that.

    Of materials that no log orders, the one that lies shallower on average comes first.
    """
    depths: dict[str, list[float]] = {}
    for hole in holes:
        for name, interval in zip(names_in(hole), hole.beds):
            depths.setdefault(name, []).append(interval.top)
    mean_depth = {name: (float(np.mean(tops)), name) for name, tops in depths.items()}
    # What is left of the logs, and the order that has taken up the rest.
    orders: dict[frozenset[Names], Names] = {frozenset(map(names_in, holes)): ()}
    for _ in range(MOST_LAYERS):
        grown: dict[frozenset[Names], Names] = {}
        for logs, order in orders.items():
            for name in sorted({log[0] for log in logs}, key=mean_depth.__getitem__):
                rest = frozenset(log[log[0] == name :] for log in logs) - {()}
                grown.setdefault(rest, (*order, name))
        if frozenset() in grown:
            return grown[frozenset()]
        best = set(sorted(grown, key=_still_needed)[:_ORDERS_KEPT])
        orders = {logs: order for logs, order in grown.items() if logs in best}
    raise InputError(
        "The logs need over {limit} layers to fit one order. Group their materials into fewer "
        "units, or choose a field that does (material_field).",
        limit=MOST_LAYERS,
    )


def earliest_layers(names: Names, order: Names) -> tuple[int, ...]:
    """The highest layer that each interval of a log can be."""
    layers = [-1]
    for name in names:
        layers.append(order.index(name, layers[-1] + 1))
    return tuple(layers[1:])


def is_ambiguous(names: Names, order: Names) -> bool:
    """Whether the log fits the order in more than one way."""
    latest = [len(order) - 1 - layer for layer in earliest_layers(names[::-1], order[::-1])]
    return tuple(latest[::-1]) != earliest_layers(names, order)


def nearest_layers(hole: Borehole, order: Names, tops: Array) -> tuple[int, ...]:
    """The layers for its intervals that best fit the `tops` that other holes predict here."""
    bases = np.append(tops[1:], -np.inf)
    paths: list[tuple[float, tuple[int, ...]]] = [(0.0, (-1,))]
    for interval in hole.beds:
        top, bottom = hole.collar - interval.top, hole.collar - interval.bottom
        # How far the interval extends beyond each layer, above and below.
        misfit = np.maximum(top - tops, 0) + np.maximum(bases - bottom, 0)
        grown = []
        for layer in (i for i, name in enumerate(order) if name == interval.material):
            if above := [path for path in paths if path[1][-1] < layer]:
                cost, layers = min(above)
                grown.append((cost + float(misfit[layer]), (*layers, layer)))
        paths = grown
    return min(paths)[1][1:]


def _still_needed(logs: frozenset[Names]) -> tuple[int, int]:
    """A lower limit on the layers that these logs need, and then their length in all."""
    most: dict[str, int] = {}
    for log in logs:
        for name in set(log):
            most[name] = max(most.get(name, 0), log.count(name))
    return sum(most.values()), sum(map(len, logs))
