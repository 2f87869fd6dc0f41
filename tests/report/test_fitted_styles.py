import numpy as np
import pytest
import shapely

from slopezone.algorithms.report import palette
from slopezone.algorithms.report.fitting import fitted
from slopezone.algorithms.report.style import Rule, Rules
from slopezone.algorithms.tools import all_tools

ROUTES = Rules((Rule("Route", palette.INK),), label_field="name", labels_apart=True)


def test_a_legend_keeps_only_the_zones_and_flags_that_occur():
    rows = [{"zone": "stable", "flags": "runout"}, {"zone": "unstable", "flags": None}]
    style = fitted(palette.zone_style(), rows, [shapely.box(0, 0, 1, 1)] * 2)
    assert [style.label(rule) for rule in style.rules] == [
        "Unstable: F ≤ 1",
        "Stable: F > 2, sliding does not start here",
        "Not safe: in the runout of a slide",
    ]


def test_routes_that_share_most_of_their_way_are_labelled_where_they_part():
    straight = shapely.LineString([(0, 0), (1000, 0)])
    detour = shapely.LineString([(0, 0), (700, 0), (800, 60), (900, 0), (1000, 0)])
    rows = [{"name": "A"}, {"name": "refused"}, {"name": "B"}]
    first, second = fitted(ROUTES, rows, [straight, None, detour]).label_places
    assert (first.label, second.label) == ("A", "B")
    assert (first.x, first.y) == pytest.approx((800, 0), abs=10)
    assert (second.x, second.y) == pytest.approx((800, 60), abs=10)
    # Each on the side away from the other route.
    assert (first.north, second.north) == (False, True)


def test_a_route_on_its_own_is_labelled_in_its_middle():
    (place,) = fitted(ROUTES, [{"name": "A"}], [shapely.LineString([(0, 0), (0, 80)])]).label_places
    assert (place.x, place.y) == pytest.approx((0, 40))


@pytest.mark.parametrize("tool", ["find_route", "swelling_route"])
def test_costs_have_a_hue_that_no_zone_has(tool):
    from matplotlib.colors import rgb_to_hsv, to_rgba_array

    def hues(colours):
        hue, saturation, _ = rgb_to_hsv(to_rgba_array(list(colours))[:, :3]).T
        return 360 * hue[saturation > 0.02]

    (cost,) = (output for output in all_tools()[tool].outputs if output.name == "cost")
    zones = hues(rule.colour for rule in palette.zone_style().rules if rule.fill == "solid")
    apart = np.abs(hues(cost.style.colours)[:, None] - zones)
    assert np.minimum(apart, 360 - apart).min() > 40
