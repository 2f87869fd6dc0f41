"""One line assessed as a zoning would assess it, but with no map made: for the section viewer."""

from __future__ import annotations

from dataclasses import replace

from ...errors import InputError
from ...geodata.shapes import lines_of
from ...maps.line_results import assess_line
from ...maps.relief import Relief
from ...toolkit.columns import SECTIONS, flags_text
from ...toolkit.criteria_inputs import criteria_of
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import site_of
from . import zoning


def drawn_line(run: Run) -> Result:
    site = site_of(run)
    (line,) = lines_of(run["sections"], site.frame, run)
    row = assess_line(Relief(site), criteria_of(run, site), line).row
    if not row.get("model"):
        raise InputError("The line has no section: {reason}.", reason=row["reason"])
    rows = [{**row, "flags": flags_text(row["flags"])}]
    return Result({"sections": Features(rows, [line])}, [], frame=site.frame)


DRAWN_LINE = replace(zoning.TOOL, outputs=(SECTIONS,), steps=drawn_line, parallel=False)
