import numpy as np
import pytest
import shapely
from synthetic import layer, lines, value_at, write_dem

import slopezone

MATERIALS = [
    {"material": "rock", "unit_weight": 24, "cohesion": 500, "friction": 42},
    {"material": "acads", "unit_weight": 20, "cohesion": 3, "friction": 19.6},
    {"material": "spoil", "unit_weight": 18, "cohesion": 19.6, "friction": 32},
    {"material": "clay", "unit_weight": 18, "cohesion": 19.6, "friction": 16},
    {"material": "sand", "unit_weight": 18, "cohesion": 0, "friction": 35},
]
TOE = shapely.box(-70, -70, 70, 70)
WEST = lines([(-80, 0), (-30, 0)])
SPOT = layer(shapely.box(-4, -4, 4, 4))
ONE_IN_TWO = np.degrees(np.arctan(0.5))


def heap(x, y, height=10, gradient=0.5):
    return np.clip((70 - np.maximum(abs(x), abs(y))) * gradient, 0, height)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("dump") / "dem.tif", lambda x, y: 0, (140, 140), 2)


def dump(dem, **inputs):
    usual = {"materials": MATERIALS, "spoil": "spoil", "sections": WEST, "area": SPOT}
    return slopezone.dump(dem=dem, **{"footprint": layer(TOE), **usual, **inputs})


def test_a_dump_shaped_like_the_acads_slope_has_its_factor_all_round(plain):
    result = dump(plain, spoil="acads", height=10, face_angle=ONE_IN_TWO, sections=None, step=140)
    rows = result.sections
    assert len(rows) >= 4
    assert rows.height.to_numpy() == pytest.approx(10, abs=0.05)
    assert rows.angle.to_numpy() == pytest.approx(ONE_IN_TWO, abs=0.2)
    assert rows.fos_bishop.to_numpy() == pytest.approx(0.985, rel=0.02)
    assert (rows.fos <= rows.fos_bishop).all()
    assert {*rows.verdict, *result.dumps.verdict} == {"unstable"}
    assert value_at(result.dump_dem, -61, 1) == pytest.approx(4.5, abs=0.01)


def test_a_surface_gives_what_its_footprint_gives_whichever_way_the_line_runs(plain, tmp_path):
    surface = write_dem(tmp_path / "top.tif", heap, (90, 90), 2)
    drawn = dump(plain, height=10, face_angle=ONE_IN_TWO).sections
    both = lines([(-80, 0), (-30, 0)], [(-30, 0), (-80, 0)], [(-130, 0), (-120, 0)])
    result = dump(plain, footprint=None, dump_surface=surface, sections=both)
    assert result.sections.fos[:2].to_numpy() == pytest.approx(drawn.fos[0], rel=0.02)
    assert result.sections.verdict.tolist() == ["meets_required", "meets_required", "unassessed"]
    assert result.dumps.area[0] == pytest.approx(TOE.area, rel=0.1)


def test_a_dump_of_its_limit_height_has_the_required_factor(plain):
    design = {"face_angle": 40, "required_fos": 1.3}
    low = dump(plain, height=10, **design)
    limit = low.sections.limit_height[0]
    assert dump(plain, height=limit, **design).sections.fos[0] == pytest.approx(1.3, abs=0.015)
    assert value_at(low.limit_height, 0, 0) == pytest.approx(limit, rel=0.03)
    assert np.isnan(value_at(low.limit_height, 50, 0))


def test_a_weak_contact_on_a_hillside_is_shown_beside_table_2(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: x * np.tan(np.radians(12)), (200, 120), 4)
    result = dump(dem, height=40, face_angle=32, contact_material="clay", required_fos=1)
    row = result.sections.iloc[0]
    assert (row.scheme, row.base_class) == ("contact", "layered")
    assert (row.base_dip, row.table_height) == pytest.approx((12, 67), abs=0.05)
    assert row.limit_height == pytest.approx(67, rel=0.06)
    assert value_at(result.table_height, 0, 0) == pytest.approx(67, abs=0.05)
    assert 50 < value_at(result.limit_height, 0, 0) <= 67.01


def test_a_weak_base_fails_below_the_toe_and_needs_a_higher_factor(plain):
    firm, weak = (dump(plain, height=20, material=base) for base in ("rock", "clay"))
    assert (firm.sections.scheme[0], firm.sections.fos_required[0]) == ("weak_spoil", 1.2)
    assert (weak.sections.scheme[0], weak.sections.fos_required[0]) == ("weak_base", 1.3)
    assert weak.sections.fos[0] < firm.sections.fos[0]
    assert shapely.get_coordinates(weak.slip_surfaces.geometry, include_z=True)[:, 2].min() < -1


@pytest.mark.parametrize(
    ("options", "required"),
    [
        ({"in_pit": True}, 1.15),
        ({"in_pit": True, "field_tested": True}, 1.1),
        ({"loads": layer(shapely.box(-48, -9, -44, 9), pressure=[10])}, 1.3),
    ],
)
def test_the_place_the_testing_and_the_load_set_the_required_factor(plain, options, required):
    found = dump(plain, height=10, face_angle=ONE_IN_TWO, spoil_class="sand_clay", **options)
    assert found.sections.fos_required[0] == required


def test_rock_with_40_per_cent_of_filler_is_as_weak_as_the_filler(plain):
    mixed = {"spoil": "spoil", "filler": "acads", "filler_share": 40}
    materials = [m | {"unit_weight": 20} for m in MATERIALS]
    found = dump(plain, materials=materials, height=10, face_angle=ONE_IN_TWO, **mixed)
    assert found.sections.fos_bishop[0] == pytest.approx(0.985, rel=0.02)


def test_cohesionless_spoil_has_the_factors_of_an_infinite_slope(plain):
    shape = {"spoil": "sand", "height": 20, "face_angle": ONE_IN_TWO}
    row = dump(plain, **shape, kh=0.1, min_depth=0.2).sections.iloc[0]
    static, shaken = np.tan(np.radians(35)) * np.array([1 / 0.5, (1 - 0.05) / (0.5 + 0.1)])
    assert (row.fos_vnimi, row.fos_seismic) == pytest.approx((static, shaken), rel=0.01)
    assert (row.depth < 1, "shallow" in row["flags"]) == (True, True)


def test_a_dump_on_a_mapped_landslide_carries_what_was_assumed_of_it(plain):
    slide = layer(shapely.box(-90, -20, -45, 20), material=["clay"])
    row = dump(plain, height=10, landslides=slide).sections.iloc[0]
    assert {"on_landslide", "peak_strength", "estimated_depth"} <= set(row["flags"].split(","))
    assert (row.fos > row.fos_required, row.verdict) == (True, "unassessed")


def test_a_head_above_hydraulic_fill_is_not_clipped_nor_taken_for_a_lake(plain, tmp_path):
    def factor(above):
        heads = write_dem(tmp_path / f"{above}.tif", lambda x, y: heap(x, y) + above, (140, 140), 2)
        shape = {"height": 10, "face_angle": ONE_IN_TWO}
        return dump(plain, hydraulic=True, water_table=heads, **shape).sections.iloc[0]

    level, raised = factor(0), factor(2)
    assert raised.fos < 0.9 * level.fos
    assert {"artesian", "water_in_dump"} <= set(raised["flags"].split(","))
    assert np.isnan(raised.limit_height)


def test_a_toe_cut_is_no_higher_than_under_level_ground_and_forbidden_in_sand(plain):
    row = dump(plain, height=20, face_angle=30, cut_angle=60).sections.iloc[0]
    # φn = 27.5°, so H′ is midway between 3.4 and 3.9, and H90 is 2.99 m.
    assert row.cut_height_chart == pytest.approx(3.65 * 2.99, rel=0.01)
    assert 0.6 * row.cut_height_chart < row.cut_height < row.cut_height_chart
    assert row.cut_width == pytest.approx(row.cut_height * 2 / np.sqrt(3), rel=0.03)
    sand = dump(plain, spoil="sand", height=10, face_angle=25, cut_angle=60).sections.iloc[0]
    assert (sand.cut_height, "cut_forbidden" in sand["flags"]) == (0, True)


def test_a_steep_lift_far_back_on_the_platform_is_found(tmp_path):
    def two_lifts(x, y):
        upper = np.clip((30 - np.maximum(abs(x - 20), abs(y))) * 2, 0, 20)
        return heap(x / 3, y / 3, 3, 0.6) + upper

    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 0, (240, 240), 2)
    surface = write_dem(tmp_path / "top.tif", two_lifts, (240, 240), 2)
    result = dump(dem, footprint=None, dump_surface=surface, sections=None, step=2000)
    # Even Culmann's plane, which overrates a slope, lets the upper lift stand only 23 m high.
    assert result.sections.fos.min() < 1.05
    assert result.dumps.verdict[0] in ("unstable", "below_required")


def test_a_line_along_a_face_is_unassessed(plain):
    row = dump(plain, height=20, sections=lines([(-90, -62), (0, -62)])).sections.iloc[0]
    assert row.verdict == "unassessed"


def test_with_no_dump_only_the_siting_raster_is_made(plain):
    result = dump(plain, footprint=None, sections=None, spoil="sand", face_angle=34)
    assert result.sections is None
    assert value_at(result.limit_height, 0, 0) == 0
    assert "Siting" in result.report.text


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({}, "has no height"),
        ({"height": 10, "spoil": "spiol"}, "nearest names"),
        ({"height": 10, "hydraulic": True}, "measured heads"),
        ({"height": 10, "footprint": layer(shapely.box(0, 0, 200, 50))}, "off the DEM"),
    ],
)
def test_a_dump_that_is_not_fully_described_is_refused(plain, inputs, message):
    with pytest.raises(slopezone.InputError, match=message):
        dump(plain, **inputs)


PEAT = {"material": "peat", "unit_weight": 12, "cohesion": 8, "friction": 2}
ON_PEAT = {"materials": [*MATERIALS, PEAT], "height": 10, "face_angle": ONE_IN_TWO}


def test_a_narrow_soft_channel_between_two_sections_fails_the_dump(plain):
    geology = layer(shapely.box(-140, 30, -20, 31), material=["peat"])
    result = dump(plain, **ON_PEAT, geology=geology, sections=None, step=280)
    on_peat = dump(plain, **ON_PEAT, material="peat").sections.fos[0]
    assert result.dumps.verdict[0] == "unstable"
    assert result.dumps.fos[0] == pytest.approx(on_peat, rel=0.1)
    (failing,) = result.sections.geometry[result.sections.verdict == "unstable"]
    assert geology.contains(failing).all()


def test_a_narrow_load_on_a_lift_far_back_on_the_platform_gets_a_section(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 0, (240, 240), 4)
    lifts = layer(shapely.box(-200, -200, 200, 200), TOE, height=[3, 10])
    load = shapely.box(-50, 21, -44, 22)
    given = {"footprint": lifts, "face_angle": ONE_IN_TWO, "sections": None, "step": 2000}
    result = dump(dem, **given, loads=layer(load, pressure=[2000]))
    assert result.dumps.verdict.tolist() == ["unstable", "unstable"]


def test_a_landslide_that_has_no_solution_leaves_the_dump_unassessed(plain, unsolved_landslides):
    slide = layer(shapely.box(-90, -20, -45, 20), material=["rock"], depth=[4])
    result = dump(plain, height=10, face_angle=ONE_IN_TWO, landslides=slide, workers=1)
    row = result.sections.iloc[0]
    assert row.fos > row.fos_required
    assert (row.verdict, result.dumps.verdict[0]) == ("unassessed", "unassessed")
    assert ("slip_unsolved" in row["flags"], np.isnan(row.limit_height)) == (True, True)


def test_soft_ground_on_rigid_bedrock_is_as_on_strong_rock(plain):
    given = {"height": 10, "face_angle": ONE_IN_TWO, "material": "clay", "soil_depth": 2}
    rigid, rock = (dump(plain, **given, bedrock=name).sections.iloc[0] for name in (None, "rock"))
    assert rigid.base_class == rock.base_class == "layered"
    assert (rigid.fos, rigid.limit_height) == pytest.approx((rock.fos, rock.limit_height), rel=0.03)
    with pytest.raises(slopezone.InputError, match="is not in"):
        dump(plain, **given, spoil="Rigid bedrock")
