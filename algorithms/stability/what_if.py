"""A saved section, analysed again with other strengths, water, kh or method, or on a drawn slip."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..language import tr
from .analysis import KnownSurface, analyse, checks_for
from .checks import Check, check_of, run_check, solved
from .findings import FOS_CAP, SectionRecord, Slip, lowest
from .material import Material
from .methods import METHODS
from .places import slice_mean
from .search import tried_slips
from .section import Section, Water
from .section_file import SectionFile

# A saved surface is shown beside the new search's if its factor is under this share of that one's.
_LOWER = 0.998


@dataclass(frozen=True)
class Settings:
    materials: tuple[Material, ...]
    # Metres by which the groundwater rises; in a dry section, its depth. None leaves it as it is.
    water: float | None
    kh: float
    method: str


@dataclass(frozen=True)
class Sketch:
    """A slip surface as it was clicked: three points of a circle, or the corners of a polyline."""

    points: tuple[tuple[float, float], ...]
    circle: bool = False


@dataclass(frozen=True)
class Outcome:
    saved: SectionFile
    settings: Settings
    # With those settings, and then with the sketch too.
    analysed: SectionFile
    shown: SectionFile
    # Why the sketch is no slip surface, translated.
    refusal: str = ""

    @property
    def edited(self) -> bool:
        return self.settings != saved_settings(self.saved)

    @property
    def sketched(self) -> Slip | None:
        slips = self.shown.record.slips
        return slips[0] if len(slips) > len(self.analysed.record.slips) else None


def outcome_of(
    saved: SectionFile, settings: Settings, sketch: Sketch | None, before: Outcome | None = None
) -> Outcome:
    """Nothing is searched again for saved results, or for the settings of the outcome `before`."""
    if before is not None and before.saved is saved and before.settings == settings:
        analysed = before.analysed
    elif settings != saved_settings(saved):
        analysed = _reanalysed(saved, settings)
        # An exported drawing must not pass for the result on the map.
        name = tr("What if: {name}", name=saved.record.name)
        analysed = replace(analysed, record=replace(analysed.record, name=name))
    elif saved.record.slips or saved.record.profiles:
        analysed = saved
    else:
        analysed = _reanalysed(saved, settings)
    try:
        shown = analysed if sketch is None else _with_sketch(analysed, sketch, settings.method)
    except InputError as error:
        return Outcome(saved, settings, analysed, analysed, str(error))
    return Outcome(saved, settings, analysed, shown)


def with_trials(outcome: Outcome) -> Outcome:
    """What is shown gains the trial surfaces of its search, which is run again for them."""
    record, method = outcome.shown.record, METHODS[outcome.settings.method]
    searches = analyse(record.section, record.limits, method).searches
    trials = tried_slips(record.section, method, record.limits, searches)
    return replace(outcome, shown=replace(outcome.shown, record=replace(record, trials=trials)))


def saved_settings(file: SectionFile) -> Settings:
    section = file.record.section
    return Settings(section.materials, None, section.kh, _method_of(file))


def sheared_material(record: SectionRecord) -> int:
    """The index of the material whose strength acts along most of the governing surface."""
    if not record.slips:
        return 0
    section, slip = record.section, record.slips[0]
    slices, x, z = slip.slices(section), slice_mean(slip.x), slice_mean(slip.z)
    widths, lying_in = [], section.materials_at(x, z)[:, None]
    for index, material in enumerate(section.materials):
        # On a contact, only the strength tells which side was taken.
        acts = np.isclose(slices.cohesion, material.cohesion)
        acts = acts & np.isclose(slices.tan_friction, np.tan(np.radians(material.friction)))
        if material.models or section.partial_factors:
            acts = lying_in == index
        widths.append((slices.width * acts).sum())
    return int(np.argmax(widths))


def with_strength(
    material: Material, cohesion: float, friction: float, unit_weight: float
) -> Material:
    """The saturated weight moves with the natural one, and the brittle cohesion stays a part."""
    wet, brittle = material.unit_weight_sat, material.cohesion_structural
    return replace(
        material,
        cohesion=cohesion,
        friction=friction,
        unit_weight=unit_weight,
        unit_weight_sat=None if wet is None else wet + (unit_weight - material.unit_weight),
        cohesion_structural=None if brittle is None else min(brittle, cohesion),
    )


def lowest_factor(record: SectionRecord) -> float:
    """Capped, and at the section's own kh; NaN if nothing was solved."""
    fos = lowest(slip.fos for slip in record.slips if slip.kh == record.section.kh)
    return lowest(record.profiles.get("fos", ())) if np.isnan(fos) else fos


def _reanalysed(file: SectionFile, settings: Settings) -> SectionFile:
    """Searched anew. Its landslides' own surfaces, and any that were given, are kept."""
    record, method = file.record, METHODS[settings.method]
    saved = record.section
    water = saved.water if settings.water is None else _moved_water(saved, settings.water)
    section = replace(saved, materials=settings.materials, water=water, kh=settings.kh)
    # A surface that was saved with another kh is the seismic copy of one of these.
    previous = [slip for slip in record.slips if slip.kh == saved.kh]
    known = [KnownSurface(slip.points, slip.basis) for slip in previous if slip.of_landslide]
    found = analyse(section, record.limits, method, known)
    given = [_check_of(slip, settings.method) for slip in previous if slip.basis == "given"]
    if not record.slips:
        given = [check for check in file.checks if check.search is None]
    answers = (run_check(section, check, record.limits).slip for check in given)
    slips = [*found.known, *(s for s in found.searched[:1] if s.fos < FOS_CAP)]
    slips += [slip for slip in answers if slip is not None]
    profiles = {"fos": found.profile.copy()}
    # A tool may have found its surface by a construction that this search cannot repeat.
    chosen = None if settings.method == _method_of(file) else settings.method
    again = [_solved_again(section, slip, chosen) for slip in previous if slip.basis == "searched"]
    searched = min((slip.fos for slip in found.searched), default=FOS_CAP)
    for slip in (slip for slip in again if slip.fos < _LOWER * min(searched, FOS_CAP)):
        slips.append(slip)
        inside = slip.spans(found.stations)
        profiles["fos"][inside] = np.fmin(profiles["fos"][inside], slip.fos)
    slips.sort(key=lambda slip: (np.isnan(slip.fos), slip.fos))

    same_ground = settings.materials == saved.materials and settings.water is None
    if same_ground and "creep_mm_yr" in record.profiles:
        creep = record.profiles["creep_mm_yr"]
        profiles["creep_mm_yr"] = np.interp(found.stations, record.stations, creep)
    changed = replace(
        record, section=section, slips=tuple(slips), stations=found.stations, profiles=profiles
    )
    asked = [check for check in file.checks if check.quantity != "fos"]
    return SectionFile(changed, (*checks_for(slips, method), *asked))


def _solved_again(section: Section, slip: Slip, method: str | None) -> Slip:
    """By its own method unless another is given. The factor is NaN if it no longer solves."""
    if method is not None and slip.surface.circle is None:
        method = _for_polylines(method)
    again = Slip(slip.surface, np.nan, method or slip.method, kh=section.kh, sides=slip.sides)
    return solved(section, again)


def _with_sketch(file: SectionFile, sketch: Sketch, method: str) -> SectionFile:
    """The sketched surface goes first, so that its slices are the ones drawn and exported."""
    record = file.record
    check = _sketched(record.section, sketch, method)
    slip = run_check(record.section, check, record.limits).slip
    slips = record.slips if slip is None else (slip, *record.slips)
    return SectionFile(replace(record, slips=slips), (check, *file.checks))


def _method_of(file: SectionFile) -> str:
    """The method that searched the section, as far as the file tells."""
    names = [check.method for check in file.checks if check.search == "search_circular"]
    for slip in file.record.slips:
        if slip.basis == "searched" and slip.method != "spencer":
            names.append(slip.method)
        elif slip.basis == "searched":
            # Spencer's method may only have checked another's surface, or stood in for it.
            names += slip.others
    names += [check.method for check in file.checks if not file.record.slips]
    return next((name for name in names if name in METHODS), "bishop")


def _moved_water(section: Section, metres: float) -> Water:
    """Groundwater rises no higher than the ground, or an artesian head that is already there."""
    ground, water = section.ground, section.water
    if water is None:
        return Water(ground - metres, ground - metres)
    line = np.minimum(water.line + metres, np.maximum(water.line, ground))
    return replace(water, line=np.where(water.pond > ground, water.line, line), flow=None)


def _check_of(slip: Slip, method: str) -> Check:
    circular = slip.surface.circle is not None
    return check_of(replace(slip, method=method if circular else _for_polylines(method)))


def _for_polylines(method: str) -> str:
    return "spencer" if method in ("bishop", "ordinary") else method


def _sketched(section: Section, sketch: Sketch, method: str) -> Check:
    """No one can click exactly on the ground, so the first and last points are moved to it."""
    points = np.array(sorted(dict(sketch.points).items()))
    if len(points) < 3:
        raise InputError("A slip surface needs three points: its two ends, and one below ground.")
    points[:, 0] = points[:, 0].clip(section.x[0], section.x[-1])
    points[[0, -1], 1] = section.ground_at(points[[0, -1], 0])
    if sketch.circle:
        return Check(method, circle=_circle_through(points[[0, len(points) // 2, -1]].tolist()))
    return Check(_for_polylines(method), polyline=points)


def _circle_through(points: Sequence[Sequence[float]]) -> tuple[float, float, float]:
    first = np.array(points[0])
    chords = np.array(points[1:]) - first
    if np.linalg.det(chords) <= 1e-6 * (chords[1] ** 2).sum():
        raise InputError("Put the circle's middle point below the line between its ends.")
    centre = np.linalg.solve(2 * chords, (chords**2).sum(axis=1))
    x, z = (first + centre).tolist()
    return x, z, float(np.hypot(*centre))
