"""The maps that are put to the test, and which way each of them ranks the ground."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...geodata.log import Log
from ...geodata.services import RasterSource
from ...geodata.surface import RasterSurface
from ...report import palette
from ...site.level_rasters import open_on

SLOPE, MODEL = "slope", "susceptibility"
HIGH, LOW = 1, -1


@dataclass(frozen=True)
class Kind:
    """A kind of map, known by words in its name: that of a file, or a layer's title in QGIS."""

    words: str
    # Whether HIGH or LOW values are the worse; 0 if that is not known.
    worse: int
    # Between its usual classes, if it has any.
    breaks: tuple[float, ...] = ()
    # Whether a cell has no value because it never fails, and not because it is unassessed.
    blank_is_safe: bool = False


# The first that fits counts, so that a probability of FS < 1 is no factor.
_KINDS = (
    Kind(r"probabilit\w*|prob|pof|pf|вероятност\w*", HIGH),
    Kind(r"(hours?|time) to failure|(время|часы|часов) до \w+", LOW, blank_is_safe=True),
    Kind(
        r"(critical|критическ\w+) (\w+ )?(rain|recharge|дожд|осадк|пита)\w*",
        LOW,
        blank_is_safe=True,
    ),
    Kind(
        r"fos|(tr)?fs(min)?|factor of safety|safety factor|коэффициент\w* (запаса|устойчивости)",
        LOW,
        palette.factor_classes().breaks,
    ),
    Kind(r"ky|yield \w+|critical acceleration|критическ\w+ (ускорен|коэффициент)\w*", LOW),
    Kind(r"susceptibility|hazard|displacement|подверженност\w*|опасност\w*|смещени\w*", HIGH),
)
_UNKNOWN = Kind("", 0)


@dataclass(frozen=True)
class GivenMap:
    # Unlike that of any other row of the scores.
    name: str
    kind: Kind
    surface: RasterSurface

    def values(self, x: Array, y: Array) -> Array:
        """Of its own cells, so that neither nodata nor a cap is smeared. Infinite is safe."""
        values = self.surface.cell_values(x, y)
        if self.kind.blank_is_safe:
            west, south, east, north = self.surface.grid.bounds()
            values[np.isnan(values) & (x > west) & (x < east) & (y > south) & (y < north)] = np.inf
        return values


def kind_of(name: str) -> Kind:
    words = " ".join(re.findall(r"[^\W\d_]+", name.casefold()))
    return next((kind for kind in _KINDS if re.search(rf"\b({kind.words})\b", words)), _UNKNOWN)


def open_maps(sources: Sequence[RasterSource], terrain: RasterSurface, log: Log) -> list[GivenMap]:
    maps, taken = [], {SLOPE, MODEL}
    for source in sources:
        name, copies = source.name, 1
        while name in taken:
            copies += 1
            name = f"{source.name} ({copies})"
        taken.add(name)
        given = GivenMap(name, kind_of(name), open_on(source, terrain, terrain.frame, log))
        if given.kind.blank_is_safe:
            log.note("{name}: cells with no value are read as never failing.", name=name)
        maps.append(given)
    return maps
