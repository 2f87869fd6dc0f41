"""The columns of a materials table, and the headings that people give them."""

from __future__ import annotations

from ...tables.fields import Field, listed, qualified
from ...tables.quantities import (
    ANGLE,
    DIFFUSIVITY,
    FRACTION,
    LENGTH,
    NUMBER,
    STRESS,
    TEXT,
    UNIT_WEIGHT,
    VELOCITY,
    VISCOSITY,
)


def _design_values(symbol: str) -> tuple[str, ...]:
    """Russian reports mark normative values, and design values for the two limit states."""
    return tuple(symbol + index for index in ("н", "I", "II"))


_WEIGHT = listed("gamma, γ, удельный вес, unit weight, объемный вес, unit wt, уд. вес, гамма")
_DENSITY = listed("density, плотность, bulk density, ρ, rho, объемная масса")
_COHESION = listed("c, сцепление, cohesion, удельное сцепление, coh")
_FRICTION = listed(
    "phi, φ, угол трения, friction angle, friction, угол внутреннего трения, fi, фи, "
    "угол внутр. трения, угол вн. трения, angle of friction, internal friction, "
    "angle of internal friction, internal friction angle, angle of shearing resistance"
)
_NATURAL = "bulk, natural, moist, total, unsat, unsaturated, природный, естественный, природная"
_SATURATED = (
    "sat, saturated, нас, насыщенный, водонасыщенный, насыщенного, водонасыщенного, "
    "в водонасыщенном состоянии, при водонасыщении"
)
_NOT_BULK = listed(
    "dry, particle, particles, grain, solids, buoyant, submerged, сухого, скелета, частиц, "
    "взвешенном, γd, γs, ρd, ρs"
)
_KINDS = listed("characteristic, drained, mean, average, intercept, ref, среднее, норм, расч")
DEVIATION = "sd, std, stdev, std dev, standard deviation, σ, ско, стандартное отклонение"

MATERIAL_FIELDS = (
    Field(
        "material",
        TEXT,
        listed("материал, material name"),
        required=True,
        fallbacks=listed(
            "soil, грунт, soil name, наименование грунта, название грунта, name, наименование, "
            "название, soil type, тип грунта, rock, порода, lithology, ИГЭ, № ИГЭ, номер ИГЭ, "
            "stratum, layer, layer name, слой, unit, code, код, id"
        ),
    ),
    Field(
        "unit_weight",
        UNIT_WEIGHT,
        (*_WEIGHT, *qualified(_WEIGHT, _NATURAL), *_design_values("γ")),
        required=True,
        minimum=5,
        maximum=60,
        fallbacks=(*_DENSITY, *qualified(_DENSITY, _NATURAL), *_design_values("ρ"), "weight"),
        hints=("g", "y", "γb", "γt", "γn", "γm"),
        unlike=_NOT_BULK,
        neutral=_KINDS,
    ),
    Field(
        "cohesion",
        STRESS,
        (*_COHESION, *qualified(_COHESION, "total, общее, полное"), *_design_values("c")),
        required=True,
        minimum=0,
        maximum=100_000,
        fallbacks=("cw",),
        neutral=_KINDS,
    ),
    Field(
        "friction",
        ANGLE,
        (*_FRICTION, *_design_values("φ")),
        required=True,
        minimum=0,
        maximum=60,
        fallbacks=("φw",),
        neutral=_KINDS,
    ),
    Field(
        "unit_weight_sat",
        UNIT_WEIGHT,
        qualified(_WEIGHT, _SATURATED),
        minimum=5,
        maximum=60,
        fallbacks=qualified(_DENSITY, _SATURATED),
        hints=listed("sat, saturated, wet, gsat, ysat, насыщенный, водонасыщенный"),
    ),
    Field(
        "cohesion_structural",
        STRESS,
        qualified(_COHESION, "structural, struct, str, brittle, структурное, структ, жесткое"),
        minimum=0,
        maximum=100_000,
        # In English Cc is the compression index.
        hints=listed("cc, cs, structural, структурное"),
    ),
    Field(
        "viscosity",
        VISCOSITY,
        listed("eta, η, вязкость, коэффициент вязкости, коэф. вязкости, dynamic viscosity, visc"),
        minimum=1e3,
        maximum=1e22,
        hints=("μ", "вязкости"),
    ),
    Field(
        "ru",
        FRACTION,
        listed("pore pressure ratio, коэффициент порового давления, ru coefficient"),
        minimum=0,
        maximum=1,
        hints=listed("pore, порового, поровое, rv, ur"),
    ),
    Field("unit_weight_sd", UNIT_WEIGHT, qualified(_WEIGHT, DEVIATION), minimum=0, maximum=20),
    Field("cohesion_sd", STRESS, qualified(_COHESION, DEVIATION), minimum=0, maximum=100_000),
    Field("friction_sd", ANGLE, qualified(_FRICTION, DEVIATION), minimum=0, maximum=30),
    Field("envelope", TEXT, listed("strength envelope, паспорт прочности")),
    Field("block_size", LENGTH, listed("размер блока, блочность"), minimum=0.001, maximum=100),
    Field("weakening", NUMBER, listed("weakening coefficient, a_struct"), minimum=0, maximum=20),
    Field(
        "cohesion_joint",
        STRESS,
        qualified(_COHESION, "joint, по трещинам"),
        minimum=0,
        maximum=100_000,
    ),
    Field(
        "cohesion_frozen",
        STRESS,
        qualified(_COHESION, "frozen, мерзлого, в мерзлом состоянии"),
        minimum=0,
        maximum=100_000,
    ),
    Field(
        "cohesion_roots",
        STRESS,
        (*qualified(_COHESION, "root, roots, корней, корневое"), "root strength"),
        minimum=0,
        maximum=200,
        hints=("cr", "root", "roots"),
    ),
    Field(
        "permeability",
        VELOCITY,
        listed(
            "hydraulic conductivity, conductivity, saturated hydraulic conductivity, Ks, Ksat, "
            "coefficient of permeability, коэффициент фильтрации, Кф"
        ),
        minimum=1e-14,
        maximum=1,
        hints=("k",),
    ),
    Field(
        "diffusivity",
        DIFFUSIVITY,
        listed("hydraulic diffusivity, D0, коэффициент пьезопроводности, пьезопроводность"),
        minimum=1e-12,
        maximum=100,
    ),
    Field(
        "cut_slope",
        TEXT,
        listed("cutting slope, cut batter, backslope, заложение откоса, крутизна откоса выемки"),
    ),
)
