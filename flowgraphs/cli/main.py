"""The entry point. It imports only the command that was asked for, to start quickly."""

import gc
import importlib
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Annotated

import typer

from flowgraphs.cli.advice import learn_flags
from flowgraphs.cli.exits import exit_code_of
from flowgraphs.cli.help import Command, Group
from flowgraphs.cli.options.groups import spread_groups
from flowgraphs.cli.output import warnings_on_stderr

# The command NAME is the function NAME in flowgraphs/cli/commands/NAME.py.
COMMANDS = {
    "demo": "Read text from hundreds of colliding sensors. Start here.",
    "simulate": "Send random messages through the channel and count the errors.",
    "transmit": "Write a recording, or feed a live stream.",
    "burst": "Write one device's burst, for a real transmitter.",
    "mix": "Add recordings, each at its own time, gain and frequency.",
    "receive": "Decode a recording or a live stream.",
    "inspect": "Say what a recording is, and draw it.",
    "grc": "Install blocks for GNU Radio Companion.",
    "compare": "Run two configurations on the same random draws.",
    "sweep": "Measure error rates over users and Eb/N0.",
    "bounds": "Compute achievability and converse bounds.",
    "plot": "Draw results and bounds.",
    "design": "Design a waveform for a load.",
    "figures": "Measure and draw the figures of the manual.",
    "construct": "Design a polar code and write it as a waveform.",
    "blocks": "List the blocks with their ports and parameters.",
    "check": "Test a block against the contract of its role.",
    "replay": "Feed a tapped edge to a single block.",
    "serve": "Run one block as a program of its own.",
    "keygen": "Make the keys that protect a link between hosts.",
}

_USERS_CODE = re.compile(
    r"\.py$|\w:[^\W\d]\w*$|^--block"
)  # FILE.py, module:Class or an entry point
_THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `tinsic` with these arguments, or the program's own, and return its exit code."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    _use_one_blas_thread()
    if arguments is None:
        gc.disable()  # until `_settle`
    with warnings_on_stderr():
        return exit_code_of(lambda: _invoke(words, is_program=arguments is None))


def _invoke(words: list[str], is_program: bool) -> None:
    app = typer.Typer(
        cls=Group, add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_tinsic)
    wanted = next((word for word in words if not word.startswith("-")), None)
    for name, summary in COMMANDS.items():
        function = _load(name) if name == wanted else _unloaded
        app.command(name, cls=Command, short_help=summary)(function)
    # Typer's own `main` would turn an EOFError or a closed pipe into exit codes of its choice.
    group = typer.main.get_command(app)
    with ExitStack() as stack:
        if command := getattr(group, "commands", {}).get(wanted):
            learn_flags(flag for option in command.params for flag in option.opts)
            _heed_signals(stack, runs_users_code=is_program and any(map(_USERS_CODE.search, words)))
        context = stack.enter_context(group.make_context("tinsic", words))
        if is_program:
            _settle(loads_kernels=not {"-h", "--help"} & set(words))
        group.invoke(context)


def _settle(loads_kernels: bool) -> None:
    """Spare the garbage collector the libraries, which would take a quarter of the start-up."""
    if loads_kernels and (compiling := sys.modules.get("tinsic_dsp.compiling")):
        compiling.warm_up()
    gc.freeze()
    gc.enable()


def _heed_signals(stack: ExitStack, runs_users_code: bool) -> None:
    from blocks.runtime.core.signals import terminating_like_ctrl_c

    stack.enter_context(terminating_like_ctrl_c())
    if runs_users_code:
        from flowgraphs.cli.watchdog import start_watchdog

        start_watchdog()


def _load(name: str) -> Callable[..., None]:
    return spread_groups(getattr(importlib.import_module(f"flowgraphs.cli.commands.{name}"), name))


def _unloaded() -> None:
    """Stands in the list of commands for one that is not being run."""


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("tinsic", version("tinsic-dsp"))
        raise typer.Exit


def _tinsic(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    """Polar-coded unsourced random access: simulate, transmit, receive and measure."""


def _use_one_blas_thread() -> None:
    """Our matrices are small, and BLAS threads would only take the cores from the blocks."""
    if any(name in os.environ for name in _THREAD_VARIABLES):
        return
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if "numpy" in sys.modules:  # a flowgraph run as a script has loaded it already
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
