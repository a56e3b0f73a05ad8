"""Running batches of frames, in this process, in local workers or on a cluster.

A result's key covers a user's file and the modules beside it that it imports, or all modules of an
installed package, or the bytecode and globals of a notebook's block. It also covers any file that a
`Path` parameter names. A sweep fails if it loses the scheduler, or has had no worker for two
minutes.
"""
