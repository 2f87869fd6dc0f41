"""On the example, every tool gives the same outputs in QGIS as on the command line."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
import shapely
from example_runs import RUNS, arguments, command_words
from numpy.testing import assert_allclose
from osgeo import gdal, ogr
from release.promises import lost_fields

from slopezone.algorithms.toolkit.declaration import LayerOutput, RasterOutput, RasterSetOutput
from slopezone.algorithms.tools import all_tools

# The hosts have different builds of numpy, GEOS and PROJ, and a search magnifies their rounding.
TOLERANCE = 1e-3
# The time taken, and the whole section as JSON text.
NOT_COMPARED = ("seconds", "model")


@pytest.fixture(scope="module")
def example(commands, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    commands("example", f"--out={folder}")
    gdal.Translate(str(folder / "coarse.tif"), str(folder / "dem.tif"), xRes=20, yRes=20)
    return folder


def file_name(tool, output):
    """As the command names it."""
    if isinstance(output, LayerOutput):
        return f"{output.name}.csv" if output.as_csv else f"{tool}.gpkg"
    if isinstance(output, RasterSetOutput):
        return output.name
    return f"{output.name}.{'tif' if isinstance(output, RasterOutput) else output.extension}"


def number_or_text(value):
    """A CSV's numbers are read as text."""
    with suppress(TypeError, ValueError):
        return float(value)
    return value


def read_layer(path, name):
    """Its fields, its values by row and field, and the bounds of its geometries."""
    dataset, values, bounds = ogr.Open(str(path)), {}, []
    layer = dataset.GetLayerByName(name)
    fields = [field.GetName() for field in layer.schema]
    for row, feature in enumerate(layer):
        values |= {(row, f): number_or_text(feature[f]) for f in fields if f not in NOT_COMPARED}
        if geometry := feature.GetGeometryRef():
            shape = shapely.from_wkb(bytes(geometry.ExportToIsoWkb()))
            values[row, "(area)"] = shape.area
            bounds.append(shape.bounds)
    return fields, values, bounds


def approximately(values):
    return {
        key: pytest.approx(value, rel=TOLERANCE, abs=TOLERANCE)
        if isinstance(value, float)
        else value
        for key, value in values.items()
    }


def layer_names(path):
    dataset = ogr.Open(str(path))
    return {layer.GetName() for layer in dataset} - {"layer_styles"}


def data_files(folder):
    files = (path for path in folder.rglob("*") if path.suffix in (".gpkg", ".csv", ".tif"))
    return {path.relative_to(folder) for path in files}


@pytest.mark.parametrize("tool", RUNS)
def test_both_hosts_give_the_same_fields_and_rasters(tool, run, commands, example, tmp_path):
    declared, given = all_tools()[tool], arguments(tool, example)
    qgis, command = tmp_path / "qgis", tmp_path / "command"
    words = [tool, *command_words(given), f"--out={command}", *["--workers=1"] * declared.parallel]
    with ThreadPoolExecutor(1) as background:
        finished = background.submit(commands, *words)
        run(
            tool,
            # As text, which is how qgis_process passes them.
            **{name.upper(): str(value) for name, value in given.items()},
            **{
                f"OUTPUT_{o.name.upper()}": str(qgis / file_name(tool, o))
                for o in declared.all_outputs
            },
        )
        finished.result()

    assert declared.title in (qgis / "report.html").read_text(encoding="utf-8")
    assert data_files(qgis) == data_files(command)
    filled = set()
    for file in data_files(qgis):
        if file.suffix == ".tif":
            raster, expected = (gdal.Open(str(folder / file)) for folder in (qgis, command))
            assert_allclose(raster.GetGeoTransform(), expected.GetGeoTransform(), rtol=0, atol=1e-6)
            cells = raster.ReadAsArray()
            assert_allclose(cells, expected.ReadAsArray(), TOLERANCE, TOLERANCE, err_msg=str(file))
            filled |= {file.stem} if np.isfinite(cells).any() else set()
        else:
            assert layer_names(qgis / file) == layer_names(command / file)
            for name in layer_names(qgis / file):
                fields, values, bounds = read_layer(qgis / file, name)
                expected_fields, expected, expected_bounds = read_layer(command / file, name)
                assert fields == expected_fields
                assert lost_fields(tool, name, fields) == set(), name
                assert values == approximately(expected), name
                assert_allclose(bounds, expected_bounds, rtol=0, atol=0.1, err_msg=name)
                filled |= {name} if values else set()
    assert set(RUNS[tool][1]) <= filled
