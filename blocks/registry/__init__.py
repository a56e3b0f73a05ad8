"""Finding a block by its name, building it from options, and describing it."""
