"""Running a flowgraph's file as a script, with the options of its command."""

import runpy
import sys


def run_as_script(command: str) -> None:
    """Hand the script's arguments to `tinsic COMMAND`, and exit as that does."""
    sys.argv.insert(1, command)
    runpy.run_module("flowgraphs.cli", run_name="__main__")
