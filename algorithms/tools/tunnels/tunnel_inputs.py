"""The parameters of a tunnel's screening, and what they are turned into."""

from __future__ import annotations

from copy import copy

from ...errors import InputError
from ...maps.criteria import Criteria
from ...site.works.tunnel_reaches import CROWN_HEIGHTS
from ...toolkit.criteria_inputs import MAX_DEPTH, METHOD, MIN_DEPTH, REQUIRED_FOS
from ...toolkit.declaration import ChoiceInput, LayerInput, NumberInput, SwitchInput, TableInput
from ...toolkit.routes import LEVELS
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.swelling_inputs import SWELLING, softened, swelling_of
from .stiffness import read_stiffness
from .tunnel_lining import LINING_INPUTS, lining_of
from .tunnel_loads import Earthquake
from .tunnel_portals import PortalDesign
from .tunnel_segments import Screening
from .waves import CATEGORIES

DIAMETER = NumberInput(
    "diameter",
    "Diameter",
    "The largest dimension across the excavation. A route's own diameter field overrides it.",
    required=True,
    unit="m",
    minimum=1,
    maximum=40,
)
_MAIN = (
    LayerInput(
        "route",
        "Tunnel routes",
        "3D lines, one for each alternative. They may run in the open as well as underground. A "
        "2D line needs levels.",
        required=True,
        shapes=("line",),
    ),
    DIAMETER,
    NumberInput(
        "intensity",
        "Seismic intensity",
        "The site's MSK-64 intensity. Above 9 the instruction gives no loads.",
        required=True,
        minimum=1,
        maximum=12,
        whole=True,
    ),
    NumberInput(
        "importance",
        "Importance class",
        "1: tunnels over 500 m on main railways, and especially important ones. 2: other tunnels. "
        "3: works whose failure would not close the line. A route's own importance field "
        "overrides it.",
        default=2,
        minimum=1,
        maximum=3,
        whole=True,
    ),
    ChoiceInput(
        "route_level",
        "What the routes' Z is",
        "The level of the excavation's axis, of its invert or of its crown.",
        default="axis",
        choices=tuple(CROWN_HEIGHTS),
    ),
    LEVELS,
    LayerInput(
        "faults",
        "Faults",
        "Their traces on the ground, or polygons of their zones. Optional fields: active (yes or "
        "no), dip and dip_direction (°), and width (m).",
        shapes=("line", "polygon"),
    ),
    TableInput(
        "stiffness",
        "Stiffness of the ground",
        "A table with material and any of: p_wave and s_wave (m/s); modulus (kPa) and poisson; "
        "category (I to X). Optional: site_intensity. It may be the same file as the materials. "
        "Ground of unknown stiffness gets no wave stresses.",
    ),
    ChoiceInput(
        "category",
        "Default ground category",
        "For materials with no stiffness of their own: from i, the strongest rock, through iv, "
        "sandstone, and vii, dense clay, to ix, sand.",
        choices=tuple(CATEGORIES),
    ),
)
_EARTHQUAKE = (
    NumberInput(
        "period",
        "Dominant period",
        "Of the ground's motion. Wave stresses grow in proportion to it.",
        default=0.5,
        unit="s",
        minimum=0.02,
        maximum=5,
        advanced=True,
    ),
    ChoiceInput(
        "stress_from",
        "Source of wave stresses",
        "The seismic coefficient and the period, or the particle velocities of Appendix 2, which "
        "give more.",
        default="coefficient",
        choices=("coefficient", "velocity"),
        advanced=True,
    ),
    SwitchInput(
        "halve_at_depth",
        "Halve the coefficient from 100 m of cover",
        "Allowed only in rock of uniform stiffness, and on the evidence of measurements. Rock is "
        "ground of categories I to VI.",
        advanced=True,
    ),
    NumberInput(
        "amplitude",
        "Amplitude of the ground's displacement",
        "Without it, joints are 30 m apart in rock and 20 m in soil.",
        unit="mm",
        minimum=0.1,
        maximum=2000,
        advanced=True,
    ),
    NumberInput(
        "joint_movement",
        "Movement that a joint allows",
        "Used with the amplitude.",
        default=10.0,
        unit="mm",
        minimum=0.1,
        maximum=500,
        advanced=True,
    ),
)
_CHECKS = (
    NumberInput(
        "step",
        "Longest segment",
        "Segments also end wherever the ground, the depth class or a fault zone changes.",
        default=20.0,
        unit="m",
        minimum=1,
        advanced=True,
    ),
    NumberInput(
        "least_angle",
        "Least angle to an active fault",
        "A more oblique crossing is flagged. The instruction asks for a right angle.",
        default=60.0,
        unit="°",
        minimum=0,
        maximum=90,
        advanced=True,
    ),
    NumberInput(
        "contrast",
        "Greatest contrast of stiffness",
        "Neighbouring segments whose seismic stiffness differs by a greater ratio are flagged.",
        default=2.0,
        minimum=1,
        advanced=True,
    ),
    NumberInput(
        "wall_height",
        "Height of the portal walls",
        "From the base of the footing. By default, from the invert to 1 m above the ground.",
        unit="m",
        minimum=1,
        maximum=60,
        advanced=True,
    ),
    ChoiceInput(
        "wall_concrete",
        "Concrete of the portal walls",
        "Plain concrete has lower limits.",
        default="reinforced",
        choices=("reinforced", "plain"),
        advanced=True,
    ),
)
TUNNEL_INPUTS = (
    *SITE_INPUTS[:2],
    *_MAIN,
    *(parameter for parameter in SITE_INPUTS[2:] if parameter.name != "intensity"),
    SWELLING,
    *LINING_INPUTS,
    *_EARTHQUAKE,
    *_CHECKS,
    METHOD,
    MAX_DEPTH,
    MIN_DEPTH,
    REQUIRED_FOS,
)


def screening_of(run: Run) -> Screening:
    # Each portal finds its own kh from the intensity, so the site as a whole takes none from it.
    at_rest = copy(run)
    at_rest.values = {**run.values, "intensity": None}
    site = softened(run, site_of(at_rest))
    quake = Earthquake(
        run["intensity"],
        run["period"],
        run["amplitude"],
        run["joint_movement"],
        run["stress_from"] == "velocity",
        run["halve_at_depth"],
    )
    if quake.halved_at_depth:
        if quake.by_velocity:
            raise InputError("halve_at_depth needs stress_from to be coefficient. Change either.")
        run.assume("The seismic coefficient is halved in rock under 100 m of cover or more.")
    stiffness = read_stiffness(run["stiffness"], site.materials, run["category"], run)
    return Screening(
        site, stiffness, quake, lining_of(run), run["step"], run["contrast"], swelling_of(run, site)
    )


def portal_design_of(run: Run) -> PortalDesign:
    depth, required = run["max_depth"], run["required_fos"]
    if depth is not None:
        if depth < run["min_depth"]:
            raise InputError("max_depth is less than min_depth. Raise the one, or lower the other.")
        run.assume("No slide deeper than {depth:g} m is searched for.", depth=depth)
    criteria = Criteria(run["method"], run["min_depth"], depth, required_fos=required)
    return PortalDesign(
        criteria, run["wall_height"], run["wall_concrete"] == "reinforced", run["kh"]
    )
