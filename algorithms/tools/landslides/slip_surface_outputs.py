"""What `slip_surface` writes, and what it says of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial

from ...geodata.layer import Column, Row
from ...geodata.surface import Surface
from ...language import tr
from ...maps.flags import OK
from ...report import palette
from ...report.blocks import Chapter, Drawing, Listing, Map, Text
from ...report.style import Classes, Is, Rule, Rules
from ...site.bodies import Body
from ...toolkit.columns import FLAGS, STATUS
from ...toolkit.declaration import LayerOutput, RasterOutput
from ...toolkit.run import Run
from .body_drawing import draw_body

_DRAWINGS = 5

SLIDE_ID = Column("slide_id", "integer", "Landslide")
MEASURES = (
    Column("area_m2", "real", "Area", "m²"),
    Column("volume_m3", "real", "Volume", "m³"),
    Column("thickness_max", "real", "Greatest thickness", "m"),
    Column("thickness_mean", "real", "Mean thickness", "m"),
    Column("slip_dip", "real", "Dip of the slip surface", "°"),
)
_LANDSLIDE_COLUMNS = (
    SLIDE_ID,
    Column("fitted_to", "text", "Fitted to"),
    *MEASURES,
    Column("length_m", "real", "Length", "m"),
    Column("azimuth", "real", "Direction of movement", "°"),
    Column("pick_error", "real", "Greatest miss of a pick", "m"),
    STATUS,
    FLAGS,
)
_PART_COLUMNS = (SLIDE_ID, Column("part", "text", "Part"), *MEASURES)


def state_flags(run: Run, rows: Sequence[Row]) -> None:
    counts = Counter(flag for row in rows for flag in row["flags"])
    texts = {
        "estimated_depth": tr(
            "A landslide has no depth, volume or picks, so its size is estimated from its area. "
            "Give other tools these landslides with the raster, or they call its surface mapped."
        ),
        "extrapolated": tr("A surface goes over twice as deep as its deepest pick."),
        "pick_missed": tr("A surface misses a pick that lies by the outline or by another pick."),
        "very_deep": tr("A landslide is deeper than half its length. Check the units."),
        "incomplete": tr("The DEM lacks part of a landslide, which its volume leaves out."),
        "overlap": tr("Where landslides overlap, the rasters hold the deeper one."),
        "coarse_raster": tr(
            "The rasters are too coarse for a small landslide. Run it apart from distant ones."
        ),
    }
    for flag, text in texts.items():
        if counts[flag]:
            (run.assume if flag == "estimated_depth" else run.warn)(
                "{text} Landslides flagged {flag}: {count} of {total}.",
                text=text,
                flag=flag,
                count=counts[flag],
                total=len(rows),
            )
    if failed := sum(row["status"] != OK for row in rows):
        run.warn(
            "Landslides with no slip surface, which their status explains: {count}.", count=failed
        )


def chapters_of(
    terrain: Surface, bodies: Sequence[Body], rows: Sequence[Row], parts: Sequence[Row]
) -> list[Chapter]:
    largest = sorted(bodies, key=lambda body: -rows[body.slide.row]["volume_m3"])[:_DRAWINGS]
    drawings = [
        Drawing(
            partial(draw_body, body=body, terrain=terrain),
            tr("Landslide {number}, along its axis and across it.", number=body.slide.row + 1),
        )
        for body in largest
    ]
    method = tr(
        "Each surface is the sloping local base level of its outline: a surface of constant "
        "curvature that passes beneath the ground's hollows. See Jaboyedoff and others, 2019, "
        "Testing a failure surface prediction and deposit reconstruction method for a landslide "
        "cluster that occurred during Typhoon Talas (Japan), Earth Surface Dynamics 7. It knows "
        "nothing of bedding or weak layers. The least thickness, the bending through picks and the "
        "division into thirds are ours."
    )
    by_volume = sorted(rows, key=lambda row: -row.get("volume_m3", 0))
    return [
        Chapter(
            tr("Landslides"),
            [
                Map(("thickness", "landslides")),
                Listing(_LANDSLIDE_COLUMNS, by_volume, tr("Largest first.")),
                *drawings,
            ],
        ),
        Chapter(tr("Parts"), [Map(("parts",)), Listing(_PART_COLUMNS, parts)]),
        Chapter(tr("Methods"), [Text(method)]),
    ]


def thickness_classes(greatest: float) -> Classes:
    steps = (base * 10.0**power for power in range(-1, 4) for base in (1, 2, 5))
    step = next((step for step in steps if 6 * step >= greatest), 1000.0)
    return Classes(tuple(round(step * n, 1) for n in range(1, 6)), palette.CREEP.colours)


OUTPUTS = (
    LayerOutput(
        "landslides",
        "Landslides",
        "The outlines, each with its volume, thickness and direction of movement.",
        "MultiPolygon",
        _LANDSLIDE_COLUMNS,
        Rules((Rule("Landslide outline", palette.PURPLE, fill="outline", size=0.4),)),
    ),
    LayerOutput(
        "parts",
        "Parts of the landslides",
        "Head, middle and toe: equal thirds of the length along the movement.",
        "MultiPolygon",
        _PART_COLUMNS,
        Rules(
            (
                Rule("Head", palette.RED, (Is("part", "head"),), fill="/"),
                Rule("Middle", palette.ORANGE, (Is("part", "middle"),), fill="-"),
                Rule("Toe", palette.GREEN, (Is("part", "toe"),), fill="\\"),
            )
        ),
    ),
    RasterOutput(
        "thickness",
        "Thickness",
        "The vertical thickness of each landslide.",
        thickness_classes(30),
        "m",
    ),
    RasterOutput(
        "slip_surface",
        "Slip surface",
        "Its elevation. For three cells outside each outline it follows the ground.",
        elevation=True,
    ),
)
