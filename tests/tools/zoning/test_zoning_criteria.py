"""What each setting of a zoning does, on planes whose factors are those of an infinite slope."""

import numpy as np
import pytest
import shapely
from synthetic import (
    ACADS_SOIL,
    STRONG_SOIL,
    acads,
    layer,
    lines,
    value_at,
    write_dem,
    zone_at,
)

import slopezone

SAND = {"material": "sand", "unit_weight": 20, "cohesion": 0, "friction": 35}
GRADIENT, TAN_FRICTION = 0.2, np.tan(np.radians(35))
# 3.50.
DRY_FOS = TAN_FRICTION / GRADIENT
DOWN = [(-30, 0), (30, 0)]
EVERYWHERE = shapely.box(-400, -20, 400, 20)


def flags(row):
    return set((row["flags"] or "").split(","))


def seismic_fos(kh):
    return (1 - kh * GRADIENT) * TAN_FRICTION / (GRADIENT + kh)


def cohesive_fos(cohesion, depth, water=0.0):
    """`depth`, and the height of the `water` above the base, are vertical."""
    cos_squared = 1 / (1 + GRADIENT**2)
    strength = cohesion + (20 * depth * cos_squared - 9.81 * water) * TAN_FRICTION
    return strength / (20 * depth * GRADIENT * cos_squared)


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    path = tmp_path_factory.mktemp("plane") / "dem.tif"
    return write_dem(path, lambda x, y: 100 + GRADIENT * x, half=(300, 20), cell=4)


@pytest.fixture(scope="module")
def zoned(plane):
    def run(**settings):
        inputs = {"dem": plane, "materials": [SAND], "sections": lines(DOWN)}
        return slopezone.zoning(**inputs | settings)

    return run


@pytest.fixture(scope="module")
def slope(tmp_path_factory):
    """The ACADS slope, whose factor is 0.985."""
    dem = write_dem(tmp_path_factory.mktemp("slope") / "dem.tif", acads(), half=(70, 10))

    def run(**settings):
        inputs = {"dem": dem, "materials": ACADS_SOIL, "sections": lines(DOWN)}
        return slopezone.zoning(**inputs | settings)

    return run


@pytest.mark.parametrize(
    ("limits", "zone", "below_required"),
    [
        ({"stable_fos": 3.3, "required_fos": 3.3}, "stable", False),
        ({"stable_fos": 3.7, "required_fos": 3.3, "unstable_fos": 3.3}, "conditional", False),
        ({"stable_fos": 3.7, "required_fos": 3.7}, "conditional", True),
        ({"stable_fos": 4, "required_fos": 3.7, "unstable_fos": 3.7}, "unstable", True),
    ],
)
def test_the_three_limits_decide_the_zone_of_a_factor_of_3_5(zoned, limits, zone, below_required):
    result = zoned(**limits)
    section, polygon = result.sections.iloc[0], zone_at(result, 1, 1)
    assert (section.fos, polygon.fos_min) == pytest.approx((DRY_FOS, DRY_FOS), rel=0.01)
    for row in (section, polygon):
        assert row.zone == zone
        assert ("below_required" in flags(row)) == below_required
    assert (section.thrust > 0) == below_required
    assert result.sections.zone_seismic.isna().all()
    assert result.zones.zone_seismic.isna().all()


def test_a_factor_equal_to_unstable_fos_is_unstable_and_one_equal_to_required_fos_meets_it(zoned):
    fos = zoned(stable_fos=4).sections.fos[0]
    row = zoned(unstable_fos=fos, required_fos=fos, stable_fos=4).sections.iloc[0]
    assert row.zone == "unstable"
    assert "below_required" not in flags(row)


@pytest.mark.parametrize(
    ("kh", "zone"), [(0.05, "stable"), (0.2, "conditional"), (0.6, "unstable")]
)
def test_the_seismic_zone_follows_the_seismic_factor_and_leaves_the_static_one(zoned, kh, zone):
    result = zoned(kh=kh)
    section, polygon = result.sections.iloc[0], zone_at(result, 1, 1)
    assert section.fos_seismic == pytest.approx(seismic_fos(kh), rel=0.01)
    assert value_at(result.fos_seismic, 1, 1) == pytest.approx(seismic_fos(kh), rel=0.02)
    assert (section.zone, section.zone_seismic) == ("stable", zone)
    assert (polygon.zone, polygon.zone_seismic) == ("stable", zone)
    assert section.ky == pytest.approx(np.tan(np.radians(35) - np.arctan(GRADIENT)), rel=0.01)


def test_with_no_lines_the_whole_area_has_its_seismic_zone_too(zoned):
    result = zoned(sections=None, area=layer(shapely.box(-10, -10, 10, 10)), kh=0.6)
    polygon = zone_at(result, 1, 1)
    assert (polygon.zone, polygon.zone_seismic) == ("stable", "unstable")


@pytest.mark.parametrize(("intensity", "kh"), [(7, 0.025), (8, 0.05), (9, 0.1)])
def test_an_intensity_gives_the_coefficient_of_vsn_193_81(zoned, intensity, kh):
    result = zoned(intensity=intensity)
    assert result.sections.fos_seismic[0] == pytest.approx(seismic_fos(kh), rel=0.01)
    assert any("low against present codes" in warning for warning in result.warnings)


def test_an_intensity_under_7_gives_no_seismic_result(zoned):
    assert zoned(intensity=6).sections[["fos_seismic", "zone_seismic"]].isna().all(axis=None)


def test_a_line_that_is_not_wholly_analysed_is_not_stable_in_an_earthquake_either(zoned):
    drawn = lines([(250, 0), (350, 0)], [(900, 0), (950, 0)])
    rows = zoned(sections=drawn, kh=0.05).sections
    assert rows.fos_seismic[0] == pytest.approx(seismic_fos(0.05), rel=0.01)
    assert "incomplete" in flags(rows.iloc[0])
    assert [*rows.zone, *rows.zone_seismic] == ["unassessed"] * 4
    assert list(rows.section_id) == [1, 2]


@pytest.mark.parametrize("depth", [2, 4])
def test_in_cohesive_soil_the_worst_slide_lies_at_max_depth(zoned, depth):
    result = zoned(materials=[{**SAND, "cohesion": 10}], max_depth=depth, stable_fos=4)
    row = result.sections.iloc[0]
    assert row.depth == pytest.approx(depth, rel=0.01)
    assert row.fos == pytest.approx(cohesive_fos(10, depth), rel=0.02)
    assert row.fos_spencer == pytest.approx(row.fos, rel=0.01)
    assert any(f"deeper than {depth} m" in warning for warning in result.warnings)


def test_a_weak_cover_thinner_than_min_depth_slides_as_a_slab(zoned):
    result = zoned(
        materials=[*STRONG_SOIL, SAND],
        geology=layer(EVERYWHERE, material=["sand"], thickness=[0.6]),
    )
    assert result.sections.fos[0] == pytest.approx(DRY_FOS, rel=0.01)
    assert value_at(result.fos, 0, 0) == pytest.approx(DRY_FOS, rel=0.02)


def test_groundwater_and_ru_lower_the_factor_by_their_share_of_the_normal_stress(zoned):
    wet = zoned(water_depth=1, max_depth=3).sections.iloc[0]
    assert wet.fos == pytest.approx(cohesive_fos(0, 3, water=2), rel=0.02)
    by_ru = zoned(materials=[{**SAND, "ru": 0.5}]).sections.iloc[0]
    assert by_ru.fos == pytest.approx(cohesive_fos(0, 1, water=10 / 9.81), rel=0.01)
    assert by_ru.zone == "conditional"
    assert "assumed_dry" not in flags(wet) | flags(by_ru)


def test_a_head_that_slopes_above_the_ground_is_artesian_and_lifts_the_soil(zoned, tmp_path):
    head = write_dem(tmp_path / "head.tif", lambda x, y: 100.5 + GRADIENT * x, (300, 20), 4)
    row = zoned(water_table=head).sections.iloc[0]
    assert "artesian" in flags(row)
    assert row.fos < cohesive_fos(0, 1, water=1.5)


def test_the_ground_is_of_the_material_that_each_input_names(zoned, tmp_path):
    top = write_dem(tmp_path / "sand.tif", lambda x, y: 101 + GRADIENT * x, (300, 20), 4)
    geology = layer(EVERYWHERE, material=["rock"], code=["sand"])
    for naming in (
        {"material": "sand"},
        {"geology": geology, "geology_field": "code"},
        {"strata": [top]},
    ):
        rows = zoned(materials=[*STRONG_SOIL, SAND], **naming).sections
        assert rows.fos[0] == pytest.approx(DRY_FOS, rel=0.01)


def test_ground_that_creeps_is_never_stable(zoned):
    def run(structural):
        clay = {**SAND, "cohesion": 40, "friction": 0, "cohesion_structural": structural}
        return zoned(materials=[clay], max_depth=3)

    # The shear stress at 3 m is 11.5 kPa. The ends of a finite mass add a few percent.
    shear = 20 * 3 * GRADIENT / (1 + GRADIENT**2)
    for structural, zone in ((20, "stable"), (5, "conditional")):
        result = run(structural)
        section = result.sections.iloc[0]
        found = section.fos, section.fos_creep, section.fos_long
        assert found == pytest.approx(np.array([40, structural, 40 - structural]) / shear, rel=0.05)
        for row in (section, zone_at(result, 1, 1)):
            assert row.zone == zone
            assert ("creep" in flags(row)) == (zone == "conditional")
            assert not flags(row) & {"delayed_failure", "creep_unchecked"}


def test_a_material_without_structural_cohesion_leaves_creep_unchecked(zoned):
    known = {**STRONG_SOIL[0], "cohesion_structural": 100}
    cover = layer(EVERYWHERE, material=["sand"], thickness=[2.0])
    row = zoned(materials=[known, SAND], geology=cover).sections.iloc[0]
    assert "creep_unchecked" in flags(row)


def test_the_method_is_the_one_asked_for(slope):
    # Janbu's uncorrected factor neglects interslice shear, and is several percent low.
    row = slope(method="janbu").sections.iloc[0]
    assert row.method == "janbu"
    assert row.fos < 0.96 * row.fos_spencer
    assert 0 <= row.trials_unsolved < 0.1 * row.trials


def test_a_slip_surface_of_under_four_cells_is_flagged(slope, tmp_path):
    coarse = write_dem(tmp_path / "dem.tif", acads(), half=(80, 20), cell=10)
    assert "coarse_dem" in flags(slope(dem=coarse).sections.iloc[0])
    assert "coarse_dem" not in flags(slope().sections.iloc[0])


def test_the_strip_behind_a_scarp_is_as_wide_as_asked(slope):
    for width in (4, 10):
        result = slope(scarp_width=width)
        head = result.zones[result.zones.zone == "unstable"].total_bounds[2] - 500_000
        assert "behind_scarp" in flags(zone_at(result, head + width - 2.5, 0.5))
        assert "behind_scarp" not in flags(zone_at(result, head + width + 2.5, 0.5))


@pytest.mark.parametrize(("cell", "width", "reach"), [(2, 15, 25), (20, 30, 40)])
def test_the_default_strip_and_reach_grow_with_coarse_cells(
    zoned, tmp_path, caplog, cell, width, reach
):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 10.0, (100, 40), cell)
    with caplog.at_level("INFO", "slopezone"):
        zoned(dem=dem)
    assert f"scarp is {width} m wide" in caplog.text
    assert f"within {reach} m of the lines" in caplog.text


def test_the_slip_surface_of_a_bent_line_passes_under_its_corner(slope):
    (line,) = slope(sections=lines([(-30, 0), (0.3, 3), (30, 0)])).slip_surfaces.geometry
    assert line.distance(layer(shapely.Point(0.3, 3)).geometry[0]) < 1e-6


def test_the_limits_hold_under_1_too(slope):
    row = slope(unstable_fos=0.5, required_fos=0.5, stable_fos=0.9).sections.iloc[0]
    assert row.zone == "stable"


def test_a_crack_takes_the_tension_out_of_a_clay_slope_and_water_in_it_lowers_the_factor(slope):
    clay = [{"material": "clay", "unit_weight": 20, "cohesion": 32, "friction": 10}]
    whole, cracked, flooded = (
        slope(materials=clay, **crack).sections.iloc[0]
        for crack in ({}, {"tension_crack": True}, {"crack_water": 1})
    )
    assert whole.tension > 10 > cracked.tension
    # ACADS 1(b), whose crack is full of water, by Bishop's method.
    assert flooded.fos == pytest.approx(1.596, rel=0.01)
    assert cracked.fos > 1.02 * flooded.fos


def test_the_flanks_of_a_narrow_slide_add_the_resistance_of_vnimi_s_appendix_7(zoned):
    clay = {**SAND, "cohesion": 20, "friction": 0}
    wide, narrow = (zoned(materials=[clay], max_depth=3, slide_width=width) for width in (None, 12))
    # Without friction each flank gives c·h, against c·width on the base.
    gain = 2 * 3 / 12 / np.hypot(1, GRADIENT)
    assert narrow.sections.fos[0] / wide.sections.fos[0] == pytest.approx(1 + gain, rel=0.02)
    assert any("wider than 12 m" in warning for warning in narrow.warnings)


def test_the_probability_is_that_of_a_friction_angle_under_the_slope_s(zoned):
    # The slope is 11.3°, one standard deviation under the mean.
    friction = np.degrees(np.arctan(GRADIENT)) + 3
    sand = {**SAND, "friction": friction, "friction_sd": 3, "unit_weight_sd": 1}
    row = zoned(materials=[sand], samples=200).sections.iloc[0]
    assert row.probability == pytest.approx(0.159, abs=0.01)
    assert row.reliability_index == pytest.approx(1, abs=0.05)


def test_another_seed_gives_other_samples(slope):
    soil = [{**ACADS_SOIL[0], "cohesion_sd": 1, "friction_sd": 2}]
    first, second = (slope(materials=soil, samples=10, seed=n).sections for n in (0, 1))
    assert first.reliability_index[0] != second.reliability_index[0]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"unstable_fos": 1.4}, "must not fall"),
        ({"required_fos": 2.1}, "must not fall"),
        ({"max_depth": 0.9}, "less than min_depth"),
        ({"samples": 1}, "at least 10"),
        ({"samples": 9}, "at least 10"),
        ({"samples": 10}, "no standard deviations"),
        ({"kh": 0.1, "intensity": 8}, "not both"),
        ({"intensity": 10}, "at most 9"),
        ({"area": layer(shapely.box(900, 0, 950, 50))}, "covers none of the DEM"),
    ],
)
def test_settings_that_cannot_hold_are_refused(zoned, settings, named):
    with pytest.raises(slopezone.InputError, match=named):
        zoned(**settings)
