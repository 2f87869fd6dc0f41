"""The tables of VNIMI 1998 that reduce the cohesion of rock."""

from dataclasses import replace

import pytest

from slopezone.algorithms.site.properties.catalogue import catalogue
from slopezone.algorithms.site.rock import loosened
from slopezone.algorithms.stability.material import Material

# λ × 1000 for blocks of 0.1, 0.3, 0.6 and 1 m, in slopes under and over 200 m high.
WEAKENING = """
A - 30/25 35/28 38/30
B 28/24 33/28 38/30 42/33
C 35/30 41/34 47/38 52/41
D 46/39 54/45 60/50 68/54
E 57/48 67/56 75/61 -
F 68/58 80/66 90/73 100/80
G 150/130 170/140 190/160 200/170
H 420/380 460/410 490/440 520/460
I 590/550 630/580 - 660/610
J - 24/20 27/22 30/23
K - 28/23 32/26 35/28
L - 17/14 20/16 20/17
"""


@pytest.mark.parametrize("row", WEAKENING.strip().splitlines(), ids=lambda row: row[0])
def test_the_rock_mass_keeps_the_tabulated_share_of_a_specimen_s_cohesion(row):
    name, *cells = row.split()
    entry = replace(catalogue()[0], group="rock_sample", weakening_class=name)
    expected = [None, None]
    for size, cell in zip((0.1, 0.3, 0.6, 1.0), cells):
        # A size that is not printed takes the value of the next smaller one.
        expected = expected if cell == "-" else [int(share) / 1000 for share in cell.split("/")]
        assert [entry.weakening(size, height) for height in (199, 201)] == expected


@pytest.mark.parametrize(
    ("zone", "cohesion"), [("caved", 9.8), ("broken", 20), ("fissured", 100), ("sagging", 300)]
)
def test_undermined_rock_has_the_low_end_of_appendix_19_and_keeps_its_friction(zone, cohesion):
    rock = loosened(Material("sandstone", 25, 600, 32), zone)
    assert (rock.cohesion, rock.friction) == pytest.approx((cohesion, 32))
