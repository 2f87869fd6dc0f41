import numpy as np
import pytest
import shapely
from synthetic import layer, lines, write_dem

import slopezone

ROCK = {"material": "rock", "unit_weight": 20, "cohesion": 200, "friction": 35}
CLAY = {"material": "clay", "unit_weight": 20, "cohesion": 12, "friction": 14}


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    dem = write_dem(tmp_path_factory.mktemp("plane") / "dem.tif", lambda x, y: 0.4 * x, (60, 60), 6)
    return {"dem": dem, "materials": [ROCK, CLAY], "workers": 1}


def fitted(plane, half_width, dimensions="3d", **options):
    slides = layer(shapely.box(-20, -half_width, 20, half_width), slip_material=["clay"], depth=[8])
    inputs = {"landslides": slides, "sections": lines([(-25, 0), (25, 0)]), "solve": "cohesion"}
    return slopezone.back_analysis(**plane | inputs | options, dimensions=dimensions), slides


def test_a_slab_is_fitted_to_the_infinite_slope(plane, tmp_path):
    slip = write_dem(tmp_path / "slip.tif", lambda x, y: 0.4 * x - 5, (60, 60), 6)
    result, _ = fitted(plane, 20, slip_surface=slip)
    for table in (result.materials.iloc[1], result.curve):
        strength = table.cohesion * 1.16 / 100 + np.tan(np.radians(table.friction))
        assert np.array(strength) == pytest.approx(0.4, rel=0.005)


def test_a_narrow_landslide_needs_less_strength_in_3d_and_gives_its_factor_back(plane):
    (in_3d, slides), (in_2d, _) = fitted(plane, 8), fitted(plane, 8, "2d")
    row = in_3d.landslides.iloc[0]
    assert row.cohesion_back < 0.7 * in_2d.landslides.cohesion_back[0]
    assert row.fos_own < 0.95 < row.fos_3d
    assert in_2d.landslides.fos_3d.isna().all()
    assert any("fitted in 2D" in text for text in in_3d.warnings)
    inputs = plane | {"materials": in_3d.materials, "landslides": slides, "min_volume": 50_000}
    assert slopezone.stability_3d(**inputs).landslides.fos_3d[0] == pytest.approx(1, abs=0.001)


def test_searched_surfaces_cannot_be_fitted_in_3d(plane):
    with pytest.raises(slopezone.InputError, match="Set surfaces to own"):
        fitted(plane, 8, surfaces="any")
