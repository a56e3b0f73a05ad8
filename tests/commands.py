"""Running `tinsic` from a test, in this process or in one of its own."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
TINSIC = [sys.executable, "-m", "flowgraphs.cli"]


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json_lines(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one message of a command that was given bad input."""
        assert self.code == 2, self.out + self.err
        assert "Traceback" not in self.err
        (message,) = [line for line in self.err.splitlines() if line.startswith("error: ")]
        return self.err[self.err.index(message) :].removeprefix("error: ").strip()


def run_program(*words, **options):
    """Run a program to its end; `options` go to `subprocess.run`."""
    done = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, timeout=600, check=False, **options
    )
    return Outcome(done.returncode, done.stdout, done.stderr)
