"""A spoil dump on its base: the factor of each face, its limit height, and where to site one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...geodata.shapes import lines_of
from ...geodata.surface import read_window
from ...language import tr
from ...maps.section_fans import polygons_to_cut
from ...report import palette
from ...report.blocks import Chapter, Map, Text
from ...report.numbers import factor_text
from ...report.style import Classes, Flagged, Hillshade, Is, Rule, Rules
from ...site.model import Site
from ...site.patches import holds
from ...stability.material import Material
from ...toolkit.chapters import DRAWINGS, filled_listing, section_chapters
from ...toolkit.columns import (
    ANGLE,
    DEPTH,
    FLAGS,
    FOS,
    FOS_BISHOP,
    FOS_REQUIRED,
    FOS_SEISMIC,
    FOS_SPENCER,
    HEIGHT,
    LIMIT_HEIGHT,
    METHOD,
    MODEL,
    SCHEME,
    SECTION_ID,
    STATUS,
    VERDICT,
)
from ...toolkit.criteria_inputs import AREA, MIN_DEPTH, area_of
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    LayerOutput,
    NumberInput,
    RasterInput,
    RasterOutput,
    SwitchInput,
    TextInput,
    Tool,
)
from ...toolkit.flag_notes import explain_flags, state_assumptions, warn_of_statuses
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import (
    DEM,
    EARTHQUAKE,
    ON_A_MASS,
    SITE_INPUTS,
    site_of,
    warn_of_straightened,
    warn_of_unused,
)
from .faces import NO_FACE, Design, Dump, FaceResult, check_drawn, check_uphill
from .layout import SteepSpoil, lines_up_the_faces
from .polygon_lines import lines_through
from .rules import BASE_CLASSES, SPOIL_CLASSES, mixture
from .shapes import dump_of, face_angle_of
from .siting import Siting
from .spoil import Fill

_SECTIONS_ROUND_A_DUMP = 16
_LEAST_STEP = 25.0
_ROUNDS = 3
_FACES_SHARE = 0.7
# Up to this, calculated limit heights agree with the tabulated ones, m.
_PROVEN_HEIGHT = 100.0

SPOIL_CLASS = ChoiceInput(
    "spoil_class",
    "Class of the spoil",
    "It sets the required factor. rock has lumps stronger than 7.85 MPa in compression, sand_clay "
    "is loose sand and clay, and weak_clay needs the highest factor.",
    default="weak_clay",
    choices=SPOIL_CLASSES,
)
FIELD_TESTED = SwitchInput(
    "field_tested",
    "Strengths are from the field",
    "Strengths from back-analysis or field tests allow a lower required factor.",
    advanced=True,
)
REQUIRED_FOS = NumberInput(
    "required_fos",
    "Required factor",
    "In place of the VNIMI value.",
    minimum=1,
    maximum=3,
    advanced=True,
)
SHAPE_INPUTS = (
    TextInput(
        "spoil", "Spoil", "The dump's material, by its name in the materials.", required=True
    ),
    LayerInput(
        "footprint",
        "Footprint",
        "The outline of the dump's toe. Optional fields: height (m) and face_angle (°). One that "
        "lies within another is a further lift on it.",
        shapes=("polygon", "line"),
    ),
    NumberInput(
        "height",
        "Height",
        "From the lowest point of the toe to the level top, for footprints that state none.",
        unit="m",
        minimum=1,
        maximum=1000,
    ),
    NumberInput(
        "face_angle",
        "Face angle",
        "For footprints that state none, and for the siting raster. By default, the spoil's angle "
        "of friction.",
        unit="°",
        minimum=3,
        maximum=70,
    ),
    RasterInput(
        "dump_surface",
        "Surface of the dump",
        "Elevations with the dump in place. A footprint then only says where to look.",
    ),
    SPOIL_CLASS,
    TextInput(
        "contact_material",
        "Contact under the dump",
        "The material of a thin weak contact between the dump and its base.",
    ),
)
DESIGN_INPUTS = (
    SwitchInput(
        "hydraulic",
        "Hydraulic fill",
        "The water table is then a measured head, which may stand above the ground without being "
        "a lake.",
        advanced=True,
    ),
    NumberInput(
        "cut_angle",
        "Angle of a cut into the toe",
        "Give it to find how high and how wide such a cut may be.",
        unit="°",
        minimum=40,
        maximum=90,
    ),
    SwitchInput("in_pit", "The dump is in the pit", "It sets the required factor.", advanced=True),
    ChoiceInput(
        "base_class",
        "Class of the base",
        "By default it is judged from the ground under each face.",
        choices=BASE_CLASSES,
        advanced=True,
    ),
    FIELD_TESTED,
    REQUIRED_FOS,
    TextInput(
        "filler", "Clay filler", "The material that is mixed into rock spoil.", advanced=True
    ),
    NumberInput(
        "filler_share",
        "Share of the filler",
        "Between 15 and 40% the strength falls from the spoil's to the filler's.",
        unit="%",
        minimum=1,
        maximum=100,
        advanced=True,
    ),
)

RESULTS = (
    SECTION_ID,
    HEIGHT,
    ANGLE,
    Column("base_dip", "real", "Dip of the base", "°"),
    SCHEME,
    FOS,
    FOS_REQUIRED,
    LIMIT_HEIGHT,
    Column("table_height", "real", "Height by the tables", "m"),
    VERDICT,
    STATUS,
    FLAGS,
)
DETAILS = (
    Column("base_class", "text", "Class of the base"),
    METHOD,
    Column("fos_vnimi", "real", "Factor by the VNIMI method"),
    FOS_BISHOP,
    FOS_SPENCER,
    FOS_SEISMIC,
    DEPTH,
    Column("cut_height", "real", "Permissible height of a cut", "m"),
    Column("cut_width", "real", "Width of that cut", "m"),
    Column("cut_height_chart", "real", "Height of a cut under level ground", "m"),
)
_HEIGHTS = Classes(
    (5.0, 15.0, 30.0, 60.0, 120.0),
    (palette.RED, palette.ORANGE, palette.YELLOW, "#cfe8f6", palette.SKY, palette.BLUE),
)


def _verdict_rules(size: float = 0.5) -> tuple[Rule, ...]:
    return tuple(
        Rule(label, colour, (Is("verdict", verdict),), size=size)
        for label, colour, verdict in (
            ("Meets the required factor", palette.SKY, "meets_required"),
            ("Unassessed", palette.GREY, "unassessed"),
            ("Below the required factor", palette.ORANGE, "below_required"),
            ("Unstable", palette.RED, "unstable"),
        )
    )


SECTIONS = LayerOutput(
    "sections",
    "Faces of the dump",
    "Each section from toe to crest, or each of your lines with the worst face that it crosses.",
    "MultiLineString",
    (*RESULTS, *DETAILS, MODEL),
    Rules(_verdict_rules(1.2), label_field="section_id"),
)
SLIP_SURFACES = LayerOutput(
    "slip_surfaces",
    "Slip surfaces",
    "3D lines: each section's worst surface.",
    "LineString",
    (SECTION_ID, FOS, METHOD, DEPTH),
    Rules((Rule("Worst surface", palette.INK, size=0.2),)),
    has_z=True,
)
DUMPS = LayerOutput(
    "dumps",
    "Dumps",
    "Each footprint, or each heap of the surface, with its worst section.",
    "MultiPolygon",
    RESULTS,
    Rules(
        (
            *_verdict_rules(),
            Rule("Higher than the tables allow", palette.INK, (Flagged("above_table"),), fill="/"),
        ),
        opacity=0.3,
    ),
)
RASTERS = (
    RasterOutput(
        "limit_height",
        "Limit height",
        "For siting only: how high a dump could stand here, by calculation or by the tables, "
        "whichever is less. It stops at 300 m, and has no value in landslides or under water.",
        _HEIGHTS,
        "m",
    ),
    RasterOutput(
        "table_height",
        "Height by the tables",
        "The limit height by the VNIMI tables, with no value outside them.",
        _HEIGHTS,
        "m",
    ),
    RasterOutput(
        "dump_dem",
        "Ground with the dump",
        "Made from a footprint. It can be the DEM of setback.",
        Hillshade(),
        "m",
        elevation=True,
    ),
)


def dump(run: Run) -> Result:
    site = site_of(run)
    warn_of_straightened(run, site)
    design = _design(run, site)
    given = dump_of(run, site, design)
    if given is None:
        warn_of_unused(run, *EARTHQUAKE, *ON_A_MASS, "slip_surface")
        rasters = _siting(run, site, design, 0.0)
        summary = [tr("No dump was given, so only the heights for siting one were mapped.")]
        return Result(
            rasters, summary, [_siting_chapter(rasters), _basis()], site.frame, site.terrain
        )

    built, outlines = given
    faces = _checked_faces(run, built)
    _explain(run, faces)
    rows = [row_of(face, section_id=number) for number, face in enumerate(faces, 1)]
    ranked = [rows[index] for index in sorted(range(len(rows)), key=lambda i: faces[i].rank)]
    slips = [row for row in rows if "slip" in row]
    untried = row_of(FaceResult(None, "no section crosses it"))
    worst = [
        next((row for row in ranked if outline and outline.intersects(row.get("line"))), untried)
        for outline in outlines
    ]
    rasters = _siting(run, site, design, _FACES_SHARE)
    if run["dump_surface"] is None:
        rasters["dump_dem"] = _surface(run, built)
    products = {
        "sections": Features(rows, [f.line for f in faces], run["sections"], range(len(rows))),
        "slip_surfaces": Features(slips, [row["slip"] for row in slips]),
        "dumps": Features(worst, outlines, run["footprint"], range(len(worst))),
    }
    chapters = [
        _faces_chapter(ranked),
        _siting_chapter(rasters),
        *section_chapters(rows, run["drawings"]),
        _basis(),
    ]
    return Result({**products, **rasters}, _summary(ranked), chapters, site.frame, built.surface)


def _design(run: Run, site: Site) -> Design:
    def named(parameter: str) -> Material:
        return site.materials.all[site.materials.index(run[parameter], parameter)]

    spoil = named("spoil")
    if (run["filler"] is None) != (run["filler_share"] is None):
        raise InputError("Give both filler and filler_share, or neither.")
    if run["filler"] is not None:
        if spoil.models or named("filler").models:
            raise InputError(
                "A mixture is worked out from cohesions and friction angles. Give those for the "
                "spoil and the filler in place of a strength model."
            )
        spoil = mixture(spoil, named("filler"), run["filler_share"] / 100)
        run.note(
            "The mixture has a cohesion of {cohesion:.3g} kPa and a friction of {friction:.3g}°.",
            cohesion=spoil.cohesion,
            friction=spoil.friction,
        )
    if run["hydraulic"] and site.water_table is None:
        raise InputError("Hydraulic fill needs its measured heads. Give them as water_table.")
    if site.water_depth is not None:
        run.assume("water_depth counts from the ground under the dump, so the spoil itself is dry.")
    if site.materials.index(run["spoil"], "spoil") == site.material:
        run.warn(
            "The ground under the dump is by default its own spoil, {name}. Name the base as "
            "material.",
            name=named("spoil").name,
        )
    contact = None if run["contact_material"] is None else named("contact_material")
    return Design(
        fill=Fill(spoil, contact, run["hydraulic"]),
        spoil_class=run["spoil_class"],
        base_class=run["base_class"],
        in_pit=run["in_pit"],
        field_tested=run["field_tested"],
        required_fos=run["required_fos"],
        min_depth=run["min_depth"],
        cut_angle=run["cut_angle"],
    )


def _checked_faces(run: Run, built: Dump) -> list[FaceResult]:
    run.stage(tr("Analysing the faces"), 0.0, _FACES_SHARE)
    if (drawn := run["sections"]) is not None:
        if not drawn.rows:
            raise InputError(
                "{name} has no features. Draw lines, or leave it out.", name=drawn.name
            )
        return list(run.map(check_drawn, built, lines_of(drawn, built.site.frame, run), 2))
    parts = getattr(built.outline, "geoms", [built.outline])
    step = run["step"] or max(
        max(part.length for part in parts) / _SECTIONS_ROUND_A_DUMP, _LEAST_STEP
    )
    run.note("Sections start every {step:.4g} m along the toe.", step=step)
    lines_up = lines_up_the_faces(built.surface, built.outline, built.relief, step)
    faces = list(run.map(check_uphill, built, lines_up, 2))
    lifts = _further_lifts(run, built, faces, step)
    shapes, further = polygons_to_cut(built.site), []
    if shapes and (through := lines_through(built, shapes, faces, lifts, step)):
        further = [f for f in run.map(check_uphill, built, through, 2) if f.status != NO_FACE]
        run.note("Sections added through mapped polygons: {count}.", count=len(further))
    faces += lifts + further
    # Near a corner an automatic line runs along the next face, so its factor is of no use.
    usable = [f for f in faces if f.verdict != "unassessed" or f.crosses_a_face]
    usable += _only_evidence(shapes, usable, further)
    if usable and len(usable) < len(faces):
        run.note(
            "Sections left out for crossing no face squarely: {count}.",
            count=len(faces) - len(usable),
        )
    if not faces:
        raise InputError(
            "No face was found along the dump's toe. Draw lines across it as sections."
        )
    return usable or faces


def _only_evidence(
    shapes: Sequence[BaseGeometry], usable: Sequence[FaceResult], further: Sequence[FaceResult]
) -> list[FaceResult]:
    """Skew sections that are the only ones through a polygon, and so leave the dump unassessed."""
    grounds = [face.ground for face in usable]
    missed = [shape for shape in shapes if not any(shape.intersects(line) for line in grounds)]
    return [face for face in further if any(shape.intersects(face.ground) for shape in missed)]


def _further_lifts(
    run: Run, built: Dump, checked: Sequence[FaceResult], step: float
) -> list[FaceResult]:
    """Sections on the steep spoil that those from the toe miss, such as a lift on the platform."""
    steep = SteepSpoil.of(built.surface, built.site.terrain, built.outline, built.relief)
    found: list[FaceResult] = []
    for _ in range(_ROUNDS):
        steep = steep.without([face.line for face in checked if face.crosses_a_face], step)
        seeds = steep.seeds(step)
        if not seeds:
            break
        checked = list(run.map(check_uphill, built, seeds, 2))
        steep = steep.without([*seeds, *(face.line for face in checked)], step)
        found += checked
    return found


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
        run.note("These strengths and dips lie outside the VNIMI tables of limit height.")
    return rasters


def _surface(run: Run, built: Dump) -> Raster:
    grid = built.surface.grid
    raster = Raster(grid)
    for tile in grid.tiles():
        run.advance(1.0)
        raster.write(tile, read_window(built.surface, grid, tile))
    return raster


def _explain(run: Run, faces: Sequence[FaceResult]) -> None:
    flags = [face.flags for face in faces]
    warn_of_statuses(run, [face.status for face in faces])
    state_assumptions(run, flags)
    texts = {
        "above_table": tr("A face is higher than the VNIMI tables allow."),
        "shallow": tr("The critical slide is very shallow. Raise min_depth to see deeper ones."),
        "uneven_face": tr(
            "A face fails, although a plane face at its overall angle would stand, so it has no "
            "limit height. Flatten its steepest lift."
        ),
        "water_in_dump": tr("Water stands in the dump, so it has a factor but no limit height."),
        "uplift": tr("Uplift exceeds the weight of some slices, which keep only their cohesion."),
        "on_landslide": tr("The dump stands on a mapped landslide."),
        "cut_forbidden": tr("A toe may be cut only in cohesive, dry-tipped spoil on a firm base."),
    }
    explain_flags(run.warn, flags, texts)
    if any(face.limit_height > _PROVEN_HEIGHT for face in faces):
        run.assume(
            "A limit height is over {height:g} m. Spoil gains less strength at such depths, and "
            "the VNIMI tables are then far lower than a straight envelope gives.",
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
    if limits := [row["table_height"] for row in ranked if "table_height" in row]:
        lines.append(tr("Least height by the tables: {height} m.", height=int(min(limits))))
    return lines


def _faces_chapter(ranked: Sequence[Row]) -> Chapter:
    details = (SECTION_ID, *DETAILS)
    return Chapter(
        tr("Faces"),
        [
            Map(("dumps", "sections")),
            filled_listing(RESULTS, ranked, tr("Worst first.")),
            filled_listing(details, ranked),
        ],
    )


def _siting_chapter(rasters: Mapping[str, Raster]) -> Chapter:
    caution = tr(
        "These heights are for choosing a site. They take a plane base of the weakest ground at "
        "each place, with any groundwater at its surface, and ignore any pit wall or slope "
        "nearby. Check the dump itself before it is built."
    )
    names = [n for n in ("limit_height", "table_height") if n in rasters and rasters[n].written()]
    none = Text(tr("No height for siting could be mapped."))
    return Chapter(
        tr("Siting"), [*(Map((name,)) for name in names), Text(caution) if names else none]
    )


def _basis() -> Chapter:
    text = tr(
        "Failure modes, required factors and tables: VNIMI, Rules for Ensuring the Stability of "
        "Slopes in Open-Pit Coal Mines, 1998, section 9 and appendix 16. The lowest of its "
        "method, Bishop's and Spencer's governs."
    )
    return Chapter(tr("Basis"), [Text(text)])


TOOL = Tool(
    name="dump",
    title="Spoil dump",
    group="pits",
    help="Checks a spoil dump on its base, and maps how high one could stand.\n\n"
    "Give the ground before the dump as the DEM, and the dump as a footprint with a height and "
    "face angle, or as a surface. Sections up its faces each get a failure mode, a factor of "
    "safety against the required one, and a limit height beside the VNIMI tables. With cut_angle "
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
            "Lines across the faces, drawn either way, in place of the automatic ones.",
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
    outputs=(SLIP_SURFACES, SECTIONS, DUMPS, *RASTERS),
    steps=dump,
    parallel=True,
)
