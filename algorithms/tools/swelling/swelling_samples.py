"""From laboratory tables to the swelling class and pressure of each sample and each unit."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

from ...geodata.frame import Frame
from ...geodata.layer import Column, Layer
from ...geodata.opening import named_crs
from ...geodata.shapes import points_of
from ...language import tr
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Map
from ...report.style import Is, Rule, Rules
from ...site.swelling.classes import CLASSES, FREE_SWELL_LIMITS
from ...tables.reading import Table
from ...tables.spelling import cell_text
from ...toolkit.chapters import filled_listing
from ...toolkit.columns import BASIS, FLAGS, MATERIAL
from ...toolkit.declaration import ChoiceInput, LayerOutput, SwitchInput, TableInput, Tool
from ...toolkit.flag_notes import explain_flags
from ...toolkit.ground_columns import (
    SAMPLE,
    SWELL_CLASS,
    SWELL_COEFFICIENT,
    SWELL_INDEX,
    SWELL_PRESSURE,
    SWOLLEN_STRENGTH,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from .laboratory import read_samples
from .report import MOST_CURVES, draw_swell_curves, method_chapter
from .samples import Sample, SampleResult, UnitResult, sample_result, unit_result

_CLASS_RULES = tuple(
    Rule(label, colour, (Is("swell_class", name),), size=2.5)
    for label, colour, name in (
        ("Non-swelling", palette.SKY, "non_swelling"),
        ("Not known whether it swells", palette.GREY, "unknown"),
        ("Weakly swelling", palette.YELLOW, "weak"),
        ("Moderately swelling", palette.ORANGE, "medium"),
        ("Swelling, class not measured", palette.PINK, "unclassed"),
        ("Strongly swelling", palette.RED, "strong"),
    )
)
_SIGNS = Column("signs", "text", "Warning signs")
_SAMPLES = LayerOutput(
    "samples",
    "Swelling samples",
    "Each sample's class, and its basis. They are points if the samples were.",
    "Point",
    (
        SAMPLE,
        MATERIAL,
        Column("depth", "real", "Depth", "m"),
        Column("plasticity_index", "real", "Plasticity index"),
        Column("free_swell", "real", "Free swell"),
        SWELL_CLASS,
        BASIS,
        SWELL_PRESSURE,
        SWELL_INDEX,
        SWELL_COEFFICIENT,
        Column("standard_swell", "real", "Estimated swell when compacted"),
        Column("standard_grade", "text", "Grade of that swell"),
        _SIGNS,
        FLAGS,
    ),
    Rules(_CLASS_RULES, label_field="sample"),
)
_UNITS = LayerOutput(
    "units",
    "Swelling by unit",
    "A row for each material, to be given to other tools as swelling. Fill in the swollen strength "
    "and the crack depth for zoning.",
    None,
    (
        MATERIAL,
        Column("samples", "integer", "Samples"),
        Column("tested", "integer", "Tested for swell"),
        SWELL_CLASS,
        SWELL_PRESSURE,
        Column("greatest_pressure", "real", "Greatest pressure of a sample", "kPa"),
        SWELL_INDEX,
        Column("least_load", "real", "Least load tested", "kPa"),
        SWELL_COEFFICIENT,
        *SWOLLEN_STRENGTH,
        Column("crack_depth", "real", "Crack depth", "m"),
        _SIGNS,
        FLAGS,
    ),
    as_csv=True,
)


def swelling_samples(run: Run) -> Result:
    source = run["samples"]
    table, samples = read_samples(source, run["swell_tests"], run["apparatus"], run)
    results = [sample_result(sample, run["estimate_pressure"]) for sample in samples]
    units = _units(samples, results)
    _explain(run, samples, results, units)
    frame = points = None
    if isinstance(source, Layer) and any(source.geometries or ()):
        crs = named_crs(run.geo, source.crs or "local").wkt
        frame = Frame(run.geo, crs, crs)
        points = points_of(source, frame, run)

    counts = Counter(result.swell_class for result in results)
    shares = ", ".join(f"{name} {counts[name]}" for name in reversed(CLASSES) if counts[name])
    listed = [{**row.values, **row_of(result)} for row, result in zip(table.rows, results)]
    by_unit = [row_of(unit) for unit in units]
    blocks: list[Block] = [filled_listing(_UNITS.columns, by_unit)] if units else []
    tested = [unit for unit in units if unit.tests]
    for start in range(0, len(tested), MOST_CURVES):
        draw = partial(draw_swell_curves, units=tested[start : start + MOST_CURVES])
        blocks.append(Drawing(draw, tr("Each line reaches zero at the swelling pressure."), (9, 4)))
    where: list[Block] = [Map(("samples",))] if points else []
    method = tr(
        "Classes follow the free swell of undisturbed specimens, by the limits for the apparatus, "
        "or the range from shrinkage to swell of remoulded ones. Swell falls linearly with the "
        "logarithm of the load, and the swelling pressure is where it ends. A unit has the worst "
        "class of its samples. Plasticity can suggest that a soil swells, never that it does not."
    )
    return Result(
        {
            "samples": Features(listed, points, _extra_columns(source, table), range(len(listed))),
            "units": Features(by_unit),
        },
        [tr("Samples by class: {shares}.", shares=shares)],
        [
            *([Chapter(tr("By material"), blocks)] if blocks else []),
            Chapter(tr("Samples"), [*where, filled_listing(_SAMPLES.columns, listed)]),
            method_chapter(method),
        ],
        frame,
    )


def _units(samples: Sequence[Sample], results: Sequence[SampleResult]) -> list[UnitResult]:
    members = defaultdict(list)
    for sample, result in zip(samples, results):
        if sample.material is not None:
            members[sample.material.casefold()].append((sample, result))
    return [unit_result(*zip(*pairs)) for pairs in members.values()]


def _explain(
    run: Run,
    samples: Sequence[Sample],
    results: Sequence[SampleResult],
    units: Sequence[UnitResult],
) -> None:
    assumptions = {
        "estimated_pressure": tr(
            "A swelling pressure is estimated from the free swell, by a formula whose units are "
            "not legible in the source."
        )
    }
    warnings = {
        "inconsistent_limits": tr(
            "A plasticity index is not the difference of its limits, which is used instead."
        ),
        "extrapolated": tr("A swelling pressure lies outside the loads that were tested."),
        "no_curve": tr(
            "Tests give no swelling pressure: that needs less swell under a heavier load."
        ),
    }
    few = {"few_samples": tr("A unit has fewer than six swell tests.")}
    explain_flags(run.assume, [result.flags for result in results], assumptions)
    explain_flags(run.warn, [result.flags for result in results], warnings)
    explain_flags(run.warn, [unit.flags for unit in units], few)
    if loose := sum(sample.material is None for sample in samples):
        run.warn("Samples that name no material, and are in no unit: {count}.", count=loose)


def _extra_columns(source: object, table: Table) -> Layer:
    """The user's other columns, to be carried along."""
    kinds = {column.name: column for column in source.columns} if isinstance(source, Layer) else {}
    columns = tuple(kinds.get(name, Column(name, "text")) for name in table.extra_columns)
    rows = [
        {
            name: cell if name in kinds else cell_text(cell) or None
            for name, cell in row.extra.items()
        }
        for row in table.rows
    ]
    return Layer(table.name, columns, rows)


TOOL = Tool(
    name="swelling_samples",
    title="Swelling samples",
    group="special",
    help="Finds the swelling class and the swelling pressure of laboratory samples.\n\n"
    "Each sample gets its class, its swelling pressure and the warning signs in its plasticity and "
    "clay content. Each unit gets the worst class of its samples, and one curve of swell against "
    "load. A sample with no data is unknown, never non-swelling.",
    parameters=(
        TableInput(
            "samples",
            "Samples",
            "A table or points, with any of: sample, material, depth (m), free_swell, apparatus, "
            "state (undisturbed or remoulded), shrinkage, swell_pressure (kPa), water_content, "
            "water_content_swollen, liquid_limit, plastic_limit, plasticity_index, clay_content "
            "and clay_size (mm). Shares are fractions, unless their heading says %.",
            required=True,
        ),
        TableInput(
            "swell_tests",
            "Swell under load",
            "A row for each specimen that was soaked under a load: sample, load (kPa) and swell.",
        ),
        ChoiceInput(
            "apparatus",
            "Apparatus",
            "In which the free swell was measured, for samples that do not say: an oedometer, or "
            "the PNG free-swell cell. The oedometer's limits give the worse class.",
            default="oedometer",
            choices=tuple(FREE_SWELL_LIMITS),
        ),
        SwitchInput(
            "estimate_pressure",
            "Estimate missing swelling pressures",
            "From the free swell, by a correlation that gives only the order of magnitude.",
            advanced=True,
        ),
    ),
    outputs=(_SAMPLES, _UNITS),
    steps=swelling_samples,
)
