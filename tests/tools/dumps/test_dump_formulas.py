"""The worked examples of VNIMI 1998, appendices 10 and 16, against their recomputed values."""

from dataclasses import replace

import numpy as np
import pytest

from slopezone.algorithms.maps.slope_faces import Face
from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.stability.rock import tension_crack_depth
from slopezone.algorithms.stability.section import Section
from slopezone.algorithms.stability.simplified import ordinary
from slopezone.algorithms.stability.slices import Slices
from slopezone.algorithms.stability.surfaces import Surfaces
from slopezone.algorithms.tools.dumps import machines, rules, tables
from slopezone.algorithms.tools.dumps.limits import FaceCheck, limit_height
from slopezone.algorithms.tools.dumps.siting import plane_base
from slopezone.algorithms.tools.dumps.spoil import Fill, with_spoil

T = 9.81
ROCK = Material("rock", 24, 2000, 45)


def summed(weight, angle, uplift, bond, friction):
    """The solver's algebraic summation of a printed slice table, whose forces are per slice."""
    weight, angle, uplift, bond, friction = (
        np.broadcast_to(column, len(weight))[:, None].astype(float)
        for column in (weight, np.radians(angle), uplift, bond, np.radians(friction))
    )
    unused = dict.fromkeys(("section", "properties", "kh", "direction", "height", "weight"))
    slices = Slices(
        **unused,
        width=np.cos(angle),
        moment=0.0,
        surfaces=Surfaces(weight, weight),
        length=1.0,
        sin=np.sin(angle),
        cos=np.cos(angle),
        vertical=weight,
        horizontal=0.0,
        cohesion=bond,
        tan_friction=np.tan(friction),
        pore_pressure=uplift,
    )
    return ordinary(slices)[0]


def test_e3_the_slope_on_a_weak_contact_has_the_printed_factor():
    fill = Fill(Material("siltstone", 2.28 * T, 8 * T, 27), Material("contact", 22, 2.5 * T, 8))
    face, level = Face(0.0, 48.1 / np.tan(np.radians(25)), 48.1), np.tan(np.radians(1))
    x = np.array([-100, 0, face.crest, 400])
    bare = Section(x, x[None] * level, np.zeros((1, 3), int), (ROCK,))
    section = with_spoil(bare, np.array([x[0] * level, 0, 48.1, 48.1]), fill)
    check = FaceCheck(fill, "contact", 1.25, 1.0)
    slips = check.slips(
        replace(plane_base(ROCK, 1), section=section), check.limits(section, face, 5.0)
    )
    polygon = min(slip.fos for slip in slips if slip.method == "force_polygon")
    assert slips[0].fos == pytest.approx(1.27, abs=0.03)
    assert polygon == pytest.approx(1.27, abs=0.05)


E4 = {
    "weight": "32.2 87.8 511.9 214.5 560.6 1096.9 988.7 253.5 "
    "1076.4 836.6 950.6 530.4 214.5 225.2 6.8",
    "angle": "44 37 33 25 18 9 6 4 2 0 -1 -9 -16 -22 -30",
    "uplift": "15.3 50 392.9 148.4 401.3 715.9 571.2 136.4 564 380.3 337.5 137.4 20.8 0 0",
    "bond": "8 4.8 14.4 8.4 10.4 18.4 15.6 4 19.6 13.6 19.6 13.6 8.4 9.6 4",
    "friction": "30" + " 13" * 13 + " 30",
}


def test_e4_hydraulic_fill_has_the_recomputed_factor_with_and_without_its_heads():
    table = {name: np.array(text.split(), float) for name, text in E4.items()}
    assert summed(**table) == pytest.approx(1.406, abs=1e-3)
    assert summed(**{**table, "uplift": 0.0}) == pytest.approx(2.687, abs=1e-3)


def test_e5_the_tub_is_borne_and_the_shoes_govern():
    ground, tub = (1.4 * T, 2 * T, 25), ("dragline", 27, 18 * T, 100, 300 * T)
    assert machines.bearing_capacity(27, *ground) == pytest.approx(97.25 * T)
    working = machines.Dragline(*tub)
    assert working.working_pressure == pytest.approx(33.52 * T, rel=2e-4)
    assert machines.bearing_factor(working, *ground) == pytest.approx(2.901, abs=1e-3)
    walking = machines.Dragline(*tub, 4.35, 26.5 * T)
    assert machines.bearing_factor(walking, *ground) == pytest.approx(1.78, abs=5e-3)


@pytest.mark.parametrize(
    ("weight", "angle", "bond", "factor"),
    [
        ([136.3, 60.5, 1.8], [41, 2, 0], 45, 1.193),
        ([143, 121, 57.6], [56, 24, 2], 72.1, 0.992),
        ([143, 144, 115.2, 43.2], [56, 38, 12, 2], 100.2, 1.014),
    ],
)
def test_e6_exact_design_friction_shows_the_surface_that_fails(weight, angle, bond, factor):
    friction = rules.reduced(Material("spoil", 14, 3.6 * T, 25), 1.2)[1]
    assert summed(weight, angle, 0, bond / len(weight), friction) == pytest.approx(factor, abs=1e-3)


def test_a_vertical_cut_is_as_high_as_the_tension_crack():
    height = tables.toe_cut_ratio(30, 90) * tension_crack_depth(19.62, 30, 17.66)
    assert height == pytest.approx(3.85, abs=5e-3)
    assert tables.toe_cut_ratio(35, 40) == 12


def test_line_loads_come_from_the_axle_and_not_from_the_misprints():
    loads = [truck.line_load / T for truck in machines.TRUCKS]
    assert loads == pytest.approx([9.3, 11.8, 16.7, 21.3, 34.6, 31.5, 29.7], abs=0.05)


@pytest.mark.parametrize(
    ("friction", "base", "dip", "height"),
    [
        (30, (19.6, 15), 10, 72),
        (36, (19.6, 25), 15, 150),
        (33, (19.6, 18), 12, 98),
        (23, (39.2, 10), 0, 128),
        (30, (9.8, 15), 10, 36),
        (34, (19.6, 15), 7, np.nan),
        (30, (19.6, 15), 16, np.nan),
        (29, (19.6, 15), 10, np.nan),
    ],
)
def test_the_tables_are_interpolated_but_never_extended(friction, base, dip, height):
    found = tables.table_height((19.6, friction), 18, base, dip)
    assert found == pytest.approx(height, nan_ok=True)


@pytest.mark.parametrize(("dip", "angle", "printed"), [(10, 30, 72), (15, 34, 44)])
def test_the_limit_height_on_a_contact_is_near_that_of_table_2(dip, angle, printed):
    fill = Fill(Material("spoil", 18.1, 19.6, angle), Material("contact", 18.1, 19.6, 15))
    face = Face(0.0, 50 / np.tan(np.radians(angle)), 50)
    height = limit_height(plane_base(ROCK, dip), face, dip, FaceCheck(fill, "contact", 1.0, 1.0))
    assert height == pytest.approx(printed, rel=0.06)


def test_filler_weakens_rock_only_between_15_and_40_per_cent():
    rock, clay = Material("rock", 20, 10, 36), Material("clay", 18, 30, 12)
    mixed = [rules.mixture(rock, clay, share) for share in (0.15, 0.275, 0.4)]
    assert [m.cohesion for m in mixed] == pytest.approx([10, 20, 30])
    assert [mixed[0].friction, mixed[2].friction] == pytest.approx([36, 12])
    assert [m.unit_weight for m in mixed] == pytest.approx([19.7, 19.45, 19.2])
    assert [m.saturated_weight for m in mixed] == pytest.approx([19.7, 19.45, 19.2])
