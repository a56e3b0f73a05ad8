"""The channel of real devices, each with its own oscillator, distance and motion."""

import logging
import math
from dataclasses import replace

import numpy as np

from blocks.bursts.parameters import (
    carrier_spread_parameter,
    delay_spread_parameter,
    symbol_rate_parameter,
)
from blocks.frontend.staged import ROLLOFF
from blocks.rayleigh_mac import RayleighMac
from blocks.runtime import parameter
from tinsic_dsp import InputError
from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.channel import (
    complex_normal,
    doppler_fading,
    phase_noise,
    superpose_shaped,
    symbol_power,
)
from tinsic_dsp.frames import Bursts, Fading
from tinsic_dsp.layout import Layout
from tinsic_dsp.spread import Spread
from tinsic_dsp.windows import Search, Window, margin_for, oversampling_for

_RADIO_FREQUENCY = 868e6  # Hz; one crystal sets a device's carrier and its symbol clock
_WORST_CRYSTAL = 50e-6
_WORST_CLOCK = 1000  # ppm


class OffsetMac(RayleighMac):
    """Shapes each user's pulses at its own delay, clock and carrier, and then adds the users.

    It is the default channel once a spread is given or the waveform is unslotted. Each `draw_`
    method makes one kind of random choice for all users, so a subclass can replace just that one.
    """

    carrier_spread: float = carrier_spread_parameter()
    delay_spread: float = delay_spread_parameter()
    symbol_rate: float = symbol_rate_parameter()
    clock_spread: float | None = parameter(
        None,
        "The largest clock error, in ppm. None means the carrier's error at 868 MHz, at most 50",
        ge=0,
        le=_WORST_CLOCK,
        kw_only=True,
    )
    linewidth: float = parameter(0.0, "Of each user's phase noise, in Hz", ge=0, kw_only=True)
    doppler: float = parameter(0.0, "The largest Doppler shift, in Hz", ge=0, kw_only=True)
    power_spread_db: float = parameter(
        0.0, "Each user is up to this much stronger than Eb/N0 says", ge=0, le=100, kw_only=True
    )
    rolloff: float = parameter(ROLLOFF, "Of the pulse", ge=0.05, le=1, kw_only=True)
    wrap: bool = parameter(
        True, "Hear the frame's end before its beginning, as in an endless stream", kw_only=True
    )

    def __post_init__(self) -> None:
        self._spread = Spread(self.carrier_spread, self.delay_spread, self.symbol_rate)
        for name in ("linewidth", "doppler"):
            if getattr(self, name) > self.symbol_rate / 10:
                raise InputError(f"channel.{name} may be at most a tenth of the symbol rate")

    def work(self, bursts: Bursts) -> Window:  # type: ignore[override]
        """Pass one frame through the channel."""
        fading, window = self._draw(bursts), self._noise(bursts)
        self.attach(fading)
        superpose_shaped(window, bursts.symbols, fading, self.wrap)
        return window

    def draw_delays(self, rng: np.random.Generator, users: int) -> Doubles:
        """Each user's delay after its slot or its chosen instant, in symbols."""
        return rng.uniform(-self.delay_spread, self.delay_spread, users)

    def draw_carriers(self, rng: np.random.Generator, users: int) -> Doubles:
        """Each user's carrier offset, in Hz."""
        return rng.uniform(-self.carrier_spread, self.carrier_spread, users)

    def draw_clocks(self, rng: np.random.Generator, carriers: Doubles) -> Doubles:
        """By how much each user's symbol clock is fast, in ppm, given the carrier offsets."""
        if self.clock_spread is None:
            return 1e6 * np.clip(carriers / _RADIO_FREQUENCY, -_WORST_CRYSTAL, _WORST_CRYSTAL)
        return rng.uniform(-self.clock_spread, self.clock_spread, len(carriers))

    def draw_path_gains(self, rng: np.random.Generator, users: int) -> Doubles:
        """Each user's mean power over what Eb/N0 says, in dB. A path loss is negative."""
        return rng.uniform(0, self.power_spread_db, users)

    def draw_tracks(self, rng: np.random.Generator, gains: Complexes, symbols: int) -> Complexes:
        """The gain at each symbol of a hop, (users, hops, antennas, symbols), or one for all."""
        tracks = gains[..., None]
        if self.doppler:
            tracks = doppler_fading(rng, gains, symbols, self.doppler / self.symbol_rate)
        if self.linewidth:
            shape = (*gains.shape[:2], 1, symbols)
            tracks = tracks * phase_noise(rng, shape, self.linewidth / self.symbol_rate)
        return tracks

    def symbol_power(self, layout: Layout) -> float:
        """The mean power of a symbol, before the path gain."""
        return symbol_power(self.ebn0_db, layout.payload_bits, layout.slot_symbols)

    def _draw(self, bursts: Bursts) -> Fading:
        layout, users = bursts.layout, len(bursts.slot)
        # Each kind of draw has its own stream, and the gains are those of `RayleighMac`.
        delay, carrier, clock, path, track = (self.rng(bursts.frame, key) for key in range(2, 7))
        gains = self.draw_gains(self.rng(bursts.frame), (users, layout.hops, self.antennas))
        tracks = self.draw_tracks(track, np.asarray(gains, np.complex64), layout.hop_symbols)
        power = self.symbol_power(layout)
        amplitudes = np.sqrt(power * 10 ** (self.draw_path_gains(path, users) / 10))[:, None, None]
        starts = layout.hop_starts()[bursts.slot] if bursts.start is None else bursts.start[:, None]
        band = oversampling_for(self._spread.cycles, self.rolloff) * self.symbol_rate
        reach = margin_for(layout, bursts.start is None, self._spread)
        carriers = self.draw_carriers(carrier, users)
        _check_draw(carriers, users, "carrier", "Hz", (band - self.symbol_rate) / 2)
        delays, clocks = self.draw_delays(delay, users), self.draw_clocks(clock, carriers)
        _check_draw(delays, users, "delay", "symbols", reach)
        _check_draw(clocks, users, "clock", "ppm", _WORST_CLOCK)
        if not self._spread and (np.any(carriers) or np.any(delays)) and not bursts.frame:
            logging.getLogger(__name__).warning(
                "the receiver searches only within `carrier_spread` and `delay_spread`; give them"
            )
        offsets = np.broadcast_arrays(
            starts + delays[:, None],
            -1e-6 * clocks[:, None],
            carriers[:, None] / self.symbol_rate,
        )
        return Fading(amplitudes * gains, np.stack(offsets, axis=2), amplitudes[..., None] * tracks)

    def _noise(self, bursts: Bursts) -> Window:
        layout, slotted = bursts.layout, bursts.start is None
        self._spread.require_fit(layout, slotted)
        margin = margin_for(layout, slotted, self._spread)
        oversampling = oversampling_for(self._spread.cycles, self.rolloff)
        shape = (self.antennas, (layout.frame_symbols + 2 * margin) * oversampling)
        samples = np.zeros(shape, np.complex64)
        if self.noise:
            # White over the window's band, and of power `noise` after the matched filter.
            samples = complex_normal(self.rng(bursts.frame, 1), shape)
            samples *= math.sqrt(self.noise * oversampling)
        search = Search.of_frame(layout, slotted, self._spread, margin)
        origin = bursts.frame * layout.frame_symbols - margin
        window = Window(bursts.frame, layout, samples, oversampling, self.rolloff, margin, search)
        return replace(window, origin=origin, stride=1 / oversampling)


def _check_draw(values: Doubles, users: int, name: str, unit: str, limit: float) -> None:
    if not (isinstance(values, np.ndarray) and values.shape == (users,)):
        raise InputError(f"draw_{name}s must give an array with one number for each user")
    if not (np.abs(values) <= limit).all():
        advice = "" if name == "clock" else f"; a larger `{name}_spread` makes room"
        raise InputError(f"draw_{name}s must give numbers within ±{limit:,.0f} {unit}{advice}")
