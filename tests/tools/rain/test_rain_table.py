from datetime import datetime

import numpy as np
import pytest
from table_log import KeptLog

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.tools.rain.rain_table import read_storm


@pytest.fixture
def read(tmp_path):
    def reader(text):
        (tmp_path / "rain.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_storm(tmp_path / "rain.csv", log := KeptLog()), log

    return reader


def mm_by(storm, *hours):
    return 1000 * storm.fallen_by(3600 * np.array(hours))


# Each is 2.54, 12.7 and 5.08 mm in three hours.
@pytest.mark.parametrize(
    "text",
    [
        "hours,mm|1,2.54|1,12.7|1,5.08",
        "minutes,inches|60,0.1|60,0.5|60,0.2",
        "Duration (min),Rainfall (in)|60,0.1|60,0.5|60,0.2",
        "Продолжительность, ч;Осадки, мм|1;2,54|1;12,7|1;5,08",
        "hours,mm/h|1,2.54|1,12.7|1,5.08",
        "hours,intensity (m/s)|1,7.0556e-7|1,3.5278e-6|1,1.4111e-6",
        "hours,Rain (in/hr)|1,0.1|1,0.5|1,0.2",
        "hours,cumulative|1,2.54|1,15.24|1,20.32",
        "hour,rain|1,2.54|2,12.7|3,5.08",
        "hour,rain|0,2.54|1,12.7|2,5.08",
        "hours,mm|0,0|1,2.54|2,12.7|3,5.08",
        "hours,mm|0,2.54|1,12.7|2,5.08",
        "Time (min),Cumulative rainfall (in)|0,0|60,0.1|120,0.6|180,0.8",
        "elapsed (s),rain_mm|3600,2.54|7200,12.7|10800,5.08",
        "time,mm|23:00,2.54|00:00,12.7|01:00,5.08",
        "start,end,mm|0,1,2.54|1,2,12.7|2,3,5.08",
    ],
)
def test_a_design_storm_is_the_same_however_it_is_written(read, text):
    storm, _ = read(text)
    assert mm_by(storm, 0.5, 1, 2, 3) == pytest.approx([1.27, 2.54, 15.24, 20.32], rel=1e-4)
    assert storm.times[-1] == 3 * 3600


@pytest.mark.parametrize(
    "text",
    [
        "timestamp,precip_mm|2011-06-09 23:00,2|2011-06-10 00:00,12|2011-06-10 01:00,5",
        "Date/Time,Rain (mm)|2011-06-10T01:00Z,5|2011-06-10T00:00Z,12|2011-06-09T23:00Z,2",
        "Дата;Время;Осадки|09.06.2011;23:00;2|09.06.2011;24:00;12|10.06.2011;1:00;5",
        "date,time,rain|6/9/2011,11:00 PM,2|6/10/2011,12:00 AM,12|6/10/2011,1:00 AM,5",
        "date,time,rain|2011-06-09,2300,2|2011-06-10,0000,12|2011-06-10,0100,5",
        "date,hour,RR|2011-06-09,23,2|2011-06-10,0,12|2011-06-10,1,5",
        "year,month,day,hour,mm|2011,6,9,23,2|2011,6,10,0,12|2011,6,10,1,5",
        "datetime,mm|2011060923,2|2011061000,12|2011061001,5",
        "date,rain rate (mm/hr)|2011-06-09 23:00,2|2011-06-10 00:00,12|2011-06-10 01:00,5",
        "start,mm|2011-06-09 22:00,2|2011-06-09 23:00,12|2011-06-10 00:00,5",
        "time,mm,cumulative|2011-06-09 23:00,2,2|2011-06-10 00:00,12,14|2011-06-10 01:00,5,19",
    ],
)
def test_a_reading_is_the_rain_of_the_period_that_it_ends(read, text):
    storm, _ = read(text)
    assert storm.start == datetime(2011, 6, 9, 22)
    assert mm_by(storm, 1, 2, 3) == pytest.approx([2, 14, 19])


def test_a_daily_total_falls_on_its_day_and_a_gap_is_dry(read):
    storm, log = read("DATE,PRCP|2011-06-20,24|2011-06-21,-9999|2011-06-23,48|2011-06-24,")
    assert storm.start == datetime(2011, 6, 20)
    assert mm_by(storm, 12, 24, 72, 84, 120) == pytest.approx([12, 24, 24, 48, 72])
    assert any("72 of its 120 hours" in note for note in log.notes)
    assert any("bursts within a day" in note for note in log.notes)


def test_a_running_total_bridges_its_gaps_and_outlives_being_emptied(read):
    totals = zip(range(7), (410, 412, "", 420, 419.9, 3, 7))
    storm, log = read(
        "time,accumulated (mm)|" + "|".join(f"2011-06-20 0{h}:00,{v}" for h, v in totals)
    )
    assert mm_by(storm, 1, 2, 3, 4, 5, 6, 7) == pytest.approx([0, 2, 6, 10, 10, 13, 17])
    assert "fresh start" in log.warnings[0]


def test_the_tips_of_a_bucket_fall_since_the_tip_before(read):
    tips = ("10:00", "10:20", "10:25", "10:25", "10:27", "11:00")
    storm, _ = read("time,mm|" + "|".join(f"2011-06-20 {tip},0.2" for tip in tips))
    assert 3.6e6 * storm.intensities == pytest.approx([0.6, 0.6, 4.8, 6, 12 / 33])


def test_units_that_are_not_stated_are_warned_of(read):
    assert not read("Time (min),Rain (in)|5,0.1|10,0.3")[1].warnings
    rain, time = read("time,PRCP|5,0.1|10,0.3")[1].warnings
    assert "read in mm." in rain
    assert "read in h." in time


def test_a_total_that_never_falls_is_doubted(read):
    assert "running total" in read("hours,mm|1,0|1,2|1,9|1,9|1,14")[1].warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours,wind|1,5", "no column of rain"),
        ("station,mm|A,5", "when its rain falls"),
        ("hours,mm|1,|2,", "no readings"),
        ("hours,mm|1,4|,5", "row 3: hours has no value"),
        ("hours,mm|1,4|1,9999", "row 3: 9999 mm in 1 h is more rain"),
        ("hours,mm|0,5", "more rain"),
        ("hours,mm|1,20|2,9|3,6|6,9|12,14", "duration or elapsed"),
        ("time,mm|2011-06-20 10:00,4", "single time"),
        ("date,mm|2011-06-20,4|2011-06-20,5|2011-06-21,1|2011-06-21,2", "one gauge"),
        ("date,time,mm|2011-06-20,noon,4", "noon"),
        ("hours,cumulative|1,9|1,6|1,9|1,6", "no running total"),
        ("start,end,mm|2011-06-20,2011-06-18,4", "ends before it starts"),
        ("time,mm|40713.5,4|40713.75,9", "spreadsheet's number"),
        ("days,mm|1e9,4", "at most 50 years"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
