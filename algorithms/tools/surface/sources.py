"""A survey from a drawing, a LandXML surface, a list of points or a layer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from ...arrays import Array, objects
from ...errors import InputError
from ...geodata.cad_layers import CAD_FIELD, chosen_names, names_text, on_cad_layers
from ...geodata.landxml import Element, is_landxml, numbers_in, read_landxml
from ...geodata.layer import RASTER_FILES, Layer
from ...geodata.placing import LONGITUDE_LATITUDE
from ...geodata.shapes import parts_of
from ...tables.delimited import decoded
from ...tables.fields import Field, listed
from ...tables.quantities import LENGTH, LEVEL
from ...tables.reading import Table, read_table
from ...toolkit.run import Run
from ...toolkit.staging import Location
from ...toolkit.survey_inputs import POSITION_FIELDS, is_geographic
from .dxf import read_dxf
from .survey import Part, Survey, fan

_LISTS = (".csv", ".tsv", ".txt", ".xyz", ".pts", ".dat")
_UNREAD = (".dwg", ".dgn", ".las", ".laz", ".str", ".dtm", ".00t", ".obj", ".ply")
SURVEY_FILES = (".dxf", ".xml", ".landxml", ".xlsx", *_LISTS, *_UNREAD, *RASTER_FILES)
_HEIGHT = Field(
    "z",
    LEVEL,
    listed("elevation, elev, level, rl, ground level, altitude, отметка, высота, абс. отметка"),
    fallbacks=listed("height, contour, contour elevation, ele, alt, h, н, point z, z coord"),
)
_ANNOTATION = re.compile("Text|Hatch|Dimension|Leader|Attribute")
_PLAIN_HEADER = re.compile(r"(?i)\W*x\W+y\W+z\W*")
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|\"?sep=")
# Fewer polygons of four corners than this are outlines, and not a mesh.
_LEAST_MESH = 50


def read_survey(run: Run) -> Survey:
    source, named = run["survey"], run["layers"] or ""
    if isinstance(source, Layer) and source.geometries is not None:
        return _from_layer(run, source, named)
    if isinstance(source, Path):
        location = Location.parse(str(source))
        path, suffix = location.path, location.path.suffix.lower()
        if suffix == ".dxf" or is_landxml(path):
            _warn_of_unused(run, "z_field")
            named = ",".join(filter(None, (location.layer, named)))
            if suffix == ".dxf":
                return read_dxf(path, "" if named == "entities" else named, run)
            return _from_landxml(run, path, named)
        if suffix in RASTER_FILES:
            raise InputError(
                "{file} is a raster already. Give it to the other tools as dem, or here as "
                "base_dem.",
                file=path.name,
            )
        if suffix not in (*_LISTS, ".xlsx"):
            raise InputError(
                "{file} is in a format that cannot be read. Export it as DXF, as LandXML, or as a "
                "list of x, y and z.",
                file=path.name,
            )
    _warn_of_unused(run, "layers")
    is_list = isinstance(source, Path) and source.suffix.lower() in _LISTS
    return (_from_list(run, source) if is_list else None) or _from_table(run, source)


def _warn_of_unused(run: Run, name: str) -> None:
    if run[name]:
        run.warn("These inputs are not used in this calculation: {names}.", names=name)


def _from_landxml(run: Run, path: Path, named: str) -> Survey:
    file = read_landxml(path, ("Surfaces",), run.geo, run)
    surfaces = list(file.root.all("Surface"))
    if len(surfaces) > 1 and not named:
        raise InputError(
            "{file} holds several surfaces: {names}. Name the one that is meant as layers.",
            file=file.name,
            names=names_text(surface.name for surface in surfaces),
        )
    names = chosen_names(file.name, (surface.name for surface in surfaces), named)
    try:
        parts = [part for s in surfaces if s.name in names for part in _surface_parts(s)]
        if not surfaces:
            points = [numbers_in(point.text) for point in file.root.all("CgPoint")]
            parts = [Part("points", _east_first(np.array([p for p in points if len(p) == 3])))]
    except (ValueError, LookupError):
        raise InputError(
            "{file} has a point that is not three numbers, or a face of points that it does not "
            "list. Export it again.",
            file=file.name,
        ) from None
    if not any(len(part.vertices) for part in parts):
        raise InputError(
            "{file} holds no surface and no points. If it holds an alignment, give it as the route "
            "of corridor.",
            file=file.name,
        )
    return Survey(file.name, parts, file.crs, *file.units)


def _surface_parts(surface: Element) -> Iterator[Part]:
    """Its faces, or if it has none, the data that they were to be made from."""
    listed_points = [item for points in surface.all("Pnts") for item in points.items]
    points = _east_first(numbers_in(" ".join(text for _, text in listed_points)))
    if len(points) != len(listed_points):
        raise ValueError
    index = {name.strip() or str(i + 1): i for i, (name, _) in enumerate(listed_points)}
    faces = (text.split() for faces in surface.all("Faces") for _, text in faces.items)
    if corners := [corner for face in faces for corner in fan([index[name] for name in face])]:
        yield Part("faces", points[corners], surface.name)
        return
    yield Part("points", points, surface.name)
    for source in surface.all("DataPoints", "Breakline", "Contour", "Boundary"):
        for numbers in source.all("PntList3D", "PntList2D"):
            values = numbers_in(numbers.text)
            if numbers.tag == "PntList2D":
                values = np.insert(values.reshape(-1, 2), 2, source.number("elev"), axis=1)
            vertices = _east_first(values)
            if source.tag == "Boundary":
                vertices = np.vstack([vertices, vertices[:1]])
            yield Part("points" if source.tag == "DataPoints" else "string", vertices, surface.name)


def _east_first(numbers: Array) -> Array:
    return numbers.reshape(-1, 3)[:, [1, 0, 2]]


def _from_list(run: Run, path: Path) -> Survey | None:
    """Rows of x, y and z, perhaps after a point's number. None if it has a header to be read."""
    try:
        text = decoded(path.read_bytes(), path.name, run)
    except OSError:
        return None
    rows = [row for row in text.splitlines() if row.strip(' \t,;"') and not _COMMENT.match(row)]
    is_named = bool(rows) and _PLAIN_HEADER.fullmatch(rows[0]) is not None
    # A .pts file starts with its number of points.
    rows = rows[is_named or (bool(rows) and rows[0].strip().isdigit()) :]
    if not rows or run["z_field"]:
        return None
    delimiter = _delimiter(rows[0])
    if delimiter != "," and not any(re.search(r"\d\.\d", row) for row in rows):
        rows = [row.replace(",", ".") for row in rows]
    sample = [[cell.strip(' "') for cell in row.split(delimiter)] for row in rows[:200]]
    labels = [cells[0] for cells in sample]
    is_numbered = (
        not is_named
        and all(len(cells) > 3 and _NUMBER.fullmatch(cells[3]) for cells in sample)
        and not any(re.fullmatch(r"-?\d+\.\d*", label) for label in labels)
        and len(set(labels)) == len(labels)
    )
    columns = range(is_numbered, is_numbered + 3)
    try:
        points = np.loadtxt(
            rows, comments=None, delimiter=delimiter, usecols=columns, ndmin=2, quotechar='"'
        )
    except (ValueError, IndexError):
        if is_named or not any(map(_NUMBER.fullmatch, sample[0][1:])):
            return None
        raise InputError(
            "{file} has a row that is not x, y and z. Correct it, or add a header that names the "
            "columns.",
            file=path.name,
        ) from None
    if is_numbered and not run["swap_xy"]:
        run.assume(
            "{file} has no header, and is read as a point's number, easting, northing and height. "
            "If the northing comes first, set swap_xy.",
            file=path.name,
        )
    return Survey(path.name, [Part("points", points)])


def _delimiter(row: str) -> str | None:
    """None for any white space."""
    if ";" in row:
        return ";"
    if re.search(r"\S\t\S.*\t", row):
        return "\t"
    is_spaced = len(row.split()) > 2 and all(_NUMBER.fullmatch(word) for word in row.split()[1:3])
    return "," if "," in row and not is_spaced else None


def _from_table(run: Run, source: Path | Layer) -> Survey:
    fields = (*POSITION_FIELDS, _HEIGHT)
    table = read_table(source, fields, run, {"z": run["z_field"]}, names_unused=False)
    if not {"x", "y", "z"} <= table.columns.keys():
        raise InputError(
            "{table} needs the columns x, y and z, or easting, northing and elevation. Rename "
            "them, or name the column of heights as z_field.",
            table=table.name,
        )
    (x, unit), (y, _), (z, z_unit) = (_as_written(table, name) for name in "xyz")
    crs = run.geo.crs(LONGITUDE_LATITUDE).wkt if is_geographic(table) else None
    return Survey(table.name, [Part("points", np.column_stack([x, y, z]))], crs, unit, z_unit)


def _as_written(table: Table, field: str) -> tuple[Array, float | None]:
    """A column in its own unit, and the metres in that unit if it states one."""
    unit = (
        (LEVEL if field == "z" else LENGTH).factor(table.units[field])
        if field in table.units
        else None
    )
    return np.array([row[field] for row in table.rows], float) / (unit or 1), unit


def _from_layer(run: Run, layer: Layer, named: str) -> Survey:
    if any(column.name == CAD_FIELD for column in layer.columns):
        layer = on_cad_layers(layer, named)
    else:
        _warn_of_unused(run, "layers")
    shapes = objects(layer.geometries or ())
    shapes[[bool(_ANNOTATION.search(row.get("SubClasses") or "")) for row in layer.rows]] = None
    z_unit = None
    has_z = np.nan_to_num(shapely.get_coordinates(shapes, include_z=True)[:, 2]).any()
    if run["z_field"] or not has_z:
        table = read_table(layer, (_HEIGHT,), run, {"z": run["z_field"]})
        heights, z_unit = _as_written(table, "z")
        known = np.isfinite(heights)
        shapes = shapely.force_2d(shapes)
        shapes[known] = shapely.force_3d(shapes[known], heights[known])
        if "z" in table.columns:
            run.note(
                "{name}: heights are read from the field '{field}'.",
                name=layer.name,
                field=table.columns["z"],
            )
    parts, outlines = [], []
    for shape, row in zip(shapes, layer.rows):
        name = str(row.get(CAD_FIELD) or "")
        parts += [Part("points", _xyz(point), name) for point in parts_of(shape, "Point")]
        parts += [Part("string", _xyz(line), name) for line in parts_of(shape, "LineString")]
        rings = shapely.get_rings(list(parts_of(shape, "Polygon")) or None)
        outlines += [Part("string", _xyz(ring), name) for ring in rings]
    corners = [len(outline.vertices) - 1 for outline in outlines]
    if outlines and max(corners) <= 4 and (min(corners) == 3 or len(outlines) >= _LEAST_MESH):
        outlines = [
            Part("faces", face.vertices[fan(range(count))], face.layer)
            for face, count in zip(outlines, corners)
        ]
    return Survey(layer.name, [*parts, *outlines], layer.crs, z_unit=z_unit)


def _xyz(shape: shapely.Geometry) -> Array:
    return shapely.get_coordinates(shape, include_z=True)
