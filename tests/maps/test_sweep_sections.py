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
