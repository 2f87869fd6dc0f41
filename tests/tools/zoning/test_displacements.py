"""The displacement of sections, landslides and roads in an earthquake."""

import numpy as np
import pytest
import shapely
from synthetic import acads, layer, lines, value_at, write_dem

import slopezone

SOIL = {"material": "soil", "unit_weight": 20, "cohesion": 12, "friction": 28}
QUAKE = {"pga": 0.6, "magnitude": 7}
ACROSS = lines([(-30, 0), (30, 0)])


def jibson(ky, pga=0.6):
    return 10 ** (-2.710 + 0.424 * 7) * (1 - ky / pga) ** 2.335 * (ky / pga) ** -1.478


def assert_follows_jibson(rows, pga=0.6):
    median = jibson(rows.ky.to_numpy(), pga)
    assert rows.displacement.to_numpy() == pytest.approx(median, rel=1e-4)
    assert rows.displacement_low.to_numpy() == pytest.approx(median / 10**0.454, rel=1e-4)
    assert rows.displacement_high.to_numpy() == pytest.approx(median * 10**0.454, rel=1e-4)


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("slope") / "dem.tif", acads(), (80, 24), 2)


def zoned(dem, *soils, **inputs):
    return slopezone.zoning(
        dem, materials=list(soils or [SOIL]), reach=4, cell_size=8, drawings=0, **inputs
    )


def test_a_section_yields_on_a_weak_layer_that_its_static_surface_misses(dem, tmp_path):
    tops = {
        name: write_dem(tmp_path / f"{name}.tif", lambda x, y, z=level: z, (80, 24), 2)
        for name, level in (("seam", 18.0), ("rock", 17.0))
    }
    soils = (
        SOIL,
        SOIL | {"material": "seam", "cohesion": 30, "friction": 10},
        SOIL | {"material": "rock", "cohesion": 300},
    )
    result = zoned(dem, *soils, strata=tops, sections=ACROSS, **QUAKE)
    section = result.sections.iloc[0]
    assert section.depth < 7
    shaken = zoned(dem, *soils, strata=tops, sections=ACROSS, kh=section.ky).sections.iloc[0]
    assert shaken.fos_seismic == pytest.approx(1, abs=0.015)
    assert_follows_jibson(result.sections)
    assert f"{section.displacement_high:.0f}" in result.summary[-1]


def test_a_landslide_yields_on_its_own_surface_under_the_highest_acceleration_on_it(dem, tmp_path):
    soils = SOIL, SOIL | {"material": "slip", "cohesion": 2, "friction": 26}
    slide = layer(shapely.box(-14, -12, 16, 12), slip_material=["slip"], depth=[5])
    pga = write_dem(tmp_path / "pga.tif", lambda x, y: np.where(x > 8, 0.5, 0.2), (80, 24), 2)
    inputs = {"landslides": slide, "area": layer(shapely.box(0, 0, 8, 8))}
    result = zoned(dem, *soils, **inputs, pga=pga, magnitude=7)
    ky = result.landslides.ky[0]
    assert_follows_jibson(result.landslides, 0.5)
    assert value_at(result.ky, 1, 1) >= ky - 1e-6
    shaken = zoned(dem, *soils, **inputs, kh=ky).landslides.iloc[0]
    # The map's yield coefficients err low.
    assert 0.99 < shaken.fos_seismic < 1.06


@pytest.mark.parametrize(
    ("soil", "ky", "displacement", "flag"),
    [
        ({"cohesion": 1, "friction": 15}, 0, np.nan, "fails_unshaken"),
        ({"cohesion": 900, "friction": 50}, np.nan, 0, ""),
    ],
)
def test_a_failing_slope_has_no_displacement_and_a_strong_one_none(
    dem, soil, ky, displacement, flag
):
    section = zoned(dem, SOIL | soil, sections=ACROSS, max_depth=8, **QUAKE).sections.iloc[0]
    assert [section.ky, section.displacement] == pytest.approx([ky, displacement], nan_ok=True)
    assert flag in section["flags"]


def test_a_segment_and_a_route_take_the_worst_of_their_sections(dem):
    road = {"materials": [SOIL], "step": 10, "half_width": 10, "max_depth": 10, **QUAKE}
    centreline = lines([(14, -5), (14, 5)])
    corridor = slopezone.corridor(dem, route=centreline, drawings=0, **road)
    segment, sections = corridor.segments.iloc[0], corridor.sections.query("segment_id == 1")
    assert segment.ky == sections.ky.min()
    assert_follows_jibson(corridor.segments)
    route = slopezone.compare_routes(dem, routes=centreline, **road).routes.iloc[0]
    assert route.displacement_high == pytest.approx(segment.displacement_high)
