"""How a trial mass is written down, and the limits of its shape."""

from __future__ import annotations

from typing import NamedTuple

# Trials are a float32 array (7, trials) with these rows. START and END are nodes of the profile,
# with their fractions. HEAD and TOE give the shape. USE is the share of the strength that is in
# use, 1/F, or 0 if the trial cannot exist or is unsolved. DEPTH is the greatest, and is negative if
# the mass moves towards the row's start.
ROW, START, END, HEAD, TOE, USE, DEPTH = range(7)
# Level ground has the factor 10, as in sections.
LEAST_USE, LEAST_FACTOR = 0.1, 0.01

ARC, FLAT, PLANE = range(3)
ARC_SLICES = 12
# A flat-bottomed mass has a wedge at each end, of two slices, and these on its floor.
FLOOR_SLICES = 10
# The width of a wedge over the depth of its floor, with a shape of 0, and its ratio from 0 to 1.
HEAD_WIDTH, HEAD_RANGE, TOE_WIDTH, TOE_RANGE = 0.35, 4.0, 0.6, 6.0
# As in the search of a section: the tangents of half of 0.2°, of 80° and of 45°.
FLATTEST, STEEPEST_HEAD, STEEPEST_EXIT = 0.00175, 5.67, 1.0


class Family(NamedTuple):
    """Arcs above a floor, flat-bottomed masses that rest on it, or slabs on the bedding.

    An arc's HEAD is its bend, from the shallowest that is allowed between its ends to the deepest.
    """

    kind: int
    # An index into the profiles' floors.
    floor: int = 0
