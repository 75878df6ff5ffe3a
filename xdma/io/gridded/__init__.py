"""Gridded files: their metadata, and their values as a lazy array."""
