from datetime import datetime, timedelta

import numpy as np
import pytest
import shapely
from synthetic import CRS, ORIGIN, layer, lines, write_dem

import slopezone

START = datetime(2024, 1, 1)
DAYS = np.arange(0.0, 91, 5)
FACTORS = [2.0, 1.9, 1.8, 1.7, 1.6, 1.5, 1.4, 1.3, 1.25]
STRAINS = np.array([0.5, 1, 1.6, 2, 2.5, 3, 3.5, 5, 8]) / 1000
CURVE = [{"strain": g, "fos": n} for g, n in zip(STRAINS, FACTORS)]
SILTSTONE = [{"material": "siltstone", "unit_weight": 22.4, "cohesion": 95, "friction": 28}]


def path(moved, plunge=45):
    """Towards the west."""
    return np.outer(moved, [-np.cos(np.radians(plunge)), 0, -np.sin(np.radians(plunge))])


def surveys(name, x, days, moved, plunge=45):
    places = path(moved, plunge) + np.array([ORIGIN[0] + x, ORIGIN[1], 100])
    return [
        {"marker_id": name, "date": START + timedelta(float(day)), **dict(zip("xyz", place))}
        for day, place in zip(days, places)
    ]


PAIR = surveys("near", 5, [0, 20], [0, 0.16], 55) + surveys("far", 25, [0, 20], [0, 0.10], 50)


def test_inverse_velocity_finds_the_end_of_hyperbolic_creep_after_a_steady_spell():
    moved = 0.3 * np.minimum(DAYS, 50) / 50 - 0.3 * np.log(np.minimum((100 - DAYS) / 50, 1))
    result = slopezone.monitoring(markers=surveys("$a_1$", 0, DAYS, moved), crs=CRS)
    row = result.markers.iloc[0]
    assert row.trend == "accelerating"
    assert row.days_to_failure == pytest.approx(10, abs=0.5)
    assert abs(row.failure_date - (START + timedelta(100))) < timedelta(0.5)
    assert row.failure_earliest < START + timedelta(100) < row.failure_latest
    assert f"and {row.failure_latest:%Y-%m-%d}" in result.report.text
    assert (row.azimuth, row.plunge) == pytest.approx((270, 45))
    assert "Time plots" in result.report.text


def test_typed_dates_a_layer_and_any_order_of_rows_give_one_velocity(tmp_path):
    file = tmp_path / "markers.csv"
    file.write_text(
        "Репер;Дата;Восток;Север;Отметка\n"
        "R1;21.03.2024;500000,03;5000000,04;100\nr1;1 марта 2024;500000;5000000;100\n"
        "R2;01.03.2024;500010;5000000;100\n",
        "cp1251",
    )
    typed = slopezone.monitoring(markers=file, crs=CRS).markers
    assert typed.velocity_mm_day[0] == pytest.approx(2.5)
    assert typed.trend.tolist() == ["moving", "unknown"]
    points = shapely.points([(0, 0, 100), (0.03, 0.04, 100)])
    drawn = layer(*points, marker_id=["R1", "R1"], date=["2024-03-01", "2024-03-21"])
    for markers in (drawn, drawn.to_crs(4326), drawn.to_crs(3857)):
        found = slopezone.monitoring(markers=markers).markers
        assert found.velocity_mm_day[0] == pytest.approx(2.5, rel=0.005)


@pytest.mark.parametrize(
    ("dates", "crs", "message"),
    [
        (("01/03/2024", "02/04/2024"), CRS, "day or the month"),
        (("2024-03-01", "2024-03-01"), CRS, "same date"),
        (("2024-03-01", "2024-04-01"), None, "no coordinate system"),
    ],
)
def test_surveys_that_could_be_read_in_two_ways_are_refused(dates, crs, message):
    rows = [{**row, "date": date} for row, date in zip(PAIR, dates)]
    with pytest.raises(slopezone.InputError, match=message):
        slopezone.monitoring(markers=rows, crs=crs)


def test_a_line_gives_the_observed_factor_whichever_way_it_is_drawn():
    drawn = lines([(-10, 0), (50, 0)], [(50, 0), (-10, 0)], [(0, 90), (50, 90)])
    rows = slopezone.monitoring(
        markers=PAIR, crs=CRS, sections=drawn, deformation_curve=CURVE
    ).sections
    assert rows.shear_strain[:2].to_numpy() == pytest.approx(0.003941, abs=1e-6)
    assert rows.fos_observed[:2].to_numpy() == pytest.approx(1.369, abs=1e-3)
    assert np.isnan(rows.fos_observed[2])
    assert "no marker" in rows.status[2]


@pytest.mark.parametrize(("far", "flag"), [(0.5, "strain_unknown"), (0.0, "beyond_curve")])
def test_a_sliding_block_or_a_strain_off_the_curve_gives_no_factor(far, flag):
    markers = surveys("near", 5, [0, 20], [0, 0.5]) + surveys("far", 25, [0, 20], [0, far])
    drawn = lines([(-10, 0), (50, 0)])
    rows = slopezone.monitoring(
        markers=markers, crs=CRS, sections=drawn, deformation_curve=CURVE
    ).sections
    assert np.isnan(rows.fos_observed[0])
    assert flag in rows["flags"][0]


def slope(folder, height):
    run = height / np.tan(np.radians(35))
    return write_dem(
        folder / "dem.tif", lambda x, y: np.interp(x, [-run, 0], [0, height]), (400, 12), 2
    )


def test_e1_comes_out_of_a_dem_or_of_the_lines_own_fields(tmp_path):
    common = {"markers": surveys("m", 5, [0, 10], [0, 0.12]), "crs": CRS}
    common |= {"failure_shear": 0.008, "prior_displacement": 0.13}
    line = [(-200, 0), (100, 0)]
    for inputs in (
        {"dem": slope(tmp_path, 120), "sections": lines(line)},
        {"sections": lines(line, height=[120], angle=[35])},
    ):
        row = slopezone.monitoring(**common, **inputs).sections.iloc[0]
        assert (row.reserve, row.days_left) == pytest.approx((1.424, 118.6), rel=1e-3)


def test_the_site_adds_the_stopping_force_and_a_forecast_like_e2(tmp_path):
    inputs = {"dem": slope(tmp_path, 100), "materials": SILTSTONE, "deformation_curve": CURVE}
    inputs |= {"markers": PAIR, "sections": lines([(-200, 0), (100, 0)]), "long_term_ratio": 0.7}
    slow, fast = (
        slopezone.monitoring(**inputs, failure_velocity=a, creep_exponent=2) for a in (128, 32)
    )
    assert fast.sections.stopping_force[0] == pytest.approx(2 * slow.sections.stopping_force[0])
    forecast = fast.forecast.sort_values("behind_crest")
    assert forecast.displacement.is_monotonic_decreasing
    assert forecast.behind_crest.max() == pytest.approx(150, abs=10)
    assert fast.sections.crest_forecast[0] == pytest.approx(0.379, rel=0.25)


def along(markers=PAIR, offset=0, **inputs):
    drawn = lines([(-10, offset), (50, offset)], height=[20], angle=[30])
    return slopezone.monitoring(markers=markers, crs=CRS, sections=drawn, **inputs)


def flags(result):
    return set(result.sections["flags"][0].split(","))


def test_an_interval_has_the_stretching_between_its_markers():
    result = along()
    (row,) = result.intervals.itertuples()
    stretching = (0.16 * np.cos(np.radians(55)) - 0.10 * np.cos(np.radians(50))) / 20
    assert (row.marker_near, row.marker_far) == ("near", "far")
    assert (row.spacing, row.horizontal_strain) == pytest.approx((20, stretching), rel=1e-4)
    assert result.markers.mean_velocity_mm_day.to_numpy() == pytest.approx([8, 5], rel=1e-4)
    assert flags(result) == {"open_end", "rate_unjudged"}


def test_movement_within_the_survey_error_is_none():
    assert along(survey_error=0.12).markers.trend.tolist() == ["moving", "still"]


def test_a_line_takes_only_the_markers_within_its_reach():
    assert [along(offset=12, reach=r).sections.markers[0] for r in (11, 13)] == [0, 2]


def test_an_observed_factor_of_1_369_is_flagged_only_under_a_higher_requirement():
    runs = (along(deformation_curve=CURVE, required_fos=required) for required in (1.36, 1.38))
    assert ["below_required" in flags(result) for result in runs] == [False, True]


def test_a_strain_past_the_peak_of_the_curve_is_failure():
    result = along(deformation_curve=[{"strain": 0.003, "mobilised": 1}])
    assert result.sections.fos_observed[0] == 1
    assert flags(result) == {"failing", "below_required", "open_end", "rate_unjudged"}


@pytest.mark.parametrize(
    ("last", "prior", "flag"),
    [(0.2, 0, None), (0.3, 0, "days_overstated"), (0.3, 0.2, "limit_exceeded")],
)
def test_a_reserve_is_flagged_if_it_is_spent_or_the_movement_accelerates(last, prior, flag):
    markers = surveys("m", 5, [0, 10, 20], [0, 0.1, last])
    result = along(markers, failure_shear=0.01, prior_displacement=prior)
    # ξ·H / sin α is 0.4 m.
    assert result.sections.reserve_used[0] == pytest.approx((last + prior) / 0.4, rel=1e-4)
    assert flags(result) & {"days_overstated", "limit_exceeded"} == {flag} - {None}


def test_without_a_creep_law_the_stopping_force_is_the_drive_less_the_long_term_strength(tmp_path):
    # Without friction the factor is resistance over drive by any method.
    clay = {"material": "clay", "unit_weight": 20, "cohesion": 70, "friction": 0}
    inputs = {"dem": slope(tmp_path, 14), "markers": PAIR, "sections": lines([(-60, 0), (50, 0)])}

    def section(structural, **more):
        materials = [clay | {"cohesion_structural": structural}]
        return slopezone.monitoring(**inputs, materials=materials, **more).sections.iloc[0]

    # The velocity is 8 mm/day, so this force is a quarter of the standard resistance.
    by_law = section(35, failure_velocity=32, creep_exponent=2)
    drive = 4 * by_law.stopping_force / by_law.fos
    assert section(35).stopping_force == pytest.approx(drive - 2 * by_law.stopping_force, rel=0.03)
    assert np.isnan(section(35, survey_error=0.2).stopping_force)
    strong = section(None, long_term_ratio=0.95)
    assert (np.isnan(strong.stopping_force), "strength_overrated" in strong["flags"]) == (
        True,
        True,
    )


def test_a_section_through_a_mapped_landslide_carries_what_was_assumed_of_it(tmp_path):
    slide = layer(shapely.box(-18, -10, -2, 10), material=["siltstone"])
    site = {"dem": slope(tmp_path, 14), "materials": SILTSTONE, "landslides": slide}
    result = along(**site, deformation_curve=CURVE)
    assert {"peak_strength", "estimated_depth", "weak_plane"} <= flags(result)


def test_markers_that_stand_still_give_no_factor():
    markers = surveys("near", 5, [0, 20], [0, 0.008]) + surveys("far", 25, [0, 20], [0, 0])
    result = slopezone.monitoring(
        markers=markers, crs=CRS, sections=lines([(-10, 0), (50, 0)]), deformation_curve=CURVE
    )
    assert result.markers.displacement.tolist() == [0, 0]
    assert np.isnan(result.sections.fos_observed[0])
    assert result.sections["flags"][0] == "within_error"


@pytest.mark.parametrize(
    ("first", "second", "days"),
    [
        ({"date": "Fri, 1st of March 2024"}, {"date": "21. 3. 2024."}, 20),
        ({"date": "Fri 03/01/2024"}, {"date": "Thu 03/21/2024"}, 20),
        ({"date": "1 марта 2024 года"}, {"date": "21 3 2024"}, 20),
        ({"date": "2024-03-01", "time": "6:00"}, {"date": "2024-03-01", "time": "6:00 PM"}, 0.5),
        ({"time": "2024-03-01 06:00"}, {"time": "2024-03-02 18:00"}, 1.5),
    ],
)
def test_dates_and_times_are_read_as_typed(first, second, days):
    rows = [
        {name: row[name] for name in ("marker_id", "x", "y", "z")} | when
        for row, when in zip(PAIR, (first, second))
    ]
    found = slopezone.monitoring(markers=rows, crs=CRS).markers
    assert found.velocity_mm_day[0] == pytest.approx(160 / days)


def test_points_that_only_mark_the_place_do_not_hide_the_movement_in_their_fields():
    fields = {name: [row[name] for row in PAIR] for name in PAIR[0]}
    symbols = layer(*shapely.points([(5, 0), (5, 0), (25, 0), (25, 0)]), **fields)
    found = slopezone.monitoring(markers=symbols).markers
    assert found.displacement.to_numpy() == pytest.approx([0.16, 0.10], rel=1e-3)


def test_degrees_that_are_read_as_metres_are_refused():
    rows = [{**row, "x": 15 + row["x"] % 100 / 1e5, "y": 45} for row in PAIR]
    with pytest.raises(slopezone.InputError, match="degrees"):
        slopezone.monitoring(markers=rows, crs=CRS)


def test_a_zero_for_a_missing_level_is_flagged():
    found = slopezone.monitoring(markers=[PAIR[0], {**PAIR[1], "z": 0}], crs=CRS).markers
    assert found["flags"][0] == "leap,over_tolerable_rate"


def test_a_depth_of_soil_without_materials_is_named_as_unused():
    text = slopezone.monitoring(markers=PAIR, crs=CRS, soil_depth=3).report.text
    assert "these inputs are not used: soil_depth." in text


def test_a_slope_of_rigid_bedrock_gets_no_factor_and_no_stopping_force(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: np.clip(x + 100, 80, 100), (70, 10))
    given = {"dem": dem, "materials": SILTSTONE, "sections": lines([(-30, 0), (40, 0)])}
    row = slopezone.monitoring(markers=PAIR, **given, soil_depth=0).sections.iloc[0]
    assert "rigid bedrock" in row.status
    assert np.isnan([row.fos, row.stopping_force]).all()


def prism(header, *rows):
    """Surveys ten days apart, as the lines of a file."""
    dates = (f"{START + timedelta(10 * i):%Y-%m-%d}" for i in range(len(rows)))
    return "\n".join([f"Prism,Date,{header}", *(f"P1,{d},{row}" for d, row in zip(dates, rows))])


def watched(folder, text, **more):
    (folder / "markers.csv").write_text(text, encoding="utf-8")
    result = slopezone.monitoring(markers=folder / "markers.csv", crs=CRS, **more)
    return result.markers.iloc[0], result.report.text


MOVED = (0, 20, 50, 100, 200)
AT = "500010,5000020,120"


@pytest.mark.parametrize(
    ("header", "rows", "more"),
    [
        (
            "Easting,Northing,Height,dE (mm),dN (mm),dH (mm)",
            [f"{AT},{-0.8 * m},0,{-0.6 * m}" for m in MOVED],
            {},
        ),
        (
            "x,y,z,ΔX (cm),Settlement (cm)",
            [f"{AT},,"] + [f",,,{-0.08 * m},{0.06 * m}" for m in MOVED[1:]],
            {},
        ),
        (
            "x,y,dx,dy,dz",
            [f"5000020,500010,0,{-0.0008 * m},{-0.0006 * m}" for m in MOVED],
            {"swap_xy": True},
        ),
        (
            "x,y,z,dE (mm)",
            [f"{500010 - 0.0008 * m},5000020,{120 - 0.0006 * m},{-0.8 * m}" for m in MOVED],
            {},
        ),
    ],
)
def test_movement_in_columns_of_its_own_counts_once(tmp_path, header, rows, more):
    row, report = watched(tmp_path, prism(header, *rows), **more)
    found = row.horizontal, row.vertical, row.azimuth, row.velocity_mm_day
    assert found == pytest.approx((0.16, -0.12, 270, 10), rel=1e-3)
    # 1/v is 0.5, 0.33, 0.2 and 0.1 day/mm on days 5, 15, 25 and 35.
    assert (row.trend, row.days_to_failure) == ("accelerating", pytest.approx(3, abs=1.5))
    assert ("states no unit" in report) == bool(more)


def test_fixed_positions_beside_a_displacement_of_no_direction_are_refused(tmp_path):
    with pytest.raises(slopezone.InputError, match=r"ever changes.*3D movement"):
        watched(tmp_path, prism("x,y,z,3D movement (mm)", *(f"{AT},{m}" for m in MOVED)))


def test_displacements_that_contradict_the_positions_are_named(tmp_path):
    rows = (f"{500010 + m % 3 / 1000},5000020,120,{m}" for m in MOVED)
    assert "does not agree" in watched(tmp_path, prism("x,y,z,dE (mm)", *rows))[1]


def test_one_blank_height_costs_only_its_own_survey(tmp_path):
    rows = (f"500010,5000020,{'' if m == 20 else 120 - m / 1000}" for m in MOVED)
    row, report = watched(tmp_path, prism("x,y,z", *rows))
    assert (row.vertical, row.velocity_mm_day) == pytest.approx((-0.2, 10))
    assert row.trend == "accelerating"
    assert row["flags"] == "height_missing,over_tolerable_rate,toe_unwatched"
    assert "row 3 (P1) has no height" in report


def test_a_last_survey_with_no_height_still_shows_its_movement_in_plan(tmp_path):
    rows = (f"{500010 + (m == 200) / 10},5000020,{'' if m == 200 else 120}" for m in MOVED)
    row, _ = watched(tmp_path, prism("x,y,z", *rows))
    assert (row.trend, row.horizontal) == ("accelerating", pytest.approx(0.1, rel=1e-3))
    assert "no_heights" in row["flags"]


def test_a_reading_that_is_left_out_is_named_and_strains_nothing():
    near = surveys("near", 5, DAYS, 0.002 * DAYS + 0.5 * (DAYS == 60))
    far = surveys("far", 25, DAYS[:13], 0.001 * DAYS[:13])
    result = along(near + far)
    assert result.markers.outliers.tolist() == [1, 0]
    assert "near 2024-03-01" in result.report.text
    stretching = 0.06 * np.cos(np.radians(45)) / 20
    assert result.intervals.horizontal_strain[0] == pytest.approx(stretching, rel=1e-3)
