"""The kernel cache never runs old or foreign code, and parts behave as whole functions do."""

import importlib
import os
import shutil
import subprocess
import sys
from collections import namedtuple

import numba
import numpy as np
import pytest
from numba.core import config
from numba.core.registry import cpu_target

from tests.commands import ROOT
from tinsic_dsp.compiling import gil, kernel, subkernel
from tinsic_dsp.compiling.fingerprint import fingerprint
from tinsic_dsp.stopwatch import COMPILING, Stopwatch

SOURCES = {
    "__init__": "",
    "table": "OFFSET = 100\nUNUSED = 0\n",
    "rate": "RATE = 3\n",
    "inner": """
from tinsic_dsp.compiling import subkernel
from sample.rate import RATE

@subkernel
def scaled(x):
    return RATE * x
""",
    "outer": """
from tinsic_dsp.compiling import kernel
from sample import table
from sample.inner import scaled

@kernel
def answer(x):
    return scaled(x) + table.OFFSET

@kernel
def twice(x):
    return 2 * scaled(x)
""",
}


class Package:
    """A small package with one kernel, which each call of `load` imports afresh."""

    def __init__(self, folder):
        self.folder, self.cache = folder / "sample", folder / "cache"
        self.folder.mkdir()
        for name, source in SOURCES.items():
            (self.folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        file = self.folder / f"{name}.py"
        file.write_text(file.read_text().replace(old, new))

    def load(self):
        self.forget()
        return importlib.import_module("sample.outer").answer

    def run(self):
        """The kernel's answer, and whether it came from the cache."""
        answer = self.load()
        return answer(2), bool(answer.stats.cache_hits)

    def forget(self):
        importlib.invalidate_caches()
        for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
            del sys.modules[name]


@pytest.fixture
def package(tmp_path, monkeypatch):
    made = Package(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(made.cache))
    config.reload_config()
    yield made
    made.forget()
    monkeypatch.undo()
    config.reload_config()


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("rate", "3", "4"), (108, False)),
        (("table", "100", "200"), (206, False)),
        (("inner", "RATE * x", "RATE + x"), (105, False)),
        (("table", "UNUSED = 0", "UNUSED = 1"), (106, True)),
        (("inner", "@subkernel", "# A remark.\n@subkernel"), (106, True)),
    ],
)
def test_an_edit_recompiles_exactly_the_kernels_that_it_changes(package, edit, expected):
    assert package.run() == (106, False)
    package.edit(*edit)
    assert package.run() == expected


def test_a_constant_that_was_set_for_a_while_stays_out_of_later_runs(package):
    answer = package.load()
    inner, outer = sys.modules["sample.inner"], sys.modules["sample.outer"]
    inner.RATE = 5
    assert outer.twice(2) == 20
    inner.RATE = 3
    assert answer(2) == 110  # as in any numba function, the part keeps what it was compiled with
    assert package.run() == (106, False)


def test_an_import_makes_no_cache_folder(package):
    package.load()
    assert not package.cache.exists()


def test_a_copy_of_the_package_uses_the_same_entries(package, tmp_path, monkeypatch):
    package.run()
    shutil.copytree(package.folder, tmp_path / "copy" / "sample")
    monkeypatch.syspath_prepend(tmp_path / "copy")
    assert package.run() == (106, True)


@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[:-9], lambda b: b[:-9] + bytes(9)])
def test_a_damaged_entry_is_a_miss_and_is_replaced(package, damage):
    package.run()
    (entry,) = package.cache.rglob("*.nbc")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [package.run(), package.run()] == [(106, False), (106, True)]


def test_old_code_under_the_new_name_is_a_miss(package):
    package.run()
    (old,) = package.cache.rglob("*.nbc")
    package.edit("rate", "3", "4")
    package.run()
    (new,) = set(package.cache.rglob("*.nbc")) - {old}
    shutil.copy(old, new)
    assert package.run() == (108, False)


def test_a_failed_write_costs_only_a_compilation(package, monkeypatch):
    def refuse(*_):
        raise OSError("no space left")

    package.run()
    package.edit("rate", "3", "4")
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        assert package.run() == (108, False)
    assert package.run() == (108, False)
    assert not list(package.cache.rglob("*.tmp"))


def test_code_for_another_cpu_or_other_settings_is_a_miss(package, monkeypatch):
    package.run()
    with monkeypatch.context() as patch:
        patch.setattr(cpu_target.target_context.codegen(), "magic_tuple", lambda: ("another",))
        assert package.run() == (106, False)
    assert package.run() == (106, True)
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    config.reload_config()
    assert package.run() == (106, False)


def test_closures_and_the_order_of_named_fields_count():
    def adder(step):
        return lambda x: x + step

    assert fingerprint(adder(1)) == fingerprint(adder(1)) != fingerprint(adder(2))
    one, other = (numba.typeof(namedtuple("Pair", names)(1, 2)) for names in ("a b", "b a"))
    assert fingerprint(one) != fingerprint(other)


@subkernel
def _checked(x):
    if x < 0:
        raise ValueError("negative")
    print(x)
    return x


@kernel
def _factorial(n):
    return 1 if n < 2 else n * _factorial(n - 1)


@kernel
def _both(x):
    return _factorial(_checked(x))


def test_parts_can_print_raise_recurse_and_be_called_from_python_and_numba(capsys):
    assert (_both(4), _checked(3), _factorial(3)) == (24, 3, 6)
    assert numba.njit(lambda x: _both(x) + 1)(5) == 121
    assert capsys.readouterr().out.split() == ["4", "3", "5"]
    with pytest.raises(ValueError, match="negative"):
        _both(-1)


@pytest.mark.slow
def test_disable_jit_leaves_only_the_users_kernels_to_python(tmp_path):
    script = """
import numpy as np
from tinsic_dsp import Waveform
from tinsic_dsp.compiling import kernel
from tinsic_dsp.polar import ListDecoder

code = Waveform.load("paper").code
result = ListDecoder(code, 8).decode(1.0 - 2.0 * code.encode(np.ones((1, 100), np.uint8)))
print(result.payloads.sum(), type(kernel(lambda: 0)).__name__)
"""
    settings = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    said = subprocess.check_output([sys.executable, "-c", script], env=os.environ | settings)
    assert said.split() == [b"100", b"function"]


def test_compiling_is_timed_and_running_is_not(package):
    before, answer = COMPILING.seconds, package.load()
    answer(np.int64(2))
    compiled = COMPILING.seconds
    answer(np.int64(2))
    assert before < compiled == COMPILING.seconds


def test_a_stopwatch_counts_overlapping_intervals_once(monkeypatch):
    watch = Stopwatch()
    steps = [(1, watch.start), (2, watch.start), (4, watch.stop), (5, watch.stop), (9, watch.start)]
    for now, step in steps:
        monkeypatch.setattr("time.perf_counter", lambda now=now: now)
        step()
    monkeypatch.setattr("time.perf_counter", lambda: 10)
    assert watch.seconds == 5


def test_the_decoders_fingerprint_is_the_same_in_another_process():
    program = (
        "from tinsic_dsp.compiling.fingerprint import fingerprint\n"
        "from tinsic_dsp.receiver.decoding import bursts, tin\n"
        "print(fingerprint(tin._decode_slots, bursts._decode_cells))"
    )
    runs = [subprocess.check_output([sys.executable, "-c", program], cwd=ROOT) for _ in range(2)]
    assert runs[0] == runs[1]


def test_a_kernel_returns_even_if_nobody_clears_the_claim_on_the_gil():
    @kernel
    def claim(flag):
        before, flag[0] = flag[0], 1  # as another thread would, while this kernel runs
        return before

    flag = np.frombuffer(gil._flag, np.int32)
    assert [claim(flag), claim(flag), flag[0]] == [0, 0, 1]
