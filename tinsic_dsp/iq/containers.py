"""The containers that are read, and how each is told by its first bytes."""

from collections.abc import Callable
from dataclasses import dataclass

from tinsic_dsp.iq.arrays import hdf5, mat5, npy
from tinsic_dsp.iq.formats import file_meta, sdriq, segments, table, wav
from tinsic_dsp.iq.formats.foreign import name_foreign
from tinsic_dsp.iq.recording import Hints, Recording
from tinsic_dsp.iq.storage.archives import archiver_of
from tinsic_dsp.iq.storage.compression import compressor_of
from tinsic_dsp.iq.storage.stored import Stored


@dataclass(frozen=True)
class Container:
    """A format whose files say how their samples are stored."""

    title: str
    suffixes: tuple[str, ...]
    begins: Callable[[bytes], bool]
    open: Callable[[Stored, Hints], Recording]


CONTAINERS = {
    "wav": Container("WAV", (".wav", ".rf64"), wav.is_wav, wav.open_wav),
    "npy": Container("NumPy", (".npy", ".npz"), npy.is_npy, npy.open_npy),
    "mat": Container("MATLAB", (".mat",), mat5.is_mat5, mat5.open_mat5),
    "hdf5": Container("HDF5", (".h5", ".hdf5"), hdf5.is_hdf5, hdf5.open_hdf5),
    "filemeta": Container("File Meta", (), segments.is_file_meta, file_meta.open_file_meta),
    "sdriq": Container("SDRangel", (".sdriq",), sdriq.is_sdriq, sdriq.open_sdriq),
    "csv": Container("CSV", (".csv", ".tsv"), table.is_table, table.open_table),
}


def container_of(head: bytes) -> Container | None:
    """The container of a file that begins with `head`."""
    return next((container for container in CONTAINERS.values() if container.begins(head)), None)


def container_named(file: Stored) -> Container | None:
    """The container that a file's name suggests."""
    return next((known for known in CONTAINERS.values() if file.suffix in known.suffixes), None)


def kind_of(head: bytes) -> str | None:
    """In a few words, what begins with `head`, unless that may be raw samples."""
    if packer := compressor_of(head) or archiver_of(head):
        return f"a {packer} file"
    if container := container_of(head):
        return f"a {container.title} file"
    return next(iter(name_foreign(head) or ()), None)
