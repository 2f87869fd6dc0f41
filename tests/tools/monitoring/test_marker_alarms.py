"""The stop-work sign of clause 3.12, and the tolerable rates of clause 3.15."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import shapely
from synthetic import CRS, ORIGIN, STRONG_SOIL, layer, lines, write_dem

import slopezone

DAYS = np.arange(0.0, 61, 6)
QUICKENING, STEADY = (DAYS / 60) ** 3 * 0.1, DAYS / 60 * 0.1


def surveys(name, x, z, west, down):
    return [
        {"marker_id": name, "date": datetime(2024, 1, 1) + timedelta(day)}
        | {"x": ORIGIN[0] + x - across, "y": ORIGIN[1], "z": z - drop}
        for day, across, drop in zip(DAYS, west + 0 * DAYS, down + 0 * DAYS)
    ]


@pytest.mark.parametrize(
    ("settled", "toe_moved", "sign"),
    [
        (QUICKENING, 0, {"stop_work"}),
        (STEADY, 0, {"crest_settles"}),
        (QUICKENING, QUICKENING, set()),
        (QUICKENING, None, {"toe_unwatched"}),
        (np.sqrt(DAYS / 60) * 0.1, 0, set()),
    ],
)
def test_work_stops_if_the_crest_settles_ever_faster_over_a_toe_that_stands(
    settled, toe_moved, sign
):
    markers = surveys("crest", 50, 130, settled / 5, settled)
    markers += [] if toe_moved is None else surveys("toe", 0, 100, toe_moved, 0)
    result = slopezone.monitoring(markers=markers, crs=CRS, sections=lines([(-5, 0), (60, 0)]))
    for found in (result.markers, result.sections):
        signs = {"stop_work", "crest_settles", "toe_unwatched"}
        assert signs.intersection(found["flags"][0].split(",")) == sign
    assert any("Stop work" in text for text in result.warnings) == ("stop_work" in sign)


def rate_of(speed, **options):
    markers = surveys("A", 10, 100, speed * DAYS / 1000, 0)
    found = slopezone.monitoring(markers=markers, crs=CRS, **options).markers.iloc[0]
    return found.tolerable_rate, found["flags"]


@pytest.mark.parametrize(
    ("speed", "flag"), [(1.5, ""), (5, "rate_unjudged"), (11, "over_tolerable_rate")]
)
def test_with_no_rate_given_the_range_of_table_3_2_is_used(speed, flag):
    assert rate_of(speed)[1] == flag


def test_a_marker_behind_a_crest_takes_the_rate_of_its_sector():
    near, far = shapely.box(-30, -9, 0, 9), shapely.box(-90, -9, -60, 9)
    sectors = layer(near, far, tolerable_rate=[4.0, 2.0], deformation_width=[90.0, 90.0])
    assert rate_of(3, sectors=sectors) == (4, "")
    assert rate_of(5, sectors=sectors) == (4, "over_tolerable_rate")
    assert rate_of(5, tolerable_rate=6) == (6, "")


@pytest.mark.parametrize(
    ("direction", "judged"), [(270, (2, "over_tolerable_rate")), (90, (4, ""))]
)
def test_beds_that_dip_with_the_movement_tolerate_less(tmp_path, direction, judged):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100, cell=10)
    geology = layer(
        shapely.box(-50, -50, 50, 50), material=["rock"], dip=[35], dip_direction=[direction]
    )
    assert rate_of(3, dem=dem, materials=STRONG_SOIL, geology=geology) == judged
