"""Reading the surveys of markers, deformation curves, and the faces that section lines state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.frame import Frame
from ...geodata.grid import Bounds
from ...geodata.layer import Layer
from ...geodata.shapes import polygons_of
from ...maps.slope_faces import Face
from ...site.model import Site
from ...tables.dates import at_time, warn_of_unread_times
from ...tables.fields import Field
from ...tables.quantities import ANGLE, DATE, FRACTION, LENGTH, LEVEL, NUMBER, TEXT, VELOCITY
from ...tables.reading import Record, Table, name_unused_columns, read_table
from ...toolkit.run import Run
from ...toolkit.survey_inputs import POSITION_FIELDS, Survey, surveyed
from .displacements import DISPLACEMENT_FIELDS, displaced
from .markers import EPOCH, Marker
from .movement import STEADY, TRENDS
from .strain import DeformationCurve

_MARKER_FIELDS = (
    Field(
        "marker_id",
        TEXT,
        (
            "marker",
            "marker name",
            "prism",
            "prism id",
            "репер",
            "№ репера",
            "номер репера",
            "марка",
        ),
        required=True,
        fallbacks=("point id", "point", "point name", "target", "name", "пункт", "точка", "id"),
    ),
    Field(
        "date",
        DATE,
        ("survey date", "date time", "timestamp", "дата", "дата съемки", "дата наблюдения"),
        required=True,
        fallbacks=("epoch", "time"),
    ),
    *POSITION_FIELDS,
    Field(
        "z",
        LEVEL,
        ("elevation", "elev", "отметка", "высота", "z coord", "ortho height", "orthometric height"),
        fallbacks=("height", "level", "rl", "h", "altitude", "point z"),
    ),
    *DISPLACEMENT_FIELDS,
)
_TIME_OF_DAY = Field("time", TEXT, ("time of day", "время"))
_CURVE_FIELDS = (
    Field("strain", FRACTION, ("shear strain", "g", "деформация"), True, 0, 1),
    Field("mobilised", FRACTION, ("t", "mobilized", "share"), minimum=0, maximum=1),
    Field("fos", NUMBER, ("n", "factor", "factor of safety", "коэффициент запаса"), minimum=1),
    Field("material", TEXT, ("материал", "soil", "грунт")),
)
_FACE_FIELDS = (
    Field("height", LENGTH, ("высота",), minimum=0.1, maximum=3000),
    Field("angle", ANGLE, ("угол",), minimum=1, maximum=90),
)
_SECTOR_FIELDS = (
    Field("tolerable_rate", VELOCITY, required=True, blank=True, minimum=0, usual_unit="mm/day"),
    Field("deformation_width", LENGTH, minimum=0),
)


# A row, its day, and its place.
_Reading = tuple[Record, float, Array]


def markers_of(run: Run, dem: tuple[Frame, Bounds] | None) -> tuple[list[Marker], Frame]:
    """In the order in which the table first names them."""
    try:
        table = read_table(run["markers"], (*_MARKER_FIELDS, _TIME_OF_DAY), run)
    except InputError:
        # A column called time may hold the dates themselves.
        table = read_table(run["markers"], _MARKER_FIELDS, run)
    name_unused_columns(table, run)
    warn_of_unread_times(table.name, (row.values.get("time") for row in table.rows), run)
    if not table.rows:
        raise InputError(
            "{table} has no rows. Add one for each survey of each marker.", table=table.name
        )
    survey = _positions(run, table, dem)
    z = survey.elevations(table, "z") if "z" in table.columns else survey.z
    surveys: dict[str, list[_Reading]] = defaultdict(list)
    lost = []
    dates = [at_time(row["date"], row.values.get("time")) for row in table.rows]
    days = np.array([(date - EPOCH) / timedelta(days=1) for date in dates])
    places = displaced(run, table, days, np.column_stack([survey.x, survey.y, z]))
    for row, day, place in zip(table.rows, days, places):
        if np.isfinite(place[:2]).all():
            surveys[row["marker_id"].casefold()].append((row, day, place))
        else:
            lost.append(row)
    if lost:
        run.warn(
            "{place} has no position, and was left out (rows like this: {count}).",
            place=lost[0].place,
            count=len(lost),
        )
    markers = [_marker(readings, run["survey_error"]) for readings in surveys.values()]
    if unlevelled := [
        row
        for marker, readings in zip(markers, surveys.values())
        for row, _, place in readings
        if marker.lost_surveys and np.isnan(place[2])
    ]:
        run.warn(
            "{place} has no height, and was left out (rows like this: {count}).",
            place=unlevelled[0].place,
            count=len(unlevelled),
        )
    return markers, survey.frame


def curves_of(run: Run, site: Site | None) -> dict[str | None, DeformationCurve]:
    if run["deformation_curve"] is None:
        return {}
    table = read_table(run["deformation_curve"], _CURVE_FIELDS, run)
    if not table.rows:
        raise InputError("{table} has no rows. Add the curve's points.", table=table.name)
    points: dict[str | None, list[Record]] = defaultdict(list)
    for row in table.rows:
        name = row["material"]
        if name is not None and site is not None:
            name = site.materials.all[site.materials.index(name, row.place)].name
        points[name].append(row)
    if len(points) > 1 and site is None:
        raise InputError(
            "{table} holds several materials' curves. Give dem and materials, so that they can be "
            "weighted along the slip surface, or keep one curve.",
            table=table.name,
        )
    return {name: _curve(rows) for name, rows in points.items()}


def stated_faces(run: Run, layer: Layer) -> list[Face | None]:
    """For each line, the face that its fields `height` and `angle` describe."""
    return [
        Face(0.0, row["height"] / np.tan(np.radians(row["angle"])), row["height"])
        if row["height"] and row["angle"]
        else None
        for row in read_table(layer, _FACE_FIELDS, run).rows
    ]


def rated_sectors(run: Run, frame: Frame) -> list[tuple[BaseGeometry, float, float]]:
    """Each with the width of its deforming zone, m, and its tolerable rate, mm/day."""
    layer, unit = run["sectors"], VELOCITY.factor("mm/day") or 1.0
    if layer is None:
        return []
    rows = read_table(layer, _SECTOR_FIELDS, run).rows
    return [
        (shape, row["deformation_width"] or 0.0, round(row["tolerable_rate"] / unit, 6))
        for shape, row in zip(polygons_of(layer, frame, run), rows)
        if shape is not None and row["tolerable_rate"]
    ]


def _positions(run: Run, table: Table, dem: tuple[Frame, Bounds] | None) -> Survey:
    """A layer's points may be fixed map symbols, with the surveys in its fields x and y."""
    source = run["markers"]
    survey = surveyed(run, source, table, dem)
    if not {"x", "y"} <= table.columns.keys():
        return survey
    names = [row["marker_id"].casefold() for row in table.rows]
    typed = np.array([(row["x"], row["y"]) for row in table.rows], float)

    def count(x: Array, y: Array) -> int:
        return len({place for place in zip(names, x, y) if np.isfinite(place[1] + place[2])})

    if count(survey.x, survey.y) <= len(set(names)) < count(*typed.T):
        run.note(
            "{table}: the points stay in place from survey to survey, so the fields x and y were "
            "read instead.",
            table=table.name,
        )
        fields = replace(source, geometries=None)
        survey = replace(surveyed(run, fields, table, dem, source.crs), z=survey.z)
    return survey


def _marker(readings: Sequence[_Reading], error: float) -> Marker:
    """Where some heights are blank: the rest in 3D, unless all of them in plan are more urgent."""
    levelled = [reading for reading in readings if np.isfinite(reading[2][2])]
    has_heights = any(place[2] for _, _, place in levelled)
    if len(levelled) == len(readings) or not has_heights:
        return _averaged(readings, has_heights, error)
    in_plan, in_space = _averaged(readings, False, error), _averaged(levelled, True, error)
    flat, full = in_plan.movement, in_space.movement
    worse = TRENDS.index(flat.trend) < TRENDS.index(full.trend)
    faster = (1 - STEADY) * flat.velocity > full.velocity
    if (worse or faster) and not flat.velocity < (1 - STEADY) * full.velocity:
        return in_plan
    return replace(in_space, lost_surveys=True)


def _averaged(readings: Sequence[_Reading], has_heights: bool, error: float) -> Marker:
    rows, times, _ = zip(*readings)
    places = np.array([place for _, _, place in readings])
    if not has_heights:
        places[:, 2] = 0.0
    days, first, survey = np.unique(times, return_index=True, return_inverse=True)
    apart = np.linalg.norm(places - places[first][survey], axis=1)
    if apart.max() > error:
        raise InputError(
            "{place}: this marker has the same date at {other}, but lies {distance:.3g} m from "
            "there. Correct the name or the date, or add the time of day.",
            place=rows[apart.argmax()].place,
            other=rows[first[survey[apart.argmax()]]].place,
            distance=apart.max(),
        )
    means = [np.bincount(survey, values) / np.bincount(survey) for values in places.T]
    return Marker(rows[0]["marker_id"], days, np.transpose(means), has_heights, error)


def _curve(rows: Sequence[Record]) -> DeformationCurve:
    strains, shares = [0.0], [0.0]
    for row in sorted(rows, key=lambda row: row["strain"]):
        if row["mobilised"] is None and row["fos"] is None:
            raise InputError(
                "{place} has neither mobilised (the share of strength, 0 to 1) nor fos. Give one.",
                place=row.place,
            )
        share = 1 / row["fos"] if row["mobilised"] is None else row["mobilised"]
        if row["strain"] == 0 and share == 0:
            continue
        recovers = share > shares[-1] and shares[-1] < max(shares)
        if row["strain"] == strains[-1] or recovers:
            raise InputError(
                "{place} does not fit a deformation curve, which starts from zero, has one value "
                "at each strain, and rises to a single peak. Correct or smooth the points.",
                place=row.place,
            )
        strains.append(row["strain"])
        shares.append(share)
    if not max(shares):
        raise InputError("{place}: the curve never rises. Add its points.", place=rows[0].place)
    return DeformationCurve(np.array(strains), np.array(shares))
