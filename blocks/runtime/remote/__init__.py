"""Blocks in other processes or on other hosts, their protocol and their keys."""
