"""Existing roads, design surfaces, and cuts whose slope follows the layers."""

import numpy as np
import pytest
import shapely
from synthetic import STRONG_SOIL, layer, lines, value_at, write_dem
from table_log import KeptLog

import slopezone
from slopezone.algorithms.geodata.layer import Column, Layer
from slopezone.algorithms.site.properties.materials import read_materials

CLAY = {"material": "clay", "unit_weight": 19, "cohesion": 15, "friction": 20}
ROAD = {"route": lines([(-10, 0), (10, 0)]), "half_width": 10, "drawings": 0}
IN_CUT = ROAD | {"route": lines([(-10, 0, 94), (10, 0, 94)])}


def cutting(x, y):
    return np.minimum(94 + np.maximum(np.abs(y) - 5, 0) / 1.5, 100)


@pytest.fixture(scope="module")
def rasters(tmp_path_factory):
    folder = tmp_path_factory.mktemp("as_built")
    shapes = {
        "ground": (lambda x, y: 100, (48, 48), 4),
        "built": (cutting, (48, 48), 2),
        "design": (lambda x, y: np.where(np.abs(y) < 15, cutting(x, y), np.nan), (40, 40), 0.5),
        "afloat": (lambda x, y: 104, (12, 8), 2),
    }
    return {name: write_dem(folder / f"{name}.tif", *shape) for name, shape in shapes.items()}


@pytest.fixture(scope="module")
def by_template(rasters):
    return slopezone.corridor(rasters["ground"], materials=[CLAY], **IN_CUT).segments.iloc[0]


def test_a_design_surface_gives_what_the_same_template_does(rasters, by_template):
    result = slopezone.corridor(
        rasters["ground"], materials=[CLAY], design_surface=rasters["design"], **ROAD
    )
    segment = result.segments.iloc[0]
    assert (segment.cut_m3, segment.cut_height) == pytest.approx((20 * 6 * 19, 6), rel=0.02)
    assert segment.fos_after == pytest.approx(by_template.fos_after, rel=0.03)
    assert (segment.fos_before, "slope_unmet" in segment["flags"]) == (10, False)


def test_a_design_surface_that_never_comes_down_to_the_ground_is_flagged(rasters):
    inputs = {"materials": STRONG_SOIL, "design_surface": rasters["afloat"], "cut_slope": 2}
    result = slopezone.corridor(rasters["ground"], **inputs, **IN_CUT)
    assert "slope_unmet" in result.segments["flags"][0]
    assert all(words in " ".join(result.warnings) for words in ("10.0 m above", ": cut_slope"))


def test_an_existing_road_moves_no_earth_and_has_the_factor_of_its_cut(rasters, by_template):
    segment = slopezone.corridor(rasters["built"], materials=[CLAY], existing=True, **ROAD).segments
    assert (segment.cut_m3[0], segment.fill_m3[0]) == (0, 0)
    assert segment.fos_after[0] == pytest.approx(by_template.fos_after, rel=0.05)
    assert segment.geometry[0].coords[0][2] == pytest.approx(94)


def test_a_cut_climbs_each_layer_at_its_own_slope(rasters):
    cover = layer(shapely.box(-99, -99, 99, 99), material=["clay"], thickness=[2.0])
    soils = [STRONG_SOIL[0] | {"cut_slope": "1:0.5"}, CLAY | {"cut_slope": 3}]
    result = slopezone.corridor(rasters["ground"], materials=soils, geology=cover, **IN_CUT)
    # 4 m of rock, 10 to 14 m wide, under 2 m of clay, 14 to 26 m wide.
    assert result.segments.cut_m3[0] == pytest.approx(20 * (4 * 12 + 2 * 20), rel=0.005)
    assert result.segments.cut_height[0] == pytest.approx(6, abs=0.01)
    assert [value_at(result.design_dem, 2, y) for y in (-6, 10)] == pytest.approx([96, 99])


def slope_of(text):
    row = CLAY | {"cut_slope": text}
    table = Layer("soils", tuple(Column(name) for name in row), [row])
    return read_materials(table, KeptLog()).all[0].cut_slope


@pytest.mark.parametrize("text", [0.5, "0,5", "1:0.5", "0.5 : 1", "1H:2V", "2V:1H", "63.43°"])
def test_a_cut_slope_is_read_as_engineers_write_it(text):
    assert slope_of(text) == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("text", [45, "2:3", "1:0", "steep"])
def test_a_doubtful_cut_slope_is_refused(text):
    with pytest.raises(slopezone.InputError, match="cut_slope is"):
        slope_of(text)


def test_only_the_segment_that_turns_on_the_spot_is_flagged(rasters):
    route = lines([(-40, 20), (-20, 0), (25, 0), (-5, -10)])
    inputs = ROAD | {"route": route, "step": 50, "reach": 50}
    result = slopezone.corridor(rasters["ground"], materials=STRONG_SOIL, **inputs)
    assert ["sharp_turn" in flags for flags in result.segments["flags"]] == [False, True, False]
