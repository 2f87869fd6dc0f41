"""The report of a run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

from ..geodata.layer import Layer
from ..geodata.raster import Raster
from ..geodata.services import Geo
from ..language import tr
from ..report.blocks import Map
from ..report.map_drawing import FeatureLayer, MapView, RasterLayer
from ..report.numbers import number_text
from ..report.page import Page, Setting, map_picture, page_html
from ..report.palette import INK
from ..report.style import Classes, Hillshade, Rule, Rules
from .declaration import (
    CrsInput,
    LayerInput,
    NumberInput,
    NumberOrRasterInput,
    Parameter,
    RasterInput,
    RasterListInput,
    RasterOutput,
    SwitchInput,
    Tool,
)
from .delivery import styles_of
from .result import Document, Features, Result
from .run import Run


@dataclass(frozen=True)
class Report(Document):
    # Its first map as a PNG, or None if it has no map.
    picture: Callable[[], bytes | None]


def report_document(tool: Tool, run: Run, result: Result) -> Report:
    page = Page(
        title=tr(tool.title),
        tool=tool.name,
        assumptions=tuple(run.assumptions),
        summary=result.summary,
        warnings=tuple(run.warnings),
        chapters=result.chapters,
        settings=[_setting(p, run[p.name], run.geo) for p in tool.parameters],
        alerts=tuple(run.alerts),
        notes=tuple(run.notes),
        view_of=partial(_map_view, tool, result),
    )
    # A file name that is not valid Unicode must not cost the user the report.
    return Report(lambda: page_html(page).encode(errors="replace"), partial(_first_map, page))


def _first_map(page: Page) -> bytes | None:
    maps = (b for chapter in page.chapters for b in chapter.blocks if isinstance(b, Map))
    view = next((v for v in map(page.view_of, maps) if v.bounds is not None), None)
    return None if view is None else map_picture(view, "png")


def _map_view(tool: Tool, result: Result, block: Map) -> MapView:
    styles = styles_of(tool, result)
    outputs = {output.name: output for output in tool.outputs}
    layers: list[FeatureLayer | RasterLayer] = []
    for name in block.outputs:
        output, product, style = outputs[name], result.outputs.get(name), styles.get(name)
        title = tr(output.label)
        if isinstance(product, Features) and product.geometries is not None:
            if not isinstance(style, Rules):
                style = Rules((Rule(output.label, INK, fill="outline"),))
            layers.append(FeatureLayer(title, product.rows, product.geometries, style))
        elif isinstance(product, Raster) and isinstance(style, (Classes, Hillshade)):
            if isinstance(output, RasterOutput) and output.unit:
                title = f"{title}, {tr(output.unit)}"
            layers.append(RasterLayer(title, product, style))
    frame = result.frame
    units = frame.scale if frame and frame.crs == frame.working_crs else None
    return MapView(layers, result.terrain, units)


def _setting(parameter: Parameter, value: Any, geo: Geo) -> Setting:
    text = None if value is None or value == "" else _value_text(parameter, value, geo)
    return Setting(parameter.name, tr(parameter.label), text, value == parameter.default)


def _value_text(parameter: Parameter, value: Any, geo: Geo) -> str:
    """Files go by their names alone, so that a report tells nothing of the user's folders."""
    if isinstance(value, PurePath):
        return value.name
    if isinstance(value, Layer):
        return tr("{name} (rows: {count})", name=value.name, count=len(value.rows))
    mapped = isinstance(parameter, NumberOrRasterInput) and not parameter.is_number(value)
    if mapped or isinstance(parameter, (RasterInput, RasterListInput, LayerInput)):
        rasters = value if isinstance(parameter, RasterListInput) else [value]
        return ", ".join(
            tr("{name} ({across} × {down} cells)", name=r.name, across=r.shape[1], down=r.shape[0])
            for r in rasters
        )
    if isinstance(parameter, NumberInput):
        unit = tr(parameter.unit) if parameter.unit else ""
        return f"{number_text(value, 12)} {unit}".replace(" °", "°").rstrip()
    if isinstance(parameter, SwitchInput):
        return tr("yes") if value else tr("no")
    if isinstance(parameter, CrsInput) and "[" in value:
        return geo.crs(value).name
    return str(value)
