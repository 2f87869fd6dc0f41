"""Logs as drillers, databases and AGS4 exporters write them."""

import openpyxl
import pytest
from synthetic import CRS, ORIGIN, write_dem

import slopezone
from slopezone import InputError

AT = "500030;5000020"
LOG = [("Clay", 0, 4), ("Marl", 4, 12)]


@pytest.fixture
def strata(tmp_path):
    def strata(text, name="holes.csv", **more):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return slopezone.strata(boreholes=tmp_path / name, **{"crs": CRS, "cell_size": 20} | more)

    return strata


def log_of(result):
    return list(result.boreholes[["material", "top_m", "bottom_m"]].itertuples(False, None))


def with_columns(headings, cells, collar=100):
    rows = (f"BH1;{AT};{collar};{name};{top};{base};{cells}" for name, top, base in LOG)
    return "\n".join([f"hole;E;N;collar;material;top;bottom;{headings}", *rows])


@pytest.mark.parametrize(
    "text",
    [
        with_columns("Water strike;Standing level", "8;1.5"),
        with_columns("Water strike;Standing level", "1.5;8"),
        with_columns("water_depth;water_level", "8;98.5"),
        with_columns("Water Level (m bgl)", "1.5"),
        with_columns("GWL (mAOD)", "98.5"),
        with_columns("Появившийся уровень;Отметка УГВ;Зенитный угол", "8;98,5;0"),
        "Location ID;Easting;Northing;Ground Level (mAOD);Geology;Depth Top (mbgl);"
        f"Depth Base (mbgl);SWL\nBH1;{AT};100;Clay;GL;4;1.5\nBH1;{AT};100;Marl;4;12;",
        "Hole;E;N;GL (m AOD);Stratum;Top (m AOD);Base (m AOD);Depth to water\n"
        f"BH1;{AT};100;Clay;100;96;1.5\nBH1;{AT};100;Marl;96;88;",
        "Hole;E;N;Ground level;Stratum;Top;;Base;;Groundwater;\n"
        ";;;mOD;;mbgl;mOD;mbgl;mOD;mbgl;mOD\n"
        f"BH1;{AT};100;Clay;0;100;4;96;1.5;98.5\nBH1;{AT};100;Marl;4;96;12;88;;",
        "№ скв.;Координаты;;Абс. отм. устья, м;Грунт;Глубина залегания, м;;УГВ, м;\n"
        f";восток;север;;;от;до;появ.;устан.\n1;{AT};100;Clay;0;4;8;1,5\n;;;;Marl;4;12;;",
        "Скважина;E;N;Устье;Грунт;Подошва слоя;;УГВ;\n"
        ";;;;;глубина, м;абс. отм., м;глубина;отметка\n"
        f"1;{AT};100;Clay;4;96;1,5;98,5\n1;{AT};100;Marl;12;88;;",
        f"Скважина;E;N;Устье;Интервал, м;Грунт;УГВ\n1;{AT};100;0,0-4,0;Clay;1,5\n"
        "то же;-//-;-//-;100;4 – 12;Marl;",
    ],
)
def test_every_form_gives_the_log_and_the_highest_water_without_a_doubt(strata, text):
    result = strata(text)
    assert log_of(result) == LOG
    assert list(result.holes[["collar_m", "water_depth_m"]].iloc[0]) == [100, 1.5]
    assert [warning for warning in result.warnings if "holes.csv" in warning] == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            with_columns("Water Level (m)", "1.5"),
            "'Water Level .m.' was read as an elevation.*_depth",
        ),
        (with_columns("Water strike;Standing level", "8;98.5"), "'Standing level' was read as a d"),
        (with_columns("Inclination", "0"), "vertical hole has 90°"),
        (with_columns("zenith", "30"), "only vertical"),
        ("hole;material;top;bottom\nBH1;Clay;0;4", "give that to the tool strata as collars"),
    ],
)
def test_a_refusal_names_the_true_cause(strata, text, cause):
    with pytest.raises(InputError, match=cause):
        strata(text)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (with_columns("Water level", "1.5", collar=8), "could hold depths or elevations"),
        (with_columns("УГВ", "6.5", collar=8), "could hold depths or elevations"),
        (with_columns("thickness", "4"), "row 3 (BH1): the thickness is not"),
        (with_columns("GWL 12/03/2024", "1.5"), "were not read: GWL 12/03/2024"),
        (
            f"hole;x;y;z;layer;depth\nA;{AT};9;1;3\nA;{AT};9;2;8\nB;500060;5000020;9;1;8",
            "only counts the layers",
        ),
    ],
)
def test_what_could_be_read_otherwise_is_warned_of(strata, text, doubt):
    assert any(doubt in warning for warning in strata(text).warnings)


COLLARS = [
    ["HOLEID", "EAST", "NORTH", "RL", "Depth", "Dip", "SWL"],
    ["dh1", 500030, 5000020, 100, 12, -90, 1.5],
    ["DH2", 500080, 5000060, 110, 12, -60, None],
]
INTERVALS = [["HOLEID", "LITH", "FROM", "TO"], *([h, *row] for h in ("DH1", "DH2") for row in LOG)]


def as_text(rows):
    return "\n".join(";".join(str("" if cell is None else cell) for cell in row) for row in rows)


@pytest.mark.parametrize("form", ["files", "sheets"])
def test_collars_and_intervals_may_be_two_tables(strata, tmp_path, form):
    if form == "files":
        (tmp_path / "collars.csv").write_text(as_text(COLLARS))
        result = strata(as_text(INTERVALS), collars=tmp_path / "collars.csv")
    else:
        book = openpyxl.Workbook()
        for sheet, rows in ((book.active, COLLARS), (book.create_sheet("Lith"), INTERVALS)):
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "site.xlsx")
        result = slopezone.strata(boreholes=tmp_path / "site.xlsx", crs=CRS, cell_size=20)
    assert log_of(result) == LOG
    first = result.holes.iloc[0]
    assert (first.geometry.x, first.collar_m, first.water_depth_m) == (500030, 100, 1.5)
    assert "inclined" in result.holes.status[1]


def test_an_interval_of_a_hole_with_no_collar_is_refused(strata):
    collars = [{"hole": "DH-1", "x": 500030, "y": 5000020, "z": 100}]
    with pytest.raises(InputError, match=r"row 2 \(DH1\): this hole is not in.*'DH-1'"):
        strata(as_text(INTERVALS), collars=collars)


def group(name, headings, *rows):
    lines = [("GROUP", name), ("HEADING", *headings.split()), *(("DATA", *row) for row in rows)]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines)


def ags(*groups, levels=((80, ""), (84, ""), (82, "")), codes=("FILL", "TILL", "SANDSTONE")):
    places = zip("ABC", ORIGIN[0] + [0, 30, 15], ORIGIN[1] + [0, 5, 25], *zip(*levels))
    beds = [(hole, *bed) for hole in "ABC" for bed in zip((0, 3, 7), (3, 7, 15), codes)]
    return "".join(
        [
            group("LOCA", "LOCA_ID LOCA_NATE LOCA_NATN LOCA_GL LOCA_LOCZ", *places),
            group("GEOL", "LOCA_ID GEOL_TOP GEOL_BASE GEOL_GEOL", *beds),
            *groups,
        ]
    )


@pytest.mark.parametrize(
    ("meanings", "names"),
    [
        (
            {"FILL": "Undefined", "TILL": "Glacial till", "SST": "Undefined"},
            "FILL|Glacial till|SST",
        ),
        ({"A": "Clay", "B": "CLAY", "C": "Marl"}, "A|B|Marl"),
        ({"102": "Fill", "105": "Fill", "220": "Clay"}, "Fill 102|Fill 105|Clay"),
        ({"LC": "Clay", "Clay": "", "M": "Marl"}, "LC|Clay|Marl"),
    ],
)
def test_codes_that_differ_stay_different_materials(strata, meanings, names):
    rows = [("GEOL_GEOL", *pair) for pair in meanings.items()]
    text = ags(group("ABBR", "ABBR_HDNG ABBR_CODE ABBR_DESC", *rows), codes=meanings)
    assert list(strata(text, "site.ags").blank_materials.material) == names.split("|")


@pytest.mark.parametrize(
    ("angles", "used"),
    [
        ((90, 0, 85), [True, False, True]),
        ((90, -90, 45), [True, False, False]),
        ((-90,), [True] * 3),
    ],
)
def test_a_horizontal_or_upward_hole_is_not_taken_for_a_vertical_one(strata, angles, used):
    result = strata(ags(group("HORN", "LOCA_ID HORN_INCL", *zip("ABC", angles))), "site.ags")
    assert list(result.holes.status == "ok") == used


def test_levels_on_the_sites_datum_are_not_mixed_with_national_ones(strata, tmp_path):
    tied = strata(ags(levels=((80, 10), ("", 14), (82, 12))), "site.ags")
    assert list(tied.holes.collar_m) == [80, 84, 82]
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 80, cell=5)
    for levels in (((80, ""), ("", 77), (80, "")), (("", 77),) * 3):
        result = strata(ags(levels=levels), "site.ags", dem=dem)
        assert list(result.holes.collar_m) == [80, 80, 80]
        assert any("only LOCA_LOCZ" in warning for warning in result.warnings)


def test_water_read_in_a_standpipe_counts_and_other_readings_are_named(strata):
    readings = [("A", "WDEP", 1.5, "m"), ("A", "WDEP", "Dry", "m"), ("B", "PRES", 40, "kPa")]
    result = strata(
        ags(
            group("WSTG", "LOCA_ID WSTG_DPTH", ("A", 8), ("B", 6)),
            group("MOND", "LOCA_ID MOND_TYPE MOND_RDNG MOND_UNIT", *readings),
        ),
        "site.ags",
    )
    assert list(result.holes.water_depth_m[:2]) == [1.5, 6]
    assert any("not PRES" in warning for warning in result.warnings)
