"""A road on its ground: the earthworks, and the stability of every segment before and after."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...geodata.height_units import is_foot
from ...geodata.layer import Column
from ...language import tr
from ...maps.criteria import ZONES as ZONE_NAMES
from ...maps.line_results import LineResult
from ...report import palette
from ...report.blocks import Chapter, Text
from ...report.numbers import factor_text
from ...report.section_chapter import section_blocks
from ...report.style import Hillshade, Is, Rule, Rules
from ...stability.section_file import parse_section
from ...toolkit.chapters import DRAWINGS, zones_chapter
from ...toolkit.columns import AREA_M2, CREEP_MM_YR, FLAGS, STATUS, THRUST, ZONE, ZONES
from ...toolkit.criteria_inputs import CRITERIA_INPUTS, HAZARD_INPUTS, criteria_of, hazard_of
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, RasterOutput, Tool
from ...toolkit.earthquake_inputs import (
    EARTHQUAKE_INPUTS,
    displacement_chapters,
    displacement_summary,
    with_earthquake,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import CHAINAGES, LEVELS, ROUTE_ID, STEP
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.situation_inputs import SITUATION_INPUTS, with_situation
from ...toolkit.swelling_inputs import SWELLING_INPUTS, softened
from . import outputs
from .advice import Settlement
from .design import design_dem, strip_around
from .hillside import check_corridor, corridor_area
from .route_check import CheckedRoute, CheckedSegment
from .routes import AS_BUILT_INPUTS, TEMPLATE_INPUTS, routes_of, template_of
from .rules import PROTECTIVE_STRIP
from .strip_chart import strip_drawings

_MOST_FILLS = 20
_KIND = Column("kind", "text", "Kind")


def corridor(run: Run) -> Result:
    site = with_earthquake(run, with_situation(run, softened(run, site_of(run))))
    criteria, hazard = criteria_of(run, site), hazard_of(run, site)
    settlement = Settlement(run["design_life"], run["spreading"], run["allowed_settlement"])
    if settlement.allowed is not None and settlement.spreading is None:
        raise InputError("allowed_settlement is set, but there is no settlement without spreading.")
    run.stage(tr("Setting out the road"), 0.0, 0.0)
    routes = routes_of(run, site, run["route"], template_of(run, site))
    checked = check_corridor(run, site, criteria, hazard, routes, settlement, alternatives=False)

    built = [route for route in checked.routes if route.segments]
    segments = [segment for route in built for segment in route.segments]
    if settlement.spreading is None and any(s.embankment.fill_state == "creep" for s in segments):
        run.warn("An embankment creeps. Give spreading to calculate the settlement of its edge.")
    if site.terrain.grid.cell > run["width"] / 2:
        run.note(
            "The DEM's cells are too large for design_dem to show the road. Sections are finer."
        )
    zones, works = [row_of(zone) for zone in checked.zones], [route.site.works for route in built]
    products = {
        "stations": outputs.station_features(checked.routes),
        "segments": outputs.segment_features(checked.routes, run["route"]),
        "sections": _sections(segments, checked.hillside),
        "earthworks": _earthworks([] if run["existing"] else segments),
        "strip": _strips(built),
        "zones": Features(zones, [zone.shape for zone in checked.zones]),
    }
    dem = design_dem(works, site.terrain, corridor_area(run, routes))
    strips = [outputs.strip_of(r, tr("Route {number}", number=r.route.row + 1)) for r in built]
    charts = [chart for strip in strips for chart in strip_drawings(strip, criteria.required_fos)]
    rows = [segment.row for segment in segments] if site.earthquake else []
    chapters = [
        zones_chapter(zones, ("zones", "strip", "earthworks", "segments", "stations")),
        Chapter(tr("Along the road"), charts),
        *_tables(segments),
        *displacement_chapters(site, (tr("Segments"), outputs.SEGMENT_NAMES, rows)),
        *map(_section_chapter, _worst_first(segments)[: run["drawings"]]),
        outputs.methods_chapter(segments),
    ]
    style = palette.zone_style(criteria.unstable_fos, criteria.required_fos, criteria.stable_fos)
    return Result(
        {**products, "design_dem": dem},
        [*_summary(built), *displacement_summary(rows)],
        chapters,
        site.frame,
        site.terrain,
        {"zones": style},
    )


def _sections(segments: Sequence[CheckedSegment], hillside: Sequence[LineResult]) -> Features:
    rows, lines = [], []
    for segment in segments:
        place = {"route_id": segment.route_id, "segment_id": segment.segment_id}
        for section in segment.sections:
            rows.append(
                row_of(section.after.section, section, fos_after=section.fos_after, **place)
            )
            lines.append(section.after.line)
    for result in hillside:
        rows.append(row_of(result.section, kind="hillside", fos_before=result.section.fos))
        lines.append(result.line)
    return Features(rows, lines)


def _earthworks(segments: Sequence[CheckedSegment]) -> Features:
    rows, shapes = [], []
    for checked in segments:
        if checked.segment is not None:
            quantities, shape = checked.quantities, checked.segment.footprint
            net = quantities.fill_m3 - quantities.cut_m3
            kind = "fill" if net > 0 else "cut" if net <= 0 else None
            rows.append(row_of(checked, quantities, kind=kind, area_m2=shape.area))
            shapes.append(shape)
    return Features(rows, shapes)


def _strips(routes: Sequence[CheckedRoute]) -> Features:
    shapes = {r.route.row: strip_around(r.route.designs, PROTECTIVE_STRIP) for r in routes}
    rows = [row_of(route_id=index + 1, area_m2=shape.area) for index, shape in shapes.items()]
    return Features(rows, [*shapes.values()])


def _worst_first(segments: Sequence[CheckedSegment]) -> list[CheckedSegment]:
    """Only those that have a factor."""
    solved = (segment for segment in segments if segment.stability.solved)
    return sorted(solved, key=lambda segment: segment.stability.fos_after)


def _stations_line(route: CheckedRoute) -> str:
    unit = route.route.stationing.unit
    length = sum(segment.length for segment in route.segments)
    return tr(
        "Route {number}: stations {first} to {last}, {length:,.0f} {unit}.",
        number=route.route.row + 1,
        first=route.segments[0].station_from,
        last=route.segments[-1].station_to,
        length=length / unit if is_foot(unit) else length,
        unit=tr("ft") if is_foot(unit) else tr("m"),
    )


def _summary(routes: Sequence[CheckedRoute]) -> list[str]:
    segments = [segment for route in routes for segment in route.segments]
    lengths = {z: sum(s.length for s in segments if s.stability.zone == z) for z in ZONE_NAMES}
    shares = ", ".join(
        f"{zone} {length:.0f} {tr('m')}" for zone, length in lengths.items() if length
    )
    cut, fill = outputs.total_volumes(segments)
    lines = [
        tr("Road: {length:.0f} m. Zones: {shares}.", length=sum(lengths.values()), shares=shares),
        tr("Cut: {cut:.0f} m³. Fill: {fill:.0f} m³.", cut=cut, fill=fill),
    ]
    lines += map(_stations_line, (route for route in routes if route.route.stationing.length > 0))
    for worst in _worst_first(segments)[:1]:
        lines.append(
            tr(
                "Lowest factor of safety: {after} as built and {before} before, on route {number} "
                "from {low:.0f} to {high:.0f} m.",
                after=factor_text(worst.stability.fos_after),
                before=factor_text(worst.stability.fos_before),
                number=worst.route_id,
                low=worst.quantities.chainage_from,
                high=worst.quantities.chainage_to,
            )
        )
    if adverse := sum(s.length for s in segments if s.crossing.verdict == "adverse"):
        lines.append(
            tr("Fill on a landslide's head, or cut in its toe: {length:.0f} m.", length=adverse)
        )
    return lines


def _tables(segments: Sequence[CheckedSegment]) -> list[Chapter]:
    chapters = []
    if crossing := [segment.row for segment in segments if segment.landslides]:
        rule = tr(
            "Add no load to the head, or unload it. Cross the middle only with full stabilisation. "
            "Cross the toe on a fill, which acts as a berm."
        )
        table = outputs.route_listing(
            (*CHAINAGES, *outputs.CROSSING, CREEP_MM_YR, THRUST), crossing
        )
        chapters.append(Chapter(tr("Landslides crossed"), [Text(rule), table]))
    if fills := [s for s in segments if not np.isnan(s.embankment.critical_height)]:
        fills.sort(key=lambda segment: -segment.quantities.fill_height)
        caution = tr("The critical height is that of a vertical face, not an allowable height.")
        rows = [segment.row for segment in fills[:_MOST_FILLS]]
        table = outputs.route_listing((*CHAINAGES, *outputs.EMBANKMENT), rows, tr("The highest."))
        chapters.append(Chapter(tr("Embankments"), [Text(caution), table]))
    unsolved = [segment for segment in segments if not segment.stability.solved]
    rows = [segment.row for segment in (*unsolved, *_worst_first(segments))]
    columns = (*CHAINAGES, ZONE, *outputs.FACTORS, *outputs.VOLUMES, FLAGS)
    ban = tr(
        "Within 50 m of the earthworks the turf stays intact. On the whole slope: no clearing of "
        "trees, ploughing, irrigation, soakaways, cuts, pits or spoil heaps. No building on a "
        "landslide."
    )
    return [
        *chapters,
        Chapter(tr("Segments"), [outputs.route_listing(columns, rows, tr("Worst first."))]),
        Chapter(tr("Protective strip"), [Text(ban)]),
    ]


def _section_chapter(segment: CheckedSegment) -> Chapter:
    title = tr(
        "Route {number}, {low:.0f} to {high:.0f} m, as built",
        number=segment.route_id,
        low=segment.quantities.chainage_from,
        high=segment.quantities.chainage_to,
    )
    record = parse_section(segment.stability.model or "", title).record
    return Chapter(title, section_blocks(record))


TOOL = Tool(
    name="corridor",
    title="Road corridor",
    group="roads",
    help="Checks a road, segment by segment, before and after its earthworks are built.\n\n"
    "The road's levels come from a table, or the line's Z, or else a grade line fitted to the "
    "ground. A design surface may take the place of its template, and an existing road has no "
    "earthworks. "
    "The hillside is zoned before and after construction, which also finds what could "
    "slide onto the road. Sections run across the road, through every mapped polygon that it "
    "meets, and through any mass of the map that is worse than they are.\n\n"
    "On a landslide, each segment gets the verdict of the head, middle and toe rules, and the "
    "structures that suit it. Embankments get their critical height, creep and settlement.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "route",
            "Route",
            "The road's centreline, whose chainage runs from its first vertex, or a LandXML file "
            "of alignments, with their stations and profiles. Each is checked as a separate road.",
            required=True,
            shapes=("line",),
        ),
        LEVELS,
        *AS_BUILT_INPUTS,
        STEP,
        *TEMPLATE_INPUTS,
        *SITE_INPUTS[2:],
        *SWELLING_INPUTS,
        *SITUATION_INPUTS,
        *CRITERIA_INPUTS,
        *HAZARD_INPUTS,
        *EARTHQUAKE_INPUTS,
        NumberInput(
            "spreading",
            "Spreading coefficient of the fill",
            "D, for the settlement of an embankment's edge by creep. From a settlement s after t "
            "years, D = π·(s·fill_slope)²/t. Without it there is no settlement.",
            unit="m²/yr",
            minimum=0,
            maximum=100,
            advanced=True,
        ),
        NumberInput(
            "design_life",
            "Design life",
            "The time over which the edge settles.",
            default=20.0,
            unit="yr",
            minimum=0,
            maximum=500,
            advanced=True,
        ),
        NumberInput(
            "allowed_settlement",
            "Allowed settlement of the edge",
            "More than this is flagged settlement.",
            unit="m",
            minimum=0,
            advanced=True,
        ),
        DRAWINGS,
    ),
    outputs=(
        outputs.STATIONS,
        outputs.SEGMENTS,
        LayerOutput(
            "sections",
            "Sections",
            "The lines that were analysed. Their kind is across (square to the road), down (a "
            "slope, a landslide or the worst mass under a segment) or hillside (through the worst "
            "natural ground around the road).",
            "LineString",
            (ROUTE_ID, outputs.SEGMENT_ID, _KIND, *outputs.FACTORS, *outputs.SHAKEN, STATUS, FLAGS),
            Rules((Rule("Section", palette.INK, size=0.1),), opacity=0.4),
        ),
        LayerOutput(
            "earthworks",
            "Earthworks",
            "Each segment's footprint, out to where its side slopes meet the ground.",
            "MultiPolygon",
            (ROUTE_ID, *CHAINAGES, _KIND, *outputs.VOLUMES, AREA_M2),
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
            (ROUTE_ID, AREA_M2),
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
