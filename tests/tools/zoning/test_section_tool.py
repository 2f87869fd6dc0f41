import json

import numpy as np
import pytest

import slopezone

SLOPE = [[0, 0], [20, 0], [40, 10], [70, 10]]
# From the toe to 10 m behind the crest: a wedge of 50 m² on a base that dips at 1 in 3.
WEDGE = {"surface": {"polyline": [[20, 0], [50, 10]]}, "method": "spencer"}
SEARCH = {"surface": "search_circular", "method": "bishop"}


@pytest.fixture
def checked(tmp_path):
    def run(*checks, cohesion=10, **more):
        model = {
            "ground": SLOPE,
            "layers": [{"material": "soil", "top": None}],
            "materials": {"soil": {"unit_weight": 20, "cohesion": cohesion, "friction": 25}},
            "checks": checks,
        }
        (tmp_path / "slope.json").write_text(json.dumps(model | more))
        return slopezone.section(file=tmp_path / "slope.json")

    return run


@pytest.mark.parametrize("kh", [0, 0.2])
def test_a_wedge_has_coulomb_s_factor_with_the_file_s_kh(checked, kh):
    sin, cos = np.array([1, 3]) / np.sqrt(10)
    strength = 10 * np.hypot(30, 10) + 1000 * (cos - kh * sin) * np.tan(np.radians(25))
    rows = checked(WEDGE, {**WEDGE, "method": "janbu"}, kh=kh).checks
    assert list(rows.fos) == pytest.approx([strength / (1000 * (sin + kh * cos))] * 2, rel=0.001)
    assert list(zip(rows.check, rows.method)) == [(1, "spencer"), (2, "janbu")]
    assert set(zip(rows.surfaces_tried, rows.surfaces_unsolved, rows.status)) == {(1, 0, "ok")}


def test_there_is_tension_between_slices_only_where_cohesion_holds_the_head(checked):
    assert checked(SEARCH, cohesion=0).checks.tension[0] == pytest.approx(0, abs=0.01)
    assert checked(SEARCH, cohesion=40).checks.tension[0] > 10


@pytest.mark.parametrize(
    ("check", "model", "status"),
    [
        (SEARCH, {"ground": [[0, 0], [70, 0]]}, "no driving force"),
        (SEARCH, {"search": {"min_depth": 500}}, "no surface fits the limits of the search"),
        (
            {"surface": {"polyline": [[19, 0], [20, -9], [60, 10]]}, "method": "janbu"},
            {},
            "the method has no admissible solution",
        ),
    ],
)
def test_a_check_with_no_factor_says_why(checked, check, model, status):
    result = checked(check, **model)
    (row,) = json.loads(result.results.text)
    assert (row["fos"], row["status"], result.checks.status[0]) == (None, status, status)
    assert (row["surfaces_unsolved"] == 1) == ("admissible" in status)
    assert any(status in warning for warning in result.warnings)
