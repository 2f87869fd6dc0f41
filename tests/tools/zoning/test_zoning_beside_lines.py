"""Ground that a section straight through it shows to fail is not painted stable from beside it."""

import numpy as np
import pytest
import shapely
from synthetic import layer, lines, value_at, write_dem, zone_at, zones_in

import slopezone

DOWN = [(-60, 0), (60, 0)]


def soil(cohesion, friction, name="soil"):
    return {"material": name, "unit_weight": 20, "cohesion": cohesion, "friction": friction}


def ramp(x0, x1, z0, z1):
    return lambda x, y: np.interp(x, [x0, x1], [z0, z1])


def misled(site, line, place):
    """The zoning from `line`, once a section down through `place` has shown that it fails."""
    x, y = place
    through = slopezone.zoning(**site, sections=lines([(-200, y), (200, y)]), reach=2, drawings=0)
    assert value_at(through.fos, x, y) < 1.3
    result = slopezone.zoning(**site, sections=lines(line), drawings=0)
    assert zone_at(result, x, y).zone != "stable"
    return result


@pytest.mark.parametrize(
    ("ground", "material", "line", "place"),
    [
        (ramp(0, 80, 100, 0), soil(40, 25), [(-150, 0), (-55, 0)], (-59, 1)),
        (ramp(0, 40, 30, 0), soil(60, 5), [(70, -25), (70, 25)], (47, 1)),
        (ramp(-50, 50, 0, 50), soil(15, 20), [(-3, -25), (-3, 0), (3, 0), (3, 25)], (1, 1)),
        (ramp(-50, 50, 0, 50), soil(15, 20), [(-60, 0), (-44, 0), (-60, 2)], (-49, 1)),
        (ramp(0, 20, 20, 0), soil(15, 20), [(-60, 0), (-6, 0), (-6, 25)], (-7, -5)),
    ],
    ids=["short of a cliff", "along a toe", "dogleg", "hairpin", "turning at a crest"],
)
def test_a_line_that_misses_a_slope_does_not_vouch_for_the_ground_that_fails_with_it(
    tmp_path, ground, material, line, place
):
    site = {"dem": write_dem(tmp_path / "d.tif", ground, (220, 30), 2), "materials": [material]}
    assert misled(site, line, place).sections.zone[0] != "stable"


@pytest.mark.parametrize("danger", ["weak toe", "under a cover", "stratum", "load", "spring"])
def test_worse_ground_beside_a_line_takes_the_slope_above_and_below_with_it(tmp_path, danger):
    slope, beside = ramp(-20, 20, 0, 16), shapely.box(-25, 10, 0, 30)

    def raster(name, level):
        return write_dem(tmp_path / f"{name}.tif", level, (80, 30), 2)

    site = {"dem": raster("dem", slope), "materials": [soil(21, 28), soil(3, 10, "weak")]}
    if danger == "weak toe":
        site["geology"] = layer(beside, material=["weak"])
    elif danger == "under a cover":
        everywhere = shapely.box(-80, -30, 80, 30)
        site["geology"] = layer(everywhere, beside, material=["soil", "weak"], thickness=[1, None])
    elif danger == "stratum":
        site["strata"] = [raster("weak", lambda x, y: slope(x, y) - np.where(y > 10, 3, 90))]
    elif danger == "load":
        site["loads"] = layer(shapely.box(20, 10, 30, 30), pressure=[500])
    else:
        site["water_table"] = raster(
            "head", lambda x, y: slope(x, y) - np.where((y > 10) & (x < 0), -4, 30)
        )
    result = misled(site, DOWN, (17 if danger == "load" else 1, 21))
    assert result.sections.fos[0] > 2
    assert value_at(result.fos, 1, -21) > 1.5


def test_a_floor_is_analysed_towards_its_slope_even_if_that_lies_outside_the_area(tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda x, y: np.interp(y, [0, 40], [30, 0]), (40, 200), 2)
    area = layer(shapely.box(-20, 60, 20, 80))
    result = slopezone.zoning(dem=dem, materials=[soil(60, 5)], area=area, drawings=0)
    assert value_at(result.fos, 1, 65) < 1.3


def test_ground_that_the_water_table_does_not_cover_is_flagged_as_dry(tmp_path):
    head = write_dem(tmp_path / "head.tif", lambda x, y: np.where(y > 0, -3, np.nan), cell=2)
    result = slopezone.zoning(
        dem=write_dem(tmp_path / "d.tif", lambda x, y: 0.0, cell=2),
        materials=[soil(20, 30)],
        water_table=head,
        sections=lines([(-40, 30), (40, 30)], [(-40, -30), (40, -30)]),
    )
    assert "assumed_dry" not in zone_at(result, 1, 31)["flags"]
    assert "assumed_dry" in zone_at(result, 1, -31)["flags"]


def test_a_shallow_mass_that_the_edge_of_the_dem_cuts_short_proves_nothing(tmp_path):
    endless = (22 + 20 * 3 * 0.8 * np.tan(np.radians(25))) / (20 * 3 * 0.4)
    row = slopezone.zoning(
        dem=write_dem(tmp_path / "d.tif", lambda x, y: 0.5 * x, (20, 30)),
        materials=[soil(22, 25)],
        sections=lines([(-15, 0), (15, 0)]),
        max_depth=3,
    ).sections.iloc[0]
    assert endless < 2 < row.fos
    assert row.zone == "unassessed"
    assert "truncated" in row["flags"]


def test_a_line_square_to_a_cliff_is_not_skew_on_the_plateau_behind_it(tmp_path):
    dem = write_dem(tmp_path / "d.tif", ramp(0, 4, 0, 20), (100, 80), 2)
    row = slopezone.zoning(dem=dem, materials=[soil(400, 40)], sections=lines(DOWN)).sections
    assert row.zone[0] == "stable"


@pytest.mark.parametrize("x", [0.13, 0.57, 1.03])
def test_covers_that_meet_at_a_slant_leave_no_stripes_in_stable_ground(tmp_path, x):
    below, above = [(-80, -30), (-80, 30)], [(80, -30), (80, 30)]
    halves = (shapely.Polygon([*edge, (x + 3, 30), (x - 3, -30)]) for edge in (below, above))
    result = slopezone.zoning(
        dem=write_dem(tmp_path / "d.tif", ramp(-20, 20, 0, 8), (80, 30), 2),
        materials=[soil(100, 35), soil(10, 36, "sand"), soil(30, 25, "loam")],
        geology=layer(*halves, material=["sand", "loam"], thickness=[3, 2]),
        sections=lines(DOWN),
        drawings=0,
    )
    assert zones_in(result, shapely.box(-40, -22, 40, 22)) == {"stable"}
