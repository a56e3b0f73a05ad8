"""What one replica of a node does with its sockets, in whichever process it runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from blocks.runtime.processes.links import Receiver, Route, Sockets
from blocks.runtime.processes.ring import RingPlace, Station
from blocks.runtime.runners.edges import Outlet
from blocks.runtime.runners.stages import ChainStage
from blocks.runtime.runners.worker import Worker


@dataclass(frozen=True)
class Wiring:
    """The edges of a node that cross a socket."""

    inlet: Route | None
    shortcuts: list[Route]  # that bring truth
    outlets: list[Route]
    place: RingPlace | None  # for a node in a loop


def make_task(
    worker: Worker,
    place: RingPlace | None,
    sockets: Sockets,
    replica: int,
    ends: tuple[Receiver | None, Sequence[Outlet]],
) -> Callable[[], None]:
    """A call that serves `worker` between its inlet and its outlets until its input has ended."""
    if place:
        return partial(Station(worker, place, sockets, replica).serve, *ends)
    return partial(ChainStage([worker], *ends).serve, worker)
