"""Each tool's run on the example: its arguments, and the outputs that must not be empty.

It imports nothing of the package, for both environments read it. Coarse steps keep the runs short.
"""

from pathlib import Path

SECTION_FILE = Path(__file__).parent / "stability" / "cases" / "acads_1a.json"


def files(*names, **renamed):
    """Inputs that the example writes, each under its own name or under the one given."""
    return {name: Path(file) for name, file in ({n: n for n in names} | renamed).items()}


GROUND = files("dem", "materials", "geology", "water_table")
SMALL_SLIDE = GROUND | files(landslides="small_slide")
# The tools that sweep much ground get coarse.tif, the DEM in 20 m cells that a test writes.
ROAD = files(dem="coarse", materials="marl") | {"reach": 20, "half_width": 10, "min_depth": 10}
PIT = files("materials", dem="pit_dem", geology="pit_geology")

RUNS = {
    "back_analysis": (SMALL_SLIDE, ["materials", "curve"]),
    "section": ({"file": str(SECTION_FILE)}, ["checks"]),
    "sections": (files("dem", "landslides"), ["sections", "boreholes"]),
    "zoning": (
        SMALL_SLIDE | files(area="small_slide") | {"drawings": 1, "cell_size": 20},
        ["sections", "zones", "fos"],
    ),
    "shallow_slides": (
        files("dem", "materials", "rain")
        | {"material": "Alluvium", "soil_depth": 2, "cell_size": 12}
        | {"recharge": 2, "pga": 0.3, "magnitude": 7},
        ["zones", "fos", "hours_to_failure", "critical_rain", "water_table", "displacement"],
    ),
    "susceptibility": (
        files("inventory", "geology", dem="coarse", maps="soil_depths"),
        ["susceptibility", "zones", "scores", "classes", "inventory"],
    ),
    "stability_3d": (
        files("dem", "materials", landslides="small_slide", area="small_slide")
        | {"min_volume": 50_000, "max_volume": 60_000},
        ["masses", "landslides", "zones", "fos", "volume", "slide_depth"],
    ),
    "example": ({}, ["dem", "materials"]),
    "materials": (files("geology") | {"indicative": True}, ["materials"]),
    "slip_surface": (files("dem", "landslides"), ["landslides", "slip_surface"]),
    "strata": (files("boreholes", "dem") | {"cell_size": 10}, ["holes", "water_table"]),
    "surface": (files(survey="pit_strings", base_dem="pit_dem") | {"cell_size": 4}, ["dem"]),
    "viscosity": (files(tests="viscosity_tests"), ["samples"]),
    "compare_routes": (ROAD | files("routes") | {"step": 1000}, ["routes", "segments", "portals"]),
    "corridor": (ROAD | files("route") | {"step": 550, "drawings": 1}, ["segments", "zones"]),
    "find_route": (files("dem", "points") | {"alternatives": 0}, ["route"]),
    "anchors": (SMALL_SLIDE | files("anchor_rows"), ["anchors", "supports"]),
    "berm": (
        SMALL_SLIDE
        | files("toe")
        | {"kind": "filter", "seepage_height": 3, "fill_material": "Filter gravel"},
        ["berms", "dem"],
    ),
    "drainage": (
        GROUND | files(area="small_slide") | {"required_fos": 2.1, "max_drawdown": 0.5},
        ["slopes", "water_table"],
    ),
    "piles": (SMALL_SLIDE | files("pile_rows"), ["piles", "supports"]),
    "bedding": (PIT, ["undercut", "limit_height"]),
    "dump": (
        files("materials", "footprint", dem="pit_dem", area="footprint")
        | {"material": "Siltstone", "spoil": "Spoil", "step": 450, "drawings": 1},
        ["sections", "dumps", "limit_height"],
    ),
    "monitoring": (
        files("markers", "deformation_curve", sections="marker_lines") | {"drawings": 1},
        ["markers", "sections", "intervals"],
    ),
    "pit_walls": (PIT | files("crest") | {"step": 200, "drawings": 1}, ["sections", "sectors"]),
    "setback": (
        files("materials", "machines", dem="dump_surface", crest="dump_crest")
        | {"material": "Spoil", "step": 70, "drawings": 1},
        ["sections", "strips"],
    ),
    "seasonal_creep": (GROUND | files("swelling"), ["creep", "heave", "crack_depth"]),
    "swelling_route": (GROUND | files("swelling", "route"), ["segments", "cost"]),
    "swelling_samples": (files("swell_tests", samples="swelling_samples"), ["samples", "units"]),
    "tunnel": (
        GROUND | files("faults", "stiffness", route="tunnel") | {"diameter": 9, "intensity": 8},
        ["segments", "portals", "crossings"],
    ),
}


def located(folder, name):
    """Where `slopezone example --out folder` puts an output."""
    own = [path for suffix in ("tif", "csv") if (path := folder / f"{name}.{suffix}").exists()]
    return str(own[0]) if own else f"{folder / 'example.gpkg'}|layername={name}"


def arguments(tool, folder):
    """A `Path` is an output of the example in that folder, or a file that a test adds to it."""
    (folder / "marl.csv").write_text("material,unit_weight,cohesion,friction\nMarl,22,60,30\n")
    return {
        name: located(folder, value) if isinstance(value, Path) else value
        for name, value in RUNS[tool][0].items()
    }


def command_words(given):
    for name, value in given.items():
        option = f"--{name.replace('_', '-')}"
        yield value if name == "file" else option if value is True else f"{option}={value}"
