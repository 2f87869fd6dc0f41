"""The engine. It imports no QGIS, geopandas, rasterio or pyproj."""

VERSION = "0.2.0"
