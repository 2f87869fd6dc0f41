import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from storm_cases import STORMS, storm_of

from slopezone.algorithms.tools.rain.infiltration import Infiltration, moments_of, step_response
from slopezone.algorithms.tools.rain.infinite_slope import Planes, Scatter, failure_probability
from slopezone.algorithms.tools.rain.storm import DAY, HOUR, Storm

ONE = np.ones(1)


@pytest.mark.parametrize("name", STORMS)
def test_pressures_and_factors_are_those_of_trigrs_at_every_depth_and_time(name):
    case = STORMS[name]
    soil, expected, depth = case["soil"], case["expected"], case["soil_depth"]
    depths, slope = np.array(expected["depths"])[:, None], np.radians(case["slope"])
    beta = np.cos(slope) ** 2 - case["background_flux"] / soil["conductivity"]
    rate = soil["diffusivity"] / (depth * np.cos(slope)) ** 2
    # Tables hold twentieths of the depth, so other depths are reached in a deeper soil.
    if case["base"] == "infinite":
        depth = 20 * depths[0, 0]
        rate *= (case["soil_depth"] / depth) ** 2
    on_table = np.isclose(20 * depths[:, 0] / depth % 1, [[0], [1]]).any(axis=0)
    for time, heads, factors in zip(expected["times"], expected["pressure_head"], expected["fos"]):
        moment = Infiltration(storm_of(case), case["base"] == "impermeable", time * ONE)
        rise = moment.rise(soil["conductivity"] * ONE, rate * ONE).peak(depths / depth)
        head = np.minimum(beta * (depths - case["water_depth"]) + depth * rise, beta * depths)
        errors = np.abs(head[:, 0] - heads)
        assert errors[on_table].max() < expected["head_tolerance_m"]
        assert errors.max() < 0.003
        planes = Planes(
            np.tan(slope),
            soil["unit_weight_sat"] * depths,
            soil["cohesion"],
            np.tan(np.radians(soil["friction"])),
            case["water_unit_weight"] * np.maximum(head, 0),
        )
        assert planes.factor()[:, 0] == pytest.approx(factors, abs=expected["fos_tolerance"])


def test_the_two_series_of_a_sealed_base_meet():
    early, late = step_response(np.linspace(0, 1, 5), np.array([[0.29999999], [0.3]]), True)
    assert early == pytest.approx(late, abs=1e-7)


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.floats(0.2, 30), st.floats(0, 40)), min_size=1, max_size=6),
    st.floats(-6, -3.5),
)
def test_the_peak_is_that_of_diffusion_between_thin_layers(periods, log_rate):
    hours, mm = np.transpose(periods)
    storm = Storm(np.append(0, hours.cumsum()) * HOUR, np.append(0, mm.cumsum()) / 1000)
    rate, permeability, layers = 10**log_rate, 2e-6, 50
    # The last state is the constant 1, by which the rain enters.
    flow = np.zeros((layers + 1, layers + 1))
    steps = np.diff(np.eye(layers), axis=0)
    flow[:-1, :-1] = -rate * layers**2 * steps.T @ steps
    state, peak = np.eye(layers + 1)[-1], np.zeros(layers + 1)
    for length, rain in zip([*np.diff(storm.times), 1 / rate], [*storm.intensities, 0]):
        flow[0, -1] = rate * layers * min(rain / permeability, 1)
        step = expm(flow * length / 60)
        for _ in range(60):
            peak = np.maximum(peak, state := step @ state)
    rise = Infiltration(storm, True, moments_of(storm)).rise(permeability * ONE, rate * ONE)
    found = rise.peak(np.array([[0.25], [0.55], [0.95]]))[:, 0]
    assert found == pytest.approx(peak[[12, 27, 47]], rel=0.02, abs=1e-6)


def test_storms_further_apart_than_the_time_to_drain_do_not_add_up():
    def peak(storms, drainage):
        times = np.sort([30 * DAY * n + end for n in range(storms) for end in (0, DAY)])
        storm = Storm(times, 0.05 * ((np.arange(2 * storms) + 1) // 2))
        rise = Infiltration(storm, True, moments_of(storm), drainage).rise(1e-5 * ONE, 1e-4 * ONE)
        return rise.peak(np.ones((1, 1)))[0, 0]

    # In the end a sealed soil holds all its rain: κ · rain / K.
    assert peak(40, np.inf) == pytest.approx(40 * 0.5, rel=0.01)
    assert peak(40, 10 * DAY) == pytest.approx(0.5, rel=0.03)


def test_at_its_yield_coefficient_a_plane_has_a_factor_of_one():
    planes = Planes(np.tan(np.radians(25)), 38.0, 4.0, np.tan(np.radians(33)), 6.0)
    assert planes.factor(planes.yield_coefficient()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("slope", "cohesion", "deviations"),
    [(33, 4, (0, 1.2, 0)), (28, 4, (1, 1.2, 6.4)), (24, 0, (2, 0, 3)), (40, 6, (1, 2, 2))],
)
def test_the_probability_is_that_of_many_samples(slope, cohesion, deviations):
    def planes(weight, cohesion, friction):
        gradient = np.tan(np.radians(slope))
        return Planes(gradient, 1.5 * weight, cohesion, np.tan(np.radians(friction)), 5.0)

    means = np.array([20, cohesion, 32.0])[:, None, None]
    drawn = means + np.reshape(deviations, (3, 1, 1)) * np.random.default_rng(0).normal(
        size=(3, 1, 200_000)
    )
    scatter = Scatter(1.5 * deviations[0], deviations[1], np.radians(deviations[2]))
    assert failure_probability(planes(*means), scatter)[0] == pytest.approx(
        np.mean(planes(*drawn.clip(0)).factor() <= 1), abs=0.012
    )


def test_doubtful_cohesion_cannot_fail_a_slope_that_friction_holds():
    planes = Planes(0.3, np.full((1, 1), 20.0), 5.0, 0.6)
    assert failure_probability(planes, Scatter(0.0, 8.0, 0.0))[0] == 0
