"""One 2D section from a file, with no GIS data."""

from __future__ import annotations

import json
import math
import time
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...geodata.layer import Column
from ...language import tr
from ...maps.flags import OK
from ...report.blocks import Chapter, Listing
from ...report.numbers import factor_text, number_text
from ...report.section_chapter import methods_block, section_blocks
from ...stability.checks import Answer, Check
from ...stability.findings import Slip
from ...stability.methods import METHODS, SOLVERS
from ...stability.quantities import answered
from ...stability.rigorous import factor_and_tension
from ...stability.search import tried_slips
from ...stability.section import Section
from ...stability.section_file import SectionFile, read_section_file
from ...stability.section_json import finite, slip_geometry
from ...stability.strength_models import StrengthRatio
from ...toolkit.columns import FOS, KY, METHOD, STATUS, TENSION
from ...toolkit.declaration import FileInput, FileOutput, LayerOutput, Tool
from ...toolkit.result import Document, Features, Result, row_of
from ...toolkit.run import Run

_COLUMNS = (
    Column("check", "integer", "Check"),
    METHOD,
    FOS,
    TENSION,
    Column("surfaces_tried", "integer", "Surfaces tried"),
    Column("surfaces_unsolved", "integer", "Surfaces unsolved"),
    STATUS,
)
_QUANTITIES = (
    KY,
    Column("fos_sd", "real", "Standard deviation of the factor"),
    Column("beta_lognormal", "real", "Lognormal reliability index"),
    Column("probability", "real", "Probability of failure"),
)


@dataclass(frozen=True)
class CheckResult:
    """The keys of the JSON results, in their order."""

    method: str
    fos: float | None
    surface: dict[str, Any] | None
    surfaces_tried: int
    surfaces_unsolved: int
    tension: float | None
    status: str


def section(run: Run) -> Result:
    file = read_section_file(run["file"])
    record, checks = file.record, file.checks
    _announce(run, file)
    if not checks:
        run.note("The file has no checks, so Bishop's method searches it for the worst circle.")
        checks = (Check("bishop", search="search_circular"),)
    rows, entries, summary, chapters = [], [], [], []
    run.stage(tr("Analysing the section"), 0.0, 1.0)
    for number, check in enumerate(checks, 1):
        started = time.perf_counter()
        try:
            answer, value = answered(record.section, check, record.limits)
        except InputError as error:
            raise InputError(
                "{file}, check {number}: {reason}",
                file=run["file"].name,
                number=number,
                reason=error,
            ) from error
        seconds = time.perf_counter() - started
        result = _check_result(run, number, record.section, check, answer)
        asked = {c.name: finite(value) for c in _QUANTITIES if c.name == check.quantity}
        rows.append(row_of(result, check=number, **asked))
        forces = _forces(record.section, answer)
        entries.append({**asdict(result), **asked, **forces, "seconds": seconds})
        summary.append(_summary(record.section, number, result))
        for column in (c for c in _QUANTITIES if c.name in asked):
            summary.append(f"{tr(column.label)}: {number_text(value, 3)}.")
            _doubt_quantity(run, number, column.name, value)
        if result.fos is None:
            run.warn("Check {number} has no factor: {why}.", number=number, why=tr(result.status))
        elif answer.slip is not None:
            shown = replace(record, slips=(answer.slip,), profiles={})
            if answer.search is not None:
                profiles = {"fos": answer.search.profile}
                method = METHODS[check.method]
                trials = tried_slips(record.section, method, record.limits, [answer.search])
                shown = replace(
                    shown, stations=answer.search.stations, profiles=profiles, trials=trials
                )
            chapters.append(Chapter(tr("Check {number}", number=number), section_blocks(shown)))
        run.advance(number / len(checks))

    text = json.dumps(entries, indent=2)
    wanted = [c for c in _QUANTITIES if any(check.quantity == c.name for check in checks)]
    return Result(
        outputs={"checks": Features(rows), "results": Document(f"{text}\n".encode)},
        summary=summary,
        chapters=[
            Chapter(record.name, [Listing((*_COLUMNS, *wanted), rows)]),
            *chapters,
            Chapter(tr("Methods"), [methods_block(check.method for check in checks)]),
        ],
    )


def _announce(run: Run, file: SectionFile) -> None:
    name, section = run["file"].name, file.record.section
    if file.ignored:
        run.warn(
            "{file} has unknown keys, which are ignored: {keys}.",
            file=name,
            keys=", ".join(file.ignored),
        )
    if file.unused:
        run.warn(
            "{file} has keys that have no effect, as another key is missing or replaces them: "
            "{keys}.",
            file=name,
            keys=", ".join(file.unused),
        )
    for material in section.materials if section.drawdown else ():
        drains = material.b_bar is None and not material.has_cu_envelope
        if drains and any(isinstance(model, StrengthRatio) for model in material.models):
            run.warn(
                "{material} drains in the drawdown, which raises its undrained strength. To keep "
                "the strength that it had before, give it a b_bar of 1.",
                material=material.name,
            )


def _summary(section: Section, number: int, result: CheckResult) -> str:
    values = {"number": number, "method": result.method, "fos": factor_text(result.fos, 3)}
    if section.partial_factors:
        return tr(
            "Check {number}, {method}: overdesign factor {fos}, which must reach 1.", **values
        )
    return tr("Check {number}, {method}: factor of safety {fos}.", **values)


def _doubt_quantity(run: Run, number: int, quantity: str, value: float) -> None:
    if quantity == "ky" and value == 0:
        run.warn("Check {number} fails with no earthquake, so ky is given as 0.", number=number)
    elif quantity == "ky" and math.isnan(value):
        run.warn("Check {number} has no ky: no kh up to 1 gives a factor of 1.", number=number)
    elif math.isnan(value):
        run.warn(
            "Check {number} has no {quantity}: its factor does not vary, or cannot be solved.",
            number=number,
            quantity=quantity,
        )


def _forces(section: Section, answer: Answer) -> dict[str, list[float]]:
    if answer.slip is None or not section.reinforcement:
        return {}
    return {"reinforcement": answer.slip.element_forces(section)}


def _factor_before_drawdown(section: Section, slip: Slip | None) -> float:
    """Infinite unless the drawdown is in three stages."""
    if slip is None or section.drawdown is None:
        return math.inf
    return float(np.min(SOLVERS[slip.method].balance(slip.slices(section)).before))


def _check_result(
    run: Run, number: int, section: Section, check: Check, answer: Answer
) -> CheckResult:
    slip, tally = answer.slip, answer.tally
    fos = math.nan if slip is None else slip.fos
    tension, status = math.nan, OK
    if (before := _factor_before_drawdown(section, slip)) < 1:
        run.warn(
            "Check {number} has a factor of {fos} before the drawdown, so its three stages do not "
            "apply. Mend the slope for the high water first.",
            number=number,
            fos=factor_text(before, 3),
        )
        fos = math.nan
        status = "unstable before the drawdown"
    elif slip is not None and math.isfinite(fos):
        half_sine = check.method == "morgenstern_price"
        tension = factor_and_tension(slip.slices(section), half_sine)[1]
    elif not tally.tried:
        status = "no surface fits the limits of the search"
    elif tally.unsolved == tally.tried:
        status = "the method has no admissible solution"
    else:
        status = "no driving force"
    surface = None if slip is None else slip_geometry(section, slip)
    return CheckResult(
        check.method, finite(fos), surface, tally.tried, tally.unsolved, finite(tension), status
    )


TOOL = Tool(
    name="section",
    title="Analyse a section file",
    group="stability",
    help="Runs the checks of one 2D section in a JSON file, with no GIS data.\n\n"
    "Each check names a method, and a circle, a polyline or a search. Factors include the file's "
    "seismic coefficient.",
    parameters=(FileInput("file", "Section file", "A section in JSON.", required=True),),
    outputs=(
        LayerOutput("checks", "Checks", "One row for each check.", None, (*_COLUMNS, *_QUANTITIES)),
        FileOutput(
            "results",
            "Results",
            "A JSON list with each check's method, fos, surface, surfaces_tried, "
            "surfaces_unsolved, tension, status and seconds, and any quantity that it asks for.",
            "json",
        ),
    ),
    steps=section,
)
