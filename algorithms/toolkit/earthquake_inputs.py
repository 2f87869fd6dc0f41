"""The inputs and outputs of displacement in an earthquake, for the tools that estimate it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..errors import InputError
from ..geodata.layer import Column, Row
from ..geodata.opening import open_raster
from ..geodata.raster import Raster
from ..geodata.services import RasterSource
from ..geodata.surface import Surface
from ..language import tr
from ..maps.displacements import DISPLACEMENT_FLAGS
from ..report import palette
from ..report.blocks import Chapter, Listing, Text
from ..report.numbers import number_text
from ..site.earthquake import Earthquake
from ..site.model import Site
from ..site.reading import require_overlap
from ..stability.displacement import LEAST_FITTED_KY, MODELS
from .columns import DISPLACEMENTS, FLAGS, KY
from .declaration import ChoiceInput, NumberInput, NumberOrRasterInput, RasterOutput
from .run import Run

_MOST_PGA = 3.0
# A raster of accelerations is checked at this many points along each side.
_PROBES = 100
_MOST_ROWS = 50

EARTHQUAKE_INPUTS = (
    NumberOrRasterInput(
        "pga",
        "Peak ground acceleration",
        "A number, or a raster by its path or its layer's name. It is the peak at the site, with "
        "any amplification, and not the design coefficient kh. With a magnitude, it gives "
        "displacements in an earthquake.",
        unit="g",
        minimum=0.001,
        maximum=_MOST_PGA,
    ),
    NumberInput(
        "magnitude",
        "Magnitude",
        "The moment magnitude of the earthquake that gives pga.",
        minimum=4,
        maximum=9.5,
    ),
    ChoiceInput(
        "displacement_model",
        "Model of displacement",
        "The regression that gives a displacement from ky, pga and magnitude. Each takes the mass "
        "as rigid. They can differ five times over.",
        default="jibson_2007",
        choices=tuple(MODELS),
        advanced=True,
    ),
)
EARTHQUAKE_RASTERS = (
    RasterOutput(
        "displacement",
        "Displacement in an earthquake",
        "The median displacement in the earthquake, if pga is given. It has no value where the "
        "ground fails unshaken.",
        palette.DISPLACEMENT,
        unit="cm",
    ),
    RasterOutput(
        "ky",
        "Yield coefficient",
        "The horizontal acceleration at which sliding starts, if pga is given. It is 0 where the "
        "ground fails unshaken.",
        palette.YIELD,
        unit="g",
    ),
)


def with_earthquake(run: Run, site: Site) -> Site:
    """From `EARTHQUAKE_INPUTS`. Without them the site has no `earthquake`."""
    pga, magnitude, name = run["pga"], run["magnitude"], run["displacement_model"]
    if pga is None:
        if magnitude is not None or name != EARTHQUAKE_INPUTS[2].default:
            run.warn("magnitude and displacement_model are not used without pga.")
        return site
    if magnitude is None:
        raise InputError("pga needs magnitude: the longer the shaking, the further a mass slides.")
    model = MODELS[name]
    run.assume(
        "Displacements are medians by {model}, for a rigid mass in soil that keeps its strength. "
        "They do not hold where it liquefies or softens, and a deep mass may amplify the shaking.",
        model=model.citation,
    )
    if model.magnitudes and not model.magnitudes[0] <= magnitude <= model.magnitudes[1]:
        run.warn(
            "{model} was fitted to magnitudes of {low:g} to {high:g}, so it is extrapolated.",
            model=model.citation,
            low=model.magnitudes[0],
            high=model.magnitudes[1],
        )
    shaking = pga if isinstance(pga, float) else _accelerations(run, site, pga)
    return replace(site, earthquake=Earthquake(shaking, magnitude, name))


def displacement_raster(run: Run, earthquake: Earthquake, ky: Raster) -> Raster:
    """The medians, from yield coefficients that are 0 where the ground fails unshaken."""
    medians, failing, weak, unshaken = Raster(ky.grid), 0, 0, 0
    for tile, values in ky.tiles():
        pga = earthquake.pga_at(*ky.grid.centres(tile))
        medians.write(tile, earthquake.displacement(values, pga).median)
        failing += int(np.count_nonzero(values <= 0))
        weak += int(np.count_nonzero((values > 0) & (values < np.minimum(pga, LEAST_FITTED_KY))))
        unshaken += int(np.count_nonzero((values > 0) & np.isnan(pga)))

    def hectares(cells: int) -> float:
        return float(f"{cells * ky.grid.dx * ky.grid.dy / 1e4:.3g}")

    if failing:
        run.warn(
            "Ground that fails unshaken, and so has no displacement: {hectares:g} ha.",
            hectares=hectares(failing),
        )
    if weak:
        run.warn(
            "On {hectares:g} ha ky is under {ky:g}, below the range of the model. Read the "
            "displacement there only as large.",
            hectares=hectares(weak),
            ky=LEAST_FITTED_KY,
        )
    if unshaken:
        run.warn(
            "Ground where pga has no value, and so no displacement: {hectares:g} ha.",
            hectares=hectares(unshaken),
        )
    return medians


def displacement_chapters(
    site: Site, *tables: tuple[str, Sequence[Column], Sequence[Row]]
) -> list[Chapter]:
    """None without an earthquake. A table is its caption, the columns that name a row, and rows."""
    if site.earthquake is None:
        return []
    text = tr(
        "Medians by {model} for magnitude {magnitude:g}, with estimates one standard deviation "
        "lower and higher. The lowest yield coefficient comes first; it is left out above 1. A "
        "slope that fails unshaken has no displacement.",
        model=MODELS[site.earthquake.model].citation,
        magnitude=site.earthquake.magnitude,
    )
    listings = [
        Listing((*names, KY, *DISPLACEMENTS, FLAGS), _shown(rows), caption, _MOST_ROWS)
        for caption, names, rows in tables
        if _shown(rows)
    ]
    return [Chapter(tr("Displacement in an earthquake"), [Text(text), *listings])]


def displacement_summary(rows: Sequence[Row]) -> list[str]:
    """No line if no row has a displacement."""
    moved = [row for row in rows if "displacement" in row]
    if not moved:
        return []
    most = max(moved, key=lambda row: row["displacement"])
    median, low, high = (number_text(most[column.name], 2) for column in DISPLACEMENTS)
    return [
        tr(
            "Greatest displacement in the earthquake, of slopes that stand without it: {median} cm "
            "({low} to {high}).",
            median=median,
            low=low,
            high=high,
        )
    ]


def _shown(rows: Sequence[Row]) -> list[Row]:
    """Those that were solved, each with only the flags of its displacement."""
    solved = [
        {**row, "flags": ",".join(f for f in row["flags"].split(",") if f in DISPLACEMENT_FLAGS)}
        for row in rows
        if "ky" in row or "displacement" in row
    ]
    return sorted(solved, key=lambda row: row.get("ky", 1))


def _accelerations(run: Run, site: Site, source: RasterSource) -> Surface:
    surface = open_raster(source, site.frame, run, elevation=False)
    extent = shapely.box(*surface.grid.bounds())
    require_overlap(source.name, extent, site.terrain)
    west, south, east, north = extent.intersection(shapely.box(*site.terrain.grid.bounds())).bounds
    values = surface.sample(
        *np.meshgrid(np.linspace(west, east, _PROBES), np.linspace(south, north, _PROBES))
    )
    values = values[~np.isnan(values)]
    if not len(values):
        raise InputError("{name} has only nodata over the DEM.", name=source.name)
    if values.max() > _MOST_PGA or np.median(values) < 0:
        raise InputError(
            "{name} holds values from {low:.3g} to {high:.3g}; expected accelerations in g, from 0 "
            "to {most:g}. Convert it if it is in %g, m/s² or cm/s², or holds logarithms.",
            name=source.name,
            low=values.min(),
            high=values.max(),
            most=_MOST_PGA,
        )
    run.note(
        "{name} gives accelerations of {low:.2f} to {high:.2f} g.",
        name=source.name,
        low=max(values.min(), 0),
        high=values.max(),
    )
    return surface
