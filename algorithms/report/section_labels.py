"""What the parts of a section are called in drawings, exports and tables."""

from __future__ import annotations

from dataclasses import asdict

from ..language import tr
from ..stability.findings import Slip
from ..stability.material import Material
from ..stability.methods import METHODS
from ..stability.section import Bedding, LineLoad, Load, PartialFactors, Support
from .numbers import factor_text, number_text


def method_title(name: str) -> str:
    return tr(METHODS[name].title) if name in METHODS else name


def basis_title(basis: str) -> str:
    titles = {
        "searched": tr("searched"),
        "mapped": tr("mapped"),
        "estimated": tr("estimated"),
        "given": tr("given"),
    }
    return titles.get(basis, basis)


def slip_label(number: int, slip: Slip) -> str:
    """Two lines."""
    method = method_title(slip.method) + (f", kh {number_text(slip.kh)}" if slip.kh else "")
    return f"{number}: F = {factor_text(slip.fos)} ({basis_title(slip.basis)})\n{method}"


def strength_label(*variants: Material, separator: str = "\n") -> str:
    """Of one material, with ranges where its variants differ."""

    def shown(name: str) -> str:
        values = [getattr(variant, name) for variant in variants]
        return "–".join(dict.fromkeys(map(number_text, (min(values), max(values)))))

    weight = "/".join(dict.fromkeys(map(shown, ("unit_weight", "saturated_weight"))))
    label = tr("γ {weight} kN/m³", weight=weight)
    if variants[0].uses("cohesion"):
        label = tr(
            "γ {weight} kN/m³, c {cohesion} kPa, φ {friction}°",
            weight=weight,
            cohesion=shown("cohesion"),
            friction=shown("friction") if variants[0].uses("friction") else "0",
        )
    label = f"{label}, ru {shown('ru')}" if any(variant.ru for variant in variants) else label
    return separator.join([label, *(model.label() for model in variants[0].models)])


def support_label(support: Support) -> str:
    force = number_text(support.force, 3)
    if support.inclination > 0:
        return tr("Anchors, {force} kN/m", force=force)
    return tr("Piles, {force} kN/m", force=force)


def bedding_label(bedding: Bedding) -> str:
    """Two lines."""
    dip = tr("Bedding, apparent dip {dip}°", dip=f"{abs(bedding.dip):.0f}")
    strength = tr(
        "c {cohesion} kPa, φ {friction}°",
        cohesion=number_text(bedding.cohesion),
        friction=number_text(bedding.friction),
    )
    return f"{dip}\n{strength}"


def load_label(load: Load | LineLoad) -> str:
    if isinstance(load, LineLoad):
        return tr("{force} kN/m", force=number_text(load.force))
    ends = (value for value in (load.pressure, load.pressure_end) if value is not None)
    return tr("{pressure} kPa", pressure="–".join(dict.fromkeys(map(number_text, ends))))


def partial_factors_label(factors: PartialFactors) -> str:
    return tr(
        "F is an overdesign factor, with c/{cohesion:g}, tan φ/{friction:g}, su/{undrained:g} and "
        "variable loads × {variable_load:g}",
        **asdict(factors),
    )
