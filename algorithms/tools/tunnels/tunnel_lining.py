"""The parameters that describe a tunnel's lining."""

from __future__ import annotations

from ...errors import InputError
from ...tables.fields import Field
from ...tables.quantities import FRACTION, LENGTH, STRESS
from ...tables.reading import Record, read_table
from ...toolkit.declaration import NumberInput, SwitchInput, TableInput
from ...toolkit.run import Run
from .lining import Elastic, Ring, ribbed
from .stiffness import MODULUS_NAMES, POISSON
from .tunnel_loads import Lining

_CONCRETE_POISSON = 0.15
_LAYER_FIELDS = (
    Field("thickness", LENGTH, ("толщина",), required=True, minimum=0.001, maximum=5),
    Field("modulus", STRESS, MODULUS_NAMES, required=True, minimum=3e5, maximum=3e8),
    POISSON,
    Field("rib_share", FRACTION, minimum=0, maximum=1),
    Field("rib_modulus", STRESS, minimum=3e5, maximum=3e8),
)

LINING_INPUTS = (
    NumberInput(
        "lining_thickness",
        "Thickness of the lining",
        "Of a single ring, which ends at the excavation.",
        default=0.4,
        unit="m",
        minimum=0.01,
        maximum=5,
    ),
    NumberInput(
        "lining_modulus",
        "Modulus of the lining",
        "The default is concrete's.",
        default=30_000_000.0,
        unit="kPa",
        minimum=3e5,
        maximum=3e8,
        advanced=True,
    ),
    TableInput(
        "lining",
        "Layers of the lining",
        "In place of the single ring: a row for each layer from the inside outwards, with "
        "thickness (m) and modulus (kPa). Optional: poisson (0.15), and for ribs or bars "
        "rib_share and rib_modulus.",
        advanced=True,
    ),
    SwitchInput(
        "anchored",
        "Anchored or crack-free lining",
        "Such a lining, and shotcrete, must bear its heavier state with both signs.",
        advanced=True,
    ),
    NumberInput(
        "bolt_length",
        "Length of rock bolts",
        "The bolted ground acts as a further ring, and the lining is anchored.",
        unit="m",
        minimum=0,
        maximum=20,
        advanced=True,
    ),
    NumberInput(
        "grout_thickness",
        "Thickness of grouted ground",
        "A zone round the excavation. It needs grout_modulus.",
        unit="m",
        minimum=0.1,
        maximum=50,
        advanced=True,
    ),
    NumberInput(
        "grout_modulus",
        "Modulus of grouted ground",
        "It needs grout_thickness.",
        unit="kPa",
        minimum=1e4,
        maximum=2e8,
        advanced=True,
    ),
)


def lining_of(run: Run) -> Lining:
    rings = [Ring(run["lining_thickness"], Elastic(run["lining_modulus"], _CONCRETE_POISSON))]
    if run["lining"] is not None:
        table = read_table(run["lining"], _LAYER_FIELDS, run)
        rings = [_ring(row) for row in table.rows]
        if not rings:
            raise InputError("{table} has no rows. Add one for each layer.", table=table.name)
    grout = run["grout_thickness"], run["grout_modulus"]
    if grout.count(None) == 1:
        raise InputError("Give both grout_thickness and grout_modulus, or neither.")
    return Lining(
        tuple(rings), run["anchored"], run["bolt_length"] or 0.0, None if None in grout else grout
    )


def _ring(row: Record) -> Ring:
    poisson = _CONCRETE_POISSON if row["poisson"] is None else row["poisson"]
    ring = Ring(row["thickness"], Elastic(row["modulus"], poisson))
    if row["rib_share"] and row["rib_modulus"] is None:
        raise InputError("{place}: rib_share needs rib_modulus. Add it.", place=row.place)
    return ribbed(ring, row["rib_share"], row["rib_modulus"]) if row["rib_share"] else ring
