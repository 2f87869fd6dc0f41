"""One 2D section from a file, with no GIS data."""

from __future__ import annotations

import json
import math
import time
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...errors import InputError
from ...geodata.layer import Column
from ...language import tr
from ...maps.flags import OK
from ...report.blocks import Chapter, Listing
from ...report.numbers import factor_text
from ...report.section_chapter import methods_block, section_blocks
from ...stability.checks import Answer, Check, run_check
from ...stability.rigorous import factor_and_tension
from ...stability.section import Section
from ...stability.section_file import read_section_file
from ...stability.section_json import finite, slip_geometry
from ...toolkit.columns import FOS, METHOD, STATUS, TENSION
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
    if file.ignored:
        run.warn(
            "{file} has unknown keys, which are ignored: {keys}.",
            file=run["file"].name,
            keys=", ".join(file.ignored),
        )
    if not checks:
        run.note("The file has no checks, so Bishop's method searches it for the worst circle.")
        checks = (Check("bishop", search="search_circular"),)
    rows, entries, summary, chapters = [], [], [], []
    run.stage(tr("Analysing the section"), 0.0, 1.0)
    for number, check in enumerate(checks, 1):
        started = time.perf_counter()
        try:
            answer = run_check(record.section, check, record.limits)
        except InputError as error:
            raise InputError(
                "{file}, check {number}: {reason}",
                file=run["file"].name,
                number=number,
                reason=error,
            ) from error
        seconds = time.perf_counter() - started
        result = _check_result(record.section, check, answer)
        rows.append(row_of(result, check=number))
        entries.append({**asdict(result), "seconds": seconds})
        summary.append(
            tr(
                "Check {number}, {method}: factor of safety {fos}.",
                number=number,
                method=result.method,
                fos=factor_text(result.fos, 3),
            )
        )
        if result.fos is None:
            run.warn("Check {number} has no factor: {why}.", number=number, why=tr(result.status))
        elif answer.slip is not None:
            shown = replace(record, slips=(answer.slip,), profiles={})
            if answer.search is not None:
                profiles = {"fos": answer.search.profile}
                shown = replace(shown, stations=answer.search.stations, profiles=profiles)
            chapters.append(Chapter(tr("Check {number}", number=number), section_blocks(shown)))
        run.advance(number / len(checks))

    text = json.dumps(entries, indent=2)
    return Result(
        outputs={"checks": Features(rows), "results": Document(f"{text}\n".encode)},
        summary=summary,
        chapters=[
            Chapter(record.name, [Listing(_COLUMNS, rows)]),
            *chapters,
            Chapter(tr("Methods"), [methods_block(check.method for check in checks)]),
        ],
    )


def _check_result(section: Section, check: Check, answer: Answer) -> CheckResult:
    slip, tally = answer.slip, answer.tally
    fos = math.nan if slip is None else slip.fos
    tension, status = math.nan, OK
    if slip is not None and math.isfinite(fos):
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
        LayerOutput("checks", "Checks", "One row for each check.", None, _COLUMNS),
        FileOutput(
            "results",
            "Results",
            "A JSON list with each check's method, fos, surface, surfaces_tried, "
            "surfaces_unsolved, tension, status and seconds.",
            "json",
        ),
    ),
    steps=section,
)
