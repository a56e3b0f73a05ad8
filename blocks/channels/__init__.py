"""Channels other than the paper's."""
