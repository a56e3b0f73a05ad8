"""Measuring what the front end's interference block removed, and saying it."""

import math
from collections.abc import Sequence
from typing import Any

from blocks.frontend.interference_meter import InterferenceMeter
from blocks.runtime import Block, Flowgraph
from blocks.runtime.graph import Stream
from tinsic_dsp.iq import Metadata

_CARRIERS_NAMED = 4


def chain_with_meter(
    graph: Flowgraph, stream: Stream, blocks: Sequence[Block]
) -> tuple[Stream, InterferenceMeter]:
    """Chain a front end's `blocks` to `stream`, with a meter behind the interference block."""
    meter = InterferenceMeter()
    for block in blocks:
        stream = graph.chain(stream, block)
        if block.role == "interference":
            graph.chain(stream, meter)
    return stream, meter


def interference_facts(meter: InterferenceMeter, metadata: Metadata) -> dict[str, Any] | None:
    """What was removed, or None if nothing was. Levels are in dB over what was left."""
    if not meter.removed:
        return None

    def level(energy: float) -> float:
        return 10 * math.log10(energy / max(meter.left, 1e-15 * energy))

    rate = metadata.sample_rate or metadata.symbol_rate
    strongest_first = sorted(meter.carriers.items(), key=lambda item: -item[1])
    return {
        "level_db": level(meter.removed),
        "affected": meter.affected / meter.samples,
        "blanked": meter.blanked / meter.samples,
        "carriers": [
            {"cycles": cycles, "hertz": cycles * rate if rate else None, "level_db": level(energy)}
            for cycles, energy in strongest_first
            if energy > 0
        ],
    }


def describe_interference(facts: dict[str, Any] | None) -> dict[str, str]:
    """Those facts as labels and values."""
    if facts is None:
        return {}
    text = "removed from {affected:.0%} of the input, at {level_db:+.1f} dB to what was left"
    lines = {"interference": text.format(**facts)}
    if carriers := facts["carriers"]:
        named = [_describe_carrier(**carrier) for carrier in carriers[:_CARRIERS_NAMED]]
        others = len(carriers) - len(named)
        lines["carriers removed"] = ", ".join(named) + (f" and {others} more" if others else "")
    if facts["blanked"]:
        lines["impulses blanked"] = f"{100 * facts['blanked']:.2g}% of the samples"
    return lines


def _describe_carrier(cycles: float, hertz: float | None, level_db: float) -> str:
    place = f"{cycles:+.4f} cycles per sample" if hertz is None else f"{hertz / 1e3:+,.1f} kHz"
    return f"{place} ({level_db:+.0f} dB)"
