"""The blocks for waveforms whose payloads choose their pilots, such as `mimo`."""
