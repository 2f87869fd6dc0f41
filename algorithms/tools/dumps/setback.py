"""Keep-out strips along a crest for trucks and draglines."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Layer, Row
from ...geodata.shapes import lines_of, parts_of
from ...language import tr
from ...maps.cross_lines import lines_from_crest
from ...maps.section_fans import EDGE, Belt, Fan, further_chainages, polygons_to_cut
from ...report import palette
from ...report.blocks import Chapter, Map, Text
from ...report.style import Is, Rule, Rules
from ...site.model import Site
from ...site.trace import Trace
from ...stability.material import RIGID_BEDROCK
from ...tables.fields import Field
from ...tables.quantities import FORCE, LENGTH, STRESS, TEXT
from ...tables.reading import Record, read_table
from ...tables.spelling import key
from ...toolkit.chapters import DRAWINGS, filled_listing, section_chapters
from ...toolkit.columns import (
    ANGLE,
    FLAGS,
    FOS,
    FOS_REQUIRED,
    HEIGHT,
    METHOD,
    MODEL,
    SECTION_ID,
    STATUS,
    VERDICT,
)
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, TableInput, Tool
from ...toolkit.flag_notes import explain_flags, state_assumptions, warn_of_statuses
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import (
    DEM,
    EARTHQUAKE,
    SITE_INPUTS,
    site_of,
    warn_of_straightened,
    warn_of_unused,
)
from .dump import FIELD_TESTED, REQUIRED_FOS, SPOIL_CLASS
from .machines import TIPPING_FACTOR, TRUCKS, Dragline, Truck
from .placement import Machine, Placement, SetbackJob, check_crest
from .rules import loaded_factor

# How far to each side of a crest the ground is compared, to tell which is the lower, m.
_PROBE = 30.0
# The lower limits catch tonnes and t/m² that are typed where kN and kPa are meant.
_TRUCK_FIELDS = (
    Field("axle_load", FORCE, ("rear axle load", "rear axle"), minimum=30, maximum=10_000),
    Field("track", LENGTH, ("rear track", "track width", "колея"), minimum=1, maximum=12),
    Field("wheel_diameter", LENGTH, ("wheel", "диаметр колеса"), minimum=0.5, maximum=6),
    Field("overhang", LENGTH, ("body overhang",), minimum=0, maximum=10),
)
_TUB_FIELDS = (
    Field("tub_diameter", LENGTH, ("tub", "диаметр базы"), minimum=2, maximum=50),
    Field("tub_pressure", STRESS, ("давление базы",), minimum=30, maximum=1000),
    Field("reach", LENGTH, ("radius", "вылет"), minimum=5, maximum=200),
    Field("bucket_load", FORCE, ("bucket weight", "вес ковша"), minimum=10, maximum=20_000),
)
_SHOE_FIELDS = (
    Field("shoe_width", LENGTH, ("ширина лыжи",), minimum=0.3, maximum=12),
    Field("shoe_pressure", STRESS, ("давление лыжи",), minimum=30, maximum=2000),
)
_FIELDS = (
    Field(
        "machine", TEXT, ("машина",), required=True, fallbacks=("name", "model", "truck", "марка")
    ),
    Field("gross_weight", FORCE, ("полный вес",), minimum=45, maximum=15_000),
    *_TRUCK_FIELDS,
    *_TUB_FIELDS,
    *_SHOE_FIELDS,
)
# kN of axle load per cubic metre of wheel diameter. The tabulated trucks have 35 to 85.
_LIGHTEST_TRUCK = 15.0

# Worst first.
VERDICTS = ("no_place", "no_bearing", "unassessed", "keep_back", "at_edge")
_MACHINE = Column("machine", "text", "Machine")
_SETBACK = Column("setback", "real", "Setback", "m")
_BEARING = Column("fos_bearing", "real", "Bearing factor")

SECTIONS = LayerOutput(
    "sections",
    "Setbacks",
    "A row for each machine at each section, drawn from the crest to its setback.",
    "LineString",
    (
        SECTION_ID,
        _MACHINE,
        Column("chainage", "real", "Along the crest", "m"),
        HEIGHT,
        ANGLE,
        _SETBACK,
        FOS,
        FOS_REQUIRED,
        METHOD,
        Column("fos_edge", "real", "Factor at the edge"),
        Column("fos_unloaded", "real", "Factor with no machine"),
        _BEARING,
        Column("tipping", "boolean", "May unload over the edge"),
        Column("berm", "real", "Least safety berm", "m"),
        VERDICT,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.15),), opacity=0.5),
)
STRIPS = LayerOutput(
    "strips",
    "Keep-out strips",
    "For each machine, the ground behind the crest that it must stay off. setback is the widest.",
    "MultiPolygon",
    (_MACHINE, _SETBACK, _BEARING, VERDICT, FLAGS),
    Rules(
        tuple(
            Rule(label, colour, (Is("verdict", verdict),))
            for label, colour, verdict in (
                ("Keep out: the least berm", palette.YELLOW, "at_edge"),
                ("Keep out: the slope would not hold", palette.ORANGE, "keep_back"),
                ("Unassessed: its width is not known", palette.GREY, "unassessed"),
                ("Keep out, and the ground behind does not bear it", palette.PURPLE, "no_bearing"),
                ("No safe place was found, even behind this", palette.RED, "no_place"),
            )
        ),
        opacity=0.6,
        label_field="machine",
    ),
)


@dataclass(frozen=True, eq=False)
class _Station:
    # The crest's row in the user's layer, and the number of its part.
    row: int
    part: int
    crest: LineString
    chainage: float
    # From the crest down the slope.
    line: LineString


def setback(run: Run) -> Result:
    site, machines = site_of(run), _machines(run)
    warn_of_straightened(run, site)
    warn_of_unused(run, *EARTHQUAKE)
    if run["material"] is None and len({*site.materials.all} - {RIGID_BEDROCK}) > 1:
        run.assume(
            "No material is named, so wherever geology says nothing the slope is of {name}. On a "
            "dump, name its spoil as material.",
            name=site.materials.all[site.material].name,
        )
    loaded = loaded_factor(run["spoil_class"], run["field_tested"])
    factors = [TIPPING_FACTOR if isinstance(machine, Truck) else loaded for machine in machines]
    job = SetbackJob(site, [(m, run["required_fos"] or n) for m, n in zip(machines, factors)])
    stations = _stations(run, site)
    run.stage(tr("Analysing the crest"), 0.0, 0.8)
    found = _checked(run, job, stations)
    run.stage(tr("Analysing the crest"), 0.8, 1.0)
    if further := _through_polygons(site, found):
        run.note("Sections added through mapped polygons: {count}.", count=len(further))
        found |= _checked(run, job, further)
    stations = sorted(found, key=lambda station: (station.row, station.part, station.chainage))
    pairs = [(station, placement) for station in stations for placement in found[station]]
    placements = [placement for _, placement in pairs]
    _explain(run, placements)
    rows = [row_of(p, section_id=n, chainage=s.chainage) for n, (s, p) in enumerate(pairs, 1)]
    lines = [Trace.of(s.line).line(-np.fmax(p.width, 0), 2.0) for s, p in pairs]
    strips = _strips(pairs, run["crest"])
    products = {
        "sections": Features(rows, lines, run["crest"], [station.row for station, _ in pairs]),
        "strips": strips,
    }
    summary = [_summary(machine.name, placements) for machine in machines]
    return Result(products, summary, _chapters(run, rows, strips), site.frame, site.terrain)


def _machines(run: Run) -> list[Machine]:
    table = read_table(run["machines"], _FIELDS, run)
    if not table.rows:
        raise InputError("{table} has no rows. Add one for each machine.", table=table.name)
    names = [row["machine"] for row in table.rows]
    for row in table.rows:
        if names.count(row["machine"]) > 1:
            raise InputError("{place}: this name has two rows. Keep one.", place=row.place)
    return [
        _dragline(run, row) if _given(row, (*_TUB_FIELDS, *_SHOE_FIELDS)) else _truck(row)
        for row in table.rows
    ]


def _given(row: Record, fields: tuple[Field, ...]) -> dict[str, float]:
    return {field.name: row[field.name] for field in fields if row[field.name] is not None}


def _truck(row: Record) -> Truck:
    given = _given(row, _TRUCK_FIELDS)
    if row["gross_weight"] is not None:
        given.setdefault("axle_load", 2 / 3 * row["gross_weight"])
    name = key(row["machine"].casefold().replace("белаз", "belaz"))
    listed = next((truck for truck in TRUCKS if key(truck.name) == name), None)
    if listed is None and (missing := [f.name for f in _TRUCK_FIELDS if f.name not in given]):
        raise InputError(
            "{place} lacks {missing}. Fill that in, describe a dragline, or name one of: {trucks}.",
            place=row.place,
            missing=", ".join(missing),
            trucks=", ".join(truck.name for truck in TRUCKS),
        )
    truck = (
        replace(listed, name=row["machine"], **given) if listed else Truck(row["machine"], **given)
    )
    if truck.axle_load < _LIGHTEST_TRUCK * truck.wheel_diameter**3:
        raise InputError(
            "{place}: an axle load of {load:.0f} kN is too little for such wheels. If the weight "
            "is in tonnes, name the column 'axle_load (t)' or 'gross_weight (t)'.",
            place=row.place,
            load=truck.axle_load,
        )
    return truck


def _dragline(run: Run, row: Record) -> Dragline:
    shoes = _given(row, _SHOE_FIELDS)
    needed = (*_TUB_FIELDS, *(_SHOE_FIELDS if shoes else ()))
    if missing := [field.name for field in needed if row[field.name] is None]:
        raise InputError(
            "{place} is a dragline, but lacks {missing}. Fill that in.",
            place=row.place,
            missing=", ".join(missing),
        )
    if not shoes:
        run.assume("{place} has no shoes, which often govern the bearing check.", place=row.place)
    return Dragline(row["machine"], **_given(row, needed))


def _stations(run: Run, site: Site) -> list[_Station]:
    layer = run["crest"]
    shapes = list(layer.geometries or ())
    rings = [s.boundary if s is not None and s.area else s for s in shapes]
    crests = lines_of(replace(layer, geometries=rings), site.frame, run) if shapes else []
    probe, stations = max(_PROBE, 3 * site.terrain.grid.cell), []
    for row, shape in enumerate(crests):
        for part, crest in enumerate(
            map(LineString, parts_of(shapely.force_2d(shape), "LineString"))
        ):
            step = min(run["step"], crest.length / 4)
            crosses = lines_from_crest(crest, site.terrain, step, 0.0, probe)
            stations += [_Station(row, part, crest, c.chainage, c.line) for c in crosses]
    if not stations:
        raise InputError("{name} has no lines. Draw one along the crest.", name=layer.name)
    if not any(shapely.box(*site.terrain.grid.bounds()).intersects([s.line for s in stations])):
        raise InputError(
            "{name} lies wholly off the DEM. Check its coordinate system, and the DEM's (crs).",
            name=layer.name,
        )
    return stations


def _checked(
    run: Run, job: SetbackJob, stations: Sequence[_Station]
) -> dict[_Station, list[Placement]]:
    return dict(zip(stations, list(run.map(check_crest, job, [s.line for s in stations], 4))))


def _through_polygons(site: Site, found: Mapping[_Station, Sequence[Placement]]) -> list[_Station]:
    """Further stations, through the polygons on the crest, the face and the analysed ground."""
    shapes, further = polygons_to_cut(site), []
    for _, group in itertools.groupby(found if shapes else (), lambda s: (s.row, s.part)):
        first, *_ = stations = list(group)
        fan, down = Fan.normal_to(first.crest), np.diff(first.line.coords, axis=0)[0] @ [1, 1j]
        fan = fan if (fan.ways[0] / down).real > 0 else fan.turned()
        spans = {s.chainage: found[s][0].spans for s in stations if found[s][0].spans}
        belts = [Belt.even(fan, -EDGE, EDGE)] + [
            Belt(fan, np.array(list(spans)), np.array(belt)) for belt in zip(*spans.values())
        ]
        at = further_chainages(belts, shapes, np.array([s.chainage for s in stations]))
        for chainage, point, way in zip(at.tolist(), *fan.rays(at)):
            line = LineString([(end.real, end.imag) for end in (point, point + abs(down) * way)])
            further.append(replace(first, chainage=chainage, line=line))
    return further


def _strips(pairs: Sequence[tuple[_Station, Placement]], layer: Layer) -> Features:
    """Each section's width holds as far as its neighbours, so between two the wider governs."""
    widest: dict[str, float] = defaultdict(lambda: _PROBE / 3)
    for _, placed in pairs:
        widest[placed.machine] = np.fmax(widest[placed.machine], placed.width)
    reaches = _reaches([*dict.fromkeys(station for station, _ in pairs)])
    groups: dict[tuple[int, str, str], list[tuple[Placement, BaseGeometry]]] = defaultdict(list)
    for station, placed in pairs:
        width = max(np.nan_to_num(placed.width, nan=widest[placed.machine]), 0.1)
        strip = _strip(station, *reaches[station], width)
        groups[station.row, placed.machine, placed.verdict].append((placed, strip))
    rows, shapes = [], []
    taken: dict[tuple[int, str], BaseGeometry] = defaultdict(shapely.Polygon)
    order = sorted(groups, key=lambda group: VERDICTS.index(group[2]))
    for source, machine, verdict in order:
        members, parts = zip(*groups[source, machine, verdict])
        shape, worse = shapely.union_all(parts), taken[source, machine]
        taken[source, machine] = worse.union(shape)
        shapes.append(shape.difference(worse).buffer(-0.01).buffer(0.01))
        rows.append(
            row_of(
                members[0],
                setback=np.fmax.reduce([member.setback for member in members]),
                fos_bearing=np.fmin.reduce([member.fos_bearing for member in members]),
                flags=frozenset().union(*(member.flags for member in members)),
            )
        )
    return Features(rows, shapes, layer, [group[0] for group in order])


def _reaches(stations: Sequence[_Station]) -> dict[_Station, tuple[float, float]]:
    """The chainages of the neighbours of each, or of the ends of an open crest."""
    reaches: dict[_Station, tuple[float, float]] = {}
    for _, group in itertools.groupby(stations, lambda station: (station.row, station.part)):
        members = list(group)
        at, crest = [station.chainage for station in members], members[0].crest
        ends = (at[-1] - crest.length, at[0] + crest.length)
        start, end = ends if crest.is_closed else (0.0, crest.length)
        reaches.update(zip(members, zip([start, *at[:-1]], [*at[1:], end])))
    return reaches


def _strip(station: _Station, start: float, end: float, width: float) -> BaseGeometry:
    """The ground within `width` behind the crest, between two chainages."""
    at, length, trace = station.chainage, station.crest.length, Trace.of(station.crest)
    east, north = trace.tangents(np.array([at]))[:, 0]
    down = np.diff(station.line.coords, axis=0)[0]
    side = -np.sign(east * down[1] - north * down[0]) or 1.0
    if station.crest.is_closed:
        trace = Trace.of(LineString([*trace.vertices, *trace.vertices[1:], *trace.vertices[1:]]))
        start, end = start + length, end + length
    points = np.array(trace.line(max(start, 0), min(end, trace.length)).coords)
    along = np.diff(points, axis=0)
    offsets = side * width * along[:, ::-1] * (-1, 1) / np.hypot(*along.T)[:, None]
    bands = [[a, b, b + o, a + o] for a, b, o in zip(points, points[1:], offsets)]
    for corner, before, after in zip(points[1:], offsets, offsets[1:]):
        fan = np.linspace(before, after, 9)
        bands.append([corner, *(corner + width * fan / (np.hypot(*fan.T)[:, None] + 1e-9))])
    return shapely.union_all([shapely.MultiPoint(band).convex_hull.buffer(1e-3) for band in bands])


def _explain(run: Run, placements: Sequence[Placement]) -> None:
    flags = [placement.flags for placement in placements]
    warn_of_statuses(run, [placement.status for placement in placements])
    state_assumptions(run, flags)
    texts = {
        "weak_slope": tr("The slope is below the required factor even with no machine on it."),
        "rigid_bedrock": tr(
            "Bedrock that is taken as rigid rises within the slope, so only the soil on it is "
            "checked. soil_depth counts from the DEM, which here is the top of the dump."
        ),
    }
    explain_flags(run.warn, flags, texts)
    for name in dict.fromkeys(p.machine for p in placements if p.verdict == "no_bearing"):
        run.warn("Ground behind the setback cannot be shown to bear {name}.", name=name)


def _summary(name: str, placements: Sequence[Placement]) -> str:
    placements = [placement for placement in placements if placement.machine == name]
    counts = Counter(placement.verdict for placement in placements)
    verdicts = ", ".join(f"{verdict} {counts[verdict]}" for verdict in VERDICTS if counts[verdict])
    widest = np.fmax.reduce([placement.setback for placement in placements])
    if np.isnan(widest):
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
        filled_listing(STRIPS.columns, strips.rows),
        filled_listing(SECTIONS.columns, ranked),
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
