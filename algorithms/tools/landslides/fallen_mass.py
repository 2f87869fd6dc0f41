"""The friction that a fallen mass shows by where it came to rest. VNIMI 1998, formula 6.4.

Its cohesion is gone, so friction alone holds it. With that friction, the slope before the failure
then gives the cohesion: formula 6.3.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, runs
from ...geodata.surface import Surface
from ...site.stretch import Stretch
from ...stability.material import Material
from ...stability.section import Section, Water
from ...stability.surfaces import Surfaces, given_polyline

# Thinner debris is the error of the two surveys: metres, and a share of the landslide's depth.
_THINNEST = (0.1, 0.03)
# A mass has fallen if the ground has changed by this share of its volume.
_LEAST_CHANGE = 0.02
_CHORDS = 20


def fallen_mass(
    after: Surface, crossed: Sequence[tuple[Stretch, Array]]
) -> tuple[Section, Surfaces] | None:
    """The largest on any of the sections, each given with its slip surface's (points, 2).

    None if the ground is unchanged, or nothing is left on the slip surface.
    """
    found = filter(None, (_on_section(after, *pair) for pair in crossed))
    largest = max(found, key=lambda mass: mass[0], default=None)
    return None if largest is None else largest[1:]


def with_friction_alone(section: Section, friction: float) -> Section:
    def loose(material: Material) -> Material:
        weights = material.unit_weight, material.unit_weight_sat
        return Material(material.name, weights[0], 0.0, friction, weights[1], ru=material.ru)

    return section.with_materials(loose)


def _on_section(
    after: Surface, stretch: Stretch, slip: Array
) -> tuple[float, Section, Surfaces] | None:
    """Its area too. Debris that has run past the toe lies on the old ground."""
    section, x = stretch.section, stretch.section.x
    ground = after.sample(*stretch.trace.points(x))
    inside = (x >= slip[0, 0]) & (x <= slip[-1, 0])
    if np.isnan(ground[inside]).any():
        return None
    ground = np.where(np.isnan(ground), section.ground, ground)
    base = np.where(inside, np.interp(x, *slip.T), section.ground)
    widths, depth = np.gradient(x), section.ground - base
    if (np.abs(ground - section.ground) * widths)[inside].sum() < _LEAST_CHANGE * depth @ widths:
        return None
    past_toe = x > slip[-1, 0] if slip[0, 1] > slip[-1, 1] else x < slip[0, 0]
    thinnest = max(_THINNEST[0], _THINNEST[1] * depth.max())
    thickness = np.where(inside | past_toe, ground - base, 0.0)
    parts = [slice(*run) for run in runs(thickness > thinnest) if inside[slice(*run)].any()]
    part = max(parts, key=lambda part: thickness[part] @ widths[part], default=slice(0))
    if len(x[part]) < 4:
        return None
    tops, water = np.vstack([ground, np.minimum(section.tops[1:], ground)]), section.water
    if water is not None:
        # Groundwater drains from a scar, and a lake or an artesian head stays as it was.
        line, pond = (
            np.where(level > section.ground + 0.01, level, np.minimum(level, ground))
            for level in (water.line, water.pond)
        )
        water = Water(line, pond, water.unit_weight)
    fallen = Section(x, tops, section.fills, section.materials, water=water)
    # Even chords pass over the step where a slip surface stops short of the old ground.
    at = np.linspace(x[part][0], x[part][-1], _CHORDS + 1)
    surface = given_polyline(fallen, np.column_stack([at, np.interp(at, x, base)]), open_ends=True)
    return float(thickness[part] @ widths[part]), fallen, surface
