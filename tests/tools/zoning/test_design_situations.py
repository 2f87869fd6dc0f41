"""What a section file can hold, given to `zoning` as rasters, columns and lines."""

import json

import numpy as np
import pytest
from extruded_cases import case_named, extruded
from synthetic import acads, lines, write_dem

import slopezone
from slopezone.algorithms.stability.analysis import analyse
from slopezone.algorithms.stability.findings import Limits
from slopezone.algorithms.stability.methods import METHODS
from slopezone.algorithms.stability.section_file import parse_section

CLAY = {"unit_weight": 20, "cohesion": 30, "friction": 0}
LOAM = {"unit_weight": 20, "cohesion": 8, "friction": 26}
WATER = {"piezometric_line": [[0, 0], [20, 0], [40, 7], [70, 8]]}
NAIL = {"tensile": 120, "spacing": 1.5, "bond": 25, "plate": 60}
ANCHOR = {"tensile": 300, "spacing": 3, "bond": 60, "bond_length": 6, "mode": "active"}


def slope(soil, **more):
    """10 m high, at 1 in 2."""
    ground = [[0, 0], [20, 0], [40, 10], [70, 10]]
    layers = [{"material": "soil", "top": None}]
    model = {"ground": ground, "layers": layers, "materials": {"soil": soil}, "base_z": -25}
    return model | {"water": None, "loads": []} | more


def rows(keys, length, *levels):
    dip = np.radians(15)
    heads = ([20 + 2 * z, z] for z in levels)
    way = length * np.array([np.cos(dip), -np.sin(dip)])
    return [{"head": head, "tip": (head + way).tolist(), **keys} for head in heads]


CAPABILITIES = {
    "su_depth": slope(CLAY | {"cohesion": 20, "cohesion_gradient": 3}),
    "su_datum": slope(CLAY | {"cohesion_gradient": 2, "cohesion_datum": 5}),
    "su_ratio": slope(CLAY | {"cohesion": 10, "su_ratio": 0.3, "su_exponent": 0.8, "pop": 40}),
    "hoek_brown": case_named("hoek_brown_hammah"),
    "power_curve": case_named("power_baker_3"),
    "shear_normal": case_named("table_baker_3"),
    "anisotropy": slope(LOAM | {"cohesion": 20, "cohesion_by_angle": [[-30, 0.4], [45, 1]]}),
    "suction": slope(LOAM | {"friction_suction": 15, "suction_max": 30}, water=WATER),
    "phreatic": slope(LOAM, water=WATER | {"phreatic": True}),
    "aquifer": slope(
        LOAM,
        layers=[
            {"material": "soil", "top": None},
            {"material": "sand", "top": [[0, -3], [70, -3]]},
        ],
        materials={
            "soil": LOAM | {"cohesion": 15},
            "sand": LOAM | {"cohesion": 0, "friction": 30, "piezometric_line": [[0, 1], [70, 8]]},
        },
    ),
    "b_bar": case_named("b_bar_full"),
    "three_stages": case_named("drawdown_pilarcitos"),
    "sheets": case_named("geosynthetic_stabgm"),
    "nails": slope(LOAM, reinforcement=rows(NAIL, 9, 2, 4, 6, 8)),
    "anchors": slope(LOAM, reinforcement=rows(ANCHOR, 18, 3, 6)),
    "partial_factors": slope(
        LOAM,
        loads=[{"x0": 41, "x1": 50, "pressure": 30, "variable": True}],
        partial_factors={"cohesion": 1.25, "friction": 1.25, "variable_load": 1.3},
    ),
}


def on_its_section(case, min_depth):
    section = parse_section(json.dumps(case), "case.json").record.section
    return analyse(section, Limits(min_depth), METHODS["bishop"]).fos


def given_back(row, folder):
    (folder / "section.json").write_text(row.model, encoding="utf-8")
    return slopezone.section(file=folder / "section.json").checks.fos[0]


@pytest.mark.parametrize("name", CAPABILITIES)
def test_an_extruded_case_has_its_factor_on_the_map_and_in_the_exported_section(name, tmp_path):
    inputs = extruded(CAPABILITIES[name], tmp_path)
    result = slopezone.zoning(**inputs, drawings=0, workers=1)
    expected = on_its_section(CAPABILITIES[name], inputs["min_depth"])
    worst = result.sections.loc[result.sections.fos.idxmin()]
    assert np.nanmin(result.fos.values) == pytest.approx(expected, rel=0.03)
    assert worst.fos == pytest.approx(expected, rel=0.03)
    assert given_back(worst, tmp_path) == pytest.approx(worst.fos, rel=0.005)


def test_a_section_with_seepage_has_the_published_factor_and_the_map_says_it_has_none(tmp_path):
    case = case_named("seepage_acads_5")
    case["water"] = {"piezometric_line": [[15, 26], [32, 26], [62, 32], [65, 32]]}
    inputs = extruded(case, tmp_path) | {"sections": lines([(-20, 0), (20, 0)]), "seepage": True}
    result = slopezone.zoning(**inputs, drawings=1, workers=1, out=tmp_path / "out")
    (row,) = result.sections.itertuples()
    assert row.fos == pytest.approx(1.498, rel=0.03)
    assert "seepage" in json.loads(row.model)
    assert given_back(row, tmp_path) == pytest.approx(row.fos, rel=0.005)
    assert "The map leaves it out" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.fixture
def site(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", acads(), (36, 12), 2)
    return {"dem": dem, "materials": [{"material": "loam", **LOAM}], "drawings": 0, "workers": 1}


@pytest.mark.parametrize("choice", ["eurocode_7_da1_2", "eurocode_7_da3"])
def test_eurocode_7_divides_a_drained_factor_by_one_and_a_quarter_and_says_so(site, choice):
    plain, factored = slopezone.zoning(**site), slopezone.zoning(**site, partial_factors=choice)
    assert factored.sections.fos.min() == pytest.approx(plain.sections.fos.min() / 1.25, rel=0.005)
    assert factored.sections["flags"].str.contains("overdesign").all()
    assert any("overdesign factor" in warning for warning in factored.warnings)


def test_a_road_s_cutting_is_checked_with_its_nails(site):
    site = site | {"route": lines([(0, -8), (0, 8)]), "half_width": 20, "step": 50}
    across = ([(x, -99), (x, 99)] for x in (-8, -5, -2, 4, 7))
    row = lines(*across, length=[12] * 5, capacity=[200] * 5, spacing=[1] * 5, dip=[15] * 5)
    bare, nailed = (slopezone.corridor(**site, **more) for more in ({}, {"reinforcement": row}))
    assert all(json.loads(model)["reinforcement"] for model in nailed.segments.model)
    assert nailed.segments.fos_after.min() > 1.05 * bare.segments.fos_after.min()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"seepage": True}, "needs groundwater"),
        ({"drawdown": 20, "water_depth": 2}, "needs water_table"),
        ({"factor_cohesion": 1.5}, "set partial_factors to own"),
        ({"partial_factors": "own"}, "give factor_cohesion"),
        ({"reinforcement": lines([(0, -9), (0, 9)], length=[6], capacity=[90])}, "no spacing"),
        ({"materials": [{"material": "rock", "unit_weight": 25, "GSI": 40, "mi": 9}]}, "needs ucs"),
        (
            {"materials": [{"material": "rock", "unit_weight": 25, "GSI": 40, "mi": 9, "UCS": 30}]},
            "with no unit",
        ),
    ],
)
def test_an_incomplete_design_is_refused_with_the_remedy(site, inputs, message):
    with pytest.raises(slopezone.InputError, match=message):
        slopezone.zoning(**site | inputs)
