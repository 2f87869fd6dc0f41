"""The check of a slope with its earthworks built, and where they fall short."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...maps.criteria import Criteria
from ...maps.line_results import Row
from ...maps.relief import Relief
from ...site.model import Site
from .berm_sizing import Berm, berm_lines
from .regraded import Regrading
from .slide_sections import Recheck, recheck, rounded_down, section_rows, slide_sections, summed_up

# Works thinner than this many cells across are not resolved by the DEM.
_RESOLVED_CELLS = 3


def check_berm(
    shared: tuple[Site, Site, Criteria], berm: Berm
) -> tuple[Row, list[tuple[Row, LineString]]]:
    """Its row and its sections, on the site as it was and with all the works built."""
    (site, built, criteria), slide, work = shared, berm.slide, berm.work
    lines = berm_lines(site, built, berm, criteria, work)
    ground = shapely.union_all([slide and slide.outline, work and work.footprint])
    relief = Relief(built)
    checks = [check for line in lines for check in recheck(relief, criteria, line, ground)]
    before, after = (
        [] if slide is None else list(slide_sections(state, slide, lines, berm.long_term))
        for state in (site, built)
    )
    sections = section_rows(built, criteria, checks, before, after)
    row = summed_up([row for row, _ in sections])
    row |= {**berm.fields, "flags": row["flags"] | berm.fields.get("flags", set())}
    if work is not None:
        area = np.count_nonzero(work.change) * work.grid.dx * work.grid.dy
        row = {"height": work.height, "volume_m3": work.volume, "area_m2": area, **row}
        if work.footprint.buffer(-_RESOLVED_CELLS * work.grid.cell / 2).is_empty:
            row["flags"].add("coarse_dem")
        if _drains(site, work):
            row["flags"].add("drained")
    reason = berm.refusal or _shortfall(row, checks, work, criteria.required_fos)
    verdict = {"feasible": berm.refusal is None, "reached": reason is None, "reason": reason}
    return row | verdict, sections


def _drains(site: Site, work: Regrading) -> bool:
    x, y = work.grid.centres(work.grid.whole)
    ground = site.terrain.sample(x, y)
    return bool(((work.change < 0) & (site.water_level(x, y, ground) > ground + work.change)).any())


def _shortfall(
    row: Row, checks: Sequence[Recheck], work: Regrading | None, required: float
) -> InputError | None:
    fos = row["fos_after"]
    if fos >= required:
        return None
    if math.isnan(fos):
        return InputError("not proved: a section through the works has no solution")
    check = min(checks, key=lambda check: check.fos)
    fos = rounded_down(fos)
    if row["fos_slide_after"] <= row["fos_after"] or not check.slips:
        return InputError(
            "below the required factor: the slide has {fos:.2f} once its neighbours' works are "
            "built; size them one at a time",
            fos=fos,
        )
    if work is None:
        return InputError(
            "below the required factor: the slide's own surface needs no works, but another mass "
            "in it has {fos:.2f}; outline that mass as a landslide",
            fos=fos,
        )
    slip = check.slips[0]
    return _by_place(check.found.stretch.trace.line(*slip.x[[0, -1]]), work.footprint, fos)


def _by_place(mass: LineString, footprint: BaseGeometry, fos: float) -> InputError:
    """`mass` runs downhill."""
    within = mass.intersection(footprint).length / mass.length
    head, toe = (footprint.distance(end) for end in shapely.points(mass.coords)[[0, -1]])
    if within > 0.5:
        return InputError(
            "below the required factor: a mass in or under the works has {fos:.2f}; give a flatter "
            "face_angle, or a stronger fill",
            fos=fos,
        )
    if head > toe:
        return InputError(
            "below the required factor: a mass that starts above the works has {fos:.2f}; it needs "
            "a measure of its own",
            fos=fos,
        )
    return InputError(
        "below the required factor: a mass that runs on below the works has {fos:.2f}; it needs a "
        "measure of its own",
        fos=fos,
    )
