"""The printed sheet, the dialogs' Help, and messages in the dialogs' words."""

from dataclasses import replace
from datetime import date
from itertools import combinations

import probes
import pytest
import shapely
from qgis.core import (
    QgsApplication,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemPage,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QSize, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QWidget
from sites import acads_site

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.report.fitting import fitted
from slopezone.algorithms.report.style import Rule, Rules
from slopezone.algorithms.tools import all_tools
from slopezone.plugin.help_links import HelpLinks, open_help
from slopezone.plugin.print_layout import zoning_layout
from slopezone.processing import help_url
from slopezone.processing.provenance import provenance_of
from slopezone.processing.styling import style_layer


@pytest.fixture
def zoned(run, project, tmp_path):
    """A bank that fails, on a DEM in degrees. Its layers by their outputs."""
    site, _ = acads_site(tmp_path, "EPSG:4326", cell=(7.2e-5, 3.6e-5), cells=16)
    (tmp_path / "soils.csv").write_text(
        "material,unit_weight,cohesion,friction\n[% 1+1 %] till,20,3,19.6\nUnused,21,5,30\n"
    )
    site["DEM"] = project.addMapLayer(QgsRasterLayer(site["DEM"], "ground")).id()
    files = {f"OUTPUT_{name}": str(tmp_path / name) for name in ("ZONES", "FOS", "SECTIONS")}
    run("zoning", load=True, **site, **files, WATER_DEPTH=3, MIN_DEPTH=2)
    layers = project.mapLayers().values()
    return {origin.output: layer for layer in layers if (origin := provenance_of(layer))}


def show(project, layer, shown):
    project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(shown)


def words(layout):
    labels = (item for item in layout.items() if isinstance(item, QgsLayoutItemLabel))
    return " ".join(" ".join(label.currentText() for label in labels).split())


def legend_entries(layout):
    model = layout.itemById("legend").model()
    return {
        node.layer().name(): [" ".join(e.data(0).split()) for e in model.layerLegendNodes(node)]
        for node in model.rootGroup().findLayers()
    }


def assert_nothing_collides(layout):
    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem)]
    pages = [i.sceneBoundingRect() for i in items if isinstance(i, QgsLayoutItemPage)]
    boxes = [
        (item.id(), item.mapRectToScene(item.rect()).adjusted(0.1, 0.1, -0.1, -0.1))
        for item in items
        if not isinstance(item, QgsLayoutItemPage)
    ]
    assert not [name for name, box in boxes if not any(page.contains(box) for page in pages)]
    assert not [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.intersects(other)]


def test_a_sheet_says_what_is_shown_and_what_it_rests_on(zoned, project):
    show(project, zoned["fos"], False)
    layout = zoning_layout(project)
    text = words(layout)
    for fact in (
        *("Slope stability zoning", date.today().isoformat(), "19.6", "1+1 %] till"),
        *("Groundwater is 3 m below the surface.", "The required factor of safety is 1.3."),
        "Creep is not checked in materials that lack a structural cohesion, and",
    ):
        assert fact in text
    assert not [word for word in ("Unused", "flagged", "_") if word in text]
    map_ = layout.itemById("map")
    assert {layer.name() for layer in map_.layers()} == {"Sections", "Zones", "ground"}
    assert map_.crs().authid() == "EPSG:32633"
    assert "hillshade" in "".join(map_.layerStyleOverrides().values())
    entries = legend_entries(layout)
    assert set(entries) == {"Sections", "Zones"}
    assert "Unstable: F ≤ 1" in entries["Zones"]
    assert not [label for label in entries["Zones"] if "Landslide" in label]
    assert_nothing_collides(layout)

    zoned["zones"].setSubsetString("zone = 'unstable'")
    assert not [e for e in legend_entries(zoning_layout(project))["Zones"] if "Conditional" in e]

    notes = [f"Warning number {number} is long. " * 5 for number in range(40)]
    for layer in zoned.values():
        replace(provenance_of(layer), assumptions=notes).attach_to(layer)
    show(project, zoned["fos"], True)
    layout = zoning_layout(project)
    assert layout.pageCollection().pageCount() > 1
    assert words(layout).count("long.") == 200
    assert legend_entries(layout)["Factor of safety"][0] == "≤ 1"
    assert_nothing_collides(layout)

    for layer in zoned.values():
        show(project, layer, False)
    with pytest.raises(InputError, match="Check the layers"):
        zoning_layout(project)


def test_routes_are_labelled_beside_the_stretch_where_they_differ():
    lines = {"A": "(0 0, 1000 0)", "B's": "(0 0, 700 0, 800 60, 900 0, 1000 0)"}
    shapes = [shapely.from_wkt(f"LINESTRING {line}") for line in lines.values()]
    layer = probes.scratch_layer(
        f"LineString?crs={probes.UTM}&field=name:string",
        *((shape.wkt, name) for shape, name in zip(shapes, lines)),
    )
    style = Rules((Rule("Route", probes.BLUE),), label_field="name", labels_apart=True)
    style_layer(layer, fitted(style, [{"name": name} for name in lines], shapes))
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(1000, 400))
    settings.setExtent(layer.extent().buffered(50))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    results = job.takeLabelingResults()
    placed = {label.labelText: label.labelRect for label in results.allLabels()}
    assert all(700 < box.center().x() < 900 for box in placed.values())
    assert placed["A"].yMaximum() < 0 < 55 < placed["B's"].yMinimum()


def test_every_dialog_s_help_opens_its_own_page():
    window = QWidget()
    links = HelpLinks(window)
    try:
        provider = QgsApplication.processingRegistry().providerById("slopezone")
        urls = {algorithm.name(): algorithm.helpUrl() for algorithm in provider.algorithms()}
        assert urls == {name: help_url(f"reference/{name}") for name in all_tools()}
        QDesktopServices.openUrl(QUrl(provider.algorithm("corridor").create().helpUrl()))
        assert links.manual.page.toPlainText().startswith(all_tools()["corridor"].title)
        open_help("zoning")
        links.manual.page.anchorClicked.emit(QUrl("roads.md#finding-a-route"))
        assert links.manual.contents.currentItem().text() == "Roads"
        assert links.manual.page.verticalScrollBar().value() > 0
    finally:
        links.close()


def test_messages_call_inputs_by_the_dialog_s_labels(refusal, tmp_path):
    site, _ = acads_site(tmp_path, cells=10)
    assert "“Maximum depth of a slide” is less than “Min" in refusal(
        "zoning", **site, MIN_DEPTH=5, MAX_DEPTH=2
    )
    assert refusal("zoning", **site, WATER_DEPTH=-1).startswith("“Depth to groundwater” is -1")


@pytest.mark.parametrize("ellipsoid", ["NONE", "PARAMETER:6378137:6356752.31414035614579916"])
def test_the_scale_bar_has_its_length_in_a_system_that_qgis_does_not_know(
    run, project, shared_data, tmp_path, ellipsoid
):
    dem = QgsRasterLayer(str(shared_data / "oso_lidar_feet" / "Ososlid2014_f_6ftgrid.tif"), "Oso")
    project.setCrs(project.addMapLayer(dem).crs())
    project.setEllipsoid(ellipsoid)
    (tmp_path / "soils.csv").write_text("material,unit_weight,cohesion,friction\nTill,20,90,35\n")
    site = {"DEM": dem.id(), "MATERIALS": str(tmp_path / "soils.csv"), "CELL_SIZE": 100}
    run("zoning", load=True, **site, DRAWINGS=0, OUTPUT_ZONES=str(tmp_path / "zones"))
    layout = zoning_layout(project)
    # Two segments of 12 to 24 mm, and their labels.
    assert 24 < layout.itemById("scale").rect().width() < 65
