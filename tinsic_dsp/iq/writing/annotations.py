"""Recovered messages as SigMF annotations."""

import json
import logging
import math
import os
import re
from dataclasses import replace
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.atomic import set_aside, write_whole
from tinsic_dsp.iq.messages import Message
from tinsic_dsp.iq.recording import Metadata, Recording
from tinsic_dsp.iq.samples.sample_types import CF32, SampleType
from tinsic_dsp.iq.sidecars import fingerprint, sidecar_of
from tinsic_dsp.iq.sigmf import documents
from tinsic_dsp.iq.sigmf.data import other_half
from tinsic_dsp.iq.sigmf.meta import MAX_BYTES, META_SUFFIX, Document, parse_document
from tinsic_dsp.iq.storage.stored import Stored
from tinsic_dsp.text import read_text

log = logging.getLogger(__name__)

GENERATOR = "tinsic receive"
_SPARE_BYTES = 1024  # for the extension's entry and the brackets
_FEWEST_DIGITS = 12  # a shorter label, such as "bad" or "17", is taken as a person's
_IDENTITY = ("core:generator", "core:label", "tinsic:frame", "tinsic:slot")
_OUR_KEYS = {*_IDENTITY, "core:sample_start", "core:sample_count", "tinsic:snr_db"}


class Annotations:
    """Gathers messages for the metadata of a SigMF pair, or for any other recording's sidecar.

    Earlier annotations of ours are replaced unless someone has edited them, and everything else
    is kept. A sidecar also gets the settings that were `used`, by default the recording's own.
    """

    def __init__(self, recording: Recording, used: Metadata | None = None) -> None:
        if recording.path is None:
            raise InputError(f"{recording.name} cannot be annotated; save it to a file first")
        self.recording, self._file, self._used = recording, recording.path, used
        self._is_pair = recording.path.suffix.lower() == META_SUFFIX
        self.path = recording.path if self._is_pair else recording.sidecar or self._new_sidecar()
        # What lies there now may have been written for an earlier recording of the same name.
        self._is_stale = not (self._is_pair or recording.sidecar) and self.path.exists()
        file = self.path.resolve()
        if not all(os.access(place, os.W_OK) for place in (file.parent, file) if place.exists()):
            raise InputError(f"cannot write {self.path}; copy the recording to a writable folder")
        self._entries: list[Document] = []
        document = self._load()
        document["annotations"] = [e for e in document["annotations"] if not _is_unedited(e)]
        self._room = MAX_BYTES - _SPARE_BYTES - len(documents.render(document))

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

    def save(self, complete: bool = True) -> None:
        """Replace the file in one step. With no message to add, leave it alone.

        Unless the run was `complete`, the annotations beyond its last message stay.
        """
        if not self._entries:
            return
        document = self._load()  # afresh, in case it was edited during a long run
        reached = math.inf if complete else max(map(_start, self._entries))
        digits = min(_FEWEST_DIGITS, len(self._entries[0]["core:label"]))
        earlier = document["annotations"]
        kept = [e for e in earlier if not _is_unedited(e, digits) or _start(e) > reached]
        known = set(map(_identity, kept))
        added = [entry for entry in self._entries if _identity(entry) not in known]
        document["annotations"] = sorted(kept + added, key=_start)
        documents.declare_extension(document)
        data = documents.render(document)
        if len(data) > MAX_BYTES:
            log.warning("%s is left as it was, since it would pass its size limit", self.path)
            return
        if self._is_stale and self.path.exists():
            log.warning("the earlier %s is kept as %s", self.path, set_aside(self.path))
        write_whole(self.path, data)
        self._is_stale = False

    def _new_sidecar(self) -> Path:
        path = sidecar_of(self._file)
        if path.exists():  # it may be that of another dataset in the file
            path = sidecar_of(self._file, self.recording.dataset)
        if path.with_name(other_half(path.name)).exists():
            raise InputError(f"{path} belongs to a SigMF pair; rename {self._file} to annotate it")
        return path

    def _load(self) -> Document:
        """The metadata as they will be saved, but with the annotations that they have now."""
        if self._is_stale or not self.path.exists():
            document = self._describe_file()
        else:
            document = parse_document(read_text(self.path, MAX_BYTES), str(self.path))
        entries = document["annotations"] = document.get("annotations") or []
        if not (isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
            raise InputError(f"{self.path}: the annotations must be a list of objects")
        if not self._is_pair:
            self._note_settings(document)
        return document

    def _describe_file(self) -> Document:
        """New metadata, which point at the samples if SigMF can say how they are stored."""
        recording = self.recording
        document = documents.new_document(CF32, recording.channels, Metadata())
        stored_plainly = recording.data_offset is not None and not recording.sample_type.spare_bits
        if stored_plainly and SampleType.named(recording.sample_type.name):
            documents.point_at(document, self._file.name, recording.data_offset or 0)
        else:
            document["global"]["core:metadata_only"] = True
        document["global"]["tinsic:fingerprint"] = fingerprint(Stored.on_disk(self._file))
        return document

    def _note_settings(self, document: Document) -> None:
        recording, used = self.recording, self._used or self.recording.metadata
        if documents.first_capture(document).get("core:datetime"):
            used = replace(used, start_time=None)  # the text may be finer than a datetime
        sample_type = SampleType.named(recording.sample_type.name) or CF32
        documents.state(document, sample_type, recording.channels, used)
        if "core:dataset" in document["global"]:  # the two may have been renamed together
            document["global"]["core:dataset"] = self._file.name
        if recording.dataset is not None:
            document["global"]["tinsic:member"] = recording.dataset


def _is_unedited(entry: Document, fewest_digits: int = 1) -> bool:
    """Whether an annotation is ours, with no field added and a label that is still a payload."""
    is_ours = entry.get("core:generator") == GENERATOR and entry.keys() <= _OUR_KEYS
    return is_ours and bool(
        re.fullmatch(f"[0-9a-f]{{{fewest_digits},}}", str(entry.get("core:label")))
    )


def _identity(entry: Document) -> str:
    return repr([entry.get(key) for key in _IDENTITY])


def _start(entry: Document) -> float:
    start = entry.get("core:sample_start")
    return start if isinstance(start, int | float) else 0
