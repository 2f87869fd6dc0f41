"""A table of laboratory creep tests, and each test reduced to a viscosity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.log import Log
from ...maps.flags import OK, Flags, flags_where
from ...tables.fields import Field
from ...tables.quantities import ANGLE, FORCE, LENGTH, STRESS, TEXT, TIME, UNIT_WEIGHT, VELOCITY
from ...tables.reading import Record, Table
from . import flow_laws as laws

_PER_DIVISION = replace(
    FORCE,
    factors={
        f"{unit}{per}": size
        for unit, size in FORCE.factors.items()
        for per in ("", " div", " division", " per division")
    },
)
TEST_FIELDS = (
    Field(
        "sample",
        TEXT,
        ("образец", "specimen", "sample id", "№ образца", "проба"),
        fallbacks=("name", "id"),
    ),
    Field("material", TEXT, ("материал",), fallbacks=("soil", "грунт", "ИГЭ")),
    Field("shear_stress", STRESS, ("tau", "τ", "касательное напряжение"), minimum=0),
    Field(
        "normal_stress",
        STRESS,
        ("sigma", "σ", "нормальное напряжение"),
        minimum=0,
        fallbacks=("p",),
    ),
    Field("creep_threshold", STRESS, ("tau lim", "τlim", "порог ползучести"), minimum=0),
    Field("friction", ANGLE, ("phi", "φ", "угол трения"), minimum=0, maximum=60),
    Field("gap", LENGTH, ("shear gap", "delta", "δ", "зазор"), minimum=1e-4, maximum=0.2),
    Field("velocity", VELOCITY, ("speed", "v", "скорость"), minimum=0),
    Field("displacement", LENGTH, ("перемещение", "смещение"), minimum=0),
    Field("duration", TIME, ("продолжительность",), minimum=0, fallbacks=("time", "время")),
    Field("diameter", LENGTH, ("ball diameter", "d", "диаметр"), minimum=1e-3, maximum=0.1),
    Field("load", FORCE, ("force", "нагрузка"), minimum=0, fallbacks=("mass", "масса")),
    Field(
        "unit_weight",
        UNIT_WEIGHT,
        ("gamma", "γ", "удельный вес"),
        minimum=5,
        maximum=60,
        fallbacks=("density", "плотность"),
    ),
    Field("reading", aliases=("mean reading", "отсчет"), minimum=0),
    Field("final_reading", aliases=("p lim", "конечный отсчет"), minimum=0),
    Field("scale", _PER_DIVISION, ("цена деления",), minimum=0),
)
# The column that marks each kind of test, and the others that it needs.
_NEEDS = {
    "long_shear": ("shear_stress", "gap"),
    "relaxing_ball": ("reading", "final_reading", "scale", "diameter", "unit_weight"),
    "ball": ("load", "diameter", "unit_weight"),
}
# These are often written once, in a sample's first row.
_CONSTANT = (
    *("material", "normal_stress", "gap", "diameter", "unit_weight", "final_reading", "scale"),
    "friction",
)
_LEAST_INTERVALS = 10
_LONGEST_INTERVAL = 2e-6
_WIDEST_GAP = 0.03
_BALLS = (0.005, 0.015)
_SCATTER = 3.0


@dataclass(frozen=True, eq=False)
class CreepTest:
    """The steps of one kind of test on one sample, under one normal stress."""

    sample: str
    kind: str
    rows: Sequence[Record]

    def __getitem__(self, name: str) -> Array:
        return np.array([row[name] for row in self.rows], float)

    @property
    def speeds(self) -> Array:
        given = self["velocity"]
        return np.where(np.isnan(given), self["displacement"] / self["duration"], given)


@dataclass(frozen=True, eq=False)
class Reduction:
    # Of each step, Pa·s; NaN where it gives none.
    steps: Array
    viscosity: float = math.nan
    creep_threshold: float = math.nan
    cohesion_structural: float = math.nan
    status: str = OK
    flags: Flags = frozenset()


def tests_in(table: Table, log: Log) -> list[CreepTest]:
    if not table.rows:
        raise InputError("{table} has no rows. Add one for each load step.", table=table.name)
    _warn_of_unstated_units(table, log)
    groups: dict[tuple[str, str, float | None], list[Record]] = {}
    last: dict[str, Record] = {}
    names: dict[str, str] = {}
    sample = "1"
    for row in table.rows:
        name = row["sample"] or (None if "sample" in table.columns else row["material"]) or sample
        sample = names.setdefault(name.casefold(), name)
        carried = {n: last[sample][n] for n in _CONSTANT if row[n] is None and sample in last}
        step = last[sample] = replace(row, values={**row.values, **carried})
        groups.setdefault((sample, _kind(step), step["normal_stress"]), []).append(step)
    return [CreepTest(sample, kind, rows) for (sample, kind, _), rows in groups.items()]


def reduced(test: CreepTest) -> Reduction:
    if not (test.speeds > 0).any():
        return Reduction(np.full(len(test.rows), np.nan), status="no step moved")
    result = _long_shear(test) if test.kind == "long_shear" else _ball(test)
    if result.status != OK:
        return result
    growing = (np.diff([test["displacement"], test["duration"]]) > 0).all() and len(test.rows) > 2
    scattered = np.nanmax(result.steps) > _SCATTER * np.nanmin(result.steps)
    flags = result.flags | flags_where(scattered=scattered, running_totals=growing)
    return replace(result, flags=flags)


def _kind(row: Record) -> str:
    kinds = [kind for kind, needs in _NEEDS.items() if row[needs[0]] is not None]
    if len(kinds) != 1:
        raise InputError(
            "{place}: give exactly one of shear_stress (long shear), load (ball) and reading "
            "(relaxing ball).",
            place=row.place,
        )
    if missing := [name for name in _NEEDS[kinds[0]] if row[name] is None]:
        raise InputError(
            "{place}: a {test} test also needs {columns}. Add them.",
            place=row.place,
            test=kinds[0],
            columns=", ".join(missing),
        )
    if row["velocity"] is None and (row["displacement"] is None or not row["duration"]):
        raise InputError(
            "{place}: give the steady velocity, or the displacement and the duration of this step "
            "alone, not running totals.",
            place=row.place,
        )
    return kinds[0]


def _long_shear(test: CreepTest) -> Reduction:
    stress, gap = test["shear_stress"], test["gap"]
    moving = test.speeds > 0
    speed = np.where(moving, test.speeds, np.nan)
    rate = (speed / gap)[moving]
    given = float(np.fmax.reduce(test["creep_threshold"]))
    found = laws.creep_threshold(stress[moving], rate) if math.isnan(given) else given
    if math.isnan(found):
        status = "needs two steps whose speed rises with the stress, or a creep_threshold"
        return Reduction(speed * np.nan, status=status)
    threshold = max(found, 0.0)
    if given >= stress[moving].min():
        return Reduction(speed * np.nan, status="a step moved at or below the creep_threshold")
    steps = laws.shear_viscosity(stress, threshold, gap, speed)
    # Formula 3 of the main text: τlim = p·tan φ + Cc.
    structural = threshold - test["normal_stress"][0] * math.tan(math.radians(test["friction"][0]))
    flags = flags_where(
        friction_exceeds_threshold=structural < -1e-6,
        no_threshold=found < -1e-6,
        creep_below_threshold=(stress[moving] <= threshold).any(),
        rest_above_threshold=(stress[~moving] > 1.01 * threshold).any(),
        few_steps=moving.sum() < (3 if math.isnan(given) else 2),
        wide_gap=gap.max() > _WIDEST_GAP + 1e-9,
    )
    viscosity = laws.fitted_shear_viscosity(stress[moving], rate, threshold)
    steps = np.where(steps > 0, steps, np.nan)
    return Reduction(steps, viscosity, threshold, np.maximum(structural, 0), flags=flags)


def _ball(test: CreepTest) -> Reduction:
    relaxing, diameter = test.kind == "relaxing_ball", test["diameter"]
    load = (test["reading"] - test["final_reading"]) * test["scale"] if relaxing else test["load"]
    speed = np.where(test.speeds > 0, test.speeds, np.nan)
    steps = laws.ball_viscosity(load, diameter, test["unit_weight"], speed)
    used = steps > 0
    steps = np.where(used, steps, np.nan)
    if not used.any():
        return Reduction(steps, status="the load does not exceed the ball's buoyancy")
    flags = flags_where(ball_size=(np.abs(diameter - diameter.clip(*_BALLS)) > 1e-9).any())
    if not relaxing:
        return Reduction(steps, float(np.exp(np.log(steps[used]).mean())), flags=flags)
    final = float(test["final_reading"][-1])
    viscosity = laws.relaxed_viscosity(test["reading"][used], steps[used], final)
    flags |= flags_where(
        few_steps=used.sum() < _LEAST_INTERVALS,
        long_intervals=(test["displacement"] > 1.001 * _LONGEST_INTERVAL).any(),
        above_every_step=viscosity > 1.01 * steps[used].max(),
    )
    return Reduction(steps, viscosity, flags=flags)


def _warn_of_unstated_units(table: Table, log: Log) -> None:
    """Laboratories seldom write these in metres, seconds and kilonewtons."""
    for known in TEST_FIELDS:
        small = known.name in ("velocity", "displacement", "duration", "load", "scale")
        if small and known.name in table.columns and known.name not in table.units:
            log.warn(
                "{table}: '{column}' states no unit and was read in {unit}. If that is wrong, put "
                "the unit in brackets after the heading: {units}.",
                table=table.name,
                column=table.columns[known.name],
                unit=known.quantity.unit,
                units=known.quantity.usual,
            )
