"""A section in the report: its drawing, its factors by method and its slice table."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from ..geodata.layer import Column, Row
from ..language import tr
from ..stability.findings import SLICE_COLUMNS, SectionRecord, slice_rows
from ..stability.methods import METHODS
from .blocks import Block, Drawing, Facts, Listing
from .section_drawing import draw_section, section_size
from .section_labels import basis_title, method_title
from .section_shapes import Span, section_bounds

_FACTOR_COLUMNS = (
    Column("surface", "integer", "Surface"),
    Column("basis", "text", "Basis"),
    Column("x_left", "real", "From", "m"),
    Column("x_right", "real", "To", "m"),
    Column("depth", "real", "Depth", "m"),
    Column("kh", "real", "kh"),
    Column("method", "text", "Method"),
    Column("fos", "real", "Factor of safety"),
)
_ELEMENT_COLUMNS = (
    Column("x", "real", "Head at", "m"),
    Column("z", "real", "Level of the head", "m"),
    Column("length", "real", "Length", "m"),
    Column("mode", "text", "Mode"),
    Column("capacity", "real", "Tensile capacity", "kN/m"),
    Column("force", "real", "Force", "kN/m"),
)
# A surface shorter than this share of the drawing is drawn again, close up.
_SMALL = 0.2


def section_blocks(record: SectionRecord) -> list[Block]:
    blocks: list[Block] = [_drawing(record, None, tr("The section to true scale."))]
    if not record.slips:
        return blocks
    governing = record.slips[0]
    left, _, right, _ = section_bounds(record)
    start, end = governing.x[[0, -1]]
    if end - start < _SMALL * (right - left):
        span = start - 0.6 * (end - start), end + 0.6 * (end - start)
        blocks.append(_drawing(record, span, tr("Surface 1, close up.")))
    seismic = any(slip.kh for slip in record.slips)
    columns = [column for column in _FACTOR_COLUMNS if seismic or column.name != "kh"]
    slices = slice_rows(record.section, governing, record.required_fos)
    return [
        *blocks,
        Listing(columns, _factor_rows(record), tr("Factors of safety by surface and method")),
        *_reinforcement(record),
        Listing(SLICE_COLUMNS, slices, tr("Slices of surface 1")),
    ]


def methods_block(names: Iterable[str]) -> Facts:
    """The named methods, each once, with their publications."""
    wanted = set(names)
    return Facts([(tr(m.title), m.publication) for m in METHODS.values() if m.name in wanted])


def _drawing(record: SectionRecord, span: Span | None, caption: str) -> Drawing:
    draw = partial(draw_section, record=record, span=span)
    return Drawing(draw, caption, section_size(record, span))


def _reinforcement(record: SectionRecord) -> list[Block]:
    elements = record.section.reinforcement
    if not elements:
        return []
    modes = {"active": tr("active"), "passive": tr("passive: the force is divided by F")}
    rows: list[Row] = [
        {
            "x": element.head[0],
            "z": element.head[1],
            "length": element.length,
            "mode": modes[element.mode],
            "capacity": element.tensile / element.spacing,
            "force": force,
        }
        for element, force in zip(elements, record.slips[0].element_forces(record.section))
    ]
    return [Listing(_ELEMENT_COLUMNS, rows, tr("Reinforcement on surface 1"))]


def _factor_rows(record: SectionRecord) -> list[Row]:
    return [
        {
            "surface": number,
            "basis": basis_title(slip.basis),
            "x_left": slip.x[0],
            "x_right": slip.x[-1],
            "depth": slip.depth(record.section),
            "kh": slip.kh,
            "method": method_title(method),
            "fos": fos,
        }
        for number, slip in enumerate(record.slips, 1)
        for method, fos in {slip.method: slip.fos, **slip.others}.items()
    ]
