"""Stability read from the movement of survey markers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...errors import InputError
from ...geodata.frame import Frame
from ...geodata.shapes import lines_of
from ...geodata.surface import Surface
from ...language import tr
from ...site.model import Site
from ...toolkit.chapters import DRAWINGS
from ...toolkit.criteria_inputs import REQUIRED_FOS
from ...toolkit.declaration import LayerInput, NumberInput, TableInput, Tool
from ...toolkit.flag_notes import with_flags_as_text
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, MATERIALS, SITE_INPUTS, site_of, terrain_of
from ...toolkit.survey_inputs import SURVEY_CRS, SWAP_XY
from . import monitoring_outputs as outputs
from .marker_sections import Watch, WatchedLine, watch_line
from .markers import MM, Marker, marker_row
from .monitoring_inputs import curves_of, markers_of, stated_faces
from .monitoring_report import chapters_of, explain_markers, explain_sections, summary_of

# Site inputs that have a place of their own among this tool's parameters.
_PLACED = ("dem", "materials", "crs", "survey_crs", "swap_xy")


def monitoring(run: Run) -> Result:
    site, terrain, dem_frame = _ground(run)
    dem = (dem_frame, terrain.grid.bounds()) if dem_frame and terrain else None
    markers, frame = markers_of(run, dem)
    latest = max(marker.days[-1] for marker in markers)
    rows = [marker_row(marker, latest) for marker in markers]
    explain_markers(run, rows)
    products = {
        "markers": Features(with_flags_as_text(rows), [marker.point for marker in markers]),
        "vectors": _vectors(markers),
    }
    if run["sections"] is not None:
        products |= _along_sections(run, frame, _watch(run, markers, terrain, site))
    elif run["deformation_curve"] is not None or run["failure_shear"] or site is not None:
        run.warn(
            "Without sections only the movements are worked out. Draw lines along the markers."
        )
    return Result(
        products, summary_of(products), chapters_of(run, markers, products), frame, terrain
    )


def _ground(run: Run) -> tuple[Site | None, Surface | None, Frame | None]:
    if run["materials"] is not None:
        if run["dem"] is None:
            raise InputError("materials needs a dem. Give both, or the markers alone.")
        site = site_of(run)
        if site.kh:
            run.warn("Monitoring is static: kh and intensity are not used.")
        return site, site.terrain, site.frame
    if run["dem"] is None:
        return None, None, None
    terrain = terrain_of(run)
    return None, terrain, terrain.frame


def _watch(
    run: Run, markers: Sequence[Marker], terrain: Surface | None, site: Site | None
) -> Watch:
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
    return Watch(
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
    )


def _along_sections(run: Run, frame: Frame, watch: Watch) -> dict[str, Features]:
    layer = run["sections"]
    if not layer.rows:
        raise InputError("{name} has no features. Draw lines along the markers.", name=layer.name)
    lines = lines_of(layer, frame, run)
    run.stage(tr("Analysing the sections"), 0.0, 1.0)
    found: list[WatchedLine] = list(
        run.map(watch_line, watch, list(zip(lines, stated_faces(run, layer))), 10)
    )
    rows = [{**line.row, "section_id": number} for number, line in enumerate(found, 1)]
    if watch.failure_shear and any(row.get("height") is None for row in rows):
        run.warn(
            "A reserve needs a slope: give a dem, or the fields height and angle on the lines."
        )
    explain_sections(run, rows)
    products = {"sections": Features(with_flags_as_text(rows), lines, layer, range(len(rows)))}
    for name in ("intervals", "forecast"):
        pairs = [
            ({"flags": set(), **row, "section_id": number}, shape)
            for number, line in enumerate(found, 1)
            for row, shape in getattr(line, name)
        ]
        if pairs:
            numbered, shapes = zip(*pairs)
            products[name] = Features(with_flags_as_text(numbered), shapes)
    return products


def _vectors(markers: Sequence[Marker]) -> Features:
    """Arrows, of which the longest is about a fifth of the markers' spread."""
    moved = [m for m in markers if np.hypot(*m.movement.shift[:2]) > m.error]
    if not moved:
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


TOOL = Tool(
    name="monitoring",
    title="Survey markers",
    group="pits",
    help="Reads stability from the movement of survey markers.\n\n"
    "The markers alone give each one's displacement, direction, velocity and trend, and a date of "
    "failure by inverse velocity where it accelerates. Movement within the survey error is no "
    "movement.\n\n"
    "Section lines add the strain between markers, and with a deformation curve the observed "
    "factor of safety; with failure_shear, the displacement that is left and the days it will "
    "last. A DEM and materials add the force that would stop the creep, and the displacement to "
    "expect behind the crest.",
    parameters=(
        TableInput(
            "markers",
            "Markers",
            "One row for each survey of each marker: marker_id, date, and x, y and z or a point.",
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
            "Reach of a section",
            "Markers this near to a line belong to it.",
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
    outputs=(
        outputs.MARKERS,
        outputs.VECTORS,
        outputs.FORECAST,
        outputs.SECTIONS,
        outputs.INTERVALS,
    ),
    steps=monitoring,
)
