"""With no crest drawn, the walls and their benches are found on the DEM."""

import numpy as np
import pytest
import shapely
from synthetic import ORIGIN, layer, write_dem

import slopezone
from slopezone.algorithms.geodata.grid import Grid
from slopezone.algorithms.geodata.surface import GridSurface
from slopezone.algorithms.tools.pit_walls.crests import find_crests
from slopezone.algorithms.tools.pit_walls.stations import stations_along
from slopezone.standalone.geo import ProjGeo

ROCK = {"material": "rock", "unit_weight": 25, "cohesion": 200, "friction": 35}
GRID = Grid(-160, 160, 2, 2, 160, 160)


def benched(x, y):
    """Round a floor of radius 30 m at level 0: faces 10 m high and 5 m wide, and 7 m berms."""
    out = np.maximum(np.hypot(x, y) - 30, 0)
    return 10 * (out // 12 + np.minimum(out % 12 / 5, 1))


def crests_of(height):
    terrain = GridSurface(GRID, height(*GRID.centres(GRID.whole)))
    return find_crests(ProjGeo(), terrain), terrain


def radii(crest):
    return np.hypot(*shapely.get_coordinates(crest).T)


def test_a_rough_survey_gives_the_outline_of_the_pit_and_not_of_the_dump_beside_it():
    def height(x, y):
        dump = np.clip(0.7 * (35 - np.hypot(x - 120, y)), 0, 15)
        noise = np.random.default_rng(0).normal(0, 0.15, x.shape)
        return np.minimum(benched(x, y), 30) + dump + noise

    found, _ = crests_of(height)
    (outline,) = found.shapes
    assert outline.contains(shapely.Point(0, 0))
    assert radii(outline) == pytest.approx(59, abs=2.5)
    assert found.left_out == pytest.approx(np.pi * (35**2 - 13.6**2), rel=0.15)


def test_a_low_top_bench_behind_a_wide_working_level_is_within_the_crest():
    found, _ = crests_of(
        lambda x, y: np.minimum(benched(x, y), 50) + np.clip(np.hypot(x, y) - 145, 0, 6)
    )
    (outline,) = found.shapes
    assert radii(outline) == pytest.approx(151, abs=2.5)


def test_a_design_that_ends_at_its_crest_has_its_outline_on_the_dem():
    found, terrain = crests_of(lambda x, y: np.where(np.hypot(x, y) < 59, benched(x, y), np.nan))
    (outline,) = found.shapes
    assert radii(outline).min() > 50
    assert np.isfinite(terrain.sample(*shapely.get_coordinates(outline).T)).all()


@pytest.mark.parametrize("hillside", [0.3, 0.65])
def test_a_quarry_in_a_hillside_has_an_open_crest_and_sections_square_to_its_benches(hillside):
    found, terrain = crests_of(
        lambda x, y: np.minimum(benched(x, y), np.clip(hillside * (x + 10), 0, 60))
    )
    (crest,) = found.shapes
    assert not found.in_hollow
    assert crest.bounds[1] < -25 < 25 < crest.bounds[3] < 95
    stations = stations_along(0, crest, terrain, 20, drawn=False)[1:-1]
    turns = [np.angle(-station.normal / station.point, deg=True) for station in stations]
    assert np.abs(turns).max() < 12


def test_ground_with_no_pit_is_refused(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 0.1 * x, cell=4)
    with pytest.raises(slopezone.InputError, match=r"No pit was found.*crest"):
        slopezone.pit_walls(dem=dem, materials=[ROCK])


def test_sectors_part_where_the_geology_does_though_the_verdict_is_the_same(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: np.clip(2 * x, 0, 12), (40, 30), 1.5)
    found = slopezone.pit_walls(
        dem=dem,
        materials=[ROCK, ROCK | {"material": "shale", "friction": 30}],
        geology=layer(shapely.box(-99, 0, 99, 99), material=["shale"]),
        step=25,
        workers=1,
    )
    sectors = found.sectors.set_index("materials")
    assert set(sectors.verdict) == {"meets_required"}
    assert sorted(sectors.index) == ["rock", "shale"]
    assert sectors.geometry["shale"].bounds[1] - ORIGIN[1] == pytest.approx(0, abs=12.5)
    assert list(sectors.bench_height) == pytest.approx([12, 12], rel=0.01)
