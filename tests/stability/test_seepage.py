"""Steady seepage against closed forms. The published slopes are in test_published_cases."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.stability.checks import run_check
from slopezone.algorithms.stability.section_file import parse_section
from slopezone.algorithms.stability.section_json import section_json


def soil(permeability):
    return {"unit_weight": 20, "cohesion": 10, "friction": 30, "permeability": permeability}


def side(x, level, top):
    return {"level": level, "line": [[x, 0], [x, top]]}


def parsed(ground, seepage, **more):
    model = {
        "ground": ground,
        "base_z": 0,
        "layers": [{"material": "soil", "top": None}],
        "materials": {"soil": soil(1e-6)},
        "seepage": seepage,
        "checks": [{"surface": "search_circular", "method": "bishop"}],
    }
    return parse_section(json.dumps(model | more), "dam.json")


def factor(file):
    return run_check(file.record.section, file.checks[0], file.record.limits).slip.fos


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.floats(6, 30), st.floats(0.5, 5))
def test_a_rectangular_dam_passes_the_discharge_of_dupuit_and_charny(length, tail):
    seepage = {
        "heads": [side(0, 9, 9), side(length, tail, tail)],
        "face": [[length, tail], [length, 10]],
        "fringe": 0.05,
    }
    flow = parsed([[0, 10], [length, 10]], seepage).record.section.water.flow
    assert np.ptp(flow.stream) == pytest.approx(1e-6 * (81 - tail**2) / (2 * length), rel=0.02)


def test_a_thin_blanket_takes_its_share_of_the_head_by_thickness_over_permeability():
    tops = (None, [[0, 5.1], [20, 5.1]], [[0, 5], [20, 5]])
    heads = [{"level": 12, "line": [[0, 10], [20, 10]]}, {"level": 20, "line": [[0, 0], [20, 0]]}]
    section = parsed(
        [[0, 10], [20, 10]],
        {"heads": heads},
        layers=[{"material": name, "top": top} for name, top in zip("aba", tops)],
        materials={"a": soil(1e-5), "b": soil(1e-7)},
    ).record.section
    # The blanket resists as 10 m of the sand does, so the whole as 19.9 m.
    levels, passed = np.array([4.8, 8.0]), np.array([4.8, 5 + 10 + 2.9])
    heads = section.water.flow.pressure_head(np.full(2, 7.0), levels) + levels
    assert heads == pytest.approx(20 - 8 * passed / 19.9, abs=0.01)
    assert section.water.pond == pytest.approx(12)


BANK = [[0, 5], [20, 5], [40, 15], [70, 15]]


def test_equal_heads_give_the_factor_of_a_still_lake():
    heads = [{"level": 9, "line": BANK[:3]}, side(70, 9, 15)]
    lake = parsed(BANK, None, water={"piezometric_line": [[0, 9], [70, 9]]})
    assert factor(parsed(BANK, {"heads": heads})) == pytest.approx(factor(lake), rel=2e-3)


def test_the_factor_is_the_same_mirrored_and_once_the_section_is_saved():
    def bank(way):
        def turned(points):
            return [[way * x, z] for x, z in points]

        heads = [{"level": 7, "line": turned([[0, 5], [20, 5], [24, 7]])}, side(way * 70, 14, 14)]
        return parsed(turned(BANK), {"heads": heads, "face": turned(BANK[1:])})

    file = bank(1)
    assert factor(bank(-1)) == pytest.approx(factor(file), rel=3e-3)
    saved = parse_section(section_json(file.record, file.checks), "saved.json")
    assert factor(saved) == pytest.approx(factor(file), rel=1e-3)


@pytest.mark.parametrize(
    ("seepage", "more", "message"),
    [
        ({"heads": []}, {}, "a list of heads"),
        ({"heads": [side(90, 9, 9)]}, {}, "does not touch the model"),
        ({"heads": [side(70, 9, 9)]}, {"base_z": None}, "tight base"),
        (
            {"heads": [side(70, 9, 9)]},
            {
                "layers": [
                    {"material": "a", "top": None},
                    {"material": "b", "top": [[0, 3], [70, 3]]},
                ],
                "materials": {"a": soil(1e-6), "b": soil(None)},
            },
            "b has none",
        ),
    ],
)
def test_seepage_that_cannot_be_solved_is_refused_with_the_cause(seepage, more, message):
    with pytest.raises(InputError, match=message):
        parsed(BANK, seepage, **more)
