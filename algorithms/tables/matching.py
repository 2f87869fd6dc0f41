"""Which column holds each field, and in what unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError
from ..geodata.log import Log
from ..language import tr
from .fields import NO_UNIT, Field, Fit, Heading, heading_fit, remarks, resembles, stated_unit
from .spelling import key, tidy, words


@dataclass(frozen=True)
class Match:
    """A field's column. `unit` is as the table states it, and empty if it states none."""

    field: Field
    column: int
    heading: str
    unit: str = ""


def match_columns(
    table: str,
    headings: Sequence[Heading],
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
    named = [(field, fits[field.name]) for field in wanted if fits[field.name]]
    _refuse_rivals(table, headings, named, attributes)
    matches += [_best(table, headings, field, own, attributes, log) for field, own in named]
    taken = {match.column for match in matches}
    spare = [heading.text for column, heading in enumerate(headings) if column not in taken]
    for field in wanted:
        if field.required and not fits[field.name]:
            raise _missing(table, headings, spare, field, field.name in chosen)
    return sorted(matches, key=lambda match: fields.index(match.field))


def _owner(table: str, heading: Heading, fields: Sequence[Field]) -> dict[str, Fit]:
    """The one field, if any, that a heading names."""
    fits = {field.name: found for field in fields if (found := heading_fit(heading, field))}
    if len(fits) < 2:
        return fits
    # The shorter the unit, the more of the heading is the field's name.
    merits = {
        name: (f.unknown_unit, f.ignored, f.ignored_below, f.truncated, f.rank, len(f.unit))
        for name, f in fits.items()
    }
    best = sorted((name for name in fits if merits[name] == min(merits.values())), key=len)
    cut_from_first = fits[best[0]].truncated and all(name.startswith(best[0]) for name in best)
    if len(best) > 1 and not cut_from_first:
        raise InputError(
            "{table}: the column '{column}' could be any of {fields}; a shapefile cuts names to "
            "ten characters. Give it its full name, in a CSV file or a GeoPackage.",
            table=table,
            column=heading.text,
            fields=", ".join(best),
        )
    return {best[0]: fits[best[0]]}


def _merits(
    headings: Sequence[Heading], field: Field, fits: Mapping[int, Fit], attributes: bool
) -> dict[int, tuple[bool, int, int, bool]]:
    """By column, from the best, whose merit is the least."""
    numeric, merits = field.quantity.numeric, {}
    for column, found in fits.items():
        # Two names for a row are usual, but two strengths are a choice that is not ours to make.
        preferred = key(headings[column].text) == key(field.name) and (attributes or not numeric)
        merits[column] = (found.unknown_unit, found.ignored * numeric, found.rank, not preferred)
    return dict(sorted(merits.items(), key=lambda pair: pair[1]))


def _refuse_rivals(
    table: str,
    headings: Sequence[Heading],
    found: Sequence[tuple[Field, Mapping[int, Fit]]],
    attributes: bool,
) -> None:
    """Columns that fit a field equally well, or that stand under one merged heading for it."""
    rivals: dict[str, list[str]] = {}
    for field, fits in found:
        merits = _merits(headings, field, fits, attributes)
        first = next(iter(merits))
        group = headings[first].group if field.quantity.numeric else None
        equals = [
            headings[column].text
            for column in fits
            if merits[column] == merits[first]
            or (group is not None and headings[column].group == group)
        ]
        if len(equals) > 1:
            rivals[field.name] = equals
    if [len(columns) for columns in rivals.values()] == [2]:
        ((name, (one, other)),) = rivals.items()
        raise InputError(
            "{table}: both '{first}' and '{second}' could be {field}. Keep one of these columns, "
            "and rename or remove the other.",
            table=table,
            first=one,
            second=other,
            field=name,
        )
    if rivals:
        clauses = (
            tr("{columns} could all be {field}", columns=_listed(columns), field=name)
            for name, columns in rivals.items()
        )
        raise InputError(
            "{table}: {rivals}. Keep the columns to calculate with, and remove the others.",
            table=table,
            rivals="; ".join(clauses),
        )


def _best(
    table: str,
    headings: Sequence[Heading],
    field: Field,
    fits: Mapping[int, Fit],
    attributes: bool,
    log: Log,
) -> Match:
    first, *others = _merits(headings, field, fits, attributes)
    found, numeric = fits[first], field.quantity.numeric
    match = Match(field, first, headings[first].text, found.unit if numeric else "")
    if found.unknown_unit:
        if key(match.unit) not in NO_UNIT:
            raise _unknown_unit(table, match)
        match = replace(match, unit="")
    if found.other_unit:
        raise InputError(
            "{table}: the column '{column}' states {first} and also another unit, {second}. Keep "
            "the right one.",
            table=table,
            column=match.heading,
            first=found.other_unit,
            second=found.unit,
        )
    if others or found.rank or found.truncated or (numeric and found.ignored):
        # What a shapefile cut from a name that is not ours may have been a unit.
        cut = found.truncated and not key(field.name).startswith(key(match.heading))
        in_part = found.ignored_below and field.quantity.factors
        doubtful = numeric and (cut or in_part or (others and not attributes))
        say = log.warn if doubtful else log.note
        say(
            "{table}: {field} was read from the column '{column}'.",
            table=table,
            field=field.name,
            column=match.heading,
        )
    return match


def _chosen(table: str, headings: Sequence[Heading], field: Field, name: str, log: Log) -> Match:
    texts = [heading.text for heading in headings]
    columns = [i for i, text in enumerate(texts) if text == tidy(name)]
    columns = columns or [
        i for i, heading in enumerate(headings) if key(name) in map(key, (texts[i], *heading.parts))
    ]
    if len(columns) != 1:
        raise InputError(
            "{table} has no single field '{name}' from which to take {field}. Choose one of: "
            "{columns}.",
            table=table,
            name=name,
            field=field.name,
            columns=_listed(texts),
        )
    heading = texts[columns[0]]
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
    table: str, headings: Sequence[Heading], spare: Sequence[str], field: Field, choosable: bool
) -> InputError:
    columns = _listed([heading.text for heading in headings])
    near = [text for text in spare if resembles(text, field, True) and not field.excludes(text)]
    if len(near) > 1:
        return InputError(
            "{table} has no column for {field}. If one of {columns} holds it, rename that column "
            "to {field}, with any unit in brackets; otherwise add one.",
            table=table,
            field=field.name,
            columns=_listed(near),
        )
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
            columns=columns,
        )
    return InputError(
        "{table} has no column for {field}; its columns are: {columns}. Add it, or rename the "
        "one that holds it to any of: {names}.",
        table=table,
        field=field.name,
        columns=columns,
        names=", ".join((field.name, *field.aliases[:4])),
    )


def _listed(headings: Sequence[str]) -> str:
    return ", ".join([f"'{heading[:60]}'" for heading in headings if heading][:40]) or "-"


def _unknown_unit(table: str, match: Match) -> InputError:
    return InputError(
        "{table}, column '{column}': '{unit}' is not a known unit of {field}. Use one of: {units}.",
        table=table,
        column=match.heading,
        unit=match.unit,
        field=match.field.name,
        units=match.field.quantity.usual,
    )


def warn_of_title(table: str, titles: Sequence[str], match: Match, log: Log) -> None:
    """The text around a table may state a unit that the column does not."""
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
