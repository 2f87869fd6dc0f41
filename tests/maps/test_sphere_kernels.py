"""The compiled method of columns equals its numpy twin, and the map of its masses has no gaps."""

from dataclasses import fields

import numpy as np
import pytest
from swept_sites import inputs_of, swept

from slopezone.algorithms.maps.spheres import trials
from slopezone.algorithms.maps.spheres.painting import SphereMap
from slopezone.algorithms.maps.spheres.plan import plan_search

REACH = 14


@pytest.mark.parametrize("feature", ["ru", "seam", "layered_wet_loaded", "soil_depth"])
def test_compiled_masses_equal_those_of_numpy(feature, tmp_path, monkeypatch):
    search = plan_search(swept(inputs_of(feature, tmp_path)).sweep, None, None)
    block, random = (
        search.block(2.0, search.nodes(2.0).whole.grown(REACH)),
        np.random.default_rng(0),
    )
    seeds = random.choice(np.flatnonzero(~block.blank), 150)
    radius = random.uniform(15, 50, len(seeds))
    places = block.lattice.places(seeds) - radius * block.lattice.ground[1:, seeds] / 2
    height = block.lattice.ground[0, seeds] + radius - random.uniform(1, 12, len(seeds))
    spheres, numbers = np.array([*places, height, radius]), np.arange(1, len(seeds) + 1)
    families = [trials.Family(block, method, 0.1) for method in ("bishop", "ordinary", "janbu")]
    for family in [*families, *(trials.Family(block, "bishop", 0.1, f) for f in block.floors)]:
        found, keys = [], np.zeros((2, len(block.void)), np.int64)
        for index, switch in enumerate("10"):
            monkeypatch.setenv("SLOPEZONE_COMPILED", switch)
            found.append(trials.solve(family, spheres, seeds, REACH))
            trials.claim(keys[index], found[-1], numbers)
        assert (found[1].fos < 10).sum() > 3
        assert np.array_equal(*keys)
        driven = ~(found[1].fos > 100)
        for field in (f for f in fields(trials.Solved) if f.name != "nodes"):
            fast, plain = (getattr(solved, field.name)[driven] for solved in found)
            assert fast == pytest.approx(plain, rel=1e-6, abs=1e-6, nan_ok=True), field.name


@pytest.mark.parametrize(("width", "withheld"), [(2, True), (3, False)])
def test_a_narrow_gap_between_weak_masses_is_not_left_stable(width, withheld, tmp_path):
    mapped = SphereMap(plan_search(swept(inputs_of("plain", tmp_path)).sweep, None, None))
    fos = np.full(mapped.grid.whole.shape, 1.2, np.float32)
    fos[:, 30 : 30 + width] = 4.0
    mapped.swept.fos.write(mapped.grid.whole, fos)
    mapped.mark(proved=True)
    expected = np.where((fos > 2) & withheld, np.nan, fos)
    assert np.array_equal(mapped.swept.fos.read()[2:-2], expected[2:-2], equal_nan=True)
