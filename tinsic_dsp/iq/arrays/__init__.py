"""Arrays saved from numpy or MATLAB."""
