import json
import math
from dataclasses import replace

import numpy as np
import pytest

from slopezone.algorithms.report.section_screen import section_screen
from slopezone.algorithms.stability.checks import Check, run_check
from slopezone.algorithms.stability.findings import Limits
from slopezone.algorithms.stability.section_file import parse_section
from slopezone.algorithms.stability.section_json import section_json
from slopezone.algorithms.stability.what_if import (
    Sketch,
    lowest_factor,
    outcome_of,
    saved_settings,
    with_strength,
)

SOIL = {"unit_weight": 20, "cohesion": 3, "friction": 19.6, "cohesion_structural": 2}
# ACADS problem 1a, whose referee's factor is 1.00.
SLOPE = {
    "ground": [[20, 25], [30, 25], [50, 35], [70, 35]],
    "layers": [{"material": "Soil"}],
    "materials": {"Soil": SOIL},
    "base_z": 20,
}


def reopened(file):
    return parse_section(section_json(file.record, file.checks), "saved")


def solved(**changes):
    bare = parse_section(json.dumps(SLOPE | changes), "slope")
    return reopened(outcome_of(bare, saved_settings(bare), None).shown)


@pytest.fixture(scope="module")
def saved():
    return solved()


def what_if(saved, sketch=None, **changes):
    return outcome_of(saved, replace(saved_settings(saved), **changes), sketch)


def factor(outcome):
    return lowest_factor(outcome.analysed.record)


def test_file_without_results_is_searched_when_it_opens(saved):
    assert lowest_factor(saved.record) == pytest.approx(1.0, abs=0.02)


def test_saved_results_are_shown_as_they_are(saved):
    outcome = what_if(saved)
    assert outcome.shown is saved
    assert not outcome.edited


def test_halving_both_strengths_halves_the_factor(saved):
    friction = math.degrees(math.atan(math.tan(math.radians(19.6)) / 2))
    weaker = with_strength(saved.record.section.materials[0], 1.5, friction, 20)
    outcome = what_if(saved, materials=(weaker,))
    assert factor(outcome) == pytest.approx(lowest_factor(saved.record) / 2, rel=0.005)
    assert outcome.shown.record.name.startswith("What if")
    assert reopened(outcome.shown).record.section.materials == (weaker,)


@pytest.mark.parametrize(
    ("change", "model"),
    [
        ({"kh": 0.1}, {"kh": 0.1}),
        ({"water": 0.0}, {"water": {"piezometric_line": SLOPE["ground"]}}),
    ],
)
def test_a_change_gives_the_factor_of_a_section_made_that_way(saved, change, model):
    expected = lowest_factor(solved(**model).record)
    assert expected < 0.9 * lowest_factor(saved.record)
    assert factor(what_if(saved, **change)) == pytest.approx(expected, rel=1e-3)


def test_raised_water_stops_at_the_ground_and_makes_no_lake_to_hold_the_toe(saved):
    wet = solved(water={"piezometric_line": [[20, 24], [70, 24]]})
    assert factor(what_if(wet, water=50.0)) == pytest.approx(factor(what_if(saved, water=0.0)))


def test_landslide_keeps_its_own_surface_once(saved):
    own = replace(saved.record.slips[0], basis="mapped")
    file = replace(saved, record=replace(saved.record, slips=(own, replace(own, kh=0.1))))
    slips = what_if(file, kh=0.05).shown.record.slips
    (mapped,) = (slip for slip in slips if slip.basis == "mapped")
    assert mapped.x[[0, -1]] == pytest.approx(own.x[[0, -1]])
    assert mapped.fos < own.fos


def test_a_surface_that_the_search_cannot_find_is_not_lost():
    bare = parse_section(json.dumps(SLOPE), "slope")
    section, deep = bare.record.section, Limits(min_depth=8)
    slip = run_check(section, Check("bishop", search="search_circular"), Limits()).slip
    file = reopened(replace(bare, record=replace(bare.record, limits=deep, slips=(slip,))))
    record = what_if(file, kh=1e-9).shown.record
    assert [own.fos for own in record.slips[:1]] == pytest.approx([slip.fos], rel=1e-4)
    assert record.slips[1].fos > 1.02 * slip.fos
    assert np.nanmin(record.profiles["fos"]) == pytest.approx(slip.fos, rel=1e-4)


def test_three_clicks_give_their_circle_even_if_its_ends_miss_the_ground(saved):
    record = saved.record
    expected = run_check(record.section, Check("bishop", circle=(30, 50, 25)), record.limits).slip
    outcome = what_if(saved, Sketch(((50, 36), (37, 26), (30, 24.5)), circle=True))
    assert outcome.sketched.fos == pytest.approx(expected.fos, rel=1e-4)
    assert not outcome.edited


def test_clicked_plane_has_the_factor_of_a_wedge(saved):
    length, weight = math.hypot(30, 10), 20 * 10 * 10 / 2
    resisting = 3 * length + weight * 30 / length * math.tan(math.radians(19.6))
    slip = what_if(saved, Sketch(((30, 25), (45, 30), (60, 35)))).sketched
    assert slip.fos == pytest.approx(resisting / (weight * 10 / length), rel=1e-3)


@pytest.mark.parametrize("circle", [True, False])
@pytest.mark.parametrize(
    "points", [(), ((30, 25), (50, 35)), ((30, 25), (40, 40), (50, 35)), ((0, 0), (1, 0), (2, 0))]
)
def test_clicks_that_make_no_slip_are_refused_and_change_nothing(saved, points, circle):
    outcome = what_if(saved, Sketch(points, circle))
    assert outcome.refusal
    assert outcome.shown is saved


@pytest.mark.parametrize("ratio", [1, 2])
def test_pixels_and_metres_agree_on_where_the_ground_is(saved, ratio):
    screen = section_screen(replace(saved.record, slips=()), None, (900, 400), 100, ratio)
    pixels = np.frombuffer(screen.rgba, np.uint8).reshape(*screen.device_size[::-1], 4)

    def is_white(x, z):
        across, down = (round(ratio * pixel) for pixel in screen.pixel(x, z))
        return (pixels[down, across] == 255).all()

    assert is_white(40, 30.6)
    assert not is_white(40, 29.4)
    assert screen.place(*screen.pixel(40, 30)) == pytest.approx((40, 30))
