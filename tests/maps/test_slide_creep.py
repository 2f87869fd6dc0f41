"""A landslide creeps as one body."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate

from slopezone.algorithms.geodata.grid import Grid
from slopezone.algorithms.geodata.raster import Raster
from slopezone.algorithms.geodata.surface import GridSurface
from slopezone.algorithms.maps.slide_creep import creep_of, loaded_creep, paint_creep, speeds_at
from slopezone.algorithms.site.bodies import body_of
from slopezone.algorithms.site.landslide import Landslide
from slopezone.algorithms.site.model import Site
from slopezone.algorithms.site.patches import Patches
from slopezone.algorithms.site.properties.materials import Materials
from slopezone.algorithms.site.works.supports import SupportRow, supported
from slopezone.algorithms.stability.material import Material

CLAY = Material("clay", 19, 60, 10, cohesion_structural=5, viscosity=1e13)
TAN = np.tan(np.radians(14))
# Vertical, of the published layer that is 8 m thick normal to the slope.
DEPTH = 8 / np.cos(np.radians(14))
SLAB = shapely.box(-180, -50, 180, 50)


def plane(x, y):
    return -x * TAN


def surface(height, scale=1.0):
    grid = Grid(-240.0 * scale, 240.0 * scale, 4.0 * scale, 4.0 * scale, 120, 120)
    return GridSurface(grid, height(*grid.centres(grid.whole)))


def site_of(outline=SLAB, ground=plane, bowl=None, scale=1.0, clay=CLAY, **more):
    slip = None if bowl else surface(lambda x, y: ground(x, y) - DEPTH)
    slides = Patches([outline], [Landslide(0, outline, depth=bowl)])
    terrain, materials = surface(ground, scale), Materials("materials", (clay,))
    return Site(None, terrain, materials, landslides=slides, slip_surface=slip, **more)


def body(site):
    return body_of(site, site.landslides.items[0])


def speed(site):
    return creep_of(site, body(site)).speed


def at(site, *points):
    return speeds_at(site, body(site), speed(site), *np.transpose(points).astype(float))


def painted(site):
    raster = Raster(site.terrain.grid)
    paint_creep(site, body(site), speed(site), raster)
    return raster.read()[np.isfinite(raster.read())]


@pytest.mark.parametrize("angle", [0, 30, 135, 250])
def test_a_planar_slab_has_the_published_speed_everywhere_whichever_way_it_faces(angle):
    east, north = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    site = site_of(rotate(SLAB, angle), lambda x, y: -(x * east + y * north) * TAN)
    assert painted(site) == pytest.approx(38.99, rel=0.002)


@pytest.mark.parametrize(("surcharge", "published"), [(40, 86.71), (100, 188.50)])
def test_a_load_on_all_of_the_slab_gives_the_speed_of_formula_20(surcharge, published):
    bare, loaded = site_of(), site_of(loads=Patches([SLAB.buffer(5)], [surcharge]))
    speeds = [speed(loaded), loaded_creep(bare, body(bare), surcharge).speed]
    assert speeds == pytest.approx([published] * 2, rel=0.002)


def test_a_wet_slab_has_the_speed_of_the_infinite_slope():
    # With water at the surface the stresses grow in one straight line; the head is piezometric.
    normal = 19 * np.cos(np.radians(14)) - 9.81 / np.cos(np.radians(14))
    gain = 19 * np.sin(np.radians(14)) - normal * np.tan(np.radians(10))
    expected = gain * (8 - 5 / gain) ** 2 / 2 * 1e6 / 1e13 * 31_557_600
    assert speed(site_of(water_depth=0)) == pytest.approx(expected, rel=0.01)


def test_a_steep_head_pushes_a_level_toe_which_holds_it_back():
    def ground(x, y):
        return -np.minimum(x, 140) * TAN

    site = site_of(ground=ground)
    head, toe = at(site, (-150, 0), (170, 0))
    assert 0.3 * head < toe < head < 38.99


def test_bumps_in_the_ground_leave_no_part_standing():
    site = site_of(ground=lambda x, y: plane(x, y) + 1.5 * np.sin(x / 9.55) * np.cos(y / 13))
    assert painted(site) == pytest.approx(speed(site), rel=0.1)


def test_the_wetter_side_is_the_faster():
    water = surface(lambda x, y: plane(x, y) - np.where(y > 0, 1, 20))
    wet, dry = at(site_of(water_table=water), (0, 40), (0, -40))
    assert wet > dry > 38.99


def test_piles_that_take_the_excess_force_stop_the_creep():
    # Beyond its threshold, the base lacks 5.8 kPa over 360 m.
    def held(force):
        row = SupportRow(shapely.LineString([(100, -60), (100, 60)]), force, 20)
        return speed(supported(site_of(), [row]))

    assert 0 == held(2300) < held(1900) < held(500) < 38.99


def test_a_body_past_its_full_strength_has_no_speed():
    site = site_of(clay=replace(CLAY, cohesion=10))
    assert creep_of(site, body(site)).overstressed
    assert np.isnan(speed(site))


def test_a_bowl_is_fastest_in_its_middle():
    site = site_of(shapely.Point(0, 0).buffer(100), bowl=20)
    middle, flank, rim, other = at(site, (0, 0), (0, 60), (0, 95), (0, -60))
    assert middle > flank > rim > 0
    assert flank == pytest.approx(other, rel=0.01)


@pytest.mark.parametrize(
    ("outline", "scale"),
    [
        (shapely.LineString([(-200, -60), (200, 60)]).buffer(3), 1),
        (
            shapely.MultiLineString([[(-200, y), (0, 0), (200, 0)] for y in (-120, 120)]).buffer(
                15
            ),
            1,
        ),
        (shapely.MultiPoint([(-100, -100), (100, 100)]).buffer(50), 1),
        (shapely.Point(0, 0).buffer(150) - shapely.Point(0, 0).buffer(70), 1),
        (shapely.Point(0, 0).buffer(9), 1),
        (shapely.Point(0, 0).buffer(9000), 50),
    ],
    ids=["narrow", "branching", "in two parts", "a ring", "tiny", "huge"],
)
def test_every_part_of_any_outline_moves_at_about_its_speed(outline, scale):
    soft = replace(CLAY, cohesion=5000, cohesion_structural=0, friction=3)
    site = site_of(outline, bowl=3 * scale, scale=scale, clay=soft)
    ratios = painted(site) / speed(site)
    assert np.median(ratios) == pytest.approx(1, abs=0.15)
    assert 0.05 < ratios.min() <= ratios.max() < 4
