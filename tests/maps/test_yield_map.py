"""Each cell's yield coefficient is the shaking at which its lowest factor is 1."""

import math

import numpy as np
import pytest
from swept_sites import inputs_of, soil
from synthetic import value_at, write_dem

import slopezone

QUAKE = {"pga": 0.5, "magnitude": 7, "drawings": 0}


@pytest.mark.parametrize("slope", [0, 8, 20, 31, 38])
def test_a_sand_slope_yields_at_the_tangent_of_its_spare_friction(tmp_path, slope):
    dem = write_dem(tmp_path / "d.tif", lambda x, y: math.tan(math.radians(slope)) * x, (60, 20), 4)
    result = slopezone.zoning(dem=dem, materials=[soil("sand", 0, 35)], max_depth=2, **QUAKE)
    ky = max(math.tan(math.radians(35 - slope)), 0)
    assert value_at(result.ky, 1, 1) == pytest.approx(ky, abs=0.012, rel=0.03)
    moved = value_at(result.displacement, 1, 1)
    if ky == 0:
        assert np.isnan(moved)
    else:
        ratio = min(value_at(result.ky, 1, 1) / 0.5, 1)
        assert moved == pytest.approx(10**0.258 * (1 - ratio) ** 2.335 / ratio**1.478, rel=1e-3)


@pytest.mark.parametrize(("feature", "kh"), [("plain", 0.33), ("seam", 0.17)])
def test_shaking_by_a_cell_s_yield_coefficient_brings_its_factor_to_one(tmp_path, feature, kh):
    result = slopezone.zoning(**inputs_of(feature, tmp_path), kh=kh, **QUAKE)
    near = np.abs(result.ky.values - kh) < 0.004
    assert near.sum() > 10
    assert np.percentile(result.fos_seismic.values[near], [5, 95]) == pytest.approx(1, abs=0.04)
    assert np.nanmin(result.ky.values) == pytest.approx(result.sections.ky.min(), abs=0.02)
