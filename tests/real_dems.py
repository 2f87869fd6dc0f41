"""The real DEMs that both suites open, each with the system to give if it declares none."""

REAL_DEMS = {
    "oso_lidar_feet/Ososlid2014_f_6ftgrid.tif": None,
    "balakot_inventory/AW3D30.tif": None,
    "cascade_2021_ascii/pre_runout_DEM.asc": "local",
    "la_frasse_geographic/Frasse_Landslide_data.tif": None,
    "bingham_pit/Bingham_Canyon_Mine.tif": None,
    "st_helens_ascii/sthel_res30mDEM.asc": "EPSG:26710",
    "nepal_srtm_ascii/srtmgl1_nepal.asc": "EPSG:4326",
    "srtm_voids/SRTM.tif": None,
    "red_butte_road/red_butte_dem.tif": None,
    "quebec_lidar_road/j5gr_dtm.tif": None,
}
