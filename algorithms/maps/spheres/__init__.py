"""Masses in three dimensions: the search among spheres, and the maps that it leaves."""
