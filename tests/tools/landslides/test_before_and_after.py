"""Cohesion and friction from the ground before and after a failure."""

import numpy as np
import pytest
import shapely
from synthetic import layer, lines, write_dem

import slopezone

SOIL = {"material": "soil", "unit_weight": 20, "cohesion": 50, "friction": 35}
TAN = np.tan(np.radians([20, 30]))


def slip(x):
    """Falling to the west: at 30° down to the origin, and at 20° beyond it."""
    return 100 + x * np.where(x < 0, *TAN)


def slab(x, start, end):
    return np.clip(np.minimum(x - start, end - x), 0, 3)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failure")

    def raster(name, height):
        return write_dem(folder / f"{name}.tif", lambda x, y: height(x), (90, 10), 1)

    return {
        "dem": raster("before", lambda x: slip(x) + slab(x, 0, 60)),
        "dem_after": raster("after", lambda x: slip(x) + slab(x, -58, 2)),
        "slip_surface": raster("slip", slip),
        "landslides": layer(shapely.box(0, -8, 60, 8)),
        "sections": lines([(-5, 0), (65, 0)]),
        "materials": [SOIL],
    }


def test_the_fallen_mass_gives_the_friction_and_the_slope_before_the_cohesion(site):
    """A slab on a plane at 30° has come to rest on one at 20°."""
    result = slopezone.back_analysis(**site)
    (soil,) = result.materials.itertuples()
    weight, length, dip = 20 * 3 * 57, 60 / np.cos(np.radians(30)), np.radians(30)
    assert soil.friction == pytest.approx(20, abs=0.3)
    cohesion = weight * (np.sin(dip) - np.cos(dip) * TAN[0]) / length
    assert soil.cohesion == pytest.approx(cohesion, rel=0.04)
    assert any("twice as wide" in warning for warning in result.warnings)


def test_ground_that_has_not_changed_is_refused(site):
    with pytest.raises(slopezone.InputError, match="dem_after is unchanged"):
        slopezone.back_analysis(**site | {"dem_after": site["dem"]})
