"""An inventory of landslides puts maps to the test, and then improves on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError, cancelled_by
from ...geodata.layer import Column
from ...geodata.limits import MOST_WORKED_CELLS, check_cells
from ...geodata.raster import Raster
from ...language import tr
from ...maps.flags import OK
from ...report import palette
from ...report.blocks import Chapter, Listing, Map, Text
from ...report.style import Rule, Rules
from ...toolkit.chapters import filled_listing
from ...toolkit.columns import AREA_M2, STATUS, ZONE
from ...toolkit.criteria_inputs import AREA, area_of
from ...toolkit.declaration import LayerInput, LayerOutput, RasterListInput, RasterOutput, Tool
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, GEOLOGY, GEOLOGY_FIELD, Z_UNIT, terrain_of
from .blocks import FOLDS, Blocks, fitting_side, is_clustered, usual_side
from .comparison import BETTER, NO_BETTER, UNPROVEN, Score, score_of
from .geology import NO_UNIT, read_geology
from .given_maps import HIGH, MODEL, SLOPE, GivenMap, Kind, open_maps
from .inventory import Inventory, read_inventory
from .model import Model, fit_and_test
from .report import model_chapter, roc_drawing
from .samples import Predictors, Samples, samples_of
from .terrain import overview_of, slope_angles, terrain_measures
from .zones import RANK_STYLE, ZONE_STYLE, zone_polygons

_FEW_LANDSLIDES, _MANY_LANDSLIDES, _LEAST_GROUND_CELLS = 30, 300, 100
# The ground on which a map must have values to join the model, and to count as whole, %.
_LEAST_COVERAGE, _WHOLE = 50.0, 95.0
# No forecast of landslides scores so well.
_TOO_GOOD = 0.97
# The shares of a run by which the cells are sampled, the model is fitted and the DEM is ranked.
_SAMPLED, _FITTED, _RANKED = 0.3, 0.55, 0.85


def _dots(size: float) -> Rules:
    return Rules((Rule("Landslide of the inventory", palette.BLUE, size=size),))


_MAP = Column("map", "text", "Map")
_DENSITY = Column("density_ratio", "real", "Density of landslides over the mean")
_SCORE_COLUMNS = (
    _MAP,
    Column("auc", "real", "AUC"),
    Column("auc_low", "real", "AUC from"),
    Column("auc_high", "real", "AUC to"),
    Column("auc_slope", "real", "AUC of the slope angle"),
    Column("gain", "real", "Gain on the slope angle"),
    Column("gain_low", "real", "Gain from"),
    Column("gain_high", "real", "Gain to"),
    Column("verdict", "text", "Verdict"),
    Column("auc_by_area", "real", "AUC by area"),
    Column("worse", "text", "Worse values"),
    Column("landslides", "integer", "Landslides"),
    Column("coverage", "real", "Ground with a value", "%"),
    STATUS,
)
_CLASS_COLUMNS = (
    _MAP,
    Column("values", "text", "Class"),
    Column("area_share", "real", "Share of the area", "%"),
    Column("slide_share", "real", "Share of the landslides", "%"),
    _DENSITY,
)
_OUTPUTS = (
    LayerOutput(
        "inventory",
        "Landslides that were scored",
        "A point in each, with its rank by models that had not seen it. A low rank is a miss.",
        "Point",
        (Column("rank", "real", "Rank out of fold"),),
        _dots(1.6),
    ),
    LayerOutput(
        "zones",
        "Susceptibility zones",
        "The ranking in five classes: highest, high, moderate, low and lowest. None means stable.",
        "Polygon",
        (ZONE, _DENSITY, AREA_M2),
        ZONE_STYLE,
    ),
    RasterOutput(
        "susceptibility",
        "Susceptibility",
        "Over the whole DEM, from 0 to 1: the share of the study area's ground that ranks as less "
        "prone to landslides. It is not a probability.",
        RANK_STYLE,
    ),
    LayerOutput(
        "scores",
        "Scores",
        "A row for the slope angle (slope), for each of the maps, and for the model out of fold "
        "(susceptibility). Intervals are of 95%. The verdict is better, unproven or no_better.",
        None,
        _SCORE_COLUMNS,
    ),
    LayerOutput(
        "classes",
        "Landslides by class",
        "The share of the landslides against the share of the area, in each class of each map.",
        None,
        _CLASS_COLUMNS,
    ),
)


def susceptibility(run: Run) -> Result:
    terrain = terrain_of(run)
    grid = terrain.grid
    check_cells(run["dem"].name, grid.rows * grid.columns, MOST_WORKED_CELLS)
    area = area_of(run, terrain.frame, terrain)
    maps = open_maps(run["maps"] or (), terrain, run)
    run.stage(tr("Measuring the terrain"), 0.0, _SAMPLED)
    with cancelled_by(run.host.cancelled):
        geology = read_geology(run["geology"], run["geology_field"], terrain, run)
        inventory = read_inventory(run["inventory"], terrain, run)
        predictors = Predictors(terrain, terrain_measures(terrain), maps, geology)
    samples = samples_of(predictors, inventory, area, run.advance)
    _check_samples(run, predictors, inventory, samples, area)
    side = _block_side(run, predictors, inventory, samples)

    run.stage(tr("Fitting and testing the model"), _SAMPLED, _FITTED)
    blocks, rising = Blocks.of(samples, side).owner, Kind("", HIGH)
    kinds = [rising, *(given.kind for given in maps)]
    scores = [
        score_of(name, values, kind, samples, blocks)
        for name, values, kind in zip(predictors.names, samples.values, kinds)
    ]
    left_out = [row for row, score in enumerate(scores) if not _joins_model(score)]
    rows = [row for row in range(len(samples.values)) if row not in left_out]
    with cancelled_by(run.host.cancelled):
        model, ranks = fit_and_test(samples, rows, side, run.advance)
    scores.append(score_of(MODEL, ranks, rising, samples, blocks, zoned=True))
    for given, score in zip(maps, scores[1:]):
        _warn_of_map(run, given, score, samples.count)
    _warn_of_model(run, scores[-1], scores[1:-1])

    run.stage(tr("Ranking the ground"), _FITTED, _RANKED)
    raster = _ranked(run, predictors, model)
    run.stage(tr("Drawing the zones"), _RANKED, 1.0)
    with cancelled_by(run.host.cancelled):
        zones = zone_polygons(run.geo, raster)
    density = {share.values: share.density_ratio for share in scores[-1].classes}
    zone_rows = [
        {"zone": zone, "density_ratio": density.get(zone), "area_m2": shape.area}
        for zone, shape in zones
    ]
    return Result(
        {
            "inventory": _scored_landslides(inventory, samples, ranks),
            "zones": Features(zone_rows, [shape for _, shape in zones]),
            "susceptibility": raster,
            "scores": Features([_score_row(score) for score in scores]),
            "classes": Features([row_of(share) for score in scores for share in score.classes]),
        },
        _summary(scores),
        [*_chapters(scores), model_chapter(model, predictors, samples, side)],
        terrain.frame,
        terrain,
        {"inventory": _dots(0.7)} if samples.count > _MANY_LANDSLIDES else {},
    )


def _check_samples(
    run: Run,
    predictors: Predictors,
    inventory: Inventory,
    samples: Samples,
    area: BaseGeometry | None,
) -> None:
    name, count, total = inventory.name, samples.count, len(inventory.shapes)
    if count < FOLDS:
        raise InputError(
            "{name}: landslides on the DEM and in the study area: {count} of {total}. A test needs "
            "at least {least}. Check its coordinate system and area, or add landslides.",
            name=name,
            count=count,
            total=total,
            least=FOLDS,
        )
    if np.count_nonzero(~samples.slid) < _LEAST_GROUND_CELLS:
        raise InputError(
            "The study area holds hardly any ground but the landslides of {name}. As area, give "
            "all the ground that was searched for them.",
            name=name,
        )
    if count < total:
        run.warn(
            "{name}: landslides off the DEM or outside the study area, which are left out: "
            "{count} of {total}.",
            name=name,
            count=total - count,
            total=total,
        )
    if count < _FEW_LANDSLIDES:
        run.warn("So few landslides leave every score uncertain: {count}.", count=count)
    if area is None:
        run.assume(
            "The inventory is taken as complete over the whole DEM. Ground that was never searched "
            "for landslides ranks too low: if there is any, give the rest as area."
        )
    else:
        run.assume("Outside the study area the ranking is carried over, and has not been tested.")
    unnamed = np.mean(samples.units[~samples.slid] == NO_UNIT)
    if run["geology"] is not None and unnamed > 0.05:
        run.warn(
            "{name} names no unit on {share:.0%} of the study area, where geology has no effect.",
            name=run["geology"].name,
            share=unnamed,
        )
    overview, step = overview_of(predictors.terrain.grid)
    if step > 1:
        run.note(
            "The DEM is large, so the zones, and all measures of the terrain but the slope angle, "
            "have cells of {size:.3g} m.",
            size=overview.cell,
        )


def _block_side(run: Run, predictors: Predictors, inventory: Inventory, samples: Samples) -> float:
    grid = predictors.terrain.grid
    usual = usual_side(samples, grid.dx * grid.dy)
    side = fitting_side(samples, usual, 2 * grid.cell)
    if side is None:
        raise InputError(
            "The landslides of {name} lie too close together to be tested apart. A test needs "
            "them in at least {least} separate places.",
            name=inventory.name,
            least=FOLDS,
        )
    if is_clustered(samples, usual):
        run.alert(
            "The landslides lie in a small part of the study area, so the model is tested close "
            "to where it was fitted, and may score too well. If only that part was searched, give "
            "it as area."
        )
    return side


def _joins_model(score: Score) -> bool:
    return score.status == OK and score.coverage >= _LEAST_COVERAGE


def _warn_of_map(run: Run, given: GivenMap, score: Score, landslides: int) -> None:
    name = given.name
    if not _joins_model(score):
        run.warn("{name} has too few values in the study area to be part of the model.", name=name)
    if score.status != OK:
        return
    if min(score.coverage, 100 * score.landslides / landslides) < _WHOLE:
        run.warn(
            "{name} has values on only {share:.0f}% of the ground, and at {count} of {total} "
            "landslides. It is scored there, beside the slope angle on the same ground.",
            name=name,
            share=score.coverage,
            count=score.landslides,
            total=landslides,
        )
    if not given.kind.worse:
        run.warn(
            "The name {name} does not tell which way it ranks, so it is read in the way that "
            "scores the higher. Check that the field worse is right.",
            name=name,
        )
    elif score.auc_high < 0.5:
        run.warn(
            "{name} ranks the ground backwards: the landslides lie where it is the safer.",
            name=name,
        )
    if score.auc > _TOO_GOOD:
        run.alert(
            "{name} all but repeats the inventory. If it was made from these landslides, neither "
            "its score nor the model's means anything: leave it out.",
            name=name,
        )
    if score.verdict == NO_BETTER:
        run.warn("{name} does no better than the slope angle alone.", name=name)


def _warn_of_model(run: Run, score: Score, of_maps: Sequence[Score]) -> None:
    for other in of_maps:
        if other.verdict == BETTER and other.coverage >= _WHOLE and other.auc > score.auc:
            run.warn("{name} alone scores higher than the model does out of fold.", name=other.map)
    if not score.auc_low > 0.5:
        run.alert(
            "Out of fold the model cannot be told from chance. Do not use its map, or its zones."
        )
    elif score.verdict == NO_BETTER:
        run.alert("Out of fold the model does no better than the slope angle alone.")


def _ranked(run: Run, predictors: Predictors, model: Model) -> Raster:
    grid = predictors.terrain.grid
    raster, tiles = Raster(grid), list(grid.tiles())
    for done, tile in enumerate(tiles):
        run.advance(done / len(tiles))
        values = slope_angles(predictors.terrain, tile)
        known = ~np.isnan(values)
        if known.any():
            x, y = (centres[known] for centres in grid.centres(tile))
            values[known] = model.ranks(*predictors.at(values[known], x, y))
            raster.write(tile, values)
    return raster


def _scored_landslides(inventory: Inventory, samples: Samples, ranks: Array) -> Features:
    slide = samples.slide[samples.slid]
    scored = np.unique(slide)
    means = np.bincount(slide, (ranks * samples.weights)[samples.slid])[scored]
    points = shapely.point_on_surface(inventory.shapes[scored])
    return Features([{"rank": mean} for mean in means], list(points))


def _score_row(score: Score) -> dict[str, object]:
    return {column.name: getattr(score, column.name) for column in _SCORE_COLUMNS}


def _summary(scores: Sequence[Score]) -> list[str]:
    verdicts = {
        BETTER: tr("better than the slope angle"),
        UNPROVEN: tr("above the slope angle, but that may be chance"),
        NO_BETTER: tr("no better than the slope angle"),
    }
    titles = {SLOPE: tr("Slope angle"), MODEL: tr("The model, out of fold")}
    lines = [tr("Landslides scored: {count}.", count=scores[0].landslides)]
    for score in (score for score in scores if score.status == OK):
        interval = "" if np.isnan(score.auc_low) else f" ({score.auc_low:.2f}–{score.auc_high:.2f})"
        verdict = f", {verdicts[score.verdict]}" if score.verdict else ""
        lines.append(f"{titles.get(score.map, score.map)}: AUC {score.auc:.2f}{interval}{verdict}.")
    return lines


def _chapters(scores: Sequence[Score]) -> list[Chapter]:
    caution = tr(
        "This is a ranking of the ground against itself, for landslides like those of the "
        "inventory. It gives no probability and no runout, and no class is stable: landslides "
        "happen in the lowest too."
    )
    meaning = tr(
        "AUC is the chance that a landslide ranks as worse than other ground: 0.5 is no skill, and "
        "1 is perfect. Each landslide counts once, except in the AUC by area. Intervals are of "
        "95%, from leaving out whole blocks of ground. A map that was made or calibrated with "
        "these landslides scores too well, and so does the model that uses it."
    )
    rows = [_score_row(score) for score in scores]
    classes = [row_of(share) for score in (scores[-1], *scores[:-1]) for share in score.classes]
    return [
        Chapter(tr("Susceptibility"), [Map(("susceptibility", "inventory")), Text(caution)]),
        Chapter(
            tr("Scores"), [filled_listing(_SCORE_COLUMNS, rows), Text(meaning), roc_drawing(scores)]
        ),
        Chapter(
            tr("Landslides by class"),
            [Listing(_CLASS_COLUMNS, classes, tr("Worst first. The model's are out of fold."))],
        ),
    ]


TOOL = Tool(
    name="susceptibility",
    title="Landslide susceptibility",
    group="stability",
    help="Scores maps against an inventory of landslides, and fits a ranking of the ground to "
    "it.\n\n"
    "Each of your maps is scored beside the slope angle. Then a small logistic regression is "
    "fitted to them, the geology and the terrain, and scored only on blocks of ground that it has "
    "not seen.\n\n"
    "The result is a relative ranking. It never says that ground is stable.",
    parameters=(
        DEM,
        LayerInput(
            "inventory",
            "Inventory of landslides",
            "Points or polygons, or a raster that is zero or nodata outside the landslides. "
            "Source areas serve better than whole tracks. Each landslide counts once, whatever "
            "its size.",
            required=True,
            shapes=("polygon", "point", "line"),
            or_raster=True,
        ),
        replace(
            AREA,
            help="Polygons within which the inventory is complete. The maps are scored and the "
            "model is fitted there. By default it is the whole DEM.",
        ),
        RasterListInput(
            "maps",
            "Maps to score",
            "Rasters such as fos or probability, made without these landslides. A map's name "
            "tells whether its high or its low values are the worse.",
        ),
        replace(
            GEOLOGY,
            help="Polygons that name their unit, or a raster of codes. No strengths are needed.",
        ),
        replace(
            GEOLOGY_FIELD,
            help="The field that names each polygon's unit, if it is not called material, "
            "lithology, formation, unit or name.",
        ),
        Z_UNIT,
        CRS,
    ),
    outputs=_OUTPUTS,
    steps=susceptibility,
)
