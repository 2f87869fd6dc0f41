"""How the results of a segment's sections make its factor, zone and flags."""

import math

import pytest

from slopezone.algorithms.maps.criteria import Criteria
from slopezone.algorithms.maps.line_results import LineResult, SectionResult, SlideResult
from slopezone.algorithms.tools.roads.compare_routes import is_at_risk
from slopezone.algorithms.tools.roads.sections import RoadSection
from slopezone.algorithms.tools.roads.segments import Stability, stability_of

UNSOLVED = RoadSection("down", LineResult(None, SectionResult("no slip surface fits")))


def section(fos, *flags, before=5.0, along_road=False, **more):
    result = SectionResult(fos=fos, flags=frozenset(flags), **more)
    return RoadSection("across", LineResult(None, result), before, along_road=along_road)


def stability(*sections, in_landslide=False, has_ground=True):
    return stability_of(sections, Criteria(), in_landslide, has_ground)


@pytest.mark.parametrize(
    ("fos", "zone", "flags"),
    [
        (1.0, "unstable", {"below_required"}),
        (1.29, "conditional", {"below_required"}),
        (1.3, "conditional", set()),
        (2.01, "stable", set()),
    ],
)
def test_the_worst_section_sets_the_zone(fos, zone, flags):
    found = stability(section(4, depth=1), section(fos, depth=2))
    assert (found.zone, found.flags, found.fos_after, found.depth) == (zone, flags, fos, 2)
    assert stability(section(fos), in_landslide=True).zone == "landslide"


def test_each_factor_is_the_lowest_and_each_load_the_greatest_of_any_section():
    found = stability(
        section(3, before=2, fos_long=2.5, fos_seismic=1, thrust=70, creep_mm_yr=9),
        section(2.5, before=4, fos_long=1.5, fos_seismic=2, thrust=10, creep_mm_yr=1),
    )
    assert (found.fos_before, found.fos_long, found.fos_seismic) == (2, 1.5, 1)
    assert (found.thrust, found.creep_mm_yr) == (70, 9)


def test_a_high_factor_is_not_stable_with_a_gap_a_truncated_search_or_creep():
    gap = stability(section(4), UNSOLVED)
    assert (gap.zone, gap.status, gap.flags) == (
        "unassessed",
        "no slip surface fits",
        {"incomplete"},
    )
    assert stability(section(4), has_ground=False).zone == "unassessed"
    assert stability(section(4, "truncated")).zone == "unassessed"
    assert stability(section(4, "creep")).zone == "conditional"
    assert stability(section(4, "skew", "assumed_dry")).flags == {"assumed_dry"}


def test_with_no_solution_a_segment_is_unassessed_unless_it_is_on_a_landslide():
    assert (stability(UNSOLVED).zone, stability(UNSOLVED).solved) == ("unassessed", False)
    assert stability(UNSOLVED, in_landslide=True).zone == "landslide"


@pytest.mark.parametrize(
    ("fos", "along_road", "counted"), [(3, True, 1.5), (1.2, True, 1.2), (3, False, 3)]
)
def test_a_section_along_the_road_shows_a_loss_but_no_gain(fos, along_road, counted):
    assert section(fos, before=1.5, along_road=along_road).fos_after == counted


def test_each_landslide_has_its_own_factors_and_one_that_nothing_drives_has_the_cap():
    slides = [(0, SlideResult(fos_own=math.inf)), (1, SlideResult(fos_own=1.1))]
    after = LineResult(None, SectionResult(fos=1.1), landslides=slides)
    crossing = RoadSection("across", after, 1.2, ((0, 1.4), (1, 1.2)))
    assert [crossing.slide_factors(row) for row in (0, 1)] == [(1.4, 10), (1.2, 1.1)]


@pytest.mark.parametrize(
    ("zone", "flags", "at_risk"),
    [
        ("stable", [], False),
        ("conditional", ["assumed_dry"], False),
        ("conditional", ["below_required"], True),
        ("conditional", ["runout"], True),
        ("unassessed", [], True),
        ("landslide", [], True),
    ],
)
def test_a_portal_is_at_risk_unless_it_is_known_to_be_sound(zone, flags, at_risk):
    assert is_at_risk(Stability(zone, flags=frozenset(flags))) == at_risk
