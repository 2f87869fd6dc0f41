"""What the order of routes is worth."""

import math
from types import SimpleNamespace

from slopezone.algorithms.tools.roads.ranking import Entry, Ranking

CRITERIA = SimpleNamespace(unstable_fos=1.0, required_fos=1.3)


def ranking(*routes):
    entries = [
        Entry(name, {"weight_length": length, "weight_earthworks": earthworks}, fos)
        for name, (length, earthworks, fos) in zip("ABC", routes)
    ]
    return Ranking(entries, CRITERIA)


def said(ranked):
    lines = []

    def say(template, **values):
        lines.append(template.format(**values))

    ranked.warn(SimpleNamespace(warn=say, alert=say))
    return " ".join([*lines, *ranked.summary()])


def test_a_factor_of_0_97_does_not_beat_1_19_by_a_hair():
    ranked = ranking((1000, 0, 0.97), (1014, 0, 1.19))
    assert [(p.rank, p.flags) for p in ranked.places()] == [
        (2, {"fails", "near_tie"}),
        (1, {"near_tie"}),
    ]
    assert "differ by 1.4%" in said(ranked)
    assert "below the required 1.3" in said(ranked)


def test_a_route_with_no_factor_does_not_pass_for_sound():
    assert [p.rank for p in ranking((10, 0, math.nan), (99, 0, 1.5)).places()] == [2, 1]
    assert said(ranking((10, 0, 0.8), (99, 0, math.nan))).startswith("No route is shown to be")


def test_a_clear_winner_draws_no_warning():
    ranked = ranking((1000, 100, 1.5), (1200, 300, 1.5))
    assert said(ranked) == "The order holds with any one weight halved or doubled."
    assert [place.flags for place in ranked.places()] == [set(), set()]


def test_the_weight_that_upsets_the_order_is_named():
    # A wins by 100, and loses by 50 if earthworks count double or by 25 if length counts half.
    ranked = ranking((1000, 150, 1.5), (1250, 0, 1.5), (9000, 0, 1.5))
    assert [place[:3] for place in ranked.places()] == [(1, 1, 2), (2, 1, 2), (3, 3, 3)]
    assert said(ranked).endswith("doubled: weight_length, weight_earthworks.")
