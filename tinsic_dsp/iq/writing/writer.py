"""Writes a recording in any writable format, with SigMF metadata that carry the waveform."""

import hashlib
import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Self

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.atomic import overwriting, replacing, write_whole
from tinsic_dsp.iq.recording import Metadata, check_channels
from tinsic_dsp.iq.sigmf.documents import new_document, point_at, render
from tinsic_dsp.iq.storage.archives import pack_archive
from tinsic_dsp.iq.writing.destination import Destination
from tinsic_dsp.iq.writing.level import Leveller

log = logging.getLogger(__name__)

_WIDEST_SCALE = 1e30  # samples are divided by it in float32


class RecordingWriter:
    """Writes samples as they come. What a killed program has written can still be read.

    If writing fails, the files that `force` would have replaced come back.

        with RecordingWriter("capture.cs16", Metadata(sample_rate=1e5)) as writer:
            writer.write(samples)

    `full_scale` is the amplitude that is stored as 1, or as an integer type's largest value. By
    default floats are stored as they are, and integers are fitted to the signal's peak.
    """

    def __init__(
        self,
        path: str | Path,
        metadata: Metadata,
        format: str | None = None,  # noqa: A002
        channels: int = 1,
        force: bool = False,
        full_scale: float | None = None,
    ) -> None:
        check_channels(channels, str(path))
        if full_scale and not 1 / _WIDEST_SCALE <= abs(full_scale) <= _WIDEST_SCALE:
            raise InputError(
                f"`full_scale` must lie between {1 / _WIDEST_SCALE:g} and {_WIDEST_SCALE:g}, "
                f"not {full_scale:g}"
            )
        self.destination = Destination.named(path, format)
        self.metadata = metadata
        self.channels = channels
        self.length = 0
        self._is_float = self.destination.sample_type.kind == "f"
        self._leveller = Leveller(full_scale or (1.0 if self._is_float else None))
        self._hash = hashlib.sha512()
        self._header()  # refuses what the container cannot hold, before any file is touched
        for file in self.destination.files:
            if file.is_file() and not force:
                raise InputError(f"{file} exists; choose another name, or force overwriting it")
        self._failed = False
        self._cleanup = ExitStack()
        self._file = self._cleanup.enter_context(self._open())

    def write(self, samples: Complexes) -> None:
        """Append (channels, length) samples, or a vector if there is one channel."""
        samples = samples[None] if samples.ndim == 1 else samples
        if samples.ndim != 2 or len(samples) != self.channels:
            raise InputError(f"samples must be shaped ({self.channels}, length): {samples.shape}")
        with self._undoing_on_failure():
            self._store(self._leveller.push(samples))

    def close(self) -> None:
        """Write what is held back, and complete the metadata."""
        if self._failed:
            return
        with self._undoing_on_failure():
            self._store(self._leveller.finish())
            self._cleanup.close()
        if self._leveller.beyond and not self._is_float:
            log.warning(
                "%s values were clipped; give a `full_scale` above %.3g",
                f"{self._leveller.beyond:,}",
                self._leveller.full_scale,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    @contextmanager
    def _undoing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failed = True
            if error.errno and not self.destination.is_standard_output:
                error.filename = error.filename or str(self.destination.data)
            with self._cleanup:
                raise

    def _store(self, blocks: list[Complexes]) -> None:
        for samples in blocks:
            data = self.destination.sample_type.encode(samples)
            self._write_all(data)
            self._hash.update(data)
            self.length += samples.shape[1]
            if header := self._header():
                self._file.seek(0)
                self._file.write(header)
                self._file.seek(0, 2)
            self._file.flush()

    def _write_all(self, data: bytes) -> None:
        """Under `python -u` a signal, even Ctrl-Z, cuts a write to standard output short."""
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _header(self) -> bytes:
        return self.destination.header(self.channels, self.metadata.sample_rate, self.length)

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        target = self.destination
        if target.is_standard_output:
            yield sys.stdout.buffer
        elif target.is_archive:
            name = Path(target.stem).name or "recording"
            with tempfile.TemporaryDirectory(prefix=".tinsic-", dir=target.data.parent) as folder:
                pair = replace(target, stem=f"{folder}/{name}", suffix="")
                yield from self._open_files(pair)
                with replacing(target.data) as draft:
                    members = {f"{name}/{file.name}": file for file in pair.files}
                    pack_archive(draft, target.suffix.lower()[len(".sigmf.") :], members)
        else:
            with overwriting(*target.files, keep_partial=True):
                yield from self._open_files(target)

    def _open_files(self, target: Destination) -> Iterator[BinaryIO]:
        header = self._header()
        document = new_document(target.sample_type, self.channels, self.metadata)
        if target.suffix:
            point_at(document, target.data.name, len(header))
        with target.data.open("wb") as file:
            target.meta.write_bytes(render(document))
            file.write(header)
            yield file
        if header:  # it changed as the file grew, so the running sum lacks it
            with target.data.open("rb") as written:
                self._hash = hashlib.file_digest(written, "sha512")
        document["global"]["core:sha512"] = self._hash.hexdigest()
        write_whole(target.meta, render(document))
