"""The report's account of a storm: the ground that fails in it, and the area's threshold."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array
from ...geodata.layer import Column
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Drawing, Listing, Text
from ...report.numbers import number_text
from .storm import HOUR, MM_PER_HOUR, Storm
from .wetting import DURATIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A threshold is the rain that fails this share of the mapped ground.
_SHARES = (0.001, 0.01, 0.1)
_COLOURS = (palette.AMBER, palette.ORANGE, palette.RED)
_MOST_BARS = 400


@dataclass(frozen=True, eq=False)
class StormOutcome:
    storm: Storm
    # From the storm's start, s, and the share of the mapped ground that has failed by each.
    moments: Array
    failed: Array
    # (durations, sampled cells), as `Wetting.thresholds` gives them.
    thresholds: Array

    def threshold(self, share: float) -> Array:
        """For each duration, the even rain that newly fails this share of the ground, mm/h."""
        rains = np.sort(np.where(self.thresholds > 0, self.thresholds, np.inf), axis=1)
        if not rains.size:
            return np.full(len(DURATIONS), np.inf)
        return rains[:, int(np.ceil(share * rains.shape[1])) - 1] / MM_PER_HOUR

    def own_intensities(self) -> Array:
        """For each duration, the storm's greatest mean intensity, mm/h."""
        return np.array([1000 * self.storm.wettest(h * HOUR)[0] / h for h in DURATIONS])


def moment_text(storm: Storm, seconds: float) -> str:
    """Hours from the start, and the date if the record has any."""
    hours = tr("{hours} h", hours=number_text(seconds / HOUR, 3))
    if storm.start is None or storm.start.year > 9000:
        return hours
    return f"{hours} ({storm.start + timedelta(seconds=seconds):%Y-%m-%d %H:%M})"


def storm_chapter(outcome: StormOutcome) -> Chapter:
    levels = [outcome.threshold(share) for share in _SHARES]
    columns = [
        Column("hours", "integer", "Duration", "h"),
        Column("storm", "real", "This storm", "mm/h"),
        *(Column(f"{share}", "real", _label(share), "mm/h") for share in _SHARES),
    ]
    table = np.transpose([DURATIONS, outcome.own_intensities(), *levels])
    rows = [dict(zip((column.name for column in columns), row)) for row in table.tolist()]
    meaning = tr(
        "The threshold is the even rain that fails a share of the mapped ground, beyond any that "
        "fails without rain. It has no value where no rain of that duration does so, since rain "
        "above the soil's permeability runs off. It follows from the model, not from past slides."
    )
    drawn = Drawing(
        partial(_draw_threshold, outcome=outcome), tr("Intensity-duration threshold."), (7.0, 4.2)
    )
    return Chapter(
        tr("The storm"),
        [
            Drawing(
                partial(_draw_course, outcome=outcome),
                tr("The rain, and the share of the mapped ground that has failed."),
            ),
            Text(meaning),
            *([drawn] if np.isfinite(levels).any() else []),
            Listing(columns, rows),
        ],
    )


def _label(share: float) -> str:
    return tr("Fails {share:g}%", share=100 * share)


def _draw_course(figure: Figure, outcome: StormOutcome) -> None:
    storm, failed = outcome.storm, 100 * outcome.failed
    plots: Any = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    times = storm.times
    if len(times) > _MOST_BARS:
        times = np.linspace(0, times[-1], _MOST_BARS)
    rates = np.diff(storm.fallen_by(times)) / np.diff(times) / MM_PER_HOUR
    plots[0].stairs(rates, times / HOUR, fill=True, color=palette.BLUE)
    plots[0].set_ylabel(tr("Rain, mm/h"))

    nearly_all = np.searchsorted(failed, failed[0] + 0.95 * (failed[-1] - failed[0]))
    end = np.clip(1.1 * outcome.moments[nearly_all], 1.2 * times[-1], 10 * times[-1])
    plots[1].plot(outcome.moments / HOUR, failed, color=palette.RED, label=tr("Failed so far"))
    plots[1].axhline(failed[-1], color=palette.INK, ls="--", lw=0.8, label=tr("In the end"))
    label = tr("Hours from the start of the rain")
    plots[1].set(
        xlim=(0, end / HOUR),
        ylim=(0, 1.1 * failed[-1] or 1),
        xlabel=f"{label}, {storm.start:%Y-%m-%d %H:%M}" if storm.start else label,
        ylabel=tr("Ground that fails, %"),
    )
    plots[1].legend(frameon=False, loc="lower right")
    for axes in plots:
        axes.grid(linewidth=0.3)


def _draw_threshold(figure: Figure, outcome: StormOutcome) -> None:
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    axes = figure.subplots()
    for share, colour in zip(_SHARES, _COLOURS):
        if (reached := np.isfinite(rains := outcome.threshold(share))).any():
            axes.plot(DURATIONS[reached], rains[reached], "o-", color=colour, label=_label(share))
    own = outcome.own_intensities()
    axes.plot(DURATIONS[own > 0], own[own > 0], "--", color=palette.BLUE, label=tr("This storm"))
    axes.set(xscale="log", yscale="log", xlabel=tr("Duration, h"), ylabel=tr("Rain, mm/h"))
    axes.set_xticks(DURATIONS)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    axes.legend(frameon=False)
    axes.grid(linewidth=0.3)
