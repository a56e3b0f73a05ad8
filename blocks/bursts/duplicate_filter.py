"""Reporting a burst once, although two windows hold it."""

import numpy as np

from blocks.frontend.staged import oversampling_parameter
from blocks.runtime import Block
from tinsic_dsp.frames import Decoded
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.windows import SAME_BURST


class DuplicateFilter(Block):
    """Drops a message that the window before has reported, with the same payload and start."""

    samples_per_symbol: float = oversampling_parameter()

    def start(self) -> None:
        self._before: dict[bytes, list[float]] = {}

    def work(self, decoded: Decoded) -> Decoded:
        if decoded.start is None:
            return decoded
        before, self._before = self._before, {}
        reach, is_new = SAME_BURST * self.samples_per_symbol, []
        for key, start in zip(as_keys(decoded.payloads), decoded.elapsed.tolist(), strict=True):
            is_new.append(all(abs(start - other) >= reach for other in before.get(key, ())))
            self._before.setdefault(key, []).append(start)
        return decoded if all(is_new) else decoded.only(np.flatnonzero(is_new))
