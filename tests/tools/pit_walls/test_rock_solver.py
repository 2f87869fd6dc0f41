"""The force polygon, thrust transfer and the strengths of rock, in the shared solver."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plane_walls import wall

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.stability.analysis import analyse
from slopezone.algorithms.stability.bedding_search import search_bedding
from slopezone.algorithms.stability.checks import Check, run_check
from slopezone.algorithms.stability.findings import Limits, SectionRecord
from slopezone.algorithms.stability.methods import METHODS
from slopezone.algorithms.stability.section import Water
from slopezone.algorithms.stability.section_file import parse_section
from slopezone.algorithms.stability.section_json import section_json
from slopezone.algorithms.tools.pit_walls.mechanisms import worst_mechanisms

BLOCK_METHODS = ["force_polygon", "thrust_transfer"]
SOIL = (20, 30, 25)
# Under a face 10 m high at 45°: a plane at 26.6°, 22.36 m long, that carries 1000 kN/m.
PLANE = np.array([[0, 0], [20, 10]])
BENT = np.array([[0, 0], [6, 0.5], [12, 4], [17, 10]])
SIN, COS, LENGTH = 5**-0.5, 2 * 5**-0.5, 500**0.5


def factor(section, method, line=PLANE):
    return run_check(section, Check(method, polyline=line), Limits()).slip.fos


def on_plane(cohesion, friction, more=0.0):
    return (cohesion * LENGTH + 1000 * COS * np.tan(np.radians(friction)) + more) / (1000 * SIN)


@pytest.mark.parametrize("method", BLOCK_METHODS)
def test_a_plane_has_the_factor_of_one_block(method):
    assert factor(wall(10, 45, SOIL)[0], method) == pytest.approx(on_plane(30, 25), rel=1e-4)


def test_thrust_transfer_on_two_blocks_closes_by_hand():
    section = wall(10, 45, (20, 0, 25))[0]
    found = factor(section, "thrust_transfer", np.array([[0, 0], [10, 0], [20, 10]]))
    tan, root = np.tan(np.radians(25)) / found, 0.5**0.5
    assert 1000 * root * (1 - tan) * root * (1 - tan) == pytest.approx(1000 * tan, rel=1e-4)


@pytest.mark.parametrize("method", BLOCK_METHODS)
def test_mirroring_a_wet_shaken_slope_changes_nothing(method):
    section = replace(wall(10, 45, SOIL, wet=0.6)[0], kh=0.1)
    level = section.water.line[::-1]
    mirrored = replace(
        section, x=-section.x[::-1], tops=section.tops[:, ::-1], water=Water(level, level)
    )
    assert factor(mirrored, method, BENT * [-1, 1]) == pytest.approx(factor(section, method, BENT))


def test_a_drowned_polygon_is_a_dry_one_of_buoyant_weight():
    section, lake = wall(10, 45, SOIL)[0], np.full(4, 15.0)
    drowned = factor(replace(section, water=Water(lake, lake)), "force_polygon", BENT)
    buoyant = factor(wall(10, 45, (20 - 9.81, 30, 25))[0], "force_polygon", BENT)
    assert drowned == pytest.approx(buoyant, rel=2e-3)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.floats(20, 55), st.floats(5, 80), st.floats(12, 35), st.sampled_from(BLOCK_METHODS))
def test_block_methods_stay_near_bishop_on_its_circle(angle, cohesion, friction, method):
    section = wall(20, angle, (20, cohesion, friction))[0]
    slip = run_check(section, Check("bishop", search="search_circular"), Limits()).slip
    assert 0.97 < METHODS[method].factors(slip.slices(section))[0] / slip.fos < 1.12


def test_a_base_along_the_bedding_has_its_strength_and_one_across_it_the_rocks():
    dip = np.degrees(np.arctan(0.5))
    along, across = (wall(10, 45, SOIL, (beds, 5, 12))[0] for beds in (dip, -dip))
    assert factor(along, "spencer") == pytest.approx(on_plane(5, 12), rel=1e-3)
    assert factor(across, "spencer") == pytest.approx(on_plane(30, 25), rel=1e-3)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(5, 100), st.floats(35, 75), st.floats(0.3, 0.9), st.floats(0.0, 0.1))
def test_the_free_search_finds_undercut_bedding_in_strong_rock(height, angle, share, bond):
    section, slope = wall(height, angle, (25, 3000, 40), (share * angle, bond * 25 * height, 15))
    exact = worst_mechanisms(section, [slope])[0].slip.fos
    found = analyse(section, Limits(1.0, step=1.0, precise_below=2.8), METHODS["bishop"]).fos
    assert found < 1.02 * exact


@pytest.mark.parametrize("way", [1, -1])
def test_the_slab_search_gives_one_at_the_undercut_limit_whichever_way_it_faces(way):
    section = wall(7.574, 60, (25, 3000, 40), (35, 20, 15))[0]
    beds = replace(section.bedding[0], x0=-99, x1=99, dip=-35 * way)
    section = replace(
        section, x=way * section.x[::way], tops=section.tops[:, ::way], bedding=(beds,)
    )
    assert search_bedding(section, Limits(1.0)).critical.fos == pytest.approx(1, abs=0.005)
    into_the_hill = replace(section, bedding=(replace(beds, dip=35 * way),))
    assert search_bedding(into_the_hill, Limits(1.0)).critical is None


def test_a_curved_envelope_caps_the_straight_one():
    def with_envelope(*points):
        section = wall(10, 45, SOIL)[0]
        return factor(section.with_materials(lambda m: replace(m, envelope=points)), "ordinary")

    assert with_envelope((0, 12), (1, 12)) == pytest.approx(on_plane(12, 0), rel=1e-4)
    assert with_envelope((0, 10), (1000, 10 + 1000 * np.tan(0.2))) == pytest.approx(
        on_plane(10, np.degrees(0.2)), rel=1e-4
    )
    assert with_envelope((0, 500), (100, 900)) == pytest.approx(on_plane(30, 25), rel=1e-4)


def test_flanks_add_the_resistance_of_appendix_7():
    # The mass is a triangle 20 m long and 5 m thick: ∫h = 50 m², ∫h² = 500/3 m³.
    lateral = np.tan(np.radians(32.5)) ** 2
    flank = lateral * (30 * 50 + 10 * np.tan(np.radians(25)) * 500 / 3)
    narrow = replace(wall(10, 45, SOIL)[0], width=15.0)
    assert factor(narrow, "ordinary") == pytest.approx(on_plane(30, 25, 2 * flank / 15), rel=1e-3)


def test_rock_survives_the_section_file():
    extras = {"envelope": ((0, 10), (50, 40)), "cohesion_specimen": 900, "weakening": 3}
    section = replace(wall(10, 45, SOIL, (25, 5, 12))[0], width=40.0)
    section = section.with_materials(lambda m: replace(m, cohesion_frozen=99, **extras))
    text = section_json(SectionRecord("", section), [])
    read = parse_section(text, "wall.json").record.section
    assert (read.materials, read.bedding, read.width) == (section.materials, section.bedding, 40)
    with pytest.raises(InputError, match="envelope"):
        parse_section(text.replace("[50,40]", "[50,4]"), "wall.json")
