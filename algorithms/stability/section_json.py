"""Writing a section, its checks and its results in the format of a section file."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from .. import VERSION
from ..arrays import Array, Numbers, with_nulls
from ..errors import InputError
from .checks import Check
from .findings import SectionRecord, Slip
from .material import Material
from .section import Section, Water
from .section_file import FORMAT_VERSION, MATERIAL_OPTIONS
from .seepage_json import seepage_json
from .surfaces import circle_ends

# Coordinates are stored to a hundredth of a millimetre.
DECIMALS = 5


def section_json(record: SectionRecord, checks: Sequence[Check]) -> str:
    limits = record.limits
    x0, x1 = limits.span or (None, None)
    ranges = {"entry": limits.entry, "exit": limits.exit}
    document = {
        "version": FORMAT_VERSION,
        "slopezone_version": VERSION,
        "name": record.name,
        **_model(record.section),
        "search": {
            "min_depth": limits.min_depth,
            "max_depth": limits.max_depth,
            "x0": x0,
            "x1": x1,
            "step": limits.step,
            "precise_below": limits.precise_below,
            **{key: {"x0": part[0], "x1": part[1]} for key, part in ranges.items() if part},
        },
        "required_fos": record.required_fos,
        "checks": [_check(record.section, check) for check in checks],
        "boreholes": [
            {
                **asdict(log),
                "intervals": [dict(zip(("top", "bottom", "material"), i)) for i in log.intervals],
            }
            for log in record.boreholes
        ],
        "plan": None if record.plan is None else record.plan.round(4).tolist(),
        "results": _results(record),
    }
    return json.dumps(document, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def finite(value: float) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) if math.isfinite(value) else None


def slip_geometry(section: Section, slip: Slip) -> dict[str, Any]:
    """A surface in the form that a check takes."""
    if slip.surface.circle is not None:
        return _circle(section, slip.surface.circle[:, 0], slip.x[[0, -1]])
    return {"polyline": _line(slip.x, slip.z)}


def _circle(section: Section, circle: Numbers, ends: Numbers | None) -> dict[str, Any]:
    """With the ends of its mass, if the circle alone would give another."""
    xc, zc, radius = np.asarray(circle).round(DECIMALS).tolist()
    alone = {"circle": [xc, zc, radius]}
    if ends is None:
        return alone
    x0, x1 = np.asarray(ends).round(DECIMALS).tolist()
    with contextlib.suppress(InputError):
        left, right = circle_ends(section, xc, zc, radius)
        if max(abs(left - x0), abs(right - x1)) < 1e-3 * (x1 - x0):
            return alone
    return {**alone, "x0": x0, "x1": x1}


def _model(section: Section) -> dict[str, Any]:
    x, water, crack = section.x, section.water, section.crack
    model: dict[str, Any] = {
        "ground": _line(x, section.ground),
        "layers": [_layer(section, index) for index in range(len(section.tops))],
        "base_z": section.base_z,
        "materials": {m.name: _material(section, m) for m in section.materials},
        "water": None,
        "loads": [_given(load) for load in section.loads],
        "supports": [asdict(support) for support in section.supports],
        "kh": section.kh,
        "tension_crack": crack and {"depth": crack.depth, "water_depth": crack.water_depth},
    }
    if crack and crack.dry:
        model["tension_crack"]["dry"] = [{"x0": x0, "x1": x1} for x0, x1 in crack.dry]
    optional = {
        "bedding": [{**_given(beds), "spread": beds.spread} for beds in section.bedding],
        "slide_width": section.width,
        "kv": section.kv,
        "line_loads": [_given(load) for load in section.line_loads],
        "reinforcement": [{**_given(each), "mode": each.mode} for each in section.reinforcement],
        "drawdown": section.drawdown and _water_lines(section, section.drawdown),
        "partial_factors": section.partial_factors and asdict(section.partial_factors),
    }
    if water is not None and water.flow is not None:
        model["water"] = {"unit_weight": water.unit_weight}
        model["seepage"] = seepage_json(water.flow.seepage, section)
    elif water is not None:
        model["water"] = {**_water_lines(section, water), "unit_weight": water.unit_weight}
        if water.phreatic:
            model["water"]["phreatic"] = True
    return model | {key: value for key, value in optional.items() if value}


def _given(part: Any) -> dict[str, Any]:
    """The fields of a dataclass, but for those that have their default."""
    values = ((field, getattr(part, field.name)) for field in fields(part))
    return {field.name: value for field, value in values if value != field.default}


def _water_lines(section: Section, water: Water) -> dict[str, Any]:
    lines = {"piezometric_line": _line(section.x, water.line)}
    if (np.maximum(water.pond, section.ground) != np.maximum(water.line, section.ground)).any():
        lines["pond"] = _line(section.x, water.pond)
    return lines


def _layer(section: Section, index: int) -> dict[str, Any]:
    fill, names = section.fills[index], [material.name for material in section.materials]
    top = _line(section.x, section.tops[index]) if index else None
    layer: dict[str, Any] = {"material": names[fill[0]], "top": top}
    edges = [0, *(np.flatnonzero(np.diff(fill)) + 1), len(fill)]
    if len(edges) > 2:
        x = section.x.round(DECIMALS)
        layer["spans"] = [
            {"x0": x[start], "x1": x[end], "material": names[fill[start]]}
            for start, end in zip(edges, edges[1:])
            if fill[start] != fill[0]
        ]
    return layer


def _material(section: Section, material: Material) -> dict[str, Any]:
    keys = ("unit_weight", "cohesion", "friction", *MATERIAL_OPTIONS, "envelope", "gardner")
    written = {key: value for key, value in _given(material).items() if key in keys}
    for model in material.models:
        written |= model.written()
    if material.name in section.own_lines:
        line = section.own_lines[material.name]
        written["piezometric_line"] = None if line is None else _line(section.x, line)
    return written


def _check(section: Section, check: Check) -> dict[str, Any]:
    asked = {} if check.quantity == "fos" else {"quantity": check.quantity}
    ratio = {"kv_ratio": check.kv_ratio} if check.kv_ratio else {}
    return {"surface": _surface(section, check), "method": check.method, **asked, **ratio}


def _surface(section: Section, check: Check) -> str | dict[str, Any]:
    if check.polyline is not None:
        ends = {"open_ends": True} if check.open_ends else {}
        return {"polyline": _line(*check.polyline.T), **ends, **_sides(check.sides)}
    return check.search or _circle(section, check.circle, check.ends)


def _centre(slip: Slip) -> dict[str, Any]:
    circle = slip.surface.circle
    return {} if circle is None else {"circle": circle[:, 0].round(DECIMALS).tolist()}


def _sides(sides: Array | None) -> dict[str, Any]:
    if sides is None:
        return {}
    pairs = zip(np.degrees(sides[0]).round(DECIMALS).tolist(), sides[1].round(DECIMALS))
    return {"sides": [{"angle": angle, "crack": finite(crack)} for angle, crack in pairs]}


def _results(record: SectionRecord) -> dict[str, Any]:
    results: dict[str, Any] = {
        "surfaces": [
            {
                **_centre(slip),
                "polyline": _line(slip.x, slip.z),
                "fos": finite(slip.fos),
                "method": slip.method,
                "basis": slip.basis,
                "others": {name: finite(fos) for name, fos in slip.others.items()},
                "kh": slip.kh,
                **_sides(slip.sides),
            }
            for slip in record.slips
        ]
    }
    stations = record.stations
    if len(stations):
        results["stations"] = {"x0": stations[0], "x1": stations[-1], "count": len(stations)}
        results["profiles"] = {
            name: with_nulls(values.round(3)) for name, values in record.profiles.items()
        }
    return results


def _line(x: Array, z: Array) -> list[list[float]]:
    return np.column_stack([x, z]).round(DECIMALS).tolist()
