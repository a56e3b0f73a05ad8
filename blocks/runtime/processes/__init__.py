"""The processes runner: each block in a process of its own, joined to the next by a socket.

A ring holds up to 16 frames, or 3 if one of its blocks is a user's. All that a user's block gives
is sent, in case it changed an array in place. A block with its own `flush`, and a loop with a local
or served block, are not replicated. The one pickle is the job that a worker gets from its parent.
"""
