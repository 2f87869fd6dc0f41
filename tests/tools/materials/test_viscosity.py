import numpy as np
import pytest

import slopezone

BALL = {"diameter (mm)": 10, "density (kg/m3)": 2000}


def samples(rows):
    return slopezone.viscosity(tests=rows).samples


def shear(*steps, **constant):
    return [{"shear_stress": tau, "velocity (m/s)": v, "gap": 0.02, **constant} for tau, v in steps]


def test_one_step_above_a_known_threshold_follows_binghams_law():
    assert samples(shear((30, 2e-9), creep_threshold=20)).viscosity[0] == pytest.approx(1e11)


def test_the_threshold_is_the_intercept_of_the_moving_steps():
    steps = shear((10, 0), (25, 1e-9), (30, 2e-9), (40, 4e-9), normal_stress=100, friction=10)
    row = samples(steps).iloc[0]
    assert (row.viscosity, row.creep_threshold) == pytest.approx((1e11, 20))
    assert row.cohesion_structural == pytest.approx(20 - 100 * np.tan(np.radians(10)))


def test_a_threshold_is_never_negative():
    row = samples(shear((10, 3e-9), (20, 4e-9), (30, 5e-9))).iloc[0]
    assert (row.creep_threshold, row["flags"]) == (0, "no_threshold")


def test_structural_cohesion_is_never_negative():
    row = samples(shear((30, 2e-9), creep_threshold=20, normal_stress=100, friction=20)).iloc[0]
    assert (row.cohesion_structural, row["flags"]) == (0, "few_steps,friction_exceeds_threshold")


def test_a_ball_sinks_by_stokess_law():
    rows = [{"load (kg)": 0.5, "velocity (m/s)": 1e-8, **BALL}]
    assert samples(rows).viscosity[0] == pytest.approx(5.19e9, rel=2e-3)


def test_one_interval_of_a_relaxing_ball_is_under_the_load_above_the_final_one():
    step = {"reading": 120, "displacement (mm)": 0.002, "duration (min)": 10}
    row = samples([{**step, "final_reading": 100, "scale (gf/div)": 5, **BALL}]).iloc[0]
    assert (row.viscosity, row["flags"]) == (pytest.approx(3.09e9, rel=2e-3), "few_steps")


def test_a_relaxing_ball_is_read_off_one_percent_above_the_final_load():
    readings = np.arange(150, 100, -5)
    etas = 1e10 * 10 ** (-(readings - 101) / 100)
    forces = (readings - 100) * 0.05 - 2000 * 9.81 * np.pi * 0.01**3 / 6
    rows = [
        {"reading": r, "velocity (m/s)": v, "final_reading": 100, "scale (N)": 0.05, **BALL}
        for r, v in zip(readings, forces / (3 * np.pi * 0.01 * etas))
    ]
    assert samples(rows).viscosity[0] == pytest.approx(1e10)


def test_a_failed_test_keeps_its_row_and_a_material_takes_its_lowest(tmp_path):
    rows = [
        *shear((30, 2e-9), sample="A", material="Clay"),
        *shear((30, 2e-9), (40, 4e-9), sample="B", material="Clay"),
        *shear((30, 4e-9), (40, 8e-9), sample="C", material="clay"),
    ]
    result = slopezone.viscosity(tests=rows, out=tmp_path)
    assert np.isnan(result.samples.viscosity[0])
    assert "needs two steps" in result.samples.status[0]
    assert list(result.by_material.viscosity) == pytest.approx([5e10])
    assert list(result.by_material.viscosity_max) == pytest.approx([1e11])


def test_a_missing_column_is_named():
    with pytest.raises(slopezone.InputError, match="also needs diameter, unit_weight"):
        samples([{"load (kg)": 0.5, "velocity": 1e-8}])
