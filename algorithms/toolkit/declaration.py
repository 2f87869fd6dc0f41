"""A tool is declared once. Its Processing algorithm, command, function and reference page follow.

Labels and help are English here; whoever shows them passes them through `tr`.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Literal

from ..geodata.landxml import is_landxml
from ..geodata.layer import Column
from ..report.style import Classes, Hillshade, Rules
from .result import Result
from .run import Run

GROUPS = {
    "stability": "Stability",
    "ground": "Ground model",
    "roads": "Roads",
    "measures": "Measures",
    "pits": "Pits",
    "special": "Special ground",
}


@dataclass(frozen=True)
class Parameter:
    """Each kind's docstring says what the host hands over for it. Absent values are None."""

    name: str
    label: str
    help: str
    default: Any = None
    required: bool = False
    advanced: bool = False


@dataclass(frozen=True)
class RasterInput(Parameter):
    """A `RasterSource`."""


@dataclass(frozen=True)
class RasterListInput(Parameter):
    """A list of `RasterSource`, in the user's order."""


@dataclass(frozen=True)
class LayerInput(Parameter):
    """A `Layer` with geometry, in its own CRS. With `or_raster`, it may be a `RasterSource`.

    For a file that it `takes_file`, the host hands over the `Path`, perhaps with `|layername=`.
    The alignments of a LandXML file then reach the tool as a `Layer` too.
    """

    shapes: tuple[Literal["point", "line", "polygon"], ...] = ("polygon",)
    or_raster: bool = False
    # The suffixes of files that the tool reads itself. It also takes a table with no geometry.
    files: tuple[str, ...] = ()

    def takes_file(self, path: Path) -> bool:
        return path.suffix.lower() in self.files or ("line" in self.shapes and is_landxml(path))


@dataclass(frozen=True)
class TableInput(Parameter):
    """The `Path` of a file with a suffix in `TABLE_FILES`, which the engine reads; else a `Layer`.

    A path may end in `|layername=SHEET`. The layer keeps its geometry, if it has any.
    """


TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".ags")


@dataclass(frozen=True)
class FileInput(Parameter):
    """A `Path`. On the command line it is the positional argument."""

    extension: str = "json"


@dataclass(frozen=True)
class SiteInput(Parameter):
    """The `SiteUse` of a site file, whose inputs the host has added to the other values."""


SITE = SiteInput(
    "site",
    "Site file",
    "A JSON file of site inputs, such as the site panel saves. An input that is given beside it "
    "replaces the file's.",
)


@dataclass(frozen=True)
class FieldInput(Parameter):
    """The name of a field of the layer given as `layer`."""

    layer: str = ""


@dataclass(frozen=True)
class CrsInput(Parameter):
    """Text that `Geo.crs` takes, or the word `local`."""


@dataclass(frozen=True)
class NumberInput(Parameter):
    """A float, or with `whole` an int."""

    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    whole: bool = False


@dataclass(frozen=True)
class NumberOrRasterInput(NumberInput):
    """A float, or a `RasterSource`, whose values the tool itself holds to the limits."""

    @staticmethod
    def is_number(given: Any) -> bool:
        """Whether it is one, or is text that is meant for one, such as 0,3 or 0.3g."""
        meant = isinstance(given, str) and re.fullmatch(r"[-+\d\s.,eE]+%?g?\s*", given)
        return bool(meant) or isinstance(given, Real)


@dataclass(frozen=True)
class ChoiceInput(Parameter):
    """One of `choices`, as text."""

    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class TextInput(Parameter):
    """Text."""


@dataclass(frozen=True)
class SwitchInput(Parameter):
    """True or False."""

    default: Any = False


@dataclass(frozen=True)
class Output:
    """A tool may leave out an output that its inputs do not call for."""

    name: str
    label: str
    help: str


@dataclass(frozen=True)
class LayerOutput(Output):
    """A `Layer`, or a plain table if `geometry` is None. The user's own fields come first."""

    geometry: Literal["Point", "LineString", "MultiLineString", "Polygon", "MultiPolygon"] | None
    columns: tuple[Column, ...]
    style: Rules | None = None
    has_z: bool = False
    # A table for people to edit: written as `<name>.csv`, not into the GeoPackage.
    as_csv: bool = False


@dataclass(frozen=True)
class RasterOutput(Output):
    """A float32 `Raster`, NaN where there is no value."""

    style: Classes | Hillshade | None = None
    unit: str = ""
    # Elevations are written in the DEM's vertical unit.
    elevation: bool = False


@dataclass(frozen=True)
class RasterSetOutput(Output):
    """Elevation rasters by name: a folder of `<name>.tif`. The names are safe as file names."""


@dataclass(frozen=True)
class FileOutput(Output):
    """A `Document`, written as `<name>.<extension>`."""

    extension: str


REPORT = FileOutput(
    "report", "Report", "Inputs, assumptions, results and drawings in one HTML file.", "html"
)


@dataclass(frozen=True)
class Tool:
    name: str
    title: str
    group: str
    # The first paragraph is the summary. Paragraphs are separated by an empty line.
    help: str
    parameters: tuple[Parameter, ...]
    # In drawing order, topmost first. Every tool also has `REPORT`.
    outputs: tuple[Output, ...]
    steps: Callable[[Run], Result]
    # Whether it spreads work over the host's workers.
    parallel: bool = False

    def __post_init__(self) -> None:
        """A tool that takes a DEM or geology takes a site file too."""
        names = {parameter.name for parameter in self.parameters}
        if names & {"dem", "geology"} and SITE.name not in names:
            object.__setattr__(self, "parameters", (*self.parameters, SITE))

    @property
    def summary(self) -> str:
        return self.help.split("\n\n")[0]

    @property
    def all_outputs(self) -> tuple[Output, ...]:
        return (*self.outputs, REPORT)
