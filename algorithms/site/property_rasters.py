"""Properties of the ground's top material that vary from cell to cell.

A section or a map holds a variant of the material for each set of values that it meets.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geodata.log import Log
from ..geodata.raster_sample import Sample
from ..geodata.services import RasterSource
from ..geodata.surface import RasterSurface, lattice_on
from ..stability.material import VARIANT_MARK, Material
from ..tables.fields import Field, fit
from .columns import GroundColumns
from .level_rasters import open_on, without_fills
from .model import Site
from .properties.material_fields import MATERIAL_FIELDS
from .stretch import Stretch

# The way in which each is rounded so as not to flatter the ground, and the value below which its
# steps stop shrinking. Weight both drives and holds.
_ROUNDING: dict[str, tuple[Callable[[Array], Array], float]] = {
    "unit_weight": (np.round, 1.0),
    "unit_weight_sat": (np.round, 1.0),
    "cohesion": (np.floor, 0.5),
    "friction": (np.floor, 1.0),
    "ru": (np.ceil, 0.5),
}
# A raster of no more values than this is one of zones, and is never rounded.
_FEW_VALUES = 32
_MOST_VARIANTS = 1000
_STEPS = (0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2)
# Friction that is nowhere above this is in radians, and cohesion that is usually above that, in Pa.
_RADIANS, _PASCALS = 1.75, 999.0


@dataclass(frozen=True, eq=False)
class PropertyRaster:
    field: Field
    surface: RasterSurface
    # Values are rounded to steps of this share of themselves; 0 leaves them as they are.
    step: float = 0.0

    def at(self, x: Array, y: Array) -> Array:
        values = self.surface.cell_values(x, y)
        low, high = self.field.minimum or 0.0, self.field.maximum or math.inf
        if len(wrong := values[(values < low) | (values > high)]):
            raise InputError(
                "{name} holds a {field} of {value}; expected {low:g} to {high:g}. Declare it as "
                "nodata, or put the unit after the raster's name, as in cohesion_Pa.",
                name=self.surface.source.name,
                field=self.field.name,
                value=self.field.quantity.show(wrong[0]),
                low=low,
                high=high,
            )
        if self.step:
            rounded, least = _ROUNDING[self.field.name]
            rung = math.log1p(self.step)
            values = least * np.expm1(rounded(np.log1p(values / least) / rung) * rung)
        return values.clip(low, high).round(3)


@dataclass(frozen=True, eq=False)
class VariedGround:
    rasters: tuple[PropertyRaster, ...]
    # The lowest value of each that was found, but the highest ru, by the property's name.
    worst: Mapping[str, float]

    def applied(self, site: Site, stretch: Stretch) -> Stretch:
        section = stretch.section
        x, y = stretch.trace.points((section.x[1:] + section.x[:-1]) / 2)
        materials, fills = self._varied(site, x, y, section.materials, section.fills)
        used, fills = np.unique(fills, return_inverse=True)
        materials = tuple(materials[index] for index in used)
        section = replace(section, materials=materials, fills=fills.reshape(section.fills.shape))
        wet = {"assumed_dry"} if any(material.ru for material in materials) else set()
        return replace(stretch, section=section, flags=stretch.flags - wet)

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns:
        layers = columns.layers
        materials, fills = self._varied(site, columns.x, columns.y, columns.materials, layers.fills)
        return replace(columns, layers=replace(layers, fills=fills), materials=materials)

    def _varied(
        self, site: Site, x: Array, y: Array, materials: tuple[Material, ...], fills: Array
    ) -> tuple[tuple[Material, ...], Array]:
        """The materials with the variants after them, and (layers, points) indices into those."""
        names = [material.name for material in materials]
        places = [names.index(m.name) if m.name in names else -1 for m in site.materials.all]
        top = np.array(places)[site.bedrock(x, y)]
        # No property is negative.
        values = np.nan_to_num([raster.at(x, y) for raster in self.rasters], nan=-1.0)
        changed = (fills == top) & (values >= 0).any(axis=0)
        points = changed.any(axis=0)
        if not points.any():
            return materials, fills
        kinds, kind = _distinct(np.vstack([top, values])[:, points])
        variant = np.zeros(len(x), np.intp)
        variant[points] = len(materials) + kind
        fields = [raster.field.name for raster in self.rasters]
        variants = (
            _variant(materials[int(index)], {f: v for f, v in zip(fields, row) if v >= 0})
            for index, *row in kinds.T.tolist()
        )
        return (*materials, *variants), np.where(changed, variant, fills)


def materials_met(site: Site) -> tuple[Material, ...]:
    """The rows of the table, and the weakest that rasters of properties make of each."""
    rows = site.materials.all
    varied = varied_ground(site)
    return rows if varied is None else (*rows, *(_variant(row, varied.worst) for row in rows))


def varied_ground(site: Site) -> VariedGround | None:
    return next((overlay for overlay in site.overlays if isinstance(overlay, VariedGround)), None)


def with_properties(site: Site, sources: Sequence[RasterSource], log: Log) -> Site:
    if not sources:
        return site
    rasters: dict[str, PropertyRaster] = {}
    for source in sources:
        raster = _opened(source, site, log)
        if (other := rasters.setdefault(raster.field.name, raster)) is not raster:
            raise InputError(
                "Give {first} or {second}, not both.",
                first=other.surface.source.name,
                second=source.name,
            )
    x, y, _ = lattice_on(site.terrain)
    worst = {}
    for name, raster in rasters.items():
        values = raster.at(x, y)
        _warn_of_doubts(raster, values, log)
        if not np.isnan(values).all():
            worst[name] = float(np.nanmax(values) if name == "ru" else np.nanmin(values))
    log.assume(
        "Rasters give the {names} of the ground's top material in sections and maps. Covers, "
        "layers beneath, creep speeds and rules of thumb keep the values of the table.",
        names=", ".join(rasters),
    )
    for material in site.materials.all:
        if unused := [n for n in ("cohesion", "friction") if n in rasters and not material.uses(n)]:
            log.warn(
                "{material} keeps its strength model, and does not take {names} from a raster.",
                material=material.name,
                names=", ".join(unused),
            )
    varied = VariedGround(_stepped(list(rasters.values()), x, y, log), worst)
    return replace(site, overlays=(varied, *site.overlays))


def _opened(source: RasterSource, site: Site, log: Log) -> PropertyRaster:
    fits = [(found, f) for f in MATERIAL_FIELDS if (found := fit(source.name, f))]
    found, field = min(fits, key=lambda pair: pair[0].rank, default=(None, None))
    if found is None or field is None or found.unknown_unit or field.name not in _ROUNDING:
        raise InputError(
            "properties: the raster '{name}' is not named after a property. Name it one of: "
            "{names}. A unit may follow, as in cohesion_Pa.",
            name=source.name,
            names=", ".join(_ROUNDING),
        )
    unit = field.quantity.factor(found.unit) or field.quantity.factor(source.unit) or 1.0
    if unit != 1:
        log.note("{name} is multiplied by {unit:g}, for its unit.", name=source.name, unit=unit)
    surface = open_on(source, site.terrain, site.frame, log).changed(unit=unit)
    if surface.grid.cell < site.terrain.grid.cell / 1.5:
        log.assume(
            "{name} has smaller cells than the DEM, so a weak strip narrower than the DEM's cells "
            "may be missed. Give such a strip as a polygon of geology.",
            name=source.name,
        )
    fills = Sample.of(source).sheer_fills(0.0)
    # Ground may well have no cohesion, or no water in it.
    voids = tuple(fill for fill in fills if fill or field.name not in ("cohesion", "ru"))
    return PropertyRaster(field, without_fills(surface, voids, log))


def _warn_of_doubts(raster: PropertyRaster, values: Array, log: Log) -> None:
    name, field, missing = raster.surface.source.name, raster.field.name, np.isnan(values)
    if missing.any():
        log.assume(
            "{name} has no value on {share:.1%} of the DEM, where the table's {field} holds.",
            name=name,
            share=missing.mean(),
            field=field,
        )
    if missing.all() or raster.surface.unit != 1:
        return
    radians = field == "friction" and 0 < np.nanmax(values) < _RADIANS
    if radians or (field == "cohesion" and np.nanmedian(values) > _PASCALS):
        log.assume(
            "{name} is read as about {value}, but looks to be in another unit. If it is, name "
            "the raster {example}.",
            name=name,
            value=raster.field.quantity.show(np.nanmedian(values)),
            example="friction_rad" if radians else "cohesion_Pa",
        )


def _stepped(
    rasters: Sequence[PropertyRaster], x: Array, y: Array, log: Log
) -> tuple[PropertyRaster, ...]:
    """With the finest steps that leave few enough variants."""
    zoned = [len(np.unique(np.nan_to_num(r.at(x, y)))) <= _FEW_VALUES for r in rasters]
    if all(zoned):
        return tuple(rasters)
    for step in _STEPS:
        stepped = [r if exact else replace(r, step=step) for r, exact in zip(rasters, zoned)]
        kinds, _ = _distinct(np.nan_to_num([raster.at(x, y) for raster in stepped]))
        if kinds.shape[1] <= _MOST_VARIANTS:
            break
    log.note("Properties are rounded in steps of about {step:.1%}, strengths downward.", step=step)
    return tuple(stepped)


def _distinct(values: Array) -> tuple[Array, Array]:
    """The distinct columns, and which of them each column is. `np.unique` is slow along an axis."""
    kind = np.zeros(values.shape[1], np.intp)
    for row in values:
        levels, level = np.unique(row, return_inverse=True)
        _, first, kind = np.unique(kind * len(levels) + level, True, True)
    return values[:, first], kind


def _variant(material: Material, values: Mapping[str, float]) -> Material:
    """Its gain in weight when saturated, and the brittle share of its cohesion, stay the same."""
    if "cohesion" in values:
        material = replace(material.with_cohesion(values["cohesion"]), cohesion_specimen=None)
    weight = values.get("unit_weight", material.unit_weight)
    gain = material.saturated_weight - material.unit_weight
    return replace(
        material,
        name=material.name + VARIANT_MARK + ", ".join(f"{n} {v:.8g}" for n, v in values.items()),
        unit_weight=weight,
        unit_weight_sat=max(values.get("unit_weight_sat", weight + gain), weight),
        friction=values.get("friction", material.friction),
        ru=values.get("ru", material.ru),
    )
