"""The inputs that describe the ground, shared by every tool that needs it."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import InputError
from ..geodata.height_units import Z_UNITS
from ..geodata.opening import open_dem
from ..geodata.surface import RasterSurface
from ..language import input_names
from ..site.even_layers import with_layers
from ..site.level_rasters import read_depths
from ..site.model import Site
from ..site.property_rasters import with_properties
from ..site.reading import read_site
from ..site.soil_depth import on_bedrock
from .borehole_inputs import BOREHOLE_INPUTS, with_boreholes
from .declaration import (
    ChoiceInput,
    CrsInput,
    FieldInput,
    LayerInput,
    NumberInput,
    RasterInput,
    RasterListInput,
    TableInput,
    TextInput,
)
from .run import Run
from .site_rock import ROCK_INPUTS, with_rock
from .site_supports import SUPPORT_INPUTS, with_supports

DEM = RasterInput(
    "dem", "DEM", "The ground surface, in any coordinate system and unit.", required=True
)
Z_UNIT = ChoiceInput(
    "z_unit",
    "Unit of heights",
    "The unit of the DEM's heights, and of every other elevation read or written. By default it is "
    "the unit that the DEM declares, else that of its coordinates, or metres if they are degrees.",
    choices=tuple(Z_UNITS),
    advanced=True,
)
CRS = CrsInput(
    "crs",
    "True coordinate system",
    "Supplies the coordinate system of a DEM that declares none, or overrides a false one. Give "
    "'local' for a site grid in metres.",
    advanced=True,
)
MATERIALS = TableInput(
    "materials",
    "Materials",
    "A table with material, unit_weight (kN/m³), cohesion (kPa) and friction (°). Optional: "
    "unit_weight_sat, cohesion_structural (the brittle part of the cohesion), viscosity (Pa·s), "
    "ru, and unit_weight_sd, cohesion_sd and friction_sd.",
    required=True,
)
GEOLOGY = LayerInput(
    "geology",
    "Geology",
    "Polygons with a material. One that has a thickness (m) is a cover on what lies beneath. Where "
    "polygons overlap, the smaller lies on top. Or a raster of codes, each of which names a row "
    "of the materials.",
    or_raster=True,
)
GEOLOGY_FIELD = FieldInput(
    "geology_field",
    "Material field of the geology",
    "The field that names each polygon's material, if it is not called material.",
    layer="geology",
    advanced=True,
)
LANDSLIDES = LayerInput(
    "landslides",
    "Landslides",
    "Outlines of mapped landslides. Optional fields: material, slip_material (by default the "
    "body's) and depth (the greatest, m).",
    shapes=("polygon", "line"),
)
DEPTH_FIELD = FieldInput(
    "depth_field",
    "Depth field of the landslides",
    "The field that holds each landslide's greatest depth in metres, if it is not called depth.",
    layer="landslides",
    advanced=True,
)
TERRAIN_INPUTS = (DEM, Z_UNIT, CRS)
SITE_INPUTS = (
    DEM,
    MATERIALS,
    LANDSLIDES,
    GEOLOGY,
    NumberInput(
        "water_depth",
        "Depth to groundwater",
        "The water table's depth below the ground, everywhere. With neither this nor a water "
        "table, the ground is assumed dry.",
        unit="m",
        minimum=0,
    ),
    RasterInput(
        "water_table",
        "Water table",
        "A raster of piezometric level. Above the ground it is a lake where it lies level, a river "
        "where it falls gently along its banks, and otherwise an artesian head.",
    ),
    RasterInput(
        "water_depths",
        "Depths to groundwater",
        "A raster of the water table's depth below the ground in metres, in place of one depth.",
        advanced=True,
    ),
    NumberInput(
        "soil_depth",
        "Depth of soil",
        "The ground's top material lies this thick on bedrock, everywhere. Covers, landslides and "
        "layer tops stay as they are given.",
        unit="m",
        minimum=0,
        maximum=5000,
    ),
    RasterInput(
        "soil_depths",
        "Depths of soil",
        "A raster of the depth to bedrock in metres, in place of one depth. Where it has no value, "
        "the soil goes on down.",
        advanced=True,
    ),
    TextInput(
        "bedrock",
        "Bedrock material",
        "What lies under the depth of soil. By default it is rigid.",
        advanced=True,
    ),
    TableInput(
        "layers",
        "Layers by thickness",
        "A table of material and thickness (m), from the ground down. These layers lie everywhere, "
        "on the ground's top material. The depth of soil includes them.",
        advanced=True,
    ),
    RasterListInput(
        "strata",
        "Layer tops",
        "Rasters of the elevation of each layer's top, each named after its material, in any "
        "order.",
        advanced=True,
    ),
    RasterListInput(
        "properties",
        "Rasters of properties",
        "Rasters that replace a property of the ground's top material, cell by cell. Each is named "
        "after its column: cohesion, friction, unit_weight, unit_weight_sat or ru.",
        advanced=True,
    ),
    RasterInput(
        "slip_surface",
        "Slip surface",
        "A raster of the slip surface's elevation within the landslides. It overrides their depth.",
        advanced=True,
    ),
    LayerInput(
        "loads",
        "Loads",
        "Polygons with a pressure (kPa) on the ground. Partial factors leave those whose field "
        "permanent is yes as they are.",
        advanced=True,
    ),
    TextInput(
        "material",
        "Default material",
        "The material wherever no other input gives one. By default, the first row of the "
        "materials.",
        advanced=True,
    ),
    NumberInput(
        "kh",
        "Seismic coefficient",
        "The horizontal pseudo-static coefficient. Seismic results are given beside the static "
        "ones.",
        minimum=0,
        maximum=1,
        advanced=True,
    ),
    NumberInput(
        "intensity",
        "Seismic intensity",
        "MSK-64 intensity, in place of the coefficient: 7, 8 and 9 give 0.025, 0.05 and 0.1, and "
        "lower ones none. Above 9, give the coefficient itself.",
        minimum=1,
        maximum=9,
        whole=True,
        advanced=True,
    ),
    *BOREHOLE_INPUTS,
    *SUPPORT_INPUTS,
    *ROCK_INPUTS,
    GEOLOGY_FIELD,
    FieldInput(
        "landslide_field",
        "Material field of the landslides",
        "The field that names each landslide's material, if it is not called material.",
        layer="landslides",
        advanced=True,
    ),
    DEPTH_FIELD,
    Z_UNIT,
    CRS,
)
EARTHQUAKE = ("kh", "intensity")
GROUNDWATER = ("water_depth", "water_table", "water_depths")
# They act only on a sliding mass.
ON_A_MASS = ("loads", "supports", "tension_crack", "crack_water", "slide_width")


def site_of(run: Run) -> Site:
    site = with_properties(read_site(run.geo, run.values, run), run["properties"] or (), run)
    site = with_layers(site, run["layers"], run)
    run.sites.append(
        _with_bedrock(run, with_boreholes(run, with_supports(run, with_rock(run, site))))
    )
    return run.sites[-1]


def given_inputs(run: Run, names: Sequence[str]) -> list[str]:
    """Those of these site inputs that the user has set."""
    defaults = {parameter.name: parameter.default for parameter in SITE_INPUTS}
    return [name for name in names if run.values.get(name) not in (None, defaults[name], [], ())]


def warn_of_unused(run: Run, *names: str) -> None:
    """For the site inputs that a tool accepts, so that one site serves all, but has no use for."""
    if given := given_inputs(run, names):
        run.warn(
            "These inputs are not used in this calculation: {names}.", names=input_names(given)
        )


def warn_of_straightened(run: Run, site: Site) -> None:
    """For tools with formulas that take one cohesion and one friction angle."""
    if modelled := [material.name for material in site.materials.all if material.models]:
        run.warn(
            "This tool has formulas that take only a cohesion and a friction angle. They use a "
            "straight envelope on the safe side, with no gain from depth or suction, for: {names}.",
            names=", ".join(modelled),
        )


def _with_bedrock(run: Run, site: Site) -> Site:
    depth, raster, name = run["soil_depth"], run["soil_depths"], run["bedrock"]
    if depth is None and raster is None:
        if name is not None:
            raise InputError("bedrock needs soil_depth or soil_depths: the depth at which it lies.")
        return site
    if name is None:
        run.assume("Under the soil the bedrock is taken as rigid: no slide passes through it.")
    bedrock = None if name is None else site.materials.index(name, "bedrock")
    if bedrock == site.material and not site.geology:
        raise InputError(
            "bedrock is {material}, which is also the soil above it. Name the soil with material, "
            "or put it in the first row of the materials.",
            material=site.materials.all[site.material].name,
        )
    if raster is not None:
        depth = read_depths(raster, site.terrain, site.frame, "strata", run)
    return on_bedrock(site, depth, bedrock)


def terrain_of(run: Run) -> RasterSurface:
    """For tools that take only `TERRAIN_INPUTS`."""
    return open_dem(run.geo, run["dem"], run["crs"], run["z_unit"], run)
