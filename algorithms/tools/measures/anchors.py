"""Rows of ground anchors that hold a landslide."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column
from ...language import tr
from ...report import palette
from ...report.style import Rule, Rules
from ...site.model import Site
from ...site.works.supports import SupportRow
from ...stability.methods import METHODS
from ...tables.fields import Field
from ...tables.quantities import ANGLE
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, Tool
from ...toolkit.result import Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of, warn_of_straightened
from ...toolkit.swelling_inputs import softened
from . import rows
from .anchor_formulas import anchor_efficiency, anchor_force, plates_for, safe_pressure
from .measure import DESIGN_INPUTS, LANDSLIDES, SECTIONS, design_criteria, method_chapter
from .pile_loads import passive_resistance
from .places import Place, staggered, width_across
from .thrust import between
from .tiers import Member, RowDesign

_INCLINATION = Field("inclination", ANGLE, ("наклон", "угол наклона"), minimum=10, maximum=85)
# The bond starts past the slip surface by this share of the tendon in the slide, or by this many m.
_CLEAR_SHARE, _CLEAR_LENGTH = 0.2, 1.5


@dataclass(frozen=True)
class AnchorDesign(RowDesign):
    plate_width: float = math.nan
    plate_pressure: float = math.nan


@dataclass(frozen=True)
class Anchors:
    # Degrees below the horizontal.
    inclination: float
    bond_length: float
    # Of one anchor, kN.
    capacity: float
    max_plate: float
    max_rows: int

    def support(self, line: BaseGeometry, places: Sequence[Place]) -> SupportRow:
        inside = max(map(self._to_slip_surface, places))
        free = inside + max(_CLEAR_SHARE * inside, _CLEAR_LENGTH)
        return SupportRow(line, 0.0, free + self.bond_length, self.inclination, self.bond_length)

    def demand(self, place: Place) -> float:
        """The force is shared equally between tiers.

        An upper tier takes no more than the slide above it needs, since soil carries no tension.
        The lowest tier takes the rest, and counts on the resistance of the toe below it.
        """
        mass = place.mass
        x = place.x - self._to_slip_surface(place) * math.cos(math.radians(self.inclination))
        dip = math.degrees(math.asin(mass.in_slice(mass.slices.sin, x)))
        friction = math.degrees(math.atan(mass.in_slice(mass.slices.tan_friction, x)))
        efficiency = anchor_efficiency(self.inclination, dip, friction)

        def force(start: float, end: float) -> float:
            driving, resisting = (between(mass.x, f, start, end).sum() for f in mass.forces_along)
            return anchor_force(driving, resisting, place.required, efficiency)

        whole = force(-math.inf, math.inf)
        if place.is_lowest:
            return max(force(place.start, math.inf), whole - place.held)
        return min(force(place.start, place.x), whole / place.tiers)

    def sized(self, site: Site, row: SupportRow, forces: Mapping[Place, float]) -> AnchorDesign:
        """The section with the greatest force sets the spacing, and the softest soil the plates."""
        worst = max(forces, key=lambda place: forces[place])
        soil = min((place.sliding_soil for place in forces), key=safe_pressure)
        design = AnchorDesign(plate_pressure=safe_pressure(soil))
        if not soil.cohesion:
            refusal = InputError("not feasible: the soil has no cohesion to bear a plate")
            return replace(design, refusal=refusal)
        push = math.cos(math.radians(self.inclination))
        limits = {p: passive_resistance(p.thickness, p.sliding_soil) for p in forces}
        if any(push * force > limits[place] for place, force in forces.items()):
            refusal = InputError(
                "not feasible: the pull would heave the soil above the row; add a tier, or move it "
                "to where the slide is thicker"
            )
            return replace(design, refusal=refusal)
        most = min(self.capacity, self.max_plate**2 * safe_pressure(soil))
        layouts = (
            plates_for(row.force, worst.thickness, soil, rows, most)
            for rows in range(1, self.max_rows + 1)
        )
        plates = next((p for p in layouts if p.width <= p.spacing), None)
        if plates is None:
            refusal = InputError(
                "not feasible: the plates would overlap even in {rows} rows; raise max_rows or "
                "capacity, or add a tier",
                rows=self.max_rows,
            )
            return replace(design, refusal=refusal)

        body = worst.mass.crossing.body
        width = width_across(row.line, body)
        count = plates.rows * math.ceil(width / plates.spacing)
        points = staggered(site, row.line, body, count, plates.rows, plates.spacing)
        return replace(
            design,
            count=count,
            rows=plates.rows,
            spacing=plates.spacing,
            load=plates.load,
            plate_width=plates.width,
            drilling_m=count * row.length,
            members=[Member(point, rank, row.length, plates.load) for rank, point in points],
        )

    def _to_slip_surface(self, place: Place) -> float:
        """Along the tendon, to where it leaves the slide for good, m."""
        mass, angle = place.mass, math.radians(self.inclination)
        x = np.append(mass.x[mass.x < place.x], place.x)
        above = place.top - (place.x - x) * math.tan(angle) - mass.base_at(x)
        first = int(np.argmax(above > 0))
        left = (
            np.interp(0, above[first - 1 : first + 1], x[first - 1 : first + 1]) if first else x[0]
        )
        return float(place.x - left) / math.cos(angle)


def anchors(run: Run) -> Result:
    site = softened(run, site_of(run))
    warn_of_straightened(run, site)
    criteria = design_criteria(run, site)
    settings = Anchors(
        run["inclination"], run["bond_length"], run["capacity"], run["max_plate"], run["max_rows"]
    )
    sized = rows.size_rows(
        run,
        site,
        criteria,
        run["anchor_rows"],
        (_INCLINATION,),
        lambda record: replace(settings, inclination=record["inclination"] or settings.inclination),
    )
    run.assume(
        "A bond {length:g} m long is taken to bear {capacity:g} kN in the bedrock. Verify it by a "
        "pull-out test.",
        length=settings.bond_length,
        capacity=settings.capacity,
    )
    method = tr(
        "The anchors supply the resistance that the slide lacks at the required factor, through "
        "their pull along the slip surface and the friction that they add. They are spaced so that "
        "their pressure zones meet on the slip surface, and their plates do not make the soil "
        "yield. The tendons and their bond are not designed here."
    )
    chapters = [
        *sized.chapters(SUPPORTS, "anchors"),
        method_chapter(run, [method], tr("Anchors"), METHODS["maslov_berer"].publication),
    ]
    return Result(
        sized.outputs(run, "anchors"), sized.summary(), chapters, site.frame, site.terrain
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
            "The length in bedrock needed to carry that load.",
            default=8.0,
            unit="m",
            minimum=1,
            maximum=50,
        ),
        *DESIGN_INPUTS,
        *SITE_INPUTS[3:],
        replace(rows.MAX_ROWS, default=3, maximum=20, advanced=True),
        NumberInput(
            "max_plate",
            "Greatest plate width",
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
            (rows.ROW_ID, rows.RANK, rows.MEMBER_LENGTH, rows.LOAD),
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
