"""Finds out what kind of recording a path names, and hands it to that format's reader."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path, PurePosixPath

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.npy import open_npz
from tinsic_dsp.iq.containers import CONTAINERS, Container, container_named, container_of, kind_of
from tinsic_dsp.iq.formats.file_meta import HEADER_SUFFIX, detached_headers
from tinsic_dsp.iq.formats.foreign import is_one_line, name_foreign, warn_of_foreign
from tinsic_dsp.iq.formats.pipes import open_pipe
from tinsic_dsp.iq.formats.raw import STANDARD_STREAM, open_raw
from tinsic_dsp.iq.formats.segments import is_file_meta
from tinsic_dsp.iq.names import metadata_from_name, type_from_name
from tinsic_dsp.iq.recording import (
    Hints,
    Metadata,
    Recording,
    check_channels,
    choose_dataset,
    warn_of_others,
)
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.sidecars import Sidecar, described_file, find_sidecar
from tinsic_dsp.iq.sigmf.data import open_dataset, open_pair, other_half, with_checksum
from tinsic_dsp.iq.sigmf.meta import ARCHIVE_SUFFIXES, DATA_SUFFIX, META_SUFFIX
from tinsic_dsp.iq.storage.archives import archiver_of, list_members, member_names
from tinsic_dsp.iq.storage.compression import compressor_of, decompressed
from tinsic_dsp.iq.storage.stored import Stored
from tinsic_dsp.iq.trust import Claim, settle, warn_of_conflict
from tinsic_dsp.text import looks_like_text

log = logging.getLogger(__name__)

MAX_LAYERS = 4  # of compression and archives, one inside another
_NO_RECORDINGS = {HEADER_SUFFIX, ".txt", ".md", ".json", ".jsonl", ".toml", ".xml", ".png", ".pdf"}
_OFFICE_MARKS = {PurePosixPath("[Content_Types].xml"), PurePosixPath("META-INF/manifest.xml")}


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
    typed = format is not None and format.lower() not in {*CONTAINERS, "sigmf"}
    hints = Hints(SampleType.from_format(format) if format and typed else None, channels, dataset)
    if channels is not None:
        check_channels(channels, str(path))
    try:
        found = Path(path) if str(path) == STANDARD_STREAM else _locate(Path(path))
        if str(found) == STANDARD_STREAM or not found.is_file():
            return open_pipe(found, hints, cancelled, kind_of)
        recording = _Opening().open(Stored.on_disk(found), hints)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"cannot read {error.filename or path}: {reason}") from None
    _check_agreement(recording, hints)
    if recording.length == 0:
        raise InputError(f"{recording.name} holds no samples")
    return recording


def _locate(path: Path) -> Path:
    """The file itself or, for the bare stem of a SigMF recording, its metadata or archive."""
    if path.exists() and not path.is_dir():
        return path
    for suffix in (META_SUFFIX, *ARCHIVE_SUFFIXES, DATA_SUFFIX):
        if (candidate := Path(f"{path}{suffix}")).is_file():
            return candidate
    problem = "it is a folder; name a recording in it" if path.is_dir() else "no such file"
    raise InputError(f"cannot read {path}: {problem}")


class _Opening:
    """Works inwards through the layers of a file, and notes the name and sidecar of each."""

    def __init__(self) -> None:
        self.layers: list[Stored] = []
        self.sidecars: list[Sidecar] = []
        self.outer_sidecar: Path | None = None

    def open(self, file: Stored, hints: Hints) -> Recording:
        recording = self._open_layer(file, hints)
        if recording.dataset not in {None, hints.dataset}:
            # A sidecar goes by its dataset's full name, which is known only now.
            return _Opening().open(file, replace(hints, dataset=recording.dataset))
        if hints.dataset != recording.dataset:
            log.warning("%s holds only one recording, so `dataset` is ignored", recording.name)
        names = dict.fromkeys(layer.name for layer in reversed(self.layers))
        named = [Claim(f"the name {name}", metadata_from_name(name), True) for name in names]
        claims = [
            Claim(f"the header of {recording.name}", recording.metadata),
            *(Claim(sidecar.file.label, sidecar.description.metadata) for sidecar in self.sidecars),
            *(next(same) for _, same in groupby(named, attrgetter("metadata"))),
        ]
        beside = [sidecar.file.path for sidecar in self.sidecars if sidecar.file.path]
        return replace(
            recording,
            metadata=settle(claims),
            path=self.layers[0].path,
            data_offset=recording.data_offset if len(self.layers) == 1 else None,
            companions=(*recording.companions, *beside),
            sidecar=self.outer_sidecar,
        )

    def _open_layer(self, file: Stored, hints: Hints) -> Recording:
        file = _main_file(file, hints)
        self.layers.append(file)
        if len(self.layers) > MAX_LAYERS + 1:
            raise InputError(f"{file.label} is packed more than {MAX_LAYERS} deep; unpack it")
        if not file.head:
            raise InputError(f"{file.label} is empty")
        if file.suffix == META_SUFFIX:
            return open_pair(file)
        sidecar = find_sidecar(file, hints.dataset)
        if sidecar:
            self.sidecars.append(sidecar)
            if len(self.layers) == 1:
                self.outer_sidecar = sidecar.file.path
            hints = _with_layout(hints, sidecar)
        if compressor_of(file.head):
            return self._open_layer(decompressed(file), hints)
        if archiver_of(file.head):
            return self._open_archive(file, hints)
        if container := _identify(file, hints):
            recording = container.open(file, hints)
            return with_checksum(recording, file, sidecar.description) if sidecar else recording
        return self._open_headerless(file, hints, sidecar)

    def _open_archive(self, archive: Stored, hints: Hints) -> Recording:
        members = list_members(archive)
        if members and all(member.suffix == ".npy" for member in members.values()):
            return open_npz(members, archive.label, hints)
        if members.keys() & _OFFICE_MARKS:
            raise InputError(
                f"{archive.label} is a spreadsheet or another office document, which is not read; "
                "save the samples as CSV"
            )
        likeliest, others = _recordings_among(members)
        if not likeliest:
            raise InputError(f"{archive.label} holds no recording, or is cut off before it")
        named = others | likeliest
        if hints.dataset in named or len(likeliest) > 1:
            name = choose_dataset(list(named), hints.dataset, archive.label)
            recording = self._open_layer(named[name], replace(hints, dataset=None))
            recording = replace(recording, dataset=name)
        else:
            ((name, member),) = likeliest.items()
            warn_of_others(archive.label, name, list(others))
            recording = self._open_layer(member, hints)  # the dataset may be a variable in it
            if recording.dataset is None and hints.dataset is not None:
                choose_dataset(list(named), hints.dataset, archive.label)
            if recording.dataset is None and others:
                recording = replace(recording, dataset=name)
        if recording.container == "SigMF":
            return replace(recording, name=archive.label, container="SigMF archive")
        return recording

    def _open_headerless(self, file: Stored, hints: Hints, sidecar: Sidecar | None) -> Recording:
        stating = next((found for found in self.sidecars if found.states_layout), None)
        named = type_from_name(file.name)
        if named and hints.sample_type not in {None, named}:
            winner, loser = "`format`", f"the name {file.name}"
            if stating and stating.description.layout[0] == hints.sample_type:
                winner = stating.file.label
            warn_of_conflict("sample type", winner, hints.sample_type, loser, named)
        if not (sidecar and sidecar.states_layout and hints.sample_type and hints.channels):
            return open_raw(file, hints)
        recording = open_dataset(sidecar.description, file, (hints.sample_type, hints.channels))
        return replace(recording, metadata=Metadata(), headerless=file)


def _main_file(file: Stored, hints: Hints) -> Stored:
    """The file from which a recording is opened, if `file` is another of its files."""
    if file.suffix == META_SUFFIX:
        return described_file(file) or file
    if file.suffix == HEADER_SUFFIX and is_file_meta(file.head):
        if data := file.beside(file.name[: -len(HEADER_SUFFIX)]):
            return data
        raise InputError(f"{file.label} holds only headers; put its data file beside it")
    if file.suffix == DATA_SUFFIX:
        if meta := file.beside(other_half(file.name)):
            return meta
        if not (hints.sample_type or file.beside(file.name + META_SUFFIX)):
            raise InputError(
                f"{other_half(file.name)} is missing; put it beside {file.label}, or give `format`"
            )
    return file


def _with_layout(hints: Hints, sidecar: Sidecar) -> Hints:
    """The hints, with the sample type and channels of a sidecar where they give none."""
    if not sidecar.states_layout:
        return hints
    sample_type, channels = sidecar.description.layout
    if hints.sample_type not in {None, sample_type}:
        warn_of_conflict(
            "sample type", "`format`", hints.sample_type, sidecar.file.label, sample_type
        )
    if hints.channels not in {None, channels}:
        warn_of_conflict(
            "number of channels", "`channels`", hints.channels, sidecar.file.label, channels
        )
    return Hints(hints.sample_type or sample_type, hints.channels or channels, hints.dataset)


def _identify(file: Stored, hints: Hints) -> Container | None:
    """The container, by the file's first bytes; None for raw samples."""
    if container := container_of(file.head):
        return container
    if detached_headers(file):
        return CONTAINERS["filemeta"]
    named = container_named(file)
    if (
        named is CONTAINERS["csv"]
        and looks_like_text(file.head + b"\n")
        and not is_one_line(file.head)
    ):
        return named  # whose reader says what is wrong
    if hints.sample_type:
        warn_of_foreign(file)
    elif foreign := name_foreign(file.head):
        raise InputError(f"{file.label} is {foreign[0]}, which is not read; {foreign[1]}")
    elif named:
        raise InputError(
            f"{file.label} is named like a {named.title} file but does not begin with a valid "
            "header of one; if it holds raw samples, give `format`"
        )
    return None


def _recordings_among(
    members: dict[PurePosixPath, Stored],
) -> tuple[dict[str, Stored], dict[str, Stored]]:
    """An archive's likeliest recordings and its other possible ones, by their dataset names."""
    metas = {
        path.with_suffix(""): file for path, file in members.items() if file.suffix == META_SUFFIX
    }
    known = {
        path: file
        for path, file in members.items()
        if type_from_name(file.name) or container_named(file)
    }
    possible = {path: file for path, file in members.items() if file.suffix not in _NO_RECORDINGS}
    likeliest = metas or known or possible or members
    largest = max((file.size for file in likeliest.values()), default=0)
    others = {
        path: file
        for path, file in members.items()
        if (path in possible or file.suffix == ".txt")
        and path not in likeliest
        and path.parent / file.name.partition(DATA_SUFFIX)[0] not in metas
        and (path in known or file.size > largest)
    }
    names = member_names([*likeliest, *others])
    return {names[p]: likeliest[p] for p in likeliest}, {names[p]: others[p] for p in others}


def _check_agreement(recording: Recording, hints: Hints) -> None:
    """A header is never wrong about its own layout, so an option that differs is a mistake."""
    if hints.sample_type not in {None, recording.sample_type}:
        raise InputError(f"{recording.name} says it is {recording.description}; leave out `format`")
    if hints.channels not in {None, recording.channels}:
        raise InputError(
            f"{recording.name} says it has {recording.channels} channel(s); leave out `channels`"
        )
