"""What the parts of a section are called in drawings, exports and tables."""

from __future__ import annotations

from ..language import tr
from ..stability.findings import Slip
from ..stability.material import Material
from ..stability.methods import METHODS
from ..stability.section import Bedding, Support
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


def pressure_label(pressure: float) -> str:
    return tr("{pressure} kPa", pressure=number_text(pressure))
