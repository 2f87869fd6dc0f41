"""Whether this QGIS has the Python packages that the tools need, and how to get those it lacks."""

from __future__ import annotations

import importlib
import importlib.util
import json
import os
import re
import site
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.staging import replace_file
from ..processing import profile_folder


@dataclass(frozen=True)
class Package:
    # As installers call it.
    name: str
    module: str
    oldest: tuple[int, int]
    # Its compiled parts, which may fail where the package itself imports.
    parts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fault:
    package: Package
    # The version that is too old, or the error of a failed import. With neither, it is absent.
    version: str = ""
    error: str = ""
    # Whether pip has put it in the user's own folder, where it hides the one that QGIS came with.
    shadows: bool = False


PACKAGES = (
    Package("numpy", "numpy", (1, 24)),
    Package("scipy", "scipy", (1, 10), ("ndimage", "optimize", "spatial", "sparse.linalg")),
    Package("shapely", "shapely", (2, 0)),
    Package("matplotlib", "matplotlib", (3, 6), ("figure", "backends.backend_agg")),
    Package("jinja2", "jinja2", (3, 0)),
    Package("gdal", "osgeo", (3, 6), ("gdal", "ogr", "osr")),
)


def faults() -> list[Fault]:
    """Importing them all takes seconds, so it is done again only when one of them has changed."""
    record = profile_folder() / "packages.json"
    origins = [_origin(package) for package in PACKAGES]
    state = json.dumps([sys.version, *(o and [o, os.stat(o).st_mtime_ns] for o in origins)])
    passed = False
    with suppress(OSError):
        passed = record.read_bytes() == state.encode()
    found = [
        fault
        for package, origin in zip(PACKAGES, origins)
        if (not passed or package.module in sys.modules) and (fault := _fault(package, origin))
    ]
    if not found and not passed:
        with suppress(InputError):
            replace_file(record, state.encode())
    return found


def system() -> str:
    """The way in which this QGIS was installed: conda, flatpak, apt, or else `sys.platform`."""
    if os.path.isdir(os.path.join(sys.base_prefix, "conda-meta")):
        return "conda"
    if "FLATPAK_ID" in os.environ:
        return "flatpak"
    return "apt" if sys.platform == "linux" and os.path.isdir("/etc/apt") else sys.platform


def advice(found: Sequence[Fault], system: str) -> str:
    sentences = [
        tr(
            "SlopeZone's tools need Python packages that this QGIS lacks: {names}.",
            names=", ".join(map(_needed, found)),
        )
    ]
    for fault in found:
        name = fault.package.name
        if fault.version:
            sentences.append(tr("It has {name} {version}.", name=name, version=fault.version))
        elif fault.error:
            sentences.append(
                tr("Its {name} fails to import: {error}.", name=name, error=fault.error)
            )
    if shadowing := [fault.package.name for fault in found if fault.shadows]:
        sentences.append(
            tr(
                "First remove {names} from {folder}, where pip put a copy that hides QGIS's own.",
                names=", ".join(shadowing),
                folder=site.getusersitepackages(),
            )
        )
    return " ".join([*sentences, *_remedy(found, system), tr("Then restart QGIS.")])


def _origin(package: Package) -> str | None:
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(package.module)
        # A folder that an uninstaller left behind is found too, but has no origin.
        if spec is not None and spec.origin and os.path.exists(spec.origin):
            return spec.origin
    return None


def _fault(package: Package, origin: str | None) -> Fault | None:
    if origin is None:
        return Fault(package)
    shadows = Path(site.getusersitepackages()) in Path(origin).parents
    try:
        version = str(importlib.import_module(package.module).__version__)
        if tuple(map(int, re.findall(r"\d+", version)[:2])) < package.oldest:
            return Fault(package, version=version, shadows=shadows)
        for part in package.parts:
            importlib.import_module(f"{package.module}.{part}")
    except Exception as error:
        # A package that was built for another numpy fails in more ways than ImportError.
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        return Fault(package, error=reason, shadows=shadows)
    return None


def _needed(fault: Fault) -> str:
    name, (major, minor) = fault.package.name, fault.package.oldest
    return f"{name} {major}.{minor}".removesuffix(".0") if fault.version else name


def _remedy(found: Sequence[Fault], system: str) -> list[str]:
    names = [fault.package.name for fault in found]
    debian = " ".join(f"python3-{name}" for name in names)
    if system == "conda":
        wanted = ('"{}>={}.{}"'.format(f.package.name, *f.package.oldest) for f in found)
        again = "--force-reinstall " * any(fault.error for fault in found)
        command = f"conda install -c conda-forge {again}{' '.join(wanted)}"
        return [tr("In the environment of this QGIS, run: {command}.", command=command)]
    if system == "flatpak":
        command = "flatpak run --command=pip3 org.qgis.qgis install --user " + " ".join(names)
        return [tr("In a terminal, run: {command}.", command=command)]
    if system == "win32":
        return [
            tr(
                "Run OSGeo4W Setup, choose Advanced Install and install or reinstall {packages}. "
                "Or install the current QGIS for Windows, which comes with them.",
                packages=debian,
            )
        ]
    if system == "darwin":
        return [
            tr(
                "The macOS installers up to QGIS 3.40 have too old a shapely, and some later ones "
                "have no working scipy. Try the newest. If this message stays, install QGIS with "
                "conda instead: {command}.",
                command="conda create -n qgis -c conda-forge qgis scipy shapely matplotlib jinja2",
            )
        ]
    return _linux_remedy(found, system == "apt")


def _linux_remedy(found: Sequence[Fault], apt: bool) -> list[str]:
    sentences = []
    lacking = [fault for fault in found if not fault.version]
    if lacking and apt:
        again = "--reinstall " * any(fault.error for fault in lacking)
        packages = " ".join(f"python3-{fault.package.name}" for fault in lacking)
        command = f"sudo apt install {again}{packages}"
        sentences.append(tr("In a terminal, run: {command}.", command=command))
    elif lacking:
        sentences.append(tr("Install them with the system's package manager."))
    if any(fault.version and fault.package.name != "shapely" for fault in found):
        sentences.append(
            tr("This system's packages are too old: upgrade it, or install QGIS from conda-forge.")
        )
    elif any(fault.package.name == "shapely" for fault in found):
        sentences.append(
            tr(
                "Where the system's shapely is older than 2, as on Debian 12, install libgeos-dev, "
                "python3-dev and python3-pip and run: {command}. "
                "The ready-built shapely that pip would otherwise fetch crashes QGIS.",
                command="python3 -m pip install --user --break-system-packages --no-deps "
                "--upgrade --no-binary shapely shapely",
            )
        )
    return sentences
