"""One signal saved in every readable format, by other libraries where there is one."""

import hashlib
import json
import struct
import tarfile
import zipfile
from functools import partial

import numpy as np

from tinsic_dsp.iq.formats import pmt

RATE = 100_000


def noise(length=1000, channels=1, seed=0):
    """(channels, length) samples inside ±1."""
    values = np.random.default_rng(seed).normal(0, 0.15, (channels, 2 * length))
    return values.astype(np.float32).view(np.complex64)


def columns(samples):
    """I and Q of each channel as the columns of a real array."""
    return np.ascontiguousarray(np.atleast_2d(samples).T).view(np.float32)


def quantise(samples, dtype):
    dtype, values = np.dtype(dtype), columns(samples).astype(float)
    if dtype.kind == "f":
        return values.astype(dtype)
    half = 2 ** (8 * dtype.itemsize - 1)
    return (np.rint(values * half) + half * (dtype.kind == "u")).astype(dtype)


def sigmf_pair(stem, data, datatype="cf32_le", captures=None, **core):
    whole = {"datatype": datatype, "version": "1.2.0", "sample_rate": RATE, **core}
    captures = [{"sample_start": 0}] if captures is None else captures
    document = {
        "global": {f"core:{key}": value for key, value in whole.items()},
        "captures": [{f"core:{key}": value for key, value in c.items()} for c in captures],
        "annotations": [],
    }
    stem.with_name(core.get("dataset", stem.name + ".sigmf-data")).write_bytes(data)
    meta = stem.with_name(stem.name + ".sigmf-meta")
    meta.write_text(json.dumps(document))
    return meta


def sigmf(datatype, dtype):
    def save(folder, samples):
        data = quantise(samples, dtype).tobytes()
        return sigmf_pair(folder / "x", data, datatype, sha512=hashlib.sha512(data).hexdigest())

    return save


def sigmf_with_headers(folder, samples):
    data, cut = columns(samples).tobytes(), samples.shape[-1] // 3
    captures = [{"sample_start": 0, "header_bytes": 5}, {"sample_start": cut, "header_bytes": 11}]
    data = b"H" * 5 + data[: 8 * cut] + b"h" * 11 + data[8 * cut :] + b"T" * 9
    return sigmf_pair(folder / "x", data, captures=captures, dataset="x.dat", trailing_bytes=9)


def pack(path, members):
    """An archive of the kind that the name says, from {name in it: file}."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, file in members.items():
                zipped.write(file, name)
    else:
        with tarfile.open(path, "w:" + path.name.partition(".sigmf")[2][1:]) as tar:
            for name, file in members.items():
                tar.add(file, name)
    return path


def archive(suffix):
    def save(folder, samples):
        meta = sigmf("cf32_le", "<f4")(folder, samples)
        files = (meta.with_suffix(".sigmf-data"), meta)
        return pack(folder / f"packed{suffix}", {f"x/{file.name}": file for file in files})

    return save


def raw(name, dtype):
    def save(folder, samples):
        quantise(samples, dtype).tofile(folder / name)
        return folder / name

    return save


def wav(subtype, container="WAV", stated_length=None):
    def save(folder, samples):
        import soundfile

        path = folder / "x.wav"
        soundfile.write(path, columns(samples), RATE, subtype, format=container)
        if stated_length is not None:
            data = path.read_bytes()
            at = data.index(b"data") + 4
            path.write_bytes(data[:at] + struct.pack("<I", stated_length) + data[at + 4 :])
        return path

    return save


def npy(arrange):
    def save(folder, samples):
        np.save(folder / "x.npy", arrange(samples))
        return folder / "x.npy"

    return save


def mat(folder, samples, compressed=False):
    from scipy.io import savemat

    variables = {"Fs": float(RATE), "note": "a" * 50, "setup": {"gain": 3}, "rx": samples}
    savemat(folder / "x.mat", variables, do_compression=compressed)
    return folder / "x.mat"


def mat73(folder, samples):
    import h5py

    with h5py.File(folder / "x.mat", "w", userblock_size=512) as file:
        file["rx"] = columns(samples).view([("real", "<f4"), ("imag", "<f4")])
        file["fs"] = [[float(RATE)]]
    with (folder / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return folder / "x.mat"


def file_meta_header(byte_count, seconds=0.0):
    fields = {"version": 0, "rx_rate": float(RATE), "size": 8, "type": 5, "cplx": True}
    fields["rx_time"] = (pmt.UInt64(1_700_000_000), seconds)
    return (
        pmt.serialise(fields | {"strt": pmt.UInt64(150), "bytes": pmt.UInt64(byte_count)}) + b"\6"
    )


def file_meta(detached):
    def save(folder, samples):
        data = columns(samples).tobytes()
        parts = [data[first : first + 2400] for first in range(0, len(data), 2400)]
        headers = [file_meta_header(len(part), 300 * n / RATE) for n, part in enumerate(parts)]
        if detached:
            (folder / "x.dat.hdr").write_bytes(b"".join(headers))
        else:
            data = b"".join(header + part for header, part in zip(headers, parts, strict=True))
        (folder / "x.dat").write_bytes(data)
        return folder / "x.dat"

    return save


# Name -> (saver, bits of precision).
FORMS = {
    "sigmf": (sigmf("cf32_le", "<f4"), 24),
    "sigmf-ci16-be": (sigmf("ci16_be", ">i2"), 16),
    "sigmf-headers": (sigmf_with_headers, 24),
    **{end: (archive(end), 24) for end in (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")},
    "cf32": (raw("x.CFILE", "<f4"), 24),
    "cf64": (raw("x.fc64", "<f8"), 24),
    "cs16": (raw("x.Cs16", "<i2"), 16),
    "cs8": (raw("x.complex16s", "i1"), 8),
    "cu8": (raw("x.cu8", "u1"), 8),
    "wav-8": (wav("PCM_U8"), 8),
    "wav-16": (wav("PCM_16"), 16),
    "wav-24": (wav("PCM_24"), 24),
    "wav-32": (wav("PCM_32"), 24),
    "wav-float": (wav("FLOAT"), 24),
    "wav-double": (wav("DOUBLE"), 24),
    "wav-extensible": (wav("PCM_24", "WAVEX"), 24),
    "rf64": (wav("PCM_16", "RF64"), 16),
    "wav-zero-length": (wav("PCM_16", stated_length=0), 16),
    "wav-stale-length": (wav("PCM_16", stated_length=400), 16),
    "npy": (npy(np.ravel), 24),
    "npy-row": (npy(lambda samples: samples.astype(">c16")), 24),
    "npy-columns": (npy(lambda samples: quantise(samples, "<i2")), 16),
    "npy-rows": (npy(lambda samples: columns(samples).T.copy()), 24),
    "npy-fortran": (npy(lambda samples: np.asfortranarray(columns(samples))), 24),
    "mat": (mat, 24),
    "mat-compressed": (partial(mat, compressed=True), 24),
    "mat-columns": (lambda folder, samples: mat(folder, quantise(samples, "<i2"), True), 16),
    "mat-7.3": (mat73, 24),
    "file-meta": (file_meta(detached=False), 24),
    "file-meta-detached": (file_meta(detached=True), 24),
}
