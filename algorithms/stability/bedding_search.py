"""The search among slabs that rest on undercut bedding, which arcs can only come near."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .findings import Limits
from .methods import METHODS
from .search import SURVEY_SLICES, Search, Tally
from .section import Bedding, Section
from .slices import cut
from .surfaces import Surfaces
from .trials import stations_of

# Where a crack cuts the slab off, as shares of the way from its toe to the plane's outcrop.
_CRACKS = np.linspace(0.2, 1, 17)
# Besides the foot of every face, slabs start at about this many places on the faces.
_STARTS_ON_FACES = 40


def search_bedding(section: Section, limits: Limits) -> Search:
    """On a plane every method of slices gives the factor of one block."""
    surfaces, tally = bedding_slabs(section, limits), Tally()
    method, stations = METHODS["ordinary"], stations_of(section, limits)
    factors = tally.count(method.factors(cut(section, surfaces))) if len(surfaces) else np.empty(0)
    return Search.of(section, stations, method, surfaces, factors, tally)


def bedding_slabs(section: Section, limits: Limits) -> Surfaces:
    """Planes from where the beds come out in a face, up to a crack or to their outcrop."""
    toe, head, gradient = np.hstack(
        [np.empty((3, 0)), *(_slabs(section, b) for b in section.bedding)]
    )
    x = np.linspace(np.minimum(toe, head), np.maximum(toe, head), SURVEY_SLICES + 1)
    z = section.ground_at(toe) + gradient * (x - toe)
    depth = (section.ground_at(x) - z).max(axis=0)
    allowed = (depth >= max(limits.min_depth, 0.01)) & (depth <= (limits.max_depth or np.inf))
    allowed &= limits.admits(section, x[[0, -1]])
    if section.base_z is not None:
        allowed &= z.min(axis=0) >= section.base_z
    return Surfaces(x, z).select(allowed)


def _slabs(section: Section, beds: Bedding) -> Array:
    """(3, slabs): the x of the toe and of the head, and the base's dz/dx."""
    gradient = -np.tan(np.radians(beds.dip))
    uphill = slice(None, None, 1 if gradient > 0 else -1)
    # The ground's height above one of the planes. A plane comes out where this grows uphill.
    x, above = section.x[uphill], (section.ground - gradient * section.x)[uphill]
    outcrops = (np.diff(above) > 0) & (x[:-1] >= beds.x0) & (x[:-1] <= beds.x1)
    nodes = np.flatnonzero(outcrops)
    feet = nodes[np.diff(nodes, prepend=-2) > 1]
    toes = np.union1d(feet, nodes[:: len(nodes) // _STARTS_ON_FACES + 1])
    ends = np.array([_outcrop(x[toe:], above[toe:] - above[toe]) for toe in toes])
    heads = x[toes] + np.outer(_CRACKS, ends - x[toes])
    return np.array(np.broadcast_arrays(x[toes], heads, gradient)).reshape(3, -1)


def _outcrop(x: Array, cover: Array) -> float:
    """Where a plane that enters the ground at the first node leaves it again."""
    out = int((cover[1:] <= 0).argmax()) + 1
    if cover[out] > 0:
        return float(x[-1])
    return float(np.interp(0, cover[[out, out - 1]], x[[out, out - 1]]))
