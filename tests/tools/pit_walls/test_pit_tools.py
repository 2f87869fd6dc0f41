"""pit_walls and bedding, and rock in a zoning, as a user runs them."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from synthetic import layer, lines, value_at, write_dem, zone_at

import slopezone
from slopezone.algorithms.errors import InputError
from slopezone.algorithms.tools.pit_walls import assessment, sections

ROCK = {"material": "rock", "unit_weight": 25, "cohesion": 200, "friction": 28}
TAN_35 = np.tan(np.radians(35))
RIM = 60 + 100 / TAN_35
BINGHAM = Path(__file__).parents[4] / "shared/data/bingham_pit/Bingham_Canyon_Mine.tif"


def beds(dip, direction, cohesion=20, friction=15, **more):
    fields = {"dip": dip, "dip_direction": direction, **more}
    fields |= {"contact_cohesion": cohesion, "contact_friction": friction, "material": "rock"}
    return layer(shapely.box(-999, -999, 999, 999), **{k: [v] for k, v in fields.items()})


@pytest.fixture(scope="module")
def round_pit(tmp_path_factory):
    path = tmp_path_factory.mktemp("pit") / "pit.tif"
    dem = write_dem(
        path, lambda x, y: np.interp(np.hypot(x, y), [60, RIM], [0, 100]), (420, 420), 2
    )
    outline = layer(shapely.Point(0, 0).buffer(RIM, 64))
    return {
        "dem": dem,
        "materials": [ROCK],
        "crest": outline,
        "step": RIM * np.pi / 6,
        "workers": 1,
    }


def west_wall(tmp_path, across, heights, materials=ROCK, **options):
    """A wall that faces west, with its toe at x = 0, and one section of it."""
    dem = write_dem(
        tmp_path / "wall.tif", lambda x, y: np.interp(x, across, heights), (250, 20), 0.5
    )
    crest = options.pop("crest", lines([(across[-1], -5), (across[-1], 5)]))
    materials = materials if isinstance(materials, list) else [materials]
    return slopezone.pit_walls(
        dem=dem, materials=materials, crest=crest, step=50, workers=1, **options
    )


def straight(*shape, **options):
    return west_wall(*shape, **options).sections.iloc[0]


def undercut_wall(tmp_path, factor, **options):
    """The limit wall of formula 5.16, 7.574 m at 60°, with its contact stronger by `factor`."""
    friction = np.degrees(np.arctan(factor * np.tan(np.radians(15))))
    geology = beds(35, 270, 20 * factor, friction)
    return west_wall(tmp_path, [0, 4.373], [0, 7.574], geology=geology, **options)


@pytest.mark.parametrize(
    ("options", "required", "verdict"),
    [
        ({"stage": "closure"}, 1.2, "below_required"),
        ({"stage": "closure", "working": True}, 1.1, "meets_required"),
        ({"permafrost": "thawed"}, 1.05, "meets_required"),
        ({"permafrost": "thawed", "required_fos": 1.17}, 1.17, "below_required"),
    ],
)
def test_a_wall_with_a_factor_of_1_15_is_judged_by_its_stage(tmp_path, options, required, verdict):
    found = undercut_wall(tmp_path, 1.15, **options)
    for row in (found.sections.iloc[0], found.sectors.iloc[0]):
        assert row.fos == pytest.approx(1.15, abs=0.01)
        assert (row.fos_required, row.verdict, row.behaviour) == (required, verdict, "open_cracks")


def test_the_class_of_undercut_beds_sets_the_tolerable_rate_and_the_deforming_zone(tmp_path):
    found = undercut_wall(tmp_path, 1.4, kh=0.02)
    assert (found.sections.behaviour[0], found.sections.method[0]) == ("elastic", "force_polygon")
    assert "seismic_failure" not in found.sections["flags"][0]
    for row in (found.sections.iloc[0], found.sectors.iloc[0]):
        assert (row.massif_class, row.tolerable_rate, row.fos_required) == ("II", 2, 1.3)
        assert row.deformation_width == pytest.approx(1.2 * 7.574, rel=0.01)
    assert found.sections.apparent_dip[0] == pytest.approx(35)
    # The critical crack is 2.758 m deep, and the contact reaches daylight at the second distance.
    assert (7.574 - 2.758) / TAN_35 - 4.373 < row.prism_width < 7.574 / TAN_35 - 4.373
    areas = dict(zip(found.zones.zone, found.zones.area_m2 / 10))
    widths = {"prism": row.prism_width, "deformation": row.deformation_width - row.prism_width}
    assert areas == pytest.approx(widths, rel=0.01)


def test_a_slab_on_a_cohesionless_contact_has_the_closed_form_seismic_factor(tmp_path):
    row = straight(tmp_path, [0, 10], [0, 15], geology=beds(25, 270, 0, 32), kh=0.2)
    tan_dip, tan_friction = np.tan(np.radians([25, 32]))
    shaken = (1 - 0.2 * tan_dip) * tan_friction / (tan_dip + 0.2)
    assert (row.fos, row.fos_seismic) == pytest.approx((tan_friction / tan_dip, shaken), rel=0.01)
    assert (row.verdict, "seismic_failure" in row["flags"]) == ("meets_required", True)


def test_water_and_loads_lower_the_factor_of_a_wall_and_flanks_raise_it(tmp_path):
    load = layer(shapely.box(30, -20, 60, 20), pressure=[400])
    plain, wet, loaded, narrow = (
        straight(tmp_path, [0, 30], [0, 40], **options).fos
        for options in ({}, {"water_depth": 0}, {"loads": load}, {"slide_width": 30})
    )
    assert max(wet, loaded) < 0.95 * plain
    assert narrow > 1.02 * plain


def test_a_mapped_landslide_governs_a_strong_wall_and_its_assumptions_are_flagged(tmp_path):
    clay = {"material": "clay", "unit_weight": 20, "cohesion": 40, "friction": 25}
    slip = clay | {"material": "slip", "cohesion": 0, "friction": 10}
    slide = layer(shapely.box(5, -15, 35, 15), material=["clay"], slip_material=["slip"])
    row = straight(tmp_path, [0, 40], [0, 30], [ROCK, clay, slip], landslides=slide)
    assert row.fos < 0.5
    assert row.verdict == "below_required"
    assert ("estimated_depth" in row["flags"], "peak_strength" in row["flags"]) == (True, False)


def test_a_wall_with_a_landslide_of_assumed_strength_cannot_pass(tmp_path):
    slide = layer(shapely.box(5, -15, 35, 15), material=["rock"])
    row = straight(tmp_path, [0, 40], [0, 30], landslides=slide)
    assert (row.fos > 2, row.verdict) == (True, "not fully assessed")


@pytest.mark.parametrize(("dip", "behaviour"), [(48, "elastic"), (55, "large_movements")])
def test_a_sound_wall_in_beds_over_50_degrees_is_not_called_elastic(tmp_path, dip, behaviour):
    row = straight(tmp_path, [0, 30], [0, 20], geology=beds(dip, 270, 100, 25))
    assert (row.verdict, row.behaviour) == ("meets_required", behaviour)
    assert ("steep_beds" in row["flags"]) == (dip > 50)


def test_a_wall_of_swelling_clay_is_judged_as_zoning_judges_it(tmp_path):
    clay = {"material": "clay", "unit_weight": 19, "cohesion": 40, "friction": 20}
    swollen = [
        {"material": "clay", "cohesion_swollen": 4, "friction_swollen": 12, "crack_depth": 3}
    ]
    row = straight(tmp_path, [0, 20], [0, 10], clay, swelling=swollen)
    site = {"dem": tmp_path / "wall.tif", "materials": [clay], "swelling": swollen}
    zoned = slopezone.zoning(**site, sections=lines([(0, 0), (20, 0)]), reach=0.5, cell_size=4)
    assert row.fos == pytest.approx(zoned.sections.fos[0], rel=0.05)
    assert (row.verdict, "swelling_failure" in row["flags"]) == ("below_required", True)


def test_near_a_corner_a_section_ends_at_the_next_wall_but_crosses_a_wide_berm(tmp_path):
    outline = shapely.Polygon([(-90, -90), (90, -90), (90, 0), (10, 0), (10, 90), (-90, 90)])

    def pit(x, y):
        inside = shapely.distance(shapely.points(x, y), outline.exterior)
        return np.interp(inside * shapely.contains_xy(outline, x, y), [0, 35], [40, 0])

    # 10 m from the eastern wall it is 11 m deep; further on, the floor opens out.
    dem = write_dem(tmp_path / "pit.tif", pit, (150, 150), 2)
    crest = lines([(90, -12), (90, -8)])
    rows = slopezone.pit_walls(dem=dem, materials=[ROCK], crest=crest, step=4).sections
    assert rows.height.max() < 15
    assert rows.angle.min() > 40
    stepped = straight(tmp_path, [-90, -70, 0, 20], [0, 20, 20, 40])
    assert stepped.height == pytest.approx(40, abs=0.1)


def test_a_sector_has_the_worst_values_of_its_sections(tmp_path):
    dem = write_dem(
        tmp_path / "d.tif", lambda x, y: np.clip(x / 20, 0, 1) * (20 + y / 20), (90, 60)
    )
    crest = lines([(20, -30), (20, 30)])
    found = slopezone.pit_walls(dem=dem, materials=[ROCK], crest=crest, step=60, workers=1)
    (sector,), (low, high) = found.sectors.itertuples(), found.sections.itertuples()
    assert (low.height, high.height, high.chainage) == pytest.approx((18.5, 21.5, 60), abs=0.1)
    assert (sector.section_id, sector.fos, sector.height) == (2, high.fos, high.height)
    assert (sector.length, low.sector_id, high.sector_id) == (pytest.approx(60), 1, 1)


@pytest.mark.parametrize("dip", [None, 8, 25, 50])
def test_a_walls_section_file_gives_its_factor_again(tmp_path, dip):
    site = {"geology": dip and beds(dip, 270), "tension_crack": True, "crack_water": 0.5}
    row = straight(tmp_path, [0, 50], [0, 45], **site)
    (tmp_path / "wall.json").write_text(row.model)
    again = slopezone.section(tmp_path / "wall.json").checks
    polygons = again.fos[again.method == "force_polygon"]
    assert polygons.min() == pytest.approx(row.fos_force_polygon, rel=0.001)
    assert again.fos.min() == pytest.approx(row.fos, rel=0.005)


def test_a_round_pit_in_uniform_rock_is_the_same_all_round(round_pit):
    result = slopezone.pit_walls(**round_pit)
    sections = result.sections
    assert len(sections) == 12
    assert np.allclose(sections.height, 100, atol=0.5)
    assert np.allclose(sections.angle, 35, atol=0.3)
    assert sections.fos.max() < 1.02 * sections.fos.min()
    assert np.allclose(sections.fos_force_polygon, sections.fos_bishop, rtol=0.03)
    assert result.sectors[["scheme", "verdict"]].values.tolist() == [
        ["isotropic", "meets_required"]
    ]
    ring = np.pi * ((RIM + sections.prism_width.mean()) ** 2 - RIM**2)
    assert result.zones[result.zones.zone == "prism"].area.sum() == pytest.approx(ring, rel=0.04)


@pytest.mark.parametrize(
    ("dip", "footwall", "hanging_wall"),
    [(8, "flat", "isotropic"), (25, "plane", "isotropic"), (55, "steep", "topple")],
)
def test_failure_modes_turn_with_the_wall_and_the_footwall_is_weakest(
    round_pit, dip, footwall, hanging_wall
):
    found = slopezone.pit_walls(**{**round_pit, "step": RIM * np.pi / 2}, geology=beds(dip, 90))
    by_facing = found.sections.set_index(found.sections.azimuth.round() % 360)
    assert list(by_facing.scheme[[90, 270]]) == [footwall, hanging_wall]
    assert by_facing.fos[90] < by_facing.fos[270]
    assert by_facing.fos.idxmin() == 90 or dip > 35
    assert "meets_required" not in set(by_facing.verdict[[0, 180]])
    assert (by_facing.verdict[270] == "meets_required") == (hanging_wall != "topple")


def test_a_convex_wall_is_never_safe(round_pit, tmp_path):
    dem = write_dem(
        tmp_path / "n.tif", lambda x, y: np.interp(np.hypot(x, y), [50, 90], [30, 0]), (150, 150), 2
    )
    crest = layer(shapely.Point(0, 0).buffer(50).exterior.simplify(0))
    found = slopezone.pit_walls(dem=dem, materials=[ROCK], crest=crest, step=150, workers=1)
    assert set(found.sections.verdict) == {"not fully assessed"}
    assert all("convex" in flags for flags in found.sections["flags"])


def test_a_weak_bench_fails_its_own_requirement_in_a_sound_wall(tmp_path):
    # The middle bench is that of the undercut limit: 7.574 m at 60°.
    across, heights = [0, 8, 22, 26.373, 42, 50], [0, 4, 4, 11.574, 11.574, 15.574]
    found = west_wall(tmp_path, across, heights, geology=beds(35, 270))
    row, slips = found.sections.iloc[0], found.slip_surfaces
    assert dict(zip(slips.level, slips.fos_required)) == {"wall": 1.3, "group": 1.3, "bench": 1.5}
    (tmp_path / "wall.json").write_text(row.model)
    assert slopezone.section(tmp_path / "wall.json").checks.fos.min() == pytest.approx(1, abs=0.005)
    assert (row.benches, row.verdict) == (3, "below_required")
    assert row.fos_bench == pytest.approx(1, abs=0.005)
    assert row.fos == min(row.fos_wall, row.fos_group) > 1.3
    assert row.fos_bench_required == 1.5
    lenient = straight(tmp_path, across, heights, geology=beds(35, 270), bench_fos=0.98)
    assert (lenient.fos_bench_required, lenient.verdict) == (0.98, "meets_required")


def test_beds_that_daylight_above_a_gentle_foot_are_found(tmp_path):
    # The wall as a whole is gentler than the beds, and its upper part is the undercut limit.
    row = straight(tmp_path, [0, 30, 34.373], [0, 12, 19.574], geology=beds(35, 270))
    assert row.angle < 35
    assert row.fos == pytest.approx(1, abs=0.01)


def test_a_step_on_the_floor_does_not_make_a_bench_of_the_wall(tmp_path):
    plain = straight(tmp_path, [0, 30], [0, 60])
    stepped = straight(tmp_path, [-22, -20, 0, 30], [-4, 0, 0, 60])
    assert stepped.benches == 2
    assert stepped.fos == pytest.approx(plain.fos, rel=0.01)


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"crest": lines([(15, -5), (15, 5)])}, "wall_above"),
        ({"geology": beds(80, None, None, None)}, "contact_unknown"),
        # The apparent dip is under 50°, but so near the strike the true one counts.
        ({"geology": beds(51, 109, 100, 30)}, "toppling"),
    ],
)
def test_a_strong_wall_in_doubt_is_not_safe(tmp_path, options, flag):
    row = straight(tmp_path, [0, 40], [0, 40], **options)
    assert (row.verdict, row.behaviour) == ("not fully assessed", "unassessed")
    assert flag in row["flags"]


def test_a_strong_wall_at_the_edge_of_the_dem_is_not_safe(tmp_path):
    row = straight(tmp_path, [200, 240], [0, 40])
    assert (row.verdict, "truncated" in row["flags"]) == ("not fully assessed", True)


def test_a_bulge_below_a_straight_crest_is_never_safe(tmp_path):
    def ground(x, y):
        out = 25 * np.exp(-((y / 40) ** 2)) * np.clip((60 - x) / 40, 0, 1)
        return np.interp(x + out, [0, 60], [0, 50])

    dem, crest = write_dem(tmp_path / "d.tif", ground, (200, 80), 2), lines([(60, 0), (60, 5)])
    row = slopezone.pit_walls(dem=dem, materials=[ROCK], crest=crest, workers=1).sections.iloc[0]
    assert (row.verdict, "convex" in row["flags"]) == ("not fully assessed", True)


def test_a_crest_drawn_loosely_or_backwards_finds_the_same_wall(tmp_path):
    rows = [
        straight(tmp_path, [0, 40], [0, 40], crest=lines([(x, -y), (x, y)]))
        for x, y in ((40, 5), (70, -5), (32, 5))
    ]
    assert [row.angle for row in rows] == pytest.approx([45] * 3, abs=0.5)
    assert [row.fos for row in rows] == pytest.approx([rows[0].fos] * 3, rel=0.005)


def test_a_wall_rebuilt_at_its_limits_has_the_required_factor(tmp_path):
    row = straight(tmp_path, [0, 30], [0, 60], stage="design_rock")
    lower = straight(tmp_path, [0, row.limit_height / 2], [0, row.limit_height])
    gentler = straight(tmp_path, [0, 60 / np.tan(np.radians(row.limit_angle))], [0, 60])
    assert row.fos_required == 1.5
    assert (lower.fos, gentler.fos) == pytest.approx((1.5, 1.5), abs=0.04)


@pytest.mark.parametrize(
    ("material", "options", "cohesion"),
    [
        ({"cohesion": 3000, "cohesion_joint": 50, "weakening": 3, "block_size": 0.1}, {}, 205.5),
        ({"cohesion": 1200}, {"geology": beds(None, None, None, None, undermined="fissured")}, 200),
        ({"cohesion": 50, "cohesion_frozen": 250}, {"permafrost": "frozen_rock"}, 200),
        ({"cohesion": 50, "cohesion_frozen": 900}, {"permafrost": "frozen_soil"}, 180),
    ],
)
def test_strength_rules_set_the_cohesion_of_the_wall(tmp_path, material, options, cohesion):
    row = straight(tmp_path, [0, 40], [0, 40], ROCK | material, **options)
    (used,) = json.loads(row.model)["materials"].values()
    assert used["cohesion"] == pytest.approx(cohesion, abs=0.2)


def test_a_mapped_trough_is_followed_and_solved_by_thrust_transfer(tmp_path):
    def floor(x, y):
        return np.where(x > 0, 0.004 * x**2, 0.0) - 0.2

    strata = [
        write_dem(tmp_path / f"{name}.tif", lambda x, y, up=up: floor(x, y) + up, (250, 20), 0.5)
        for name, up in (("clay", 1.0), ("base", 0.0))
    ]
    clay = {"material": "clay", "unit_weight": 20, "cohesion": 10, "friction": 12}
    dem = write_dem(tmp_path / "d.tif", lambda x, y: np.interp(x, [0, 60], [0, 40]), (250, 20), 0.5)
    row = slopezone.pit_walls(
        dem=dem,
        materials=[ROCK, clay, ROCK | {"material": "base"}],
        strata=strata,
        crest=lines([(60, -5), (60, 5)]),
        workers=1,
    ).sections.iloc[0]
    assert (row.scheme, row.massif_class, row.verdict) == ("trough", "II", "below_required")
    assert row.fos_thrust_transfer == pytest.approx(row.fos_spencer, rel=0.08)


def test_a_level_seam_under_the_toe_is_no_trough(tmp_path):
    strata = [
        write_dem(tmp_path / f"{name}.tif", lambda x, y, z=z: z + 0 * x, (250, 20), 4)
        for name, z in (("clay", -5), ("base", -6))
    ]
    clay = {"material": "clay", "unit_weight": 20, "cohesion": 15, "friction": 10}
    dem = write_dem(tmp_path / "d.tif", lambda x, y: np.interp(x, [0, 60], [0, 50]), (250, 20))
    site = {"dem": dem, "crest": lines([(60, -5), (60, 5)]), "workers": 1}
    site["materials"] = [ROCK, clay, ROCK | {"material": "base"}]
    plain, seamed = (slopezone.pit_walls(**site, strata=s).sections.iloc[0] for s in (None, strata))
    assert seamed.scheme == "flat"
    assert seamed.fos < plain.fos


def test_a_station_with_no_wall_keeps_its_row(tmp_path):
    dem = write_dem(
        tmp_path / "d.tif", lambda x, y: np.interp(x, [0, 20], [0, 20]) * (y > 0), (80, 60)
    )
    found = slopezone.pit_walls(
        dem=dem, materials=[ROCK], crest=lines([(20, -40), (20, 40)]), step=80, workers=1
    )
    assert list(found.sections.fos.isna()) == [True, False]
    assert "no wall" in found.sections.status[0]
    assert list(found.sectors.behaviour) == ["unassessed", "elastic"]


@pytest.mark.parametrize(
    ("material", "geology", "message"),
    [
        ({"block_size": 1}, None, "weakening"),
        ({"envelope": "0:50; 100:20"}, None, "both rising"),
        ({}, beds(30, None), "dip_direction"),
        ({}, beds(30, 90, undermined="yes"), "fissured"),
    ],
)
def test_half_given_rock_is_refused(tmp_path, material, geology, message):
    with pytest.raises(InputError, match=message):
        straight(tmp_path, [0, 40], [0, 40], ROCK | material, geology=geology)


@pytest.mark.skipif(not BINGHAM.exists(), reason="the shared data are not here")
def test_a_real_pit_on_a_coarse_dem_warns_of_its_benches():
    outline = shapely.affinity.scale(shapely.Point(-112.148, 40.523).buffer(0.012), 1.3, 1)
    crest = gpd.GeoDataFrame(geometry=[outline], crs=4326)
    found = slopezone.pit_walls(dem=BINGHAM, materials=[ROCK], crest=crest, step=1000, workers=1)
    assert found.sections.fos.notna().all()
    assert found.sections.fos_bench.isna().all()
    assert any("does not resolve the benches" in warning for warning in found.warnings)


@pytest.mark.skipif(not BINGHAM.exists(), reason="the shared data are not here")
def test_a_section_that_starts_along_a_hillside_still_takes_in_the_whole_wall(monkeypatch):
    def outline_only(job, cut):
        extent = cut.profile.crest, cut.profile.toe
        shape = {"height": cut.profile.height, "prism_width": 1, "deformation_width": 1}
        return assessment.WallResult(1.3, extent=extent, **shape)

    def heights():
        site = {"dem": BINGHAM, "materials": [ROCK], "step": 100, "workers": 1}
        return slopezone.pit_walls(**site, crest=crest).sections.height.to_numpy()

    outline = shapely.affinity.scale(shapely.Point(-112.148, 40.523).buffer(0.018), 1.3, 1)
    crest = gpd.GeoDataFrame(geometry=[outline], crs=4326)
    monkeypatch.setattr(assessment, "_assessed", outline_only)
    found = heights()
    # The pit is round, so no section meets a corner.
    monkeypatch.setattr(sections, "_meets_another_wall", lambda *given: None)
    np.testing.assert_array_equal(found, heights())


@pytest.fixture
def road_cut(tmp_path):
    """A cut 10 m deep whose faces stand at 60°."""
    dem = write_dem(
        tmp_path / "cut.tif", lambda x, y: np.interp(abs(x), [8, 13.774], [0, 10]), (60, 30)
    )
    return {"dem": dem, "materials": [ROCK | {"cohesion": 2000}], "workers": 1}


def test_bedding_is_undercut_on_one_side_of_a_cut(road_cut):
    found = slopezone.bedding(**road_cut, geology=beds(35, 270), required_fos=1)
    assert [value_at(found.undercut, x, 0) for x in (-10.5, 0, 10.5, 30)] == [0, 0, 1, 0]
    assert value_at(found.limit_height, 10.5, 0) == pytest.approx(7.574, abs=0.01)
    assert np.isnan(value_at(found.limit_height, -10.5, 0))


def test_a_planned_cut_is_screened_before_it_is_dug(road_cut):
    found = slopezone.bedding(
        **road_cut, geology=beds(35, 270), required_fos=1, cut_angle=90, tensile_strength=30
    )
    assert value_at(found.limit_height, 10.5, 0) == pytest.approx(6.327, abs=0.01)


def test_beds_slide_down_their_true_dip_when_the_apparent_one_is_too_gentle(road_cut):
    found = slopezone.bedding(**road_cut, geology=beds(20, 320), required_fos=1)
    assert value_at(found.undercut, 10.5, 0) == 2
    crack = 20 * np.cos(np.radians(15)) / (25 * np.cos(np.radians(20)) * np.sin(np.radians(5)))
    share = np.tan(np.radians(20)) / (np.tan(np.radians(60)) * np.cos(np.radians(50)))
    limit = crack / (1 - np.sqrt(share))
    assert value_at(found.limit_height, 10.5, 0) == pytest.approx(limit, rel=1e-3)


def test_a_limit_height_stops_at_the_water_table(road_cut):
    found = slopezone.bedding(**road_cut, geology=beds(35, 300), water_depth=2)
    assert (value_at(found.undercut, 10.5, 0), value_at(found.limit_height, 10.5, 0)) == (2, 2)


def test_a_zoning_does_not_call_undercut_bedding_stable(road_cut):
    found = slopezone.zoning(**road_cut, geology=beds(35, 270), sections=lines([(-40, 0), (40, 0)]))
    assert (zone_at(found, 11, 0).zone, zone_at(found, -11, 0).zone) == ("unstable", "stable")
    assert "undercut_bedding" in found.sections["flags"][0]


def test_a_crack_full_of_water_lowers_a_zonings_factor(road_cut):
    site = road_cut | {"materials": [ROCK | {"cohesion": 25}], "sections": lines([(0, 0), (40, 0)])}
    whole, wet = (slopezone.zoning(**site, crack_water=w).sections.iloc[0] for w in (None, 1))
    depth = 2 * np.tan(np.radians(59))
    assert json.loads(wet.model)["tension_crack"]["depth"] == pytest.approx(depth, abs=0.001)
    assert wet.fos < whole.fos
