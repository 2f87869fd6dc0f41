"""The holes, strata and water levels of an AGS4 file, as a table of intervals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

from ...errors import InputError
from ...geodata.log import Log
from ...tables.ags import AgsFile
from ...tables.fields import Field
from ...tables.quantities import ANGLE, DEPTH, LENGTH, LEVEL, TEXT
from ...tables.reading import Record, Table
from ...tables.spelling import key
from .borehole_fields import BOREHOLE_FIELDS
from .boreholes import LONGEST_NAME

_ID = Field("LOCA_ID", TEXT, required=True)
_LOCATION = (
    _ID,
    *(Field(f"LOCA_{n}", LENGTH) for n in ("NATE", "NATN", "LOCX", "LOCY")),
    *(Field(f"LOCA_{n}", LEVEL) for n in ("GL", "LOCZ")),
    *(Field(f"LOCA_{n}", TEXT) for n in ("GREF", "LON", "LAT")),
)
_GRIDS = {"OSGB": "EPSG:27700", "OSI": "EPSG:29903", "ITM": "EPSG:2157"}
# The headings that may name a stratum, the most geological first.
_NAMES = ("GEOL_GEOL", "GEOL_FORM", "GEOL_GEO2", "GEOL_LEG", "GEOL_STAT", "GEOL_DESC")
_PLACEHOLDERS = frozenset(
    map(key, ("", "undefined", "unknown", "not defined", "no description", "none", "n/a", "tbc"))
)
# Holes that have a level on both datums tie them together, if they agree this well, m.
_SAME_SHIFT = 0.1
_READ = ("LOCA", "GEOL", "ABBR", "WSTG", "WSTD", "MOND", "HORN")
# These describe the file itself.
_ABOUT = ("PROJ", "TRAN", "TYPE", "UNIT", "DICT", "FILE")


def ags_intervals(
    file: AgsFile, heading: str | None, has_dem: bool, log: Log
) -> tuple[Table, str | None]:
    """The table, in which a hole with no strata has one row, and the system that the file names."""
    locations = file["LOCA"].records(_LOCATION, log)
    if not locations or not file["GEOL"].lines:
        raise InputError(
            "{table} has no holes (LOCA) or no strata (GEOL). Export it with both groups.",
            table=file.name,
        )
    positions, crs = _positions(locations)
    collars = _collars(file.name, locations, has_dem, log)
    water, tilts = _water_depths(file, log), _inclinations(file, log)
    strata = _strata(file, heading, log)
    blank = dict.fromkeys(field.name for field in BOREHOLE_FIELDS)
    rows: list[Record] = []
    for location, (x, y), collar in zip(locations, positions, collars):
        name = location["LOCA_ID"]
        hole = {"hole": name, "x": x, "y": y, "collar": collar, "water_depth": water.get(name)}
        if name in tilts:
            hole |= {"inclination": tilts[name], "zenith": abs(90 - tilts[name])}
        for place, interval in strata.pop(name, [(location.place, {})]):
            rows.append(Record(blank | hole | interval, f"{place} ({name})", len(rows), {}))
    if strata:
        log.warn(
            "{table}: these holes have strata but no row in LOCA, and are left out: {holes}.",
            table=file.name,
            holes=", ".join(strata),
        )
    if unread := [name for name in file.groups if name not in _READ + _ABOUT]:
        log.note(
            "{table}: these groups are not read: {groups}.",
            table=file.name,
            groups=", ".join(unread),
        )
    columns = {name: name for name in (*blank, "x", "y")}
    units = {name: "m" for name in columns if crs != "EPSG:4326" or name not in ("x", "y")}
    return Table(file.name, tuple(rows), columns, units, ()), crs


def _positions(locations: Sequence[Record]) -> tuple[list[tuple[Any, Any]], str | None]:
    """On the national grid, or failing that in degrees, or on the site's own grid."""
    if any(row["LOCA_NATE"] for row in locations):
        named = {row["LOCA_GREF"].upper() for row in locations if row["LOCA_GREF"]}
        grid = named.pop() if len(named) == 1 else ""
        crs = grid if re.fullmatch(r"EPSG:\d+", grid) else _GRIDS.get(grid)
        # Exporters write a position that is not known as 0, 0.
        pairs = [(row["LOCA_NATE"], row["LOCA_NATN"]) for row in locations]
        return [pair if any(pair) else (None, None) for pair in pairs], crs
    if any(row["LOCA_LON"] for row in locations):
        return [(_degrees(r["LOCA_LON"]), _degrees(r["LOCA_LAT"])) for r in locations], "EPSG:4326"
    return [(row["LOCA_LOCX"], row["LOCA_LOCY"]) for row in locations], None


def _collars(
    table: str, locations: Sequence[Record], has_dem: bool, log: Log
) -> list[float | None]:
    """LOCA_GL is on the national datum and LOCA_LOCZ on the site's own, so they are never mixed."""
    national, local = ([row[name] for row in locations] for name in ("LOCA_GL", "LOCA_LOCZ"))
    if not any(local):
        return national
    on_site_grid = not any(row["LOCA_NATE"] or row["LOCA_LON"] for row in locations)
    if on_site_grid:
        log.note("{table}: the collars are LOCA_LOCZ, on the site's own datum.", table=table)
    elif not has_dem and not any(national):
        log.warn(
            "{table} has no LOCA_GL, so the collars are LOCA_LOCZ, on the site's own datum. The "
            "results will not fit a DEM on the national one.",
            table=table,
        )
        return local
    levels, others = (local, national) if on_site_grid else (national, local)
    shifts = [a - b for a, b in zip(levels, others) if a is not None and b is not None]
    if shifts and max(shifts) - min(shifts) < _SAME_SHIFT:
        shift = median(shifts)
        return [b + shift if a is None and b is not None else a for a, b in zip(levels, others)]
    lost = [
        r["LOCA_ID"] for r, a, b in zip(locations, levels, others) if a is None and b is not None
    ]
    if lost:
        log.warn(
            "{table}: the holes {holes} have only {heading}, which is on another datum and is not "
            "used. They start at the ground. Give them {wanted}.",
            table=table,
            holes=", ".join(lost[:10]),
            heading="LOCA_GL" if on_site_grid else "LOCA_LOCZ",
            wanted="LOCA_LOCZ" if on_site_grid else "LOCA_GL",
        )
    return levels


def _degrees(text: str | None) -> float | None:
    """From decimal degrees, or from degrees:minutes:seconds."""
    if text is None or not re.fullmatch(r"[-+]?\d+(:\d+){0,2}(\.\d+)?", text):
        return None
    size = sum(abs(float(part)) / 60**place for place, part in enumerate(text.split(":")))
    return -size if text.startswith("-") else size


def _strata(
    file: AgsFile, heading: str | None, log: Log
) -> dict[str, list[tuple[str, dict[str, Any]]]]:
    """The place and the values of each stratum, by hole."""
    names = [Field(heading.upper(), TEXT, required=True, blank=True)] if heading else []
    names = names or [Field(name, TEXT) for name in _NAMES]
    depths = (Field(name, DEPTH, minimum=0) for name in ("GEOL_TOP", "GEOL_BASE"))
    rows = file["GEOL"].records((_ID, *depths, *names), log)
    filled = {name.name: sum(row[name.name] is not None for row in rows) for name in names}
    # Topsoil and lost core often go without a geological code.
    chosen = next(name for name in filled if filled[name] >= 0.9 * max(filled.values()))
    log.note(
        "{table}: the strata are named by {heading}; material_field chooses another heading.",
        table=file.name,
        heading=chosen,
    )
    materials = _materials(file, chosen, [row[chosen] for row in rows if row[chosen]], log)
    strata: dict[str, list[tuple[str, dict[str, Any]]]] = {}
    for row in rows:
        material = materials.get(row[chosen])
        interval = {"top": row["GEOL_TOP"], "bottom": row["GEOL_BASE"], "material": material}
        strata.setdefault(row["LOCA_ID"], []).append((row.place, interval))
    return strata


def _materials(file: AgsFile, heading: str, codes: Sequence[str], log: Log) -> dict[str, str]:
    """A name for each code: its meaning, unless that says nothing or is another code's too."""
    fields = [Field(name, TEXT) for name in ("ABBR_HDNG", "ABBR_CODE", "ABBR_DESC")]
    meanings = {
        row["ABBR_CODE"]: text
        for row in file["ABBR"].records(fields, log)
        if row["ABBR_HDNG"] == heading
        and key(text := row["ABBR_DESC"] or "") not in _PLACEHOLDERS
        and len(text) <= LONGEST_NAME - 10
    }
    names = {code: meanings.get(code, code) for code in codes}
    counts = Counter(name.casefold() for name in names.values())
    shared = [code for code, name in names.items() if counts[name.casefold()] > 1 and name != code]
    if shared:
        log.note(
            "{table}: the codes {codes} have no description of their own, so their names keep the "
            "code.",
            table=file.name,
            codes=", ".join(shared),
        )
    # A bare number, such as a legend's code, would tell the reader nothing.
    return names | {code: f"{names[code]} {code}" if code.isdigit() else code for code in shared}


def _water_depths(file: AgsFile, log: Log) -> dict[str, float]:
    """In each hole, the highest level at which water was struck, to which it rose, or was read."""
    strikes = file["WSTG"].records((_ID, Field("WSTG_DPTH", DEPTH)), log)
    readings = [(row["LOCA_ID"], row["WSTG_DPTH"]) for row in strikes]
    rises = file["WSTD"]
    unit = dict(zip(rises.headings, rises.units)).get("WSTD_POST", "")
    for row in rises.records((_ID, Field("WSTD_POST", TEXT)), log):
        readings.append((row["LOCA_ID"], _depth(row["WSTD_POST"], unit)))
    monitored = _monitored_depths(file, log)
    known = [pair for pair in (*readings, *monitored) if pair[1] is not None]
    if {hole for hole, _ in known} - {hole for hole, _ in monitored}:
        log.assume(
            "{table}: water levels are those met while drilling. In clay, and in a wet season, the "
            "water may stand much higher.",
            table=file.name,
        )
    return dict(sorted(known, key=lambda pair: -pair[1]))


def _monitored_depths(file: AgsFile, log: Log) -> list[tuple[str, float]]:
    """The depths to water in standpipes, whose type of reading is WDEP."""
    fields = [Field(f"MOND_{name}", TEXT) for name in ("TYPE", "RDNG", "UNIT")]
    rows = file["MOND"].records((_ID, *fields), log)
    if others := sorted({row["MOND_TYPE"] or "?" for row in rows} - {"WDEP"}):
        log.warn(
            "{table}: of the readings in MOND only WDEP, the depth to water, is read, and not "
            "{types}. If they show higher water, give it as a table.",
            table=file.name,
            types=", ".join(others),
        )
    return [
        (row["LOCA_ID"], depth)
        for row in rows
        if row["MOND_TYPE"] == "WDEP"
        and (depth := _depth(row["MOND_RDNG"], row["MOND_UNIT"] or "")) is not None
    ]


def _depth(text: str | None, unit: str) -> float | None:
    """Drillers write words such as "dry" among the numbers."""
    if text is None or not re.fullmatch(r"-?\d*\.?\d+\.?", text):
        return None
    return float(text.rstrip(".")) * (DEPTH.factor(unit) or 1)


def _inclinations(file: AgsFile, log: Log) -> dict[str, float]:
    """The least steep part of each hole, in degrees down from the horizontal."""
    rows = file["HORN"].records((_ID, Field("HORN_INCL", ANGLE)), log)
    known = [(row["LOCA_ID"], row["HORN_INCL"]) for row in rows if row["HORN_INCL"] is not None]
    if known and all(angle < 0 for _, angle in known):
        log.warn(
            "{table}: every HORN_INCL is negative, which in AGS4 means upwards. They were read as "
            "downwards.",
            table=file.name,
        )
        known = [(hole, -angle) for hole, angle in known]
    return dict(sorted(known, key=lambda pair: -abs(90 - pair[1])))
