"""A road along its chainage: its long profile, its factors and its zones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...geodata.layer import Row
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Drawing
from ...report.figures import INK, Entry, add_legend, shortened
from ...report.style import Flagged, Is, Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TUNNEL_RULE = Rule("Tunnel", "#6b7280", (Is("zone", "tunnel"),))
_ZONES = (*palette.zone_rules(), TUNNEL_RULE)
# Each has a lane of its own under the zones.
_HAZARDS = (
    Rule("Runout", palette.RED, (Flagged("runout"),)),
    Rule("Behind a scarp", palette.PURPLE, (Flagged("behind_scarp"),)),
    Rule("Creep", palette.BLUE, (Flagged("creep"),)),
    Rule("Adverse earthworks", INK, (Is("verdict", "adverse"),)),
    Rule("Shallow tunnel", palette.ORANGE, (Flagged("shallow_tunnel"),)),
    Rule("Sharp turn", palette.WINE, (Flagged("sharp_turn"),)),
    Rule("Swelling clay", palette.GREEN, (Flagged("swelling_clay"),)),
)
_HIGHEST_FACTOR = 3.0
# A chart holds about this many metres, and a route gets no more than so many charts.
_SHEET, _MOST_SHEETS = 5000.0, 12


@dataclass(frozen=True, eq=False)
class Strip:
    name: str
    # The segments, by chainage.
    rows: Sequence[Row]
    # The long profile.
    chainage: Array
    ground: Array
    level: Array


def strip_drawings(strip: Strip, required: float) -> list[Drawing]:
    sheets = min(math.ceil(np.ptp(strip.chainage) / _SHEET), _MOST_SHEETS)
    edges = np.linspace(strip.chainage[0], strip.chainage[-1], sheets + 1)
    return [
        Drawing(
            partial(_draw_strip, strip=strip, required=required, span=(low, high)),
            tr("{name}, from {low:.0f} to {high:.0f} m.", name=strip.name, low=low, high=high),
            (9.0, 5.6),
        )
        for low, high in zip(edges, edges[1:])
    ]


def side_by_side(strips: Sequence[Strip]) -> Chapter:
    drawing = Drawing(partial(_draw_together, strips=strips), "", (9.0, 1.2 + 2.3 * len(strips)))
    return Chapter(tr("Side by side"), [drawing])


def _draw_strip(figure: Figure, strip: Strip, required: float, span: tuple[float, float]) -> None:
    profile, factors, lanes = figure.subplots(3, sharex=True, height_ratios=(3, 2.4, 1.5))
    entries = [
        *_draw_profile(profile, strip, span),
        *_draw_factors(factors, strip.rows, required),
        *_draw_lanes(lanes, strip.rows, _hazards_of([strip])),
    ]
    lanes.set(xlim=span, xlabel=tr("Chainage, m"))
    _finish(figure, entries)


def _draw_together(figure: Figure, strips: Sequence[Strip]) -> None:
    """Every route's profile over its zones, to the same scales."""
    grid = figure.subplots(2 * len(strips), sharex=True, height_ratios=(1.3, 1) * len(strips))
    ends = np.concatenate([strip.chainage[[0, -1]] for strip in strips])
    span, entries = (ends.min(), ends.max()), []
    for strip, profile, lanes in zip(strips, grid[::2], grid[1::2]):
        if profile is not grid[0]:
            profile.sharey(grid[0])
        profile.set_title(shortened(strip.name, 80), loc="left", fontweight="bold", fontsize=9)
        entries += _draw_profile(profile, strip, span)
        entries += _draw_lanes(lanes, strip.rows, _hazards_of(strips))
    grid[-1].set(xlim=span, xlabel=tr("Chainage, m"))
    _finish(figure, entries)


def _draw_profile(axes: Axes, strip: Strip, span: tuple[float, float]) -> list[Entry]:
    first, last = np.searchsorted(strip.chainage, span)
    shown = slice(max(first - 1, 0), last + 1)
    at, ground, level = strip.chainage[shown], strip.ground[shown], strip.level[shown]
    in_open = np.ones(len(at), bool)
    for row in (row for row in strip.rows if Flagged("tunnel").holds(row)):
        in_open &= (at < row["chainage_from"]) | (at > row["chainage_to"])
    axes.set_ylabel(tr("Level, m"))
    axes.ticklabel_format(useOffset=False, style="plain")
    cut, fill = (
        axes.fill_between(at, ground, level, where & in_open, interpolate=True, color=colour, lw=0)
        for where, colour in ((ground > level, palette.PINK), (ground < level, palette.GREEN))
    )
    return [
        (axes.plot(at, ground, color="#8c6d46", lw=0.9)[0], tr("Ground")),
        (axes.plot(at, level, color=INK, lw=1.2)[0], tr("Road")),
        (cut, tr("Cut")),
        (fill, tr("Fill")),
    ]


def _draw_factors(axes: Axes, rows: Sequence[Row], required: float) -> list[Entry]:
    edges = [rows[0]["chainage_from"], *(row["chainage_to"] for row in rows)]
    top, entries = max(_HIGHEST_FACTOR, 1.5 * required), []
    for field, label, colour, width in (
        ("fos_before", tr("Factor before"), "#9aa5b1", 2.2),
        ("fos_after", tr("Factor after"), palette.BLUE, 1.1),
    ):
        values = np.minimum(np.array([row.get(field) for row in rows], float), top)
        entries.append((axes.stairs(values, edges, baseline=None, color=colour, lw=width), label))
    axes.axhline(1, color=palette.RED, lw=0.6)
    axes.set(ylim=(0, 1.05 * top), ylabel=tr("Factor, up to {top:g}", top=top))
    line = axes.axhline(required, color=palette.ORANGE, lw=0.9, ls="--")
    return [*entries, (line, tr("Required factor"))]


def _draw_lanes(axes: Axes, rows: Sequence[Row], hazards: Sequence[Rule]) -> list[Entry]:
    from matplotlib.patches import Patch

    entries = []
    for lane, rule in [*((0, rule) for rule in _ZONES), *enumerate(hazards, 1)]:
        met = [row for row in rows if _meets(row, rule)]
        band = (lane - 0.3, 0.6) if lane else (-1.0, 1.4)
        axes.broken_barh(_bars(met), band, color=rule.colour, lw=0, antialiased=False)
        if met and not lane:
            entries.append((Patch(color=rule.colour), tr(rule.label)))
    labels = [tr("Zone"), *(tr(rule.label) for rule in hazards)]
    axes.set_yticks([-0.3, *range(1, len(labels))], labels, fontsize=7)
    axes.set_ylim(len(hazards) + 0.6, -1.2)
    return entries


def _bars(rows: Sequence[Row]) -> list[tuple[float, float]]:
    """The start and length of each run of segments. Bars that only touch would show seams."""
    starts, ends = ({round(row[f"chainage_{end}"], 3) for row in rows} for end in ("from", "to"))
    return [(low, high - low) for low, high in zip(sorted(starts - ends), sorted(ends - starts))]


def _hazards_of(strips: Sequence[Strip]) -> list[Rule]:
    rows = [row for strip in strips for row in strip.rows]
    return [rule for rule in _HAZARDS if any(_meets(row, rule) for row in rows)]


def _meets(row: Row, rule: Rule) -> bool:
    return all(condition.holds({"verdict": None, **row}) for condition in rule.where)


def _finish(figure: Figure, entries: Sequence[Entry]) -> None:
    """Put the legend, with each label once, under the charts."""
    distinct = list({label: (handle, label) for handle, label in entries}.values())
    room = (0.1 + 0.19 * -(-len(distinct) // 4)) / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, room, 1, 1 - room))
    add_legend(figure, distinct, loc="lower center", ncols=4, fontsize=8)
