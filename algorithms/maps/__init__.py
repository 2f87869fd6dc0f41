"""From the site to sections, rasters and zones."""
