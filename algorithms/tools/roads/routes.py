"""From the user's lines to routes: design levels, open road set out on the ground, and tunnels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.opening import open_raster
from ...geodata.shapes import lines_of, parts_of
from ...geodata.stationing import Stationing
from ...geodata.surface import Surface
from ...site.model import Site
from ...site.trace import Trace
from ...site.works.tunnel_reaches import Bore, Reach, reaches_of, tunnels_of
from ...stability.material import Material
from ...toolkit.declaration import NumberInput, RasterInput, SwitchInput, TextInput
from ...toolkit.routes import level_tables, stationings_of
from ...toolkit.run import Run
from .design import Design, set_out, stations_along
from .grade_line import fitted_levels, joined_levels
from .road import Template

ASSUMED_FILL = Material("Assumed fill", unit_weight=20.0, cohesion=5.0, friction=30.0)
_FILL_NAMES = ("road fill", "fill")
# Levels that lie this far from the ground along most of a line are taken for a mistake, m.
_FAR_OFF = 60.0
# A line whose Z is further than this from a built surface shows another road, m.
_OTHER_LEVEL = 1.0
# Shorter lengths of open road are dropped, m.
_SHORTEST = 0.5

SHAPE_INPUTS = (
    NumberInput(
        "width",
        "Width of the roadbed",
        "Including shoulders and ditches.",
        default=10.0,
        unit="m",
        minimum=1,
        maximum=100,
    ),
    NumberInput(
        "cut_slope",
        "Cut slope",
        "Horizontal run per metre of height: 1.5 is 1:1.5, about 34°. In a tool that takes "
        "materials, their column cut_slope overrides it, layer by layer.",
        default=1.5,
        minimum=0.1,
        maximum=10,
    ),
    NumberInput(
        "fill_slope",
        "Fill slope",
        "Horizontal run per metre of height.",
        default=1.5,
        minimum=0.1,
        maximum=10,
    ),
)
TEMPLATE_INPUTS = (
    *SHAPE_INPUTS,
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


AS_BUILT_INPUTS = (
    SwitchInput(
        "existing",
        "Existing road",
        "The DEM already shows the road. There are no earthworks, and only the traffic is added.",
    ),
    RasterInput(
        "design_surface",
        "Design surface",
        "The ground as it will be built, in place of the levels and the template. The tool surface "
        "makes it from a DXF or LandXML file. Where it has no value the ground stays.",
    ),
)


@dataclass(frozen=True, eq=False)
class Tunnel:
    """The underground reaches of one unbroken part of a route, which begins at chainage `start`."""

    bore: Bore
    start: float
    reaches: Sequence[Reach]


@dataclass(frozen=True, eq=False)
class Route:
    # Its row in the user's layer.
    row: int
    line: BaseGeometry | None
    designs: Sequence[Design] = ()
    tunnels: Sequence[Tunnel] = ()
    # Where its levels came from: z, table, surface or fitted.
    basis: str | None = None
    # Why it could not be set out.
    refusal: str | None = None
    stationing: Stationing = field(default_factory=Stationing)


def template_of(run: Run, site: Site) -> Template:
    materials, surface = site.materials, _built_surface(run, site)
    if run["fill_material"] is not None:
        fill = materials.all[materials.index(run["fill_material"], "fill_material")]
    else:
        named = (m for name in _FILL_NAMES for m in materials.all if m.name.casefold() == name)
        fill = next(named, ASSUMED_FILL)
        if surface is not site.terrain:
            run.note("The fill is '{name}'.", name=fill.name)
    slopes = {m.row_name: m.cut_slope for m in materials.all if m.cut_slope and surface is None}
    if slopes:
        listed = ", ".join(f"{name} 1:{slope:.3g}" for name, slope in slopes.items())
        run.note("Cut slopes from the materials: {slopes}.", slopes=listed)
    shape = run["width"], run["cut_slope"], run["fill_slope"]
    return Template(*shape, fill, run["traffic_load"], surface, site if slopes else None)


def _built_surface(run: Run, site: Site) -> Surface | None:
    existing, source = (run.values.get(parameter.name) for parameter in AS_BUILT_INPUTS)
    if existing and source is not None:
        raise InputError(
            "Give {first} or {second}, not both.", first="existing", second="design_surface"
        )
    if not existing and source is None:
        return None
    idle = ("levels", "cut_slope", "fill_slope", *["fill_material"] * bool(existing))
    defaults = {parameter.name: parameter.default for parameter in TEMPLATE_INPUTS}
    if given := [name for name in idle if run[name] != defaults.get(name)]:
        run.warn("These inputs are not used in this calculation: {names}.", names=", ".join(given))
    return site.terrain if source is None else open_raster(source, site.frame, run, elevation=True)


def routes_of(run: Run, site: Site, layer: Layer, template: Template) -> list[Route]:
    """One for each feature. They have tunnels only if the tool has a `diameter`."""
    if not layer.rows:
        raise InputError("{name} has no features. Draw or select a centreline.", name=layer.name)
    lines = lines_of(layer, site.frame, run)
    stationings, routes = stationings_of(layer), []
    tables = level_tables(run, site, lines, stationings) if template.surface is None else {}
    for row, line in enumerate(lines):
        run.advance(row / len(lines))
        try:
            routes.append(
                _route(
                    run,
                    site,
                    Route(row, line, stationing=stationings[row]),
                    tables.get(row),
                    template,
                )
            )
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


def _route(run: Run, site: Site, route: Route, table: Array | None, template: Template) -> Route:
    row, first = route.row, route.stationing.start
    parts = [part for part in parts_of(route.line, "LineString") if part.length >= 1]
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
        given = None if table is None else np.array([table[0] - start, table[1]])
        (at, levels), basis = _long_profile(run, site, route, part, given, template.surface)
        level: Callable[..., Any] = partial(np.interp, xp=at, fp=levels)
        if basis != "fitted" and run.values.get("diameter") is not None:
            dense = np.union1d(trace.chainage, at.clip(0, trace.length))
            bore = Bore.of(shapely.linestrings(*trace.points(dense), level(dense)), run["diameter"])
            least = run["diameter"] if run["tunnel_cover"] is None else run["tunnel_cover"]
            reaches = reaches_of(site.terrain, bore, least)
            tunnels.append(Tunnel(bore, first + start, reaches))
            if any(reach.underground for reach in (*reaches[:1], *reaches[-1:])):
                run.warn(
                    "Route {number} begins or ends underground, with no portal there. If it "
                    "should not, check the unit and datum of its levels.",
                    number=row + 1,
                )
        designs += _open_designs(trace, first + start, level, reaches, template, site.terrain)
        start += trace.length
        bases.add(basis)
    depths = np.concatenate([[np.nan], *(np.abs(d.road.level - d.ground) for d in designs)])
    if (depths > _FAR_OFF).sum() > 0.5 * np.isfinite(depths).sum():
        raise InputError(
            "its design levels lie over {limit:g} m from the ground for most of its length; check "
            "their unit and datum, and max_grade",
            limit=_FAR_OFF,
        )
    return replace(route, designs=designs, tunnels=tunnels, basis=min(bases))


def _long_profile(
    run: Run, site: Site, route: Route, part: LineString, table: Array | None, built: Surface | None
) -> tuple[Sequence[Array], str]:
    """Distances along the part with their design levels, and the `basis` of those."""
    trace, number = Trace.of(part), route.row + 1
    at = stations_along(trace.length, site.terrain)
    ground = site.terrain.sample(*trace.points(at))
    if np.isnan(ground).all():
        raise InputError("the line lies off the DEM; check its position and coordinate system")
    if table is not None:
        return list(table), "table"
    points = shapely.get_coordinates(part, include_z=True)
    known = np.isfinite(points[:, 2])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T)))[known]
    z = points[known, 2]
    if built is not None:
        levels = _surface_levels(run, number, at, built.sample(*trace.points(at)), ground)
        if z.any():
            _compare_levels(run, number, np.interp(at, along, z, np.nan, np.nan) - levels)
        return (at, levels), "surface"
    if known[[0, -1]].all() and z.any():
        run.note("Route {number} takes its design levels from its Z values.", number=number)
        return (along, z), "z"
    fitted = fitted_levels(at, ground, run["max_grade"])
    run.assume(
        "A route without design levels has a grade line fitted to the ground, so its real cuts "
        "and fills may be larger."
    )
    if z.any() and route.stationing.length > 0:
        first, last = map(route.stationing.text, route.stationing.start + along[[0, -1]])
        run.warn(
            "The profile of route {number} covers only stations {first} to {last}. The rest has a "
            "fitted grade line.",
            number=number,
            first=first,
            last=last,
        )
        return (at, joined_levels(at, fitted, along, z)), "fitted"
    if known.any():
        run.warn(
            "The Z values of route {number} are all zero or lack an end, so they are not used.",
            number=number,
        )
    return (at, fitted), "fitted"


def _surface_levels(run: Run, number: int, at: Array, built: Array, ground: Array) -> Array:
    if np.isnan(built).all():
        raise InputError("the line lies off design_surface; check the position of both")
    if undrawn := int((np.isnan(built) & ~np.isnan(ground)).sum()):
        run.warn(
            "design_surface has no value under {length:.0f} m of route {number}, which is checked "
            "with no earthworks there.",
            length=undrawn * at[1],
            number=number,
        )
    levels = np.where(np.isnan(built), ground, built)
    return np.interp(at, at[~np.isnan(levels)], levels[~np.isnan(levels)])


def _compare_levels(run: Run, number: int, above: Array) -> None:
    """`above` is the height of the line's own Z over the surface."""
    gaps = np.abs(above[~np.isnan(above)])
    if (gaps > _OTHER_LEVEL).sum() > 0.1 * len(gaps):
        run.warn(
            "Route {number} lies up to {gap:.1f} m above or below the surface that it is checked "
            "on. Its own levels are not used: check that both show the same road.",
            number=number,
            gap=gaps.max(),
        )


def _open_designs(
    trace: Trace,
    start: float,
    level: Callable[[Array], Array],
    reaches: Sequence[Reach],
    template: Template,
    terrain: Surface,
) -> list[Design]:
    """The road between the tunnels. `level` is its level at a distance along `trace`."""
    edges = [0.0, *(end for tunnel in tunnels_of(reaches) for end in tunnel), trace.length]
    return [
        set_out(
            trace.line(low, high),
            level(low + stations_along(high - low, terrain)),
            start + low,
            template,
            terrain,
        )
        for low, high in zip(edges[::2], edges[1::2])
        if high - low >= _SHORTEST
    ]
