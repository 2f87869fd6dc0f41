"""Flat-bottomed masses, and the profile that they give a section on a weak seam."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_sections import document, factor, mirrored, parsed, with_layer

from slopezone.algorithms.stability import blocks
from slopezone.algorithms.stability.analysis import analyse
from slopezone.algorithms.stability.findings import Limits
from slopezone.algorithms.stability.methods import METHODS
from slopezone.algorithms.stability.slices import cut
from slopezone.algorithms.stability.surfaces import Surfaces

GROUND = [[-60, 0], [20, 0], [40, 10], [120, 10]]
shapes = st.floats(0, 1)


def on_seam(ground=GROUND):
    seam = with_layer(document(ground, cohesion=20, friction=30), -3.5, 18, 2, 10)
    return with_layer(seam, -4, 24, 300, 40)


def profile_at(model, x, min_depth=0.0):
    found = analyse(parsed(model).record.section, Limits(min_depth, step=0.5), METHODS["bishop"])
    return np.interp(x, found.stations, found.profile)


def block(left, right, head, toe, ground=GROUND):
    """x, the ground and the thickness of one that moves to the left, on a floor at −3.99."""
    depth = np.interp([[left], [right]], *np.transpose(ground)) + 3.99
    shape, slices = np.array([[head], [toe]]), (blocks.WEDGE_SLICES, blocks.FLOOR_SLICES)
    x = left + (right - left) * blocks.block_edges(right - left, depth, False, shape, *slices)
    level = np.interp(x, *np.transpose(ground))
    return x, level, blocks.block_thickness(x, level, level + 3.99, 0.0, blocks.WEDGE_SLICES)


@given(st.floats(-50, 18), st.floats(42, 110), shapes, shapes)
def test_a_block_rests_on_its_floor_and_its_wedges_lie_above_it(left, right, head, toe):
    x, ground, thickness = block(left, right, head, toe)
    base, wedge = ground - thickness, blocks.WEDGE_SLICES
    assert (np.diff(x, axis=0) > 0).all()
    assert base[wedge:-wedge] == pytest.approx(-3.99)
    assert (base > -3.99 - 1e-9).all()
    assert (thickness[1:-1] > 0).all()
    assert (thickness[[0, -1]] == 0).all()


@given(st.floats(0, 15), st.floats(44, 60), st.floats(0.4, 0.7), st.floats(0.4, 0.7))
def test_the_few_steps_of_a_survey_give_spencer_s_factor(left, right, head, toe):
    x, ground, thickness = block(left, right, head, toe)
    slices = cut(parsed(on_seam()).record.section, Surfaces(x, ground - thickness))
    assert blocks.spencer_or_janbu(slices) == pytest.approx(
        METHODS["spencer"].factors(slices), 2e-3
    )


@pytest.mark.parametrize(
    ("station", "points"),
    [
        (80, [[12, 0], [17, -2.9], [21, -3.99], [42, -3.99], [80, 10]]),
        (-15, [[-15, 0], [18, -3.99], [34, -3.99], [41, 0.5], [48, 10]]),
    ],
)
def test_the_profile_far_from_the_slope_is_no_higher_than_a_long_wedge_gives(station, points):
    drawn = factor(on_seam(), "spencer", {"polyline": points})
    assert drawn < 3
    assert profile_at(on_seam(), station) < 1.02 * drawn


def test_a_mirrored_section_has_the_mirrored_profile():
    x = np.linspace(-10, 75, 18)
    there, back = profile_at(on_seam(), x), profile_at(on_seam(mirrored(GROUND)), -x)
    assert there == pytest.approx(back, rel=0.04)


def test_the_profile_beyond_a_thin_cover_s_toe_is_that_of_the_slab_that_ends_there():
    floor = [[x, z - 0.5] for x, z in GROUND]
    cover = with_layer(document(GROUND, cohesion=2, friction=28), floor, 24, 300, 40)
    points = [[13, 0], [13.75, -0.49], [20, -0.49], [40, 9.51], [40.4, 10]]
    drawn = factor(cover, "janbu_corrected", {"polyline": points})
    assert profile_at(cover, 13, min_depth=1.0) == pytest.approx(drawn, rel=0.03)


@pytest.mark.parametrize(("foot", "slides"), [(3.0, True), (0.3, False)])
def test_a_paper_thin_wedge_cannot_carry_a_mass_across_level_ground(foot, slides):
    x = np.array([[0.0], [4.0], [50.0], [80.0]])
    ground, thickness = np.array([[20.0], [19], [0], [0]]), np.array([[0], [4], [foot], [0]])
    assert blocks.can_slide(x, ground - thickness, thickness, True, 1)[0] == slides
