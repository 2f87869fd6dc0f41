"""A style fitted to the features that it is to draw."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array, objects
from ..geodata.layer import Row
from .numbers import is_null
from .style import Flagged, LabelPlace, Rule, Rules

# Of a line's length, the middle first, so that a line on its own is labelled there.
_SHARES = np.array(sorted(np.linspace(0.05, 0.95, 91), key=lambda share: abs(share - 0.5)))
_MOST_LINES = 30
_DIAGONALS = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]])


def fitted(style: Rules, rows: Sequence[Row], shapes: Sequence[BaseGeometry | None]) -> Rules:
    """Without the rules that no row meets, and with the places of the labels of routes."""
    met = [rule for rule, chosen in zip(style.rules, matches(rows, style.rules)) if chosen.any()]
    places = []
    if style.label_field and style.labels_apart:
        lines = objects(shapes)
        for row, line, points in zip(rows, lines, places_apart(lines)):
            if len(points):
                beside = shapely.points(points[0] + 0.02 * line.length * _DIAGONALS)
                distances = shapely.distance(lines[:, None], beside)
                room = np.nanmin(distances, axis=0) + 0.1 * np.nanmean(distances, axis=0)
                east, north = (_DIAGONALS[room.argmax()] > 0).tolist()
                x, y = points[0].tolist()
                places.append(LabelPlace(row.get(style.label_field), x, y, east, north))
    return replace(style, rules=tuple(met) or style.rules, label_places=tuple(places))


def matches(rows: Sequence[Row], rules: Sequence[Rule]) -> Iterator[Array]:
    """Which rows each rule takes. Rows that agree in the rules' fields are judged once."""
    fields = list(
        {"flags" if isinstance(c, Flagged) else c.field for rule in rules for c in rule.where}
    )
    kinds: dict[tuple[Any, ...], int] = {}
    kind_of = np.array(
        [kinds.setdefault(tuple(map(row.get, fields)), len(kinds)) for row in rows], np.intp
    )
    samples = [{f: None if is_null(v) else v for f, v in zip(fields, kind)} for kind in kinds]
    for rule in rules:
        yield np.array([all(c.holds(row) for c in rule.where) for row in samples], bool)[kind_of]


def places_apart(lines: Array) -> list[Array]:
    """For each line, points (x, y) along it, those farthest from all the other lines first."""
    drawn = np.flatnonzero(shapely.length(lines) > 0)
    places = [np.empty((0, 2))] * len(lines)
    for i in drawn:
        points = shapely.line_interpolate_point(lines[i], _SHARES, normalized=True)
        others = lines[drawn[drawn != i][:_MOST_LINES], None]
        room = shapely.distance(others, points).min(axis=0, initial=lines[i].length)
        order = np.argsort(-np.round(room / lines[i].length, 4), kind="stable")
        places[i] = shapely.get_coordinates(points[order])
    return places
