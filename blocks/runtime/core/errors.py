"""What can go wrong with a flowgraph, and how a block's exception becomes a message."""

import traceback
from types import TracebackType

from tinsic_dsp.errors import InputError

_OWN_PACKAGES = ("blocks", "flowgraphs", "tinsic_dsp")


class WiringError(InputError):
    """Blocks are joined in a way that cannot run. Raised before anything starts."""


class WireError(InputError):
    """Bytes from a socket or a tap file are not a message that we accept."""


class BlockError(RuntimeError):
    """A block failed while running. The text names it, and holds its traceback if it has one."""


class Aborted(BaseException):
    """Unwinds a thread whose run has failed elsewhere. It never reaches the caller."""


def is_built_in(module: str) -> bool:
    """Whether the module of this name is part of the project."""
    return module.partition(".")[0] in _OWN_PACKAGES


def blame(error: BaseException, name: str, module: str, suspect: str | None) -> BaseException:
    """The exception to raise when block `name`, defined in `module`, has raised `error`.

    A lack of memory needs no traceback, nor does a built-in block's complaint about a file or a
    disk. `suspect` is the user's block nearest upstream, whose output may be the real fault.
    """
    if isinstance(error, Aborted | BlockError | KeyboardInterrupt):
        return error
    if isinstance(error, MemoryError):
        return MemoryError(f"block {name}: {error}" if str(error) else f"in block {name}")
    origin = f" on input that came through {suspect}" if suspect else ""
    if isinstance(error, InputError | OSError) and _raised_by_us(error, module):
        if suspect and isinstance(error, InputError):
            return InputError(f"{error} (raised by {name}{origin})")
        return error
    summary = "".join(traceback.format_exception_only(error)).strip()
    details = "".join(traceback.format_exception(type(error), error, _below_runtime(error)))
    failure = BlockError(f"block {name} failed{origin}: {summary}\n\n{details.rstrip()}")
    failure.__cause__ = error
    return failure


def _raised_by_us(error: BaseException, module: str) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    return is_built_in(module) or all(
        is_built_in(frame.f_globals.get("__name__", "")) for frame, _ in frames
    )


def _below_runtime(error: BaseException) -> TracebackType | None:
    entry = error.__traceback__
    while entry and entry.tb_frame.f_globals.get("__name__", "").startswith("blocks.runtime."):
        entry = entry.tb_next
    return entry
