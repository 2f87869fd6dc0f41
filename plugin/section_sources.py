"""Where the viewer's sections come from: a result's row, a line drawn on the map, or a file."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsMapLayer,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

from ..algorithms.errors import InputError
from ..algorithms.geodata.layer import Layer
from ..algorithms.language import tr
from ..algorithms.stability.section_file import SectionFile, parse_section, read_section_file
from ..algorithms.toolkit.execute import execute
from ..algorithms.tools.zoning.drawn_line import DRAWN_LINE
from ..processing import compat
from ..processing.geo import declared_crs
from ..processing.host import QgisHost
from ..processing.inputs import Inputs
from .last_inputs import last_inputs, refuse_missing

# The inputs of a zoning that say nothing of the ground, or that ask for slow extras.
_NOT_FOR_A_LINE = ("SECTIONS", "AREA", "SAMPLES")
_SHAPEFILE_TEXT = 254


@dataclass(frozen=True)
class OpenedSection:
    file: SectionFile
    # That of the record's plan.
    crs: QgsCoordinateReferenceSystem | None = None
    # What its row says of the result: zone, flags, and a status that is not "ok".
    remarks: str = ""


def holds_sections(layer: QgsMapLayer) -> bool:
    """A `model` field may be the user's own, so a result field must be there too."""
    names = set(layer.fields().names()) if isinstance(layer, QgsVectorLayer) else set()
    return "model" in names and any(n in ("status", "flags") or "fos" in n for n in names)


def from_feature(layer: QgsVectorLayer, feature: QgsFeature) -> OpenedSection:
    values = zip(layer.fields().names(), feature.attributes())
    row = {name: value for name, value in values if not compat.is_null(value)}
    number = row.get("section_id", feature.id())
    name = tr("{layer}, section {number}", layer=layer.name(), number=number)
    model = str(row.get("model", ""))
    if not model:
        reason = tr(str(row.get("status", ""))) or tr("no section was saved with it")
        raise InputError("{name} has no result: {reason}.", name=name, reason=reason)
    if len(model.encode()) <= _SHAPEFILE_TEXT and not model.endswith("}"):
        raise InputError(
            "{name} was cut short when it was saved, as shapefiles do with long texts. "
            "Run the tool again and save the layer in a GeoPackage.",
            name=name,
        )
    file = _named(parse_section(model, name), name)
    plan = file.record.plan
    if plan is not None and feature.hasGeometry():
        line = QgsGeometry.fromPolylineXY([QgsPointXY(x, y) for _, x, y in plan])
        # In a layer exported to another coordinate system, the plan is still in the old one.
        if line.distance(feature.geometry()) > line.length():
            file = replace(file, record=replace(file.record, plan=None))
    return OpenedSection(file, layer.crs(), _remarks(row))


def from_file(path: Path) -> OpenedSection:
    """A file does not say what coordinate system its plan is in, so it is not shown on the map."""
    return OpenedSection(read_section_file(path))


def line_inputs() -> dict[str, Any]:
    """Those of the last zoning. A missing layer is refused: without it a line may look safer."""
    inputs, missing = last_inputs()
    refuse_missing([name for name in missing if name not in _NOT_FOR_A_LINE])
    if not inputs:
        raise InputError(
            "A drawn line needs a DEM and soils, and takes those of the last zoning. This project "
            "has had none: run Stability zoning once, or load the example."
        )
    return {name: value for name, value in inputs.items() if name not in _NOT_FOR_A_LINE}


def line_work(
    points: Sequence[tuple[float, float]], crs: QgsCoordinateReferenceSystem
) -> Callable[[], OpenedSection]:
    """Looks up the project's layers now, and returns the analysis to run in another thread."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    inputs = Inputs(DRAWN_LINE, line_inputs(), context)
    name = tr("Drawn line")
    line = Layer(
        name, (), [{}], [shapely.LineString(points)], declared_crs(crs.toWkt(compat.FULL_WKT))
    )

    # The context owns the layers that were opened from files, so it lives as long as the work.
    def work(_context: QgsProcessingContext = context) -> OpenedSection:
        host = QgisHost(QgsProcessingFeedback())
        try:
            values = {**inputs.read(host.check_cancelled), "sections": line}
            made: Any = execute(DRAWN_LINE, values, host).outputs
        finally:
            inputs.close()
        (row,), system = made["sections"].rows, made["sections"].crs
        file = _named(parse_section(row["model"], name), name)
        return OpenedSection(
            file, QgsCoordinateReferenceSystem.fromWkt(system or ""), _remarks(row)
        )

    return work


def _named(file: SectionFile, name: str) -> SectionFile:
    return replace(file, record=replace(file.record, name=file.record.name or name))


def _remarks(row: Mapping[str, Any]) -> str:
    shown = ((name, row.get(name)) for name in ("zone", "flags", "status"))
    texts = (f"{name}: {value}" for name, value in shown if value and value != "ok")
    return re.sub(", ?", ", ", " · ".join(texts))
