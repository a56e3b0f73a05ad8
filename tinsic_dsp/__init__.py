"""The mathematics and file formats of unsourced random access: arrays in, arrays out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tinsic_dsp import moved
from tinsic_dsp.errors import InputError

if TYPE_CHECKING:
    from tinsic_dsp.byte_messages import pack_bytes, unpack_bytes
    from tinsic_dsp.receiver.pipeline import decode_slots
    from tinsic_dsp.spread import Spread
    from tinsic_dsp.waveforms.modulation import Modulation
    from tinsic_dsp.waveforms.waveform import Waveform

__all__ = [
    "InputError",
    "Modulation",
    "Spread",
    "Waveform",
    "decode_slots",
    "pack_bytes",
    "unpack_bytes",
]

_HOMES = {
    "Modulation": "waveforms.modulation",
    "Spread": "spread",
    "pack_bytes": "byte_messages",
    "unpack_bytes": "byte_messages",
    "Waveform": "waveforms.waveform",
    "decode_slots": "receiver.pipeline",
}


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that the command line's help imports neither numpy nor numba.
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


moved.install()
