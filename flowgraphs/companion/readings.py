"""What the Crowd Source block's devices say, if they are to be readable."""

import logging
from collections.abc import Iterator

from blocks import UserSource
from flowgraphs.demo.town import SENSORS, readings
from tinsic_dsp import pack_bytes
from tinsic_dsp.frames import Packets


class ReadingSource(UserSource):
    """In each frame, some of the demo's sensors send a reading, such as "door7 open"."""

    def work(self) -> Iterator[Packets]:
        if not self.waveform.scrambler:
            logging.getLogger(__name__).warning(
                "%s has no scrambler, so readings that collide will often be lost; send random "
                "payloads",
                self.waveform.name,
            )
        for packets in super().work():
            rng, users = self.rng(packets.frame, 1), len(packets.payloads)
            texts = rng.choice(readings(SENSORS, rng), users, replace=users > SENSORS).tolist()
            payloads = pack_bytes(texts, self.waveform.payload_bits)
            yield Packets(packets.frame, payloads, self.encode(payloads))
