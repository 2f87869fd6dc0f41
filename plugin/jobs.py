"""The four jobs: the few choices that each asks for, and the tools that it runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.declaration import Parameter, Tool
from ..algorithms.toolkit.site_file import SITE_KEYS
from ..algorithms.tools import all_tools
from ..algorithms.tools.zoning.difference import DIFFERENCE
from ..processing.parameters import inputs_of, key
from ..processing.provenance import provenance_of
from .last_inputs import found_inputs
from .project_site import ProjectSite, site_inputs_among
from .run_groups import RunGroup

# The ground is zoned to this share of the distance between a route's ends, on either side.
_ROUTE_MARGIN = 0.5


@dataclass(frozen=True)
class Step:
    tool: Tool
    parameters: Mapping[str, Any]
    # The parameters that take an output of the step before, by that output's name.
    links: Mapping[str, str] = field(default_factory=dict)
    # Outputs that would only clutter this job's map: loaded unchecked, or not at all.
    hidden: tuple[str, ...] = ()
    unloaded: tuple[str, ...] = ()


@dataclass(frozen=True)
class Job:
    """Its texts are translated."""

    name: str
    title: str
    # What its first run is called.
    run_name: str
    tools: tuple[str, ...]
    # Parameters of its tools. The first says where, and can be drawn on the map.
    choices: tuple[str, ...]
    drawn_title: str
    drawing_hint: str

    @property
    def parameters(self) -> list[Parameter]:
        offered = [p for tool in self.tools for p in all_tools()[tool].parameters]
        return [next(p for p in offered if p.name == name) for name in self.choices]

    def unused(self, site: ProjectSite) -> list[str]:
        """The labels of the site's inputs that none of its tools takes."""
        taken = {p.name for tool in self.tools for p in all_tools()[tool].parameters}
        return [tr(SITE_KEYS[name].label) for name in site.inputs if name not in taken]

    def steps(self, site: ProjectSite, choices: Mapping[str, Any]) -> list[Step]:
        chosen = {
            p.name: p.default if choices.get(p.name) is None else choices[p.name]
            for p in self.parameters
        }
        values = site.parameters() | {n.upper(): v for n, v in found_inputs(chosen)[0].items()}
        tools = [all_tools()[name] for name in self.tools]
        if self.name != "route":
            return [Step(tools[0], _own(tools[0], values))]
        zoning, finding, comparing = tools
        around = _ground_around(values["POINTS"])
        return [
            Step(
                zoning,
                _own(zoning, values) | {"AREA": around},
                hidden=("sections", "slip_surfaces"),
            ),
            Step(finding, _own(finding, values), {"ZONES": "zones"}, unloaded=("route", "cost")),
            Step(comparing, _own(comparing, values), {"ROUTES": "route"}),
        ]


def jobs() -> list[Job]:
    road = ("width", "cut_slope", "fill_slope", "required_fos")
    return [
        Job(
            "area",
            tr("Map an area"),
            tr("Area map"),
            ("zoning",),
            ("area", "required_fos", "cell_size"),
            tr("Drawn area"),
            tr("Click the corners of the area on the map, and right-click to end."),
        ),
        Job(
            "road",
            tr("Check a road"),
            tr("Road check"),
            ("corridor",),
            ("route", *road),
            tr("Drawn road"),
            tr("Click along the road on the map, and right-click to end."),
        ),
        Job(
            "route",
            tr("Choose a route"),
            tr("Route choice"),
            ("zoning", "find_route", "compare_routes"),
            ("points", "max_grade", *road, "cell_size"),
            tr("Ends of the route"),
            tr("Click the start of the route on the map, and then its end."),
        ),
        Job(
            "pit",
            tr("Check a pit"),
            tr("Pit check"),
            ("pit_walls",),
            ("crest", "stage", "working"),
            tr("Drawn crest"),
            tr("Click along the top of the wall on the map, and right-click to end."),
        ),
    ]


def difference_step(before: RunGroup, after: RunGroup) -> Step:
    parameters: dict[str, Any] = {}
    for group, when in ((before, "BEFORE"), (after, "AFTER")):
        zones = group.output("sectors" if group.job == "pit" else "zones")
        factors = group.output("fos")
        if zones is None or (run := provenance_of(zones)) is None:
            raise InputError("{name} has no zones to compare. Run it again.", name=group.name)
        parameters |= {
            f"ZONES_{when}": zones.id(),
            f"FOS_{when}": None if factors is None else factors.id(),
        }
        ground = {
            n: v for n, v in site_inputs_among(run.inputs).items() if n in ("dem", "crs", "z_unit")
        }
    return Step(DIFFERENCE, ProjectSite(ground).parameters() | parameters)


def _own(tool: Tool, values: Mapping[str, Any]) -> dict[str, Any]:
    return {key(p): values[key(p)] for p in inputs_of(tool) if key(p) in values}


def _ground_around(points: str) -> QgsVectorLayer:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    layer = QgsProcessingUtils.mapLayerFromString(points, context)
    features = layer.getFeatures() if isinstance(layer, QgsVectorLayer) else ()
    hull = QgsGeometry.collectGeometry(
        [f.geometry() for f in features if f.hasGeometry()]
    ).convexHull()
    box = hull.boundingBox()
    distance = (box.width() ** 2 + box.height() ** 2) ** 0.5
    if hull.isNull() or not distance > 0:
        raise InputError("A route needs a start and an end. Click both on the map.")
    area, feature = QgsVectorLayer("Polygon", tr("Ground around the route"), "memory"), QgsFeature()
    area.setCrs(layer.crs())
    feature.setGeometry(hull.buffer(_ROUTE_MARGIN * distance, 8))
    area.dataProvider().addFeatures([feature])
    return area
