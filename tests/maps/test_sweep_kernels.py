"""The compiled kernels equal their numpy twins, and the bound that skips masses is a bound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from swept_sites import inputs_of, swept

from slopezone.algorithms.maps.sweep import compiled, kernels
from slopezone.algorithms.maps.sweep.bound import Bound, grades_of
from slopezone.algorithms.maps.sweep.directions import State
from slopezone.algorithms.maps.sweep.ground import sample_ground
from slopezone.algorithms.maps.sweep.levels import Level
from slopezone.algorithms.maps.sweep.profiles import Lattice, profiles_of
from slopezone.algorithms.maps.sweep.search import families_of
from slopezone.algorithms.maps.sweep.shapes import ARC, END, FLAT, ROW, START, USE
from slopezone.algorithms.maps.sweep.trials import solve

seeds = st.integers(0, 10_000)
METHODS = {ARC: "bishop", FLAT: "spencer"}


def laid(feature, folder, number=0, kh=0.0):
    """Oblique profiles of a site, with random trials on them."""
    sweep = swept(inputs_of(feature, folder)).sweep
    grid, level = sweep.grid, Level(number, 2.0, 5, 20)
    (ground,) = sample_ground(
        sweep.site, grid, grid.whole, np.ones(grid.whole.shape, bool), 14, False
    )
    corners = np.reshape(grid.bounds(), (2, 2))[[[0, 0, 1, 1], [0, 1, 0, 1]], [[0], [1]]]
    lattice = Lattice.over(level, 75.0, tuple(corners[:, 0]), corners, corners)
    profiles, random = (
        profiles_of(ground, lattice, sweep.criteria.max_depth),
        np.random.default_rng(0),
    )
    trials = np.zeros((7, 3000), np.float32)
    trials[ROW], node = np.divmod(
        random.choice(np.flatnonzero(profiles.last > profiles.first + 6), 3000), profiles.nodes
    )
    middle = (trials[ROW] * profiles.nodes + node).astype(int)
    trials[START] = np.maximum(node - random.uniform(3, 10, 3000), profiles.first[middle])
    trials[END] = np.minimum(node + random.uniform(3, 10, 3000), profiles.last[middle])
    shapes = random.uniform(0, 0.9, (2, 2, 3000)).astype(np.float32)
    return profiles, State(kh=kh).loading(sweep, ground), trials, shapes


@pytest.mark.parametrize(
    ("feature", "number", "kh"),
    [
        ("plain", 1, 0.0),
        ("wet", 0, 0.2),
        ("ru", 0, 0.0),
        ("max_depth", 0, 0.1),
        ("thin_cover", 0, 0.0),
        ("fault_zone", 0, 0.0),
        ("landslide", 0, 0.0),
        ("layered_wet_loaded", 1, 0.1),
    ],
)
def test_the_compiled_solver_equals_the_section_solver_s_slices_and_methods(
    tmp_path, monkeypatch, feature, number, kh
):
    profiles, loading, trials, shapes = laid(feature, tmp_path, number, kh)
    for family in families_of(profiles):
        arguments = profiles, loading, family, METHODS[family.kind], trials, shapes
        monkeypatch.setenv("SLOPEZONE_COMPILED", "1")
        fast = solve(*arguments)
        monkeypatch.setenv("SLOPEZONE_COMPILED", "0")
        plain = solve(*arguments)
        # Rounding may tip a trial at a limit of its shape either way.
        assert np.isclose(fast[0], plain[0], rtol=2e-3).mean() > 0.995
        driven = (fast[0] > 0.2) & (plain[0] > 0.2)
        assert fast[1][driven] == pytest.approx(plain[1][driven], abs=0.01)
    assert kernels.compiled() is None


def test_numpy_alone_gives_the_same_map(tmp_path, monkeypatch):
    inputs = inputs_of("layered_wet_loaded", tmp_path)
    monkeypatch.setenv("SLOPEZONE_COMPILED", "1")
    assert kernels.compiled() is compiled
    fast = swept(inputs).fos.read()
    monkeypatch.setenv("SLOPEZONE_COMPILED", "0")
    plain = swept(inputs).fos.read()
    assert np.mean(np.abs(fast / plain - 1) < 0.005) > 0.99
    assert np.mean(np.digitize(fast, [1, 1.3, 2]) == np.digitize(plain, [1, 1.3, 2])) > 0.998


@pytest.mark.parametrize(
    ("feature", "kh"),
    [
        ("plain", 0),
        ("wet", 0),
        ("ru", 0.2),
        ("seam", 0),
        ("thin_cover", 0.1),
        ("soil_depth", 0),
        ("max_depth", 0),
        ("landslide", 0),
        ("covers", 0),
        ("fault_zone", 0),
    ],
)
def test_no_mass_is_worse_than_the_bound(tmp_path, feature, kh):
    profiles, loading, trials, shapes = laid(feature, tmp_path, kh=kh)
    bound = Bound(profiles.ground, loading, 44.0)
    grades = grades_of(np.abs(np.diff(profiles.level)) / 2, False)
    first = (trials[ROW] * profiles.nodes + trials[START]).astype(int)
    after = np.ceil(trials[ROW] * profiles.nodes + trials[END]).astype(int)
    kinds = bound.kinds.take(profiles.on_ground) if bound.varies else np.zeros(len(grades), int)
    most = [
        bound.most_use(2.0 * (b - a), grades[a:b].max(), kinds[(a + b) // 2])
        for a, b in zip(first[:600], after)
    ]
    for family in families_of(profiles):
        use = solve(profiles, loading, family, METHODS[family.kind], trials, shapes)[0].max(axis=0)
        assert (use[:600] <= np.maximum(most, 0.1001)).all()


@given(seeds)
def test_both_samplers_reproduce_a_plane_and_give_nan_beyond_it(seed):
    random = np.random.default_rng(seed)
    rows, columns = np.mgrid[:7, :9].astype(np.float32)
    at = np.array([random.uniform(-2, 8, 50), random.uniform(-2, 10, 50)], np.float32)
    at[:, :2] = [[0, 6], [0, 8]]
    inside = (at >= 0).all(axis=0) & (at[0] <= 6) & (at[1] <= 8)
    outside = (at < -0.01).any(axis=0) | (at[0] > 6.01) | (at[1] > 8.01)
    for module in (kernels, compiled):
        (found,) = module.bilinear((3 * rows - 2 * columns)[None], *at)
        assert found[inside] == pytest.approx((3 * at[0] - 2 * at[1])[inside], abs=0.01)
        assert np.isnan(found[outside]).all()


@given(seeds)
def test_voids_get_no_weight(seed):
    random = np.random.default_rng(seed)
    field = np.where(random.random((6, 6)) < 0.3, -1, 0.7).astype(np.float32)
    at = random.uniform(0, 4.99, (2, 40)).astype(np.float32)
    for module in (kernels, compiled):
        assert set(module.bilinear_known(field, *at).round(3).tolist()) <= {
            0,
            np.float32(0.7).item(),
        }


@given(seeds)
def test_painting_and_ranges_equal_plain_loops(seed):
    random = np.random.default_rng(seed)
    trials = np.zeros((7, 30), np.float32)
    trials[ROW], trials[START] = random.integers(0, 3, 30), random.uniform(0, 20, 30)
    trials[END], trials[USE] = (
        trials[START] + random.uniform(1, 19, 30),
        random.choice([0, 0.3, 1.7], 30),
    )
    values, expected = random.random(120).astype(np.float32), np.zeros(120, np.float32)
    first, last = kernels.spans(trials, 40)
    for a, b, use in zip(first, last, trials[USE]):
        expected[a : b + 1] = np.maximum(expected[a : b + 1], use)
    for module in (kernels, compiled):
        keys = np.zeros(120, np.int64)
        module.paint(keys, 40, trials, 1)
        assert (np.append(0, trials[USE])[keys & 0xFFFFFFFF] == expected).all()
        assert list(module.least_between(values, first, last)) == [
            values[a : b + 1].min() for a, b in zip(first, last)
        ]
    void = random.random((3, 12)) < 0.3
    assert np.array_equal(kernels.runs(void), compiled.runs(void))
