"""The report as one HTML file that needs no script, no network and no other file."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import VERSION
from ..errors import stop_if_cancelled
from ..geodata.layer import Column
from ..language import tr
from .blocks import Block, Chapter, Drawing, Facts, Listing, Map, Text
from .figures import PictureFormat, picture
from .map_drawing import MapView, draw_map
from .numbers import column_texts


@dataclass(frozen=True)
class Setting:
    """One input of the run. `value` is None if it has none."""

    name: str
    label: str
    value: str | None
    default: bool


@dataclass(frozen=True)
class Page:
    """All its text is plain and already translated."""

    title: str
    tool: str
    assumptions: Sequence[str]
    summary: Sequence[str]
    warnings: Sequence[str]
    chapters: Sequence[Chapter]
    settings: Sequence[Setting]
    notes: Sequence[str]
    view_of: Callable[[Map], MapView]
    alerts: Sequence[str] = ()


def page_html(page: Page) -> str:
    import jinja2

    folder = Path(__file__).parent
    style = (folder / "page.css").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.html").render(
        page=page,
        chapters=[(c.title, [_shown(b, page) for b in c.blocks]) for c in page.chapters],
        style_hash=base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
        words=_words(page),
    )


def map_picture(view: MapView, form: PictureFormat) -> bytes:
    return picture(lambda figure: draw_map(figure, view), view.size, form)


def _words(page: Page) -> dict[str, str]:
    return {
        # The code of the language that the catalogue translates into.
        "language": tr("en"),
        "origin": tr("SlopeZone {version}, tool {tool}", version=VERSION, tool=page.tool),
        "alerts": tr("Read this first"),
        "assumptions": tr("Assumptions that may be unconservative"),
        "summary": tr("Summary"),
        "warnings": tr("Warnings"),
        "inputs": tr("Inputs"),
        "input": tr("Input"),
        "name": tr("Parameter"),
        "value": tr("Value"),
        "source": tr("Source"),
        "default": tr("default"),
        "given": tr("given"),
        "absent": tr("not given"),
        "notes": tr("Notes"),
        "rounding": tr("Factors of safety are rounded down."),
        "closing": tr(
            "This report names the methods that it uses. It claims no compliance with any "
            "design code or standard."
        ),
    }


def _shown(block: Block, page: Page) -> dict[str, Any]:
    """A block as the template takes it."""
    stop_if_cancelled()
    if isinstance(block, Text):
        return {"kind": "text", "text": block.text}
    if isinstance(block, Facts):
        return {"kind": "facts", "facts": block.items}
    if isinstance(block, Listing):
        return _table(block)
    if isinstance(block, Drawing):
        return _figure("svg+xml", picture(block.draw, block.size, "svg"), block.caption)
    view = page.view_of(block)
    if view.bounds is None:
        return {"kind": "text", "text": tr("There is nothing to show on the map.")}
    # A hillshade is several times smaller as a JPEG.
    return _figure("jpeg", map_picture(view, "jpeg"), block.caption)


def _figure(subtype: str, image: bytes, caption: str) -> dict[str, Any]:
    source = f"data:image/{subtype};base64,{base64.b64encode(image).decode()}"
    return {"kind": "figure", "source": source, "caption": caption}


def _table(listing: Listing) -> dict[str, Any]:
    rows = listing.rows[: listing.limit]
    columns = [column for column in listing.columns if not column.hidden]
    cells = [column_texts(column, [row.get(column.name) for row in rows]) for column in columns]
    remark = "" if listing.rows else tr("There are no rows.")
    if len(rows) < len(listing.rows):
        remark = tr(
            "The first {shown} rows are shown; there are {more} more.",
            shown=len(rows),
            more=len(listing.rows) - len(rows),
        )
    return {
        "kind": "table",
        "caption": listing.caption,
        "columns": [_heading(column) for column in columns],
        "rows": list(zip(*cells)),
        "remark": remark,
    }


def _heading(column: Column) -> dict[str, Any]:
    return {
        "label": tr(column.label) if column.label else column.name,
        "unit": tr(column.unit) if column.unit else "",
        "numeric": column.kind in ("real", "integer"),
    }
