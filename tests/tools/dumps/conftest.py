from dataclasses import replace
from math import nan

import pytest

from slopezone.algorithms.stability import analysis


@pytest.fixture
def unsolved_landslides(monkeypatch):
    """No method converges on a landslide's own slip surface."""
    solve = analysis._on_known_surface
    monkeypatch.setattr(analysis, "_on_known_surface", lambda *a: replace(solve(*a), fos=nan))
