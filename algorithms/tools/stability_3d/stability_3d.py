"""A map of the lowest factor of safety in three dimensions, and the masses that govern it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, cancelled_by
from ...geodata.layer import Column, Row
from ...geodata.limits import MOST_WORKED_CELLS, check_cells
from ...geodata.raster import Raster
from ...language import tr
from ...maps.flags import GUESSED, OK
from ...maps.line_results import SlideResult
from ...maps.spheres.masses import SolidMass, Sphere, polished, sphere_masses
from ...maps.spheres.painting import SphereMap
from ...maps.spheres.plan import Search, least_resolved, plan_search
from ...maps.spheres.search import HIGHEST_FOS, Task, search_tile
from ...maps.spheres.slides import SlideFactor, slide_factor
from ...maps.sweep.plan import plan_sweep
from ...report import palette
from ...report.blocks import Block, Chapter, Facts, Map, Text
from ...report.numbers import factor_text, number_text
from ...report.section_labels import method_title
from ...report.style import Classes, Rule, Rules, Style
from ...site.bodies import body_of, why_no_body
from ...site.model import Site
from ...stability.columns import COLUMN_METHODS
from ...stability.findings import FOS_CAP, lowest
from ...toolkit import chapters as report
from ...toolkit import columns as outputs
from ...toolkit.column_inputs import state_limits_of_columns, warn_of_unused_properties
from ...toolkit.criteria_inputs import (
    AREA,
    CELL_SIZE,
    HAZARD_INPUTS,
    MAX_DEPTH,
    METHOD,
    ZONE_LIMITS,
    area_of,
    default_reach,
    hazard_of,
    zone_criteria,
)
from ...toolkit.declaration import LayerOutput, NumberInput, RasterOutput, TextInput, Tool
from ...toolkit.flag_notes import explain_flags, state_assumptions, warn_of_statuses
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.zone_map import OwnSurfaces, ZoneMap, solve_landslides, zone_map
from .drawings import mass_drawings

# The shares of a run by which the landslides, the search and the worst masses are done.
_LANDSLIDES_DONE, _SEARCHED, _POLISHED = 0.1, 0.75, 0.85
_TILES_AT_ONCE, _LANDSLIDES_IN_BATCH, _MASSES_IN_BATCH = 64, 50, 25
_MOST_MASSES = 50
# Rounds of descent for the worst few masses, and for the others.
_FEW, _ROUNDS, _FEW_ROUNDS = 4, 20, 3
# The flags of a landslide's section that hold for its 3D factor too.
_OF_LANDSLIDES = GUESSED | {"assumed_dry"}
_WITH_SPHERE, _WITH_SEARCH = ("azimuth", "width_ratio"), ("min_volume", "max_volume")


def stability_3d(run: Run) -> Result:
    site = site_of(run)
    criteria = replace(
        zone_criteria(run, site),
        method=run["method"],
        max_depth=run["max_depth"],
        reach=default_reach(site.terrain),
    )
    hazard, area = hazard_of(run, site), area_of(run, site.frame, site.terrain)
    sphere, sweep = _sphere_of(run, site), plan_sweep(site, criteria, area, area)
    mapped = SphereMap(plan_search(sweep, run["min_volume"], run["max_volume"]))
    _state_assumptions(run, mapped.search, sphere)

    start = _LANDSLIDES_DONE * bool(site.landslides)
    run.stage(tr("Analysing the landslides"), 0.0, start / 2)
    in_sections = solve_landslides(run, site, criteria, area)
    run.stage(tr("Analysing the landslides"), start / 2, start)
    slides = [slide for slide in site.landslides.items if slide.row in in_sections]
    solved = run.map(slide_factor, site, slides, _LANDSLIDES_IN_BATCH)
    in_3d = {slide.row: factor for factor, slide in zip(solved, slides)}

    masses = _searched(run, mapped, start) if sphere is None else _given(run, mapped, sphere)
    own = {}
    for slide in slides:
        (in_section, line), factor = in_sections[slide.row], in_3d[slide.row]
        if (found := _as_mapped(in_section, factor)).solved:
            own[slide.row] = found, line
            mapped.add_outline(slide.outline, found.fos, factor.volume, found.depth, found.azimuth)
    _warn_of_weak_layers(run, mapped, *mapped.mark(proved=sphere is None))
    zoned = zone_map(run, mapped.swept, own, [], hazard, _POLISHED)
    landslides = _landslides(run, site, in_sections, in_3d)
    _explain_flags(run, masses, in_sections)
    return _result(run, mapped, masses, landslides, zoned)


def _sphere_of(run: Run, site: Site) -> Sphere | None:
    text = run["sphere"]
    unused = _WITH_SPHERE if text is None else _WITH_SEARCH
    if names := [name for name in unused if run[name] is not None]:
        if text is None:
            raise InputError("{names}: these need a sphere.", names=", ".join(names))
        run.warn("With a sphere, these are not used: {names}.", names=", ".join(names))
    if text is None:
        if (run["min_volume"] or 0) >= (run["max_volume"] or math.inf):
            raise InputError("min_volume must be less than max_volume.")
        return None
    if run["width_ratio"] not in (None, 1) and run["azimuth"] is None:
        raise InputError("width_ratio needs azimuth: the direction across which it is measured.")
    words = re.split(r"\s*;\s*" if ";" in text else r"\s*,\s*|\s+", text.strip(" ()[]"))
    try:
        x, y, z, radius = (float(word.replace(",", ".").replace("−", "-")) for word in words)
    except ValueError:
        x = y = z = radius = math.nan
    if not (math.isfinite(x + y + z + radius) and 0 < radius < 1e7):
        raise InputError(
            "sphere is '{text}'; expected x,y,z,r: the centre in the DEM's coordinates and unit of "
            "height, then a positive radius in metres.",
            text=text,
        )
    frame = site.frame
    (east,), (north,) = frame.to_working(frame.crs, np.array([x]), np.array([y]))
    return Sphere(float(east), float(north), z * frame.z_scale, radius)


def _sphere_text(site: Site, sphere: Sphere) -> str:
    frame = site.frame
    (x,), (y,) = frame.from_working(frame.crs, np.array([sphere.x]), np.array([sphere.y]))
    degrees = max(abs(x), abs(y)) <= 360
    places = f"{x:.{8 if degrees else 3}f},{y:.{8 if degrees else 3}f}"
    return f"{places},{sphere.z / frame.z_scale:.3f},{sphere.radius:.3f}"


def _state_assumptions(run: Run, search: Search, sphere: Sphere | None) -> None:
    site, criteria = search.sweep.site, search.sweep.criteria
    state_limits_of_columns(run, site)
    warn_of_unused_properties(run, site)
    if site.kh:
        run.note("The map, its zones and the masses' fos include kh = {kh:g}.", kh=site.kh)
    if criteria.max_depth is not None:
        run.assume("No slide deeper than {depth:g} m is searched for.", depth=criteria.max_depth)
    if sphere is not None:
        run.assume("Only the given sphere is solved, so no ground is shown to be stable.")
        return
    run.assume(
        "Only masses of {least} to {most} m³ are searched for. Stable means that none of those "
        "fails: run zoning for smaller slides.",
        least=number_text(search.min_volume),
        most=number_text(search.max_volume),
    )
    if search.min_volume < least_resolved(search.sweep.grid):
        run.warn(
            "The map's cells are too coarse for masses under about {volume} m³, and none that is "
            "under four cells across is tried.",
            volume=number_text(least_resolved(search.sweep.grid), 2),
        )
    if search.sweep.area is not None:
        run.assume("Slopes outside the area are not analysed, so runout from them is not flagged.")


def _searched(run: Run, mapped: SphereMap, start: float) -> list[SolidMass]:
    search = mapped.search
    tiles = {spacing: search.tiles(spacing) for spacing in search.spacings}
    total, done = sum(math.prod(tile.shape) for some in tiles.values() for tile in some), 0
    check_cells(run["dem"].name, total, MOST_WORKED_CELLS)
    for spacing, level in tiles.items():
        for first in range(0, len(level), _TILES_AT_ONCE):
            some = level[first : first + _TILES_AT_ONCE]
            before, done = done, done + sum(math.prod(tile.shape) for tile in some)
            low, high = (start + (_SEARCHED - start) * nodes / total for nodes in (before, done))
            run.stage(tr("Searching among spheres"), low, high)
            tasks = [Task(spacing, tile, mapped.factors_around(spacing, tile)) for tile in some]
            for found in run.map(search_tile, search, tasks):
                with cancelled_by(run.host.cancelled):
                    for governing in found:
                        mapped.add(governing)
    candidates = mapped.worst_candidates(_MOST_MASSES)
    if not candidates and not search.sweep.site.landslides:
        raise InputError(
            "No mass of {least} to {most} m³ fits on the DEM clear of its edge and of nodata. "
            "Widen the range of volumes, or give a larger DEM.",
            least=number_text(search.min_volume),
            most=number_text(search.max_volume),
        )
    run.stage(tr("Solving the worst masses"), _SEARCHED, _POLISHED)
    worst = [
        (found, _ROUNDS if index < _FEW else _FEW_ROUNDS)
        for index, found in enumerate(candidates)
        if found.fos < FOS_CAP or index < _FEW
    ]
    masses = [mass for mass in run.map(polished, search, worst, _MASSES_IN_BATCH) if mass]
    if not mapped.settle(masses):
        run.warn(
            "The map's lowest factor is {fos}, but its mass is not listed: finer columns show that "
            "it touches nodata or the DEM's edge, or give it a higher factor.",
            fos=factor_text(candidates[0].fos),
        )
    return sorted(masses, key=lambda mass: mass.fos)


def _given(run: Run, mapped: SphereMap, sphere: Sphere) -> list[SolidMass]:
    run.stage(tr("Solving the worst masses"), _SEARCHED, _POLISHED)
    with cancelled_by(run.host.cancelled):
        masses = sphere_masses(mapped.search, sphere, run["azimuth"], run["width_ratio"] or 1.0)
    if not masses:
        raise InputError(
            "The sphere cuts no ground, or under four cells of it. Check that its centre is in the "
            "DEM's coordinates and unit of height, and its radius in metres."
        )
    solved = sorted((mass for mass in masses if mass.status == OK), key=lambda mass: mass.fos)
    if not solved:
        raise InputError(
            "The sphere's mass has the status '{status}'. Move the sphere, or make it smaller.",
            status=masses[0].status,
        )
    warn_of_statuses(run, (mass.status for mass in masses))
    for mass in solved:
        mapped.add_solid(mass)
    return [*solved, *(mass for mass in masses if mass.status != OK)]


def _as_mapped(in_section: SlideResult, factor: SlideFactor) -> SlideResult:
    """What the landslide gives the map."""
    fos = lowest([factor.fos_3d, factor.fos_3d_seismic])
    flags = in_section.flags & _OF_LANDSLIDES
    depth, azimuth = in_section.depth, factor.azimuth_3d
    return SlideResult(flags=flags, fos=fos, fos_own=fos, depth=depth, azimuth=azimuth)


def _landslides(
    run: Run, site: Site, in_sections: OwnSurfaces, in_3d: Mapping[int, SlideFactor]
) -> Features:
    layer, slides = run["landslides"], {slide.row: slide for slide in site.landslides.items}
    if layer is None or not layer.rows:
        return Features([], [])

    def row_at(index: int) -> Row:
        if index not in slides:
            return {"status": "no factor: the feature has no area"}
        if index not in in_3d:
            outside = body_of(site, slides[index]) is not None
            reason = why_no_body(site.terrain, slides[index])
            return {
                "status": f"no factor: {'the landslide was not analysed' if outside else reason}"
            }
        found, solved = in_sections[index][0], not math.isnan(in_3d[index].fos_3d)
        factor = replace(in_3d[index], fos_3d=np.minimum(in_3d[index].fos_3d, HIGHEST_FOS))
        status = OK if solved else "no 3D factor: nodata under the landslide, or no solution"
        return row_of(found, factor, status=status)

    numbers = range(len(layer.rows))
    rows: list[Row] = [{**row_at(index), "slide_id": index + 1} for index in numbers]
    warn_of_statuses(run, (row["status"] for row in rows))
    outlines = [slides[index].outline if index in slides else None for index in numbers]
    return Features(rows, outlines, layer, numbers)


def _warn_of_weak_layers(run: Run, mapped: SphereMap, cells: int, least: float) -> None:
    if cells:
        run.alert(
            "A sphere cannot follow a weak layer. On about {hectares:g} ha, masses that are cut "
            "off along one are much weaker than this map shows, down to a factor of {fos}, and "
            "that ground is not shown as stable. Set method to janbu to map them.",
            hectares=float(f"{cells * mapped.grid.dx * mapped.grid.dy / 1e4:.2g}"),
            fos=factor_text(least),
        )


def _explain_flags(run: Run, masses: Sequence[SolidMass], slides: OwnSurfaces) -> None:
    flags = [mass.flags for mass in masses]
    state_assumptions(run, flags)
    stated = _OF_LANDSLIDES.difference(*flags)
    state_assumptions(run, [result.flags & stated for result, _ in slides.values()])
    explain_flags(
        run.note,
        flags,
        {
            "least_volume": tr("A mass has the least volume, so a smaller one may be worse."),
            "greatest_volume": tr("A mass has the greatest volume, so a larger one may be worse."),
            "cut_off": tr("A mass is cut off along a floor, and solved by Janbu's method."),
            "cut_sides": tr(
                "The ellipsoid is wider than the DEM, and is cut off there by vertical sides with "
                "no strength. The wider it is, the nearer its factor is to that of a section."
            ),
            "vertical_side": tr(
                "The ground at a mass's rim is above the sphere's centre, which leaves a vertical "
                "side with no strength."
            ),
        },
    )


def _result(
    run: Run, mapped: SphereMap, masses: Sequence[SolidMass], slides: Features, zoned: ZoneMap
) -> Result:
    site, criteria = mapped.search.sweep.site, mapped.search.sweep.criteria
    rows = [
        row_of(
            mass,
            mass_id=number,
            sphere=_sphere_text(site, mass.sphere),
            fos_static=mass.fos_static if site.kh else None,
            thickness=None,
        )
        for number, mass in enumerate(masses, 1)
    ]
    zones = [row_of(zone) for zone in zoned.zones]
    # The factor of a given sphere is shown though it proves no ground stable.
    fos, depth = (
        (zoned.cells.fos, zoned.cells.slide_depth)
        if run["sphere"] is None
        else (mapped.swept.fos, mapped.swept.depth)
    )
    volume = Raster(mapped.grid)
    for tile, values in fos.tiles():
        volume.write(tile, np.where(np.isnan(values), np.nan, mapped.volume.read(tile)))
    limits = criteria.unstable_fos, criteria.required_fos, criteria.stable_fos
    styles: dict[str, Style] = {
        "fos": palette.factor_classes(*limits),
        "zones": palette.zone_style(*limits),
        "volume": _volume_classes(mapped.search, masses if run["sphere"] else ()),
    }
    summary = [_worst_text(mass) for mass in masses[:1]]
    if factors := [row["fos_3d"] for row in slides.rows if "fos_3d" in row]:
        summary.append(tr("Lowest 3D factor of a landslide: {fos}.", fos=factor_text(min(factors))))
    return Result(
        {
            "masses": Features(rows, [mass.outline for mass in masses]),
            "landslides": slides,
            "zones": Features(zones, [zone.shape for zone in zoned.zones]),
            "fos": fos,
            "volume": volume,
            "slide_depth": depth,
        },
        [*summary, report.zone_shares(zones)],
        _chapters(run, site, masses, rows, slides.rows, zones),
        site.frame,
        site.terrain,
        styles,
    )


def _worst_text(mass: SolidMass) -> str:
    return tr(
        "Lowest 3D factor of safety: {fos}, by {method}, of {volume} m³ that move towards "
        "{azimuth:.0f}°.",
        fos=factor_text(mass.fos),
        method=mass.method,
        volume=number_text(mass.volume, 3),
        azimuth=mass.azimuth,
    )


def _volume_classes(search: Search, given: Sequence[SolidMass]) -> Classes:
    volumes = [mass.volume for mass in given] or [search.min_volume, search.max_volume]
    breaks = np.geomspace(min(volumes), max(volumes), 7)[1:-1]
    rounded = tuple(sorted({float(f"{volume:.1g}") for volume in breaks}))
    return Classes(rounded, palette.DEPTH.colours[: len(rounded) + 1])


def _chapters(
    run: Run,
    site: Site,
    masses: Sequence[SolidMass],
    rows: Sequence[Row],
    slides: Sequence[Row],
    zones: Sequence[Row],
) -> list[Chapter]:
    governing: list[Block] = [
        Map(("fos", "masses"), tr(_FOS.help)),
        report.filled_listing(_MASS_COLUMNS[:-1], rows, tr("Worst first.")),
        *([Map(("volume",), tr(_VOLUME.help))] if run["sphere"] is None else []),
    ]
    chapters = [report.zones_chapter(zones, ("zones",)), Chapter(tr("Governing masses"), governing)]
    if slides:
        worst = sorted(slides, key=lambda row: row.get("fos_3d", -1))
        listing = report.filled_listing(_LANDSLIDE_COLUMNS, worst, tr("Worst first."))
        chapters.append(Chapter(tr("Landslides"), [Text(tr(_LANDSLIDES.help)), listing]))
    for mass, row in list(zip(masses, rows))[: run["drawings"]]:
        if mass.status == OK:
            facts = Facts(
                [
                    (
                        tr(outputs.FOS.label),
                        f"{factor_text(mass.fos)}, {method_title(mass.method)}",
                    ),
                    (tr(_SPHERE.label), row["sphere"]),
                ]
            )
            title = tr("Mass {number}", number=row["mass_id"])
            chapters.append(Chapter(title, [facts, *mass_drawings(site, mass)]))
    return chapters


_SPHERE = Column("sphere", "text", "Sphere: x, y, z and radius")
_VOLUME_COLUMN = Column("volume", "real", "Volume", "m³")
_MASS_COLUMNS = (
    Column("mass_id", "integer", "Mass"),
    outputs.FOS,
    Column("fos_static", "real", "Factor without kh"),
    outputs.METHOD,
    _VOLUME_COLUMN,
    outputs.AREA_M2,
    outputs.DEPTH,
    outputs.MOVEMENT_AZIMUTH,
    Column("columns", "integer", "Columns"),
    outputs.STATUS,
    outputs.FLAGS,
    _SPHERE,
)
_LANDSLIDE_COLUMNS = (
    Column("slide_id", "integer", "Landslide"),
    outputs.FOS_3D,
    Column("fos_3d_seismic", "real", "Seismic factor in 3D"),
    Column("azimuth_3d", "real", "Weakest direction", "°"),
    outputs.FOS_OWN,
    *outputs.OWN_CHECKS,
    outputs.FOS_SEISMIC,
    _VOLUME_COLUMN,
    outputs.DEPTH,
    outputs.STATUS,
    outputs.FLAGS,
)
_LANDSLIDES = replace(
    outputs.LANDSLIDES,
    help="Each mapped landslide on its own slip surface: fos_3d by Janbu's method in its weakest "
    "direction, beside the factors of its worst section.",
    columns=_LANDSLIDE_COLUMNS,
)
_FOS = replace(
    outputs.FOS_RASTER,
    help="The lowest 3D factor of any mass that covers each cell, with kh if that is given. Level "
    "ground has 100.",
)
_VOLUME = RasterOutput(
    "volume",
    "Volume of the governing mass",
    "The volume of the mass that gives each cell its factor.",
    replace(palette.DEPTH, breaks=(1e3, 1e4, 1e5, 1e6, 1e7)),
    "m³",
)

TOOL = Tool(
    name="stability_3d",
    title="Stability in 3D",
    group="stability",
    help="Maps the lowest factor of safety of masses in three dimensions, by the method of "
    "columns.\n\n"
    "It searches among spheres within a range of volumes, so it tells a spur from a hollow. Each "
    "cell takes the lowest factor of any mass that covers it. Masses are cut off along bedrock, "
    "and with Janbu's method along weak layers too. A mapped landslide is also solved on its own "
    "slip surface.\n\n"
    "A 3D factor is less cautious than a section's. Never use it with strengths that were "
    "back-analysed in 2D.",
    parameters=(
        *SITE_INPUTS[:2],
        replace(
            METHOD,
            help="Bishop's and the ordinary method solve whole spheres. Janbu's also solves those "
            "that are cut off along weak layers, and is the more cautious.",
            choices=tuple(COLUMN_METHODS),
        ),
        NumberInput(
            "min_volume",
            "Least volume",
            "Of the masses that are searched. By default, about that of the smallest mass that the "
            "DEM's cells resolve well. The report states it.",
            unit="m³",
            minimum=0.01,
            maximum=1e13,
        ),
        NumberInput(
            "max_volume",
            "Greatest volume",
            "By default ten times the cube of the relief, or 1,000 times the least volume if that "
            "is more.",
            unit="m³",
            minimum=0.1,
            maximum=1e14,
        ),
        AREA,
        *(
            replace(
                parameter,
                help="The horizontal pseudo-static coefficient. The map, the zones and the "
                "masses' fos include it.",
            )
            if parameter.name == "kh"
            else parameter
            for parameter in SITE_INPUTS[2:]
        ),
        replace(MAX_DEPTH, help="Masses are cut off at this depth. By default there is no limit."),
        TextInput(
            "sphere",
            "One sphere",
            "Solves this sphere only, as x,y,z,r: its centre in the DEM's coordinates and unit of "
            "height, and its radius in metres. The field sphere of the masses has this form.",
            advanced=True,
        ),
        NumberInput(
            "azimuth",
            "Direction of movement",
            "Of the given sphere's mass, clockwise from the grid's north. By default it moves down "
            "the ground's mean gradient.",
            unit="°",
            minimum=0,
            maximum=360,
            advanced=True,
        ),
        NumberInput(
            "width_ratio",
            "Width of an ellipsoid",
            "Stretches the given sphere by this factor across its azimuth. Where it is wider than "
            "the DEM, it is cut off by vertical sides with no strength.",
            minimum=0.2,
            maximum=10_000,
            advanced=True,
        ),
        *ZONE_LIMITS,
        CELL_SIZE,
        *HAZARD_INPUTS,
        replace(
            report.DRAWINGS,
            label="Masses drawn in the report",
            help="How many of the worst are drawn in plan, in section and in perspective.",
            default=1,
            maximum=_MOST_MASSES,
        ),
    ),
    outputs=(
        LayerOutput(
            "masses",
            "Governing masses",
            "The worst masses that lie apart from one another, up to 50, or those of the given "
            "sphere.",
            "MultiPolygon",
            _MASS_COLUMNS,
            Rules((Rule("Mass", palette.INK, fill="outline", size=0.3),), label_field="mass_id"),
        ),
        _LANDSLIDES,
        replace(
            outputs.ZONES,
            columns=tuple(c for c in outputs.ZONES.columns if c is not outputs.ZONE_SEISMIC),
        ),
        _FOS,
        _VOLUME,
        next(
            replace(raster, help="The greatest depth of the mass that gives each cell its factor.")
            for raster in outputs.RASTERS
            if raster.name == "slide_depth"
        ),
    ),
    steps=stability_3d,
    parallel=True,
)
