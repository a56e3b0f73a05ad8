"""Blocks at the two ends of a chain: recordings in and out, messages and truth."""
