"""A spoil dump on its base: the factor of each face, its limit height, and where to site one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Row
from ...geodata.raster import Raster
from ...geodata.shapes import lines_of
from ...geodata.surface import read_window
from ...language import tr
from ...report.blocks import Chapter, Map, Text
from ...report.numbers import factor_text
from ...site.model import Site
from ...site.patches import holds
from ...toolkit.chapters import DRAWINGS, filled_listing, section_chapters
from ...toolkit.criteria_inputs import AREA, MIN_DEPTH, area_of
from ...toolkit.declaration import LayerInput, NumberInput, Tool
from ...toolkit.flag_notes import (
    explain_flags,
    state_assumptions,
    warn_of_statuses,
    with_flags_as_text,
)
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import DEM, SITE_INPUTS, site_of
from . import dump_outputs as outputs
from .dump_inputs import DESIGN_INPUTS, SHAPE_INPUTS, design_of, dump_of, face_angle_of
from .dump_lines import SteepSpoil, lines_up_the_faces
from .dump_sections import NO_FACE, CheckedFace, Design, Dump, check_line, rank
from .dump_siting import Siting

_SECTIONS_ROUND_A_DUMP = 16
_LEAST_STEP = 25.0
_ROUNDS = 3
_FACES_SHARE = 0.7
# Up to this, calculated limit heights agree with the publication's, m.
_PROVEN_HEIGHT = 100.0


def dump(run: Run) -> Result:
    site = site_of(run)
    design = design_of(run, site)
    given = dump_of(run, site, design)
    if given is None:
        rasters = _siting(run, site, design, 0.0)
        summary = [tr("No dump was given, so only the heights for siting one were mapped.")]
        return Result(
            rasters, summary, [_siting_chapter(rasters), _basis()], site.frame, site.terrain
        )

    heap, outlines = given
    faces = _checked_faces(run, heap)
    numbered = [{**face.row, "section_id": number} for number, face in enumerate(faces, 1)]
    _explain(run, numbered)
    rows, lines, drawn = (
        with_flags_as_text(numbered),
        [face.line for face in faces],
        run["sections"],
    )
    slips = [(row, face.slip) for row, face in zip(rows, faces) if face.slip is not None]
    worst = [_worst_on(outline, rows, lines) for outline in outlines]
    rasters = _siting(run, site, design, _FACES_SHARE)
    if run["dump_surface"] is None:
        rasters["dump_dem"] = _surface(run, heap)
    products = {
        "sections": Features(rows, lines, drawn, range(len(rows))),
        "slip_surfaces": Features([row for row, _ in slips], [line for _, line in slips]),
        "dumps": Features(worst, outlines, run["footprint"], range(len(worst))),
    }
    ranked = sorted(rows, key=rank)
    chapters = [
        _faces_chapter(ranked),
        _siting_chapter(rasters),
        *section_chapters(rows, run["drawings"]),
        _basis(),
    ]
    return Result({**products, **rasters}, _summary(ranked), chapters, site.frame, heap.surface)


def _checked_faces(run: Run, heap: Dump) -> list[CheckedFace]:
    run.stage(tr("Analysing the faces"), 0.0, _FACES_SHARE)
    if (drawn := run["sections"]) is not None:
        if not drawn.rows:
            raise InputError(
                "{name} has no features. Draw lines, or leave it out.", name=drawn.name
            )
        lines = lines_of(drawn, heap.site.frame, run)
        return list(run.map(check_line, heap, [(line, False) for line in lines], 2))
    parts = getattr(heap.outline, "geoms", [heap.outline])
    step = run["step"] or max(
        max(part.length for part in parts) / _SECTIONS_ROUND_A_DUMP, _LEAST_STEP
    )
    run.note("Sections start every {step:.4g} m along the toe.", step=step)
    lines_up = lines_up_the_faces(heap.surface, heap.outline, heap.relief, step)
    faces = list(run.map(check_line, heap, [(line, True) for line in lines_up], 2))
    faces += _further_lifts(run, heap, faces, step)
    # Near a corner our own line runs along the next face, and proves nothing.
    telling = [f for f in faces if f.row["verdict"] != "unassessed" or _crosses_a_face(f.row)]
    if telling and len(telling) < len(faces):
        run.note(
            "Sections left out for crossing no face squarely: {count}.",
            count=len(faces) - len(telling),
        )
    if not faces:
        raise InputError(
            "No face was found along the dump's toe. Draw lines across it as sections."
        )
    return telling or faces


def _further_lifts(
    run: Run, heap: Dump, checked: Sequence[CheckedFace], step: float
) -> list[CheckedFace]:
    """Sections on the steep spoil that those from the toe miss, such as a lift on the platform."""
    steep = SteepSpoil.of(heap.surface, heap.site.terrain, heap.outline, heap.relief)
    found: list[CheckedFace] = []
    for _ in range(_ROUNDS):
        steep = steep.without([face.line for face in checked if _crosses_a_face(face.row)], step)
        seeds = steep.seeds(step)
        if not seeds:
            break
        checked = list(run.map(check_line, heap, [(line, True) for line in seeds], 2))
        steep = steep.without([*seeds, *(face.line for face in checked)], step)
        found += checked
    return found


def _crosses_a_face(row: Row) -> bool:
    return row["status"] != NO_FACE and "skew" not in row["flags"]


def _worst_on(
    outline: BaseGeometry | None, rows: Sequence[Row], lines: Sequence[BaseGeometry | None]
) -> Row:
    crossing = [row for row, line in zip(rows, lines) if outline and outline.intersects(line)]
    untried = {"verdict": "unassessed", "status": "no section crosses it", "flags": ""}
    return min(crossing, key=rank, default=untried)


def _siting(run: Run, site: Site, design: Design, start: float) -> dict[str, Raster]:
    if design.fill.hydraulic:
        run.note("Hydraulic fill has no limit height: that would need a forecast of its heads.")
        return {}
    run.stage(tr("Mapping the limit height"), start, 1.0)
    siting, grid = Siting(site, design, face_angle_of(run, design)), site.terrain.grid
    area = area_of(run, site.frame, site.terrain)
    rasters = {"limit_height": Raster(grid), "table_height": Raster(grid)}
    tiles = list(grid.tiles(None if area is None else grid.window(area.bounds)))
    for done, tile in enumerate(tiles):
        run.advance(done / len(tiles))
        x, y = grid.centres(tile)
        inside = np.ones(x.shape, bool) if area is None else holds(area, x, y)
        for raster, heights in zip(rasters.values(), siting.heights(x[inside], y[inside])):
            values = np.full(x.shape, np.nan)
            values[inside] = heights
            raster.write(tile, values, np.fmin)
    if not site.has_water:
        run.assume("No groundwater is given, so the limit heights are those on dry ground.")
    if not rasters["table_height"].written():
        run.note("These strengths and dips lie outside the publication's tables of limit height.")
    return rasters


def _surface(run: Run, heap: Dump) -> Raster:
    grid = heap.surface.grid
    raster = Raster(grid)
    for tile in grid.tiles():
        run.advance(1.0)
        raster.write(tile, read_window(heap.surface, grid, tile))
    return raster


def _explain(run: Run, rows: Sequence[Row]) -> None:
    warn_of_statuses(run, [r["status"] for r in rows])
    state_assumptions(run, [r["flags"] for r in rows])
    texts = {
        "above_table": tr("A face is higher than the publication's tables allow."),
        "shallow": tr(
            "The worst slide is a thin skin of the face. Raise min_depth to see the deeper ones."
        ),
        "uneven_face": tr(
            "A face fails where a plane one of its overall angle would stand, so it has no limit "
            "height. Flatten its steepest lift."
        ),
        "water_in_dump": tr("Water stands in the dump, so it has a factor but no limit height."),
        "uplift": tr("Water lifts some slices wholly, and they keep only their cohesion."),
        "on_landslide": tr("The dump stands on a mapped landslide."),
        "cut_forbidden": tr("A toe may be cut only in cohesive, dry-tipped spoil on a firm base."),
    }
    explain_flags(run.warn, [r["flags"] for r in rows], texts)
    if any(row.get("limit_height", 0) > _PROVEN_HEIGHT for row in rows):
        run.assume(
            "A limit height is over {height:g} m. Spoil gains less strength at such depths, and "
            "the publication's tables are then far lower than a straight envelope gives.",
            height=_PROVEN_HEIGHT,
        )


def _summary(ranked: Sequence[Row]) -> list[str]:
    passed = sum(row["verdict"] == "meets_required" for row in ranked)
    lines = [
        tr(
            "Sections that meet the required factor: {count} of {total}.",
            count=passed,
            total=len(ranked),
        )
    ]
    for row in [row for row in ranked if "fos" in row][:1]:
        lines.append(
            tr(
                "Worst: section {number}, {height:.0f} m high, with {fos} against {required}.",
                number=row["section_id"],
                height=row["height"],
                fos=factor_text(row["fos"]),
                required=factor_text(row["fos_required"]),
            )
        )
    if limits := [row["limit_height"] for row in ranked if "limit_height" in row]:
        lines.append(tr("Least limit height: {height} m.", height=int(min(limits))))
    if limits := [row["table_height"] for row in ranked if row.get("table_height", -1) >= 0]:
        lines.append(tr("Least height by the tables: {height} m.", height=int(min(limits))))
    return lines


def _faces_chapter(ranked: Sequence[Row]) -> Chapter:
    details = (outputs.RESULTS[0], *outputs.DETAILS)
    return Chapter(
        tr("Faces"),
        [
            Map(("dumps", "sections")),
            filled_listing(outputs.RESULTS, ranked, tr("Worst first.")),
            filled_listing(details, ranked),
        ],
    )


def _siting_chapter(rasters: Mapping[str, Raster]) -> Chapter:
    caution = tr(
        "These heights are for choosing a site. They take a plane base of the weakest ground at "
        "each place, with any groundwater at its surface, and know nothing of a pit wall or slope "
        "nearby. Check the dump itself before it is built."
    )
    names = [n for n in ("limit_height", "table_height") if n in rasters and rasters[n].written()]
    none = Text(tr("No height for siting could be mapped."))
    return Chapter(
        tr("Siting"), [*(Map((name,)) for name in names), Text(caution) if names else none]
    )


def _basis() -> Chapter:
    text = tr(
        "Schemes, required factors and tables: VNIMI, Rules for Ensuring the Stability of Slopes "
        "in Open-Pit Coal Mines, 1998, section 9 and appendix 16. The lowest of its method, "
        "Bishop's and Spencer's governs."
    )
    return Chapter(tr("Basis"), [Text(text)])


TOOL = Tool(
    name="dump",
    title="Spoil dump",
    group="pits",
    help="Checks a spoil dump on its base, and maps how high one could stand.\n\n"
    "Give the ground before the dump as the DEM, and the dump as a footprint with a height and "
    "face angle, or as a surface. Sections up its faces each get a scheme, a factor of safety "
    "against the required one, and a limit height beside the publication's tables. With cut_angle "
    "they also get the permissible cut into the toe.\n\n"
    "With no dump it makes only the raster of limit height, for siting one.",
    parameters=(
        replace(DEM, help="The ground before the dump, in any coordinate system and unit."),
        SITE_INPUTS[1],
        *SHAPE_INPUTS,
        *DESIGN_INPUTS,
        *SITE_INPUTS[2:],
        LayerInput(
            "sections",
            "Section lines",
            "Your own lines across the faces, drawn either way, in place of the automatic ones.",
            shapes=("line",),
            advanced=True,
        ),
        NumberInput(
            "step",
            "Step along the toe",
            "The distance between sections. By default a sixteenth of the toe, and at least 25 m.",
            unit="m",
            minimum=2,
        ),
        replace(AREA, help="Polygons that limit the siting raster.", advanced=True),
        MIN_DEPTH,
        DRAWINGS,
    ),
    outputs=(outputs.SLIP_SURFACES, outputs.SECTIONS, outputs.DUMPS, *outputs.RASTERS),
    steps=dump,
    parallel=True,
)
