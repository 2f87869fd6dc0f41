"""Keep-out strips along a crest for trucks and draglines."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Layer, Row
from ...geodata.shapes import lines_of, parts_of
from ...language import tr
from ...maps.cross_lines import lines_from_crest
from ...report.blocks import Chapter, Map, Text
from ...report.numbers import is_null
from ...site.model import Site
from ...site.trace import Trace
from ...toolkit.chapters import DRAWINGS, filled_listing, section_chapters
from ...toolkit.declaration import LayerInput, NumberInput, TableInput, Tool
from ...toolkit.flag_notes import (
    explain_flags,
    state_assumptions,
    warn_of_statuses,
    with_flags_as_text,
)
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import DEM, SITE_INPUTS, site_of
from .dump_inputs import FIELD_TESTED, REQUIRED_FOS, SPOIL_CLASS
from .dump_rules import loaded_factor
from .equipment_loads import TIPPING_FACTOR, Truck
from .setback_inputs import machines_of
from .setback_outputs import SECTIONS, STRIPS, VERDICTS
from .setbacks import Yard, check_crest, strip

# How far to each side of a crest the ground is compared, to tell which is the lower, m.
_LOOK = 30.0


@dataclass(frozen=True)
class _Station:
    # The crest's row in the user's layer.
    row: int
    crest: LineString
    chainage: float
    # From the crest down the slope.
    line: LineString


def setback(run: Run) -> Result:
    site, machines = site_of(run), machines_of(run)
    if site.kh:
        run.warn("Setbacks are static: kh and intensity are not used.")
    if run["material"] is None and len(site.materials.all) > 1:
        run.assume(
            "No material is named, so wherever geology says nothing the slope is of {name}. On a "
            "dump, name its spoil as material.",
            name=site.materials.all[site.material].name,
        )
    loaded = loaded_factor(run["spoil_class"], run["field_tested"])
    factors = [TIPPING_FACTOR if isinstance(machine, Truck) else loaded for machine in machines]
    yard = Yard(site, [(m, run["required_fos"] or n) for m, n in zip(machines, factors)])
    stations = _stations(run, site)
    run.stage(tr("Analysing the crest"), 0.0, 1.0)
    found = run.map(check_crest, yard, [station.line for station in stations], 4)
    pairs = [(station, row) for station, rows in zip(stations, found) for row in rows]
    for number, (station, row) in enumerate(pairs, 1):
        row |= {"section_id": number, "chainage": station.chainage}
    rows = [row for _, row in pairs]
    _explain(run, rows)
    lines = [Trace.of(s.line).line(-max(r.get("width", 0), 0), 2.0) for s, r in pairs]
    strips = _strips(pairs, run["step"], run["crest"])
    texts = with_flags_as_text(rows)
    products = {
        "sections": Features(texts, lines, run["crest"], [station.row for station, _ in pairs]),
        "strips": strips,
    }
    summary = [_summary(machine.name, rows) for machine in machines]
    return Result(products, summary, _chapters(run, texts, strips), site.frame, site.terrain)


def _stations(run: Run, site: Site) -> list[_Station]:
    layer = run["crest"]
    shapes = list(layer.geometries or ())
    rings = [s.boundary if s is not None and s.area else s for s in shapes]
    crests = lines_of(replace(layer, geometries=rings), site.frame, run) if shapes else []
    look, stations = max(_LOOK, 3 * site.terrain.grid.cell), []
    for row, shape in enumerate(crests):
        for crest in map(LineString, parts_of(shapely.force_2d(shape), "LineString")):
            step = min(run["step"], crest.length / 4)
            crosses = lines_from_crest(crest, site.terrain, step, 0.0, look)
            stations += [_Station(row, crest, cross.chainage, cross.line) for cross in crosses]
    if not stations:
        raise InputError("{name} has no lines. Draw one along the crest.", name=layer.name)
    if not any(shapely.box(*site.terrain.grid.bounds()).intersects([s.line for s in stations])):
        raise InputError(
            "{name} lies wholly off the DEM. Check its coordinate system, and the DEM's (crs).",
            name=layer.name,
        )
    return stations


def _strips(pairs: Sequence[tuple[_Station, Row]], longest: float, layer: Layer) -> Features:
    """Each section's width holds as far as its neighbours, so that between two the wider rules."""
    widest: dict[str, float] = defaultdict(lambda: _LOOK / 3)
    for _, row in pairs:
        widest[row["machine"]] = max(widest[row["machine"]], row.get("width", 0))
    groups: dict[tuple[int, str, str], list[tuple[Row, BaseGeometry]]] = defaultdict(list)
    for station, row in pairs:
        at, crest = station.chainage, station.crest
        (east, north), down = (
            Trace.of(crest).tangents(np.array([at]))[:, 0],
            np.diff(station.line.coords, axis=0)[0],
        )
        side = -np.sign(east * down[1] - north * down[0]) or 1.0
        width = max(row.get("width", widest[row["machine"]]), 0.1)
        step = min(longest, crest.length / 4)
        # The last gap of a crest may be up to one and a half steps.
        end = at + step if at + 1.5 * step < crest.length else crest.length
        start = at - step * (1.5 if at == 0 or at == crest.length else 1)
        groups[station.row, row["machine"], row["verdict"]].append(
            (row, strip(crest, start, end, side * width))
        )
    rows, shapes = [], []
    taken: dict[tuple[int, str], BaseGeometry] = {}
    order = sorted(groups, key=lambda group: VERDICTS.index(group[2]))
    for source, machine, verdict in order:
        members, parts = zip(*groups[source, machine, verdict])
        shape = shapely.union_all(parts)
        worse = taken.get((source, machine), shapely.Polygon())
        taken[source, machine] = worse.union(shape)
        own = shape.difference(worse).buffer(-0.01).buffer(0.01)
        shapes.append(own)
        rows.append(
            {
                "machine": machine,
                "verdict": verdict,
                "setback": _extreme(members, "setback", max),
                "fos_bearing": _extreme(members, "fos_bearing", min),
                "flags": set().union(*(row["flags"] for row in members)),
            }
        )
    return Features(with_flags_as_text(rows), shapes, layer, [group[0] for group in order])


def _extreme(rows: Sequence[Row], field: str, pick: Callable[..., float]) -> float | None:
    return pick((row[field] for row in rows if not is_null(row.get(field))), default=None)


def _explain(run: Run, rows: Sequence[Row]) -> None:
    warn_of_statuses(run, [r["status"] for r in rows])
    state_assumptions(run, [r["flags"] for r in rows])
    weak = tr("The slope is below the required factor even with no machine on it.")
    explain_flags(run.warn, [r["flags"] for r in rows], {"weak_slope": weak})
    for name in dict.fromkeys(row["machine"] for row in rows if row["verdict"] == "no_bearing"):
        run.warn("The ground cannot be shown to bear {name}, at any setback.", name=name)


def _summary(name: str, rows: Sequence[Row]) -> str:
    own = [row for row in rows if row["machine"] == name]
    counts = Counter(row["verdict"] for row in own)
    verdicts = ", ".join(f"{verdict} {counts[verdict]}" for verdict in VERDICTS if counts[verdict])
    widest = _extreme(own, "setback", max)
    if widest is None:
        return tr("{name}: no setback was found ({verdicts}).", name=name, verdicts=verdicts)
    return tr(
        "{name}: a setback of up to {setback:.1f} m ({verdicts}).",
        name=name,
        setback=np.ceil(10 * widest) / 10,
        verdicts=verdicts,
    )


def _chapters(run: Run, rows: Sequence[Row], strips: Features) -> list[Chapter]:
    ranked = sorted(rows, key=lambda r: (VERDICTS.index(r["verdict"]), -r.get("setback", 0)))
    worst = {row["machine"]: row for row in reversed(ranked) if "model" in row}
    measured = tr(
        "A setback runs from the drawn crest to a truck's rear axle, or to the near edge of a "
        "dragline's tub or shoe. Trucks have a bund of half a wheel's height before them."
    )
    basis = tr(
        "VNIMI, Rules for Ensuring the Stability of Slopes in Open-Pit Coal Mines, 1998, clauses "
        "9.3 and 9.4. The bearing factor is at design strength, and passes at 1."
    )
    listings = [
        filled_listing(columns, listed)
        for columns, listed in ((STRIPS.columns, strips.rows), (SECTIONS.columns, ranked))
    ]
    return [
        Chapter(tr("Keep-out strips"), [Map(("strips",)), Text(measured), *listings]),
        *section_chapters(list(worst.values()), run["drawings"]),
        Chapter(tr("Basis"), [Text(basis)]),
    ]


TOOL = Tool(
    name="setback",
    title="Setback of machines",
    group="pits",
    help="Finds the strip along a crest that trucks and draglines must keep out of.\n\n"
    "On sections normal to the crest it moves each machine back until every slip surface under it "
    "meets the required factor. It says where a truck may unload over the edge, and whether the "
    "ground bears a dragline's tub and shoes.\n\n"
    "On a dump, name the spoil as material, and give a weak base under it as strata.",
    parameters=(
        replace(DEM, help="The ground with the dump on it, in any coordinate system and unit."),
        SITE_INPUTS[1],
        LayerInput(
            "crest",
            "Crest",
            "Lines along the crest, drawn either way, or the outline of the platform.",
            required=True,
            shapes=("line", "polygon"),
        ),
        TableInput(
            "machines",
            "Machines",
            "A row for each machine. A truck has axle_load (kN) or gross_weight, track, "
            "wheel_diameter and overhang (m), or only a name such as BelAZ-549. A dragline has "
            "tub_diameter, tub_pressure (kPa), reach, bucket_load (kN), shoe_width and "
            "shoe_pressure.",
            required=True,
        ),
        replace(SPOIL_CLASS, help="It sets a dragline's required factor: 1.2 on rock, else 1.3."),
        NumberInput(
            "step",
            "Step along the crest",
            "The distance between sections.",
            default=25.0,
            unit="m",
            minimum=1,
        ),
        *(replace(p, advanced=False) if p.name == "material" else p for p in SITE_INPUTS[2:]),
        FIELD_TESTED,
        REQUIRED_FOS,
        DRAWINGS,
    ),
    outputs=(SECTIONS, STRIPS),
    steps=setback,
    parallel=True,
)
