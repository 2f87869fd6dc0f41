"""Shallow slides in the soil: as the ground stands, under steady rain and through a storm."""
