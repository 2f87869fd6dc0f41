import numpy as np
import pytest
import shapely
from shapely.geometry import LineString, Point, box

from slopezone.algorithms.maps.cross_lines import lines_across

AXIS = LineString([(0, 0), (100, 0)])


def added(shapes, axis=AXIS, left=10, right=30):
    regular = {cross.chainage for cross in lines_across(axis, 20, left, right)}
    return [c for c in lines_across(axis, 20, left, right, shapes) if c.chainage not in regular]


@pytest.mark.parametrize(
    ("shape", "chainages"),
    [
        (box(26, -99, 27, 99), [26.5]),
        (box(26, -25, 30, -20), [28]),
        # The line at 40 m only grazes it.
        (box(39.5, -99, 50, 99), [44.75]),
        (shapely.union(box(5, -99, 7, 99), box(85, -99, 87, 99)), [6, 86]),
        # Two arms of one polygon.
        (box(25, -5, 55, 8).difference(box(27, -6, 53, 4)), [26, 54]),
        (LineString([(0, -30), (60, 30)]).buffer(0.5), [30]),
    ],
)
def test_a_polygon_between_two_lines_is_cut_through_its_middle(shape, chainages):
    assert [cross.chainage for cross in added([shape])] == pytest.approx(chainages, abs=0.05)


@pytest.mark.parametrize(
    "shape", [box(-99, -99, 199, 99), box(35, -5, 45, 5), box(26, 20, 30, 25), box(26, 10, 30, 25)]
)
def test_a_polygon_that_is_cut_already_or_out_of_reach_adds_no_line(shape):
    assert added([shape]) == []


def test_polygons_of_one_outline_share_a_line():
    assert len(added([box(26, -9, 27, 9)] * 2)) == 1


@pytest.mark.parametrize("angle", np.arange(5, 360, 25))
def test_a_lens_outside_a_ring_is_cut_even_off_a_corner(angle):
    ring = LineString(box(-20, -20, 20, 20).exterior)
    lens = Point(40 * np.cos(np.radians(angle)), 40 * np.sin(np.radians(angle))).buffer(0.5)
    assert any(cross.line.intersects(lens) for cross in lines_across(ring, 25, 0, 30, [lens]))
