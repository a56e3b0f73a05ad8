"""What the interference block removed."""

from blocks.runtime import Block
from tinsic_dsp.frames import Samples

_SAME_CARRIER = 2e-3  # cycles per sample; a keyed carrier's frequency is no better known
_MOST_CARRIERS = 64


class InterferenceMeter(Block):
    """Adds up the `removed` labels of the samples that leave the interference block.

    Of the `samples` seen, `affected` lay in stretches that lost something, and `blanked` in
    impulses. `removed` and `left` are the energies of those stretches. `carriers` gives the energy
    at each frequency, in cycles per recorded sample from the recording's centre.
    """

    piggyback = True

    def __post_init__(self) -> None:
        self.samples = self.affected = 0
        self.blanked = self.removed = self.left = 0.0
        self.carriers: dict[float, float] = {}

    def work(self, piece: Samples) -> None:
        length, account = piece.samples.shape[1], piece.removed
        self.samples += length
        if account is None:
            return
        self.affected += length
        self.blanked += account.blanked * length
        self.removed += account.power * length
        self.left += account.left * length
        for shifted, power in zip(account.frequencies, account.powers, strict=True):
            frequency = float(shifted / piece.stride + piece.carrier)
            near = (f for f in self.carriers if abs(f - frequency) * piece.stride < _SAME_CARRIER)
            known = next(near, frequency)
            self.carriers[known] = self.carriers.get(known, 0.0) + float(power) * length
        while len(self.carriers) > _MOST_CARRIERS:
            del self.carriers[min(self.carriers, key=self.carriers.__getitem__)]
