"""Shallow slides in a storm, on one core: a million cells, 11 depths, 4 periods, a sealed base.

python benchmarks/rain.py [moment] [storm] [memory]
"""

from __future__ import annotations

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
from measuring import command, write_terrain

from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.tools.rain.infiltration import Infiltration
from slopezone.algorithms.tools.rain.soil import Soil
from slopezone.algorithms.tools.rain.storm import HOUR, Storm
from slopezone.algorithms.tools.rain.wetting import Rain, Wetting

SOIL = Material("soil", 20, 4, 33, permeability=5e-6, diffusivity=5e-5)
HOURS, MM = np.array([6, 2, 4, 12]), np.array([21.6, 57.6, 28.8, 0])


def hills(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Ridges and gullies from 60 m to 3 km across, with a median slope of about 25°."""
    random, height = np.random.default_rng(0), 1000.0
    for length in np.geomspace(60, 3000, 24):
        angle, phase = random.uniform(0, 2 * np.pi, 2)
        along = x * np.cos(angle) + y * np.sin(angle)
        height = height + 0.0095 * length**1.15 * np.sin(2 * np.pi * along / length + phase)
    return height


def moment() -> None:
    """The lowest factor of each cell 12 hours into the storm, without reading or writing files."""
    cells, random = 1_000_000, np.random.default_rng(0)
    gradient, depth = random.uniform((0.1, 0.5), (1.0, 3.0), (cells, 2)).astype(np.float32).T
    none = np.zeros((1, cells), np.float32)
    soil = Soil((SOIL,), gradient, depth, 0.8 * depth, none[0] > 0, none[0], none, none.astype(int))
    storm = Storm(np.append(0, HOURS.cumsum()) * HOUR, np.append(0, MM.cumsum()) / 1000)
    noon = Infiltration(storm, True, np.array([12 * HOUR]))
    started, failing = time.process_time(), 0
    for first in range(0, cells, 8192):
        part = soil.part(slice(first, first + 8192))
        (planes,) = Wetting.of(Rain(noon, noon, 0.0, 1), part, part.water_depth).states(part.depth)
        failing += np.count_nonzero(planes.factor().min(axis=0) <= 1)
    seconds = time.process_time() - started
    print(f"one moment: {cells / seconds:,.0f} cells a second, {failing / cells:.0%} failing")


def run(title: str, cells: int, **options: object) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        names = ("unit_weight", "cohesion", "friction", "permeability", "diffusivity")
        values = ",".join(str(getattr(SOIL, name)) for name in names)
        (folder / "soil.csv").write_text(f"material,{','.join(names)}\nsoil,{values}\n")
        periods = "".join(f"{hours},{mm}\n" for hours, mm in zip(HOURS, MM))
        (folder / "rain.csv").write_text(f"hours,mm\n{periods}")
        cost = command(
            "shallow-slides",
            parallel=False,
            workers=1,
            dem=write_terrain(folder, hills, cells, 10.0),
            materials=folder / "soil.csv",
            rain=folder / "rain.csv",
            soil_depth=2,
            water_depth=1.6,
            out=folder / "out",
            **options,
        )
    print(f"{title}, {cells**2:,} cells: {cost}", flush=True)


def storm() -> None:
    run("the whole storm", 1000)


def memory() -> None:
    for cells in (2000, 4000):
        run("the whole storm", cells)
    run("with recharge", 4000, recharge=0)


if __name__ == "__main__":
    for case in (moment, storm, memory):
        if case.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            case()
