"""What the user draws on the map, kept in GeoPackages beside the results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
)

from ..algorithms.errors import InputError
from ..algorithms.geodata.layer import Column, Layer
from ..algorithms.language import tr
from ..algorithms.report.palette import BLUE, INK
from ..algorithms.report.style import Rule, Rules
from ..algorithms.toolkit.columns import FLAGS, FOS, MODEL, STATUS, ZONE
from ..algorithms.toolkit.declaration import LayerOutput
from ..algorithms.toolkit.staging import writing
from ..processing import compat
from ..processing.layers import empty_layer
from ..processing.outputs import write_with_qgis
from ..processing.styling import FACTOR_LABEL, label_by, style_layer
from .project_site import project_site, results_folder
from .run_groups import DRAWN, free_path

_KEPT = "kept_lines"
_SITE = Column("site", "text", hidden=True)
_GEOMETRIES: dict[str, Any] = {"point": "Point", "line": "LineString", "polygon": "Polygon"}


def drawn_layer(
    name: str,
    title: str,
    shape: str,
    shapes: Sequence[QgsGeometry],
    crs: QgsCoordinateReferenceSystem,
) -> QgsVectorLayer:
    """The layer for the input of this name. These shapes replace those that were drawn before."""
    style = Rules(
        (Rule("", INK, fill="outline", size=2.5 if shape == "point" else 0.4, dashed=True),)
    )
    output = LayerOutput(name, title, "", _GEOMETRIES[shape], (), style)
    layer = _existing(name) or _created(output, crs)
    layer.dataProvider().deleteFeatures(layer.allFeatureIds())
    for geometry in shapes:
        _add(layer, geometry, crs, {})
    return layer


def keep_line(section: Layer, site: str) -> QgsVectorLayer:
    """`site` is the fingerprint of the site on which the section was analysed."""
    crs = QgsCoordinateReferenceSystem.fromWkt(section.crs or "")
    if (layer := _existing(_KEPT)) is None:
        columns = (FOS, ZONE, STATUS, FLAGS, MODEL, _SITE)
        output = LayerOutput(_KEPT, tr("Kept lines"), "", "MultiLineString", columns)
        layer = _created(replace(output, style=Rules((Rule("", BLUE, size=0.6),))), crs)
        earlier = QgsExpression.quotedString(" " + tr("(earlier site)"))
        label_by(layer, f"concat({FACTOR_LABEL}, if(site = @slopezone_site, '', {earlier}))")
    (line,) = filter(None, section.geometries or ())
    _add(layer, QgsGeometry.fromWkt(line.wkt), crs, {**section.rows[0], _SITE.name: site})
    mark_outdated_lines()
    return layer


def mark_outdated_lines() -> None:
    """A kept line's factor holds only for the site on which it was drawn, and its label says so."""
    if (layer := _existing(_KEPT)) is not None:
        QgsExpressionContextUtils.setLayerVariable(
            layer, "slopezone_site", project_site().fingerprint
        )
        layer.triggerRepaint()


def _existing(name: str) -> QgsVectorLayer | None:
    layers = QgsProject.instance().mapLayers().values()
    return next((r for r in layers if r.customProperty(DRAWN, "") == name and r.isValid()), None)


def _created(output: LayerOutput, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    project, path = QgsProject.instance(), free_path(results_folder(), output.label, ".gpkg")
    blank = Layer(output.name, output.columns, [], [], crs.toWkt(compat.FULL_WKT))
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_with_qgis(
            empty_layer(output.name, output, blank), path, project.transformContext(), output.name
        )
    layer = QgsVectorLayer(str(path), output.label, "ogr")
    layer.setCrs(crs)
    style_layer(layer, output.style, output.columns)
    layer.setCustomProperty(DRAWN, output.name)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer).setExpanded(False)
    return layer


def _add(
    layer: QgsVectorLayer,
    shape: QgsGeometry,
    crs: QgsCoordinateReferenceSystem,
    row: Mapping[str, Any],
) -> None:
    feature, shape = QgsFeature(layer.fields()), QgsGeometry(shape)
    shape.transform(QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()))
    feature.setGeometry(shape)
    feature.setAttributes([row.get(name) for name in layer.fields().names()])
    if not layer.dataProvider().addFeatures([feature])[0]:
        raise InputError(
            "{name} cannot be written. Check that its file is there and is not read-only, or "
            "remove the layer and draw again.",
            name=layer.name(),
        )
    layer.updateExtents()
    layer.triggerRepaint()
    if node := QgsProject.instance().layerTreeRoot().findLayer(layer):
        node.setItemVisibilityChecked(True)
