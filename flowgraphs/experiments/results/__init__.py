"""Results files: their rows, reading them, adding to them, and adding them up."""
