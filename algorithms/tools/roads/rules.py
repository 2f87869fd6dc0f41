"""How a road may cross a landslide, and what may hold it. Soyuzdornii 1975, clauses 2–6, 74–80."""

from __future__ import annotations

# Turf stays intact this far to either side of the earthworks, m. Clause 100.
PROTECTIVE_STRIP = 50.0
# Less than this mean depth of cut or fill neither loads nor unloads a landslide, m. Ours.
_AT_GRADE = 0.25
# The thicknesses of landslide that each kind of pile suits, m.
_DRIVEN_UP_TO = 2.0
_BORED = (5.0, 25.0)


def landslide_part(share: float) -> str:
    """At `share` of the way from the crown to the tip. The division into thirds is ours."""
    return "head" if share < 1 / 3 else "middle" if share <= 2 / 3 else "toe"


def crossing_verdict(part: str, mean_fill: float) -> str:
    """`mean_fill` is the earthworks' mean depth in m, negative for a cut.

    The head should be unloaded and the toe loaded. The middle needs full stabilisation either way.
    """
    if part == "middle":
        return "stabilise"
    if abs(mean_fill) < _AT_GRADE:
        return "neutral"
    return "favourable" if (mean_fill > 0) == (part == "toe") else "adverse"


def suitable_structures(
    thickness: float, bedrock: bool, distinct_slip: bool, firm_soil: bool
) -> list[str]:
    """For a sliding mass `thickness` m thick. Walls and anchors need both bedrock and firm soil.

    `piles_not_covered` says that the publication names no kind of pile for that thickness.
    """
    kinds = ["wall", "anchors"] if bedrock and firm_soil else []
    if not distinct_slip:
        return kinds
    if thickness <= _DRIVEN_UP_TO:
        return [*kinds, "driven_piles"]
    return [*kinds, "bored_piles" if _BORED[0] <= thickness <= _BORED[1] else "piles_not_covered"]
