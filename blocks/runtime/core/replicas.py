"""How many copies of a stateless block run, and a check that it really keeps no state."""

import copy
import logging
import os
from typing import Any

from blocks.runtime.core.block import Block
from blocks.runtime.core.errors import is_built_in
from blocks.runtime.core.nodes import Node

_MOST_DEFAULT_LANES = 8  # beyond these, the GIL limits threads, and the source limits processes

_log = logging.getLogger(__name__)


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def count_processes(node: Node, workers: int | None) -> int:
    """The worker processes of a node: none if it stays in the main process."""
    if _stays(node):
        return 0
    if node.loop and any(map(_stays, node.loop.nodes)):
        return 1  # the rings of a loop share no block
    if node.has_last_outputs:
        return 1  # replicas take turns value by value, which leaves no place for last outputs
    return count_replicas(node, workers)


def _stays(node: Node) -> bool:
    return node.is_local or node.address is not None


def count_replicas(node: Node, workers: int | None) -> int:
    """The copies of a node. By default only a loop has several, one for each core."""
    if _stays(node) or not node.block.stateless or node.ports.streams:
        return 1
    if node.loop:
        lanes = min(usable_cores(), _MOST_DEFAULT_LANES)
        return (workers or lanes) if node.loop.is_stateless else 1
    return 1 if node.taps else workers or 1


def replicate(node: Node, count: int) -> list[Block]:
    """The node's block and independent copies of it, or the block alone if it allows none."""
    try:
        return [node.block, *(copy.deepcopy(node.block) for _ in range(count - 1))]
    except (TypeError, ValueError, copy.Error) as error:
        _log.warning("%s cannot be copied (%s), so one thread runs it", node.name, error)
        return [node.block]


class StateWatch:
    """Notices a user's block that is replicated as stateless, yet counts or collects."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._before = {} if is_built_in(type(block).__module__) else _tallies(block)

    def warn_of_changes(self, name: str) -> None:
        after = _tallies(self._block) if self._before else {}
        changed = [key for key, tally in self._before.items() if after.get(key, tally) != tally]
        if changed:
            _log.warning(
                "%s changed self.%s, but it is marked stateless, so each copy saw only some "
                "frames; set `stateless = False` in its class",
                name,
                changed[0],
            )


def _tallies(block: Block) -> dict[str, Any]:
    """Each number that the block holds, and the length of each collection."""
    attributes = {**vars(type(block)), **vars(block)}
    return {
        key: len(value) if isinstance(value, list | dict | set) else repr(value)
        for key, value in attributes.items()
        if isinstance(value, int | float | list | dict | set) and not key.startswith("__")
    }
