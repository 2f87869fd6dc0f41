"""Stability read from the movement of survey markers."""
