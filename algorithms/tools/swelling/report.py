"""The drawings and the text that the swelling tools' reports use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Text
from ...report.figures import Entry, add_legend, shortened
from ...report.style import Rule
from .exposure import Segment
from .samples import UnitResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = (palette.BLUE, palette.RED, palette.GREEN, palette.ORANGE, palette.PURPLE, palette.SKY)
MOST_CURVES = len(_COLOURS)


def method_chapter(method: str) -> Chapter:
    source = tr(
        "The source is a Soviet set of recommendations on surveys for roads and railways in "
        "swelling soils, of 1980 or later, whose title page is lost."
    )
    return Chapter(tr("Method"), [Text(method), Text(source)])


def draw_swell_curves(figure: Figure, units: Sequence[UnitResult]) -> None:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    axes, entries = figure.subplots(), []
    for unit, colour in zip(units, _COLOURS):
        loads, swells = np.transpose(unit.tests)
        entries.append((axes.plot(loads, swells, "o", color=colour, ms=4)[0], unit.material))
        if unit.swell_index and unit.swell_pressure:
            ends = np.array([loads.min(), max(loads.max(), unit.swell_pressure)])
            axes.plot(ends, unit.swell_index * np.log10(unit.swell_pressure / ends), c=colour)
    axes.axhline(0, color=palette.INK, linewidth=0.6)
    axes.set(xscale="log", xlabel=tr("Load, kPa"), ylabel=tr("Swell"))
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    _finish(figure, entries)


def draw_creep_profiles(figure: Figure, profiles: Mapping[str, tuple[Array, Array]]) -> None:
    """By name: depths, and the creep at each."""
    axes = figure.subplots()
    entries = [
        (axes.plot(creep, depths, color=colour)[0], name)
        for (name, (depths, creep)), colour in zip(profiles.items(), _COLOURS)
    ]
    axes.set(xlabel=tr("Creep, mm/yr"), ylabel=tr("Depth, m"), xlim=(0, None))
    axes.set_ylim(axes.get_ylim()[1], 0)
    _finish(figure, entries)


def draw_heave(figure: Figure, segments: Sequence[Segment], rules: Sequence[Rule]) -> None:
    """The road's long profile in the colours of the rules, and its heave below it."""
    levels, heaves = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    at, ground, _ = np.hstack([segment.profile for segment in segments])
    entries: list[Entry] = [
        (levels.plot(at, ground, c=palette.INK, lw=0.7, zorder=3)[0], tr("Ground"))
    ]
    for rule in rules:
        if matching := [s for s in segments if all(test.holds(vars(s)) for test in rule.where)]:
            gap = np.full((3, 1), np.nan)
            at, _, level = np.hstack([part for s in matching for part in (s.profile, gap)])
            line = levels.plot(at, level, color=rule.colour, lw=4, solid_capstyle="butt")[0]
            entries.append((line, tr(rule.label)))
    ends = [(segment.chainage_from, segment.chainage_to) for segment in segments]
    values = np.repeat([segment.heave for segment in segments], 2)
    heaves.fill_between(np.ravel(ends), values, color=palette.BLUE, linewidth=0)
    levels.set_ylabel(tr("Level, m"))
    heaves.set(xlabel=tr("Chainage, m"), ylabel=tr("Heave, m"), ylim=(0, None))
    _finish(figure, entries)


def _finish(figure: Figure, entries: Sequence[Entry]) -> None:
    figure.set_layout_engine("constrained", rect=(0, 0, 0.74, 1))
    labelled = [(handle, shortened(label, 32)) for handle, label in entries]
    add_legend(figure, labelled, loc="upper left", bbox_to_anchor=(0.74, 0.98))
