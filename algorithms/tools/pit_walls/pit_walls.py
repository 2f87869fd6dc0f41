"""Every wall of an open pit, from its crest: benches, groups of benches and the whole wall."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Row
from ...geodata.shapes import lines_of, parts_of, polygons_of
from ...language import tr
from ...maps.section_fans import polygons_to_cut
from ...report import palette
from ...report.blocks import Chapter, Facts, Listing, Map, Text
from ...report.numbers import factor_text
from ...report.style import Flagged, Is, Rule, Rules
from ...site.model import Site
from ...site.rock import rock_of
from ...toolkit.chapters import DRAWINGS, filled_listing, section_chapters, worst_first
from ...toolkit.columns import (
    AREA_M2,
    DEPTH,
    FLAGS,
    FOS,
    FOS_3D,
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
    ZONE,
)
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    LayerOutput,
    NumberInput,
    SwitchInput,
    Tool,
)
from ...toolkit.flag_notes import explain_flags, state_assumptions, warn_of_sections
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import CHAINAGE
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.swelling_inputs import SWELLING, softened
from .assessment import BELOW_REQUIRED, PARTIAL, WallJob, WallResult, assess_wall
from .crests import find_crests
from .curved_walls import with_3d_factors
from .rules import BENCH_FACTOR, FROZEN_SHARES, REQUIRED_FACTORS, THAWED_FACTOR
from .sectors import Assessed, crest_zones, sectors_of
from .stations import Station, WallGround, stations_along

_STATIONS_IN_BATCH = 6
_MOST_STATIONS = 20_000

SECTOR_ID = Column("sector_id", "integer", "Sector")
OVERALL_ANGLE = Column("angle", "real", "Overall angle", "°")
LEVEL = Column("level", "text", "Part of the wall")
BEHAVIOUR = Column("behaviour", "text", "Expected behaviour")
BENCH = Column("fos_bench", "real", "Factor of the worst bench")
CREST_LENGTH = Column("length", "real", "Length of crest", "m")
LIMITS = (Column("limit_angle", "real", "Limit angle", "°"), LIMIT_HEIGHT)
ROCK_MASS = (
    Column("prism_width", "real", "Width of the failure wedge", "m"),
    Column("deformation_width", "real", "Width of the deforming zone", "m"),
    Column("massif_class", "text", "Rock mass class"),
    Column("tolerable_rate", "real", "Tolerable rate", "mm/day"),
)
FACE_ANGLE = Column("face_angle", "real", "Angle of a face", "°")
BERM_WIDTH = Column("berm_width", "real", "Width of a berm", "m")
BENCH_SHAPE = (Column("bench_height", "real", "Height of a bench", "m"), FACE_ANGLE, BERM_WIDTH)
EXPOSED = Column("materials", "text", "Materials in the wall")
ADVICE = (
    Column("monitor", "text", "Reasons to monitor"),
    Column("footwall", "text", "Rules for a footwall"),
    Column("bedding_height", "real", "Limit height along the beds", "m"),
    Column("unloading_berms", "integer", "Unloading berms"),
)
BY_METHOD = (
    Column("fos_force_polygon", "real", "Factor by the force polygon"),
    Column("fos_thrust_transfer", "real", "Factor by thrust transfer"),
    FOS_BISHOP,
    FOS_SPENCER,
)
BY_LEVEL = (
    Column("fos_wall", "real", "Factor of the whole wall"),
    Column("fos_group", "real", "Factor of the worst group"),
    BENCH,
)

SECTIONS = LayerOutput(
    "sections",
    "Wall sections",
    "Lines from crest to toe. fos is the lower of the whole wall's and the worst group's; single "
    "benches have their own factor and requirement. A section that could not be analysed keeps its "
    "row, with the reason in status.",
    "LineString",
    (
        SECTION_ID,
        SECTOR_ID,
        CHAINAGE,
        Column("azimuth", "real", "Direction in which the wall faces", "°"),
        HEIGHT,
        OVERALL_ANGLE,
        Column("benches", "integer", "Benches"),
        Column("apparent_dip", "real", "Dip into the pit", "°"),
        SCHEME,
        FOS,
        FOS_3D,
        FOS_REQUIRED,
        VERDICT,
        BEHAVIOUR,
        LEVEL,
        METHOD,
        *BY_METHOD,
        *BY_LEVEL,
        Column("fos_bench_required", "real", "Required factor of a bench"),
        FOS_SEISMIC,
        *LIMITS,
        *ROCK_MASS,
        *BENCH_SHAPE,
        EXPOSED,
        *ADVICE,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.1),), opacity=0.5),
)
SLIP_SURFACES = LayerOutput(
    "slip_surfaces",
    "Wall slip surfaces",
    "3D lines: on each section the worst surface of the wall, of a group and of a bench.",
    "LineString",
    (SECTION_ID, LEVEL, SCHEME, FOS, FOS_REQUIRED, METHOD, HEIGHT, DEPTH),
    Rules((Rule("Slip surface", palette.INK, size=0.1),), opacity=0.3),
    has_z=True,
)
SECTORS = LayerOutput(
    "sectors",
    "Wall sectors",
    "Neighbours of one geology, failure mode, verdict and expected behaviour, with their worst "
    "values.",
    "MultiPolygon",
    (
        SECTOR_ID,
        Column("section_id", "integer", "Worst section"),
        CREST_LENGTH,
        HEIGHT,
        OVERALL_ANGLE,
        SCHEME,
        FOS,
        FOS_3D,
        FOS_REQUIRED,
        BENCH,
        VERDICT,
        BEHAVIOUR,
        *LIMITS,
        *ROCK_MASS,
        *BENCH_SHAPE,
        EXPOSED,
        *ADVICE,
        STATUS,
        FLAGS,
    ),
    Rules(
        (
            Rule("Under 1.0: failing", palette.PURPLE, (Is("behaviour", "failing"),)),
            Rule("1.0 to 1.1: near failure", palette.RED, (Is("behaviour", "near_failure"),)),
            Rule("1.1 to 1.2: open cracks", palette.ORANGE, (Is("behaviour", "open_cracks"),)),
            Rule("1.2 to 1.3: cracking", palette.YELLOW, (Is("behaviour", "cracking"),)),
            Rule(
                "1.3 or more, in steep beds: large movements",
                palette.BLUE,
                (Is("behaviour", "large_movements"),),
            ),
            Rule("1.3 or more: elastic", palette.SKY, (Is("behaviour", "elastic"),)),
            Rule("Behaviour not known", palette.GREY, (Is("behaviour", "unassessed"),)),
            Rule("Not fully assessed", palette.INK, (Is("verdict", PARTIAL),), fill="."),
            Rule("Below the required factor", palette.RED, (Is("verdict", BELOW_REQUIRED),), "/"),
            Rule(
                "A bench is below its required factor",
                palette.INK,
                (Flagged("bench_below_required"),),
                "\\",
            ),
            Rule("Sector", palette.INK, fill="outline", size=0.2),
        ),
        opacity=0.75,
        label_field="sector_id",
    ),
)
BENCHES = LayerOutput(
    "benches",
    "Benches",
    "3D lines from the crest to the toe of each face on each section. Made if the DEM's cells are "
    "4 m or less.",
    "LineString",
    (SECTION_ID, Column("bench", "integer", "Bench"), HEIGHT, FACE_ANGLE, BERM_WIDTH, FLAGS),
    Rules((Rule("Face of a bench", palette.INK, size=0.35),)),
    has_z=True,
)
CREST = LayerOutput(
    "crest",
    "Crest that was found",
    "Made if you give no crest. To correct it, edit it and give it as crest.",
    "MultiLineString",
    (CREST_LENGTH,),
    Rules((Rule("Crest", palette.INK, size=0.5, dashed=True),)),
)
ZONES = LayerOutput(
    "zones",
    "Zones behind the crest",
    "The failure wedge, and beyond it the ground that deforms as the wall moves.",
    "Polygon",
    (ZONE, AREA_M2),
    Rules(
        (
            Rule("Failure wedge", palette.PINK, (Is("zone", "prism"),)),
            Rule("Deforming zone", palette.PINK, (Is("zone", "deformation"),), fill="-"),
        ),
        opacity=0.7,
    ),
)


def pit_walls(run: Run) -> Result:
    site = softened(run, site_of(run))
    job = _job(run, site)
    crests = _found_crests(run, site) if run["crest"] is None else _drawn_crests(run, site)
    stations = _stations(run, site, crests)
    run.stage(tr("Checking the walls"), 0.0, 0.7)
    results = list(run.map(assess_wall, job, stations, _STATIONS_IN_BATCH))
    run.stage(tr("Checking the walls"), 0.7, 0.8)
    stations, results = _with_polygons(run, job, dict(zip(stations, results)))
    if not any(result.extent for result in results):
        name = (run["crest"] or run["dem"]).name
        raise InputError("{name} leads to no wall: {reason}.", name=name, reason=results[0].reason)
    run.stage(tr("Checking the curved walls in 3D"), 0.8, 0.97)
    results = with_3d_factors(run, job, stations, results)
    _explain(run, results)

    run.stage(tr("Drawing the sectors"), 0.97, 1.0)
    assessed = [Assessed(n, *pair) for n, pair in enumerate(zip(stations, results), 1)]
    sectors, zones = sectors_of(assessed), crest_zones(assessed)
    sector_of = {m.section_id: n for n, sector in enumerate(sectors, 1) for m in sector.members}
    rows = [
        row_of(r, section_id=n, sector_id=sector_of[n], chainage=s.chainage, azimuth=s.azimuth)
        for n, s, r in assessed
    ]
    merged = [
        row_of(sector.worst, sector_id=n, section_id=sector.section_id, length=sector.length)
        for n, sector in enumerate(sectors, 1)
    ]
    lines = [s.line(*(r.extent or (0.0, site.terrain.grid.cell))) for _, s, r in assessed]
    slips = [row_of(slip, slip.surface, section_id=n) for n, _, r in assessed for slip in r.slips]
    areas = [row_of(zone=zone, area_m2=shape.area) for zone, shape in zones]
    outputs = {
        "sections": Features(rows, lines, run["crest"], [station.row for station in stations]),
        "slip_surfaces": Features(slips, [slip["line"] for slip in slips]),
        "sectors": Features(merged, [sector.shape for sector in sectors]),
        "zones": Features(areas, [shape for _, shape in zones]),
    }
    if benches := [row_of(bench, section_id=n) for n, _, r in assessed for bench in r.faces]:
        outputs["benches"] = Features(benches, [bench["line"] for bench in benches])
    if run["crest"] is None:
        edges = [crest.boundary if crest.area else crest for crest in crests.values()]
        outputs["crest"] = Features([{"length": edge.length} for edge in edges], edges)
    chapters = [*_chapters(rows, merged), *_drawings(rows, merged, run["drawings"])]
    return Result(outputs, _summary(rows, merged), chapters, site.frame, site.terrain)


def _job(run: Run, site: Site) -> WallJob:
    required = REQUIRED_FACTORS[run["stage"]][run["working"]]
    if run["permafrost"] == "thawed":
        required = THAWED_FACTOR
        run.assume(
            "The wall is analysed with its thawed strength but taken to stay frozen, so a factor "
            "of 1.05 is enough."
        )
    share = FROZEN_SHARES.get(run["permafrost"], 0.0)
    if share and not any(material.cohesion_frozen for material in site.materials.all):
        raise InputError(
            "permafrost is {choice}, but no material has a cohesion_frozen. Add that column, or "
            "choose thawed.",
            choice=run["permafrost"],
        )
    if share:
        run.assume(
            "The whole wall stays frozen, and keeps {share:.0%} of cohesion_frozen. Benches and "
            "their groups are thawed.",
            share=share,
        )
    job = WallJob(site, run["required_fos"] or required, run["bench_fos"], share)
    run.note(
        "Required factors: {wall:g} for the wall and groups of benches, {bench:g} for a bench.",
        wall=job.required,
        bench=job.required_bench,
    )
    if not rock_of(site).beds:
        run.assume("The geology gives no dip, so the rock is taken to have no adverse bedding.")
    return job


def _found_crests(run: Run, site: Site) -> dict[int, BaseGeometry]:
    run.stage(tr("Finding the crest"), 0.0, 0.0)
    found = find_crests(run.geo, site.terrain)
    if not found.shapes:
        raise InputError(
            "No pit was found on {name}: it has no wall 4 m high and steeper than 14° that falls "
            "from a crest. Draw the walls' top as crest.",
            name=run["dem"].name,
        )
    run.note("No crest is given, so it was found on the DEM. Check the output crest.")
    if not found.in_hollow:
        run.warn(
            "The DEM has no closed pit, so its highest steep slopes are taken as walls. If some "
            "are natural, draw the crest."
        )
    if found.left_out:
        run.warn(
            "About {hectares:.2g} ha of other steep ground, such as hillsides and dumps, is not "
            "taken as a wall, and is not checked. If it is one, draw the crest.",
            hectares=found.left_out / 1e4,
        )
    return dict(enumerate(found.shapes))


def _drawn_crests(run: Run, site: Site) -> dict[int, BaseGeometry]:
    """By their rows in the user's layer."""
    layer = run["crest"]
    if not layer.rows:
        raise InputError(
            "{name} has no features. Draw the crest or the pit's outline.", name=layer.name
        )
    kinds = [
        any(any(parts_of(shape, kind)) for shape in layer.geometries or ())
        for kind in ("Polygon", "LineString")
    ]
    outlines = polygons_of(layer, site.frame, run) if kinds[0] else [None] * len(layer.rows)
    lines = lines_of(layer, site.frame, run) if kinds[1] or not kinds[0] else outlines
    crests = {row: crest for row, (a, b) in enumerate(zip(outlines, lines)) if (crest := a or b)}
    if len(crests) < len(layer.rows):
        run.warn(
            "{name}: features with no line, which are not checked: {count}.",
            name=layer.name,
            count=len(layer.rows) - len(crests),
        )
    return crests


def _stations(run: Run, site: Site, crests: Mapping[int, BaseGeometry]) -> list[Station]:
    step = run["step"] or max(20.0, 2 * site.terrain.grid.cell)
    if sum(crest.length for crest in crests.values()) / step > _MOST_STATIONS:
        raise InputError(
            "A step of {step:g} m gives over {most} sections. Lengthen it.",
            step=step,
            most=_MOST_STATIONS,
        )
    run.note("Sections are cut every {step:g} m along the crest.", step=step)
    return [
        s
        for row, crest in crests.items()
        for s in stations_along(row, crest, site.terrain, step, run["crest"] is not None)
    ]


def _with_polygons(
    run: Run, job: WallJob, regular: Mapping[Station, WallResult]
) -> tuple[list[Station], list[WallResult]]:
    """With more sections through the mapped polygons, in the order of the crests."""
    shapes = polygons_to_cut(job.site)
    if not shapes:
        return list(regular), list(regular.values())
    crests = {}
    for _, group in itertools.groupby(regular, lambda station: (station.row, station.part)):
        run.advance(0.0)
        found = {station: regular[station] for station in group}
        spans = [(r.extent, r.ground) if r.extent and r.ground else () for r in found.values()]
        crest = WallGround.of(list(found), spans)
        crests[crest] = crest.stations_through(shapes)
    further = [station for stations in crests.values() for station in stations]
    if further:
        run.note("Sections added through mapped polygons: {count}.", count=len(further))
    assessed = dict(zip(further, list(run.map(assess_wall, job, further, _STATIONS_IN_BATCH))))
    assessed.update(regular)
    stations, results = [], []
    for crest, more in crests.items():
        ordered = sorted([*crest.stations, *more], key=lambda station: station.chainage)
        results += [assessed[station] for station in ordered]
        stations += crest.with_strips(ordered, [assessed[s].rank for s in ordered], shapes)
    return stations, results


def _explain(run: Run, results: Sequence[WallResult]) -> None:
    texts = {
        "benches_unresolved": tr(
            "The DEM does not resolve the benches: a face needs three cells. Single benches are "
            "not checked, or appear gentler and safer than they are. Use a finer DEM."
        ),
        "toppling": tr("The beds are steep enough to topple: the factor is only an upper bound."),
        "steep_beds": tr(
            "The beds dip at over 50°, so the ground behind the crest will move far even at a "
            "factor of 1.3 or more. A deep wall may move 5 to 10 m before it collapses."
        ),
        "swelling_failure": tr("The wall falls short only once its clay has swollen."),
        "oblique": tr(
            "The wall crosses the strike by over 20°, and only the apparent dip is checked."
        ),
        "convex": tr(
            "The wall is convex in plan, and takes its 3D factor where that is the lower. Jointed "
            "rock loosens in a nose, which neither factor shows."
        ),
        "skew": tr("The crest is over 20° off the wall's strike, so the section is too gentle."),
        "wall_above": tr(
            "The wall goes on rising behind the drawn crest, and its upper part is not checked. "
            "Draw the crest along its top."
        ),
        "unsolved": tr("The VNIMI constructions, or a mapped landslide, have no solution."),
        "rigid_bedrock": tr(
            "The wall is cut in the bedrock, which is taken as rigid, so only the soil on it is "
            "checked. Name its material as bedrock."
        ),
    }
    flags = [result.flags for result in results]
    state_assumptions(run, [each.difference(texts) for each in flags])
    explain_flags(run.warn, flags, texts)
    warn_of_sections(run, [result.reason for result in results])


def _summary(rows: Sequence[Row], sectors: Sequence[Row]) -> list[str]:
    solved = [row for row in worst_first(rows) if "fos" in row]
    lines = [tr("Sections analysed: {done} of {total}.", done=len(solved), total=len(rows))]
    if solved:
        lines.append(
            tr(
                "Lowest factor of safety: {fos}, on section {number}. Required: {required:g}.",
                fos=factor_text(solved[0]["fos"]),
                required=solved[0]["fos_required"],
                number=solved[0]["section_id"],
            )
        )
    if benches := [row["fos_bench"] for row in rows if "fos_bench" in row]:
        lines.append(tr("Lowest factor of a bench: {fos}.", fos=factor_text(min(benches))))
    lengths: Counter[str] = Counter()
    for sector in sectors:
        lengths[sector["verdict"]] += sector["length"]
    words = {BELOW_REQUIRED: tr("below the required factor"), PARTIAL: tr("not fully assessed")}
    shares = ", ".join(
        f"{words.get(verdict, tr('meeting the required factor'))} {length:.0f}"
        for verdict, length in sorted(lengths.items())
    )
    lines.append(tr("Metres of crest: {shares}.", shares=shares))
    if watched := sum(bool(sector["monitor"]) for sector in sectors):
        lines.append(
            tr("Sectors that need monitoring: {count} of {all}.", count=watched, all=len(sectors))
        )
    return lines


def _chapters(rows: Sequence[Row], sectors: Sequence[Row]) -> list[Chapter]:
    def listing(columns: Sequence[Column], listed: Sequence[Row]) -> Listing:
        return filled_listing(columns, worst_first(listed), tr("Worst first."))

    caution = tr(
        "Colours show how a wall with that factor is expected to behave (VNIMI 1998, table 6.3). "
        "A sector that is not fully assessed is not known to be safe, whatever its factor."
    )
    shape = (HEIGHT, OVERALL_ANGLE, SCHEME, FOS, FOS_3D)
    judged = (SECTOR_ID, CREST_LENGTH, *shape, BENCH, VERDICT, FLAGS)
    return [
        Chapter(
            tr("Sectors"),
            [Map(("zones", "sectors", "crest")), Text(caution), listing(judged, sectors)],
        ),
        Chapter(tr("Benches and geology"), [listing((SECTOR_ID, *BENCH_SHAPE, EXPOSED), sectors)]),
        *_advice([sector for sector in sectors if sector["monitor"]]),
        Chapter(
            tr("Limits and the ground behind the crest"),
            [listing((SECTOR_ID, *LIMITS, *ROCK_MASS), sectors)],
        ),
        Chapter(
            tr("Sections"),
            [listing((SECTION_ID, *shape, *BY_METHOD, *BY_LEVEL), rows)],
        ),
    ]


def _advice(sectors: Sequence[Row]) -> list[Chapter]:
    """On those that need monitoring, among which is every footwall."""
    texts = {
        "footwall": tr("The beds dip into the pit."),
        "weak_zone": tr("A weak layer, a fault, a landslide or undermined ground is in the wall."),
        "plastic_clay": tr("Plastic clay is in the wall or under it."),
        "undrained": tr("Water stands high in the wall."),
        "deforming": tr("At this factor or dip the wall is expected to crack or to move."),
        "weight_toe": tr("To raise the factor, load the lower part of the wall with rock."),
        "follow_beds": tr("The whole wall may be cut along the beds, with no berms."),
        "unloading_berms": tr("Cut along the beds in steps no higher than bedding_height."),
        "support_undercuts": tr("Faces undercut beds that can slide. Support them."),
        "flatten_faces": tr("Cut the faces flatter than the beds, which may otherwise topple."),
    }
    named = {code for s in sectors for code in f"{s['monitor']},{s['footwall']}".split(",")}
    basis = tr(
        "These sectors need lines of survey markers (VNIMI 1998, clauses 3.10 and 3.11). The rules "
        "for footwalls are those of clauses 5.3.4 and 8.1. Check any new profile again."
    )
    listing = filled_listing((SECTOR_ID, *ADVICE), worst_first(sectors), tr("Worst first."))
    key = Facts([(code, text) for code, text in texts.items() if code in named])
    return [Chapter(tr("Sectors to monitor"), [Text(basis), listing, key])] if sectors else []


def _drawings(rows: Sequence[Row], sectors: Sequence[Row], count: int) -> list[Chapter]:
    """Neighbours are alike, so the worst section of each sector comes before the others."""
    leading = {sector["section_id"] for sector in sectors}
    solved = [row for row in worst_first(rows) if row.get("model")]
    solved.sort(key=lambda row: row["section_id"] not in leading)
    return section_chapters(solved[: max(count, 1)], count)


TOOL = Tool(
    name="pit_walls",
    title="Pit walls",
    group="pits",
    help="Checks every wall of an open pit from its crest, and zones the ground behind it.\n\n"
    "If you draw no crest, it finds one on the DEM. It cuts sections normal to the crest, finds "
    "the toe and the benches, and checks benches, groups and the whole wall by the constructions "
    "of VNIMI 1998 and by a free search; the lower factor governs. Give the geology the fields "
    "dip, dip_direction, contact_cohesion (kPa) and contact_friction (°) where the rock is "
    "bedded.\n\n"
    "A wall that is curved in plan also gets fos_3d, which governs only where the wall is convex "
    "and it is the lower. Toppling, oblique and convex sectors are not fully assessed: they can be "
    "shown to fail, but never to be safe.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "crest",
            "Crest",
            "Lines along the top of the walls, drawn either way, or the pit's outline. By default "
            "it is found on the DEM.",
            shapes=("line", "polygon"),
        ),
        ChoiceInput(
            "stage",
            "Stage",
            "Sets the required factor of a final wall, and of a working one: design in jointed "
            "rock 1.5 and 1.4, design in weak soil or operation 1.3 and 1.2, closure 1.2 and 1.1.",
            default="operation",
            choices=tuple(REQUIRED_FACTORS),
        ),
        SwitchInput(
            "working", "Working wall", "The wall is not final, and stands under ten years."
        ),
        NumberInput(
            "step",
            "Step along the crest",
            "The distance between sections. By default 20 m or two cells, whichever is more.",
            unit="m",
            minimum=0.5,
        ),
        *SITE_INPUTS[2:],
        SWELLING,
        NumberInput(
            "required_fos",
            "Required factor",
            "Of the wall and of groups of benches, in place of the stage's. Give 1 for strengths "
            "that are already reduced.",
            minimum=0.1,
            maximum=9,
            advanced=True,
        ),
        NumberInput(
            "bench_fos",
            "Required factor of a bench",
            "Single benches are judged against it.",
            default=BENCH_FACTOR,
            minimum=0.1,
            maximum=9,
            advanced=True,
        ),
        ChoiceInput(
            "permafrost",
            "Permafrost",
            "For continuous permafrost. frozen_rock and frozen_soil give the whole wall 0.8 and "
            "0.2 of the materials' cohesion_frozen; thawed keeps the thawed strength and requires "
            "a factor of 1.05.",
            default="none",
            choices=("none", *FROZEN_SHARES, "thawed"),
            advanced=True,
        ),
        replace(
            DRAWINGS,
            help="How many sections get a drawing and a slice table: first the worst of each "
            "sector.",
        ),
    ),
    outputs=(CREST, BENCHES, SLIP_SURFACES, SECTIONS, SECTORS, ZONES),
    steps=pit_walls,
    parallel=True,
)
