"""A road on its ground: the earthworks, and the stability of every segment before and after."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from ...geodata.layer import Column, Row
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Text
from ...report.numbers import factor_text
from ...report.style import Hillshade, Is, Rule, Rules
from ...toolkit.chapters import DRAWINGS, zones_chapter
from ...toolkit.columns import FLAGS, RESULTS, STATUS, ZONE, ZONES
from ...toolkit.criteria_inputs import CRITERIA_INPUTS, HAZARD_INPUTS, criteria_of, hazard_of
from ...toolkit.declaration import LayerInput, LayerOutput, RasterOutput, Tool
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import CHAINAGES, LEVELS, ROUTE_ID, STEP
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.swelling_inputs import SWELLING_INPUTS, softened
from . import road_outputs as outputs
from . import road_report as report
from .road_design import design_dem, strip_around
from .road_inputs import (
    SERVICE_INPUTS,
    TEMPLATE_INPUTS,
    routes_of,
    service_of,
    template_of,
)
from .road_rules import PROTECTIVE_STRIP
from .road_steps import (
    CheckedRoute,
    Hillside,
    check_route,
    corridor_area,
    route_stage,
    state_road_assumptions,
    survey_hillside,
    zone_corridor,
)

_MOST_FILLS = 20
_PLACE = (ROUTE_ID, *CHAINAGES)
_AREA = Column("area_m2", "real", "Area", "m²")


def corridor(run: Run) -> Result:
    site = softened(run, site_of(run))
    criteria, hazard, service = criteria_of(run, site), hazard_of(run, site), service_of(run)
    run.stage(tr("Setting out the road"), 0.0, 0.0)
    routes = routes_of(run, site, run["route"], template_of(run, site))
    hillside = survey_hillside(run, site, criteria, routes)
    painting, checked = hillside.painted(), []
    for route in routes:
        route_stage(run, routes, route)
        checked.append(check_route(run, hillside, route, painting))
    built = [each for each in checked if each.segments]
    zoned = zone_corridor(run, hillside, built, painting, hazard)
    state_road_assumptions(run, hillside, built)

    rows = [outputs.flat(row) for each in built for row in each.rows]
    if service.spreading is None and any(row.get("fill_state") == "creep" for row in rows):
        run.warn("An embankment creeps. Give spreading to have the settlement of its edge.")
    zones = [row_of(zone) for zone in zoned.zones]
    works = [each.survey.works for each in built]
    products = {
        "segments": outputs.segment_features(checked, run["route"]),
        "sections": _sections(built, hillside),
        "earthworks": _earthworks(built),
        "strip": _strips(built),
        "zones": Features(zones, [zone.shape for zone in zoned.zones]),
    }
    dem = design_dem(works, site.terrain, corridor_area(run, routes))
    if site.terrain.grid.cell > run["width"] / 2:
        run.note(
            "The DEM's cells are too large for design_dem to show the road. Sections are finer."
        )
    chapters = [
        zones_chapter(zones, ("zones", "strip", "earthworks", "segments")),
        *_chapters(built, rows, criteria.required_fos),
        *report.worst_section_chapters(rows, run["drawings"]),
        report.methods_chapter(rows),
    ]
    return Result(
        {**products, "design_dem": dem}, _summary(rows), chapters, site.frame, site.terrain
    )


def _sections(routes: Sequence[CheckedRoute], hillside: Hillside) -> Features:
    found = [(each.row, s) for route in routes for each in route.segments for s in each.sections]
    rows = [
        outputs.flat(
            {
                **vars(section.after.section),
                **{name: segment[name] for name in ("route_id", "segment_id")},
                "kind": section.kind,
                "fos_before": section.fos_before,
                "fos_after": section.fos_after,
            }
        )
        for segment, section in found
    ]
    rows += [
        row_of(result.section, kind="hillside", fos_before=result.section.fos)
        for result in hillside.results
    ]
    results = [*(section.after for _, section in found), *hillside.results]
    return Features(rows, [result.line for result in results])


def _earthworks(routes: Sequence[CheckedRoute]) -> Features:
    rows, shapes = [], []
    for each in (each for route in routes for each in route.segments):
        if each.segment is not None:
            net, shape = each.row["fill_m3"] - each.row["cut_m3"], each.segment.footprint
            kind = "fill" if net > 0 else "cut" if net <= 0 else None
            rows.append({**each.row, "kind": kind, "area_m2": shape.area})
            shapes.append(shape)
    return Features(rows, shapes)


def _strips(routes: Sequence[CheckedRoute]) -> Features:
    shapes = [strip_around(each.route.designs, PROTECTIVE_STRIP) for each in routes]
    rows = [
        {"route_id": each.route.row + 1, "area_m2": area}
        for each, area in zip(routes, shapely.area(shapes))
    ]
    return Features(rows, shapes)


def _summary(rows: Sequence[Row]) -> list[str]:
    lengths = report.zone_lengths(rows)
    shares = ", ".join(f"{zone} {length:.0f} m" for zone, length in lengths.items() if length)
    lines = [
        tr("Road: {length:.0f} m. Zones: {shares}.", length=report.length_of(rows), shares=shares),
        tr(
            "Cut: {cut:.0f} m³. Fill: {fill:.0f} m³.",
            cut=report.total_of(rows, "cut_m3"),
            fill=report.total_of(rows, "fill_m3"),
        ),
    ]
    for worst in report.worst_first(rows)[:1]:
        lines.append(
            tr(
                "Lowest factor of safety: {after} as built and {before} before, on route {number} "
                "from {low:.0f} to {high:.0f} m.",
                after=factor_text(worst["fos_after"]),
                before=factor_text(worst["fos_before"]),
                number=worst["route_id"],
                low=worst["chainage_from"],
                high=worst["chainage_to"],
            )
        )
    if adverse := [row for row in rows if row.get("verdict") == "adverse"]:
        length = report.length_of(adverse)
        lines.append(
            tr("Fill on a landslide's head, or cut in its toe: {length:.0f} m.", length=length)
        )
    return lines


def _chapters(
    routes: Sequence[CheckedRoute], rows: Sequence[Row], required: float
) -> list[Chapter]:
    strips = [report.strip_of(r, tr("Route {number}", number=r.route.row + 1)) for r in routes]
    charts = [chart for strip in strips for chart in report.strip_drawings(strip, required)]
    movement = [column for column in RESULTS if column.name in ("creep_mm_yr", "thrust")]
    worst = [*(row for row in rows if row.get("fos_after") is None), *report.worst_first(rows)]
    listing = report.filled_listing(
        (*_PLACE, ZONE, *outputs.FACTORS, *outputs.VOLUMES, FLAGS), worst, tr("Worst first.")
    )
    chapters = [Chapter(tr("Along the road"), charts)]
    if crossing := [row for row in rows if row.get("landslide")]:
        rule = tr(
            "Add no load to the head, or unload it. Cross the middle only with full stabilisation. "
            "Cross the toe on a fill, which acts as a berm."
        )
        table = report.filled_listing((*_PLACE, *outputs.CROSSING, *movement), crossing, "")
        chapters.append(Chapter(tr("Landslides crossed"), [Text(rule), table]))
    if fills := [row for row in rows if "critical_height" in row]:
        fills.sort(key=lambda row: -row["fill_height"])
        caution = tr("The critical height is that of a vertical face, not an allowable height.")
        table = report.filled_listing(
            (*_PLACE, *outputs.EMBANKMENT), fills[:_MOST_FILLS], tr("The highest.")
        )
        chapters.append(Chapter(tr("Embankments"), [Text(caution), table]))
    ban = tr(
        "Within 50 m of the earthworks the turf stays intact. On the whole slope: no clearing of "
        "trees, ploughing, irrigation, soakaways, cuts, pits or spoil heaps. No building on a "
        "landslide."
    )
    return [
        *chapters,
        Chapter(tr("Segments"), [listing]),
        Chapter(tr("Protective strip"), [Text(ban)]),
    ]


TOOL = Tool(
    name="corridor",
    title="Road corridor",
    group="roads",
    help="Checks a road, segment by segment, before and after its earthworks are built.\n\n"
    "The road's levels come from a table, or the line's Z, or else a grade line fitted to the "
    "ground. Sections run across the road and, where it climbs the fall line or nears a landslide, "
    "down the slope. The hillside around is zoned too, to find what could slide onto the road.\n\n"
    "On a landslide, each segment gets the verdict of the head, middle and toe rules, and the "
    "structures that suit it. Embankments get their critical height, creep and settlement.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "route",
            "Route",
            "The road's centreline. Chainage runs from its first vertex. Each feature is checked "
            "as a road of its own.",
            required=True,
            shapes=("line",),
        ),
        LEVELS,
        STEP,
        *TEMPLATE_INPUTS,
        *SITE_INPUTS[2:],
        *SWELLING_INPUTS,
        *CRITERIA_INPUTS,
        *HAZARD_INPUTS,
        *SERVICE_INPUTS,
        DRAWINGS,
    ),
    outputs=(
        outputs.SEGMENTS,
        LayerOutput(
            "sections",
            "Sections",
            "The lines that were analysed. Their kind is across or down, through a segment, or "
            "hillside, on the natural ground around the road.",
            "LineString",
            (
                ROUTE_ID,
                outputs.SEGMENT_ID,
                Column("kind", "text", "Kind"),
                *outputs.FACTORS,
                STATUS,
                FLAGS,
            ),
            Rules((Rule("Section", palette.INK, size=0.1),), opacity=0.4),
        ),
        LayerOutput(
            "earthworks",
            "Earthworks",
            "Each segment's footprint, out to where its side slopes meet the ground.",
            "MultiPolygon",
            (*_PLACE, Column("kind", "text", "Kind"), *outputs.VOLUMES, _AREA),
            Rules(
                (
                    Rule("Mostly cut", palette.PINK, (Is("kind", "cut"),)),
                    Rule("Mostly fill", palette.GREEN, (Is("kind", "fill"),)),
                    Rule("Ground not known", palette.GREY, (Is("kind", None),)),
                )
            ),
        ),
        LayerOutput(
            "strip",
            "Protective strip",
            "The earthworks and 50 m to either side, where the turf must stay intact.",
            "MultiPolygon",
            (ROUTE_ID, _AREA),
            Rules((Rule("Protective strip", palette.GREEN, fill="outline", size=0.4),)),
        ),
        ZONES,
        RasterOutput(
            "design_dem",
            "Design DEM",
            "The ground as built, on the DEM's own cells, in and around the corridor.",
            Hillshade(),
            "m",
            elevation=True,
        ),
    ),
    steps=corridor,
    parallel=True,
)
