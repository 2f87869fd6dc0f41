"""The lines and areas of a section's drawing, each as (points, 2) in metres."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array, zero_crossings
from ..geodata.grid import Bounds
from ..stability.findings import BoreholeLog, SectionRecord, Slip
from ..stability.masses import support_reach
from ..stability.section import Bedding, LineLoad, Load, Section, Support

Span = tuple[float, float]
# Anything thinner is a layer that has pinched out, m.
_THIN = 1e-3


def section_bounds(record: SectionRecord, span: Span | None = None) -> Bounds:
    """Left, bottom, right and top of `span`, or of the drawn part of the line and every surface."""
    section = record.section
    if span is None:
        ends = [*(record.limits.span or section.x[[0, -1]])]
        ends += [x for slip in record.slips for x in slip.x[[0, -1]]]
        margin = 0.03 * (max(ends) - min(ends))
        span = min(ends) - margin, max(ends) + margin
    left, right = np.clip(span, section.x[0], section.x[-1])
    if right <= left:
        left, right = section.x[[0, -1]]
    lines = [section.ground]
    if section.water is not None:
        lines += [
            np.maximum(line, section.ground) for line in (section.water.line, section.water.pond)
        ]
    lines += [np.maximum(line, section.ground) for line in own_lines(section).values()]
    levels = [z for line in lines for z in stretch(section, line, left, right)[:, 1]]
    levels += [z for slip in record.slips for z in slip.z[(slip.x >= left) & (slip.x <= right)]]
    logs = [log for log in record.boreholes if left <= log.x <= right]
    levels += [z for log in logs for interval in log.intervals for z in interval[:2]]
    levels += [s.bottom for s in section.supports if left <= s.x <= right]
    levels += [e.tip[1] for e in section.reinforcement if left <= e.tip[0] <= right]
    low, top = min(levels), max(levels)
    margin = max(0.12 * (top - low), 0.03 * (right - left))
    if section.base_z is not None and low - section.base_z < 5 * margin:
        low, margin = min(low, section.base_z), margin / 2
    return float(left), float(low - margin), float(right), float(top)


def stretch(section: Section, line: Array, left: float, right: float) -> Array:
    """The part of a line over the section's nodes that lies between `left` and `right`."""
    left, right = np.clip([left, right], section.x[0], section.x[-1])
    x = np.concatenate([[left], section.x[(section.x > left) & (section.x < right)], [right]])
    return np.column_stack([x, np.interp(x, section.x, line)])


def bodies(section: Section, bottom: float) -> Iterator[tuple[int, Array]]:
    """Each stretch of a layer that is of one material: that material's index, and the outline."""
    floor = bottom if section.base_z is None else max(bottom, section.base_z)
    tops = np.maximum([*section.tops, np.full(len(section.x), floor)], floor)
    for upper, lower, fill in zip(tops, tops[1:], section.fills):
        thick = upper - lower > _THIN
        for index, nodes in _runs(np.where(thick[1:] | thick[:-1], fill, -1)):
            yield index, _between(section.x[nodes], upper[nodes], lower[nodes])


def ponds(section: Section) -> Iterator[Array]:
    """After the drawdown, if there is one."""
    if section.water is None:
        return
    depth = (section.drawdown or section.water).pond - section.ground
    x = np.union1d(section.x, zero_crossings(section.x, depth))
    ground, depth = section.ground_at(x), np.maximum(np.interp(x, section.x, depth), 0)
    for _, nodes in _runs(np.where(depth[1:] + depth[:-1] > _THIN, 0, -1)):
        yield _between(x[nodes], (ground + depth)[nodes], ground[nodes])


def load_bands(section: Section, height: float) -> Iterator[tuple[Load, Array]]:
    """Each load on the section, and the outline of a band that is as high as its pressure."""
    for load in section.loads:
        x, z = stretch(section, section.ground, load.x0, load.x1).T
        ends = [load.pressure, load.pressure if load.pressure_end is None else load.pressure_end]
        if x[-1] > x[0]:
            share = np.interp(x, [load.x0, load.x1], ends) / max(ends) if max(ends) else 1
            yield load, _between(x, z + height * share, z)


def load_arrows(section: Section, height: float) -> Iterator[tuple[LineLoad, Array]]:
    """Each line load, and a line from its foot upwards."""
    for load in section.line_loads:
        z = float(section.ground_at(np.array(load.x)))
        yield load, np.array([[load.x, z], [load.x, z + height]])


def own_lines(section: Section) -> dict[str, Array]:
    """The piezometric lines of single materials, by the name of their row."""
    lines = ((m.row_name, section.own_lines.get(m.name)) for m in section.materials)
    return {name: line for name, line in lines if line is not None}


def support_rows(section: Section) -> Iterator[tuple[Support, Array]]:
    """Each row with its whole force, and its line from head to tip.

    A section holds a row as several supports at one place, one for each part of its embedment.
    """
    for place in sorted({(support.x, support.inclination) for support in section.supports}):
        parts = [s for s in section.supports if (s.x, s.inclination) == place]
        row = replace(min(parts, key=lambda s: s.bottom), force=sum(s.force for s in parts))
        reach = support_reach(section, row)
        before, head, after = section.ground_at(row.x + np.array([-reach, 0, reach]))
        tip = row.x + (reach if after >= before else -reach)
        yield row, np.array([[row.x, head], [tip, row.bottom]])


def beds(section: Section, bedding: Bedding, frame: Bounds, spacing: float) -> list[Array]:
    """Lines at the bedding's dip through the materials that have it, within the frame."""
    left, bottom, right, top = frame
    left, right = max(left, bedding.x0), min(right, bedding.x1)
    if right <= left:
        return []
    rock = [
        shapely.Polygon(outline).buffer(0)
        for index, outline in bodies(section, bottom)
        if section.materials[index].name in bedding.materials
    ]
    inside = shapely.union_all(rock).intersection(shapely.box(left, bottom, right, top))
    dip = np.radians(bedding.dip)
    along, across = np.array([np.cos(dip), -np.sin(dip)]), np.array([np.sin(dip), np.cos(dip)])
    half = np.hypot(right - left, top - bottom) / 2
    offsets = np.arange(-half, half, spacing)[:, None]
    middles = np.array([left + right, bottom + top]) / 2 + offsets * across
    lines = shapely.linestrings(np.stack([middles - half * along, middles + half * along], axis=1))
    parts = shapely.get_parts(shapely.intersection(lines, inside))
    return [shapely.get_coordinates(part) for part in parts if part.length > _THIN]


def core(x: float, top: float, bottom: float, width: float) -> Array:
    """The outline of one interval of a borehole."""
    return _between(x + np.array([-0.5, 0.5]) * width, np.full(2, top), np.full(2, bottom))


def collar(section: Section, log: BoreholeLog) -> float:
    """The level above which a borehole's name is clear of its log and of the ground."""
    return max([float(section.ground_at(np.array(log.x))), *(top for top, _, _ in log.intervals)])


def slice_edges(section: Section, slip: Slip) -> Array:
    """(edges, 2, 2): each edge from the surface up to the ground."""
    return np.stack([slip.points, np.column_stack([slip.x, section.ground_at(slip.x)])], axis=1)


def end_faces(section: Section, slip: Slip) -> list[Array]:
    """The vertical faces, such as a tension crack, by which a surface's ends reach the ground."""
    return [e for e in slice_edges(section, slip)[[0, -1]] if e[1, 1] - e[0, 1] > 10 * _THIN]


def _between(x: Array, upper: Array, lower: Array) -> Array:
    return np.column_stack([np.concatenate([x, x[::-1]]), np.concatenate([upper, lower[::-1]])])


def _runs(labels: Array) -> Iterator[tuple[int, slice]]:
    """The nodes of each run of segments with one label, except those labelled −1."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)]
    for start, end in zip(edges, edges[1:]):
        if labels[start] >= 0:
            yield int(labels[start]), slice(start, end + 1)
