"""Flags: the named cautions that a result carries."""

from __future__ import annotations

from typing import Any

from ..site.cutting import Crossing

Flags = frozenset[str]
# The status of a result that has no gap.
OK = "ok"
# A landslide with one of these can be shown to fail, but not to stand.
GUESSED = frozenset({"peak_strength", "estimated_depth"})


def flags_where(**conditions: Any) -> Flags:
    """The names whose condition holds."""
    return frozenset(name for name, met in conditions.items() if met)


def landslide_flags(crossing: Crossing) -> Flags:
    """What was assumed of a mapped landslide that a section crosses."""
    return flags_where(
        peak_strength=crossing.body.slide.slip_material is None,
        estimated_depth=crossing.body.basis == "estimated",
    )
