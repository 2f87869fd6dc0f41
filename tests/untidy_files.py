"""Everyday files that are easily misread, and what each host must make of them.

It imports nothing of the package, for both environments read it. In `geodata/files`, dem.tif is a
20 m slope at 1:2. Independent Bishop searches give 0.980 for it dry in weak.csv, and 0.885 in
soils.csv with the water 1 m down.
"""

import shutil
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent / "geodata" / "files"
_SITE = {"dem": "dem.tif", "materials": "soils.csv", "sections": "line.geojson"}
_TOOLS = {
    "zoning": {**_SITE, "reach": 1, "drawings": 0},
    # The quickest tool that opens a DEM.
    "slip_surface": {"dem": "dem.tif", "landslides": "old_slides.geojson"},
}
_LIDAR = {"materials": "weak.csv", "sections": "lidar_line.geojson"}


@dataclass(frozen=True)
class Case:
    given: dict
    tool: str = "zoning"
    # Words of the refusal, or of a warning; the factor and a flag of the line.
    refused: str = ""
    warned: str = ""
    fos: float = 0.0
    flag: str = ""

    def arguments(self, folder):
        def placed(value):
            is_file = isinstance(value, str) and (folder / value.partition("|")[0]).exists()
            return str(folder / value) if is_file else value

        return {name: placed(value) for name, value in (_TOOLS[self.tool] | self.given).items()}

    def check(self, warnings, fos, flags):
        named = [w for w in warnings if any(words in w for words in _DOUBTS)]
        assert any(self.warned in w for w in named) if self.warned else not named
        assert not self.fos or abs(fos / self.fos - 1) < 0.015
        assert self.flag in (flags or "")


_DOUBTS = (
    "exactly",
    "not depths",
    "feet",
    "rougher",
    "stair steps",
    "several bands",
    "not used",
    "not read",
)


def _dem(name, **expected):
    return Case({"dem": name}, "slip_surface", **expected)


CASES = {
    "hillshade": Case({"dem": "hillshade.tif"}, refused="as a hillshade"),
    "slope raster": _dem("slopes.asc", warned="rougher than ground"),
    "stale feet": Case({"dem": "reprojected.tif", **_LIDAR}, refused="set z_unit"),
    "stale feet, answered": Case({"dem": "reprojected.tif", "z_unit": "m", **_LIDAR}, fos=0.98),
    "true feet": Case({"dem": "original.tif", **_LIDAR}, fos=0.98),
    "depths as a water table": Case(
        {"dem": "low_dem.tif", "water_table": "water_depths.tif"}, warned="as water_depths"
    ),
    "depths as depths": Case({"dem": "low_dem.tif", "water_depths": "water_depths.tif"}, fos=0.885),
    "water table with a fill of zeros": Case(
        {"water_table": "water_clipped.tif"}, warned="exactly 0", fos=0.885, flag="assumed_dry"
    ),
    **{f"fill of {n}": _dem(f"fill{n}.asc", warned=f"exactly {n},") for n in (-99, -1, 255)},
    "nearest neighbour": _dem("stepped.asc", warned="stair steps"),
    "raster as a table": Case({"materials": "cohesion.tif"}, refused="a table is needed"),
    "raster of cohesion": Case({"materials": "rock.csv", "properties": "cohesion.tif"}, fos=0.98),
    "raster of geology": Case({"materials": "rock.csv", "geology": "units.asc"}, fos=0.98),
    "a column of codes": Case({"materials": "coded.csv", "geology": "units.asc"}, fos=0.98),
    "zipped geology": Case({"materials": "rock.csv", "geology": "units.zip"}, fos=0.98),
    "zipped folder": Case({"landslides": "inventory.zip"}, "slip_surface"),
    "zipped layers": Case({"materials": "weak.csv", "sections": "site.zip"}, fos=0.98),
    "zipped DEM": _dem("site.zip|layername=dem"),
    "zipped rasters, none named": Case(
        {"water_table": "site.zip"}, refused="dem, hillshade. Name one"
    ),
    "a ZIP in a ZIP": Case({"landslides": "nested.zip"}, "slip_surface", "Unpack it"),
    "a shapefile alone": Case({"landslides": "inv.shp"}, "slip_surface", "lacks its .shx"),
    "contours": _dem("contours.dxf", refused="the tool surface"),
    "scattered points": _dem("points.xyz", refused="the tool surface"),
    "LandXML": _dem("tin.xml", refused="the tool surface"),
    "idle field": Case({"geology_field": "rock"}, warned="geology_field is not used"),
}


def write_files(folder):
    """Copies of the stored files, with those that are made from them."""
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    with zipfile.ZipFile(folder / "inventory.zip") as archive:
        system = archive.read("inventory/inv.prj")
        (folder / "inv.shp").write_bytes(archive.read("inventory/inv.shp"))

    def grid(name, row):
        head = "ncols 80\nnrows 40\nxllcorner 500000\nyllcorner 5000000\ncellsize 2"
        np.savetxt(folder / f"{name}.asc", np.tile(row, (40, 1)), "%.3f", header=head, comments="")
        (folder / f"{name}.prj").write_bytes(system)

    x = np.arange(80) * 2.0 + 1
    ground = np.interp(x, [60, 100], [100, 120])
    grid("slopes", np.degrees(np.arctan(np.gradient(ground, x))))
    grid("stepped", ground[2::5].repeat(5))
    grid("units", np.full(80, 7))
    for fill in (-99, -1, 255):
        grid(f"fill{fill}", np.where(x < 10, fill, ground))
    (folder / "tin.xml").write_text('<LandXML version="1.2"><Surfaces/></LandXML>')
    (folder / "rock.csv").write_text(
        "material,unit_weight,cohesion,friction\nMarl,19,200,20\n7,19,5,20\n"
    )
    (folder / "coded.csv").write_text(
        "code,material,unit_weight,cohesion,friction\n1,Marl,19,200,20\n7,Clay,19,5,20\n"
    )
    zipped = {
        "nested.zip": ("inventory.zip",),
        "units.zip": ("units.asc", "units.prj"),
        "site.zip": ("dem.tif", "hillshade.tif", "line.geojson", "old_slides.geojson"),
    }
    for name, members in zipped.items():
        with zipfile.ZipFile(folder / name, "w") as archive:
            for member in members:
                archive.write(folder / member, f"Участок 1/gis/{member}")
                archive.writestr(f"__MACOSX/Участок 1/gis/._{member}", "")
    return folder
