"""Where a survey lies: its coordinate system and units, and the way into the working frame."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.dem_checks import within_degrees
from ...geodata.frame import Frame, outline_points
from ...geodata.height_units import Z_UNITS, is_foot, unit_ratio
from ...geodata.opening import frame_for, named_crs, out_of_zone
from ...geodata.placing import crs_of
from ...geodata.services import LOCAL_CRS, Crs
from ...toolkit.run import Run
from .survey import Survey

# A site grid that is wider than this is more likely to be in a smaller unit, m.
_WIDEST_SITE = 20_000.0


def placed(run: Run, survey: Survey, base: Frame | None) -> tuple[Survey, Frame]:
    """In working metres: those of the base DEM, or else of a frame of its own."""
    if run["swap_xy"]:
        survey = survey.moved(lambda vertices: vertices[:, [1, 0, 2]])
    x, y, _ = survey.vertices.T
    system = _system(run, survey, base, x, y)
    unit, z_unit = survey.unit, survey.z_unit
    drawn = survey.drawing_unit
    if drawn and is_foot(drawn) and system.kind == "local" and run["z_unit"] != "m":
        unit = z_unit = drawn
        run.assume(
            "{name} is set to feet, and is converted to metres. If it is drawn in metres, set "
            "z_unit to m.",
            name=survey.name,
        )
    elif (
        drawn
        and unit_ratio(drawn, system.unit) != 1
        and (is_foot(drawn) or is_foot(system.unit) or np.ptp(x) + np.ptp(y) > _WIDEST_SITE)
    ):
        run.warn(
            "{name} is set to units of {drawn:g} m, but is read in those of {crs}. If the setting "
            "is right, give a system in that unit as crs, or scale the drawing.",
            name=survey.name,
            drawn=drawn,
            crs=system.name,
        )
    scale = 1.0 if unit is None or system.kind == "geographic" else unit_ratio(unit, system.unit)
    frame = base or _own_frame(run, survey, system, x * scale, y * scale)
    height = z_unit or frame.z_scale
    if base and not z_unit and system.wkt != base.crs and not run["z_unit"]:
        height = frame.z_scale if system.unit == run.geo.crs(base.crs).unit else system.unit
    run.note(
        "{name}: {crs}; heights are read in units of {unit:g} m (set z_unit if that is wrong).",
        name=survey.name,
        crs=system.name,
        unit=height,
    )

    def move(vertices: Array) -> Array:
        plan = frame.to_working(system.wkt, *(vertices[:, :2] * scale).T)
        return np.column_stack([*plan, vertices[:, 2] * height])

    moved = survey.moved(move)
    if not np.isfinite(moved.vertices).all():
        raise InputError(
            "{name} has coordinates that cannot be in {crs}. Assign its true coordinate system.",
            name=survey.name,
            crs=system.name,
        )
    return moved, frame


def _system(run: Run, survey: Survey, base: Frame | None, x: Array, y: Array) -> Crs:
    declared = named_crs(run.geo, run["crs"]).wkt if run["crs"] else survey.crs
    if base is not None:
        return run.geo.crs(crs_of(survey.name, declared, base, run, (x, y)))
    system = run.geo.crs(declared or LOCAL_CRS)
    in_degrees = within_degrees(x, y) and np.ptp(x) + np.ptp(y) < 1
    if system.kind != "geographic" and in_degrees and np.ptp(x) + np.ptp(y) > 0:
        raise InputError(
            "{table} has coordinates in degrees: in {crs} all its rows would lie within a metre. "
            "Give EPSG:4326, or its own geographic system, as crs.",
            table=survey.name,
            crs=system.name,
        )
    if declared is None and survey.unit:
        run.warn(
            "{name} declares no coordinate system, so the DEM is on a site grid in metres. To "
            "place it on a map, give its system as crs.",
            name=survey.name,
        )
    elif declared is None:
        run.assume(
            "{name} declares no coordinate system, and is taken as a site grid. If it is not, give "
            "its system as crs.",
            name=survey.name,
        )
    return system


def _own_frame(run: Run, survey: Survey, system: Crs, x: Array, y: Array) -> Frame:
    z_scale = Z_UNITS[run["z_unit"]] if run["z_unit"] else system.vertical_unit or system.unit
    if is_foot(z_scale) and not (run["z_unit"] or system.vertical_unit or survey.z_unit):
        run.assume(
            "{name} declares no unit of height, so feet are assumed, as for its coordinates. If "
            "its heights are metres, its slopes are read far too flat. Set z_unit to say which.",
            name=survey.name,
        )
    around = outline_points((x.min(), y.min(), x.max(), y.max()))
    frame = frame_for(run.geo, system, *around, survey.name, z_scale)
    middle = float(np.median(x)), float(np.median(y))
    if system.kind == "projected" and out_of_zone(system, frame, *middle):
        run.warn(
            "{table} lies far outside the zone of {crs}. Check that system, and that swap_xy is "
            "set if x is the northing, and only then.",
            table=survey.name,
            crs=system.name,
        )
    return frame
