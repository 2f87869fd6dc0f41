"""The tables of VNIMI 1998 that classify a wall."""

import pytest

from slopezone.algorithms.tools.pit_walls import rules


@pytest.mark.parametrize(
    ("dip", "mode"),
    [
        (-60, "topple"),
        (-30, "isotropic"),
        (0, "flat"),
        (10, "flat"),
        (25, "plane"),
        (35, "steep"),
        (60, "steep"),
        (80, "topple"),
    ],
)
def test_table_3_1_for_a_wall_of_35_degrees(dip, mode):
    assert rules.failure_mode(dip, 35, contact_friction=15) == mode
