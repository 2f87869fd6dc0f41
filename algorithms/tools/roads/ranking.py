"""The order of alternative routes, and how far it can be trusted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...geodata.layer import Column
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.flags import Flags, flags_where
from ...report.blocks import Block, Chapter, Listing, Text
from ...report.numbers import factor_text
from ...toolkit.run import Run

# Scores within this share of the lower one are too close to call.
_NEAR_TIE = 0.05
_CHANGES = (0.5, 2.0)


@dataclass(frozen=True)
class Entry:
    name: str
    # What each weight adds to its score, by the name of the parameter.
    terms: Mapping[str, float]
    fos: float

    @property
    def score(self) -> float:
        return sum(self.terms.values())


class Place(NamedTuple):
    rank: int
    # With any one weight halved or doubled.
    best: int
    worst: int
    flags: Flags


class Ranking:
    """By score, but a route that fails, or has no factor, comes after all the others."""

    def __init__(self, entries: Sequence[Entry], criteria: Criteria) -> None:
        self._entries, self._criteria = entries, criteria
        self._behind = np.array([not entry.fos > criteria.unstable_fos for entry in entries])
        self._scores = np.array([entry.score for entry in entries])
        self._ranks = self._ranks_by(self._scores)
        self._trials = {
            (weight, change): self._ranks_by(
                self._scores + (change - 1) * np.array([entry.terms[weight] for entry in entries])
            )
            for weight in (entries[0].terms if entries else ())
            for change in _CHANGES
        }
        self._ties = [
            (first, second)
            for first, second in combinations(entries, 2)
            if abs(first.score - second.score) <= _NEAR_TIE * min(first.score, second.score)
        ]

    def places(self) -> list[Place]:
        """In the order of the entries."""
        every = np.array([self._ranks, *self._trials.values()]).T.tolist()
        return [
            Place(
                ranks[0],
                min(ranks),
                max(ranks),
                flags_where(
                    fails=entry.fos <= self._criteria.unstable_fos,
                    near_tie=any(entry is tied for tie in self._ties for tied in tie),
                    weight_sensitive=min(ranks) < max(ranks),
                ),
            )
            for entry, ranks in zip(self._entries, every)
        ]

    def warn(self, run: Run) -> None:
        if not self._entries:
            return
        first, cheapest = (self._entries[int(by.argmin())] for by in (self._ranks, self._scores))
        required = self._criteria.required_fos
        if self._behind.all():
            run.alert(
                "No route is shown to be stable. {name} ranks first, but its lowest factor is "
                "{fos}: it fails, or cannot be judged, as it is designed.",
                name=first.name,
                fos=factor_text(first.fos),
            )
        elif cheapest is not first:
            run.warn(
                "{name} has the lowest score, but its lowest factor is {fos}, so it is ranked "
                "after the routes that do not fail. It may be the best if its slopes are mended.",
                name=cheapest.name,
                fos=factor_text(cheapest.fos),
            )
        if self._criteria.unstable_fos < first.fos < required:
            sound = [entry.name for entry in self._entries if entry.fos >= required]
            run.warn(
                "{name} ranks first, but its lowest factor of {fos} is below the required "
                "{required:g}. Routes that reach it: {others}.",
                name=first.name,
                fos=factor_text(first.fos),
                required=required,
                others=", ".join(sound) or tr("none"),
            )
        for one, other in self._ties:
            run.warn(
                "{first} and {second} are a near tie: their scores differ by {share:.1%}. Their "
                "lowest factors are {first_fos} and {second_fos}.",
                first=one.name,
                second=other.name,
                share=abs(one.score - other.score) / (min(one.score, other.score) or 1),
                first_fos=factor_text(one.fos),
                second_fos=factor_text(other.fos),
            )

    def summary(self) -> list[str]:
        if len(self._entries) < 2:
            return []
        changed = self._changed()
        upsets = [
            w for (w, _), ranks in changed.items() if ((ranks == 1) != (self._ranks == 1)).any()
        ]
        if upsets:
            text = tr(
                "The first place changes if one of these weights is halved or doubled: {names}.",
                names=", ".join(dict.fromkeys(upsets)),
            )
        elif changed:
            text = tr("Only the first place holds with any one weight halved or doubled.")
        else:
            text = tr("The order holds with any one weight halved or doubled.")
        return [text]

    def chapters(self) -> list[Chapter]:
        blocks: list[Block] = [*map(Text, self.summary())]
        routes = [
            Column(f"route_{i}", "integer", entry.name) for i, entry in enumerate(self._entries)
        ]
        trials = {
            f"{weight} × {change:g}": ranks for (weight, change), ranks in self._changed().items()
        }
        if trials:
            rows = [
                {"change": change}
                | {column.name: rank for column, rank in zip(routes, ranks.tolist())}
                for change, ranks in {tr("As given"): self._ranks, **trials}.items()
            ]
            columns = [Column("change", "text", "Weight"), *routes]
            blocks.append(
                Listing(columns, rows, tr("The ranks, for each change that alters them."))
            )
        return [Chapter(tr("Whether the order holds"), blocks)] if blocks else []

    def _changed(self) -> dict[tuple[str, float], Array]:
        return {
            trial: ranks for trial, ranks in self._trials.items() if (ranks != self._ranks).any()
        }

    def _ranks_by(self, scores: Array) -> Array:
        """Equal scores share a rank."""
        keys = list(zip(self._behind.tolist(), scores.round(3).tolist()))
        return np.array([1 + sum(other < key for other in keys) for key in keys], int)
