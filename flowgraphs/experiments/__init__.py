"""Sweeps of the simulation flowgraph, their results files, and plots."""
