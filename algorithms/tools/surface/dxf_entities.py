"""The geometry of one DXF entity, in the drawing's own coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from .dxf_tags import Record, number_of
from .survey import Kind, fan

_ARC_STEP = math.radians(2)
_POINTS_IN_SPAN = 8
# The flags of a polyline, and of its vertices.
_CLOSED, _SPATIAL, _MESH, _CLOSED_ACROSS, _POLYFACE = 1, 8, 16, 32, 64
_FRAME, _MESH_VERTEX, _FACE = 16, 64, 128


def geometry_of(entity: Record, vertices: Sequence[Record]) -> tuple[Kind, Array] | None:
    """`vertices` are those that follow a POLYLINE. None for what is not ground, such as text."""
    kind = entity.kind
    if kind == "POINT":
        return "points", np.array([entity.point()])
    if kind == "3DFACE":
        corners = [entity.point(code) for code in (10, 11, 12, 13) if code in entity.values]
        distinct = list(dict.fromkeys(corners))
        return "faces", np.array(distinct)[fan(range(len(distinct)))]
    if kind == "MESH":
        return "faces", _subdivision_mesh(entity)
    if kind == "POLYLINE" and entity.flags() & (_MESH | _POLYFACE):
        return "faces", (_polyface if entity.flags() & _POLYFACE else _grid_mesh)(entity, vertices)
    if kind == "POLYLINE":
        return "string", _polyline(entity, vertices)
    if kind == "LINE":
        return "string", np.array([entity.point(), entity.point(11)])
    curves = {"LWPOLYLINE": _light_polyline, "ARC": _arc, "CIRCLE": _arc}
    curves |= {"ELLIPSE": _ellipse, "SPLINE": _spline}
    return ("string", curves[kind](entity)) if kind in curves else None


def axes_of(entity: Record) -> Array:
    """The rows are the axes of its own plane. A mirrored entity has its normal downwards."""
    if entity.number(230, 1.0) == 1:
        return np.eye(3)
    normal = np.array(entity.point(210))
    normal /= np.linalg.norm(normal) or math.nan
    first = np.cross((0, 1, 0) if np.abs(normal[:2]).max() < 1 / 64 else (0, 0, 1), normal)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(normal, first), normal])


def _in_plane(entity: Record, plan: Array, elevation: float) -> Array:
    return np.column_stack([plan.real, plan.imag, np.full(len(plan), elevation)]) @ axes_of(entity)


def _light_polyline(entity: Record) -> Array:
    bulges: list[float] = []
    for code, value in entity.tags:
        if code == 10:
            bulges.append(0.0)
        elif code == 42 and bulges:
            bulges[-1] = number_of(value)
    plan = np.array(entity.every(10)) + 1j * np.array(entity.every(20))
    elevation = entity.number(38, entity.number(30))
    return _in_plane(entity, _with_arcs(plan, bulges, bool(entity.flags() & _CLOSED)), elevation)


def _polyline(entity: Record, vertices: Sequence[Record]) -> Array:
    vertices = [vertex for vertex in vertices if not vertex.flags() & _FRAME]
    points = np.reshape([vertex.point() for vertex in vertices], (-1, 3))
    closed = bool(entity.flags() & _CLOSED)
    # Mining programs leave out the flag of a 3D polyline.
    if entity.flags() & _SPATIAL or len(np.unique(points[:, 2])) > 1:
        return np.vstack([points, points[: int(closed)]])
    plan = _with_arcs(points[:, :2] @ (1, 1j), [vertex.number(42) for vertex in vertices], closed)
    return _in_plane(entity, plan, entity.number(30) or float(points[:1, 2].sum()))


def _with_arcs(plan: Array, bulges: Sequence[float], closed: bool) -> Array:
    """A bulge is the tangent of a quarter of the angle of the arc to the next vertex."""
    plan = np.append(plan, plan[: int(closed)])
    if not any(bulges):
        return plan
    pieces = [plan[:1]]
    for start, end, bulge in zip(plan, plan[1:], bulges):
        sweep = 4 * math.atan(bulge)
        turned = np.exp(1j * _angles(0, sweep)[1:-1])
        pieces += [
            start + (end - start) * (turned - 1) / (np.exp(1j * sweep) - 1 or 1),
            np.array([end]),
        ]
    return np.concatenate(pieces)


def _angles(first: float, sweep: float) -> Array:
    return first + np.linspace(0, sweep, max(math.ceil(abs(sweep) / _ARC_STEP), 1) + 1)


def _arc(entity: Record) -> Array:
    (x, y, z), first = entity.point(), entity.number(50)
    sweep = (entity.number(51) - first) % 360 or 360
    turned = np.exp(1j * _angles(math.radians(first), math.radians(sweep)))
    return _in_plane(entity, complex(x, y) + entity.number(40) * turned, z)


def _ellipse(entity: Record) -> Array:
    major, first = np.array(entity.point(11)), entity.number(41)
    minor = entity.number(40) * np.cross(axes_of(entity)[2], major)
    sweep = round(entity.number(42) - first, 9) % round(math.tau, 9) or math.tau
    angles = _angles(first, sweep)[:, None]
    return entity.point() + major * np.cos(angles) + minor * np.sin(angles)


def _spline(entity: Record) -> Array:
    from scipy.interpolate import BSpline

    controls, knots = np.transpose([entity.every(code) for code in (10, 20, 30)]), entity.every(40)
    degree = len(knots) - len(controls) - 1
    if not 0 < degree < len(controls):
        fitted = np.transpose([entity.every(code) for code in (11, 21, 31)])
        points = fitted if len(fitted) else controls
        return np.vstack([points, points[: entity.flags() & _CLOSED]])
    weights = np.array(entity.every(41) or [1.0] * len(controls))[:, None]
    spans = np.unique(knots[degree:-degree])
    at = np.append(np.linspace(spans[:-1], spans[1:], _POINTS_IN_SPAN, False).T, spans[-1])
    curve = BSpline(knots, np.hstack([controls * weights, weights]), degree)(at)
    return curve[:, :3] / curve[:, 3:]


def _polyface(_: Record, vertices: Sequence[Record]) -> Array:
    points, corners = [], []
    for vertex in vertices:
        if vertex.flags() & (_FACE | _MESH_VERTEX) == _FACE:
            # They count from 1, and are negative where an edge is hidden.
            numbers = (abs(vertex.flags(code)) for code in (71, 72, 73, 74))
            corners += fan([number - 1 for number in dict.fromkeys(numbers) if number])
        else:
            points.append(vertex.point())
    return np.reshape(points, (-1, 3))[corners]


def _grid_mesh(entity: Record, vertices: Sequence[Record]) -> Array:
    points = np.array([vertex.point() for vertex in vertices if not vertex.flags() & _FRAME])
    plain = entity.flags(71), entity.flags(72)
    shape = plain if math.prod(plain) == len(points) else (entity.flags(73), entity.flags(74))
    wraps = [(0, int(bool(entity.flags() & flag))) for flag in (_CLOSED, _CLOSED_ACROSS)]
    index = np.pad(np.arange(len(points)).reshape(shape), wraps, "wrap")
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    return points[quads[..., fan(range(4))].ravel()]


def _subdivision_mesh(entity: Record) -> Array:
    """Its control faces. After code 93 each is a count, and so many numbers of vertices."""
    points = np.transpose([entity.every(code) for code in (10, 20, 30)])
    first = [code for code, _ in entity.tags].index(93)
    listed = [int(value) for _, value in entity.tags[first + 1 :][: int(entity.tags[first][1])]]
    corners, at = [], 0
    while at < len(listed):
        count = max(listed[at], 0)
        corners += fan(listed[at + 1 : at + 1 + count])
        at += count + 1
    return points[corners]
