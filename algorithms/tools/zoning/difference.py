"""For the site panel: where the map of one scenario is better or worse than another's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import shapely
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Layer, Row
from ...geodata.opening import open_raster
from ...geodata.raster import Raster
from ...geodata.shapes import parts_of, polygons_of
from ...geodata.surface import RasterSurface
from ...language import tr
from ...report import palette
from ...report.numbers import number_text
from ...report.style import Classes, Is, Rule, Rules
from ...toolkit.columns import AREA_M2
from ...toolkit.declaration import LayerInput, LayerOutput, RasterInput, RasterOutput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import TERRAIN_INPUTS, terrain_of

_WORSE, _BETTER = "#c51b7d", "#4d9221"
# Ground that is not safe whatever its zone.
_THREATS = {"runout", "behind_scarp"}
# Smaller pieces come from the rounding of outlines, m².
_LEAST_AREA = 1.0


def change_between(before: Row | None, after: Row | None) -> str:
    """Of two zones, or two sectors of a pit. Ground is better only if it is worse in nothing."""
    first, second = _standing(before), _standing(after)
    if first is None or second is None:
        return "unknown"
    if any(new < old for old, new in zip(first, second)):
        return "worse"
    return "same" if first == second else "better"


def _class_of(row: Row) -> str:
    return str(row["zone"] if "zone" in row else row["verdict"])


def _standing(row: Row | None) -> tuple[int, bool] | None:
    """The rank of its factor, and whether it is free of threats. None if it is unassessed."""
    if row is None or _class_of(row) in ("unassessed", "not fully assessed"):
        return None
    if "zone" not in row:
        fails = row["fos"] is not None and row["fos"] <= 1
        return (0 if fails else 1 if row["verdict"] == "below_required" else 2), True
    flags = set((row.get("flags") or "").split(","))
    if row["zone"] == "unstable" or "unstable" in flags:
        rank = 0
    elif "below_required" in flags:
        rank = 1
    else:
        rank = 3 if row["zone"] == "stable" else 2
    return rank, not flags & _THREATS


def difference(run: Run) -> Result:
    terrain = terrain_of(run)
    before, after = (_zones(run, terrain, run[name]) for name in ("zones_before", "zones_after"))
    pieces: dict[tuple[str, str | None, str | None], list[BaseGeometry]] = defaultdict(list)
    for shape, old, new in _overlay(before, after):
        zones = (None if row is None else _class_of(row) for row in (old, new))
        pieces[change_between(old, new), next(zones), next(zones)] += parts_of(shape, "Polygon")
    rows, shapes, areas = [], [], dict.fromkeys(("worse", "better", "unknown", "same"), 0.0)
    for (change, zone_before, zone_after), parts in pieces.items():
        for part in parts_of(shapely.union_all(parts), "Polygon"):
            if part.area >= _LEAST_AREA:
                areas[change] += part.area
                shapes.append(part)
                zoned = {"zone_before": zone_before, "zone_after": zone_after}
                rows.append({"change": change, **zoned, "area_m2": part.area})
    if not areas["worse"] + areas["better"] + areas["same"]:
        raise InputError("The two scenarios have no assessed ground in common.")
    summary = tr(
        "Worse: {worse} ha. Better: {better} ha. Unchanged: {same} ha. Unassessed in one or "
        "both: {unknown} ha.",
        **{change: number_text(area / 1e4, 3) for change, area in areas.items()},
    )
    outputs: dict[str, Features | Raster] = {"changes": Features(rows, shapes)}
    if run["fos_before"] and run["fos_after"]:
        outputs["fos_change"] = _factor_change(run, terrain)
    return Result(outputs, [summary], frame=terrain.frame, terrain=terrain)


Zones = list[tuple[BaseGeometry, Row]]


def _zones(run: Run, terrain: RasterSurface, layer: Layer) -> Zones:
    return [pair for pair in zip(polygons_of(layer, terrain.frame, run), layer.rows) if pair[0]]


def _overlay(before: Zones, after: Zones) -> Iterator[tuple[BaseGeometry, Row | None, Row | None]]:
    old, new = ([shape for shape, _ in zones] for zones in (before, after))
    for j, i in shapely.STRtree(old).query(new, "intersects").T:
        yield old[i].intersection(new[j]), before[i][1], after[j][1]
    only_old, only_new = (
        shapely.union_all(one).difference(shapely.union_all(other))
        for one, other in ((old, new), (new, old))
    )
    yield from ((shape.intersection(only_old), row, None) for shape, row in before)
    yield from ((shape.intersection(only_new), None, row) for shape, row in after)


def _factor_change(run: Run, terrain: RasterSurface) -> Raster:
    before, after = (
        open_raster(run[name], terrain.frame, run, elevation=False)
        for name in ("fos_before", "fos_after")
    )
    grid = after.grid
    change = Raster(grid)
    for tile in grid.tiles(grid.whole):
        run.advance(0.0)
        x, y = grid.centres(tile)
        change.write(tile, after.cell_values(x, y) - before.cell_values(x, y))
    return change


DIFFERENCE = Tool(
    name="difference",
    title="Difference of two scenarios",
    group="stability",
    help="",
    parameters=(
        *TERRAIN_INPUTS,
        LayerInput("zones_before", "", "", required=True),
        LayerInput("zones_after", "", "", required=True),
        RasterInput("fos_before", "", ""),
        RasterInput("fos_after", "", ""),
    ),
    outputs=(
        LayerOutput(
            "changes",
            "Change of zone",
            "",
            "Polygon",
            (
                Column("change", "text", "Change"),
                Column("zone_before", "text", "Zone before"),
                Column("zone_after", "text", "Zone after"),
                AREA_M2,
            ),
            Rules(
                (
                    Rule("Worse", _WORSE, (Is("change", "worse"),)),
                    Rule("Better", _BETTER, (Is("change", "better"),)),
                    Rule("Unassessed in one or both", palette.GREY, (Is("change", "unknown"),)),
                    Rule("Unchanged, safe or not", "#f7f7f7", (Is("change", "same"),)),
                ),
                opacity=0.7,
            ),
        ),
        RasterOutput(
            "fos_change",
            "Change in the factor of safety",
            "",
            Classes(
                (-0.5, -0.2, -0.05, 0.05, 0.2, 0.5),
                (_WORSE, "#e9a3c9", "#fde0ef", "#f7f7f7", "#e6f5d0", "#a1d76a", _BETTER),
            ),
        ),
    ),
    steps=difference,
)
