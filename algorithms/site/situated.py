"""A design situation on a section that has been cut."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array, runs
from ..geodata.shapes import parts_of
from ..stability.flow_field import Head, Seepage
from ..stability.section import Load, Reinforcement, Section, Water
from ..stability.section_json import DECIMALS
from ..stability.seepage import with_seepage
from .free_water import water_along
from .model import Site
from .situation import Situation
from .stretch import Stretch
from .trace import Trace
from .works.supports import SAME_PLACE

# Water seeps to at least this depth below the lowest ground, m.
_LEAST_SEEPAGE_DEPTH = 10.0
# The head of an aquifer lies this far down where neither it nor a water table is known, m.
DRY = 1000.0


def situated(site: Site, situation: Situation, stretch: Stretch) -> Stretch:
    section, trace = stretch.section, stretch.trace
    if situation.seepage and section.water is not None:
        section = with_seepage(section, _boundaries(section, section.water))
    water, (x, y) = section.water, trace.points(section.x)
    table = section.ground - DRY if water is None else water.line
    heads = {
        material.name: _filled(head.sample(x, y), table)
        for material in section.materials
        if (head := situation.aquifers.get(material.row_name)) is not None
    }
    lowered = None
    if situation.drawdown is not None and water is not None:
        level = np.fmin(situation.drawdown.sample(x, y), water.line)
        after = replace(site, water_table=situation.drawdown)
        lowered = water_along(after, trace, section.x, level, section.ground)
    section = replace(
        section,
        water=water and replace(water, phreatic=situation.phreatic),
        drawdown=lowered and replace(lowered, phreatic=situation.phreatic),
        own_lines=heads,
        reinforcement=tuple(_elements(situation, trace, section)),
        partial_factors=situation.partial_factors,
    )
    if situation.partial_factors:
        section = replace(
            section, loads=tuple(_classed(site, trace, each) for each in section.loads)
        )
    flags = {"supported"} if section.reinforcement else set()
    flags |= {"overdesign"} if situation.partial_factors else set()
    return replace(stretch, section=section, flags=stretch.flags | flags)


def _filled(level: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(level), otherwise, level).round(DECIMALS)


def _classed(site: Site, trace: Trace, load: Load) -> Load:
    middle = trace.points(np.array([(load.x0 + load.x1) / 2]))
    permanent = (pressure for inside, pressure in site.permanent_loads.masks(*middle) if inside[0])
    return replace(load, variable=load.pressure not in permanent)


def _boundaries(section: Section, water: Water) -> Seepage:
    """Ponds, and the water table at both ends, hold their heads. Water may seep out elsewhere."""
    x, ground = section.x, np.column_stack([section.x, section.ground]).round(DECIMALS)
    base = round(float(section.ground.min() - max(np.ptp(section.ground), _LEAST_SEEPAGE_DEPTH)), 2)
    base = min(base, round(float(water.line[[0, -1]].min()) - _LEAST_SEEPAGE_DEPTH, 2))
    heads = [
        Head(
            float(water.line[end]),
            np.array([[x[end], base], [x[end], min(water.line[end], ground[end, 1])]]),
        )
        for end in (0, -1)
    ]
    for start, end in runs(water.pond > section.ground):
        bed = ground[max(start - 1, 0) : end + 1].copy()
        level = round(float(water.pond[start:end].mean()), DECIMALS)
        for dry, wet in ((0, 1), (-1, -2)):
            if bed[dry, 1] > level > bed[wet, 1]:
                bed[dry] = np.interp(level, bed[[wet, dry], 1], bed[[wet, dry], 0]), level
        heads.append(Head(level, bed.round(DECIMALS)))
    return Seepage(tuple(heads), ground, base)


def _elements(situation: Situation, trace: Trace, section: Section) -> Iterator[Reinforcement]:
    start, met = section.x[0], list[tuple[float, Reinforcement, float | None]]()
    path = trace.line(start, section.x[-1])
    for _, row in situation.reinforcement.touching(path):
        for part in parts_of(row.line, "LineString"):
            for point in parts_of(part.intersection(path), "Point"):
                x = np.array([start + shapely.line_locate_point(path, point)])
                # Rows that join end to end count as one.
                if any(
                    abs(x[0] - at) < SAME_PLACE and same == [row.element, row.level]
                    for at, *same in met
                ):
                    continue
                met.append((x[0], row.element, row.level))
                east, north = Trace.of(part).tangents(np.array([part.project(point)]))[:, 0]
                cosine = np.abs(np.array([north, -east]) @ trace.tangents(x))
                place = np.ravel(row.placed(x, cosine, section.ground_at))
                if not np.isnan(place).any():
                    yield row.lying(*place.tolist())
