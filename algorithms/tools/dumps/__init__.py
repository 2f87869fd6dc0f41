"""Spoil dumps, and the setback of machines from a crest."""
