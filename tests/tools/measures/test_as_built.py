"""A measure that reaches its factor does so in a zoning, which tries every direction."""

import numpy as np
import pytest
import shapely
from held_slides import across, bowl_site
from shapely.affinity import scale
from synthetic import layer, lines, write_dem

import slopezone

SOILS = [
    {"material": name, "unit_weight": weight, "cohesion": cohesion, "friction": friction}
    for name, weight, cohesion, friction in (
        ("bed", 21, 80, 30),
        ("body", 19, 20, 20),
        ("slip", 19, 3, 14),
        ("fill", 20, 2, 36),
    )
]


@pytest.fixture(scope="module")
def broad(tmp_path_factory):
    """A slide that is wide enough for a mass to leave by a flank."""
    path, rise = tmp_path_factory.mktemp("broad") / "dem.tif", np.tan(np.radians(14))
    outline = scale(shapely.Point(2, 0).buffer(1), 44, 30)
    return {
        "dem": write_dem(path, lambda x, y: 100 + np.clip(x + 40, 0, 90) * rise, (120, 70), 2),
        "materials": SOILS,
        "landslides": layer(outline, material=["body"], slip_material=["slip"], depth=[7]),
        "water_depth": 4,
    }


def zoned(site, **built):
    return slopezone.zoning(**site | built, area=site["landslides"]).landslides.iloc[0]


def test_a_buttress_is_enlarged_for_the_mass_that_would_pass_its_shoulder(broad):
    works = slopezone.berm(**broad, fill_material="fill", face_angle=26.6)
    built = {
        name: getattr(works, name) for name in ("dem", "slip_surface", "water_table", "geology")
    }
    slide, row = zoned(broad, **built, water_depth=None), works.berms.iloc[0]
    assert row.reached
    assert 1.3 <= slide.fos == pytest.approx(row.fos_after, rel=0.01)


@pytest.mark.parametrize(("tool", "name"), [("piles", "pile_rows"), ("anchors", "anchor_rows")])
def test_a_row_handed_back_to_zoning_reaches_the_required_factor(tmp_path, tool, name):
    # A user's own length is carried as length_in, which must not be read as inches.
    bowl, rows = bowl_site(tmp_path), across(10, length=[80.0], diameter=[1.2])
    result = getattr(slopezone, tool)(**bowl, **{name: rows}, max_rows=8, out=tmp_path)
    row = result.supports.iloc[0]
    assert row.fos_before < 1.2
    assert (row.status, row.reached) == ("ok", True)
    assert set(result.sections.status) == {"ok"}
    slide = zoned(bowl, supports=f"{tmp_path / tool}.gpkg|layername=supports")
    assert 1.3 <= row.fos_after <= 1.01 * slide.fos
    assert "weak_flank" not in row["flags"]
    # A zoning's sections may cross the slide aslant, and so pass beside the row.
    assert slide.fos_own >= np.fmin(row.fos_slide_after, row.fos_oblique)
    assert row["count"] == len(getattr(result, tool))


def test_a_row_is_reached_only_if_the_map_agrees(broad):
    # A mass that starts just above the plates, and moves aslant, gets little of their force.
    result = slopezone.anchors(**broad, anchor_rows=lines([(15, -35), (15, 35)]))
    row, slide = result.supports.iloc[0], zoned(broad, supports=result.supports)
    assert row.reached == (slide.fos >= 1.3)
    assert 0.98 * slide.fos <= row.fos_after <= 1.01 * slide.fos
