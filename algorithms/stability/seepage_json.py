"""The key `seepage` of a section file."""

from __future__ import annotations

from typing import Any

from .flow_field import Head, Seepage
from .json_node import Node
from .section import Section


def read_seepage(node: Node, section: Section) -> Seepage:
    """Its `base` is `base_z` unless it has its own, which then leaves slip surfaces free."""
    node.only(("heads", "face", "fringe", "base"))
    heads = tuple(
        Head(head.only(("level", "line"))["level"].number(), head["line"].points(2))
        for head in node["heads"].items()
    )
    if not heads:
        raise node["heads"].refusal("a list of heads, each with a level and a line")
    if section.base_z is None and not node["base"].present:
        raise node["base"].refusal("the level of the tight base, here or as base_z")
    base = node["base"].number(section.base_z, None, section.ground.min())
    if base >= section.ground.max():
        raise node["base"].refusal("a level under the ground")
    return Seepage(
        heads,
        face=node["face"].points(2) if node["face"].present else None,
        base=base,
        fringe=node["fringe"].number(Seepage.fringe, 0.01, 100),
    )


def read_gardner(node: Node) -> tuple[float, float] | None:
    if not node.present:
        return None
    values = node.numbers()
    if len(values) != 2 or not ((values > 0) & (values < 1e6)).all():
        raise node.refusal("[a, n], both above zero")
    return float(values[0]), float(values[1])


def seepage_json(seepage: Seepage, section: Section) -> dict[str, Any]:
    heads = [{"level": head.level, "line": head.line.tolist()} for head in seepage.heads]
    face = {} if seepage.face is None else {"face": seepage.face.tolist()}
    base = {} if seepage.base == section.base_z else {"base": seepage.base}
    return {"heads": heads, **face, "fringe": seepage.fringe, **base}
