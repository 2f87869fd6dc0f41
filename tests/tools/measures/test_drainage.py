"""The lowering of the water that holds a landslide or a slope."""

import numpy as np
import pytest
import shapely
from held_slides import CLAY, ROCK, SLIP, bowl_site, slab_site
from synthetic import acads, layer, value_at, write_dem

import slopezone

SOIL = [{"material": "soil", "unit_weight": 20, "cohesion": 12, "friction": 24}]


def slab(folder, friction, **seam):
    """Cohesionless, 4 m thick at 12°, and wet to the surface."""
    materials = [
        ROCK,
        CLAY | {"cohesion": 150} | seam,
        SLIP | {"cohesion": 0, "friction": friction} | seam,
    ]
    return slab_site(folder, 12, 4, 24, materials) | {"water_depth": 0, "min_depth": 5}


def slab_factor(friction, water):
    """The lower of the infinite slope's and Maslov-Berer's, for water that high above the base."""
    dip = np.radians(12)
    shear = (1 - 9.81 * water / (19 * 4 * np.cos(dip) ** 2)) * np.tan(np.radians(friction))
    return min(shear / np.tan(dip), 1 - np.tan(dip - np.arctan(shear)) / np.tan(dip))


@pytest.fixture(scope="module")
def bowl(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bowl")
    creeping = {"cohesion_structural": 3, "viscosity": 1e13, "friction": 12.5}
    site = bowl_site(folder) | {"water_depth": 1, "materials": [ROCK, CLAY, SLIP | creeping]}
    return site, slopezone.drainage(**site, required_fos=1.1, out=folder / "out"), folder / "out"


def test_a_slab_needs_the_lowering_of_the_infinite_slope(tmp_path):
    (slide,) = slopezone.drainage(**slab(tmp_path, 20, permeability=1e-4)).landslides.itertuples()
    assert slide.reached
    assert slab_factor(20, 4 - slide.drawdown) == pytest.approx(1.01 * 1.3, rel=0.01)
    assert slide.fos_before == pytest.approx(slab_factor(20, 4), rel=0.01)
    assert slide.fos_dry == pytest.approx(slab_factor(20, 0), rel=0.01)
    # 8.64 m/day through 4 m is over the 10 m²/day of clause 8.2.7.
    assert slide.transmissivity == pytest.approx(34.56, rel=0.01)
    assert slide.drains == "pumped_wells"


def test_drainage_alone_cannot_is_an_answer(tmp_path):
    result = slopezone.drainage(**slab(tmp_path, 14))
    (slide,) = result.landslides.itertuples()
    assert not slide.reached
    assert np.isnan(slide.drawdown)
    assert slide.status.startswith("drainage alone cannot: fully drained")
    assert slide.fos_dry == pytest.approx(slab_factor(14, 0), rel=0.01)
    assert value_at(result.water_table, 2, 2) == pytest.approx(100 - 2 * np.tan(np.radians(12)))


def test_a_slide_that_is_drained_and_zoned_again_reaches_the_factor(bowl):
    site, result, out = bowl
    (slide,) = result.landslides.itertuples()
    dry = site | {"water_depth": None, "water_table": out / "water_table.tif"}
    (zoned,) = slopezone.zoning(**dry, area=site["landslides"]).landslides.itertuples()
    assert slide.fos_before < 1 < 1.1 <= zoned.fos < 1.2
    assert slide.creep_after == pytest.approx(zoned.creep_mm_yr, rel=0.01)


def test_the_water_falls_under_the_slide_and_stays_far_from_it(bowl):
    _, result, _ = bowl
    depth = {x: 100 - x / 4.5 - value_at(result.water_table, x, 1) for x in (-85, 1, 85)}
    assert depth == pytest.approx({-85: 1, 1: 1 + result.landslides.drawdown[0], 85: 1}, abs=1e-3)


def test_creep_slows_and_the_factor_rises_as_the_water_falls(bowl):
    curve = bowl[1].curve
    assert (np.diff(curve.fos_own) >= 0).all()
    assert (np.diff(curve.creep_mm_yr.dropna()) <= 0).all()
    assert curve.creep_mm_yr.max() > curve.creep_mm_yr.iloc[-1] == 0


def test_a_failing_slope_is_drained_but_not_the_lake_at_its_foot(tmp_path):
    def water(x, y):
        return np.maximum(acads()(x, y) - 0.5, 26)

    site = {"dem": write_dem(tmp_path / "dem.tif", acads(), (40, 8), 2), "materials": SOIL}
    wet = write_dem(tmp_path / "water.tif", water, (40, 8), 2)
    result = slopezone.drainage(**site, water_table=wet, out=tmp_path / "out")
    (slope,) = result.slopes.itertuples()
    assert slope.reached
    assert slope.fos_before < 1.2
    assert value_at(result.water_table, -21, 1) == 26
    zoned = slopezone.zoning(**site, water_table=tmp_path / "out" / "water_table.tif")
    assert 1.3 <= np.nanmin(zoned.fos.values) < 1.36
    limited = slopezone.drainage(**site, water_table=wet, max_drawdown=slope.drawdown / 2)
    assert limited.slopes.status[0].startswith("drainage alone cannot within max_drawdown")


def test_sound_ground_needs_no_drains(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", acads(), (40, 8), 4)
    area = layer(shapely.box(-9, -3, 9, 3))
    result = slopezone.drainage(dem=dem, materials=[ROCK], water_depth=2, area=area)
    assert result.slopes.empty
    assert value_at(result.water_table, 30, 2) == 33


def test_dry_ground_is_refused(tmp_path):
    with pytest.raises(slopezone.InputError, match="no groundwater to lower"):
        slopezone.drainage(**bowl_site(tmp_path) | {"water_depth": None})
