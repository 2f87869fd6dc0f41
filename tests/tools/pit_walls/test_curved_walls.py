"""The 3D factor of walls that are curved in plan."""

import numpy as np
import pytest
from synthetic import lines, write_dem

import slopezone

ROCK = {"material": "rock", "unit_weight": 25, "cohesion": 80, "friction": 28}
HALF, CELL = (240, 240), 4


def wall(tmp_path, ground, crest, **options):
    dem = write_dem(tmp_path / "dem.tif", ground, HALF, CELL)
    inputs = {"dem": dem, "materials": [ROCK], "crest": lines([(crest, -3), (crest, 3)])}
    return slopezone.pit_walls(**inputs | options, workers=1)


def pit(radius):
    return lambda x, y: np.interp(np.hypot(x, y), [radius, radius + 70], [0, 50])


def nose(x, y):
    return np.interp(np.hypot(x, y), [60, 130], [50, 0])


def test_a_tighter_pit_has_more_reserve_but_its_section_governs(tmp_path):
    found = [wall(tmp_path, pit(radius), radius + 70) for radius in (20, 90)]
    tight, wide = (result.sections.iloc[0] for result in found)
    assert tight.fos == pytest.approx(wide.fos, rel=0.01)
    assert 1.4 * wide.fos > tight.fos_3d > 1.05 * wide.fos_3d > 1.1 * wide.fos
    assert found[0].sectors.fos_3d[0] == tight.fos_3d
    assert any("back-analysed in 2D" in text for text in found[0].warnings)


def test_a_straight_wall_has_no_3d_factor(tmp_path):
    found = wall(tmp_path, lambda x, y: np.interp(x, [0, 70], [0, 50]), 70)
    assert found.sections.fos_3d.isna().all()
    assert not any("3D" in text for text in found.warnings)


@pytest.mark.parametrize(("ground", "crest"), [(nose, 60), (pit(60), 130)])
def test_weak_ground_beside_the_section_governs_a_convex_wall_only(ground, crest, tmp_path):
    cohesion = write_dem(
        tmp_path / "cohesion.tif", lambda x, y: np.where(abs(y) < 5, 80, 10) + 0 * x, HALF, CELL
    )
    row = wall(tmp_path, ground, crest, properties=[cohesion], kh=0.1).sections.iloc[0]
    assert row.fos_3d < 1.3 < row.fos_wall
    if ground is nose:
        assert (row.fos, row.method, row.verdict) == (row.fos_3d, "bishop_3d", "below_required")
        assert row.fos_seismic < row.fos
        assert np.isnan(row.limit_angle)
    else:
        assert (row.fos, row.verdict) == (row.fos_wall, "meets_required")


def test_a_cohesionless_cone_has_nearly_the_factor_of_an_infinite_slope(tmp_path):
    row = wall(tmp_path, nose, 60, materials=[ROCK | {"cohesion": 0}]).sections.iloc[0]
    assert row.fos_3d == pytest.approx(np.tan(np.radians(28)) * 70 / 50, rel=0.02)
