"""A section to true scale with its results beneath: one drawing for report, export and viewer."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..language import tr
from ..stability.findings import SectionRecord
from .figures import Entry, add_legend, inches, prepare, shortened
from .lengths import drawing_unit, tick_in_unit
from .numbers import number_text
from .palette import INK
from .section_ground import draw_ground, slip_colour
from .section_shapes import Span, section_bounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Inches.
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 9.0, 0.66, 0.17, 0.27, 0.42
_LEGEND_WIDTH, _STRIP_GAP = 2.3, 0.22
_LEGEND_FONTS = (7.5, 7.0, 6.5, 6.0)
# A plot beneath the section. It fills its axes, and returns its entries for the legend.
Strip = Callable[["Axes"], list[Entry]]


def section_size(record: SectionRecord, span: Span | None = None) -> tuple[float, float]:
    """The figure that suits it on a page, inches."""
    left, bottom, right, top = section_bounds(record, span)
    width = _WIDTH - _LEFT - _RIGHT - _LEGEND_WIDTH
    ground = min(max(width * (top - bottom) / (right - left) + _headroom(record), 1.6), 4.0)
    height = _TOP + ground + len(_strips(record)) * (0.55 + _STRIP_GAP) + _BOTTOM
    section = record.section
    entries = (
        len({section.materials[i].row_name for i in {*section.fills.flat}})
        + len(record.slips[:7])
        + len({s.x for s in section.supports})
        + 2 * bool(section.reinforcement)
        + 2 * bool(section.partial_factors)
        + 3 * bool(record.trials)
        + bool(section.water and (section.water.flow or section.drawdown))
    )
    return _WIDTH, max(height, min(1.2 + 0.3 * (entries + bool(section.bedding)), 9.0))


def draw_section(
    figure: Figure, record: SectionRecord, span: Span | None = None
) -> dict[str, Axes]:
    """Replace what is on the figure, laid out for its present size: call again when that changes.

    `span` is the stretch of x to show, if not all that matters. Returns axes that share their x:
    `section`, and where there is something to show, `fos`, `thrust` and `creep_mm_yr`.
    """
    prepare(figure)
    beneath = _strips(record)
    axes = _stacked(figure, ["section", *beneath])
    ground = axes["section"]
    metres = _frame(ground, record, span)
    entries = draw_ground(ground, record, metres)
    for name, draw in beneath.items():
        entries += draw(axes[name])
    name = shortened(record.name, int(11 * inches(ground)[0]))
    ground.set_title(name, loc="left", pad=4, size=9, weight="bold", color=INK, parse_math=False)
    unit = drawing_unit().symbol
    tick_in_unit(ground.xaxis)
    tick_in_unit(ground.yaxis)
    ground.set_ylabel(tr("Elevation, {unit}", unit=unit), size=8, color=INK)
    [*axes.values()][-1].set_xlabel(
        tr("Distance, {unit}", unit=unit), size=8, color=INK, labelpad=2
    )
    _legend(figure, entries)
    return axes


def _headroom(record: SectionRecord) -> float:
    """Inches above the highest ground, for what stands on it."""
    section = record.section
    return (
        0.12
        + 0.25 * bool(section.loads)
        + 0.3 * bool(section.line_loads)
        + 0.2 * bool(record.boreholes)
    )


def _stacked(figure: Figure, names: Sequence[str]) -> dict[str, Axes]:
    from matplotlib.ticker import MaxNLocator

    width, height = figure.get_size_inches()
    across = max(1 - (_LEFT + _RIGHT + _LEGEND_WIDTH) / width, 0.2)
    strip = min(max(0.1 * height, 0.25), 0.6)
    first = max(height - _TOP - _BOTTOM - (len(names) - 1) * (strip + _STRIP_GAP), 0.5)
    stack: dict[str, Axes] = {}
    top = height - _TOP
    for name in names:
        tall = strip if stack else first
        place = (_LEFT / width, (top - tall) / height, across, tall / height)
        axes = stack[name] = figure.add_axes(place, sharex=stack.get(names[0]), autoscale_on=False)
        axes.tick_params(labelsize=7.5, length=2.5, pad=2, colors="#52606d")
        axes.tick_params(labelbottom=name == names[-1])
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.yaxis.set_major_locator(MaxNLocator(max(int(tall / 0.4), 2), steps=[1, 2, 5, 10]))
        for spine in axes.spines.values():
            spine.set(color="#9aa5b1", linewidth=0.6)
        top -= tall + _STRIP_GAP
    axes.xaxis.set_major_locator(
        MaxNLocator(max(int(across * width / 0.65), 2), steps=[1, 2, 5, 10])
    )
    return stack


def _frame(axes: Axes, record: SectionRecord, span: Span | None) -> float:
    """Set limits that hold the section at true scale. Returns the metres in an inch."""
    left, bottom, right, top = section_bounds(record, span)
    width, height = inches(axes)
    headroom = min(_headroom(record), height / 3)
    metres = max((right - left) / width, (top - bottom) / (height - headroom))
    x, z = (left + right) / 2, (bottom + top + headroom * metres) / 2
    axes.set_xlim(x - width * metres / 2, x + width * metres / 2)
    axes.set_ylim(z - height * metres / 2, z + height * metres / 2)
    axes.set_aspect("equal", adjustable="datalim")
    return metres


def _legend(figure: Figure, entries: Sequence[Entry]) -> None:
    """Down the right side. If it does not fit, its type shrinks, and then its last entries go."""
    from matplotlib.patches import Patch

    width, height = figure.get_size_inches()
    fonts, kept = list(_LEGEND_FONTS), len(entries)
    while True:
        letters = int(265 / fonts[0])
        shown = [(handle, _wrapped(label, letters)) for handle, label in entries[:kept]]
        if kept < len(entries):
            shown.append((Patch(visible=False), tr("and {count} more", count=len(entries) - kept)))
        legend = add_legend(
            figure,
            shown,
            loc="upper left",
            bbox_to_anchor=(1 - (_LEGEND_WIDTH - 0.03) / width, 1 - 0.1 / height),
            borderpad=0,
            borderaxespad=0,
            fontsize=fonts[0],
            handletextpad=0.6,
            labelspacing=0.55,
        )
        wide, tall = inches(legend)
        too_tall = tall > height - 0.14
        if len(fonts) > 1 and (too_tall or wide > _LEGEND_WIDTH - 0.05):
            fonts.pop(0)
        elif too_tall and kept > 1:
            kept = min(kept - 1, math.ceil(kept * height / tall))
        else:
            return
        legend.remove()


def _wrapped(label: str, letters: int) -> str:
    return "\n".join(textwrap.fill(line, letters) for line in label.split("\n"))


def _strips(record: SectionRecord) -> dict[str, Strip]:
    """The plots beneath the section that have something to show, from the top down."""
    found: dict[str, Strip] = {}
    if np.isfinite(record.profiles.get("fos", np.nan)).any():
        found["fos"] = partial(_factors, record)
    if thrusts := _thrusts(record):
        found["thrust"] = partial(_thrust, record, thrusts)
    if np.nan_to_num(record.profiles.get("creep_mm_yr", 0.0)).any():
        found["creep_mm_yr"] = partial(_creep, record)
    return found


def _thrusts(record: SectionRecord) -> dict[int, Array]:
    """Of the governing surface and of the landslides, by their place among the slips."""
    thrusts = {
        i: slip.thrust(record.section, record.required_fos)
        for i, slip in enumerate(record.slips)
        if i == 0 or slip.of_landslide
    }
    return {i: thrust for i, thrust in thrusts.items() if np.nan_to_num(thrust).any()}


def _factors(record: SectionRecord, axes: Axes) -> list[Entry]:
    x, fos, required = record.stations, record.profiles["fos"], record.required_fos
    seismic = record.profiles.get("fos_seismic", np.full(len(x), np.nan))
    top = math.ceil(max(2.5, 1.5 * required, 1.3 * np.nanmin(fos)))
    axes.plot(x, np.minimum(fos, top), color=INK, linewidth=1.2, drawstyle="steps-mid", zorder=3)
    axes.axhline(1, color=slip_colour(0), linewidth=0.6)
    line = axes.axhline(required, color="#b45309", linewidth=0.8, linestyle=":")
    entries: list[Entry] = [(line, tr("Required factor, {fos}", fos=number_text(required)))]
    if np.isfinite(seismic).any():
        (line,) = axes.plot(
            x, np.minimum(seismic, top), "--", color="#7b8794", lw=1, ds="steps-mid"
        )
        entries.append((line, tr("Seismic factor of safety")))
    if np.isnan(fos).any():
        gaps = axes.fill_between(x, 0, top, where=np.isnan(fos), color="#e4e7eb", linewidth=0)
        entries.append((gaps, tr("No factor calculated")))
    ticks = [1, top] if top <= 4 else [0, top]
    axes.set_yticks(ticks, [str(ticks[0]), f"≥{top}" if np.nanmax(fos) > top else str(top)])
    axes.set_ylim(0, 1.08 * top)
    factored = record.section.partial_factors
    _title(axes, tr("Overdesign factor") if factored else tr("Factor of safety"))
    return entries


def _thrust(record: SectionRecord, thrusts: dict[int, Array], axes: Axes) -> list[Entry]:
    for i, thrust in thrusts.items():
        _area(axes, record.slips[i].x, thrust, slip_colour(i))
    _from_zero(axes, max(np.nanmax(thrust) for thrust in thrusts.values()))
    required = number_text(record.required_fos)
    _title(axes, tr("Thrust by Maslov-Berer for a factor of {fos}, kN/m", fos=required))
    return []


def _creep(record: SectionRecord, axes: Axes) -> list[Entry]:
    x, creep = record.stations, record.profiles["creep_mm_yr"]
    _area(axes, x, creep, "#5b2a86")
    _from_zero(axes, creep[np.isfinite(creep)].max(initial=1e-9))
    _title(axes, tr("Surface creep, mm/yr"))
    # An overstressed landslide has no velocity, and must not look as if it stood still.
    unknown = np.zeros(len(x), bool)
    for slip in record.slips:
        if slip.of_landslide:
            unknown |= np.isnan(creep) & (x > slip.x[0]) & (x < slip.x[-1])
    if unknown.sum() <= 2:
        return []
    gaps = axes.fill_between(x, *axes.get_ylim(), where=unknown, fc="none", ec="#9aa5b1", lw=0)
    gaps.set_hatch("////")
    return [(gaps, tr("Creep not calculated: it may be faster"))]


def _area(axes: Axes, x: Array, values: Array, colour: str) -> None:
    axes.fill_between(x, values, color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, values, color=colour, linewidth=1)


def _from_zero(axes: Axes, peak: float) -> None:
    """The upper tick is the greatest value, which is the one that an engineer looks for."""
    axes.set_yticks([0, peak], ["0", number_text(peak, 3)])
    axes.set_ylim(0, 1.12 * peak)


def _title(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=7.5, pad=2.5, color=INK)
