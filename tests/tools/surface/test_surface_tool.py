"""Surfaces whose true heights are known, from layers, lists of points and LandXML."""

import numpy as np
import pandas
import pytest
import shapely
from drawings import RINGS, assert_is_the_pit, heights, quads, square
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import CRS, ORIGIN, layer, lines, value_at, write_dem

import slopezone
from slopezone.algorithms.tools.surface.triangulation import Mesh, triangulated


def ring(half, level=None):
    corners = np.array(square(half, level))
    corners[:, :2] -= ORIGIN
    return [*corners, corners[0]]


DESIGN = lines(*(ring(*bench) for bench in RINGS))
SPOTS = np.random.default_rng(1).uniform(-50, 50, (60, 2))


def plane(x, y):
    return 100 + 0.3 * x - 0.1 * y


def assert_is_the_plane(dem):
    x, y, z = heights(dem)
    assert len(z) > 1000
    assert z == pytest.approx(plane(x, y), abs=0.01)


def test_by_default_the_cells_resolve_the_faces():
    dem = slopezone.surface(DESIGN).dem
    assert_is_the_pit(dem)
    assert dem.transform.a <= 8 / 6


def test_the_corners_of_densely_drawn_benches_are_no_terraces():
    dense = DESIGN.assign(geometry=DESIGN.segmentize(1))
    # A terrace would be half a bench, 7.5 m, too high.
    assert_is_the_pit(slopezone.surface(dense, cell_size=0.5).dem, tolerance=1.5)


def test_contours_take_their_heights_from_a_field():
    contours = lines(*(ring(half) for half, _ in RINGS), ELEV=[level for _, level in RINGS])
    assert_is_the_pit(slopezone.surface(contours, cell_size=2).dem)
    renamed = contours.rename(columns={"ELEV": "bench"})
    assert_is_the_pit(slopezone.surface(renamed, z_field="bench", cell_size=2).dem)
    with pytest.raises(slopezone.InputError, match="z_field"):
        slopezone.surface(renamed)


def test_a_layer_of_triangles_keeps_them():
    triangles = [[quad[0], *pair] for quad in quads() for pair in (quad[1:3], quad[2:])]
    shapes = shapely.polygons(np.array(triangles) - (*ORIGIN, 0))
    assert_is_the_pit(slopezone.surface(layer(*shapes), cell_size=2).dem)


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_a_string_is_a_chain_of_edges_among_any_points(seed):
    random = np.random.default_rng(seed)
    string = np.column_stack([np.linspace(-50, 50, 4), random.uniform(-40, 40, 4), [9.0] * 4])
    points = np.column_stack([random.uniform(-60, 60, (40, 2)), random.uniform(0, 5, 40)])
    triangles = triangulated(Mesh.of(points, [string]), 0.01, 1000).triangles
    edges = shapely.multilinestrings(shapely.linestrings(triangles[:, [0, 1, 2, 0], :2]))
    assert shapely.linestrings(string[:, :2]).difference(edges.buffer(1e-4, 1)).length < 0.1


@pytest.mark.parametrize(
    ("header", "row", "more"),
    [
        ("", "{x:.3f} {y:.3f} {z:.3f}", {}),
        ("X,Y,Z\n", "{x:.3f},{y:.3f},{z:.3f}", {}),
        ("", "{n},{y:.3f},{x:.3f},{z:.3f},top of bank", {"swap_xy": True}),
        ("Survey of May\nPoint;Northing;Easting;RL\n", "{n};{y:.3f};{x:.3f};{z:.3f}", {}),
        ("x\ty\televation (ft)\n", "{x:.3f}\t{y:.3f}\t{feet:.3f}", {}),
    ],
)
def test_points_on_a_plane_give_the_plane(tmp_path, header, row, more):
    rows = [
        row.format(n=n, x=x + ORIGIN[0], y=y + ORIGIN[1], z=plane(x, y), feet=plane(x, y) / 0.3048)
        for n, (x, y) in enumerate(SPOTS, 1)
    ]
    text = header + "\r\n".join(rows)
    (tmp_path / "points.csv").write_text(text.replace(".", ",") if ";" in row else text)
    assert_is_the_plane(
        slopezone.surface(tmp_path / "points.csv", crs=CRS, cell_size=2, **more).dem
    )


@pytest.mark.parametrize("row", ['"500,000.5","5,000,000.5",99.5', "500 000,5;5 000 000,5;99,5"])
def test_thousands_are_not_taken_for_columns(tmp_path, row):
    (tmp_path / "points.csv").write_text(f"{row}\n" * 3)
    with pytest.raises(slopezone.InputError, match="not x, y and z"):
        slopezone.surface(tmp_path / "points.csv")


def test_a_data_frame_serves_as_points():
    table = pandas.DataFrame(SPOTS + ORIGIN, columns=["x", "y"]).assign(z=plane(*SPOTS.T))
    assert_is_the_plane(slopezone.surface(table, crs=CRS, cell_size=2).dem)


def test_no_ground_is_invented_in_a_bay_of_the_survey():
    outline = shapely.box(-50, -50, 50, 50).difference(shapely.box(-20, -20, 60, 60))
    strings = [shapely.force_3d(outline.buffer(-d, 1).exterior, 100 - d) for d in (0, 5)]
    x, y = np.mgrid[-50:51:2, -50:51:2].reshape(2, -1)
    spots = shapely.points(x, y, plane(x, y))[shapely.intersects_xy(outline, x, y)]
    for shapes in (strings, [shapely.multipoints(spots)]):
        dem = slopezone.surface(layer(*shapes), cell_size=2).dem
        assert np.isnan(value_at(dem, 5, 5))
        assert np.isfinite(value_at(dem, -35, 35))
    assert value_at(slopezone.surface(layer(*strings), max_gap=500).dem, 5, 5) == 100


def test_a_pit_is_set_into_its_base_with_the_volume_of_two_frustums(tmp_path):
    base = write_dem(tmp_path / "base.tif", lambda x, y: 130, (100, 90), 10)
    result = slopezone.surface(DESIGN, base_dem=base)
    assert_is_the_pit(result.dem)
    assert result.dem.values.size * result.dem.transform.a**2 == pytest.approx(200 * 180)
    volume = sum(15 / 3 * 4 * (a * a + a * b + b * b) for a, b in ((60, 52), (42, 34)))
    assert float(result.summary[1].split()[1]) == pytest.approx(volume, rel=0.002)
    assert not result.warnings


def test_a_design_that_stands_clear_of_its_base_is_called_out_or_trimmed(tmp_path):
    inputs = {"base_dem": write_dem(tmp_path / "base.tif", lambda x, y: 120, (80, 80), 4)}
    inputs["cell_size"] = 2
    assert "cliff" in slopezone.surface(DESIGN, **inputs).warnings[0]
    trimmed = slopezone.surface(DESIGN, **inputs, earthworks="cut")
    assert (np.nanmin(trimmed.dem.values), np.nanmax(trimmed.dem.values)) == (100, 120)
    assert not trimmed.warnings
    with pytest.raises(slopezone.InputError, match="wholly off"):
        slopezone.surface(DESIGN, **inputs, swap_xy=True)


def landxml(path, *surfaces, unit="meter", head=""):
    system = "Metric" if unit == "meter" else "Imperial"
    path.write_text(
        f'{head}<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2"><Units><{system} '
        f'linearUnit="{unit}"/></Units><CoordinateSystem epsgCode="32633"/>'
        f"<Surfaces>{''.join(surfaces)}</Surfaces></LandXML>"
    )
    return path


def tin(name, unit=1.0):
    """With a lid that is marked invisible, as Civil 3D marks faces outside a boundary."""
    ids = {point: 5 + 2 * i for i, point in enumerate(p for r in RINGS for p in square(*r))}
    points = [f'<P id="{i}">{y / unit} {x / unit} {z / unit}</P>' for (x, y, z), i in ids.items()]
    faces = [f"<F>{' '.join(str(ids[corner]) for corner in quad)}</F>" for quad in quads()]
    return (
        f'<Surface name="{name}"><Definition surfType="TIN"><Pnts>{"".join(points)}</Pnts>'
        f'<Faces>{"".join(faces)}<F i="1">5 7 9</F></Faces></Definition></Surface>'
    )


def test_a_landxml_surface_in_feet_comes_into_a_system_in_metres(tmp_path):
    file = landxml(tmp_path / "pit.xml", tin("FG", 1200 / 3937), unit="USSurveyFoot")
    assert_is_the_pit(slopezone.surface(file, cell_size=2).dem)


def test_one_of_several_surfaces_must_be_named_and_may_be_only_contours(tmp_path):
    contours = [
        f'<Contour elev="{z}"><PntList2D>{" ".join(f"{y} {x}" for x, y in ring(half) + ORIGIN)}'
        "</PntList2D></Contour>"
        for half, z in RINGS
    ]
    source = f'<Surface name="EG"><SourceData>{"".join(contours)}</SourceData></Surface>'
    file = landxml(tmp_path / "both.xml", source, tin("FG"))
    with pytest.raises(slopezone.InputError, match="several surfaces: EG, FG"):
        slopezone.surface(file)
    assert_is_the_pit(slopezone.surface(file, layers="eg", cell_size=2).dem)


@pytest.mark.parametrize(
    ("surface", "more", "message"),
    [
        (tin("&a;"), {"head": '<!DOCTYPE LandXML [<!ENTITY a "b">]>'}, "DOCTYPE"),
        (tin("FG")[:-40], {}, "cannot be read as LandXML"),
        (tin("FG").replace('id="7"', 'id="8"'), {}, "does not list"),
        (tin("FG"), {"unit": "cubit"}, "no known unit"),
        ("", {}, "no surface"),
    ],
    ids=range(5),
)
def test_bad_landxml_is_refused(tmp_path, surface, more, message):
    with pytest.raises(slopezone.InputError, match=message):
        slopezone.surface(landxml(tmp_path / "bad.xml", surface, **more))


def test_points_in_a_line_are_refused():
    with pytest.raises(slopezone.InputError, match="one line"):
        slopezone.surface(lines([(0, 0, 1), (5, 5, 2), (9, 9, 4)]))
