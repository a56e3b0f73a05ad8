"""Finds out what kind of recording a path names, and hands it to that format's reader."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays import mat, npy
from tinsic_dsp.iq.formats import file_meta, wav
from tinsic_dsp.iq.formats.raw import STANDARD_STREAM, open_pipe, open_raw
from tinsic_dsp.iq.names import metadata_from_name
from tinsic_dsp.iq.recording import Hints, Recording, check_channels
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.sigmf import archive as sigmf_archive
from tinsic_dsp.iq.sigmf.data import open_pair, other_half
from tinsic_dsp.iq.sigmf.meta import DATA_SUFFIX, MAX_BYTES, META_SUFFIX, Description, describe
from tinsic_dsp.text import read_text


@dataclass(frozen=True)
class _Container:
    suffixes: tuple[str, ...]
    begins: Callable[[bytes], bool]
    open: Callable[[Path, Hints], Recording]


_CONTAINERS = {
    "wav": _Container((".wav", ".rf64"), wav.is_wav, wav.open_wav),
    "npy": _Container((".npy",), npy.is_npy, npy.open_npy),
    "mat": _Container((".mat",), mat.is_mat, mat.open_mat),
    "filemeta": _Container((), file_meta.is_file_meta, file_meta.open_file_meta),
    "sigmf": _Container(
        sigmf_archive.SUFFIXES, sigmf_archive.is_archive, sigmf_archive.open_archive
    ),
}
_HEAD_BYTES = 512


def open_recording(
    path: str | Path,
    format: str | None = None,  # noqa: A002
    channels: int | None = None,
    dataset: str | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Recording:
    """Open a recording in any known format; "-" is standard input.

    `format`, such as "cs16", and `channels` describe a headerless file. `dataset` picks one of
    several recordings in an archive or variables in a MATLAB file. A pipe that is waiting for
    samples ends once `cancelled()` is true.
    """
    # A container is known by its content, so naming one is allowed but adds nothing.
    typed = format is not None and format.lower() not in _CONTAINERS
    hints = Hints(SampleType.from_format(format) if format and typed else None, channels, dataset)
    if channels is not None:
        check_channels(channels, str(path))
    try:
        found = Path(path) if str(path) == STANDARD_STREAM else _locate(Path(path))
        if str(found) == STANDARD_STREAM or not found.is_file():
            return open_pipe(found, hints, cancelled)
        recording = _open_file(found, hints)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"cannot read {error.filename or path}: {reason}") from None
    _check_agreement(recording, hints)
    if recording.length == 0:
        raise InputError(f"{recording.name} holds no samples")
    return recording


def sidecar_of(path: Path) -> Path:
    """Where the SigMF metadata of a file in another format lie."""
    return path.with_name(path.name + META_SUFFIX)


def _locate(path: Path) -> Path:
    """The file itself or, for the bare stem of a SigMF recording, its metadata or archive."""
    if path.exists() and not path.is_dir():
        return path
    for suffix in (META_SUFFIX, *sigmf_archive.SUFFIXES, DATA_SUFFIX):
        if (candidate := Path(f"{path}{suffix}")).is_file():
            return candidate
    problem = "it is a folder; name a recording in it" if path.is_dir() else "no such file"
    raise InputError(f"cannot read {path}: {problem}")


def _open_file(path: Path, hints: Hints) -> Recording:
    if path.suffix.lower() == META_SUFFIX:
        return open_pair(path, hints)
    if path.suffix.lower() == DATA_SUFFIX:
        meta = path.with_name(other_half(path.name))
        if meta.exists():
            return open_pair(meta, hints)
        if not hints.sample_type:
            raise InputError(f"{meta} is missing; put it beside the data, or give `format`")

    container, sidecar = _identify(path, hints), sidecar_of(path)
    if container is None and (owner := _metadata_naming(path)):
        return open_pair(owner, hints)
    stated = _read_description(sidecar) if sidecar.is_file() else None
    recording = container.open(path, hints) if container else open_raw(path, hints)
    metadata = metadata_from_name(path.name).updated(recording.metadata)
    return replace(
        recording,
        metadata=metadata.updated(stated.metadata) if stated else metadata,
        companions=tuple(filter(Path.exists, (sidecar, file_meta.detached_header(path)))),
    )


def _metadata_naming(path: Path) -> Path | None:
    """The SigMF metadata beside a headerless file that have it as their `core:dataset`."""
    for meta in (sidecar_of(path), path.with_suffix(META_SUFFIX)):
        with suppress(InputError):  # it may be missing, or another recording's
            if _read_description(meta).whole.dataset == path.name:
                return meta
    return None


def _read_description(meta: Path) -> Description:
    return describe(read_text(meta, MAX_BYTES), str(meta))


def _identify(path: Path, hints: Hints) -> _Container | None:
    """The container by its first bytes, or else by its name; None for raw samples."""
    head = _head(path)
    if not head:
        raise InputError(f"{path} is empty")
    for container in _CONTAINERS.values():
        if container.begins(head):
            return container
    detached = file_meta.detached_header(path)
    if detached.is_file() and file_meta.is_file_meta(_head(detached)):
        return _CONTAINERS["filemeta"]
    named = (c for c in _CONTAINERS.values() if path.name.lower().endswith(c.suffixes))
    return None if hints.sample_type and path.suffix.lower() == ".wav" else next(named, None)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _check_agreement(recording: Recording, hints: Hints) -> None:
    """An option that contradicts the file's own header is a mistake, not an override."""
    if hints.sample_type not in {None, recording.sample_type}:
        raise InputError(f"{recording.name} says it is {recording.description}; leave out `format`")
    if hints.channels not in {None, recording.channels}:
        raise InputError(
            f"{recording.name} says it has {recording.channels} channel(s); leave out `channels`"
        )
