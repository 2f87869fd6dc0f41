"""A road's earthworks and factors, against closed forms and the route rules."""

import geopandas
import numpy as np
import pytest
import shapely
from shapely.ops import substring
from synthetic import ORIGIN, STRONG_SOIL, layer, lines, value_at, write_dem, zone_at

import slopezone
from slopezone.algorithms.stability.section_file import parse_section

SAND = {"material": "sand", "unit_weight": 20, "cohesion": 0, "friction": 30}
FILL = {"material": "fill", "unit_weight": 19, "cohesion": 23, "friction": 10}
SLIDE_SOILS = [
    *STRONG_SOIL,
    {"material": "fill", "unit_weight": 20, "cohesion": 40, "friction": 35},
    {"material": "body", "unit_weight": 19, "cohesion": 40, "friction": 25},
    {"material": "slip", "unit_weight": 19, "cohesion": 8, "friction": 9},
]


def road(level, y=0.0, half=10):
    return lines([(-half, y, level), (half, y, level)])


def corridor(dem, materials, route, **more):
    return slopezone.corridor(
        dem=dem, materials=materials, route=route, **{"half_width": 10} | more
    )


def section_of(segment):
    return parse_section(segment.model, "").record.section


@pytest.fixture(scope="module")
def level_dem(tmp_path_factory):
    return write_dem(
        tmp_path_factory.mktemp("level") / "dem.tif", lambda x, y: 100.0, (120, 120), 4
    )


@pytest.mark.parametrize(
    ("level", "volume", "depth"), [(104, "fill_m3", "fill_depth"), (96, "cut_m3", "cut_depth")]
)
def test_level_ground_gives_a_trapezoid(level_dem, level, volume, depth):
    result = corridor(level_dem, STRONG_SOIL, road(level), cut_slope=2, fill_slope=2)
    assert result.segments[volume].sum() == pytest.approx(20 * 4 * (10 + 2 * 4))
    assert result.segments[depth].max() == pytest.approx(4)
    assert result.segments[depth.replace("depth", "height")].max() == pytest.approx(4)
    assert list(result.earthworks.kind) == [volume.removesuffix("_m3")]
    assert result.earthworks.area_m2.sum() == pytest.approx(20 * (10 + 4 * 4))
    assert value_at(result.design_dem, 1, 1) == pytest.approx(level)
    assert value_at(result.design_dem, 1, 30) == pytest.approx(100)


def test_a_side_hill_road_has_the_triangles_of_its_cut_and_fill(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.3 * y, (60, 60), 2)
    segments = corridor(dem, STRONG_SOIL, road(100), cut_slope=1).segments
    assert segments.cut_m3.sum() == pytest.approx(20 * 12.5 * 0.3 / (1 - 0.3), rel=0.01)
    assert segments.fill_m3.sum() == pytest.approx(20 * 12.5 * 0.3 / (1 - 0.45), rel=0.01)


@pytest.mark.parametrize("cell", [2, 30])
def test_a_cut_in_sand_has_the_infinite_slopes_factor_whatever_the_dem(tmp_path, cell):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100.0, (150, 150), cell)
    segment = corridor(dem, [SAND], road(90), cut_slope=2, min_depth=0.2).segments.iloc[0]
    assert segment.fos_before == 10
    assert segment.fos_after == pytest.approx(np.tan(np.radians(30)) * 2, rel=0.02)


@pytest.mark.parametrize(
    ("limits", "zone", "below_required"),
    [
        ({"unstable_fos": 1.2}, "unstable", True),
        ({}, "conditional", True),
        ({"required_fos": 1.1}, "conditional", False),
        ({"required_fos": 1.1, "stable_fos": 1.1}, "stable", False),
    ],
)
def test_the_limits_zone_a_cut_whose_factor_is_1_15(level_dem, limits, zone, below_required):
    segment = corridor(
        level_dem, [SAND], road(95), cut_slope=2, min_depth=0.2, **limits
    ).segments.iloc[0]
    assert (segment.zone, "below_required" in segment["flags"]) == (zone, below_required)
    assert segment.structures == ("none" if below_required else None)


def test_a_cut_in_sand_has_the_infinite_slopes_seismic_factor(level_dem):
    result = corridor(level_dem, [SAND], road(90), cut_slope=2, min_depth=0.2, kh=0.1)
    expected = np.tan(np.radians(30)) * (2 - 0.1) / (1 + 2 * 0.1)
    assert result.segments.fos_seismic[0] == pytest.approx(expected, rel=0.02)


@pytest.fixture(scope="module")
def clay_cut(level_dem):
    def segment(**more):
        clay = {**SAND, "cohesion": 30, "friction": 0, "cohesion_structural": 10}
        return corridor(level_dem, [clay], road(94), max_depth=8, **more).segments.iloc[0]

    return segment


def test_the_factors_of_a_cut_in_frictionless_clay_follow_the_cohesion_that_counts(clay_cut):
    segment = clay_cut()
    assert segment.fos_long == pytest.approx(segment.fos_after * 20 / 30, rel=0.03)
    assert segment.fos_creep == pytest.approx(segment.fos_after * 10 / 30, rel=0.03)


def test_the_flanks_of_a_narrow_slide_add_no_more_than_their_area_of_clay(clay_cut):
    wide, narrow = (clay_cut(slide_width=width).fos_after for width in (None, 20))
    assert 1.1 * wide < narrow < wide * (1 + 2 * 8 / 20)


def test_a_cut_leaves_the_cover_and_the_water_where_they_were(level_dem):
    cover = layer(shapely.box(-120, -120, 120, 120), material=["sand"], thickness=[3.0])
    result = corridor(level_dem, [*STRONG_SOIL, SAND], road(95), geology=cover, water_depth=4)
    section = section_of(result.segments.iloc[0])
    roadbed, slope = section.ground.argmin(), np.abs(section.ground - 98.5).argmin()
    assert section.tops[:, roadbed] == pytest.approx([95, 95])
    assert section.tops[1, slope] == pytest.approx(97)
    assert section.water.line == pytest.approx(np.minimum(section.ground, 96), abs=1e-3)
    assert (section.water.pond <= section.ground + 1e-3).all()


def test_fill_is_of_the_named_material_and_carries_the_traffic(level_dem):
    soils = [*STRONG_SOIL, {**FILL, "material": "loam"}, {**SAND, "material": "fill"}]
    result = corridor(level_dem, soils, road(106), traffic_load=20, fill_material="loam")
    segment = result.segments.iloc[0]
    section = section_of(segment)
    (load,) = section.loads
    assert section.materials[section.fills[0, len(section.x) // 2]].name == "loam"
    assert section.tops[1] == pytest.approx(100)
    assert (load.x1 - load.x0, load.pressure) == pytest.approx((10, 20), abs=0.5)
    assert segment.critical_height == pytest.approx(2.885, abs=1e-3)
    assert segment.height_ratio == pytest.approx(6 / 2.885, rel=1e-3)


def test_an_unnamed_fill_is_flagged_and_never_as_strong_as_the_rock(level_dem):
    segment = corridor(level_dem, STRONG_SOIL, road(106)).segments.iloc[0]
    assert "assumed_fill" in segment["flags"]
    assert segment.fos_after < 2


@pytest.mark.parametrize(
    ("structural", "years", "state", "settlement"),
    [(2, 20, "creep", 0.3761), (2, 5, "creep", 0.3761 / 2), (23, 20, "no_creep", 0)],
)
def test_a_creeping_embankment_settles_by_formula_26(
    level_dem, structural, years, state, settlement
):
    rock = {**STRONG_SOIL[0], "cohesion_structural": 200, "viscosity": 1e13}
    soils = [rock, {**FILL, "cohesion_structural": structural}]
    inputs = {"width": 12, "spreading": 0.05, "design_life": years, "allowed_settlement": 0.3}
    segment = corridor(level_dem, soils, road(106), max_depth=10, **inputs).segments.iloc[0]
    assert segment.fill_state == state
    assert segment.edge_settlement == pytest.approx(settlement, abs=1e-3)
    assert ("settlement" in segment["flags"].split(",")) == (settlement > 0.3)


def test_an_embankment_steeper_than_its_sand_fails_and_has_no_settlement(level_dem):
    soils = [*STRONG_SOIL, {**SAND, "material": "fill"}]
    segment = corridor(level_dem, soils, road(104), spreading=0.05).segments.iloc[0]
    assert (segment.zone, segment.fill_state) == ("unstable", "failure")
    assert np.isnan(segment.edge_settlement)


def test_the_ground_creeps_under_a_fill_by_formula_20(tmp_path):
    rise = np.tan(np.radians(14))
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + rise * y, (60, 100), 4)
    clay = {"material": "clay", "unit_weight": 19, "cohesion": 60, "friction": 10}
    soils = [*STRONG_SOIL, FILL, {**clay, "cohesion_structural": 5, "viscosity": 1e13}]
    thickness = 8 / np.cos(np.radians(14))
    cover = layer(shapely.box(-60, -100, 60, 100), material=["clay"], thickness=[thickness])
    # The fill is deepest under the road's lower edge, where it weighs 40 kPa.
    segments = corridor(dem, soils, road(100 + 40 / 19 - 5 * rise), geology=cover).segments
    assert segments.fill_creep_mm_yr[0] == pytest.approx(86.71, rel=2e-3)
    assert segments.zone[0] != "stable"
    assert segments.fill_state[0] == "creep"


@pytest.mark.parametrize(
    ("y", "lift", "part", "verdict", "helps"),
    [
        (42, 4, "head", "adverse", False),
        (-42, 4, "toe", "favourable", True),
        (42, -3, "head", "favourable", True),
        (-42, -3, "toe", "adverse", False),
    ],
)
def test_a_landslide_gains_from_a_loaded_toe_and_an_unloaded_head(
    tmp_path, y, lift, part, verdict, helps
):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.22 * y, (80, 160), 4)
    outline = shapely.Point(0, 0).buffer(60)
    slide = layer(outline, material=["body"], slip_material=["slip"], depth=[12.0])
    route = road(100 + 0.22 * y + lift, y)
    result = corridor(dem, SLIDE_SOILS, route, landslides=slide, traffic_load=0)
    segment = result.segments.iloc[0]
    assert (segment.zone, segment.part, segment.verdict) == ("landslide", part, verdict)
    assert (segment.fos_after > segment.fos_before) == helps
    assert (segment.fos_slide_after > segment.fos_slide_before) == helps
    assert "bored_piles" in segment.structures
    breach = "fill_at_head" if part == "head" else "cut_at_toe"
    raised = {"fill_at_head", "cut_at_toe", "lowers_factor"} & set(segment["flags"].split(","))
    assert raised == (set() if helps else {breach, "lowers_factor"})


def test_a_fill_of_a_tenth_of_a_metre_on_the_head_is_neutral(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.22 * y, (80, 160), 4)
    slide = layer(shapely.Point(0, 0).buffer(60), material=["body"], depth=[12.0])
    route = road(100 + 0.22 * 42 + 0.1, 42)
    segment = corridor(dem, SLIDE_SOILS, route, landslides=slide, reach=60).segments.iloc[0]
    assert (segment.part, segment.verdict) == ("head", "neutral")


@pytest.mark.parametrize(("cover", "structures"), [(3, "wall,anchors,driven_piles"), (3.4, "none")])
def test_structures_need_bedrock_within_reach_of_a_slide_1_5_m_thick(tmp_path, cover, structures):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.5 * y, (60, 60), 4)
    sand = layer(shapely.box(-60, -60, 60, 60), material=["sand"], thickness=[cover])
    inputs = {"geology": sand, "min_depth": 1.4, "max_depth": 1.5, "width": 2, "half_width": 10}
    segments = corridor(dem, [*STRONG_SOIL, SAND], road(100), **inputs).segments
    assert segments.structures[0] == structures


def test_a_road_up_the_fall_line_is_analysed_down_the_slope(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.4 * x, (100, 60), 4)
    result = corridor(dem, [SAND], lines([(-10, 0), (10, 0)]))
    assert set(result.sections.kind) == {"across", "down", "hillside"}
    assert result.segments.fos_before[0] == pytest.approx(np.tan(np.radians(30)) / 0.4, rel=0.01)
    assert result.segments.fos_after[0] <= result.segments.fos_before[0]


@pytest.mark.parametrize(
    ("y", "level", "setting", "flag"),
    [
        (0, 100, {}, "runout"),
        (0, 100, {"reach_angle": 40}, None),
        (140, 130, {"scarp_width": 60}, "behind_scarp"),
        (140, 130, {"scarp_width": 5}, None),
    ],
)
def test_a_road_within_reach_of_a_failing_slope_is_not_stable(tmp_path, y, level, setting, flag):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + np.clip(y - 70, 0, 30), (60, 200), 4)
    loose = layer(shapely.box(-60, 70, 60, 105), material=["sand"])
    inputs = {"geology": loose, "half_width": 120, **setting}
    segment = corridor(dem, [*STRONG_SOIL, SAND], road(level, y), **inputs).segments.iloc[0]
    assert segment.fos_after > 2 > 1 > segment.fos_hillside
    assert segment.zone == ("conditional" if flag else "stable")
    assert {"runout", "behind_scarp"} & set(segment["flags"].split(",")) == {flag} - {None}


def test_a_road_up_a_valley_is_threatened_by_the_valleys_wall(tmp_path):
    def height(x, y):
        return 100 + 0.07 * x + np.clip(y - 70, 0, 30)

    dem = write_dem(tmp_path / "dem.tif", height, (60, 120), 4)
    loose = layer(shapely.box(-60, 70, 60, 120), material=["sand"])
    route = lines([(-10, 0), (10, 0)])
    segment = corridor(dem, [*STRONG_SOIL, SAND], route, geology=loose, half_width=90).segments
    assert segment.fos_hillside[0] == pytest.approx(np.tan(np.radians(30)), rel=0.1)
    assert "runout" in segment["flags"][0].split(",")


@pytest.mark.parametrize(("apart", "overlaps"), [(18, True), (30, False)])
def test_fills_that_meet_inside_a_hairpin_are_flagged(level_dem, apart, overlaps):
    # Each fill reaches 11 m from its centreline.
    plan = [(-40, 0), (0, 0), (0, apart), (-40, apart)]
    route = lines([(x, y, 104) for x, y in plan])
    segments = corridor(level_dem, STRONG_SOIL, route, step=25, half_width=10).segments
    assert ("slopes_overlap" in segments["flags"][0].split(",")) == overlaps


def test_chainage_follows_the_parts_of_a_route_from_its_first_vertex(level_dem):
    parts = [(60, 0), (50, 0)], [(30, 0), (50, 0)], [(20, 0), (30, 0)], [(-20, 0), (0, 0)]
    segments = corridor(level_dem, STRONG_SOIL, layer(shapely.MultiLineString(parts))).segments
    assert [line.coords[0][0] - ORIGIN[0] for line in segments.geometry] == [60, 40, -20]
    assert list(segments.segment_id) == [1, 2, 3]


def test_feet_and_a_route_in_degrees_change_nothing(tmp_path):
    soil, found = [{**SAND, "cohesion": 10}], []
    for unit, size in (("m", 1), ("ft", 0.3048)):
        dem = write_dem(tmp_path / f"{unit}.tif", lambda x, y, s=size: 0.3 * y / s, (60, 60), 4)
        route = road(1 / size).to_crs(4326) if unit == "ft" else road(1)
        segment = corridor(dem, soil, route, z_unit=unit).segments.iloc[0]
        found.append([segment.fos_after, segment.fill_m3, segment.geometry.coords[0][2] * size])
    assert found[1] == pytest.approx(found[0], rel=5e-3)


@pytest.mark.parametrize(("limit", "flag"), [(1.6, "unstable_nearby"), (1, "conditional_nearby")])
def test_a_segment_is_not_stable_where_the_map_under_it_is_not(tmp_path, limit, flag):
    # The road takes away a heap whose factor is tan 30° / 0.4, but the map still shows it.
    dem = write_dem(
        tmp_path / "dem.tif", lambda x, y: 100 + 0.4 * np.maximum(6 - np.hypot(x, y), 0), (30, 30)
    )
    inputs = {"width": 16, "traffic_load": 0, "min_depth": 0.3, "half_width": 10}
    limits = {"unstable_fos": limit, "required_fos": 1.7}
    segment = corridor(dem, [SAND], road(100), **inputs, **limits).segments.iloc[0]
    assert (segment.zone, segment.fos_after) == ("conditional", 10)
    assert flag in segment["flags"].split(",")


@pytest.fixture(scope="module")
def fill_over(level_dem):
    soils = [
        *STRONG_SOIL,
        {"material": "peat", "unit_weight": 12, "cohesion": 8, "friction": 0},
        {"material": "fill", "unit_weight": 20, "cohesion": 15, "friction": 35},
    ]

    def result(name, west, east, **fields):
        strip = layer(shapely.box(west, -120, east, 120), **fields)
        inputs = {name: strip, "fill_slope": 2, "half_width": 10, "max_depth": 8}
        return corridor(level_dem, soils, road(104), **inputs)

    return result


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("geology", {"material": ["peat"], "thickness": [4.0]}),
        ("geology", {"material": ["peat"]}),
        ("loads", {"pressure": [900.0]}),
    ],
)
def test_a_strip_1_m_wide_has_a_section_as_bad_as_a_wide_one(fill_over, name, fields):
    narrow, wide = (fill_over(name, *edges, **fields) for edges in ((6, 7), (-120, 120)))
    across = (r.sections[r.sections.kind == "across"] for r in (narrow, wide))
    found, expected = (sections.fos_after.min() for sections in across)
    assert found == pytest.approx(expected, rel=0.02)
    assert {narrow.segments.zone[0], zone_at(narrow, 6.5, 5).zone} <= {"unstable", "conditional"}


def test_a_narrow_landslide_is_analysed_where_two_segments_meet_on_it(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.25 * y, (40, 100), 4)

    def crossing(middle):
        outline = shapely.box(middle - 4, -20, middle + 4, 70)
        slide = layer(outline, material=["body"], slip_material=["slip"], depth=[4.0])
        inputs = {"landslides": slide, "half_width": 10}
        segments = corridor(dem, SLIDE_SOILS, road(98, half=20), **inputs).segments
        return segments[segments.zone == "landslide"]

    split, whole = crossing(0), crossing(10)
    assert len(split) == 2
    assert (split.fos_slide_after <= 1.01 * whole.fos_slide_after.iloc[0]).all()
    assert (split.fos_after <= split.fos_slide_after).all()


def test_a_road_down_a_slope_of_under_3_degrees_slides_with_its_soft_clay(tmp_path):
    dip = np.radians(2.5)
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + np.tan(dip) * x, (500, 100), 10)
    clay = {"material": "clay", "unit_weight": 18, "cohesion": 5, "friction": 0}
    result = corridor(dem, [clay], lines([(-10, 0), (10, 0)]), max_depth=6, traffic_load=0)
    segment, endless = result.segments.iloc[0], 5 / (18 * 6 * np.sin(dip) * np.cos(dip))
    # The two ends of the mass add a little to the infinite slope's factor.
    assert 0.99 * endless < segment.fos_after <= segment.fos_before < 1.15 * endless
    assert segment.zone == zone_at(result, 0, 0).zone == "conditional"


def test_the_map_beside_a_cutting_is_that_of_a_dem_that_has_the_cutting(tmp_path):
    soils = [{**SAND, "cohesion": 28, "friction": 0}]
    level = write_dem(tmp_path / "level.tif", lambda x, y: 100.0, (30, 90), 2)
    cutting = write_dem(
        tmp_path / "cut.tif", lambda x, y: np.clip(92 + (np.abs(y) - 5) / 2, 92, 100), (30, 90), 2
    )
    limits = {"max_depth": 14, "required_fos": 1.5, "stable_fos": 2.5}
    inputs = {"cut_slope": 2, "traffic_load": 0, "half_width": 80, "step": 60, "reach": 60}
    built = corridor(level, soils, road(92, half=30), **inputs, **limits)
    surveyed = slopezone.zoning(dem=cutting, materials=soils, **limits)
    line = lines([(0, -75), (0, 75)]).geometry[0]
    found, expected = (
        result.zones[result.zones.zone == "conditional"].intersection(line).length.sum()
        for result in (built, surveyed)
    )
    assert found == pytest.approx(expected, rel=0.1)
    # The cutting itself is 42 m wide.
    assert found > 42


def test_a_kilometre_of_roadbed_20_m_wide_has_a_strip_of_12_hectares(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100.0, (600, 100), 20)
    result = corridor(dem, STRONG_SOIL, road(100, half=500), width=20, step=500, reach=500)
    assert result.strip.area.sum() == pytest.approx(120_000, rel=1e-4)


def test_a_table_of_levels_overrides_the_line_and_must_cover_it(level_dem):
    table = [{"chainage": 0, "level": 101}, {"chainage": 20, "level": 103}]
    segments = corridor(level_dem, STRONG_SOIL, road(50), levels=table, max_grade=0.08).segments
    assert segments.grade[0] == pytest.approx(0.1)
    assert "steep" in segments["flags"][0].split(",")
    with pytest.raises(slopezone.InputError, match="covers chainages 0 to 20 m"):
        corridor(level_dem, STRONG_SOIL, road(50, half=40), levels=table)


def test_a_z_of_zero_is_no_design_level_and_a_false_datum_is_refused(level_dem):
    assert corridor(level_dem, STRONG_SOIL, road(0)).segments.cut_m3.sum() == pytest.approx(0)
    with pytest.raises(slopezone.InputError, match="unit and datum"):
        corridor(level_dem, STRONG_SOIL, road(328))


def test_road_over_nodata_or_off_the_dem_keeps_its_rows_as_unassessed(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: np.where(x > 20, np.nan, 100), (80, 80), 4)
    result = corridor(dem, STRONG_SOIL, lines([(-20, 0), (100, 0)], [(500, 0), (600, 0)]), step=30)
    assert list(result.segments.zone) == ["stable", *["unassessed"] * 4]
    assert "off the DEM" in result.segments.status.iloc[-1]
    assert "Along the road" in result.report.text


def test_the_way_that_a_bent_road_was_drawn_changes_nothing(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.3 * y + 0.1 * x, (80, 80), 4)
    vertices = [(-20, 0), (0, 0), (12, 16)]
    soil = [{**SAND, "cohesion": 5}]
    there, back = (corridor(dem, soil, lines(v)).segments for v in (vertices, vertices[::-1]))
    for field in ("fos_after", "cut_m3", "fill_m3"):
        assert list(there[field]) == pytest.approx(list(back[field])[::-1], rel=0.01)
    assert shapely.get_coordinates(there.geometry[0])[0] == pytest.approx(ORIGIN + vertices[0])


@pytest.mark.parametrize(
    ("dem", "route"),
    [
        ("red_butte_road/red_butte_dem.tif", "red_butte_road/red_butte_road.geojson"),
        ("quebec_lidar_road/j5gr_dtm.tif", "quebec_lidar_road/j5gr_centerline_971487.gpkg"),
    ],
)
def test_segments_cover_a_real_road_with_no_gap(shared_data, dem, route):
    line = geopandas.read_file(shared_data / route, layer=0)
    first = shapely.get_parts(line.geometry[0])[0]
    line = line[:1].set_geometry([substring(first, 0.4, 0.65, normalized=True)], crs=line.crs)
    segments = corridor(
        shared_data / dem, STRONG_SOIL, line, step=120, reach=120, half_width=10
    ).segments
    assert segments.chainage_from[0] == 0
    assert list(segments.chainage_from[1:]) == list(segments.chainage_to[:-1])
    assert segments.length.sum() == pytest.approx(line.length.sum())
