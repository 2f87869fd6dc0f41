"""A place in a JSON document that knows its own path, so that every refusal can name it."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..language import tr

_LARGEST = 1e30


@dataclass(frozen=True)
class Node:
    value: Any
    source: str
    path: str = ""
    # The paths of the unknown keys that `only` has met anywhere in the document.
    ignored: list[str] = field(default_factory=list)

    @property
    def present(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Node:
        return replace(self, value=self._object().get(key), path=f"{self.path}.{key}".lstrip("."))

    def entries(self) -> list[tuple[str, Node]]:
        return [(key, self[key]) for key in self._object()]

    def items(self) -> list[Node]:
        if self.present and not isinstance(self.value, list):
            raise self.refusal("a list in square brackets")
        return [
            Node(value, self.source, f"{self.path}[{i}]", self.ignored)
            for i, value in enumerate(self.value or ())
        ]

    def only(self, keys: Sequence[str]) -> Node:
        """Refuse a key that looks like a misspelling of one of `keys`, rather than lose it."""
        for key in self._object():
            if key in keys:
                continue
            near = get_close_matches(key.lower(), keys, n=1, cutoff=0.75)
            if near:
                raise InputError(
                    "{file}: {key} is not a known key. Did you mean {near}?",
                    file=self.source,
                    key=self[key].path,
                    near=near[0],
                )
            self.ignored.append(self[key].path)
        return self

    def text(self, default: str | None = None) -> str:
        value = self.value if self.present else default
        if not isinstance(value, str):
            raise self.refusal("text in quotation marks")
        return value

    def choice(self, choices: Sequence[str], default: str | None = None) -> str:
        if not self.present and default is not None:
            return default
        if not isinstance(self.value, str) or self.value not in choices:
            raise self.refusal("one of: {choices}", choices=", ".join(choices))
        return self.value

    def number(
        self, default: float | None = None, low: float | None = None, high: float | None = None
    ) -> float:
        if not self.present and default is not None:
            return float(default)
        if type(self.value) not in (int, float) or not abs(self.value) < _LARGEST:
            raise self.refusal("a number")
        if low is not None and self.value < low:
            raise self.refusal("at least {limit:g}", limit=low)
        if high is not None and self.value > high:
            raise self.refusal("at most {limit:g}", limit=high)
        return float(self.value)

    def optional(self, low: float | None = None, high: float | None = None) -> float | None:
        """A number, or None if it is absent."""
        return self.number(None, low, high) if self.present else None

    def flag(self) -> bool:
        if self.present and not isinstance(self.value, bool):
            raise self.refusal("true or false")
        return bool(self.value)

    def has(self, key: str) -> bool:
        """Even if its value is null."""
        return key in self._object()

    def numbers(self) -> Array:
        """A list of numbers, with NaN for null."""
        return np.array([item.number(math.nan) for item in self.items()])

    def point(self) -> tuple[float, float]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            raise self.refusal("a point [x, z]")
        x, z = (item.number(None, -1e9, 1e9) for item in self.items())
        return x, z

    def points(self, size: int) -> Array:
        try:
            points = np.array(self.value, float)
        except (TypeError, ValueError, OverflowError):
            points = np.empty(0)
        if points.ndim != 2 or points.shape[1] != size or len(points) < 2:
            raise self.refusal("at least two points of {size} numbers each", size=size)
        if not (np.abs(points) < 1e9).all():
            raise self.refusal("finite coordinates in metres")
        return points

    def refusal(self, expected: str, /, **values: object) -> InputError:
        """`expected` is a template, as for `tr`."""
        wanted, key = tr(expected, **values), self.path or "$"
        if not self.present:
            return InputError(
                "{file}: {key} is missing; expected {wanted}.",
                file=self.source,
                key=key,
                wanted=wanted,
            )
        shown = json.dumps(self.value, ensure_ascii=False)
        return InputError(
            "{file}: {key} is {value}; expected {wanted}.",
            file=self.source,
            key=key,
            value=shown if len(shown) < 60 else shown[:57] + "…",
            wanted=wanted,
        )

    def _object(self) -> dict[str, Any]:
        if self.present and not isinstance(self.value, dict):
            raise self.refusal("an object in curly brackets")
        return self.value or {}
