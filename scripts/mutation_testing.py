"""Plant faults with Cosmic Ray's operators, one at a time, and list those that the tests miss.

    scripts/mutants maps/criteria.py,site/bodies.py:shaped_body tests/tools/zoning --sample 40

The tests first run once unchanged, which shows the lines that each of them reaches. A mutant then
meets only the tests that reach its statement, the quickest first, up to the first failure.
"""

from __future__ import annotations

import argparse
import ast
import contextlib
import difflib
import importlib
import json
import os
import random
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest

sys.path.append(os.environ["COSMIC_RAY"])

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

ROOT = Path(__file__).resolve().parents[1]

# One plausible slip for each operator. The rest, such as + to <<, only raise a TypeError.
OPERATORS = re.compile(
    r".*_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|Pow_Mul|BitAnd_BitOr|BitOr_BitAnd"
    r"|Eq_NotEq|NotEq_Eq|Lt_GtE|LtE_Gt|Gt_LtE|GtE_Lt|Is_IsNot|IsNot_Is"
    r"|Delete_USub|Delete_Not|Delete_Invert)"
    r"|AddNot|Replace(True|False|And|Or|Break|Continue)With.*|NumberReplacer|ZeroIterationForLoop"
)
BOUNDARIES = re.compile(r".*_(Lt_LtE|LtE_Lt|Gt_GtE|GtE_Gt)")
IMPORTING = "importing"


class Opposite:
    """An operator that Cosmic Ray lacks: the highest for the lowest, and all for any."""

    PAIRS = "min max, minimum maximum, fmin fmax, nanmin nanmax, argmin argmax, any all, sin cos"

    def __init__(self) -> None:
        pairs = [pair.split() for pair in self.PAIRS.split(",")]
        self.opposites = dict(pairs + [pair[::-1] for pair in pairs])

    def mutation_positions(self, node) -> Iterator[tuple]:
        if node.type == "name" and node.value in self.opposites and node.get_next_leaf() == "(":
            yield node.start_pos, node.end_pos

    def mutate(self, node, index: int):
        node.value = self.opposites[node.value]
        return node


@dataclass(frozen=True)
class Mutant:
    path: Path
    operator: object
    occurrence: int
    line: int
    # The lines of its statement; empty if that runs on import.
    statement: range


def mutants_of(path: Path, names: list[str], boundaries: bool) -> list[Mutant]:
    """Within the named functions, classes and constants, or in the whole module."""
    source = path.read_text()
    nodes = list(ast.walk(ast.parse(source)))
    wanted = [line for name in names for line in _lines_of(name, nodes, path)]
    annotations = [
        ((hint.lineno, hint.col_offset), (hint.end_lineno, hint.end_col_offset))
        for node in nodes
        if (hint := getattr(node, "annotation", None) or getattr(node, "returns", None))
    ]
    statements = {}
    for function in (node for node in nodes if isinstance(node, ast.FunctionDef)):
        for statement in (node for part in function.body for node in ast.walk(part)):
            if isinstance(statement, ast.stmt):
                statements.update(dict.fromkeys(_span(statement), _span(statement)))
    provider = OperatorProvider()
    operators = [
        provider[name]()
        for name in provider
        if OPERATORS.fullmatch(name) or (boundaries and BOUNDARIES.fullmatch(name))
    ]
    tree, lines, found = list(ast_nodes(get_ast(source))), source.splitlines(), []
    for operator in [*operators, Opposite()]:
        starts = (start for node in tree for start, _ in operator.mutation_positions(node))
        for occurrence, (line, column) in enumerate(starts):
            place = line, len(lines[line - 1][:column].encode())
            inert = lines[line - 1].startswith("@dataclass") or any(
                start <= place < end for start, end in annotations
            )
            if not inert and (not names or line in wanted):
                found.append(
                    Mutant(path, operator, occurrence, line, statements.get(line, range(0)))
                )
    return found


def _span(node: ast.stmt) -> range:
    return range(node.lineno, node.end_lineno + 1)


def _lines_of(name: str, nodes: list[ast.AST], path: Path) -> list[int]:
    lines = []
    for node in (node for node in nodes if isinstance(node, ast.stmt)):
        targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
        if name in (getattr(node, "name", None), getattr(targets[0], "id", None)):
            lines += _span(node)
    return lines or sys.exit(f"{path.name} defines no {name}.")


class Coverage:
    """A pytest plugin that records each test's time, and the lines that it reaches."""

    def __init__(self, paths: list[Path]) -> None:
        self.files = set(map(str, paths))
        self.lines = defaultdict(set)
        self.seconds = Counter()
        self.fixtures = {}
        self.running = IMPORTING

    def trace(self, frame, event, _):
        if frame.f_code.co_filename not in self.files:
            return None
        self.lines[self.running].add(f"{frame.f_code.co_filename}:{frame.f_lineno}")
        return self.trace

    @contextlib.contextmanager
    def charged_to(self, name: str) -> Iterator[None]:
        outer, self.running, start = self.running, name, time.process_time()
        sys.settrace(self.trace)
        yield
        spent, self.running = time.process_time() - start, outer
        self.seconds[name] += spent
        self.seconds[outer] -= spent

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        with self.charged_to(fixturedef.argname):
            yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_protocol(self, item):
        self.fixtures[item.nodeid] = item.fixturenames
        with self.charged_to(item.nodeid):
            yield

    def record(self, arguments: list[str], package: Path) -> dict:
        threading.settrace(self.trace)
        with self.charged_to(IMPORTING):
            for file in self.files:
                parts = Path(file).relative_to(package.parent).with_suffix("").parts
                importlib.import_module(".".join(parts))
        if pytest.main(["-qx", "--tb=short", *arguments], [self]) != 0:
            return {"failed": True}
        tests = {
            test: {
                "lines": sorted(set().union(*(self.lines[part] for part in (test, *fixtures)))),
                "seconds": sum(self.seconds[part] for part in (test, *fixtures)),
            }
            for test, fixtures in self.fixtures.items()
        }
        libraries = [
            name
            for name, module in list(sys.modules.items())
            if "site-packages" in (getattr(module, "__file__", None) or "")
        ]
        return {"tests": tests, IMPORTING: sorted(self.lines[IMPORTING]), "libraries": libraries}


class Selection:
    """A pytest plugin that runs the given tests in their order, and notes which one failed."""

    def __init__(self, tests: list[str]) -> None:
        self.tests, self.failed = tests, "collection"

    def pytest_collection_modifyitems(self, items):
        by_id = {item.nodeid: item for item in items}
        items[:] = [by_id[test] for test in self.tests if test in by_id]

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed = report.nodeid

    def run(self, arguments: list[str]) -> dict:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        status = pytest.main(["-x", "--tb=no", *arguments], [self])
        return {"killer": self.failed if status else None}


def forked(work: Callable[[], dict], seconds: float = 0) -> dict | None:
    """The answer of a child process; None if it crashed, or used `seconds` of CPU time."""
    sys.stdout.flush()
    with tempfile.TemporaryFile("w+") as answer:
        child = os.fork()
        if child == 0:
            try:
                os.setsid()
                signal.setitimer(signal.ITIMER_PROF, seconds)
                # A deadlock uses no CPU time.
                signal.setitimer(signal.ITIMER_REAL, 20 * seconds)
                json.dump(work(), answer)
                answer.flush()
                sys.stdout.flush()
            finally:
                os._exit(0)
        try:
            os.waitpid(child, 0)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child, signal.SIGKILL)
        answer.seek(0)
        return json.loads(answer.read() or "null")


def tests_reaching(mutant: Mutant, coverage: dict) -> list[str]:
    lines = {f"{mutant.path}:{line}" for line in mutant.statement}
    if not lines or not lines.isdisjoint(coverage[IMPORTING]):
        return list(coverage["tests"])
    return [name for name, test in coverage["tests"].items() if not lines.isdisjoint(test["lines"])]


def write(path: Path, source: str) -> None:
    # Bytecode would pass for current if the source kept its size within the same second.
    Path(importlib.util.cache_from_source(str(path))).unlink(missing_ok=True)
    path.write_text(source)


def survives(mutant: Mutant, coverage: dict, arguments: list[str], kills: Counter) -> bool:
    """Prints a survivor. `kills` counts by module and test, so that good tests go first."""
    source = mutant.path.read_text()
    mutated = mutate_code(source, mutant.operator, mutant.occurrence)
    reaching = tests_reaching(mutant, coverage)
    seconds = {test: coverage["tests"][test]["seconds"] for test in reaching}
    tests = sorted(seconds, key=lambda test: seconds[test] / (1 + 3 * kills[mutant.path, test]))
    if tests:
        write(mutant.path, mutated)
        answer = forked(lambda: Selection(tests).run(arguments), 10 + 3 * sum(seconds.values()))
        write(mutant.path, source)
        killer = answer["killer"] if answer else "timeout"
        if killer:
            kills[mutant.path, killer] += 1
            return False
    print(f"\n{mutant.path.name}:{mutant.line} survived; tests that reach it: {len(tests)}")
    changes = difflib.unified_diff(source.splitlines(), mutated.splitlines(), n=0, lineterm="")
    for change in list(changes)[3:]:
        print(f"  {change[0]} {change[1:].strip()}")
    return True


def copy_checkout(scratch: Path) -> Path:
    """Python takes the package's name from its folder, and a checkout may have any name."""
    package = scratch / "slopezone"
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "*.egg-info")
    shutil.copytree(ROOT, package, ignore=ignored)
    (scratch / "tmp").mkdir()
    tempfile.tempdir = os.environ["TMPDIR"] = str(scratch / "tmp")
    os.environ["PYTHONPATH"] = str(scratch)
    sys.path[0] = str(scratch)
    sys.dont_write_bytecode = False
    os.chdir(package)
    return package


def run(options: argparse.Namespace, arguments: list[str], package: Path) -> None:
    mutants = []
    for target in options.modules.split(","):
        file, *names = target.split(":")
        paths = [path for path in (package / file, package / "algorithms" / file) if path.is_file()]
        if not paths:
            sys.exit(f"There is no module {file}. Give its path from the root or from algorithms.")
        mutants += mutants_of(paths[0], names, options.boundaries)
    print(f"Mutants: {len(mutants)}")
    mutants = random.Random(options.seed).sample(mutants, min(options.sample, len(mutants)))
    if not mutants:
        return
    paths = sorted({mutant.path for mutant in mutants})
    coverage = forked(lambda: Coverage(paths).record(arguments, package))
    if not coverage or "failed" in coverage:
        sys.exit("The tests must pass before any fault is planted.")
    # Each child inherits the libraries, and imports only our own code afresh.
    for library in coverage["libraries"]:
        with contextlib.suppress(Exception):
            importlib.import_module(library)

    kills, killed, tried = Counter(), Counter(), Counter()
    for mutant in mutants:
        if sum(os.times()[:4]) > 60 * options.minutes:
            print(f"\nOut of time. Mutants left untried: {len(mutants) - sum(tried.values())}")
            break
        tried[mutant.path] += 1
        killed[mutant.path] += not survives(mutant, coverage, arguments, kills)
    print()
    for path in sorted(tried):
        print(f"{path.relative_to(package)}: killed {killed[path]}/{tried[path]}")
    print(f"Killed {sum(killed.values())}/{sum(tried.values())}", end=" ")
    print(f"in {sum(os.times()[:4]):.0f} s of CPU time")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/mutants",
        usage="%(prog)s MODULE[:NAME...][,MODULE...] TESTS... [options]",
        description=__doc__,
        epilog="TESTS and any other options, such as -k, go to pytest. Paths are from the root.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("modules", help="files, each with any functions, classes or constants")
    parser.add_argument("--sample", type=int, default=sys.maxsize, help="try this many, at random")
    parser.add_argument("--seed", type=int, default=0, help="of the random order (default: 0)")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="limit of CPU time")
    parser.add_argument("--boundaries", action="store_true", help="also swap < with <=, > with >=")
    options, arguments = parser.parse_known_args()
    if not arguments:
        parser.error("name the tests to run")
    with tempfile.TemporaryDirectory(prefix="mutants-") as scratch:
        package = copy_checkout(Path(scratch).resolve())
        run(options, ["-p", "no:cacheprovider", *arguments], package)


if __name__ == "__main__":
    main()
