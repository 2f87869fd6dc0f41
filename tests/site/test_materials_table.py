import copy
import math

import pytest
from table_log import KeptLog

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.geodata.layer import Column, Layer
from slopezone.algorithms.site.properties.materials import Materials, read_materials
from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.toolkit.delivery import file_stem

HEADER = "material,unit_weight,cohesion,friction"
LOAM = Material("Loam", 19.5, 25, 18)


@pytest.fixture
def log():
    return KeptLog()


@pytest.fixture
def read(tmp_path, log):
    def read(text, encoding="utf-8"):
        (tmp_path / "soils.csv").write_bytes(text.encode(encoding))
        return read_materials(tmp_path / "soils.csv", log).all

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\nLoam,19.5,25,18",
        f"{HEADER}\rLoam,19.5,25,18\r",
        f'{HEADER}\n"Loam" , "19,5" ,25,18\n,,,\n',
        f"Soils of the site, 2024\n\n{HEADER}\n# assumed\n\nLoam,19.5,25,18\n",
        f"{HEADER}\n,kN/m³,[kPa],(°)\nLoam,19.5,25,18",
        f"{HEADER}\nLoam,19.5 kN/m3,0.025 MPa,18°",
        f",{HEADER}\n0,Loam,19.5,25,18",
        f"{HEADER}\n,-,-,-\nLoam,19.5,25,18",
        "sep=|\nmaterial|gamma|c|phi\nLoam|19.5|25|18",
        "material  gamma  c  phi\nLoam      19.5   25 18 \n",
        " MATERIAL ;Unit\u00a0Weight ; Cohesion;FRICTION\r\n\u00a0Loam ;19,5;25;18",
        "Soil\tγ\tc'\tφ′\nLoam\t19.5\t25\t18",
        "Name;Bulk unit weight, γ (kN/m3);Effective cohesion c’ in kPa;ϕ' [deg]\nLoam;19.5;25;18",
        "material,unit_weight_kn_m3,cohesion_kpa,friction_deg\nLoam,19.5,25,18",
        "mаtеriаl,UnitWeight,с,ф\nLoam,19.5,25,18",
        "material,unit_weigh,cohesion,friction\nLoam,19.5,25,18",
        "№ ИГЭ;Наименование грунта;Удельный вес грунта γII, кН/м³;Удельное сцепление С, кПа;"
        "Угол внутреннего трения φ, град.\n1;Loam;19,5;25;18",
        "Грунт;Удельный вес;Сцепление, МПа;Угол трения\n;γ;c;φ\nLoam;19,5;0,025;18",
        ";;Сцепление, МПа;\nГрунт;γ;c;φ\nLoam;19,5;0,025;18",
    ],
)
def test_an_ordinary_form_gives_the_clean_result_without_a_warning(read, log, text):
    assert read(text) == (LOAM,)
    assert log.warnings == []


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Суглинок тёмный", e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(("Суглинок тёмный", e) for e in ("utf-32", "cp1251", "cp866")),
        ("ИГЭ-1а", "cp1251"),
        ("Löss", "cp1252"),
        ("Argile altérée à silex", "cp1252"),
    ],
)
def test_a_name_survives_its_encoding(read, name, encoding):
    assert read(f"{HEADER}\n{name},19,5,20", encoding)[0].name == name


# A pound-force is 4.448222 N and a foot 0.3048 m; a kilogram-force is taken as 9.81 N.
@pytest.mark.parametrize(
    ("unit", "kilopascals"),
    [
        ("MPa", 1000),
        ("МПа", 1000),
        ("N/mm2", 1000),
        ("t/m2", 9.81),
        ("тс/м²", 9.81),
        ("kgf/cm²", 98.1),
        ("кгс/см2", 98.1),
        ("кг/см2", 98.1),
        ("кг/см^2", 98.1),
        ("кгс/м2", 0.00981),
        ("kN m-2", 1),
        ("psf", 0.04788026),
        ("psi", 6.894757),
    ],
)
def test_cohesion_comes_back_in_kilopascals(read, unit, kilopascals):
    (soil,) = read(f"material,gamma,cohesion ({unit}),phi\nLoam,19,2,18")
    assert soil.cohesion == pytest.approx(2 * kilopascals)


@pytest.mark.parametrize(
    ("heading", "value", "weight"),
    [
        ("γ (t/m³)", 2, 19.62),
        ("γ (тс/м3)", 2, 19.62),
        ("Плотность (г/см3)", 2, 19.62),
        ("density (kg/m3)", 2000, 19.62),
        ("density (Mg/m3)", 2, 19.62),
        ("gamma (pcf)", 100, 15.70875),
    ],
)
def test_weight_comes_back_in_kilonewtons(read, heading, value, weight):
    (soil,) = read(f"material,{heading},c (kPa),phi\nLoam,{value},5,18")
    assert soil.unit_weight == pytest.approx(weight)


def test_optional_columns_are_read_and_blank_ones_stay_unknown(read, log):
    full, bare = read(
        f"{HEADER},γsat,Структурное сцепление Сс (кПа),η (пуаз),ru (%),gamma_sd,c std,SD phi\n"
        "Clay,19,30,12,20,10,2·10¹²,25,1,5,2\nLoam,19.5,25,18,,-,n/a,,,,"
    )
    assert full == Material("Clay", 19, 30, 12, 20, 10, 2e11, 0.25, 1, 5, 2)
    assert (bare, log.warnings) == (LOAM, [])


def test_radians_are_converted_when_stated(read):
    (soil,) = read(f"material,gamma,c,phi (rad)\nLoam,19,5,{math.pi / 6}")
    assert soil.friction == pytest.approx(30)


def test_a_slip_of_the_decimal_point_is_named_with_its_place(read):
    with pytest.raises(InputError) as refusal:
        read(f"{HEADER}\nClay,19,5,20\n\nLoam,19,5,190")
    assert str(refusal.value) == (
        "soils.csv, row 4 (Loam): friction is 190°; expected 0 to 60. Is the decimal point missing?"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("material,gamma,c\nLoam,19,5", "no column for friction"),
        ("material,gamma,cohesoin,phi\nLoam,19,5,20", "If 'cohesoin' holds it"),
        ("material,gamma,c,tg φ\nLoam,19,5,0.3", "no column for friction"),
        ("material,gamma,c,cohesion,phi\nLoam,19,5,6,20", "both 'c' and 'cohesion'"),
        ("material,gamma,c (stone),phi\nLoam,19,5,20", "'stone' is not a known unit"),
        ("material,gamma,c (m),phi\nLoam,19,5,20", "'m' is not a known unit"),
        ("material,gamma,c (kPa),phi\n,kN/m3,MPa,deg\nLoam,19,5,20", "another unit"),
        (f"{HEADER}\n,kN/m3,stone,deg\nLoam,19,5,20", "'stone' is not a known unit"),
        (f"{HEADER},cohesion_s\nLoam,19,5,20,1", "cohesion_sd, cohesion_structural"),
        (f"{HEADER}\nLoam,1.9,5,20", r"density.*\(t/m3\)"),
        (f"{HEADER}\nLoam,1900,5,20", r"density.*\(kg/m3\)"),
        (f"{HEADER}\nLoam,19,,20", "cohesion has no value"),
        (f"{HEADER}\n,19,5,20", "material has no value"),
        (f"{HEADER}\nLoam,19,-5,20", "cohesion is -5 kPa"),
        (f"{HEADER}\nLoam,19,5-10,20", "not a number"),
        (f"{HEADER}\nLoam,19,inf,20", "not a number"),
        (f"{HEADER}\nLoam,19,01.май,20", "date"),
        (f"{HEADER}\nLoam,19,#REF!,20", "formula"),
        (f'{HEADER}\nLoam,19,"1,234",20', "could be 1.234 or 1234"),
        (f"{HEADER}\nLoam,19,5,25,18", "5 cells under 4 headings"),
        (f'{HEADER}\n"Loam,19,5,20\nClay,19,5,20', "row 2: a quotation mark"),
        (f"{HEADER}\nLoam,19,5,20\nloam ,19,6,20", "also at soils.csv, row 2"),
        (f"{HEADER}\n3,19,5,20\n3.0,19,6,20", "also at"),
        (f"{HEADER},cohesion_structural\nLoam,19,5,20,6", "more than the cohesion"),
        (f"{HEADER},unit_weight_sat\nLoam,19,5,20,10", "buoyant"),
        (f"{HEADER},ru\nLoam,19,5,20,1", "ru is 1"),
        (f"{HEADER},ru\nLoam,19,5,20,25", "expected 0 to 1"),
        (f"{HEADER},viscosity (mPa s)\nLoam,19,5,20,100", "viscosity is 0.1 Pa·s"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}\nLoam,19,5,0.36", "radians or a tangent"),
        (f"{HEADER}\nLoam,19,0,0", "both zero"),
        (f"{HEADER}\nLoam,19,0.025,20", "'cohesion' states no unit"),
        ("material,gamma (pcf),c,phi\nLoam,120,500,20", "'c' states no unit"),
        ("material,gamma,c (MPa),phi,c_sd\nLoam,19,0.02,20,0.005", "'c_sd' states no unit"),
        (f"Strengths in psf\n{HEADER}\nLoam,19,500,20", "title mentions psf"),
        (f"{HEADER},viscocity\nLoam,19,5,20,1e12", "If it holds viscosity,"),
        (f"{HEADER},cohesion_structual\nLoam,19,5,20,2", "If it holds cohesion_structural,"),
        (f"{HEADER},Cc\nLoam,19,5,20,2", "If it holds cohesion_structural,"),
        (f"{HEADER},pore pressure\nLoam,19,5,20,0.3", "If it holds ru,"),
        (f"{HEADER},unit_wei_1\nLoam,19,5,20,21", "unit_weight_sat"),
        (f"{HEADER},friction_residual\nLoam,19,5,20,9", "'friction_residual' was not read"),
        (f"{HEADER},ru\nLoam,19,5,25,0,", "6 cells, but the header has 5"),
        (f"{HEADER},ru\nLoam,19,5,20", "4 cells, but the header has 5"),
        ("material,,gamma,c,phi\nLoam,0.3,19,5,20", "without a heading"),
        ("material;gamma;c;phi\nRock;25;1.500;40", "groups thousands"),
        (f"{HEADER}\n1,2,3,4\nLoam,19,5,20", "only numbers the columns"),
        ("material,γ′,c,phi\nLoam,9.5,5,20", "buoyant"),
        (f"{HEADER}\nLoam,19,5,20\nTotal,19,5,20", "sums up"),
    ],
)
def test_what_is_doubtful_is_read_with_a_warning(read, log, text, cause):
    assert len(read(text)) == 1
    assert any(cause in warning for warning in log.warnings), log.warnings


def test_a_host_table_whose_header_fell_among_its_rows_is_read(log):
    names = [f"field_{i}" for i in range(4)]
    cells = [["Soils", *[None] * 3], HEADER.split(","), [None] * 4, ["Loam", "19,5", 25, 18.0]]
    rows = [dict(zip(names, row)) for row in cells]
    assert read_materials(Layer("soils", tuple(map(Column, names)), rows), log).all == (LOAM,)


NAMES = ("Stiff clay", "3", "1.1", "1.10", "Sand/gravel?", "ИГЭ-2а", "con", "x" * 120, "1в")
TABLE = Materials("soils.csv", tuple(Material(name, 19, 5, 20) for name in NAMES))


@pytest.mark.parametrize(
    ("name", "position"),
    [(" STIFF\u00a0 clay", 0), ("stiff_clay", 0), (3, 1), (3.0, 1), ("3.0", 1), ("игэ-2a", 5)],
)
def test_a_name_is_found_however_it_is_typed(name, position):
    assert TABLE.index(name, "geology") == position


def test_every_name_is_found_as_itself_and_as_a_file_name():
    for position, name in enumerate(NAMES):
        assert TABLE.index(name, "strata") == TABLE.index(file_stem(name), "strata") == position


@pytest.mark.parametrize("name", ["Stif clay", "1b", "", None])
def test_an_unknown_name_is_refused_with_its_place_and_the_table(name):
    with pytest.raises(InputError, match=r"geology, feature 2: .* not in soils\.csv"):
        TABLE.index(name, "geology, feature 2")


def test_the_nearest_name_is_offered_first():
    with pytest.raises(InputError, match="nearest names are 'Stiff clay'"):
        TABLE.index("Stif clay", "geology")


def test_materials_can_be_copied_to_a_worker():
    assert copy.deepcopy(TABLE) == TABLE


def test_utf8_with_a_stray_byte_is_not_taken_for_a_code_page(tmp_path, log):
    (tmp_path / "soils.csv").write_bytes(f"{HEADER}\nAltérée,19,5,20\n".encode() + b"\xff")
    with pytest.raises(InputError, match="mixes encodings"):
        read_materials(tmp_path / "soils.csv", log)
