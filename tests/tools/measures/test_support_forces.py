"""The solver's supports against closed forms, and rows in plan as forces on sections."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from synthetic import STRONG_SOIL, layer, lines, write_dem

import slopezone
from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.stability.methods import METHODS
from slopezone.algorithms.stability.section import Section, Support
from slopezone.algorithms.stability.slices import cut
from slopezone.algorithms.stability.surfaces import given_circle, given_polyline

DIP = math.radians(25)


def wedge(side, *supports):
    """A 10 m cliff's wedge on a plane, moving towards `side`, and its weight and base."""
    run = 10 / math.tan(DIP)
    x, z = np.array([-40, -5, 0, 20.0]) * side, np.array([10, 10, 0, 0.0])
    soil = (Material("", 20, 5, 15),)
    section = Section(x[::side], z[None, ::side], np.zeros((1, 3), int), soil, supports=supports)
    surface = given_polyline(section, np.array([[-run * side, 10], [0, 0]]))
    return cut(section, surface), 20 * 10 * (run - 5) / 2, run / math.cos(DIP)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("inclination", [0, 30])
@pytest.mark.parametrize("method", ["ordinary", "janbu", "spencer"])
def test_a_held_wedge_has_the_factor_of_a_bolted_block(method, inclination, side):
    slices, weight, base = wedge(side, Support(-8 * side, 150, -5, inclination))
    lean = DIP + math.radians(inclination)
    normal = weight * math.cos(DIP) + 150 * math.sin(lean)
    driving = weight * math.sin(DIP) - 150 * math.cos(lean)
    expected = (5 * base + normal * math.tan(math.radians(15))) / driving
    assert METHODS[method].factors(slices)[0] == pytest.approx(expected, rel=1e-3)


def test_maslov_berer_takes_a_pile_s_force_off_the_thrust():
    free, weight, _ = wedge(1)
    factors = [
        METHODS["maslov_berer"].factors(s)[0] for s in (free, wedge(1, Support(-8, 150, -5))[0])
    ]
    pushing = weight * math.tan(DIP)
    assert factors[1] == pytest.approx(factors[0] * pushing / (pushing - 150))


def test_a_mass_that_passes_beneath_or_beside_a_support_gets_no_help():
    masses = wedge(1), wedge(1, Support(-8, 150, 6)), wedge(1, Support(5, 150, -5))
    assert np.ptp([METHODS["janbu"].factors(slices)[0] for slices, _, _ in masses]) == 0


def test_a_pile_in_frictionless_clay_takes_its_moment_off_the_circle():
    x, z = np.array([-40, -10, 10, 40.0]), np.array([[10, 10, 0, 0.0]])
    free = Section(x, z, np.zeros((1, 3), int), (Material("", 20, 30, 0),))
    held = replace(free, supports=(Support(0.01, 200, -20),))
    circle = given_circle(free, 0, 18, 24)
    before, after = (METHODS["bishop"].factors(cut(s, circle))[0] for s in (free, held))
    resisting = 30 * cut(free, circle).length.sum() * 24
    assert resisting / before - resisting / after == pytest.approx(200 * 24, rel=1e-3)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("plate", "bottom", "holds"), [(0, -15, True), (14, -4, False)])
def test_an_anchor_turns_a_circle_back_only_if_its_tip_is_outside(plate, bottom, holds, side):
    x, z = np.array([-40, -10, 10, 40.0]), np.array([[10, 10, 0, 0.0][::side]])
    free = Section(x, z, np.zeros((1, 3), int), (Material("", 20, 30, 0),))
    held = replace(free, supports=(Support(plate * side, 200, bottom, 30),))
    circle = given_circle(free, 0, 18, 24)
    resisting = 30 * cut(free, circle).length.sum() * 24
    for method in (METHODS["bishop"], METHODS["spencer"]):
        before, after = (resisting / method.factors(cut(s, circle))[0] for s in (free, held))
        # The plate lies 13 m under the centre.
        assert before - after == pytest.approx(holds * 200 * 13 * math.cos(math.pi / 6), rel=2e-3)


@pytest.fixture(scope="module")
def supports_on(tmp_path_factory):
    dem = write_dem(
        tmp_path_factory.mktemp("held") / "dem.tif", lambda x, y: 50 - x / 5, (40, 40), 4
    )

    def on_section(rows):
        section = lines([(-20, 0), (20, 0)])
        result = slopezone.zoning(dem=dem, materials=STRONG_SOIL, sections=section, supports=rows)
        return json.loads(result.sections.model[0])["supports"]

    return on_section


def test_a_row_holds_a_section_where_it_crosses_it_down_to_its_tip(supports_on):
    rows = lines([(5, -9), (5, 0), (5, 9)], **{"force, tf/m": [10], "length": [12]})
    expected = {"x": 25, "force": 98.1, "bottom": 49 - 12, "inclination": 0}
    assert supports_on(rows) == [pytest.approx(expected, abs=1e-3)]


def test_rows_that_join_on_a_section_count_once(supports_on):
    rows = lines([(5, -9), (5, 0)], [(5, 0), (5, 9)], force=[100, 100], length=[12, 12])
    assert sum(support["force"] for support in supports_on(rows)) == pytest.approx(100)


def test_a_skew_section_gets_only_the_part_of_the_force_that_acts_along_it(supports_on):
    row = [(-9, -9), (9, 9)]
    [square] = supports_on(lines(row, force=[100], length=[20], inclination=[30]))
    assert (square["force"], square["bottom"]) == pytest.approx((100 / math.sqrt(2), 40), abs=1e-3)
    assert supports_on(lines(row, force=[100], length=[20], azimuth=[90]))[0][
        "force"
    ] == pytest.approx(100)


def test_a_row_loses_its_force_as_a_slip_surface_nears_its_tip(supports_on):
    parts = supports_on(lines([(0, -9), (0, 9)], force=[100], length=[12], embedment=[4]))
    held = [sum(p["force"] for p in parts if 50 - depth > p["bottom"]) for depth in (8, 9.9, 11.5)]
    assert held == pytest.approx([100, 50, 0])


def test_rows_with_no_force_or_off_the_section_hold_nothing(supports_on):
    rows = [(0, -9), (0, 9)], [(5, -9), (5, 9)], [(9, 5), (9, 9)]
    assert supports_on(lines(*rows, force=[0, None, 50], length=[9, None, 9])) == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lines([(0, -9), (0, 9)], length=[9]), "force"),
        (lines([(0, -9), (0, 9)], force=[50], length=[None]), "no length"),
        (lines([(0, -9), (0, 9)], force=[-50], length=[9]), "force"),
        (lines([(0, -9), (0, 9)], force=[50], length=[9], embedment=[10]), "more than the length"),
        (lines([(900, -9), (900, 9)], force=[50], length=[9]), "off the DEM"),
        (layer(shapely.Point(0, 0), force=[50], length=[9]), "line"),
    ],
)
def test_unusable_rows_are_refused(supports_on, rows, message):
    with pytest.raises(slopezone.InputError, match=message):
        supports_on(rows)
