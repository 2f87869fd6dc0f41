"""Maps scored against an inventory of landslides, and a ranking that is fitted to it."""
