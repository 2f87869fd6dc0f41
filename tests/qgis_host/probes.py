"""Small tools and data that show what the host hands in, and what it makes of results."""

from datetime import date, datetime

import numpy as np
import shapely
from osgeo import gdal, osr
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

from slopezone.algorithms.geodata.frame import Frame
from slopezone.algorithms.geodata.grid import Grid, Window
from slopezone.algorithms.geodata.layer import Column
from slopezone.algorithms.geodata.raster import Raster
from slopezone.algorithms.report.style import Between, Classes, Flagged, Hillshade, Is, Rule, Rules
from slopezone.algorithms.toolkit import declaration as declared
from slopezone.algorithms.toolkit.result import Document, Features, Result

UTM = "EPSG:32637"
GRID = Grid(500_000, 4_800_020, 10, 10, 2, 2)
RED, BLUE, BLACK = "#cc3311", "#0077bb", "#000000"
COLUMNS = (
    Column("zone", "text", "Zone"),
    Column("thrust", "real", "Thrust", "kN/m"),
    Column("flags", "text"),
    Column("count", "integer"),
    Column("wet", "boolean"),
    Column("seen", "date"),
    Column("logged", "datetime"),
    Column("section_model", "text", hidden=True),
)
ROWS = (
    {
        "zone": "=1+1",
        "thrust": 12.5,
        "flags": "creep,runout",
        "count": 2**40,
        "wet": True,
        "seen": date(2020, 2, 29),
        "logged": datetime(2020, 2, 29, 13, 5, 7),
        "section_model": "{}",
    },
    {"zone": "Оползень's", "flags": "creep_unchecked"},
)
RULES = Rules(
    (
        Rule("Pushed", RED, (Between("thrust", 0, 12.5),)),
        Rule("Slide", BLUE, (Is("zone", "Оползень's"), Flagged("creep", present=False))),
        Rule("Creep", BLACK, (Flagged("creep"),), fill="x"),
    )
)
OUTPUTS = (
    declared.LayerOutput("lines", "Lines", "Help.", "LineString", COLUMNS[:2], has_z=True),
    declared.RasterOutput("fos", "Factor", "Help.", Classes((1.0,), (RED, BLUE), opacity=1.0)),
    declared.LayerOutput("zones", "Zones", "Help.", "MultiPolygon", COLUMNS, RULES),
    declared.RasterSetOutput("strata", "Strata", "Help."),
    declared.RasterOutput("dem", "Ground", "Help.", Hillshade(), elevation=True),
    declared.RasterOutput("creep", "Creep", "Never made."),
    declared.LayerOutput("table", "Table", "Help.", None, COLUMNS, as_csv=True),
    declared.FileOutput("notes", "Notes", "Help.", "txt"),
)


def tool(steps, parameters=(), outputs=(), parallel=False):
    return declared.Tool(
        "probe", "Probe", "ground", "Looks.\n\nAnd <tells>.", parameters, outputs, steps, parallel
    )


def received(run, kind, value, **declaration):
    """What a tool is given for one parameter. A raster comes with all its cells."""
    seen = []

    def steps(tool_run):
        given = tool_run["value"]
        if kind is declared.RasterInput:
            given = given, given.read(Window(0, given.shape[0], 0, given.shape[1]))
        seen.append(given)
        return Result({}, [])

    run(tool(steps, (kind("value", "Value", "Help.", **declaration),)), VALUE=value)
    return seen[0]


def maker(rows=ROWS, notes=lambda: b"notes", crs=UTM, **changed):
    """A tool with every kind of output: two zones side by side, on a grid of four cells."""

    def steps(run):
        west, south, east, north = GRID.bounds()
        halves = [shapely.box(west + x, south, west + x + 10, north) for x in (0, 10)]
        line = shapely.LineString([(west, south, 5), (east, north, 7)])
        cells = Raster.of(GRID, np.array([[1.0, 1.5], [np.nan, 0.5]]))
        outputs = {
            "lines": Features(rows[:1], [line]),
            "zones": Features(rows, halves),
            "table": Features(rows),
            "fos": cells,
            "dem": cells,
            "strata": {"Clay": cells, "a/b": cells},
            "notes": Document(notes),
        }
        return Result({**outputs, **changed}, ["Two zones."], frame=Frame.metric(run.geo, crs))

    parameters = (
        declared.RasterInput("ground", "Ground", "Help."),
        declared.LayerInput("area", "Area", "Help."),
        declared.TableInput("soils", "Soils", "Help."),
    )
    return tool(steps, parameters, OUTPUTS)


def geotiff(path, cells, crs=UTM, kind=gdal.GDT_Float32, nodata=None, transform=GRID.transform):
    cells = np.array(cells, float)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *cells.shape[::-1], 1, kind)
    dataset.SetGeoTransform(transform)
    if crs:
        system = osr.SpatialReference()
        system.SetFromUserInput(crs)
        dataset.SetSpatialRef(system)
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    dataset.WriteRaster(0, 0, *cells.shape[::-1], cells.tobytes(), buf_type=gdal.GDT_Float64)
    return str(path)


def scratch_layer(uri, *features):
    """A memory layer from (WKT, values...) tuples."""
    layer = QgsVectorLayer(uri, "drawn", "memory")
    for wkt, *values in features:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        layer.dataProvider().addFeature(feature)
    return layer
