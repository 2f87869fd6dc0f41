"""Alternative routes, checked alike and ranked by weights that the user can see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ...geodata.layer import Column, Layer, Row
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Drawing, Listing, Map
from ...report.numbers import factor_text
from ...report.style import Between, Is, Rule, Rules
from ...site.model import Site
from ...site.swelling.clays import Swelling, in_swelling_clay
from ...tables.fields import Field
from ...tables.quantities import TEXT
from ...tables.reading import read_table
from ...toolkit.columns import FLAGS, FOS, MODEL, STATUS, ZONE
from ...toolkit.criteria_inputs import CRITERIA_INPUTS, HAZARD_INPUTS, criteria_of, hazard_of
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.routes import LEVELS, ROUTE_ID, STEP
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.swelling_inputs import SWELLING_INPUTS, softened, swelling_of
from . import road_outputs as outputs
from . import road_report as report
from .road_inputs import TEMPLATE_INPUTS, routes_of, template_of
from .road_steps import (
    CheckedRoute,
    check_route,
    route_stage,
    state_road_assumptions,
    survey_hillside,
    zone_corridor,
)
from .route_scores import WEIGHTS, quantities_of, ranked, route_row, scores_chapter
from .strip_chart import draw_side_by_side

_MOST_DRAWN = 8
_NAME = Column("route_name", "text", "Route")
_RANK, _SCORE = Column("rank", "integer", "Rank"), Column("score", "real", "Score")
_MEASURES = (
    *outputs.ZONE_LENGTHS,
    Column("length_tunnel", "real", "In tunnel", "m"),
    Column("length_shallow", "real", "In shallow tunnel", "m"),
    Column("length_swelling", "real", "In swelling clay", "m"),
    Column("landslides_crossed", "integer", "Landslides crossed"),
    Column("portals", "integer", "Portals"),
    Column("portals_at_risk", "integer", "Portals at risk"),
    Column("fos_min", "real", "Lowest factor"),
    *outputs.VOLUMES,
    Column("grade_max", "real", "Steepest grade"),
    Column("thrust_total", "real", "Thrust to retain", "kN"),
)
_PORTAL = (ROUTE_ID, Column("chainage", "real", "Chainage", "m"), ZONE, FOS, STATUS, FLAGS)


def compare_routes(run: Run) -> Result:
    site, layer = softened(run, site_of(run)), run["routes"]
    criteria, hazard = criteria_of(run, site), hazard_of(run, site)
    swelling = swelling_of(run, site)
    run.stage(tr("Setting out the routes"), 0.0, 0.0)
    routes, checked, paintings = routes_of(run, site, layer, template_of(run, site)), [], []
    hillside = survey_hillside(run, site, criteria, routes)
    for route in routes:
        route_stage(run, routes, route)
        paintings.append(hillside.painted())
        checked.append(check_route(run, hillside, route, paintings[-1]))
    built = [each for each in checked if each.segments]
    for each in built:
        zone_corridor(run, hillside, [each], paintings[each.route.row], hazard)
        if swelling is not None:
            _flag_swelling(site, swelling, each)
    state_road_assumptions(run, hillside, built)

    names = _names(run, layer)
    quantities = {each.route.row: quantities_of(each) for each in built}
    rows = ranked(
        [
            {
                "route_id": each.route.row + 1,
                "route_name": name,
                "status": each.route.refusal,
                **(route_row(run, each, quantities[each.route.row]) if each.segments else {}),
            }
            for each, name in zip(checked, names)
        ]
    )
    portals = [(outputs.flat(row), point) for each in built for row, point, _ in each.portals]
    products = {
        "routes": Features(rows, [route.line for route in routes], layer, range(len(routes))),
        "segments": outputs.segment_features(checked, layer),
        "portals": Features([row for row, _ in portals], [point for _, point in portals]),
    }
    best_first = sorted((row for row in rows if "rank" in row), key=lambda row: row["rank"])
    strips = [report.strip_of(checked[r["route_id"] - 1], r["route_name"]) for r in best_first]
    strips = strips[:_MOST_DRAWN]
    size = 9.0, 1.2 + 2.3 * len(strips)
    tables = _table(rows), Listing((_NAME, FLAGS, STATUS), rows)
    chapters = [
        Chapter(tr("The alternatives"), [Map(("routes", "segments", "portals")), *tables]),
        Chapter(tr("Side by side"), [Drawing(partial(draw_side_by_side, strips=strips), "", size)]),
        scores_chapter(run, best_first, quantities),
    ]
    if portals:
        listing = report.filled_listing(_PORTAL, products["portals"].rows, "")
        chapters.append(Chapter(tr("Portals"), [listing]))
    chapters.append(report.methods_chapter([row for each in built for row in each.rows]))
    return Result(
        products, [_summary(row) for row in best_first], chapters, site.frame, site.terrain
    )


def _names(run: Run, layer: Layer) -> list[str]:
    field = Field("name", TEXT, ("route name", "название"), fallbacks=("route", "alternative"))
    rows = read_table(layer, (field,), run).rows
    return [row["name"] or tr("Route {number}", number=row.index + 1) for row in rows]


def _flag_swelling(site: Site, swelling: Swelling, route: CheckedRoute) -> None:
    for each in route.segments:
        points = shapely.line_interpolate_point(each.line, np.arange(0.05, 1, 0.1), normalized=True)
        x, y, level = shapely.get_coordinates(points, include_z=True).T
        share = in_swelling_clay(site, swelling, x, y, level).mean()
        each.row["length_swelling"] = share * each.line.length
        each.row["flags"] |= {"swelling_clay"} if share else set()


def _table(rows: Sequence[Row]) -> Listing:
    """With the routes across and the measures down, which is how they are compared."""
    rows = sorted(rows, key=lambda row: row.get("rank", len(rows)))
    columns = [Column(f"route_{row['route_id']}", "text", row["route_name"]) for row in rows]
    lines = []
    for measure in (_RANK, _SCORE, *_MEASURES):
        texts = [report.rough_text(measure, row.get(measure.name)) for row in rows]
        label = ", ".join(tr(part) for part in (measure.label, measure.unit) if part)
        lines.append({"measure": label, **dict(zip((c.name for c in columns), texts))})
    return Listing([Column("measure", "text", "Measure"), *columns], lines)


def _summary(row: Row) -> str:
    return tr(
        "{rank}. {name}: score {score:.0f}, {length:.0f} m long, lowest factor {fos}, landslides "
        "crossed: {count}.",
        rank=row["rank"],
        name=row["route_name"],
        score=row["score"],
        length=row["length"],
        fos=factor_text(row["fos_min"]),
        count=row["landslides_crossed"],
    )


TOOL = Tool(
    name="compare_routes",
    title="Compare routes",
    group="roads",
    help="Checks alternative routes alike, and ranks them by weights that you can change.\n\n"
    "Each is analysed as by corridor, with its own earthworks. A route whose levels take it deep "
    "under the ground is a tunnel there. The ground above a tunnel does not count; its portals, "
    "its shallow reaches and its passage through a landslide do.\n\n"
    "The score is in metres of plain road on stable ground, and the lowest ranks first.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "routes",
            "Routes",
            "One centreline for each alternative, with its design levels as Z if it has any. "
            "Optional field: name.",
            required=True,
            shapes=("line",),
        ),
        LEVELS,
        STEP,
        *TEMPLATE_INPUTS,
        NumberInput(
            "diameter",
            "Diameter of a tunnel",
            "Underground, a route's level is the axis of a bore this wide.",
            default=9.0,
            unit="m",
            minimum=1,
            maximum=40,
        ),
        NumberInput(
            "tunnel_cover",
            "Cover that makes a tunnel",
            "A buried stretch is a tunnel if it has this much ground over its crown somewhere, and "
            "otherwise a cutting. By default, one diameter.",
            unit="m",
            minimum=0,
            advanced=True,
        ),
        *SITE_INPUTS[2:],
        *SWELLING_INPUTS,
        *CRITERIA_INPUTS,
        *HAZARD_INPUTS,
        *WEIGHTS,
    ),
    outputs=(
        LayerOutput(
            "portals",
            "Portals",
            "Where a tunnel begins or ends, with the lowest factor of the slopes there.",
            "Point",
            (*_PORTAL, MODEL),
            Rules(tuple(replace(rule, size=2.6) for rule in palette.zone_rules())),
        ),
        outputs.SEGMENTS,
        LayerOutput(
            "routes",
            "Routes",
            "One row for each alternative. The lengths in the five zones are of the open road, and "
            "of a tunnel within a landslide.",
            "MultiLineString",
            (ROUTE_ID, _NAME, _RANK, _SCORE, *_MEASURES, STATUS, FLAGS),
            Rules(
                (
                    Rule("First in rank", palette.GREEN, (Is("rank", 1),), size=2.8),
                    Rule("Other routes", palette.INK, (Between("rank", 1, None),), size=0.4),
                    Rule("Not analysed", palette.GREY, (Is("rank", None),), dashed=True),
                ),
                label_field="route_name",
            ),
        ),
    ),
    steps=compare_routes,
    parallel=True,
)
