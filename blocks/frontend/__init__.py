"""The blocks between a recording and its symbols, for receiving and for transmitting."""
