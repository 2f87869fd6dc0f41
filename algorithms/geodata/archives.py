"""The layers and rasters inside a folder, or anywhere inside a ZIP file."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Callable, Collection, Sequence
from pathlib import Path, PurePosixPath

from ..errors import InputError
from .layer import RASTER_FILES
from .layer_choice import chosen_layer

_ARCHIVES = (".zip", ".gz", ".tgz", ".tar", ".7z", ".rar", ".bz2", ".xz")
_VECTOR_FILES = (
    *(".shp", ".gpkg", ".gdb", ".geojson", ".kml", ".dxf"),
    *(".tab", ".mif", ".gml", ".fgb", ".sqlite"),
)


def rasters_in(folder: Path, parameter: str) -> list[str]:
    """Of a folder or a ZIP file, in the order of their names. Any other file gives none."""
    if not folder.is_dir():
        return [f"{folder}|layername={name}" for name in _members(folder, RASTER_FILES)]
    members = sorted(
        str(path)
        for path in folder.iterdir()
        if path.suffix.lower() in RASTER_FILES and not path.name.startswith(".")
    )
    if not members:
        raise InputError("{name}: there are no rasters in {path}.", name=parameter, path=folder)
    return members


def is_zipped_raster(path: Path) -> bool:
    return bool(_members(path, RASTER_FILES)) and not _members(path, _VECTOR_FILES)


def raster_address(path: Path, named: str, parameter: str) -> tuple[str, str] | None:
    """The name and address of the raster that is meant; None if `path` is no ZIP of rasters."""
    members = _members(path, RASTER_FILES)
    if not members:
        return None
    name = chosen_layer(path.name, list(members), named, parameter, (), lambda _: ())
    return PurePosixPath(name).name, members[name]


def layer_address(
    path: Path,
    named: str,
    parameter: str,
    shapes: Sequence[str],
    types_in: Callable[[str], Collection[str]],
) -> tuple[str, str]:
    """The address of the file that is meant, and the layer that is still to be found in it.

    `types_in` gives the geometry types at an address.
    """
    members = _members(path, _VECTOR_FILES)
    if len(members) < 2:
        return next(iter(members.values()), str(path)), named
    names = list(members)
    name = chosen_layer(path.name, names, named, parameter, shapes, lambda n: types_in(members[n]))
    return members[name], ""


def packed_or_partial(file: str) -> InputError | None:
    """The refusal of a file that GDAL has failed to open, if that may be why."""
    path = Path(file.partition("|")[0])
    packed = re.search(r"[^/\\]+\.zip", file, re.IGNORECASE) if file.startswith("/vsizip") else None
    if packed or (path.suffix.lower() in _ARCHIVES and os.path.isfile(path)):
        return InputError(
            "{name} cannot be read while it is packed. Unpack it, and give the file inside.",
            name=packed[0] if packed else path.name,
        )
    index = (path.with_suffix(suffix) for suffix in (".shx", ".SHX"))
    if (
        path.suffix.lower() == ".shp"
        and os.path.isfile(path)
        and not any(map(os.path.isfile, index))
    ):
        return InputError(
            "{name} lacks its .shx file. A shapefile is several files: keep its .shx, .dbf and "
            ".prj beside it.",
            name=path.name,
        )
    return None


def _members(path: Path, suffixes: Collection[str]) -> dict[str, str]:
    """GDAL's address of each, by its name."""
    if path.suffix.lower() != ".zip":
        return {}
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]
    except (OSError, zipfile.BadZipFile):
        return {}
    # A geodatabase is a folder. macOS adds a hidden twin of every file.
    found = sorted(
        {
            member
            for entry in entries
            for member in (entry, entry.parent)
            if member.suffix.lower() in suffixes and not member.name.startswith(".")
        }
    )
    stems = [member.stem for member in found]
    return {
        stem if stems.count(stem) == 1 else str(member): f"/vsizip/{path.as_posix()}/{member}"
        for stem, member in zip(stems, found)
    }
