"""The benches that a section of a wall passes through, as they were dug or drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
import shapely

from ...geodata.surface import Surface
from ...maps.flags import Flags, flags_where
from ...stability.rock import PARALLEL
from .profile import CELLS_IN_FACE, Profile
from .stations import Station

# The fields of a section or a sector that are the median of a field of its benches.
TYPICAL = {"bench_height": "height", "face_angle": "face_angle", "berm_width": "berm_width"}


@dataclass(frozen=True)
class Bench:
    # From the top down, from 1.
    bench: int
    height: float
    # Down the face's own fall line, which need not be the section's, degrees.
    face_angle: float
    # At its foot, m. The lowest has none.
    berm_width: float
    flags: Flags
    # In 3D, from its crest to its toe.
    line: shapely.LineString


def benches_of(terrain: Surface, station: Station, profile: Profile) -> list[Bench]:
    if not profile.benches:
        return []
    benches, cell = [], terrain.grid.cell
    following = [*(face[0].place for face in profile.faces[1:]), nan]
    for number, (face, next_crest) in enumerate(zip(profile.faces, following), 1):
        crest, toe = face[0], face[-1]
        height, run = crest.level - toe.level, toe.place - crest.place
        at = np.linspace(crest.place, toe.place, 9)[3:-3]
        left, right = (terrain.sample(*station.points(at, side)) for side in (cell, -cell))
        across = float(np.nan_to_num(left - right).mean()) / (2 * cell)
        along = height / max(run, 1e-6)
        gradient = math.hypot(along, across)
        behind = terrain.sample(*station.points(np.array([crest.place - 2 * cell])))
        flags = flags_where(
            benches_unresolved=height / gradient <= CELLS_IN_FACE * cell,
            skew=abs(across) > along * math.tan(math.radians(PARALLEL)),
            truncated=np.isnan(behind).any(),
        )
        line = shapely.linestrings(
            *station.points(np.array([corner.place for corner in face])),
            [corner.level for corner in face],
        )
        berm = (next_crest - toe.place) * along / gradient
        benches.append(Bench(number, height, math.degrees(math.atan(gradient)), berm, flags, line))
    return benches


def typical(benches: Sequence[Bench], name: str) -> float:
    """The median of a field. Benches that are cut off or met askew count only if all are."""
    whole = [bench for bench in benches if not bench.flags & {"truncated", "skew"}] or benches
    values = [value for bench in whole if not math.isnan(value := getattr(bench, name))]
    return float(np.median(values)) if values else nan
