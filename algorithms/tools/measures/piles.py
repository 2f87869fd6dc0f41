"""Rows of bored piles that hold a landslide."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import shapely
from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Column
from ...language import tr
from ...maps.flags import flags_where
from ...report import palette
from ...report.blocks import Chapter, Listing, Map
from ...report.style import Is, Rule, Rules
from ...site.model import Site
from ...site.patches import holds
from ...site.works.supports import SupportRow
from ...stability.findings import lowest
from ...stability.material import RIGID_BEDROCK
from ...stability.slices import cut
from ...stability.surfaces import given_polyline
from ...tables import quantities
from ...tables.fields import Field
from ...tables.reading import Record
from ...toolkit.columns import SECTION_ID, THRUST, VERDICT
from ...toolkit.declaration import ChoiceInput, LayerInput, LayerOutput, NumberInput, Tool
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import CHAINAGE
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of, warn_of_straightened
from ...toolkit.swelling_inputs import softened
from . import pile_embedment as embedded
from . import pile_loads as loads
from . import rows
from .measure import DESIGN_INPUTS, LANDSLIDES, SECTIONS, design_criteria, method_chapter, numbered
from .pile_embedment import HEAD_MOMENTS, Pile
from .places import Place, staggered, width_across
from .sections import SlideMass, lower_factor
from .tiers import Member, RowDesign

_DIAMETER = Field("diameter", quantities.LENGTH, ("diam", "диаметр"), minimum=0.2, maximum=4)
_EMBEDMENT = Field("embedment", quantities.LENGTH, ("заделка",), minimum=0.5, maximum=100)
# Piles are lengthened for the bedrock in these steps, m, up to so many diameters below the slide.
_LENGTHENING, _LONGEST = 0.1, 15.0
# The pile guide's only value, 600 tf/m⁴: the low end for hard clay.
_BED_MODULUS = 5884.0
_PUBLICATION = (
    "Soyuzdornii, Methodological Recommendations for the Design and Construction of Anti-Landslide "
    "Pile Structures on Motor Roads"
)
# The thicknesses of slide for which the guide recommends bored piles, m.
_BORED = (5.0, 12.0)
_PLACES = 30
# A surface through the tips needs this many pile lengths to rise to the ground.
_TIP_RUN = 2.5
# A row is flagged if more than this share of its piles stand outside the landslide.
_OFF_SLIDE = 0.1


@dataclass(frozen=True)
class PileDesign(RowDesign):
    diameter: float = nan
    pitch: float = nan
    concrete_m3: float = nan
    load_flow: float = nan
    load_soil: float = nan
    load_shift: float = nan
    load_bed: float = nan
    governs: str | None = None
    moment: float = nan
    shift_slip_mm: float = nan
    shift_head_mm: float = nan
    tiers: int | None = None
    riding_margin: float = nan


@dataclass(frozen=True)
class RowOption:
    """A single row at one place on a section."""

    point: Point
    chainage: float
    thrust: float
    thickness: float
    fos_below: float
    rows: float
    concrete_m3_m: float
    verdict: str


@dataclass(frozen=True)
class Piles:
    pile: Pile
    head: str
    # The most that a pile may move at the slip surface, m.
    shift: float
    flow_factor: float
    max_rows: int
    # A key of `CONCRETE_FACTORS`.
    bores: str = "ordinary"

    def support(self, line: BaseGeometry, places: Sequence[Place]) -> SupportRow:
        embedment = max(self._lengthened(place).embedment for place in places)
        return SupportRow(line, 0.0, max(p.thickness for p in places) + embedment, 0.0, embedment)

    def demand(self, place: Place) -> float:
        return place.thrust

    def limits(self, pile: Pile, place: Place) -> dict[str, float]:
        """The load that one pile can take there by each criterion, kN; NaN if it is not known."""
        thickness = place.thickness
        dip = math.degrees(math.asin(place.mass.in_slice(place.mass.slices.sin, place.x)))
        # Strong ground at the tip does not help the upper part, which presses the other way.
        beds = (place.soil(thickness, thickness + share * pile.embedment) for share in (2 / 3, 1))
        bed = [embedded.bedrock_capacity(pile, thickness, b) for b in beds if b != RIGID_BEDROCK]
        return {
            "flow": loads.flow_load(pile.diameter, thickness, place.sliding_soil, self.flow_factor),
            "soil": loads.ultimate_load(pile.diameter, thickness, dip, place.sliding_soil),
            "shift": embedded.lateral_capacity(pile, thickness, self.shift),
            "bed": min(bed, default=nan),
        }

    def _lengthened(self, place: Place) -> Pile:
        """The user's, or else the guide's, lengthened until the bedrock does not limit its load."""
        pile = self.pile

        def serves(longer: Pile) -> bool:
            limits = self.limits(longer, place)
            return not limits.pop("bed") < np.nanmin([*limits.values()])

        if pile.chosen_embedment or serves(pile):
            return pile
        low = math.floor(pile.embedment / _LENGTHENING)
        high = math.floor(_LONGEST * pile.diameter / _LENGTHENING)
        while high - low > 1:
            middle = (low + high) // 2
            enough = serves(replace(pile, chosen_embedment=middle * _LENGTHENING))
            low, high = (low, middle) if enough else (middle, high)
        return replace(pile, chosen_embedment=max(round(high * _LENGTHENING, 1), pile.embedment))

    def sized(self, site: Site, row: SupportRow, forces: Mapping[Place, float]) -> PileDesign:
        """The section that needs the most piles per metre governs the whole row."""
        pile = replace(self.pile, chosen_embedment=row.embedment)
        limits = {place: self.limits(pile, place) for place in forces}
        least = {place: float(np.nanmin([*limits[place].values()])) for place in forces}
        worst = min(forces, key=lambda place: least[place] / forces[place])
        thickness, body = row.length - row.embedment, worst.mass.crossing.body
        fos_tips = lowest((_through_tips(place, row.length) for place in forces), all_needed=True)
        design = PileDesign(
            load_flow=limits[worst]["flow"],
            load_soil=limits[worst]["soil"],
            load_shift=limits[worst]["shift"],
            load_bed=limits[worst]["bed"],
            governs=next(name for name, load in limits[worst].items() if load == least[worst]),
            diameter=pile.diameter,
            fos_tips=fos_tips,
            riding_margin=min(place.overtopping_margin() for place in forces),
            flags=flags_where(
                flow_unchecked=any(math.isnan(limits[place]["flow"]) for place in forces),
                tips_unsolved=math.isnan(fos_tips),
                rigid_bedrock=any(math.isnan(limits[place]["bed"]) for place in forces),
                thickness_untried=not _BORED[0] <= thickness <= _BORED[1],
            ),
        )
        if least[worst] < 1e-6:
            refusal = InputError(
                "not feasible: the soil has no strength to bear on a pile, and would flow between "
                "them at any spacing"
            )
            return replace(design, refusal=refusal)
        width = width_across(row.line, body)
        layout = loads.pile_layout(forces[worst], width, least[worst], pile.diameter)
        design = replace(design, rows=layout.rows, tiers=math.ceil(layout.rows / self.max_rows))
        if layout.rows > self.max_rows:
            refusal = InputError(
                "not feasible: it would take {rows} rows of piles, and max_rows is {most}; use at "
                "least {tiers} tiers, thicker piles, anchors or drainage",
                rows=layout.rows,
                most=self.max_rows,
                tiers=design.tiers,
            )
            return replace(design, refusal=refusal)
        if design.riding_margin < 0:
            refusal = InputError(
                "not feasible: the soil would overtop the row; add a tier above it, or move it "
                "to where the slide is thicker"
            )
            return replace(design, refusal=refusal)

        ranks, points = zip(
            *staggered(site, row.line, body, layout.count, layout.rows, layout.pitch)
        )
        x, y, top = shapely.get_coordinates(points, include_z=True).T
        depths = np.where(holds(body.slide.outline, x, y), body.thickness(x, y, top), 0.0)
        # The slide may be thicker under the lower ranks than under the line.
        deepest = float(np.nanmax([thickness, *depths]))
        length = deepest + row.embedment
        shares = {place: force * width / layout.count for place, force in forces.items()}
        cases = [(pile, share, place.thickness) for place, share in shares.items()]
        at_slip, _, at_head = np.max([embedded.movements(*case) for case in cases], axis=0)
        load = max(shares.values())
        return replace(
            design,
            flags=design.flags | flags_where(off_slide=(depths == 0).mean() > _OFF_SLIDE),
            count=layout.count,
            spacing=layout.spacing,
            pitch=layout.pitch,
            load=load,
            moment=max(embedded.greatest_moment(*case, self.head) for case in cases),
            shift_slip_mm=1000 * at_slip,
            shift_head_mm=1000 * at_head if self.head == "free" else nan,
            drilling_m=layout.count * length,
            concrete_m3=layout.count
            * loads.concrete_volume(pile.diameter, deepest, row.embedment, self.bores),
            members=[Member(p, rank, length, load, h) for p, rank, h in zip(points, ranks, depths)],
        )

    def options_along(self, mass: SlideMass, required: float) -> list[RowOption]:
        """What a single row would need at places along a section, with the cheapest marked."""
        at = np.linspace(mass.x[0], mass.x[-1], _PLACES + 2)[1:-1]
        points = map(Point, zip(*mass.stretch.trace.points(at)))
        options = [self._option(Place(mass, float(x), required), p) for x, p in zip(at, points)]
        feasible = (option for option in options if option.verdict == "feasible")
        cheapest = min(feasible, key=lambda option: option.concrete_m3_m, default=None)
        return [replace(o, verdict="cheapest") if o is cheapest else o for o in options]

    def _option(self, place: Place, point: Point) -> RowOption:
        pile = self._lengthened(place)
        load = float(np.nanmin([*self.limits(pile, place).values()]))
        per_metre = place.thrust / load if load > 1e-6 else math.inf
        rows = np.ceil(per_metre * loads.least_spacing(pile.diameter))
        verdicts = {
            "not_needed": place.mass.fos >= place.required,
            "toe_unheld": place.fos_below < place.required or not place.thrust,
            "too_many_rows": rows > self.max_rows,
            "rides_over": place.overtopping_margin() < 0,
            "feasible": True,
        }
        concrete = per_metre * loads.concrete_volume(
            pile.diameter, place.thickness, pile.embedment, self.bores
        )
        verdict = next(name for name, met in verdicts.items() if met)
        return RowOption(
            point, place.x, place.thrust, place.thickness, place.fos_below, rows, concrete, verdict
        )


def _through_tips(place: Place, length: float) -> float:
    """The factor of the slide deepened to pass through the tips. The pile guide, clause 6.6.

    From a row near the toe or the head, the surface would rise to that end too steeply for any
    mass to move on it. So one that comes out beyond the landslide is tried too.
    """
    # The bedrock has not crept, so it keeps its full strength.
    mass, section = place.mass, place.mass.stretch.section
    outer = np.clip(place.x + _TIP_RUN * length * np.array([-1, 1]), *section.x[[0, -1]])
    own = mass.x[0], mass.x[-1]
    factors = []
    for start, end in dict.fromkeys([own, (min(own[0], outer[0]), max(own[1], outer[1]))]):
        beyond = np.linspace(start, end, _PLACES)
        x = np.union1d(mass.x, beyond[(beyond < own[0]) | (beyond > own[1])])
        room = np.where(x < place.x, place.x - start, end - place.x)
        sag = (length - place.thickness) * (1 - ((x - place.x) / room) ** 2)
        z = np.where((x < own[0]) | (x > own[1]), section.ground_at(x), mass.base_at(x)) - sag
        if (start, end) != own:
            z = _lower_hull(x, z)
        surface = given_polyline(section, np.column_stack([x, z]), open_ends=True)
        factors.append(lower_factor(cut(section, surface, kh=mass.kh)))
    return lowest(factors)


def _lower_hull(x: Array, z: Array) -> Array:
    """The highest line that bends only upwards and nowhere rises above the given one."""
    points = np.column_stack([[*x, x[0], x[-1]], [*z, z.max() + 1, z.max() + 1]])
    hull = shapely.get_coordinates(shapely.multipoints(points).convex_hull)
    hull = np.unique(hull[hull[:, 1] <= z.max()], axis=0)
    return np.interp(x, *hull.T)


def piles(run: Run) -> Result:
    site = softened(run, site_of(run))
    warn_of_straightened(run, site)
    criteria = design_criteria(run, site)
    pile = Pile(run["diameter"], run["concrete_modulus"], run["bed_modulus"], run["embedment"])
    settings = Piles(
        pile,
        run["head"],
        run["max_shift"] / 1000,
        run["flow_factor"],
        run["max_rows"],
        run["bores"],
    )

    def piles_of(row: Record) -> Piles:
        diameter, embedment = (row[name] or run[name] for name in ("diameter", "embedment"))
        return replace(settings, pile=replace(pile, diameter=diameter, chosen_embedment=embedment))

    fields = (_DIAMETER, _EMBEDMENT)
    sized = rows.size_rows(run, site, criteria, run["pile_rows"], fields, piles_of)
    _state_limits(run, sized)
    places = _places(run, sized, settings)
    outputs = {**sized.outputs(run, "piles"), "places": places}
    chapters = [*sized.chapters(SUPPORTS, "piles"), _places_chapter(places), _method(run)]
    return Result(outputs, sized.summary(), chapters, site.frame, site.terrain)


def _places(run: Run, sized: rows.SizedRows, settings: Piles) -> Features:
    run.stage(tr("Finding the cheapest places"), 0.9, 1.0)
    numbers, found, points = numbered(sized.sections), [], []
    for done, held in enumerate(sized.slides.values()):
        run.advance(done / len(sized.slides))
        by_line = {section.line: numbers[section] for section in held.sections}
        for mass in held.before:
            for option in settings.options_along(mass, run["required_fos"]):
                found.append(row_of(option, section_id=by_line.get(mass.line)))
                points.append(option.point)
    return Features(found, points)


def _state_limits(run: Run, sized: rows.SizedRows) -> None:
    if run["bed_modulus"] == _BED_MODULUS:
        run.assume(
            "The bedrock is taken to be as stiff as hard clay: bed_modulus is {modulus:g} kN/m⁴. "
            "Softer ground needs longer piles and more of them.",
            modulus=_BED_MODULUS,
        )
    for number, row in enumerate(sized.rows, 1):
        if "flow_unchecked" in row.flags:
            run.assume(
                "Row {number}: the slide's soil has no cohesion_structural, so its flow between "
                "the piles is not checked. In clay that check usually sets their number.",
                number=number,
            )
        if "rigid_bedrock" in row.flags:
            run.assume(
                "Row {number}: the piles stand in bedrock that is taken as rigid, so the load that "
                "it allows is not checked. Name its material as bedrock.",
                number=number,
            )
        if "off_slide" in row.flags:
            run.warn(
                "Row {number}: its lower ranks run off the landslide, where they bear nothing. "
                "Move the line uphill.",
                number=number,
            )
        if "thickness_untried" in row.flags:
            run.warn(
                "Row {number}: the slide is {thickness:.1f} m thick. The method recommends bored "
                "piles for 5 to 12 m, and driven ones up to 2 m.",
                number=number,
                thickness=row.thickness,
            )


def _places_chapter(places: Features) -> Chapter:
    cheapest = [row for row in places.rows if row["verdict"] == "cheapest"]
    caption = tr("On each section, where a single row that holds it takes the least concrete.")
    listing = [Listing(PLACES.columns[:-1], cheapest, caption)] if cheapest else []
    return Chapter(
        tr("Where a row is cheapest"), [Map(("landslides", "supports", "places")), *listing]
    )


def _method(run: Run) -> Chapter:
    paragraphs = (
        tr(
            "The thrust at a row is the running sum of Maslov-Berer's horizontal forces from the "
            "head, or from the tier above. A pile takes the least of four loads: that at which "
            "soil flows past it, the soil's ultimate resistance, that which moves it too far, and "
            "that which overstresses the bedrock. The worst section governs the whole row."
        ),
        tr(
            "Give the load and the moment to a structural engineer: the piles' reinforcement and "
            "their cap are not designed here. The guide asks for bars of 16 to 28 mm under at "
            "least 100 mm of cover, and a cap 0.7 to 1.0 m thick. Drain waterlogged ground first."
        ),
    )
    return method_chapter(run, paragraphs, tr("Piles"), _PUBLICATION)


SUPPORTS = rows.supports_output(
    "Rows of piles",
    (
        Column("diameter", "real", "Diameter", "m"),
        Column("pitch", "real", "Distance between rows", "m"),
        Column("concrete_m3", "real", "Concrete", "m³"),
        Column("load_flow", "real", "Load at which soil flows past", "kN"),
        Column("load_soil", "real", "Ultimate load of the soil", "kN"),
        Column("load_shift", "real", "Load at the allowed displacement", "kN"),
        Column("load_bed", "real", "Load that the bedrock allows", "kN"),
        Column("governs", "text", "Governing check"),
        Column("moment", "real", "Greatest bending moment", "kN·m"),
        Column("shift_slip_mm", "real", "Displacement at the slip surface", "mm"),
        Column("shift_head_mm", "real", "Displacement of a free head", "mm"),
        Column("tiers", "integer", "Tiers that this force needs"),
        Column("riding_margin", "real", "Margin against overtopping", "kN/m"),
        Column("fos_tips", "real", "Factor through the tips"),
    ),
)
PLACES = LayerOutput(
    "places",
    "Places for a row",
    "Points along the sections, with what a single row would take there. The verdict is cheapest, "
    "feasible, toe_unheld, too_many_rows, rides_over or not_needed.",
    "Point",
    (
        SECTION_ID,
        CHAINAGE,
        THRUST,
        rows.THICKNESS,
        rows.FOS_BELOW,
        rows.ROWS,
        Column("concrete_m3_m", "real", "Concrete per metre of row", "m³/m"),
        VERDICT,
    ),
    Rules(
        tuple(
            Rule(label, colour, (Is("verdict", verdict),), size=size)
            for verdict, label, colour, size in (
                ("not_needed", "No row is needed", palette.GREY, 1.4),
                ("toe_unheld", "The slide below would not be held", palette.ORANGE, 1.8),
                ("too_many_rows", "Too many rows of piles", palette.RED, 1.8),
                ("rides_over", "The soil would overtop the row", palette.PURPLE, 1.8),
                ("feasible", "A row would hold", palette.SKY, 2.0),
                ("cheapest", "Cheapest place", palette.GREEN, 3.2),
            )
        )
    ),
)
TOOL = Tool(
    name="piles",
    title="Pile rows",
    group="measures",
    help="Sizes rows of bored piles that you draw across a landslide.\n\n"
    "It finds the thrust at each row, then the number of piles, their rows, spacing, embedment, "
    "moments and quantities. It checks that soil neither overtops them nor flows between them, "
    "and analyses the slope again above, below and beneath them. Several lines on one landslide "
    "are tiers.\n\n"
    "A row may be not feasible, or fall short of the required factor: its status says why, and the "
    "places show where a row would do better. The sizing is preliminary.",
    parameters=(
        *SITE_INPUTS[:2],
        replace(SITE_INPUTS[2], required=True),
        LayerInput(
            "pile_rows",
            "Rows",
            "Lines across the landslides, from flank to flank. Optional fields: diameter and "
            "embedment (m), and design_force (kN/m) in place of the computed thrust.",
            required=True,
            shapes=("line",),
        ),
        NumberInput(
            "diameter",
            "Diameter",
            "The diameter of a pile.",
            default=0.86,
            unit="m",
            minimum=0.2,
            maximum=4,
        ),
        NumberInput(
            "embedment",
            "Embedment",
            "The length of a pile below the slip surface. By default it is the guide's, or more "
            "until the strength of the bedrock no longer limits the load, up to 15 diameters.",
            unit="m",
            minimum=_EMBEDMENT.minimum,
            maximum=_EMBEDMENT.maximum,
        ),
        replace(rows.MAX_ROWS, default=5, maximum=50),
        NumberInput(
            "bed_modulus",
            "Stiffness of the bedrock",
            "The growth of its lateral subgrade reaction with depth. The default is the low end "
            "for hard clay.",
            default=_BED_MODULUS,
            unit="kN/m⁴",
            minimum=100,
            maximum=1e6,
        ),
        *DESIGN_INPUTS,
        *SITE_INPUTS[3:],
        ChoiceInput(
            "head",
            "Heads of the piles",
            "Free, propped by a yielding cap or an anchor, or fixed in a cap that cannot move. It "
            "changes only the bending moment.",
            default="free",
            choices=tuple(HEAD_MOMENTS),
            advanced=True,
        ),
        NumberInput(
            "max_shift",
            "Allowed displacement",
            "How far a pile may move at the slip surface.",
            default=10.0,
            unit="mm",
            minimum=1,
            maximum=200,
            advanced=True,
        ),
        NumberInput(
            "concrete_modulus",
            "Modulus of the concrete",
            "Its Young's modulus, of which 80% counts.",
            default=28_440_000.0,
            unit="kPa",
            minimum=5e6,
            maximum=2.1e8,
            advanced=True,
        ),
        ChoiceInput(
            "bores",
            "State of the bores",
            "Sets the volume of concrete. In the slide it is 1.1 to 1.2 times the bore's, or 1.5 "
            "times in broken ground with a heavy inflow of water. With the casing left in, 0.9.",
            default="ordinary",
            choices=tuple(loads.CONCRETE_FACTORS),
            advanced=True,
        ),
        NumberInput(
            "flow_factor",
            "Factor on the flow load",
            "The share of the pressure at which soil flows that counts over the pile's face. The "
            "default is the publication's example.",
            default=loads.FLOW_FACTOR,
            minimum=0.05,
            maximum=1,
            advanced=True,
        ),
    ),
    outputs=(
        LayerOutput(
            "piles",
            "Piles",
            "Each pile, with the level of its top as Z.",
            "Point",
            (rows.ROW_ID, rows.RANK, rows.THICKNESS, rows.MEMBER_LENGTH, rows.LOAD),
            Rules((Rule("Pile", palette.INK, size=1.3),)),
            has_z=True,
        ),
        SUPPORTS,
        PLACES,
        SECTIONS,
        LANDSLIDES,
    ),
    steps=piles,
    parallel=True,
)
