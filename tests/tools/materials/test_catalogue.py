import pandas as pd
import pytest
import shapely
from synthetic import layer

import slopezone
from slopezone.algorithms.geodata.layer import table_of
from slopezone.algorithms.site.properties.catalogue import (
    catalogue,
    common_soils,
    resembling,
)
from slopezone.algorithms.site.properties.materials import read_materials
from slopezone.algorithms.site.properties.typed_rows import editable_rows


class Log:
    def __init__(self):
        self.assumptions, self.warnings = [], []

    def note(self, template, **values):
        pass

    def assume(self, template, **values):
        self.assumptions.append(template.format(**values))

    def warn(self, template, **values):
        self.warnings.append(template.format(**values))


def geology(*names):
    return layer(*[shapely.box(0, 0, 1, 1)] * len(names), rock=names)


def test_a_blank_table_has_each_unit_once_and_is_read_back_when_filled(tmp_path):
    units = geology("Marl", "=Clay", "MARL ", None)
    slopezone.materials(geology=units, geology_field="rock", out=tmp_path)
    path = tmp_path / "materials.csv"
    with pytest.raises(slopezone.InputError, match="never taken as zero"):
        read_materials(path, Log())
    pd.read_csv(path).assign(unit_weight=20, cohesion=10, friction=25).to_csv(path, index=False)
    log = Log()
    assert [material.name for material in read_materials(path, log).all] == ["Marl", "=Clay"]
    assert log.warnings == log.assumptions == []


def test_a_layer_with_no_material_field_is_told_to_choose_one():
    with pytest.raises(slopezone.InputError, match=r"'rock'\. Choose the one"):
        slopezone.materials(geology=geology("Marl"))


@pytest.mark.parametrize(
    ("options", "weakening"), [({}, 0.014), ({"block_size": 0.7, "height": 80}, 0.020)]
)
def test_rock_gets_the_cohesion_of_its_mass_and_is_announced_as_indicative(
    tmp_path, options, weakening
):
    units = geology("Порфирит")
    slopezone.materials(
        geology=units, geology_field="rock", indicative=True, out=tmp_path, **options
    )
    path, log = tmp_path / "materials.csv", Log()
    assert read_materials(path, log).all[0].cohesion == pytest.approx(28449 * weakening, abs=0.1)
    assert "Порфирит are indicative" in log.assumptions[0]


def test_no_rock_specimens_cohesion_passes_for_that_of_the_mass():
    assert len(catalogue()) == 220
    for entry in catalogue():
        found = entry.mass_cohesion(5.0, 10.0)
        if entry.group == "rock_sample":
            assert found <= 0.66 * (entry.cohesion[0] or 0)
        elif entry.group in ("spoil_component", "frozen_sample", "thawed_sample"):
            assert found is None


def test_a_search_lists_the_printed_record_beside_the_cohesion_of_its_mass():
    result = slopezone.materials(search="porphyrite Nikolskoye")
    record = result.catalogue.iloc[0]
    printed = record.unit_weight_max, record.specimen_cohesion_min, record.friction_min
    assert printed == (25.51, 28449, 36)
    assert record.mass_cohesion_min == result.materials.cohesion[0] == round(28449 * 0.014, 1)


def test_blocks_smaller_than_any_printed_give_no_cohesion():
    assert resembling("porphyrite")[0].mass_cohesion(0.1, None) is None


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("Sandy gravelly CLAY", {"clay"}),
        ("Sandstones and shale", {"sandstone", "argillite"}),
        ("Суглинок плотный", {"loam"}),
        ("Granite", set()),
    ],
)
def test_a_name_is_matched_by_its_nouns(name, kinds):
    assert {entry.kind for entry in resembling(name)} == kinds


@pytest.mark.parametrize(
    ("name", "record"),
    [("Glacial till", 211), ("морена", 211), ("Colluvial soil", 212), ("Residual soil", 213)],
)
def test_a_common_soil_is_found_by_its_name(name, record):
    assert [entry.record for entry in resembling(name)] == [record]


def test_common_soils_are_read_as_indicative_and_name_their_sources():
    log, soils = Log(), common_soils()
    read_materials(table_of("soils", soils), log)
    assert len(log.assumptions) == 1
    assert not log.warnings
    assert all("Oguz" in soil["source"] or "NEN 9997-1" in soil["source"] for soil in soils)


@pytest.mark.parametrize(
    "text",
    [
        "Грунт;Плотность, г/см3;c, МПа;φ, град;Примечание\nСуглинок;1,95;0,021;19;ИГЭ 2",
        "soil,gamma (pcf),gamma sat (pcf),c (psf),phi,ru (%)\nclay,115,125,200,24,15",
        "material,unit_weight,cohesion,friction,gsi,ucs (MPa),mi\nshale,25,,,30,0.2,6",
        "material,unit_weight,cohesion,friction,su_ratio\nclay,17,5,,0.25",
    ],
)
def test_a_table_taken_in_for_editing_holds_the_same_materials(tmp_path, text):
    (path := tmp_path / "soils.csv").write_text(text, "utf-8")
    rows = table_of("soils", editable_rows(path))
    assert read_materials(rows, Log()).all == read_materials(path, Log()).all
