"""The layers, the new ground and the report of earthworks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...geodata.layer import Column
from ...geodata.raster import Raster
from ...geodata.surface import Surface, read_window
from ...language import tr
from ...maps.line_results import Row
from ...report import palette
from ...report.blocks import Chapter, Map, Text
from ...report.numbers import factor_text
from ...report.style import Classes, Hillshade, Is, Rule, Rules
from ...site.model import Site
from ...toolkit.declaration import LayerOutput, RasterOutput
from ...toolkit.result import Features
from ...toolkit.run import Run
from . import measure_outputs as shared
from .regraded import Regrading

_MOST_DESCRIBED = 50
_PUBLICATION = "VNIMI 1998, clauses 8.2.4 and 8.2.5"
_BERM_ID = Column("berm_id", "integer", "Berm")
_MATERIAL = Column("material", "text", "Material")
BERMS = LayerOutput(
    "berms",
    "Berms",
    "The footprint of the works for each landslide or toe line. Where none are needed or possible, "
    "the landslide's outline, with the reason in status.",
    "MultiPolygon",
    (
        _BERM_ID,
        Column("kind", "text", "Kind"),
        _MATERIAL,
        Column("height", "real", "Greatest height or depth", "m"),
        Column("face_angle", "real", "Angle of the faces", "°"),
        Column("base_width", "real", "Base width of a filter berm", "m"),
        Column("area_m2", "real", "Area", "m²"),
        Column("volume_m3", "real", "Volume", "m³"),
        Column("friction_load", "real", "Weight of a buttress that holds by friction", "kN/m"),
        *shared.FACTORS,
        *shared.VERDICT,
    ),
    Rules(
        tuple(
            Rule(label, colour, (Is("feasible", can), Is("reached", does)), "outline", 0.6, not can)
            for label, colour, can, does in (
                ("Reaches the required factor", palette.BLUE, True, True),
                ("Falls short", palette.ORANGE, True, False),
                ("Not feasible", palette.RED, False, False),
            )
        ),
        label_field="berm_id",
    ),
)
ALL = (
    shared.SECTIONS,
    BERMS,
    shared.LANDSLIDES,
    RasterOutput(
        "earthworks",
        "Fill and cut",
        "The change of level: positive for fill. This and the outputs below are made only if "
        "something is built.",
        Classes(
            (-6.0, -3.0, 0.0, 3.0, 6.0),
            ("#08519c", "#4292c6", "#c6dbef", "#fdd0a2", "#f16913", "#8c2d04"),
        ),
        "m",
    ),
    LayerOutput(
        "geology",
        "New geology",
        "Your geology, with the fill added as covers and with cut covers thinned.",
        "MultiPolygon",
        (_MATERIAL, Column("thickness", "real", "Thickness", "m")),
        Rules((Rule("Geology", palette.GREY, fill="outline", size=0.1),)),
    ),
    RasterOutput("dem", "New DEM", "The ground with the works built.", Hillshade(), "m", True),
    RasterOutput(
        "slip_surface",
        "Slip surface",
        "Where it was before the works, for the landslides that they touch.",
        unit="m",
        elevation=True,
    ),
    RasterOutput(
        "water_table",
        "Water table",
        "Where it was before the works, but no higher than the floor of a cut. Made if the "
        "site has groundwater.",
        unit="m",
        elevation=True,
    ),
)


def new_site(
    run: Run, site: Site, built: Site, works: Sequence[Regrading]
) -> dict[str, Features | Raster]:
    """The site inputs that the works change."""
    run.stage(tr("Writing the new ground"), 0.9, 1.0)
    grid, names = site.terrain.grid, [material.name for material in site.materials.all]

    def raster(surface: Surface) -> Raster:
        made, tiles = Raster(grid), list(grid.tiles())
        for done, tile in enumerate(tiles):
            run.advance(done / len(tiles))
            made.write(tile, read_window(surface, grid, tile), np.fmax)
        return made

    change = Raster(grid)
    for work in works:
        window = grid.window(work.grid.bounds(), -grid.cell / 4)
        depth = read_window(built.terrain, grid, window) - read_window(site.terrain, grid, window)
        change.write(window, np.where(np.abs(depth) > 1e-4, depth, np.nan))
    geology: list[Row] = [{"material": names[unit]} for unit in built.geology.items]
    geology += [
        {"material": names[c.material], "thickness": c.thickness} for c in built.covers.items
    ]
    shapes = [*built.geology.shapes, *built.covers.shapes]
    surfaces = {
        "dem": built.terrain,
        "slip_surface": built.slip_surface,
        "water_table": built.water_table,
    }
    return {
        "earthworks": change,
        "geology": Features(geology, shapes),
        **{name: raster(surface) for name, surface in surfaces.items() if surface is not None},
    }


def summary(rows: Sequence[Row]) -> list[str]:
    reached = sum(row["reached"] for row in rows)
    lines = [
        tr(
            "Berm {number}: {volume:.0f} m³, {height:.1f} m high or deep. The lowest factor is "
            "then {fos}.",
            number=row["berm_id"],
            volume=row["volume_m3"],
            height=row["height"],
            fos=factor_text(row["fos_after"]),
        )
        for row in rows
        if "volume_m3" in row
    ]
    total = tr(
        "Slopes that reach the required factor: {done} of {all}.", done=reached, all=len(rows)
    )
    return [total, *lines[:10]]


def chapters(run: Run, rows: Sequence[Row], groups: Sequence[Sequence[Row]]) -> list[Chapter]:
    reuse = tr(
        "To map the slope as built, give zoning the new dem together with the slip_surface, "
        "water_table and geology written beside it, in place of your own. With the dem alone, slip "
        "surfaces, covers and a water_depth would move with the ground."
    )
    method = tr(
        "A buttress counts by its weight on the landslide's toe, and an unloading by the weight "
        "that it takes off the head. Several shapes are tried, and the one of least volume is "
        "kept. A filter berm is 1.2 times as high as the seepage face, with a ditch at its foot."
    )
    described = [
        Chapter(tr("Berm {number}", number=row["berm_id"]), [shared.facts_of(row, BERMS.columns)])
        for row in rows[:_MOST_DESCRIBED]
    ]
    return [
        Chapter(
            tr("Earthworks"), [Map(("earthworks", "landslides", "berms", "sections")), Text(reuse)]
        ),
        *described,
        *shared.section_chapters(groups),
        shared.method_chapter(run, [method], tr("Berms"), _PUBLICATION),
    ]
