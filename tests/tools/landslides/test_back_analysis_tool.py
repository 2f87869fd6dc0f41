import numpy as np
import pandas as pd
import pytest
import shapely
from synthetic import STRONG_SOIL, layer, lines, write_dem

import slopezone
from slopezone.algorithms.errors import InputError

DIP = np.radians(14)
SHEAR, NORMAL = 19 * 8 * np.sin(DIP), 19 * 8 * np.cos(DIP)
CLAY = {
    "material": "clay",
    "unit_weight": 19,
    "cohesion": 20,
    "friction": 10,
    "cohesion_structural": 5,
    "source": "lab 7",
}
AXIS = lines([(-190, 0), (190, 0)])


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    """A layer 8 m thick on a long plane."""
    folder = tmp_path_factory.mktemp("sheet")

    def plane(name, depth):
        return write_dem(folder / name, lambda x, y: 200 - x * np.tan(DIP) - depth, (250, 80), 4)

    return {
        "dem": plane("dem.tif", 0),
        "slip_surface": plane("slip.tif", 8 / np.cos(DIP)),
        "materials": [*STRONG_SOIL, CLAY],
        "landslides": layer(shapely.box(-180, -50, 180, 50), material=["clay"]),
        "sections": AXIS,
    }


@pytest.mark.parametrize("solve", ["friction", "cohesion", "both"])
def test_the_fit_and_its_curve_lie_on_the_infinite_slopes_line(sheet, solve):
    result = slopezone.back_analysis(**sheet, solve=solve)
    clay = result.materials.iloc[1]
    for table in (clay, result.curve):
        # Maslov-Berer governs, and holds where tan α = tan φ + c / p, with p the vertical pressure.
        strength = table.cohesion * np.cos(DIP) ** 2 + NORMAL * np.tan(np.radians(table.friction))
        assert np.array(strength) == pytest.approx(SHEAR, rel=0.005)
    assert (clay.cohesion == 20, clay.friction == 10) == (solve == "friction", solve == "cohesion")


def test_a_landslide_reports_its_factor_before_and_after_the_fit(sheet):
    row = slopezone.back_analysis(**sheet, target_fos=1.1).landslides.iloc[0]

    def factor(friction):
        return (20 * np.cos(DIP) ** 2 + NORMAL * np.tan(np.radians(friction))) / SHEAR

    assert row.fos_before == pytest.approx(factor(10), rel=0.02)
    assert (factor(row.friction_back), row.fos_own) == pytest.approx((1.1, 1.1), rel=0.01)
    assert (row.slide_id, row.section_id, row.status) == (1, 1, "ok")


def test_the_closed_form_speed_gives_back_its_viscosity(sheet):
    slides = sheet["landslides"].assign(velocity=38.99)
    result = slopezone.back_analysis(**{**sheet, "landslides": slides}, solve="viscosity")
    assert result.materials.viscosity[1] == pytest.approx(1e13, rel=0.01)
    assert result.landslides.viscosity_back[0] == pytest.approx(1e13, rel=0.01)
    assert result.materials.friction[1] == 10


def test_zoning_takes_the_saved_table_and_gives_the_factor_and_the_speed(sheet, tmp_path):
    slides = layer(shapely.Point(0, 0).buffer(60), material=["clay"], depth=[12.0])
    site = {"dem": sheet["dem"], "landslides": slides, "sections": AXIS, "water_depth": 4}
    result = slopezone.back_analysis(
        **site, materials=sheet["materials"], target_fos=1.15, velocity=30, surfaces="any"
    )
    result.materials.to_csv(tmp_path / "materials.csv", index=False)
    row = slopezone.zoning(**site, materials=tmp_path / "materials.csv").landslides.iloc[0]
    assert (row.fos, row.creep_mm_yr) == pytest.approx((1.15, 30), rel=0.005)
    table = pd.read_csv(tmp_path / "materials.csv")
    assert table.source[1] == "lab 7"
    assert table.iloc[0][list(STRONG_SOIL[0])].to_dict() == STRONG_SOIL[0]


def test_a_speed_that_was_fitted_on_one_line_comes_back_on_any_others(sheet):
    slides = layer(shapely.Point(0, 0).buffer(60), material=["clay"], depth=[25.0])
    site = {"dem": sheet["dem"], "landslides": slides, "water_depth": 2}
    fitted = slopezone.back_analysis(
        **site, materials=sheet["materials"], sections=AXIS, velocity=916
    )
    aside = lines([(-100, 10), (100, 40)])
    zoned = slopezone.zoning(**site, materials=fitted.materials, sections=aside, reach=8)
    speeds = [zoned.landslides.creep_mm_yr[0], zoned.sections.creep_mm_yr[0]]
    assert speeds == pytest.approx([916, 916], rel=0.001)
    assert np.nanmedian(zoned.creep.values) == pytest.approx(916, rel=0.03)


def test_all_of_la_frasse_moves_at_about_the_speed_that_was_fitted(shared_data):
    folder = shared_data / "la_frasse_geographic"
    site = {
        "dem": folder / "Frasse_Landslide_data.tif",
        "landslides": folder / "Frasse_Landslide_boundary.kml",
        "water_depth": 5,
    }
    fitted = slopezone.back_analysis(**site, materials=[CLAY], velocity=150)
    zoned = slopezone.zoning(
        **site, materials=fitted.materials, sections=fitted.sections.iloc[:1][["geometry"]]
    )
    speeds = zoned.creep.values[np.isfinite(zoned.creep.values)]
    assert speeds.size * abs(zoned.creep.transform.determinant) == pytest.approx(1.49e6, rel=0.03)
    assert np.median(speeds) == pytest.approx(150, rel=0.1)
    assert 5 < speeds.min() < speeds.max() < 750


def test_a_cohesion_below_its_structural_part_leaves_a_table_that_zoning_takes(sheet):
    result = slopezone.back_analysis(**sheet, solve="cohesion", target_fos=0.8)
    clay = result.materials.iloc[1]
    assert clay.cohesion_structural == clay.cohesion < 5
    zoned = slopezone.zoning(**{**sheet, "materials": result.materials})
    assert zoned.landslides.fos[0] == pytest.approx(0.8, rel=0.005)


def test_landslides_in_one_material_give_it_the_lowest_of_their_strengths(sheet):
    pair = shapely.Point(-100, 0).buffer(50), shapely.Point(100, 0).buffer(50)
    slides = layer(*pair, material=["clay"] * 2, depth=[6.0, 12.0])
    result = slopezone.back_analysis(
        dem=sheet["dem"], materials=sheet["materials"], landslides=slides, solve="cohesion"
    )
    fitted = result.landslides.cohesion_back
    assert result.materials.cohesion[1] == pytest.approx(fitted.min(), rel=1e-5)
    assert result.landslides.fos_own.max() == pytest.approx(1, abs=0.005)


def test_a_slide_with_no_material_is_fitted_in_the_ground_that_it_cuts(sheet):
    slides = layer(shapely.Point(0, 0).buffer(60), depth=[9.0])
    cover = layer(shapely.box(-200, -70, 200, 70), material=["clay"], thickness=[30])
    result = slopezone.back_analysis(
        dem=sheet["dem"],
        materials=sheet["materials"],
        landslides=slides,
        geology=cover,
        solve="both",
    )
    assert result.landslides.fitted_material[0] == "clay"
    assert result.landslides.fos_own[0] == pytest.approx(1, abs=0.005)
    assert any("also the ground" in warning for warning in result.warnings)


def test_a_factor_that_no_value_gives_is_refused_with_the_reason(sheet):
    with pytest.raises(InputError, match=r"with no cohesion the factor is still 0\.71"):
        slopezone.back_analysis(**sheet, solve="cohesion", target_fos=0.5)
    with pytest.raises(InputError, match="along its movement"):
        slopezone.back_analysis(**{**sheet, "sections": lines([(0, -70), (0, 70)])})
    with pytest.raises(InputError, match="needs a measured velocity"):
        slopezone.back_analysis(**sheet, solve="viscosity")


@pytest.mark.parametrize("solve", ["friction", "cohesion"])
def test_jointed_rock_keeps_its_jointing_unless_its_cohesion_is_fitted(sheet, solve):
    jointed = {**CLAY, "cohesion": 60, "block_size": 0.5, "weakening": 1, "cohesion_joint": 5}
    site = {**sheet, "materials": [*STRONG_SOIL, jointed]}
    table = slopezone.back_analysis(**site, solve=solve).materials
    assert (table.block_size[1] == 0.5) == (solve == "friction")
    zoned = slopezone.zoning(**{**site, "materials": table})
    assert zoned.landslides.fos_maslov_berer[0] == pytest.approx(1, abs=0.005)


def test_a_fit_with_swelling_clay_gives_its_factor_back_in_a_zoning_with_it(tmp_path):
    clay = {"material": "clay", "unit_weight": 19, "cohesion": 20, "friction": 20}
    swollen = {"material": "clay", "cohesion_swollen": 3, "friction_swollen": 10, "crack_depth": 2}
    site = {
        "dem": write_dem(tmp_path / "dem.tif", lambda x, y: x / 3, (40, 12), 4),
        "landslides": layer(shapely.box(-20, -6, 20, 6), depth=[6]),
        "sections": lines([(-25, 0), (25, 0)]),
    }
    soils = [clay | {"material": "rock", "cohesion": 90}, clay]
    natural, softened = (
        slopezone.back_analysis(
            **site, materials=soils, material="clay", solve="cohesion", target_fos=1.3, **more
        )
        for more in ({}, {"swelling": [swollen]})
    )
    assert softened.landslides.cohesion_back[0] > 1.2 * natural.landslides.cohesion_back[0]
    site |= {"materials": softened.materials, "material": "clay", "swelling": [swollen]}
    assert slopezone.zoning(**site, reach=3).landslides.fos_own[0] == pytest.approx(1.3, rel=0.01)
