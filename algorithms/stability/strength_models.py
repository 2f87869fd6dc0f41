"""Strengths beyond one cohesion and one friction angle. Stresses are in kPa.

A model changes the cohesion and tan φ of the bases that lie in its material. To add one, subclass
`StrengthModel` and list it in `MODELS`.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from ..language import tr
from .json_node import Node

Points = tuple[tuple[float, float], ...]
# Hoek and Brown's envelope is tabulated in so many chords up to this stress, to about 1 in 10⁶.
_CHORDS, _HIGHEST_STRESS = 4096, 1e6
# A power curve is vertical at its origin, so its tangent is taken no nearer than this.
_LEAST_STRESS = 1e-6


class Base(NamedTuple):
    """What strength may depend on, at the middle of the base of each slice."""

    level: Array
    # Below the top of the layer, m.
    depth: Array
    # Of α, which is positive where the base descends in the direction of sliding.
    sin: Array
    # σ′v: the vertical stress of soil and ponded water, less the pore pressure.
    consolidation: Array
    # σ′, never negative.
    normal: Array
    suction: Numbers
    # What a sample adds to the gradient of cohesion, kPa/m.
    gradient_scatter: Numbers


class StrengthModel(ABC):
    # Its keys on a material in a section file. The first one selects it.
    keys: ClassVar[tuple[str, ...]]
    # Whether it depends on σ′, so that a method must iterate.
    curved: ClassVar[bool] = False
    # Those of a material's `cohesion` and `friction` that it does not use.
    replaces: ClassVar[tuple[str, ...]] = ()

    @classmethod
    @abstractmethod
    def read(cls, material: Node) -> StrengthModel: ...

    @abstractmethod
    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        """The cohesion and tan φ of each base, from those that it would have without the model."""

    @abstractmethod
    def label(self) -> str: ...

    def written(self) -> dict[str, Any]:
        """The values of its keys, which `read` takes back."""
        values = astuple(self)  # type: ignore[call-overload]
        return {key: value for key, value in zip(self.keys, values) if value is not None}


@dataclass(frozen=True)
class RisingCohesion(StrengthModel):
    """c + gradient·depth, below the level `datum` or else below the top of the layer."""

    keys = ("cohesion_gradient", "cohesion_datum", "cohesion_gradient_sd")

    gradient: float
    datum: float | None = None
    gradient_sd: float = 0.0

    @classmethod
    def read(cls, material: Node) -> RisingCohesion:
        gradient, datum, deviation = (material[key] for key in cls.keys)
        return cls(gradient.number(None, -1e4, 1e4), datum.optional(), deviation.number(0.0, 0))

    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        depth = base.depth if self.datum is None else np.maximum(self.datum - base.level, 0.0)
        risen = cohesion + (self.gradient + base.gradient_scatter) * depth
        return np.maximum(risen, 0.0), tan_friction

    def label(self) -> str:
        if self.datum is None:
            return tr("c {gradient:+.4g} kPa/m with depth", gradient=self.gradient)
        return tr(
            "c {gradient:+.4g} kPa/m below {datum:g} m", gradient=self.gradient, datum=self.datum
        )


@dataclass(frozen=True)
class StrengthRatio(StrengthModel):
    """SHANSEP: su = ratio·σ′v·(ocr + pop/σ′v)^exponent, and at least the cohesion."""

    keys = ("su_ratio", "su_exponent", "ocr", "pop")
    replaces = ("friction",)

    ratio: float
    exponent: float = 1.0
    ocr: float = 1.0
    pop: float = 0.0

    @classmethod
    def read(cls, material: Node) -> StrengthRatio:
        ratio, exponent, ocr, pop = (material[key] for key in cls.keys)
        return cls(
            ratio.number(None, 0, 5),
            exponent.number(1.0, 0, 1.5),
            ocr.number(1.0, 0.1, 1000),
            pop.number(0.0, 0),
        )

    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        stress = np.maximum(base.consolidation, _LEAST_STRESS)
        strength = self.ratio * stress * (self.ocr + self.pop / stress) ** self.exponent
        return np.maximum(cohesion, strength), 0 * tan_friction

    def label(self) -> str:
        return tr(
            "su/σ′v {ratio:.3g}, m {exponent:.3g}, OCR {ocr:.3g}, POP {pop:.4g} kPa", **asdict(self)
        )


@dataclass(frozen=True)
class PowerCurve(StrengthModel):
    """τ = a·(σ′ + d)^b + c."""

    keys = ("power_curve",)
    curved = True
    replaces = ("cohesion", "friction")

    a: float
    b: float
    c: float = 0.0
    d: float = 0.0

    @classmethod
    def read(cls, material: Node) -> PowerCurve:
        node = material["power_curve"].only(("a", "b", "c", "d"))
        a, b = node["a"].number(None, 0, 1e5), node["b"].number(None, 0, 1.5)
        return cls(a, b, node["c"].number(0.0, 0), node["d"].number(0.0, 0))

    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        stress = np.maximum(base.normal + self.d, _LEAST_STRESS)
        secant = self.a * stress ** (self.b - 1)
        return self.c + secant * (stress - self.b * base.normal), self.b * secant

    def label(self) -> str:
        return f"τ = {self.a:.4g}·(σ′ + {self.d:.4g})^{self.b:.3g} + {self.c:.4g}"

    def written(self) -> dict[str, Any]:
        return {"power_curve": asdict(self)}


@dataclass(frozen=True)
class ShearNormal(StrengthModel):
    """Straight between points (σ′, τ)."""

    keys = ("shear_normal",)
    curved = True
    replaces = ("cohesion", "friction")

    points: Points

    @classmethod
    def read(cls, material: Node) -> ShearNormal:
        return cls(envelope_of(material["shear_normal"]))

    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        return envelope_chord(self.points, base.normal)

    def label(self) -> str:
        stress, shear = self.points[-1]
        return tr(
            "τ by table, to {shear:.4g} kPa at σ′ {stress:.4g} kPa", shear=shear, stress=stress
        )


@dataclass(frozen=True)
class HoekBrown(StrengthModel):
    """The generalised criterion for a rock mass. Hoek, Carranza-Torres and Corkum 2002."""

    keys = ("hoek_brown",)
    curved = True
    replaces = ("cohesion", "friction")

    # σci, of the intact rock.
    ucs: float
    gsi: float
    mi: float
    disturbance: float = 0.0

    @classmethod
    def read(cls, material: Node) -> HoekBrown:
        node = material["hoek_brown"].only(("ucs", "gsi", "mi", "disturbance"))
        return cls(
            node["ucs"].number(None, 0.01, 1e7),
            node["gsi"].number(None, 0, 100),
            node["mi"].number(None, 0.1, 100),
            node["disturbance"].number(0.0, 0, 1),
        )

    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        tension, step, chords = _hoek_brown_chords(self, base.normal.dtype)
        chord = (np.log1p(base.normal / tension) / step).astype(np.intp)
        return chords[0].take(chord, mode="clip"), chords[1].take(chord, mode="clip")

    def label(self) -> str:
        values = asdict(self) | {"ucs": self.ucs / 1000}
        return tr(
            "Hoek-Brown: σci {ucs:.4g} MPa, GSI {gsi:g}, mi {mi:g}, D {disturbance:g}", **values
        )

    def written(self) -> dict[str, Any]:
        return {"hoek_brown": asdict(self)}


@dataclass(frozen=True)
class CohesionByAngle(StrengthModel):
    """A factor on the cohesion, straight between points (α in degrees, factor)."""

    keys = ("cohesion_by_angle",)

    points: Points

    @classmethod
    def read(cls, material: Node) -> CohesionByAngle:
        node = material["cohesion_by_angle"]
        points = sorted((angle, factor) for angle, factor in node.points(2).tolist())
        angles, factors = np.transpose(points)
        if np.abs(angles).max() > 90 or factors.min() < 0 or not np.diff(angles).all():
            raise node.refusal("pairs of an angle from −90 to 90 and a factor that is not negative")
        return cls(tuple(points))

    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        factor = np.interp(np.degrees(np.arcsin(base.sin)), *np.transpose(self.points))
        return cohesion * factor.astype(base.sin.dtype), tan_friction

    def label(self) -> str:
        factors = [factor for _, factor in self.points]
        return tr("c × {low:g} to {high:g} by direction", low=min(factors), high=max(factors))


@dataclass(frozen=True)
class Suction(StrengthModel):
    """c + min(suction, most)·tan φb. Fredlund, Morgenstern and Widger 1978."""

    keys = ("friction_suction", "suction_max")

    # φb, degrees.
    friction: float
    most: float | None = None

    @classmethod
    def read(cls, material: Node) -> Suction:
        friction, most = (material[key] for key in cls.keys)
        return cls(friction.number(None, 0, 60), most.optional(0))

    def at(self, base: Base, cohesion: Numbers, tan_friction: Numbers) -> tuple[Numbers, Numbers]:
        suction = base.suction
        if self.most is not None and np.ndim(suction):
            suction = np.minimum(suction, self.most)
        return cohesion + suction * math.tan(math.radians(self.friction)), tan_friction

    def label(self) -> str:
        return f"φb {self.friction:g}°"


# In the order in which they apply.
MODELS: tuple[type[StrengthModel], ...] = (
    RisingCohesion,
    StrengthRatio,
    PowerCurve,
    ShearNormal,
    HoekBrown,
    CohesionByAngle,
    Suction,
)


def models_of(material: Node) -> tuple[StrengthModel, ...]:
    """Those that the material's keys select. A curved envelope goes with suction alone."""
    models = tuple(kind.read(material) for kind in MODELS if material[kind.keys[0]].present)
    models = tuple(model for model in models if model != RisingCohesion(0.0))
    curve = next((model for model in models if model.curved), None)
    for model in models:
        if curve is not None and model is not curve and not isinstance(model, Suction):
            raise material[model.keys[0]].refusal("none beside {key}", key=curve.keys[0])
    return models


def is_envelope(points: Sequence[tuple[float, float]]) -> bool:
    """Whether the stresses increase, the strengths never fall, and none is negative."""
    rising = all(b[0] > a[0] and b[1] >= a[1] for a, b in zip(points, points[1:]))
    return rising and len(points) > 1 and min(points[0]) >= 0


def envelope_of(node: Node) -> Points:
    points = tuple((stress, shear) for stress, shear in node.points(2).tolist())
    if not is_envelope(points):
        raise node.refusal("[normal stress, shear strength] pairs that rise from left to right")
    return points


def envelope_chord(points: Sequence[tuple[float, float]], normal: Array) -> tuple[Array, Array]:
    """Cohesion and tan φ of the envelope's chord at each normal stress. VNIMI 1998, formula 5.9.

    Strength is not extrapolated: it falls to the origin below the tests, and is level above them.
    """
    stress, shear = np.transpose(points if points[0][0] == 0 else [(0.0, 0.0), *points])
    slopes = np.append(np.diff(shear) / np.diff(stress), 0.0)
    chord = np.searchsorted(stress[1:], normal, side="right")
    return (shear - slopes * stress).astype(normal.dtype)[chord], slopes.astype(normal.dtype)[chord]


@functools.lru_cache(maxsize=64)
def _hoek_brown_chords(rock: HoekBrown, dtype: np.dtype[Any]) -> tuple[float, float, Array]:
    """The tensile strength σt, a step, and (2, chords): cohesion and tan φ.

    The chords lie at equal steps of ln(1 + σ′/σt), so that each is found without a search.
    """
    mb = rock.mi * math.exp((rock.gsi - 100) / (28 - 14 * rock.disturbance))
    s = math.exp((rock.gsi - 100) / (9 - 3 * rock.disturbance))
    a = 0.5 + (math.exp(-rock.gsi / 15) - math.exp(-20 / 3)) / 6
    tension = s * rock.ucs / mb
    # q = mb·σ₃/σci + s. Balmer's equations give the point of the envelope for each.
    q = np.geomspace(1e-3 * s, s + mb * _HIGHEST_STRESS / rock.ucs, 4 * _CHORDS)
    k = 1 + a * mb * q ** (a - 1)
    above_minor = rock.ucs * q**a / (k + 1)
    places = np.log((q * rock.ucs / mb + above_minor) / tension)
    even, step = np.linspace(0, math.log1p(_HIGHEST_STRESS / tension), _CHORDS + 1, retstep=True)
    normal = tension * np.expm1(even)
    shear = np.exp(np.interp(even, places, np.log(above_minor * np.sqrt(k))))
    slopes = np.diff(shear) / np.diff(normal)
    return tension, float(step), np.array([shear[:-1] - slopes * normal[:-1], slopes], dtype)
