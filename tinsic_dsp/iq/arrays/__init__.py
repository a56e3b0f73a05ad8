"""Arrays saved from numpy or MATLAB.

In a file of variables, the signal is the one numeric array of 32 or more elements, or the one pair
named like `I` and `Q`. It may lie in a struct, or before MATLAB 7.3 in a cell. The dataset
`capture.iq` picks one, and `a,b` takes two as I and Q. The rate comes from a scalar such as `fs`,
and the centre frequency from one such as `fc`. Nothing is unpickled.
"""
