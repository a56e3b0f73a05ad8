"""The processes runner: each block in a process of its own, joined to the next by a socket."""
