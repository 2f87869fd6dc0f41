"""A landslide's row, for slabs on a plane, whose results are those of an infinite slope."""

import numpy as np
import pytest
import shapely
from synthetic import STRONG_SOIL, layer, lines, value_at, write_dem, zone_at

import slopezone
from slopezone.algorithms.toolkit.chapters import ranking

DIP, LENGTH = np.radians(14), 200
SIN, COS, TAN = np.sin(DIP), np.cos(DIP), np.tan(DIP)
CLAY = {"material": "clay", "unit_weight": 20, "cohesion": 20, "friction": 10}
CREEPING = {**CLAY, "cohesion_structural": 5, "viscosity": 1e13}
TAN_FRICTION = np.tan(np.radians(10))
OUTLINE = shapely.box(-LENGTH / 2, -40, LENGTH / 2, 40)


def flags(row):
    return set(row["flags"].split(","))


def down(*offsets):
    return lines(*([(-110, y), (110, y)] for y in offsets))


def spencer(depth, cohesion=20, kh=0.0):
    weight = 20 * depth * COS
    return (cohesion + weight * (COS - kh * SIN) * TAN_FRICTION) / (weight * (SIN + kh * COS))


def maslov_berer(depth, cohesion=20):
    """1 − tan(α − ψ)/tan α, where tan ψ = tan φ + c/p. Soyuzdornii 1975, formulas 9 to 14."""
    return 1 - np.tan(DIP - np.arctan(TAN_FRICTION + cohesion / (20 * depth))) / TAN


def governing(depth, cohesion=20):
    return min(spencer(depth, cohesion), maslov_berer(depth, cohesion))


def creep(depth):
    """mm/yr: Bingham flow under a rigid crust. Formulas 15 and 16."""
    drive = 20 * (SIN - COS * TAN_FRICTION)
    return drive * (depth * COS - 5 / drive) ** 2 / 2 * 1e6 / 1e13 * 365.25 * 86_400


@pytest.fixture(scope="module")
def zoned(tmp_path_factory):
    """The slab is 5 m deep in the south and 9 m in the north."""
    folder = tmp_path_factory.mktemp("slab")
    dem = write_dem(folder / "dem.tif", lambda x, y: 200 - x * TAN, (160, 60), 4)
    slip = write_dem(
        folder / "slip.tif", lambda x, y: 200 - x * TAN - np.where(y < 0, 5, 9), (160, 60), 4
    )

    def run(clay=CLAY, **settings):
        inputs = {
            "dem": dem,
            "materials": [{**STRONG_SOIL[0], "cohesion_structural": 100}, clay],
            "landslides": layer(OUTLINE, material=["clay"]),
            "slip_surface": slip,
            "sections": down(20),
        }
        return slopezone.zoning(**inputs | settings)

    return run


@pytest.fixture(scope="module")
def crossed_twice(zoned):
    clay = {**CREEPING, "cohesion_sd": 8}
    return zoned(clay, sections=down(-20, 20), kh=0.1, required_fos=1.4, samples=100)


def test_a_landslide_has_the_results_of_its_worst_section(crossed_twice):
    row = crossed_twice.landslides.iloc[0]
    assert (row.section_id, row.zone, row.status) == (2, "landslide", "ok")
    assert row.method == "maslov_berer"
    expected = {
        "fos": governing(9),
        "fos_spencer": spencer(9),
        "fos_maslov_berer": maslov_berer(9),
        "fos_long": governing(9, 15),
        "fos_creep": governing(9, 5),
        "fos_seismic": min(spencer(9, kh=0.1), maslov_berer(9) * TAN / (TAN + 0.1)),
        "depth": 9,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=0.015)
    shallow, deep = crossed_twice.sections.probability
    assert row.probability == deep > shallow
    assert flags(row) == {"assumed_dry", "below_required", "creep", "peak_strength"}


def test_each_section_has_the_results_of_the_landslide_where_it_crosses_it(crossed_twice):
    rows = crossed_twice.sections
    assert list(rows.fos_spencer) == pytest.approx([spencer(5), spencer(9)], rel=0.015)
    assert [*rows.zone, *rows.zone_seismic] == ["landslide"] * 4
    assert ["below_required" in flags(row) for _, row in rows.iterrows()] == [False, True]
    polygon = zone_at(crossed_twice, 1, -21)
    assert (polygon.zone, polygon.zone_seismic) == ("landslide", "landslide")
    assert polygon.fos_min == pytest.approx(governing(9), rel=0.015)


def test_the_thrust_is_the_force_that_the_slab_needs_to_reach_required_fos(crossed_twice):
    thrust = 20 * 9 * LENGTH * TAN * (1.4 - maslov_berer(9))
    assert crossed_twice.landslides.thrust[0] == pytest.approx(thrust, rel=0.02)
    assert list(crossed_twice.sections.thrust) == pytest.approx([0, thrust], rel=0.02)


def test_the_halves_of_a_slab_drag_each_other_and_it_has_one_speed(crossed_twice):
    shallow, deep, outside = (value_at(crossed_twice.creep, 1, y) for y in (-25, 25, 50))
    speed = crossed_twice.landslides.creep_mm_yr[0]
    assert creep(5) < shallow < speed < deep < creep(9)
    assert np.isnan(outside)
    assert list(crossed_twice.sections.creep_mm_yr) == [speed, speed]
    assert np.nanmedian(crossed_twice.creep.values) == pytest.approx(speed, rel=0.03)


@pytest.mark.parametrize(
    ("cohesion", "structural", "expected"),
    [
        (30, 15, set()),
        (20, 10, {"creep", "delayed_failure"}),
        (8, 4, {"creep", "delayed_failure", "overstressed"}),
    ],
)
def test_the_flags_of_creep_follow_the_three_strengths(zoned, cohesion, structural, expected):
    # Beyond its friction the slab needs 12.4 kPa of cohesion.
    result = zoned({**CREEPING, "cohesion": cohesion, "cohesion_structural": structural})
    of_creep = {"creep", "delayed_failure", "overstressed", "creep_unchecked"}
    for row in (result.landslides.iloc[0], result.sections.iloc[0]):
        assert flags(row) & of_creep == expected
        assert np.isnan(row.creep_mm_yr) == ("overstressed" in expected)


def test_a_section_through_the_shallow_half_has_the_creep_that_the_deep_half_drives(zoned):
    # Beyond its friction the shallow half needs 6.9 kPa of cohesion, so alone it would stand still.
    result = zoned({**CREEPING, "cohesion_structural": 8}, sections=down(-20))
    assert result.sections.fos_creep[0] > 1
    assert result.sections.creep_mm_yr[0] > 0
    assert "creep" in flags(result.sections.iloc[0])
    assert np.nanmin(result.creep.values) > 0


def test_without_a_viscosity_creep_is_flagged_but_has_no_speed(zoned):
    row = zoned({**CLAY, "cohesion_structural": 5}).landslides.iloc[0]
    assert {"creep", "creep_unchecked"} <= flags(row)
    assert "overstressed" not in flags(row)
    assert np.isnan(row.creep_mm_yr)


@pytest.mark.parametrize(("angle", "skew"), [(15, False), (25, True)])
def test_a_section_over_20_degrees_off_the_movement_is_flagged(zoned, angle, skew):
    end = 110 * np.array([1, np.tan(np.radians(angle))])
    row = zoned(sections=lines([-end, end])).sections.iloc[0]
    assert ("skew" in flags(row)) == skew


@pytest.mark.parametrize("end", [-1, 1])
def test_a_landslide_that_runs_off_the_dem_is_flagged(zoned, end):
    outline = shapely.box(0, -40, 200 * end, 40)
    assert "truncated" in flags(
        zoned(landslides=layer(outline, material=["clay"])).landslides.iloc[0]
    )


def test_the_chosen_fields_give_a_landslide_its_material_and_depth(zoned):
    def row(slides, **fields):
        return zoned(landslides=slides, slip_surface=None, sections=down(0), **fields).landslides

    usual = row(layer(OUTLINE, material=["clay"], depth=[8.0]))
    chosen = row(
        layer(OUTLINE, material=["rock"], depth=[2.0], body=["clay"], deepest=[8.0]),
        landslide_field="body",
        depth_field="deepest",
    )
    assert chosen.depth[0] == pytest.approx(8, rel=0.01)
    assert chosen.fos[0] == usual.fos[0] < 2


@pytest.mark.parametrize("soil_depth", [0.01, 2])
def test_a_landslide_deeper_than_the_soil_holds_no_rigid_rock(tmp_path, soil_depth):
    site = {
        "dem": write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.4 * x, (60, 40), 4),
        "materials": [{"material": "loam", "unit_weight": 17, "cohesion": 15, "friction": 20}],
        "landslides": layer(shapely.Point(0, 0).buffer(30), depth=[8]),
        "drawings": 0,
    }
    thin, deep = slopezone.zoning(**site, soil_depth=soil_depth), slopezone.zoning(**site)
    assert thin.landslides.fos_own[0] == pytest.approx(deep.landslides.fos_own[0], rel=1e-3)


def test_a_landslide_s_factor_by_spencer_is_never_shown_as_that_of_another_surface(crossed_twice):
    assert set(crossed_twice.sections.checked_surface) == {"landslide"}
    on_slide = {"fos": 1.1, "fos_spencer": 2.2, "checked_surface": "landslide"}
    elsewhere = {"fos": 1.5, "fos_spencer": 1.49, "checked_surface": "critical"}
    (table,) = ranking("Sections", [on_slide, elsewhere]).blocks
    shown = {c.label: [row.get(c.name) for row in table.rows] for c in table.columns}
    assert shown["Factor by Spencer"] == [None, 1.49]
    assert shown["Landslide's slip surface, by Spencer"] == [2.2, None]
