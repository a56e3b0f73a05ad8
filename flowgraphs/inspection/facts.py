"""What there is to say about a recording, for programs and for people."""

import math
from typing import Any

from flowgraphs.chains.front_end import describe_offsets, samples_per_symbol
from flowgraphs.chains.interference import describe_interference, interference_facts
from flowgraphs.disagreement import describe_users
from flowgraphs.inspection.examination import Examination
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.survey import guess_symbol_rate
from tinsic_dsp.iq import Metadata, Recording


def gather_facts(
    recording: Recording, metadata: Metadata, waveform: Waveform, seen: Examination
) -> dict[str, Any]:
    """The facts by the names that `--json` gives them; None stands for unknown."""
    survey, count = seen.samples, max(seen.samples.finite, 1)
    oversampled = samples_per_symbol(metadata) > 1
    messages = sum(map(len, seen.decoded))
    rate = None if oversampled or messages else guess_symbol_rate(survey.excerpt)
    offsets = describe_offsets(seen.offsets, metadata) if waveform.is_slotted else {}
    return {
        "file": recording.name,
        "format": recording.description,
        "channels": recording.channels,
        "samples": recording.length,
        "sample_rate": metadata.sample_rate,
        "symbol_rate": metadata.symbol_rate,
        "frequency": metadata.frequency,
        "waveform": waveform.name,
        "samples_examined": survey.length,
        "rms": math.sqrt(survey.energy / count),
        "peak": survey.peak,
        "dc_offset": abs(survey.total) / count,
        "not_finite": survey.not_finite,
        "clipped": survey.clipping.fraction,
        "interference": interference_facts(seen.interference, metadata),
        "offsets": offsets | describe_users(seen.users, metadata),
        "frames_examined": len(seen.frames),
        "messages": messages,
        "likely_samples_per_symbol": 1 / rate if rate else None,
    }


def in_words(facts: dict[str, Any]) -> dict[str, str]:
    """The same facts as labels and text."""
    rate, length = facts["sample_rate"], facts["samples"]
    duration = f" ({length / rate:,.3f} s)" if rate and length is not None else ""
    lines = {
        "file": facts["file"],
        "format": facts["format"],
        "channels": str(facts["channels"]),
        "samples": "unknown" if length is None else f"{length:,}{duration}",
        "sample rate": _hertz(rate),
        "symbol rate": _hertz(facts["symbol_rate"]),
        "centre frequency": _hertz(facts["frequency"]),
        "waveform": facts["waveform"],
        "examined": "{samples_examined:,} samples, {frames_examined:,} frames".format(**facts),
        "level": "RMS {rms:.3g}, peak {peak:.3g}, DC {dc_offset:.3g}".format(**facts),
    }
    if facts["not_finite"]:
        lines["NaN or infinite"] = f"{facts['not_finite']:,} samples"
    if facts["clipped"]:
        lines["clipped"] = f"{facts['clipped']:.2%} of the I and Q values"
    lines |= describe_interference(facts["interference"])
    lines |= facts["offsets"] | {"messages": f"{facts['messages']:,} in those frames"}
    if ratio := facts["likely_samples_per_symbol"]:
        advice = f"--symbol-rate {rate / ratio:.0f}" if rate else "--sample-rate and --symbol-rate"
        lines["hint"] = f"this looks like {ratio:.5g} samples per symbol; try {advice}"
    return lines


def _hertz(value: float | None) -> str:
    return f"{value:,.12g} Hz" if value else "not stated"
