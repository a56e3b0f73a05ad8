"""Blocks that run as programs of their own, their protocol and their keys.

The flowgraph waits up to 5 minutes for a served block, which has no replicas. A closed connection
is noticed at once, and a silent host after 6 s. ZeroMQ's own thread answers the heartbeats, so a
busy block is never taken for a dead one. Any local user can reach a loopback port; keys, or an ipc
address in a private folder, keep them out. The block's host needs `block.key_secret` and
`graph.key`, and the flowgraph's host the other two files.
"""
