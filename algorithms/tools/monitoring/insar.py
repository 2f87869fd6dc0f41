"""Radar points as markers: along the line of sight, or projected down the slope."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.frame import Frame
from ...geodata.surface import Surface
from ...toolkit.declaration import ChoiceInput, NumberInput
from ...toolkit.run import Run
from ...toolkit.survey_inputs import surveyed
from .insar_tables import SIGHT_COLUMNS, RadarTable
from .markers import DOWNSLOPE, LINE_OF_SIGHT, Marker, Radar

INSAR_INPUTS = (
    ChoiceInput(
        "projection",
        "Direction of InSAR movement",
        "downslope takes each point to move down the fall line, and needs a DEM and the line of "
        "sight. auto does that if both are known.",
        default="auto",
        choices=("auto", LINE_OF_SIGHT, DOWNSLOPE),
        advanced=True,
    ),
    NumberInput(
        "heading",
        "Heading of the satellite",
        "Its direction of flight, clockwise from north, for a radar that looks to the right. "
        "Sentinel-1 has about 350° ascending and 190° descending. EGMS tables give their own.",
        unit="°",
        minimum=-360,
        maximum=360,
        advanced=True,
    ),
    NumberInput(
        "incidence",
        "Angle of incidence",
        "Between the line of sight and the vertical.",
        unit="°",
        minimum=5,
        maximum=80,
        advanced=True,
    ),
)
# A radar that sees less than this share of a movement down the slope cannot measure it.
_LEAST_SEEN = 0.3
# Gentler ground has no fall line to follow.
_LEAST_SLOPE = np.tan(np.radians(3))
# The slope is that of a plane through a ring of this radius, m.
_RING = 30.0
_COMPONENTS = {"E": (1.0, 0.0, 0.0), "U": (0.0, 0.0, 1.0)}


def line_of_sight(heading: Array, incidence: Array) -> Array:
    """(points, 3): east, north and up, from the ground to a radar that looks right. Degrees."""
    heading, incidence = np.radians(heading), np.radians(incidence)
    level = np.sin(incidence)
    return np.stack([-level * np.cos(heading), level * np.sin(heading), np.cos(incidence)], axis=-1)


def radar_markers(
    run: Run, radar: RadarTable, terrain: Surface | None, frame: Frame | None
) -> tuple[list[Marker], Frame]:
    table, dem = radar.table, (frame, terrain.grid.bounds()) if frame and terrain else None
    survey = surveyed(run, radar.layer, table, dem, radar.crs)
    usable = np.isfinite(survey.x + survey.y) & np.isfinite(radar.series).any(axis=1)
    if not usable.any():
        raise InputError("{table}: no point has both a position and a reading.", table=table.name)
    if not usable.all():
        run.warn(
            "{table}: points with no position or no reading were left out: {count}.",
            table=table.name,
            count=(~usable).sum(),
        )
    x, y, rows = survey.x[usable], survey.y[usable], np.flatnonzero(usable)
    sights = _on_grid(survey.frame, x, y, _sights(run, radar)[usable])
    falls = _falls(run, terrain, x, y, sights)
    seen = (falls * sights).sum(axis=1)
    ground = np.zeros(len(x)) if terrain is None else np.nan_to_num(terrain.sample(x, y))
    markers = []
    for index, origin in enumerate(np.column_stack([x, y, ground])):
        series = radar.series[rows[index]]
        known = np.isfinite(series)
        moved, error = series[known] - series[known][0], run["survey_error"]
        if abs(seen[index]) >= _LEAST_SEEN:
            way, share, view = (
                falls[index],
                seen[index],
                Radar(DOWNSLOPE, falls[index], seen[index]),
            )
        else:
            way, share = np.array([0.0, 0.0, 1.0]), 1.0
            view = Radar(LINE_OF_SIGHT, way, unseen=bool(np.isfinite(falls).any()))
        name = table.rows[rows[index]]["marker_id"] or str(rows[index] + 1)
        places = origin + np.outer(moved / share, way)
        markers.append(
            Marker(name, radar.days[known], places, True, error / abs(share), radar=view)
        )
    return markers, survey.frame


def _sights(run: Run, radar: RadarTable) -> Array:
    """(points, 3), against true north. NaN where it is not known."""

    def column(name: str) -> Array:
        return np.array([row[name] for row in radar.table.rows], float)

    heading, incidence, count = run["heading"], run["incidence"], len(radar.table.rows)
    if heading is not None and incidence is not None:
        return line_of_sight(np.full(count, heading), np.full(count, incidence))
    if radar.component is not None:
        return np.tile(_COMPONENTS[radar.component], (count, 1))
    angles = [
        column(name) if given is None else np.full(count, given)
        for name, given in (("track_angle", heading), ("incidence_angle", incidence))
    ]
    sights = line_of_sight(*angles)
    if heading is not None or incidence is not None:
        if np.isnan(sights).any(axis=1).all():
            raise InputError("Give both heading and incidence, or neither.")
        return sights
    stated = np.column_stack([column(name) for name in SIGHT_COLUMNS])
    # Some programs give the way from the satellite to the ground.
    return np.where(np.isnan(stated).any(axis=1)[:, None], sights, stated * np.sign(stated[:, 2:]))


def _on_grid(frame: Frame, x: Array, y: Array, sights: Array) -> Array:
    """Turned from true north to that of the working grid. A site grid is taken to have the same."""
    if frame.geo.crs(frame.crs).kind == "local":
        return sights
    degrees = frame.geo.crs("EPSG:4326").wkt
    longitude, latitude = frame.from_working(degrees, x, y)
    east, north = frame.to_working(degrees, longitude, latitude + 1e-3)
    turn = np.exp(-1j * np.nan_to_num(np.arctan2(east - x, north - y)))
    level = (sights[:, 0] + 1j * sights[:, 1]) * turn
    return np.column_stack([level.real, level.imag, sights[:, 2]])


def _falls(run: Run, terrain: Surface | None, x: Array, y: Array, sights: Array) -> Array:
    """(points, 3): unit vectors down the slope. NaN where there is none, or none is wanted."""
    possible = terrain is not None and np.isfinite(sights).all(axis=1).any()
    if run["projection"] == DOWNSLOPE and not possible:
        raise InputError(
            "projection is downslope, which needs a dem and the line of sight. Give dem, and "
            "heading and incidence if the table lacks them."
        )
    if terrain is None or not possible or run["projection"] == LINE_OF_SIGHT:
        run.assume(
            "InSAR movement is along the line of sight, and the true movement is greater. To "
            "project it down the slope, give dem, and heading and incidence if the table lacks "
            "them."
        )
        return np.full((len(x), 3), np.nan)
    run.assume("Each InSAR point is taken to move down its fall line, parallel to the ground.")
    ring = np.exp(2j * np.pi * np.arange(16) / 16) * max(_RING, 1.5 * terrain.grid.cell)
    around = (x + 1j * y)[:, None] + ring
    rise = terrain.sample(around.real, around.imag) - terrain.sample(x, y)[:, None]
    # Past the DEM's edge the slope goes on as it is on the other side.
    rise = np.nan_to_num(np.where(np.isnan(rise), -np.roll(rise, 8, axis=1), rise))
    gradient = 2 * (rise * ring).mean(axis=1) / np.abs(ring[0]) ** 2
    gradient[np.abs(gradient) < _LEAST_SLOPE] = np.nan
    falls = -np.column_stack([gradient.real, gradient.imag, np.abs(gradient) ** 2])
    return falls / np.linalg.norm(falls, axis=1, keepdims=True)
