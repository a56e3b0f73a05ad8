"""Between a recording and its symbols: pulse shaping, resampling and blind synchronisation.

Each stage works on fixed ranges of the stream, and keeps the labels of its `Samples` true. `start`
counts output samples, with a jump for a gap, and after framing it counts from the start of frame 0.
`origin` and `stride` point into the recording, and `carrier` is the offset removed so far.

From 1 to 10,000 samples per symbol are accepted; under 1 + roll-off the pulse is aliased. After a
marked gap of over 60,000 symbols the stages acquire afresh, and frame numbers go on.

If no message comes within eight frames, frame 0 is the first that holds a signal. The chance that a
frame's first or last slot is empty in all the frames seen, which leaves its start in doubt, is
about exp(−users · frames / slots). Ties go to a frame that begins or ends with the file. A waveform
with neither a slot hash nor idle symbols is taken to begin with the signal. An unmarked loss of
exactly whole slots shows only at the idle symbols, so slot numbers can be off for a frame, or for
several at light load.
"""
