"""The displacement to expect behind a crest, from nested slip surfaces. VNIMI 1998, clause 7.3."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...maps.line_results import Row
from ...maps.slope_faces import Face, arcs, fullest_arc
from ...stability.findings import FOS_CAP, Limits
from ...stability.methods import METHODS
from ...stability.search import search_circular
from ...stability.section import Section
from ...stability.slices import cut
from .marker_strain import DeformationCurve, surface_displacement

# The outermost curve of clause 7.3, in heights: behind the crest, and below and beyond the toe.
BEHIND, _BEYOND = 1.5, 0.3
_CURVES, _PRISM_POINTS = 30, 10


def forecast_behind(section: Section, face: Face, curve: DeformationCurve) -> list[Row]:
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
    lowest = arcs(section, outer[0], outer[1], angles).z.min(axis=0)
    bottom = section.ground_at(np.array(face.toe)) - _BEYOND * height
    chord = np.hypot(critical.x[-1] - critical.x[0], critical.z[-1] - critical.z[0])
    inner = *critical.x[[0, -1]], np.arcsin(chord / (2 * critical.surface.circle[2, 0]))
    edges = np.linspace(
        (*outer[:, 0], angles[np.abs(lowest - bottom).argmin()]), inner, _CURVES + 1
    )
    left, right, angle = ((edges[1:] + edges[:-1]) / 2).T
    nested = arcs(section, left, right, np.minimum(angle, fullest_arc(section, left, right)))
    nested = replace(nested, z=np.minimum(nested.z, section.ground_at(nested.x)))
    # The prism ahead of the critical surface has that surface's strain throughout.
    prism = np.linspace(critical.x[-1], min(face.crest, critical.x[-1]), _PRISM_POINTS + 1)[1:]
    factors = np.append(ordinary.factors(cut(section, nested)), [critical.fos] * _PRISM_POINTS)
    chainage = np.append(edges[:, 1], prism)
    strains = curve.strain_at(factors)
    moved = surface_displacement(strains, -np.diff(chainage))
    return [
        {
            "chainage": at,
            "behind_crest": at - face.crest,
            "fos": min(fos, FOS_CAP),
            "shear_strain": strain,
            "displacement": displacement,
        }
        for at, fos, strain, displacement in zip(chainage[1:], factors, strains, moved)
    ]
