"""Choosing a drawing's CAD layers, or the surfaces and alignments of a LandXML file, by name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath

from ..errors import InputError
from .layer import Layer

# GDAL reads a whole drawing as one layer, with each entity's CAD layer in a field.
_WHOLE_DRAWING, CAD_FIELD = "entities", "Layer"
_MOST_LISTED = 40


def chosen_names(file: str, known: Iterable[str], wanted: str) -> list[str]:
    """`wanted` has names between commas, in any case, in which * stands for any text."""
    names, chosen = list(dict.fromkeys(known)), []
    if wanted in names:
        return [wanted]
    for word in filter(None, (part.strip() for part in wanted.split(","))):
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", word))), re.IGNORECASE)
        found = [name for name in names if pattern.fullmatch(name.strip())]
        if not found:
            raise InputError(
                "{file} has nothing named '{name}'. Choose from: {names}.",
                file=file,
                name=word,
                names=names_text(names),
            )
        chosen += found
    return list(dict.fromkeys(chosen)) or names


def names_text(names: Iterable[str]) -> str:
    distinct = sorted(set(names))
    return ", ".join(distinct[:_MOST_LISTED] + ["…"] * (len(distinct) > _MOST_LISTED))


def cad_names(path: PurePath, named: str) -> str:
    """What follows `|layername=`, if that names CAD layers of a DXF file."""
    is_whole = named.partition("|")[0].casefold() == _WHOLE_DRAWING
    return named if path.suffix.lower() == ".dxf" and not is_whole else ""


def on_cad_layers(layer: Layer, wanted: str) -> Layer:
    """The features of a drawing that lie on the CAD layers `wanted`; with none, all of them."""
    if not wanted:
        return layer
    names = [str(row.get(CAD_FIELD)) for row in layer.rows]
    chosen = set(chosen_names(layer.name, names, wanted))
    kept = [index for index, name in enumerate(names) if name in chosen]
    shapes = layer.geometries and [layer.geometries[index] for index in kept]
    rows = [layer.rows[index] for index in kept]
    return replace(layer, name=f"{layer.name} ({wanted})", rows=rows, geometries=shapes)
