"""One session in the real QGIS window, and what was seen in it."""

from pathlib import Path

import pytest
from qgis.core import QgsVectorLayer

from slopezone.algorithms.tools import all_tools


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("gui")


@pytest.fixture(scope="module")
def seen(desktop, folder):
    return desktop(folder, Path(__file__).with_name("desktop_session.py"))


def test_qgis_starts_without_the_engine(seen):
    engine = {"slopezone.algorithms.arrays", "slopezone.algorithms.toolkit.declaration"}
    for modules in (seen["imported_at_start"], seen["imported_on_reload"]):
        assert "slopezone.plugin.gui" in modules
        assert not engine & set(modules)
        assert not [name for name in modules if name.startswith("slopezone.algorithms.tools.")]
    assert "numba" not in seen["imported_at_start"]


def test_desktop_needs_none_of_the_other_hosts_libraries(seen):
    assert not {"geopandas", "pyproj", "rasterio", "matplotlib.pyplot"} & set(seen["imported"])


def test_empty_project_is_told_what_it_lacks(seen):
    assert "Run Stability zoning first" in seen["no_zones"]
    assert "needs a DEM and soils" in seen["no_site"]


def test_example_shows_only_its_valley(seen):
    ((_, _, (valley, *others)),) = seen["example_tree"]
    assert valley[:2] == ["Valley", True]
    assert ["Example DEM", True, False] in valley[2]
    assert not any(checked for _, checked, _ in others)


def test_prefilled_zoning_runs_in_the_background(seen):
    assert seen["zoned"]
    assert seen["in_background"][0]


def test_rasters_lie_unchecked_over_the_zones(seen):
    assert [node[:2] for node in seen["zoned_tree"][:9]] == [
        *(["Slip surfaces", True], ["Sections", True], ["Landslides", True]),
        *(["Creep (mm/yr)", False], ["Factor of safety", False]),
        *(
            ["Depth of the governing mass (m)", False],
            ["Direction of the governing mass (°)", False],
        ),
        *(["Travel angle of debris (°)", False], ["Zones", True]),
    ]


def test_a_click_shows_the_saved_factor_with_no_rerun(seen):
    assert seen["picked"]["fos"] == pytest.approx(seen["row_fos"])
    assert seen["not_rerun"]
    assert "Landslide (mapped)" in seen["picked"]["remarks"]


def test_less_friction_lowers_the_factor_as_a_what_if(seen):
    assert seen["material"] == "Sheared clay"
    assert seen["weakened"]["fos"] < 0.9 * seen["row_fos"]
    assert "The map is not changed" in seen["weakened"]["headline"]
    assert seen["row_fos_after"] == seen["row_fos"]
    assert seen["reset"] == seen["picked"]


def test_a_clicked_surface_gets_its_own_factor(seen):
    assert "Your surface: " in seen["sketched"]["headline"], seen["sketched"]


def test_cursor_is_at_the_same_place_on_map_and_drawing(seen):
    assert seen["cursor"][0] == pytest.approx(seen["cursor"][1], rel=0.002)
    assert seen["marker_miss"] < 0.01


def test_exports_are_of_what_is_shown(seen, folder):
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}
    for extension, start in starts.items():
        assert (folder / f"section.{extension}").read_bytes().startswith(start)
    assert b"What if: " in (folder / "section.dxf").read_bytes()
    assert b"pore_pressure" in (folder / "section.csv").read_bytes()
    assert seen["reopened"]["fos"] == pytest.approx(seen["weakened"]["fos"])


def test_a_line_drawn_over_a_section_has_its_factor(seen):
    assert seen["drawn"]["fos"] == pytest.approx(seen["row_fos"], rel=0.03)


def test_a_click_on_a_cell_shows_the_map_s_factor(seen):
    assert seen["cell"]["fos"] == pytest.approx(seen["cell_fos"], rel=0.05)
    assert "The worst mass that contains the cell" in seen["cell"]["remarks"]


def test_layout_fits_an_a3_sheet_and_prints(seen, folder):
    assert (seen["page"], seen["off_page"]) == ([420, 297], [])
    assert (folder / "map.pdf").read_bytes().startswith(b"%PDF")


def test_help_opens_on_the_tutorial(seen):
    assert "Load the example" in seen["help"]


def test_batch_and_model_dialogs_have_a_widget_for_every_parameter(seen):
    assert set(seen["dialogs"]) == set(all_tools())
    assert not {name: counts for name, counts in seen["dialogs"].items() if len(set(counts)) > 1}


def test_a_dialog_does_not_guess_a_required_number(seen):
    assert seen["untouched_diameter"] == 0


def test_batch_gives_each_row_its_own_result(seen, folder):
    layers = [QgsVectorLayer(str(folder / f"batch_{row}.gpkg")) for row in range(2)]
    assert all(layer.isValid() for layer in layers), seen["batch_log"]
    dry, wet = (next(layer.getFeatures())["fos"] for layer in layers)
    assert wet < dry


def test_plugin_leaves_nothing_behind_and_comes_back(seen):
    assert seen["left_behind"] == seen["threads"] == []
    assert seen["reloaded"] == ["SlopeZone", "SlopeZoneToolBar"]


def test_trial_surfaces_come_and_go_with_their_button(seen):
    shown, hidden = seen["trials"]
    assert len(shown) > 20
    assert min(shown) > 0.99 * seen["row_fos"]
    assert not hidden
