import numpy as np
import pytest

from slopezone.algorithms.geodata.grid import Grid
from slopezone.algorithms.geodata.surface import GridSurface
from slopezone.algorithms.maps.runout import Runout, reach_gradient

GRID = Grid(-800, 800, 4, 4, 400, 400)
X, Y = GRID.centres(GRID.whole)
REACH = np.tan(np.radians(8))


def reached(ground, *starts):
    terrain = GridSurface(GRID, ground)
    runout = Runout(terrain, GRID)
    x, y = np.array(starts, float).T
    runout.release(x, y, terrain.sample(x, y), np.full(len(x), REACH))
    return ~np.isnan(runout.travel_angles(GRID.whole, ground))


@pytest.mark.parametrize("azimuth", [0, 17, 45, 200])
def test_a_small_slide_covers_its_whole_fan_up_to_the_energy_line(azimuth):
    turned = (X + 1j * Y) * np.exp(-1j * np.radians(azimuth))
    under = reached(np.interp(turned.real, [-50, 100], [120, 0]), (0, 0))
    length, aside = np.abs(turned) * REACH / 80, np.abs(np.angle(turned, deg=True))
    assert under[(length > 0.05) & (length < 0.95) & (aside < 9)].all()
    # Tracks are known to the nearest 8 m node, and are widened by one more.
    outside = np.abs(turned.imag) > np.tan(np.radians(12)) * turned.real + 3 * 8
    assert not under[(length > 1.05) | outside].any()


def test_a_slide_crosses_the_track_of_a_higher_one():
    ground = np.maximum(np.interp(X, [-700, -500], [200, 0]), np.interp(Y, [-300, -200], [100, 0]))
    high, low = (-690, 0), (0, -290)
    alone = reached(ground, low)
    assert alone[(np.abs(X) < 20) & (np.abs(Y - 300) < 20)].all()
    assert reached(ground, high, low)[alone].mean() > 0.99


def test_a_low_slide_runs_out_though_another_starts_far_above_it():
    ground = np.interp(X, [-700, -600, -100, 0, 50], [0, 3000, 3000, 40, 0])
    alone = reached(ground, (5, 0))
    assert alone[(np.abs(X - 200) < 20) & (np.abs(Y) < 20)].all()
    assert reached(ground, (-610, 0), (5, 0))[alone].all()


@pytest.mark.parametrize("azimuth", [0, 30])
def test_a_slide_from_the_side_of_a_gully_runs_down_its_whole_floor(azimuth):
    way = np.exp(1j * np.radians(azimuth))
    turned = (X + 1j * Y) / way
    start = (-600 + 40j) * way
    under = reached(0.7 * np.abs(turned.imag) - 0.25 * turned.real, (start.real, start.imag))
    assert under[(np.abs(turned.imag) < 3) & (np.abs(turned.real - 100) < 600)].all()


def test_the_travel_angle_is_that_of_the_line_from_the_source():
    terrain = GridSurface(GRID, np.interp(X, [-50, 100], [120, 0]))
    runout = Runout(terrain, GRID)
    runout.release(*np.array([[0.0], [0.0], [80.0], [REACH]]))
    angles = runout.travel_angles(GRID.whole, terrain.values)[200]
    floor = (X[200] > 150) & (X[200] < 520)
    assert angles[floor] == pytest.approx(np.degrees(np.arctan(80 / X[200, floor])), abs=1.5)


def test_a_mobile_slide_outruns_a_higher_one_that_is_not():
    terrain = GridSurface(GRID, np.interp(X, [-700, -500], [200, 0]))
    runout = Runout(terrain, GRID)
    runout.release(*np.array([[-690.0, -600.0], [0, 0], [190, 100], [0.4, 0.1]]))
    reached = X[200, ~np.isnan(runout.travel_angles(GRID.whole, terrain.values)[200])]
    assert reached.max() == pytest.approx(-600 + 100 / 0.1, abs=25)


@pytest.mark.parametrize(("volume", "mean"), [(1e3, 0.499), (1e6, 0.277), (1e9, 0.154)])
def test_the_reach_is_twice_that_of_corominas_s_mean_landslide(volume, mean):
    # log H/L = −0.047 − 0.085·log V.
    assert reach_gradient(volume) == pytest.approx(mean / 2, rel=0.003)
