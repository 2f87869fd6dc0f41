"""Screening tunnel routes in seismic country."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.shapes import lines_of
from ...language import tr
from ...maps.criteria import Criteria
from ...report.blocks import Chapter, Listing, Map
from ...site.trace import Trace
from ...site.works.tunnel_reaches import (
    CROWN_HEIGHTS,
    UNKNOWN,
    Bore,
    buried_portals,
    portals_of,
    reaches_of,
)
from ...tables.fields import Field
from ...tables.quantities import FRACTION, LENGTH, NUMBER, STRESS
from ...tables.reading import Record, read_table
from ...toolkit.chapters import DRAWINGS, section_chapters
from ...toolkit.criteria_inputs import MAX_DEPTH, METHOD, MIN_DEPTH, REQUIRED_FOS
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    NumberInput,
    SwitchInput,
    TableInput,
    Tool,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import LEVELS, level_tables, stationings_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of, warn_of_straightened
from ...toolkit.swelling_inputs import SWELLING, softened, swelling_of
from . import report
from .faults import Fault, intersection_of, read_faults
from .lining import Elastic, Ring, ribbed
from .loads import Earthquake, Lining
from .portals import PORTALS, SECTIONS, PortalDesign, check_portal
from .routes import CROSSINGS, ROUTES, RouteTotals, ScreenedRoute, crossings_of, totals_of
from .rules import FAULT_REACH
from .segments import SEGMENTS, Screening, Tunnel, segments_of
from .stiffness import MODULUS_NAMES, POISSON, read_stiffness
from .waves import CATEGORIES

_DIAMETER = NumberInput(
    "diameter",
    "Diameter",
    "The largest dimension across the excavation. A route's own diameter field overrides it.",
    required=True,
    unit="m",
    minimum=1,
    maximum=40,
)
_MAIN = (
    LayerInput(
        "route",
        "Tunnel routes",
        "3D lines, one for each alternative. They may run in the open as well as underground. A "
        "2D line needs levels. Or a LandXML file of alignments.",
        required=True,
        shapes=("line",),
    ),
    _DIAMETER,
    NumberInput(
        "intensity",
        "Seismic intensity",
        "The site's MSK-64 intensity. Above 9 the instruction gives no loads.",
        required=True,
        minimum=1,
        maximum=12,
        whole=True,
    ),
    NumberInput(
        "importance",
        "Importance class",
        "1: tunnels over 500 m on main railways, and especially important ones. 2: other tunnels. "
        "3: works whose failure would not close the line. A route's own importance field "
        "overrides it.",
        default=2,
        minimum=1,
        maximum=3,
        whole=True,
    ),
    ChoiceInput(
        "route_level",
        "Level given by the routes' Z",
        "The level of the excavation's axis, of its invert or of its crown.",
        default="axis",
        choices=tuple(CROWN_HEIGHTS),
    ),
    LEVELS,
    LayerInput(
        "faults",
        "Faults",
        "Their traces on the ground, or polygons of their zones. Optional fields: active (yes or "
        "no), dip and dip_direction (°), and width (m).",
        shapes=("line", "polygon"),
    ),
    TableInput(
        "stiffness",
        "Stiffness of the ground",
        "A table with material and any of: p_wave and s_wave (m/s); modulus (kPa) and poisson; "
        "category (I to X). Optional: site_intensity. It may be the same file as the materials. "
        "Ground of unknown stiffness gets no wave stresses.",
    ),
    ChoiceInput(
        "category",
        "Default ground category",
        "For materials with no stiffness of their own: from i, the strongest rock, through iv, "
        "sandstone, and vii, dense clay, to ix, sand.",
        choices=tuple(CATEGORIES),
    ),
)
_LINING = (
    NumberInput(
        "lining_thickness",
        "Thickness of the lining",
        "Of a single ring, which ends at the excavation.",
        default=0.4,
        unit="m",
        minimum=0.01,
        maximum=5,
    ),
    NumberInput(
        "lining_modulus",
        "Modulus of the lining",
        "The default is concrete's.",
        default=30_000_000.0,
        unit="kPa",
        minimum=3e5,
        maximum=3e8,
        advanced=True,
    ),
    TableInput(
        "lining",
        "Layers of the lining",
        "In place of the single ring: a row for each layer from the inside outwards, with "
        "thickness (m) and modulus (kPa). Optional: poisson (0.15), and for ribs or bars "
        "rib_share and rib_modulus.",
        advanced=True,
    ),
    SwitchInput(
        "anchored",
        "Anchored or crack-free lining",
        "Such a lining, and shotcrete, must bear its heavier state with both signs.",
        advanced=True,
    ),
    NumberInput(
        "bolt_length",
        "Length of rock bolts",
        "The bolted ground acts as a further ring, and the lining is anchored.",
        unit="m",
        minimum=0,
        maximum=20,
        advanced=True,
    ),
    NumberInput(
        "grout_thickness",
        "Thickness of grouted ground",
        "A zone round the excavation. It needs grout_modulus.",
        unit="m",
        minimum=0.1,
        maximum=50,
        advanced=True,
    ),
    NumberInput(
        "grout_modulus",
        "Modulus of grouted ground",
        "It needs grout_thickness.",
        unit="kPa",
        minimum=1e4,
        maximum=2e8,
        advanced=True,
    ),
)
_EARTHQUAKE = (
    NumberInput(
        "period",
        "Dominant period",
        "Of the ground's motion. Wave stresses grow in proportion to it.",
        default=0.5,
        unit="s",
        minimum=0.02,
        maximum=5,
        advanced=True,
    ),
    ChoiceInput(
        "stress_from",
        "Source of wave stresses",
        "The seismic coefficient and the period, or the particle velocities of Appendix 2, which "
        "give more.",
        default="coefficient",
        choices=("coefficient", "velocity"),
        advanced=True,
    ),
    SwitchInput(
        "halve_at_depth",
        "Halve the coefficient from 100 m of cover",
        "Allowed only in rock of uniform stiffness, and on the evidence of measurements. Rock is "
        "ground of categories I to VI.",
        advanced=True,
    ),
    NumberInput(
        "amplitude",
        "Amplitude of the ground's displacement",
        "Without it, joints are 30 m apart in rock and 20 m in soil.",
        unit="mm",
        minimum=0.1,
        maximum=2000,
        advanced=True,
    ),
    NumberInput(
        "joint_movement",
        "Movement that a joint allows",
        "Used with the amplitude.",
        default=10.0,
        unit="mm",
        minimum=0.1,
        maximum=500,
        advanced=True,
    ),
)
_CHECKS = (
    NumberInput(
        "step",
        "Longest segment",
        "Segments also end wherever the ground, the depth class or a fault zone changes.",
        default=20.0,
        unit="m",
        minimum=1,
        advanced=True,
    ),
    NumberInput(
        "least_angle",
        "Least angle to an active fault",
        "A more oblique crossing is flagged. The instruction asks for a right angle.",
        default=60.0,
        unit="°",
        minimum=0,
        maximum=90,
        advanced=True,
    ),
    NumberInput(
        "contrast",
        "Greatest contrast of stiffness",
        "Neighbouring segments whose seismic stiffness differs by a greater ratio are flagged.",
        default=2.0,
        minimum=1,
        advanced=True,
    ),
    NumberInput(
        "wall_height",
        "Height of the portal walls",
        "From the base of the footing. By default, from the invert to 1 m above the ground.",
        unit="m",
        minimum=1,
        maximum=60,
        advanced=True,
    ),
    ChoiceInput(
        "wall_concrete",
        "Concrete of the portal walls",
        "Plain concrete has lower limits.",
        default="reinforced",
        choices=("reinforced", "plain"),
        advanced=True,
    ),
)
_ROUTE_FIELDS = (
    Field("diameter", LENGTH, ("диаметр",), minimum=_DIAMETER.minimum, maximum=_DIAMETER.maximum),
    Field("importance", NUMBER, minimum=1, maximum=3),
)
_LAYER_FIELDS = (
    Field("thickness", LENGTH, ("толщина",), required=True, minimum=0.001, maximum=5),
    Field("modulus", STRESS, MODULUS_NAMES, required=True, minimum=3e5, maximum=3e8),
    POISSON,
    Field("rib_share", FRACTION, minimum=0, maximum=1),
    Field("rib_modulus", STRESS, minimum=3e5, maximum=3e8),
)
_CONCRETE_POISSON = 0.15


def tunnel(run: Run) -> Result:
    screening = _screening(run)
    site = screening.site
    tunnels, refused = _tunnels(run, screening, read_faults(run["faults"], site, run))
    routes = _screened(run, screening, tunnels)
    lines = [r.tunnel.bore.line(s.chainage_from, s.chainage_to) for r in routes for s in r.segments]
    stationings = stationings_of(run["route"])
    routes = [route.counted_from(stationings[route.tunnel.number - 1].start) for route in routes]
    segments = [segment for route in routes for segment in route.segments]
    portals = [portal for route in routes for portal in route.portals]
    crossings = [crossing for route in routes for crossing in route.crossings]
    totals = [totals_of(route, run["landslides"] is not None) for route in routes]
    totals = sorted([*totals, *refused], key=lambda total: total.route_id)
    report.state_limits(run, screening, segments, crossings, portals)
    report.warn_of_hazards(run, segments, crossings, portals)
    report.warn_of_routes(run, totals)

    sections = [(portal.portal_id, section) for portal in portals for section in portal.sections]
    section_rows = [
        row_of(section, section.result, section_id=number, portal_id=portal_id)
        for number, (portal_id, section) in enumerate(sections, 1)
    ]
    compared = [row_of(total) for total in totals]
    products = {
        "segments": Features([segment.row() for segment in segments], lines),
        "portals": Features([p.row() for p in portals], [p.point for p in portals]),
        "sections": Features(section_rows, [section.line for _, section in sections]),
        "routes": Features(compared, None, run["route"], range(len(compared))),
    }
    if run["faults"] is not None:
        rows, points = [row_of(c) for c in crossings], [c.point for c in crossings]
        products["crossings"] = Features(
            rows, points, run["faults"], [c.fault_row for c in crossings]
        )
    overview = Map(("sections", "segments", "crossings", "portals"))
    chapters = [
        Chapter(tr("Routes"), [overview, Listing(ROUTES.columns, compared)]),
        *(report.route_chapter(route, site.terrain) for route in routes),
        *section_chapters(section_rows, run["drawings"]),
        report.method_chapter(),
    ]
    summary = [report.summary_line(total) for total in totals]
    return Result(products, summary, chapters, site.frame, site.terrain)


def _screened(run: Run, screening: Screening, tunnels: Sequence[Tunnel]) -> list[ScreenedRoute]:
    run.stage(tr("Following the routes"), 0.0, 0.2)
    segments = list(run.map(segments_of, screening, tunnels))
    run.stage(tr("Analysing the portals"), 0.2, 1.0)
    places = list(enumerate(((route, portal) for route in tunnels for portal in route.portals), 1))
    portals = list(run.map(check_portal, (screening, _portal_design(run)), places, 4))
    return [
        ScreenedRoute(
            route,
            along,
            [portal for portal in portals if portal.route_id == route.number],
            crossings_of(route, run["least_angle"]),
        )
        for route, along in zip(tunnels, segments)
    ]


def _screening(run: Run) -> Screening:
    # Each portal derives its kh from the intensity, so the site as a whole must not.
    at_rest = copy(run)
    at_rest.values = {**run.values, "intensity": None}
    site = softened(run, site_of(at_rest))
    warn_of_straightened(run, site)
    quake = Earthquake(
        run["intensity"],
        run["period"],
        run["amplitude"],
        run["joint_movement"],
        run["stress_from"] == "velocity",
        run["halve_at_depth"],
    )
    if quake.halved_at_depth:
        if quake.by_velocity:
            raise InputError("halve_at_depth needs stress_from to be coefficient. Change either.")
        run.assume("The seismic coefficient is halved in rock under 100 m of cover or more.")
    stiffness = read_stiffness(run["stiffness"], site.materials, run["category"], run)
    return Screening(
        site, stiffness, quake, _lining(run), run["step"], run["contrast"], swelling_of(run, site)
    )


def _portal_design(run: Run) -> PortalDesign:
    depth, required = run["max_depth"], run["required_fos"]
    if depth is not None:
        if depth < run["min_depth"]:
            raise InputError("max_depth is less than min_depth. Raise the one, or lower the other.")
        run.assume("No slide deeper than {depth:g} m is searched for.", depth=depth)
    criteria = Criteria(run["method"], run["min_depth"], depth, required_fos=required)
    return PortalDesign(
        criteria, run["wall_height"], run["wall_concrete"] == "reinforced", run["kh"]
    )


def _lining(run: Run) -> Lining:
    rings = [Ring(run["lining_thickness"], Elastic(run["lining_modulus"], _CONCRETE_POISSON))]
    if run["lining"] is not None:
        table = read_table(run["lining"], _LAYER_FIELDS, run)
        rings = [_ring(row) for row in table.rows]
        if not rings:
            raise InputError("{table} has no rows. Add one for each layer.", table=table.name)
    grout = run["grout_thickness"], run["grout_modulus"]
    if grout.count(None) == 1:
        raise InputError("Give both grout_thickness and grout_modulus, or neither.")
    return Lining(
        tuple(rings), run["anchored"], run["bolt_length"] or 0.0, None if None in grout else grout
    )


def _ring(row: Record) -> Ring:
    poisson = _CONCRETE_POISSON if row["poisson"] is None else row["poisson"]
    ring = Ring(row["thickness"], Elastic(row["modulus"], poisson))
    if row["rib_share"] and row["rib_modulus"] is None:
        raise InputError("{place}: rib_share needs rib_modulus. Add it.", place=row.place)
    return ribbed(ring, row["rib_share"], row["rib_modulus"]) if row["rib_share"] else ring


def _tunnels(
    run: Run, screening: Screening, faults: Sequence[Fault]
) -> tuple[list[Tunnel], list[RouteTotals]]:
    """The routes that can be screened, and the status of each of the others."""
    layer, tunnels, refusals = run["route"], [], {}
    lines = lines_of(layer, screening.site.frame, run)
    tables = level_tables(run, screening.site, lines, stationings_of(layer))
    for number, (line, row) in enumerate(zip(lines, read_table(layer, _ROUTE_FIELDS, run).rows), 1):
        try:
            levelled = _levelled(line, tables.get(row.index))
            tunnels.append(_tunnel(run, screening, faults, levelled, row))
        except InputError as error:
            refusals[number] = error
    if not tunnels:
        raise InputError(
            "No route of {name} can be screened: {reason}.",
            name=layer.name,
            reason=refusals.get(1, tr("it has no features")),
        )
    for number, reason in refusals.items():
        run.warn("Route {number}: {reason}.", number=number, reason=reason)
    return tunnels, [RouteTotals(number, reason.english) for number, reason in refusals.items()]


def _levelled(line: shapely.Geometry | None, levels: Array | None) -> shapely.Geometry | None:
    """The line with the Z of a table of chainages and levels, if it has one."""
    if levels is None or line is None or line.geom_type != "LineString":
        return line
    trace = Trace.of(line)
    at = np.union1d(trace.chainage, levels[0].clip(0, trace.length))
    return shapely.linestrings(*trace.points(at), np.interp(at, *levels))


def _tunnel(
    run: Run,
    screening: Screening,
    faults: Sequence[Fault],
    line: shapely.Geometry | None,
    row: Record,
) -> Tunnel:
    terrain = screening.site.terrain
    bore = Bore.of(line, row["diameter"] or run["diameter"], run["route_level"])
    if screening.lining.thickness > bore.diameter / 4:
        raise InputError("the lining is thicker than a quarter of the diameter; check both")
    reaches = reaches_of(terrain, bore)
    if all(reach.regime == UNKNOWN for reach in reaches):
        raise InputError("the line lies off the DEM; check its position and coordinate system")
    levels, reach = bore.axis(bore.trace.chainage), FAULT_REACH * bore.diameter
    found = (intersection_of(fault, terrain, bore.trace, levels, reach) for fault in faults)
    importance = int(row["importance"] or run["importance"])
    portals = [*portals_of(reaches), *buried_portals(terrain, bore, reaches)]
    portals.sort(key=lambda portal: portal.chainage)
    intersections = None if run["faults"] is None else tuple(filter(None, found))
    return Tunnel(row.index + 1, bore, importance, reaches, portals, intersections)


TOOL = Tool(
    name="tunnel",
    title="Tunnel in seismic country",
    group="special",
    help="Screens tunnel routes for earthquakes: cover, lining loads, faults and portals.\n\n"
    "Each route is cut into deep and shallow segments, with their design intensity, wave stresses, "
    "joint spacing and lining rules. A deep circular lining gets its seismic forces, and a shallow "
    "one its inertial loads. At each portal the wall is checked, and the slope above it is "
    "analysed at rest and in the earthquake.\n\n"
    "It follows VSN 193-81, which is no longer in force: use it to compare routes, not to design.",
    parameters=(
        *SITE_INPUTS[:2],
        *_MAIN,
        *(parameter for parameter in SITE_INPUTS[2:] if parameter.name != "intensity"),
        SWELLING,
        *_LINING,
        *_EARTHQUAKE,
        *_CHECKS,
        METHOD,
        MAX_DEPTH,
        MIN_DEPTH,
        REQUIRED_FOS,
        DRAWINGS,
    ),
    outputs=(PORTALS, CROSSINGS, SEGMENTS, SECTIONS, ROUTES),
    steps=tunnel,
    parallel=True,
)
