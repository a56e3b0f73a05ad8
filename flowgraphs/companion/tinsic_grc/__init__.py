"""The palette blocks. `tinsic grc install` copies this folder for GNU Radio's Python to run.

That Python has none of our packages, so these modules import only GNU Radio, NumPy and, by relative
names, one another. Each block starts a process in our environment, and talks to it over pipes.
"""
