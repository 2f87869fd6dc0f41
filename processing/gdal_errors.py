"""GDAL's failures as OSError, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from osgeo import gdal

Value = TypeVar("Value")


@contextmanager
def gdal_errors() -> Iterator[None]:
    """Raise OSError, with GDAL's message, if a call within the block fails."""
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except (RuntimeError, OSError) as error:
        if isinstance(error, OSError) and not failures:
            raise
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(failures[0])


def non_null(value: Value | None) -> Value:
    """What a GDAL call returned. With its exceptions off, None is how it fails."""
    if value is None:
        raise OSError("GDAL does not recognise it")
    return value
