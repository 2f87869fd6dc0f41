"""The tables and the report of a back-analysis."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...geodata.layer import Column, Layer, Row
from ...language import tr
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Listing, Map, Text
from ...report.style import Rule, Rules
from ...site.properties.material_fields import MATERIAL_FIELDS
from ...stability.material import Material
from ...tables.reading import read_table
from ...tables.spelling import cell_text
from ...toolkit import columns as zoning
from ...toolkit.chapters import section_chapters
from ...toolkit.declaration import LayerOutput
from ...toolkit.result import Features
from ...toolkit.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FITTED = ("cohesion", "friction", "viscosity")
# With these a cohesion is a specimen's, and a fitted one is not.
_JOINTING = ("block_size", "weakening", "cohesion_joint")
_DRAWINGS = 3
_COLOURS = (palette.BLUE, palette.RED, palette.GREEN, palette.ORANGE, palette.PURPLE, palette.SKY)

_SLIDE_ID = Column("slide_id", "integer", "Landslide")
_MATERIAL_COLUMNS = tuple(
    Column(field.name, "real" if field.quantity.numeric else "text") for field in MATERIAL_FIELDS
)
_CURVE_COLUMNS = (
    _SLIDE_ID,
    Column("friction", "real", "Friction angle", "°"),
    Column("cohesion", "real", "Cohesion", "kPa"),
)
_LANDSLIDE_COLUMNS = (
    _SLIDE_ID,
    Column("fitted_material", "text", "Material fitted"),
    Column("fos_before", "real", "Factor before"),
    Column("cohesion_back", "real", "Cohesion", "kPa"),
    Column("friction_back", "real", "Friction angle", "°"),
    Column("viscosity_back", "real", "Viscosity", "Pa·s"),
    Column("fos_own", "real", "Factor on its own surface"),
    zoning.FOS,
    Column("creep_mm_yr", "real", "Creep", "mm/yr"),
    zoning.SECTION_ID,
    zoning.STATUS,
    zoning.FLAGS,
)
ALL = (
    LayerOutput(
        "materials",
        "Back-analysed materials",
        "Your table with the fitted values in it, in kN/m³, kPa, degrees and Pa·s.",
        None,
        _MATERIAL_COLUMNS,
        as_csv=True,
    ),
    LayerOutput(
        "curve",
        "Curve of cohesion and friction",
        "For each landslide, the pairs that give the factor on its own slip surface.",
        None,
        _CURVE_COLUMNS,
    ),
    replace(zoning.SECTIONS, help="The lines, as zoning assesses them with the new table."),
    LayerOutput(
        "landslides",
        "Landslides",
        "Each with its own fitted values, and its factors and creep with the new table.",
        "MultiPolygon",
        _LANDSLIDE_COLUMNS,
        Rules(
            (Rule("Landslide outline", palette.PURPLE, fill="outline", size=0.4),),
            label_field="slide_id",
        ),
    ),
)


def materials_table(run: Run, given: Sequence[Material], new: Mapping[int, Material]) -> Features:
    """The user's own rows, in which only what the fit has changed is replaced."""
    table, rows = read_table(run["materials"], MATERIAL_FIELDS, run), []
    for index, (record, old) in enumerate(zip(table.rows, given)):
        fitted = new.get(index, old)
        changes = {
            name: float(f"{getattr(fitted, name):.6g}")
            for name in (*_FITTED, "cohesion_structural")
            if getattr(fitted, name) != getattr(old, name)
        }
        if fitted.cohesion_specimen != old.cohesion_specimen:
            changes |= dict.fromkeys(_JOINTING, math.nan)
        if others := [name for name in changes if name not in _FITTED]:
            run.warn(
                "{material}: to agree with the fitted cohesion, these were changed too: {columns}.",
                material=old.name,
                columns=", ".join(others),
            )
        rows.append({**record.values, **changes})
    columns = tuple(Column(name, "text") for name in table.extra_columns)
    extra = [{name: cell_text(cell) or None for name, cell in r.extra.items()} for r in table.rows]
    return Features(rows, None, Layer(table.name, columns, extra), range(len(rows)))


def summary(given: Sequence[Material], new: Mapping[int, Material]) -> list[str]:
    lines = []
    for index, fitted in sorted(new.items()):
        old = given[index]
        if (old.cohesion, old.friction) != (fitted.cohesion, fitted.friction):
            lines.append(
                tr(
                    "{material}: cohesion {c:.4g} kPa and friction {phi:.4g}°, in place of "
                    "{old_c:.4g} kPa and {old_phi:.4g}°.",
                    material=old.name,
                    c=fitted.cohesion,
                    phi=fitted.friction,
                    old_c=old.cohesion,
                    old_phi=old.friction,
                )
            )
        if old.viscosity != fitted.viscosity:
            lines.append(
                tr("{material}: viscosity {eta:.3g} Pa·s.", material=old.name, eta=fitted.viscosity)
            )
    return lines


def chapters(
    slides: Sequence[Row],
    curve: Sequence[Row],
    materials: Sequence[Row],
    sections: Sequence[Row],
    target: float,
) -> list[Chapter]:
    method = tr(
        "The strength of the slip surface is changed until the lower of the Maslov-Berer and "
        "Spencer factors on the worst section is {fos:g}. One landslide fixes one value only: "
        "every pair on its curve fits as well. The viscosity is the one at which the creep "
        "formulas of Soyuzdornii 1975 give the measured velocity. Side friction is left out, so a "
        "narrow landslide gives too high a strength for a wider one.",
        fos=target,
    )
    fitted: list[Block] = [
        Map(("landslides", "sections")),
        Listing(_filled(_LANDSLIDE_COLUMNS, slides), slides),
    ]
    found = [Chapter(tr("Landslides"), [*fitted, Text(method)])]
    if curve:
        caption = tr("Pairs that give a factor of {fos:g}. Dots are the fitted values.", fos=target)
        drawing = Drawing(partial(_draw_curves, slides=slides, curve=curve), caption, (7.0, 4.5))
        found.append(
            Chapter(tr("Cohesion and friction"), [drawing, Listing(_CURVE_COLUMNS, curve)])
        )
    table = Listing(_filled(_MATERIAL_COLUMNS, materials), materials)
    governing = {row.get("section_id") for row in slides}
    drawn = [row for row in sections if row["section_id"] in governing]
    return [*found, Chapter(tr("The new table"), [table]), *section_chapters(drawn, _DRAWINGS)]


def _filled(columns: Sequence[Column], rows: Sequence[Row]) -> list[Column]:
    return [c for c in columns if any(row.get(c.name) is not None for row in rows)]


def _draw_curves(figure: Figure, slides: Sequence[Row], curve: Sequence[Row]) -> None:
    axes = figure.subplots()
    for number, colour in zip(dict.fromkeys(row["slide_id"] for row in curve), _COLOURS):
        pairs = [(row["friction"], row["cohesion"]) for row in curve if row["slide_id"] == number]
        axes.plot(*zip(*pairs), color=colour, label=tr("Landslide {number}", number=number))
        slide = slides[number - 1]
        if "friction_back" in slide:
            axes.plot(slide["friction_back"], slide["cohesion_back"], "o", color=colour)
    axes.set(xlabel=tr("Friction angle, °"), ylabel=tr("Cohesion, kPa"), xlim=0, ylim=0)
    axes.grid(color=palette.GREY, linewidth=0.4)
    axes.legend(frameon=False)
