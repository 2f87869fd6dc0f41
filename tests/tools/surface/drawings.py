"""Pits drawn as CAD programs save them, by a library that shares no code with the reader."""

import ezdxf
import numpy as np
from synthetic import ORIGIN

# A square pit: half its width and the level of each crest and toe, from the top down.
RINGS = ((60, 130), (52, 115), (42, 115), (34, 100))


def pit(x, y):
    halves, levels = np.transpose(RINGS[::-1])
    return np.interp(np.maximum(np.abs(x), np.abs(y)), halves, levels)


def square(half, level=None):
    corners = ORIGIN + half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    return [(*corner, level)[: 2 if level is None else 3] for corner in corners.tolist()]


def quads():
    rings = [square(*ring) for ring in RINGS]
    sides = [(a[i - 1], a[i], b[i], b[i - 1]) for a, b in zip(rings, rings[1:]) for i in range(4)]
    return [*sides, tuple(rings[-1])]


def strings(space, **attributes):
    for number, ring in enumerate(RINGS):
        layer = {"layer": "TOE" if number % 2 else "CREST", **attributes}
        space.add_polyline3d(square(*ring), close=True, dxfattribs=layer)


def saved(path, draw, version="R2013", **options):
    drawing = ezdxf.new(version)
    draw(drawing.modelspace())
    drawing.saveas(path, **options)
    return path


def heights(dem):
    """x and y from the origin, and the height, of every cell that has one."""
    rows, columns = np.nonzero(np.isfinite(dem.values))
    x, y = dem.transform * (columns + 0.5, rows + 0.5)
    return x - ORIGIN[0], y - ORIGIN[1], dem.values[rows, columns]


def assert_is_the_pit(dem, tolerance=0.01):
    x, y, z = heights(dem)
    assert len(z) * dem.transform.a**2 >= 120**2
    np.testing.assert_allclose(z, pit(x, y), rtol=0, atol=tolerance)
