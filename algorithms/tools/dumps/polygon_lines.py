"""Further lines up the faces of a dump, through the mapped polygons under it and around it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...maps.section_fans import EDGE, Belt, Fan, further_chainages
from ...maps.slope_faces import Face
from .faces import Dump, FaceResult, analysed_span
from .layout import lift_fan, toe_fans

# A section belongs to a fan whose line, where the two meet, is within this angle of it, radians.
_SAME_WAY = 0.35
# A face may begin this many cells from the outline.
_NEAR = 4.0


class _Cut(NamedTuple):
    """A section's face. Points are complex: east + i·north."""

    toe: complex
    crest: complex
    height: float

    @classmethod
    def all_of(cls, faces: Sequence[FaceResult]) -> list[_Cut]:
        solved = [face for face in faces if face.ground and face.crosses_a_face]
        ends = (shapely.get_coordinates(face.line)[[0, -1]] @ [1, 1j] for face in solved)
        return [cls(toe, crest, face.height) for (toe, crest), face in zip(ends, solved)]


def lines_through(
    dump: Dump,
    shapes: Sequence[BaseGeometry],
    from_toe: Sequence[FaceResult],
    lifts: Sequence[FaceResult],
    step: float,
) -> list[LineString]:
    """Short lines uphill, besides those of the faces that have been checked."""
    cuts, lines, cell = _Cut.all_of([*from_toe, *lifts]), [], dump.surface.grid.cell
    fans = [(fan, True) for fan in toe_fans(dump.surface, dump.outline, dump.relief)]
    for lift in _Cut.all_of(lifts):
        fans.append((lift_fan(dump.surface, _line(lift.toe, lift.crest), step), False))
    for fan, is_toe in fans:
        faces = dict(sorted(_on_fan(fan, cuts, _NEAR * cell), key=lambda pair: pair[0]))
        taken = np.array(list(faces))
        # Where no section tells, a face may be as high as the dump, at 1 in 2.
        known = faces or {fan.at[0]: Face(0.0, 2 * dump.relief, dump.relief)}
        spans = np.array([[(face.toe, face.crest), analysed_span(face)] for face in known.values()])
        belts = [Belt(fan, np.array(list(known)), spans[:, index]) for index in (0, 1)]
        under = [Belt.even(fan, -EDGE, EDGE), *belts, _footprint(dump, fan)] if is_toe else belts
        at = further_chainages(under, shapes, taken)
        heights = np.interp(at, list(known), [face.height for face in known.values()])
        cuts += [_Cut(toe, crest, h) for (toe, crest), h in zip(belts[0].ends(at), heights)]
        reach = cell + 0.4 * dump.relief * is_toe
        lines += [_line(p - cell * way, p + reach * way) for p, way in zip(*fan.rays(at))]
    return lines


def _on_fan(fan: Fan, cuts: Sequence[_Cut], near: float) -> Iterator[tuple[float, Face]]:
    """Those that cross the fan's axis: each chainage, and the face as measured from there."""
    axis = shapely.linestrings(fan.points.real, fan.points.imag)
    along = np.append(0, np.cumsum(np.abs(np.diff(fan.points))))
    for toe, crest, height in cuts:
        uphill = (crest - toe) / abs(crest - toe)
        met = shapely.get_coordinates(axis.intersection(_line(toe - near * uphill, crest)))
        at = np.interp(shapely.line_locate_point(axis, shapely.points(met)), along, fan.at)
        for chainage, origin, way in zip(at.tolist(), *fan.rays(at)):
            if abs(np.angle(uphill / way)) < _SAME_WAY:
                ends = (np.array([toe, crest]) - origin) / way
                yield chainage, Face(ends[0].real, ends[1].real, height)


def _line(start: complex, end: complex) -> LineString:
    return LineString([(start.real, start.imag), (end.real, end.imag)])


def _footprint(dump: Dump, fan: Fan) -> Belt:
    """From the toe to the middle of the dump, where another part of the toe is as near."""
    toe = dump.outline.boundary
    reach = np.full(len(fan.at), dump.outline.length / 4)
    points, ways = fan.rays(fan.at)
    step = reach / 2
    for _ in range(12):
        ends = points + ways * reach
        ends = shapely.points(ends.real, ends.imag)
        # The margin lets the lines from opposite sides overlap.
        free = (shapely.distance(toe, ends) > 0.9 * reach) & shapely.contains(dump.outline, ends)
        reach, step = reach + np.where(free, step, -step), step / 2
    return Belt(fan, fan.at[:-1], np.column_stack([0 * reach, reach])[:-1])
