"""The parts that flowgraphs share, each wired in one place from typed settings."""
