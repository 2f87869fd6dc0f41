"""Every tool runs on the example from Python. The QGIS tests hold the command to the plugin."""

import numpy as np
import pandas
import pyogrio
import pytest
import rasterio
from example_runs import RUNS, arguments
from release.promises import lost_fields

import slopezone
from slopezone.algorithms.tools import all_tools


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    slopezone.example(out=folder)
    with rasterio.open(folder / "dem.tif") as dem:
        rows, columns = dem.height // 5, dem.width // 5
        place = {"crs": dem.crs, "transform": dem.transform * rasterio.Affine.scale(5)}
        heights = dem.read(out_shape=(1, rows, columns))
    with rasterio.open(
        folder / "coarse.tif", "w", "GTiff", columns, rows, 1, dtype="float32", **place
    ) as file:
        file.write(heights)
    return folder


def saved_table(folder, tool, name):
    if (folder / f"{name}.csv").exists():
        return pandas.read_csv(folder / f"{name}.csv", encoding="utf-8-sig")
    return pyogrio.read_dataframe(folder / f"{tool}.gpkg", layer=name)


def test_no_tool_lacks_a_run():
    assert set(RUNS) == set(all_tools())


@pytest.mark.parametrize("tool", RUNS)
def test_python_saves_the_outputs_that_it_returns(tool, example, tmp_path):
    given = arguments(tool, example)
    given |= {"workers": 1} if all_tools()[tool].parallel else {}
    results = getattr(slopezone, tool)(**given, out=tmp_path)
    assert all_tools()[tool].title in (tmp_path / "report.html").read_text(encoding="utf-8")
    for output in all_tools()[tool].outputs:
        if isinstance(made := getattr(results, output.name), pandas.DataFrame):
            assert lost_fields(tool, output.name, made.columns) == set(), output.name
    for name in RUNS[tool][1]:
        made = getattr(results, name)
        if isinstance(made, pandas.DataFrame):
            numbers = made.select_dtypes(float).drop(columns="seconds", errors="ignore")
            assert len(made)
            saved = saved_table(tmp_path, tool, name)[numbers.columns].astype(float)
            np.testing.assert_allclose(saved, numbers.astype(float), rtol=1e-5)
        else:
            assert np.isfinite(made.values).any()
            with rasterio.open(tmp_path / f"{name}.tif") as raster:
                np.testing.assert_array_equal(
                    raster.read(1, masked=True).filled(np.nan), made.values
                )
