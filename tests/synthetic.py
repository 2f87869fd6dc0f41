"""Sites made from formulas, for the tests of every tool that needs the ground."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
import shapely.affinity
from rasterio.transform import from_origin

CRS = "EPSG:32633"
ORIGIN = np.array([500_000.0, 5_000_000.0])
ACADS_SOIL = [{"material": "soil", "unit_weight": 20, "cohesion": 3, "friction": 19.6}]
STRONG_SOIL = [{"material": "rock", "unit_weight": 22, "cohesion": 200, "friction": 40}]


def write_dem(path, height, half=(50, 50), cell=1.0):
    """`height(x, y)` about the grid's middle, which is the origin of `layer` and `value_at` too."""
    x, y = np.meshgrid(
        np.arange(-half[0] + cell / 2, half[0], cell),
        np.arange(half[1] - cell / 2, -half[1], -cell),
    )
    transform = from_origin(ORIGIN[0] - half[0], ORIGIN[1] + half[1], cell, cell)
    profile = {"count": 1, "dtype": "float32", "crs": CRS, "transform": transform}
    with rasterio.open(path, "w", "GTiff", x.shape[1], x.shape[0], **profile) as file:
        file.write((height(x, y) + 0 * x).astype("float32"), 1)
    return path


def layer(*shapes, **fields):
    placed = [shapely.affinity.translate(shape, *ORIGIN) for shape in shapes]
    return gpd.GeoDataFrame(fields, geometry=placed, crs=CRS)


def lines(*vertices, **fields):
    return layer(*map(shapely.LineString, vertices), **fields)


def towards(azimuth):
    return np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])


def acads(azimuth=90):
    """The 10 m slope of ACADS 1(a), rising towards `azimuth` between −10 and 10 m."""
    east, north = towards(azimuth)
    return lambda x, y: np.interp(x * east + y * north, [-10, 10], [25, 35])


def value_at(raster, x, y):
    column, row = ~raster.transform * (ORIGIN[0] + x, ORIGIN[1] + y)
    return float(raster.values[int(row), int(column)])


def zone_at(result, x, y):
    return result.zones[result.zones.intersects(shapely.Point(ORIGIN + np.array([x, y])))].iloc[0]


def zones_in(result, shape):
    placed = shapely.affinity.translate(shape, *ORIGIN)
    return set(result.zones.zone[result.zones.intersection(placed).area > 0])
