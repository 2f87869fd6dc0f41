"""Piles and anchors, as forces on the sections that cross them."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from ..errors import InputError
from ..geodata.layer import Layer
from ..geodata.shapes import lines_of
from ..site.level_rasters import require_overlap
from ..site.model import Site
from ..site.works.supports import SupportRow, supported
from ..tables.fields import Field
from ..tables.quantities import ANGLE, FORCE, LENGTH, Quantity
from ..tables.reading import Record, read_table
from .declaration import LayerInput, Parameter
from .run import Run

SUPPORT_INPUTS: tuple[Parameter, ...] = (
    LayerInput(
        "supports",
        "Piles and anchors",
        "Rows whose force acts on the sections that cross them: the supports that piles or "
        "anchors wrote, or lines with a force (kN per metre of slope) and the length (m) of one "
        "pile or tendon. Optional: inclination (° below the horizontal; none for piles), "
        "embedment (m) and azimuth (° of the movement that they resist).",
        shapes=("line",),
        advanced=True,
    ),
)
FORCE_PER_LENGTH = Quantity(
    "force per metre",
    "kN/m",
    "kN/m, MN/m, tf/m, kip/ft",
    {
        f"{force} {length}": FORCE.factors[force] / LENGTH.factors[length]
        for force in FORCE.factors
        for length in LENGTH.factors
    },
)
_FIELDS = (
    Field("force", FORCE_PER_LENGTH, ("усилие",), required=True, blank=True, minimum=0),
    Field("length", LENGTH, ("длина",), required=True, blank=True, minimum=0, maximum=300),
    Field("inclination", ANGLE, ("наклон", "угол наклона"), minimum=0, maximum=85),
    Field("embedment", LENGTH, ("заделка", "bond length"), minimum=0, maximum=300),
    Field("azimuth", ANGLE, ("азимут",), minimum=0, maximum=360),
)


def with_supports(run: Run, site: Site) -> Site:
    layer = run["supports"]
    if layer is None:
        return site
    if not layer.rows:
        run.warn("{name} has no features.", name=layer.name)
        return site
    lines = lines_of(layer, site.frame, run)
    rows = [
        _row(record, shapely.force_2d(line))
        for line, record in zip(lines, records_of(layer, _FIELDS, run))
        if line is not None and record["force"]
    ]
    if idle := len(layer.rows) - len(rows):
        run.warn(
            "{name}: rows with no force or no line, which are ignored: {count}.",
            name=layer.name,
            count=idle,
        )
    if not rows:
        return site
    require_overlap(
        layer.name, shapely.GeometryCollection([row.line for row in rows]), site.terrain
    )
    run.assume(
        "{name}: the slope is shown as if these rows were built and carried their force: {count}.",
        name=layer.name,
        count=len(rows),
    )
    if unknown := sum(not row.embedment for row in rows):
        run.assume(
            "{name}: rows with no embedment, whose full force acts even on a slip surface just "
            "above their tips: {count}.",
            name=layer.name,
            count=unknown,
        )
    return supported(site, rows)


def records_of(layer: Layer, fields: Sequence[Field], run: Run) -> Sequence[Record]:
    """A column with a field's exact name wins, since a carried `length_in` would read as inches."""
    names = {column.name for column in layer.columns}
    return read_table(layer, fields, run, {f.name: f.name for f in fields if f.name in names}).rows


def _row(record: Record, line: shapely.Geometry) -> SupportRow:
    length, embedment = record["length"], record["embedment"] or 0.0
    if not length:
        raise InputError(
            "{place} has a force but no length. Give the length of one pile or tendon, so that it "
            "is known which slip surfaces pass beneath it.",
            place=record.place,
        )
    if embedment > length:
        raise InputError(
            "{place}: embedment is {embedment:g} m, more than the length of {length:g} m. The "
            "length is that of the whole pile or tendon.",
            place=record.place,
            embedment=embedment,
            length=length,
        )
    inclination = record["inclination"] or 0.0
    return SupportRow(line, record["force"], length, inclination, embedment, record["azimuth"])
