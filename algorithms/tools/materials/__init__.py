"""The materials table, and the laboratory tests that fill it."""
