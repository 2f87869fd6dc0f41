"""Boreholes in QGIS."""

from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

LOGS = """hole;x;y;collar;material;from;to
A;500000;5000000;50;Clay;0;4,5
A;500000;5000000;50;Marl;4,5;9
B;500040;5000000;54;Clay;0;4,5
B;500040;5000000;54;Marl;4,5;9
"""


def test_a_csv_file_loaded_as_points_gives_a_raster_for_each_layer(plugin, tmp_path):
    import processing

    path = tmp_path / "logs.csv"
    path.write_text(LOGS, encoding="utf-8")
    uri = f"{path.as_uri()}?delimiter=;&xField=x&yField=y&crs=EPSG:32633"
    made = processing.run(
        "slopezone:strata",
        {
            "BOREHOLES": QgsVectorLayer(uri, "logs", "delimitedtext"),
            "CRS": "EPSG:32633",
            "OUTPUT_STRATA": str(tmp_path / "strata"),
        },
    )
    folder = Path(made["OUTPUT_STRATA"])
    clay, marl = (gdal.Open(str(folder / f"{name}.tif")) for name in ("Clay", "Marl"))
    assert clay.ReadAsArray() - marl.ReadAsArray() == pytest.approx(4.5, abs=1e-3)


def test_the_folder_of_layers_goes_into_zoning_as_it_is(run, feedback, tmp_path):
    logs, soils, line = (tmp_path / name for name in ("logs.csv", "soils.csv", "line.geojson"))
    logs.write_text(LOGS, encoding="utf-8")
    soils.write_text("material,gamma,c,phi\nMarl,21,40,30\nClay,19,5,15\n", encoding="utf-8")
    line.write_text('{"type": "LineString", "coordinates": [[500000, 5e6], [500040, 5e6]]}')
    tops, dem = str(tmp_path / "strata"), str(tmp_path / "ground.tif")
    site = {"BOREHOLES": str(logs), "CRS": "EPSG:32633"}
    run("strata", **site, CELL_SIZE=2, OUTPUT_STRATA=tops, OUTPUT_GROUND=dem)
    site |= {"DEM": dem, "STRATA": tops, "MATERIALS": str(soils), "SECTIONS": str(line)}
    run("zoning", **site, OUTPUT_SECTIONS="memory:")
    assert "Strata from the top down: Clay, Marl." in feedback.lines


def test_collars_may_be_a_point_layer_beside_a_file_of_intervals(plugin, tmp_path):
    import processing

    (tmp_path / "logs.csv").write_text("hole,material,from,to\nA,Clay,0,4\nA,Marl,4,9\n")
    (tmp_path / "collars.csv").write_text("hole,x,y,collar\nA,500000,5000000,50\n")
    uri = f"{(tmp_path / 'collars.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32633"
    processing.run(
        "slopezone:strata",
        {
            "BOREHOLES": str(tmp_path / "logs.csv"),
            "COLLARS": QgsVectorLayer(uri, "collars", "delimitedtext"),
            "CRS": "EPSG:32633",
            "OUTPUT_STRATA": str(tmp_path / "strata"),
        },
    )
    assert gdal.Open(str(tmp_path / "strata" / "Marl.tif")).ReadAsArray() == pytest.approx(46)
