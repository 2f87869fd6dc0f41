"""Every tool runs on the example through qgis_process."""

import numpy as np
import pytest
from example_runs import RUNS, arguments
from osgeo import gdal
from qgis.core import QgsVectorLayer

from slopezone.algorithms.toolkit.declaration import RasterOutput
from slopezone.algorithms.tools import all_tools


@pytest.fixture(scope="module")
def example(standalone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    standalone("example", f"--out={folder}")
    return folder


@pytest.mark.parametrize("tool", RUNS)
def test_tool_writes_its_outputs(tool, qgis_process, example, tmp_path):
    rasters = {o.name for o in all_tools()[tool].outputs if isinstance(o, RasterOutput)}
    paths = {n: tmp_path / f"{n}.{'tif' if n in rasters else 'gpkg'}" for n in RUNS[tool][1]}
    finished = qgis_process(
        "run",
        f"slopezone:{tool}",
        **{name.upper(): value for name, value in arguments(tool, example).items()},
        **{f"OUTPUT_{name.upper()}": path for name, path in paths.items()},
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr[-2000:]
    assert all_tools()[tool].title in (tmp_path / "report.html").read_text(encoding="utf-8")
    for name, path in paths.items():
        if name in rasters:
            raster = gdal.Open(str(path))
            assert np.isfinite(raster.GetRasterBand(1).ComputeRasterMinMax()).all()
        else:
            assert QgsVectorLayer(str(path)).featureCount() > 0
