"""One line assessed as a zoning would assess it, but with no map made: for the section viewer."""

from __future__ import annotations

from dataclasses import replace

from ...errors import InputError
from ...geodata.shapes import lines_of
from ...maps.line_results import assess_line
from ...toolkit.columns import SECTIONS
from ...toolkit.criteria_inputs import criteria_of
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import site_of
from . import zoning


def drawn_line(run: Run) -> Result:
    site = site_of(run)
    (line,) = lines_of(run["sections"], site.frame, run)
    section = assess_line(site, criteria_of(run, site), line).section
    if not section.model:
        raise InputError("The line has no section: {reason}.", reason=section.reason)
    return Result({"sections": Features([row_of(section)], [line])}, [], frame=site.frame)


DRAWN_LINE = replace(zoning.TOOL, outputs=(SECTIONS,), steps=drawn_line, parallel=False)
