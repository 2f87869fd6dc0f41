import numpy as np
import pytest
import shapely
from synthetic import ACADS_SOIL, ORIGIN, acads, layer, lines, write_dem

import slopezone
from slopezone.algorithms.stability.section_file import parse_section
from slopezone.algorithms.tools.dumps import placement

T = 9.81
TRUCK = [{"machine": "BelAZ 549"}]
DRAGLINE = {
    "machine": "dragline",
    "tub_diameter": 27,
    "tub_pressure (t/m2)": 18,
    "reach": 100,
    "bucket_load (t)": 300,
    "shoe_width": 4.35,
    "shoe_pressure (t/m2)": 26.5,
}
CREST = lines([(0, -20), (0, 20)])


def spoil(cohesion, friction):
    return [
        {"material": "spoil", "unit_weight": 1.4 * T, "cohesion": cohesion, "friction": friction}
    ]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    path = tmp_path_factory.mktemp("setback") / "dem.tif"
    return write_dem(path, lambda x, y: np.interp(x, [-28.56, 0], [0, 20]), (160, 40))


def setback(dem, materials, machines, crest=CREST, **inputs):
    return slopezone.setback(dem=dem, materials=materials, machines=machines, crest=crest, **inputs)


def test_on_strong_spoil_a_truck_tips_from_its_least_berm_whichever_way_the_crest_runs(bench):
    result = setback(bench, spoil(40, 35), TRUCK, lines([(0, -20), (0, 20)], [(0, 20), (0, -20)]))
    rows = result.sections
    assert rows.tipping.all()
    assert set(rows.berm) == {2.0}
    # The bund's half width, its clearance and the overhang.
    width = 2.61 / 2 / np.tan(np.radians(35)) + 0.5 + 2.0
    assert rows.setback.to_numpy() == pytest.approx(width, abs=0.05)
    for bounds in result.strips.bounds.to_numpy():
        assert bounds - [*ORIGIN, *ORIGIN] == pytest.approx([0, -20, width, 20], abs=0.05)


def test_on_weak_spoil_a_heavier_truck_stays_further_back_at_the_required_factor(bench):
    trucks = [{"machine": "БелАЗ-540"}, {"machine": "Komatsu HD1200"}]
    light, heavy = setback(bench, spoil(12, 29), trucks).sections.iloc[:2].itertuples()
    assert (heavy.tipping, heavy.verdict) == (False, "keep_back")
    assert heavy.fos_edge < 1.2 <= heavy.fos < 1.22
    assert heavy.setback > light.setback


def test_the_dragline_of_the_printed_example_has_its_bearing_factor(bench):
    friction = np.degrees(np.arctan(1.2 * np.tan(np.radians(25))))
    row = setback(bench, spoil(2.4 * T, friction), [DRAGLINE], spoil_class="rock").sections.iloc[0]
    assert row.fos_bearing == pytest.approx(1.78, abs=0.01)
    assert row.fos_edge < row.fos_required == 1.2 <= row.fos


@pytest.mark.parametrize(
    ("options", "factors"),
    [({}, [1.2, 1.3]), ({"field_tested": True}, [1.2, 1.2]), ({"required_fos": 1.5}, [1.5, 1.5])],
)
def test_field_tests_lower_the_required_factor_of_a_dragline_only(bench, options, factors):
    rows = setback(bench, spoil(60, 35), [*TRUCK, DRAGLINE], **options).sections
    assert rows.fos_required[:2].tolist() == factors


def test_a_truck_stays_off_a_slope_that_fails_without_it(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", acads(), (90, 30))
    row = setback(dem, ACADS_SOIL, TRUCK, lines([(10, -5), (10, 5)])).sections.iloc[0]
    assert row.fos_unloaded == pytest.approx(0.985, rel=0.02)
    assert (row.verdict, row.tipping, "weak_slope" in row["flags"]) == ("keep_back", False, True)
    # The axle's load is spread over 1 m, and the setback is measured to its middle.
    record = parse_section(row.model, "setback").record
    (load,) = record.section.loads
    ends = np.interp([load.x0, load.x1], *record.plan.T[:2]) - ORIGIN[0] - 10
    assert ends == pytest.approx([row.setback - 0.5, row.setback + 0.5], abs=0.01)
    assert load.pressure == pytest.approx(16.7 * T, rel=0.005)


def test_a_truck_stays_behind_the_head_of_a_landslide_that_fails(bench):
    slip = {"material": "slip", "unit_weight": 18, "cohesion": 0, "friction": 5}
    slide = layer(shapely.box(-28, -60, 15, 60), material=["spoil"], slip_material=["slip"])
    rows = setback(bench, [*spoil(40, 35), slip], TRUCK, landslides=slide.assign(depth=5)).sections
    assert (rows.setback >= 15).all()


@pytest.mark.parametrize(
    ("face", "cell", "flag", "verdict"),
    [((70, 35), 1, "truncated", "unassessed"), ((8, 8), 4, "coarse_dem", "at_edge")],
)
def test_a_face_that_the_dem_shows_poorly_is_flagged(tmp_path, face, cell, flag, verdict):
    run, height = face
    dem = write_dem(
        tmp_path / "d.tif", lambda x, y: np.interp(x, [-run, 0], [0, height]), (60, 40), cell
    )
    row = setback(dem, spoil(60, 35), TRUCK).sections.iloc[0]
    assert (row["flags"], row.verdict) == (f"assumed_dry,{flag}", verdict)


@pytest.mark.parametrize(
    ("fields", "flags"),
    [
        ({}, {"peak_strength", "estimated_depth"}),
        ({"depth": [4]}, {"peak_strength"}),
        ({"slip_material": ["spoil"]}, {"estimated_depth"}),
        ({"slip_material": ["spoil"], "depth": [4]}, set()),
    ],
)
def test_no_truck_tips_from_a_landslide_whose_strength_or_depth_is_assumed(bench, fields, flags):
    slide = layer(shapely.box(-25, -30, 15, 30), material=["spoil"], **fields)
    result = setback(bench, spoil(60, 35), TRUCK, lines([(0, -1), (0, 1)]), landslides=slide)
    strip = result.strips.iloc[0]
    assert set(strip["flags"].split(",")) == {"assumed_dry", *flags}
    assert set(result.sections.verdict) == {"unassessed" if flags else "at_edge"}
    assert (strip.geometry.bounds[2] - ORIGIN[0] > 14.9) == bool(flags)


def test_ground_that_cannot_bear_a_dragline_says_so_on_its_strip(bench):
    result = setback(bench, spoil(10, 22), [DRAGLINE])
    assert result.strips.verdict.tolist() == ["no_bearing"]
    assert "weak_slope" in result.strips["flags"][0]


def test_the_strip_of_a_closed_crest_lies_on_the_platform_and_has_no_gap(tmp_path):
    dem = write_dem(
        tmp_path / "dem.tif",
        lambda x, y: np.interp(np.maximum(abs(x), abs(y)), [30, 45], [10, 0]),
        (80, 80),
    )
    top = shapely.box(-30, -30, 30, 30)
    strips = setback(dem, spoil(40, 35), TRUCK, layer(top), step=35).strips
    ring = layer(top.buffer(-0.05).difference(top.buffer(-4))).geometry[0]
    assert strips.union_all().contains(ring)
    assert not strips.union_all().intersects(shapely.Point(ORIGIN).buffer(15))


@pytest.mark.parametrize("x", [100, -20])
def test_a_line_that_is_not_on_a_crest_is_unassessed(bench, x):
    result = setback(bench, spoil(40, 35), TRUCK, lines([(x, -20), (x, 20)]))
    assert {*result.sections.verdict, *result.strips.verdict} == {"unassessed"}
    assert result.sections.setback.isna().all()
    assert "Keep-out strips" in result.report.text


@pytest.mark.parametrize(
    ("machine", "message"),
    [
        ({"machine": "Cat 793"}, "lacks axle_load"),
        ({"machine": "BelAZ-549", "axle_load": 82}, "in tonnes"),
        ({"machine": "ESh", "tub_diameter": 14}, "lacks tub_pressure"),
    ],
)
def test_a_machine_that_is_not_fully_described_is_refused(bench, machine, message):
    with pytest.raises(slopezone.InputError, match=message):
        setback(bench, spoil(40, 35), [machine])


def test_a_weak_base_given_as_a_stratum_sends_a_truck_further_back(bench, tmp_path):
    clay = {"material": "clay", "unit_weight": 18, "cohesion": 12, "friction": 10}
    base = write_dem(tmp_path / "clay.tif", lambda x, y: 0, (160, 40))
    inputs = {"materials": [*spoil(40, 35), clay], "machines": TRUCK}
    firm, weak = setback(bench, **inputs), setback(bench, **inputs, material="spoil", strata=[base])
    assert weak.sections.setback.min() > 2 * firm.sections.setback.max()
    assert "name its spoil as material" in firm.report.text


SOFT = {"material": "soft", "unit_weight": 1.4 * T, "cohesion": 9, "friction": 29}


def covers(strips, shape):
    return strips.union_all().buffer(0.05).contains(layer(shape).geometry[0])


def test_a_narrow_soft_zone_between_two_sections_has_the_setback_of_its_own_ground(bench):
    geology = layer(shapely.box(-99, 3, 99, 4), material=["soft"])
    found = setback(bench, [*spoil(40, 35), SOFT], TRUCK, geology=geology)
    width = setback(bench, [SOFT], TRUCK).sections.setback[0]
    assert found.sections.verdict.tolist() == ["at_edge"] * 3 + ["keep_back"] + ["at_edge"] * 2
    assert found.sections.setback[3] == pytest.approx(width, abs=0.2)
    back = found.strips[found.strips.verdict == "keep_back"]
    assert covers(back, shapely.box(0, 3, width - 0.2, 4))
    assert back.area.sum() == pytest.approx(10 * width, rel=0.05)


def test_a_soft_pocket_behind_the_setback_does_not_bear_a_dragline(bench):
    pocket = layer(shapely.box(70, 3, 75, 6), material=["soft"], thickness=[3])
    soft = SOFT | {"cohesion": 200, "friction": 4}
    rows = setback(bench, [*spoil(60, 35), soft], [DRAGLINE], geology=pocket).sections
    assert (rows.verdict == "no_bearing").tolist() == [False] * 3 + [True] + [False] * 2


def test_a_machine_stays_off_a_landslide_that_stands_only_without_it(bench, tmp_path):
    """A wedge on a frictionless plane from the toe to 20 m behind the crest."""
    rise, weight = 20 / 48.56, 1.4 * T * 20 * 20 / 2
    plane = write_dem(tmp_path / "slip.tif", lambda x, y: (x + 28.56) * rise, (160, 40))
    cohesion = 0.53 * weight / 48.56

    def maslov_berer(load):
        shear = cohesion * 48.56 / (weight + load)
        return shear * (1 + rise**2) / (1 + shear * rise) / rise

    slip = {"material": "slip", "unit_weight": 1.4 * T, "cohesion": cohesion, "friction": 0}
    slide = layer(shapely.box(-28.56, -39, 20, 39), slip_material=["slip"])
    given = {"landslides": slide, "slip_surface": plane}
    row = setback(bench, [*spoil(400, 35), slip], TRUCK, **given).sections.iloc[0]
    assert row.fos_unloaded > row.fos_required
    assert row.fos_edge == pytest.approx(maslov_berer(16.7 * T + 33), rel=0.02)
    assert (row.verdict, row.setback) == ("keep_back", pytest.approx(20, abs=1))


def test_a_landslide_that_has_no_solution_leaves_the_crest_unassessed(bench, unsolved_landslides):
    slide = layer(shapely.box(-25, -30, -5, 30), material=["spoil"])
    result = setback(bench, spoil(40, 35), TRUCK, landslides=slide, workers=1)
    assert {*result.sections.verdict, *result.strips.verdict} == {"unassessed"}


def test_a_machine_under_which_no_surface_solves_does_not_pass(bench, monkeypatch):
    class Unsolved:
        def factors(self, slices):
            return np.full(len(slices.surfaces), np.nan)

    monkeypatch.setattr(placement, "METHODS", dict.fromkeys(placement.METHODS, Unsolved()))
    rows = setback(bench, spoil(40, 35), TRUCK, workers=1).sections
    assert set(rows.verdict) == {"unassessed"}
    assert rows.setback.isna().all()


def test_rigid_bedrock_within_the_slope_is_flagged_and_gives_no_bearing_factor_of_its_own(bench):
    plain, rigid = (setback(bench, spoil(60, 35), [DRAGLINE], soil_depth=d) for d in (None, 3))
    assert "rigid_bedrock" in rigid.sections["flags"][0]
    assert rigid.sections.fos_bearing[0] == plain.sections.fos_bearing[0]
    assert "name its spoil as material" not in rigid.report.text
