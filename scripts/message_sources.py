"""Finds the English texts that reach `tr`: in calls by their syntax, in declarations by import."""

from __future__ import annotations

import ast
import dataclasses
import importlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from slopezone.algorithms.geodata.layer import Column
from slopezone.algorithms.report.style import Classes, Rule
from slopezone.algorithms.stability.methods import Method
from slopezone.algorithms.toolkit import declaration as declared

ROOT = Path(__file__).resolve().parents[1]
# A text that several of these use goes into the catalogue of the first.
FOLDERS = ("algorithms/report", "algorithms/toolkit", "plugin", "processing", "algorithms")
# The fields that are translated where they are shown.
SHOWN = {
    Column: ("label", "unit"),
    Rule: ("label",),
    Classes: ("labels", "blank"),
    Method: ("title",),
    declared.Parameter: ("label", "help", "unit"),
    declared.Output: ("label", "help", "unit"),
    declared.Tool: ("title", "help"),
}
# Besides these, any function whose first parameter is called `template`.
TRANSLATORS = {"InputError", "refusal"}


@dataclasses.dataclass(frozen=True)
class Sources:
    # Each text with the first file that shows it.
    messages: dict[str, Path]
    # Every string in the source, for entries that were added to a catalogue by hand.
    literals: dict[str, Path]


def read_sources() -> Sources:
    paths = dict.fromkeys(p for folder in FOLDERS for p in sorted((ROOT / folder).rglob("*.py")))
    trees = {p.relative_to(ROOT): ast.parse(p.read_text(encoding="utf-8")) for p in paths}
    translators = TRANSLATORS.union(*map(_translators, trees.values()))
    messages: dict[str, Path] = {}
    literals: dict[str, Path] = {}
    own: dict[Path, set[str]] = {}
    for path, tree in trees.items():
        strings = (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant))
        own[path] = {text for text in strings if isinstance(text, str)}
        literals = dict.fromkeys(own[path], path) | literals
    composed: dict[str, Path] = {}
    for path, tree in trees.items():
        for text in (*_declared_in(path), *_written(tree, translators)):
            # A declaration that a module only imports belongs to the module that spells it.
            (messages if text in own[path] else composed).setdefault(text, path)
    for text, path in composed.items():
        messages.setdefault(text, literals.get(text, path))
    return Sources({t: p for t, p in messages.items() if any(map(str.isalpha, t))}, literals)


def _translators(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name != "__init__":
            names = [a.arg for a in (*node.args.posonlyargs, *node.args.args) if a.arg != "self"]
            if names[:1] == ["template"]:
                yield node.name
        elif isinstance(node, ast.ClassDef) and "InputError" in map(_name, node.bases):
            yield node.name


def _written(tree: ast.Module, translators: set[str]) -> Iterator[str]:
    constants = {
        _name(node.targets[0]): node.value for node in tree.body if isinstance(node, ast.Assign)
    }
    nodes = (n for n in ast.walk(tree) if isinstance(n, (ast.Call, ast.Assign)))
    for node in sorted(nodes, key=lambda n: (n.lineno, n.col_offset)):
        if isinstance(node, ast.Assign):
            # A status is stored in English, and translated when a message quotes it.
            if _name(node.targets[0]) == "status":
                yield from (text for text in _texts(node.value, {}) if " " in text)
        elif _name(node.func) in translators and node.args:
            yield from _texts(node.args[0], constants)
        else:
            for argument in _shown_arguments(node):
                yield from _texts(argument, constants)


def _shown_arguments(call: ast.Call) -> list[ast.expr]:
    name = _name(call.func)
    kind = next((k for k in SHOWN if k.__name__ == name), getattr(declared, name, None))
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        return []
    given = dict(zip((field.name for field in dataclasses.fields(kind)), call.args))
    given |= {keyword.arg: keyword.value for keyword in call.keywords if keyword.arg}
    return [given[field] for field in _shown_fields(kind) if field in given]


def _shown_fields(kind: type) -> tuple[str, ...]:
    return next((fields for base, fields in SHOWN.items() if issubclass(kind, base)), ())


def _texts(node: ast.expr, constants: Mapping[str, ast.expr]) -> Iterator[str]:
    """The strings that an expression may give, as far as its syntax tells."""
    parts: list[ast.expr] = []
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.IfExp):
        parts = [node.body, node.orelse]
    elif isinstance(node, (ast.Tuple, ast.List)):
        parts = node.elts
    elif isinstance(node, (ast.Dict, ast.BoolOp)):
        parts = node.values
    elif isinstance(node, ast.Subscript):
        parts = [node.value]
    elif isinstance(node, ast.Name) and node.id in constants:
        parts = [constants[node.id]]
    for part in parts:
        yield from _texts(part, constants)


def _name(node: ast.expr) -> str:
    return getattr(node, "id", None) or getattr(node, "attr", "")


def _declared_in(path: Path) -> Iterator[str]:
    """The hosts need QGIS to be imported, so only their syntax is read."""
    if path.parts[0] == "algorithms":
        name = ".".join(("slopezone", *path.with_suffix("").parts)).removesuffix(".__init__")
        module = importlib.import_module(name)
        yield from _declared([v for k, v in vars(module).items() if not k.startswith("__")])
        if module is declared:
            yield from declared.GROUPS.values()


def _declared(value: object) -> Iterator[str]:
    if isinstance(value, (tuple, list, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _declared(item)
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        for name in _shown_fields(type(value)):
            shown = getattr(value, name, "")
            yield from [shown] if isinstance(shown, str) else shown
        yield from _declared([getattr(value, field.name) for field in dataclasses.fields(value)])
