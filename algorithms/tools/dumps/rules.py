"""A spoil dump's failure mode, required factor and strength. VNIMI 1998, section 9."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...stability.material import Material

SPOIL_CLASSES = ("rock", "sand_clay", "weak_clay")
BASE_CLASSES = ("firm", "layered", "weak")
# A base that dips by more than this is inclined. Degrees.
_INCLINED = 10.0
# Table 9.1, by spoil, whether in the pit, and whether the base is firm. The second factor of each
# pair needs strengths from back-analysis or field tests.
_REQUIRED = {
    ("rock", False, True): (1.05, 1.05),
    ("rock", False, False): (1.10, 1.05),
    ("rock", True, True): (1.05, 1.05),
    ("rock", True, False): (1.10, 1.05),
    ("sand_clay", False, True): (1.10, 1.10),
    ("sand_clay", False, False): (1.20, 1.10),
    ("sand_clay", True, True): (1.15, 1.10),
    ("sand_clay", True, False): (1.20, 1.20),
    ("weak_clay", False, True): (1.20, 1.20),
    ("weak_clay", False, False): (1.30, 1.20),
    ("weak_clay", True, True): (1.20, 1.20),
    ("weak_clay", True, False): (1.30, 1.20),
}
# The shares of clay between which a mixture's strength falls from the rock's to the clay's.
_FILLER = (0.15, 0.40)


def required_factor(spoil: str, base: str, in_pit: bool, field_tested: bool) -> float:
    return _REQUIRED[spoil, in_pit, base == "firm"][field_tested]


def loaded_factor(spoil: str, field_tested: bool) -> float:
    """For a dump that carries equipment, on any base. Weak clay is taken as sand-clay."""
    return ((1.20, 1.10) if spoil == "rock" else (1.30, 1.20))[field_tested]


def failure_mode(spoil: str, base: str, base_dip: float) -> str:
    """Clause 9.1."""
    if base != "firm":
        return "contact" if base == "layered" else "weak_base"
    if spoil != "rock":
        return "weak_spoil"
    return "inclined_base" if base_dip > _INCLINED else "firm"


def reduced(material: Material, factor: float) -> tuple[float, float]:
    """The design cohesion c/n and friction atan(tan φ / n). Formula 6.11."""
    material = material.straightened()
    friction = np.degrees(np.arctan(np.tan(np.radians(material.friction)) / factor))
    return material.cohesion / factor, float(friction)


def mixture(rock: Material, clay: Material, share: float) -> Material:
    """Rock with a share of clay filler. The published curve is lost, so this is linear."""
    towards_clay = float(np.interp(share, _FILLER, (0, 1)))
    tangents = np.tan(np.radians([rock.friction, clay.friction]))
    return replace(
        clay if towards_clay > 0.5 else rock,
        name=f"{rock.name} + {clay.name}",
        unit_weight=rock.unit_weight + share * (clay.unit_weight - rock.unit_weight),
        unit_weight_sat=rock.saturated_weight
        + share * (clay.saturated_weight - rock.saturated_weight),
        cohesion=rock.cohesion + towards_clay * (clay.cohesion - rock.cohesion),
        friction=float(np.degrees(np.arctan(np.interp(towards_clay, (0, 1), tangents)))),
        cohesion_structural=None,
        ru=rock.ru + towards_clay * (clay.ru - rock.ru),
    )
