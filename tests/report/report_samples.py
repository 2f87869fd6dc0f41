"""A made-up tool and its run, for the tests of the report."""

from types import SimpleNamespace

import numpy as np
import shapely

from slopezone.algorithms.geodata.grid import Grid
from slopezone.algorithms.geodata.layer import Column
from slopezone.algorithms.report.blocks import Chapter, Drawing, Facts, Listing, Map, Text
from slopezone.algorithms.report.style import Is, Rule, Rules
from slopezone.algorithms.toolkit.declaration import (
    LayerOutput,
    NumberInput,
    TableInput,
    TextInput,
    Tool,
)
from slopezone.algorithms.toolkit.reporting import report_document
from slopezone.algorithms.toolkit.result import Features, Result
from slopezone.algorithms.toolkit.run import Run

AWKWARD_NAMES = ("<script>alert(1)</script>", "$x$ $\\frac$", "=1+1", "_hidden", "Суглинок")
COLUMNS = (
    Column("zone", "text", "Zone"),
    Column("fos", label="Factor of safety"),
    Column("record", "text", hidden=True),
)
ZONES = Rules(
    (
        Rule("Stable", "#0000ff", (Is("zone", "stable"),)),
        Rule("Unstable", "#ff0000", (Is("zone", "unstable"),)),
        Rule("Unassessed", "#00ff00", (Is("zone", "unassessed"),)),
    )
)
TOOL = Tool(
    "sample",
    "Sample tool",
    "stability",
    "A tool for tests.",
    (
        TableInput("materials", "Materials", ""),
        NumberInput("min_depth", "Least depth", "", 1.0, unit="m"),
        NumberInput("kh", "Seismic coefficient", "", 0.0),
        TextInput("material", "Ground", ""),
    ),
    (LayerOutput("zones", "Zones", "", "Polygon", COLUMNS, ZONES),),
    steps=None,
)


class Hills:
    """A DEM of 20,000 by 20,000 cells that counts the points asked of it."""

    grid = Grid(500_000.0, 9_020_000.0, 1.0, 1.0, 20_000, 20_000)
    asked = 0

    def sample(self, x, y):
        self.asked += x.size
        return 30 * np.sin(x / 100) * np.cos(y / 80)


def every_block(name="Loam"):
    rows = [{"zone": name, "fos": 0.996, "record": "for programs"}] * 5
    return [
        Text(name),
        Facts([(name, name)]),
        Listing(COLUMNS, rows, name, limit=3),
        Drawing(lambda figure: figure.subplots().set_title(name), name, (4, 2)),
        Map(("zones",), name),
    ]


def sample_report(blocks, name="Loam", materials=None):
    host = SimpleNamespace(geo=None, info=len, warning=len)
    run = Run({"materials": materials, "min_depth": 1.0, "kh": 0.125, "material": name}, host)
    run.note("A note on {name}.", name=name)
    run.warn("A warning on {name}.", name=name)
    run.alert("An alert.")
    run.assume("An assumption on {name}.", name=name)
    zones = Features([{"zone": "stable"}], [shapely.box(500_100, 9_000_100, 500_400, 9_000_200)])
    chapters = [Chapter(f"A chapter on {name}", blocks)]
    result = Result({"zones": zones}, [f"A summary of {name}."], chapters, terrain=Hills())
    return report_document(TOOL, run, result)
