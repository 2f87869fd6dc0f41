"""Earthworks that hold a slope: a toe buttress, an unloaded head, or a filter berm."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...errors import InputError
from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...geodata.shapes import lines_of, parts_of
from ...geodata.surface import Surface, read_window
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Map, Text
from ...report.numbers import factor_text
from ...report.style import Classes, Hillshade, Rule, Rules
from ...site.model import Site
from ...toolkit.columns import AREA_M2, MATERIAL, VOLUME_M3
from ...toolkit.criteria_inputs import AREA, area_of
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    LayerOutput,
    NumberInput,
    RasterOutput,
    TextInput,
    Tool,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of, warn_of_straightened
from ...toolkit.swelling_inputs import softened
from . import measure
from .as_built import Ground, map_checks, rounds, with_map
from .berm_formulas import FILTER_HEIGHT
from .berm_shapes import filter_berm
from .berm_sizing import Berm, BermSettings, CheckedBerm, Demand, check_berm, size_berm
from .regraded import Regrading, fixed_slip_surface, regraded, soil_depths
from .sections import CheckedSection

_PUBLICATION = "VNIMI 1998, clauses 8.2.4 and 8.2.5"


def berm(run: Run) -> Result:
    site = softened(run, site_of(run))
    warn_of_straightened(run, site)
    criteria = measure.design_criteria(run, site)
    name, angle = run["fill_material"], run["face_angle"]
    settings = BermSettings(
        site,
        criteria,
        run["strength"],
        run["kind"] == "unloading",
        run["max_height"],
        angle and math.tan(math.radians(angle)),
        None if name is None else site.materials.index(name, "fill_material"),
    )
    built, by_row = _sized_and_checked(run, settings)
    berms, results = {row: result.berm for row, result in by_row.items()}, list(by_row.values())
    works = [berm.work for berm in berms.values() if berm.work is not None]
    checked = {row + 1: result for row, result in by_row.items()}
    sections = [result.sections for result in results]
    measure.state_design(run, sections)
    _state_limits(run, site, checked)

    rows = [result.row(result.berm, berm_id=n, kind=run["kind"]) for n, result in checked.items()]
    shapes = [b.work.footprint if b.work else b.slide and b.slide.outline for b in berms.values()]
    source = run["toe" if run["kind"] == "filter" else "landslides"]
    treated = {result.berm.slide: result for result in results if result.berm.slide}
    outputs = {
        "berms": Features(rows, shapes, source, list(berms)),
        "landslides": measure.landslide_features(run, treated),
        "sections": measure.section_features(sections),
        **(_new_site(run, site, built, works) if works else {}),
    }
    chapters = _chapters(run, rows, sections)
    return Result(outputs, _summary(checked), chapters, site.frame, built.terrain)


def _sized_and_checked(run: Run, settings: BermSettings) -> tuple[Site, dict[int, CheckedBerm]]:
    """The site as built, and the berms by their rows in the user's layer.

    Those that the map shows to fall short are sized again, for its weak masses too.
    """
    site, criteria = settings.site, settings.criteria
    berms: dict[int, Berm] = {}
    demands: dict[int, Demand] = {}
    short: list[int] = []
    for start, middle, end in rounds():
        run.stage(tr("Sizing the earthworks"), start, (start + middle) / 2)
        if not berms:
            berms = (_filter_berms if run["kind"] == "filter" else _slide_berms)(run, settings)
        else:
            again = zip(short, list(run.map(size_berm, settings, [demands[row] for row in short])))
            if not (larger := {row: berm for row, berm in again if berm.work is not None}):
                break
            berms |= larger
        works = [berm.work for berm in berms.values() if berm.work is not None]
        touched = {slide for w in works for _, slide in site.landslides.touching(w.footprint)}
        fixed = fixed_slip_surface(site, sorted(touched, key=lambda slide: slide.row))
        built = regraded(site, works, fixed)

        run.stage(tr("Analysing the slope again"), (start + middle) / 2, middle)
        results = list(run.map(check_berm, (site, built, criteria), list(berms.values())))
        checked = dict(zip(berms, results))
        grounds = {
            row: Ground(b.ground, b.slide) for row, b in berms.items() if checked[row].reached
        }
        short = []
        for row, check in map_checks(run, built, criteria, grounds, middle, end).items():
            result = with_map(checked[row], check, criteria.required_fos)
            checked[row] = replace(result, sections=[*result.sections, *check.sections])
            if not result.reached and (slide := berms[row].slide):
                old = demands.get(row, Demand(slide))
                demands[row] = Demand(
                    slide, [*check.weak_lines, *old.lines], max(check.aim, old.aim)
                )
                short.append(row)
    return built, checked


def _slide_berms(run: Run, settings: BermSettings) -> dict[int, Berm]:
    """By the landslide's row in the user's layer."""
    site = settings.site
    if run["toe"] is not None or run["seepage_height"] is not None:
        raise InputError("toe and seepage_height are for a filter berm. Set kind to filter.")
    measure.require_landslides(site)
    area = area_of(run, site.frame, site.terrain)
    slides = [s for s in site.landslides.items if area is None or area.intersects(s.outline)]
    if not slides:
        raise InputError("{name} touches no landslide. Move it.", name=run["area"].name)
    if settings.material is None and not settings.unloading:
        run.note("No fill_material is given, so the fill is taken to be the landslide's own soil.")
    berms = list(run.map(size_berm, settings, [Demand(slide) for slide in slides]))
    return dict(zip((slide.row for slide in slides), berms))


def _filter_berms(run: Run, settings: BermSettings) -> dict[int, Berm]:
    """By the line's row in the user's layer."""
    site, toes = settings.site, run["toe"]
    if toes is None or not toes.rows or run["seepage_height"] is None or settings.material is None:
        raise InputError(
            "A filter berm needs toe (lines along the foot of the face), seepage_height and "
            "fill_material (gravel or crushed stone). Give all three."
        )
    fill = site.materials.all[settings.material].straightened()
    face = settings.face or math.tan(math.radians(fill.friction))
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
            work, width, lines = filter_berm(site, parts[0], height, face, settings.material)
        except InputError as error:
            berms[index] = Berm(refusal=error)
            continue
        angle = math.degrees(math.atan(face))
        berms[index] = Berm(
            work, lines=lines, material=fill.name, face_angle=angle, base_width=width, height=height
        )
    return berms


def _state_limits(run: Run, site: Site, berms: Mapping[int, CheckedBerm]) -> None:
    for number, checked in berms.items():
        work, slide = checked.berm.work, checked.berm.slide
        if checked.reason is not None:
            run.warn("Berm {number}: {reason}.", number=number, reason=checked.reason)
        if "drained" in checked.flags:
            run.assume(
                "Berm {number}: the cut goes below the water table, and is taken to be drained.",
                number=number,
            )
        if "coarse_dem" in checked.flags:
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
    if site.has_water and run["kind"] != "unloading" and any(b.berm.work for b in berms.values()):
        run.assume("The fill is taken to be drained: it raises no water pressure under it.")


def _new_site(
    run: Run, site: Site, built: Site, works: Sequence[Regrading]
) -> dict[str, Features | Raster]:
    """The site inputs that the works change."""
    run.stage(tr("Writing the new ground"), 0.9, 1.0)
    grid, names = site.terrain.grid, [material.name for material in site.materials.all]

    def raster(surface: Surface) -> Raster:
        made, tiles = Raster(grid), list(grid.tiles())
        for done, tile in enumerate(tiles):
            run.advance(done / len(tiles))
            made.write(tile, read_window(surface, grid, tile), np.fmax)
        return made

    change = Raster(grid)
    for work in works:
        window = grid.window(work.grid.bounds(), -grid.cell / 4)
        depth = read_window(built.terrain, grid, window) - read_window(site.terrain, grid, window)
        change.write(window, np.where(np.abs(depth) > 1e-4, depth, np.nan))
    geology = [row_of(material=names[unit]) for unit in built.geology.items]
    geology += [row_of(cover, material=names[cover.material]) for cover in built.covers.items]
    shapes = [*built.geology.shapes, *built.covers.shapes]
    surfaces = {
        "dem": built.terrain,
        "slip_surface": built.slip_surface,
        "water_table": built.water_table,
        "soil_depths": soil_depths(built),
    }
    if surfaces["soil_depths"] is not None:
        run.warn(
            "With the new DEM, give the output soil_depths in place of your depth of soil, or the "
            "bedrock would move with the ground."
        )
    return {
        "earthworks": change,
        "geology": Features(geology, shapes),
        **{name: raster(surface) for name, surface in surfaces.items() if surface is not None},
    }


def _summary(berms: Mapping[int, CheckedBerm]) -> list[str]:
    lines = [
        tr(
            "Berm {number}: {volume:.0f} m³, {height:.1f} m high or deep. The lowest factor is "
            "then {fos}.",
            number=number,
            volume=checked.volume_m3,
            height=checked.height,
            fos=factor_text(checked.factors.fos_after),
        )
        for number, checked in berms.items()
        if checked.berm.work
    ]
    counts = {"done": sum(checked.reached for checked in berms.values()), "all": len(berms)}
    return [tr("Slopes that reach the required factor: {done} of {all}.", **counts), *lines[:10]]


def _chapters(
    run: Run, rows: Sequence[Row], groups: Sequence[Sequence[CheckedSection]]
) -> list[Chapter]:
    reuse = tr(
        "To map the slope as built, give zoning the new dem together with the slip_surface, "
        "water_table and geology written beside it, in place of your own. With the dem alone, slip "
        "surfaces, covers and a water_depth would move with the ground."
    )
    method = tr(
        "A buttress counts by its weight on the landslide's toe, and an unloading by the weight "
        "that it takes off the head. Several shapes are tried, and the one of least volume is "
        "kept. A filter berm is 1.2 times as high as the seepage face, with a ditch at its foot."
    )
    titled = [(tr("Berm {number}", number=row["berm_id"]), row) for row in rows]
    return [
        Chapter(
            tr("Earthworks"), [Map(("earthworks", "landslides", "berms", "sections")), Text(reuse)]
        ),
        *measure.described(titled, BERMS.columns),
        *measure.section_chapters(groups),
        measure.method_chapter(run, [method], tr("Berms"), _PUBLICATION),
    ]


BERMS = LayerOutput(
    "berms",
    "Berms",
    "The footprint of the works for each landslide or toe line. Where none are needed or possible, "
    "the landslide's outline, with the reason in status.",
    "MultiPolygon",
    (
        Column("berm_id", "integer", "Berm"),
        Column("kind", "text", "Kind"),
        MATERIAL,
        Column("height", "real", "Greatest height or depth", "m"),
        Column("face_angle", "real", "Angle of the faces", "°"),
        Column("base_width", "real", "Base width of a filter berm", "m"),
        AREA_M2,
        VOLUME_M3,
        Column("friction_load", "real", "Weight of a buttress that holds by friction", "kN/m"),
        *measure.FACTORS,
        *measure.OUTCOME,
    ),
    measure.outcome_style("berm_id", 0.6),
)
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
        *measure.DESIGN_INPUTS,
        *SITE_INPUTS[3:],
    ),
    outputs=(
        measure.SECTIONS,
        BERMS,
        measure.LANDSLIDES,
        RasterOutput(
            "earthworks",
            "Fill and cut",
            "The change of level: positive for fill. This and the outputs below are made only if "
            "something is built.",
            Classes(
                (-6.0, -3.0, 0.0, 3.0, 6.0),
                ("#08519c", "#4292c6", "#c6dbef", "#fdd0a2", "#f16913", "#8c2d04"),
            ),
            "m",
        ),
        LayerOutput(
            "geology",
            "New geology",
            "Your geology, with the fill added as covers and with cut covers thinned.",
            "MultiPolygon",
            (MATERIAL, Column("thickness", "real", "Thickness", "m")),
            Rules((Rule("Geology", palette.GREY, fill="outline", size=0.1),)),
        ),
        RasterOutput("dem", "New DEM", "The ground with the works built.", Hillshade(), "m", True),
        RasterOutput(
            "slip_surface",
            "Slip surface",
            "Where it was before the works, for the landslides that they touch.",
            unit="m",
            elevation=True,
        ),
        RasterOutput(
            "water_table",
            "Water table",
            "Where it was before the works, but no higher than the floor of a cut. Made if the "
            "site has groundwater.",
            unit="m",
            elevation=True,
        ),
        RasterOutput(
            "soil_depths",
            "Depths of soil",
            "From the new ground to the bedrock, which stays where it was. Made if the site has a "
            "depth of soil.",
            unit="m",
        ),
    ),
    steps=berm,
    parallel=True,
)
