"""Bedding, jointing and tension cracks."""

from __future__ import annotations

import math
from dataclasses import replace

from ..errors import InputError
from ..geodata.layer import Layer
from ..geodata.shapes import polygons_of
from ..site.model import Site
from ..site.patches import Patches
from ..site.rock import UNDERMINED, Beds, Rock
from ..tables.fields import Field
from ..tables.quantities import ANGLE, STRESS, TEXT
from ..tables.reading import Record, read_table
from .declaration import NumberInput, Parameter, SwitchInput
from .run import Run

ROCK_INPUTS: tuple[Parameter, ...] = (
    SwitchInput(
        "tension_crack",
        "Tension crack",
        "Starts every searched slip surface at the foot of a vertical crack, H90 = 2c/γ·tan(45° + "
        "φ/2) deep in the section's least cohesive material.",
        advanced=True,
    ),
    NumberInput(
        "crack_water",
        "Water in the crack",
        "The share of the tension crack's depth that holds water. Giving it turns the crack on.",
        minimum=0,
        maximum=1,
        advanced=True,
    ),
    NumberInput(
        "slide_width",
        "Width of a slide",
        "Adds the resistance of the two flanks of a slide this wide. Give it only where something "
        "limits the width: by default slides are infinitely wide, which is conservative.",
        unit="m",
        minimum=1,
        advanced=True,
    ),
)
_FIELDS = (
    Field("dip", ANGLE, ("dip angle", "угол падения", "падение"), minimum=0, maximum=90),
    Field(
        "dip_direction",
        ANGLE,
        ("dip dir", "dip azimuth", "азимут падения", "аз. пад."),
        minimum=0,
        maximum=360,
    ),
    Field(
        "contact_cohesion",
        STRESS,
        ("c_cont", "c contact", "contact c", "bedding cohesion", "сцепление по контакту"),
        minimum=0,
        maximum=100_000,
    ),
    Field(
        "contact_friction",
        ANGLE,
        ("phi_cont", "phi contact", "contact phi", "bedding friction", "угол трения по контакту"),
        minimum=0,
        maximum=60,
    ),
    Field("undermined", TEXT, ("подработка",)),
)
_NOT_UNDERMINED = ("", "no", "none", "false", "0", "-", "нет")
# VNIMI 1998, clause 6.1.3: kPa and degrees.
_USUAL_COHESION, _USUAL_FRICTION = 196.0, (7.0, 36.0)


def with_rock(run: Run, site: Site) -> Site:
    cracked = run["tension_crack"] or run["crack_water"] is not None
    rock = Rock(
        *_structure(run, site),
        crack_water=(run["crack_water"] or 0.0) if cracked else None,
        slide_width=run["slide_width"],
    )
    jointed = [m.name for m in site.materials.all if m.cohesion_specimen is not None]
    if jointed:
        run.note(
            "The cohesion of {names} is a specimen's, and is reduced for the height of each slope.",
            names=", ".join(jointed),
        )
    if rock.slide_width:
        run.assume(
            "No slide is wider than {width:g} m, and the resistance of its flanks is included.",
            width=rock.slide_width,
        )
    if not (rock.beds or rock.undermined or cracked or rock.slide_width or jointed):
        return site
    return replace(site, overlays=(*site.overlays, rock))


def _structure(run: Run, site: Site) -> tuple[Patches[Beds], Patches[str]]:
    layer = run["geology"]
    table = read_table(layer, _FIELDS, run) if isinstance(layer, Layer) and layer.rows else None
    if table is None or not table.columns:
        return Patches(), Patches()
    features = [(s, row) for s, row in zip(polygons_of(layer, site.frame, run), table.rows) if s]
    beds = [(shape, found) for shape, row in features if (found := _beds(run, row))]
    zones = [(shape, zone) for shape, row in features if (zone := _undermined(row))]
    if unknown := sum(found.friction is None for _, found in beds):
        run.assume(
            "{name}: polygons with a dip but no contact_friction, where sliding along the bedding "
            "is not checked: {count}.",
            name=layer.name,
            count=unknown,
        )
    return Patches(*zip(*beds)), Patches(*zip(*zones))


def _beds(run: Run, row: Record) -> Beds | None:
    dip, direction = row["dip"], row["dip_direction"]
    cohesion, friction = row["contact_cohesion"], row["contact_friction"]
    if cohesion is None and friction is None:
        if dip and direction is None:
            run.warn("The geology has a dip with no dip_direction, so the beds may dip any way.")
            return Beds(dip, math.nan)
        return None if dip is None else Beds(dip, direction or 0.0)
    if dip is None or (dip and direction is None) or friction is None:
        raise InputError(
            "{place}: strength along the bedding needs dip, dip_direction and contact_friction. "
            "Fill in all three, or leave the contact's strength blank.",
            place=row.place,
        )
    if cohesion is None:
        run.note("Where contact_cohesion is blank, the bedding has friction alone.")
    least, most = _USUAL_FRICTION
    if (cohesion or 0) > _USUAL_COHESION or not least <= friction <= most:
        run.warn(
            "A contact has {cohesion:g} kPa and {friction:g}°; contacts usually have up to 196 kPa "
            "and 7 to 36°. Check the geology's values and units.",
            cohesion=cohesion or 0,
            friction=friction,
        )
    return Beds(dip, direction or 0.0, cohesion or 0.0, friction)


def _undermined(row: Record) -> str | None:
    zone = (row["undermined"] or "").casefold()
    if zone not in (*UNDERMINED, *_NOT_UNDERMINED):
        raise InputError(
            "{place}: undermined is '{zone}'; expected one of {zones}, or a blank.",
            place=row.place,
            zone=row["undermined"],
            zones=", ".join(UNDERMINED),
        )
    return zone if zone in UNDERMINED else None
