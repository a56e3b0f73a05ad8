"""Copying the palette blocks to where Companion looks, and taking them away again."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.atomic import write_whole
from tinsic_dsp.waveforms.files import preset_names

_PALETTE = Path(__file__).with_name("tinsic_grc")
_RECORD = "installation.json"  # tells the blocks how to start us, and marks the folder as ours


def default_folder() -> Path:
    """The user's own folder of blocks, which Companion reads with no setting."""
    if chosen := os.environ.get("GRC_HIER_PATH"):
        return Path(chosen)
    # Later releases of GNU Radio 3.10 make this folder, and then no longer read the other.
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "gnuradio"
    return state if state.is_dir() else Path.home() / ".grc_gnuradio"


def install(folder: Path) -> Path:
    """Put the blocks in a folder of their own inside `folder`, and return that.

    They will run this Python with today's PYTHONPATH, whatever the flowgraph's own are.
    """
    target = _target_in(folder)
    remove(folder)
    target.mkdir(parents=True, exist_ok=True)
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    record = {"python": sys.executable, "path": list(map(os.path.abspath, paths))}
    write_whole(target / _RECORD, json.dumps(record).encode())
    for source in (*_PALETTE.glob("*.py"), *_PALETTE.glob("*.yml")):
        text = source.read_text(encoding="utf-8").replace("@PRESETS@", ", ".join(preset_names()))
        write_whole(
            target / source.name, text.replace("@FOLDER@", _escaped(target.parent)).encode()
        )
    return target


def remove(folder: Path) -> Path | None:
    """Delete the blocks from `folder`. Return where they were, or None if they were not there."""
    target = _target_in(folder)
    if (target / _RECORD).is_file():
        shutil.rmtree(target.resolve())
        target.unlink(missing_ok=True)  # if it was a link
        return target
    if target.is_file() or any(target.glob("*")):
        raise InputError(f"{target} was not made by tinsic; move it away, or give another `folder`")
    return None


def _target_in(folder: Path) -> Path:
    return folder.expanduser().resolve() / _PALETTE.name


def _escaped(path: Path) -> str:
    """The inside of a Python string literal, in which YAML and Mako find nothing to act on."""
    return re.sub(r"[^\w/.-]", lambda match: f"\\U{ord(match[0]):08x}", str(path), flags=re.ASCII)
