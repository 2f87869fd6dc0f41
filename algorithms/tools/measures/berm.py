"""Earthworks that hold a slope: a toe buttress, an unloaded head, or a filter berm."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import shapely

from ...errors import InputError
from ...geodata.shapes import lines_of, parts_of
from ...language import tr
from ...maps.line_results import Row
from ...site.model import Site
from ...toolkit.criteria_inputs import AREA, area_of
from ...toolkit.declaration import ChoiceInput, LayerInput, NumberInput, TextInput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from . import berm_outputs
from . import measure_outputs as shared
from .berm_checks import check_berm
from .berm_formulas import FILTER_HEIGHT
from .berm_shapes import filter_berm
from .berm_sizing import Berm, Brief, size_berm
from .regraded import held_slip_surface, regraded


def berm(run: Run) -> Result:
    site = site_of(run)
    criteria = shared.design_criteria(run, site)
    name, angle = run["fill_material"], run["face_angle"]
    brief = Brief(
        site,
        criteria,
        run["strength"],
        run["kind"] == "unloading",
        run["max_height"],
        angle and math.tan(math.radians(angle)),
        None if name is None else site.materials.index(name, "fill_material"),
    )
    run.stage(tr("Sizing the earthworks"), 0.0, 0.7)
    berms = _filter_berms(run, brief) if run["kind"] == "filter" else _slide_berms(run, brief)
    works = [own.work for own in berms.values() if own.work is not None]
    touched = {slide for work in works for _, slide in site.landslides.touching(work.footprint)}
    built = regraded(site, works, held_slip_surface(site, sorted(touched, key=lambda s: s.row)))

    run.stage(tr("Analysing the slope again"), 0.7, 0.9)
    checked = list(run.map(check_berm, (site, built, criteria), list(berms.values())))
    rows = [
        {**row, "berm_id": index + 1, "kind": run["kind"]}
        for index, (row, _) in zip(berms, checked)
    ]
    sections = [pair for _, own in checked for pair in own]
    for number, (row, _) in enumerate(sections, 1):
        row["section_id"] = number
    shared.state_design(run, [row for row, _ in sections])
    _state_limits(run, site, rows, list(berms.values()))

    rows = [shared.finished(row) for row in rows]
    shapes = [o.work.footprint if o.work else o.slide and o.slide.outline for o in berms.values()]
    source = run["toe" if run["kind"] == "filter" else "landslides"]
    outputs = {
        "berms": Features(rows, shapes, source, list(berms)),
        "landslides": shared.treated(
            run, {own.slide: row for own, row in zip(berms.values(), rows) if own.slide}
        ),
        "sections": Features(
            [shared.finished(row) for row, _ in sections], [line for _, line in sections]
        ),
        **(berm_outputs.new_site(run, site, built, works) if works else {}),
    }
    groups = [[row for row, _ in own] for _, own in checked]
    return Result(
        outputs,
        berm_outputs.summary(rows),
        berm_outputs.chapters(run, rows, groups),
        site.frame,
        built.terrain,
    )


def _slide_berms(run: Run, brief: Brief) -> dict[int, Berm]:
    """By the landslide's row in the user's layer."""
    site = brief.site
    if run["toe"] is not None or run["seepage_height"] is not None:
        raise InputError("toe and seepage_height are for a filter berm. Set kind to filter.")
    shared.require_landslides(site)
    area = area_of(run, site.frame, site.terrain)
    slides = [s for s in site.landslides.items if area is None or area.intersects(s.outline)]
    if not slides:
        raise InputError("{name} touches no landslide. Move it.", name=run["area"].name)
    if brief.material is None and not brief.unloading:
        run.note("No fill_material is given, so the fill is taken to be the landslide's own soil.")
    return dict(zip((slide.row for slide in slides), list(run.map(size_berm, brief, slides))))


def _filter_berms(run: Run, brief: Brief) -> dict[int, Berm]:
    """By the line's row in the user's layer."""
    site, toes = brief.site, run["toe"]
    if toes is None or not toes.rows or run["seepage_height"] is None or brief.material is None:
        raise InputError(
            "A filter berm needs toe (lines along the foot of the face), seepage_height and "
            "fill_material (gravel or crushed stone). Give all three."
        )
    fill = site.materials.all[brief.material]
    face = brief.face or math.tan(math.radians(fill.friction))
    if face < 0.05:
        raise InputError(
            "fill_material is {name}, which has almost no friction. Choose a gravel.",
            name=fill.name,
        )
    height, berms = FILTER_HEIGHT * run["seepage_height"], {}
    for index, line in enumerate(lines_of(toes, site.frame, run)):
        run.advance(index / len(toes.rows))
        parts = list(parts_of(shapely.force_2d(line), "LineString"))
        try:
            if len(parts) != 1:
                raise InputError("not sized: the feature is not one unbroken line; split it")
            work, width, lines = filter_berm(site, parts[0], height, face, brief.material)
        except InputError as error:
            berms[index] = Berm(None, refusal=error)
            continue
        angle = math.degrees(math.atan(face))
        fields = {"material": fill.name, "face_angle": angle, "base_width": width, "height": height}
        berms[index] = Berm(work, fields, lines=lines)
    return berms


def _state_limits(run: Run, site: Site, rows: Sequence[Row], berms: Sequence[Berm]) -> None:
    for row, own in zip(rows, berms):
        number, work, slide = row["berm_id"], own.work, own.slide
        if row["reason"] is not None:
            run.warn("Berm {number}: {reason}.", number=number, reason=row["reason"])
        if "drained" in row["flags"]:
            run.assume(
                "Berm {number}: the cut goes below the water table, and is taken to be drained.",
                number=number,
            )
        if "coarse_dem" in row["flags"]:
            run.warn("Berm {number} is only a few cells wide. Use a finer DEM.", number=number)
        if (
            work
            and slide
            and run["kind"] == "buttress"
            and slide.material not in (None, work.material)
        ):
            run.assume(
                "Berm {number}: within the landslide's outline the fill counts as {soil}, the "
                "landslide's material. A lighter fill must be thicker in proportion.",
                number=number,
                soil=site.materials.all[slide.material or 0].name,
            )
    if site.has_water and run["kind"] != "unloading" and any(own.work for own in berms):
        run.assume("The fill is taken to be drained: it raises no water pressure under it.")


TOOL = Tool(
    name="berm",
    title="Berms and unloading",
    group="measures",
    help="Finds the smallest toe buttress, or unloading of the head, that holds each landslide.\n\n"
    "It gives the footprint, the volume and the new ground, and analyses the slope again above, "
    "below and beneath the works. It also lays a filter berm along the toe of a seeping face.\n\n"
    "To map the slope as built, give zoning the new dem with the slip_surface, water_table and "
    "geology that are written beside it. The sizing is preliminary.",
    parameters=(
        *SITE_INPUTS[:3],
        ChoiceInput(
            "kind",
            "Kind",
            "A buttress of fill on the toe, a cut that unloads the head, or a filter berm.",
            default="buttress",
            choices=("buttress", "unloading", "filter"),
        ),
        TextInput(
            "fill_material",
            "Fill material",
            "Its name in the materials. By default a buttress is of the landslide's own soil.",
        ),
        NumberInput(
            "face_angle",
            "Angle of the faces",
            "By default 1 in 2, or 1 in 3 if that would not stand. A filter berm's face is at its "
            "fill's friction angle.",
            unit="°",
            minimum=5,
            maximum=60,
        ),
        NumberInput(
            "max_height",
            "Greatest height or depth",
            "Of a buttress above the landslide's toe, or of a cut.",
            default=20.0,
            unit="m",
            minimum=0.5,
            maximum=200,
        ),
        replace(AREA, help="Only the landslides that these polygons touch are treated."),
        LayerInput(
            "toe",
            "Toe of a seeping face",
            "For a filter berm: lines along the foot of the face.",
            shapes=("line",),
        ),
        NumberInput(
            "seepage_height",
            "Height of the seepage face",
            "For a filter berm: how far above the toe water comes out.",
            unit="m",
            minimum=0.1,
            maximum=100,
        ),
        *shared.DESIGN_INPUTS,
        *SITE_INPUTS[3:],
    ),
    outputs=berm_outputs.ALL,
    steps=berm,
    parallel=True,
)
