"""Whether the rows on a landslide hold it, and where they fall short if they do not."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...maps.criteria import Criteria
from ...maps.line_results import Row
from ...site.bodies import Body
from ...stability.findings import Slip
from ...stability.support_forces import support_reach
from .row_places import Place, width_across
from .row_tiers import Tier, built_on
from .slide_sections import Recheck, rounded_down

_SKEW = math.cos(math.radians(30))


def tier_row(
    tier: Tier,
    tiers: Sequence[Tier],
    whole: Row,
    checks: Sequence[Recheck],
    criteria: Criteria,
    body: Body,
) -> Row:
    support, fields, width = tier.support, tier.sizing.fields, width_across(tier.drawn.line, body)
    row = {
        **whole,
        **fields,
        "tier": tiers.index(tier) + 1,
        "force": support.force,
        "inclination": support.inclination,
        "length": support.length or None,
        "embedment": support.embedment or None,
        "azimuth": support.azimuth,
        "width": width,
        "thrust": max((place.thrust for place in tier.places), default=None),
        "thickness": max((place.thickness for place in tier.places), default=None),
        "fos_below": _toe_factor([tier], tiers),
        "feasible": tier.sizing.refusal is None,
        "flags": whole["flags"] | fields.get("flags", set()),
    }
    if width < _SKEW * tier.drawn.line.length:
        row["flags"].add("skew_row")
    reason = tier.sizing.refusal or _shortfall(row, tiers, checks, criteria.required_fos)
    return {**row, "reason": reason, "reached": reason is None}


def side_of(
    tiers: Sequence[Tier], check: Recheck, slip: Slip
) -> tuple[str, Tier | None, Place | None]:
    """Whether a mass passes beside, above, below, beneath or through the rows; and the lowest."""
    met = [(t, p) for t in tiers for p in t.places if p.own.line is check.line]
    inside = [(t, p) for t, p in met if slip.x[0] < p.x < slip.x[-1]]
    if not inside:
        above = any(p.x >= slip.x[-1] for _, p in met)
        return "above" if above else "below" if met else "beside", None, None
    tier, place = inside[-1]
    section = place.own.section
    grip = tier.support.supports(section, place.x)[0]
    level = np.interp(place.x - support_reach(section, grip), slip.x, slip.z)
    return "through" if level > grip.bottom else "beneath", tier, place


def _toe_factor(chosen: Sequence[Tier], tiers: Sequence[Tier]) -> float:
    """The lowest factor of the slide below the chosen tiers, where no lower one holds it."""
    places = (place for tier in chosen for place in tier.places)
    last = (p for p in places if all(x <= p.x for _, x in built_on(tiers, p.own)))
    return min((place.fos_below for place in last), default=math.nan)


def _shortfall(
    row: Row, tiers: Sequence[Tier], checks: Sequence[Recheck], required: float
) -> InputError | None:
    toe = _toe_factor([tier for tier in tiers if tier.sizing.refusal is None], tiers)
    if toe < required and (row["force"] or row["fos_before"] < required):
        return InputError(
            "below the required factor: the slide below the row has {fos:.2f} by itself; move the "
            "row down, or add a tier below it",
            fos=rounded_down(toe),
        )
    if row.get("fos_tips", math.inf) < required:
        return _BY_SIDE["beneath"](rounded_down(row["fos_tips"]))
    if row["fos_after"] >= required:
        return None
    if math.isnan(row["fos_after"]):
        return InputError("not proved: a section through the landslide has no solution")
    if any(tier.sizing.refusal for tier in tiers):
        return InputError("below the required factor: another tier cannot be built")
    check = min(checks, key=lambda check: check.fos)
    side = side_of(tiers, check, check.slips[0])[0] if check.slips else "through"
    if row["fos_slide_after"] <= row["fos_after"] and side != "beside":
        side = "through"
    return _BY_SIDE[side](rounded_down(row["fos_after"]))


_BY_SIDE = {
    "above": lambda fos: InputError(
        "below the required factor: a mass above the row has {fos:.2f}; add a tier above it",
        fos=fos,
    ),
    "below": lambda fos: InputError(
        "below the required factor: a mass below the row has {fos:.2f}; add a tier below it",
        fos=fos,
    ),
    "beneath": lambda fos: InputError(
        "below the required factor: a mass that passes beneath the row has {fos:.2f}; the bed is "
        "too weak to hold it, so drain or regrade the slope",
        fos=fos,
    ),
    "beside": lambda fos: InputError(
        "below the required factor: a flank that the row does not cross has {fos:.2f}; lengthen "
        "the row, or move it to where the slide is wider",
        fos=fos,
    ),
    "through": lambda fos: InputError(
        "below the required factor: the slide has {fos:.2f} even with the row; give it more force, "
        "or add a tier",
        fos=fos,
    ),
}
