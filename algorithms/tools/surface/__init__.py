"""A DEM from a survey or a design."""
