"""Ranking one-antenna waveforms for a load, with a model of the receiver.

Every frame gets ladders of up to 12 levels, 6 dB apart, and the four leading ones are refined in
steps down to 0.25 dB. The CRC is the shortest that should keep false alarms 2.5 times under the
limit. The model is within about 0.3 dB of the real receiver up to 1,500 users, and 0.8 dB too low
at 2,000.
"""
