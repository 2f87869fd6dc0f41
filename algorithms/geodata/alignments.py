"""The alignments of a LandXML file as a layer of lines, with their profiles as Z.

Points in plan are east + i·north, in the file's unit. Directions that the file states are not read:
programs disagree on their zero, their sense and their unit, and the points say the same.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from .cad_layers import chosen_names, names_text
from .landxml import Element, LandXml, numbers_in, read_landxml
from .layer import Column, Layer
from .log import Log
from .services import Geo
from .stationing import Stationing

# How far a chord may lie from its curve; a gap that is only rounding; and how far a profile is
# continued to reach an end, m.
_SAG, _GAP, _SHORTFALL = 0.005, 0.1, 1.0
_MOST_CHORDS = 2000
# The share of its change in curvature that a spiral has made at a share t of its length.
_SPIRALS: dict[str, Callable[[Array], Array]] = {
    "bloss": lambda t: t * t * (3 - 2 * t),
    "cosine": lambda t: (1 - np.cos(np.pi * t)) / 2,
    "sineHalfWave": lambda t: (1 - np.cos(np.pi * t)) / 2,
    "sinusoid": lambda t: t - np.sin(2 * np.pi * t) / (2 * np.pi),
    "biquadratic": lambda t: np.where(t < 0.5, 2 * t * t, 1 - 2 * (1 - t) ** 2),
    "biquadraticParabola": lambda t: np.where(t < 0.5, 2 * t * t, 1 - 2 * (1 - t) ** 2),
}
_PLAN = ("Line", "Curve", "Spiral", "IrregularLine", "Chain")
_PROFILE = ("PVI", "ParaCurve", "UnsymParaCurve", "CircCurve")


@dataclass(frozen=True)
class Alignments(Layer):
    # One for each row.
    stationings: Sequence[Stationing] = ()


def read_alignments(path: Path, named: str, geo: Geo, log: Log) -> Alignments:
    """`named` chooses among them, and `ALIGNMENT/PROFILE` among the profiles of one."""
    file = read_landxml(path, ("Alignments",), geo, log)
    found = [a for a in file.root.all("Alignment") if next(a.all(*_PLAN), None)]
    if not found:
        raise InputError(
            "{file} holds no alignment. Export the centreline, with its profile. If it holds a "
            "surface, give it to the tool surface.",
            file=file.name,
        )
    profile = ""
    if named and "/" in named and not any("/" in alignment.name for alignment in found):
        named, _, profile = named.partition("/")
    names = chosen_names(file.name, (alignment.name for alignment in found), named)
    found = [alignment for name in names for alignment in found if alignment.name == name]
    points = {point.name: point.text for point in file.root.all("CgPoint")}
    lines, stationings = [], []
    for alignment in found:
        try:
            line, stationing = _alignment(file, alignment, points, profile, log)
        except InputError:
            raise
        except (ValueError, LookupError, ArithmeticError):
            raise InputError(
                "{file}: the alignment '{name}' has an element whose points or numbers are missing "
                "or wrong. Export it again.",
                file=file.name,
                name=alignment.name,
            ) from None
        lines.append(line)
        stationings.append(stationing)
        log.note(
            "{file}: '{name}' runs from station {first} to {last}, {length:.1f} m.",
            file=file.name,
            name=alignment.name,
            first=stationing.text(stationing.start),
            last=stationing.text(stationing.start + stationing.length),
            length=stationing.length,
        )
    rows = [{"name": alignment.name or None} for alignment in found]
    columns = (Column("name", "text"),)
    return Alignments(file.name, columns, rows, lines, file.crs, file.units, stationings)


def _alignment(
    file: LandXml, alignment: Element, points: Mapping[str, str], profile: str, log: Log
) -> tuple[shapely.LineString, Stationing]:
    unit, elements = file.units[0], list((alignment.child("CoordGeom") or alignment).all(*_PLAN))
    pieces = [_piece(element, points, _SAG / unit) for element in elements]
    gap = max((abs(a[-1] - b[0]) for a, b in zip(pieces, pieces[1:])), default=0.0) * unit
    if gap > _GAP:
        log.warn(
            "{file}: the elements of '{name}' do not meet, by up to {gap:.3g} m. They are joined "
            "by straight lines.",
            file=file.name,
            name=alignment.name,
            gap=gap,
        )
    plan = np.concatenate(pieces)
    start = alignment.number("staStart", elements[0].number("staStart", 0.0))
    stations = start + np.append(0, np.cumsum(np.abs(np.diff(plan))))
    if not np.isfinite(stations).all():
        raise ValueError
    length = float(stations[-1] - start) * unit
    stationing = Stationing(start * unit, unit, _equations(alignment, start, unit), length)
    grade_line = _chosen_profile(file.name, alignment, profile, log)
    if grade_line is None:
        return shapely.linestrings(plan.real, plan.imag), stationing
    known, levels = _levels(grade_line, _SAG / unit, _SHORTFALL / unit)
    at, close = np.union1d(stations, known), _SAG / unit
    at = at[
        (at > start + close) & (at < stations[-1] - close) & (np.diff(at, prepend=start) > close)
    ]
    at = np.array([start, *at, stations[-1]])
    plan, z = np.interp(at, stations, plan), np.interp(at, known, levels, np.nan, np.nan)
    return shapely.linestrings(plan.real, plan.imag, z), stationing


def _equations(
    alignment: Element, start: float, unit: float
) -> tuple[tuple[float, float, int], ...]:
    found, last = [], (start, start, 1)
    for equation in alignment.all("StaEquation"):
        reached = last[0] + last[2] * (equation.number("staBack") - last[1])
        sense = -1 if equation.attributes.get("staIncrement") == "decreasing" else 1
        last = (equation.number("staInternal", reached), equation.number("staAhead"), sense)
        if not math.isfinite(last[0] + last[1]):
            raise ValueError
        found.append((last[0] * unit, last[1], sense))
    return tuple(sorted(found))


def _piece(element: Element, points: Mapping[str, str], sag: float) -> Array:
    def place(tag: str) -> complex | None:
        child = element.child(tag)
        if child is None:
            return None
        north, east = numbers_in(child.text.strip() or points[child.attributes["pntRef"]])[:2]
        return complex(east, north)

    if element.tag == "Chain":
        return np.array(
            [complex(*numbers_in(points[name])[1::-1]) for name in element.text.split()]
        )
    start, end = place("Start"), place("End")
    if start is None or end is None:
        raise ValueError
    if listed := next(element.all("PntList2D", "PntList3D"), None):
        north, east = numbers_in(listed.text).reshape(-1, int(listed.tag[-2])).T[:2]
        return np.array([start, *(east + 1j * north), end])
    length = abs(element.number("length"))
    if element.tag not in ("Curve", "Spiral") or (abs(end - start) < sag and not length > 1):
        return np.array([start, end])
    sense = {"ccw": 1, "cw": -1}.get(element.attributes.get("rot", "").lower())
    if sense is None:
        corner = place("PI")
        if corner is None:
            raise ValueError
        sense = 1 if ((end - corner) / (corner - start)).imag > 0 else -1
    if element.tag == "Spiral":
        return _spiral(element, start, end, sense, sag)
    centre = place("Center")
    if centre is None:
        radius, half = abs(element.number("radius")), (end - start) / 2
        side = -sense if length > math.pi * radius else sense
        centre = start + half + 1j * side * half * math.sqrt(max((radius / abs(half)) ** 2 - 1, 0))
    return _arc(start, centre, end, sense, length, sag)


def _arc(
    start: complex, centre: complex, end: complex, sense: int, length: float, sag: float
) -> Array:
    radius, ratio = abs(start - centre), (end - centre) / (start - centre)
    sweep = (sense * cmath.phase(ratio)) % math.tau
    # A program that takes north for x states the opposite rotation, which its length shows.
    if abs(radius * (math.tau - sweep) - length) < 0.5 * abs(radius * sweep - length) - sag:
        sweep, sense = math.tau - sweep, -sense
    shares = np.linspace(0, 1, _chords(radius * sweep, 1 / radius, sag) + 1)
    return centre + (start - centre) * abs(ratio) ** shares * np.exp(1j * sense * sweep * shares)


def _spiral(element: Element, start: complex, end: complex, sense: int, sag: float) -> Array:
    """Integrated from its curvature, and then laid on its two ends."""
    radii = (abs(element.number(name, math.inf)) for name in ("radiusStart", "radiusEnd"))
    first, last = (1 / radius if radius else 0.0 for radius in radii)
    length = element.number("length", abs(end - start))
    fine = 8 * _chords(length, max(first, last), sag)
    law = _SPIRALS.get(element.attributes.get("spiType", ""), np.asarray)
    turns = sense * (first + (last - first) * law((np.arange(fine) + 0.5) / fine)) * length / fine
    local = np.append(0, np.cumsum(np.exp(1j * (np.cumsum(turns) - turns / 2))))[::8]
    return start + local * (end - start) / local[-1]


def _chords(length: float, curvature: float, sag: float) -> int:
    return min(max(math.ceil(length * math.sqrt(curvature / (8 * sag))), 1), _MOST_CHORDS)


def _chosen_profile(file: str, alignment: Element, named: str, log: Log) -> Element | None:
    profiles = [p for p in alignment.all("ProfAlign") if len(list(p.all(*_PROFILE))) > 1]
    if named:
        names = chosen_names(file, (profile.name for profile in profiles), named)
        profiles = [profile for profile in profiles if profile.name in names]
    profiles.sort(key=lambda p: (p.attributes.get("state") == "existing", p.name != alignment.name))
    if len(profiles) > 1:
        log.warn(
            "{file}: '{name}' has several profiles: {names}. '{chosen}' is used. Choose another by "
            "ending the path with |layername={name}/PROFILE.",
            file=file,
            name=alignment.name,
            names=names_text(profile.name for profile in profiles),
            chosen=profiles[0].name,
        )
    return next(iter(profiles), None)


def _levels(profile: Element, sag: float, beyond: float) -> tuple[Array, Array]:
    """Stations and levels, from `beyond` before its first point to as far past its last."""
    elements = sorted(profile.all(*_PROFILE), key=lambda element: numbers_in(element.text)[0])
    corners, levels = np.array([numbers_in(element.text)[:2] for element in elements]).T
    if not np.isfinite(corners + levels).all():
        raise ValueError
    corners, first = np.unique(corners, return_index=True)
    levels, elements = levels[first], [elements[index] for index in first]
    grades = np.diff(levels) / np.diff(corners)
    at = [corners[0] - beyond, corners[0]]
    z = [levels[0] - beyond * grades[0], levels[0]]
    for element, corner, level, before, after in zip(
        elements[1:], corners[1:], levels[1:], grades, grades[1:]
    ):
        change = after - before
        whole = abs(element.number("length", 0.0) or element.number("radius", 0.0) * change)
        back, ahead = (element.number(name, whole / 2) for name in ("lengthIn", "lengthOut"))
        offsets, lifts = np.zeros(1), np.zeros(1)
        if back > 0 and ahead > 0:
            # A circular curve is read as a parabola too: they differ by millimetres.
            middle = change * back * ahead / (2 * (back + ahead))
            count = min(math.ceil(math.sqrt(abs(middle) / sag)) + 1, _MOST_CHORDS)
            shares = np.linspace(-1, 1, 2 * count + 1)
            offsets, lifts = (
                shares * np.where(shares < 0, back, ahead),
                middle * (1 - abs(shares)) ** 2,
            )
        at += list(corner + offsets)
        z += list(level + offsets * np.where(offsets < 0, before, after) + lifts)
    at += [corners[-1], corners[-1] + beyond]
    z += [levels[-1], levels[-1] + beyond * grades[-1]]
    order = np.argsort(at, kind="stable")
    return np.array(at)[order], np.array(z)[order]
