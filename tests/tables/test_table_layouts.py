"""Tables as reports and programs lay them out: in tiers, on their side, with marks and formats."""

import contextlib
import csv
import io
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from table_log import KeptLog

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.geodata.layer import Column, Layer
from slopezone.algorithms.site.properties.materials import read_materials
from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.tables import quantities as q
from slopezone.algorithms.tables.dates import at_time, warn_of_unread_times
from slopezone.algorithms.tables.fields import Field
from slopezone.algorithms.tables.reading import read_table
from slopezone.algorithms.toolkit.survey_inputs import POSITION_FIELDS

HEADER = ["material", "unit_weight", "cohesion", "friction"]
PLAIN = ",".join(HEADER)
CLAY = Material("Clay", 19, 5, 20)
PSF = 0.04788026


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


@pytest.fixture
def log():
    return KeptLog()


def saved(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return folder / "t.csv"


def workbook(folder, rows, merged=(), **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, code in formats.items():
        book.active[cell].number_format = code
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def column(folder, field, cells, log, heading=None):
    path = saved(folder, "\n".join(f"a;{cell}" for cell in [heading or field.name, *cells]))
    return [row[field.name] for row in read_table(path, [Field("a", q.TEXT), field], log).rows]


REPORT = [
    [
        *("№ ИГЭ", "Наименование грунта", "Плотность, г/см3", None, None),
        *("Удельное сцепление, кПа", None, None, "Угол внутреннего трения, град", None, None),
    ],
    [None, None, "ρн", "ρII", "ρI", "cн", "cII", "cI", "φн", "φII", "φI"],
    [1, "Глина", 1.95, 1.94, 1.93, 18, 14, 11, 20, 18, 16],
]


@pytest.mark.parametrize("form", ["workbook", "csv", "layer"])
def test_normative_and_design_values_under_one_heading_need_a_choice(folder, log, form):
    source = workbook(folder, REPORT, ("C1:E1", "F1:H1", "I1:K1", "A1:A2", "B1:B2"))
    if form == "csv":
        source = saved(folder, "\n".join(";".join(str(c or "") for c in row) for row in REPORT))
    if form == "layer":
        names = [name or f"Unnamed: {i}" for i, name in enumerate(REPORT[0])]
        rows = [dict(zip(names, row)) for row in REPORT[1:]]
        source = Layer("t", tuple(map(Column, names)), rows)
    with pytest.raises(InputError, match=r"cн', '[^']*cII', '[^']*cI' could all be cohesion"):
        read_materials(source, log)


@pytest.mark.parametrize(
    "text",
    [
        "Soil,γ,Peak,,Residual,\n,,c',φ',c',φ'\n,kN/m3,kPa,deg,kPa,deg\nClay,19,10,24,0,12",
        "Soil,γ,Cohesion (kPa),,φ\n,,Max,Min,\nClay,19,20,5,24",
        "Грунт;γ;Сцепление нормативное;Сцепление расч.;φ\nГлина;19;25;17;18",
        "Грунт;γ;c (α=0,85), кПа;c (α=0,95), кПа;φ\nГлина;19;14;11;18",
        "Грунт;γ;Сцепление, кПа;;φ\n;;0,85;0,95;\nГлина;19;14;11;18",
        "Грунт;γ;Сцепление, кПа;;φ\n;;нормативное;расчетное α=0,95;\nГлина;19;14;11;18",
        "Грунт;γ;Сцепление, кПа;;φ\n;;природное;водонасыщ.;\nГлина;19;25;12;18",
    ],
)
def test_the_first_of_several_strengths_is_never_just_taken(folder, log, text):
    with pytest.raises(InputError, match=r"could (all )?be cohesion"):
        read_materials(saved(folder, text), log)


@pytest.mark.parametrize(
    "text",
    [
        "Soil,Unit,Effective,Friction\ntype,weight,cohesion,angle\n,(kN/m3),(kPa),(deg)\nClay,19,5,20",
        "Soil,γ,Strength,\n,,c (MPa),φ\nClay,19,0.005,20",
        "Грунт;γ;Сцепление cII (α=0,85), кПа;φ\nClay;19;5;20",
        "Clay,Unit,Parameter,Remarks\n19,kN/m3,Unit weight,assumed\n5,kPa,Cohesion,\n20,deg,φ,",
        "Project:,A1,,\nSoil,γ,c,φ\nClay,19,5,20",
        'Stratum,"Bulk unit weight, γb (kN/m³)",Cohesion intercept,'
        "Effective angle of friction\nClay,19,5,20\nNote: assumed",
        "Soil,Unit weight¹ (kN/m³),Cohesion (kPa)²,Friction angle*\nClay,19,5,20\n* from tests",
        "Грунт;γ;c;Угол трения φ⁰\nClay;19;5;20⁰",
        "Parameter,Unit,Clay\nUnit weight,kN/m3,19\nCohesion,kPa,5\nFriction angle,deg,20",
        "Soils\n,Clay\nγ,19\nc (MPa),0.005\nφ,20",
        "№;Показатель;Clay;Ед. изм.\n1;Удельный вес;19;кН/м3\n2;Сцепление;0,005;МПа\n3;φ;20;град.",
        "Parameter;Symbol;Clay\nUnit weight;γunsat;19\nCohesion;c'ref;5\nFriction angle;φ';20",
        f"№ п/п,{PLAIN},Remarks,E\n1,Clay,19,5,20,firm,",
    ],
)
def test_a_reports_layout_gives_the_plain_table_without_a_warning(folder, log, text):
    assert read_materials(saved(folder, text), log).all == (CLAY,)
    assert log.warnings == []


def test_of_several_densities_the_bulk_one_is_read_and_the_others_are_named(folder, log):
    text = "ИГЭ;Плотность, г/см3;;;c, кПа;φ\n;частиц;грунта;сухого грунта;;\n1;2,7;2;1,6;25;18"
    (soil,) = read_materials(saved(folder, text), log).all
    assert soil.unit_weight == pytest.approx(19.62)
    assert "частиц" in log.warnings[0]


def test_a_fault_in_a_transposed_table_is_placed_by_its_column(folder, log):
    with pytest.raises(InputError, match=r"t\.csv, column 3 \(Sand\): friction is 320°"):
        read_materials(saved(folder, ",Clay,Sand\nγ,19,18\nc,5,0\nφ,20,320"), log)


SOILS = st.lists(
    st.tuples(st.integers(12, 25), st.integers(0, 400), st.integers(2, 45)), min_size=1
)


@given(SOILS, st.permutations(range(4)))
def test_a_table_and_its_transpose_hold_the_same_materials(folder, soils, order):
    rows = [HEADER, *((f"S{i}", *soil) for i, soil in enumerate(soils))]
    text = io.StringIO()
    csv.writer(text).writerows([row[i] for row in rows] for i in order)
    found = read_materials(saved(folder, text.getvalue()), KeptLog()).all
    assert found == tuple(Material(*row) for row in rows[1:])


CELLS = st.sampled_from(
    ["", "", "Soil", "γ", "c", "φ", "kPa", "Unit", "Peak", "19", "5", "-", "//"]
)


@given(st.lists(st.lists(CELLS, min_size=1, max_size=7), max_size=7))
def test_any_jumble_of_headings_gives_materials_or_a_refusal(folder, rows):
    with contextlib.suppress(InputError):
        found = read_materials(saved(folder, "\n".join(map(";".join, rows))), KeptLog()).all
        assert {(soil.unit_weight, soil.friction) for soil in found} <= {
            (weight, friction) for weight in (5, 19) for friction in (5, 19)
        }


@pytest.mark.parametrize("heading", ["c'r (kPa)", "Su", "Strength type"])
def test_a_column_with_data_is_used_or_warned_of(folder, log, heading):
    read_materials(saved(folder, f"{PLAIN},{heading}\nClay,19,5,20,3"), log)
    (warning,) = log.warnings
    assert heading in warning


def test_every_table_names_what_it_does_not_read(folder, log):
    read_table(saved(folder, "load,swell,time\n1,2,3"), [Field("load"), Field("swell")], log)
    assert "were not read: time" in log.warnings[0]


def test_a_table_that_is_also_another_input_leaves_its_other_columns_to_that(folder, log):
    path = saved(folder, f"{PLAIN},swell_pressure\nClay,19,5,20,150")
    read_materials(path, log, [None, path])
    assert log.warnings == []


@pytest.mark.parametrize("cell", ["5¹", "5*", "10²", "110²", "5⁰", "5¹)", "2,5³"])
def test_a_footnotes_mark_is_never_a_digit(folder, log, cell):
    with pytest.raises(InputError, match="footnote"):
        column(folder, Field("c", q.STRESS), [cell], log)


def test_a_raised_zero_is_a_degree_sign(folder, log):
    assert column(folder, Field("phi", q.ANGLE), ["6⁰", "10⁰", "14⁰30'"], log) == [6, 10, 14.5]
    raised = CellRichText("6", TextBlock(InlineFont(vertAlign="superscript"), "0"))
    (soil,) = read_materials(workbook(folder, [HEADER, ["Clay", 19, 5, raised]]), log).all
    assert soil.friction == 6


def test_two_numbers_stacked_in_a_cell_are_not_one(folder, log):
    with pytest.raises(InputError, match="not a number"):
        read_materials(workbook(folder, [HEADER, ["Clay", 19, "25\n100", 20]]), log)


@pytest.mark.parametrize(
    ("code", "kilopascals"),
    [
        ('0 "psf"', 100 * PSF),
        (r"0.0\ \p\s\f;[Red]\-0.0", 100 * PSF),
        ('General" МПа"', 100_000),
        ("0\\ [$Pa]", 0.1),
        ('0.0," kPa"', 0.1),
        ("#,##0.00_);(#,##0.00)", 100),
    ],
)
def test_a_unit_in_a_cells_format_counts(folder, log, code, kilopascals):
    (soil,) = read_materials(workbook(folder, [HEADER, ["Clay", 19, 100, 20]], C2=code), log).all
    assert soil.cohesion == pytest.approx(kilopascals)
    assert log.warnings == []


def test_a_format_that_contradicts_the_heading_or_is_unknown_is_not_passed_over(folder, log):
    rows = [["material", "γ", "c (kPa)", "φ"], ["Clay", 19, 100, 20]]
    with pytest.raises(InputError, match="shows cohesion in psf, but the heading states kPa"):
        read_materials(workbook(folder, rows, C2='0 "psf"'), log)
    read_materials(workbook(folder, rows, C2='0 "stone"'), log)
    assert "'stone'" in log.warnings[0]


def test_a_unit_in_every_cell_is_the_columns_and_in_only_some_is_doubted(folder, log):
    level = Field("level", q.LEVEL)
    assert read_table(saved(folder, "level\n10 ft\n0\n20 ft"), [level], log).units["level"] == "ft"
    assert log.warnings == []
    assert column(folder, level, ["10 ft", "20"], log) == [pytest.approx(3.048), 20]
    assert "Those with no unit were read in m" in log.warnings[0]


@pytest.mark.parametrize(
    ("rows", "warned"),
    [
        ("Till,19,4000,32\nSand,18,0,35\nPeat,13,2,20", True),
        ("Clay,19,800,22", True),
        ("Clay,19,25,22\nGranite,26,5000,45", False),
        ("Chalk,19,900 kPa,35", False),
    ],
)
def test_a_soil_as_strong_as_rock_looks_like_pascals(folder, log, rows, warned):
    read_materials(saved(folder, f"{PLAIN}\n{rows}"), log)
    assert any("pascals" in warning for warning in log.warnings) == warned


@pytest.mark.parametrize(
    ("quantity", "unit", "metres"),
    [
        *((q.DEPTH, unit, 10) for unit in ("mbgl", "m bgl", "m b.g.l.", "м от устья")),
        *((q.LEVEL, unit, 10) for unit in ("mAOD", "m AHD", "m a.s.l.", "м БС", "м абс.")),
        (q.DEPTH, "ft bgs", 3.048),
        (q.LEVEL, "ft NAVD 88", 3.048),
    ],
)
def test_a_length_may_name_its_datum_but_not_the_wrong_kind(folder, log, quantity, unit, metres):
    other = q.LEVEL if quantity is q.DEPTH else q.DEPTH
    assert column(folder, Field("x", quantity), [10], log, f"x ({unit})") == [pytest.approx(metres)]
    with pytest.raises(InputError, match="not a known unit"):
        column(folder, Field("x", other), [10], log, f"x ({unit})")


CHAINAGE = Field("chainage", q.CHAINAGE)


@pytest.mark.parametrize(
    ("cells", "metres"),
    [
        (["0+000.00", "0+060.00", "1+250.5"], [0, 60, 1250.5]),
        (["0", "0+60", "12+50,5"], [0, 60, 1250.5]),
        (["ПК0", "ПК0+60", "пк 12+5,5"], [0, 60, 1205.5]),
        (["0+0", "0+50", "0+100", "1+50"], [0, 50, 100, 1050]),
        (["км 1+50", "-0+020", "CH 2+000"], [1050, -20, 2000]),
    ],
)
def test_stations_are_read_in_kilometres_or_in_hundreds(folder, log, cells, metres):
    assert column(folder, CHAINAGE, cells, log) == metres


def test_a_plain_number_among_stations_could_be_a_picket(folder, log):
    with pytest.raises(InputError, match="plain number among stations"):
        column(folder, CHAINAGE, ["0+50", "1", "1+50"], log)


DAY = Field("date", q.DATE)


@pytest.mark.parametrize(
    ("cells", "heading", "second", "doubt"),
    [
        (["24.03.01", "24.03.11", "24.03.21"], "date", (2024, 3, 11), "first two digits"),
        (["24/03/01", "24/04/15", "24/06/09"], "date", (2024, 4, 15), "first two digits"),
        (["01.06.21", "01.06.22", "01.06.23"], "date", (2022, 6, 1), "last two digits"),
        (["01.03.24", "11.03.24", "21.03.24"], "date", (2024, 3, 11), None),
        (["24.03.25", "24.03.26"], "Дата (гг.мм.дд)", (2024, 3, 26), None),
        (["03/01/24", "04/01/24"], "Date (mm/dd/yy)", (2024, 4, 1), None),
        (["2024-01-03", "21/03/2024"], "date", (2024, 3, 21), "days for months"),
    ],
)
def test_the_order_of_a_short_date_is_shown_or_doubted(folder, log, cells, heading, second, doubt):
    field = Field("date", q.DATE, ("дата",))
    assert column(folder, field, cells, log, heading)[1] == datetime(*second)
    assert [doubt in warning for warning in log.warnings] == ([True] if doubt else [])


@pytest.mark.parametrize(
    "time", ["10:00:00.0 UTC+01:00", "11:00 GMT+2", "12:00 МСК", "04:00 (UTC-05:00)", "09:00Z"]
)
def test_a_time_zone_is_read_as_receivers_write_it(folder, log, time):
    assert column(folder, DAY, [f"2024-03-01 {time}"], log) == [datetime(2024, 3, 1, 9)]


def test_a_multiplier_in_an_upper_heading_is_not_dropped(folder, log):
    with pytest.raises(InputError, match="not a known unit of cohesion"):
        read_materials(saved(folder, "Soil;γ;Strength, 10^5 Pa;\n;;c;φ\nClay;19;2.5;20"), log)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Soil,γ,c,Unit,φ\nClay,19,300,psf,24", "were not read: Unit"),
        ("Грунт;Удельный вес, г/см3;c, кПа;φ\nГлина;2,72;25;18", "particles"),
        (f"{PLAIN}\nClay,19,300,24\nNote: strengths in psf", "mentions psf"),
    ],
)
def test_a_unit_or_a_term_that_may_change_the_values_is_warned_of(folder, log, text, doubt):
    read_materials(saved(folder, text), log)
    assert any(doubt in warning for warning in log.warnings)


def test_a_number_stored_as_text_keeps_the_unit_of_its_format(folder, log):
    path = workbook(folder, [HEADER, ["Clay", 19, "100", 20]], C2='0 "psf"')
    assert read_materials(path, log).all[0].cohesion == pytest.approx(100 * PSF)


def test_degrees_minutes_and_seconds_keep_their_hemisphere(folder, log):
    cells = ["45°09'36.0''N", "W 15°30,6'", "45°30' ю.ш.", "-0°30'"]
    assert column(folder, POSITION_FIELDS[0], cells, log) == pytest.approx(
        [45.16, -15.51, -45.5, -0.5]
    )


def test_a_time_of_day_is_read_or_named(log):
    day = datetime(2024, 3, 1)
    assert {at_time(day, text) for text in ("10:30", "10.30", "10-30")} == {
        day.replace(hour=10, minute=30)
    }
    warn_of_unread_times("t", ["10.30", None, "0.25"], log)
    assert "'0.25' is not a time" in log.warnings[0]
