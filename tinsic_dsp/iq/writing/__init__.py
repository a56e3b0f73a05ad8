"""Writing recordings and their annotations."""
