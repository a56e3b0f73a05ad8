"""What a results file says of a set-up, so that a plot can name it and choose its bounds."""

from typing import Any

from blocks import RayleighMac, SlotScheduler, UserSource
from blocks.channels.fading import StaticMac
from blocks.registry.building import accepted_parameters
from blocks.runtime import Block
from flowgraphs.experiments.results.rows import OTHER_MODEL, RAYLEIGH, Origin, inert
from flowgraphs.roles import Setup
from tinsic_dsp.spread import SYMBOL_RATE

_LONGEST_VALUE = 40


def describe_origin(
    setup: Setup, key: tuple[str, int, str], antennas: int, label: str | None
) -> Origin:
    """The origin of the rows that have this `Origin.key`."""
    waveform = setup.waveform
    return Origin(
        *key,
        label=inert(label or _label(setup, antennas)).removeprefix("'"),
        antennas=antennas,
        payload_bits=waveform.payload_bits,
        slot_symbols=waveform.slot_symbols,
        frame_symbols=waveform.frame_symbols,
        slots=waveform.slots,
        model=RAYLEIGH if _is_the_bounds_model(setup) else OTHER_MODEL,
        fades=1 if setup.block_class("channel") is StaticMac else waveform.hops,
        power_levels=len(set(waveform.power_levels)),
    )


def parameter_values(setup: Setup, role: str) -> dict[str, Any]:
    """Every parameter of a role's block, whether it was set or is the default."""
    ready = setup.blocks.get(role)
    values = {
        name: getattr(ready, name, declared.default)
        if isinstance(ready, Block)
        else declared.default
        for name, declared in accepted_parameters(setup.block_class(role)).items()
    }
    return values | dict(setup.settings.get(role, {}))


def _is_the_bounds_model(setup: Setup) -> bool:
    """A fixed number of synchronous users, Rayleigh fading, and the noise that Eb/N0 counts."""
    return (
        setup.block_class("source") is UserSource
        and setup.block_class("scheduler") is SlotScheduler
        and setup.block_class("channel") in (RayleighMac, StaticMac)
        and parameter_values(setup, "channel")["noise"] == 1
    )


def _label(setup: Setup, antennas: int) -> str:
    """The waveform, and all that was changed."""
    blocks = (f"{role}={setup.block_class(role).__name__}" for role in setup.blocks)
    settings = (
        f"{role}.{name}={value!s:.{_LONGEST_VALUE}}"
        for role in dict.fromkeys([*setup.settings, *setup.blocks])
        for name, value in _changed(setup, role).items()
    )
    spread = setup.spread
    conditions = {
        f"antennas={antennas}": antennas > 1,
        f"±{spread.carrier:g} Hz": spread.carrier,
        f"at {spread.symbol_rate:g} baud": spread.carrier and spread.symbol_rate != SYMBOL_RATE,
        f"±{spread.delay:g} symbols": spread.delay,
    }
    return " ".join([setup.waveform.name, *filter(conditions.get, conditions), *blocks, *settings])


def _changed(setup: Setup, role: str) -> dict[str, Any]:
    """A role's settings, and the plain values that a ready block was given."""
    accepted = accepted_parameters(setup.block_class(role))
    given = {
        name: value
        for name, value in parameter_values(setup, role).items()
        if name in accepted and isinstance(value, int | float | str | None)
        if value != accepted[name].default
    }
    return given | dict(setup.settings.get(role, {}))
