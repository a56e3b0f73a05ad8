"""What `tinsic receive` says once it has finished."""

import logging
from dataclasses import dataclass

from blocks.iq.timed_truth_scorer import TimedTruthScorer
from blocks.iq.truth_scorer import TruthScorer
from blocks.runtime import Report
from flowgraphs.chains.front_end import describe_offsets
from flowgraphs.chains.interference import describe_interference, interference_facts
from flowgraphs.cli.output import format_table, note
from flowgraphs.cli.scores import score_lines
from flowgraphs.disagreement import describe_users
from flowgraphs.receive import Meters, as_recorded
from flowgraphs.roles import Setup
from tinsic_dsp import Waveform
from tinsic_dsp.iq import Metadata, Recording
from tinsic_dsp.iq.samples.guessing import guess_format
from tinsic_dsp.iq.samples.sample_types import SampleType

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reception:
    """A finished run of the receiver."""

    recording: Recording | None  # None for a live stream
    metadata: Metadata
    setup: Setup
    meters: Meters
    scorer: TruthScorer | TimedTruthScorer | None
    report: Report
    advice: str | None = None  # on users that disagree

    @property
    def waveform(self) -> Waveform:
        return as_recorded(self.setup.waveform, self.metadata)

    def summarise(self) -> None:
        """Print the warnings that only the end can give, and then the summary."""
        self._warn_of_a_partial_frame()
        self._warn_of_another_format()
        if self.advice:
            log.warning("%s", self.advice)
        elif not self.meters.messages.messages and not self.report.interrupted:
            self._explain_silence()
        lines = self._counts() | self._offsets | self._users_offsets() | self._interference()
        lines |= self._score() | {"time": self._speed()}
        note(format_table(("", ""), lines.items()))

    @property
    def _offsets(self) -> dict[str, str]:
        """What the front end found; empty if it had nothing to acquire."""
        is_slotted = self.waveform.is_slotted
        return describe_offsets(self.meters.offsets, self.metadata) if is_slotted else {}

    def _users_offsets(self) -> dict[str, str]:
        return describe_users(self.meters.health.users, self.metadata)

    def _interference(self) -> dict[str, str]:
        return describe_interference(interference_facts(self.meters.interference, self.metadata))

    @property
    def _read_to_the_end(self) -> bool:
        counter = self.meters.messages
        return not self.report.interrupted and counter.frames != counter.limit

    def _counts(self) -> dict[str, str]:
        samples, counter = self.meters.samples, self.meters.messages
        lines = {"input": self.recording.description} if self.recording else {}
        if self.recording and self.recording.channels > 1:
            lines["antennas"] = str(self.recording.channels)
        if samples.lost:
            gaps = "1 gap" if samples.gaps == 1 else f"{samples.gaps:,} gaps"
            lines["lost samples"] = f"{samples.lost:,} in {gaps}"
        return lines | {
            "waveform": self.waveform.name,
            "frames": f"{counter.frames:,}",
            "messages": f"{counter.messages:,}",
        }

    def _score(self) -> dict[str, str]:
        if self.scorer is None:
            return {}
        score, shift = self.scorer.score, getattr(self.scorer, "shift", None)
        lines = {"recovered": f"{score.sent - score.missed:,}"} | score_lines(score)
        del lines["frames"]
        if not score.sent:
            log.warning("%s lists no message in these frames, so PUPE is unknown", self.scorer.path)
        if shift:
            lines["truth"] = f"its frame numbers are those printed {shift:+,}"
        return lines

    def _speed(self) -> str:
        seconds, samples = self.report.working_seconds, self.meters.samples.samples
        if not self._read_to_the_end:  # the source had run ahead
            frame_samples = self.metadata.samples_in(self.waveform.frame_symbols)
            samples = min(samples, self.meters.messages.frames * frame_samples)
        if not self.metadata.sample_rate:
            return f"{seconds:.2f} s, which is real time at {samples / seconds:,.0f} samples/s"
        duration = samples / self.metadata.sample_rate
        return (
            f"{seconds:.2f} s for {duration:,.2f} s of signal, {duration / seconds:.3g}× real time"
        )

    def _warn_of_a_partial_frame(self) -> None:
        """Only a recording that begins on a frame is expected to end on one."""
        meter, size = self.meters.samples, self.waveform.frame_symbols
        rest = (meter.samples + meter.lost) % size
        if rest and self._read_to_the_end and not (self._offsets or self.setup.has_offsets):
            log.warning(
                "the last frame is cut off after %s of its %s symbols; its whole slots were read",
                f"{rest:,}",
                f"{size:,}",
            )

    def _warn_of_another_format(self) -> None:
        """Read as the wrong type, strong users may still decode, which would hide the mistake."""
        recording = self.recording
        if not (recording and recording.headerless) or recording.metadata.waveform:
            return  # a sidecar that carries a waveform is our own, and states the type
        guess = guess_format(recording.headerless)
        if guess and SampleType.from_format(guess).component != recording.sample_type.component:
            log.warning(
                "the bytes look like %s; if messages are missing, try --format %s", guess, guess
            )

    def _explain_silence(self) -> None:
        if not self.meters.samples.saw_signal:
            log.info("no message was found, and the input looks like noise or silence")
            return
        causes = "".join(f"\n  - {cause}" for cause in self._likely_causes())
        log.warning("the input holds a signal, but nothing decoded. Likely causes:%s", causes)

    def _likely_causes(self) -> list[str]:
        causes, carried = [], self.metadata.waveform
        if carried is None:
            causes.append(f"the waveform is not {self.waveform.name}: give --waveform NAME|FILE")
        elif carried != self.waveform:
            causes.append(f"the recording's own waveform is {carried.name}: leave out --waveform")
        if not self.metadata.symbol_rate:
            causes.append("it has more than one sample per symbol: give --symbol-rate HZ")
        if self.setup.has_offsets:
            causes.append("the users lie further apart: give a wider --carrier-spread")
        if self._offsets or self.setup.has_offsets:
            causes.append("the sample rate or the symbol rate is wrong: check both")
            causes.append("the signal is far from the centre frequency: give --tune HZ")
        else:
            causes.append("it does not begin on a frame, or is off frequency: add --acquire")
        causes.append("the users are too weak or too many, or the signal is of another kind")
        if self.recording and self.recording.path:
            causes[-1] += "; `tinsic inspect` draws it"
        return causes
