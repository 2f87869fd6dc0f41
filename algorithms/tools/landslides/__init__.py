"""Mapped landslides: their sections, slip surfaces and back-analysis."""
