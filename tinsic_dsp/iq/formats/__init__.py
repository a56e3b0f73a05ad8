"""The containers that recorders write: raw files and pipes, WAV, File Meta and others."""
