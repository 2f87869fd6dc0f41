"""What a result rests on, in words for a reader who has not seen the tool's inputs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..language import names_an_input, tr
from ..report.numbers import MISSING, number_text
from ..site.model import Site
from ..site.property_rasters import varied_ground
from ..stability.material import RIGID_BEDROCK, Material
from .run import Run

# The parameters that name a row of the materials which the ground itself may not hold.
_PLACED = ("fill_material", "spoil", "filler")
_FIELD_IN_BRACKETS = re.compile(r" \([a-z]+(?:_[a-z]+)+\)")
_SENTENCE_END = re.compile(r"(?<=\w\.) (?=[^\da-zа-яё])")


@dataclass(frozen=True)
class Basis:
    """All of it is translated."""

    # The name, unit weight, cohesion and friction angle of each material that the site holds.
    soils: tuple[tuple[str, str, str, str], ...] = ()
    # The water, the depth of soil, the shaking and the required factor, a sentence each.
    conditions: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()


def basis_of(run: Run) -> Basis:
    remarks = (*run.alerts, *run.assumptions, *run.warnings)
    assumptions = tuple(
        dict.fromkeys(_plain(run.without_asides.get(text, text)) for text in remarks)
    )
    if not run.sites:
        return Basis(assumptions=assumptions)
    site = run.sites[0]
    soils = _soils(run, site)
    conditions = (_water(run, site), *_ground(run, site, soils), *_design(run, site))
    return Basis(tuple(map(_soil_row, soils)), conditions, assumptions)


def _plain(remark: str) -> str:
    """Without the names of fields, or the advice on which input to change."""
    first, *rest = _SENTENCE_END.split(_FIELD_IN_BRACKETS.sub("", remark))
    return " ".join([first, *(sentence for sentence in rest if not names_an_input(sentence))])


def _soils(run: Run, site: Site) -> list[Material]:
    """In the order of their table."""
    slides = site.landslides.items
    used = {site.material, *site.geology.items}
    used |= {layer.material for layer in site.covers.items}
    used |= {layer.material for layer in site.strata}
    used |= {row for s in slides for row in (s.material, s.slip_material) if row is not None}
    placed = {str(run.values.get(name) or "").strip().casefold() for name in _PLACED}
    return [
        material
        for row, material in enumerate(site.materials.all)
        if (row in used or material.name.casefold() in placed) and material != RIGID_BEDROCK
    ]


def _soil_row(soil: Material) -> tuple[str, str, str, str]:
    weight = number_text(soil.unit_weight)
    if _is_nonlinear(soil):
        return soil.name, weight, MISSING, MISSING
    return soil.name, weight, number_text(soil.cohesion), number_text(soil.friction)


def _is_nonlinear(soil: Material) -> bool:
    return bool(soil.models or soil.envelope or soil.cohesion_specimen)


def _water(run: Run, site: Site) -> str:
    if isinstance(site.water_depth, (int, float)):
        if site.water_depth == 0:
            return tr("Groundwater is at the surface.")
        return tr("Groundwater is {depth:g} m below the surface.", depth=site.water_depth)
    if mapped := run.values.get("water_table") or run.values.get("water_depths"):
        return tr("Groundwater is as mapped in '{name}'.", name=mapped.name)
    if site.has_water:
        return tr("Groundwater is as found in the boreholes.")
    return tr("No water table is given.")


def _ground(run: Run, site: Site, soils: list[Material]) -> Iterator[str]:
    given = run.values
    if wet := [f"{soil.name} {soil.ru:g}" for soil in soils if soil.ru]:
        yield tr("Pore-pressure ratio: {ratios}.", ratios=", ".join(wet))
    if given.get("layers") is not None:
        covers = zip(site.covers.shapes, site.covers.items)
        west, south, east, north = site.terrain.grid.bounds()
        layers = [
            f"{site.materials.all[cover.material].name} {cover.thickness:g} {tr('m')}"
            for shape, cover in covers
            if shape.area > (east - west) * (north - south)
        ]
        yield tr("Layers from the ground down: {layers}.", layers=", ".join(layers))
    if given.get("soil_depth") is not None:
        yield tr("Bedrock is {depth:g} m below the surface.", depth=given["soil_depth"])
    elif given.get("soil_depths") is not None:
        yield tr("The depth to bedrock is as mapped in '{name}'.", name=given["soil_depths"].name)
    if nonlinear := [soil.name for soil in soils if _is_nonlinear(soil)]:
        yield tr(
            "Strength is not one cohesion and one friction angle in: {names}.",
            names=", ".join(nonlinear),
        )
    if varied_ground(site) is not None:
        yield tr("The top soil's properties vary from place to place, as mapped.")


def _design(run: Run, site: Site) -> Iterator[str]:
    given = run.values
    if given.get("rain") is not None:
        yield tr("The storm is that of '{name}'.", name=given["rain"].name)
    if given.get("recharge"):
        yield tr("Steady rain adds {rate:g} mm a day.", rate=given["recharge"])
    if given.get("drawdown") is not None:
        yield tr("Open water has been drawn down rapidly.")
    if site.kh:
        yield tr("Seismic results are for a coefficient of {kh:g}.", kh=site.kh)
    elif given.get("intensity"):
        yield tr("The seismic intensity is {intensity:g}.", intensity=given["intensity"])
    if given.get("magnitude") and given.get("pga") is not None:
        yield tr("Displacements are for an earthquake of magnitude {m:g}.", m=given["magnitude"])
    elif not (site.kh or given.get("intensity")):
        yield tr("No earthquake is allowed for.")
    if given.get("required_fos"):
        yield tr("The required factor of safety is {fos:g}.", fos=given["required_fos"])
