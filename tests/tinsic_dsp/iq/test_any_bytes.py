"""Whatever a file holds, each parser gives samples or one clear error."""

import gzip
import json
import os
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tinsic_dsp.iq import forms, more_forms
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.byte_messages import read_messages
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.formats import pmt
from tinsic_dsp.iq.names import metadata_from_name
from tinsic_dsp.iq.truth import TruthFile
from tinsic_dsp.units import parse_hertz

pytestmark = pytest.mark.filterwarnings("error")

FORMS = forms.FORMS | more_forms.FORMS
EXAMPLES = int(os.environ.get("TINSIC_EXAMPLES", "20"))  # raise it after changing a parser
quickly = settings(max_examples=EXAMPLES)

NUMBERS = st.sampled_from([0, 1, -1, 3, 2**31 - 1, 2**63 - 1, 0.5, 1e-300, 1e300, np.nan, np.inf])
VALUES = NUMBERS | st.sampled_from(
    [None, True, "", "x", "\ud800", "a\0", [], [{}], {}, "9999-12-31T23:59-09:00"]
)


def read_or_refuse(path, most=10_000):
    try:
        samples = open_recording(path).read()
    except InputError as error:
        message = str(error)
    else:
        assert samples.dtype == np.complex64
        assert samples.size <= most
        return
    assert path.name.partition(".")[0] in message


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file(form, tmp_path):
    path = FORMS[form][0](tmp_path, forms.noise(400))
    path = path.with_suffix(".dat.hdr") if form == "file-meta-detached" else path
    whole = path.read_bytes()
    places = st.integers(-100, 400) | st.integers(0, len(whole))
    patches = st.binary(min_size=1, max_size=2) | st.sampled_from([bytes(4), b"\xff" * 8])

    @quickly
    @given(st.dictionaries(places, patches, max_size=4), st.none() | places)
    def check(changes, cut):
        data = bytearray(whole)
        for place, patch in changes.items():
            data[place % len(data) : place % len(data) + len(patch)] = patch
        path.write_bytes(data[:cut])
        read_or_refuse(path)

    check()


MARKS = [
    b"",
    b"RIFF\0\0\0\0WAVE",
    b"RIFX\0\0\0\0WAVEfmt \0\0\0\x10",
    b"\x93NUMPY\1\0",
    b"MATLAB 5.0".ljust(124) + b"\0\1IM\x0e\0\0\0",
    forms.file_meta_header(8),
    b"PK\3\4",
    bytes(257) + b"ustar",
]


@settings(max_examples=5 * EXAMPLES)
@given(
    mark=st.sampled_from(MARKS),
    rest=st.binary(max_size=300),
    suffix=st.sampled_from([".cu8", ".bin", ".csv", ".sigmf-meta", ".sdriq", ".mat", ".hdr"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_any_bytes_after_a_formats_mark(mark, rest, suffix, pack, tmp_path):
    (path := tmp_path / f"x{suffix}").write_bytes(pack(mark + rest))
    read_or_refuse(path)


CELLS = st.sampled_from(
    ["1", "-2.5", "1,5", "1,234", "1e999", "nan", "1+2i", "I", "Q", "t", "", '"', "#"]
)


@settings(max_examples=5 * EXAMPLES)
@given(st.lists(st.lists(CELLS, max_size=4), max_size=12), st.sampled_from(",;\t "))
def test_any_table(tmp_path, rows, delimiter):
    (path := tmp_path / "x.csv").write_text("\n".join(map(delimiter.join, rows)))
    read_or_refuse(path)


GLOBAL_KEYS = "datatype sample_rate num_channels offset trailing_bytes sha512 dataset extensions"
CAPTURE_KEYS = "sample_start global_index header_bytes frequency datetime"


def fields(keys):
    return st.dictionaries(st.sampled_from([f"core:{k}" for k in keys.split()]), VALUES, max_size=2)


@settings(max_examples=5 * EXAMPLES)
@given(fields(GLOBAL_KEYS), st.lists(fields(CAPTURE_KEYS), max_size=2), st.booleans())
def test_any_sigmf_fields(tmp_path, whole, captures, as_sidecar):
    data = tmp_path / ("x.cu8" if as_sidecar else "x.sigmf-data")
    data.write_bytes(bytes(800))
    document = {
        "global": {"core:datatype": "cu8", "core:sample_rate": 1} | whole,
        "captures": captures,
    }
    (tmp_path / f"x{'.cu8' * as_sidecar}.sigmf-meta").write_text(json.dumps(document))
    read_or_refuse(data)


@settings(max_examples=5 * EXAMPLES)
@given(
    st.lists(
        st.dictionaries(
            st.sampled_from(["rx_rate", "size", "type", "bytes", "at"]), NUMBERS, max_size=2
        ),
        max_size=4,
    )
)
def test_any_file_meta_fields(tmp_path, changes):
    data = b""
    for change in [{}, *changes]:
        header, _ = pmt.parse(forms.file_meta_header(80, float(change.pop("at", 0))))
        for key, value in change.items():
            whole = int(value) % 2**31 if np.isfinite(value) and value < 2**64 else 0
            header[key] = float(value) if key == "rx_rate" else type(header[key])(whole)
        data = pmt.serialise(header) + b"\6" + bytes(80) + data
    (path := tmp_path / "x.dat").write_bytes(data)
    read_or_refuse(path)


@quickly
@given(st.tuples(*[st.sampled_from([0, 1, 2, 3, 8, 16, 24, 32, 64, 0xFFFE])] * 6))
def test_any_wav_format(tmp_path, layout):
    body = more_forms.chunk(b"fmt ", struct.pack("<HHIIHH", *layout))
    body += more_forms.chunk(b"data", bytes(range(250)))
    (path := tmp_path / "x.wav").write_bytes(more_forms.chunk(b"RIFF", b"WAVE" + body))
    read_or_refuse(path)


@quickly
@given(
    st.lists(
        st.sampled_from([*'{}[]",:\n0a', '"frame":', '"payload":']).map(str.encode)
        | st.binary(max_size=3)
    )
)
def test_any_truth_file(tmp_path, pieces):
    (path := tmp_path / "x.jsonl").write_bytes(b"".join(pieces))
    try:
        frames = list(TruthFile(path, 4).frames())
    except InputError:
        return
    assert all(len(payload) == 1 for _, payloads in frames for payload in payloads)


@settings(max_examples=5 * EXAMPLES)
@given(
    st.lists(st.sampled_from([*"0179.,_-ekM p٣²", "Hz", "sps", "e999", "20261399_120000Z"])).map(
        "".join
    )
)
def test_any_name_or_typed_frequency(text):
    found = metadata_from_name(text)
    assert all(value is None or 0 < value < 1e15 for value in (found.sample_rate, found.frequency))
    try:
        hertz = parse_hertz(text)
    except InputError:
        return
    assert abs(hertz) < 1e15


@quickly
@given(
    st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf"]),
    st.lists(
        st.sampled_from([b"0x", b"1f", b"a", b"#", b" ", b"\r", b"\n"]) | st.binary(max_size=2)
    ),
    st.sampled_from(["hex", "text", "bytes"]),
)
def test_any_file_of_messages(tmp_path, mark, pieces, form):
    (path := tmp_path / "x.txt").write_bytes(mark + b"".join(pieces))
    try:
        payloads = read_messages(path, 12, form)
    except InputError:
        return
    assert payloads.shape[1:] == (12,)
    assert payloads.max() <= 1


@quickly
@given(st.sampled_from([b"", b"<?xml ", b'RadioCenterFreq="', b'<?xml UTCSeconds="9']), st.binary())
def test_any_auxi_chunk(tmp_path, mark, rest):
    chunks = more_forms.chunk(b"auxi", mark + rest), more_forms.chunk(b"data", bytes(40))
    assert open_recording(more_forms.riff(tmp_path / "x.wav", *chunks)).length == 10


def test_a_frame_number_beyond_any_recording_is_refused(tmp_path):
    (path := tmp_path / "x.jsonl").write_text(json.dumps({"frame": 10**400, "payload": "a"}))
    with pytest.raises(InputError, match="line 1"):
        TruthFile(path, 4)


def test_a_waveform_whose_name_is_no_text_is_refused(tmp_path):
    meta = forms.sigmf_pair(tmp_path / "x", bytes(8))
    document = json.loads(meta.read_text())
    document["global"]["tinsic:waveform"] = Waveform.load("paper").to_dict() | {"name": "\ud800"}
    meta.write_text(json.dumps(document))
    with pytest.raises(InputError, match="surrogate"):
        open_recording(meta)
