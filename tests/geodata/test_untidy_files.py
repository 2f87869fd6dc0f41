"""Files that are easily misread, without QGIS, and good ones that must raise no alarm."""

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from real_dems import REAL_DEMS
from scipy.ndimage import zoom
from synthetic import ORIGIN, write_dem
from table_log import KeptLog
from untidy_files import CASES, write_files

import slopezone
from slopezone import InputError
from slopezone.algorithms.geodata.grid import Window
from slopezone.algorithms.geodata.opening import open_dem
from slopezone.algorithms.site.level_rasters import read_depths, read_level
from slopezone.algorithms.toolkit.staging import Location
from slopezone.algorithms.tools import all_tools
from slopezone.standalone.cli import Commands
from slopezone.standalone.geo import ProjGeo
from slopezone.standalone.raster_sources import file_source

DEMS = REAL_DEMS | {"kvam_2011_inventory/dem.asc": "EPSG:25833"}


class Log(KeptLog):
    assume = KeptLog.warn


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_files(tmp_path_factory.mktemp("files"))


def opened(path, crs=None, z_unit=None):
    log = Log()
    return open_dem(ProjGeo(), file_source(Location(path)), crs, z_unit, log), " ".join(
        log.warnings
    )


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_file_is_read_right_or_its_fault_is_named(files, case):
    tool, arguments = getattr(slopezone, case.tool), case.arguments(files)
    if case.refused:
        with pytest.raises(InputError, match=case.refused):
            tool(**arguments)
    elif case.tool == "zoning":
        result = tool(**arguments)
        case.check(result.warnings, result.sections.fos[0], result.sections["flags"][0])
    else:
        result = tool(**arguments)
        assert len(result.landslides) == 1
        case.check(result.warnings, None, "")


@pytest.mark.parametrize(
    "twice", [("--landslides", "old.shp", "new.shp"), ("--kh", "0.2", "0.1"), ("--out", "a", "b")]
)
def test_an_option_that_is_given_twice_is_refused(twice):
    option, first, second = twice
    words = ["zoning", "--dem=dem.tif", "--materials=soils.csv", option, first, option, second]
    run = CliRunner().invoke(Commands(all_tools().values()), words)
    assert run.exit_code == 2
    assert f"{option} is given more than once: {first}, {second}." in run.output


@pytest.mark.parametrize(("name", "crs"), DEMS.items())
def test_a_real_dem_raises_no_alarm_but_its_slopes_and_steps_do(shared_data, tmp_path, name, crs):
    z_unit = "ftus" if "feet" in name else None
    terrain, warnings = opened(shared_data / name, crs, z_unit)
    assert not warnings
    cell = terrain.grid.cell

    def warnings_of(values, cell):
        half = np.array(values.shape[::-1]) * cell / 2
        return opened(write_dem(tmp_path / "made.tif", lambda x, y: values, half, cell))[1]

    rows, columns = terrain.source.shape
    middle = Window(rows // 2, rows // 2, columns // 2, columns // 2).grown(150)
    heights = terrain.source.read(middle.overlap(Window(0, rows, 0, columns))) * terrain.unit
    nearest, smooth = (zoom(heights, 1.5, order=order) for order in (0, 1))
    assert "rougher" in warnings_of(
        np.degrees(np.arctan(np.hypot(*np.gradient(heights, cell)))), cell
    )
    assert "stair steps" in warnings_of(nearest, cell / 1.5)
    assert not warnings_of(smooth, cell / 1.5)


@pytest.mark.parametrize(
    "ground",
    [
        lambda x, y: np.where(x > 0, 10, 0),
        lambda x, y: 200 + x // 20 * 10 + np.minimum(x % 20 * 1.1, 10),
        lambda x, y: np.round(250 + x / 4),
        lambda x, y: np.maximum(x / 2, 0),
    ],
    ids=["vertical cut", "benches", "ground that passes 255", "shore"],
)
def test_made_ground_raises_no_alarm(tmp_path, ground):
    cell = 10 if ground(1.0, 0) == 250 else 1
    assert not opened(write_dem(tmp_path / "dem.tif", ground, (50 * cell, 30 * cell), cell))[1]


def test_a_collar_is_found_in_a_dem_too_large_to_read_whole(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: np.where(x < -800, -99, 40), (1000, 300))
    assert "exactly -99" in opened(dem)[1]


def test_feet_that_only_the_band_states_are_doubted_in_feet_coordinates_too(files, tmp_path):
    with rasterio.open(files / "original.tif") as lidar:
        profile = lidar.profile | {"crs": "EPSG:2258", "count": 2}
        with rasterio.open(tmp_path / "dem.tif", "w", **profile) as warped:
            warped.write(lidar.read(1), 1)
            warped.units = ("US survey foot",) * 2
    warnings = opened(tmp_path / "dem.tif")[1]
    assert "feet are assumed" in warnings
    assert "only the first is read" in warnings


def bank(toe):
    return lambda x, y: np.interp(x, [-20, 20], [toe, toe + 20])


@pytest.mark.parametrize(
    ("toe", "values", "doubted"),
    [
        (5, lambda x, y: 1.5, True),
        (0, lambda x, y: 2.0, True),
        (30, lambda x, y: 6 + x / 20, True),
        (400, lambda x, y: 60, True),
        (0, lambda x, y: bank(0)(x, y) / 4, False),
        (5, lambda x, y: bank(5)(x, y) - 3, False),
        (0, lambda x, y: 12, False),
        (30, lambda x, y: 22, False),
    ],
)
def test_a_water_table_is_doubted_where_it_may_be_depths(tmp_path, toe, values, doubted):
    terrain, log = opened(write_dem(tmp_path / "dem.tif", bank(toe)))[0], Log()
    read_level(
        file_source(Location(write_dem(tmp_path / "water.tif", values))),
        terrain,
        terrain.frame,
        log,
    )
    assert bool(log.warnings) == doubted


@pytest.mark.parametrize(("toe", "said"), [(5, "If it holds elevations"), (400, "looks like elev")])
def test_elevations_given_as_depths_are_doubted_or_refused(tmp_path, toe, said):
    terrain, log = opened(write_dem(tmp_path / "dem.tif", bank(toe)))[0], Log()
    levels = write_dem(tmp_path / "water.tif", lambda x, y: bank(toe)(x, y) - 1)
    try:
        read_depths(file_source(Location(levels)), terrain, terrain.frame, "water_table", log)
    except InputError as error:
        log.warnings.append(str(error))
    assert said in log.warnings[0]


def relabelled(path, unit):
    with rasterio.open(path, "r+") as raster:
        raster.units = (unit,)
    return path


@pytest.mark.parametrize(("unit", "metres"), [("cm", 0.01), ("decimetres", 0.1), ("km", 1000)])
def test_heights_and_depths_are_read_in_the_unit_of_their_band(tmp_path, unit, metres):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: bank(400)(x, y) / metres)
    terrain, warnings = opened(relabelled(dem, unit))
    depths = relabelled(write_dem(tmp_path / "depths.tif", lambda x, y: 2 / metres), unit)
    water = read_depths(file_source(Location(depths)), terrain, terrain.frame, "", Log())
    middle = ORIGIN[:, None]
    assert [*terrain.sample(*middle), *water.sample(*middle)] == pytest.approx([410, 2])
    assert f"read in '{unit}'" in warnings


def test_depths_that_may_be_centimetres_are_doubted(tmp_path):
    terrain, log = opened(write_dem(tmp_path / "dem.tif", bank(900)))[0], Log()
    depths = file_source(Location(write_dem(tmp_path / "depths.tif", lambda x, y: 150)))
    read_depths(depths, terrain, terrain.frame, "water_table", log)
    assert "centimetres" in log.warnings[0]


def test_a_mask_as_the_dem_is_doubted(files, tmp_path):
    with rasterio.open(files / "hillshade.tif") as shades:
        profile, lit = shades.profile | {"nodata": None}, shades.read(1) > 200
    with rasterio.open(tmp_path / "mask.tif", "w", **profile) as mask:
        mask.write(lit.astype("uint8"), 1)
    assert "as a mask" in opened(tmp_path / "mask.tif")[1]
