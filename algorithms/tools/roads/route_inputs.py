"""What the search for a route is given: its points, zones, costs and limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.grid import Grid
from ...geodata.opening import open_raster
from ...geodata.shapes import points_of, polygons_of
from ...geodata.surface import RasterSurface
from ...maps.criteria import ZONES
from ...site.patches import Patches
from ...tables.fields import Field
from ...tables.quantities import NUMBER, TEXT
from ...tables.reading import read_table
from ...toolkit.declaration import LayerInput, NumberInput, RasterListInput
from ...toolkit.run import Run
from .route_ground import MOST_NODES, added_costs, lattice_for

SEARCH_INPUTS = (
    LayerInput(
        "points",
        "Ends and waypoints",
        "The start, any waypoints and the end: in the layer's order, or that of a field order.",
        required=True,
        shapes=("point",),
    ),
    LayerInput(
        "zones",
        "Zones",
        "The zones of a zoning, or any polygons with its zone and flags. Ground outside them is "
        "unassessed.",
    ),
    LayerInput("no_go", "No-go areas", "Polygons that the centreline never enters."),
    RasterListInput(
        "costs",
        "Extra costs",
        "Rasters of what a metre adds to the cost, in metres of road on stable ground. Nodata and "
        "negative values add nothing.",
    ),
    NumberInput(
        "max_grade",
        "Allowed grade",
        "A fraction: 0.08 is 8%.",
        default=0.08,
        minimum=0.001,
        maximum=1,
    ),
    NumberInput(
        "min_radius",
        "Least radius",
        "Of a bend. With 0 the route turns on the spot and its vertices lie on the ground. With "
        "more, a hairpin must cross the fall line, so the grade holds on the design profile.",
        default=0.0,
        unit="m",
        minimum=0,
        maximum=2000,
    ),
    NumberInput(
        "alternatives",
        "Alternatives",
        "How many further routes to look for, each distinct from the others.",
        default=2,
        minimum=0,
        maximum=9,
        whole=True,
    ),
    NumberInput(
        "max_offset",
        "Greatest cut or fill on a straight",
        "How far a straight grade between two vertices may lie above or below the ground.",
        default=3.0,
        unit="m",
        minimum=0.01,
        maximum=100,
        advanced=True,
    ),
    NumberInput(
        "cell_size",
        "Cell size of the search",
        "By default a whole number of the DEM's cells, which gives up to 160,000 cells.",
        unit="m",
        minimum=0.1,
        advanced=True,
    ),
)


class Zoned(NamedTuple):
    zone: str
    flags: frozenset[str] = frozenset()


UNZONED = Zoned("unassessed")


def journey_of(run: Run, terrain: RasterSurface, no_go: BaseGeometry) -> Array:
    """In the order of the journey, as east + i·north."""
    layer = run["points"]
    shapes = points_of(layer, terrain.frame, run)
    records = read_table(layer, (Field("order", NUMBER, ("sequence", "порядок")),), run).rows
    if len({record["order"] is None for record in records}) > 1:
        raise InputError("{name}: only some points have an order. Give it to all.", name=layer.name)
    points: list[complex] = []
    for record in sorted(records, key=lambda record: record["order"] or 0):
        shape = shapes[record.index]
        if shape is None:
            raise InputError("{place} has no point. Place it, or delete it.", place=record.place)
        point = _on_ground(run, terrain, complex(shape.x, shape.y), record.place)
        if shapely.intersects_xy(no_go, point.real, point.imag):
            raise InputError("{place} lies in a no-go area. Move it out.", place=record.place)
        if not points or abs(point - points[-1]) > 0.01:
            points.append(point)
    if len(points) < 2:
        raise InputError(
            "{name} needs at least two distinct points: the start and the end, with any waypoints "
            "between them.",
            name=layer.name,
        )
    return np.array(points)


def _on_ground(run: Run, terrain: RasterSurface, point: complex, place: str) -> complex:
    """A point at the very edge of the data moves to the nearest place that has a level."""
    shifts = np.outer(np.linspace(0, 1.5, 7), np.exp(2j * np.pi * np.arange(16) / 16)).ravel()
    near = point + shifts * terrain.grid.cell
    near = near[~np.isnan(terrain.sample(near.real, near.imag))]
    if not len(near):
        raise InputError(
            "{place} lies off the DEM or on its nodata. Check its position and coordinate system.",
            place=place,
        )
    if near[0] != point:
        run.warn(
            "{place} has no level at the edge of the DEM's data, and was moved by {shift:.3g} m.",
            place=place,
            shift=abs(near[0] - point),
        )
    return complex(near[0])


def zones_of(run: Run, terrain: RasterSurface) -> Patches[Zoned]:
    layer = run["zones"]
    if layer is None or not layer.rows:
        run.assume("No zones are given, so the route avoids no landslide and no unstable ground.")
        return Patches()
    fields = Field("zone", TEXT, ("зона",), required=True), Field("flags", TEXT)
    shapes, zones = [], []
    records = read_table(layer, fields, run).rows
    for record, shape in zip(records, polygons_of(layer, terrain.frame, run)):
        if record["zone"].casefold() not in ZONES:
            raise InputError(
                "{place}: zone is '{value}'; expected one of: {choices}.",
                place=record.place,
                value=record["zone"],
                choices=", ".join(ZONES),
            )
        if shape is not None:
            flags = (record["flags"] or "").replace(",", " ").casefold().split()
            shapes.append(shape)
            zones.append(Zoned(record["zone"].casefold(), frozenset(flags)))
    patches = Patches(shapes, zones)
    if not patches.touching(shapely.box(*terrain.grid.bounds())):
        raise InputError(
            "{name} covers none of the DEM. Check its position and coordinate system.",
            name=layer.name,
        )
    return patches


def lattice_of(run: Run, terrain: RasterSurface, points: Array) -> Grid:
    grid = lattice_for(terrain.grid, points, run["cell_size"])
    if grid.rows * grid.columns > MOST_NODES:
        raise InputError(
            "cell_size is {size:g} m, which is too fine for so large an area. Give at least "
            "{least:.0f} m, or clip the DEM.",
            size=grid.cell,
            least=np.ceil(grid.cell * np.sqrt(grid.rows * grid.columns / MOST_NODES)),
        )
    run.note("The search has cells of {size:.3g} m.", size=grid.cell)
    return grid


def added_costs_of(run: Run, terrain: RasterSurface, grid: Grid) -> Array:
    total = np.zeros(grid.whole.shape)
    for source in run["costs"] or ():
        costs = added_costs(grid, open_raster(source, terrain.frame, run, elevation=False))
        if not costs.any():
            run.warn("{name} adds no cost anywhere in the search.", name=source.name)
        total += costs
    return total
