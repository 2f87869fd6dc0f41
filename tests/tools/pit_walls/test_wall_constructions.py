"""The formulas and examples of VNIMI 1998. Recomputed values were calculated separately."""

import numpy as np
import pytest
from plane_walls import wall

from slopezone.algorithms.stability.force_polygon import Polygon, sides_of
from slopezone.algorithms.stability.rock import mass_cohesion, tension_crack_depth
from slopezone.algorithms.stability.slices import cut
from slopezone.algorithms.stability.surfaces import Surfaces
from slopezone.algorithms.tools.pit_walls import constructions, contacts
from slopezone.algorithms.tools.pit_walls.limits import limit_angle, limit_height
from slopezone.algorithms.tools.pit_walls.mechanisms import with_exact_bedding, worst_mechanisms
from slopezone.algorithms.tools.pit_walls.searches import Wall


def worst(*shape, **water):
    section, slope = wall(*shape, **water)
    return worst_mechanisms(section, [slope])[0]


def whole(*shape):
    section, slope = wall(*shape)
    return section, Wall(slope, (slope,))


def test_frictionless_clay_cracks_to_twice_its_cohesion_over_its_weight():
    assert tension_crack_depth(30, 0, 20) == pytest.approx(3.0)


def test_crack_wedge_and_kinks_of_the_wall_of_example_1_1():
    crack = tension_crack_depth(18, 26, 2.1)
    crest = np.array([[354 / np.tan(np.radians(36)) + 354j]])
    outline = constructions.Outline(crest, crack, np.radians(26), 2.1)
    assert crack == pytest.approx(27.43, abs=0.005)
    assert constructions.wedge_width(outline)[0, 0] == pytest.approx(30.71, abs=0.005)
    assert contacts.kink_angles(26, 8) == pytest.approx((44.745, 26.745), abs=5e-4)


def test_limit_heights_over_an_undercut_contact():
    crack = contacts.contact_crack_depth(20, 15, 35, 25)
    assert crack == pytest.approx(2.758, abs=5e-4)
    assert contacts.undercut_height(crack, 35, 60) == pytest.approx(7.574, abs=5e-4)
    assert contacts.vertical_undercut_height(crack, 15, 35, 25, 30) == pytest.approx(
        6.327, abs=5e-4
    )


def test_a_wall_at_the_undercut_limit_has_a_factor_of_one_and_that_crack():
    found = worst(7.574, 60, (25, 500, 35), (35, 20, 15))
    assert found.mode == "plane"
    assert found.slip.fos == pytest.approx(1, abs=0.001)
    assert 7.574 - found.slip.z[-1] == pytest.approx(2.758, abs=0.05)


def test_joints_weaken_the_mass_as_the_wall_grows():
    assert mass_cohesion(3000, 50, 3, 200, 0.5) == pytest.approx(205.5, abs=0.05)
    assert mass_cohesion(3000, 50, 3, 0.2, 0.5) == 3000


@pytest.mark.parametrize(("wet", "misclosure", "factor"), [(0, -354.2, 1.091), (0.2, -9.3, 1.002)])
def test_polygon_of_two_blocks_on_a_level_contact(wet, misclosure, factor):
    section, slope = wall(30, 35, (20, 50, 26), (0, 10, 8), wet)
    crack = tension_crack_depth(50, 26, 20)
    outline = constructions.Outline(np.array([[slope.crest + 30j]]), crack, np.radians(26), 20)
    drawn = constructions.flat(outline, constructions.Contact(0.0, 10, np.radians(8)), chords=1)
    trial = np.abs(drawn.nodes[0, 0].real - (slope.crest + 7.5)).argmin()
    foot, kink = drawn.nodes[:2, 0, trial]
    assert (foot, kink) == pytest.approx((50.344 + 21.998j, 32.766), abs=0.002)

    edges = np.append(np.linspace(0, kink, 201), np.linspace(kink, foot, 201)[1:])[:, None]
    slices = cut(with_exact_bedding(section), Surfaces(edges.real, edges.imag))
    polygon = Polygon(slices, sides_of(slices, drawn.sides[:1, :, trial], crack))
    if not wet:
        assert -polygon.load.imag[:, 0] == pytest.approx([7614.9, 5871.4], abs=0.2)
    assert polygon.misclosure(np.ones(1))[0] == pytest.approx(misclosure, abs=0.5)
    assert polygon.factors()[0] == pytest.approx(factor, abs=0.001)


# In the publication's units, t/m² and t/m³, and with the ratios c/c′ of its charts.
@pytest.mark.parametrize(
    ("shape", "wet", "mode"),
    [
        pytest.param((45, 48, (2.0, 6, 20)), 0.1, "isotropic", id="1.2"),
        pytest.param((24.4, 30, (2.0, 8, 22), (30, 0.8, 9)), 0.6, "steep", id="3.1"),
        pytest.param((26, 35, (1.9, 5, 22), (2, 1.0, 7)), 0, "flat", id="5.1"),
        pytest.param((60, 29, (2.1, 8, 24), (0, 1.6, 8)), 0.05, "flat", id="5.2"),
    ],
)
def test_printed_limit_walls_have_a_factor_of_one(shape, wet, mode):
    found = worst(*shape, wet=wet, water_weight=1.0)
    assert found.mode == mode
    assert found.slip.fos == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("shape", "wet", "recomputed"),
    [
        pytest.param((354, 36, (2.1, 18, 26)), 0.4, 0.84, id="1.1"),
        pytest.param((200, 23.2, (2.0, 12, 25), (42, 1.2, 14)), 0.8, 0.81, id="4.1"),
        pytest.param((200, 24.4, (2.0, 12, 25), (42, 1.2, 14)), 0.6, 0.82, id="4.2"),
        pytest.param((129, 32, (2.1, 15, 23), (50, 1.5, 15)), 0.5, 0.90, id="4.3"),
    ],
)
def test_printed_wet_walls_are_less_safe_than_their_charts_say(shape, wet, recomputed):
    assert worst(*shape, wet=wet, water_weight=1.0).slip.fos == pytest.approx(recomputed, abs=0.01)


@pytest.mark.parametrize(
    ("angle", "friction", "height"), [(30, 15, 22.2), (45, 25, 22.9), (60, 35, 20.3)]
)
def test_limits_are_those_of_the_recomputed_dry_chart(angle, friction, height):
    rock = (20, 100, friction)
    assert limit_height(*whole(40, angle, rock), 1.0) == pytest.approx(5 * height, rel=0.015)
    assert limit_angle(*whole(5 * height, 38, rock), 1.0) == pytest.approx(angle, abs=0.3)


def test_a_low_wall_stands_upright_and_a_gentle_one_to_any_height():
    assert limit_angle(*whole(5, 60, (20, 200, 30)), 1.0) == 90
    assert limit_height(*whole(50, 20, (20, 50, 35)), 1.0) == np.inf
