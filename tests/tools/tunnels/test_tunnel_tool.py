import numpy as np
import pytest
import shapely
from synthetic import ORIGIN, layer, lines, write_dem

import slopezone
from slopezone import InputError

ROCK = [{"material": "rock", "unit_weight": 2.7 * 9.81, "cohesion": 200, "friction": 40}]
# The example of Appendix 5 of VSN 193-81.
STIFFNESS = [{"material": "rock", "modulus": 4e5 * 9.81, "poisson": 0.23}]
THROUGH = [(-190, 0, 110), (190, 0, 110)]
# Deep throughout, so it has no portal to analyse.
BURIED = [(-30, 0, 110), (30, 0, 110)]
WEIGHT = 2.7 * 9.81
SAND = {"material": "rock", "unit_weight": 19, "cohesion": 0, "friction": 32}


def ridge(x, y):
    """It stands 80 m high on a plain at 100 m, with sides of 1:2."""
    return np.maximum(180 - np.abs(x) / 2, 100)


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("tunnel") / "ridge.tif", ridge, (202.5, 102.5), 5)


@pytest.fixture(scope="module")
def screen(dem):
    def run(route=THROUGH, **changes):
        given = {
            "dem": dem,
            "materials": ROCK,
            "stiffness": STIFFNESS,
            "diameter": 9,
            "intensity": 9,
        }
        route = lines(route) if isinstance(route, list) else route
        return slopezone.tunnel(route=route, **given | changes)

    return run


@pytest.fixture(scope="module")
def plain(screen):
    return screen(lining_modulus=3.15e6 * 9.81)


@pytest.fixture(scope="module")
def portal_under(screen, tmp_path_factory):
    """The one portal in a plane slope of 25°."""
    path = tmp_path_factory.mktemp("slope") / "dem.tif"
    dem = write_dem(path, lambda x, y: x * np.tan(np.radians(25)), (150, 20), 5)

    def run(soil=SAND, **changes):
        return screen([(-50, 0, 0), (50, 0, 0)], dem=dem, materials=[soil], **changes).portals.iloc[
            0
        ]

    return run


def flags(row):
    return set(row["flags"].split(","))


def span(segments):
    return segments.chainage_from.min(), segments.chainage_to.max()


def deep(result):
    return result.segments[result.segments.regime == "deep"]


def test_cover_is_the_ridge_less_the_crown(plain):
    segments = plain.segments
    x = (segments.chainage_from + segments.chainage_to) / 2 - 190
    assert segments.cover.to_numpy() == pytest.approx(ridge(x, 0) - 114.5, abs=0.01)
    assert segments.cover_max.max() == pytest.approx(65.5)


def test_it_turns_from_shallow_to_deep_at_three_diameters(plain):
    assert span(deep(plain)) == pytest.approx((190 - 77, 190 + 77))
    assert span(plain.segments[plain.segments.regime == "shallow"]) == pytest.approx((59, 321))
    assert list(plain.portals.chainage) == pytest.approx([59, 321])


def test_segments_cover_the_route_with_no_gap(plain):
    segments = plain.segments
    assert list(segments.chainage_from) == [0, *segments.chainage_to[:-1]]
    assert segments.length.sum() == pytest.approx(380)


def test_design_intensity_9_has_a_coefficient_of_a_tenth(plain, screen):
    for result in (plain, screen(intensity=8, importance=1)):
        buried = result.segments[result.segments.regime != "open"]
        assert set(zip(buried.design_intensity, buried.kc)) == {(9, 0.1)}


def test_deep_segments_have_the_forces_of_the_published_example(plain):
    row = deep(plain).iloc[0]
    assert row.stress_p == pytest.approx(273.6, abs=0.1)
    forces = np.array([row.moment_compression, row.force_compression, row.force_tension]) / 9.81
    assert forces == pytest.approx([-1.865, -143.2, 21.6], rel=0.003)
    assert np.isnan(row.roof_pressure)


def test_shallow_segments_have_inertial_loads_and_a_reinforced_lining(plain):
    shallow = plain.segments[plain.segments.regime == "shallow"]
    assert list(shallow.roof_pressure) == pytest.approx(list(0.1 * 2.7 * 9.81 * shallow.cover_max))
    assert shallow.force_compression.isna().all()
    assert set(shallow.lining) == {"required,closed,reinforced"}
    assert set(deep(plain).lining) == {"required,closed"}


def test_the_report_says_that_the_instruction_is_out_of_force(plain):
    assert any("no longer in force" in warning for warning in plain.warnings)


@pytest.mark.parametrize(("level", "z"), [("crown", 114.5), ("invert", 105.5)])
def test_the_same_tunnel_may_be_drawn_by_its_crown_or_invert(screen, level, z):
    result = screen([(190, 0, z), (-190, 0, z)], route_level=level)
    assert span(deep(result)) == pytest.approx((113, 267))


def test_two_like_layers_are_one_ring(plain, screen):
    result = screen(lining=[{"thickness": 0.2, "modulus (tf/m2)": 3.15e6}] * 2)
    assert deep(result).hoop_min.iloc[0] == pytest.approx(deep(plain).hoop_min.iloc[0])


def test_grout_as_stiff_as_the_ground_changes_nothing_and_bolts_anchor_the_lining(plain, screen):
    grouted = screen(lining_modulus=3.15e6 * 9.81, grout_thickness=3, grout_modulus=4e5 * 9.81)
    assert deep(grouted).hoop_min.iloc[0] == pytest.approx(deep(plain).hoop_min.iloc[0])
    bolted = deep(screen(bolt_length=3)).iloc[0]
    assert bolted.hoop_max == -bolted.hoop_min


def test_forces_are_left_out_where_the_method_does_not_hold(screen):
    for changes, reason in (
        ({"stiffness": None}, "stiffness"),
        ({"stiffness": None, "category": "ix", "period": 0.1}, "waves are too short"),
        ({"route": [(-20, 0, 110), (20, 0, 110)]}, "5 diameters"),
        ({"intensity": 10}, "above intensity 9"),
    ):
        found = deep(screen(**changes))
        assert found.force_compression.isna().all()
        assert found.status.str.contains(reason).all()


def test_above_intensity_9_no_portal_passes(screen):
    portals = screen(intensity=10).portals
    assert portals[["fos_seismic", "wall_ok", "portal_type"]].isna().all(axis=None)


def test_faults_are_crossed_at_their_angle_with_five_diameters_to_each_side(screen):
    traces = [(0, -50), (0, 50)], [(70 - 50 * 3**0.5, -50), (70 + 50 * 3**0.5, 50)]
    result = screen(faults=lines(*traces, name=["square", "skew"]))
    crossings = result.crossings
    assert list(crossings.name) == ["square", "skew"]
    assert (*crossings.chainage, *crossings.angle) == pytest.approx((190, 260, 90, 30))
    assert ["oblique" in text for text in crossings["flags"]] == [False, True]
    assert result.routes.angle_min[0] == pytest.approx(30)
    zone = result.segments[result.segments.fault_zone == 1]
    assert span(zone) == pytest.approx((190 - 45, 260 + 45 / 0.5), abs=0.01)
    assert zone[zone.regime != "open"].lining.str.contains("thickened").all()


def test_a_dipping_fault_is_met_down_its_dip(screen):
    fault = lines([(0, -50), (0, 50)], dip=[45], dip_direction=[90])
    assert screen(faults=fault).crossings.chainage[0] == pytest.approx(190 + 70, abs=0.01)


@pytest.mark.parametrize(("dip", "shift"), [(None, 0), (45, 67.5)])
def test_a_fault_zone_may_be_a_polygon(screen, dip, shift):
    zone = layer(shapely.box(-10, -60, 0, 60), dip=[dip], dip_direction=[90])
    result = screen(faults=zone)
    crossings, segments = result.crossings, result.segments
    assert (*crossings.chainage, *crossings.angle) == pytest.approx((185 + shift, 90), abs=0.1)
    # The zone is five diameters wide at right angles to the fault.
    start = 180 + (65 - 45 * 2**0.5 if dip else -45)
    assert span(segments[segments.fault_zone == 1])[0] == pytest.approx(start, abs=0.1)


def test_what_was_not_given_is_unknown_rather_than_absent(plain):
    assert plain.segments.fault_zone.isna().all()
    assert plain.routes[["crossings", "length_fault", "length_landslide"]].isna().all(axis=None)


def test_a_2d_route_takes_its_levels_from_a_table(screen):
    levels = [{"chainage": chainage, "level": 110} for chainage in (0, 380)]
    result = screen([(-190, 0), (190, 0)], levels=levels)
    assert span(deep(result)) == pytest.approx((113, 267))


def test_a_line_drawn_from_portal_to_portal_has_them_at_its_ends(screen):
    result = screen([(-125, 0, 110), (131, 0, 110)])
    portals = result.portals
    assert (*portals.chainage, *portals.wall_height) == pytest.approx((0, 256, 13, 10), abs=0.01)
    assert ["buried_portal" in text for text in portals["flags"]] == [True, False]
    assert "missing_portal" not in result.routes["flags"][0]


@pytest.mark.parametrize(("category", "kc"), [("iii", 0.05), ("vii", 0.1)])
def test_the_coefficient_is_halved_at_depth_only_in_rock(screen, category, kc):
    route = [(-30, 0, 40), (30, 0, 40)]
    result = screen(route, stiffness=None, category=category, halve_at_depth=True)
    assert set(result.segments.kc) == {kc}


def test_a_route_along_a_fault_meets_it_at_no_angle(screen):
    crossings = screen(faults=lines([(-50, 0), (50, 0)])).crossings
    assert (*crossings.chainage, *crossings.angle) == pytest.approx((190, 0))


def test_a_tunnel_along_a_hillside_is_nearer_the_ground_than_its_cover(screen):
    result = screen([(60, -50, 115), (60, 50, 115)])
    row = result.segments.iloc[0]
    assert (row.cover, row.side_cover) == pytest.approx((30.5, 35 * 2 / 5**0.5 - 4.5), abs=0.02)
    assert "thin_side_cover" in row["flags"]
    assert "missing_portal" in result.routes["flags"][0]


@pytest.mark.parametrize(("intensity", "fos"), [(7, 1.257), (8, 1.182), (9, 1.052)])
def test_sand_above_a_portal_has_the_factors_of_an_infinite_slope(portal_under, intensity, fos):
    portal = portal_under(intensity=intensity)
    found = portal.slope, portal.fos, portal.fos_seismic
    assert found == pytest.approx((25, 1.340, fos), rel=0.005)
    assert portal.portal_type == "ordinary"


def test_a_slope_that_fails_at_a_given_kh_needs_a_projecting_portal(portal_under):
    portal = portal_under(kh=0.15)
    assert (portal.kh, portal.kc) == (0.15, 0.1)
    assert portal.ky == pytest.approx(np.tan(np.radians(32 - 25)), abs=0.003)
    assert (portal.portal_type, "seismic_failure" in flags(portal)) == ("projecting", True)


def test_class_3_lowers_the_walls_coefficient_but_not_the_slopes(portal_under):
    portal = portal_under(importance=3)
    assert (portal.kc, portal.kh) == (0.05, 0.1)


def test_groundwater_weakens_the_slope_above_a_portal(portal_under):
    portal = portal_under(water_depth=0, intensity=6)
    assert portal.fos < 1.340 * (1 - 9.81 / 19) * 1.01
    assert portal.portal_type == "projecting"


def test_max_depth_limits_the_slides_above_a_portal(portal_under):
    portal = portal_under({**SAND, "cohesion": 5}, max_depth=2, intensity=6)
    infinite = 1.340 + 5 / (19 * 2 * np.sin(np.radians(50)) / 2)
    assert infinite * 0.995 < portal.fos < infinite * 1.1


def test_a_skew_portal_is_judged_up_the_fall_line(screen):
    result = screen([(-160, -30, 110), (-100, 30, 110)], intensity=6)
    portal, (axis, fall) = result.portals.iloc[0], (row for _, row in result.sections.iterrows())
    east, north = np.diff(fall.geometry.coords, axis=0)[0]
    assert (east > 0, north) == (True, pytest.approx(0, abs=0.01))
    assert ("skew" in flags(axis), "skew" in flags(portal)) == (True, False)
    # Intensity 6 has no seismic load.
    assert portal.fos_seismic == portal.fos == fall.fos


def test_microzoning_does_not_waive_the_reinforcement_of_a_portal_reach(screen):
    stiffness = [{**STIFFNESS[0], "site_intensity": 7}]
    segments = screen([(-140, 0, 110), (-100, 0, 110)], stiffness=stiffness, intensity=8).segments
    assert set(segments[segments.regime == "shallow"].lining) == {"required,reinforced"}


@pytest.mark.parametrize(
    ("category", "required", "kind", "allowed"),
    [
        ("iv", 1.3, "ordinary", True),
        ("iv", 1.4, "projecting", False),
        ("ix", 1.3, "ordinary", False),
    ],
)
def test_plain_concrete_is_allowed_at_intensity_7_only_on_stable_rock(
    portal_under, category, required, kind, allowed
):
    ground = {"stiffness": None, "category": category, "required_fos": required}
    portal = portal_under(intensity=7, wall_concrete="plain", **ground)
    assert (portal.portal_type, portal.wall_ok) == (kind, allowed)
    assert ("needs_reinforcement" in flags(portal)) != allowed


def test_a_wall_on_soil_has_rankines_thrust_and_resists_overturning(plain):
    portal = plain.portals.iloc[0]
    thrust = WEIGHT * 10**2 / 2 * np.tan(np.radians(25)) ** 2
    assert (portal.wall_height, portal.wall_thrust) == pytest.approx((10, thrust), rel=1e-3)
    weight = 25 * 10 * portal.wall_width
    overturning = thrust * 10 / 3 + (0.1 * WEIGHT * 10**2 / 2 + 0.1 * weight) * 10 / 2
    assert overturning == pytest.approx(0.4 * weight * portal.wall_width / 2, rel=1e-3)
    assert (portal.panel_length, "needs_firm_base" in flags(portal)) == (10, True)


def test_a_route_has_its_lengths_and_the_lowest_factors_of_its_portals(plain):
    route, sections = plain.routes.iloc[0], plain.sections
    assert (route.length_tunnel, route.length_shallow) == pytest.approx((262, 262 - 154))
    assert (route.fos, route.fos_seismic) == (sections.fos.min(), sections.fos_seismic.min())
    assert list(sections.portal_id) == [1, 1, 2, 2]
    assert list(sections.direction) == ["axis", "fall_line"] * 2


def test_the_other_wave_stresses_follow_formulas_4_and_5(plain):
    row, s_wave = deep(plain).iloc[0], (4e5 * 9.81 / (2 * 2.7 * 1.23)) ** 0.5
    assert row.stress_across == pytest.approx(273.6 * 0.23 / 0.77, abs=0.1)
    assert row.stress_s == pytest.approx(0.1 * WEIGHT * s_wave * 0.5 / (2 * np.pi))
    assert row.moment_tension / 9.81 == pytest.approx(1.506, rel=0.003)


def test_the_contact_stress_is_that_of_the_table_of_appendix_5(screen):
    ground = [{"material": "rock", "modulus": 0.12 * 3e7, "poisson": 0.25}]
    row = screen(BURIED, stiffness=ground, diameter=8.8).segments.iloc[0]
    assert row.contact_stress / row.stress_p == pytest.approx(-1.02, abs=0.01)


def test_the_loads_on_a_shallow_lining_follow_section_8(plain):
    row = plain.segments[plain.segments.regime == "shallow"].iloc[-2]
    cover, tangent = WEIGHT * row.cover_max, np.tan(np.radians(45 + 40 / 2))
    static = (cover + WEIGHT * 9 / 2) * 9 / tangent**2
    expected = {
        "lining_inertia": 0.1 * 25 * np.pi * (4.5**2 - 4.1**2),
        "roof_force": 0.1 * cover * 9,
        "roof_force_limit": cover * 9 * np.tan(np.radians(40)),
        "side_thrust": static,
        "side_thrust_seismic": 0.1 * static * tangent,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "field", "value"),
    [
        ({}, "joint_spacing", 30),
        ({"category": "vii"}, "joint_spacing", 20),
        ({"amplitude": 20, "joint_movement": 5}, "joint_spacing", 5 * 2300 * 0.5 / (80 * np.pi)),
        ({"period": 1}, "stress_p", 0.1 * WEIGHT * 2300 / (2 * np.pi)),
        ({"stress_from": "velocity"}, "stress_p", 2.7 * 2300 * 0.12),
        ({"intensity": 6}, "kc", 0),
        ({"step": 7}, "chainage_to", 7),
    ],
)
def test_each_earthquake_parameter_reaches_the_segments(screen, changes, field, value):
    result = screen(BURIED, **{"stiffness": None, "category": "iv"} | changes)
    assert result.segments[field][0] == pytest.approx(value)


def test_a_crossing_is_oblique_only_under_the_least_angle_to_an_active_fault(screen):
    traces = [[(x - 20, -20), (x + 20, 20)] for x in (-10, 10)]
    faults = lines(*traces, active=["no", "yes"], dip=[90, 90])
    strict, lenient = (screen(BURIED, faults=faults, least_angle=angle) for angle in (46, 44))
    assert list(strict.crossings["flags"]) == ["", "active_fault,oblique"]
    assert list(lenient.crossings["flags"]) == ["", "active_fault"]
    assert (strict.routes.angle_min[0], strict.routes.length_fault[0]) == pytest.approx((45, 60))


@pytest.mark.parametrize(
    ("end", "intensity", "needed"), [(51, 8, True), (49, 8, False), (51, 7, False)]
)
def test_a_tunnel_over_500_m_long_needs_instruments_from_intensity_8(
    screen, end, intensity, needed
):
    plan = [(-30, -100), (-30, 100), (20, 100), (20, -100), (20 - end, -100)]
    result = screen([(x, y, 110) for x, y in plan], intensity=intensity, step=200)
    assert ("needs_instruments" in flags(result.routes.iloc[0])) == needed


def test_swelling_clay_and_assumed_stiffness_are_flagged(screen):
    clay = [{"material": "rock", "swell_class": "strong"}]
    row = screen(BURIED, swelling=clay, stiffness=None, category="vii").segments.iloc[0]
    assert flags(row) == {"swelling_clay", "tabulated_speeds", "dynamic_modulus"}


def test_a_high_or_plain_wall_fails_its_checks(plain, screen):
    assert plain.portals.wall_ok.all()
    portal = screen(wall_height=8.5, wall_concrete="plain").portals.iloc[0]
    assert not portal.wall_ok
    assert {"wall_too_high", "needs_reinforcement"} <= set(portal["flags"].split(","))
    assert portal.wall_thrust_seismic == pytest.approx(0.5 * 0.1 * 2.7 * 9.81 * 8.5**2)


def test_a_portal_in_a_landslide_must_project(screen):
    slide = layer(shapely.box(-150, -30, -90, 30), depth=[8])
    result = screen(landslides=slide)
    assert list(result.portals.portal_type) == ["projecting", "ordinary"]
    assert result.routes.length_landslide[0] == pytest.approx(131 - 90, abs=1.5)


def test_a_change_of_ground_ends_a_segment_and_may_change_the_intensity(screen):
    result = screen(
        materials=[*ROCK, {**ROCK[0], "material": "sand"}],
        geology=layer(shapely.box(-11, -99, 11, 99), material=["sand"]),
        stiffness=[*STIFFNESS, {"material": "sand", "category": "IX", "site_intensity": 9}],
        intensity=8,
    )
    sand = result.segments[result.segments.material == "sand"]
    assert span(sand) == pytest.approx((179, 201), abs=1.3)
    assert set(sand.kc) == {0.1}
    assert "stiffness_contrast" in sand["flags"].iloc[0]
    assert result.segments["flags"].str.contains("stiffness_contrast").sum() == 4
    assert deep(result).kc.iloc[0] == 0.05


def test_a_bad_alternative_keeps_its_row(screen):
    far = [(5000, 0, 110), (5100, 0, 110)]
    result = screen(lines(far, THROUGH, name=["far", "near"], diameter=[None, 6]))
    assert list(result.routes.name) == ["far", "near"]
    assert "off the DEM" in result.routes.status[0]
    assert span(deep(result)) == pytest.approx((190 - 98, 190 + 98))


def test_a_void_in_the_dem_is_no_portal(screen, tmp_path):
    holed = write_dem(
        tmp_path / "dem.tif", lambda x, y: np.where(abs(x) < 8, np.nan, ridge(x, y)), (200, 50), 5
    )
    result = screen(dem=holed)
    assert len(result.portals) == 2
    assert span(result.segments[result.segments.regime == "unknown"]) == pytest.approx(
        (180, 200), abs=3
    )
    assert result.routes.status[0] != "ok"


def test_segments_keep_the_routes_levels(plain):
    assert shapely.get_coordinates(plain.segments.geometry, include_z=True)[0] == pytest.approx(
        [ORIGIN[0] - 190, ORIGIN[1], 110]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"route": [(-190, 0), (190, 0)]}, "no Z"),
        ({"stiffness": [{"material": "rock", "vp": 1000, "vs": 2000}]}, "swapped"),
        ({"stiffness": [{"material": "rock", "modulus": 4e6}]}, "add poisson"),
        ({"stiffness": [{"material": "rock", "category": "XII"}]}, "IIIa"),
        ({"faults": lines([(0, -50), (0, 50)], dip=[45])}, "dip_direction"),
        ({"lining_thickness": 4}, "quarter of the diameter"),
        ({"grout_thickness": 2}, "grout_modulus"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(screen, changes, message):
    with pytest.raises(InputError, match=message):
        screen(**changes)


def test_a_tunnel_under_soil_needs_the_true_bedrock(screen):
    given = {"materials": [SAND | {"material": "sand"}, *ROCK], "soil_depth": 3}
    with pytest.raises(InputError, match="name it as bedrock"):
        screen(BURIED, **given)
    under_soil = screen(BURIED, **given, bedrock="rock").segments
    assert set(under_soil.material) == {"rock"}
