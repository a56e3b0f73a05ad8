"""Streaming blocks and the flowgraph that joins them."""
