"""Tunnels and their portals in seismic country, by VSN 193-81."""
