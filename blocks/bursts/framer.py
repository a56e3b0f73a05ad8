"""From an oversampled stream to the windows of the burst receiver."""

from collections.abc import Iterator

from blocks.bursts.decoder import BurstDecoder
from blocks.bursts.estimator import BurstEstimator
from blocks.bursts.parameters import (
    carrier_spread_parameter,
    delay_spread_parameter,
    symbol_rate_parameter,
)
from blocks.frontend.staged import rolloff_parameter
from blocks.runtime import Block, parameter
from blocks.runtime.core.plain_loop import PlainLoop
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.stage import Batching
from tinsic_dsp.frontend.windowing.cutting import Cutter, UnslottedWindowing
from tinsic_dsp.frontend.windowing.slotted import SlottedWindowing
from tinsic_dsp.spread import Spread
from tinsic_dsp.windows import BurstWords, Window


class BurstFramer(Block):
    """Cuts a stream of `cutter.oversampling` samples per symbol into overlapping windows.

    For a slotted waveform it finds the slot grid, the common carrier and the common clock by trial
    decoding, and follows them. Frame 0 is then the first frame in which a user is found.
    """

    role = "windowing"

    waveform: Waveform = parameter(doc="The frame's layout")
    rolloff: float = rolloff_parameter()
    patience: int = parameter(8, "The most frames to hold back while in doubt", ge=1, le=100)
    frames: int | None = parameter(None, "Ignore what follows this many frames", ge=1)
    carrier_spread: float = carrier_spread_parameter()
    delay_spread: float = delay_spread_parameter()
    symbol_rate: float = symbol_rate_parameter()
    receiver: PlainLoop | None = parameter(
        None, "The blocks for trial decoding. None means the built-in ones", kw_only=True
    )

    def __post_init__(self) -> None:
        waveform, spread = (
            self.waveform,
            Spread(self.carrier_spread, self.delay_spread, self.symbol_rate),
        )
        spread.require_fit(waveform.layout, waveform.is_slotted)
        self.cutter = Cutter(waveform.layout, waveform.is_slotted, spread, self.rolloff)

    def start(self) -> None:
        waveform, self._sent = self.waveform, 0
        self._stage: Batching[Window] = UnslottedWindowing(self.cutter)
        if waveform.is_slotted:
            self._trial = self.receiver or PlainLoop(
                BurstEstimator(waveform), BurstDecoder(waveform)
            )
            hashed = waveform.slot_choice == "hash"
            self._stage = SlottedWindowing(self.cutter, self._decode_once, hashed, self.patience)

    def work(self, piece: Samples) -> Iterator[Window]:
        if self._sent != self.frames:
            yield from self._counted(self._stage.push(piece))

    def flush(self) -> Iterator[Window]:
        if self._sent != self.frames:
            yield from self._counted(self._stage.finish())

    def _counted(self, windows: Iterator[Window]) -> Iterator[Window]:
        for window in windows:
            self._sent += 1
            yield window
            if self._sent == self.frames:
                return

    def _decode_once(self, window: Window) -> BurstWords:
        return next(step for step in self._trial.steps(window) if isinstance(step, BurstWords))
