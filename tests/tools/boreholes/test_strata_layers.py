"""The geometry of layers between boreholes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slopezone.algorithms.site.drilling.boreholes import Borehole, Interval, sites_of
from slopezone.algorithms.site.drilling.interpolation import (
    distances_between,
    left_out_errors,
    spline_within,
)
from slopezone.algorithms.tools.boreholes.stratigraphy import (
    correlated,
    layering_of,
    prediction_errors,
)
from slopezone.algorithms.tools.boreholes.succession import succession

PLACES = np.random.default_rng(1).uniform(-100, 100, (16, 2))
EVERYWHERE = np.random.default_rng(2).uniform(-150, 150, (500, 2))


def hills(x, y):
    return 100 + 0.1 * x + 6 * np.sin(x / 30) * np.cos(y / 40)


def drilled(names, tops, depth=80, places=PLACES):
    holes = []
    for number, (x, y) in enumerate(places):
        levels = np.minimum.accumulate(tops(x, y))
        ends = np.minimum(np.append(levels[0] - levels, depth), depth)
        beds = tuple(Interval(a, b, name) for a, b, name in zip(ends, ends[1:], names) if b > a)
        holes.append(Borehole(str(number), x, y, levels[0], beds))
    return holes


def model(holes):
    order = succession(holes)
    evidence = correlated(holes, np.array([hole.collar for hole in holes]), order, "auto")
    return order, evidence, layering_of(evidence, "auto")


def hole(x, y, *beds):
    tops = [0, *(base for _, base in beds)]
    return Borehole("", x, y, 0.0, tuple(Interval(t, b, n) for (n, b), t in zip(beds, tops)))


def covered_beds(x, y):
    return [hills(x, y), hills(x, y) - 2, 92 + 0.3 * x + 0.05 * y, 75 + 0.3 * x + 0.05 * y]


@pytest.mark.parametrize("names", ["soil clay sand rock", "soil clay sand clay"])
@pytest.mark.parametrize("depth", [80, 22])
def test_dipping_beds_eroded_under_a_cover_come_back(names, depth):
    order, evidence, layering = model(drilled(names.split(), covered_beds, depth))
    assert order == tuple(names.split())
    true = np.minimum.accumulate(covered_beds(*EVERYWHERE.T))
    assert layering.tops(EVERYWHERE, true[0]) == pytest.approx(true, abs=1e-6)
    assert np.nanmedian(np.abs(prediction_errors(evidence, "auto", float))) < 1e-6


def test_a_hole_that_stops_above_a_contact_bounds_it_and_is_no_pick():
    deep = [hole(x, y, ("clay", 10), ("rock", 15)) for x in (-50, 50) for y in (-50, 50)]
    for end, contact in ((4, -10), (13, -13)):
        layering = model([*deep, hole(0, 0, ("clay", end))])[2]
        assert layering.tops(np.zeros((1, 2)), np.zeros(1))[1] == pytest.approx(contact)


def test_a_lens_ends_before_the_holes_that_lack_it():
    ring = [(x, y) for x in (-40, 0, 40) for y in (-40, 0, 40) if x or y]
    holes = [hole(x, y, ("loam", 5), ("rock", 15)) for x, y in ring]
    order, _, layering = model([*holes, hole(0, 0, ("loam", 5), ("peat", 8), ("rock", 15))])
    tops = layering.tops(EVERYWHERE, np.zeros(len(EVERYWHERE)))
    thickness, distance = tops[1] - tops[2], np.hypot(*EVERYWHERE.T)
    assert order == ("loam", "peat", "rock")
    assert (thickness[distance < 20] > 0.5).all()
    assert (thickness[distance > 42] == 0).all()


def test_left_out_errors_are_those_of_fitting_again():
    values = hills(*PLACES.T)
    rest = spline_within(PLACES[1:], values[1:], values[1:], True)
    again = rest.at(PLACES[:1], distances_between(PLACES[:1], PLACES[1:]))[0]
    assert left_out_errors(PLACES, values, True)[0] == pytest.approx(values[0] - again)


BEDS = st.tuples(st.sampled_from(["a", "b", "c", "d", None]), st.floats(0.2, 9))


@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.lists(st.lists(BEDS, max_size=5), min_size=1, max_size=9), st.booleans())
def test_any_logs_are_honoured_by_layers_that_never_cross(logs, in_line):
    holes = []
    for (x, y), log in zip(PLACES * [1, not in_line], logs):
        ends = np.cumsum([0, *(thickness for _, thickness in log), 1])
        names = [*(name for name, _ in log), "abcd"[len(log) % 4]]
        holes.append(Borehole("", x, y, hills(x, y), tuple(map(Interval, ends, ends[1:], names))))
    order, evidence, layering = model(holes)
    assert (np.diff(layering.tops(EVERYWHERE, hills(*EVERYWHERE.T)), axis=0) <= 0).all()
    assert not np.isinf(prediction_errors(evidence, "auto", float)).any()
    for each, tops in zip(holes, layering.tops(sites_of(holes), evidence.ground).T):
        for bed in each.beds:
            for depth in (bed.top + 0.02, bed.bottom - 0.02):
                assert order[np.sum(tops >= each.collar - depth) - 1] == bed.material
