"""From a file or a host's table to the one sheet that holds the wanted columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..errors import InputError
from ..geodata.layer import Layer
from ..geodata.log import Log
from .delimited import read_delimited
from .fields import Field
from .header import Wanted
from .sheet import MAX_MEGABYTES, Line, Sheet, check_size, is_blank
from .workbook import read_workbook

_ZIP = b"PK\x03\x04"
# What QGIS, GDAL and pandas call a column whose heading is blank.
_UNNAMED = re.compile(r"field_\d+|Field\d+|Unnamed: \d+")


def file_sheet(source: Path, wanted: Wanted, log: Log) -> Sheet:
    file, _, options = str(source).partition("|")
    title = next(
        (o.partition("=")[2] for o in options.split("|") if o.startswith("layername=")), None
    )
    name = Path(file).name
    data = contents(Path(file))
    if data.startswith(_ZIP):
        return _only_sheet(read_workbook(data, name, title), name, wanted, log)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "{table} is an old XLS workbook, or has a password. Save it as XLSX without one, or "
            "as CSV.",
            table=name,
        )
    return read_delimited(data, name, lambda lines: len(wanted.found_in(lines)), log)


def sheet_with(source: Path, fields: Sequence[Field]) -> Path | None:
    """The one sheet of the same workbook that has all these fields, if there is one."""
    file = Path(str(source).partition("|")[0])
    data = contents(file)
    sheets = read_workbook(data, file.name, None) if data.startswith(_ZIP) else {}
    found_in = Wanted(fields, {}).found_in
    titles = [title for title, sheet in sheets.items() if len(found_in(sheet.lines)) == len(fields)]
    return Path(f"{file}|layername={titles[0]}") if len(titles) == 1 else None


def layer_sheet(layer: Layer) -> Sheet:
    """Line 0 holds the names of the columns. Empty features are kept, empty rows are not."""
    names = [column.name for column in layer.columns]
    if layer.geometries is None:
        check_size(layer.name, len(layer.rows), len(names), len(layer.rows) * len(names))
    lines = [Line(i, [row.get(name) for name in names]) for i, row in enumerate(layer.rows, 1)]
    if layer.geometries is None:
        lines = [line for line in lines if not all(map(is_blank, line.cells))]
        if not all(map(_UNNAMED.fullmatch, names)):
            names = ["" if _UNNAMED.fullmatch(name) else name for name in names]
    return Sheet(layer.name, [Line(0, names), *lines])


def contents(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_MEGABYTES * 1e6:
            raise InputError(
                "{table} is larger than {limit} MB. Keep only the rows and columns that are "
                "needed.",
                table=path.name,
                limit=MAX_MEGABYTES,
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            "{path} cannot be read: {reason}. Check the path, and close the file in any other "
            "program.",
            path=str(path),
            reason=error.strerror,
        ) from None


def _only_sheet(sheets: Mapping[str, Sheet], name: str, wanted: Wanted, log: Log) -> Sheet:
    found = {title: wanted.found_in(sheet.lines) for title, sheet in sheets.items() if sheet.lines}
    if not found:
        return Sheet(name, [])
    required = [field for field in wanted.fields if field.required]
    most = max(map(len, found.values()))
    usable = [t for t in found if found[t] and all(field in found[t] for field in required)]
    usable = usable or [title for title in found if len(found[title]) == most > 0]
    if len(usable) > 1:
        raise InputError(
            "{table} has such a table on several sheets: {sheets}. Choose one by ending the path "
            "with |layername={first}, or load that sheet as a layer.",
            table=name,
            sheets=", ".join(usable),
            first=usable[0],
        )
    title = (usable or list(found))[0]
    if len(found) > 1:
        log.note("{table}: of its sheets, {sheet} was read.", table=name, sheet=title)
    return sheets[title]
