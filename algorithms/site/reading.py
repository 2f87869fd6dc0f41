"""From the site inputs, as a host hands them over, to a checked ground model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..geodata.layer import Layer
from ..geodata.log import Log
from ..geodata.opening import open_dem
from ..geodata.services import Geo, RasterSource
from ..geodata.shapes import polygons_of
from ..geodata.surface import RasterSurface
from ..tables.fields import Field
from ..tables.quantities import DEPTH, LENGTH, STRESS, TEXT
from ..tables.reading import Record, read_table
from ..tables.spelling import ANSWERS
from .geology_raster import code_column, raster_geology
from .intensity import SEISMIC_COEFFICIENTS
from .landslide import Landslide
from .layer_order import from_the_top_down
from .level_rasters import open_on, read_depths, read_level, require_overlap
from .model import Cover, Site, Stratum
from .patches import Patches
from .properties.materials import Materials, read_materials

# Inputs that say the same thing in different ways.
ALTERNATIVES = (
    ("water_table", "water_depth", "water_depths"),
    ("soil_depth", "soil_depths"),
    ("kh", "intensity"),
)
_UNKNOWN_CODES = (-1, -99, -999)
_MATERIAL_NAMES = ("материал", "soil", "грунт")
_GEOLOGY_FIELDS = (
    Field("material", TEXT, _MATERIAL_NAMES, required=True, blank=True),
    Field("thickness", LENGTH, ("мощность", "толщина"), minimum=0, maximum=5000),
)
_DEPTH = Field("depth", DEPTH, ("глубина", "max depth"), minimum=-2000, maximum=2000)
_LANDSLIDE_FIELDS = (
    Field("material", TEXT, _MATERIAL_NAMES),
    Field("slip_material", TEXT, ("материал зоны скольжения",)),
    # As the tool slip_surface writes it.
    Field("fitted_to", TEXT),
)
_LOAD_FIELDS = (
    Field("pressure", STRESS, ("давление", "нагрузка", "surcharge"), required=True, minimum=0),
    Field("permanent", TEXT, ("постоянная",)),
)


def read_site(geo: Geo, inputs: Mapping[str, Any], log: Log) -> Site:
    terrain = open_dem(geo, inputs["dem"], inputs["crs"], inputs["z_unit"], log)
    materials = _materials(inputs, log)
    for first, second in (pair for group in ALTERNATIVES for pair in combinations(group, 2)):
        if inputs[first] is not None and inputs[second] is not None:
            raise InputError("Give {first} or {second}, not both.", first=first, second=second)
    if inputs["slip_surface"] is not None and inputs["landslides"] is None:
        raise InputError("slip_surface needs landslides: the outlines within which it holds.")

    default = 0 if inputs["material"] is None else materials.index(inputs["material"], "material")
    log.note(
        "The default material is {material}.",
        material=materials.all[default].name,
    )
    geology, covers = _geology(inputs, terrain, materials, log)
    water_depth = inputs["water_depth"]
    if inputs["water_depths"] is not None:
        water_depth = read_depths(
            inputs["water_depths"], terrain, terrain.frame, "water_table", log
        )
    loads = _features(inputs["loads"], _LOAD_FIELDS, {}, terrain, log)
    return Site(
        frame=terrain.frame,
        terrain=terrain,
        materials=materials,
        material=default,
        geology=geology,
        covers=covers,
        strata=_strata(inputs["strata"] or (), terrain, materials, log),
        landslides=_landslides(inputs, terrain, materials, log),
        slip_surface=read_level(inputs["slip_surface"], terrain, terrain.frame, log),
        water_table=read_level(inputs["water_table"], terrain, terrain.frame, log),
        water_depth=water_depth,
        loads=_loads(loads),
        permanent_loads=_loads([load for load in loads if _is_permanent(load[1])]),
        kh=_seismic_coefficient(inputs["kh"], inputs["intensity"], log),
    )


def read_landslides(
    layer: Layer | None,
    fields: Sequence[Field],
    chosen: Mapping[str, str | None],
    terrain: RasterSurface,
    log: Log,
) -> list[tuple[Landslide, Record]]:
    """Each outline with its depth but no materials, and its values of `fields`."""
    features = _features(layer, (*fields, _DEPTH), chosen, terrain, log)
    depths = downward([row for _, row in features], "depth", layer.name if layer else "", log)
    return [
        (Landslide(row.index, shape, depth=depth), row)
        for (shape, row), depth in zip(features, depths)
    ]


def downward(rows: Sequence[Record], field: str, name: str, log: Log) -> list[float | None]:
    """Each row's depth, whichever sign the table gives its depths. Zero is not known."""
    negative = [row for row in rows if (row[field] or 0) < 0]
    if coded := [row for row in negative if row[field] in _UNKNOWN_CODES]:
        raise InputError(
            "{place}: depth is {depth:g}, which looks like a code for no data. Leave it empty.",
            place=coded[0].place,
            depth=coded[0][field],
        )
    if negative and any((row[field] or 0) > 0 for row in rows):
        raise InputError(
            "{place}: depth is {depth:g} m, but other rows have positive depths. Give them all one "
            "sign, and leave the unknown ones empty.",
            place=negative[0].place,
            depth=negative[0][field],
        )
    if negative:
        log.warn("{name}: depths are negative, and are read as metres below the ground.", name=name)
    return [abs(row[field] or 0) or None for row in rows]


def _features(
    layer: Layer | None,
    fields: Sequence[Field],
    chosen: Mapping[str, str | None],
    terrain: RasterSurface,
    log: Log,
) -> list[tuple[BaseGeometry, Record]]:
    if layer is None:
        return []
    if not layer.rows:
        log.warn("{name} has no features.", name=layer.name)
        return []
    shapes = polygons_of(layer, terrain.frame, log)
    require_overlap(layer.name, shapely.box(*shapely.total_bounds(shapes)), terrain)
    rows = read_table(layer, fields, log, chosen).rows
    return [(shape, row) for shape, row in zip(shapes, rows) if shape is not None]


def _materials(inputs: Mapping[str, Any], log: Log) -> Materials:
    others, column = map(inputs.get, ("swelling", "stiffness")), inputs["geology_field"]
    if inputs["geology"] is None or isinstance(inputs["geology"], Layer):
        return read_materials(inputs["materials"], log, others)
    materials = read_materials(inputs["materials"], log, others, code_column(column))
    if column and not materials.codes:
        log.warn(
            "geology_field is not used: {table} has no further column '{column}' to hold the "
            "raster's codes.",
            table=materials.name,
            column=column,
        )
    return materials


def _geology(
    inputs: Mapping[str, Any], terrain: RasterSurface, materials: Materials, log: Log
) -> tuple[Patches[int], Patches[Cover]]:
    if not isinstance(given := inputs["geology"], (Layer, type(None))):
        raster = open_on(given, terrain, terrain.frame, log)
        return raster_geology(raster, terrain, materials, log), Patches()
    chosen = {"material": inputs["geology_field"]}
    units, covers, unnamed = [], [], 0
    for shape, row in _features(given, _GEOLOGY_FIELDS, chosen, terrain, log):
        if row["material"] is None:
            unnamed += 1
        elif row["thickness"]:
            material = materials.index(row["material"], row.place)
            covers.append((shape, Cover(material, row["thickness"])))
        else:
            units.append((shape, materials.index(row["material"], row.place)))
    if unnamed:
        log.assume(
            "{name}: polygons that name no material, and take the default one: {count}.",
            name=inputs["geology"].name,
            count=unnamed,
        )
    return Patches(*zip(*units)), Patches(*zip(*covers))


def _landslides(
    inputs: Mapping[str, Any], terrain: RasterSurface, materials: Materials, log: Log
) -> Patches[Landslide]:
    def material(row: Record, field: str) -> int | None:
        return None if row[field] is None else materials.index(row[field], row.place)

    chosen = {"material": inputs["landslide_field"], "depth": inputs["depth_field"]}
    found = read_landslides(inputs["landslides"], _LANDSLIDE_FIELDS, chosen, terrain, log)
    slides = [
        replace(
            slide,
            material=material(row, "material"),
            slip_material=material(row, "slip_material"),
            estimated=row["fitted_to"] == "area",
        )
        for slide, row in found
    ]
    return Patches([slide.outline for slide in slides], slides)


def _loads(features: Sequence[tuple[BaseGeometry, Record]]) -> Patches[float]:
    return Patches([shape for shape, _ in features], [row["pressure"] for _, row in features])


def _is_permanent(load: Record) -> bool:
    answer = ANSWERS.get((load["permanent"] or "no").casefold())
    if answer is None:
        raise InputError(
            "{place}: {name} is '{value}'; expected {first} or {second}.",
            place=load.place,
            name="permanent",
            value=load["permanent"],
            first="yes",
            second="no",
        )
    return answer


def _strata(
    sources: Sequence[RasterSource], terrain: RasterSurface, materials: Materials, log: Log
) -> tuple[Stratum, ...]:
    """In the order in which they lie, whatever the order in which they were given."""
    strata = []
    for source in sources:
        top = read_level(source, terrain, terrain.frame, log, buried=True)
        if top is not None:
            strata.append(Stratum(materials.index(source.name, f"strata, {source.name}"), top))

    order, alike = from_the_top_down([stratum.top for stratum in strata])
    for pair in alike:
        upper, lower = (sources[i].name for i in sorted(pair, key=order.index))
        log.warn(
            "The layer tops {upper} and {lower} are the same everywhere, so {upper} has no "
            "thickness. Give each layer a top of its own.",
            upper=upper,
            lower=lower,
        )
    strata = [strata[i] for i in order]
    if len(strata) > 1:
        names = ", ".join(materials.all[stratum.material].name for stratum in strata)
        log.note("Strata from the top down: {names}.", names=names)
    return tuple(strata)


def _seismic_coefficient(kh: float | None, intensity: int | None, log: Log) -> float:
    if intensity is None:
        return kh or 0.0
    kh = SEISMIC_COEFFICIENTS.get(intensity, 0.0)
    log.assume(
        "Intensity {intensity} gives kh = {kh:g} by VSN 193-81, which is low against present "
        "codes. Give kh itself if your code asks for more.",
        intensity=intensity,
        kh=kh,
    )
    return kh
