"""Naming the inputs that the method of columns leaves out."""

from __future__ import annotations

from dataclasses import fields

from ..site.model import Site
from ..site.rock import rock_of
from ..stability.material import Material
from .borehole_inputs import BOREHOLE_INPUTS
from .run import Run
from .site_inputs import SITE_INPUTS, given_inputs

# Any other site input, and any other property of a material, is named as unused.
_INPUTS = {
    *("dem", "z_unit", "crs", "materials", "material", "geology", "geology_field", "strata"),
    *("soil_depth", "soil_depths", "bedrock", "water_depth", "water_depths", "water_table"),
    *("landslides", "landslide_field", "depth_field", "slip_surface", "loads", "kh", "intensity"),
    *("layers", "properties", "site"),
    *(parameter.name for parameter in BOREHOLE_INPUTS),
}
_PROPERTIES = {
    *("name", "unit_weight", "unit_weight_sat", "cohesion", "friction", "ru", "envelope"),
    *("cohesion_specimen", "cohesion_joint", "weakening", "block_size", "models"),
}


def left_out(run: Run, site: Site) -> list[str]:
    """The names of the inputs that bear on a factor in a section, but not in columns."""
    names = given_inputs(run, [p.name for p in SITE_INPUTS if p.name not in _INPUTS])
    beds = any(beds.friction is not None for beds in rock_of(site).beds.items)
    return names + ["contact_friction"] * beds


def state_limits_of_columns(run: Run, site: Site) -> None:
    run.assume(
        "A 3D factor is less cautious than a section's, because the flanks of the mass resist. "
        "Never use it with strengths that were back-analysed in 2D, which hold that resistance "
        "already."
    )
    warn_of_left_out(run, site)


def warn_of_left_out(run: Run, site: Site) -> None:
    if names := left_out(run, site):
        run.alert(
            "These inputs are not used in the 3D factors, which may be wrong where they matter: "
            "{names}. Sections allow for them.",
            names=", ".join(names),
        )


def warn_of_unused_properties(run: Run, site: Site) -> None:
    names = [
        field.name
        for field in fields(Material)
        if field.name not in _PROPERTIES
        and any(getattr(material, field.name) != field.default for material in site.materials.all)
    ]
    if names:
        run.warn(
            "These properties of the materials are not used in the 3D factors: {names}.",
            names=", ".join(names),
        )
