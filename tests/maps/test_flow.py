import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.ndimage import minimum_filter

from slopezone.algorithms.maps.flow import filled, specific_area

ROUGH = arrays(
    float,
    array_shapes(min_dims=2, max_dims=2, max_side=12),
    elements=st.sampled_from([*range(-2, 5)] * 3 + [np.nan]),
    fill=st.nothing(),
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(ROUGH)
def test_filling_leaves_what_a_flood_leaves_when_it_has_drained(ground):
    floor = np.pad(np.nan_to_num(ground, nan=-99), 1, constant_values=-99)
    water = np.where(floor == -99, -99, 99.0)
    for _ in range(ground.size):
        water = np.maximum(floor, minimum_filter(water, 3))
    np.testing.assert_array_equal(filled(ground), (water[1:-1, 1:-1] + 0 * ground))
    area = specific_area(ground, 2, 3)
    np.testing.assert_array_equal(area >= 1, ~np.isnan(ground))


@pytest.mark.parametrize(("dx", "dy"), [(5, 5), (3, 5)])
def test_on_a_plane_the_area_is_the_distance_from_the_top_even_along_the_edges(dx, dy):
    distance = (np.arange(30)[:, None] + np.ones(12)) * dy
    np.testing.assert_allclose(specific_area(-0.4 * distance, dx, dy), distance, rtol=1e-5)


@pytest.mark.parametrize("azimuth", [20, 45, 160, 250])
def test_the_way_a_plane_faces_does_not_matter(azimuth):
    y, x = np.mgrid[60:-61:-1, -60:61] * 2.0
    along = x * np.sin(np.radians(azimuth)) + y * np.cos(np.radians(azimuth))
    ground = np.where(along > -80, -0.5 * along, np.nan)
    assert specific_area(ground, 2, 2)[60, 60] == pytest.approx(80, rel=0.04)


def test_on_a_cone_the_area_is_half_the_radius():
    radius = np.hypot(*np.mgrid[-60:61, -60:61])
    ring = (radius > 40) & (radius < 55)
    np.testing.assert_allclose(specific_area(-radius, 1, 1)[ring], radius[ring] / 2, rtol=0.12)


def test_a_valley_passes_all_its_water_through_its_ponds():
    row, column = np.mgrid[:40, -10:11]
    valley = 3.0 * np.abs(column) - 0.2 * row
    dammed = np.where(row == 25, np.maximum(valley, -1), valley)
    assert filled(dammed)[20, 10] == -1
    for ground in (valley, dammed):
        assert specific_area(ground, 1, 1)[38, 10] == pytest.approx(39 * 21, rel=0.06)
