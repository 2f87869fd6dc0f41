"""A pit design in DXF strings, through surface and pit_walls with no crest."""

import ezdxf
import numpy as np
import pytest
from synthetic import ORIGIN

import slopezone

# From the floor up: each bench's height, the angle of its face, and the berm above it.
BENCHES = ((8, 75, 6), (12, 68, 9), (6, 42, 0))
RAMP = 10.0
STEPS = [step for h, a, berm in BENCHES for step in ((h / np.tan(np.radians(a)), h), (berm, 0))]
# The distance from the floor's edge, and the level, of each toe and crest.
OFFSETS, LEVELS = np.cumsum([(0, 0), *STEPS[:-1]], axis=0).T


def string(turns, offset, level):
    """Round an oval floor, at these shares of a turn."""
    way = np.exp(2j * np.pi * turns)
    normal = np.exp(1j * np.angle(way.real / 40 + 1j * way.imag / 28))
    at = 40 * way.real + 28j * way.imag + offset * normal
    return np.column_stack([at.real + ORIGIN[0], at.imag + ORIGIN[1], 100 + level + 0 * turns])


def design():
    """The ramp leaves the floor at 0.1 of a turn and the pit at 0.6, and sets back all above."""
    reached = 0.1 + 0.5 * LEVELS / LEVELS[-1]
    for offset, level, met in zip(OFFSETS, LEVELS, reached):
        above = np.linspace(0, met, round(150 * met))
        yield string(above, offset + RAMP * np.minimum(above / 0.1, 1), level)
        yield string(np.linspace(met, 1, round(150 * (1 - met))), offset, level)
    for low in range(0, len(LEVELS), 2):
        turns, offsets, levels = (
            np.linspace(*v[low : low + 2], 25) for v in (reached, OFFSETS, LEVELS)
        )
        yield from (string(turns, offsets + side, levels) for side in (0, RAMP))


def drawn(path):
    drawing = ezdxf.new()
    ground = string(np.linspace(0, 1, 60), OFFSETS[-1] + 45, LEVELS[-1])
    for points in [*design(), ground]:
        drawing.modelspace().add_polyline3d(points.tolist())
    drawing.saveas(path)
    return path


def test_the_benches_come_back_as_they_were_drawn(tmp_path):
    slopezone.surface(survey=drawn(tmp_path / "pit.dxf"), out=tmp_path)
    rock = {"material": "rock", "unit_weight": 25, "cohesion": 150, "friction": 35}
    found = slopezone.pit_walls(dem=tmp_path / "dem.tif", materials=[rock], step=155, workers=1)
    assert found.crest.geometry[0].geoms[0].is_closed
    assert list(found.sections.height) == pytest.approx([26] * len(found.sections), rel=0.01)
    assert set(found.sections.benches) == {3, 4}
    for _, faces in found.benches.groupby("section_id"):
        crests = np.array([line.coords[0][2] for line in faces.geometry])
        drawn_as = np.searchsorted(LEVELS[1::2], crests - 100 - faces.height / 2)
        heights, angles, _ = np.transpose(BENCHES)
        # The ramp parts one bench into two, of which a piece under 2 m high is no face.
        short = heights - np.bincount(drawn_as, faces.height)
        off = np.abs(short) > 0.02 * heights
        assert off.sum() <= (faces.berm_width.max() > RAMP)
        assert (np.abs(short) < 2).all()
        assert list(faces.face_angle) == pytest.approx(angles[drawn_as], abs=2)
