"""Reading a section file: a 2D model in JSON, the checks to run on it, and any saved results."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .checks import QUANTITIES, SEARCHES, Check
from .findings import FOS_CAP, BoreholeLog, Limits, SectionRecord, Slip
from .json_node import Node
from .material import WATER_UNIT_WEIGHT, Material
from .methods import METHODS
from .section import (
    CONTACT,
    Bedding,
    Crack,
    LineLoad,
    Load,
    PartialFactors,
    Reinforcement,
    Section,
    Support,
    Water,
)
from .seepage import with_seepage
from .seepage_json import read_gardner, read_seepage
from .strength_models import MODELS, envelope_of, models_of
from .surfaces import Surfaces

FORMAT_VERSION = 1
_LARGEST_FILE = 50_000_000
_KEYS = (
    "version name source ground layers base_z materials water loads kh tension_crack checks "
    "supports search required_fos boreholes plan results bedding slide_width slopezone_version "
    "kv line_loads reinforcement drawdown partial_factors seepage needs"
)
# Each optional property of a material, with its range.
MATERIAL_OPTIONS = {
    "unit_weight_sat": (0, 100),
    "cohesion_structural": (0, None),
    "viscosity": (1e-9, None),
    "ru": (0, 1),
    "unit_weight_sd": (0, None),
    "cohesion_sd": (0, None),
    "friction_sd": (0, None),
    "ru_sd": (0, 1),
    "b_bar": (0, 2),
    "cohesion_cu": (0, None),
    "friction_cu": (0, 60),
    "cohesion_specimen": (0, None),
    "cohesion_joint": (0, None),
    "weakening": (0, None),
    "block_size": (1e-3, None),
    "cohesion_frozen": (0, None),
    "permeability": (0, None),
}


@dataclass(frozen=True)
class SectionFile:
    record: SectionRecord
    checks: tuple[Check, ...]
    # The paths of the keys that mean nothing to this version.
    ignored: tuple[str, ...] = ()
    # And of those that have no effect without another key, or beside one.
    unused: tuple[str, ...] = ()


def read_section_file(path: Path) -> SectionFile:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(
                "{file} is over 50 MB, too large for a section. Is it the right file?",
                file=path.name,
            )
        return parse_section(path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(
            "{file} cannot be read: {reason}. Check the path.", file=path, reason=error.strerror
        ) from error


def parse_section(text: str | bytes, source: str) -> SectionFile:
    """`source` names the text in messages."""
    try:
        root = Node(json.loads(text), source)
    except (ValueError, RecursionError) as error:
        raise InputError(
            "{file} is not a section file in JSON: {reason}.", file=source, reason=error
        ) from error
    if root["version"].number(1) > FORMAT_VERSION:
        raise InputError(
            "{file} was saved by a later SlopeZone. Update SlopeZone to open it.", file=source
        )
    root.only(_KEYS.split())
    section, results = _section(root), root["results"]
    stations = results["stations"]
    record = SectionRecord(
        name=root["name"].text(Path(source).stem),
        section=section,
        limits=_limits(root["search"], section),
        slips=tuple(_slip(node) for node in results["surfaces"].items()),
        stations=_stations(stations) if stations.present else np.empty(0),
        profiles={name: node.numbers() for name, node in results["profiles"].entries()},
        required_fos=root["required_fos"].number(1.0 if section.partial_factors else 1.3, 0.1, 10),
        boreholes=tuple(_borehole(node) for node in root["boreholes"].items()),
        plan=root["plan"].points(3) if root["plan"].present else None,
    )
    if any(len(values) != len(record.stations) for values in record.profiles.values()):
        raise results["profiles"].refusal("one value for each station")
    checks = tuple(_check(node) for node in root["checks"].items())
    return SectionFile(record, checks, tuple(root.ignored), tuple(_unused(root, section)))


def _section(root: Node) -> Section:
    materials = tuple(_material(name, node) for name, node in root["materials"].entries())
    names = [material.name for material in materials]
    layers = root["layers"].items()
    if not layers:
        raise root["layers"].refusal("a list of layers, from the top down")
    ground = _line(root["ground"])
    ends = ground[[0, -1], 0]
    tops = [ground, *(_line(layer["top"], ends) for layer in layers[1:])]
    water = root["water"].only(("piezometric_line", "unit_weight", "pond", "phreatic"))
    drawdown, seepage = root["drawdown"].only(("piezometric_line", "pond")), root["seepage"]
    if drawdown.present and not (water.present or seepage.present):
        raise water.refusal("the state before the drawdown")
    for key in ("piezometric_line", "pond", "phreatic") if seepage.present else ():
        if water[key].value:
            raise water[key].refusal("none beside {key}", key="seepage")
    before = [] if seepage.present else _water_lines(water, ends)
    after = _water_lines(drawdown, ends)
    own = {
        name: _line(node["piezometric_line"], ends) if node["piezometric_line"].present else None
        for name, node in root["materials"].entries()
        if node.has("piezometric_line")
    }
    levels = [*before, *after, *(line for line in own.values() if line is not None)]
    spans = [layer.only(("material", "top", "spans"))["spans"].items() for layer in layers]
    edges = [span[key].number() for row in spans for span in row for key in ("x0", "x1")]

    x = np.unique(np.concatenate([edges, *(line[:, 0] for line in tops + levels)]).clip(*ends))
    x = _with_crossings(x, tops)
    fills = np.array([[names.index(layer["material"].choice(names))] for layer in layers])
    fills, middle = fills.repeat(len(x) - 1, axis=1), (x[1:] + x[:-1]) / 2
    for fill, row in zip(fills, spans):
        for span in row:
            inside = (middle > span["x0"].number()) & (middle < span["x1"].number())
            fill[inside] = names.index(span["material"].choice(names))
    base = root["base_z"]
    section = Section(
        x=x,
        tops=np.minimum.accumulate([np.interp(x, *top.T) for top in tops]),
        fills=fills,
        materials=materials,
        base_z=base.number(None, None, ground[:, 1].min()) if base.present else None,
        water=_water(water, x, before),
        loads=tuple(_load(node) for node in root["loads"].items()),
        kh=root["kh"].number(0.0, 0, 1),
        crack=_crack(root["tension_crack"]),
        supports=tuple(_support(node) for node in root["supports"].items()),
        bedding=tuple(_bedding(node, names, ends) for node in root["bedding"].items()),
        width=root["slide_width"].optional(0.1),
        kv=root["kv"].number(0.0, -0.99, 1),
        line_loads=tuple(_line_load(node, ends) for node in root["line_loads"].items()),
        reinforcement=tuple(_reinforcement(node, ground) for node in root["reinforcement"].items()),
        own_lines={name: z if z is None else np.interp(x, *z.T) for name, z in own.items()},
        drawdown=_water(water, x, after),
        partial_factors=_partial_factors(root["partial_factors"]),
    )
    if not seepage.present:
        return section
    return with_seepage(section, read_seepage(seepage, section), _unit_weight(water))


def _line(node: Node, ends: Array | None = None) -> Array:
    points = node.points(2)
    if points[0, 0] > points[-1, 0]:
        points = points[::-1].copy()
    x = points[:, 0]
    if (np.diff(x) < 0).any() or x[0] == x[-1]:
        raise node.refusal("points whose x runs one way, with no overhang")
    if ends is not None and (x[0] > ends[0] + 1e-6 or x[-1] < ends[1] - 1e-6):
        raise node.refusal("a line that spans the whole ground line")
    # A vertical step is tilted very slightly, so that every line has one level at each x.
    tilt = 1e-7 * (x[-1] - x[0]) * np.arange(len(x))
    if (np.diff(x) == 0).any():
        points[:, 0] = np.maximum.accumulate(x - tilt) + tilt
    return points


def _with_crossings(x: Array, tops: list[Array]) -> Array:
    """Nodes where a top is cut off by those above it, so that pinch-outs stay sharp."""
    for count in range(1, len(tops)):
        above = np.min([np.interp(x, *top.T) for top in tops[:count]], axis=0)
        gap = above - np.interp(x, *tops[count].T)
        at = np.flatnonzero(
            (gap[1:] * gap[:-1] < 0) & (np.minimum(abs(gap[1:]), abs(gap[:-1])) > 1e-6)
        )
        x = np.union1d(x, x[at] + np.diff(x)[at] * gap[at] / (gap[at] - gap[at + 1]))
    return x


def _material(name: str, node: Node) -> Material:
    of_models = (key for kind in MODELS for key in kind.keys)
    node.only(
        (
            "unit_weight",
            "cohesion",
            "friction",
            "envelope",
            "gardner",
            "piezometric_line",
            *MATERIAL_OPTIONS,
            *of_models,
        )
    )
    options: dict[str, Any] = {
        key: node[key].number(None, *bounds)
        for key, bounds in MATERIAL_OPTIONS.items()
        if node[key].present
    }
    models = models_of(node)
    # A model that stands in for either needs neither.
    default = 0.0 if any(model.replaces for model in models) else None
    cohesion = node["cohesion"].number(default, 0)
    node["cohesion_structural"].number(0.0, 0, cohesion)
    material = Material(
        name,
        node["unit_weight"].number(None, 0, 100),
        cohesion,
        node["friction"].number(default, 0, 60),
        envelope=envelope_of(node["envelope"]) if node["envelope"].present else (),
        models=models,
        gardner=read_gardner(node["gardner"]),
        **options,
    )
    if material.has_cu_envelope and material.b_bar is not None:
        raise node["b_bar"].refusal("none beside {key}", key="cohesion_cu, friction_cu")
    return material


def _unused(root: Node, section: Section) -> Iterator[str]:
    for material in section.materials:
        node = root["materials"][material.name]
        keys = [key for key in ("cohesion", "friction") if not material.uses(key)]
        keys += [key for kind in MODELS if not node[kind.keys[0]].present for key in kind.keys]
        if section.drawdown is None:
            keys += ["b_bar", "cohesion_cu", "friction_cu"]
        if not root["seepage"].present:
            keys.append("gardner")
        yield from (node[key].path for key in keys if node[key].value)
    for node, element in zip(root["reinforcement"].items(), section.reinforcement):
        if element.bond is None and element.interface_friction is None:
            yield from (node[key].path for key in ("plate", "bond_length") if node[key].present)


def _bedding(node: Node, names: list[str], ends: Array) -> Bedding:
    node.only(("x0", "x1", "dip", "cohesion", "friction", "materials", "spread", "within"))
    spread = node["spread"].number(Bedding.spread, 0.01, 90)
    x0, x1 = sorted((node["x0"].number(ends[0]), node["x1"].number(ends[1])))
    return Bedding(
        x0,
        x1,
        dip=node["dip"].number(None, -90, 90),
        cohesion=node["cohesion"].number(None, 0),
        friction=node["friction"].number(None, 0, 60),
        materials=tuple([item.choice(names) for item in node["materials"].items()] or names),
        spread=spread,
        within=node["within"].optional(0, spread),
    )


def _water_lines(node: Node, ends: Array) -> list[Array]:
    """The piezometric line and the pond's, or neither."""
    if not node.present:
        return []
    line = _line(node["piezometric_line"], ends)
    return [line, _line(node["pond"], ends) if node["pond"].present else line]


def _water(node: Node, x: Array, lines: list[Array]) -> Water | None:
    if not lines:
        return None
    line, pond = (np.interp(x, *points.T) for points in lines)
    return Water(line, pond, _unit_weight(node), node["phreatic"].flag())


def _unit_weight(water: Node) -> float:
    return water["unit_weight"].number(WATER_UNIT_WEIGHT, 5, 25)


def _load(node: Node) -> Load:
    node.only(("x0", "x1", "pressure", "pressure_end", "variable"))
    x0, x1, start = node["x0"].number(), node["x1"].number(), node["pressure"].number(None, 0)
    end = node["pressure_end"].optional(0)
    if x0 > x1 and end is not None:
        start, end = end, start
    return Load(min(x0, x1), max(x0, x1), start, end, node["variable"].flag())


def _line_load(node: Node, ends: Array) -> LineLoad:
    node.only(("x", "force", "variable"))
    x = node["x"].number(None, *ends)
    return LineLoad(x, node["force"].number(None, 0), node["variable"].flag())


def _partial_factors(node: Node) -> PartialFactors | None:
    keys = [field.name for field in fields(PartialFactors)]
    if not node.only(keys).present:
        return None
    return PartialFactors(*(node[key].number(1.0, 0.1, 10) for key in keys))


def _reinforcement(node: Node, ground: Array) -> Reinforcement:
    node.only([field.name for field in fields(Reinforcement)])
    if node["bond"].present and node["interface_friction"].present:
        raise node["bond"].refusal("none beside {key}", key="interface_friction")
    element = Reinforcement(
        node["head"].point(),
        node["tip"].point(),
        tensile=node["tensile"].number(None, 0),
        spacing=node["spacing"].number(1.0, 0.01),
        bond=node["bond"].optional(0),
        bond_length=node["bond_length"].optional(0.01),
        interface_friction=node["interface_friction"].optional(0, 60),
        plate=node["plate"].optional(0),
        mode=node["mode"].choice(("active", "passive"), Reinforcement.mode),
        direction=node["direction"].choice(("axial", "tangent"), Reinforcement.direction),
    )
    x, z = element.tip
    cover = np.interp([x - CONTACT, x + CONTACT], *ground.T).max() - z
    if element.length < 10 * CONTACT or cover < -0.1 * element.length:
        raise node["tip"].refusal("the buried end, in the ground and away from the head")
    return element


def _support(node: Node) -> Support:
    node.only(("x", "force", "bottom", "inclination"))
    force, inclination = node["force"].number(None, 0), node["inclination"].number(0.0, -89, 89)
    return Support(node["x"].number(), force, node["bottom"].number(), inclination)


def _crack(node: Node) -> Crack | None:
    if not node.only(("depth", "water_depth", "dry")).present:
        return None
    depth = node["depth"].number(None, 0)
    dry = tuple((part["x0"].number(), part["x1"].number()) for part in node["dry"].items())
    return Crack(depth, node["water_depth"].number(0.0, 0, depth), dry) if depth else None


def _limits(node: Node, section: Section) -> Limits:
    node.only(("min_depth", "max_depth", "x0", "x1", "step", "precise_below", "entry", "exit"))
    first, last = section.x[[0, -1]]
    least = node["min_depth"].number(0.0, 0)
    start = node["x0"].number(first, first, last - 1e-6)
    return Limits(
        min_depth=least,
        max_depth=node["max_depth"].number(None, least) if node["max_depth"].present else None,
        precise_below=node["precise_below"].number(FOS_CAP, 0),
        span=(start, node["x1"].number(last, start + 1e-6, last)),
        step=node["step"].number(None, (last - first) / 1e6) if node["step"].present else None,
        entry=_range(node["entry"], first, last),
        exit=_range(node["exit"], first, last),
    )


def _range(node: Node, first: float, last: float) -> tuple[float, float] | None:
    if not node.only(("x0", "x1")).present:
        return None
    x0, x1 = sorted((node["x0"].number(), node["x1"].number()))
    if x1 < first or x0 > last:
        raise node.refusal("a stretch of the ground line")
    return max(x0, first), min(x1, last)


def _check(node: Node) -> Check:
    quantity = node["quantity"].choice(QUANTITIES, "fos")
    return replace(_analysis(node), quantity=quantity, kv_ratio=node["kv_ratio"].number(0.0, -1, 1))


def _analysis(node: Node) -> Check:
    surface, method = node["surface"], node["method"].choice(list(METHODS))
    if isinstance(surface.value, str):
        return Check(method, search=surface.choice(SEARCHES))
    surface.only(("circle", "polyline", "open_ends", "sides", "x0", "x1"))
    if not (surface["circle"].present or surface["polyline"].present):
        raise surface.refusal("search_circular, search_noncircular, a circle or a polyline")
    if surface["circle"].present:
        circle = surface["circle"].numbers()
        if len(circle) != 3 or not np.isfinite(circle).all() or circle[2] <= 0:
            raise surface["circle"].refusal("[xc, zc, r] with a positive radius")
        ends = None
        if surface["x0"].present or surface["x1"].present:
            start = surface["x0"].number()
            ends = start, surface["x1"].number(None, start)
        return Check(method, circle=(circle[0], circle[1], circle[2]), ends=ends)
    points, open_ends = surface["polyline"].points(2), surface["open_ends"].value is True
    return Check(method, polyline=points, open_ends=open_ends, sides=_sides(surface, points[:, 0]))


def _sides(surface: Node, x: Array) -> Array | None:
    sides = [side.only(("angle", "crack")) for side in surface["sides"].items()]
    if not sides:
        return None
    if (len(x) - 1) % (len(sides) + 1) or x[0] > x[-1]:
        raise surface["polyline"].refusal("equally many slices in each block, from left to right")
    angles = np.radians([side["angle"].number(None, 0, 180) for side in sides])
    return np.array([angles, [side["crack"].number(np.inf, 0) for side in sides]])


def _stations(node: Node) -> Array:
    count = int(node["count"].number(None, 2, 1e6))
    return np.linspace(node["x0"].number(), node["x1"].number(), count)


def _slip(node: Node) -> Slip:
    x, z = _line(node["polyline"]).T
    circle = node["circle"].numbers()[:, None] if node["circle"].present else None
    return Slip(
        Surfaces(x[:, None], z[:, None], circle),
        fos=node["fos"].number(np.inf),
        method=node["method"].text(),
        basis=node["basis"].text("searched"),
        others={name: other.number(np.nan) for name, other in node["others"].entries()},
        kh=node["kh"].number(0.0),
        sides=_sides(node, x),
    )


def _borehole(node: Node) -> BoreholeLog:
    intervals = tuple(
        (part["top"].number(), part["bottom"].number(), part["material"].text())
        for part in node["intervals"].items()
    )
    return BoreholeLog(
        node["name"].text(), node["x"].number(), node["offset"].number(0.0), intervals
    )
