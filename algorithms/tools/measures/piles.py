"""Rows of bored piles that hold a landslide."""

from __future__ import annotations

from dataclasses import replace

from ...geodata.layer import Column
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Listing, Map
from ...report.style import Is, Rule, Rules
from ...tables import quantities
from ...tables.fields import Field
from ...toolkit.columns import SECTION_ID
from ...toolkit.declaration import ChoiceInput, LayerInput, LayerOutput, NumberInput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from . import measure_rows as rows
from .measure_outputs import DESIGN_INPUTS, LANDSLIDES, SECTIONS, design_criteria, method_chapter
from .pile_embedment import HEAD_MOMENTS, Pile
from .pile_loads import FLOW_FACTOR
from .pile_rows import Piles

_DIAMETER = Field("diameter", quantities.LENGTH, ("diam", "диаметр"), minimum=0.2, maximum=4)
# The pile guide's only value, 600 tf/m⁴: the low end for hard clay.
_BED_MODULUS = 5884.0
_PUBLICATION = (
    "Soyuzdornii, Methodological Recommendations for the Design and Construction of Anti-Landslide "
    "Pile Structures on Motor Roads"
)


def piles(run: Run) -> Result:
    site = site_of(run)
    criteria = design_criteria(run, site)
    pile = Pile(run["diameter"], run["concrete_modulus"], run["bed_modulus"])
    usual = Piles(pile, run["head"], run["max_shift"] / 1000, run["flow_factor"], run["max_rows"])
    sized = rows.size_rows(
        run,
        site,
        criteria,
        run["pile_rows"],
        (_DIAMETER,),
        lambda own: replace(usual, pile=replace(pile, diameter=own["diameter"] or pile.diameter)),
    )
    _state_limits(run, sized)
    places = _places(run, sized, usual)
    return Result(
        {**sized.outputs, "piles": sized.points, "places": places},
        rows.rows_summary(sized.rows),
        [
            *rows.rows_chapters(
                sized, SUPPORTS, [Map(("landslides", "sections", "supports", "piles"))]
            ),
            _places_chapter(places),
            _method(run),
        ],
        site.frame,
        site.terrain,
    )


def _places(run: Run, sized: rows.SizedRows, usual: Piles) -> Features:
    run.stage(tr("Finding the cheapest places"), 0.9, 1.0)
    found = []
    for done, (before, sections) in enumerate(zip(sized.before, sized.sections)):
        run.advance(done / len(sized.before))
        numbers = {line: row["section_id"] for row, line in sections}
        found += [
            ({**row, "section_id": numbers.get(own.line)}, point)
            for own in before
            for row, point in usual.places_along(own, run["required_fos"])
        ]
    return Features([row for row, _ in found], [point for _, point in found])


def _state_limits(run: Run, sized: rows.SizedRows) -> None:
    if run["bed_modulus"] == _BED_MODULUS:
        run.assume(
            "The bed is taken to be as stiff as hard clay: bed_modulus is {modulus:g} kN/m⁴. A "
            "softer one needs longer piles and more of them.",
            modulus=_BED_MODULUS,
        )
    for row in sized.rows:
        if "flow_unchecked" in row["flags"]:
            run.assume(
                "Row {number}: the slide's soil has no cohesion_structural, so its flow between "
                "the piles is not checked. In clay that check usually sets their number.",
                number=row["row_id"],
            )
        if "off_slide" in row["flags"]:
            run.warn(
                "Row {number}: its lower ranks run off the landslide, where they bear nothing. "
                "Move the line uphill.",
                number=row["row_id"],
            )
        if "thickness_untried" in row["flags"]:
            run.warn(
                "Row {number}: the slide is {thickness:.1f} m thick. The method recommends bored "
                "piles for 5 to 12 m, and driven ones up to 2 m.",
                number=row["row_id"],
                thickness=row["thickness"],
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
            "soil flows past it, the soil's ultimate resistance, that which shifts it too far, and "
            "that which overstresses the bed. The worst section sets the whole row."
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
        Column("load_shift", "real", "Load at the greatest shift", "kN"),
        Column("load_bed", "real", "Load that the bed allows", "kN"),
        Column("governs", "text", "Governing check"),
        Column("moment", "real", "Greatest bending moment", "kN·m"),
        Column("shift_slip_mm", "real", "Shift at the slip surface", "mm"),
        Column("shift_head_mm", "real", "Shift of a free head", "mm"),
        Column("tiers", "integer", "Tiers that this force needs"),
        Column("riding_margin", "real", "Margin against riding over", "kN/m"),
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
        Column("chainage", "real", "Chainage", "m"),
        rows.THRUST,
        rows.THICKNESS,
        rows.FOS_BELOW,
        rows.ROWS,
        Column("concrete_m3_m", "real", "Concrete in a metre of row", "m³/m"),
        Column("verdict", "text", "Verdict"),
    ),
    Rules(
        tuple(
            Rule(label, colour, (Is("verdict", verdict),), size=size)
            for verdict, label, colour, size in (
                ("not_needed", "No row is needed", palette.GREY, 1.4),
                ("toe_unheld", "The slide below would not be held", palette.ORANGE, 1.8),
                ("too_many_rows", "Too many rows of piles", palette.RED, 1.8),
                ("rides_over", "The soil would ride over", palette.PURPLE, 1.8),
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
    "moments and quantities. It checks that soil neither rides over them nor flows between them, "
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
            "Lines across the landslides, from flank to flank. Optional fields: diameter (m), and "
            "design_force (kN/m) in place of the computed thrust.",
            required=True,
            shapes=("line",),
        ),
        NumberInput(
            "diameter", "Diameter", "Of a pile.", default=0.86, unit="m", minimum=0.2, maximum=4
        ),
        NumberInput(
            "max_rows",
            "Most staggered rows",
            "A line that needs more is not feasible.",
            default=5,
            minimum=1,
            maximum=50,
            whole=True,
        ),
        NumberInput(
            "bed_modulus",
            "Stiffness of the bed",
            "How fast its reaction to a sideways push grows with depth. The default is the low end "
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
            "Allowed shift",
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
        NumberInput(
            "flow_factor",
            "Factor on the flow load",
            "The share of the pressure at which soil flows that counts over the pile's face. The "
            "default is the publication's example.",
            default=FLOW_FACTOR,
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
            (rows.ROW_ID, rows.RANK, rows.THICKNESS, rows.LENGTH, rows.LOAD),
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
