"""Each run of a job as one group of layers, which stands for one folder of files."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.toolkit.delivery import file_stem
from ..algorithms.toolkit.staging import Location
from ..processing.layer_sources import location_of
from ..processing.provenance import Provenance, provenance_of
from ..processing.styling import style_xml
from . import expand

# Saved projects hold these keys.
_JOB, _FILES, _SITE = "slopezone/job", "slopezone/files", "slopezone/site"
DRAWN = "slopezone/drawn"
REPORT_FILE, SHEET_FILE = "report.html", "map.pdf"


@dataclass(frozen=True)
class SavedLayer:
    """What it takes to load a result again, once its file has been moved."""

    title: str
    # The file's name, without its folder.
    location: Location
    is_raster: bool
    style: str
    provenance: Provenance

    @classmethod
    def of(cls, layer: QgsMapLayer) -> SavedLayer | None:
        location, provenance = location_of(layer), provenance_of(layer)
        if location is None or provenance is None:
            return None
        name = Location(Path(location.path.name), location.layer)
        is_raster = isinstance(layer, QgsRasterLayer)
        return cls(layer.name(), name, is_raster, style_xml(layer), provenance)

    def loaded(self, folder: Path) -> QgsMapLayer:
        source = str(replace(self.location, path=folder / self.location.path))
        if self.is_raster:
            options = QgsRasterLayer.LayerOptions()
            options.skipCrsValidation = True
            layer = QgsRasterLayer(source, self.title, "gdal", options)
        else:
            layer = QgsVectorLayer(source, self.title, "ogr")
        style = QDomDocument()
        style.setContent(self.style)
        layer.importNamedStyle(style)
        replace(self.provenance, fresh=False).attach_to(layer)
        return layer


@dataclass(frozen=True)
class RunGroup:
    node: QgsLayerTreeGroup

    @classmethod
    def added(cls, job: str, name: str) -> RunGroup:
        """Above the other runs and the rasters, and below what the user has drawn."""
        root = QgsProject.instance().layerTreeRoot()
        above = itertools.takewhile(is_drawn, root.children())
        node = root.insertGroup(len(list(above)), name)
        node.setCustomProperty(_JOB, job)
        return cls(node)

    @property
    def name(self) -> str:
        return str(self.node.name())

    @property
    def job(self) -> str:
        return str(self.node.customProperty(_JOB, ""))

    @property
    def site(self) -> str:
        """The fingerprint of the site on which it was run."""
        return str(self.node.customProperty(_SITE, ""))

    def set_site(self, fingerprint: str) -> None:
        self.node.setCustomProperty(_SITE, fingerprint)

    @property
    def files(self) -> list[str]:
        """The names of those that the run wrote."""
        return [Path(name).name for name in json.loads(self.node.customProperty(_FILES, "[]"))]

    @property
    def layers(self) -> list[QgsMapLayer]:
        """Its results, without any layer that the user has dragged among them."""
        files = self.files
        layers = filter(provenance_of, (node.layer() for node in self.node.findLayers()))
        return [each for each in layers if (at := location_of(each)) and at.path.name in files]

    @property
    def folder(self) -> Path:
        """It follows the layers, and so the project when that is moved."""
        return next(filter(None, map(location_of, self.layers))).path.parent

    def output(self, name: str) -> QgsMapLayer | None:
        return next(
            (r for r in self.layers if (run := provenance_of(r)) and run.output == name), None
        )

    def fill(self, folder: Path, layers: Sequence[SavedLayer], files: Sequence[str]) -> None:
        self.node.setCustomProperty(_FILES, json.dumps(list(files)))
        for saved in layers:
            layer = QgsProject.instance().addMapLayer(saved.loaded(folder), False)
            node = self.node.addLayer(layer)
            node.setItemVisibilityChecked(not saved.provenance.hidden)
            # QGIS has yet to fold the long legends, and the main map's is the one to read.
            is_main = saved.provenance.output in ("zones", "sectors", "changes")
            QTimer.singleShot(0, partial(expand, layer.id(), is_main))

    def emptied(self) -> list[SavedLayer]:
        """Take its results out of the project, which closes their files."""
        saved = list(filter(None, map(SavedLayer.of, self.layers)))
        QgsProject.instance().removeMapLayers([layer.id() for layer in self.layers])
        return saved

    def show_alone(self) -> None:
        """Two maps of zones, one over the other, would blend into colours that mean nothing."""
        for group in run_groups():
            group.node.setItemVisibilityChecked(group == self)
            group.node.setExpanded(False)
        self.node.setExpanded(True)


def run_groups(job: str | None = None) -> list[RunGroup]:
    """From the top down. A group that has lost all its results is no longer one."""
    groups = map(RunGroup, _groups_under(QgsProject.instance().layerTreeRoot()))
    return [group for group in groups if group.job and job in (None, group.job) and group.layers]


def run_named(name: str, job: str | None = None) -> RunGroup | None:
    return next((group for group in run_groups(job) if group.name == name), None)


def run_name_of(layer: QgsMapLayer) -> str:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    return node.parent().name() if node and node.parent().customProperty(_JOB, "") else ""


def free_name(name: str) -> str:
    stem, _, number = name.rpartition(" ")
    taken = {group.name for group in run_groups()}
    numbered = _numbered(stem if stem in taken and number.isdecimal() else name)
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def free_path(folder: Path, name: str, suffix: str = "") -> Path:
    """Whatever is there already may be another project's."""
    paths = (folder / (stem + suffix) for stem in _numbered(file_stem(name)))
    return next(path for path in paths if not path.exists())


def is_drawn(node: QgsLayerTreeNode) -> bool:
    layer = node.layer() if hasattr(node, "layer") else None
    return layer is not None and bool(layer.customProperty(DRAWN, ""))


def _numbered(name: str) -> Iterator[str]:
    return itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))


def _groups_under(parent: QgsLayerTreeGroup) -> Iterator[QgsLayerTreeGroup]:
    for child in parent.children():
        if isinstance(child, QgsLayerTreeGroup):
            yield child
            yield from _groups_under(child)
