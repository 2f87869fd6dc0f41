"""Layers of even thickness under the whole ground, as covers of the ground model."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import shapely

from ..errors import InputError
from ..geodata.layer import Layer
from ..geodata.log import Log
from ..tables.fields import Field
from ..tables.quantities import LENGTH, TEXT
from ..tables.reading import read_table
from .model import Cover, Site
from .patches import Patches

LAYER_FIELDS = (
    Field("material", TEXT, ("материал", "soil", "грунт"), required=True),
    Field("thickness", LENGTH, ("мощность", "толщина"), required=True, minimum=0.01, maximum=5000),
)


def with_layers(site: Site, source: Path | Layer | None, log: Log) -> Site:
    """They lie under the covers of the geology, and on all else."""
    if source is None:
        return site
    table = read_table(source, LAYER_FIELDS, log)
    if not table.rows:
        raise InputError(
            "{table} has no rows under its header. Add one for each material.", table=table.name
        )
    layers = [
        Cover(site.materials.index(row["material"], row.place), row["thickness"])
        for row in table.rows
    ]
    grid = site.terrain.grid
    ground = shapely.box(*grid.bounds())
    covers = list(zip(site.covers.shapes, site.covers.items))
    # The geology that `berm` writes holds the layers, as its cuts have left them.
    everywhere = {cover.material for shape, cover in covers if shape.covers(ground.boundary)}
    if everywhere.issuperset(layer.material for layer in layers):
        log.warn("layers is not used, because the geology has the same covers over the whole DEM.")
        return site
    # A smaller cover lies on a larger one.
    extent = shapely.box(*shapely.total_bounds([ground, *site.covers.shapes]))
    shapes = [extent.buffer((2 + i) * grid.cell, join_style="mitre") for i in range(len(layers))]
    log.note(
        "Layers from the ground down: {layers}.",
        layers=", ".join(site.materials.all[layer.material].name for layer in layers),
    )
    return replace(site, covers=Patches(*zip(*covers, *zip(shapes, layers))))
