import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from synthetic import STRONG_SOIL, layer, lines, value_at, write_dem, zone_at

import slopezone

DIP = np.radians(14)
CLAY = {
    "material": "clay",
    "unit_weight": 19,
    "cohesion": 20,
    "friction": 10,
    "cohesion_structural": 5,
    "viscosity": 1e13,
}
AXIS = [(-190, 0), (190, 0)]


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plane")
    return write_dem(folder / "dem.tif", lambda x, y: 200 - x * np.tan(DIP), (250, 80), 2)


def test_a_long_planar_slide_creeps_at_the_closed_form_speed(plane, tmp_path):
    slip = write_dem(
        tmp_path / "slip.tif", lambda x, y: 200 - x * np.tan(DIP) - 8 / np.cos(DIP), (250, 80), 2
    )
    result = slopezone.zoning(
        dem=plane,
        materials=[*STRONG_SOIL, CLAY],
        landslides=layer(shapely.box(-180, -50, 180, 50), material=["clay"]),
        slip_surface=slip,
        sections=lines(AXIS),
    )
    row = result.sections.iloc[0]
    assert value_at(result.creep, 0, 0) == pytest.approx(38.99, rel=0.01)
    assert row.creep_mm_yr == pytest.approx(38.99, rel=0.01)
    shear, normal = 19 * 8 * np.sin(DIP), 19 * 8 * np.cos(DIP) * np.tan(np.radians(10))
    assert row.fos_spencer == pytest.approx((normal + 20) / shear, rel=0.005)
    # Maslov-Berer gives the lower factor above 1, and Spencer the lower one below it.
    resistance = np.arctan(np.tan(np.radians(10)) + 15 / (19 * 8 / np.cos(DIP)))
    assert row.fos_long == pytest.approx(1 - np.tan(DIP - resistance) / np.tan(DIP), rel=0.005)
    assert row.fos_creep == pytest.approx((normal + 5) / shear, rel=0.01)
    assert row.fos == min(row.fos_spencer, row.fos_maslov_berer)
    assert {"creep", "peak_strength"} <= set(row["flags"].split(","))


def test_a_bowl_has_the_given_depth_and_meets_the_ground_at_the_outline(plane):
    slides = layer(shapely.Point(0, 0).buffer(60), material=["clay"], depth=[9.0])
    result = slopezone.zoning(
        dem=plane, materials=[*STRONG_SOIL, CLAY], landslides=slides, sections=lines(AXIS)
    )
    slip = result.slip_surfaces.query("basis == 'mapped'").iloc[0]
    x, _, z = shapely.get_coordinates(slip.geometry, include_z=True).T
    x -= 500_000
    # Over a circle, a surface of constant curvature is a paraboloid.
    assert 200 - x * np.tan(DIP) - z == pytest.approx(9 * (1 - (x / 60) ** 2), abs=0.45)
    assert slip.depth == pytest.approx(9, rel=0.01)
    assert (x[0], x[-1]) == pytest.approx((-60, 60), abs=0.02)


def test_a_slide_with_no_depth_gets_an_estimated_one_and_says_so(plane):
    outline = shapely.Point(0, 0).buffer(60)
    result = slopezone.zoning(
        dem=plane, materials=[CLAY], landslides=layer(outline), sections=lines(AXIS)
    )
    slip = result.slip_surfaces.query("basis == 'estimated'").iloc[0]
    # A paraboloid is twice as deep as its mean.
    assert slip.depth == pytest.approx(2 * 0.146 * outline.area**0.332, rel=0.06)
    assert "estimated_depth" in result.landslides["flags"][0]


def test_the_slip_surface_has_the_body_s_strength_and_never_the_bedrock_s(plane):
    def own_factor(materials, **fields):
        slides = layer(shapely.Point(0, 0).buffer(60), depth=[9.0], **fields)
        result = slopezone.zoning(
            dem=plane, materials=materials, landslides=slides, sections=lines(AXIS)
        )
        return result.landslides.fos_spencer[0]

    plain = {key: CLAY[key] for key in STRONG_SOIL[0]}
    in_clay = own_factor([plain])
    assert own_factor([*STRONG_SOIL, plain], material=["clay"]) == pytest.approx(in_clay, rel=0.001)
    weak = {**plain, "material": "seam", "cohesion": 10, "friction": np.degrees(np.arctan(0.0882))}
    assert own_factor([plain, weak], slip_material=["seam"]) == pytest.approx(
        in_clay / 2, rel=0.005
    )


def test_a_slide_with_no_section_or_too_small_for_the_dem_stays_a_landslide(plane):
    slides = layer(shapely.Point(0, 60).buffer(15), shapely.Point(0, 0).buffer(1.5))
    result = slopezone.zoning(
        dem=plane, materials=STRONG_SOIL, landslides=slides, sections=lines(AXIS)
    )
    assert result.landslides.fos.isna().all()
    assert "no section" in result.landslides.status[0]
    assert "3 cells" in result.landslides.status[1]
    assert zone_at(result, 0, 60).zone == zone_at(result, 0, 0).zone == "landslide"


def test_oso_in_feet_gives_the_factors_of_the_same_ground_in_metres(shared_data, tmp_path):
    folder, foot = shared_data / "oso_lidar_feet", 1200 / 3937
    with rasterio.open(folder / "Ososlid2014_f_6ftgrid.tif") as file:
        heights, crs = file.read(1, masked=True).filled(np.nan), file.crs
        profile = {**file.profile, "crs": "EPSG:32149", "nodata": np.nan}
    profile["transform"] = rasterio.Affine.scale(foot) * profile["transform"]
    with rasterio.open(tmp_path / "metres.tif", "w", **profile) as file:
        file.write(heights * foot, 1)
    outline = gpd.read_file(folder / "outline_model_labelled.gpkg").to_crs(crs)
    x, y = outline.centroid.iloc[0].coords[0]
    down = [[(x + dx - 900, y + 1800), (x + dx + 900, y - 1800)] for dx in (-400, 0, 400)]
    drawn = gpd.GeoDataFrame(geometry=[shapely.LineString(d) for d in down], crs=crs)
    soils = [{"material": "till", "unit_weight": 20, "cohesion": 20, "friction": 30}]

    def in_metres(frame):
        scaled = frame.geometry.scale(foot, foot, origin=(0, 0))
        return gpd.GeoDataFrame(geometry=scaled.set_crs("EPSG:32149", allow_override=True))

    feet = slopezone.zoning(
        dem=folder / "Ososlid2014_f_6ftgrid.tif",
        materials=soils,
        landslides=outline,
        sections=drawn,
    )
    metres = slopezone.zoning(
        dem=tmp_path / "metres.tif",
        materials=soils,
        landslides=in_metres(outline),
        sections=in_metres(drawn),
    )
    for field in ("fos", "fos_spencer", "fos_maslov_berer"):
        assert list(feet.sections[field]) == pytest.approx(list(metres.sections[field]), rel=0.01)
    assert feet.zones.area_m2.sum() == pytest.approx(metres.zones.area_m2.sum(), rel=1e-6)


def test_a_slip_surface_that_covers_half_a_slide_is_continued_and_marked(plane, tmp_path):
    def row(known):
        def level(x, y):
            return np.where(known(x, y), 194 - x * np.tan(DIP), np.nan)

        return slopezone.zoning(
            dem=plane,
            materials=[*STRONG_SOIL, {key: CLAY[key] for key in STRONG_SOIL[0]}],
            landslides=layer(shapely.box(-80, -40, 80, 40), material=["clay"]),
            slip_surface=write_dem(tmp_path / "slip.tif", level, (250, 80), 2),
            sections=lines(AXIS),
        ).landslides.iloc[0]

    whole, half = row(lambda x, y: (abs(x) < 80) & (abs(y) < 40)), row(lambda x, y: y > 6)
    assert half.fos_spencer == pytest.approx(whole.fos_spencer, rel=0.005)
    assert "estimated_depth" in half["flags"]
    assert "estimated_depth" not in whole["flags"]


def test_a_deeper_slide_within_another_leaves_it_its_slip_surface(plane):
    seam = {"material": "seam", "unit_weight": 22, "cohesion": 0, "friction": 12}
    slides = layer(
        shapely.box(-80, -40, 80, 40),
        shapely.box(-40, -20, 40, 20),
        material=["rock", "rock"],
        slip_material=["seam", "rock"],
        depth=[5, 12],
    )
    nested, alone = (
        slopezone.zoning(
            dem=plane, materials=[*STRONG_SOIL, seam], landslides=some, sections=lines(AXIS)
        ).landslides.fos_spencer[0]
        for some in (slides, slides[:1])
    )
    assert nested == pytest.approx(alone, rel=0.05)


@pytest.mark.parametrize("side", [1, -1])
def test_a_tension_crack_leaves_a_landslide_its_own_factor_whichever_way_it_moves(tmp_path, side):
    site = {
        "dem": write_dem(tmp_path / "dem.tif", lambda x, y: side * x / 2, (40, 12), 4),
        "materials": [{"material": "clay", "unit_weight": 19, "cohesion": 8, "friction": 20}],
        "landslides": layer(shapely.box(-12, -4, 12, 4), depth=[3]),
        "sections": lines([(-20, 0), (20, 0)]),
        "reach": 3,
    }
    plain, cracked = (slopezone.zoning(**site, tension_crack=on).landslides for on in (False, True))
    assert cracked.fos_own[0] == pytest.approx(plain.fos_own[0])
