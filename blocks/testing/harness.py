"""Running a block through the cases that fit it, and holding it to the rules that apply."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from typing import Any

from blocks.registry.building import build_block
from blocks.registry.catalog import ROLES, default_block, require_role, works_on_windows
from blocks.runtime import Block, BlockError, as_block
from blocks.runtime.core.hints import type_name
from blocks.runtime.core.ports import ANYTHING, Ports
from blocks.testing import contracts, rules
from blocks.testing.cases import Case, all_cases
from blocks.testing.rules import Rule, Trial
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.frames import Samples

_USERS_PER_SLOT = 3
_EBN0_DB = 25.0
_CARRIER_SPREAD = 1000.0  # Hz, for a chain whose users have their own offsets


class ContractError(AssertionError):
    """A block broke a rule. The text names the block, the rule and the input."""


def check_block(
    block: Block | Callable[..., Any],
    role: str | None = None,
    *,
    waveform: Waveform | None = None,
    antennas: int = 1,
    partners: Mapping[str, Block] | None = None,
) -> list[str]:
    """Raise ContractError unless `block` keeps the rules of `role`; return the rules checked.

    `block` is an instance, or a class or function whose parameters have defaults. The role and
    the waveform are by default its own. Inputs come from built-in blocks, except in the roles
    that `partners` fills: a decoder for another code needs the source that encodes it.

    >>> from blocks import RayleighMac
    >>> check_block(RayleighMac(antennas=2))[-1]
    'shape any Fading that it attaches as (users, hops, antennas)'
    """
    waveform = waveform or getattr(block, "waveform", None) or Waveform.load("paper")
    role = role or getattr(block, "role", None)
    if role:
        require_role(role, list(ROLES))
    if not isinstance(block, Block):
        kind = block if isinstance(block, type) else as_block(block)
        block = build_block(kind, role, {"waveform": waveform}, {})
    has_offsets = not waveform.is_slotted or any(
        works_on_windows(type(other)) for other in (block, *(partners or {}).values())
    )
    ports = _required_ports(block, role, has_offsets)
    _require_copyable(block)
    chain = _chain_with(dict(partners or {}) | {role or "": block}, waveform, antennas, has_offsets)
    applicable = _rules_for(role, ports)
    try:
        for case in _cases_for(ports, chain):
            _judge(Trial(block, case, waveform, chain), ports, applicable)
    except BlockError as error:
        raise ContractError(str(error)) from error
    return [_statement(rule) for rule in applicable]


def _required_ports(block: Block, role: str | None, has_offsets: bool) -> Ports:
    """The ports of the role, which the block's own must fit; with no role, its own."""
    name, own = block.block_name(), block.ports()
    if role is None:
        if own.takes == ANYTHING:
            raise InputError(f"{name} has no role and no input type; say which role to check it in")
        return own
    wanted = default_block(role, has_offsets=has_offsets).declared_ports()
    takes = all(issubclass(kind, own.takes) for kind in wanted.takes)
    gives = own.gives == ANYTHING or all(issubclass(kind, wanted.gives) for kind in own.gives)
    if not (takes and gives and own.gives and bool(own.takes) == bool(wanted.takes)):
        raise ContractError(f"{name} has the ports {own}, but the {role} must have {wanted}")
    if own.streams and not wanted.streams:
        raise ContractError(f"{name} yields its outputs, but the {role} must return exactly one")
    return wanted


def _require_copyable(block: Block) -> None:
    try:
        deepcopy(block)
    except TypeError as error:
        raise ContractError(
            f"{block.block_name()} cannot be copied ({error}); open things in start()"
        ) from None


def _chain_with(
    chosen: dict[str, Block], waveform: Waveform, antennas: int, has_offsets: bool
) -> dict[str, Block]:
    offered = {
        "waveform": waveform,
        "users": _USERS_PER_SLOT * waveform.slots,
        "ebn0_db": _EBN0_DB,
        "antennas": antennas,
        "carrier_spread": _CARRIER_SPREAD,
    }
    return {
        role: build_block(default_block(role, waveform, has_offsets), role, offered, {})
        for role in contracts.FOR_ROLE
        if role not in chosen
    } | chosen


def _rules_for(role: str | None, ports: Ports) -> tuple[Rule, ...]:
    if not ports.gives:
        return rules.FOR_SINKS
    if ports.takes == ports.gives == (Samples,):
        return (*rules.FOR_ALL_OTHERS, *contracts.FOR_SAMPLE_FILTERS)
    return (*rules.FOR_ALL_OTHERS, *contracts.FOR_ROLE.get(role or "", ()))


def _cases_for(ports: Ports, chain: Mapping[str, Block]) -> Iterator[Case]:
    if not ports.takes:
        yield Case("its first frames", [], [])
        return
    tried = False
    for case in all_cases(chain):
        if isinstance(case.values[0], ports.takes):
            tried = True
            yield case
    if not tried:
        raise InputError(f"the test harness has no inputs of the type {type_name(ports.takes)}")


def _judge(trial: Trial, ports: Ports, applicable: tuple[Rule, ...]) -> None:
    name, case = trial.block.block_name(), trial.case.description
    for output in trial.outcome.outputs:
        if not isinstance(output, ports.gives):
            wanted, found = type_name(ports.gives), type_name(type(output))
            raise ContractError(f"{name} must give {wanted}, but gave {found} on {case}")
    if ports.gives and not ports.streams and not trial.outcome.outputs:
        raise ContractError(f"{name} must give {type_name(ports.gives)}; is a `return` missing?")
    for rule in applicable:
        if not rule(trial):
            raise ContractError(f"{name} must {_statement(rule)}; it did not on {case}")


def _statement(rule: Rule) -> str:
    return str(inspect.getdoc(rule))
