"""The scores, the regression and the blocks, on numbers alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr

from slopezone.algorithms.geodata.grid import Grid
from slopezone.algorithms.geodata.raster import Raster
from slopezone.algorithms.geodata.surface import GridSurface
from slopezone.algorithms.language import set_language, tr
from slopezone.algorithms.tools import all_tools
from slopezone.algorithms.tools.susceptibility import terrain
from slopezone.algorithms.tools.susceptibility.blocks import FOLDS, Blocks
from slopezone.algorithms.tools.susceptibility.given_maps import HIGH, LOW, kind_of
from slopezone.algorithms.tools.susceptibility.model import Ranking, fit_and_test, logistic
from slopezone.algorithms.tools.susceptibility.samples import GROUND, Samples
from slopezone.algorithms.tools.susceptibility.scores import auc, roc_curve
from slopezone.algorithms.tools.susceptibility.zones import zone_polygons
from slopezone.standalone.geo import ProjGeo

CELLS = st.lists(st.tuples(st.integers(0, 5), st.floats(0.1, 3), st.integers(0, 3)), min_size=1)


def by_pairs(values, slid, weights):
    order = (np.sign(values[slid][:, None] - values[~slid]) + 1) / 2
    return np.average(order, weights=np.outer(weights[slid], weights[~slid]))


@given(CELLS, CELLS)
def test_the_auc_is_the_share_of_pairs_in_order_and_the_area_under_the_curve(slides, ground):
    values, weights, blocks = np.transpose(slides + ground)
    slid = np.arange(len(values)) < len(slides)
    found = auc(values, slid, weights, blocks)
    assert found.value == pytest.approx(by_pairs(values, slid, weights))
    x, y = roc_curve(values, slid, weights)
    assert np.diff(x) @ (y[1:] + y[:-1]) / 2 == pytest.approx(found.value, abs=0.005)
    for block, without in zip(np.unique(blocks), found.without_each):
        kept = blocks != block
        if slid[kept].any() and not slid[kept].all():
            assert without == pytest.approx(by_pairs(values[kept], slid[kept], weights[kept]))


def test_the_interval_holds_the_true_auc_though_landslides_come_in_clusters():
    random, held = np.random.RandomState(1), []
    blocks = np.arange(30).repeat(40)
    slid = np.tile(np.arange(40) < 20, 30)
    for _ in range(200):
        # All the landslides of a block share most of their value.
        shared = 1 + 0.9 * random.randn(30)[blocks] + 0.19**0.5 * random.randn(1200)
        values = np.where(slid, shared, random.randn(1200))
        low, high = auc(values, slid, np.ones(1200), blocks).share_interval
        held.append(low < ndtr(0.5**0.5) < high)
    assert 0.91 < np.mean(held) < 0.99


def test_the_regression_of_two_classes_gives_their_log_odds_ratio():
    table, slid = np.array([[1.0, 1, 1, 1], [0, 0, 1, 1]]), np.array([True, False] * 2)
    found = logistic(table, slid, np.array([10.0, 40, 30, 20]), np.zeros(2), np.array([5.0, -9]))
    assert found == pytest.approx([np.log(10 / 40), np.log(30 / 20 * 40 / 10)], abs=1e-6)


def test_tied_values_share_the_middle_of_their_ranks():
    ranking = Ranking.of(np.array([1, 2, 10, 10, 10, 10, np.inf, np.inf, np.nan]))
    found = ranking(np.array([1, 10, np.inf, np.nan]))
    assert found == pytest.approx([1 / 16, 1 / 2, 7 / 8, np.nan], nan_ok=True)


def clustered(seed):
    """Twelve clusters of twenty landslides, on ten smooth predictors that know nothing of them."""
    random = np.random.RandomState(seed)
    fields = gaussian_filter(random.randn(10, 40, 40), (0, 2, 2))
    centres = random.randint(2, 38, (2, 12, 1)) + random.randint(-1, 2, (2, 12, 20))
    rows, columns = np.hstack([centres.reshape(2, -1), np.indices((40, 40)).reshape(2, -1)])
    slide = np.append(np.arange(240), np.full(1600, GROUND))
    same = np.ones(1840)
    return Samples(columns * 1.0, rows * 1.0, slide, same, fields[:, rows, columns], -same)


def test_clusters_that_the_model_can_learn_by_heart_score_nothing_out_of_fold():
    fitted, tested = [], []
    for samples in map(clustered, range(5)):
        model, ranks = fit_and_test(samples, range(10), 8.0, lambda _: None)
        fitted.append(
            by_pairs(model.ranks(samples.values, samples.units), samples.slid, samples.cells)
        )
        tested.append(by_pairs(ranks, samples.slid, samples.cells))
    assert np.mean(fitted) > 0.7
    assert np.mean(tested) == pytest.approx(0.5, abs=0.08)


def test_a_landslide_is_never_split_and_every_fold_has_its_share():
    samples = clustered(0)
    slide = np.where(samples.slid, samples.slide // 20, GROUND)
    samples = Samples(samples.x, samples.y, slide, samples.cells, samples.values, samples.units)
    blocks = Blocks.of(samples, 4.0)
    assert all(len(set(blocks.owner[slide == number])) == 1 for number in range(12))
    assert any(len(set(blocks.place[slide == number])) > 1 for number in range(12))
    counts = np.bincount(blocks.folds(samples, 0), blocks.landslides(samples), FOLDS)
    assert sorted(counts) == [2, 2, 2, 3, 3]


def test_a_plane_has_no_curvature_even_at_its_edge_and_beside_a_void():
    grid = Grid(0, 300, 10, 15, 20, 30)
    x, y = grid.centres(grid.whole)
    heights = np.where(np.hypot(x - 150, y - 150) < 30, np.nan, 0.3 * x - 0.4 * y)
    plane = GridSurface(grid, heights)
    measures = {name: m.values for name, m in terrain.terrain_measures(plane).items()}
    angles, angle = terrain.slope_angles(plane, grid.whole), np.degrees(np.arctan(0.5))
    assert angles == pytest.approx(angle + 0 * heights, nan_ok=True)
    expected = {"hillside_slope": angle, "northness": 0.8, "eastness": -0.6, "convexity": 0}
    for name, value in (expected | {"plan_curvature": 0, "roughness": 0}).items():
        assert measures[name] == pytest.approx(value, abs=1e-4), name


def test_a_ridge_is_convex_across_the_slope_only():
    grid = Grid(-150, 150, 10, 10, 30, 30)
    x, y = grid.centres(grid.whole)
    measures = terrain.terrain_measures(GridSurface(grid, 0.5 * y - 0.001 * x**2))
    found = [measures[f"{way}_curvature"].sample(*np.zeros((2, 1))) for way in ("plan", "profile")]
    assert np.ravel(found) == pytest.approx([0.002, 0], abs=1e-5)


def test_the_zones_of_a_large_dem_are_coarser_and_lose_no_high_cell(monkeypatch):
    monkeypatch.setattr(terrain, "_MOST_OVERVIEW_CELLS", 10_000)
    ranks = np.full((301, 270), 0.1)
    ranks[281, 262], ranks[:8] = 0.99, np.nan
    zones = dict(zone_polygons(ProjGeo(), Raster.of(Grid(0, 301, 1, 1, 301, 270), ranks)))
    assert zones["highest"].bounds == (260, 17, 264, 21)
    assert zones["lowest"].area == pytest.approx(293 * 270, rel=0.02)


@pytest.mark.parametrize(
    ("name", "worse"),
    [("FSmin_24h", LOW), ("TRfs_min_storm_1", LOW), ("prob_fs_below_1", HIGH), ("offset", 0)],
)
def test_the_words_of_a_name_tell_which_way_a_map_ranks(name, worse):
    assert kind_of(name).worse == worse


@pytest.mark.parametrize("language", ["en", "ru"])
def test_our_own_rasters_are_known_by_their_files_and_by_their_titles_in_qgis(language):
    ways = dict.fromkeys(("fos", "fos_seismic", "ky", "critical_rain", "hours_to_failure"), LOW)
    ways |= dict.fromkeys(("probability", "displacement", "susceptibility"), HIGH)
    outputs = [o for tool in all_tools().values() for o in tool.outputs if o.name in ways]
    set_language(language)
    try:
        titles = {tr(output.label): output.name for output in outputs}
    finally:
        set_language("en")
    for title, name in titles.items():
        assert kind_of(title) == kind_of(name), title
        assert kind_of(name).worse == ways[name]
