"""Blocks that run as programs of their own, their protocol and their keys."""
