"""Users' rasters read by window, and results written as GeoTIFF."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsProviderRegistry, QgsRasterLayer

from ..algorithms.arrays import Array
from ..algorithms.errors import InputError
from ..algorithms.geodata.grid import TILE, Window
from ..algorithms.geodata.raster import Raster
from ..algorithms.geodata.services import Storage, colour_picture, scaled, unreadable_raster
from . import compat
from .gdal_errors import gdal_errors, non_null
from .geo import declared_crs, spatial_reference

_PICTURE_SERVICES = ("WMS", "WMTS")
_GEOTIFF = (
    "TILED=YES",
    f"BLOCKXSIZE={TILE}",
    f"BLOCKYSIZE={TILE}",
    "SPARSE_OK=TRUE",
    "COMPRESS=DEFLATE",
    "PREDICTOR=3",
    "BIGTIFF=IF_SAFER",
)


class GdalRaster:
    """The first band of a file. Threads take turns at its one handle."""

    def __init__(self, source: str, name: str = "", options: Sequence[str] = ()) -> None:
        self.name = name or Path(source).stem
        self._source, self._lock = source, threading.Lock()
        # Ranges of values that the user declared as no data in QGIS.
        self._voids: list[tuple[float, float]] = []
        try:
            with gdal_errors(), _heights_reported():
                flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
                self._dataset = non_null(gdal.OpenEx(source, flags, open_options=list(options)))
                system = self._dataset.GetSpatialRef()
        except OSError as error:
            raise unreadable_raster(self.name, self._source, str(error)) from None
        if self._dataset.GetDriver().ShortName in _PICTURE_SERVICES:
            raise _not_a_file(self.name)
        if not self._dataset.RasterCount:
            raise InputError(
                "{name} holds several rasters. Load the one that is meant and choose that layer.",
                name=self.name,
            )
        first = self._dataset.GetRasterBand(1)
        if (first.GetColorInterpretation(), first.DataType) == (gdal.GCI_RedBand, gdal.GDT_Byte):
            raise colour_picture(self.name)
        bands = [self._dataset.GetRasterBand(i + 1) for i in range(self._dataset.RasterCount)]
        self.storage = Storage(
            sum(band.GetColorInterpretation() != gdal.GCI_AlphaBand for band in bands),
            first.DataType == gdal.GDT_Byte
            and first.GetScale() in (1, None)
            and not first.GetOffset(),
        )
        self.unit = first.GetUnitType() or ""
        self.shape = self._dataset.RasterYSize, self._dataset.RasterXSize
        transform = self._dataset.GetGeoTransform()
        self.transform = None if transform == (0, 1, 0, 0, 0, 1) else transform
        self.crs = declared_crs(system.ExportToWkt(["FORMAT=WKT2_2018"]) if system else "")

    @classmethod
    def of_layer(cls, layer: QgsRasterLayer) -> GdalRaster:
        """A layer's file, with what the user has said of it in QGIS."""
        if layer.providerType() != "gdal":
            raise _not_a_file(layer.name())
        parts = QgsProviderRegistry.instance().decodeUri("gdal", layer.source())
        source = layer.source().split("|option:")[0]
        raster = cls(source, layer.name(), parts.get("openOptions") or ())
        provider = layer.dataProvider()
        # Otherwise the file's definition is kept: QGIS may have dropped its vertical unit.
        if layer.crs() != provider.crs():
            raster.crs = declared_crs(layer.crs().toWkt(compat.FULL_WKT))
        raster._voids = [(void.min(), void.max()) for void in provider.userNoDataValues(1)]
        return raster

    def files(self) -> list[Path]:
        """Every file that it is read from, such as the tiles of a mosaic."""
        return [Path(name) for name in self._dataset.GetFileList() or ()]

    def read(self, window: Window) -> Array:
        rows, columns = window.shape
        box = int(window.left), int(window.top), int(columns), int(rows)
        try:
            with self._lock, gdal_errors():
                band = self._dataset.GetRasterBand(1)
                cells = non_null(band.ReadRaster(*box, buf_type=gdal.GDT_Float64))
                mask = non_null(band.GetMaskBand().ReadRaster(*box, buf_type=gdal.GDT_Byte))
                scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
        except OSError as error:
            raise unreadable_raster(self.name, self._source, str(error)) from None
        values = scaled(np.frombuffer(cells, np.float64), scale, offset)
        values[np.frombuffer(mask, np.uint8) == 0] = np.nan
        for low, high in self._voids:
            # A typed value seldom equals a float32 cell exactly. A NaN leaves that end open.
            outside = (values < low - abs(low) * 1e-7) | (values > high + abs(high) * 1e-7)
            values[~outside] = np.nan
        return values.reshape(rows, columns)

    def close(self) -> None:
        with self._lock:
            self._dataset = None


def write_geotiff(
    path: Path, raster: Raster, unit: str, check_cancelled: Callable[[], None]
) -> None:
    """Only the tiles that hold data take time and room."""
    grid = raster.grid
    with gdal_errors():
        driver = gdal.GetDriverByName("GTiff")
        size = int(grid.columns), int(grid.rows)
        dataset = non_null(driver.Create(str(path), *size, 1, gdal.GDT_Float32, list(_GEOTIFF)))
        try:
            dataset.SetGeoTransform([float(term) for term in grid.transform])
            if raster.crs:
                dataset.SetSpatialRef(spatial_reference(raster.crs))
            dataset.GetRasterBand(1).SetNoDataValue(float("nan"))
            if unit or raster.unit:
                dataset.GetRasterBand(1).SetUnitType(unit or raster.unit)
            for window, values in raster.tiles():
                check_cancelled()
                box = int(window.left), int(window.top), *values.shape[::-1]
                dataset.WriteRaster(*box, values.astype(np.float32).tobytes())
                # Or GDAL's cache would grow with the raster.
                dataset.GetRasterBand(1).FlushCache()
        finally:
            del dataset


@contextmanager
def _heights_reported() -> Iterator[None]:
    """Without this option GDAL hides the unit of height that an older GeoTIFF declares."""
    option = "GTIFF_REPORT_COMPD_CS"
    before = gdal.GetThreadLocalConfigOption(option, None)
    gdal.SetThreadLocalConfigOption(option, "YES")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(option, before)


def _not_a_file(name: str) -> InputError:
    return InputError(
        "{name} is a web service or a calculated layer, not a raster file. "
        "Give a file of the values themselves, such as a GeoTIFF.",
        name=name,
    )
