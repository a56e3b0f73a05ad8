"""Palette blocks for GNU Radio Companion, their installer, and the program behind one of them."""
