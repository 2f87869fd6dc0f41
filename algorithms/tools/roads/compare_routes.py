"""Alternative routes, checked in the same way and ranked by a weighted score."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...geodata.layer import Column, Layer, Row
from ...language import tr
from ...maps.displacements import most_displaced
from ...maps.flags import OK, Flags, flags_where
from ...report import palette
from ...report.blocks import Chapter, Listing, Map, Text
from ...report.numbers import column_texts, factor_text
from ...report.style import Between, Is, Rule, Rules
from ...site.model import Site
from ...site.swelling.clays import Swelling, in_swelling_clay
from ...stability.findings import lowest
from ...tables.fields import Field
from ...tables.quantities import TEXT
from ...tables.reading import read_table
from ...toolkit.columns import FLAGS, FOS, FOS_MIN, MODEL, STATUS, ZONE
from ...toolkit.criteria_inputs import CRITERIA_INPUTS, HAZARD_INPUTS, criteria_of, hazard_of
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, Tool
from ...toolkit.earthquake_inputs import (
    EARTHQUAKE_INPUTS,
    displacement_chapters,
    with_earthquake,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import CHAINAGE, LEVELS, ROUTE_ID, STEP
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.situation_inputs import SITUATION_INPUTS, with_situation
from ...toolkit.swelling_inputs import SWELLING_INPUTS, softened, swelling_of
from . import outputs
from .advice import Settlement
from .hillside import check_corridor
from .ranking import Entry, Ranking
from .route_check import CheckedRoute, CheckedSegment
from .routes import TEMPLATE_INPUTS, routes_of, template_of
from .segments import Stability
from .strip_chart import side_by_side
from .weights import (
    DANGERS,
    EARTHWORKS_WEIGHT,
    GROUND_WEIGHTS,
    ZonedGround,
    weight_input,
    zone_lengths,
)

_MOST_DRAWN = 8
_NAME = Column("route_name", "text", "Route")
_RANK, _SCORE = Column("rank", "integer", "Rank"), Column("score", "real", "Score")
_RANK_RANGE = (
    Column("rank_best", "integer", "Best rank with any weight halved or doubled"),
    Column("rank_worst", "integer", "Worst rank with any weight halved or doubled"),
)
_MEASURES = (
    *outputs.ZONE_LENGTHS,
    Column("length_tunnel", "real", "In tunnel", "m"),
    Column("length_shallow", "real", "In shallow tunnel", "m"),
    Column("length_swelling", "real", "In swelling clay", "m"),
    Column("landslides_crossed", "integer", "Landslides crossed"),
    Column("portals", "integer", "Portals"),
    Column("portals_at_risk", "integer", "Portals at risk"),
    FOS_MIN,
    *outputs.VOLUMES,
    outputs.GRADE_MAX,
    Column("thrust_total", "real", "Thrust to retain", "kN"),
)
_PORTAL = (CHAINAGE, ZONE, FOS, STATUS, FLAGS)
_PER_METRE = "Added to the score for each metre."
_WEIGHTS = (
    weight_input("length", "Weight of length", _PER_METRE, 1.0),
    *GROUND_WEIGHTS,
    weight_input(
        "crossing", "Weight of a landslide crossed", "For each, whatever its length.", 200.0
    ),
    EARTHWORKS_WEIGHT,
    weight_input("thrust", "Weight of thrust", "For a kilonewton to be retained.", 0.005),
    weight_input("steep", "Weight of a grade above max_grade", _PER_METRE, 3.0),
    weight_input("tunnel", "Weight of a tunnel", _PER_METRE, 8.0),
    weight_input("shallow_tunnel", "Further weight of a shallow tunnel", _PER_METRE, 4.0),
    weight_input("portal", "Weight of a portal at risk", "For each.", 500.0),
    weight_input("swelling", "Weight of swelling clay", _PER_METRE, 1.0),
)


@dataclass(frozen=True)
class RouteScore:
    route_id: int
    route_name: str
    status: str
    flags: Flags
    score: float
    # What each weight adds to the score, by the name of its parameter.
    terms: Mapping[str, float]
    length: float
    zone_lengths: Mapping[str, float]
    length_tunnel: float
    length_shallow: float
    length_swelling: float | None
    landslides_crossed: int
    portals: int
    portals_at_risk: int
    fos_min: float
    cut_m3: float
    fill_m3: float
    grade_max: float
    thrust_total: float
    rank: int = 0
    rank_best: int = 0
    rank_worst: int = 0
    # In the site's earthquake: the yield coefficient, which is NaN above 1, and cm.
    ky: float = np.nan
    displacement: float = np.nan
    displacement_low: float = np.nan
    displacement_high: float = np.nan

    @property
    def row(self) -> Row:
        lengths = {f"length_{zone}": length for zone, length in self.zone_lengths.items()}
        return {**lengths, **row_of(self)}


def compare_routes(run: Run) -> Result:
    site = with_earthquake(run, with_situation(run, softened(run, site_of(run))))
    layer = run["routes"]
    criteria, hazard = criteria_of(run, site), hazard_of(run, site)
    swelling = swelling_of(run, site)
    run.stage(tr("Setting out the routes"), 0.0, 0.0)
    routes = routes_of(run, site, layer, template_of(run, site))
    corridor = check_corridor(run, site, criteria, hazard, routes, Settlement(), alternatives=True)
    checked = corridor.routes
    if swelling is not None:
        checked = [
            replace(route, segments=[_with_swelling(site, swelling, s) for s in route.segments])
            for route in checked
        ]

    names = _names(run, layer)
    scores = [_score(run, *pair) for pair in zip(checked, names) if pair[0].segments]
    ranking = Ranking([_entry(score) for score in scores], criteria)
    scores = _ranked(scores, ranking)
    rows = [
        row_of(route_id=route.row + 1, route_name=name, status=route.refusal)
        for route, name in zip(routes, names)
    ]
    for score in scores:
        rows[score.route_id - 1] = score.row
    portals = [portal for route in checked for portal in route.portals]
    portal_rows = [row_of(p, p.stability, fos=p.stability.fos_after) for p in portals]
    products = {
        "routes": Features(rows, [route.line for route in routes], layer, range(len(routes))),
        "segments": outputs.segment_features(checked, layer),
        "portals": Features(portal_rows, [portal.point for portal in portals]),
        "stations": outputs.station_features([checked[s.route_id - 1] for s in scores[:1]]),
    }
    strips = [outputs.strip_of(checked[s.route_id - 1], s.route_name) for s in scores[:_MOST_DRAWN]]
    tables = _table(rows), Listing((_NAME, FLAGS, STATUS), rows)
    chapters = [
        Chapter(
            tr("The alternatives"), [Map(("routes", "segments", "portals", "stations")), *tables]
        ),
        side_by_side(strips),
        _scores_chapter(run, scores),
        *ranking.chapters(),
    ]
    if portals:
        chapters.append(Chapter(tr("Portals"), [outputs.route_listing(_PORTAL, portal_rows)]))
    chapters += displacement_chapters(
        site,
        (tr("Routes"), (_NAME, FOS_MIN), rows),
        (tr("Segments"), outputs.SEGMENT_NAMES, products["segments"].rows),
        (tr("Portals"), (ROUTE_ID, CHAINAGE, FOS), portal_rows),
    )
    chapters.append(outputs.methods_chapter([s for route in checked for s in route.segments]))
    ranking.warn(run)
    summary = [*map(_summary, scores), *ranking.summary()]
    return Result(products, summary, chapters, site.frame, site.terrain)


def _names(run: Run, layer: Layer) -> list[str]:
    field = Field("name", TEXT, ("route name", "название"), fallbacks=("route", "alternative"))
    rows = read_table(layer, (field,), run).rows
    return [row["name"] or tr("Route {number}", number=row.index + 1) for row in rows]


def _with_swelling(site: Site, swelling: Swelling, segment: CheckedSegment) -> CheckedSegment:
    points = shapely.line_interpolate_point(segment.line, np.arange(0.05, 1, 0.1), normalized=True)
    x, y, level = shapely.get_coordinates(points, include_z=True).T
    share = in_swelling_clay(site, swelling, x, y, level).mean()
    flagged = segment.flagged(swelling_clay=share)
    return replace(flagged, length_swelling=share * segment.line.length)


def _score(run: Run, route: CheckedRoute, name: str) -> RouteScore:
    segments, portals = route.segments, [portal.stability for portal in route.portals]
    pieces = [(ZonedGround(s.stability.zone, s.flags), s.length) for s in segments]
    lengths, (cut, fill) = zone_lengths(pieces), outputs.total_volumes(segments)
    crossed = len({slide for segment in segments for slide in segment.landslides})
    at_risk = sum(map(is_at_risk, portals))
    # What each weight multiplies.
    amounts: dict[str, float] = defaultdict(
        float,
        flagged=lengths["flagged"],
        crossing=crossed,
        earthworks=cut + fill,
        portal=at_risk,
        swelling=sum(segment.length_swelling for segment in segments),
        thrust=float(np.nansum([s.stability.thrust * s.length for s in segments])),
    )
    for ground, length in pieces:
        for kind in {"length", ground.kind, *ground.flags & {"steep", "tunnel", "shallow_tunnel"}}:
            amounts[kind] += length
    terms = {w.name: run[w.name] * amounts[w.name.removeprefix("weight_")] for w in _WEIGHTS}
    gaps = [segment.stability.status for segment in segments if segment.stability.status != OK]
    flags = flags_where(fitted_levels=route.route.basis == "fitted", incomplete=gaps)
    score = RouteScore(
        route_id=route.route.row + 1,
        route_name=name,
        status=next(iter(gaps), OK),
        flags=flags.union(*(s.flags for s in segments), *(portal.flags for portal in portals)),
        score=sum(terms.values()),
        terms=terms,
        length=amounts["length"],
        zone_lengths=lengths,
        length_tunnel=amounts["tunnel"],
        length_shallow=amounts["shallow_tunnel"],
        length_swelling=None if run["swelling"] is None else amounts["swelling"],
        landslides_crossed=crossed,
        portals=len(portals),
        portals_at_risk=at_risk,
        fos_min=lowest(place.fos_after for place in (*(s.stability for s in segments), *portals)),
        cut_m3=cut,
        fill_m3=fill,
        grade_max=max(segment.quantities.grade for segment in segments),
        thrust_total=amounts["thrust"],
    )
    return most_displaced(score, [*(segment.stability for segment in segments), *portals])


def is_at_risk(portal: Stability) -> bool:
    sound = portal.zone in ("stable", "conditional")
    return not sound or bool(portal.flags & {"below_required", *DANGERS})


def _entry(route: RouteScore) -> Entry:
    return Entry(route.route_name, route.terms, route.fos_min)


def _ranked(routes: Sequence[RouteScore], ranking: Ranking) -> list[RouteScore]:
    """Best first."""
    ranked = (
        replace(route, rank=rank, rank_best=best, rank_worst=worst, flags=route.flags | flags)
        for route, (rank, best, worst, flags) in zip(routes, ranking.places())
    )
    return sorted(ranked, key=lambda route: route.rank)


def _table(rows: Sequence[Row]) -> Listing:
    """A column for each route, and a line for each measure, with lengths to the metre."""
    rows = sorted(rows, key=lambda row: row.get("rank", len(rows)))
    columns = [Column(f"route_{row['route_id']}", "text", row["route_name"]) for row in rows]
    lines = []
    for measure in (_RANK, *_RANK_RANGE, _SCORE, *_MEASURES):
        line = {"measure": ", ".join(tr(part) for part in (measure.label, measure.unit) if part)}
        for column, value in zip(columns, (row.get(measure.name) for row in rows)):
            whole = measure.unit == "m" and value is not None
            line[column.name] = f"{value:.0f}" if whole else column_texts(measure, [value])[0]
        lines.append(line)
    return Listing([Column("measure", "text", "Measure"), *columns], lines)


def _scores_chapter(run: Run, routes: Sequence[RouteScore]) -> Chapter:
    columns = {Column(f"route_{r.route_id}", "real", r.route_name): r for r in routes}
    lines: list[Row] = [
        {"parameter": weight.name, "weight": f"{run[weight.name]:g}"}
        | {column.name: route.terms[weight.name] for column, route in columns.items()}
        for weight in _WEIGHTS
    ]
    lines.append({"parameter": tr("Score"), **{c.name: r.score for c, r in columns.items()}})
    text = tr(
        "A score is the equivalent length of plain road on stable ground; the lowest "
        "ranks first, but a route that fails or has no factor comes after the others. The default "
        "weights are a judgement, not prices."
    )
    heads = Column("parameter", "text", "Parameter"), Column("weight", "text", "Weight")
    table = Listing([*heads, *columns], lines, tr("What each weight adds to each score."))
    return Chapter(tr("How they are ranked"), [Text(text), table])


def _summary(route: RouteScore) -> str:
    return tr(
        "{rank}. {name}: score {score:.0f}, {length:.0f} m long, lowest factor {fos}, landslides "
        "crossed: {count}.",
        rank=route.rank,
        name=route.route_name,
        score=route.score,
        length=route.length,
        fos=factor_text(route.fos_min),
        count=route.landslides_crossed,
    )


TOOL = Tool(
    name="compare_routes",
    title="Compare routes",
    group="roads",
    help="Checks alternative routes, and ranks them by weights that you can change.\n\n"
    "Each is analysed as by corridor, with its own earthworks. A route whose levels take it deep "
    "under the ground is a tunnel there. The ground above a tunnel does not count; its portals, "
    "its shallow reaches and its passage through a landslide do.\n\n"
    "The score is in metres of plain road on stable ground, and the lowest ranks first. A "
    "route that fails comes after those that do not. Near ties are called, and each weight is "
    "halved and doubled to see whether the order holds.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "routes",
            "Routes",
            "One centreline for each alternative, with its design levels as Z if it has any. "
            "Optional field: name. Or a LandXML file of alignments.",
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
            "Least cover of a tunnel",
            "A buried stretch is a tunnel if it has this much ground over its crown somewhere, and "
            "otherwise a cutting. By default, one diameter.",
            unit="m",
            minimum=0,
            advanced=True,
        ),
        *SITE_INPUTS[2:],
        *SWELLING_INPUTS,
        *SITUATION_INPUTS,
        *CRITERIA_INPUTS,
        *HAZARD_INPUTS,
        *EARTHQUAKE_INPUTS,
        *_WEIGHTS,
    ),
    outputs=(
        LayerOutput(
            "portals",
            "Portals",
            "Where a tunnel begins or ends, with the lowest factor of the slopes there.",
            "Point",
            (ROUTE_ID, *_PORTAL, *outputs.SHAKEN, MODEL),
            Rules(tuple(replace(rule, size=2.6) for rule in palette.zone_rules())),
        ),
        replace(outputs.STATIONS, help="Along the route that ranks first."),
        outputs.SEGMENTS,
        LayerOutput(
            "routes",
            "Routes",
            "One row for each alternative. The lengths in the five zones are of the open road, and "
            "of a tunnel within a landslide.",
            "MultiLineString",
            (
                ROUTE_ID,
                _NAME,
                _RANK,
                *_RANK_RANGE,
                _SCORE,
                *_MEASURES,
                *outputs.SHAKEN,
                STATUS,
                FLAGS,
            ),
            Rules(
                (
                    Rule("First in rank", palette.GREEN, (Is("rank", 1),), size=2.8),
                    Rule("Other routes", palette.INK, (Between("rank", 1, None),), size=0.4),
                    Rule("Not analysed", palette.GREY, (Is("rank", None),), dashed=True),
                ),
                label_field="route_name",
                labels_apart=True,
            ),
        ),
    ),
    steps=compare_routes,
    parallel=True,
)
