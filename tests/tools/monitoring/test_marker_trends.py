"""Trends and forecasts of made records. One whose 1/v falls straight has a known day of failure."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slopezone.algorithms.tools.monitoring.markers import Marker, marker_result

DAILY, SPARSE = np.arange(91.0), np.arange(0.0, 91, 5)
# 20 mm/day on the last day, and failure ten days later.
FAILING = 0.2 * np.log(100 / (100 - DAILY))


def marker(days, moved, noise=0.0, seed=0, error=0.01):
    scatter = np.random.default_rng(seed).normal(0, noise, (len(days), 3))
    return Marker("A", days, np.outer(moved, [-0.8, 0, -0.6]) + scatter, True, error)


def flags(found):
    return marker_result(found, found.days[-1]).flags


def stepped(days, before, after, day):
    return (before * days + (after - before) * np.maximum(days - day, 0)) / 1000


@pytest.mark.parametrize(
    ("moved", "trend", "mm_day"),
    [
        (0 * SPARSE, "still", 0),
        (0.002 * SPARSE, "steady", 2),
        (stepped(SPARSE, 2, 0, 40), "stopped", 0),
        (stepped(SPARSE, 10, 2, 60), "slowing", 2),
        (stepped(SPARSE, 10, 4, 30), "steady", 4),
        (stepped(SPARSE, 1, 10, 85), "accelerating", 10),
        (stepped(SPARSE, 0, 20, 85), "accelerating", 20),
    ],
)
def test_trend_and_latest_velocity_survive_noise_within_the_error(moved, trend, mm_day):
    for seed in range(10):
        noisy = marker(SPARSE, moved, 0.001, seed)
        found = noisy.movement.trend, 1000 * noisy.movement.velocity, noisy.forecast
        assert found == (trend, pytest.approx(mm_day, rel=0.15), None)


@pytest.mark.parametrize("day", [45, 80, 87, 88, 89])
@pytest.mark.parametrize("blunder", [-1, -0.02, 0.02, 0.05])
def test_one_wrong_reading_is_left_out_and_changes_no_forecast(day, blunder):
    found = marker(DAILY, FAILING + blunder * (day == DAILY))
    assert (found.readings.outliers.tolist(), flags(found)) == ([day], {"outlier"})
    assert found.days_to_failure == pytest.approx(10, abs=0.7)
    assert 1000 * found.movement.velocity == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize(
    ("fault", "flag"),
    [
        (-0.02 * (DAILY == 90), "unconfirmed"),
        (0.06 * (DAILY >= 87), "jump"),
        (-0.3 * (DAILY >= 80), "jump"),
        (0.1 * np.isin(DAILY, (84, 85)), "outlier"),
    ],
)
def test_a_low_last_reading_a_reset_or_two_wrong_readings_lift_no_alarm(fault, flag):
    found = marker(DAILY, FAILING + fault)
    assert flag in flags(found)
    assert found.days_to_failure == pytest.approx(10, abs=0.7)


def test_a_last_reading_that_runs_ahead_raises_an_alarm_but_gives_no_date():
    found = marker(DAILY, 0.002 * DAILY + 0.03 * (DAILY == 90))
    assert (found.movement.trend, found.forecast) == ("accelerating", None)
    assert flags(found) == {"unconfirmed"}


def test_a_stop_that_one_of_a_few_surveys_shows_is_unconfirmed():
    found = marker(np.arange(5.0), [0, 0.05, 0.1, 0.15, 0.15])
    assert (found.movement.trend, flags(found)) == ("stopped", {"unconfirmed"})


@pytest.mark.parametrize("days", [DAILY, SPARSE])
@pytest.mark.parametrize(("before", "after", "day"), [(1, 5, 40), (2, 4, 47), (2, 10, 70)])
def test_one_past_step_in_speed_leaves_a_marker_steady_with_no_date(days, before, after, day):
    for seed in range(5):
        found = marker(days, stepped(days, before, after, day), 0.00025 * seed, seed)
        assert (found.movement.trend, found.forecast, flags(found)) == ("steady", None, {"sped_up"})
        assert 1000 * found.movement.velocity == pytest.approx(after, rel=0.1)


def test_no_date_is_given_once_the_inverse_velocity_has_levelled_off():
    moved = np.where(DAILY < 80, FAILING, FAILING[80] + 0.01 * (DAILY - 80))
    assert marker(DAILY, moved).forecast is None


def test_the_range_holds_the_true_day_and_widens_with_the_noise():
    def ranges(noise):
        lines = (marker(DAILY, FAILING, noise, seed).forecast for seed in range(20))
        return np.array([(line.earliest, line.latest) for line in lines])

    fine, rough = ranges(0.0005), ranges(0.002)
    for earliest, latest in (fine.T, rough.T):
        assert ((earliest < 100) & (latest > 100)).mean() >= 0.9
    assert 1.5 * np.diff(fine).mean() < np.diff(rough).mean() < 8


def test_readings_that_scatter_beyond_the_stated_error_are_flagged_and_do_not_accelerate():
    for seed in range(10):
        found = marker(DAILY, 0.002 * DAILY, 0.006, seed)
        assert (found.movement.trend, "noisy" in flags(found)) == ("steady", True)


@given(st.lists(st.floats(0.1, 40), min_size=2, max_size=25), st.floats(0.001, 0.5))
def test_uniform_motion_is_steady_however_the_surveys_are_spaced(gaps, speed):
    days = np.cumsum([0, *gaps])
    found = marker(days, speed * days, error=1e-5)
    assert (found.movement.trend, found.movement.velocity) == ("steady", pytest.approx(speed))
    assert found.readings.kept.all()


@given(st.lists(st.tuples(*[st.floats(-0.05, 0.05)] * 3), min_size=1, max_size=16), st.booleans())
def test_any_record_has_a_trend_and_any_date_lies_within_its_range(steps, summed):
    places = np.cumsum(np.abs(steps), axis=0) if summed else np.array(steps)
    found = Marker("A", np.arange(len(steps), dtype=float), places, True, 0.01)
    assert not found.movement.velocity < 0
    line = found.forecast
    assert line is None or (line.slope < 0 and line.earliest <= line.failure <= line.latest)


@pytest.mark.parametrize("name", ["PS", "SBAS"])
def test_radar_points_that_only_creep_get_no_date(shared_data, name):
    file = shared_data / "xinmo_2017_insar" / f"Maoxian_{name}.csv"
    table = np.loadtxt(file, delimiter=",", skiprows=1)
    days, points = table[0, 3:] - table[0, 3], table[1:][np.argsort(table[1:, 2])[:90], 3:]
    assert all(marker(days, moved / 1000).forecast is None for moved in points)
