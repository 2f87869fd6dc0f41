"""One pit, in every form in which a drawing may hold it."""

import numpy as np
import pytest
import shapely
from drawings import RINGS, assert_is_the_pit, heights, quads, saved, square, strings
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import CRS, ORIGIN, STRONG_SOIL, value_at, write_dem

import slopezone
from slopezone.algorithms.tools.surface.dxf import read_dxf


def light_polylines(space):
    for half, level in RINGS:
        space.add_lwpolyline(square(half), close=True, dxfattribs={"elevation": level})


def mirrored(space):
    for half, level in RINGS:
        plane = {"elevation": -level, "extrusion": (0, 0, -1)}
        space.add_lwpolyline([(-x, y) for x, y in square(half)], close=True, dxfattribs=plane)


def flat_polylines(space):
    for half, level in RINGS:
        space.add_polyline2d(square(half), close=True, dxfattribs={"elevation": (0, 0, level)})


def exploded(space):
    for corners in (square(*ring) for ring in RINGS):
        for i in range(4):
            space.add_line(corners[i - 1], corners[i])


def faces(space):
    for quad in quads():
        space.add_3dface(quad)


def polyface(space):
    space.add_polyface().append_faces(quads())


def mesh(space):
    with space.add_mesh().edit_data() as data:
        for quad in quads():
            data.add_face(quad)


def in_a_block(space):
    block = space.doc.blocks.new("PIT", base_point=(*ORIGIN, 100))
    strings(block)
    space.add_blockref("PIT", (*ORIGIN, 100), dxfattribs={"rotation": 90})


def on_a_sheet(space):
    strings(space)
    space.add_lwpolyline(square(200), close=True, dxfattribs={"layer": "FRAME"})
    space.add_text("RL 100", dxfattribs={"insert": (*ORIGIN, 140)})
    space.add_point((0, 0, 120))
    space.doc.paperspace().add_line((0, 0, 5), (9, 9, 5))
    space.doc.layers.add("OLD PIT").freeze()
    space.add_polyline3d(square(20, 50), close=True, dxfattribs={"layer": "OLD PIT"})


def surface(path, **more):
    return slopezone.surface(path, **{"crs": CRS, "cell_size": 2} | more)


FORMS = (strings, light_polylines, mirrored, flat_polylines, exploded, faces, polyface, mesh)


@pytest.mark.parametrize("draw", [*FORMS, in_a_block, on_a_sheet])
def test_the_benches_come_back_exactly(tmp_path, draw):
    dem = surface(saved(tmp_path / "pit.dxf", draw)).dem
    assert_is_the_pit(dem)
    assert np.nanmax(dem.values) == 130


@pytest.mark.parametrize("version", ["R12", "R2018"])
def test_a_binary_drawing_is_read_too(tmp_path, version):
    assert_is_the_pit(surface(saved(tmp_path / "pit.DXF", strings, version, fmt="bin")).dem)


@pytest.mark.parametrize("form", ["circle", "bulge", "ellipse", "spline"])
def test_round_contours_make_a_cone(tmp_path, form):
    def draw(space):
        for radius in (10, 30, 50):
            centre = (*ORIGIN, 100 + radius / 2)
            if form == "circle":
                space.add_circle(centre, radius)
            elif form == "bulge":
                ends = [(*(ORIGIN + np.array([side, 0])), 1) for side in (-radius, radius)]
                space.add_lwpolyline(ends, "xyb", close=True, dxfattribs={"elevation": centre[2]})
            else:
                ellipse = space.add_ellipse(centre, (radius, 0, 0))
                if form == "spline":
                    ellipse.to_spline()

    x, y, z = heights(surface(saved(tmp_path / "cone.dxf", draw)).dem)
    assert z == pytest.approx(100 + np.hypot(x, y).clip(10, 50) / 2, abs=0.2)


@pytest.fixture(scope="module")
def with_ground(tmp_path_factory):
    def draw(space):
        strings(space)
        for y in (-70, 0, 70):
            ends = [(*(ORIGIN + np.array([x, y])), 130) for x in (-70, 70)]
            space.add_line(*ends, dxfattribs={"layer": "Рельеф"})

    return saved(tmp_path_factory.mktemp("cad") / "site.dxf", draw, "R2000")


def test_layers_are_chosen_by_name_in_any_case_or_by_pattern(with_ground):
    assert_is_the_pit(surface(with_ground, layers="crest, T*").dem)
    assert_is_the_pit(surface(f"{with_ground}|layername=CREST,TOE").dem)
    assert np.nanmin(surface(with_ground, layers="рельеф").dem.values) == 130
    with pytest.raises(slopezone.InputError, match=r"nothing named 'TOES'.*CREST, TOE, Рельеф"):
        surface(with_ground, layers="TOES")


def test_a_design_and_the_ground_together_are_called_out(with_ground):
    assert "strings cross" in surface(with_ground).warnings[0]


def test_any_tool_takes_some_layers_of_a_drawing(with_ground, tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 130 + 0.1 * x, (80, 80), 8)
    found = slopezone.slip_surface(dem, landslides=f"{with_ground}|layername=toe").landslides
    assert sorted(found.area) == pytest.approx([68**2, 104**2])


def test_a_drawing_given_as_a_dem_names_the_remedy(with_ground):
    with pytest.raises(slopezone.InputError, match="the tool surface"):
        slopezone.pit_walls(with_ground, materials=STRONG_SOIL, crest=[shapely.box(0, 0, 9, 9)])


def test_a_drawing_in_feet_with_no_system_is_converted(tmp_path):
    def draw(space):
        strings(space)
        space.doc.units = 2

    dem = slopezone.surface(saved(tmp_path / "feet.dxf", draw), cell_size=1).dem
    assert (np.nanmin(dem.values), np.nanmax(dem.values)) == pytest.approx((30.48, 39.624))


def test_a_closed_solid_is_refused_unless_it_is_a_cut(tmp_path):
    def draw(space):
        faces(space)
        space.add_3dface(square(*RINGS[0]))

    solid = saved(tmp_path / "solid.dxf", draw)
    with pytest.raises(slopezone.InputError, match="above one another"):
        surface(solid)
    base = write_dem(tmp_path / "base.tif", lambda x, y: 120, (80, 80), 4)
    dem = surface(solid, base_dem=base, earthworks="cut").dem
    assert [value_at(dem, x, 1) for x in (1, 45, 59)] == [100, 115, 120]


class Silence:
    def warn(self, *_, **__):
        pass


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    def draw(space):
        for form in (strings, flat_polylines, faces, polyface):
            form(space)

    return saved(tmp_path_factory.mktemp("damaged") / "whole.dxf", draw, "R12")


@settings(max_examples=30)
@given(st.floats(0, 1), st.sampled_from([b"", b"x", b"-7", b"nan", b"1e400", b"0\nPOLYLINE"]))
def test_a_damaged_drawing_is_read_or_refused(sample, share, word):
    lines = sample.read_bytes().splitlines()
    lines[int(share * (len(lines) - 1))] = word
    sample.with_stem("damaged").write_bytes(b"\n".join(lines))
    try:
        survey = read_dxf(sample.with_stem("damaged"), "", Silence())
    except slopezone.InputError as error:
        assert "damaged" in str(error)  # noqa: PT017
    else:
        assert survey.vertices.shape[1] == 3


def test_a_drawing_that_is_cut_short_is_refused(sample):
    text = sample.read_text()
    sample.with_stem("half").write_text(text[: text.rindex("VERTEX")] + "VERTEX\n")
    with pytest.raises(slopezone.InputError, match="cut short"):
        surface(sample.with_stem("half"))
