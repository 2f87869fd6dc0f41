"""A dump's surface and outline, from footprints or from a survey."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.opening import open_raster
from ...geodata.shapes import parts_of, polygons_of
from ...geodata.surface import Surface, read_window
from ...site.model import Site
from ...site.patches import holds
from ...tables.fields import Field
from ...tables.quantities import ANGLE, LENGTH
from ...tables.reading import read_table
from ...toolkit.run import Run
from .faces import Design, Dump
from .layout import THINNEST
from .spoil import DesignedDump, SurveyedDump

_FOOTPRINT_FIELDS = (
    Field("height", LENGTH, ("высота", "dump height"), minimum=1, maximum=1000),
    Field(
        "face_angle", ANGLE, ("угол откоса",), minimum=3, maximum=70, fallbacks=("angle", "угол")
    ),
)


def face_angle_of(run: Run, design: Design) -> float:
    """For a dump that states none: the angle of repose, unless the user gave one."""
    if run["face_angle"] is not None:
        return float(run["face_angle"])
    angle = max(design.fill.spoil.straightened().friction, 3.0)
    run.note("Where no face_angle is given it is the spoil's friction, {angle:.3g}°.", angle=angle)
    return angle


def dump_of(run: Run, site: Site, design: Design) -> tuple[Dump, list[BaseGeometry | None]] | None:
    """The dump, and the outline of each footprint or of each heap. None if there is only a site."""
    layer = run["footprint"]
    if layer is None and run["dump_surface"] is None:
        if run["sections"] is not None or run["height"] or run["cut_angle"]:
            raise InputError("There is no dump to check. Give a footprint or a dump_surface.")
        return None
    if layer is not None and not layer.rows:
        raise InputError("{name} has no features. Draw the dump's toe.", name=layer.name)
    outlines = [] if layer is None else polygons_of(layer, site.frame, run)
    surface: Surface
    if run["dump_surface"] is None:
        surface, outline = _designed(run, site, design, outlines), shapely.union_all(outlines)
    else:
        top = open_raster(run["dump_surface"], site.frame, run, elevation=True)
        surface = SurveyedDump(site.terrain, top)
        outline = _surveyed_outline(run, surface, shapely.union_all(outlines) if outlines else None)
        outlines = outlines or list(parts_of(outline, "Polygon"))
    relief = max(_relief(surface, part) for part in parts_of(outline, "Polygon"))
    return Dump(site, surface, outline, relief, design), outlines


def _designed(run: Run, site: Site, design: Design, outlines: list[BaseGeometry | None]) -> Surface:
    rows = read_table(run["footprint"], _FOOTPRINT_FIELDS, run).rows
    surface = site.terrain
    drawn = [(outline, row) for outline, row in zip(outlines, rows) if outline is not None]
    for outline, row in sorted(drawn, key=lambda pair: -pair[0].area):
        height = row["height"] or run["height"]
        if height is None:
            raise InputError(
                "{place} has no height. Fill in that field, or give height.", place=row.place
            )
        angle = row["face_angle"] or face_angle_of(run, design)
        surface = lift = DesignedDump.of(surface, outline, height, angle)
        if np.isnan(lift.platform):
            raise InputError(
                "{place}: part of the toe lies off the DEM or on nodata. Check its position and "
                "coordinate system, or use a DEM that covers it.",
                place=row.place,
            )
        if (reached := _relief(lift, outline)) < 0.9 * height:
            run.warn(
                "{place} is too narrow for its height: the faces meet at about {reached:.0f} m.",
                place=row.place,
                reached=reached,
            )
    return surface


def _relief(surface: Surface, outline: BaseGeometry) -> float:
    west, south, east, north = outline.bounds
    x, y = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    inside = np.column_stack([x[(held := holds(outline, x, y))], y[held]])
    levels = surface.sample(*np.vstack([inside, shapely.get_coordinates(outline)]).T)
    return float(np.fmax(np.fmax.reduce(levels) - np.fmin.reduce(levels), THINNEST))


def _surveyed_outline(run: Run, surface: SurveyedDump, within: BaseGeometry | None) -> BaseGeometry:
    """Where the surface stands clear of the ground before it."""
    grid, patches = surface.grid, []
    for tile in grid.tiles(grid.window(surface.top.grid.bounds())):
        run.advance(0.0)
        raised = read_window(surface, grid, tile) - read_window(surface.base, grid, tile) > THINNEST
        if raised.any():
            labelled = run.geo.polygonize(raised.astype(np.int32))
            corner = np.array([tile.left, tile.top])
            patches += [shapely.transform(p, lambda c, o=corner: c + o) for k, p in labelled if k]
    # Opening drops slivers of survey noise and rounds off the cells' corners.
    cells = shapely.union_all(patches).buffer(-1).buffer(1.5).simplify(0.7)
    outline = shapely.transform(cells, lambda c: c * (grid.dx, -grid.dy) + (grid.west, grid.north))
    if within is not None:
        outline = shapely.MultiPolygon(
            [p for p in parts_of(outline, "Polygon") if p.intersects(within)]
        )
    if outline.is_empty:
        raise InputError(
            "{name} nowhere stands {least:g} m above the DEM over several cells. The DEM must be "
            "the ground before the dump, in the same unit of height.",
            name=run["dump_surface"].name,
            least=THINNEST,
        )
    return outline
