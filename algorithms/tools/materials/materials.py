"""A materials table to fill in, and the catalogue of typical values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ...errors import InputError
from ...geodata.classes import CodedCells, code_text
from ...geodata.layer import Column, Layer, Row
from ...language import tr
from ...report.blocks import Chapter, Listing, Text
from ...site.properties.catalogue import Entry, catalogue, indicative_source, resembling, searched
from ...tables.fields import Field
from ...tables.quantities import TEXT
from ...tables.reading import read_table
from ...toolkit.columns import MATERIAL
from ...toolkit.declaration import LayerOutput, NumberInput, SwitchInput, TextInput, Tool
from ...toolkit.ground_columns import MATERIALS_TABLE, REQUIRED_PROPERTIES, SOURCE
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import GEOLOGY, GEOLOGY_FIELD, LANDSLIDES

_RECORD_COLUMNS = (
    Column("unit", "text", "Matched to"),
    Column("record", "integer", "Record"),
    Column("group", "text", "Group"),
    Column("description", "text", "Description"),
    Column("unit_weight_min", "real", "Unit weight from", "kN/m³"),
    Column("unit_weight_max", "real", "Unit weight to", "kN/m³"),
    Column("friction_min", "real", "Friction from", "°"),
    Column("friction_max", "real", "Friction to", "°"),
    Column("specimen_cohesion_min", "real", "A specimen's cohesion from", "kPa"),
    Column("specimen_cohesion_max", "real", "A specimen's cohesion to", "kPa"),
    Column("weakening", "real", "Weakening, λ"),
    Column("mass_cohesion_min", "real", "Cohesion of the mass from", "kPa"),
    Column("mass_cohesion_max", "real", "Cohesion of the mass to", "kPa"),
    Column("long_term_ratio_min", "real", "Long-term strength ratio from"),
    Column("long_term_ratio_max", "real", "Long-term strength ratio to"),
    Column("deposit", "text", "Deposits"),
    Column("note", "text", "Note"),
    SOURCE,
)
_NAMES = ("материал", "soil", "грунт")
_UNIT = Field("material", TEXT, _NAMES, required=True, blank=True)
_SLIDE_FIELDS = (
    Field("material", TEXT, _NAMES),
    Field("slip_material", TEXT, ("материал зоны скольжения",)),
)


def materials(run: Run) -> Result:
    units = _units(run)
    found = _searched(run)
    if units:
        matches = {name: resembling(name) if intact else [] for name, intact in units.items()}
    else:
        matches = {f"{entry.material} ({entry.record})": [entry] for entry in found}
    fill = run["indicative"] or not units
    rows = [_row(run, name, entries if fill else []) for name, entries in matches.items()]
    records = [_record(run, name, e) for name in units for e in matches[name]]
    listed = found if units or found else catalogue()
    records += [_record(run, run["search"], entry) for entry in listed]

    filled = [row["material"] for row in rows if row.get("source")]
    if filled:
        run.assume(
            "The values are indicative: most come from coal and ore mines of the former USSR, and "
            "all are matched by name alone. Replace them with this site's tests before any design."
        )
    blank = sum(any(row.get(column.name) is None for column in REQUIRED_PROPERTIES) for row in rows)
    summary = [
        tr(
            "Materials: {count}. With indicative values: {filled}. Still to fill in: {blank}.",
            count=len(rows),
            filled=len(filled),
            blank=blank,
        ),
        tr("Fill in unit_weight in kN/m³, cohesion in kPa and friction in degrees."),
        tr("Catalogue records listed: {count}.", count=len(records)),
    ]
    outputs = {"materials": Features(rows), "catalogue": Features(records)}
    return Result(outputs, summary, _chapters(rows, records))


def _units(run: Run) -> dict[str, bool]:
    """Each name, and whether it is intact ground. The catalogue has no residual strengths."""
    intact: list[str | None] = []
    slid: list[str | None] = []
    if isinstance(geology := run["geology"], Layer):
        table = read_table(geology, (_UNIT,), run, {"material": run["geology_field"]})
        intact = [row["material"] for row in table.rows]
        if not any(intact):
            raise InputError(
                "{name}: no feature names a material. Choose the field that does (geology_field).",
                name=geology.name,
            )
    elif geology is not None:
        intact = [code_text(code) for code in sorted(CodedCells.of(geology).codes)]
    if run["landslides"] is not None:
        rows = read_table(run["landslides"], _SLIDE_FIELDS, run).rows
        slid = [name for row in rows for name in row.values.values()]
    names: dict[str, tuple[str, bool]] = {}
    for group in (intact, slid):
        for name in filter(None, group):
            names.setdefault(name.casefold(), (name, group is intact))
    return dict(names.values())


def _searched(run: Run) -> list[Entry]:
    found = searched(run["search"] or "")
    if run["search"] and not found:
        run.warn(
            "No record of the catalogue has all the words of '{text}'. Try one word, such as "
            "sandstone, clay, spoil or contact.",
            text=run["search"],
        )
    return found


def _row(run: Run, name: str, entries: Sequence[Entry]) -> Row:
    """The heaviest and weakest of the entries. A value that one of them lacks stays blank."""
    if not entries:
        return {"material": name}
    weights = [entry.unit_weight[1] for entry in entries if entry.unit_weight[1]]
    return {
        "material": name,
        "unit_weight": max(weights, default=None),
        "cohesion": _least(e.mass_cohesion(run["block_size"], run["height"]) for e in entries),
        "friction": _least(entry.friction[0] for entry in entries),
        "source": indicative_source(entries),
    }


def _least(values: Iterable[float | None]) -> float | None:
    return min(values, key=lambda value: -1 if value is None else value)


def _record(run: Run, unit: str | None, entry: Entry) -> Row:
    ranges: Mapping[str, Sequence[float | None]] = {
        "unit_weight": entry.unit_weight,
        "friction": entry.friction,
        "specimen_cohesion": entry.cohesion if entry.of_specimen else (),
        "mass_cohesion": (
            (entry.mass_cohesion(run["block_size"], run["height"]),)
            if entry.of_specimen
            else entry.cohesion
        ),
        "long_term_ratio": entry.long_term_ratio,
    }
    return {
        "unit": unit,
        "record": entry.record,
        "group": entry.group,
        "description": entry.material,
        **{f"{n}_{end}": v for n in ranges for end, v in zip(("min", "max"), ranges[n])},
        "weakening": entry.weakening(run["block_size"], run["height"]),
        "deposit": entry.deposit,
        "note": entry.note,
        "source": indicative_source([entry]),
    }


def _chapters(rows: Sequence[Row], records: Sequence[Row]) -> list[Chapter]:
    method = tr(
        "The catalogue is that of VNIMI 1998, appendices 17, 18 and 20. A specimen's cohesion is "
        "up to 70 times that of the jointed mass, so the table takes it only times the weakening λ "
        "(formula 6.1), and not at all where no λ is printed. Matching by name, and taking the "
        "heaviest and weakest of the matching records, are SlopeZone's own choices."
    )
    method += " " + tr("The common soils, from record 211 on, each name their own source.")
    table = [Listing((MATERIAL, *REQUIRED_PROPERTIES, SOURCE), rows)]
    listing = Listing(_RECORD_COLUMNS[:13], records, limit=300)
    return [
        *([Chapter(tr("Materials"), table)] if rows else []),
        Chapter(tr("Catalogue: indicative values"), [Text(method), *[listing] * bool(records)]),
    ]


TOOL = Tool(
    name="materials",
    title="Materials table and catalogue",
    group="ground",
    help="Writes a materials table to fill in, with a row for each unit of a geology layer, and "
    "looks up a catalogue of 220 rocks, soils and spoils.\n\n"
    "Catalogue values are marked as indicative, and a specimen's cohesion is reduced to that of "
    "the mass. With a search and no layer, the table has a row for each record found. With "
    "neither, it is empty and the whole catalogue is listed.",
    parameters=(
        GEOLOGY,
        replace(GEOLOGY_FIELD, advanced=False),
        replace(
            LANDSLIDES,
            help="Their material and slip_material get rows too. These are left blank, because "
            "the catalogue has no residual strengths.",
        ),
        TextInput(
            "search",
            "Search the catalogue",
            "Words of a name, a group or a deposit, such as 'sandy clay' or 'spoil mixture'.",
        ),
        SwitchInput(
            "indicative",
            "Fill in indicative values",
            "Gives each unit whose name matches some records the heaviest and weakest of their "
            "values. Otherwise the records are only listed.",
        ),
        NumberInput(
            "block_size",
            "Size of joint blocks",
            "Their mean size, for the weakening of rock. By default the smallest that is printed.",
            unit="m",
            minimum=0.1,
            advanced=True,
        ),
        NumberInput(
            "height",
            "Height of the slope",
            "For the weakening of rock. By default it is taken to be over 200 m, the worse case.",
            unit="m",
            minimum=0,
            advanced=True,
        ),
    ),
    outputs=(
        LayerOutput(
            "materials",
            "Materials",
            "The table. Save it under another name before you fill it in, and clear the source of "
            "a row once its values are your own.",
            None,
            MATERIALS_TABLE,
            as_csv=True,
        ),
        LayerOutput(
            "catalogue",
            "Catalogue records",
            "The records that match each unit, and those found by the search.",
            None,
            _RECORD_COLUMNS,
            as_csv=True,
        ),
    ),
    steps=materials,
)
