"""The unit in which a section's drawing gives its lengths. They are metres until they are shown."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..language import tr
from .numbers import number_text

if TYPE_CHECKING:
    from matplotlib.axis import Axis


@dataclass(frozen=True)
class LengthUnit:
    """The metre, or some country's foot."""

    metres: float = 1.0

    @property
    def symbol(self) -> str:
        return tr("m") if self.metres == 1 else tr("ft")

    def text(self, metres: float, digits: int = 3) -> str:
        return f"{number_text(metres / self.metres, digits)} {self.symbol}"


METRE = LengthUnit()
_UNIT: ContextVar[LengthUnit] = ContextVar("length_unit", default=METRE)


@contextmanager
def drawn_in(unit: LengthUnit) -> Iterator[None]:
    token = _UNIT.set(unit)
    try:
        yield
    finally:
        _UNIT.reset(token)


def drawing_unit() -> LengthUnit:
    return _UNIT.get()


def tick_in_unit(axis: Axis) -> None:
    """Move the ticks of an axis in metres to round numbers of the drawing's unit."""
    from matplotlib.ticker import FuncFormatter, Locator

    metres, round_numbers = drawing_unit().metres, axis.get_major_locator()

    class InUnit(Locator):
        def __call__(self) -> Any:
            low, high = axis.get_view_interval()
            ticks = round_numbers.tick_values(low / metres, high / metres)
            return [tick * metres for tick in ticks]

    if metres != 1:
        axis.set_major_locator(InUnit())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value / metres, 6):g}"))
