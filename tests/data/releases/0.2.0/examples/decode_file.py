"""Decode a recording from Python.

tinsic transmit demo --users 20 --ebn0 15 --frames 1
python examples/decode_file.py demo.sigmf-meta
"""

import argparse

from flowgraphs.receive import receive
from tinsic_dsp import Waveform

parser = argparse.ArgumentParser(description="Print the messages in a recording.")
parser.add_argument("recording")
parser.add_argument("--waveform", type=Waveform.load, help="if the recording does not carry one")
arguments = parser.parse_args()

for message in receive(arguments.recording, arguments.waveform):
    print(
        f"frame {message.frame}, slot {message.slot}: {message.payload} at {message.snr_db:.1f} dB"
    )
