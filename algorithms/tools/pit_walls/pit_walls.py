"""Every wall of an open pit, from its crest: benches, groups of benches and the whole wall."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError
from ...geodata.layer import Column, Row
from ...geodata.shapes import lines_of, parts_of, polygons_of
from ...language import tr
from ...report.blocks import Chapter, Listing, Map, Text
from ...report.numbers import factor_text
from ...site.model import Site
from ...site.rock import rock_of
from ...toolkit.chapters import DRAWINGS, section_chapters, worst_first
from ...toolkit.columns import FLAGS, FOS, SECTION_ID, flags_text
from ...toolkit.declaration import ChoiceInput, LayerInput, NumberInput, SwitchInput, Tool
from ...toolkit.flag_notes import state_assumptions, warn_of_sections
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from . import pit_walls_outputs as outputs
from .crest_stations import Station, stations_along
from .schemes import BENCH_FACTOR, REQUIRED_FACTORS
from .wall_results import FROZEN_SHARES, WallResult, WallSurvey, assess_wall
from .wall_sectors import crest_zones, sectors_of

_STATIONS_IN_BATCH = 6
_MOST_STATIONS = 20_000
# VNIMI 1998, appendix 20: of a frozen wall that is checked with its thawed strength.
_THAWED_FACTOR = 1.05


def pit_walls(run: Run) -> Result:
    site = site_of(run)
    survey, stations = _survey(run, site), _stations(run, site)
    run.stage(tr("Checking the walls"), 0.0, 0.97)
    results = list(run.map(assess_wall, survey, stations, _STATIONS_IN_BATCH))
    if not any(result.extent for result in results):
        raise InputError(
            "{name} leads to no wall: {reason}.",
            name=run["crest"].name,
            reason=results[0].row["reason"],
        )
    for number, result in enumerate(results, 1):
        result.row["section_id"] = number

    run.stage(tr("Drawing the sectors"), 0.97, 1.0)
    assessed = list(zip(stations, results))
    sectors = sectors_of(assessed)
    for number, (row, _, members) in enumerate(sectors, 1):
        for member in (row, *(result.row for _, result in members)):
            member["sector_id"] = number
    zones = crest_zones(assessed)
    _state_doubts(run, results)

    rows, merged = [_flat(r.row) for r in results], [_flat(row) for row, _, _ in sectors]
    lines = [s.line(*(r.extent or (0.0, site.terrain.grid.cell))) for s, r in assessed]
    slips = [
        ({**row, "section_id": r.row["section_id"]}, line) for r in results for row, line in r.slips
    ]
    return Result(
        {
            "sections": Features(rows, lines, run["crest"], [s.row for s in stations]),
            "slip_surfaces": Features([row for row, _ in slips], [line for _, line in slips]),
            "sectors": Features(merged, [shape for _, shape, _ in sectors]),
            "zones": Features([row for row, _ in zones], [shape for _, shape in zones]),
        },
        _summary(rows, merged),
        [*_chapters(rows, merged), *_drawings(rows, merged, run["drawings"])],
        site.frame,
        site.terrain,
    )


def _survey(run: Run, site: Site) -> WallSurvey:
    required = REQUIRED_FACTORS[run["stage"]][run["working"]]
    if run["permafrost"] == "thawed":
        required = _THAWED_FACTOR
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
    survey = WallSurvey(site, run["required_fos"] or required, run["bench_fos"], share)
    run.note(
        "Required factors: {wall:g} for the wall and groups of benches, {bench:g} for a bench.",
        wall=survey.required,
        bench=survey.required_bench,
    )
    if not rock_of(site).beds:
        run.assume("The geology gives no dip, so the rock is taken to have no adverse bedding.")
    return survey


def _stations(run: Run, site: Site) -> list[Station]:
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
    crests = [(row, crest) for row, (a, b) in enumerate(zip(outlines, lines)) if (crest := a or b)]
    if len(crests) < len(layer.rows):
        run.warn(
            "{name}: features with no line, which are not checked: {count}.",
            name=layer.name,
            count=len(layer.rows) - len(crests),
        )
    step = run["step"] or max(20.0, 2 * site.terrain.grid.cell)
    if sum(crest.length for _, crest in crests) / step > _MOST_STATIONS:
        raise InputError(
            "A step of {step:g} m gives over {most} sections. Lengthen it.",
            step=step,
            most=_MOST_STATIONS,
        )
    run.note("Sections are cut every {step:g} m along the crest.", step=step)
    return [s for row, crest in crests for s in stations_along(row, crest, site.terrain, step)]


def _state_doubts(run: Run, results: Sequence[WallResult]) -> None:
    rows = [result.row for result in results]
    doubts = {
        "benches_unresolved": tr(
            "The DEM does not resolve the benches: a face needs three cells. Single benches are "
            "not checked, or read flatter and safer than they are. Use a finer DEM."
        ),
        "toppling": tr("The beds are steep enough to topple: the factor is only an upper bound."),
        "oblique": tr(
            "The wall crosses the strike by over 20°, and only the apparent dip is checked."
        ),
        "convex": tr("The wall is a nose in plan, which is weaker than its section shows."),
        "skew": tr("The crest is over 20° off the wall's strike, so the section is too flat."),
        "wall_above": tr(
            "The wall goes on rising behind the drawn crest, and its upper part is not checked. "
            "Draw the crest along its top."
        ),
        "unsolved": tr("The publication's method, or a mapped landslide, has no solution."),
    }
    state_assumptions(run, [row["flags"] - doubts.keys() for row in rows])
    counts = Counter(flag for row in rows for flag in row["flags"])
    for flag, text in doubts.items():
        if counts[flag]:
            run.warn(
                "{text} Sections flagged {flag}: {count} of {total}.",
                text=text,
                flag=flag,
                count=counts[flag],
                total=len(rows),
            )
    warn_of_sections(run, [row["reason"] for row in rows])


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
    shares = ", ".join(f"{verdict} {length:.0f}" for verdict, length in sorted(lengths.items()))
    return [*lines, tr("Metres of crest: {shares}.", shares=shares)]


def _chapters(rows: Sequence[Row], sectors: Sequence[Row]) -> list[Chapter]:
    def listing(columns: Sequence[Column], listed: Sequence[Row]) -> Listing:
        known = [c for c in columns if any(r.get(c.name) == r.get(c.name, 0) for r in listed)]
        return Listing(known, worst_first(listed), tr("Worst first."))

    caution = tr(
        "Colours show how a wall with that factor is expected to behave (VNIMI 1998, table 6.3). "
        "A sector that is not fully assessed is not known to be safe, whatever its factor."
    )
    shape = (outputs.HEIGHT, outputs.ANGLE, outputs.SCHEME, FOS)
    judged = (outputs.SECTOR_ID, outputs.LENGTH, *shape, outputs.BENCH, outputs.VERDICT, FLAGS)
    return [
        Chapter(
            tr("Sectors"), [Map(("zones", "sectors")), Text(caution), listing(judged, sectors)]
        ),
        Chapter(
            tr("Limits and the ground behind the crest"),
            [listing((outputs.SECTOR_ID, *outputs.LIMITS, *outputs.MASSIF), sectors)],
        ),
        Chapter(
            tr("Sections"),
            [listing((SECTION_ID, *shape, *outputs.BY_METHOD, *outputs.BY_LEVEL), rows)],
        ),
    ]


def _drawings(rows: Sequence[Row], sectors: Sequence[Row], count: int) -> list[Chapter]:
    """Neighbours look alike, so the worst section of each sector comes before the others."""
    leading = {sector["section_id"] for sector in sectors}
    solved = [row for row in worst_first(rows) if row.get("model")]
    solved.sort(key=lambda row: row["section_id"] not in leading)
    return section_chapters(solved[: max(count, 1)], count)


def _flat(row: Row) -> Row:
    return {**row, "flags": flags_text(row["flags"])}


TOOL = Tool(
    name="pit_walls",
    title="Pit walls",
    group="pits",
    help="Checks every wall of an open pit from its crest, and zones the ground behind it.\n\n"
    "It cuts sections normal to the crest, finds the toe and the benches, and checks benches, "
    "groups and the whole wall by the schemes of VNIMI 1998 and by a free search; the lower factor "
    "governs. Give the geology the fields dip, dip_direction, contact_cohesion (kPa) and "
    "contact_friction (°) where the rock is bedded.\n\n"
    "Toppling, oblique and convex sectors are not fully assessed: they can be shown to fail, but "
    "never to be safe.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "crest",
            "Crest",
            "Lines along the top of the walls, drawn either way, or the pit's outline.",
            required=True,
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
    outputs=(outputs.SLIP_SURFACES, outputs.SECTIONS, outputs.SECTORS, outputs.ZONES),
    steps=pit_walls,
    parallel=True,
)
