"""Swelling clay in the laboratory, along a road and over an area."""
