"""The live view: a sink block that serves one page about the running receiver.

The block's inputs only store what they are given, in a fixed amount of memory. Everything that is
drawn is computed when a browser asks for it, in the server's thread, which rests for most of the
time. So the receiver never waits for a browser, though it shares the processor with a peeling.
"""
