"""Water above the ground weighs on it in a lake or a river, but not under an artesian head."""

import numpy as np
import pytest
from synthetic import lines, write_dem

import slopezone

SILT = [{"material": "silt", "unit_weight": 19, "cohesion": 8, "friction": 25}]


def channel(across):
    return 100 + np.clip((abs(across) - 10) / 1.5, 0, 8)


def zoned(folder, ground, water, line=((-30, -12), (30, 12))):
    dem, table = (
        write_dem(folder / f"{name}.tif", level, (44, 44), 2)
        for name, level in (("dem", ground), ("water", water))
    )
    return slopezone.zoning(
        dem=dem, water_table=table, materials=SILT, sections=lines(line), reach=6, drawings=0
    )


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    return zoned(tmp_path_factory.mktemp("lake"), lambda x, y: channel(x), lambda x, y: 105 + 0 * x)


@pytest.mark.parametrize(
    ("fall", "bend", "groundwater"), [(0.003, 0, 0), (0.04, 0, 0), (0.02, 3, 0), (0.01, 0, 0.01)]
)
def test_a_river_holds_its_banks_as_still_water_does(tmp_path, still, fall, bend, groundwater):
    river = zoned(
        tmp_path,
        lambda x, y: channel(x + bend * np.sin(y / 25)) + fall * y,
        lambda x, y: 105 + fall * y + groundwater * np.maximum(abs(x) - 17, 0),
    )
    assert np.nanmin(river.fos.values) == pytest.approx(np.nanmin(still.fos.values), rel=0.04)
    assert river.sections.fos[0] == pytest.approx(still.sections.fos[0], rel=0.08)
    assert "artesian" not in river.sections["flags"][0]
    assert "river" not in still.sections["flags"][0]
    assert ("river" in river.sections["flags"][0]) == (fall > 0.005)


@pytest.mark.parametrize(
    ("ground", "water"),
    [
        (lambda x, y: channel(np.maximum(x, 0)), lambda x, y: 104 + 0.03 * x),
        (lambda x, y: channel(x) + 0.01 * y, lambda x, y: 103 + 0.01 * y + 0.15 * abs(x)),
        (lambda x, y: channel(x) + 0.15 * y, lambda x, y: 105 + 0.15 * y),
    ],
    ids=["falling away from a slope", "rising to both sides of a valley", "too steep"],
)
def test_a_head_that_is_no_river_has_no_weight(tmp_path, still, ground, water):
    result = zoned(tmp_path, ground, water)
    assert "artesian" in result.sections["flags"][0]
    assert np.nanmin(result.fos.values) < 0.8 * np.nanmin(still.fos.values)
