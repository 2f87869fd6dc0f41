"""Cohesion from a compressive strength. VNIMI 1998, clause 3.4."""

import numpy as np
import pytest
from table_log import KeptLog

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.site.properties.materials import read_materials


def read(folder, text):
    (folder / "rocks.csv").write_text(text, "utf-8")
    log = KeptLog()
    return read_materials(folder / "rocks.csv", log).all, log


@pytest.mark.parametrize(("heading", "value"), [("UCS (MPa)", 19.62), ("Коэффициент крепости", 2)])
def test_the_envelope_touches_the_circle_of_the_compression_test(tmp_path, heading, value):
    (rock,), _ = read(tmp_path, f"material,unit_weight,friction,{heading}\nrock,25,32,{value}\n")
    angle = np.radians(32)
    assert rock.cohesion * np.cos(angle) + 9810 * np.sin(angle) == pytest.approx(9810)


def test_joints_weaken_it_and_a_given_cohesion_stays(tmp_path):
    (soil, rock), _ = read(
        tmp_path,
        "material,unit_weight,cohesion,friction,ucs (MPa),block_size,weakening\n"
        "soil,19,20,18,0.3,,\nrock,25,,30,20,0.5,3\n",
    )
    assert soil.cohesion == 20
    assert rock.cohesion_specimen == pytest.approx(10_000 / np.sqrt(3))
    assert rock.cohesion < rock.cohesion_specimen / 10


def test_a_strength_that_may_be_in_megapascals_needs_its_unit(tmp_path):
    with pytest.raises(InputError, match="with no unit"):
        read(tmp_path, "material,unit_weight,friction,ucs\nrock,25,32,20\n")
