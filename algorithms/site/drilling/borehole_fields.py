"""The columns of a borehole table, and the headings that people give them."""

from __future__ import annotations

from dataclasses import replace

from ...tables.fields import Field, listed, qualified
from ...tables.quantities import ANGLE, DEPTH, LENGTH, LEVEL, TEXT

NOT_MET = (
    *("dry", "not encountered", "not met", "not struck", "not found", "no water", "NE", "no"),
    *("сухо", "сухая", "не встречен", "не встречена", "не встречены", "не вскрыт", "не вскрыта"),
    *("не вскрыты", "воды нет", "отсутствует"),
)
_DEEPEST = 30_000
_TOP = listed("top, from, от, кровля, кровли, кровли слоя, кровля слоя")
_BOTTOM = listed("bottom, base, to, до, подошва, подошвы, подошвы слоя, подошва слоя")
_DEPTH = "depth, глубина, interval, интервал, глубина залегания, глубина залегания слоя"
_ELEVATION = "elevation, elev, отметка, абс. отметка, абс. отм., абсолютная отметка"
_WATER = listed(
    "УГВ, УПВ, water, gwl, groundwater, water table, уровень воды, groundwater level, "
    "уровень грунтовых вод, уровень подземных вод"
)
_WATER_DEPTH = (
    *listed("depth to water, depth to groundwater, глубина воды, глубина до воды"),
    *qualified(_WATER, "depth, глубина"),
)
_STANDING = "standing, static, rest, установившийся, установ, устан, уст, установление"
_STRUCK = "strike, struck, появившийся, появл, появ, появление, вскрытый"
_READINGS = (*_WATER, *_WATER_DEPTH, *listed("level, water level, depth, уровень, воды"))


def _depth(name: str, aliases: tuple[str, ...], fallbacks: tuple[str, ...] = ()) -> Field:
    return Field(name, DEPTH, aliases, minimum=0, maximum=_DEEPEST, fallbacks=fallbacks)


def _level(name: str, aliases: tuple[str, ...], with_datum: tuple[str, ...] = ()) -> Field:
    return Field(name, LEVEL, aliases, maximum=_DEEPEST, with_datum=with_datum)


HOLE_NAME = Field(
    "hole",
    TEXT,
    listed("borehole, скважина, hole id, borehole id, № скважины, номер скважины"),
    fallbacks=listed(
        "bh, bh id, hole name, borehole name, hole no, borehole no, bh no, boring, boring id, "
        "boring no, dhid, drillhole, loca id, location id, point id, well, well id, скв, № скв, "
        "выработка, № выработки, номер выработки, location, name, id"
    ),
    blanks=("-",),
)
# What is known of a hole as a whole, which may stand in a table of its own.
HOLE_FIELDS = (
    replace(
        _level(
            "collar",
            (
                *listed("ground level, collar level, collar z, collar rl, surface level, устье"),
                *qualified(listed("collar, ground, surface, ground surface, устья"), _ELEVATION),
            ),
        ),
        fallbacks=(*listed(_ELEVATION), *listed("z, gl, rl, ground, h")),
    ),
    replace(
        _depth(
            "water_depth",
            (*_WATER_DEPTH, "swl", *qualified(_READINGS, _STANDING)),
            (*_WATER, *listed(_STANDING)[3:]),
        ),
        minimum=-100,
        blanks=NOT_MET,
        with_datum=("water level",),
    ),
    replace(
        _depth("water_strike", qualified(_READINGS, _STRUCK), listed(_STRUCK)[2:]),
        minimum=-100,
        blanks=NOT_MET,
    ),
    replace(
        _level(
            "water_level",
            qualified((*_WATER, *listed("воды, установившегося уровня")), _ELEVATION),
            (*_WATER, "swl", *qualified(_READINGS, _STANDING)),
        ),
        blanks=NOT_MET,
    ),
    replace(
        _depth(
            "slip_depth",
            listed(
                "slip surface depth, depth to slip, shear depth, глубина скольжения, "
                "глубина поверхности скольжения"
            ),
            listed("slip, slip surface, поверхность скольжения"),
        ),
        blanks=NOT_MET,
    ),
    Field(
        "inclination",
        ANGLE,
        listed("hole dip, hole inclination, наклон скважины, угол наклона скважины"),
        minimum=-90,
        maximum=90,
        hints=("dip", "plunge", "наклона"),
    ),
    Field(
        "zenith",
        ANGLE,
        listed("zenith angle, inclination from vertical, зенитный угол"),
        minimum=0,
        maximum=180,
    ),
)
BOREHOLE_FIELDS = (
    HOLE_NAME,
    Field(
        "material",
        TEXT,
        ("материал", "material name"),
        required=True,
        blank=True,
        fallbacks=(
            *("ИГЭ", "№ ИГЭ", "номер ИГЭ", "soil", "грунт", "stratum", "lithology", "geology"),
            *("soil type", "soil name", "наименование грунта", "порода", "литология", "rock"),
            *("unit", "formation", "layer", "слой", "lith", "geology code", "lith code"),
            *("rock type", "uscs", "description", "описание", "описание грунта", "описание пород"),
        ),
        blanks=("-",),
    ),
    replace(_depth("top", (*_TOP, "depth to top", *qualified(_TOP, _DEPTH))), blanks=("GL",)),
    replace(
        _depth(
            "bottom",
            (*_BOTTOM, "depth to base", "depth to bottom", *qualified(_BOTTOM, _DEPTH)),
            (*listed(_DEPTH), *listed("depth interval, depth range, интервал глубин")),
        ),
        spans=True,
    ),
    replace(
        _depth("thickness", listed("мощность, мощность слоя, layer thickness, толщина")),
        quantity=LENGTH,
    ),
    _level("top_level", qualified(_TOP, f"{_ELEVATION}, z, level, rl"), _TOP),
    _level("bottom_level", qualified(_BOTTOM, f"{_ELEVATION}, z, level, rl"), _BOTTOM),
    *HOLE_FIELDS,
)
# In a table of collars, a plain dip is the hole's, and the hole's length is known from its log.
COLLAR_FIELDS = (
    replace(HOLE_NAME, required=True),
    *(replace(f, fallbacks=("dip",)) if f.name == "inclination" else f for f in HOLE_FIELDS),
)
UNNEEDED = (
    Field(
        "final_depth",
        DEPTH,
        listed(
            "depth, total depth, max depth, hole depth, eoh, td, length, глубина, глубина скважины"
        ),
    ),
    Field("azimuth", ANGLE, ("азимут", "bearing")),
    Field("layer_no", TEXT, ("№ слоя", "номер слоя")),
)
DEPTHS = ("top", "bottom", "thickness", "water_depth", "water_strike", "slip_depth")
LEVELS = ("collar", "top_level", "bottom_level", "water_level")
