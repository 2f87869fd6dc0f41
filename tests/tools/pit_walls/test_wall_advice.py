"""Which walls need monitoring, and how a footwall is to be shaped."""

import numpy as np
import pytest
import shapely
from synthetic import layer, lines, write_dem

import slopezone

ROCK = {"material": "rock", "unit_weight": 25, "cohesion": 300, "friction": 35}
EVERYWHERE = shapely.box(-999, -999, 999, 999)


def sector(folder, height=20, angle=60, materials=(ROCK,), **options):
    """Of a wall that faces west."""
    run = height / np.tan(np.radians(angle))
    dem = write_dem(
        folder / "dem.tif",
        lambda x, y: np.interp(x, [0, run], [0, height]),
        (7 * height, height / 2),
        height / 10,
    )
    crest = lines([(run, -1), (run, 1)])
    found = slopezone.pit_walls(dem=dem, materials=[*materials], crest=crest, workers=1, **options)
    return found.sectors.iloc[0]


def beds(dip, direction=270, cohesion=20, friction=18):
    fields = {"dip": dip, "dip_direction": direction, "material": "rock"}
    fields |= {"contact_cohesion": cohesion, "contact_friction": friction}
    return layer(EVERYWHERE, **{name: [value] for name, value in fields.items()})


@pytest.mark.parametrize(
    ("dip", "direction", "advice"),
    [
        (30, 90, ""),
        (10, 270, "weight_toe"),
        (30, 270, "follow_beds,support_undercuts"),
        (55, 270, "flatten_faces,follow_beds,support_undercuts"),
    ],
)
def test_a_footwall_gets_the_rule_of_its_dip(tmp_path, dip, direction, advice):
    found = sector(tmp_path, geology=beds(dip, direction))
    assert found.footwall == advice
    assert ("footwall" in found.monitor) == bool(advice)


def test_a_wall_higher_than_the_limit_along_its_beds_needs_unloading_berms(tmp_path):
    """Example 3.1 of the publication stands 24.4 m high, and this wall is 60 m."""
    rock = {"material": "rock", "unit_weight": 19.62, "cohesion": 78.5, "friction": 22}
    water = write_dem(
        tmp_path / "water.tif",
        lambda x, y: np.clip(x * np.tan(np.radians(20)), 0, 0.6 * 60),
        (420, 30),
        6,
    )
    geology = beds(30, 270, 7.85, 9)
    found = sector(tmp_path, 60, 20, [rock], geology=geology, water_table=water, required_fos=1)
    assert found.bedding_height == pytest.approx(24.4, rel=0.05)
    assert (found.footwall, found.unloading_berms) == ("unloading_berms", 2)
    assert "undrained" in found.monitor


def test_a_thin_seam_of_plastic_clay_under_the_toe_calls_for_monitoring(tmp_path):
    clay = {"material": "clay", "unit_weight": 19, "cohesion": 60, "friction": 12}
    strata = [
        write_dem(tmp_path / f"{name}.tif", lambda x, y, top=top: top, (140, 10), 2)
        for name, top in (("clay", -2), ("rock", -2.2))
    ]
    assert sector(tmp_path).monitor == ""
    found = sector(tmp_path, materials=[ROCK, clay], strata=strata)
    assert found.monitor == "plastic_clay,weak_zone"
