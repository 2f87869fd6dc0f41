"""Small tools that use every kind of parameter and output. Run this file for their commands."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import shapely

from slopezone import InputError
from slopezone.algorithms.geodata.frame import Frame
from slopezone.algorithms.geodata.grid import TILE, Grid, Window
from slopezone.algorithms.geodata.layer import Column
from slopezone.algorithms.geodata.raster import Raster
from slopezone.algorithms.toolkit import declaration as d
from slopezone.algorithms.toolkit.result import Document, Features, Result
from slopezone.algorithms.tools import all_tools
from slopezone.standalone.api import tool_function

UTM = "EPSG:32633"
COMMAND = [sys.executable, __file__]


def received(parameter, value):
    """What the engine is handed when a user gives `value` for `parameter`."""
    seen = []

    def steps(run):
        seen.append(run[parameter.name])
        return Result({}, [])

    tool = d.Tool("probe", "Probe", "ground", "Probe.", (parameter,), (), steps)
    tool_function(tool)(**{parameter.name: value})
    return seen[0]


def _survey(run):
    level, size = run["ground_level"], run["size"]
    grid = Grid(500_000, 5_000_000, 1, 1, size, size)
    raster = Raster(grid)
    for corner in range(0, size, 8 * TILE):
        tile = Window(corner, corner + TILE, corner, corner + TILE).overlap(grid.whole)
        raster.write(tile, level + np.random.default_rng(0).random(tile.shape) * run["noise"])
    if level < 0:
        raise InputError("The level of {name} is below the sea.", name=run["label"])
    run.warn("Nobody checked {name}.", name=run["label"])

    def render():
        if run["fault"] == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        return json.dumps([{"level": level}]).encode()

    pegs = run["pegs"]
    count = len(pegs.rows) if pegs else 2
    rows = [{"level": level, "rank": i or None} for i in range(count)]
    points = [shapely.Point(500_000 + i, 5_000_000, level) for i in range(count)]
    outputs = {
        "pegs": Features(rows, points, pegs, range(count)),
        "plots": Features([], []),
        "soils": Features([{"material": run["label"]}]),
        "height": raster,
        "extra": raster if run["extra"] else None,
        "tops": {"clay": raster, "sand": raster} if run["extra"] else {"clay": raster},
        "results": Document(render),
    }
    return Result(outputs, [f"Surveyed {run['label']}."], frame=Frame.metric(run.geo, UTM))


SURVEY = d.Tool(
    "site_survey",
    "Survey",
    "ground",
    "Survey a level site.\n\nIt writes one output of every kind.",
    (
        d.FileInput("file", "File", "A file that is not read."),
        d.NumberInput("ground_level", "Level", "Height of the site.", 10.0, unit="m"),
        d.NumberInput("size", "Size", "Cells on a side.", 8, whole=True, advanced=True),
        d.NumberInput("noise", "Noise", "Roughness.", 0.0),
        d.TextInput("label", "Label", "The site's name.", "the site"),
        d.SwitchInput("extra", "Extra", "Write more."),
        d.ChoiceInput("fault", "Fault", "What goes wrong.", choices=("kill",)),
        d.LayerInput("pegs", "Pegs", "Points.", shapes=("point",)),
        d.RasterListInput("strata", "Strata", "Layer tops."),
    ),
    (
        d.LayerOutput(
            "pegs",
            "Pegs",
            "Pegs.",
            "Point",
            (Column("level"), Column("rank", "integer")),
            None,
            True,
        ),
        d.LayerOutput("plots", "Plots", "None.", "MultiPolygon", (Column("zone", "text"),)),
        d.LayerOutput("soils", "Soils", "Soils.", None, (Column("material", "text"),), as_csv=True),
        d.RasterOutput("height", "Height", "Heights."),
        d.RasterOutput("extra", "Extra", "Heights again."),
        d.RasterSetOutput("tops", "Tops", "Layer tops."),
        d.FileOutput("results", "Results", "The level.", "json"),
    ),
    _survey,
)


def _row_total(shared, row):
    dem, geo, fault, mark, served = shared
    served.append(row)
    if fault == "refuse":
        raise InputError("Row {row} is bad.", row=row)
    if fault == "hang":
        Path(f"{mark}{os.getpid()}").touch()
        time.sleep(600)
    if fault == "kill" and row == 5 and not os.path.exists(mark):
        Path(mark).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    longitude, _ = geo.transform(dem.crs, "EPSG:4326", np.array([5e5 + row]), np.array([5e6]))
    total = dem.read(Window(row, row + 1, 0, dem.shape[1])).sum()
    return {
        "total": total,
        "longitude": longitude[0],
        "process": os.getpid(),
        "served": len(served),
    }


def _totals(run):
    run.stage("Adding up", 0, 1)
    shared = run["dem"], run.geo, run["fault"], run["mark"], []
    rows = list(run.map(_row_total, shared, range(run["dem"].shape[0])))
    return Result({"rows": Features(rows)}, [])


TOTALS = d.Tool(
    "totals",
    "Totals",
    "stability",
    "Add up each row of a raster.",
    (
        d.RasterInput("dem", "DEM", "The raster.", required=True),
        d.ChoiceInput("fault", "Fault", "What goes wrong.", choices=("kill", "hang", "refuse")),
        d.TextInput("mark", "Mark", "A file by which a worker shows that it met the fault."),
    ),
    (
        d.LayerOutput(
            "rows",
            "Rows",
            "Totals.",
            None,
            (Column("total"), Column("longitude"), Column("process", "integer"), Column("served")),
        ),
    ),
    _totals,
    parallel=True,
)

survey, totals = tool_function(SURVEY), tool_function(TOTALS)

if __name__ == "__main__":
    # By its own name, so that workers can import the tasks.
    import sample_tools

    from slopezone.standalone.cli import main

    all_tools().update(site_survey=sample_tools.SURVEY, totals=sample_tools.TOTALS)
    main()
