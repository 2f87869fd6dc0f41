"""A section as a picture, as a CAD drawing, and as its slice table."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Array
from ..geodata.layer import Layer
from ..language import tr
from ..stability.findings import SLICE_COLUMNS, SectionRecord, slice_rows
from ..stability.section import LineLoad, Load
from ..tables.writing import csv_bytes
from . import section_shapes as shapes
from .dxf import CadLayer, Caption, dxf_bytes
from .figures import PictureFormat, picture
from .numbers import number_text
from .section_drawing import draw_section, section_size
from .section_labels import bedding_label, load_label, slip_label, strength_label, support_label

# AutoCAD's colour numbers.
_RED, _GREEN, _CYAN, _BLUE, _MAGENTA, _PLAIN, _GREY = 1, 3, 4, 5, 6, 7, 8
_SOILS = (42, 72, 32, 182, 22, 112, 52, 222)


def section_picture(record: SectionRecord, form: PictureFormat) -> bytes:
    """A PNG, SVG or PDF file."""
    return picture(partial(draw_section, record=record), section_size(record), form)


def slices_csv(record: SectionRecord) -> bytes:
    """The slices of the governing surface; only the header if there is none."""
    slips = record.slips
    rows = slice_rows(record.section, slips[0], record.required_fos) if slips else []
    return csv_bytes(Layer("slices", SLICE_COLUMNS, rows))


def section_dxf(record: SectionRecord) -> bytes:
    """The whole section in metres: x is the distance along it, and y the elevation."""
    section, water = record.section, record.section.water
    left, bottom, right, top = shapes.section_bounds(record, (section.x[0], section.x[-1]))
    letter = (right - left) / 120
    floor = bottom if section.base_z is None else section.base_z
    bodies = list(shapes.bodies(section, floor))
    used = sorted({index for index, _ in bodies})
    notes = [record.name, *(slip_label(i, slip) for i, slip in enumerate(record.slips, 1))]
    notes += [
        f"{i + 1}. {section.materials[i].name}: "
        + strength_label(section.materials[i], separator=", ")
        for i in used
    ]
    notes += dict.fromkeys(map(bedding_label, section.bedding))
    layers = [
        CadLayer(
            f"MATERIAL_{i + 1}_{section.materials[i].name}",
            _SOILS[i % len(_SOILS)],
            outlines=[outline for index, outline in bodies if index == i],
        )
        for i in used
    ]
    layers.append(CadLayer("GROUND", _PLAIN, [np.column_stack([section.x, section.ground])]))
    if section.base_z is not None:
        layers.append(CadLayer("RIGID_BASE", _GREY, [np.array([[left, floor], [right, floor]])]))
    if water is not None:
        layers.append(
            CadLayer("PIEZOMETRIC_LINE", _BLUE, [np.column_stack([section.x, water.line])])
        )
        layers.append(CadLayer("PONDED_WATER", _CYAN, outlines=list(shapes.ponds(section))))
    others = {f"HEAD_{name}": line for name, line in shapes.own_lines(section).items()}
    others |= {"WATER_AFTER_DRAWDOWN": section.drawdown.line} if section.drawdown else {}
    layers += [CadLayer(n, _BLUE, [np.column_stack([section.x, z])]) for n, z in others.items()]
    captions = [Caption(n, left, floor - 2 * i * letter, letter) for i, n in enumerate(notes, 2)]
    layers += [*_slips(record), _loads(record, letter), _boreholes(record, letter)]
    frame = left, floor, right, top
    beds = [
        line
        for bedding in section.bedding
        for line in shapes.beds(section, bedding, frame, 3 * letter)
    ]
    layers += [CadLayer("BEDDING", _GREY, beds), _supports(record, letter)]
    layers.append(_reinforcement(record, letter))
    return dxf_bytes([*layers, CadLayer("NOTES", _PLAIN, captions=captions)])


def _slips(record: SectionRecord) -> list[CadLayer]:
    if not record.slips:
        return []
    section, (first, *others) = record.section, record.slips
    faces = [face for slip in record.slips for face in shapes.end_faces(section, slip)]
    return [
        CadLayer("SLICES", _GREY, list(shapes.slice_edges(section, first)[1:-1])),
        CadLayer("SLIP_OTHER", _MAGENTA, [slip.points for slip in others]),
        CadLayer("SLIP_CRITICAL", _RED, [first.points]),
        CadLayer("CRACKS", _RED, faces),
    ]


def _loads(record: SectionRecord, letter: float) -> CadLayer:
    bands = list(shapes.load_bands(record.section, 1.5 * letter))
    arrows = list(shapes.load_arrows(record.section, 3 * letter))
    loads: list[tuple[Load | LineLoad, Array]] = [*bands, *arrows]
    captions = [
        Caption(load_label(load), shape[0, 0], shape[:, 1].max() + letter / 2, letter)
        for load, shape in loads
    ]
    lines, outlines = [arrow for _, arrow in arrows], [band for _, band in bands]
    return CadLayer("LOADS", _PLAIN, lines, outlines=outlines, captions=captions)


def _reinforcement(record: SectionRecord, letter: float) -> CadLayer:
    elements = record.section.reinforcement
    forces = record.slips[0].element_forces(record.section) if record.slips and elements else []
    captions = [
        Caption(tr("{force} kN/m", force=number_text(force, 3)), *element.tip, letter / 2)
        for element, force in zip(elements, forces)
    ]
    lines = [np.array([element.head, element.tip]) for element in elements]
    return CadLayer("REINFORCEMENT", _GREEN, lines, captions=captions)


def _supports(record: SectionRecord, letter: float) -> CadLayer:
    rows = list(shapes.support_rows(record.section))
    captions = [
        Caption(support_label(row), row.x, line[0, 1] + letter / 2, letter) for row, line in rows
    ]
    return CadLayer("SUPPORTS", _PLAIN, [line for _, line in rows], captions=captions)


def _boreholes(record: SectionRecord, letter: float) -> CadLayer:
    outlines, captions = [], []
    for log in record.boreholes:
        for top, bottom, name in log.intervals:
            outlines.append(shapes.core(log.x, top, bottom, 0.6 * letter))
            captions.append(Caption(name, log.x + letter / 2, (top + bottom) / 2, letter / 2))
        collar = shapes.collar(record.section, log)
        captions.append(Caption(log.name, log.x, collar + letter / 2, letter))
    return CadLayer("BOREHOLES", _PLAIN, outlines=outlines, captions=captions)
