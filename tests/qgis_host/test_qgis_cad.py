"""Drawings and LandXML files, given to Processing by their paths."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer
from untidy_files import FOLDER

from slopezone.algorithms.report.dxf import CadLayer, dxf_bytes

PLANE = """<LandXML><Units><Metric linearUnit="meter"/></Units><CoordinateSystem epsgCode="32633"/>
<Surfaces><Surface name="Plane"><Definition><Pnts><P id="1">5000000 500000 100</P>
<P id="2">5000000 500040 120</P><P id="3">5000040 500040 120</P></Pnts>
<Faces><F>1 2 3</F></Faces></Definition></Surface></Surfaces></LandXML>"""


def heights(run, folder, survey, **more):
    run("surface", SURVEY=survey, CELL_SIZE=2, OUTPUT_DEM=str(folder / "made.tif"), **more)
    return gdal.Open(str(folder / "made.tif")).ReadAsArray()


def test_a_landxml_plane_has_its_slope(run, tmp_path):
    (tmp_path / "plane.xml").write_text(PLANE)
    rises = np.diff(heights(run, tmp_path, str(tmp_path / "plane.xml")))
    assert (np.nanmin(rises), np.nanmax(rises)) == pytest.approx((1, 1))


def test_a_drawing_gives_the_same_surface_as_a_file_and_as_a_layer(run, tmp_path):
    path = str(FOLDER / "contours.dxf")
    as_file = heights(run, tmp_path / "file", path, CRS="EPSG:32633")
    as_layer = heights(run, tmp_path / "layer", QgsVectorLayer(path, "contours"), CRS="EPSG:32633")
    assert (np.nanmin(as_file), np.nanmax(as_file)) == (100, 120)
    np.testing.assert_allclose(as_file, as_layer, atol=1e-3)


def test_cad_layers_are_chosen_by_name(run, tmp_path):
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    sides = {"SLIDE": 20, "FENCE": 30}
    layers = [
        CadLayer(n, 1, outlines=[square * s + (500_070, 5_000_030)]) for n, s in sides.items()
    ]
    (tmp_path / "site.dxf").write_bytes(dxf_bytes(layers))
    run(
        "slip_surface",
        DEM=str(FOLDER / "dem.tif"),
        LANDSLIDES=f"{tmp_path / 'site.dxf'}|layername=slide",
        OUTPUT_LANDSLIDES=str(tmp_path / "slides.gpkg"),
    )
    dataset = ogr.Open(str(tmp_path / "slides.gpkg"))
    assert [f.GetGeometryRef().Area() for f in dataset.GetLayer(0)] == pytest.approx([400])


def test_a_found_route_goes_through_landxml_into_another_tool(run, tmp_path):
    ends = QgsVectorLayer("Point?crs=EPSG:32633", "ends", "memory")
    for y in (5_000_020, 5_000_050):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(f"POINT (500020 {y})"))
        ends.dataProvider().addFeatures([feature])
    dem, route = str(FOLDER / "dem.tif"), tmp_path / "route.xml"
    run("find_route", DEM=dem, POINTS=ends, ALTERNATIVES=0, OUTPUT_ALIGNMENT=str(route))
    clay = "material,unit_weight,cohesion,friction,swell_class\nClay,19,5,20,weak\n"
    (tmp_path / "clay.csv").write_text(clay)
    tables = dict.fromkeys(("MATERIALS", "SWELLING"), str(tmp_path / "clay.csv"))
    run(
        "swelling_route",
        DEM=dem,
        **tables,
        ROUTE=str(route),
        OUTPUT_SEGMENTS=str(tmp_path / "road.gpkg"),
    )
    dataset = ogr.Open(str(tmp_path / "road.gpkg"))
    assert dataset.GetLayer(0).GetExtent() == pytest.approx(
        (500_020, 500_020, 5_000_020, 5_000_050), abs=0.01
    )
