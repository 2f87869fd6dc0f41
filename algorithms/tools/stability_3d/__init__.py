"""Stability in three dimensions, by the method of columns."""
