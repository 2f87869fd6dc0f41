from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from section_samples import full_record, supported_record

from slopezone.algorithms.report.blocks import Drawing, Listing
from slopezone.algorithms.report.lengths import LengthUnit, drawn_in
from slopezone.algorithms.report.section_chapter import section_blocks
from slopezone.algorithms.report.section_drawing import draw_section, section_size
from slopezone.algorithms.stability.findings import Limits, SectionRecord
from slopezone.algorithms.stability.material import RIGID_BEDROCK, Material
from slopezone.algorithms.stability.section import Section
from slopezone.algorithms.stability.section_file import read_section_file
from slopezone.algorithms.stability.what_if import outcome_of, saved_settings, with_trials

DOCK = (9.0, 4.0)


def drawn(record, size=DOCK):
    figure = Figure(figsize=size or section_size(record), dpi=100)
    axes = draw_section(figure, record)
    figure.canvas.draw()
    return figure, axes


def legend(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.legends[0].get_texts())


def many_layers():
    materials = tuple(Material(f"Weathered mudstone of bed {i}", 20, 10, 25) for i in range(25))
    tops = np.array([[100.0, 130.0]]) - np.arange(25)[:, None]
    section = Section(np.array([0.0, 60.0]), tops, np.arange(25)[:, None], materials)
    return SectionRecord("A very long name " * 10, section)


def long_line():
    record = full_record()
    section = replace(record.section, x=np.array([-2000.0, 40.0, 80.0, 2000.0]))
    return replace(record, section=section)


@pytest.mark.parametrize("size", [DOCK, None], ids=["dock", "page"])
@pytest.mark.parametrize("record", [full_record(), many_layers(), long_line()])
def test_it_is_true_to_scale_and_nothing_is_clipped_or_overlaps(record, size):
    figure, axes = drawn(record, size)
    across, up = np.diff(axes["section"].transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up, rel=1e-3)
    boxes = [each.get_tightbbox() for each in (*axes.values(), *figure.legends)]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    captions = [text.get_window_extent() for text in axes["section"].texts]
    assert all(box.count_overlaps(captions) == 1 for box in captions)


def test_the_strips_share_the_sections_x():
    _, axes = drawn(full_record())
    assert list(axes) == ["section", "fos", "thrust", "creep_mm_yr"]
    places = [each.transData.transform((65, 0))[0] for each in axes.values()]
    assert places == pytest.approx([places[0]] * 4)


def test_a_section_without_results_is_drawn_alone():
    record = SectionRecord("Bare", full_record().section)
    assert list(drawn(record)[1]) == ["section"]
    assert [type(block) for block in section_blocks(record)] == [Drawing]


def test_the_frame_holds_the_drawn_line_and_every_surface_and_little_else():
    record = replace(long_line(), limits=Limits(span=(0.0, 60.0)))
    view = drawn(record, None)[1]["section"].viewLim
    assert all(view.contains(x, z) for slip in record.slips for x, z in zip(slip.x, slip.z))
    assert view.x0 <= 0
    assert view.width < 150


def test_the_legend_gives_the_strengths_of_the_materials_in_view():
    text = legend(drawn(full_record("_Loam"))[0])
    assert "_Loam γ 19/20.5 kN/m³, c 12 kPa, φ 16°, ru 0.15" in text
    assert "Fill γ 18" in text
    assert "Unused" not in text
    assert "F = 0.99" in text


def test_a_legend_too_long_for_a_dock_says_so():
    assert legend(drawn(many_layers())[0]).endswith("more")


def test_dollar_signs_are_no_formula_even_with_mathtext_on():
    assert "$\\frac$" in legend(drawn(full_record("$\\frac$"))[0])


def test_drawing_again_replaces_the_drawing():
    figure, _ = drawn(full_record())
    draw_section(figure, many_layers())
    assert (len(figure.axes), len(figure.legends)) == (1, 1)


def test_a_small_surface_on_a_long_line_gets_a_close_up():
    assert [type(b) for b in section_blocks(full_record())] == [Drawing, Listing, Listing]
    assert [type(b) for b in section_blocks(long_line())] == [Drawing, Drawing, Listing, Listing]


def test_the_chapter_lists_every_method_on_every_surface():
    rows = section_blocks(full_record())[1].rows
    assert [(row["surface"], row["fos"]) for row in rows] == [(1, 0.996), (1, 1.004), (2, 1.21)]


def test_the_legend_gives_each_rows_whole_force_and_the_bedding():
    text = legend(drawn(supported_record(), None)[0])
    assert "Piles, 200 kN/m" in text
    assert "Anchors, 300 kN/m" in text
    assert "dip 30° c 5 kPa, φ 12°" in text


@pytest.mark.parametrize(("gap", "marked"), [(slice(55, 75), True), (slice(0, 40), False)])
def test_a_landslide_with_no_velocity_does_not_look_still(gap, marked):
    record = full_record()
    record.profiles["creep_mm_yr"][gap] = np.nan
    assert ("Creep not calculated" in legend(drawn(record, None)[0])) == marked


def test_rigid_bedrock_is_named_without_the_strength_that_stands_for_it():
    record = full_record()
    materials = (*record.section.materials[:2], RIGID_BEDROCK)
    section = replace(record.section, materials=materials, base_z=None)
    text = legend(drawn(replace(record, section=section))[0])
    assert "Rigid bedrock" in text
    assert "φ 60" not in text


def test_a_search_through_one_cell_marks_it():
    cell = replace(full_record(), limits=Limits(span=(60.0, 60.5), step=0.5))
    assert "The cell" in legend(drawn(cell)[0])
    assert "The cell" not in legend(drawn(full_record())[0])


def solved_case(name):
    file = read_section_file(Path(__file__).parents[1] / "stability" / "cases" / f"{name}.json")
    return outcome_of(file, saved_settings(file), None)


def test_each_sheet_that_is_cut_shows_its_force():
    figure, axes = drawn(solved_case("geosynthetic_tiered_wall").shown.record, None)
    assert [text.get_text() for text in axes["section"].texts] == ["10"] * 15
    assert "150 kN/m in all" in legend(figure)


def test_a_flow_net_and_trial_surfaces_are_drawn_and_named():
    record = with_trials(solved_case("seepage_acads_5")).shown.record
    factors = [slip.fos for slip in record.trials]
    assert len(factors) > 50
    assert min(factors) == pytest.approx(1.5, rel=0.025)
    for words in ("Equal heads", "Flow lines", "Trial surfaces, F ≤ 1.5", "Trial surfaces, F >"):
        assert words in legend(drawn(record, None)[0])


def test_in_feet_the_ticks_are_round_feet_at_their_true_places():
    with drawn_in(LengthUnit(0.3048)):
        _, axes = drawn(full_record())
    ground, lowest = axes["section"], [*axes.values()][-1]
    assert (lowest.get_xlabel(), ground.get_ylabel()) == ("Distance, ft", "Elevation, ft")
    for axis in (lowest.xaxis, ground.yaxis):
        feet = np.array([float(label.get_text()) for label in axis.get_ticklabels()])
        assert axis.get_ticklocs() == pytest.approx(0.3048 * feet)
        assert not (feet % 5).any()
