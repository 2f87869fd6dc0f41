"""Where the rows of a survey table lie: its x and y, their order and their coordinate system.

A tool reads its table with `POSITION_FIELDS` among its fields, and hands it to `surveyed`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geodata.dem_checks import within_degrees
from ..geodata.frame import Frame
from ..geodata.grid import Bounds
from ..geodata.height_units import Z_UNITS
from ..geodata.layer import Layer
from ..geodata.opening import frame_for, named_crs, out_of_zone
from ..geodata.placing import crs_of
from ..geodata.services import Crs
from ..geodata.shapes import parts_of
from ..tables.fields import Field
from ..tables.quantities import LENGTH, Quantity
from ..tables.reading import Table
from ..tables.spelling import key, words
from .declaration import CrsInput, SwitchInput
from .run import Run

SWAP_XY = SwitchInput(
    "swap_xy",
    "The table's x is the northing",
    "For a table in the surveyor's order, with x to the north and y to the east. A point layer's "
    "geometry is never swapped.",
    advanced=True,
)
SURVEY_CRS = CrsInput(
    "survey_crs",
    "Coordinate system of the table",
    "The system of the table's x and y, if it is not the DEM's. A CSV file does not carry one, "
    "even when it is loaded as a layer.",
    advanced=True,
)

# A tool with two tables has a pair for each.
Options = tuple[CrsInput, SwitchInput]
OPTIONS = (SURVEY_CRS, SWAP_XY)

_LONGITUDE = ("longitude", "lon", "long", "lng", "долгота")
_LATITUDE = ("latitude", "lat", "широта")
_COORDINATE = Quantity(
    "coordinate",
    usual="m, ft, deg",
    factors={**LENGTH.factors, **dict.fromkeys(map(key, ("deg", "degrees", "град")), 1.0)},
)
POSITION_FIELDS = (
    Field(
        "x",
        _COORDINATE,
        ("easting", "east", "восток", "координата x", "x coord", "x coordinate", "coord x"),
        fallbacks=("e", "point x", "utm x", "utm e", "eastings", *_LONGITUDE),
    ),
    Field(
        "y",
        _COORDINATE,
        ("northing", "north", "север", "координата y", "y coord", "y coordinate", "coord y"),
        fallbacks=("n", "point y", "utm y", "utm n", "northings", *_LATITUDE),
    ),
)


@dataclass(frozen=True, eq=False)
class Survey:
    """One working x, y and z for each row of the table, NaN where the row gives none."""

    frame: Frame
    x: Array
    y: Array
    # The Z of a point layer's geometry, m.
    z: Array

    def elevations(self, table: Table, field: str) -> Array:
        """A `LENGTH` column of levels, m. One that states no unit is in the unit of heights."""
        return _column(table, field) * (1.0 if field in table.units else self.frame.z_scale)


def surveyed(
    run: Run,
    source: Path | Layer,
    table: Table,
    dem: tuple[Frame, Bounds] | None = None,
    declared: str | None = None,
    options: Options = OPTIONS,
) -> Survey:
    """With the frame and bounds of a DEM the rows must lie on it; without, they fix the frame.

    It reads the `options`, and with no DEM `crs` and `z_unit`, where the tool has them.
    `declared` is a system that the file itself names.
    """
    points = _geometry(source, table)
    stated = source.crs if points is not None and isinstance(source, Layer) else declared
    if points is None and stated is None and is_geographic(table):
        stated = "EPSG:4326"
    given, swap = (run.values.get(option.name) for option in options)
    system = _system(run, table, given, stated, dem[0] if dem else None)
    x, y, z = _columns(table, system, bool(swap)) if points is None else points
    known = np.isfinite(x + y)
    if not known.any():
        raise InputError("{table}: no row has both x and y. Fill them in.", table=table.name)
    frame = dem[0] if dem else _frame_of_table(run, table, system, x[known], y[known])
    placed = np.full((2, len(x)), np.nan)
    placed[:, known] = frame.to_working(system.wkt, x[known], y[known])
    swappable = points is None and (
        dem is None
        or _any_within(np.array(frame.to_working(system.wkt, y[known], x[known])), dem[1])
    )
    if dem and not _any_within(placed, dem[1]):
        raise _off_the_dem(table, system, swappable, options)
    if swappable and not swap and _is_russian(table):
        run.warn(
            "{table}: x was read as the easting. If it is the northing, as in Russian surveys, "
            "set {swap}.",
            table=table.name,
            swap=options[1].name,
        )
    return Survey(frame, placed[0], placed[1], z * frame.z_scale)


def _column(table: Table, field: str) -> Array:
    return np.array([row[field] for row in table.rows], float)


def _geometry(source: Path | Layer, table: Table) -> Array | None:
    if not isinstance(source, Layer) or source.geometries is None:
        return None
    points = [next(parts_of(source.geometries[row.index], "Point"), None) for row in table.rows]
    if not any(points):
        return None
    blank = (math.nan,) * 3
    return np.array([(*point.coords[0], math.nan)[:3] if point else blank for point in points]).T


def is_geographic(table: Table) -> bool:
    return not set(words(table.columns.get("x", ""))).isdisjoint(map(key, _LONGITUDE))


def _system(
    run: Run, table: Table, given: str | None, stated: str | None, frame: Frame | None
) -> Crs:
    given = given or (None if frame else run.values.get("crs"))
    if frame is not None and (given or stated):
        wkt = named_crs(run.geo, given).wkt if given else stated
        return run.geo.crs(crs_of(table.name, wkt, frame, run))
    if frame is not None:
        system = run.geo.crs(frame.assumed_crs or frame.crs)
    elif definition := given or stated:
        system = named_crs(run.geo, definition)
    else:
        raise InputError(
            "{table} declares no coordinate system. Give one as crs, even if the file is loaded as "
            "a layer: its EPSG code, or 'local' for a site grid in metres.",
            table=table.name,
        )
    run.note("{table} is read in {crs}.", table=table.name, crs=system.name)
    return system


def _columns(table: Table, system: Crs, swap: bool) -> Array:
    """Easting, northing and no height, in the system's own unit."""
    if not {"x", "y"} <= table.columns.keys():
        raise InputError(
            "{table} has no positions. Add the columns x and y (or easting and northing, or "
            "longitude and latitude), or choose a point layer.",
            table=table.name,
        )
    x, y = (_column(table, name) / _divisor(table, name, system) for name in "xy")
    return np.array([*((y, x) if swap else (x, y)), np.full(len(x), np.nan)])


def _divisor(table: Table, field: str, system: Crs) -> float:
    """A column with a unit has been turned into metres. Its 'ft' is the system's own foot."""
    factor = _COORDINATE.factor(table.units.get(field, ""))
    if factor is None:
        return 1.0
    return factor if math.isclose(factor, system.unit, rel_tol=1e-4) else system.unit


def _is_russian(table: Table) -> bool:
    """Whether it has Russian headings, and one that says no more than x."""
    letters = "".join(table.columns.values()).lower()
    return "x" in words(table.columns.get("x", "")) and any("а" <= c <= "я" for c in letters)


def _frame_of_table(run: Run, table: Table, system: Crs, x: Array, y: Array) -> Frame:
    unit = run.values.get("z_unit")
    z_scale = Z_UNITS[unit] if unit else system.vertical_unit or system.unit
    if system.kind != "geographic" and within_degrees(x, y) and 0 < np.ptp(x) + np.ptp(y) < 1:
        raise InputError(
            "{table} has coordinates in degrees: in {crs} all its rows would lie within a metre. "
            "Give EPSG:4326, or its own geographic system, as crs.",
            table=table.name,
            crs=system.name,
        )
    frame = frame_for(run.geo, system, x, y, table.name, z_scale)
    if out_of_zone(system, frame, float(np.median(x)), float(np.median(y))):
        run.warn(
            "{table} lies far outside the zone of {crs}. Check that system, and that swap_xy is "
            "set if x is the northing, and only then.",
            table=table.name,
            crs=system.name,
        )
    return frame


def _any_within(points: Array, bounds: Bounds) -> bool:
    (x, y), (west, south, east, north) = points, bounds
    return bool(((x >= west) & (x <= east) & (y >= south) & (y <= north)).any())


def _off_the_dem(table: Table, system: Crs, swapped_fits: bool, options: Options) -> InputError:
    if swapped_fits:
        return InputError(
            "{table} lies off the DEM, but would lie on it with x and y exchanged. Set {swap} if "
            "its x is the northing, and clear it otherwise.",
            swap=options[1].name,
            table=table.name,
        )
    return InputError(
        "{table} lies wholly off the DEM when it is read in {crs}. Give its true coordinate system "
        "as {option}.",
        option=options[0].name,
        table=table.name,
        crs=system.name,
    )
