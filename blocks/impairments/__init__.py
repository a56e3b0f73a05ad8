"""The blocks that make symbols look like the recording of a real radio."""
