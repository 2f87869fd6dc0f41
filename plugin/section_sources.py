"""Where the viewer's sections come from: a result's row, a cell, a drawn line or a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from shapely.geometry.base import BaseGeometry

from ..algorithms.errors import InputError, stop_if_cancelled
from ..algorithms.geodata.layer import Layer
from ..algorithms.language import tr
from ..algorithms.stability.section_file import SectionFile, parse_section, read_section_file
from ..algorithms.toolkit.declaration import Tool
from ..algorithms.toolkit.execute import execute
from ..algorithms.tools.zoning.drawn_line import DRAWN_LINE, cell_tool
from ..processing import compat
from ..processing.geo import declared_crs
from ..processing.host import QgisHost
from ..processing.inputs import Inputs
from .last_inputs import found_inputs, refuse_missing
from .map_cells import MapPlace, cell_at, layers_of, zoning_of
from .plain_words import row_remarks
from .project_site import job_choices, other_options, project_site

# The inputs of a zoning that say nothing of the ground, or that ask for slow extras.
_NOT_FOR_A_LINE = ("SECTIONS", "AREA", "SAMPLES")
_SHAPEFILE_TEXT = 254


@dataclass(frozen=True)
class OpenedSection:
    file: SectionFile
    # The system of the record's plan. As an object it would die with the thread that built it.
    wkt: str | None = None
    # What is said under the drawing, translated.
    remarks: str = ""
    # Its row and its line, if it was calculated here and not read.
    made: Layer | None = None
    # For a drawn line: the fingerprint of the site on which it was analysed.
    site: str = ""

    @property
    def crs(self) -> QgsCoordinateReferenceSystem | None:
        return None if self.wkt is None else QgsCoordinateReferenceSystem.fromWkt(self.wkt)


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
    remarks = row_remarks(row)
    remarks = remarks and tr("Saved result — {text}", text=remarks)
    return OpenedSection(file, layer.crs().toWkt(compat.FULL_WKT), remarks)


def from_file(path: Path) -> OpenedSection:
    """A file does not say what coordinate system its plan is in, so it is not shown on the map."""
    return OpenedSection(read_section_file(path))


def line_inputs() -> dict[str, Any]:
    """The project's site, with the method and the limits of the last zoning."""
    site = project_site()
    if not {"dem", "materials"} <= site.inputs.keys():
        raise InputError(
            "A drawn line needs a DEM and soils. Give them in Site and jobs, or load the example."
        )
    options = _ground_inputs(*found_inputs(other_options()))
    if (required := job_choices().get("required_fos")) is not None:
        options["REQUIRED_FOS"] = required
    return options | site.parameters()


def line_work(
    points: Sequence[tuple[float, float]], crs: QgsCoordinateReferenceSystem
) -> Callable[[], OpenedSection]:
    lines, site = _lines([shapely.LineString(points)], crs), project_site().fingerprint
    work = _work(DRAWN_LINE, line_inputs(), lines, tr("Drawn line"))
    return lambda: replace(work(), site=site)


def cell_work(place: MapPlace) -> Callable[[], OpenedSection]:
    """With the inputs of the zoning that made this map, which need not be the last."""
    run = zoning_of(place)
    layers = layers_of(run)
    cell, lines = cell_at(place, layers), None
    if (sections := layers.get("sections")) is not None:
        features = sections.getFeatures(QgsFeatureRequest().setNoAttributes())
        shapes = [
            shapely.from_wkb(bytes(f.geometry().asWkb())) for f in features if f.hasGeometry()
        ]
        lines = _lines(shapes, sections.crs()) if shapes else None
    digits = 5 if place.layer.crs().isGeographic() else 0
    name = tr("Cell at {x}, {y}", x=f"{cell.x:.{digits}f}", y=f"{cell.y:.{digits}f}")
    return _work(cell_tool(cell), _ground_inputs(*found_inputs(run.inputs)), lines, name)


def _ground_inputs(inputs: Mapping[str, Any], missing: Sequence[str]) -> dict[str, Any]:
    """A missing layer is refused: without it a section may look safer."""
    refuse_missing([name for name in missing if name not in _NOT_FOR_A_LINE])
    return {name: value for name, value in inputs.items() if name not in _NOT_FOR_A_LINE}


def _lines(shapes: Sequence[BaseGeometry], crs: QgsCoordinateReferenceSystem) -> Layer:
    system = declared_crs(crs.toWkt(compat.FULL_WKT))
    return Layer(tr("Drawn line"), (), [{} for _ in shapes], shapes, system)


def _work(
    tool: Tool, parameters: dict[str, Any], lines: Layer | None, name: str
) -> Callable[[], OpenedSection]:
    """Looks up the project's layers now, and returns the analysis to run in another thread."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    inputs = Inputs(tool, parameters, context)

    # The context owns the layers that were opened from files, so it lives as long as the work.
    def work(_context: QgsProcessingContext = context) -> OpenedSection:
        host = QgisHost(QgsProcessingFeedback(), datums=inputs.datums)
        try:
            delivery = execute(tool, {**inputs.read(stop_if_cancelled), "sections": lines}, host)
        finally:
            inputs.close()
        made: Any = delivery.outputs["sections"]
        return OpenedSection(
            _named(parse_section(made.rows[0]["model"], name), name),
            made.crs or "",
            " ".join(delivery.summary) or row_remarks(made.rows[0]),
            made,
        )

    return work


def _named(file: SectionFile, name: str) -> SectionFile:
    return replace(file, record=replace(file.record, name=file.record.name or name))
