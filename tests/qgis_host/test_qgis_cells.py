"""A click on a cell of a zoning opens the section through the mass that governs it."""

import numpy as np
import pytest
from osgeo import ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsVectorLayer
from release.promises import FOLDER
from sites import FORMS, acads_site, write_layer

from slopezone import InputError
from slopezone.algorithms.stability.what_if import lowest_factor
from slopezone.plugin.map_cells import place_on
from slopezone.plugin.section_sources import cell_work
from slopezone.processing.provenance import provenance_of

UPHILL = np.array([0.6, 0.8])
COARSE = {"cell": (2, 2), "cells": 28}
RASTERS = ("fos", "slide_depth", "azimuth")


class Zoning:
    """Loaded in the project. Places are metres up the fall line from the middle of the slope."""

    def __init__(self, run, project, folder, site, true, outputs=RASTERS):
        files = {f"OUTPUT_{name.upper()}": str(folder / f"{name}.tif") for name in outputs}
        layers = {"OUTPUT_ZONES": "memory:", "OUTPUT_SECTIONS": "memory:"}
        run("zoning", load=True, **{"REACH": 4, **site}, **files, **layers)
        self.layers = {provenance_of(each).output: each for each in project.mapLayers().values()}
        self.crs = self.layers["zones"].crs()
        self.true, self.plan = true, osr.SpatialReference(self.crs.toWkt())
        self.plan.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)

    def point(self, uphill):
        move = osr.CoordinateTransformation(self.true, self.plan)
        return QgsPointXY(*move.TransformPoint(*(uphill * UPHILL))[:2])

    def value(self, name, uphill):
        return self.layers[name].dataProvider().sample(self.point(uphill), 1)[0]

    def opened(self, uphill):
        """By a click on a map in degrees."""
        degrees = osr.SpatialReference(self.true.CloneGeogCS().ExportToWkt())
        degrees.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        at = osr.CoordinateTransformation(self.true, degrees).TransformPoint(*(uphill * UPHILL))
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
        return cell_work(place_on([self.layers["zones"]], QgsPointXY(*at[:2]), crs))()

    def ends(self, record):
        """Of the first slip surface."""
        x = record.slips[0].x[[0, -1]]
        points = np.transpose([np.interp(x, record.plan[:, 0], c) for c in record.plan.T[1:]])
        move = osr.CoordinateTransformation(self.plan, self.true)
        return np.array(move.TransformPoints(points.tolist()))[:, :2]


@pytest.fixture
def zoning(run, project, tmp_path):
    def zoned(form=None, outputs=RASTERS, slide=None, **more):
        site, true = acads_site(tmp_path, **(form or {}))
        if slide:
            outline = ogr.CreateGeometryFromWkt("POINT (0 0)").Buffer(9).ExportToWkt()
            (tmp_path / "soils.csv").write_text(
                "material,unit_weight,cohesion,friction\nsoil,20,10,25\nclay,20,1,9\n"
            )
            more["LANDSLIDES"] = write_layer(tmp_path / "slide.gpkg", [outline], true, **slide)
        return Zoning(run, project, tmp_path, site | more, true, outputs)

    return zoned


@pytest.mark.parametrize("form", ["degrees", "feet", "mercator"])
def test_a_cell_s_section_has_its_factor_on_a_mass_that_contains_it(zoning, form):
    zoned = zoning(FORMS[form])
    for uphill in (0, 17):
        record = zoned.opened(uphill).file.record
        assert lowest_factor(record) == pytest.approx(zoned.value("fos", uphill), rel=0.05)
        low, high = sorted(zoned.ends(record) @ UPHILL)
        assert low < uphill < high + 1
        # ACADS 1(a) fails at 0.985, on a circle that ends about 1 m behind the crest.
        assert (lowest_factor(record) > 1.1) if uphill else (lowest_factor(record) < 1.01)


def test_a_cell_in_thin_soil_opens_a_mass_on_the_bedrock(zoning):
    zoned = zoning(COARSE, SOIL_DEPTH=1.5)
    record = zoned.opened(0).file.record
    assert lowest_factor(record) == pytest.approx(zoned.value("fos", 0), rel=0.05)
    assert record.slips[0].depth(record.section) == pytest.approx(1.5, abs=0.05)


def test_a_landslide_s_cell_opens_its_own_slip_surface(zoning):
    zoned = zoning(COARSE, slide={"depth": "3", "slip_material": "clay"})
    opened = zoned.opened(2)
    assert lowest_factor(opened.file.record) == pytest.approx(zoned.value("fos", 2), rel=0.05)
    assert opened.file.record.slips[0].of_landslide
    assert "own slip surface" in opened.remarks


def test_without_the_raster_of_azimuths_the_fall_line_is_found(zoning):
    zoned = zoning(outputs=["fos"])
    record = zoned.opened(0).file.record
    assert lowest_factor(record) == pytest.approx(0.985, rel=0.02)
    (along,) = np.diff(zoned.ends(record), axis=0)
    assert abs(along @ UPHILL) > np.cos(np.radians(6)) * np.hypot(*along)
    with pytest.raises(InputError, match="not known to be stable"):
        zoned.opened(45)


def test_level_ground_has_no_mass(zoning):
    zoned = zoning({"unit": 1000})
    with pytest.raises(InputError, match="No mass that contains this cell"):
        cell_work(place_on([zoned.layers["fos"]], zoned.point(0), zoned.crs))()


def test_a_saved_map_of_the_release_says_what_it_lacks(tmp_path):
    (tmp_path / "zoning.gpkg").write_bytes((FOLDER / "zoning.gpkg").read_bytes())
    zones = QgsVectorLayer(f"{tmp_path}/zoning.gpkg|layername=zones", "Zones")
    with pytest.raises(InputError, match="does not keep the zoning's inputs"):
        cell_work(place_on([zones], zones.extent().center(), zones.crs()))
