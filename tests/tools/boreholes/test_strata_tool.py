"""From files of boreholes to rasters, and on into zoning."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin
from synthetic import CRS, ORIGIN, acads, lines, value_at, write_dem

import slopezone
from slopezone import InputError

AGS = Path(__file__).parents[4] / "shared" / "data" / "boreholes_ags4"
FOOT = 1200 / 3937
GROUND = acads()
# The first row is in no hole, and so strong that a sliver of it would show.
SOILS = [
    {"material": name, "unit_weight": 19, "cohesion": cohesion, "friction": friction}
    for name, cohesion, friction in (
        ("Granite", 5000, 45),
        ("Loam", 12, 26),
        ("Clay", 6, 14),
        ("Marl", 40, 30),
    )
]
TOPS = {
    "Loam": lambda x, y: GROUND(x, y),
    "Clay": lambda x, y: 27 + 0.12 * x + 0.02 * y,
    "Marl": lambda x, y: 22 + 0.08 * x,
}


def water(x, y):
    return 21.5 + 0.08 * x


def logs():
    rows = []
    for number, (x, y) in enumerate((x, y) for x in (-35, -12, 2, 15, 38) for y in (-20, 18)):
        levels = np.minimum.accumulate([top(x, y) for top in TOPS.values()])
        ends = np.append(levels[0] - levels, 20).round(3)
        hole = {"hole": f"B{number}", "x": ORIGIN[0] + x, "y": ORIGIN[1] + y, "collar": levels[0]}
        hole["water_depth"] = round(levels[0] - water(x, y), 3)
        beds = zip(TOPS, ends, ends[1:])
        rows += [{**hole, "material": m, "top": a, "bottom": b} for m, a, b in beds if b > a]
    return pd.DataFrame(rows)


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("dem") / "dem.tif", GROUND)


@pytest.fixture(scope="module")
def true_factor(dem):
    rasters = [write_dem(dem.with_name(f"{name}.tif"), top) for name, top in TOPS.items()]
    return factor(dem, rasters, write_dem(dem.with_name("water.tif"), water))


def factor(dem, strata, water_table, sections=None):
    sections = lines([(-30, 0), (30, 0)]) if sections is None else sections
    site = {"dem": dem, "materials": SOILS, "strata": strata, "water_table": water_table}
    return slopezone.zoning(**site, sections=sections).sections.fos[0]


@pytest.mark.parametrize("cell_size", [None, 2])
def test_holes_in_dipping_layers_give_them_back_and_their_factor(dem, true_factor, cell_size):
    result = slopezone.strata(boreholes=logs(), dem=dem, cell_size=cell_size)
    if cell_size is None:
        for name, top in TOPS.items():
            assert value_at(result.strata[name], 25.5, 40.5) == pytest.approx(top(25.5, 40.5))
    assert result.surfaces.error.max() < 0.01
    assert factor(dem, result.strata, result.water_table) == pytest.approx(true_factor, rel=0.02)


def test_rasters_from_a_dem_in_feet_go_into_zoning_unchanged(tmp_path, true_factor):
    crs, dem = "EPSG:2286", tmp_path / "feet.tif"
    corner = np.array([1_640_000.0, 500_000.0])
    x, y = np.meshgrid(np.arange(-49.5, 50), np.arange(49.5, -50, -1))
    transform = from_origin(*(corner + np.array([-50, 50]) / FOOT), 1 / FOOT, 1 / FOOT)
    with rasterio.open(dem, "w", "GTiff", 100, 100, 1, crs, transform, "float32") as file:
        file.write((GROUND(x, y) / FOOT).astype("float32"), 1)
    table = logs()
    table[["x", "y"]] = corner + (table[["x", "y"]] - ORIGIN) / FOOT
    table[["collar", "top", "bottom", "water_depth"]] /= FOOT
    with pytest.raises(InputError, match=r"Name it 'top \(ft\)'"):
        slopezone.strata(boreholes=table, dem=dem)
    table = table.rename(columns={n: f"{n} (ft)" for n in ("x", "top", "bottom", "water_depth")})
    first = slopezone.strata(boreholes=table, dem=dem)
    slopezone.strata(boreholes=first.boreholes, dem=dem, out=tmp_path / "out")
    line = shapely.LineString(corner + np.array([(-30, 0), (30, 0)]) / FOOT)
    sections = gpd.GeoDataFrame(geometry=[line], crs=crs)
    found = factor(dem, tmp_path / "out/strata", tmp_path / "out/water_table.tif", sections)
    assert found == pytest.approx(true_factor, rel=0.02)


def first_rows_only(table):
    table.loc[table.hole.duplicated(), ["hole", "x", "y", "collar", "water_depth"]] = None
    return table


FORMS = {
    "shuffled": lambda t: t.sample(frac=1, random_state=0),
    "bottoms only": lambda t: t.drop(columns="top").rename(columns={"bottom": "Depth, m"}),
    "thicknesses": lambda t: t.assign(thickness=t.bottom - t.top).drop(columns=["top", "bottom"]),
    "levels": lambda t: t.assign(top_level=t.collar - t.top, base_level=t.collar - t.bottom).drop(
        columns=["top", "bottom", "collar"]
    ),
    "no collars": lambda t: t.drop(columns="collar"),
    "no names": lambda t: t.drop(columns="hole"),
    "first rows only": first_rows_only,
    "a dry hole": lambda t: t.assign(
        water_depth=t.water_depth.astype(object).mask(t.hole == "B1", "Dry")
    ),
    "rows twice": lambda t: pd.concat([t, t]),
    "russian": lambda t: t.set_axis(
        ["Скважина", "Х", "У", "Отметка устья, м", "УГВ, м", "Грунт", "От, м", "До, м"], axis=1
    ),
    "points with z": lambda t: gpd.GeoDataFrame(
        t.drop(columns=["x", "y", "collar"]),
        geometry=gpd.points_from_xy(t.x, t.y, t.collar),
        crs=CRS,
    ).to_crs(4326),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_of_the_logs_gives_the_same_layers(dem, form):
    result = slopezone.strata(boreholes=FORMS[form](logs()), dem=dem)
    assert value_at(result.strata["Clay"], 20.5, 0.5) == pytest.approx(29.47, abs=0.01)
    assert value_at(result.water_table, 20.5, 0.5) == pytest.approx(23.14, abs=0.01)


def test_a_table_in_the_surveyors_order_is_refused_until_it_is_swapped(dem):
    table = logs().rename(columns={"x": "y", "y": "x"})
    with pytest.raises(InputError, match="Set swap_xy"):
        slopezone.strata(boreholes=table, dem=dem)
    result = slopezone.strata(boreholes=table, dem=dem, swap_xy=True)
    assert list(result.holes.geometry.x) == list(logs().drop_duplicates("hole").x)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.assign(top=t.collar - t.top, bottom=t.collar - t.bottom), "top_level"),
        (lambda t: t.assign(top=0), "above the end of the one before"),
        (lambda t: t.assign(depth=t.top).drop(columns=["top", "bottom"]), "name the column top"),
        (lambda t: t.assign(hole="B"), "lies elsewhere"),
        (lambda t: t.assign(collar=t.collar - t.top), "differs from that"),
        (lambda t: t.assign(collar=t.collar / FOOT), "collars_on_dem"),
        (lambda t: t.assign(water_depth=t.collar - t.water_depth), "water_level"),
        (lambda t: t.assign(x=t.x + 5000), "survey_crs"),
        (lambda t: t.assign(collar=t.collar.mask(t.hole == "B1", -9999)), "code for no data"),
        (lambda t: t.assign(water_depth=t.water_depth.mask(t.hole == "B1", -99)), "code for no"),
        (lambda t: t.assign(inclination=60), "only vertical"),
    ],
)
def test_logs_that_could_be_misread_are_refused_with_the_cause(dem, change, cause):
    with pytest.raises(InputError, match=cause):
        slopezone.strata(boreholes=change(logs()), dem=dem)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda t: t.assign(water_depth=-t.water_depth), "above the collar"),
        (lambda t: t.assign(x=t.y, y=t.x), "swap_xy"),
        (lambda t: t.assign(y=t.y.mask(t.hole == "B1", 0)), "not all at one site: B1"),
    ],
)
def test_logs_that_no_dem_can_check_are_warned_of(change, doubt):
    result = slopezone.strata(boreholes=change(logs()), crs=CRS, cell_size=1000)
    assert any(doubt in warning for warning in result.warnings)


def test_degrees_do_not_pass_for_metres():
    table = logs().assign(x=lambda t: 15 + (t.x - ORIGIN[0]) / 1e5, y=45)
    with pytest.raises(InputError, match="EPSG:4326"):
        slopezone.strata(boreholes=table, crs=CRS)


@pytest.mark.parametrize(
    ("follow", "level"), [("plane", GROUND(-45, 0) - 7), ("ground", GROUND(45.5, 0.5) - 7)]
)
def test_follow_decides_where_a_contact_lies_beyond_the_holes(dem, follow, level):
    rows = [
        {"x": ORIGIN[0] + x, "y": ORIGIN[1] + y, "unit_code": name, "bottom": bottom}
        for x, y in ((-45, -20), (-45, 20), (-30, -20), (-30, 20))
        for name, bottom in (("Loam", 7), ("Marl", 12))
    ]
    result = slopezone.strata(boreholes=rows, dem=dem, follow=follow, material_field="unit_code")
    assert value_at(result.strata["Marl"], 45.5, 0.5) == pytest.approx(level, abs=0.01)
    marl = result.surfaces.iloc[1]
    assert (marl.follows, marl.picks, marl.bounds, marl.misfit) == (follow, 4, 0, 0)
    assert list(result.blank_materials.material) == ["Loam", "Marl"]


def test_a_slip_depth_of_zero_is_no_pick(dem):
    table = logs().assign(slip_depth=lambda t: 4 * (t.hole == "B4"))
    assert slopezone.strata(boreholes=table, dem=dem).surfaces.picks.iloc[-1] == 1


def test_with_no_dem_the_ground_passes_through_the_collars_and_far_ground_is_marked():
    with pytest.raises(InputError, match="Give one as crs"):
        slopezone.strata(boreholes=logs())
    result = slopezone.strata(boreholes=logs().assign(slip_depth=3), crs=CRS, reach=15)
    assert value_at(result.ground, 2, 18) == pytest.approx(31, abs=0.2)
    assert value_at(result.slip_surface, 2, 18) == pytest.approx(28, abs=0.2)
    assert [value_at(result.extrapolated, 2, y) for y in (18, 0)] == [0, 1]


def test_a_small_recurring_lens_keeps_its_place_in_zoning(dem, tmp_path):
    places = [(0, 0), (2, 0), (-2, 0), (0, 2), (0, -2)]
    plain, lens = [("Loam", 4), ("Clay", 12)], [("Loam", 4), ("Marl", 5), ("Loam", 6), ("Clay", 12)]
    rows = [
        {"x": ORIGIN[0] + x, "y": ORIGIN[1] + y, "material": name, "bottom": bottom}
        for x, y in places
        for name, bottom in (plain if x or y else lens)
    ]
    slopezone.strata(boreholes=rows, dem=dem, out=tmp_path)
    result = slopezone.zoning(
        dem=dem, materials=SOILS, strata=tmp_path / "strata", sections=lines([(-30, 0), (30, 0)])
    )
    result.save(tmp_path / "zoning")
    report = (tmp_path / "zoning/report.html").read_text(encoding="utf-8")
    assert "Strata from the top down: Loam, Marl, Loam, Clay." in report


def test_lenses_of_a_few_cells_that_never_meet_are_put_in_their_order(dem, tmp_path):
    def lens(centre, level):
        return lambda x, y: np.where(np.hypot(x - centre, y) < 1, level, np.nan)

    tops = {"Marl": lens(5, 20), "Granite": lens(-20, 10), "Clay": lens(5, 22)}
    rasters = [write_dem(tmp_path / f"{name}.tif", top) for name, top in tops.items()]
    site = {"dem": dem, "materials": SOILS, "material": "Loam", "strata": rasters}
    report = slopezone.zoning(**site, sections=lines([(-30, 0), (30, 0)]), drawings=0).report.text
    order = report.split("Strata from the top down: ")[1].split(".")[0].split(", ")
    assert order.index("Clay") < order.index("Marl")


def test_a_section_far_from_every_hole_is_flagged(dem):
    holes = logs().query("hole in ('B2', 'B4', 'B6')")
    strata = slopezone.strata(boreholes=holes, dem=dem).strata
    near, far = [(-20, -20), (20, -20)], [(-20, 30), (20, 30)]
    result = slopezone.zoning(
        dem=dem, materials=SOILS, strata=strata, boreholes=holes, sections=lines(near, far)
    )
    assert ["strata_extrapolated" in flags for flags in result.sections["flags"]] == [False, True]
    assert any("far from any borehole" in warning for warning in result.warnings)


def test_ground_that_is_written_in_feet_says_so_to_the_next_tool(tmp_path):
    table = logs().rename(columns={n: f"{n} (m)" for n in ("top", "bottom", "water_depth")})
    feet = table.assign(collar=table.collar / 0.3048)
    slopezone.strata(boreholes=feet, crs=CRS, z_unit="ft", cell_size=1, out=tmp_path)
    metres = slopezone.strata(boreholes=table, crs=CRS, cell_size=1)
    paths = (tmp_path / name for name in ("ground.tif", "strata", "water_table.tif"))
    expected = factor(metres.ground, metres.strata, metres.water_table)
    assert factor(*paths) == pytest.approx(expected, rel=0.005)


def test_only_holes_near_a_section_are_drawn_on_it(dem):
    result = slopezone.zoning(
        dem=dem, materials=SOILS, sections=lines([(-30, 22), (30, 22)]), boreholes=logs()
    )
    drawn = json.loads(result.sections.model[0])["boreholes"]
    assert [(log["name"], log["x"], log["offset"]) for log in drawn] == [
        (f"B{2 * i + 1}", x + 30, 4) for i, x in enumerate((-35, -12, 2, 15, 38))
    ]


SMALL_AGS = """"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_NATE","LOCA_NATN","LOCA_GREF","LOCA_GL"
"UNIT","","m","m","","m"
"DATA","A","400000.00","300000.00","OSGB","50.00"
"DATA","B","400030.00","300000.00","OSGB","52.00"

"GROUP","GEOL"
"HEADING","LOCA_ID","GEOL_TOP","GEOL_BASE","GEOL_DESC","GEOL_GEOL"
"UNIT","","ft","ft","",""
"DATA","A","10.00","20.00","Weak, ""blocky"" rock","R"
"DATA","A","0.00","10.00","Soft clay","C"
"DATA","B","0.00","10.00","Soft clay","C"
"DATA","B","5.00","20.00","Rock","R"

"GROUP","ABBR"
"HEADING","ABBR_HDNG","ABBR_CODE","ABBR_DESC"
"DATA","GEOL_GEOL","C","Clay"
"""


def test_an_ags_file_gives_its_units_codes_and_grid_and_keeps_a_faulty_hole(tmp_path):
    path = tmp_path / "site.ags"
    path.write_text(SMALL_AGS, encoding="utf-16")
    result = slopezone.strata(boreholes=path)
    assert list(result.boreholes.material) == ["Clay", "R"]
    assert list(result.boreholes.bottom_m) == pytest.approx([3.048, 6.096])
    assert result.holes.crs.to_epsg() == 27700
    assert "line 13" in result.holes.status[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"**PROJ"\n"*PROJ_ID"\n', "AGS 3"),
        ("hole,x,y\n", "not an AGS4 file"),
        (SMALL_AGS.replace(',"Rock","R"', ""), "line 13"),
        (SMALL_AGS * 2, "second time"),
    ],
)
def test_a_damaged_ags_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "site.ags").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        slopezone.strata(boreholes=tmp_path / "site.ags")


@pytest.mark.skipif(not AGS.is_dir(), reason="the real AGS4 files are not beside the checkout")
@pytest.mark.parametrize(
    ("name", "crs", "cell_size", "holes"),
    [
        ("dutton", None, 1, 9),
        ("hindley_mill", "EPSG:27700", 1, 12),
        ("level_crossings", "EPSG:29903", 200, 21),
    ],
)
def test_real_ags_files_yield_their_holes_and_strata(name, crs, cell_size, holes):
    path = AGS / f"{name}.ags"
    strata = path.read_text("utf-8", "replace").split('"GROUP","GEOL"')[1].split('"GROUP"')[0]
    result = slopezone.strata(boreholes=path, crs=crs, cell_size=cell_size)
    assert (len(result.holes), len(result.boreholes)) == (holes, strata.count('"DATA"'))
