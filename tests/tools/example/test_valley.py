"""The example's ground, and the places on it that its other parts rely on."""

import numpy as np
import pytest
import shapely

from slopezone.algorithms.tools.example import investigation, measures, tunnel, valley

CORNER = np.array(valley.GRID.bounds()[:2])


def test_no_water_stands_above_the_ground():
    x, y = valley.cell_places(valley.GRID)
    assert (valley.ground(x, y) - valley.water_table(x, y)).min() > 0.3


@pytest.mark.parametrize("northing", [130, 450])
def test_both_slopes_are_cut_into_gullies_and_spurs(northing):
    x = np.arange(42.0, 960, 4)
    ground, west, east = (valley.ground(x + d, np.full_like(x, northing)) for d in (0, -36, 36))
    in_gully = np.minimum(west, east) - ground > 2
    assert np.count_nonzero(np.diff(in_gully.astype(int)) == 1) >= 4


def test_a_borehole_meets_landslide_clay_only_in_a_landslide():
    slides = valley.placed(shapely.union_all([outline for _, outline in valley.landslides()]))
    holes = investigation.products()["boreholes"]
    for row, point in zip(holes.rows, holes.geometries):
        assert slides.contains(point) == (row["slip_depth_m"] is not None), row["hole"]


def test_the_slide_to_be_held_lies_on_an_even_slope():
    (outline,) = measures.products()["small_slide"].geometries
    x, y = (shapely.get_coordinates(outline) - CORNER).T
    plane, ground = np.column_stack([x, y, np.ones_like(x)]), valley.ground(x, y)
    assert np.abs(plane @ np.linalg.lstsq(plane, ground, rcond=None)[0] - ground).max() < 1


def test_the_tunnel_passes_a_diameter_under_the_gullies():
    axis = shapely.get_coordinates(shapely.segmentize(tunnel.route(), 4), include_z=True)
    x, y = (axis[:, :2] - CORNER).T
    assert (valley.ground(x, y) - axis[:, 2])[(x > 150) & (x < 800)].min() > 9
