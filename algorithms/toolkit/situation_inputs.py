"""The inputs of a design check: reinforcement, aquifers, drawdown, seepage and partial factors."""

from __future__ import annotations

import math
import re
from dataclasses import astuple, fields, replace

import numpy as np
import shapely

from ..errors import InputError
from ..geodata.shapes import lines_of
from ..geodata.surface import Surface, lattice_on
from ..language import input_name
from ..site.level_rasters import read_level, require_overlap
from ..site.model import Site
from ..site.patches import Patches
from ..site.reinforcement import ReinforcementRow
from ..site.situation import LoweredPool, Situation
from ..stability.material import RIGID_BEDROCK
from ..stability.section import PartialFactors, Reinforcement
from ..tables.fields import Field, listed
from ..tables.quantities import ANGLE, FORCE, LENGTH, TEXT
from ..tables.reading import Record, read_table
from .declaration import (
    ChoiceInput,
    LayerInput,
    NumberInput,
    NumberOrRasterInput,
    RasterListInput,
    SwitchInput,
)
from .run import Run
from .site_supports import FORCE_PER_LENGTH

# EN 1997-1, sets M2 and A2. On a slope, approach 3 treats loads as approach 1, combination 2 does.
_EUROCODE = PartialFactors(cohesion=1.25, friction=1.25, undrained=1.4, variable_load=1.3)
_FACTOR_LABELS = {
    "cohesion": "Partial factor on cohesion",
    "friction": "Partial factor on tan φ",
    "undrained": "Partial factor on undrained strength",
    "variable_load": "Partial factor on variable loads",
}
SITUATION_INPUTS = (
    LayerInput(
        "reinforcement",
        "Nails, anchors and sheets",
        "A line along the heads of each row, with the length (m) and the capacity (kN; of a sheet, "
        "kN/m) of one element. Optional: spacing (m), dip (°), level, bond (kN/m), bond_length "
        "(m), interface_friction (°), plate (kN), mode (passive or active) and direction (axial "
        "or tangent).",
        shapes=("line",),
        advanced=True,
    ),
    RasterListInput(
        "aquifers",
        "Heads of confined aquifers",
        "Rasters of piezometric level, each named after the material in which it holds, such as "
        "sand.tif or sand_head.tif.",
        advanced=True,
    ),
    NumberOrRasterInput(
        "drawdown",
        "Water level after rapid drawdown",
        "The level to which the free water of the water table falls, while the banks stay full. "
        "Or a raster of the whole water table afterwards. The factors are those after it.",
        advanced=True,
    ),
    SwitchInput(
        "phreatic",
        "Phreatic correction",
        "Groundwater flows parallel to its table, so pore pressure is less by cos² of that slope.",
        advanced=True,
    ),
    SwitchInput(
        "seepage",
        "Steady seepage in sections",
        "Each section finds its pore pressures from the permeabilities, its ponds, and the water "
        "table at its two ends. The map takes the water table as it is given.",
        advanced=True,
    ),
    ChoiceInput(
        "partial_factors",
        "Partial factors",
        "Eurocode 7's approach 1, combination 2, its approach 3, or your own. Every factor of "
        "safety is then an overdesign factor, which must reach 1.",
        default="none",
        choices=("none", "eurocode_7_da1_2", "eurocode_7_da3", "own"),
        advanced=True,
    ),
    *(
        NumberInput(
            f"factor_{name}",
            label,
            "With your own partial factors. By default 1.",
            minimum=1,
            maximum=3,
            advanced=True,
        )
        for name, label in _FACTOR_LABELS.items()
    ),
)
_FIELDS = (
    Field("length", LENGTH, ("длина",), required=True, minimum=0.1, maximum=300),
    Field(
        "capacity",
        # That of a sheet is per metre.
        replace(FORCE, factors={**FORCE_PER_LENGTH.factors, **FORCE.factors}),
        listed("tensile, tensile strength, tensile capacity, прочность, несущая способность"),
        required=True,
        minimum=0,
        maximum=1e5,
    ),
    Field("spacing", LENGTH, ("шаг", "horizontal spacing"), minimum=0.1, maximum=50),
    Field("dip", ANGLE, listed("inclination, наклон, угол наклона"), minimum=-30, maximum=85),
    Field("level", LENGTH, listed("elevation, отметка")),
    Field("bond", FORCE_PER_LENGTH, listed("pull-out, pull-out resistance, сцепление"), minimum=0),
    Field("bond_length", LENGTH, ("заделка", "embedment"), minimum=0.1, maximum=300),
    Field("interface_friction", ANGLE, ("трение по контакту",), minimum=0, maximum=60),
    Field("plate", FORCE, ("plate capacity", "плита"), minimum=0),
    Field("mode", TEXT, ("режим",)),
    Field("direction", TEXT, ("направление",)),
)
_CHOICES = {"mode": ("passive", "active"), "direction": ("axial", "tangent")}
_HEAD_WORD = re.compile(r"[\s_-]+(head|aquifer|напор)$", re.IGNORECASE)


def with_situation(run: Run, site: Site) -> Site:
    """From `SITUATION_INPUTS`. Without any of them the site has no `situation`."""
    for name in ("phreatic", "seepage"):
        if run[name] and not site.has_water:
            raise InputError(
                "{name} needs groundwater: give water_table or water_depth.", name=input_name(name)
            )
    if run["phreatic"] and run["seepage"]:
        raise InputError("Seepage gives the pore pressures itself, so leave phreatic off.")
    parts = (
        _reinforcement(run, site),
        _aquifers(run, site),
        _drawdown(run, site),
        _partial_factors(run),
        run["phreatic"],
        run["seepage"] and _may_seep(run, site),
    )
    return replace(site, situation=Situation(*parts)) if any(parts) else site


def _partial_factors(run: Run) -> PartialFactors | None:
    choice, names = run["partial_factors"], [field.name for field in fields(PartialFactors)]
    own = {name: run[f"factor_{name}"] for name in names if run[f"factor_{name}"] is not None}
    if own and choice != "own":
        raise InputError(
            "{name} is given, so set partial_factors to own.", name=f"factor_{min(own)}"
        )
    if choice == "none":
        return None
    if choice == "own" and not own:
        raise InputError("partial_factors is own, so give factor_cohesion or another of them.")
    factors = PartialFactors(**own) if own else _EUROCODE
    run.alert(
        "Every factor here is an overdesign factor, which must reach 1. Cohesion is divided by "
        "{cohesion:g}, tan φ by {friction:g} and undrained strength by {undrained:g}. Loads not "
        "marked permanent are multiplied by {variable_load:g}, and count only where they drive.",
        **dict(zip(names, astuple(factors))),
    )
    if run["required_fos"] != 1:
        run.warn(
            "required_fos is {fos:g} on top of the partial factors. Set it to 1 to check by them "
            "alone.",
            fos=run["required_fos"],
        )
    return factors


def _aquifers(run: Run, site: Site) -> dict[str, Surface]:
    heads: dict[str, Surface] = {}
    for source in run["aquifers"] or ():
        index = site.materials.index(_HEAD_WORD.sub("", source.name), f"aquifers, {source.name}")
        name = site.materials.all[index].row_name
        if name in heads:
            raise InputError("aquifers has two rasters for {material}. Give one.", material=name)
        if (head := read_level(source, site.terrain, site.frame, run, buried=True)) is not None:
            heads[name] = head
    return heads


def _drawdown(run: Run, site: Site) -> Surface | None:
    given, materials = run["drawdown"], site.materials.all
    undrained = [m.name for m in materials if m.b_bar is not None or m.has_cu_envelope]
    if given is None:
        if undrained:
            run.warn(
                "b_bar, cohesion_cu and friction_cu are not used without drawdown: {names}.",
                names=", ".join(undrained),
            )
        return None
    if site.water_table is None:
        raise InputError("drawdown needs water_table: the level of the water before it.")
    after = (
        LoweredPool(site.water_table, site.terrain, given * site.frame.z_scale)
        if isinstance(given, float)
        else read_level(given, site.terrain, site.frame, run)
    )
    x, y, _ = lattice_on(site.terrain, site.water_table.grid.bounds())
    if after is None or not (after.sample(x, y) < site.water_table.sample(x, y) - 0.01).any():
        raise InputError(
            "drawdown lowers no water. Give the elevation of the water afterwards, not how far it "
            "falls, and a water_table that holds the lake or river before."
        )
    if not undrained and not isinstance(given, float):
        run.assume(
            "No material has b_bar or cohesion_cu, so all of them drain as fast as the water falls."
        )
    run.note("The factors are those just after the drawdown.")
    return after


def _may_seep(run: Run, site: Site) -> bool:
    soils = [material for material in site.materials.all if material != RIGID_BEDROCK]
    unknown = [material.name for material in soils if material.permeability is None]
    if unknown and len({material.row_name for material in soils}) > 1:
        raise InputError(
            "Seepage needs the permeability of every material, and {material} has none.",
            material=unknown[0],
        )
    run.assume(
        "Seepage runs on the sections alone, fed by their ponds and ends but by no rain. The map "
        "leaves it out: it takes the water table as given, and a section only where that is worse."
    )
    return True


def _reinforcement(run: Run, site: Site) -> Patches[ReinforcementRow]:
    layer = run["reinforcement"]
    if layer is None:
        return Patches()
    lines, table = lines_of(layer, site.frame, run), read_table(layer, _FIELDS, run)
    unit = 1.0 if "level" in table.units else site.frame.z_scale
    rows = [
        ReinforcementRow(shapely.force_2d(line), _element(record), _level(site, record, line, unit))
        for line, record in zip(lines, table.rows)
        if line is not None
    ]
    if not rows:
        raise InputError("{name} has no lines. Draw one along each row.", name=layer.name)
    shapes = [row.line for row in rows]
    require_overlap(layer.name, shapely.GeometryCollection(shapes), site.terrain)
    run.assume(
        "{name}: the slope is shown as if these rows were built and carried their force: {count}.",
        name=layer.name,
        count=len(rows),
    )
    elements = [row.element for row in rows]
    if count := sum(e.bond is None and e.interface_friction is None for e in elements):
        run.assume(
            "{name}: rows with no bond or interface_friction, which never pull out: {count}.",
            name=layer.name,
            count=count,
        )
    return Patches(shapes, rows)


def _element(record: Record) -> Reinforcement:
    length, dip, sheet = (
        record["length"],
        math.radians(record["dip"] or 0),
        record["interface_friction"],
    )
    if record["bond"] is not None and sheet is not None:
        raise InputError(
            "{place} has both bond and interface_friction. Give the first for a nail or an anchor, "
            "and the second for a sheet.",
            place=record.place,
        )
    if record["spacing"] is None and sheet is None:
        raise InputError(
            "{place} has no spacing. Give the distance between its elements, or 1 for a sheet.",
            place=record.place,
        )
    if (record["bond_length"] or 0) > length:
        raise InputError("{place}: bond_length is more than the length.", place=record.place)
    return Reinforcement(
        head=(0.0, 0.0),
        tip=(length * math.cos(dip), -length * math.sin(dip)),
        tensile=record["capacity"],
        spacing=record["spacing"] or 1.0,
        bond=record["bond"],
        bond_length=record["bond_length"],
        interface_friction=sheet,
        plate=record["plate"],
        mode=_chosen(record, "mode"),
        direction=_chosen(record, "direction"),
    )


def _chosen(record: Record, name: str) -> str:
    choices = _CHOICES[name]
    value = (record[name] or choices[0]).casefold()
    if value not in choices:
        raise InputError(
            "{place}: {name} is '{value}'; expected {first} or {second}.",
            place=record.place,
            name=name,
            value=record[name],
            first=choices[0],
            second=choices[1],
        )
    return value


def _level(site: Site, record: Record, line: shapely.Geometry, unit: float) -> float | None:
    if record["level"] is None:
        return None
    level = record["level"] * unit
    near = shapely.get_coordinates([line, line.buffer(record["length"], quad_segs=2)])
    ground = site.terrain.sample(*near.T)
    # A road's cut or fill may take the face some way from the natural ground.
    if np.fmin.reduce(np.abs(ground - level)) > max(3 * record["length"], 30):
        raise InputError(
            "{place}: level is {level:g}, far from the ground there. Give the elevation of the "
            "heads, in the DEM's unit.",
            place=record.place,
            level=record["level"],
        )
    return level
