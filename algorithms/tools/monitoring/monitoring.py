"""Stability read from the movement of survey markers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np
import shapely

from ...errors import InputError
from ...geodata.frame import Frame
from ...geodata.layer import Column, Row
from ...geodata.shapes import lines_of, polygons_of
from ...geodata.surface import Surface
from ...language import input_names, tr
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Map, Text
from ...report.numbers import factor_text, number_text
from ...report.style import Between, Flagged, Is, Rule, Rules
from ...site.model import Site
from ...site.rock import rock_of
from ...toolkit.chapters import DRAWINGS, filled_listing, section_chapters
from ...toolkit.columns import ANGLE, FLAGS, FOS, HEIGHT, METHOD, MODEL, SECTION_ID, STATUS
from ...toolkit.columns import LANDSLIDES as MAPPED_LANDSLIDES
from ...toolkit.criteria_inputs import REQUIRED_FOS
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, TableInput, Tool
from ...toolkit.flag_notes import (
    explain_flags,
    state_assumptions,
    warn_of_statuses,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import (
    CRS,
    DEM,
    EARTHQUAKE,
    MATERIALS,
    SITE_INPUTS,
    given_inputs,
    site_of,
    terrain_of,
    warn_of_unused,
)
from ...toolkit.site_inputs import LANDSLIDES as SLIDE_OUTLINES
from ...toolkit.survey_inputs import SURVEY_CRS, SWAP_XY
from .alarms import rate_by_beds, rate_by_sector, rate_flags, settlement_sign
from .insar import INSAR_INPUTS, radar_markers
from .insar_tables import radar_table
from .markers import DAYS_IN_YEAR, LEAP, MM, Marker, MarkerResult, date_of, marker_result
from .movement import TRENDS
from .plots import draw_forecast, draw_marker
from .sections import MonitoredSection, MonitoringJob, assess_section
from .slide_speeds import slide_speeds
from .surveys import curves_of, markers_of, rated_sectors, stated_faces

# Site inputs that have a place of their own among this tool's parameters.
_PLACED = ("dem", "materials", "crs", "survey_crs", "swap_xy", "landslides")
_GROUND = [p.name for p in SITE_INPUTS if p.name not in (*_PLACED, "z_unit")]
# Fields of the markers that the report's table has no room for.
_UNLISTED = (
    "surveys",
    "first_date",
    "horizontal",
    "vertical",
    "mean_velocity_mm_day",
    "failure_date",
    "failure_r2",
    "outliers",
)
_MOST_NAMED = 10
# The share of a run by which the markers are done.
_MARKERS_DONE = 0.5
# Of so many markers, the report lists the most urgent. More than the second are drawn as a field.
_MOST_LISTED, _MOST_LABELLED = 200, 80

_MARKER_ID = Column("marker_id", "text", "Marker")
_DISPLACEMENT = Column("displacement", "real", "Displacement", "m")
_VELOCITY = Column("velocity_mm_day", "real", "Latest velocity", "mm/day")
_TREND = Column("trend", "text", "Trend")
_TOLERABLE_RATE = Column("tolerable_rate", "real", "Tolerable rate", "mm/day")
_MEASURED = Column("measured", "text", "How it was measured")
_STRAIN = Column("shear_strain", "real", "Shear strain")
_DAYS_TO_FAILURE = Column("days_to_failure", "real", "Time to failure by inverse velocity", "days")
_FAILURE_RANGE = (
    Column("failure_earliest", "datetime", "Earliest date of failure"),
    Column("failure_latest", "datetime", "Latest date of failure"),
)


def _trend_rules(size: float) -> tuple[Rule, ...]:
    return tuple(
        Rule(label, colour, (Is("trend", trend),), size=size)
        for label, colour, trend in (
            ("Not known", palette.GREY, "unknown"),
            ("Within the survey error", palette.SKY, "still"),
            ("Stopped", palette.GREEN, "stopped"),
            ("Slowing", palette.BLUE, "slowing"),
            ("Steady", palette.ORANGE, "steady"),
            ("Moving, trend not known", palette.PINK, "moving"),
            ("Accelerating", palette.RED, "accelerating"),
        )
    )


MARKERS = LayerOutput(
    "markers",
    "Markers",
    "Each marker where it was last surveyed, with its movement since the first survey.",
    "Point",
    (
        _MARKER_ID,
        Column("surveys", "integer", "Surveys"),
        Column("first_date", "datetime", "First survey"),
        Column("last_date", "datetime", "Last survey"),
        _DISPLACEMENT,
        Column("horizontal", "real", "Horizontal displacement", "m"),
        Column("vertical", "real", "Rise", "m"),
        Column("azimuth", "real", "Azimuth from grid north", "°"),
        Column("plunge", "real", "Plunge", "°"),
        _VELOCITY,
        Column("mean_velocity_mm_day", "real", "Mean velocity", "mm/day"),
        _TREND,
        Column("failure_date", "datetime", "Date of failure by inverse velocity"),
        _DAYS_TO_FAILURE,
        *_FAILURE_RANGE,
        Column("failure_r2", "real", "R² of the forecast"),
        Column("outliers", "integer", "Readings left out"),
        STATUS,
        FLAGS,
        _TOLERABLE_RATE,
        _MEASURED,
        Column("los_mm_yr", "real", "Velocity towards the satellite", "mm/yr"),
    ),
    Rules(_trend_rules(2.6), label_field="marker_id"),
)
_MANY_MARKERS = Rules(
    (
        Rule("Within the survey error", palette.GREY, (Is("trend", "still"),), size=1.5),
        *(
            Rule(label, colour, (Between("velocity_mm_day", *limits),), size=2.0)
            for label, colour, limits in (
                ("Up to 15 mm/yr", palette.YELLOW, (1e-9, 15 / DAYS_IN_YEAR)),
                ("15 to 50 mm/yr", palette.ORANGE, (15 / DAYS_IN_YEAR, 50 / DAYS_IN_YEAR)),
                ("Over 50 mm/yr", palette.PURPLE, (50 / DAYS_IN_YEAR, None)),
            )
        ),
        _trend_rules(3.0)[-1],
    )
)
LANDSLIDES = LayerOutput(
    "landslides",
    "Measured landslides",
    "Each mapped landslide with the median speed of the markers on it. Give it to back_analysis "
    "as landslides, to find the viscosity.",
    "MultiPolygon",
    (
        Column("markers", "integer", "Markers"),
        Column("velocity", "real", "Measured velocity", "mm/yr"),
        Column("fastest_mm_yr", "real", "Fastest marker", "mm/yr"),
        _MEASURED,
        _TREND,
        STATUS,
        FLAGS,
    ),
    MAPPED_LANDSLIDES.style,
)
VECTORS = LayerOutput(
    "vectors",
    "Movement in plan",
    "An arrow from each marker that has moved, drawn longer than the movement.",
    "LineString",
    (_MARKER_ID, Column("exaggeration", "real", "Exaggeration")),
    Rules((Rule("Movement, exaggerated", palette.INK, size=0.3),)),
)
INTERVALS = LayerOutput(
    "intervals",
    "Strain between markers",
    "The part of a section between two neighbouring markers. Stretching is positive.",
    "LineString",
    (
        SECTION_ID,
        Column("marker_near", "text", "Downhill marker"),
        Column("marker_far", "text", "Uphill marker"),
        Column("spacing", "real", "Spacing", "m"),
        _STRAIN,
        Column("horizontal_strain", "real", "Horizontal strain"),
        FLAGS,
    ),
    Rules(
        (
            Rule("Not known", palette.GREY, (Is("shear_strain", None),), size=1.4),
            Rule("Up to 0.001", palette.SKY, (Between("shear_strain", None, 0.001),), size=1.4),
            Rule(
                "0.001 to 0.005", palette.ORANGE, (Between("shear_strain", 0.001, 0.005),), size=1.4
            ),
            Rule("Over 0.005", palette.RED, (Between("shear_strain", 0.005, None),), size=1.4),
        )
    ),
)
FORECAST = LayerOutput(
    "forecast",
    "Forecast of displacement",
    "The displacement to expect behind each crest. Made with a site and a deformation curve.",
    "Point",
    (
        SECTION_ID,
        Column("behind_crest", "real", "Behind the crest", "m"),
        FOS,
        _STRAIN,
        _DISPLACEMENT,
    ),
    Rules(
        (
            Rule("Up to 0.05 m", palette.SKY, (Between("displacement", None, 0.05),), size=1.3),
            Rule("0.05 to 0.2 m", palette.ORANGE, (Between("displacement", 0.05, 0.2),), size=1.3),
            Rule("Over 0.2 m", palette.RED, (Between("displacement", 0.2, None),), size=1.3),
            Rule("Beyond the curve", palette.PURPLE, (Is("displacement", None),), size=1.3),
        )
    ),
)
SECTIONS = LayerOutput(
    "sections",
    "Monitored sections",
    "Each line with the worst of its markers, and whatever else the inputs allow.",
    "MultiLineString",
    (
        SECTION_ID,
        Column("markers", "integer", "Markers"),
        _DISPLACEMENT,
        _VELOCITY,
        _TREND,
        _STRAIN,
        Column("fos_observed", "real", "Observed factor"),
        FOS,
        METHOD,
        Column("fos_peak", "real", "Factor at the layers' joint peak"),
        HEIGHT,
        ANGLE,
        Column("limit_displacement", "real", "Limit displacement", "m"),
        Column("reserve", "real", "Reserve", "m"),
        Column("reserve_used", "real", "Share of the limit used"),
        Column("days_left", "real", "Reserve at this velocity", "days"),
        _DAYS_TO_FAILURE,
        *_FAILURE_RANGE,
        Column("stopping_force", "real", "Force that stops the creep", "kN/m"),
        Column("crest_forecast", "real", "Forecast at the crest", "m"),
        _TOLERABLE_RATE,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules(
        (
            Rule("Section", palette.INK, size=0.25),
            Rule("Below the required factor", palette.ORANGE, (Flagged("below_required"),)),
            Rule("Strain beyond the curve", palette.PURPLE, (Flagged("beyond_curve"),)),
            Rule(
                "Limit displacement exceeded",
                palette.RED,
                (Flagged("limit_exceeded"),),
                dashed=True,
            ),
            Rule("Over the tolerable rate", palette.PINK, (Flagged("over_tolerable_rate"),)),
            Rule("Failing", palette.RED, (Flagged("failing"),)),
            Rule("Stop work", palette.RED, (Flagged("stop_work"),), size=1.2),
        )
    ),
)


def monitoring(run: Run) -> Result:
    site, terrain, dem_frame = _ground(run)
    markers, frame = _markers(run, terrain, dem_frame)
    results = _judged(run, markers, _tolerable_rates(run, markers, frame, site))
    _explain_markers(run, results)
    _name_outliers(run, markers)
    points = [shapely.Point(marker.places[-1, :2]) for marker in markers]
    products = {"markers": Features([*map(row_of, results)], points), "vectors": _vectors(markers)}
    chapters = _marker_chapters(results, markers, run["drawings"])
    if run["landslides"] is not None:
        products["landslides"] = _landslides(run, frame, markers)
        chapters.insert(1, _landslide_chapter(products["landslides"].rows))
    sections: Sequence[MonitoredSection] = ()
    if run["sections"] is not None:
        sections, layers = _along_sections(run, frame, _job(run, markers, results, terrain, site))
        products |= layers
        chapters += _section_chapters(sections, layers, run["drawings"])
    elif run["deformation_curve"] is not None or run["failure_shear"] or site is not None:
        run.warn(
            "Without sections only the movements are worked out. Draw lines along the markers."
        )
    basis = tr(
        "Strain, observed factor, reserve, stopping force and the forecast behind the crest: "
        "VNIMI, Rules for Ensuring the Stability of Slopes in Open-Pit Coal Mines, 1998, "
        "section 7. Trends and the inverse-velocity forecast are not that publication's."
    )
    chapters.append(Chapter(tr("Basis"), [Text(basis)]))
    styles = {"markers": _MANY_MARKERS} if _is_field(markers) else {}
    return Result(products, _summary(products, sections), chapters, frame, terrain, styles)


def _markers(run: Run, terrain: Surface | None, frame: Frame | None) -> tuple[list[Marker], Frame]:
    if radar := radar_table(run["markers"], run):
        return radar_markers(run, radar, terrain, frame)
    if unused := [p.name for p in INSAR_INPUTS if run[p.name] != p.default]:
        run.warn("These inputs are not used in this calculation: {names}.", names=", ".join(unused))
    return markers_of(run, (frame, terrain.grid.bounds()) if frame and terrain else None)


def _is_field(markers: Sequence[Marker]) -> bool:
    """Whether they are radar points, too many to be labelled."""
    return len(markers) > _MOST_LABELLED and markers[0].radar is not None


def _tolerable_rates(
    run: Run, markers: Sequence[Marker], frame: Frame, site: Site | None
) -> Iterator[float]:
    """For each marker: the user's own, else that of its sector, else that of its beds."""
    sectors, given = rated_sectors(run, frame), run["tolerable_rate"]
    if given and sectors:
        raise InputError(
            "Give {first} or {second}, not both.", first="tolerable_rate", second="sectors"
        )
    for marker in markers:
        rate = given or rate_by_sector(marker, sectors)
        yield rate_by_beds(marker, site) if site and math.isnan(rate) else rate


def _judged(run: Run, markers: Sequence[Marker], rates: Iterable[float]) -> list[MarkerResult]:
    run.stage(tr("Following the markers"), 0.0, _MARKERS_DONE)
    latest, results = max(marker.days[-1] for marker in markers), []
    for done, (marker, rate) in enumerate(zip(markers, rates)):
        run.advance(done / len(markers))
        result = marker_result(marker, latest)
        flags = settlement_sign(marker, markers) | rate_flags(result.velocity_mm_day, rate)
        results.append(replace(result, tolerable_rate=rate, flags=result.flags | flags))
    return results


def _landslides(run: Run, frame: Frame, markers: Sequence[Marker]) -> Features:
    layer = run["landslides"]
    outlines = polygons_of(layer, frame, run) if layer.rows else []
    speeds = slide_speeds(outlines, markers)
    warn_of_statuses(run, [speed.status for speed in speeds])
    texts = {
        "few_markers": tr("A landslide has under three markers, which may not show its speed."),
        "within_error": tr("A landslide's speed is within the error of its measurement."),
        "uphill": tr(
            "A landslide seems to move uphill. Check the heading, and that movement towards the "
            "satellite is positive."
        ),
        "uneven": tr(
            "A part of a landslide moves much faster than its median. Outline that part by itself."
        ),
    }
    explain_flags(run.warn, [speed.flags for speed in speeds], texts)
    return Features([*map(row_of, speeds)], outlines, layer, range(len(speeds)))


def _landslide_chapter(rows: Sequence[Row]) -> Chapter:
    numbered = [{**row, "landslide": number} for number, row in enumerate(rows, 1)]
    numbered.sort(key=lambda row: -row.get("velocity", -1))
    columns = (Column("landslide", "integer", "Landslide"), *LANDSLIDES.columns)
    return Chapter(tr("Landslides"), [filled_listing(columns, numbered[:_MOST_LISTED])])


def _ground(run: Run) -> tuple[Site | None, Surface | None, Frame | None]:
    if run["materials"] is not None:
        if run["dem"] is None:
            raise InputError("materials needs a dem. Give both, or the markers alone.")
        site = site_of(run)
        unused = [name for name in _GROUND if name != "geology" or not rock_of(site).beds]
        warn_of_unused(run, *(unused if run["sections"] is None else EARTHQUAKE))
        return site, site.terrain, site.frame
    if unused := given_inputs(run, _GROUND):
        run.warn("Without materials these inputs are not used: {names}.", names=input_names(unused))
    if run["dem"] is None:
        return None, None, None
    terrain = terrain_of(run)
    return None, terrain, terrain.frame


def _job(
    run: Run,
    markers: Sequence[Marker],
    results: Sequence[MarkerResult],
    terrain: Surface | None,
    site: Site | None,
) -> MonitoringJob:
    velocity, exponent = run["failure_velocity"], run["creep_exponent"]
    if (velocity is None) != (exponent is None):
        raise InputError("Give both failure_velocity and creep_exponent, or neither.")
    curves = curves_of(run, site)
    if not curves:
        run.note("With no deformation_curve there is no observed factor and no forecast.")
    if run["failure_shear"] is None:
        run.note("With no failure_shear there is no displacement reserve.")
    if site is None:
        run.note("With no dem and materials there is no stopping force and no forecast.")
    if curves or (run["failure_shear"] and not run["prior_displacement"]):
        run.assume(
            "The slope is taken not to have moved before the first survey. Markers that were set "
            "after it was dug miss the earlier strain, and overrate its stability."
        )
    return MonitoringJob(
        markers=markers,
        reach=run["reach"],
        terrain=terrain,
        site=site,
        curves=curves,
        required_fos=run["required_fos"],
        failure_shear=run["failure_shear"],
        prior_displacement=run["prior_displacement"],
        long_term_ratio=run["long_term_ratio"],
        creep_law=None if velocity is None else (velocity / MM, exponent),
        tolerable_rates=[result.tolerable_rate for result in results],
    )


def _along_sections(
    run: Run, frame: Frame, job: MonitoringJob
) -> tuple[list[MonitoredSection], dict[str, Features]]:
    layer = run["sections"]
    if not layer.rows:
        raise InputError("{name} has no features. Draw lines along the markers.", name=layer.name)
    lines = lines_of(layer, frame, run)
    run.stage(tr("Analysing the sections"), _MARKERS_DONE, 1.0)
    found = list(run.map(assess_section, job, list(zip(lines, stated_faces(run, layer))), 10))
    if job.failure_shear and any(math.isnan(section.height) for section in found):
        run.warn(
            "A reserve needs a slope: give a dem, or the fields height and angle on the lines."
        )
    _explain_sections(run, found)
    numbered = list(enumerate(found, 1))
    rows = [row_of(section, section_id=n) for n, section in numbered]
    layers = {"sections": Features(rows, lines, layer, range(len(rows)))}
    intervals = [row_of(i, section_id=n) for n, section in numbered for i in section.intervals]
    forecast = [row_of(p, section_id=n, shape=at) for n, s in numbered for p, at in s.forecast]
    if intervals:
        layers["intervals"] = Features(intervals, [row["line"] for row in intervals])
    if forecast:
        layers["forecast"] = Features(forecast, [row["shape"] for row in forecast])
    return found, layers


def _vectors(markers: Sequence[Marker]) -> Features:
    """Arrows, of which the longest is about a fifth of the markers' spread."""
    moved = [m for m in markers if np.hypot(*m.movement.shift[:2]) > m.error]
    # The direction of a radar's point is assumed, not measured.
    if not moved or markers[0].radar:
        return Features([], [])
    spread = max(np.ptp([marker.places[-1, :2] for marker in markers], axis=0).max(), 50.0)
    wanted = max(0.2 * spread / max(np.hypot(*m.movement.shift[:2]) for m in moved), 1.0)
    power = 10 ** math.floor(math.log10(wanted))
    scale = max(step * power for step in (1, 2, 5) if step * power <= wanted)
    arrows = []
    for marker in moved:
        start, shaft = marker.places[-1, :2], scale * marker.movement.shift[:2]
        tip, barb = start + shaft, 0.08 * np.array([-shaft[1], shaft[0]])
        neck = tip - 0.2 * shaft
        arrows.append(shapely.LineString([start, tip, neck + barb, neck - barb, tip]))
    return Features([{"marker_id": marker.name, "exaggeration": scale} for marker in moved], arrows)


def _explain_markers(run: Run, results: Sequence[MarkerResult]) -> None:
    warn_of_statuses(run, [result.status for result in results])
    texts = {
        "no_heights": tr("A marker lacks heights, so only its movement in plan is counted."),
        "outlier": tr("A reading that the surveys on both sides of it contradict was left out."),
        "unconfirmed": _unconfirmed(),
        "jump": tr(
            "A marker jumped between two surveys, then went on as before. Unless it was knocked or "
            "reset, the ground moves in jerks, which a trend does not foretell."
        ),
        "sped_up": tr("A marker is steady now, but faster than it was."),
        "noisy": tr(
            "A marker's readings scatter by more than survey_error, so their own scatter was used, "
            "and a small movement may be hidden."
        ),
        "stale": tr("A marker missed the last survey, so its trend is out of date."),
        "went_back": tr("A marker moved out and back. Look for a blunder, or a reset marker."),
        "leap": tr(
            "A marker moved over {distance:g} m between two surveys. Unless the slope has "
            "collapsed, look for a typing error or a zero.",
            distance=LEAP,
        ),
        "overdue": tr("The forecast date of failure has already passed."),
        "not_projected": tr(
            "An InSAR point lies on level ground, off the DEM, or on a slope that falls across the "
            "line of sight, so its movement is left along that line."
        ),
        "over_tolerable_rate": tr(
            "A marker is faster than the tolerable rate (VNIMI 1998, clause 3.15 and table 3.2)."
        ),
        "rate_unjudged": tr(
            "A marker moves at 2 to 10 mm/day, which only some pit walls tolerate. Give "
            "tolerable_rate, or the sectors of pit_walls."
        ),
        "crest_settles": tr(
            "A crest settles while its toe stands. If the settlement quickens, stop work: on a "
            "weak layer that comes before a collapse (VNIMI 1998, clause 3.12)."
        ),
        "toe_unwatched": tr(
            "A marker settles ever faster, and none below it shows whether the toe stands. If it "
            "does, work must stop (VNIMI 1998, clause 3.12)."
        ),
    }
    explain_flags(run.warn, [result.flags for result in results], texts)
    if settling := [result.marker_id for result in results if "stop_work" in result.flags]:
        run.alert(
            "Stop work and call in a specialist. The crest settles ever faster while the toe "
            "stands, which on a weak layer comes before a collapse (VNIMI 1998, clause 3.12). "
            "Markers: {names}.",
            names=", ".join(settling[:_MOST_NAMED]),
        )


def _unconfirmed() -> str:
    return tr(
        "A trend rests on one reading, or the last reading breaks with those before it. Survey "
        "the marker again."
    )


def _name_outliers(run: Run, markers: Sequence[Marker]) -> None:
    named = [
        f"{marker.name} {_date_text(date_of(marker.days[index]))}"
        for marker in markers
        for index in marker.readings.outliers[::-1]
    ]
    if named:
        more = ", …" if len(named) > _MOST_NAMED else ""
        run.note("Readings left out: {readings}.", readings=", ".join(named[:_MOST_NAMED]) + more)


def _date_text(date: datetime) -> str:
    return f"{date:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def _explain_sections(run: Run, results: Sequence[MonitoredSection]) -> None:
    warn_of_statuses(run, [result.status for result in results])
    state_assumptions(run, [result.flags for result in results])
    texts = {
        "failing": tr("The strain is past the curve's peak, or the velocity is that of failure."),
        "unconfirmed": _unconfirmed(),
        "beyond_curve": tr("The strain is beyond the curve, so the factor is below its last one."),
        "limit_exceeded": tr("The slope has moved further than its limit displacement."),
        "days_overstated": tr("The movement accelerates, so days_left is too long."),
        "strain_unknown": tr(
            "Flat or equal vectors, or records that do not overlap, leave a strain unknown. The "
            "observed factor may be too high."
        ),
        "within_error": tr("No marker moved beyond the survey error, so none shows a factor."),
        "open_end": tr("The rearmost marker moves, so the greatest strain may lie behind it."),
        "part_of_record": tr("Neighbours cover different periods; only the shared one counts."),
        "sideways": tr("A marker moves more than 30° out of its section's plane."),
        "weak_plane": tr("The slip follows a weak plane, where a deformation curve does not hold."),
        "no_curve": tr("A layer on the slip surface has no deformation curve."),
        "strength_overrated": tr(
            "The slope moves, though its long-term strength should hold it. Lower the strength."
        ),
    }
    explain_flags(run.warn, [result.flags for result in results], texts)


def _least(rows: Sequence[Row], field: str) -> Row | None:
    return min((row for row in rows if field in row), key=lambda row: row[field], default=None)


def _summary(products: dict[str, Features], found: Sequence[MonitoredSection]) -> list[str]:
    markers, sections = products["markers"].rows, products["sections"].rows if found else []
    counts = Counter(row["trend"] for row in markers)
    trends = ", ".join(f"{trend} {counts[trend]}" for trend in TRENDS if counts[trend])
    lines = [tr("Markers: {count} ({trends}).", count=len(markers), trends=trends)]
    fastest = max(markers, key=lambda row: row.get("velocity_mm_day", 0))
    if fastest.get("velocity_mm_day", 0) > 0:
        velocity, name = number_text(fastest["velocity_mm_day"], 3), fastest["marker_id"]
        lines.append(tr("Fastest: {name}, at {velocity} mm/day.", name=name, velocity=velocity))
    slides = products["landslides"].rows if "landslides" in products else []
    if measured := [(row["velocity"], n) for n, row in enumerate(slides, 1) if "velocity" in row]:
        velocity, number = number_text(max(measured)[0], 3), max(measured)[1]
        lines.append(
            tr(
                "Fastest landslide: {number}, at {velocity} mm/yr.",
                number=number,
                velocity=velocity,
            )
        )
    if row := _least(markers, "failure_date"):
        lines.append(
            tr(
                "Inverse velocity points to failure by {date}, at {name}: between {earliest} and "
                "{latest}.",
                date=f"{row['failure_date']:%Y-%m-%d}",
                name=row["marker_id"],
                earliest=f"{row['failure_earliest']:%Y-%m-%d}",
                latest=f"{row['failure_latest']:%Y-%m-%d}",
            )
        )
    if row := _least(sections, "fos_observed"):
        fos, number = factor_text(row["fos_observed"]), row["section_id"]
        lines.append(
            tr("Lowest observed factor: {fos}, on section {number}.", fos=fos, number=number)
        )
    if row := _least(sections, "days_left"):
        days, number = math.floor(row["days_left"]), row["section_id"]
        lines.append(
            tr("Least reserve: {days} days, on section {number}.", days=days, number=number)
        )
        if any("days_overstated" in section.flags for section in found):
            lines.append(tr("Where the movement accelerates, the reserve will be spent sooner."))
    return lines


def _range_as_days(result: MarkerResult | MonitoredSection) -> dict[str, str]:
    dates = {column.name: getattr(result, column.name) for column in _FAILURE_RANGE}
    return {name: f"{date:%Y-%m-%d}" for name, date in dates.items() if date}


def _marker_chapters(
    results: Sequence[MarkerResult], markers: Sequence[Marker], drawings: int
) -> list[Chapter]:
    ranked = sorted(
        zip(results, markers),
        key=lambda pair: (TRENDS.index(pair[0].trend), -np.nan_to_num(pair[0].velocity_mm_day)),
    )
    rows = [
        row_of(
            result,
            last_date=_date_text(result.last_date),
            **_range_as_days(result),
            displacement=MM * result.displacement,
        )
        for result, _ in ranked[: _MOST_LISTED if _is_field(markers) else None]
    ]
    columns = [column for column in MARKERS.columns if column.name not in _UNLISTED]
    columns = [column for column in columns if column != _MEASURED or markers[0].radar]
    columns[columns.index(_DISPLACEMENT)] = replace(_DISPLACEMENT, unit="mm")
    caution = tr(
        "A marker shows only its own movement: ground between markers is not rated. A forecast "
        "date is an extrapolation, and failure may come sooner."
    )
    listing = filled_listing(columns, rows, tr("Most urgent first."))
    plots: list[Block] = [
        Drawing(partial(draw_marker, marker=marker), size=(9.0, 2.7))
        for _, marker in ranked[:drawings]
        if len(marker.days) > 1
    ]
    return [
        Chapter(
            tr("Movements"),
            [Map(("landslides", "sections", "vectors", "markers")), Text(caution), listing],
        ),
        *([Chapter(tr("Time plots"), plots)] if plots else []),
    ]


def _section_chapters(
    sections: Sequence[MonitoredSection], layers: dict[str, Features], drawings: int
) -> list[Chapter]:
    rows = [{**row, **_range_as_days(s)} for row, s in zip(layers["sections"].rows, sections)]
    columns = SECTIONS.columns
    split = [column.name for column in columns].index("height")
    blocks: list[Block] = [
        filled_listing(columns[:split], rows),
        filled_listing((SECTION_ID, *columns[split:]), rows),
    ]
    if "intervals" in layers:
        strains = filled_listing(INTERVALS.columns, layers["intervals"].rows)
        blocks += [Map(("sections", "intervals")), strains]
    chapters = [Chapter(tr("Sections"), blocks)]
    if forecasts := [(n, s.forecast) for n, s in enumerate(sections, 1) if s.forecast]:
        blocks = [Map(("sections", "forecast"))]
        for number, forecast in forecasts[:drawings]:
            draw = partial(draw_forecast, points=[point for point, _ in forecast])
            blocks.append(Drawing(draw, tr("Section {number}", number=number), (9.0, 2.7)))
        chapters.append(Chapter(tr("Forecast of displacement"), blocks))
    return chapters + section_chapters(rows, drawings)


TOOL = Tool(
    name="monitoring",
    title="Survey markers",
    group="pits",
    help="Reads stability from the movement of survey markers.\n\n"
    "The markers alone give each one's displacement, direction, velocity and trend, and a date of "
    "failure, with its range, for as long as the inverse velocity falls. Movement within the "
    "survey error is no movement, and single readings that the others contradict are flagged and "
    "left out.\n\n"
    "Section lines add the strain between markers, and with a deformation curve the observed "
    "factor of safety; with failure_shear, the displacement that is left and the days it will "
    "last. A DEM and materials add the force that would stop the creep, and the displacement to "
    "expect behind the crest.\n\n"
    "InSAR points serve as markers. Mapped landslides get their measured speed, for back_analysis.",
    parameters=(
        TableInput(
            "markers",
            "Markers",
            "One row for each survey of each marker: marker_id, date, and x, y and z or a point. "
            "If the position is fixed, dx, dy and dz or settlement give the movement from it. Or "
            "an InSAR table, such as those of EGMS and StaMPS, with a column of millimetres for "
            "each date.",
            required=True,
        ),
        replace(
            CRS,
            label="Coordinate system",
            help="The system of the markers' table, or with a DEM, that DEM's true one. Give "
            "'local' for a site grid in metres.",
            advanced=False,
        ),
        NumberInput(
            "survey_error",
            "Survey error",
            "The largest difference between two surveys of a marker that stands still.",
            default=0.01,
            unit="m",
            minimum=0.00001,
            maximum=0.5,
        ),
        LayerInput(
            "sections",
            "Section lines",
            "Lines along the markers, from beyond the toe to behind the crest, drawn either way. "
            "Their fields height (m) and angle (°), if filled, stand in for the DEM's.",
            shapes=("line",),
        ),
        TableInput(
            "deformation_curve",
            "Deformation curve",
            "From shear tests: strain, with mobilised (the share of strength) or fos (its "
            "inverse). With a column material, one curve for each layer.",
        ),
        NumberInput(
            "failure_shear",
            "Shear at failure",
            "A shear box's displacement at failure over the length of its shear plane, such as "
            "0.008. It gives the displacement reserve.",
            minimum=0.0001,
            maximum=0.3,
        ),
        replace(DEM, required=False),
        replace(MATERIALS, required=False),
        SLIDE_OUTLINES,
        NumberInput(
            "tolerable_rate",
            "Tolerable rate",
            "Faster markers are flagged. By default that of their sector, else that of table 3.2 "
            "of VNIMI 1998 for the geology's bedding.",
            unit="mm/day",
            minimum=0.001,
            advanced=True,
        ),
        LayerInput(
            "sectors",
            "Wall sectors",
            "The sectors of pit_walls, or polygons with a tolerable_rate (mm/day).",
            advanced=True,
        ),
        *INSAR_INPUTS,
        *(replace(p, advanced=True) for p in SITE_INPUTS if p.name not in _PLACED),
        NumberInput(
            "prior_displacement",
            "Displacement before the first survey",
            "It is taken off the reserve.",
            default=0.0,
            unit="m",
            minimum=0,
            advanced=True,
        ),
        NumberInput(
            "long_term_ratio",
            "Long-term share of strength",
            "For the stopping force. By default the materials' cohesion_structural gives it.",
            minimum=0.05,
            maximum=1,
            advanced=True,
        ),
        NumberInput(
            "failure_velocity",
            "Creep velocity at failure",
            "a in the creep law v = a·rᵇ, from creep tests. With it the stopping force follows the "
            "measured velocity; without, it is the driving force less the long-term resistance.",
            unit="mm/day",
            minimum=0.001,
            advanced=True,
        ),
        NumberInput(
            "creep_exponent",
            "Exponent of the creep law",
            "b in v = a·rᵇ.",
            minimum=0.1,
            maximum=20,
            advanced=True,
        ),
        NumberInput(
            "reach",
            "Distance of markers from a section",
            "Markers within this distance of a line belong to it.",
            default=10.0,
            unit="m",
            minimum=0.1,
            advanced=True,
        ),
        replace(REQUIRED_FOS, help="A section below it is flagged below_required.", advanced=True),
        SURVEY_CRS,
        SWAP_XY,
        replace(
            DRAWINGS,
            label="Drawings in the report",
            help="How many of the most urgent markers get time plots, and sections a drawing.",
            default=10,
        ),
    ),
    outputs=(MARKERS, VECTORS, FORECAST, SECTIONS, INTERVALS, LANDSLIDES),
    steps=monitoring,
)
