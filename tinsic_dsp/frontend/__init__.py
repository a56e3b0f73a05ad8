"""Between a recording and its symbols: pulse shaping, resampling and blind synchronisation."""
