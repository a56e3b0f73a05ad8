"""The package as users get it: built, installed elsewhere, and run from another folder."""

import os
import shutil
import site
import sys
import venv
from pathlib import Path

import pytest

from tests.commands import ROOT, run_program

pytestmark = pytest.mark.slow

SOURCES = ("tinsic_dsp", "blocks", "flowgraphs", "setup.cfg", "pyproject.toml", "README.md")
SIMULATE = ("simulate", "--users", 20, "--ebn0", 30, "--frames", 2, "--json")


def succeed(*words, **options):
    result = run_program(*words, **options)
    assert result.code == 0, result.out + result.err
    return result


@pytest.fixture
def project(tmp_path):
    """A copy of the sources, so that building leaves nothing in the checkout."""
    (copy := tmp_path / "project").mkdir()
    for source in (ROOT / name for name in SOURCES):
        if source.is_dir():
            shutil.copytree(
                source, copy / source.name, ignore=shutil.ignore_patterns("__pycache__")
            )
        elif source.exists():
            shutil.copy(source, copy)
    return copy


def install(requirement, folder):
    """Install in a new environment that borrows our dependencies; return its site-packages."""
    venv.create(folder)
    python = folder / "bin" / "python"
    pip = (sys.executable, "-m", "pip", "--python", python)
    succeed(*pip, "install", "--no-deps", "--no-compile", requirement)
    (packages,) = folder.glob("lib/*/site-packages")
    # The .pth files inside a folder added this way are not read, so this checkout stays out.
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    return packages


def test_a_wheel_works_from_a_read_only_install(project, tmp_path):
    succeed(sys.executable, "-m", "build", "--outdir", tmp_path, project)
    packages = install(next(tmp_path.glob("*.whl")), tmp_path / "env")
    # Permissions do not bind root, so a file in each cache folder's place is what stops the writes.
    for marker in packages.rglob("__init__.py"):
        marker.with_name("__pycache__").touch()
    (home := tmp_path / "home").mkdir()
    place = {"cwd": home, "env": {"HOME": str(home), "PATH": os.environ["PATH"]}}
    tinsic = tmp_path / "env" / "bin" / "tinsic"

    assert "compiling" not in succeed(tinsic, "simulate", "--help", **place).err
    assert not list(home.iterdir())
    first, second = succeed(tinsic, *SIMULATE, **place), succeed(tinsic, *SIMULATE, **place)
    assert first.err.count("compiling") == 1
    assert not second.err
    assert first.json == second.json
    assert first.json["missed"] <= 2


def test_a_git_url_installs_every_file(project, tmp_path):
    git = ("git", "-C", project, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "-m", "Add the sources"]):
        succeed(*git, *step)
    packages = install(f"git+{project.as_uri()}", tmp_path / "env")
    wanted = [path for name in SOURCES for path in (project / name).rglob("*") if path.is_file()]
    assert [path for path in wanted if not (packages / path.relative_to(project)).exists()] == []
    tinsic = tmp_path / "env" / "bin" / "tinsic"
    assert "PolarSclDecoder" in succeed(tinsic, "blocks", cwd=Path(tmp_path.anchor)).out
