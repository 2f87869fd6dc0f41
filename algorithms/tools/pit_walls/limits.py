"""The angle and the height at which a wall has a given factor by the VNIMI constructions.

The real section is stretched, so that its layers, water and benches keep their proportions while
the bedding keeps its dip.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Numbers
from ...stability.section import Reinforcement, Section
from .mechanisms import with_exact_bedding, worst_mechanisms
from .searches import Wall, height_of, worst_slab

_FLATTEST, _STEEPEST = 3.0, 89.0
# A limit height is sought within this ratio of the actual one.
_HEIGHT_RANGE = 20.0
_TOLERANCE = 2e-3


def shape_factor(section: Section, wall: Wall) -> float:
    """The factor that sets the limits: the lowest of the constructions and of the slabs."""
    drawn = worst_mechanisms(section, [wall.whole])[0]
    slab = worst_slab(with_exact_bedding(section), wall, "wall") if section.bedding else None
    if drawn is None:
        return math.nan
    return drawn.slip.fos if slab is None else min(drawn.slip.fos, slab.fos)


def limit_angle(section: Section, wall: Wall, factor: float) -> float:
    """At the wall's actual height, degrees: 90 if any angle will do, and NaN if none will."""
    slope = wall.whole
    height, run = height_of(section, slope), slope.crest - slope.toe

    def stretched(log_ratio: float) -> tuple[Section, Wall]:
        def moved(x: Numbers) -> Numbers:
            return x + (np.clip(x, *slope) - slope.toe) * math.expm1(-log_ratio)

        return _reshaped(section, moved, 1.0), wall.moved(moved)

    bounds = np.log(np.tan(np.radians([_FLATTEST, _STEEPEST])) * run / height)
    found = _limit(stretched, factor, *bounds)
    if not found > -math.inf:
        return math.nan
    return math.degrees(math.atan(height / run * math.exp(found)))


def limit_height(section: Section, wall: Wall, factor: float) -> float:
    """At the wall's actual angle, m: infinite if any height will do, and 0 if none will."""
    height = height_of(section, wall.whole)

    def scaled(log_ratio: float) -> tuple[Section, Wall]:
        ratio = math.exp(log_ratio)
        changed = _reshaped(section, lambda x: x * ratio, ratio)
        changed = changed.with_materials(lambda material: material.in_slope(height * ratio))
        return changed, wall.moved(lambda x: x * ratio)

    reach = math.log(_HEIGHT_RANGE)
    return height * math.exp(_limit(scaled, factor, -reach, reach))


def _limit(
    shape: Callable[[float], tuple[Section, Wall]], factor: float, low: float, high: float
) -> float:
    """Where a factor that falls with the argument crosses `factor`; ±∞ if it does not."""
    from scipy.optimize import brentq

    known: dict[float, float] = {}

    def margin(at: float) -> float:
        if at not in known:
            known[at] = math.log(np.maximum(shape_factor(*shape(at)), 1e-3) / factor)
        return known[at]

    # The nearest crossing counts: a much steeper wall may be stronger again on its bedding.
    last, sign = 0.0, math.copysign(1.0, margin(0.0))
    step = max(1.5 * abs(margin(0.0)), 0.05)
    while not math.isnan(margin(last)):
        following = min(max(last + sign * step, low), high)
        if margin(following) * sign <= 0:
            # A shape that has no factor counts as failing.
            return float(
                brentq(
                    lambda at: np.nan_to_num(margin(at), nan=-1), last, following, xtol=_TOLERANCE
                )
            )
        if following in (low, high) and not math.isnan(margin(following)):
            return sign * math.inf
        last, step = following, min(2 * step, 0.8)
    return math.nan


def _reshaped(section: Section, moved: Callable[[Numbers], Numbers], rise: float) -> Section:
    water, drawdown = (
        state and replace(state, line=state.line * rise, pond=state.pond * rise)
        for state in (section.water, section.drawdown)
    )

    def carried(element: Reinforcement) -> Reinforcement:
        """It keeps its length and its dip."""
        (x, z), (tip_x, tip_z) = element.head, element.tip
        head = moved(x), z * rise
        return replace(element, head=head, tip=(head[0] + tip_x - x, head[1] + tip_z - z))

    return replace(
        section,
        x=moved(section.x),
        tops=section.tops * rise,
        base_z=section.base_z and section.base_z * rise,
        water=water,
        drawdown=drawdown,
        own_lines={name: z if z is None else z * rise for name, z in section.own_lines.items()},
        line_loads=tuple(replace(q, x=moved(q.x)) for q in section.line_loads),
        reinforcement=tuple(map(carried, section.reinforcement)),
        loads=tuple(replace(q, x0=moved(q.x0), x1=moved(q.x1)) for q in section.loads),
        supports=tuple(replace(s, x=moved(s.x), bottom=s.bottom * rise) for s in section.supports),
        bedding=tuple(replace(b, x0=moved(b.x0), x1=moved(b.x1)) for b in section.bedding),
    )
