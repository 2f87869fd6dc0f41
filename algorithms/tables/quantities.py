"""What a column measures, and the units in which people write it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from .spelling import key, words

# As in the weight of water, so that soil of 1 t/m³ weighs nothing when submerged.
_GRAVITY = 9.81
_FOOT = 0.3048
_POUND_FORCE = 4.4482216152605e-3
_DAY = 86400.0
_YEAR = 365.25 * _DAY


@dataclass(frozen=True)
class Quantity:
    """Values come back in `unit`. `usual` lists units for a message."""

    name: str
    unit: str = ""
    usual: str = ""
    factors: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)

    @property
    def numeric(self) -> bool:
        return self not in (TEXT, DATE)

    def factor(self, unit: str) -> float | None:
        """What turns a value in `unit` into one in ours. None for a unit that is not known."""
        # Letter case is all that tells a millipascal second from a megapascal second.
        if self == VISCOSITY and re.search("mPa|мПа", unit):
            return 1e-3 if key(unit) in ("mpas", key("мПа с")) else None
        spaced = re.sub(r" (?=\d)", "", " ".join(words(unit)))
        return self.factors.get(spaced, self._run_together.get(key(unit)))

    @cached_property
    def _run_together(self) -> dict[str, float]:
        """Units without their stroke, but for those like кг/см² and кгс/м² that it tells apart."""
        readings: dict[str, set[float]] = {}
        for name, factor in self.factors.items():
            readings.setdefault(name.replace(" ", ""), set()).add(factor)
        return {name: found.pop() for name, found in readings.items() if len(found) == 1}

    def show(self, value: float) -> str:
        return f"{value:g}{self.unit}" if self.unit in ("", "°") else f"{value:g} {self.unit}"


def _spelled(units: Mapping[str, float]) -> dict[str, float]:
    return {key(name): factor for names, factor in units.items() for name in names.split()}


def _ratios(above: Mapping[str, float], below: Mapping[str, float]) -> dict[str, float]:
    return {
        per.join((top, bottom)): above[top] / below[bottom]
        for top in above
        for per in (" ", " per ", f" {key('в')} ")
        for bottom in below
    }


def _from_datum(datums: str) -> dict[str, float]:
    """Metres and feet that say from what they are counted: mbgl, m AOD, BGL (ft)."""
    units = {"m": 1.0, "ft": _FOOT, "feet": _FOOT}
    pairs = [(unit, key(datum)) for unit in units for datum in datums.split(", ")]
    return {name: units[unit] for unit, datum in pairs for name in (unit + datum, datum + unit)}


_LENGTHS = _spelled(
    {
        "m metre metres meter meters м метр метры метров метрах": 1.0,
        "mm millimetres millimeters мм": 1e-3,
        "cm см": 1e-2,
        "km км": 1e3,
        "ft foot feet фут футы": _FOOT,
        "ftus usft": 1200 / 3937,
        "in inch inches": 0.0254,
    }
)
_TIMES = _spelled(
    {
        "s sec second seconds с сек": 1.0,
        "min minute minutes мин": 60.0,
        "h hr hour hours ч час часы": 3600.0,
        "d day days сут сутки дн дни день": _DAY,
        "week weeks нед": 7 * _DAY,
        "month months мес месяц": _YEAR / 12,
        "yr y a year years г год годы лет": _YEAR,
    }
)
_FORCES = _spelled(
    {
        "kN кН": 1.0,
        "N Н": 1e-3,
        "MN МН": 1e3,
        "t tf tonne т тс": _GRAVITY,
        "kg kgf кг кгс": _GRAVITY * 1e-3,
        "g gf г гс": _GRAVITY * 1e-6,
        "lb lbf lbs": _POUND_FORCE,
        "kip kips": _POUND_FORCE * 1e3,
    }
)
_SIDES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, key("дм"): 0.1, "dm": 0.1, "ft": _FOOT, "in": 0.0254}
_AREAS = {f"{name}2": size**2 for name, size in _SIDES.items()}
_VOLUMES = {f"{name}3": size**3 for name, size in _SIDES.items()} | {"cc": 1e-6}
_STRESSES = _ratios(_FORCES, _AREAS) | _spelled(
    {
        "kPa кПа": 1.0,
        "Pa Па": 1e-3,
        "MPa МПа": 1e3,
        "GPa ГПа": 1e6,
        "bar бар": 100.0,
        "psf": _POUND_FORCE / _FOOT**2,
        "ksf": _POUND_FORCE / _FOOT**2 * 1e3,
        "tsf": _POUND_FORCE / _FOOT**2 * 2e3,
        "psi": _POUND_FORCE / 0.0254**2,
    }
)
# Tons over feet are short tons to some and tonnes to others.
_STRESSES = {name: size for name, size in _STRESSES.items() if not re.match("t.*(ft|in)2", name)}
_SHARES = _spelled({"% pct проц": 0.01, "fraction ratio д.е. д.ед. доли доли_ед. доли_единицы": 1})

TEXT = Quantity("text")
DATE = Quantity("date")
NUMBER = Quantity("number", usual="-")
FRACTION = Quantity("fraction", "", "-, %", _SHARES)
LENGTH = Quantity("length", "m", "m, cm, mm, km, ft", _LENGTHS)
_BELOW_GROUND = _from_datum(
    "bgl, bgs, begl, below ground, below ground level, below ground surface, below GL, "
    "от устья, от поверхности, от поверхности земли"
)
_ABOVE_DATUM = _from_datum(
    "AOD, OD, ODN, AHD, asl, amsl, MSL, RL, AD, PD, NAP, NGF, NN, NHN, TAW, NAVD, NAVD88, NGVD, "
    "NGVD29, above sea level, БС, БСВ, БС-77, абс, над уровнем моря, н.у.м."
)
DEPTH = replace(LENGTH, usual="m, mbgl, cm, ft", factors=_LENGTHS | _BELOW_GROUND)
LEVEL = replace(LENGTH, usual="m, mAOD, ft", factors=_LENGTHS | _ABOVE_DATUM)
# A length that may be written as a station, such as 1+250.
CHAINAGE = replace(LENGTH, name="chainage")
AREA = Quantity("area", "m²", "m2, cm2, ft2", _AREAS | _spelled({"ha га": 1e4, "km2": 1e6}))
VOLUME = Quantity("volume", "m³", "m3, cm3, ft3", _VOLUMES)
TIME = Quantity("time", "s", "s, min, h, day, yr", _TIMES)
VELOCITY = Quantity("velocity", "m/s", "m/s, mm/day, mm/yr", _ratios(_LENGTHS, _TIMES))
DIFFUSIVITY = Quantity("diffusivity", "m²/s", "m2/s, cm2/s, m2/day", _ratios(_AREAS, _TIMES))
FORCE = Quantity("force", "kN", "kN, MN, tf, kgf, lbf", _FORCES)
STRESS = Quantity("stress", "kPa", "kPa, MPa, t/m2, kgf/cm2, psf", _STRESSES)
STRESS_GRADIENT = Quantity(
    "stress gradient",
    "kPa/m",
    "kPa/m, MPa/m, kN/m3, psf/ft",
    _ratios(_STRESSES, {"m": 1.0, "ft": _FOOT}) | _ratios(_FORCES, _VOLUMES),
)
UNIT_WEIGHT = Quantity(
    "unit weight",
    "kN/m³",
    "kN/m3, t/m3, g/cm3, kg/m3, pcf",
    _ratios(_FORCES, _VOLUMES) | _spelled({"Mg/m3": _GRAVITY, "pcf": _POUND_FORCE / _FOOT**3}),
)
ANGLE = Quantity(
    "angle",
    "°",
    "deg, rad",
    _spelled(
        {
            "deg degs degree degrees o гр град градус градусы градусов градусах": 1.0,
            "rad radian radians рад": math.degrees(1),
        }
    ),
)
VISCOSITY = Quantity(
    "viscosity",
    "Pa·s",
    "Pa s, kPa s, MPa s, poise",
    _spelled(
        {
            "Pa·s Pa·sec Па·с Па·сек N·s/m2": 1.0,
            "kPa·s кПа·с": 1e3,
            "MPa·s МПа·с": 1e6,
            "GPa·s ГПа·с": 1e9,
            "P poise poises П Пз пуаз пуазы": 0.1,
        }
    ),
)
