"""The table of swelling properties, shared by the tools that allow for swelling clay."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..site.model import Site
from ..site.swelling.classes import UNKNOWN
from ..site.swelling.clays import Swelling, read_swelling
from ..site.swelling.softening import Skin, Softening
from .declaration import TableInput
from .run import Run

SWELLING = TableInput(
    "swelling",
    "Swelling clays",
    "A table with a row for each material: the units that swelling_samples writes, or your own. "
    "Columns: material, swell_class, swell_pressure (kPa), swell_index; for slopes "
    "cohesion_swollen (kPa), friction_swollen (°) and crack_depth (m); for the seasons "
    "swell_coefficient, moisture_amplitude, damping_depth (m), moisture_mean and "
    "moisture_critical. It may be the same file as the materials.",
    advanced=True,
)
SWELLING_INPUTS = (SWELLING,)
REQUIRED_SWELLING = replace(SWELLING, required=True, advanced=False)


def swelling_of(run: Run, site: Site) -> Swelling | None:
    """None if the user gave no table."""
    return None if run["swelling"] is None else required_swelling(run, site)


def required_swelling(run: Run, site: Site) -> Swelling:
    swelling = read_swelling(run["swelling"], site.materials, run)
    if unknown := [i for i in _in_the_ground(site) if swelling.clays[i].swell_class == UNKNOWN]:
        run.assume(
            "It is not known whether these materials swell: {names}. Class those that do not as "
            "non_swelling in the swelling table.",
            names=", ".join(site.materials.all[index].name for index in unknown),
        )
    return swelling


def softened(run: Run, site: Site) -> Site:
    """The site, with the swollen state of its sections if the table gives one."""
    swelling = swelling_of(run, site)
    skins = {}
    for material, clay in zip(site.materials.all, swelling.clays if swelling else ()):
        if clay.cohesion_swollen is None or clay.friction_swollen is None:
            if clay.swells:
                run.assume(
                    "{material} swells, but has no cohesion_swollen and friction_swollen, so it "
                    "keeps its natural strength.",
                    material=material.name,
                )
            continue
        if clay.cracked_depth is None:
            raise InputError(
                "{material} has a swollen strength but no crack_depth, which is how deep it "
                "softens. Add that to the swelling table.",
                material=material.name,
            )
        natural = material.straightened(clay.cracked_depth)
        if clay.cohesion_swollen > natural.cohesion or clay.friction_swollen > natural.friction:
            run.warn(
                "{material}: a swollen value is above the natural one, which is used in its place.",
                material=material.name,
            )
        if clay.cracked_depth < (run.values.get("min_depth") or 0):
            run.assume(
                "{material} softens to a depth of less than min_depth, so slides within the "
                "softened layer are not searched.",
                material=material.name,
            )
        skins[material.name] = Skin(
            clay.cohesion_swollen, clay.friction_swollen, clay.cracked_depth
        )
        run.note(
            "{material} is also analysed swollen: softened down to {depth:.3g} m under the ground "
            "and along its buried top, with a crack full of water.",
            material=material.name,
            depth=clay.cracked_depth,
        )
    return replace(site, softening=Softening(skins)) if skins else site


def _in_the_ground(site: Site) -> list[int]:
    """The materials that the ground model uses; a table may hold many more."""
    layers = [layer.material for layer in site.covers.items] + [s.material for s in site.strata]
    slides = [m for s in site.landslides.items for m in (s.material, s.slip_material)]
    return sorted(
        m for m in {site.material, *site.geology.items, *layers, *slides} if m is not None
    )
