"""What describes a dump: its spoil, its shape, and the class that sets its required factor."""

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
from ...stability.material import Material
from ...tables.fields import Field
from ...tables.quantities import ANGLE, LENGTH
from ...tables.reading import read_table
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    NumberInput,
    RasterInput,
    SwitchInput,
    TextInput,
)
from ...toolkit.run import Run
from .dump_lines import THINNEST
from .dump_rules import BASE_CLASSES, SPOIL_CLASSES, mixture
from .dump_sections import Design, Dump
from .spoil import DesignedDump, Fill, SurveyedDump

SPOIL_CLASS = ChoiceInput(
    "spoil_class",
    "Class of the spoil",
    "It sets the required factor. rock has lumps stronger than 7.85 MPa in compression, sand_clay "
    "is loose sand and clay, and weak_clay asks for the most.",
    default="weak_clay",
    choices=SPOIL_CLASSES,
)
FIELD_TESTED = SwitchInput(
    "field_tested",
    "Strengths are from the field",
    "Strengths from back-analysis or field tests allow a lower required factor.",
    advanced=True,
)
REQUIRED_FOS = NumberInput(
    "required_fos",
    "Required factor",
    "In place of the publication's.",
    minimum=1,
    maximum=3,
    advanced=True,
)
SHAPE_INPUTS = (
    TextInput(
        "spoil", "Spoil", "The dump's material, by its name in the materials.", required=True
    ),
    LayerInput(
        "footprint",
        "Footprint",
        "The outline of the dump's toe. Optional fields: height (m) and face_angle (°). One that "
        "lies within another is a further lift on it.",
        shapes=("polygon", "line"),
    ),
    NumberInput(
        "height",
        "Height",
        "From the lowest point of the toe to the level top, for footprints that state none.",
        unit="m",
        minimum=1,
        maximum=1000,
    ),
    NumberInput(
        "face_angle",
        "Face angle",
        "For footprints that state none, and for the siting raster. By default, the spoil's angle "
        "of friction.",
        unit="°",
        minimum=3,
        maximum=70,
    ),
    RasterInput(
        "dump_surface",
        "Surface of the dump",
        "Elevations with the dump in place. A footprint then only says where to look.",
    ),
    SPOIL_CLASS,
    TextInput(
        "contact_material",
        "Contact under the dump",
        "The material whose strength a thin weak contact between dump and base has.",
    ),
)
DESIGN_INPUTS = (
    SwitchInput(
        "hydraulic",
        "Hydraulic fill",
        "The water table is then a measured head, which may stand above the ground without being "
        "a lake.",
        advanced=True,
    ),
    NumberInput(
        "cut_angle",
        "Angle of a cut into the toe",
        "Give it to find how high and how wide such a cut may be.",
        unit="°",
        minimum=40,
        maximum=90,
    ),
    SwitchInput("in_pit", "The dump is in the pit", "It sets the required factor.", advanced=True),
    ChoiceInput(
        "base_class",
        "Class of the base",
        "By default it is judged from the ground under each face.",
        choices=BASE_CLASSES,
        advanced=True,
    ),
    FIELD_TESTED,
    REQUIRED_FOS,
    TextInput(
        "filler", "Clay filler", "The material that is mixed into rock spoil.", advanced=True
    ),
    NumberInput(
        "filler_share",
        "Share of the filler",
        "Between 15 and 40% the strength falls from the spoil's to the filler's.",
        unit="%",
        minimum=1,
        maximum=100,
        advanced=True,
    ),
)
_FOOTPRINT_FIELDS = (
    Field("height", LENGTH, ("высота", "dump height"), minimum=1, maximum=1000),
    Field(
        "face_angle", ANGLE, ("угол откоса",), minimum=3, maximum=70, fallbacks=("angle", "угол")
    ),
)


def design_of(run: Run, site: Site) -> Design:
    def named(parameter: str) -> Material:
        return site.materials.all[site.materials.index(run[parameter], parameter)]

    spoil = named("spoil")
    if (run["filler"] is None) != (run["filler_share"] is None):
        raise InputError("Give both filler and filler_share, or neither.")
    if run["filler"] is not None:
        spoil = mixture(spoil, named("filler"), run["filler_share"] / 100)
        run.note(
            "The mixture has a cohesion of {cohesion:.3g} kPa and a friction of {friction:.3g}°.",
            cohesion=spoil.cohesion,
            friction=spoil.friction,
        )
    if run["hydraulic"] and site.water_table is None:
        raise InputError("Hydraulic fill needs its measured heads. Give them as water_table.")
    if site.water_depth is not None:
        run.assume("water_depth counts from the ground under the dump, so the spoil itself is dry.")
    if site.materials.index(run["spoil"], "spoil") == site.material:
        run.warn(
            "The ground under the dump is by default its own spoil, {name}. Name the base as "
            "material.",
            name=named("spoil").name,
        )
    contact = None if run["contact_material"] is None else named("contact_material")
    return Design(
        fill=Fill(spoil, contact, run["hydraulic"]),
        spoil_class=run["spoil_class"],
        base_class=run["base_class"],
        in_pit=run["in_pit"],
        field_tested=run["field_tested"],
        required_fos=run["required_fos"],
        min_depth=run["min_depth"],
        cut_angle=run["cut_angle"],
    )


def face_angle_of(run: Run, design: Design) -> float:
    """For a dump that states none: the angle of repose, unless the user gave one."""
    if run["face_angle"] is not None:
        return float(run["face_angle"])
    angle = max(design.fill.spoil.friction, 3.0)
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
        outline = _spread(run, surface, shapely.union_all(outlines) if outlines else None)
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


def _spread(run: Run, surface: SurveyedDump, within: BaseGeometry | None) -> BaseGeometry:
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
