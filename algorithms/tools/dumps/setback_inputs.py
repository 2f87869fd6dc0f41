"""Reading the table of machines."""

from __future__ import annotations

from dataclasses import replace

from ...errors import InputError
from ...tables.fields import Field
from ...tables.quantities import FORCE, LENGTH, STRESS, TEXT
from ...tables.reading import Record, read_table
from ...tables.spelling import key
from ...toolkit.run import Run
from .equipment_loads import TRUCKS, Dragline, Truck
from .setbacks import Machine

# The lower limits catch tonnes and t/m² that are typed where kN and kPa are meant.
_TRUCK_FIELDS = (
    Field("axle_load", FORCE, ("rear axle load", "rear axle"), minimum=30, maximum=10_000),
    Field("track", LENGTH, ("rear track", "track width", "колея"), minimum=1, maximum=12),
    Field("wheel_diameter", LENGTH, ("wheel", "диаметр колеса"), minimum=0.5, maximum=6),
    Field("overhang", LENGTH, ("body overhang",), minimum=0, maximum=10),
)
_TUB_FIELDS = (
    Field("tub_diameter", LENGTH, ("tub", "диаметр базы"), minimum=2, maximum=50),
    Field("tub_pressure", STRESS, ("давление базы",), minimum=30, maximum=1000),
    Field("reach", LENGTH, ("radius", "вылет"), minimum=5, maximum=200),
    Field("bucket_load", FORCE, ("bucket weight", "вес ковша"), minimum=10, maximum=20_000),
)
_SHOE_FIELDS = (
    Field("shoe_width", LENGTH, ("ширина лыжи",), minimum=0.3, maximum=12),
    Field("shoe_pressure", STRESS, ("давление лыжи",), minimum=30, maximum=2000),
)
_FIELDS = (
    Field(
        "machine", TEXT, ("машина",), required=True, fallbacks=("name", "model", "truck", "марка")
    ),
    Field("gross_weight", FORCE, ("полный вес",), minimum=45, maximum=15_000),
    *_TRUCK_FIELDS,
    *_TUB_FIELDS,
    *_SHOE_FIELDS,
)
# kN of axle load per cubic metre of wheel diameter. The publication's trucks have 35 to 85.
_LIGHTEST_TRUCK = 15.0


def machines_of(run: Run) -> list[Machine]:
    table = read_table(run["machines"], _FIELDS, run)
    if not table.rows:
        raise InputError("{table} has no rows. Add one for each machine.", table=table.name)
    names = [row["machine"] for row in table.rows]
    for row in table.rows:
        if names.count(row["machine"]) > 1:
            raise InputError("{place}: this name has two rows. Keep one.", place=row.place)
    return [
        _dragline(run, row) if _given(row, (*_TUB_FIELDS, *_SHOE_FIELDS)) else _truck(row)
        for row in table.rows
    ]


def _given(row: Record, fields: tuple[Field, ...]) -> dict[str, float]:
    return {field.name: row[field.name] for field in fields if row[field.name] is not None}


def _truck(row: Record) -> Truck:
    given = _given(row, _TRUCK_FIELDS)
    if row["gross_weight"] is not None:
        given.setdefault("axle_load", 2 / 3 * row["gross_weight"])
    name = key(row["machine"].casefold().replace("белаз", "belaz"))
    listed = next((truck for truck in TRUCKS if key(truck.name) == name), None)
    if listed is None and (missing := [f.name for f in _TRUCK_FIELDS if f.name not in given]):
        raise InputError(
            "{place} lacks {missing}. Fill that in, describe a dragline, or name one of: {trucks}.",
            place=row.place,
            missing=", ".join(missing),
            trucks=", ".join(truck.name for truck in TRUCKS),
        )
    truck = (
        replace(listed, name=row["machine"], **given) if listed else Truck(row["machine"], **given)
    )
    if truck.axle_load < _LIGHTEST_TRUCK * truck.wheel_diameter**3:
        raise InputError(
            "{place}: an axle load of {load:.0f} kN is too little for such wheels. If the weight "
            "is in tonnes, name the column 'axle_load (t)' or 'gross_weight (t)'.",
            place=row.place,
            load=truck.axle_load,
        )
    return truck


def _dragline(run: Run, row: Record) -> Dragline:
    shoes = _given(row, _SHOE_FIELDS)
    needed = (*_TUB_FIELDS, *(_SHOE_FIELDS if shoes else ()))
    if missing := [field.name for field in needed if row[field.name] is None]:
        raise InputError(
            "{place} is a dragline, but lacks {missing}. Fill that in.",
            place=row.place,
            missing=", ".join(missing),
        )
    if not shoes:
        run.assume("{place} has no shoes, which often govern the bearing check.", place=row.place)
    return Dragline(row["machine"], **_given(row, needed))
