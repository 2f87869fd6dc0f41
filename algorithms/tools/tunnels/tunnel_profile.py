"""The long profile of a tunnel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...geodata.layer import Row
from ...language import tr
from ...report import palette
from ...report.figures import Entry, add_legend
from ...report.style import Rules

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GROUND = "#ece5d8"


@dataclass(frozen=True, eq=False)
class TunnelProfile:
    at: Array
    ground: Array
    crown: Array
    diameter: float
    # The cover from which the tunnel is deep.
    deep_cover: float
    segments: Sequence[Row]
    portals: Sequence[Row]
    crossings: Sequence[Row]


def draw_tunnel(figure: Figure, profile: TunnelProfile, style: Rules) -> None:
    """The segments take the colours of the rules that they meet."""
    levels, loads = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    at, crown, invert = profile.at, profile.crown, profile.crown - profile.diameter
    base = np.nanmin([*invert, *profile.ground]) - 1.5 * profile.diameter
    levels.fill_between(at, base, profile.ground, color=_GROUND, linewidth=0)
    entries: list[Entry] = [
        (levels.plot(at, profile.ground, color=palette.INK, linewidth=1)[0], tr("Ground")),
        (
            levels.plot(at, crown + profile.deep_cover, ":", color=palette.INK, linewidth=0.8)[0],
            tr("Three diameters above the crown"),
        ),
    ]
    for rule in style.rules:
        inside = np.zeros(len(at), bool)
        for row in profile.segments:
            if all(condition.holds(row) for condition in rule.where):
                inside |= (at >= row["chainage_from"]) & (at <= row["chainage_to"])
        if inside.any():
            # Rules that are drawn wider than the tunnel on the map stand out round it here.
            rim = profile.diameter * max(rule.size - 1, 0) / 3
            band = levels.fill_between(
                at, invert - rim, crown + rim, inside, color=rule.colour, linewidth=0
            )
            entries.append((band, tr(rule.label)))
    entries += _marks(levels, profile)
    levels.set(ylabel=tr("Level, m"), xlim=(at[0], at[-1]), ylim=(base, None))
    _coefficients(loads, profile.segments)
    add_legend(figure, entries, loc="lower center", ncol=4)
    figure.set_layout_engine("constrained", rect=(0, 0.11, 1, 0.89))


def _marks(axes: Axes, profile: TunnelProfile) -> list[Entry]:
    entries: dict[str, object] = {}
    for row in profile.crossings:
        line = axes.axvline(row["chainage"], color=palette.RED, linewidth=0.8, linestyle="--")
        place = row["chainage"], 0.98
        axes.text(*place, f" {row['angle']:.0f}°", transform=axes.get_xaxis_transform(), va="top")
        entries[tr("Fault crossing, with its angle")] = line
    for row in profile.portals:
        level = np.interp(row["chainage"], profile.at, profile.crown)
        axes.annotate(
            row["portal_id"], (row["chainage"], level), (0, 6), textcoords="offset points"
        ).set_horizontalalignment("center")
        entries[tr("Portal")] = axes.plot(row["chainage"], level, "v", color=palette.INK)[0]
    return [(handle, label) for label, handle in entries.items()]


def _coefficients(axes: Axes, segments: Sequence[Row]) -> None:
    """The wave stress where any is known, and else the coefficient."""
    stressed = any(row.get("stress_p", 0) > 0 for row in segments)
    values = [row.get("stress_p" if stressed else "kc", np.nan) for row in segments]
    ends = [(row["chainage_from"], row["chainage_to"]) for row in segments]
    axes.fill_between(np.ravel(ends), np.repeat(values, 2), color=palette.GREY, linewidth=0)
    label = tr("P-wave stress, kPa") if stressed else "kc"
    axes.set(xlabel=tr("Chainage, m"), ylabel=label, ylim=(0, None))
