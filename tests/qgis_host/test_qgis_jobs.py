"""The site panel and its four jobs in the real QGIS window, on a small screen."""

import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from sites import system


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds only a DEM: a slope of 1 in 2, 10 m high, that rises to the east."""
    folder = tmp_path_factory.mktemp("jobs")
    (folder / "job").mkdir()
    dem = gdal.GetDriverByName("GTiff").Create(
        str(folder / "job/dem.tif"), 14, 8, 1, gdal.GDT_Float32
    )
    dem.SetGeoTransform((500_000 - 28, 4, 0, 5_000_000 + 16, 0, -4))
    dem.SetSpatialRef(system("EPSG:32633"))
    heights = np.tile(100 + np.clip(np.arange(-26, 28, 4), -10, 10) / 2, (8, 1))
    dem.WriteRaster(0, 0, 14, 8, heights.astype("float32").tobytes())
    return folder


@pytest.fixture(scope="module")
def seen(desktop, folder):
    return desktop(folder, Path(__file__).with_name("desktop_jobs.py"), screen="1366x768")


def test_six_actions_map_an_area_as_one_group_with_no_empty_layer(seen):
    assert set(seen["first"]) == {"Area map"}
    assert {"zones", "fos"} <= seen["first"]["Area map"].keys()
    assert not {"landslides", "creep"} & seen["first"]["Area map"].keys()


def test_no_job_runs_until_the_depth_of_soil_is_answered(seen):
    assert seen["asked"][0].startswith("How deep is the soil?")
    assert not seen["asked"][1]


def test_mistakes_stand_beside_their_fields_before_any_run(seen):
    friction, water, shaking = seen["mistakes"]
    assert "from 0 to 60" in friction
    assert water == "Depth to groundwater is -1; expected at least 0 m."
    assert "“Peak ground acceleration” needs" in shaking
    assert not seen["may_run"]


def test_a_drawn_line_is_labelled_and_no_weaker_than_an_endless_slope(seen):
    fos, label = seen["line"]
    # Till, 3 m deep with water 2.5 m down: (c + (γz − γw·h)·cos²β·tan φ) / (γz·sin β·cos β).
    endless = (4 + (60 - 9.81 * 0.5) * 0.8 * np.tan(np.radians(32))) / (60 * 0.4)
    assert endless < fos < 1.25 * endless
    assert label == f"F {np.floor(100 * fos) / 100:.2f}"


def test_a_nudge_along_the_slope_keeps_the_factor_and_a_skew_line_raises_it(seen):
    (north, nudged), (other_end_stayed, dragged) = seen["nudged"], seen["dragged"]
    assert north > 0
    assert nudged == pytest.approx(seen["line"][0], rel=0.005)
    assert other_end_stayed
    assert dragged > nudged
    assert seen["kept"] == pytest.approx([dragged], abs=0.001)


def test_panel_and_viewer_fit_the_screen(seen):
    assert seen["window"] == [1366, 700]


def test_a_cancelled_rerun_leaves_the_earlier_results(seen):
    assert seen["cancelled"] == ["Cancelled.", True]
    assert seen["outdated"] == "The site has changed since this run."


def test_a_rerun_replaces_its_layers_and_its_outdated_sheet(seen):
    assert seen["replaced"] == [True, False]


def test_higher_water_makes_nothing_better(seen):
    assert "worse" in seen["changes"]
    assert "better" not in seen["changes"]


def test_each_run_is_one_group_and_one_folder_with_its_pdf(seen, folder):
    jobs = {"Area map", "Road check", "Route choice", "Pit check"}
    names = {*jobs, "Area map 2", "Area map 2 against Area map"}
    results = folder / "moved" / "slope results"
    assert set(seen["runs"]) == {path.name for path in results.iterdir() if path.is_dir()} == names
    for name in jobs:
        assert (results / name / "map.pdf").read_bytes().startswith(b"%PDF")
        assert json.loads((results / name / "site.json").read_text())["dem"] == "../../dem.tif"
    assert not list(results.glob("*/.slopezone*"))


def test_a_route_takes_the_water_and_the_width_that_were_typed_once(seen):
    assert (seen["route_inputs"]["WATER_DEPTH"], seen["route_inputs"]["WIDTH"]) == (2.5, 4)
    assert {"zones", "routes", "segments", "stations"} <= seen["runs"]["Route choice"].keys()


def test_a_moved_project_reopens_with_its_site_and_results_whole(seen):
    assert seen["cleared"] == []
    assert seen["description"] == "Till 3 m / Rigid bedrock. Groundwater is 2.5 m down."
    assert seen["reopened"] == [seen["runs"], seen["description"], []]
    assert all(all(layers.values()) for layers in seen["runs"].values())
    assert seen["scenario"].endswith("moved/slope results/Road check")
    assert seen["may_rerun"]


def test_the_saved_site_file_gives_the_same_site(seen):
    assert seen["from_file"]


def test_a_dialog_starts_from_the_site_and_a_model_does_not(seen):
    dem, materials, water, soil = seen["dialog"]
    assert (water, soil) == (2.5, 3)
    assert "dem" in dem
    assert 'Till,20.0,4.0,32.0,"indicative' in Path(materials).read_text("utf-8-sig")
    assert not seen["for_a_model"]


def test_a_site_file_chosen_in_a_dialog_clears_what_the_user_has_not_typed(seen):
    assert seen["beside_a_file"] == [None, None, None, 1]
