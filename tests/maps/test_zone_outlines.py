import numpy as np
import pytest
import rasterio.features
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from slopezone.algorithms.maps.criteria import CONDITIONAL, STABLE, UNASSESSED, UNSTABLE
from slopezone.algorithms.maps.outlines import smoothed
from slopezone.algorithms.maps.zone_codes import BLANK, decode, encode, without_slivers


def outlines(classes):
    found = list(rasterio.features.shapes(classes.astype(np.int32)))
    shapes = np.array([shapely.geometry.shape(shape) for shape, _ in found])
    return smoothed(shapes, *classes.shape), np.array([value for _, value in found])


@given(st.integers(0, 10_000), st.sampled_from([1, 3]))
def test_smooth_outlines_fit_together_and_keep_each_cell_s_centre(seed, blur):
    noise = uniform_filter(np.random.default_rng(seed).random((12, 15)), blur)
    classes = np.digitize(noise, [0.45, 0.55])
    shapes, values = outlines(classes)
    assert shapely.is_valid(shapes).all()
    assert shapely.area(shapes).sum() == pytest.approx(12 * 15)
    assert shapely.union_all(shapes).equals(shapely.box(0, 0, 15, 12))
    rows, columns = np.mgrid[:12, :15].reshape(2, -1)
    cell, shape = shapely.STRtree(shapes).query(shapely.points(columns + 0.5, rows + 0.5), "within")
    assert np.array_equal(values[shape], classes.ravel()[cell])
    assert len(cell) == classes.size


def test_a_disc_of_cells_becomes_round():
    rows, columns = np.mgrid[:50, :50] + 0.5
    shapes, values = outlines(np.hypot(rows - 25, columns - 25) < 20)
    (disc,) = shapes[values == 1]
    assert disc.area == pytest.approx(np.pi * 400, rel=0.02)
    # Stepped, it would be 4/π times as long.
    assert disc.length == pytest.approx(np.pi * 40, rel=0.015)


def speck(inside, around, **flags):
    zone, middle = np.full((7, 7), around), np.zeros((7, 7), bool)
    zone[3, 3:5], middle[3, 3:5] = inside, True
    codes = encode(zone, UNASSESSED, **{name: middle == on for name, on in flags.items()})
    return decode(int(without_slivers(codes, 5)[3, 3]))


@pytest.mark.parametrize(("better", "worse"), [(STABLE, CONDITIONAL), (CONDITIONAL, UNSTABLE)])
def test_a_sliver_joins_a_worse_neighbour_and_never_a_better_one(better, worse):
    assert speck(better, worse) == speck(worse, better) == speck(worse, worse)


def test_a_sliver_gains_a_flag_but_loses_none():
    assert (
        speck(STABLE, STABLE, runout=False)[2]
        == speck(STABLE, STABLE, runout=True)[2]
        == {"runout"}
    )
    assert speck(STABLE, CONDITIONAL, runout=True) == ("stable", "unassessed", {"runout"})


def test_a_void_stays_unassessed():
    assert speck(UNASSESSED, UNSTABLE) == decode(BLANK)


def test_a_speck_behind_a_scarp_is_kept_unless_runout_already_marks_it_as_not_safe():
    assert speck(STABLE, STABLE, behind_scarp=True)[2] == {"behind_scarp"}
    codes = encode(np.full((7, 7), STABLE), UNASSESSED, runout=True)
    marked = codes | encode(0, 0, behind_scarp=np.pad([[True]], 3))
    assert (without_slivers(marked, 5) == codes).all()
