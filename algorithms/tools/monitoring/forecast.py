"""The displacement to expect behind a crest, from nested slip surfaces. VNIMI 1998, clause 7.3."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...maps.slope_faces import Face, arcs, fullest_arc
from ...stability.findings import Limits, lowest
from ...stability.methods import METHODS
from ...stability.search import search_circular
from ...stability.section import Section
from ...stability.slices import cut
from .strain import DeformationCurve, surface_displacement

# The outermost curve of clause 7.3, in heights: behind the crest, and below and beyond the toe.
BEHIND, _BEYOND = 1.5, 0.3
_CURVES, _WEDGE_POINTS = 30, 10


@dataclass(frozen=True)
class ForecastPoint:
    chainage: float
    behind_crest: float
    fos: float
    shear_strain: float
    displacement: float


def forecast_behind(section: Section, face: Face, curve: DeformationCurve) -> list[ForecastPoint]:
    """Displacements from the edge of the moving ground to the crest."""
    ordinary, height = METHODS["ordinary"], face.height
    # Slides of a single bench do not shape the ground far behind the crest.
    limits = Limits(0.1 * height, None, (face.crest, face.crest + 0.01 * height), height / 10)
    critical = search_circular(section, ordinary, limits).critical
    outer = np.array([[face.toe - _BEYOND * height], [face.crest + BEHIND * height]])
    if critical is None or critical.surface.circle is None:
        return []
    if outer[0] < section.x[0] or outer[1] > section.x[-1] or critical.x[-1] >= outer[1]:
        return []
    angles = fullest_arc(section, *outer) * np.linspace(0.1, 1, 90)
    floors = arcs(section, outer[0], outer[1], angles).z.min(axis=0)
    bottom = section.ground_at(np.array(face.toe)) - _BEYOND * height
    chord = np.hypot(critical.x[-1] - critical.x[0], critical.z[-1] - critical.z[0])
    inner = *critical.x[[0, -1]], np.arcsin(chord / (2 * critical.surface.circle[2, 0]))
    edges = np.linspace(
        (*outer[:, 0], angles[np.abs(floors - bottom).argmin()]), inner, _CURVES + 1
    )
    left, right, angle = ((edges[1:] + edges[:-1]) / 2).T
    nested = arcs(section, left, right, np.minimum(angle, fullest_arc(section, left, right)))
    nested = replace(nested, z=np.minimum(nested.z, section.ground_at(nested.x)))
    # The wedge ahead of the critical surface has that surface's strain throughout.
    wedge = np.linspace(critical.x[-1], min(face.crest, critical.x[-1]), _WEDGE_POINTS + 1)[1:]
    factors = np.append(ordinary.factors(cut(section, nested)), [critical.fos] * _WEDGE_POINTS)
    chainage = np.append(edges[:, 1], wedge)
    strains = curve.strain_at(factors)
    moved = surface_displacement(strains, -np.diff(chainage))
    return [
        ForecastPoint(at, at - face.crest, lowest([fos]), strain, displacement)
        for at, fos, strain, displacement in zip(chainage[1:], factors, strains, moved)
    ]
