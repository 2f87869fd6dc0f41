"""The site file: the inputs that describe a site, said once in JSON for every tool."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..language import tr
from ..site.reading import ALTERNATIVES
from ..tables.sources import contents
from .declaration import (
    SITE,
    LayerInput,
    NumberInput,
    NumberOrRasterInput,
    Parameter,
    RasterInput,
    RasterListInput,
    SwitchInput,
    TableInput,
    Tool,
)
from .earthquake_inputs import EARTHQUAKE_INPUTS
from .run import Run
from .site_inputs import SITE_INPUTS
from .situation_inputs import SITUATION_INPUTS
from .staging import Location
from .swelling_inputs import SWELLING

FORMAT_VERSION = 1
_UNUSED = "These inputs of {file} are not used by this tool: {names}."
_FURTHER = ("pga", "magnitude", "swelling", "aquifers", "reinforcement")
# What a site file may hold, by name.
SITE_KEYS = {parameter.name: parameter for parameter in SITE_INPUTS} | {
    parameter.name: parameter
    for parameter in (*EARTHQUAKE_INPUTS, SWELLING, *SITUATION_INPUTS)
    if parameter.name in _FURTHER
}


@dataclass(frozen=True)
class SiteUse:
    """What became of a site file's inputs in one run. It is the value of the parameter `site`."""

    path: Path
    taken: tuple[str, ...]
    replaced: tuple[str, ...]
    unused: tuple[str, ...]

    def __str__(self) -> str:
        return self.path.name

    def announce(self, run: Run) -> None:
        if self.taken:
            run.note("From {file}: {names}.", file=self, names=", ".join(self.taken))
        if self.replaced:
            run.note(
                "Replaced by what is given beside {file}: {names}.",
                file=self,
                names=", ".join(self.replaced),
            )
        # A tool that takes no soils calculates no stability, so nobody expects it to use them.
        if self.unused and "materials" in run.values:
            run.warn(_UNUSED, file=self, names=", ".join(self.unused))
        elif self.unused:
            run.note(_UNUSED, file=self, names=", ".join(self.unused))


def must_be_given(tool: Tool, parameter: Parameter) -> bool:
    """Whether it is required, and cannot come from a site file."""
    return parameter.required and not (parameter.name in SITE_KEYS and SITE in tool.parameters)


def from_site(tool: Tool, path: Path, given: Iterable[str]) -> tuple[dict[str, Any], SiteUse]:
    """The arguments that the file adds to those whose names are `given`."""
    inputs, names = read_site_file(path), {parameter.name for parameter in tool.parameters}
    overruled = with_alternatives(given)
    taken = {name: value for name, value in inputs.items() if name in names - overruled}
    replaced = tuple(name for name in inputs if name in overruled)
    unused = tuple(name for name in inputs if name not in names | overruled)
    return taken, SiteUse(path, tuple(taken), replaced, unused)


def with_alternatives(names: Iterable[str]) -> set[str]:
    """These names, and those of the inputs that say the same thing in another way."""
    given = set(names)
    return given.union(*(group for group in ALTERNATIVES if given.intersection(group)))


def read_site_file(path: Path) -> dict[str, Any]:
    """Its inputs as a user would give them: paths are absolute text, and rows a list of dicts."""
    entries = _entries(path)
    version = entries.pop("version", None)
    if isinstance(version, str) and version.isdecimal():
        version = int(version)
    if isinstance(version, bool) or not isinstance(version, (int, float)) or version < 1:
        raise InputError('{file} is not a site file: it needs "version": 1.', file=path.name)
    if version != FORMAT_VERSION:
        raise InputError(
            "{file} is a site file of version {version}, which needs a later SlopeZone. Update it.",
            file=path.name,
            version=version,
        )
    for name in (name for name in entries if name not in SITE_KEYS):
        if close := get_close_matches(name.lower().replace("-", "_"), SITE_KEYS, 1, 0.8):
            raise InputError(
                "{file}: '{name}' is not a site input. Did you mean '{close}'?",
                file=path.name,
                name=name,
                close=close[0],
            )
        raise InputError(
            "{file}: '{name}' is not a site input. Remove it, and give it to the tool beside the "
            "site if it is one of that tool's parameters.",
            file=path.name,
            name=name,
        )
    return {
        name: _checked(SITE_KEYS[name], value, path)
        for name, value in entries.items()
        if not _is_absent(SITE_KEYS[name], value)
    }


def site_json(inputs: Mapping[str, Any], folder: Path) -> bytes:
    """The site file that gives these inputs back, if it is kept in `folder`."""
    lines = [f'"version": {FORMAT_VERSION}']
    for name, parameter in SITE_KEYS.items():
        value: Any = inputs.get(name)
        if _is_absent(parameter, value):
            continue
        if isinstance(parameter, RasterListInput):
            text = _json([_relative(item, folder) for item in value])
        elif isinstance(value, list):
            text = "[\n" + ",\n".join(f"    {_json(row)}" for row in value) + "\n  ]"
        else:
            text = _json(_relative(value, folder) if _is_path(parameter, value) else value)
        lines.append(f'"{name}": {text}')
    return ("{\n  " + ",\n  ".join(lines) + "\n}\n").encode(errors="backslashreplace")


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _entries(path: Path) -> dict[str, Any]:
    def unrepeated(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for name, value in pairs:
            if name in entries:
                raise InputError(
                    "{file} gives '{name}' twice. Keep one of them.", file=path.name, name=name
                )
            entries[name] = value
        return entries

    data = contents(path)
    try:
        entries = json.loads(data, object_pairs_hook=unrepeated)
    except json.JSONDecodeError as error:
        raise InputError(
            "{file} is not valid JSON at line {line}, column {column}. Check its commas and "
            "quotation marks, write decimals with a point, and write paths with / and not \\.",
            file=path.name,
            line=error.lineno,
            column=error.colno,
        ) from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError(
            "{file} is not a site file in UTF-8. Save it in that encoding.", file=path.name
        ) from None
    return entries if isinstance(entries, dict) else {}


def _is_absent(parameter: Parameter, value: Any) -> bool:
    return value in (None, "", []) or (isinstance(parameter, SwitchInput) and value is False)


def _is_path(parameter: Parameter, value: Any) -> bool:
    if isinstance(parameter, NumberOrRasterInput):
        return isinstance(value, str) and not parameter.is_number(value)
    files = (RasterInput, RasterListInput, LayerInput, TableInput)
    return isinstance(parameter, files) and isinstance(value, str)


def _checked(parameter: Parameter, value: Any, file: Path) -> Any:
    """Only its kind. The run holds it to its limits, as it does an argument."""
    items = value if isinstance(value, list) else [value]
    if isinstance(parameter, RasterListInput):
        if all(isinstance(item, str) and item for item in items):
            return [_absolute(item, file) for item in items]
        expected = tr("a list of paths")
    elif _is_path(parameter, value):
        return _absolute(value, file)
    elif isinstance(parameter, TableInput):
        if isinstance(value, list) and all(map(_is_row, value)):
            return [{k: cell for k, cell in row.items() if cell is not None} for row in value]
        expected = tr("a path, or a list of rows, each with its columns by name")
    elif isinstance(parameter, (RasterInput, LayerInput)):
        expected = tr("a path")
    elif isinstance(parameter, SwitchInput):
        if isinstance(value, bool):
            return value
        expected = tr("true or false")
    elif isinstance(value, (bool, list, dict)):
        expected = tr("a number") if isinstance(parameter, NumberInput) else tr("text")
    elif isinstance(parameter, NumberInput):
        return value
    else:
        is_code = parameter.name.endswith("crs") and isinstance(value, int)
        return f"EPSG:{value}" if is_code else str(value)
    raise InputError(
        "{file}: {name} is {value}; expected {expected}.",
        file=file.name,
        name=parameter.name,
        value=_json(value)[:60],
        expected=expected,
    )


def _is_row(row: object) -> bool:
    return isinstance(row, dict) and not any(isinstance(c, (list, dict)) for c in row.values())


def _absolute(text: str, file: Path) -> str:
    """A file that was written on Windows may part its folders with backslashes."""
    given = Location.parse(text)
    path = os.path.join(
        file.absolute().parent, os.path.expanduser(str(given.path).replace("\\", "/"))
    )
    # Where the folder is a link, its parent may be that of either of its names.
    plain = os.path.normpath(path)
    return str(
        Location(Path(plain if os.path.exists(plain) else os.path.realpath(path)), given.layer)
    )


def _relative(text: str, folder: Path) -> str:
    """Absolute only where the two share no folder, as on different drives."""
    given = Location.parse(text)
    path, start = (Path(os.path.realpath(each)) for each in (given.path, folder))
    shared = path.parts[:2] == start.parts[:2] or path.is_relative_to(start)
    written = Path(os.path.relpath(path, start) if shared else path).as_posix()
    return f"{written}|layername={given.layer}" if given.layer else written
