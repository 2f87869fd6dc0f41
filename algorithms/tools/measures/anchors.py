"""Rows of ground anchors that hold a landslide."""

from __future__ import annotations

from dataclasses import replace

from ...geodata.layer import Column
from ...language import tr
from ...report import palette
from ...report.blocks import Map
from ...report.style import Rule, Rules
from ...stability.methods import METHODS
from ...tables.fields import Field
from ...tables.quantities import ANGLE
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, Tool
from ...toolkit.result import Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from . import measure_rows as rows
from .anchor_rows import Anchors
from .measure_outputs import DESIGN_INPUTS, LANDSLIDES, SECTIONS, design_criteria, method_chapter

_INCLINATION = Field("inclination", ANGLE, ("наклон", "угол наклона"), minimum=10, maximum=85)


def anchors(run: Run) -> Result:
    site = site_of(run)
    criteria = design_criteria(run, site)
    usual = Anchors(
        run["inclination"], run["bond_length"], run["capacity"], run["max_plate"], run["max_rows"]
    )
    sized = rows.size_rows(
        run,
        site,
        criteria,
        run["anchor_rows"],
        (_INCLINATION,),
        lambda own: replace(usual, inclination=own["inclination"] or usual.inclination),
    )
    run.assume(
        "A bond {length:g} m long is taken to bear {capacity:g} kN in the bed. Prove it by a "
        "pull-out test.",
        length=usual.bond_length,
        capacity=usual.capacity,
    )
    method = tr(
        "The anchors make up what the slide's resisting forces lack of the required factor, by "
        "their pull along the slip surface and the friction that they add. They stand no further "
        "apart than their pressure spreads, on plates that do not make the soil yield. The tendons "
        "and their bond are not designed here."
    )
    return Result(
        {**sized.outputs, "anchors": sized.points},
        rows.rows_summary(sized.rows),
        [
            *rows.rows_chapters(
                sized, SUPPORTS, [Map(("landslides", "sections", "supports", "anchors"))]
            ),
            method_chapter(run, [method], tr("Anchors"), METHODS["maslov_berer"].publication),
        ],
        site.frame,
        site.terrain,
    )


SUPPORTS = rows.supports_output(
    "Rows of anchors",
    (
        Column("plate_width", "real", "Side of a square plate", "m"),
        Column("plate_pressure", "real", "Safe pressure under a plate", "kPa"),
    ),
)
TOOL = Tool(
    name="anchors",
    title="Anchor rows",
    group="measures",
    help="Sizes rows of ground anchors that you draw across a landslide.\n\n"
    "It finds the force that each row needs, then the anchors' spacing, load, length and plates, "
    "and analyses the slope again above, below and beneath them. Several lines on one landslide "
    "are tiers.\n\n"
    "A row may be not feasible, or fall short of the required factor: its status says why. The "
    "sizing is preliminary.",
    parameters=(
        *SITE_INPUTS[:2],
        replace(SITE_INPUTS[2], required=True),
        LayerInput(
            "anchor_rows",
            "Rows",
            "Lines of plates across the landslides, from flank to flank. Optional fields: "
            "inclination (°), and design_force (kN/m) in place of the computed force.",
            required=True,
            shapes=("line",),
        ),
        NumberInput(
            "inclination",
            "Inclination",
            "Of the tendons, below the horizontal and into the hill.",
            default=30.0,
            unit="°",
            minimum=_INCLINATION.minimum,
            maximum=_INCLINATION.maximum,
        ),
        NumberInput(
            "capacity",
            "Capacity",
            "The greatest working load of one anchor.",
            default=1000.0,
            unit="kN",
            minimum=10,
            maximum=20_000,
        ),
        NumberInput(
            "bond_length",
            "Bond length",
            "The length in the bed that it takes to bear that load.",
            default=8.0,
            unit="m",
            minimum=1,
            maximum=50,
        ),
        *DESIGN_INPUTS,
        *SITE_INPUTS[3:],
        NumberInput(
            "max_rows",
            "Most staggered rows",
            "A line that needs more is not feasible.",
            default=3,
            minimum=1,
            maximum=20,
            whole=True,
            advanced=True,
        ),
        NumberInput(
            "max_plate",
            "Widest plate",
            "The side of the largest square plate that may be used.",
            default=4.0,
            unit="m",
            minimum=0.3,
            maximum=10,
            advanced=True,
        ),
    ),
    outputs=(
        LayerOutput(
            "anchors",
            "Anchors",
            "Each anchor's plate, with its level as Z.",
            "Point",
            (rows.ROW_ID, rows.RANK, rows.LENGTH, rows.LOAD),
            Rules((Rule("Anchor", palette.INK, size=1.8),)),
            has_z=True,
        ),
        SUPPORTS,
        SECTIONS,
        LANDSLIDES,
    ),
    steps=anchors,
    parallel=True,
)
