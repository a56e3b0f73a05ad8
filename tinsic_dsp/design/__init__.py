"""Ranking one-antenna waveforms for a load, with a model of the receiver."""
