"""Swelling clay in the ground model: its classes, pressure, seasons and softening."""
