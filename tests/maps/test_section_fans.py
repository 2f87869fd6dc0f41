import numpy as np
import pytest
import shapely
from shapely import LineString, box

from slopezone.algorithms.maps.section_fans import Belt, Fan, alike_as_far_as, further_chainages

# Its lines run from x = 0 to 50, and a chainage is a y.
BELT = Belt.even(Fan.normal_to(LineString([(0, 0), (0, 100)])), 0, 50)
STEPS = np.array([0.0, 40, 80])


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (box(-9, -9, 99, 199), []),
        (box(-9, 25, 99, 199), []),
        (box(20, -9, 21, 199), []),
        (box(60, 10, 70, 20), []),
        (box(-9, 35, 99, 45), []),
        (box(20, 17.2, 30, 17.3), [17.25]),
        (box(-9, 90, 99, 96), [93]),
        # A band along the axis, which every section crosses, with two arms across it.
        (box(20, -9, 21, 199) | box(0, 9, 50, 11) | box(0, 29.2, 30, 29.4), [10, 29.3]),
        # The section at 40 only clips it. Its longest run is from corner to corner.
        (shapely.Polygon([(0, 41), (0, 33), (50, 25), (50, 33)]), [33]),
    ],
)
def test_a_section_is_added_where_a_line_runs_furthest_within_a_polygon(shape, expected):
    assert list(further_chainages([BELT], [shape], STEPS)) == pytest.approx(expected, abs=0.55)


def test_a_polygon_between_the_last_and_the_first_section_of_a_ring_is_cut():
    ring = LineString([(0, 0), (0, 100), (100, 100), (100, 0), (0, 0)])
    belt = Belt.even(Fan.normal_to(ring), 0, 20)
    at = further_chainages([belt], [box(29.9, 5, 30.1, 10)], np.array([50.0, 250]))
    assert list(at) == pytest.approx([370], abs=0.1)


@pytest.mark.parametrize(("start", "end", "last"), [(0, 40, 12), (40, 0, 18), (15, 40, 18)])
def test_lines_are_alike_up_to_the_edge_of_a_polygon(start, end, last):
    found = alike_as_far_as([BELT], shapely.STRtree([box(10, 12, 30, 18)]), start, end)
    assert 0 <= (last - found) * np.sign(end - start) <= 1
