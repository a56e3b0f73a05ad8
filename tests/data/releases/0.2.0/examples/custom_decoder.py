"""A decoder of your own, as a function. `Acceptance` applies the receiver's checks to it.

python examples/custom_decoder.py
tinsic simulate --block decoder=examples/custom_decoder.py:first_only
"""

import numpy as np

from flowgraphs import Scenario, Setup
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.polar import ListDecoder
from tinsic_dsp.receiver import Acceptance


def first_only(hypotheses: Hypotheses, waveform: Waveform) -> Words:
    """Tries each slot's first hypothesis, with both signs."""
    rows = np.flatnonzero(hypotheses.offered)  # the open slots that have a hypothesis
    llrs = hypotheses.equalised(rows, np.zeros_like(rows)).real
    result = ListDecoder(waveform.code, 8).decode(np.vstack([llrs, -llrs]))
    rows = np.tile(rows, 2)[result.ok]
    return Acceptance(waveform).accept(hypotheses, rows, 0 * rows, result.payloads[result.ok])


if __name__ == "__main__":
    setup = Setup(Waveform.load("paper"), blocks={"decoder": first_only})
    score = simulate(setup, Scenario(users=100, ebn0_db=15, frames=5))
    print(f"PUPE {score.pupe:.3f} over {score.sent} messages")
