"""Laboratory creep tests, reduced to the viscosity and creep threshold of each sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...geodata.layer import Column, Row
from ...language import tr
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Listing, Text
from ...tables.reading import read_table
from ...toolkit.declaration import LayerOutput, TableInput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from .creep_tests import TEST_FIELDS, CreepTest, Reduction, reduced, tests_in
from .laboratory_viscosity import REPORTED_LOAD

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWINGS = 20
_MM_PER_DAY = 1000 * 86400
_SAMPLE = Column("sample", "text", "Sample")
_MATERIAL = Column("material", "text", "Material")
_TEST = Column("test", "text", "Test")
_VISCOSITY = Column("viscosity", "real", "Viscosity", "Pa·s")
_STRUCTURAL = Column("cohesion_structural", "real", "Structural cohesion", "kPa")
_SAMPLE_COLUMNS = (
    _SAMPLE,
    _MATERIAL,
    _TEST,
    _VISCOSITY,
    Column("normal_stress", "real", "Normal stress", "kPa"),
    Column("creep_threshold", "real", "Creep threshold", "kPa"),
    _STRUCTURAL,
    Column("steps", "integer", "Steps used"),
    Column("status", "text", "Status"),
    Column("flags", "text", "Flags"),
)
_STEP_COLUMNS = (
    _SAMPLE,
    _TEST,
    Column("shear_stress", "real", "Shear stress", "kPa"),
    Column("load", "real", "Load", "kN"),
    Column("reading", "real", "Reading"),
    Column("velocity", "real", "Velocity", "m/s"),
    _VISCOSITY,
)
_MATERIAL_COLUMNS = (
    _MATERIAL,
    _VISCOSITY,
    _STRUCTURAL,
    Column("viscosity_max", "real", "Highest viscosity", "Pa·s"),
    Column("tests", "integer", "Tests"),
)


def viscosity(run: Run) -> Result:
    tests = tests_in(read_table(run["tests"], TEST_FIELDS, run), run)
    results = [reduced(test) for test in tests]
    samples = [_sample(test, result) for test, result in zip(tests, results)]
    steps: list[Row] = [
        {**row.values, "sample": test.sample, "test": test.kind, "velocity": v, "viscosity": eta}
        for test, result in zip(tests, results)
        for row, v, eta in zip(test.rows, test.speeds, result.steps)
    ]
    materials = _by_material([row for row in samples if row["status"] == "ok"])
    for test, result in zip(tests, results):
        if result.fault:
            run.warn("Sample {name}: {reason}.", name=test.sample, reason=result.fault)
        if result.flags.get("running_totals"):
            run.warn(
                "Sample {name}: displacement and duration grow from row to row, like running "
                "totals. They were read as those of each step alone.",
                name=test.sample,
            )
    done = sum(not result.fault for result in results)
    summary = [tr("Tests reduced: {done} of {total}.", done=done, total=len(tests))]
    summary += [
        tr("{name}: lowest viscosity {eta:.3g} Pa·s.", name=row["material"], eta=row["viscosity"])
        for row in materials[:10]
    ]
    outputs = {"samples": samples, "steps": steps, "by_material": materials}
    return Result(
        {name: Features(rows) for name, rows in outputs.items()},
        summary,
        _chapters(tests, results, samples, materials),
    )


def _sample(test: CreepTest, result: Reduction) -> Row:
    normal = test["normal_stress"][0]
    # Formula 3 of the main text: τlim = p·tan φ + Cc.
    structural = result.threshold - normal * math.tan(math.radians(test["friction"][0]))
    flags = {**result.flags, "friction_exceeds_threshold": structural < -1e-6}
    return {
        "sample": test.sample,
        "material": test.rows[0]["material"],
        "test": test.kind,
        "viscosity": result.viscosity,
        "normal_stress": normal,
        "creep_threshold": result.threshold,
        "cohesion_structural": np.maximum(structural, 0),
        "steps": np.count_nonzero(result.steps > 0),
        "status": result.fault or "ok",
        "flags": ",".join(sorted(flag for flag, raised in flags.items() if raised)),
    }


def _by_material(samples: Sequence[Row]) -> list[Row]:
    """The lowest values, which give the fastest creep. A sample with no material stands alone."""
    groups: dict[str, list[Row]] = {}
    for row in samples:
        groups.setdefault((row["material"] or row["sample"]).casefold(), []).append(row)
    return [
        {
            "material": rows[0]["material"] or rows[0]["sample"],
            "viscosity": min(row["viscosity"] for row in rows),
            "cohesion_structural": np.fmin.reduce([row["cohesion_structural"] for row in rows]),
            "viscosity_max": max(row["viscosity"] for row in rows),
            "tests": len(rows),
        }
        for rows in groups.values()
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
        if not result.fault
    ]
    return [
        Chapter(tr("Results"), [*tables, *drawings[:_MOST_DRAWINGS]]),
        Chapter(tr("Method"), [Text(method)]),
    ]


def _draw(figure: Figure, test: CreepTest, result: Reduction) -> None:
    axes = figure.add_subplot()
    if test.kind == "long_shear":
        stress = test["shear_stress"]
        ends = np.array([result.threshold, stress.max()])
        line = 1000 * (ends - result.threshold) * test["gap"].mean() / result.viscosity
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
