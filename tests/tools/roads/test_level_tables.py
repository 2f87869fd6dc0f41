"""Long profiles as road design programs and Russian drawings give them."""

from types import SimpleNamespace

import pytest
import shapely
from table_log import KeptLog

from slopezone import InputError
from slopezone.algorithms.geodata.stationing import Stationing
from slopezone.algorithms.toolkit.routes import level_tables

ROAD = [shapely.LineString([(0, 0), (250, 0)])]


class LevelsRun(KeptLog, dict):
    pass


@pytest.fixture
def run():
    return LevelsRun()


@pytest.fixture
def read(tmp_path, run):
    def read(text, z_scale=1.0):
        run["levels"] = tmp_path / "levels.csv"
        run["levels"].write_text(text, encoding="utf-8")
        site = SimpleNamespace(frame=SimpleNamespace(z_scale=z_scale))
        return level_tables(run, site, ROAD, [Stationing()])[0].tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Station,X,Y,Z,Proposed Elevation\n0,500080,5000010,110,105\n250,500080,5000260,110,106",
        "Station,Elevation\n0+000.00,105\n0+250.00,106",
        "Station,Elevation Existing,Elevation Design\n0+000,110.000m,105.000m\n0+250,112m,106m",
        "Пикет;Отметки, м;\n;земли;проектные\nПК0;110;105\nПК 2+50;112;106",
        "ПК;+;Отметка земли, м;Проектная отметка, м\n0;00;110;105\n2;50;112;106",
        "ПК;Проектная отметка\n0;105\n2,5;106",
        "Chainage,0,250\nExisting level,110,112\nProposed level,105,106",
        "Chainage (km),Level (mAOD),Grade (%)\n0,105,0.4\n0.25,106,0.4",
    ],
)
def test_the_road_is_read_and_never_the_ground(read, text):
    assert read(text) == [[0, 250], [105, 106]]


def test_a_column_that_is_passed_over_is_named(read, run):
    read("Station,Z,Proposed Elevation\n0,110,105\n250,110,106")
    assert any("were not read: Z" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Chainage,Z,CL\n0,110,105\n250,112,106", "both 'Z' and 'CL' could be the design level"),
        ("Chainage,Elevation,Deck level\n0,2,5\n250,3,6", "could be the design level"),
        ("Chainage,Ground level\n0,110\n250,112", "no column for level"),
        ("Sta,PGL\n0+00,105\n8+20.21,106", "length of route 1 in feet"),
    ],
)
def test_a_profile_with_two_readings_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_profile_longer_than_its_road_is_doubted(read, run):
    read("chainage,level\n0,105\n400,106")
    assert "ends at 250.0 m" in run.warnings[0]


def test_feet_that_the_cells_state_are_converted_once_beside_a_dem_in_feet(read):
    chainages, levels = read("Sta (ft),level\n0+00,100 ft\n8+20.21,200 ft", z_scale=0.3048)
    assert [*chainages, *levels] == pytest.approx([0, 250, 30.48, 60.96])
