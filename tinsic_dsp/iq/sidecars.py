"""SigMF metadata that lie beside a file of another format, and whether they still describe it.

A sidecar is `FILE.sigmf-meta`, or `STEM.sigmf-meta` if its `core:dataset` is the file. A second
dataset of one file gets `FILE.NAME.sigmf-meta`. If the file is recorded again, a sidecar made by
annotating is ignored, and the next annotation keeps it as `FILE.sigmf-meta.old`. One that we wrote
with the samples stays in force, so that they can be processed in place.

`tinsic:fingerprint` is the SHA-256, in hex, of the file's first 65,536 bytes, and of as many more
for as long as the last 16 bytes repeat the 16 before.
"""

import hashlib
import logging
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.sigmf.data import other_half, read_description
from tinsic_dsp.iq.sigmf.meta import META_SUFFIX, Description
from tinsic_dsp.iq.storage.stored import Stored

log = logging.getLogger(__name__)

# Both are part of the extension's format.
_BLOCK_BYTES = 1 << 16
_SILENT_BYTES = 16  # the widest sample


@dataclass(frozen=True)
class Sidecar:
    """A metadata file that was found to describe a recording."""

    file: Stored
    description: Description

    @property
    def states_layout(self) -> bool:
        """Whether its type and channels are meant. SigMF wants a type even if there is none."""
        whole = self.description.whole
        return bool(whole.dataset or whole.fingerprint or not whole.metadata_only)


def sidecar_name(name: str, dataset: str | None = None) -> str:
    """The name of a file's sidecar, or of that for a further dataset in the file."""
    part = "" if dataset is None else "." + re.sub(r"[^\w.,()-]", "_", dataset)
    return name + part + META_SUFFIX


def sidecar_of(path: Path, dataset: str | None = None) -> Path:
    """Where the sidecar of the file at `path` lies."""
    return path.with_name(sidecar_name(path.name, dataset))


def fingerprint(file: Stored) -> str:
    """What tells a recording from a later one of the same name: its first block, and one more
    for each that ends in silence."""
    digest = hashlib.sha256()
    with file.open() as stream:
        while block := stream.read(_BLOCK_BYTES):
            digest.update(block)
            if block[-_SILENT_BYTES:] != block[-2 * _SILENT_BYTES : -_SILENT_BYTES]:
                break
    return digest.hexdigest()


def find_sidecar(file: Stored, dataset: str | None) -> Sidecar | None:
    """The sidecar that describes `file`, or the chosen `dataset` in it."""
    for name in dict.fromkeys([sidecar_name(file.name, dataset), sidecar_name(file.name)]):
        if meta := file.beside(name):
            sidecar = Sidecar(meta, read_description(meta))
            if _describes(sidecar, file, dataset):
                return sidecar
    if meta := file.beside(PurePath(file.name).stem + META_SUFFIX):
        with suppress(InputError):  # it may well be another recording's
            if (description := read_description(meta)).whole.dataset == file.name:
                return Sidecar(meta, description)
    return None


def described_file(meta: Stored) -> Stored | None:
    """The file of which `meta` is the sidecar by its name, if it is not half of a SigMF pair."""
    name = meta.name.removesuffix(META_SUFFIX)
    if name in {"", meta.name} or not (file := meta.beside(name)):
        return None
    description = read_description(meta)
    has_own_data = meta.beside(description.whole.dataset or other_half(meta.name))
    if description.whole.dataset == name:
        return file if len(description.captures) == 1 else None
    return None if has_own_data else file


def _describes(sidecar: Sidecar, file: Stored, dataset: str | None) -> bool:
    whole, label = sidecar.description.whole, sidecar.file.label
    if not whole.dataset and file.beside(other_half(sidecar.file.name)):
        return False  # a SigMF pair whose stem is this file's name
    if None not in {whole.member, dataset} and whole.member != dataset:
        return False
    if whole.fingerprint:
        stale = whole.fingerprint != fingerprint(file)
    else:  # it may have been copied along with the file, and still name the original
        named = file.beside(whole.dataset) if whole.dataset else None
        stale = named is not None and named.head != file.head
    if stale:
        key = "tinsic:fingerprint" if whole.fingerprint else "core:dataset"
        log.warning("%s is ignored, since its %s is not that of %s", label, key, file.label)
    return not stale
