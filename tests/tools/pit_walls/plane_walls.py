"""Sections of plane walls, with the toe at the origin and the rock mass at greater x."""

import numpy as np

from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.stability.section import Bedding, Section, Water
from slopezone.algorithms.tools.pit_walls.mechanisms import Slope


def wall(height, angle, rock, contact=None, wet=0.0, water_weight=9.81):
    """`rock` is (γ, c, φ), `contact` is (dip into the pit, c′, φ′), and `wet` is H′/H."""
    run = height / np.tan(np.radians(angle))
    x = np.unique([-2 * height, 0, wet * run, run, run + 4 * height])
    ground = np.interp(x, [0, run], [0, height])
    level = np.minimum(ground, wet * height)
    beds = () if contact is None else (Bedding(x[0], x[-1], -contact[0], *contact[1:], ("rock",)),)
    section = Section(
        x,
        ground[None],
        np.zeros((1, len(x) - 1), int),
        (Material("rock", *rock),),
        water=Water(level, level, water_weight) if wet else None,
        bedding=beds,
    )
    return section, Slope(0.0, run)
