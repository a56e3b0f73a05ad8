"""Removing other signals from the band: carriers, impulses and narrow bands."""
