"""Further forms of one signal: packed, as text, in rarer containers and among other variables."""

import bz2
import gzip
import lzma
import shutil
import struct
import zlib

import numpy as np

from tests.tinsic_dsp.iq import forms
from tests.tinsic_dsp.iq.forms import RATE, columns, quantise


def compressed(save, module, suffix):
    def pack(folder, samples):
        plain = save(folder, samples)
        packed = plain.with_name(plain.name + suffix)
        data = module.compress(plain.read_bytes())
        plain.unlink()
        packed.write_bytes(data)
        return packed

    return pack


def archived(save, kind):
    def pack(folder, samples):
        (inner := folder / "inner").mkdir()
        (inner / "README.md").write_text("notes\n")
        save(inner, samples)
        return folder / shutil.make_archive(folder / "x", kind, folder, "inner")

    return pack


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def riff(path, *chunks, bits=16, step=4):
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, RATE, RATE * step, step, bits))
    path.write_bytes(chunk(b"RIFF", b"WAVE" + layout + b"".join(chunks)))
    return path


def rifx(subtype):
    def save(folder, samples):
        import soundfile

        soundfile.write(folder / "x.wav", columns(samples), RATE, subtype, endian="BIG")
        return folder / "x.wav"

    return save


def kiwi(folder, samples):
    data = quantise(samples, "<i2").tobytes()
    parts = (data[first : first + 512] for first in range(0, len(data), 512))
    return riff(folder / "x.wav", *(chunk(b"kiwi", bytes(10)) + chunk(b"data", p) for p in parts))


def wav_24_in_32(place):
    def save(folder, samples):
        words = place(quantise(samples, "<i4") >> 8).astype("<i4")
        return riff(folder / "x.wav", chunk(b"data", words.tobytes()), bits=24, step=8)

    return save


def sdriq(bits, time=1_767_268_800_250):
    def save(folder, samples):
        head = struct.pack("<IQQII", RATE, 868_300_000, time, bits, 0)
        values = quantise(samples, "<i2") if bits == 16 else quantise(samples, "<i4") >> 8
        path = folder / "x.sdriq"
        path.write_bytes(head + struct.pack("<I", zlib.crc32(head)) + values.tobytes())
        return path

    return save


def csv(folder, samples):
    np.savetxt(folder / "x.csv", columns(samples), "%.8f", ", ")
    return folder / "x.csv"


def npz(folder, samples):
    np.savez_compressed(folder / "x.npz", rx=samples, fs=RATE, note="text")
    return folder / "x.npz"


def mat(arrange, compress=True):
    def save(folder, samples):
        from scipy.io import savemat

        savemat(folder / "x.mat", arrange(samples), do_compression=compress)
        return folder / "x.mat"

    return save


def in_a_struct(samples):
    return {"run": {"note": "text", "capture": {"iq": samples, "Fs": RATE, "fc": 868.3e6}}}


def in_a_cell(samples):
    cell = np.empty(2, object)
    cell[:] = ["text", samples]
    return {"c": cell, "fs": RATE}


def hdf5_group(folder, samples):
    import h5py

    with h5py.File(folder / "x.h5", "w") as file:
        file["capture/I"], file["capture/Q"] = samples.real, samples.imag
        file["capture/fs"] = RATE
    return folder / "x.h5"


CS16 = forms.raw("x.cs16", "<i2")

# Name -> (saver, bits of precision).
FORMS = {
    "cs16.gz": (compressed(CS16, gzip, ".gz"), 16),
    "cs16.bz2": (compressed(CS16, bz2, ".bz2"), 16),
    "cs16, secretly xz": (compressed(CS16, lzma, ""), 16),
    "wav.gz": (compressed(kiwi, gzip, ".gz"), 16),
    "npy.gz": (compressed(forms.FORMS["npy-rows"][0], gzip, ".gz"), 24),
    "cs16 in zip": (archived(CS16, "zip"), 16),
    "mat in zip": (archived(forms.mat, "zip"), 24),
    "file-meta in tar.gz": (archived(forms.file_meta(detached=True), "gztar"), 24),
    "rifx-16": (rifx("PCM_16"), 16),
    "rifx-24": (rifx("PCM_24"), 24),
    "kiwi": (kiwi, 16),
    "wav-24-low": (wav_24_in_32(lambda words: words), 24),
    "wav-24-low-unsigned": (wav_24_in_32(lambda words: words & 0xFFFFFF), 24),
    "wav-24-high": (wav_24_in_32(lambda words: words << 8), 24),
    "sdriq-16": (sdriq(16), 16),
    "sdriq-24": (sdriq(24), 24),
    "csv": (csv, 24),
    "npz": (npz, 24),
    "mat-struct": (mat(in_a_struct), 24),
    "mat-plain-struct": (mat(in_a_struct, compress=False), 24),
    "mat-cell": (mat(in_a_cell), 24),
    "mat-i-q": (mat(lambda x: {"rx_Q": x.imag, "rx_I": x.real, "fs": RATE}), 24),
    "hdf5-group": (hdf5_group, 24),
}
