"""Laboratory creep tests, reduced to the viscosity and creep threshold of each sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...geodata.layer import Column, Row
from ...language import tr
from ...maps.flags import OK
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Listing, Text
from ...tables.reading import read_table
from ...toolkit.columns import FLAGS, MATERIAL, STATUS
from ...toolkit.declaration import LayerOutput, TableInput, Tool
from ...toolkit.ground_columns import COHESION_STRUCTURAL, SAMPLE, VISCOSITY
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from .creep_tests import TEST_FIELDS, CreepTest, Reduction, reduced, tests_in
from .flow_laws import REPORTED_LOAD

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWINGS = 20
_MM_PER_DAY = 1000 * 86400
_TEST = Column("test", "text", "Test")
_SAMPLE_COLUMNS = (
    SAMPLE,
    MATERIAL,
    _TEST,
    VISCOSITY,
    Column("normal_stress", "real", "Normal stress", "kPa"),
    Column("creep_threshold", "real", "Creep threshold", "kPa"),
    COHESION_STRUCTURAL,
    Column("steps", "integer", "Steps used"),
    STATUS,
    FLAGS,
)
_STEP_COLUMNS = (
    SAMPLE,
    _TEST,
    Column("shear_stress", "real", "Shear stress", "kPa"),
    Column("load", "real", "Load", "kN"),
    Column("reading", "real", "Reading"),
    Column("velocity", "real", "Velocity", "m/s"),
    VISCOSITY,
)
_MATERIAL_COLUMNS = (
    MATERIAL,
    VISCOSITY,
    COHESION_STRUCTURAL,
    Column("viscosity_max", "real", "Highest viscosity", "Pa·s"),
    Column("tests", "integer", "Tests"),
)


def viscosity(run: Run) -> Result:
    tests = tests_in(read_table(run["tests"], TEST_FIELDS, run), run)
    results = [reduced(test) for test in tests]
    samples = [_sample_row(test, result) for test, result in zip(tests, results)]
    steps: list[Row] = [
        {**row.values, "sample": test.sample, "test": test.kind, "velocity": v, "viscosity": eta}
        for test, result in zip(tests, results)
        for row, v, eta in zip(test.rows, test.speeds, result.steps)
    ]
    materials = _by_material(tests, results)
    for test, result in zip(tests, results):
        if result.status != OK:
            run.warn("Sample {name}: {reason}.", name=test.sample, reason=result.status)
        if "running_totals" in result.flags:
            run.warn(
                "Sample {name}: displacement and duration grow from row to row, like running "
                "totals. They were read as those of each step alone.",
                name=test.sample,
            )
    done = sum(result.status == OK for result in results)
    summary = [tr("Tests reduced: {done} of {total}.", done=done, total=len(tests))]
    summary += [
        tr("{name}: lowest viscosity {eta:.3g} Pa·s.", name=row["material"], eta=row["viscosity"])
        for row in materials[:10]
    ]
    outputs = {"samples": samples, "steps": steps, "by_material": materials}
    return Result(
        {name: Features(table) for name, table in outputs.items()},
        summary,
        _chapters(tests, results, samples, materials),
    )


def _sample_row(test: CreepTest, result: Reduction) -> Row:
    given = {name: test.rows[0][name] for name in ("material", "normal_stress")}
    used = np.count_nonzero(result.steps > 0)
    return row_of(result, sample=test.sample, test=test.kind, steps=used, **given)


def _by_material(tests: Sequence[CreepTest], results: Sequence[Reduction]) -> list[Row]:
    """The lowest values, which give the fastest creep. A sample with no material stands alone."""
    groups: dict[str, tuple[str, list[Reduction]]] = {}
    for test, result in zip(tests, results):
        if result.status == OK:
            name = test.rows[0]["material"] or test.sample
            groups.setdefault(name.casefold(), (name, []))[1].append(result)
    return [
        row_of(
            material=name,
            viscosity=min(result.viscosity for result in group),
            cohesion_structural=np.fmin.reduce([result.cohesion_structural for result in group]),
            viscosity_max=max(result.viscosity for result in group),
            tests=len(group),
        )
        for name, group in groups.values()
    ]


def _chapters(
    tests: Sequence[CreepTest],
    results: Sequence[Reduction],
    samples: Sequence[Row],
    materials: Sequence[Row],
) -> list[Chapter]:
    method = tr(
        "Soyuzdornii 1975, appendix 1. Long shear: η = (τ − τlim)·δ/v, where τlim is the stress at "
        "which a line through the moving steps meets zero speed. Ball: Stokes's law. Relaxing "
        "ball: the same for each interval, under the load above the final one, at 1.01 times "
        "the final load. The formulas are reconstructed from a damaged scan. Check a laboratory "
        "viscosity against movement measured in the field."
    )
    tables: list[Block] = [Listing(_SAMPLE_COLUMNS, samples)]
    if materials:
        tables.append(Listing(_MATERIAL_COLUMNS, materials, tr("The lowest of each material.")))
    drawings = [
        Drawing(partial(_draw, test=test, result=result), f"{test.sample}: {test.kind}", (6, 3.2))
        for test, result in zip(tests, results)
        if result.status == OK
    ]
    return [
        Chapter(tr("Results"), [*tables, *drawings[:_MOST_DRAWINGS]]),
        Chapter(tr("Method"), [Text(method)]),
    ]


def _draw(figure: Figure, test: CreepTest, result: Reduction) -> None:
    axes = figure.add_subplot()
    if test.kind == "long_shear":
        stress = test["shear_stress"]
        ends = np.array([result.creep_threshold, stress.max()])
        line = 1000 * (ends - result.creep_threshold) * test["gap"].mean() / result.viscosity
        axes.plot(ends, line * _MM_PER_DAY, color=palette.BLUE)
        axes.plot(stress, test.speeds * _MM_PER_DAY, "o", color=palette.INK)
        axes.set(xlabel=tr("Shear stress, kPa"), ylabel=tr("Velocity, mm/day"))
        return
    relaxing, level = test.kind == "relaxing_ball", math.log10(result.viscosity)
    loads = test["reading"] if relaxing else 1000 * test["load"]
    axes.plot(loads, np.log10(result.steps), "o", color=palette.INK)
    if relaxing:
        axes.plot(REPORTED_LOAD * test["final_reading"][-1], level, "D", color=palette.BLUE)
    else:
        axes.axhline(level, color=palette.BLUE)
    axes.set(xlabel=tr("Reading") if relaxing else tr("Load, N"), ylabel=tr("log₁₀ of η in Pa·s"))


TOOL = Tool(
    name="viscosity",
    title="Viscosity from laboratory tests",
    group="ground",
    help="Reduces long shear, ball and relaxing ball tests to the viscosity and creep threshold "
    "that the materials table asks for.\n\n"
    "The method is that of Soyuzdornii 1975, appendix 1. One table may hold tests of all three "
    "kinds; the columns that a row fills in say which it is.",
    parameters=(
        TableInput(
            "tests",
            "Tests",
            "A row for each load step, with sample, material, and velocity or the step's "
            "displacement and duration. Long shear: shear_stress and gap; optional "
            "creep_threshold, normal_stress and friction. Ball: load, diameter and unit_weight. "
            "Relaxing ball: reading, final_reading, scale (the force of one division), diameter "
            "and unit_weight. Put units in the headings, such as velocity (mm/day).",
            required=True,
        ),
    ),
    outputs=(
        LayerOutput(
            "samples", "Samples", "A row for each test.", None, _SAMPLE_COLUMNS, as_csv=True
        ),
        LayerOutput(
            "by_material",
            "Viscosity by material",
            "The lowest values of each material, to copy into the materials table.",
            None,
            _MATERIAL_COLUMNS,
            as_csv=True,
        ),
        LayerOutput(
            "steps", "Load steps", "The viscosity at each step.", None, _STEP_COLUMNS, as_csv=True
        ),
    ),
    steps=viscosity,
)
