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
# A flat-bottomed mass is thin once it is this many times as long as its floor is deep. It then has
# one slice in each wedge and these between them, and the shear between slices hardly matters.
THIN, THIN_SLICES = 20, 10
# As in the search of a section: the tangent of half of 0.2°.
FLATTEST = 0.00175


class Family(NamedTuple):
    """Arcs above a floor, flat-bottomed masses that rest on it, or slabs on the bedding.

    An arc's HEAD is its bend, from the shallowest that is allowed between its ends to the deepest.
    """

    kind: int
    # An index into the profiles' floors.
    floor: int = 0
