"""The upper part of a section's drawing: the ground and all that lies in it or on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..arrays import Array
from ..language import tr
from ..stability.findings import SectionRecord
from ..stability.flow_field import FlowField
from ..stability.material import RIGID_BEDROCK
from ..stability.section import Section
from . import section_shapes as shapes
from .figures import Entry, inches, shortened
from .lengths import drawing_unit
from .palette import INK
from .section_labels import bedding_label, load_label, slip_label, strength_label
from .section_works import LOAD_HEIGHT, draw_works

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WATER, _HEAD = "#0b74c9", "#364fc7"
SOIL_COLOURS = (
    *("#e9d8a6", "#b9cfa0", "#d9b08c", "#c3bfd6", "#f2c9b4", "#a9c7c0"),
    *("#cfc08a", "#dcc3cf", "#c4c4bc", "#f3e9c9", "#b5a08c", "#d3e0c4"),
)
_SLIPS = ("#c1121f", "#5b2a86", "#00695c", "#b45309", INK, "#c2188b")
_DASHES = ("-", "--", "-.", (0, (5, 1.5)), (0, (1.5, 1)), (0, (4, 1, 1, 1, 1, 1)))
_MINOR_SLIPS = "#7b8794"
_RIGID: dict[str, Any] = {"facecolor": "#e4e7eb", "edgecolor": "#7b8794", "hatch": "///", "lw": 0.5}
# Of trial surfaces, from the lowest factor up, and the ratios to it at which they change.
_TRIALS = ("#e8590c", "#f2b705", "#74b816", "#15aabf", "#748ffc")
_TRIAL_STEPS = (1.05, 1.15, 1.3, 1.6)
# Of a flow net.
_DROPS, _CHANNELS = 12, 5
# Inches.
_BOREHOLE_WIDTH, _BED_SPACING = 0.06, 0.13


def slip_colour(index: int) -> str:
    return _SLIPS[index] if index < len(_SLIPS) else _MINOR_SLIPS


def draw_ground(axes: Axes, record: SectionRecord, metres: float) -> list[Entry]:
    """On axes whose limits are set, with `metres` in an inch. Returns the legend's entries."""
    section = record.section
    entries = [*_slips(axes, record, metres), *_soils(axes, section), *_water(axes, section)]
    entries += [*_trials(axes, record), *_crack(axes, record), *draw_works(axes, record, metres)]
    entries += [*_boreholes(axes, record, metres), *_cell(axes, record)]
    axes.plot(section.x, section.ground, color=INK, linewidth=1.1, zorder=3)
    _captions(axes, record, metres)
    return [*entries, *_bedding(axes, section, metres)]


def _soil_colour(section: Section, index: int) -> str:
    rigid = section.materials[index] == RIGID_BEDROCK
    rows = list(dict.fromkeys(material.row_name for material in section.materials))
    row = rows.index(section.materials[index].row_name)
    return _RIGID["facecolor"] if rigid else SOIL_COLOURS[row % len(SOIL_COLOURS)]


def _soils(axes: Axes, section: Section) -> list[Entry]:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    # They reach well below the frame, for a viewer that pans.
    deep = min(bottom, section.ground.min()) - np.ptp(section.x)
    bodies = list(shapes.bodies(section, deep))
    rigid = [line for i, line in bodies if section.materials[i] == RIGID_BEDROCK]
    soils = [(i, line) for i, line in bodies if section.materials[i] != RIGID_BEDROCK]
    colours = [_soil_colour(section, i) for i, _ in soils]
    outlines = [line for _, line in soils]
    axes.add_collection(
        PolyCollection(outlines, facecolors=colours, edgecolors="#7d7461", linewidths=0.4)
    )
    frame = shapely.box(left, bottom, right, top)
    seen: dict[str, list[int]] = {}
    for i, line in soils:
        if frame.intersects(shapely.Polygon(line)):
            seen.setdefault(section.materials[i].row_name, []).append(i)
    entries: list[Entry] = [
        (
            Patch(facecolor=_soil_colour(section, found[0]), edgecolor="#7d7461", linewidth=0.4),
            f"{shortened(name, 36)}\n{strength_label(*(section.materials[i] for i in found))}",
        )
        for name, found in seen.items()
    ]
    for line in rigid:
        axes.fill(*line.T, **_RIGID)
    if any(frame.intersects(shapely.Polygon(line)) for line in rigid):
        # Its strength is a device that keeps slides out, and is not shown as if it were measured.
        entries.append((Patch(**_RIGID), tr("Rigid bedrock")))
    if section.base_z is not None and section.base_z > bottom:
        x, z = section.x[[0, -1, -1, 0]], [section.base_z] * 2 + [deep] * 2
        entries.append((axes.fill(x, z, **_RIGID)[0], tr("Rigid base")))
    return entries


def _cell(axes: Axes, record: SectionRecord) -> list[Entry]:
    """A span of one step is a cell of a map, and only masses that contain it were searched."""
    span, step = record.limits.span, record.limits.step
    if span is None or step is None or span[1] - span[0] > 1.5 * step:
        return []
    x = np.array([sum(span) / 2])
    look: dict[str, Any] = {"linestyle": "", "ms": 9, "zorder": 7, "clip_on": True}
    (mark,) = axes.plot(x, record.section.ground_at(x), marker=7, color=INK, **look)
    return [(mark, tr("The cell"))]


def _water(axes: Axes, section: Section) -> list[Entry]:
    entries: list[Entry] = []

    def level(z: Array, label: str, dashes: tuple[float, ...], colour: str = WATER) -> None:
        (line,) = axes.plot(section.x, z, color=colour, lw=1.1, dashes=dashes, zorder=3.5)
        entries.append((line, label))

    water, after = section.water, section.drawdown
    if water is not None:
        first = tr("Phreatic line") if water.flow else tr("Piezometric line")
        level(water.line, tr("Water before the drawdown") if after else first, (5, 2))
        if after is not None:
            level(after.line, tr("Water after the drawdown"), (1.5, 1.2))
        ponds = [axes.fill(*p.T, fc="#bfe0f7", ec=WATER, lw=0.6) for p in shapes.ponds(section)]
        entries += [(pond[0], tr("Ponded water")) for pond in ponds[:1]]
        entries += _flow_net(axes, section, water.flow) if water.flow else []
    for name, head in shapes.own_lines(section).items():
        level(head, tr("Head in {material}", material=shortened(name, 24)), (6, 1.5, 1, 1.5), _HEAD)
    return entries


def _flow_net(axes: Axes, section: Section, flow: FlowField) -> list[Entry]:
    """In the saturated ground."""
    from matplotlib.lines import Line2D

    level = flow.z[:, None]
    outside = (level > section.ground_at(flow.x)) | (flow.head < level)
    if outside.all() or np.ptp(flow.head[~outside]) < 0.01:
        return []
    drop = float(f"{np.ptp(flow.head[~outside]) / _DROPS:.1g}")
    heads = (
        np.arange(flow.head[~outside].min() // drop + 1, flow.head[~outside].max() / drop) * drop
    )
    channels = np.linspace(flow.stream.min(), flow.stream.max(), _CHANNELS + 1)[1:-1]
    discharge = f"{np.ptp(flow.stream):.2g}"
    entries: list[Entry] = []
    for values, levels, dashes, label in (
        (flow.head, heads, ":", tr("Equal heads, every {drop:g} m", drop=drop)),
        (flow.stream, channels, "-", tr("Flow lines, {discharge} m³/s per m", discharge=discharge)),
    ):
        shown = np.ma.array(values, mask=outside)
        axes.contour(
            flow.x,
            flow.z,
            shown,
            levels,
            colors=WATER,
            linewidths=0.5,
            linestyles=dashes,
            zorder=2.5,
        )
        entries.append((Line2D([], [], color=WATER, lw=0.5, ls=dashes), label))
    return entries


def _slips(axes: Axes, record: SectionRecord, metres: float) -> list[Entry]:
    from matplotlib.collections import LineCollection

    entries: list[Entry] = []
    for i, slip in enumerate(record.slips):
        edges = shapes.slice_edges(record.section, slip)
        outline = np.vstack([edges[0, 1], edges[:, 0], edges[-1, 1]])
        (line,) = axes.plot(*outline.T, color=slip_colour(i), linewidth=0.6, zorder=4)
        if i < len(_SLIPS):
            line.set(linestyle=_DASHES[i], linewidth=1.2)
            entries.append((line, slip_label(i + 1, slip)))
        elif i == len(_SLIPS):
            entries.append((line, tr("Other slip surfaces")))
        if i == 0:
            line.set(linewidth=1.8, zorder=3.9)
            # Slices too narrow to tell apart fade to a tint.
            alpha = min(0.55, 20 * float(np.diff(slip.x).mean()) / metres)
            axes.add_collection(LineCollection(list(edges), colors=_SLIPS[0], lw=0.3, alpha=alpha))
    return entries


def _trials(axes: Axes, record: SectionRecord) -> list[Entry]:
    from matplotlib.collections import LineCollection

    if not record.trials:
        return []
    factors = np.array([slip.fos for slip in record.trials])
    limits = np.unique(np.ceil(100 * factors.min() * np.array(_TRIAL_STEPS)) / 100)
    labels = [f"F ≤ {limit:.2f}" for limit in limits] + [f"F > {limits[-1]:.2f}"]
    classes, entries = np.searchsorted(limits, factors), list[Entry]()
    for rank in np.unique(classes).tolist():
        lines = [slip.points for slip, each in zip(record.trials, classes) if each == rank]
        drawn = LineCollection(lines, colors=_TRIALS[rank], lw=0.45, zorder=2.9 - rank / 10)
        axes.add_collection(drawn)
        entries.append((drawn, tr("Trial surfaces, {range}", range=labels[rank])))
    return entries


def _crack(axes: Axes, record: SectionRecord) -> list[Entry]:
    crack = record.section.crack
    if crack is None or crack.depth <= 0 or not record.slips:
        return []
    entries: list[Entry] = []
    for (x, foot), (_, top) in shapes.end_faces(record.section, record.slips[0]):
        look: dict[str, Any] = {"solid_capstyle": "butt", "zorder": 5}
        (line,) = axes.plot([x, x], [foot, top], color=INK, linewidth=2.6, **look)
        entries = [(line, tr("Tension crack, {depth}", depth=drawing_unit().text(crack.depth)))]
        if crack.water_depth > 0 and not crack.is_dry(x):
            level, depth = (
                min(foot + crack.water_depth, top),
                drawing_unit().text(crack.water_depth),
            )
            (line,) = axes.plot([x, x], [foot, level], color=WATER, linewidth=2.6, **look)
            entries.append((line, tr("Water in the crack, {depth}", depth=depth)))
    return entries


def _boreholes(axes: Axes, record: SectionRecord, metres: float) -> list[Entry]:
    from matplotlib.lines import Line2D

    colours = {
        m.name: _soil_colour(record.section, i) for i, m in enumerate(record.section.materials)
    }
    for log in record.boreholes:
        for top, bottom, name in log.intervals:
            core = shapes.core(log.x, top, bottom, _BOREHOLE_WIDTH * metres)
            axes.fill(*core.T, fc=colours.get(name, "white"), ec=INK, lw=0.6, zorder=6)
    marker = [(-1, -2), (1, -2), (1, 2), (-1, 2), (-1, -2)]
    symbol = Line2D([], [], linestyle="", marker=marker, ms=8, mfc="white", mec=INK, mew=0.6)
    return [(symbol, tr("Borehole (distance from the line)"))] if record.boreholes else []


def _captions(axes: Axes, record: SectionRecord, metres: float) -> None:
    section = record.section
    captions = []
    for load, band in shapes.load_bands(section, LOAD_HEIGHT * metres):
        x = (band[:, 0].min() + band[:, 0].max()) / 2
        z = float(section.ground_at(x)) + LOAD_HEIGHT * metres
        captions.append((x, z, load_label(load)))
    for line_load, arrow in shapes.load_arrows(section, 1.5 * LOAD_HEIGHT * metres):
        captions.append((line_load.x, arrow[1, 1], load_label(line_load)))
    for log in record.boreholes:
        name, offset = shortened(log.name, 16), drawing_unit().text(round(abs(log.offset)), 2)
        text = f"{name} ({offset})"
        captions.append((log.x, shapes.collar(section, log), text))
    _place(axes, section, captions, metres)


def _place(
    axes: Axes, section: Section, captions: Sequence[tuple[float, float, str]], metres: float
) -> None:
    """Write each text above its point, clear of the ground and the others, if there is room."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    taken: list[shapely.Polygon] = []
    for x, z, text in captions:
        if not (left <= x <= right and z > bottom):
            continue
        label = axes.text(x, z, text, size=7, color=INK, ha="center", va="bottom", zorder=7)
        label.set(parse_math=False, bbox={"fc": "white", "lw": 0, "alpha": 0.75, "pad": 0.5})
        width, height = (np.array(inches(label)) + 0.03) * metres
        middle = min(max(x, left + width / 2), right - width / 2)
        sides = middle - width / 2, middle + width / 2
        clear = max(z, shapes.stretch(section, section.ground, *sides)[:, 1].max())
        for foot in np.arange(clear + 0.03 * metres, top - height, height / 3):
            room = shapely.box(sides[0], foot, sides[1], foot + height)
            if not shapely.intersects(room, taken).any():
                label.set(position=(middle, foot), clip_on=True)
                axes.plot([x, x], [z, foot], color=INK, linewidth=0.4)
                taken.append(room)
                break
        else:
            label.remove()


def _bedding(axes: Axes, section: Section, metres: float) -> list[Entry]:
    """The lines show the dip. Their spacing is the drawing's, not the rock's."""
    from matplotlib.collections import LineCollection

    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    entries: dict[str, Entry] = {}
    for bedding in section.bedding:
        beds = shapes.beds(section, bedding, (left, bottom, right, top), _BED_SPACING * metres)
        if beds:
            lines = LineCollection(beds, colors="#52606d", linewidths=0.4, zorder=1.5)
            axes.add_collection(lines)
            entries[bedding_label(bedding)] = (lines, bedding_label(bedding))
    return list(entries.values())
