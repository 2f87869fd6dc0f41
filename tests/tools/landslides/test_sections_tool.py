import numpy as np
import pytest
import shapely
from synthetic import ACADS_SOIL, ORIGIN, acads, layer, lines, write_dem

import slopezone
from slopezone.algorithms.errors import InputError


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    path = tmp_path_factory.mktemp("plane") / "dem.tif"
    return write_dem(path, lambda x, y: 200 - x / 4, (150, 150), 3)


def ends(frame):
    return shapely.get_coordinates(frame.geometry).reshape(-1, 2, 2) - ORIGIN


def test_lines_cross_a_centreline_at_each_step_and_carry_its_fields(plane):
    road = lines([(0, -50), (0, 50)], name=["A"])
    found = slopezone.sections(dem=plane, centreline=road, step=25, half_width=30).sections
    assert list(found.chainage) == [0, 25, 50, 75, 100]
    assert ends(found)[1] == pytest.approx(np.array([(-30, -25), (30, -25)]))
    assert set(found.name) == {"A"}
    assert not any(found["flags"])


def test_lines_along_the_contours_are_flagged_skew(plane):
    found = slopezone.sections(dem=plane, centreline=lines([(-40, 0), (40, 0)])).sections
    assert set(found["flags"]) == {"skew"}


@pytest.mark.parametrize("way", [1, -1])
def test_lines_from_a_pits_crest_point_at_its_middle_however_it_is_drawn(tmp_path, way):
    dem = write_dem(tmp_path / "a.tif", lambda x, y: np.minimum(np.hypot(x, y), 60), (100, 100), 2)
    crest = lines(shapely.Point(0, 0).buffer(60, 64).exterior.coords[::way])
    found = slopezone.sections(dem=dem, crest=crest, step=40, half_width=30).sections
    assert len(found) == 9
    assert ends(found)[:, 1] == pytest.approx(ends(found)[:, 0] / 3, abs=0.3)


def test_a_landslide_gets_holes_above_its_head_below_its_toe_and_past_its_slip_surface(plane):
    slide = layer(shapely.Point(0, 0).buffer(60), depth=[8.0])
    result = slopezone.sections(dem=plane, landslides=slide, step=40, overrun=20, below_slip=3)
    assert result.sections.kind.value_counts().to_dict() == {"cross": 3, "long": 2, "axial": 1}
    assert ends(result.sections)[0] == pytest.approx(np.array([(-80, 0), (80, 0)]), abs=0.01)
    axial = result.boreholes.query("line_id == 1")
    assert list(axial.position) == ["above_head", "body", "body", "body", "below_toe"]
    assert axial.min_depth.iloc[2] == pytest.approx(11, abs=0.02)
    assert axial.slip_depth.iloc[2] == pytest.approx(8, abs=0.02)
    outside = result.boreholes.query("position != 'body'")
    assert not outside.intersects(slide.geometry[0]).any()


def test_each_hole_names_the_line_that_it_lies_on(plane):
    slides = layer(shapely.Point(-60, 0).buffer(30), shapely.Point(60, 0).buffer(30))
    result = slopezone.sections(dem=plane, landslides=slides, centreline=lines([(0, -50), (0, 50)]))
    holes = result.boreholes
    named = result.sections.set_index("line_id").loc[holes.line_id]
    assert holes.distance(named.geometry, align=False).max() < 0.01
    assert list(holes.feature) == list(named.feature)
    assert set(holes["flags"]) == {"estimated_depth"}


def test_a_landslides_azimuth_turns_its_lines(plane):
    slide = layer(shapely.Point(0, 0).buffer(60), azimuth=[120])
    found = slopezone.sections(dem=plane, landslides=slide).sections
    assert found.azimuth[0] == pytest.approx(120)


def test_fall_lines_cover_an_area_and_give_zoning_the_slopes_factor(tmp_path):
    dem, area = write_dem(tmp_path / "a.tif", acads(60)), layer(shapely.box(-20, -20, 20, 20))
    found = slopezone.sections(dem=dem, area=area, step=30).sections
    assert found.buffer(16).union_all().covers(area.geometry[0])
    zoned = slopezone.zoning(dem=dem, materials=ACADS_SOIL, sections=found)
    assert zoned.sections.fos.min() == pytest.approx(0.985, rel=0.02)


def test_too_many_lines_are_refused_before_any_is_laid(plane):
    with pytest.raises(InputError, match="the limit is 100,000"):
        slopezone.sections(dem=plane, centreline=lines([(0, 0), (0, 50_000)]), step=0.1)


def test_a_centreline_off_the_dem_is_refused(plane):
    with pytest.raises(InputError, match="off the DEM"):
        slopezone.sections(dem=plane, centreline=lines([(5000, 0), (5000, 50)]))
