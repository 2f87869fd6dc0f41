"""What is counted along a checked route, and the score and rank that the weights make of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...geodata.layer import Column, Row
from ...language import tr
from ...report.blocks import Chapter, Listing, Text
from ...toolkit.run import Run
from . import road_outputs as outputs
from . import road_report as report
from .ground_weights import DANGERS, ground_kind, is_flagged
from .road_sections import lowest
from .road_steps import CheckedRoute
from .route_weights import GROUND_WEIGHTS, weight_input

_PER_METRE = "What a metre of it adds to the score."
WEIGHTS = (
    weight_input(
        "length", "Weight of length", "What any metre of the route adds to the score.", 1.0
    ),
    *GROUND_WEIGHTS,
    weight_input(
        "crossing", "Weight of a landslide crossed", "For each, whatever its length.", 200.0
    ),
    weight_input("earthworks", "Weight of earthworks", "For a cubic metre of cut or fill.", 0.02),
    weight_input("thrust", "Weight of thrust", "For a kilonewton to be retained.", 0.005),
    weight_input("steep", "Weight of a grade above max_grade", _PER_METRE, 3.0),
    weight_input("tunnel", "Weight of a tunnel", _PER_METRE, 8.0),
    weight_input("shallow_tunnel", "Further weight of a shallow tunnel", _PER_METRE, 4.0),
    weight_input("portal", "Weight of a portal at risk", "For each.", 500.0),
    weight_input("swelling", "Weight of swelling clay", _PER_METRE, 1.0),
)


def quantities_of(route: CheckedRoute) -> dict[str, float]:
    """What each weight multiplies, by its name."""
    rows, found = route.rows, Counter[str]()
    for row in rows:
        length, flags = row["chainage_to"] - row["chainage_from"], row["flags"]
        kinds = {ground_kind(row["zone"], flags), *(flags & {"steep", "tunnel", "shallow_tunnel"})}
        kinds |= {"flagged"} if is_flagged(row["zone"], flags) else set()
        found.update(dict.fromkeys(("length", *kinds), length))
        found["thrust"] += np.nan_to_num(row.get("thrust", 0.0)) * length
    return {
        **{weight.name.removeprefix("weight_"): 0.0 for weight in WEIGHTS},
        **found,
        "crossing": len({slide for row in rows for slide in row["landslides"]}),
        "earthworks": report.total_of(rows, "cut_m3") + report.total_of(rows, "fill_m3"),
        "portal": sum(_is_at_risk(row) for row, _, _ in route.portals),
        "swelling": report.total_of(rows, "length_swelling"),
    }


def _is_at_risk(portal: Row) -> bool:
    sound = portal["zone"] in ("stable", "conditional")
    return not sound or bool(portal["flags"] & {"below_required", *DANGERS})


def route_row(run: Run, route: CheckedRoute, quantities: dict[str, float]) -> Row:
    rows, portals = route.rows, [row for row, _, _ in route.portals]
    gaps = [row["status"] for row in rows if row["status"] != "ok"]
    flags = set().union(*(row["flags"] for row in (*rows, *portals)))
    flags |= {"fitted_levels"} if route.route.basis == "fitted" else set()
    flags |= {"incomplete"} if gaps else set()
    return outputs.flat(
        {
            "score": sum(run[w.name] * quantities[w.name.removeprefix("weight_")] for w in WEIGHTS),
            "length": quantities["length"],
            **{f"length_{zone}": length for zone, length in report.zone_lengths(rows).items()},
            "length_tunnel": quantities["tunnel"],
            "length_shallow": quantities["shallow_tunnel"],
            "length_flagged": quantities["flagged"],
            "length_swelling": None if run["swelling"] is None else quantities["swelling"],
            "landslides_crossed": quantities["crossing"],
            "portals": len(portals),
            "portals_at_risk": quantities["portal"],
            "fos_min": lowest([row.get("fos_after", np.nan) for row in (*rows, *portals)]),
            **{c.name: report.total_of(rows, c.name) for c in outputs.VOLUMES},
            "grade_max": max(row["grade"] for row in rows),
            "thrust_total": quantities["thrust"],
            "status": next(iter(gaps), "ok"),
            "flags": flags,
        }
    )


def ranked(rows: Sequence[Row]) -> list[Row]:
    """Equal scores share a rank. A route that was not analysed has none."""
    scores = [round(row["score"], 3) for row in rows if "score" in row]
    return [
        {**row, "rank": 1 + sum(score < round(row["score"], 3) for score in scores)}
        if "score" in row
        else row
        for row in rows
    ]


def scores_chapter(
    run: Run, rows: Sequence[Row], quantities: dict[int, dict[str, float]]
) -> Chapter:
    columns = [Column(f"route_{row['route_id']}", "real", row["route_name"]) for row in rows]
    lines: list[Row] = [
        {"parameter": weight.name, "weight": f"{run[weight.name]:g}"}
        | {
            column.name: run[weight.name]
            * quantities[row["route_id"] - 1][weight.name.removeprefix("weight_")]
            for column, row in zip(columns, rows)
        }
        for weight in WEIGHTS
    ]
    lines.append({"parameter": tr("Score"), **{c.name: r["score"] for c, r in zip(columns, rows)}})
    text = tr(
        "A score is the length of plain road on stable ground that would be as bad; the lowest "
        "ranks first. The default weights are a judgement, not prices. Change them to your own, "
        "and see whether the order holds."
    )
    heads = Column("parameter", "text", "Parameter"), Column("weight", "text", "Weight")
    table = Listing([*heads, *columns], lines, tr("What each weight adds to each score."))
    return Chapter(tr("How they are ranked"), [Text(text), table])
