"""Survey markers against time, and the forecast of displacement behind a crest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array
from ...language import tr
from ...report import palette
from ...report.figures import shortened
from .forecast import ForecastPoint
from .markers import DOWNSLOPE, LINE_OF_SIGHT, MM, Marker, date_of
from .movement import progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_marker(figure: Figure, marker: Marker) -> None:
    """Its displacement, its velocity, and where there is a forecast, the inverse velocity.

    Readings that do not count are crosses.
    """
    forecast, days = marker.forecast, marker.days
    plots: Any = figure.subplots(1, 3 if forecast else 2)
    figure.suptitle(shortened(marker.name, 60), x=0.01, ha="left", fontweight="bold")
    offsets = marker.places - marker.places[0]
    moved = MM * (offsets @ marker.radar.way if marker.radar else np.linalg.norm(offsets, axis=1))
    band = -MM * marker.error * bool(marker.radar), MM * marker.error
    plots[0].axhspan(*band, color=palette.GREY, alpha=0.5, linewidth=0)
    kept, course = marker.readings.kept, marker.movement.course
    plots[0].plot(_dates(days[kept]), moved[kept], ".-", color=palette.BLUE)
    top = plots[0].get_ylim()[1]
    plots[0].plot(_dates(days[~kept]), moved[~kept].clip(max=top), "x", color=palette.RED)
    labels = {LINE_OF_SIGHT: tr("Towards the satellite, mm"), DOWNSLOPE: tr("Down the slope, mm")}
    _finish(plots[0], labels.get(marker.measured, tr("Displacement, mm")))
    rates = MM * np.diff(progress(course.places, course.error)) / np.diff(course.days)
    plots[1].step(_dates(course.days), [rates[0], *rates], color=palette.BLUE)
    _finish(plots[1], tr("Velocity, mm/day"))
    if forecast:
        ends = np.array([forecast.days[0], forecast.failure])
        plots[2].plot(_dates(forecast.days), forecast.inverse / MM, "o", color=palette.BLUE)
        line = forecast.slope * (ends - forecast.failure) / MM
        plots[2].plot(_dates(ends), line, "--", color=palette.RED)
        span = _dates(np.array([forecast.earliest, forecast.latest]))
        plots[2].axvspan(*span, color=palette.RED, alpha=0.15, linewidth=0)
        _finish(plots[2], tr("Inverse velocity, day/mm"))
        plots[2].set_title(f"{date_of(forecast.failure):%Y-%m-%d}", color=palette.RED, fontsize=9)


def draw_forecast(figure: Figure, points: Sequence[ForecastPoint]) -> None:
    axes = figure.subplots()
    moved = [MM * point.displacement for point in points]
    axes.plot([point.behind_crest for point in points], moved, ".-", color=palette.BLUE)
    axes.set(xlabel=tr("Distance behind the crest, m"), ylabel=tr("Displacement, mm"))
    axes.set_ylim(bottom=0)
    axes.grid(linewidth=0.3)


def _dates(days: Array) -> Array:
    return np.array([date_of(day) for day in days], "datetime64[s]")


def _finish(axes: Axes, label: str) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_ylabel(label)
    axes.set_ylim(bottom=min(axes.dataLim.ymin, 0.0))
    axes.grid(linewidth=0.3)
