"""Readers of mask layouts, which give the polygons of each drawn layer."""
