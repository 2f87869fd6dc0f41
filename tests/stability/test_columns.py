"""The method of columns against closed forms, and against the section solver."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_sections import document, factor, parsed

from slopezone.algorithms.stability.column_bases import (
    Elongation,
    Lattice,
    burial,
    sphere_bases,
    surface_bases,
)
from slopezone.algorithms.stability.columns import (
    COLUMN_METHODS,
    bishop,
    column_table,
    heading,
    janbu,
    movement,
    weakest_direction,
)
from slopezone.algorithms.stability.material import WATER_UNIT_WEIGHT, Material

FILL = Material("fill", 20, 3, 19.6)
WEST = heading([270.0])


def places(spacing=0.25, shape=(200, 200)):
    return np.meshgrid(np.arange(shape[1]) * spacing, np.arange(shape[0]) * -spacing)


def lattice_of(level, material=FILL, spacing=0.25, water=-1e4, pond=False):
    south, east = np.gradient(level, spacing)
    return Lattice(
        shape=level.shape,
        spacing=spacing,
        ground=np.array([level, east, -south]).reshape(3, -1),
        contacts=np.empty((0, 3, level.size)),
        fills=np.zeros((1, level.size), np.intp),
        materials=(material,),
        water_depth=(level - water).ravel(),
        pressure=np.zeros(level.size),
        pond=np.maximum(water - level, 0).ravel() if pond else None,
    )


def acads(**options):
    return lattice_of(np.interp(places()[0], [10, 30], [25, 35]), **options)


def under(lattice, sphere=(10, -25, 54, 28.9617), elongation=None):
    node = np.arange(lattice.ground.shape[1])
    offsets = np.vstack([lattice.places(node), lattice.ground[0]]) - np.array(sphere)[:3, None]
    node = node[burial(*offsets, np.array(sphere[3]), elongation) > -60]
    spheres, counts = np.array(sphere, float)[:, None], np.array([len(node)])
    return column_table(lattice, sphere_bases(lattice, spheres, node, counts, None, elongation))


def test_the_middle_of_a_very_wide_ellipsoid_has_the_factor_of_the_section():
    # Bishop's factor of this circle of ACADS 1(a) is 0.9895, and that of the sphere 1.0401.
    columns = under(acads(), elongation=Elongation(100, 270))
    assert bishop(columns, WEST, 0.0) == pytest.approx(0.9895, rel=0.005)


MODELLED = {
    "rising": {"cohesion": 10, "friction": 0, "cohesion_gradient": 4},
    "rising below a datum": {"cohesion": 10, "friction": 5, "cohesion_gradient": 4}
    | {"cohesion_datum": 30},
    "shansep": {"cohesion": 2, "su_ratio": 0.3, "su_exponent": 0.8, "pop": 40},
    "power": {"power_curve": {"a": 2, "b": 0.6}},
    "table": {"shear_normal": [[0, 2], [20, 20], [100, 45]]},
    "rock": {"hoek_brown": {"ucs": 3000, "gsi": 15, "mi": 10}},
    "direction": {"cohesion": 20, "friction": 5, "cohesion_by_angle": [[0, 0.4], [45, 1]]},
    "suction": {"cohesion": 3, "friction": 20, "friction_suction": 15, "suction_max": 30},
}


@pytest.mark.parametrize("water", [None, 25])
@pytest.mark.parametrize("model", MODELLED)
def test_an_endless_cylinder_has_the_factor_of_the_section_in_each_strength_model(model, water):
    file = document([[0, 25], [10, 25], [30, 35], [50, 35]])
    file["materials"]["soil"] = {"unit_weight": 20, **MODELLED[model]}
    if water:
        file["water"] = {"piezometric_line": [[0, water], [50, water]]}
    (soil,) = parsed(file).record.section.materials
    circle = {"circle": [10, 54, 30.5]}
    level = np.interp(places(0.25, (5, 200))[0], [10, 30], [25, 35])
    lattice = lattice_of(level, soil, water=water or -np.inf)
    columns = under(lattice, (10, -0.5, 54, 30.5), Elongation(1000, 270))
    for name in ("bishop", "janbu"):
        assert COLUMN_METHODS[name](columns, WEST, 0.0) == pytest.approx(
            factor(file, name, circle), rel=0.005
        )


def test_a_wider_ellipsoid_has_a_lower_factor_and_a_volume_in_proportion():
    narrow, wide = (under(acads(), elongation=Elongation(ratio, 270)) for ratio in (0.4, 1.2))
    assert wide.weight.sum() / narrow.weight.sum() == pytest.approx(3, rel=0.002)
    assert bishop(wide, WEST, 0.0) < 1.0401 < bishop(narrow, WEST, 0.0)


@pytest.mark.parametrize("method", COLUMN_METHODS)
@given(by=st.floats(0.3, 4), kh=st.floats(0, 0.3))
def test_dividing_the_strength_divides_the_factor(method, by, kh):
    level = np.interp(places(2.0, (25, 25))[0], [10, 30], [25, 35])
    friction = np.degrees(np.arctan(np.tan(np.radians(FILL.friction)) / by))
    full, divided = (
        COLUMN_METHODS[method](under(lattice_of(level, soil, 2.0, water=27)), WEST, kh)
        for soil in (FILL, replace(FILL, cohesion=FILL.cohesion / by, friction=friction))
    )
    assert divided == pytest.approx(full / by, rel=1e-5)


@pytest.mark.parametrize("method", [bishop, janbu])
@pytest.mark.parametrize("level", [36, 500])
def test_a_slope_under_a_lake_has_the_factor_of_its_buoyant_weight(method, level):
    drowned = under(acads(water=level, pond=True))
    light = under(acads(material=replace(FILL, unit_weight=20 - WATER_UNIT_WEIGHT)))
    assert method(drowned, WEST, 0.0) == pytest.approx(method(light, WEST, 0.0), rel=0.005)


def test_a_load_on_level_ground_sets_the_direction():
    lattice = lattice_of(np.full((200, 200), 30.0))
    loaded = replace(lattice, pressure=100.0 * (places()[1] > -25).ravel())
    assert movement(under(loaded, (25, -25, 40, 18)))[:, 0] == pytest.approx([0, -1], abs=0.01)


def test_janbu_gives_the_closed_form_of_a_symmetric_wedge():
    (x, y), plunge, flank = places(0.1, (301, 400)), np.radians(25), 0.9
    base = (x - 2) * np.tan(plunge) + np.abs(y + 15) * flank
    level = np.clip(2 * (x - 2), -1, 12)
    lattice = lattice_of(level, Material("rock", 25, 10, 30), 0.1)
    bases = surface_bases(lattice, np.where((level > base) & (x > 2), level - base, np.nan))
    secant, length = np.sqrt(1 + np.tan(plunge) ** 2 + flank**2), 12 / np.tan(plunge)
    half_width = (12 - 6 * np.tan(plunge)) / flank
    weight = 25 * (length - 6) * half_width * 12 / 3
    friction = np.tan(np.radians(30)) / np.tan(plunge) * np.cos(plunge) * secant
    cohesion = 10 * length * half_width * secant / (weight * np.sin(plunge))
    assert janbu(column_table(lattice, bases), WEST, 0.0) == pytest.approx(
        friction + cohesion, rel=0.005
    )


@pytest.mark.parametrize("azimuth", [0, 37, 215])
def test_a_slab_is_weakest_down_its_dip_with_the_factor_of_an_infinite_slope(azimuth):
    (x, y), (east, north) = places(1.0, (30, 30)), heading(azimuth)
    lattice = lattice_of(-0.4 * (x * east + y * north), spacing=1.0)
    columns = column_table(lattice, surface_bases(lattice, np.full(x.shape, 2.0)))
    fos, found = weakest_direction(columns, 0.0)
    assert fos == pytest.approx((3 * 1.16 / 40 + np.tan(np.radians(19.6))) / 0.4, rel=1e-4)
    assert abs((found - azimuth + 180) % 360 - 180) < 1


def test_still_water_on_the_vertical_sides_of_a_block_balances():
    level = 0.3 * places(0.5, (40, 40))[0]
    factors = [
        janbu(column_table(lattice, surface_bases(lattice, np.full(level.shape, 3.0))), WEST, 0.0)
        for lattice in (
            lattice_of(level, spacing=0.5, water=20, pond=True),
            lattice_of(level, replace(FILL, unit_weight=20 - WATER_UNIT_WEIGHT), 0.5),
        )
    ]
    assert factors[0] == pytest.approx(factors[1], rel=0.03)
