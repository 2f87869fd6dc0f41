"""The map of stable and unstable ground, and one section from a file."""
