"""What is built on a section or in it, as its drawing shows it: loads, piles and reinforcement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..language import tr
from ..stability.findings import SectionRecord
from ..stability.section import Section
from . import section_shapes as shapes
from .figures import Entry
from .lengths import drawing_unit
from .numbers import number_text
from .palette import INK
from .section_labels import partial_factors_label, support_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Inches.
LOAD_HEIGHT, _LEAST_GAP = 0.14, 0.095
_CARRYING, _IDLE = "#00695c", "#7b8794"


def draw_works(axes: Axes, record: SectionRecord, metres: float) -> list[Entry]:
    """With `metres` in an inch. Returns the legend's entries."""
    from matplotlib.patches import Patch

    section = record.section
    entries = [*_loads(axes, section, metres), *_supports(axes, section)]
    entries += _reinforcement(axes, record, metres)
    if section.partial_factors:
        entries.append((Patch(visible=False), partial_factors_label(section.partial_factors)))
    return entries


def _loads(axes: Axes, section: Section, metres: float) -> list[Entry]:
    bands = [
        axes.fill(*band.T, fc="white", ec=INK, hatch="|||", lw=0.6, zorder=2.5)
        for _, band in shapes.load_bands(section, LOAD_HEIGHT * metres)
    ]
    arrows = [
        axes.plot(*arrow.T, color=INK, lw=1.2, marker=7, markevery=[0], ms=6, zorder=5)
        for _, arrow in shapes.load_arrows(section, 1.5 * LOAD_HEIGHT * metres)
    ]
    return [
        *((band[0], tr("Surcharge")) for band in bands[:1]),
        *((arrow[0], tr("Line load")) for arrow in arrows[:1]),
    ]


def _supports(axes: Axes, section: Section) -> list[Entry]:
    entries: list[Entry] = []
    for support, ends in shapes.support_rows(section):
        (line,) = axes.plot(
            *ends.T, color=INK, lw=1.2 if support.inclination > 0 else 2.6, zorder=5
        )
        line.set(marker="s", markersize=3.5, markevery=[0], solid_capstyle="butt")
        place = tr("at {x}", x=drawing_unit().text(support.x))
        entries.append((line, f"{support_label(support)}\n{place}"))
    return entries


def _reinforcement(axes: Axes, record: SectionRecord, metres: float) -> list[Entry]:
    """Each element with its force on the first surface, where there is room to write it."""
    elements = record.section.reinforcement
    if not elements:
        return []
    forces = record.slips[0].element_forces(record.section) if record.slips else []
    lines, written = {}, list[tuple[float, float]]()
    for element, force in zip(elements, forces or [0.0] * len(elements)):
        head, tip = np.array([element.head, element.tip])
        colour = _CARRYING if force > 0 else _IDLE
        (lines[force > 0],) = axes.plot(*np.transpose([head, tip]), color=colour, lw=1, zorder=5)
        if element.free_share:
            bonded = [head + element.free_share * (tip - head), tip]
            axes.plot(*np.transpose(bonded), color=colour, lw=2.4, solid_capstyle="butt", zorder=5)
        gap = np.array([3 * _LEAST_GAP, _LEAST_GAP]) * metres
        if force > 0 and not any((np.abs(head - other) < gap).all() for other in written):
            written.append(element.head)
            outward = np.sign(head[0] - tip[0]) or 1
            axes.text(
                head[0] + 0.04 * metres * outward,
                head[1],
                number_text(force, 3),
                size=6.5,
                color=_CARRYING,
                ha="left" if outward > 0 else "right",
                va="center",
                clip_on=True,
                zorder=7,
                bbox={"fc": "white", "lw": 0, "alpha": 0.75, "pad": 0.3},
            )
    labels = {
        True: tr(
            "Reinforcement, with its force on surface 1: {force} kN/m in all",
            force=number_text(sum(forces), 3),
        ),
        False: tr("Reinforcement that does not hold surface 1") if forces else tr("Reinforcement"),
    }
    return [(lines[carries], label) for carries, label in labels.items() if carries in lines]
