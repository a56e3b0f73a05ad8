"""The ways to move values from block to block within one process.

An edge holds a few values, and takes no more once they fill 128 MiB. Nor does a loop admit more
frames once those inside took that much. Between threads, a value is handed over by reference. Every
wait looks at the abort flag each 50 ms. Python cannot kill a thread, so one that is still inside a
block a second after an abort is left as a daemon.

A loop has a lane for each usable core, and at most 8. Each replica is a deep copy made before
`start`. The run warns if it sees a replicated block change one of its numbers or the length of a
collection.
"""
