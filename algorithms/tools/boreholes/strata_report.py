"""What `strata` says of its layers: warnings, summary and report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...arrays import Array
from ...geodata.layer import Row
from ...geodata.raster import Raster
from ...language import tr
from ...report.blocks import Chapter, Drawing, Listing, Map, Text
from ...site.drilling.boreholes import Borehole
from ...toolkit.run import Run
from . import strata_outputs as out
from .cross_validation import MOST_SINGLY
from .fence import Fence, draw_fence
from .strata_inputs import Investigation

# A raster that misses a pick by more than this is remarked on, m.
_MISFIT = 0.25


def root_mean_square(errors: Array) -> float:
    known = errors[~np.isnan(errors)]
    return round(float(np.sqrt(np.mean(known**2))), 3) if len(known) else math.nan


def remark(
    run: Run,
    site: Investigation,
    order: Sequence[str],
    surfaces: Sequence[Row],
    holes: Sequence[Row],
) -> None:
    run.assume(
        "The lowest layer, {material}, goes on down without end. No hole shows what lies more than "
        "{depth:g} m below its collar.",
        material=order[-1],
        depth=round(max(hole.depth for hole in site.sound if hole.beds), 1),
    )
    sound = {hole.name for hole in site.sound if hole.beds}
    if twins := [row["hole"] for row in holes if row["status"] != "ok" and row["hole"] in sound]:
        run.warn(
            "These logs are not used, because a deeper hole is at the same place: {holes}.",
            holes=", ".join(twins),
        )
    misfit = np.fmax.reduce([row.get("misfit", math.nan) for row in surfaces])
    if misfit > _MISFIT:
        run.warn(
            "The rasters miss a pick by up to {misfit:.2f} m. Their cells of {cell:.4g} m are too "
            "coarse for holes so close, or the pick lies above the ground. Give a smaller "
            "cell_size, with an area if need be.",
            misfit=misfit,
            cell=site.grid.cell,
        )


def summary_of(
    site: Investigation,
    logged: Sequence[Borehole],
    order: Sequence[str],
    errors: Array,
    far: Raster,
) -> list[str]:
    error = root_mean_square(errors)
    if math.isnan(error):
        accuracy = tr("There are too few picks for a leave-one-out error.")
    elif len(logged) > MOST_SINGLY:
        accuracy = tr(
            "Error of the contacts, with a tenth of the holes left out at a time: {error:.2f} m.",
            error=error,
        )
    else:
        accuracy = tr("Leave-one-out error of the contacts: {error:.2f} m.", error=error)
    return [
        tr(
            "Boreholes used: {used} of {total}. Intervals read: {intervals}.",
            used=len(logged),
            total=len(site.holes),
            intervals=sum(len(hole.intervals) for hole in site.holes),
        ),
        tr("Strata from the top down: {names}.", names=", ".join(order)),
        accuracy,
        tr(
            "Extrapolated, over {reach:g} m from any hole: {share:.1f}% of the ground.",
            reach=site.reach,
            share=100 * np.nanmean(far.read()),
        ),
    ]


def chapters_of(fence: Fence, surfaces: Sequence[Row], holes: Sequence[Row]) -> list[Chapter]:
    method = tr(
        "Each surface is kriged with a linear variogram: about a dipping plane, or as a depth "
        "under the ground or the contact above, whichever best predicts picks that are left out. A "
        "hole that stops above a contact only bounds it. The method is SlopeZone's own, and knows "
        "nothing of faults or overturned beds: check it against the geology."
    )
    caption = tr("The layers along a path from hole to hole, with the logs.")
    drawings = [Drawing(partial(draw_fence, fence=fence), caption)] if len(fence.holes) > 1 else []
    return [
        Chapter(
            tr("Layers"),
            [Map(("extrapolated", "holes")), *drawings, Listing(out.SURFACE_COLUMNS, surfaces)],
        ),
        Chapter(tr("Boreholes"), [Listing(out.HOLE_COLUMNS, holes)]),
        Chapter(tr("Method"), [Text(method)]),
    ]
