"""The tables of VNIMI 1998, section 9 and appendix 16, cell by cell, and the verdict."""

import numpy as np
import pytest

from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.tools.dumps import machines, rules, tables
from slopezone.algorithms.tools.dumps.faces import Design, verdict_of
from slopezone.algorithms.tools.dumps.spoil import Fill

FILL = Fill(Material("spoil", 18, 20, 30))
# By the base's dip, then the spoil's friction 30, 32, 34 and 36°, then the contact's.
TABLE_2 = {
    7: "101 110 142 150 161 166|98 125 147 156 165 176|"
    "nan 122 160 170 179 187|96 123 160 178 189 194",
    10: "72 88 129 143 153 160|69 84 127 141 155 161|66 80 125 146 159 168|65 78 122 152 171 180",
    12: "61 72 110 137 142 154|57 67 101 125 145 156|55 61 95 132 149 157|54 58 92 147 158 168",
    15: "51 58 83 128 137 145|46 53 74 111 132 146|44 51 69 101 140 148|41 47 65 94 142 150",
}
# By the base's cohesion, then the spoil's friction 20, 23, 25 and 27°, then the base's.
TABLE_3 = {
    19.6: "58 93 164|54 83 139|53 81 131|53 79 130",
    39.2: "94 143 258|87 128 216|85 122 202|84 119 195",
    58.9: "130 197 352|120 174 293|117 166 273|115 163 263",
    78.5: "166 250 446|152 221 370|148 211 345|145 206 330",
}


def cells(text):
    return pytest.approx(np.array(text.replace("|", " ").split(), float), nan_ok=True)


@pytest.mark.parametrize("dip", TABLE_2)
def test_table_2_gives_the_height_of_strong_spoil_on_a_contact(dip):
    assert cells(TABLE_2[dip]) == [
        float(tables.table_height((19.6, spoil), 18, (19.6, contact), dip))
        for spoil in (30, 32, 34, 36)
        for contact in (15, 16, 18, 20, 22, 25)
    ]


@pytest.mark.parametrize("cohesion", TABLE_3)
def test_table_3_gives_the_height_of_weak_spoil_on_a_weak_base(cohesion):
    assert cells(TABLE_3[cohesion]) == [
        float(tables.table_height((19.6, spoil), 18, (cohesion, base), 0))
        for spoil in (20, 23, 25, 27)
        for base in (8, 10, 12)
    ]


def test_the_chart_of_toe_cuts_is_the_recomputed_one_capped_at_12():
    chart = "5.9 4.1 3.1 2.3 1.8|8.2 4.9 3.4 2.5 1.8|12 6.1 3.9 2.7 1.9|12 8.3 4.5 3.0 2.0"
    found = [tables.toe_cut_ratio(phi, a) for phi in (20, 25, 30, 35) for a in range(40, 81, 10)]
    assert cells(chart) == found


def test_table_5_gives_the_bearing_capacity_factors():
    weight = ".06 .33 .51 .75 1.12 1.25 1.62 2.12 2.87 3.75 5 6.37 8.75 12.5 17.5 24.37"
    cohesion = "6.31 8.87 10 11 12.5 13.6 15 17.3 18.75 21.85 25 28.12 33.75 38.75 46.25 55"
    assert cells(weight) == [machines.bearing_capacity(4, 1, 0, phi) for phi in range(5, 36, 2)]
    assert cells(cohesion) == [machines.bearing_capacity(4, 0, 1, phi) for phi in range(5, 36, 2)]
    assert np.isnan(machines.bearing_capacity(4, 1, 1, 4.9))


def test_table_4_gives_the_wheels_and_overhangs_of_trucks():
    assert cells("1.55 1.91 2.61 3.3 2.8 3.12 3.2") == [t.wheel_diameter for t in machines.TRUCKS]
    assert cells("1.4 1.5 2 2.5 2.9 3 3.4") == [truck.overhang for truck in machines.TRUCKS]


# Each pair is without and with strengths from the field.
@pytest.mark.parametrize(
    ("spoil", "in_pit", "firm", "other", "loaded"),
    [
        ("rock", False, (1.05, 1.05), (1.1, 1.05), (1.2, 1.1)),
        ("rock", True, (1.05, 1.05), (1.1, 1.05), (1.2, 1.1)),
        ("sand_clay", False, (1.1, 1.1), (1.2, 1.1), (1.3, 1.2)),
        ("sand_clay", True, (1.15, 1.1), (1.2, 1.2), (1.3, 1.2)),
        ("weak_clay", False, (1.2, 1.2), (1.3, 1.2), (1.3, 1.2)),
        ("weak_clay", True, (1.2, 1.2), (1.3, 1.2), (1.3, 1.2)),
    ],
)
def test_table_9_1_gives_the_required_factor(spoil, in_pit, firm, other, loaded):
    def required(base, *load):
        designs = (Design(FILL, spoil, in_pit=in_pit, field_tested=t) for t in (False, True))
        return tuple(design.face_check(base, 0, *load).required for design in designs)

    assert (required("firm"), required("layered"), required("weak")) == (firm, other, other)
    assert required("firm", True) == required("weak", True) == loaded


@pytest.mark.parametrize(
    ("case", "mode", "method"),
    [
        (("rock", "firm", 10), "firm", "ordinary"),
        (("rock", "firm", 10.1), "inclined_base", "force_polygon"),
        (("sand_clay", "firm", 15), "weak_spoil", "ordinary"),
        (("weak_clay", "firm", 0), "weak_spoil", "ordinary"),
        (("rock", "layered", 0), "contact", "force_polygon"),
        (("rock", "weak", 0), "weak_base", "force_polygon"),
    ],
)
def test_clause_9_1_gives_the_failure_mode_and_its_method(case, mode, method):
    check = Design(FILL, case[0]).face_check(*case[1:])
    assert (rules.failure_mode(*case), check.method) == (mode, method)


@pytest.mark.parametrize(
    ("fos", "flag", "verdict"),
    [
        (1.0, "skew", "unstable"),
        (1.001, "skew", "below_required"),
        (1.199, "assumed_dry", "below_required"),
        (1.2, "assumed_dry", "meets_required"),
        (3, "assumed_dry", "meets_required"),
        (3, "skew", "unassessed"),
        (3, "truncated", "unassessed"),
        (np.nan, "assumed_dry", "unassessed"),
    ],
)
def test_only_a_square_and_whole_section_can_meet_the_required_factor(fos, flag, verdict):
    assert verdict_of(fos, 1.2, frozenset({flag})) == verdict
