"""Small sites written with GDAL, in the forms in which geodata comes."""

import numpy as np
from osgeo import gdal, ogr, osr

FOOT = 1200 / 3937
FORMS = {
    "utm": {},
    "degrees": {"crs": "EPSG:4326", "cell": (1.8e-5, 0.9e-5)},
    "feet": {"crs": "EPSG:2286", "place": (-121, 46), "cell": (3, 3), "unit": FOOT},
    "mercator": {"crs": "EPSG:3857", "cell": (2, 2)},
    "vertical feet": {"crs": "EPSG:32633+6360", "unit": FOOT},
}


def system(definition):
    found = osr.SpatialReference()
    found.SetFromUserInput(definition)
    found.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return found


def write_layer(path, shapes, crs, driver="GPKG", **fields):
    store = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    shapes = [ogr.CreateGeometryFromWkt(wkt) for wkt in shapes]
    layer = store.CreateLayer(path.stem, crs, shapes[0].GetGeometryType())
    for name in fields:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTString))
    for shape in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        for index, value in enumerate(fields.values()):
            feature.SetField(index, value)
        layer.CreateFeature(feature)
    return str(path)


def soils(folder, name="soil"):
    text = f"material,unit_weight,cohesion,friction\n{name},20,3,19.6\n"
    (folder / "soils.csv").write_text(text, "utf-8")
    return str(folder / "soils.csv")


def acads_site(folder, crs="EPSG:32633", place=(15, 60), cell=(1, 1), unit=1.0, cells=100):
    """The slope whose published factor is 0.985, and the system in which it is described."""
    true = system(f"+proj=aeqd +lon_0={place[0]} +lat_0={place[1]} +datum=WGS84")
    plan = system(crs.split("+")[0])
    east, north, _ = osr.CoordinateTransformation(true, plan).TransformPoint(0, 0)
    steps = np.arange(cells) - (cells - 1) / 2
    x, y = np.meshgrid(east + steps * cell[0], north - steps * cell[1])
    points = osr.CoordinateTransformation(plan, true).TransformPoints(
        np.column_stack([x.ravel(), y.ravel()]).tolist()
    )
    heights = np.interp(np.array(points)[:, :2] @ (0.6, 0.8), [-10, 10], [25, 35]) / unit
    dem = gdal.GetDriverByName("GTiff").Create(
        str(folder / "dem.tif"), cells, cells, 1, gdal.GDT_Float32, ["GEOTIFF_VERSION=1.0"]
    )
    dem.SetGeoTransform(
        (east - cells / 2 * cell[0], cell[0], 0, north + cells / 2 * cell[1], 0, -cell[1])
    )
    dem.SetSpatialRef(system(crs))
    dem.WriteRaster(0, 0, cells, cells, heights.astype("float32").tobytes())
    line = write_layer(folder / "line.gpkg", ["LINESTRING (-15 -20, 15 20)"], true)
    return {"DEM": str(folder / "dem.tif"), "MATERIALS": soils(folder), "SECTIONS": line}, true
