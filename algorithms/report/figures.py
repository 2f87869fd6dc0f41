"""From a drawing function to the bytes of a picture, the same whatever the user's own settings."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

from ..errors import stop_if_cancelled
from .numbers import printable
from .palette import INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

PictureFormat = Literal["png", "jpeg", "svg", "pdf"]
# A legend's handle and its label.
Entry = tuple[Any, str]
DPI = 170

_SETTINGS = {
    "font.size": 9,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "slopezone",
    "pdf.fonttype": 42,
    "hatch.linewidth": 0.7,
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}},
    "jpeg": {"pil_kwargs": {"quality": 88, "subsampling": 0}},
    "svg": {"metadata": dict.fromkeys(("Creator", "Date", "Format", "Type"))},
    "pdf": {"metadata": {"CreationDate": None}},
}
# Matplotlib's settings belong to the whole process, and QGIS runs tools in threads.
_ONE_AT_A_TIME = threading.RLock()


def picture(
    draw: Callable[[Figure], object], size: tuple[float, float], form: PictureFormat
) -> bytes:
    """What `draw` puts on an empty figure of `size` inches."""
    from matplotlib.layout_engine import PlaceHolderLayoutEngine

    with fresh_figure(size, DPI) as figure:
        draw(figure)
        # With any engine, even one that is switched off, a figure is drawn twice.
        if isinstance(figure.get_layout_engine(), PlaceHolderLayoutEngine):
            figure.set_layout_engine(None)
        file = io.BytesIO()
        stop_if_cancelled()
        figure.savefig(file, format=form, dpi=DPI, **_OPTIONS[form])
    return file.getvalue()


@contextmanager
def fresh_figure(size: tuple[float, float], dpi: float) -> Iterator[Figure]:
    """An empty figure of `size` inches, to be drawn and rendered within the context."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with _ONE_AT_A_TIME, style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(figsize=size, dpi=dpi, layout="constrained")


def prepare(figure: Figure) -> None:
    """Empty a figure for a drawing that measures its text and places its own axes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.clear()
    figure.set_layout_engine("none")
    if not hasattr(figure.canvas, "get_renderer"):
        FigureCanvasAgg(figure)


def inches(artist: Any) -> tuple[float, float]:
    """The width and height of something on a prepared figure."""
    figure = artist.figure
    box = artist.get_window_extent(figure.canvas.get_renderer())
    return box.width / figure.dpi, box.height / figure.dpi


def shortened(text: str, letters: int) -> str:
    """A user's text on one line of a drawing."""
    return printable(text if len(text) <= letters else f"{text[: letters - 1]}…")


def add_legend(figure: Figure, entries: Sequence[Entry], **options: Any) -> Legend:
    """A legend of handles and labels, in which `$x$` is no formula and `_x` is not left out."""
    legend = figure.legend(
        [handle for handle, _ in entries], ["-"] * len(entries), frameon=False, **options
    )
    for text, (_, label) in zip(legend.get_texts(), entries):
        text.set(text="\n".join(map(printable, label.split("\n"))), parse_math=False, color=INK)
    return legend
