"""LandXML alignments against their closed forms, through the tools, and out again."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import fresnel
from synthetic import ORIGIN, STRONG_SOIL, layer, write_dem
from table_log import KeptLog

import slopezone
from slopezone.algorithms.geodata.alignments import read_alignments
from slopezone.algorithms.geodata.stationing import Stationing
from slopezone.standalone.geo import ProjGeo

FOOT = 1200 / 3937
QUICK = {"materials": STRONG_SOIL, "half_width": 10, "step": 100, "reach": 100, "drawings": 0}


def points(**places):
    return "".join(f"<{tag}>{at.imag:.6f} {at.real:.6f}</{tag}>" for tag, at in places.items())


def straight(start, end):
    return f"<Line>{points(Start=start, End=end)}</Line>"


def profile(*elements, name="FG"):
    return f'<Profile><ProfAlign name="{name}">{"".join(elements)}</ProfAlign></Profile>'


def saved(folder, plan, more="", start=0, unit="meter", encoding="utf-8", name="Main"):
    system = "Metric" if unit == "meter" else "Imperial"
    (folder / "road.xml").write_text(
        f'<?xml version="1.0" encoding="{encoding}"?><LandXML><Units><{system} '
        f'linearUnit="{unit}"/></Units>'
        '<CgPoints><CgPoint name="P1">0 100</CgPoint></CgPoints><Alignments>'
        f'<Alignment name="{name}" staStart="{start}"><CoordGeom>{plan}</CoordGeom>{more}'
        "</Alignment></Alignments></LandXML>",
        encoding=encoding,
    )
    return folder / "road.xml"


def read(path, named=""):
    return read_alignments(path, named, ProjGeo(), KeptLog())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("alignments")


@settings(max_examples=25)
@given(st.floats(20, 2000), st.floats(0.05, 6), st.sampled_from([1, -1]), st.booleans())
def test_an_arc_has_its_radius_and_its_length(folder, radius, sweep, sense, with_centre):
    centre, end = 1j * sense * radius, 1j * sense * radius * (1 - np.exp(1j * sense * sweep))
    places = points(Start=0j, End=end, **({"Center": centre} if with_centre else {}))
    turn = "ccw" if sense > 0 else "cw"
    plan = f'<Curve rot="{turn}" radius="{radius}" length="{radius * sweep}">{places}</Curve>'
    (line,) = read(saved(folder, plan)).geometries
    assert line.length == pytest.approx(radius * sweep, rel=1e-4)
    assert np.abs(shapely.get_coordinates(line) @ (1, 1j) - centre) == pytest.approx(
        radius, abs=0.01
    )


@pytest.mark.parametrize("leaving", [False, True])
def test_a_clothoid_follows_fresnels_integrals(folder, leaving):
    scale = np.sqrt(np.pi * 60 * 90)
    north, east = fresnel(np.linspace(0, 90, 200) / scale)
    true = (scale * (east + 1j * north) * np.exp(0.7j))[:: -1 if leaving else 1]
    shape = 'rot="ccw" radiusStart="INF" radiusEnd="60."'
    shape = 'rot="cw" radiusStart="60" radiusEnd="0"' if leaving else shape
    plan = f'<Spiral length="90" {shape}>{points(Start=true[0], End=true[-1])}</Spiral>'
    (line,) = read(saved(folder, plan)).geometries
    assert line.hausdorff_distance(shapely.linestrings(true.real, true.imag)) < 0.01


@pytest.mark.parametrize(
    ("curve", "drop"),
    [
        ('ParaCurve length="80"', 0.08 * 80 / 8),
        ('CircCurve radius="-1000"', 1000 * (np.hypot(1, 0.04) - 1)),
        ('UnsymParaCurve lengthIn="30" lengthOut="60"', 0.08 * 30 * 60 / (2 * 90)),
    ],
)
def test_a_crest_curve_passes_under_its_corner(folder, curve, drop):
    middle = f"<{curve}>600 104</{curve.split()[0]}>"
    levels = profile("<PVI>500 100</PVI>", middle, "<PVI>700 100</PVI>")
    (line,) = read(saved(folder, straight(0j, 200 + 0j), levels, start=500)).geometries
    assert [line.interpolate(at).z for at in (0, 50, 100, 200)] == pytest.approx(
        [100, 102, 104 - drop, 100], abs=0.002
    )


@pytest.mark.parametrize("encoding", ["utf-16", "windows-1251", "shift_jis"])
def test_names_and_referenced_points_are_read_in_any_encoding(folder, encoding):
    plan = '<Line><Start>0 0</Start><End pntRef="P1"/></Line>'
    found = read(saved(folder, plan, encoding=encoding, name="Ось"), "ось")
    assert (found.rows[0]["name"], found.geometries[0].length) == ("Ось", 100)


def test_one_of_several_profiles_is_chosen_by_name(folder):
    levels = [profile(f"<PVI>0 {z}</PVI><PVI>90 {z}</PVI>", name=n) for n, z in ("A5", "B7")]
    path = saved(folder, straight(0j, 90j), "".join(levels))
    assert [read(path, name).geometries[0].coords[0][2] for name in ("", "Main/B")] == [5, 7]


@pytest.mark.parametrize(
    ("plan", "message"),
    [("", "no alignment"), ("<Line><Start>0 0</Start><End>x</End></Line>", "missing or wrong")],
)
def test_a_file_with_no_whole_alignment_is_refused(folder, plan, message):
    with pytest.raises(slopezone.InputError, match=message):
        read(saved(folder, plan))


def test_stations_follow_their_equations(folder):
    equation = '<StaEquation staBack="1150" staAhead="5000"/>'
    (stationing,) = read(saved(folder, straight(0j, 300j), equation, start=1000)).stationings
    assert [stationing.text(at) for at in stationing.marks(300, 3)] == [
        *("1+000", "1+100", "5+000", "5+100", "5+150")
    ]
    assert Stationing(unit=FOOT).text(-1999.999 * FOOT) == "-20+00"


@pytest.fixture(scope="module")
def dem(folder):
    return write_dem(
        folder / "dem.tif", lambda x, y: 100 + np.maximum(20 - np.abs(y) / 2, 0), (64, 96), 8
    )


def in_feet(folder, start, end, *levels):
    """From station 21+00, on the DEM's grid, though that is in metres."""
    ends = ((complex(*ORIGIN) + at) / FOOT for at in (start, end))
    corners = [f"<PVI>{2100 + at / FOOT} {level / FOOT}</PVI>" for at, level in levels]
    return saved(folder, straight(*ends), profile(*corners), 2100, "USSurveyFoot")


def test_a_corridor_in_feet_has_its_own_stations_and_levels(dem, tmp_path):
    end = 200 * FOOT
    route = in_feet(tmp_path, -30 + 70j, end - 30 + 70j, (0, 102), (end, 102))
    result = slopezone.corridor(dem, route=route, **QUICK)
    segments = result.segments
    assert segments.chainage_from.min() == pytest.approx(2100 * FOOT)
    assert (segments.station_from[0], segments.station_to.iloc[-1]) == ("21+00", "23+00")
    assert segments.fill_m3.sum() == pytest.approx(end * 2 * (10 + 1.5 * 2), rel=1e-3)
    middle = result.stations.set_index("station").geometry["22+00"]
    assert (middle.x, middle.y) == pytest.approx(ORIGIN + np.array([end / 2 - 30, 70]), abs=0.01)

    levels = [{"station": station, "design level": 99} for station in ("21+00", "23+00")]
    lowered = slopezone.corridor(dem, route=route, levels=levels, **QUICK).segments
    assert lowered.cut_depth.max() == pytest.approx(1)


def test_a_profile_that_stops_short_is_kept_as_far_as_it_goes(dem, tmp_path):
    route = in_feet(tmp_path, -30 + 70j, 30 + 70j, (0, 102), (30, 102))
    result = slopezone.corridor(dem, route=route, **QUICK)
    assert result.segments.geometry[0].coords[0][2] == pytest.approx(102)
    assert any("covers only stations 21+00 to" in warning for warning in result.warnings)


def test_a_tunnels_portals_are_at_the_alignments_chainages(dem, tmp_path):
    route = in_feet(tmp_path, -60j, 60j, (0, 103), (120, 103))
    result = slopezone.tunnel(
        dem, materials=STRONG_SOIL, route=route, diameter=4, intensity=8, drawings=0
    )
    assert list(result.portals.chainage - 2100 * FOOT) == pytest.approx([30, 90], abs=0.1)
    assert "Reaches" in result.report.text


def test_a_found_route_comes_back_from_landxml_unchanged(tmp_path):
    ground = write_dem(
        tmp_path / "dem.tif", lambda x, y: 100 + 0.05 * y + np.sin(x / 30), (200, 200), 20
    )
    places = layer(*map(shapely.Point, [(-150, -90), (0, 60), (20, -80), (150, 0)]))
    found = slopezone.find_route(ground, points=places, alternatives=0, out=tmp_path)
    again = read(tmp_path / "alignment.xml")
    (line,), (true,) = again.geometries, found.route.geometry
    assert "33N" in again.crs
    assert {'rot="cw"', 'rot="ccw"'} <= set(found.alignment.text.split())
    assert line.hausdorff_distance(true) < 0.05
    levels = ([route.interpolate(at).z for at in range(0, 500, 7)] for route in (line, true))
    np.testing.assert_allclose(*levels, atol=0.02)


def test_twin_branch_has_its_stations_and_lies_on_its_surface(shared_data):
    folder = shared_data / "twin_branch_landxml"
    made = slopezone.surface(folder / "terrain_tin.xml", cell_size=4).dem
    route = folder / "PR_Twin_Branch_section_alignment.xml"
    result = slopezone.corridor(made, route=route, **QUICK | {"step": 1000, "reach": 1000})
    assert "stations 21+03.72 to 49+00.40, 2,797 ft" in result.summary[2]
    assert result.segments.fill_depth[0] < 1.5
