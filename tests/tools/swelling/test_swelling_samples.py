import pytest
import shapely
from synthetic import STRONG_SOIL, layer, write_dem

import slopezone
from slopezone import InputError

# The Recommendations' appendix: the two limits, the printed index, and clay in per cent. Last comes
# the swell in per cent by Seed's formula, worked independently.
APPENDIX = [
    (0.340, 0.200, 0.140, 25.0, 0.56),
    (0.470, 0.240, 0.230, 44.0, 3.33),
    (0.320, 0.200, 0.120, 18.0, 0.28),
    (0.480, 0.240, 0.240, 36.0, 3.02),
    (0.535, 0.273, 0.251, 73.0, 7.59),
    (0.291, 0.164, 0.127, 22.2, 0.39),
    (0.397, 0.238, 0.159, 30.7, 0.94),
    (0.622, 0.352, 0.270, 74.6, 8.35),
    (0.585, 0.345, 0.260, 64.1, 5.38),
]
TESTS = [
    {"sample": "A", "p_kpa": load, "d_sw": swell}
    for load, swell in ((25, 0.062), (50, 0.041), (100, 0.018), (100, 0.020), (200, -0.002))
]


@pytest.fixture(scope="module")
def appendix():
    rows = [dict(zip(("wl", "wp", "ip", "clay_pct"), row), clay_size_mm=0.005) for row in APPENDIX]
    return slopezone.swelling_samples(samples=rows).samples


def test_the_appendix_soils_have_seeds_swell(appendix):
    assert list(100 * appendix.standard_swell) == pytest.approx(
        [row[-1] for row in APPENDIX], abs=0.006
    )
    assert appendix["flags"].str.contains("coarse_clay").all()


def test_the_appendix_has_two_inconsistent_rows(appendix):
    assert list(appendix.index[appendix["flags"].str.contains("inconsistent_limits")] + 1) == [5, 9]


def test_each_warning_sign_stands_alone(appendix):
    assert appendix.signs[4] == "high_clay,high_plastic_limit"
    assert appendix.signs[7] == "high_clay,high_liquid_limit,high_plastic_limit"


def test_plasticity_never_proves_that_a_soil_does_not_swell(appendix):
    assert list(appendix.swell_class) == [
        "unclassed" if row[-1] > 1.5 else "unknown" for row in APPENDIX
    ]


def test_no_data_is_unknown():
    result = slopezone.swelling_samples(samples=[{"sample": "A", "material": "clay", "wp": "NP"}])
    assert (result.samples.swell_class[0], result.units.swell_class[0]) == ("unknown", "unknown")


def test_a_unit_has_its_worst_class_and_the_pressure_of_its_tests():
    rows = [
        {"sample": "A", "unit": "clay", "d0": 0.096, "w": 0.2, "w_sw": 0.32},
        {"sample": "B", "unit": "Clay", "d0": 0.096, "apparatus": "ПНГ"},
        {"sample": "C", "unit": "clay"},
        {"sample": "D", "unit": "fill", "d0": 0.10, "d_shrink": 0.10, "state": "remoulded"},
        {"sample": "E", "unit": "sand", "d0": 0.0},
    ]
    result = slopezone.swelling_samples(samples=rows, swell_tests=TESTS)
    assert list(result.samples.swell_class) == [
        "medium",
        "weak",
        "unknown",
        "strong",
        "non_swelling",
    ]
    assert list(result.units.swell_class) == ["medium", "strong", "non_swelling"]
    clay = result.units.iloc[0]
    assert (clay.samples, clay.tested, clay["flags"]) == (3, 2, "few_samples")
    assert (clay.swell_pressure, clay.swell_coefficient) == pytest.approx((186.8, 0.8), rel=0.001)


def test_one_inert_specimen_does_not_outweigh_the_evidence_of_others():
    rows = [
        {"sample": "A", "unit": "loaded", "d0": 0.01},
        {"sample": "B", "unit": "plastic", "d0": 0.01},
        {"sample": "C", "unit": "plastic", "wl": 0.7},
    ]
    units = slopezone.swelling_samples(samples=rows, swell_tests=TESTS).units
    assert list(units.swell_class) == ["unclassed", "unknown"]


def test_fractions_under_a_heading_in_per_cent_are_warned_of():
    result = slopezone.swelling_samples(samples=[{"free_swell (%)": 0.14}])
    assert any("under 1%" in warning for warning in result.warnings)


def test_a_pressure_is_estimated_only_on_request_and_then_flagged():
    rows = [{"free_swell (%)": 10}]
    assert slopezone.swelling_samples(samples=rows).samples.swell_pressure.isna().all()
    row = slopezone.swelling_samples(samples=rows, estimate_pressure=True).samples.iloc[0]
    assert (row.swell_pressure, row["flags"]) == (
        pytest.approx(54.0, abs=0.1),
        "estimated_pressure",
    )


def test_a_pressure_beyond_the_loads_is_flagged():
    row = slopezone.swelling_samples(samples=[{"sample": "a"}], swell_tests=TESTS[:2]).samples.iloc[
        0
    ]
    assert (row.swell_class, row["flags"]) == ("unclassed", "extrapolated")


def test_points_keep_their_places_and_other_fields():
    points = layer(shapely.Point(3, 4), d0=[0.2], borehole=[17]).to_crs(4326)
    samples = slopezone.swelling_samples(samples=points).samples
    assert (samples.crs, samples.geometry[0], samples.borehole[0]) == (
        points.crs,
        points.geometry[0],
        17,
    )


def test_the_units_are_another_tools_swelling_table(tmp_path):
    rows = [{"sample": "A", "material": "rock", "d0": 0.2}]
    slopezone.swelling_samples(samples=rows, swell_tests=TESTS, out=tmp_path)
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 0 * x, (5, 5))
    result = slopezone.swelling_route(
        dem=dem, materials=STRONG_SOIL, swelling=tmp_path / "units.csv"
    )
    assert (result.cost.values == 4).all()
    assert not result.warnings


@pytest.mark.parametrize(
    ("sample", "tests", "message"),
    [
        ({"wl": 47, "wp": 24}, None, "unit"),
        ({"wl": 0.2, "wp": 0.4}, None, "swapped"),
        ({"d0": 0.1, "apparatus": "jar"}, None, "oedometer, png"),
        ({"sample": "B"}, TESTS, "exactly one"),
        ({"sample": "A"}, [{"sample": "A", "load": 0, "swell": 0.1}], "free_swell"),
        ({"sample": "A"}, [{"sample": "A", "load": 0.2, "swell": 0.1}], "MPa"),
        ({"sample": "A"}, [{"sample": "A", "load": p, "swell": 0} for p in (0.5, 4)], "MPa"),
        ({"swell_pressure": 0.18}, None, "MPa"),
    ],
)
def test_bad_tables_are_refused_with_a_remedy(sample, tests, message):
    with pytest.raises(InputError, match=message):
        slopezone.swelling_samples(samples=[sample], swell_tests=tests)


@pytest.mark.parametrize(
    ("tested", "untested", "unit"),
    [
        (0.01, {"wl": 0.3, "wp": 0.2}, "non_swelling"),
        (0.01, {"wl": 0.47, "wp": 0.24, "clay": 0.44}, "unclassed"),
        (0.05, {"wl": 0.47, "wp": 0.24, "clay": 0.44}, "weak"),
    ],
)
def test_an_untested_sample_changes_only_a_unit_that_seemed_inert(tested, untested, unit):
    rows = [{"unit": "clay", "d0": tested}, {"unit": "clay", **untested}]
    assert slopezone.swelling_samples(samples=rows).units.swell_class[0] == unit


def test_six_tests_characterise_a_unit_and_its_worst_sample_gives_the_greatest_pressure():
    rows = [{"unit": "clay", "d0": 0.1, "swell_pressure": 100 + 10 * i} for i in range(6)]
    unit = slopezone.swelling_samples(samples=rows).units.iloc[0]
    assert (unit.greatest_pressure, unit.swell_pressure, unit["flags"]) == (150, 150, "")


def test_the_appendix_soils_have_seeds_grades(appendix):
    grades = ["low", "medium", "low", "medium", "high", "low", "low", "high", "high"]
    assert list(appendix.standard_grade) == grades
    assert set(appendix.basis.dropna()) == {"estimated"}


def test_clay_of_seeds_size_is_not_coarse():
    rows = [{"ip": 0.23, "clay": 0.44, "clay_size_mm": 0.002}]
    assert slopezone.swelling_samples(samples=rows).samples["flags"][0] == ""
