"""The zoning that lies under a point of the map, and what its rasters hold there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsMapLayer,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..algorithms.errors import InputError
from ..algorithms.stability.findings import FOS_CAP
from ..algorithms.tools.zoning.drawn_line import MapCell
from ..processing.provenance import Provenance, provenance_of


@dataclass(frozen=True)
class MapPlace:
    layer: QgsMapLayer
    # In the layer's coordinate system.
    point: QgsPointXY

    @property
    def opens(self) -> bool:
        """Whether the map has the inputs from which a cell's section is cut."""
        run = provenance_of(self.layer)
        return run is not None and run.tool == "zoning"


def holds_zones(layer: QgsMapLayer) -> bool:
    names = layer.fields().names() if isinstance(layer, QgsVectorLayer) else ()
    return {"zone", "fos_min", "area_m2"} <= set(names)


def place_on(
    layers: Sequence[QgsMapLayer], point: QgsPointXY, crs: QgsCoordinateReferenceSystem
) -> MapPlace | None:
    """On the first of the layers that is a map of zones, or a zoning's raster, and covers it."""
    for layer in layers:
        run = provenance_of(layer)
        zoned = isinstance(layer, QgsRasterLayer) and run is not None and run.tool == "zoning"
        if zoned or holds_zones(layer):
            try:
                at = QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()).transform(
                    point
                )
            except QgsCsException:
                continue
            if layer.extent().contains(at):
                return MapPlace(layer, at)
    return None


def zoning_of(place: MapPlace) -> Provenance:
    run = provenance_of(place.layer)
    if run is None:
        raise InputError(
            "{name} was opened from a file, which does not keep the zoning's inputs. Click one of "
            "its sections, or run Stability zoning in this project to open any cell.",
            name=place.layer.name(),
        )
    if run.tool != "zoning":
        raise InputError("Only a map of Stability zoning opens by its cells. Click a section.")
    return run


def layers_of(run: Provenance) -> dict[str, QgsMapLayer]:
    """Those that are still in the project, checked or not, by the name of their output."""
    found = ((provenance_of(layer), layer) for layer in QgsProject.instance().mapLayers().values())
    return {
        origin.output: layer
        for origin, layer in found
        if origin is not None and origin.run == run.run and layer.isValid()
    }


def cell_at(place: MapPlace, layers: dict[str, QgsMapLayer]) -> MapCell:
    """A cell that no mass governs is refused, with the reason."""
    rasters = [layers.get(name) for name in ("fos", "slide_depth", "azimuth")]
    point = next((_centre(r, place.point) for r in rasters if r is not None), place.point)
    fos, depth, azimuth = (_value(raster, point) for raster in rasters)
    if rasters[0] is not None and math.isnan(fos):
        raise InputError(
            "The map has no factor here, so the ground is not known to be stable. "
            "Draw a line to analyse it."
        )
    if fos >= FOS_CAP:
        raise InputError("No mass that contains this cell has a factor under {cap:g}.", cap=FOS_CAP)
    return MapCell(point.x(), point.y(), fos, depth, azimuth)


def _centre(raster: QgsRasterLayer, point: QgsPointXY) -> QgsPointXY:
    """Of its pixel, which in a reprojected raster has the values of the cell under that spot."""
    west, north = raster.extent().xMinimum(), raster.extent().yMaximum()
    dx, dy = raster.rasterUnitsPerPixelX(), raster.rasterUnitsPerPixelY()
    column, row = (point.x() - west) // dx, (north - point.y()) // dy
    return QgsPointXY(west + (column + 0.5) * dx, north - (row + 0.5) * dy)


def _value(raster: QgsRasterLayer | None, point: QgsPointXY) -> float:
    if raster is None:
        return math.nan
    value, found = raster.dataProvider().sample(point, 1)
    return float(value) if found else math.nan
