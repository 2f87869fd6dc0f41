"""Typical properties of rocks, soils and spoil: VNIMI 1998, appendices 17, 18 and 20.

The common soils at its end come from the publications that their `deposit` names.
"""

from __future__ import annotations

import csv
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...geodata.layer import Row
from ...geodata.log import Log
from ...language import tr
from ...tables.reading import Table
from ...tables.spelling import cell_text

# A materials table marks values from here by starting its `source` with this word.
INDICATIVE = "indicative"

_BLOCK_SIZES = (0.1, 0.3, 0.6, 1.0)
# λ × 1000 for each of those sizes, in slopes under and over 200 m high.
_WEAKENING: dict[str, tuple[tuple[int, int] | None, ...]] = {
    "A": (None, (30, 25), (35, 28), (38, 30)),
    "B": ((28, 24), (33, 28), (38, 30), (42, 33)),
    "C": ((35, 30), (41, 34), (47, 38), (52, 41)),
    "D": ((46, 39), (54, 45), (60, 50), (68, 54)),
    "E": ((57, 48), (67, 56), (75, 61), None),
    "F": ((68, 58), (80, 66), (90, 73), (100, 80)),
    "G": ((150, 130), (170, 140), (190, 160), (200, 170)),
    "H": ((420, 380), (460, 410), (490, 440), (520, 460)),
    "I": ((590, 550), (630, 580), None, (660, 610)),
    "J": (None, (24, 20), (27, 22), (30, 23)),
    "K": (None, (28, 23), (32, 26), (35, 28)),
    "L": (None, (17, 14), (20, 16), (20, 17)),
}
# The low end of 0.4 to 0.6. A name does not tell whether a clay is fissured.
_FISSURED_CLAY = 0.4
_COMMON = "common_soil"
_IN_THE_MASS = ("spoil_mixture", "dump_foundation", "contact_cohesion", _COMMON)
# By record, as a new row of a materials table is called.
_COMMON_NAMES = {
    211: "Till",
    212: "Colluvium",
    213: "Residual soil",
    214: "Loose fill",
    215: "Peat",
    216: "Soft clay",
    217: "Stiff clay",
    218: "Loose sand",
    219: "Dense sand",
    220: "Silty gravel",
}
# The catalogue's word for the stems of others, the first that fits.
_SYNONYMS = (
    *(("mudstone", "argillite"), ("claystone", "argillite"), ("shale", "argillite")),
    *(("dump", "spoil"), ("waste", "spoil"), ("lignite", "coal"), ("loess", "loam")),
    *(("песчаник", "sandstone"), ("песчан", "sandy"), ("пес[ок]", "sand"), ("супес", "loam")),
    *(("суглин", "loam"), ("глинист", "clayey"), ("глин", "clay"), ("алевролит", "siltstone")),
    *(("аргиллит", "argillite"), ("известняк", "limestone"), ("мергел", "marl"), ("торф", "peat")),
    *(("уг(о|л)[льяи]", "coal"), ("конгломерат", "conglomerate"), ("гравелит", "gritstone")),
    *(("туф", "tuff"), ("порфирит", "porphyrite"), ("диорит", "diorite"), ("отвал", "spoil")),
    *(("пылеват", "silty"), ("мелк", "fine"), ("выветрел", "weathered"), ("плотн", "dense")),
    *(("контакт", "contact"), ("смес", "mixture"), ("moraine|морен", "till"), ("насып", "fill")),
    *(("colluvi|делюви|коллюви", "colluvium"), ("saprolit|элюви", "residual"), ("грави", "gravel")),
)
_KINDS = frozenset(
    ("sandstone", "siltstone", "argillite", "gritstone", "conglomerate", "tuff", "limestone")
) | {"porphyrite", "coal", "sand", "clay", "loam", "peat", "spoil"}


@dataclass(frozen=True)
class Entry:
    """Each pair is a range, in kN/m³, kPa or degrees; None is unknown."""

    record: int
    group: str
    material: str
    deposit: str
    unit_weight: tuple[float | None, float | None]
    # As printed: for most groups, that of a specimen.
    cohesion: tuple[float | None, float | None]
    friction: tuple[float | None, float | None]
    long_term_ratio: tuple[float | None, float | None]
    weakening_class: str
    note: str

    @property
    def of_specimen(self) -> bool:
        return self.group not in _IN_THE_MASS

    @property
    def kind(self) -> str:
        """The noun of its name: sand for 'sand, clayey'."""
        named = [word for word in _words(self.material.split(",")[0]) if word in _KINDS]
        return named[-1] if named else ""

    def weakening(self, block_size: float | None, height: float | None) -> float | None:
        """λ, the mass's cohesion over that printed. What is not given is taken at its worst."""
        if self.group == "soil_sample":
            return _FISSURED_CLAY if self.kind == "clay" else 1.0
        if not self.weakening_class:
            return None if self.of_specimen else 1.0
        # Of a range of classes, the first goes with the lowest cohesion.
        row = _WEAKENING[self.weakening_class[0]]
        printed = [(size, pair) for size, pair in zip(_BLOCK_SIZES, row) if pair]
        fitting = [pair for size, pair in printed if size <= (block_size or printed[0][0])]
        return fitting[-1][height is None or height >= 200] / 1000 if fitting else None

    def mass_cohesion(self, block_size: float | None, height: float | None) -> float | None:
        """The low end of the range in the mass, kPa: λ·c, formula 6.1. 'Less than' starts at 0."""
        share = self.weakening(block_size, height)
        low, high = self.cohesion
        return None if share is None or high is None else round(share * (low or 0.0), 1)


@functools.cache
def catalogue() -> tuple[Entry, ...]:
    def entry(row: dict[str, str]) -> Entry:
        def ends(name: str) -> tuple[float | None, float | None]:
            low, high = row[f"{name}_min"], row[f"{name}_max"]
            return float(low) if low else None, float(high) if high else None

        return Entry(
            int(row["record"]),
            row["group"],
            row["material"],
            row["deposit"],
            ends("unit_weight"),
            ends("cohesion"),
            ends("friction"),
            ends("long_term_ratio"),
            row["weakening_class"],
            row["note"],
        )

    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return tuple(map(entry, csv.DictReader(file)))


def searched(text: str) -> list[Entry]:
    """The entries whose name, group or deposit has every word of the text."""
    wanted = set(_words(text))
    return [
        entry
        for entry in catalogue()
        if wanted and wanted <= set(_words(f"{entry.material} {entry.group} {entry.deposit}"))
    ]


def resembling(name: str) -> list[Entry]:
    """For each kind of ground in a unit's name, the entries that share most of its other words."""
    words = set(_words(name))
    groups = ("spoil_mixture",) if "spoil" in words else ("rock_sample", "soil_sample")
    found: list[Entry] = []
    for kind in sorted(words & _KINDS):
        of_kind = [entry for entry in catalogue() if entry.kind == kind and entry.group in groups]
        # Only qualifiers count: the clay in 'sandstone with clay cement' is not a match for clay.
        shared = [
            len((words - _KINDS - {"and", "or", "with"}) & set(_words(e.material))) for e in of_kind
        ]
        found += [entry for entry, count in zip(of_kind, shared) if count == max(shared)]
    common = words & {"till", "colluvium", "residual", "fill", "gravel"}
    return found or [
        e for e in catalogue() if e.group == _COMMON and common & set(_words(e.material))
    ]


def common_soils() -> list[Row]:
    """Rows of a materials table, named in the user's language."""
    return [
        {
            "material": tr(_COMMON_NAMES[entry.record]),
            "unit_weight": entry.unit_weight[1],
            "cohesion": entry.cohesion[0],
            "friction": entry.friction[0],
            "source": indicative_source([entry]),
        }
        for entry in catalogue()
        if entry.group == _COMMON
    ]


def indicative_source(entries: Sequence[Entry]) -> str:
    records = " ".join(str(entry.record) for entry in entries if entry.group != _COMMON)
    sources = [entry.deposit for entry in entries if entry.group == _COMMON]
    return f"{INDICATIVE}: " + "; ".join(
        [f"VNIMI 1998, records {records}"] * bool(records) + sources
    )


def announce_indicative(table: Table, log: Log) -> None:
    """Say which rows of a materials table still have the catalogue's values."""
    names = [
        row["material"]
        for row in table.rows
        if any(cell_text(cell).casefold().startswith(INDICATIVE) for cell in row.extra.values())
    ]
    if names:
        log.assume(
            "The properties of {names} are indicative values from a catalogue, not measured on "
            "this site. {aside}",
            aside=tr(
                "In {table}, clear a row's source once its values are your own.", table=table.name
            ),
            names=", ".join(names),
        )


def _words(text: str) -> list[str]:
    return [
        next((ours for stem, ours in _SYNONYMS if re.match(stem, word)), word.removesuffix("s"))
        for word in re.findall(r"[^\W_]+", text.casefold())
    ]
