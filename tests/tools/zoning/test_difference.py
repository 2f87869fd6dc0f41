"""Which of two scenarios is the safer at a place."""

import pytest

from slopezone.algorithms.tools.zoning.difference import change_between


def zone(name, flags=""):
    return {"zone": name, "flags": flags}


def sector(verdict, fos):
    return {"verdict": verdict, "fos": fos}


@pytest.mark.parametrize(
    ("safer", "other"),
    [
        (zone("stable"), zone("conditional")),
        (zone("conditional"), zone("conditional", "below_required")),
        (zone("landslide", "below_required"), zone("landslide", "below_required,unstable")),
        (zone("stable"), zone("stable", "runout")),
        (sector("meets_required", 1.4), sector("below_required", 1.2)),
        (sector("below_required", 1.2), sector("below_required", 0.9)),
    ],
)
def test_the_change_is_worse_one_way_and_better_the_other(safer, other):
    assert (change_between(safer, other), change_between(other, safer)) == ("worse", "better")


def test_a_higher_factor_under_new_debris_is_not_better():
    assert change_between(zone("conditional"), zone("stable", "runout")) == "worse"


@pytest.mark.parametrize("unknown", [None, zone("unassessed"), sector("not fully assessed", 3)])
def test_unknown_ground_is_neither_better_nor_worse(unknown):
    assert (
        change_between(zone("unstable"), unknown) == change_between(unknown, unknown) == "unknown"
    )
