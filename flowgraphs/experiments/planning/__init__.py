"""Choosing the points to measure: grids, mixtures and searches."""
