"""One slot's users, peeled off one by one. The frame is decoded again to show this."""

from dataclasses import replace
from typing import Any

import numpy as np

from flowgraphs.chains.receiver import plain_receiver
from flowgraphs.inspection.steps import Step, cancellation_steps
from flowgraphs.roles import Setup
from flowgraphs.view.memory import Memory
from flowgraphs.view.records import labels_of
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.receiver.estimation.em import fit_mixture
from tinsic_dsp.spread import Spread
from tinsic_dsp.windows import Window

_MOST_STEPS, _MOST_POINTS = 40, 600


def peel(memory: Memory, setup: Setup, frame: int, slot: int) -> dict[str, Any]:
    """Each step of a slot's cancellation: its samples, EM's fit, and the messages found in it."""
    record = memory.record(frame)
    if record is None or record.messages is None:
        if all(decoded.number < frame for decoded in memory.records()):
            raise InputError(f"Frame {frame} has not been decoded.")
        raise InputError(f"Frame {frame} is no longer in memory. Choose a later burst.")
    if record.received is None:
        raise InputError(
            "This view is not given the frames that enter the receiver. "
            "Chain them to its inlet(), as in graph.chain(slots, view.inlet())."
        )
    if not 0 <= slot < memory.waveform.slots:
        raise InputError(f"A frame has no slot {slot}.")
    if isinstance(record.received, Window) and not setup.has_offsets:  # only a waveform was given
        search = record.received.search
        setup = replace(setup, spread=Spread(search.carrier_spread, search.delay_spread, 1.0))
    steps = cancellation_steps(record.received, slot, plain_receiver(setup))[:_MOST_STEPS]
    snrs = {mark.label.content: mark.snr_db for mark in record.messages.marks if mark.slot == slot}
    described = [_describe(step, snrs, memory.waveform) for step in steps]
    start = record.begin + slot * memory.waveform.slot_symbols * record.samples_per_symbol
    start -= next((x.start - x.elapsed for x in record.messages.marks if x.slot >= slot), 0.0)
    return {"frame": frame, "slot": slot, "start": start, "steps": described}


def _describe(step: Step, snrs: dict[str, float], waveform: Waveform) -> dict[str, Any]:
    """A user without an SNR was cancelled, but is not among this slot's messages."""
    labels = labels_of(step.payloads) if step.found else []
    users = [{"label": label, "snr_db": snrs.get(label.content)} for label in labels]
    samples = step.residual[0, : waveform.layout.hop_symbols]
    if not (np.isfinite(samples).all() and samples.any()):
        return {"users": users, "points": [], "power_db": None, "fit": None}
    parts = np.column_stack([samples.real, samples.imag]).astype(np.float64)
    reach, fit = np.abs(parts).max(), None
    if waveform.modulation.is_real:
        mixture = fit_mixture(samples / reach)
        *deviations, angle = mixture.ellipse()
        gain = mixture.gain.real, mixture.gain.imag
        fit = {"gain": gain, "deviations": deviations, "angle": angle}
    return {
        "users": users,
        "points": (parts[:_MOST_POINTS] / reach).round(3).tolist(),
        "power_db": float(10 * np.log10(2 * np.mean(parts**2))),
        "fit": fit,
    }
