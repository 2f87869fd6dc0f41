"""Which row is the header, which column holds each field, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError
from ..geodata.log import Log
from .fields import Field, Fit, fit, remarks, resembles, stated_unit
from .sheet import Line, Sheet, is_blank
from .spelling import cell_text, key, tidy, words

HEADER_WITHIN = 50
NO_UNIT = ("", key("б/р"), "none", "unitless", "dimensionless")


@dataclass(frozen=True)
class Match:
    """A field's column. `unit` is as the table states it, and empty if it states none."""

    field: Field
    column: int
    heading: str
    unit: str = ""


def find_header(
    lines: Sequence[Line], fields: Sequence[Field], chosen: Mapping[str, str]
) -> tuple[int, int]:
    """The position of the first line that names the most fields, and how many it names."""

    def named(line: Line) -> int:
        texts = [tidy(cell) for cell in line.cells if isinstance(cell, str)]
        headings = {text for text in texts if len(text) < 200 and re.search(r"[^\W\d]", text)}
        return sum(
            key(chosen[field.name]) in map(key, headings)
            if field.name in chosen
            else any(fit(heading, field) for heading in headings)
            for field in fields
        )

    best, most = 0, 0
    for position, line in enumerate(lines[:HEADER_WITHIN]):
        count = named(line)
        if count > most:
            best, most = position, count
    return best, most


def headings_at(lines: Sequence[Line], position: int) -> list[str]:
    """A header in two tiers may leave a cell to the tier above."""
    header = lines[position]
    above = lines[position - 1] if position and is_tier(lines[position - 1], header) else header
    return [cell_text(cell) or cell_text(above.at(i)) for i, cell in enumerate(header.cells)]


def match_columns(
    table: str,
    headings: Sequence[str],
    fields: Sequence[Field],
    chosen: Mapping[str, str | None],
    attributes: bool,
    log: Log,
) -> list[Match]:
    """`attributes` says that these are a vector layer's, most of which are none of our concern."""
    matches = [
        _chosen(table, headings, field, picked, log)
        for field in fields
        if (picked := chosen.get(field.name))
    ]
    wanted = [field for field in fields if not chosen.get(field.name)]
    taken = {match.column for match in matches}
    fits: dict[str, dict[int, Fit]] = {field.name: {} for field in wanted}
    for column, heading in enumerate(headings):
        if column not in taken:
            for name, found in _owner(table, heading, wanted).items():
                fits[name][column] = found
    matches += [
        _best(table, headings, f, fits[f.name], attributes, log) for f in wanted if fits[f.name]
    ]
    taken = {match.column for match in matches}
    spare = [heading for column, heading in enumerate(headings) if column not in taken]
    absent = [field for field in wanted if not fits[field.name]]
    for field in absent:
        if field.required:
            raise _missing(table, headings, spare, field, field.name in chosen)
    for heading in spare:
        if any(resembles(heading, field, not attributes) for field in absent):
            near = [field.name for field in absent if resembles(heading, field, False)]
            near = near or [field.name for field in fields if resembles(heading, field, True)]
            log.warn(
                "{table}: the column '{column}' was not read. If it holds {field}, give it that "
                "name: the results are without it.",
                table=table,
                column=heading,
                field=" / ".join(near),
            )
    return sorted(matches, key=lambda match: fields.index(match.field))


def is_tier(above: Line, header: Line) -> bool:
    """A title has its first cell alone."""
    return above.number == header.number - 1 and not all(map(is_blank, above.cells[1:]))


def _owner(table: str, heading: str, fields: Sequence[Field]) -> dict[str, Fit]:
    """The one field, if any, that a heading names."""
    fits = {field.name: found for field in fields if (found := fit(heading, field))}
    if len(fits) < 2:
        return fits
    # The shorter the unit, the more of the heading is the field's name.
    merits = {name: (f.unknown_unit, f.truncated, f.rank, len(f.unit)) for name, f in fits.items()}
    best = sorted((name for name in fits if merits[name] == min(merits.values())), key=len)
    cut_from_first = fits[best[0]].truncated and all(name.startswith(best[0]) for name in best)
    if len(best) > 1 and not cut_from_first:
        raise InputError(
            "{table}: the column '{column}' could be any of {fields}; a shapefile cuts names to "
            "ten characters. Give it its full name, in a CSV file or a GeoPackage.",
            table=table,
            column=heading,
            fields=", ".join(best),
        )
    return {best[0]: fits[best[0]]}


def _best(
    table: str,
    headings: Sequence[str],
    field: Field,
    fits: Mapping[int, Fit],
    attributes: bool,
    log: Log,
) -> Match:
    def merit(column: int) -> tuple[bool, int, bool]:
        # Two names for a row are usual, but two strengths are a choice that is not ours to make.
        exact = key(headings[column]) == key(field.name)
        preferred = exact and (attributes or not field.quantity.numeric)
        return fits[column].unknown_unit, fits[column].rank, not preferred

    first, *others = sorted(fits, key=merit)
    if others and merit(others[0]) == merit(first):
        raise InputError(
            "{table}: both '{first}' and '{second}' could be {field}. Keep one of these columns, "
            "and rename or remove the other.",
            table=table,
            first=headings[first],
            second=headings[others[0]],
            field=field.name,
        )
    match = Match(field, first, headings[first], fits[first].unit if field.quantity.numeric else "")
    if fits[first].unknown_unit:
        if key(match.unit) not in NO_UNIT:
            raise unknown_unit(table, match, match.unit)
        match = replace(match, unit="")
    if others or fits[first].rank or fits[first].truncated:
        # What a shapefile cut from a name that is not ours may have been a unit.
        cut = fits[first].truncated and not key(field.name).startswith(key(match.heading))
        doubtful = field.quantity.numeric and (cut or (others and not attributes))
        say = log.warn if doubtful else log.note
        say(
            "{table}: {field} was read from the column '{column}'.",
            table=table,
            field=field.name,
            column=match.heading,
        )
    return match


def _chosen(table: str, headings: Sequence[str], field: Field, name: str, log: Log) -> Match:
    columns = [i for i, heading in enumerate(headings) if heading == tidy(name)]
    columns = columns or [i for i, heading in enumerate(headings) if key(heading) == key(name)]
    if len(columns) != 1:
        raise InputError(
            "{table} has no single field '{name}' from which to take {field}. Choose one of: "
            "{columns}.",
            table=table,
            name=name,
            field=field.name,
            columns=_listed(headings),
        )
    heading = headings[columns[0]]
    unit = stated_unit(heading, field.quantity)
    if not unit and field.quantity.unit and remarks(heading):
        log.warn(
            "{table}: '{column}' names no known unit and was read in {unit}. If that is wrong, "
            "end its name with one of: {units}.",
            table=table,
            column=heading,
            unit=field.usual_unit or field.quantity.unit,
            units=field.quantity.usual,
        )
    return Match(field, columns[0], heading, unit)


def _missing(
    table: str, headings: Sequence[str], spare: Sequence[str], field: Field, choosable: bool
) -> InputError:
    near = [heading for heading in spare if resembles(heading, field, True)]
    if near:
        return InputError(
            "{table} has no column for {field}. If '{column}' holds it, rename that column to "
            "{field}, with any unit in brackets; otherwise add one.",
            table=table,
            field=field.name,
            column=near[0],
        )
    if choosable:
        return InputError(
            "{table} has no column for {field}; its columns are: {columns}. Choose the one that "
            "holds it in the tool's field parameter, or rename it to {field}.",
            table=table,
            field=field.name,
            columns=_listed(headings),
        )
    return InputError(
        "{table} has no column for {field}; its columns are: {columns}. Add it, or rename the "
        "one that holds it to any of: {names}.",
        table=table,
        field=field.name,
        columns=_listed(headings),
        names=", ".join((field.name, *field.aliases[:4])),
    )


def _listed(headings: Sequence[str]) -> str:
    return ", ".join([f"'{heading[:60]}'" for heading in headings if heading][:40]) or "-"


def unknown_unit(table: str, match: Match, unit: str) -> InputError:
    return InputError(
        "{table}, column '{column}': '{unit}' is not a known unit of {field}. Use one of: {units}.",
        table=table,
        column=match.heading,
        unit=unit,
        field=match.field.name,
        units=match.field.quantity.usual,
    )


def with_units(
    sheet: Sheet, position: int, matches: Sequence[Match], log: Log
) -> tuple[list[Match], int]:
    """Adds units from the rows around the header. Also returns where the values start."""
    lines, start = sheet.lines, position + 1
    found = list(matches)
    while start < len(lines) and _is_unit_row(lines[start], found):
        found = [_with_unit(sheet.name, match, lines[start]) for match in found]
        start += 1
    if position and is_tier(lines[position - 1], lines[position]):
        above = lines[position - 1]
        found = [replace(m, unit=m.unit or _unit_in(above.at(m.column), m.field)) for m in found]
    titles = [cell_text(cell) for line in lines[:position] for cell in line.cells]
    for match in found:
        if not match.unit:
            _warn_of_title(sheet.name, titles, match, log)
    return found, start


def _unit_in(cell: object, field: Field) -> str:
    text = cell_text(cell).strip("()[] ")
    return text if field.quantity.factor(text) is not None else stated_unit(text, field.quantity)


def _is_unit_row(line: Line, matches: Sequence[Match]) -> bool:
    """A row that has units or symbols, and no number, where numbers belong."""
    cells = [(cell_text(line.at(m.column)), m.field) for m in matches if m.field.quantity.numeric]
    if any(re.match(r"[-+−]?[.,]?\d", text) for text, _ in cells):
        return False
    return any(_unit_in(text, field) or fit(text, field) for text, field in cells)


def _with_unit(table: str, match: Match, line: Line) -> Match:
    field, text = match.field, cell_text(line.at(match.column))
    if not field.quantity.numeric or key(text) in NO_UNIT:
        return match
    named = fit(text, field)
    unit = named.unit if named else text.strip("()[] ")
    if not unit:
        return match
    factor = field.quantity.factor(unit)
    if factor is None and field.quantity.factors:
        raise unknown_unit(table, match, unit)
    if match.unit and field.quantity.factor(match.unit) != factor:
        raise InputError(
            "{table}: the column '{column}' has another unit, '{unit}', in row {row}. Keep the "
            "right one.",
            table=table,
            column=match.heading,
            unit=unit,
            row=line.number,
        )
    return replace(match, unit=unit)


def _warn_of_title(table: str, titles: Sequence[str], match: Match, log: Log) -> None:
    quantity = match.field.quantity
    usual = quantity.factor(match.field.usual_unit) or 1.0
    for word in " ".join(titles).split():
        # Short words, such as "in" and "г.", are seldom units in a sentence.
        is_long = len("".join(words(word))) > 2 or key(word) in ("ft", "mm", "cm")
        if is_long and quantity.factor(word) not in (None, usual):
            log.warn(
                "{table}: the title mentions {mentioned}, but '{column}' states no unit and was "
                "read in {unit}. Put its unit in its heading.",
                table=table,
                mentioned=word.strip("()[],.;"),
                column=match.heading,
                unit=match.field.usual_unit or quantity.unit or "-",
            )
            return
