"""The datum transformations that the user has chosen in the project."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext

from . import compat


@dataclass(frozen=True)
class Operation:
    """From one system to another, each as WKT."""

    source: str
    target: str
    # For PROJ, with easting or longitude first.
    pipeline: str
    # Whether the pipeline is run backwards.
    reverse: bool
    # Whether PROJ's own choice serves for points that lie beyond the pipeline's grid.
    fallback: bool


@dataclass(frozen=True)
class Datums:
    """Plain text, so that any thread may use it."""

    operations: tuple[Operation, ...] = ()
    # The systems by way of which two others are related, in order: the project's, then the DEM's.
    hubs: tuple[str, ...] = ()


def datums_of(
    context: QgsProcessingContext, dem: str | None, others: Sequence[QgsCoordinateReferenceSystem]
) -> Datums:
    """In the project's thread. `others` are the systems of the inputs, which may have no code."""
    chosen, project = context.transformContext(), context.project()
    pairs = chosen.coordinateOperations()
    if not pairs:
        return Datums()
    hubs = [project.crs()] if project is not None else []
    hubs += [QgsCoordinateReferenceSystem(dem)] if dem else []
    named = [QgsCoordinateReferenceSystem(code) for pair in pairs for code in pair]
    systems = {_wkt(crs): crs for crs in (*hubs, *others, *named) if crs.isValid()}
    operations = [
        Operation(
            _wkt(source),
            _wkt(target),
            pipeline,
            chosen.mustReverseCoordinateOperation(source, target),
            chosen.allowFallbackTransform(source, target),
        )
        for source, target in permutations(systems.values(), 2)
        if (pipeline := chosen.calculateCoordinateOperation(source, target))
    ]
    return Datums(tuple(operations), tuple(_wkt(crs) for crs in hubs if crs.isValid()))


def _wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(compat.FULL_WKT))
