"""What is mapped between two sections of a wall gets a section, and its own sector."""

import numpy as np
import pytest
import shapely
from shapely import box
from synthetic import ORIGIN, layer, lines, write_dem

import slopezone

ROCK = {"material": "rock", "unit_weight": 25, "cohesion": 200, "friction": 35}
GOUGE = {"material": "gouge", "unit_weight": 20, "cohesion": 5, "friction": 18}
FAULT = box(-80, 13, 120, 17)
BEDS = {"dip": [35], "dip_direction": [270], "contact_cohesion": [0], "contact_friction": [15]}


@pytest.fixture(scope="module")
def walls(tmp_path_factory):
    """A wall 20 m high at 45° that faces west, with sections at y = −40, 0 and 40."""
    path = tmp_path_factory.mktemp("wall") / "dem.tif"
    dem = write_dem(path, lambda x, y: np.clip(x, 0, 20), (120, 70))
    given = {"materials": [ROCK, GOUGE], "crest": lines([(20, -40), (20, 40)]), "step": 40}
    return lambda **inputs: slopezone.pit_walls(dem=dem, workers=1, **given | inputs)


def verdicts_on(result, shape):
    overlap = result.sectors.intersection(layer(shape).geometry[0]).area
    return set(result.sectors.verdict[overlap > 0.01])


@pytest.mark.parametrize("ends", [(-40, 40), (40, -40)])
def test_a_fault_zone_between_two_sections_has_the_factor_of_a_wall_of_its_gouge(walls, ends):
    crest = lines([(20, y) for y in ends])
    found = walls(geology=layer(FAULT, material=["gouge"]), crest=crest)
    whole = walls(material="gouge", step=200).sections.fos[0]
    assert len(found.sections) == 4
    assert found.sections.fos.min() == pytest.approx(whole, rel=0.01)
    assert verdicts_on(found, FAULT) == {"below_required"}
    assert verdicts_on(found, box(0, -40, 20, 5) | box(0, 30, 20, 40)) == {"meets_required"}
    assert found.sectors["length"].sum() == pytest.approx(80)
    assert found.sectors.area.sum() == pytest.approx(80 * 20, rel=0.02)


@pytest.mark.parametrize(
    ("name", "shape", "fields"),
    [
        ("geology", box(2, 3, 18, 3.3), {"material": ["gouge"], "thickness": [4]}),
        ("geology", box(-5, 2, 60, 37), {"material": ["rock"], "undermined": ["caved"]}),
        ("geology", FAULT, {"material": ["rock"], **BEDS}),
        ("geology", shapely.LineString([(-9, -2), (29, 9)]).buffer(3), {"material": ["gouge"]}),
        ("landslides", box(2, -0.1, 18, 12), {"material": ["gouge"], "depth": [4]}),
        ("loads", box(21, 25, 30, 26), {"pressure": [5000]}),
    ],
)
def test_no_part_of_a_weak_polygon_takes_the_verdict_of_a_sound_neighbour(
    walls, name, shape, fields
):
    found = walls(**{name: layer(shape, **fields)})
    across = box(0, shape.bounds[1], 20, shape.bounds[3])
    assert verdicts_on(found, shape if name != "loads" else across) == {"below_required"}
    assert verdicts_on(found, box(0, -40, 20, -25)) == {"meets_required"}


def test_the_verdict_of_a_strong_dyke_stays_within_it(walls):
    found = walls(material="gouge", geology=layer(FAULT, material=["rock"]))
    sound = found.sectors[found.sectors.verdict == "meets_required"]
    assert len(sound) == 1
    assert layer(FAULT).geometry[0].contains(sound.geometry.iloc[0])


def test_a_fault_across_a_round_pit_is_found_in_both_walls(tmp_path):
    dem = write_dem(
        tmp_path / "d.tif", lambda x, y: np.clip(np.hypot(x, y) - 40, 0, 20), (130, 130)
    )
    fault = shapely.LineString([(-130, -30), (130, 30)]).buffer(1)
    found = slopezone.pit_walls(
        dem=dem,
        materials=[ROCK, GOUGE],
        crest=layer(shapely.Point(0, 0).buffer(60, 32)),
        geology=layer(fault, material=["gouge"]),
        step=95,
        workers=1,
    )
    failing = found.sections[found.sections.verdict == "below_required"]
    assert sorted(np.sign(failing.centroid.x - ORIGIN[0])) == [-1, 1]
    assert verdicts_on(found, fault) == {"below_required"}
    assert found.sectors["length"].sum() == pytest.approx(2 * np.pi * 60, rel=0.03)


def test_a_wall_in_rigid_bedrock_does_not_pass_and_one_in_named_bedrock_does(walls):
    soil = GOUGE | {"cohesion": 100}
    given = {"materials": [soil, ROCK], "soil_depth": 2, "step": 200}
    rigid, named = (walls(**given, bedrock=name).sections.iloc[0] for name in (None, "rock"))
    assert (rigid.verdict, "rigid_bedrock" in rigid["flags"]) == ("not fully assessed", True)
    assert np.isnan(rigid.limit_angle)
    assert named.verdict == "meets_required"


def test_rigid_bedrock_far_below_the_floor_changes_nothing(walls):
    deep, none = (walls(soil_depth=depth, step=200).sections.iloc[0] for depth in (60, None))
    assert (deep.verdict, deep["flags"]) == (none.verdict, none["flags"])
    assert deep.fos == pytest.approx(none.fos, rel=0.03)


def test_the_limit_height_of_beds_under_a_light_soil_is_that_of_the_bedrock(tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda x, y: np.clip(x, 0, 20), (30, 10))
    beds = BEDS | {"contact_cohesion": [20]}

    def limit(material, **more):
        geology = layer(box(-99, -99, 99, 99), material=[material], **beds)
        found = slopezone.bedding(dem=dem, materials=[ROCK, GOUGE], geology=geology, **more)
        return np.nanmin(found.limit_height.values)

    assert limit("gouge", soil_depth=1, bedrock="rock") == pytest.approx(limit("rock"))


def test_a_thin_cover_on_the_face_has_the_factor_of_an_infinite_slope(walls):
    sand = GOUGE | {"material": "sand", "cohesion": 0, "friction": 35}
    cover = layer(box(-99, -99, 99, 99), material=["sand"], thickness=[0.3])
    row = walls(materials=[ROCK, sand], geology=cover, step=200).sections.iloc[0]
    assert row.fos == pytest.approx(np.tan(np.radians(35)), rel=0.05)
