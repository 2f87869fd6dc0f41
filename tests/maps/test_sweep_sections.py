"""The map and the section solver hold the same ground, and so give the same factors."""

import functools

import numpy as np
import pytest
import shapely
from swept_sites import FEATURES, inputs_of, section_at, soil, swept
from synthetic import ORIGIN, layer, towards, write_dem

from slopezone.algorithms.maps.line_results import assess_line
from slopezone.algorithms.tools.zoning.drawn_line import MapCell, cell_tool
from slopezone.standalone.api import tool_function


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return functools.cache(lambda name: swept(inputs_of(name, tmp_path_factory.mktemp(name))))


def ramp(x, y):
    return 100 + np.interp(x, [-10, 10], [0, 9])


def random_masses(found, count, below):
    cells = np.flatnonzero(found.fos.read() < below)
    x, y = found.grid.centres(found.grid.whole)
    return [
        found.mass_at(x.flat[i], y.flat[i]) for i in np.random.default_rng(0).choice(cells, count)
    ]


@pytest.mark.parametrize("feature", FEATURES)
def test_the_section_through_the_worst_mass_has_its_factor(site, feature):
    found = site(feature)
    (mass,) = found.worst_masses(1, 50)
    section = assess_line(found.sweep.site, found.sweep.criteria, mass.line).section
    assert mass.fos == pytest.approx(section.fos, rel=0.05)
    assert mass.fos == np.nanmin(found.fos.read())


@pytest.mark.parametrize(
    "feature", [f for f in FEATURES if f not in ("plain", "spencer", "samples")]
)
def test_each_feature_of_the_ground_changes_the_map(site, feature):
    assert np.nanmax(np.abs(site(feature).fos.read() / site("plain").fos.read() - 1)) > 0.04


@pytest.mark.parametrize(
    "feature", ["wet", "loaded", "lake", "wet_seam", "colluvium", "layered_wet_loaded", "piles"]
)
def test_the_section_through_a_cell_s_mass_has_the_cell_s_factor(site, feature):
    found = site(feature)
    for mass in random_masses(found, 4, below=3):
        section = section_at(found.sweep, mass.x, mass.y, mass.azimuth)
        assert mass.fos == pytest.approx(section, rel=0.05)


def test_a_net_of_sections_finds_nothing_a_tenth_lower(site):
    found = site("layered_wet_loaded")
    for azimuth, aside in zip(range(35, 150, 14), [-20, 0, 20] * 3):
        middle = ORIGIN + aside * towards(azimuth + 90)
        line = shapely.LineString(middle + np.outer([-40, 40], towards(azimuth)))
        x, y, fos = assess_line(found.sweep.site, found.sweep.criteria, line).profile
        assert np.nanmin(fos / found.fos.at(x, y)) > 0.9


def profile_over_map(inputs, west=-55):
    """Along a line down the middle of a slope that faces west, where the section is under 2.5."""
    found = swept(inputs)
    line = shapely.LineString(ORIGIN + np.array([[west, 1], [55, 1]]))
    x, y, fos = assess_line(found.sweep.site, found.sweep.criteria, line).profile
    # A cell's factor belongs to its centre.
    centres = ORIGIN[0] + np.arange(west + 2, 54, 2)
    fos = np.interp(centres, x, fos)
    return (fos / found.fos.at(centres, np.full(len(centres), y[0])))[fos < 2.5]


@pytest.mark.parametrize("end", [0, 4])
def test_a_mass_may_leave_a_weak_cover_through_the_stronger_ground_beside_it(tmp_path, end):
    ratios = profile_over_map(
        {
            "dem": write_dem(tmp_path / "dem.tif", ramp, (56, 12), 2),
            "materials": [soil("till", 40, 35, 20), soil("clay", 20, 0, 17)],
            "geology": layer(shapely.box(-25, -99, end, 99), material=["clay"], thickness=[6]),
            "water_depth": 2,
        }
    )
    assert ratios.min() > 0.9


@pytest.mark.parametrize("outcrop", [-104.5, -108.5])
def test_cells_just_inside_the_outcrop_of_a_seam_have_the_factor_of_its_masses(tmp_path, outcrop):
    def seam(lift):
        return lambda x, y: 100 + lift - 0.02 * (x - outcrop)

    def raster(name, level):
        return write_dem(tmp_path / f"{name}.tif", level, (124, 12), 2)

    ratios = profile_over_map(
        {
            "dem": raster("dem", ramp),
            "materials": [soil("till", 20, 32), soil("seam", 0, 6), soil("rock", 200, 40)],
            "strata": [raster("seam", seam(0.3)), raster("rock", seam(0))],
            "water_depth": 2,
        },
        west=-121,
    )
    assert ratios[:4].min() > 0.9


def test_a_mass_may_run_from_the_bottom_of_a_cover_onto_a_landslide_s_slip_surface(tmp_path):
    slide = shapely.affinity.scale(shapely.Point(-5, 0).buffer(1), 40, 20)
    ratios = profile_over_map(
        {
            "dem": write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.25 * x, (56, 24), 2),
            "materials": [soil("marl", 60, 30), soil("loam", 9, 28), soil("slip", 3, 14)],
            "geology": layer(shapely.box(-99, -99, 99, 99), material=["loam"], thickness=[2]),
            "landslides": layer(slide, material=["loam"], slip_material=["slip"], depth=[7]),
        }
    )
    assert ratios.min() > 0.9


def test_the_seismic_map_is_that_of_the_shaken_section(site):
    found = site("kh")
    (mass,) = found.worst_masses(1, 50)
    section = assess_line(found.sweep.site, found.sweep.criteria, mass.line).section
    assert np.nanmin(found.seismic.read()) == pytest.approx(section.fos_seismic, rel=0.05)


def test_the_probability_map_is_that_of_the_sampled_section(site):
    found = site("samples")
    (mass,) = found.worst_masses(1, 50)
    section = assess_line(found.sweep.site, found.sweep.criteria, mass.line).section
    assert section.probability > 0.1
    assert np.nanmax(found.probability.read()) == pytest.approx(section.probability, abs=0.04)


def test_a_mass_moves_downhill_and_contains_its_cell(site):
    for mass in random_masses(site("plain"), 20, below=2.5):
        assert 200 < mass.azimuth < 340
        # A cell takes its factor between nodes up to two cells apart.
        assert min(mass.behind, mass.ahead) > -8


def test_a_part_of_the_map_is_the_same_whether_or_not_the_rest_is_swept(site, tmp_path):
    whole = site("wet").fos.read()
    part = swept(inputs_of("wet", tmp_path), shapely.Point(ORIGIN).buffer(15)).fos.read()
    assert 150 < np.isfinite(part).sum() < 300
    assert np.nanmax(np.abs(part / whole - 1)) < 0.01


def test_the_mass_of_a_load_narrower_than_a_cell_passes_through_the_load(tmp_path):
    pad = layer(shapely.box(2.2, 2.2, 3.7, 3.7), pressure=[300])
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100, (20, 20), 4)
    found = swept({"dem": dem, "materials": [soil("clay", 20, 0)], "loads": pad})
    (mass,) = found.worst_masses(1, 50)
    assert mass.fos < 0.5
    assert mass.line.intersection(pad.geometry[0]).length > 1


def test_a_cell_at_the_rim_of_a_mass_opens_that_mass(site, tmp_path):
    found, inputs = site("soil_depth"), inputs_of("soil_depth", tmp_path)
    x, y = (each[found.fos.read() <= 2] for each in found.grid.centres(found.grid.whole))
    outside = np.minimum(found.behind.read(), found.ahead.read())[found.fos.read() <= 2].argmin()
    mass = found.mass_at(x[outside], y[outside])
    assert min(mass.behind, mass.ahead) < -2
    clicked = cell_tool(MapCell(x[outside], y[outside], mass.fos, mass.depth, mass.azimuth))
    assert tool_function(clicked)(**inputs).sections.fos[0] == pytest.approx(mass.fos, rel=0.05)
