"""What a sheet shows: the checked layers, the runs that made them, and the ground they cover."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from ..algorithms import VERSION
from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.tools import all_tools
from ..processing.provenance import Provenance, provenance_of
from .run_groups import DRAWN

# These outputs of a zoning reach beyond the ground that it maps.
_BEYOND_ZONES = ("landslides", "sections", "slip_surfaces")


@dataclass(frozen=True)
class SheetContents:
    project: QgsProject
    # From the top down.
    layers: Sequence[QgsMapLayer]
    results: Sequence[QgsMapLayer]

    @classmethod
    def shown_in(cls, project: QgsProject) -> SheetContents:
        root = project.layerTreeRoot()
        spatial = [layer for layer in root.layerOrder() if layer.isValid() and layer.isSpatial()]
        shown = [layer for layer in spatial if root.findLayer(layer).isVisible()]
        if results := list(filter(_is_result, shown)):
            # Lines that were drawn and kept frame a sheet only where no run is shown.
            made = [layer for layer in results if not layer.customProperty(DRAWN, "")]
            return cls(project, shown, made or results)
        if any(map(_is_result, spatial)):
            raise InputError("No result is shown on the map. Check the layers that are to print.")
        raise InputError("The project has no zones to print. Run Stability zoning first.")

    @property
    def runs(self) -> list[Provenance]:
        """The topmost first. The tools of one job count as a run each."""
        runs = filter(None, map(provenance_of, self.results))
        return list({(run.run, run.tool): run for run in runs}.values())

    @property
    def subject(self) -> str:
        return _subject(self.runs[0].tool if self.runs else "zoning")

    @property
    def title(self) -> str:
        return str(self.project.title() or self.subject)

    @property
    def subtitle(self) -> str:
        root = self.project.layerTreeRoot()
        days = sorted({run.date for run in self.runs if run.date})
        parts = (
            self.subject if self.project.title() else "",
            root.findLayer(self.results[0]).parent().name(),
            tr("Calculated on {date}", date=", ".join(days)) if days else date.today().isoformat(),
            self.crs.description(),
            tr("SlopeZone {version}", version=VERSION),
        )
        return " · ".join(filter(None, parts))

    @property
    def soils(self) -> list[tuple[str, ...]]:
        return list(dict.fromkeys(tuple(row) for run in self.runs for row in run.soils))

    @property
    def conditions(self) -> list[str]:
        return self._of_all_runs(lambda run: run.conditions)

    @property
    def assumptions(self) -> list[str]:
        notes = self._of_all_runs(lambda run: run.assumptions or run.warnings)
        if any(_has_zones(layer) for layer in self.results):
            notes.insert(
                0,
                tr(
                    "The factor of safety, F, tells where sliding starts. Ground in the runout of "
                    "a slide or behind a scarp is not safe, whatever its zone. Unassessed ground "
                    "is not known to be stable."
                ),
            )
        if not all(provenance_of(r) or r.customProperty(DRAWN, "") for r in self.results):
            notes.append(tr("The assumptions behind this map are in the report of its run."))
        return notes

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """That of the results, or the zone of UTM where theirs has no true scale."""
        crs = self.results[-1].crs()
        if not (crs.isGeographic() or crs.authid() == "EPSG:3857"):
            return crs
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        middle = self._extent_in(degrees).center()
        zone = int((middle.x() + 180) // 6) % 60 + 1
        return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if middle.y() >= 0 else 32700) + zone}")

    @property
    def extent(self) -> QgsRectangle:
        return self._extent_in(self.crs)

    def _extent_in(self, crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
        """A raster spans its whole DEM, so it counts only where there are no features."""
        vectors = [layer for layer in self.results if isinstance(layer, QgsVectorLayer)]
        zoned = {run.run for run in map(provenance_of, vectors) if run and run.output == "zones"}
        chosen = [
            layer
            for layer in vectors
            if not ((run := provenance_of(layer)) and run.run in zoned)
            or run.output not in _BEYOND_ZONES
        ]
        boxes = [
            transformed(_assessed_extent(layer), layer.crs(), crs, self.project)
            for layer in chosen or self.results
        ]
        for box in boxes[1:]:
            boxes[0].combineExtentWith(box)
        # A point or a straight line has no extent of its own.
        size = max(boxes[0].width(), boxes[0].height())
        return boxes[0].buffered(0.01 * size or (0.001 if crs.isGeographic() else 100))

    def _of_all_runs(self, lines_of: Callable[[Provenance], Sequence[str]]) -> list[str]:
        """The topmost run's lines. Those that only the runs beneath it have say whose they are."""
        lines: dict[str, str] = {}
        for run in self.runs:
            whose = "" if run.run == self.runs[0].run else f"{_subject(run.tool)}: "
            for line in lines_of(run):
                lines.setdefault(line, whose + line)
        return list(lines.values())


def transformed(
    box: QgsRectangle,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    project: QgsProject,
) -> QgsRectangle:
    try:
        return QgsCoordinateTransform(source, target, project).transformBoundingBox(box)
    except QgsCsException as error:
        raise InputError(
            "A checked layer lies outside the map's coordinate system. Uncheck it, and print again."
        ) from error


def _subject(tool: str) -> str:
    subjects = {
        "zoning": tr("Slope stability zoning"),
        "corridor": tr("Slope stability along the road"),
        "find_route": tr("Possible routes"),
        "compare_routes": tr("Comparison of routes"),
        "pit_walls": tr("Stability of the pit walls"),
        "difference": tr("Change in stability between two scenarios"),
    }
    declared = all_tools().get(tool)
    return subjects.get(tool) or tr(declared.title if declared else "Slope stability zoning")


def _has_zones(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and {"zone", "flags"} <= set(layer.fields().names())


def _is_result(layer: QgsMapLayer) -> bool:
    """One that was opened from its file is known by its fields."""
    if isinstance(layer, QgsVectorLayer) and not layer.featureCount():
        return False
    run = provenance_of(layer)
    return run.tool != "example" if run else _has_zones(layer)


def _assessed_extent(layer: Any) -> QgsRectangle:
    """Unassessed polygons may fill the rest of a DEM."""
    boxes = []
    if _has_zones(layer) and "area_m2" in layer.fields().names():
        assessed = layer.getFeatures("\"zone\" <> 'unassessed'")
        boxes = [feature.geometry().boundingBox() for feature in assessed]
    for box in boxes[1:]:
        boxes[0].combineExtentWith(box)
    return boxes[0] if boxes else layer.extent()
