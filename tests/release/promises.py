"""What the releases offered and gave. Both environments read it, so it imports no host.

The data beside this file came from release 0.1.0 (commit 2074411), but for the first two. Never
write them again with later code: they stand for the files that users already have.

added_in_0.2.json  what release 0.2.0 added to interface.json
site/site.json   a site file of version 1, as release 0.2.0 reads it
interface.json   each tool's parameters, defaults, choices, outputs and fields
*_section.json   section files, as five tools stored them in the field `model`
site/            a made-up slope, with one landslide and two section lines
zoning.model3    a Processing model, saved in QGIS 3.22: `slip_surface`, then `zoning` with
                 METHOD=janbu and WATER_DEPTH=5
zoning.gpkg      the layers and styles that those two steps wrote for site/, in QGIS 3.22
"""

import json
import shutil
from pathlib import Path

FOLDER = Path(__file__).parent


def _offered(*releases):
    tools = {}
    for name in releases:
        for tool, added in json.loads((FOLDER / name).read_text(encoding="utf-8")).items():
            offered = tools.setdefault(tool, {"parameters": {}, "outputs": {}})
            offered["parameters"] |= added["parameters"]
            for output, fields in added["outputs"].items():
                offered["outputs"].setdefault(output, []).extend(fields)
    return tools


FIRST_INTERFACE = _offered("interface.json")
INTERFACE = _offered("interface.json", "added_in_0.2.json")

# Defaults that a later release changes on purpose, as (tool, parameter): new default.
CHANGED_DEFAULTS = {
    (tool, "reach_angle"): None for tool in ("zoning", "corridor", "compare_routes")
} | {("find_route", "min_radius"): None}

# The tools that took a number of workers, which interface.json does not list.
PARALLEL = set(INTERFACE) - {
    "example",
    "find_route",
    "materials",
    "monitoring",
    "section",
    "slip_surface",
    "strata",
    "surface",
    "susceptibility",
    "swelling_samples",
    "viscosity",
}

# The factor of each check, recorded to three decimals. Three non-circular searches of the release
# missed a lower surface, on which its own solver gives the figure here. They gave 1.717 for zoning
# (the landslide's slip zone), 3.239 for corridor, and 2.160 for piles (the slide below the piles).
SECTION_FACTORS = {
    "zoning_section.json": [1.192, 1.255],
    "corridor_section.json": [3.233],
    "dump_section.json": [1.418, 1.426],
    "piles_section.json": [1.848, 2.763],
    "pit_walls_section.json": [1.411, 2.024],
}
# As zoning.gpkg holds them, by the name of the line.
SITE_FACTORS = {"Through the slide": 1.154, "Beside the slide": 1.461}
# One unit in the last recorded place.
TOLERANCE = 0.001


def defaults(tool):
    """The default of each optional parameter."""
    return {
        name: CHANGED_DEFAULTS.get((tool, name), parameter["default"])
        for name, parameter in INTERFACE[tool]["parameters"].items()
        if not parameter.get("required")
    }


def required(tool):
    return set(INTERFACE[tool]["parameters"]) - set(defaults(tool))


def choices(tool):
    parameters = INTERFACE[tool]["parameters"]
    return {name: entry["choices"] for name, entry in parameters.items() if "choices" in entry}


def lost_fields(tool, output, fields, interface=INTERFACE):
    """The released fields of an output that are not among `fields`."""
    outputs = interface[tool]["outputs"] if tool in interface else {}
    return set(outputs.get(output, ())) - set(fields)


def copy_site(folder):
    """The site's files by name. They are copies, since QGIS writes beside what it opens."""
    copy = shutil.copytree(FOLDER / "site", folder / "site")
    return {path.stem: str(path) for path in copy.iterdir()}
