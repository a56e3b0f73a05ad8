"""One operating point's errors, with its Eb/N0 measured again from the received samples."""

import numpy as np

from blocks import Flowgraph, PupeScorer
from flowgraphs.simulate import wire_receiver, wire_sender


def count_errors(setup, scenario):
    """Print and return a row of counts. The simulated noise has a power of 1."""
    graph, waveform, powers = Flowgraph(scenario.seed), setup.waveform, []
    slots = wire_sender(graph, setup, scenario)
    graph.chain(wire_receiver(graph, slots, setup), scorer := PupeScorer())
    graph.chain(slots, lambda frame: powers.append(np.mean(np.abs(frame.samples) ** 2)))
    graph.run("inline")
    score, bits = scorer.score, scenario.users * waveform.payload_bits
    energy = (np.mean(powers) - 1) * waveform.layout.busy_symbols / bits
    low, high = score.pupe_interval()
    row = {
        "users": scenario.users,
        "ebn0_db": scenario.ebn0_db,
        "measured_db": f"{10 * np.log10(energy):.2f}",
        "sent": score.sent,
        "missed": score.missed,
        "false_alarms": score.false_alarms,
        "pupe_low": f"{low:.4f}",
        "pupe_high": f"{high:.4f}",
        "errors": f"{score.pupe + score.false_alarm_rate:.4f}",
    }
    print(" ", *(f"{name} {value}," for name, value in row.items()), flush=True)
    return row
