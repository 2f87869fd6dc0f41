"""Swelling clay along a road, and the cost of it for a route that is yet to be found."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np

from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...language import tr
from ...maps.flags import OK
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Listing, Map
from ...report.numbers import number_text
from ...report.style import Classes, Is, Rule, Rules
from ...site.swelling.clays import WETTING_DEPTH
from ...toolkit.chapters import filled_listing
from ...toolkit.columns import FLAGS, LENGTH, STATUS
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, RasterOutput, Tool
from ...toolkit.flag_notes import explain_flags, warn_of_statuses
from ...toolkit.ground_columns import SWELL_CLASS, SWELL_PRESSURE
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import CHAINAGES, LEVELS, ROUTE_ID, STEP
from ...toolkit.run import Run
from ...toolkit.site_inputs import (
    EARTHQUAKE,
    GROUNDWATER,
    ON_A_MASS,
    SITE_INPUTS,
    site_of,
    warn_of_unused,
)
from ...toolkit.swelling_inputs import REQUIRED_SWELLING, required_swelling
from ..roads.routes import TEMPLATE_INPUTS, Route, routes_of, template_of
from .exposure import Segment, Wetting, cost_tile, segments_of
from .report import draw_heave, method_chapter

_AT_RISK = ("exposed", "thin_cover")
# A deeper cut is more likely to be a tunnel, m.
_DEEP_CUT = 30.0
_HEAVE = Column("heave", "real", "Heave", "m")
_STYLE = Rules(
    (
        Rule("No swelling clay", palette.SKY, (Is("exposure", "none"),), size=1.0),
        Rule("Clay safely covered", palette.BLUE, (Is("exposure", "covered"),), size=1.0),
        Rule("Not known whether it swells", palette.GREY, (Is("exposure", "unknown"),), size=1.0),
        Rule("Clay thinly covered", palette.ORANGE, (Is("exposure", "thin_cover"),), size=1.0),
        Rule("Clay exposed", palette.RED, (Is("exposure", "exposed"),), size=1.0),
    )
)
_SEGMENTS = LayerOutput(
    "segments",
    "Swelling along the road",
    "The whole road in short lengths, each with its worst values. Made if a route is given.",
    "LineString",
    (
        ROUTE_ID,
        *CHAINAGES,
        Column("cut_depth", "real", "Cut", "m"),
        Column("fill_depth", "real", "Fill", "m"),
        Column("exposure", "text", "Exposure"),
        SWELL_CLASS,
        Column("cover", "real", "Cover on the clay", "m"),
        Column("load", "real", "Load on the clay", "kPa"),
        SWELL_PRESSURE,
        _HEAVE,
        Column("heave_across", "real", "Difference in heave across the road", "m"),
        Column("cover_needed", "real", "Cover that stops swelling", "m"),
        STATUS,
        FLAGS,
    ),
    _STYLE,
    has_z=True,
)
_ROUTES = LayerOutput(
    "routes",
    "Swelling by route",
    "A row for each alternative. The lengths by class are of clay that is exposed or thinly "
    "covered. Made if a route is given.",
    None,
    (
        ROUTE_ID,
        LENGTH,
        Column("length_exposed", "real", "Exposed", "m"),
        Column("length_thin_cover", "real", "Thinly covered", "m"),
        Column("length_unknown", "real", "Not known", "m"),
        Column("length_weak", "real", "Weak", "m"),
        Column("length_medium", "real", "Medium", "m"),
        Column("length_strong", "real", "Strong", "m"),
        Column("length_unclassed", "real", "Unclassed", "m"),
        _HEAVE,
        STATUS,
        FLAGS,
    ),
)
_COST = RasterOutput(
    "cost",
    "Cost of swelling clay",
    "For find_route: what a metre of road costs here beyond the 1 of plain ground. It is 1, 2 and "
    "4 on bare weak, medium and strong clay, fades with cover, and is 0.25 where nothing is known.",
    Classes((0.0, 0.25, 1.0, 2.0), palette.COSTS),
)


def swelling_route(run: Run) -> Result:
    site = site_of(run)
    warn_of_unused(run, *EARTHQUAKE, *GROUNDWATER, *ON_A_MASS)
    swelling, depth = required_swelling(run, site), run["wetting_depth"]
    wetting = Wetting(site, swelling, depth, run["cut_depth"], run["step"])
    products: dict[str, Features | Raster] = {}
    summary, chapters = [], []
    if run["route"] is not None:
        run.stage(tr("Following the road"), 0.0, 0.3)
        routes = _routes(run, wetting)
        by_route = [_segments(wetting, route) for route in routes]
        segments = [segment for along in by_route for segment in along]
        _explain(run, segments)
        totals = [_totals(route, along) for route, along in zip(routes, by_route)]
        products["segments"] = Features([s.row() for s in segments], [s.line for s in segments])
        products["routes"] = Features(totals, None, run["route"], range(len(totals)))
        summary = [_summary(total) for total in totals if "length" in total]
        chapters = [Chapter(tr("Routes"), [Listing(_ROUTES.columns, totals)])]
        chapters += [_chapter(along) for along in by_route if along]

    run.stage(tr("Mapping the cost"), 0.3, 1.0)
    products["cost"] = cost = Raster(site.terrain.grid)
    tiles, highest = list(cost.grid.tiles()), 0.0
    for values, tile in zip(run.map(cost_tile, wetting, tiles, 8), tiles):
        cost.write(tile, values, np.fmax)
        highest = np.fmax.reduce(values, axis=None, initial=highest)
    method = tr(
        "The publication asks a route to avoid swelling clay or to cross it by the shortest way, "
        "and to cover what is exposed. It gives no calculation. Here heave is the sum of the "
        "swell of all clay within the wetting depth, each sublayer under the pavement and the soil "
        "left above it. It assumes full soaking, and so is an upper bound."
    )
    overview = Chapter(tr("Swelling clay"), [Map(("cost", "segments"))])
    return Result(
        products,
        [*summary, tr("Highest added cost: {cost}.", cost=number_text(highest, 3))],
        [overview, *chapters, method_chapter(method)],
        site.frame,
        site.terrain,
    )


def _routes(run: Run, wetting: Wetting) -> list[Route]:
    # Passing traffic holds no clay down, so the only load on the roadbed is its pavement.
    paved = copy(run)
    paved.values = {**run.values, "traffic_load": run["pavement_load"]}
    template = template_of(paved, wetting.site)
    clays = dict(zip(wetting.site.materials.all, wetting.swelling.clays))
    if template.fill in clays and clays[template.fill].swells:
        run.assume(
            "The fill, {material}, swells too, but it is taken as an inert cover and its own heave "
            "is left out.",
            material=template.fill.name,
        )
    return routes_of(run, wetting.site, run["route"], template)


def _segments(wetting: Wetting, route: Route) -> list[Segment]:
    return [s for design in route.designs for s in segments_of(wetting, design, route.row + 1)]


def _totals(route: Route, segments: Sequence[Segment]) -> Row:
    if not segments:
        return row_of(route_id=route.row + 1, status=route.refusal, flags=frozenset())
    lengths = {column.name: 0.0 for column in _ROUTES.columns if column.name.startswith("length")}
    for segment in segments:
        kinds = [segment.exposure, segment.swell_class] if segment.exposure in _AT_RISK else []
        kinds += ["unknown"] if segment.exposure == "unknown" else []
        for name in ("length", *(f"length_{kind}" for kind in kinds)):
            lengths[name] += segment.chainage_to - segment.chainage_from
    heaves = [segment.heave for segment in segments]
    return row_of(
        route_id=route.row + 1,
        # Zero heave on the known part says nothing of the rest.
        heave=np.fmax.reduce(heaves) or np.max(heaves),
        status=next((segment.status for segment in segments if segment.status != OK), OK),
        flags=frozenset().union(*(segment.flags for segment in segments)),
        **lengths,
    )


def _explain(run: Run, segments: Sequence[Segment]) -> None:
    run.assume(
        "Clay more than {depth:g} m under the road is taken to stay as dry as it is.",
        depth=run["wetting_depth"],
    )
    text = tr("A clay has no swell_pressure or no swell_index, so its heave is not known.")
    explain_flags(run.warn, [segment.flags for segment in segments], {"heave_unknown": text})
    warn_of_statuses(run, [segment.status for segment in segments])
    deepest = np.fmax.reduce([0.0, *(segment.cut_depth for segment in segments)])
    if deepest > _DEEP_CUT:
        run.warn(
            "A cut is {depth:.0f} m deep. All of a route is taken as open road: for a stretch "
            "underground, use tunnel with the same swelling table.",
            depth=deepest,
        )


def _summary(total: Row) -> str:
    heave = total.get("heave")
    return tr(
        "Route {number}: swelling clay is exposed along {exposed:.0f} m and thinly covered along "
        "{thin:.0f} m; {unknown:.0f} m are not known. Greatest heave: {heave}.",
        number=total["route_id"],
        exposed=total["length_exposed"],
        thin=total["length_thin_cover"],
        unknown=total["length_unknown"],
        heave=tr("not known") if heave is None else tr("{heave} m", heave=number_text(heave, 2)),
    )


def _chapter(segments: Sequence[Segment]) -> Chapter:
    draw = partial(draw_heave, segments=segments, rules=_STYLE.rules)
    blocks: list[Block] = [Drawing(draw, tr("The road's level, and its heave."), (9, 4.5))]
    if at_risk := [segment.row() for segment in segments if segment.exposure in _AT_RISK]:
        caption = tr("Where clay is exposed or thinly covered.")
        blocks.append(filled_listing(_SEGMENTS.columns[1:], at_risk, caption))
    return Chapter(tr("Route {number}", number=segments[0].route_id), blocks)


TOOL = Tool(
    name="swelling_route",
    title="Swelling clay on a route",
    group="special",
    help="Finds where a road exposes swelling clay or leaves it thinly covered, and its heave.\n\n"
    "The road is set out as in corridor. Each segment gets the clay's class, its cover, the heave "
    "of the roadbed if the clay is soaked, and the cover that would stop it. With or without a "
    "route, it also maps the cost of swelling clay for find_route.",
    parameters=(
        *SITE_INPUTS[:2],
        REQUIRED_SWELLING,
        LayerInput(
            "route",
            "Routes",
            "A centreline for each alternative, in the open, or a LandXML file of alignments. With "
            "none, only the cost is made.",
            shapes=("line",),
        ),
        LEVELS,
        NumberInput(
            "wetting_depth",
            "Wetting depth",
            "How far under the road's level the clay may be soaked.",
            default=WETTING_DEPTH,
            unit="m",
            minimum=0.1,
            maximum=50,
        ),
        NumberInput(
            "pavement_load",
            "Weight of the pavement",
            "The lasting load on the roadbed. Traffic does not count.",
            default=10.0,
            unit="kPa",
            minimum=0,
            maximum=500,
        ),
        NumberInput(
            "cut_depth",
            "Likely depth of cuts",
            "For the cost: clay deeper than this and the wetting depth together costs nothing.",
            default=3.0,
            unit="m",
            minimum=0,
            maximum=100,
            advanced=True,
        ),
        STEP,
        *(p for p in TEMPLATE_INPUTS if p.name not in ("traffic_load", "half_width")),
        *SITE_INPUTS[2:],
    ),
    outputs=(_SEGMENTS, _ROUTES, _COST),
    steps=swelling_route,
    parallel=True,
)
