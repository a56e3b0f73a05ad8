"""Writing recordings and their annotations.

A format with no room for our metadata gets a sidecar. Integers are fitted to the signal's peak, or
past 4 million samples to twice the peak until then. Old files wait as `NAME.old` until the run has
succeeded.

Annotations are written aside and renamed into place, so a crash leaves the old metadata. Those of
an earlier run are replaced, unless they were edited or lie beyond where this run ended.
"""
