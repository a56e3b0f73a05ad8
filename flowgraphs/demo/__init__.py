"""The demo: a town of sensors sends text, and the receiver reads it from the recording."""
