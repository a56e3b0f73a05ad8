"""What a block is: its parameters, ports, calls and errors, and its place in a graph."""
