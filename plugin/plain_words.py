"""Zones and flags, in the words that the panel and the viewer use."""

from __future__ import annotations

import re

from ..algorithms.geodata.layer import Row
from ..algorithms.language import tr
from ..algorithms.maps.flags import OK


def with_zone_words(summary: str) -> str:
    """A summary calls the zones as their layers store them, which is in English."""
    words = {
        "landslide": tr("landslide"),
        "unstable": tr("unstable"),
        "conditional": tr("conditional"),
        "unassessed": tr("unassessed"),
        "stable": tr("stable"),
    }
    return re.sub(r"\b[a-z]+(?= [\d<])", lambda word: words.get(word[0], word[0]), summary)


def row_remarks(row: Row) -> str:
    """Its zone, its flags, and a status that is not "ok". A rare flag keeps its name."""
    flags = (flag.strip() for flag in str(row.get("flags") or "").split(","))
    names = filter(None, (row.get("zone"), *flags))
    parts = [_words().get(name, name) for name in dict.fromkeys(names)]
    status = row.get("status") or OK
    return " · ".join([*parts, *([] if status == OK else [tr(status)])])


def _words() -> dict[str, str]:
    return {
        "landslide": tr("Landslide (mapped)"),
        "unstable": tr("Unstable"),
        "conditional": tr("Conditional"),
        "unassessed": tr("Unassessed"),
        "stable": tr("Stable: sliding does not start here"),
        "below_required": tr("under the required factor"),
        "creep": tr("it creeps"),
        "delayed_failure": tr("creep ends in failure"),
        "swelling_failure": tr("fails once its clay swells"),
        "runout": tr("debris can reach it"),
        "behind_scarp": tr("behind a head scarp"),
        "skew": tr("partly off the fall line, so a steeper line may be worse"),
        "indirect": tr("a mass in another direction is worse"),
        "truncated": tr("cut short by the edge of the DEM"),
        "incomplete": tr("partly off the DEM"),
        "coarse_dem": tr("the DEM is too coarse for it"),
        "overstressed": tr("the landslide is past its strength"),
        "slip_unsolved": tr("one method has no solution"),
        "overdesign": tr("with partial factors"),
        "artesian": tr("artesian head"),
        "river": tr("a river holds the toe"),
        "assumed_dry": tr("taken as dry"),
        "peak_strength": tr("full strength on the slip surface"),
        "estimated_depth": tr("the landslide's depth is estimated"),
        "creep_unchecked": tr("creep is not checked"),
        "strata_unknown": tr("layers are partly unknown"),
        "strata_extrapolated": tr("layers are far from any borehole"),
    }
