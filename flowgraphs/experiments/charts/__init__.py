"""What a plot of results shows. `flowgraphs.plotting` draws it."""
