"""Recovered messages as SigMF annotations."""

import json
import logging
import math
import os
from pathlib import Path
from typing import Any

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.atomic import replacing
from tinsic_dsp.iq.messages import Message
from tinsic_dsp.iq.opening import sidecar_of
from tinsic_dsp.iq.recording import Metadata, Recording
from tinsic_dsp.iq.samples.sample_types import CF32, SampleType
from tinsic_dsp.iq.sigmf import meta as sigmf_meta
from tinsic_dsp.iq.sigmf.meta import EXTENSION, MAX_BYTES, META_SUFFIX, Document
from tinsic_dsp.text import read_text

log = logging.getLogger(__name__)

GENERATOR = "tinsic receive"
_SPARE_BYTES = 1024  # for the extension's entry and the brackets


class Annotations:
    """Gathers messages for a recording's metadata file, or for a new one beside the recording.

    Earlier annotations of ours are replaced, and everything else in the file is kept.
    """

    def __init__(self, recording: Recording) -> None:
        if recording.path is None:
            raise InputError(f"{recording.name} cannot be annotated; save it to a file first")
        self.recording = recording
        is_pair = recording.path.suffix.lower() == META_SUFFIX
        self.path = recording.path if is_pair else sidecar_of(recording.path)
        file = self.path.resolve()
        if not all(os.access(place, os.W_OK) for place in (file.parent, file) if place.exists()):
            raise InputError(f"cannot write {self.path}; copy the recording to a writable folder")
        self._entries: list[Document] = []
        self._room = MAX_BYTES - _SPARE_BYTES - len(sigmf_meta.render(self._load()))

    def add(self, message: Message, sample_count: int) -> None:
        """Note a message that lasts `sample_count` samples, if the size limit leaves room."""
        if self._room < 0:
            return
        entry = {
            "core:sample_start": message.sample,
            "core:sample_count": sample_count,
            "core:label": message.payload,
            "core:generator": GENERATOR,
            "tinsic:frame": message.frame,
            "tinsic:slot": message.slot,
            "tinsic:snr_db": round(message.snr_db, 2) if math.isfinite(message.snr_db) else None,
        }
        self._room -= len(json.dumps(entry)) + len(",\n    ")
        if self._room >= 0:
            self._entries.append(entry)
            return
        log.warning(
            "%s would pass the limit of %s bytes, so only the first %s messages are annotated",
            self.path,
            f"{MAX_BYTES:,}",
            f"{len(self._entries):,}",
        )

    def save(self) -> None:
        """Replace the file in one step. With no message to add, leave it alone."""
        if not self._entries:
            return
        document = self._load()  # afresh, in case it was edited during a long run
        extensions = document["global"].setdefault("core:extensions", [])
        if isinstance(extensions, list) and all(e.get("name") != "tinsic" for e in extensions):
            extensions.append(EXTENSION)
        document["annotations"] = sorted(document["annotations"] + self._entries, key=_start)
        with replacing(self.path) as draft:
            draft.write_bytes(sigmf_meta.render(document))

    def _load(self) -> Document:
        """The metadata, less our own annotations."""
        if not self.path.exists():
            return _describe_file(self.recording)
        document = sigmf_meta.parse_document(read_text(self.path, MAX_BYTES), str(self.path))
        entries = document.get("annotations") or []
        if not (isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
            raise InputError(f"{self.path}: the annotations must be a list of objects")
        document["annotations"] = [e for e in entries if e.get("core:generator") != GENERATOR]
        return document


def _describe_file(recording: Recording) -> Document:
    """New metadata, which point at the samples if SigMF can say how they are stored."""
    stated = Metadata(recording.metadata.sample_rate, recording.metadata.frequency)
    plain = recording.data_offset is not None and SampleType.named(recording.sample_type.name)
    document = sigmf_meta.new_document(plain or CF32, recording.channels, stated)
    if plain:
        sigmf_meta.point_at(document, Path(recording.name).name, recording.data_offset or 0)
    else:
        document["global"]["core:metadata_only"] = True
    return document


def _start(entry: dict[str, Any]) -> float:
    start = entry.get("core:sample_start")
    return start if isinstance(start, int | float) else 0
