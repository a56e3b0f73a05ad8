"""Sources and sinks that speak the formats of GNU Radio's ZeroMQ blocks."""
