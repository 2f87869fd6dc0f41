"""The inputs that describe a road, and the routes that they make on the site."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.shapes import lines_of, parts_of
from ...site.model import Site
from ...site.trace import Trace
from ...site.works.tunnel_reaches import Bore, reaches_of
from ...stability.material import Material
from ...toolkit.declaration import NumberInput, TextInput
from ...toolkit.routes import level_tables
from ...toolkit.run import Run
from .road import Template
from .road_advice import Service
from .road_levels import profile_of
from .road_routes import Route, Tunnel, open_designs

_ASSUMED_FILL = Material("Assumed fill", unit_weight=20.0, cohesion=5.0, friction=30.0)
_FILL_NAMES = ("road fill", "fill")
# Levels that lie this far from the ground along most of a line are taken for a mistake, m.
_FAR_OFF = 60.0

TEMPLATE_INPUTS = (
    NumberInput(
        "width",
        "Width of the roadbed",
        "With its shoulders and ditches.",
        default=10.0,
        unit="m",
        minimum=1,
        maximum=100,
    ),
    NumberInput(
        "cut_slope",
        "Cut slope",
        "Metres across for each metre up: 1.5 is 1:1.5, about 34°.",
        default=1.5,
        minimum=0.1,
        maximum=10,
    ),
    NumberInput(
        "fill_slope",
        "Fill slope",
        "Metres across for each metre down.",
        default=1.5,
        minimum=0.1,
        maximum=10,
    ),
    TextInput(
        "fill_material",
        "Fill material",
        "A row of the materials. By default the row named 'road fill' or 'fill'; without one, a "
        "fill of 20 kN/m³, 5 kPa and 30° is assumed, and flagged.",
    ),
    NumberInput(
        "traffic_load",
        "Traffic load",
        "A uniform pressure on the whole roadbed.",
        default=12.0,
        unit="kPa",
        minimum=0,
        maximum=500,
    ),
    NumberInput(
        "max_grade",
        "Allowed grade",
        "A fraction: 0.08 is 8%. A fitted grade line keeps within it, and given levels that exceed "
        "it are flagged steep. By default there is no limit.",
        minimum=0.001,
        maximum=1,
    ),
    NumberInput(
        "half_width",
        "Half width of the corridor",
        "How far to each side the hillside is zoned, and searched for slides that could reach the "
        "road.",
        default=200.0,
        unit="m",
        minimum=10,
        maximum=3000,
        advanced=True,
    ),
)
SERVICE_INPUTS = (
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
)


def template_of(run: Run, site: Site) -> Template:
    materials = site.materials
    if run["fill_material"] is not None:
        fill = materials.all[materials.index(run["fill_material"], "fill_material")]
    else:
        named = (m for name in _FILL_NAMES for m in materials.all if m.name.casefold() == name)
        fill = next(named, _ASSUMED_FILL)
        run.note("The fill is '{name}'.", name=fill.name)
    return Template(run["width"], run["cut_slope"], run["fill_slope"], fill, run["traffic_load"])


def fill_is_assumed(template: Template) -> bool:
    return template.fill is _ASSUMED_FILL


def service_of(run: Run) -> Service:
    """A tool without `SERVICE_INPUTS` gives no settlement."""
    years, spreading, allowed = map(
        run.values.get, ("design_life", "spreading", "allowed_settlement")
    )
    if allowed is not None and spreading is None:
        raise InputError("allowed_settlement is set, but there is no settlement without spreading.")
    return Service(years or 0.0, spreading, allowed)


def routes_of(run: Run, site: Site, layer: Layer, template: Template) -> list[Route]:
    """One for each feature. They have tunnels only if the tool has a `diameter`."""
    if not layer.rows:
        raise InputError("{name} has no features. Draw or select a centreline.", name=layer.name)
    lines = lines_of(layer, site.frame, run)
    tables, routes = level_tables(run, site, lines), []
    for row, line in enumerate(lines):
        run.advance(row / len(lines))
        try:
            routes.append(_route(run, site, row, line, tables.get(row), template))
        except InputError as error:
            run.warn("Route {number}: {reason}.", number=row + 1, reason=error)
            routes.append(Route(row, line, refusal=error.english))
    if all(route.refusal for route in routes):
        raise InputError(
            "{name} holds no route that can be analysed: {reason}.",
            name=layer.name,
            reason=routes[0].refusal,
        )
    return routes


def _route(
    run: Run,
    site: Site,
    row: int,
    line: BaseGeometry | None,
    table: Array | None,
    template: Template,
) -> Route:
    parts = [part for part in parts_of(line, "LineString") if part.length >= 1]
    if not parts:
        raise InputError("the feature has no line, or one under a metre long")
    if len(parts) > 1:
        run.warn(
            "Route {number} is in {count} parts that do not meet. Its chainage runs on from each "
            "to the next.",
            number=row + 1,
            count=len(parts),
        )
    designs, tunnels, start, bases = [], [], 0.0, set()
    for part in parts:
        trace, reaches = Trace.of(part), []
        (at, levels), basis = profile_of(run, site, row, part, start, table)
        level: Callable[..., Any] = partial(np.interp, xp=at, fp=levels)
        if basis != "fitted" and run.values.get("diameter") is not None:
            dense = np.union1d(trace.chainage, at.clip(0, trace.length))
            bore = Bore.of(shapely.linestrings(*trace.points(dense), level(dense)), run["diameter"])
            least = run["diameter"] if run["tunnel_cover"] is None else run["tunnel_cover"]
            reaches = reaches_of(site.terrain, bore, least)
            tunnels.append(Tunnel(bore, start, reaches))
            if any(reach.underground for reach in (*reaches[:1], *reaches[-1:])):
                run.warn(
                    "Route {number} begins or ends underground, with no portal there. If it "
                    "should not, check the unit and datum of its levels.",
                    number=row + 1,
                )
        designs += open_designs(trace, start, level, reaches, template, site.terrain)
        start += trace.length
        bases.add(basis)
    depths = np.concatenate([[np.nan], *(np.abs(d.road.level - d.ground) for d in designs)])
    if (depths > _FAR_OFF).sum() > 0.5 * np.isfinite(depths).sum():
        raise InputError(
            "its design levels lie over {limit:g} m from the ground for most of its length; check "
            "their unit and datum, and max_grade",
            limit=_FAR_OFF,
        )
    return Route(row, line, designs, tunnels, min(bases))
