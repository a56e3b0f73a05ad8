"""The roles of a flowgraph, and the blocks that can be named for them."""

import inspect
import pkgutil
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from importlib import import_module
from typing import Any

import blocks
from blocks.runtime import Block, as_block
from blocks.runtime.core.loading import load_block
from tinsic_dsp import InputError, Waveform

ENTRY_POINT_GROUP = "tinsic.blocks"

# Role -> short name -> block. The first is the default, unless the waveform needs another.
ROLES = {
    "source": {
        "fixed": "blocks.user_source:UserSource",
        "poisson": "blocks.baselines.poisson_source:PoissonSource",
    },
    "scheduler": {
        "aloha": "blocks.slot_scheduler:SlotScheduler",
    },
    "channel": {
        "rayleigh": "blocks.rayleigh_mac:RayleighMac",
        "static": "blocks.channels.fading:StaticMac",
        "rician": "blocks.channels.fading:RicianMac",
        "awgn": "blocks.channels.fading:AwgnMac",
        "offsets": "blocks.channels.offset_mac:OffsetMac",
        "offsets-static": "blocks.channels.offset_variants:StaticOffsetMac",
        "offsets-rician": "blocks.channels.offset_variants:RicianOffsetMac",
        "offsets-awgn": "blocks.channels.offset_variants:AwgnOffsetMac",
    },
    "estimator": {
        "em": "blocks.em_csi_estimator:EmCsiEstimator",
        "genie": "blocks.baselines.genie_estimator:GenieEstimator",
        "burst": "blocks.bursts.estimator:BurstEstimator",
        "burst-genie": "blocks.baselines.burst_genies:GenieBurstEstimator",
        "pilot": "blocks.mimo.estimator:PilotEstimator",
    },
    "decoder": {
        "scl": "blocks.polar_scl_decoder:PolarSclDecoder",
        "sc": "blocks.baselines.sc_decoder:PolarScDecoder",
        "code": "blocks.baselines.code_decoder:CodeDecoder",
        "bp": "blocks.baselines.ldpc_decoder:LdpcBpDecoder",
        "joint": "blocks.baselines.joint_decoder:JointLdpcDecoder",
        "burst": "blocks.bursts.decoder:BurstDecoder",
        "pilot": "blocks.mimo.decoder:PilotDecoder",
    },
    "canceller": {
        "joint": "blocks.sic_canceller:SicCanceller",
        "newest": "blocks.baselines.newest_canceller:NewestCanceller",
        "genie": "blocks.baselines.genie_canceller:GenieCanceller",
        "burst": "blocks.bursts.canceller:BurstCanceller",
        "burst-genie": "blocks.baselines.burst_genies:GenieBurstCanceller",
    },
    "dc": {"mean": "blocks.frontend.dc_blocker:DcBlocker"},
    "mender": {"zeros": "blocks.frontend.mender:Mender"},
    "shifter": {"mixer": "blocks.frontend.frequency_shifter:FrequencyShifter"},
    "interference": {
        "cancel": "blocks.frontend.interference_canceller:InterferenceCanceller",
        "off": "blocks.frontend.interference_canceller:KeepInterference",
    },
    "resampler": {"polyphase": "blocks.frontend.resampler:Resampler"},
    "filter": {"rrc": "blocks.frontend.matched_filter:MatchedFilter"},
    "timing": {"line": "blocks.frontend.symbol_synchroniser:SymbolSynchroniser"},
    "framing": {
        "edges": "blocks.frontend.frame_synchroniser:FrameSynchroniser",
        "pilot": "blocks.mimo.synchronisers:PilotFrameSynchroniser",
    },
    "carrier": {
        "squares": "blocks.frontend.carrier_synchroniser:CarrierSynchroniser",
        "pilot": "blocks.mimo.synchronisers:PilotCarrierSynchroniser",
    },
    "windowing": {"grid": "blocks.bursts.framer:BurstFramer"},
    "delay": {"silence": "blocks.impairments.delay:Delay"},
    "shaper": {"rrc": "blocks.impairments.pulse_shaper:PulseShaper"},
    "sampler": {"overlap": "blocks.impairments.window_sampler:WindowSampler"},
    "radio": {"white": "blocks.impairments.radio:Radio"},
    "dropper": {"overrun": "blocks.impairments.sample_dropper:SampleDropper"},
}
# What a short name stands for when users have their own offsets.
WITH_OFFSETS = {
    "channel": {
        "rayleigh": "offsets",
        "static": "offsets-static",
        "rician": "offsets-rician",
        "awgn": "offsets-awgn",
    },
    "estimator": {"em": "burst", "genie": "burst-genie"},
    "decoder": {"scl": "burst", "code": "burst"},
    "canceller": {"joint": "burst", "genie": "burst-genie"},
}


def require_role(role: str, roles: Sequence[str]) -> None:
    """Refuse a role that is not one of `roles`."""
    if role not in ROLES:
        raise InputError(f"there is no role {role!r}; {suggest(role, roles)}")
    if role not in roles:
        raise InputError(f"this command has no role {role!r}; its roles are {', '.join(roles)}")


def default_block(
    role: str, waveform: Waveform | None = None, has_offsets: bool = False
) -> type[Block]:
    """The block that fills `role` for `waveform`, unless another is chosen."""
    choice = next(iter(ROLES[role]))
    if waveform and not (has_offsets and role in WITH_OFFSETS):
        if role == "decoder":
            choice = getattr(waveform.code, "decoder", "code")
        choice = waveform.modulation.blocks.get(role, choice)
    return resolve_block(choice, role, has_offsets)


def resolve_block(
    choice: str | Block | Callable[..., Any], role: str, has_offsets: bool = False
) -> type[Block]:
    """The class for a choice of any form."""
    if not isinstance(choice, str):
        return block_class_of(choice)
    return find_block(
        WITH_OFFSETS.get(role, {}).get(choice, choice) if has_offsets else choice, role
    )


def works_on_windows(kind: type[Block]) -> bool:
    """Whether a block takes or gives one of the messages of the burst receiver."""
    ports = kind.declared_ports()
    return any(port.__module__ == "tinsic_dsp.windows" for port in (*ports.takes, *ports.gives))


def block_class_of(choice: Block | Callable[..., Any]) -> type[Block]:
    """The class of a block that is given as a class, an instance or a function."""
    if isinstance(choice, Block):
        return type(choice)
    if isinstance(choice, type) and issubclass(choice, Block):
        return choice
    if isinstance(choice, type) or not callable(choice):
        raise InputError(f"{choice!r:.60} is not a block, a block's class, a function or a name")
    return as_block(choice)


def find_block(name: str, role: str | None = None) -> type[Block]:
    """The block for a short name of `role`, FILE.py:Class, an entry point or a built-in class."""
    short_names = ROLES.get(role or "", {})
    if name in short_names:
        return load_block(short_names[name])
    if ":" in name or name.endswith(".py"):
        return load_block(name)
    installed = installed_blocks()
    if name in installed:
        return load_block(installed[name])
    built_in = built_in_blocks()
    if name in built_in:
        return built_in[name]
    known = [*short_names, *installed] if short_names else [*installed, *built_in]
    raise InputError(
        f"there is no {role or 'block'} called {name!r}; {suggest(name, known)}, "
        "or name your own as FILE.py:Class"
    )


def installed_blocks() -> dict[str, str]:
    """The blocks that installed packages offer: entry point name -> module:Class."""
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}


def built_in_blocks() -> dict[str, type[Block]]:
    """Every block of this package, by class name."""
    modules = (module.name for module in pkgutil.walk_packages(blocks.__path__, "blocks."))
    return {
        name: kind
        for module in modules
        if not module.startswith(("blocks.runtime", "blocks.testing"))
        for name, kind in inspect.getmembers(import_module(module), inspect.isclass)
        if issubclass(kind, Block) and kind.__module__ == module
        if hasattr(kind, "work") and not name.startswith("_")
    }


def suggest(typed: str, known: Sequence[str]) -> str:
    """What to tell someone who typed a name that is not among `known`."""
    close = get_close_matches(typed, known, n=1)
    return f"choose from {', '.join(known)}" + (f" (did you mean {close[0]}?)" if close else "")
