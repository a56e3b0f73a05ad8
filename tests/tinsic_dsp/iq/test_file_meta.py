import numpy as np
import pytest

from tests.captures import CAPTURES, RAMP
from tests.tinsic_dsp.iq import forms
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.formats import pmt

RATE = forms.RATE


def file_of(path, stamps, data=bytes(800), start=1_700_000_000, **changes):
    """Segments that each hold `data`, stamped so many periods of the stated rate after `start`."""
    with path.open("wb") as file:
        for stamp in stamps:
            header, _ = pmt.parse(forms.file_meta_header(len(data)))
            header |= {"rx_time": (pmt.UInt64(start), stamp / RATE), **changes}
            file.write(pmt.serialise(header) + b"\6" + data)
    return path


def starts_and_rate(path, **hints):
    recording = open_recording(path, **hints)
    return [chunk.start for chunk in recording.chunks()], recording.metadata.sample_rate


@pytest.mark.parametrize(
    ("stamps", "start", "starts", "rate"),
    [
        ([0, 400, 800], 0, [0, 100, 200], RATE / 4),
        ([0, 250], 0, [0, 100], RATE * 0.4),
        ([0, 25, 50], 0, [0, 100, 200], RATE * 4),
        ([0, 400, 800, 2000], 1_700_000_000, [0, 100, 200, 500], RATE / 4),
        ([0, 400], 1_700_000_000, [0, 400], RATE),
        ([0, 250, 500], 1_700_000_000, [0, 250, 500], RATE),
        ([0, 400, 500], 0, [0, 400, 500], RATE),
    ],
)
def test_a_relative_rate_is_told_from_lost_samples(stamps, start, starts, rate, tmp_path, caplog):
    assert starts_and_rate(file_of(tmp_path / "x", stamps, start=start)) == (starts, rate)
    assert ("time stamps show" in caplog.text) == (rate != RATE)


@pytest.mark.parametrize(
    ("item_bytes", "channels", "stamps", "starts", "rate"),
    [
        (80, None, [0, 10, 20], [0, 100, 200], RATE),
        (80, None, [0, 100, 200], [0, 100, 200], RATE),
        (80, None, [0, 10, 250], [0, 100, 250], RATE),
        (80, None, [0, 10, 25], [0, 100, 250], 10 * RATE),
        (32, 4, [0, 25, 80], [0, 25, 80], RATE),
        (8, 4, [0, 100, 200], [0, 25, 50], RATE),
    ],
)
def test_an_item_need_not_be_a_time_step(item_bytes, channels, stamps, starts, rate, tmp_path):
    path = file_of(tmp_path / "x", stamps, size=item_bytes)
    assert starts_and_rate(path, channels=channels) == (starts, rate)


def test_vectors_that_may_be_antennas_are_pointed_out(tmp_path, caplog):
    open_recording(file_of(tmp_path / "x", [0], size=32))
    assert "give `channels` 4" in caplog.text


@pytest.mark.parametrize(
    ("dtype", "code", "numbers", "given"),
    [("<i2", 1, 2, None), ("<f4", 5, 2, None), ("<i2", 1, 1, "cs16"), ("u1", 0, 2, "cu8")],
)
def test_real_numbers_pair_up_as_i_and_q(dtype, code, numbers, given, tmp_path, caplog):
    values = forms.quantise(samples := forms.noise(), dtype)
    layout = {"type": code, "cplx": False, "size": numbers * values.itemsize}
    path = file_of(tmp_path / "x", [0], values.tobytes(), **layout)
    np.testing.assert_allclose(open_recording(path, given).read(), samples, atol=0.01)
    assert not caplog.records


@pytest.mark.parametrize("name", ["inline.dat", "detached.dat", "detached.dat.hdr"])
def test_gnu_radios_own_file_meta(name, caplog):
    recording = open_recording(CAPTURES / f"filemeta_{name}")
    np.testing.assert_array_equal(recording.read()[0], RAMP)
    assert recording.metadata.sample_rate == 1e6
    assert not caplog.records


def test_gnu_radios_own_file_meta_of_shorts():
    samples = open_recording(CAPTURES / "filemeta_sc16.dat").read()
    np.testing.assert_array_equal(forms.columns(samples).ravel() * 32768, np.arange(-100, 100))


def test_a_file_meta_time_that_runs_ahead_is_a_gap(tmp_path):
    segments = [forms.file_meta_header(800, t / forms.RATE) + bytes(800) for t in (0, 0, 250)]
    (tmp_path / "x.dat").write_bytes(b"".join(segments))
    assert [chunk.start for chunk in open_recording(tmp_path / "x.dat").chunks()] == [0, 100, 250]


def test_file_meta_left_by_a_crash_is_read_to_its_end(tmp_path, caplog):
    samples = forms.noise()
    (tmp_path / "x.dat").write_bytes(forms.file_meta_header(0) * 2 + samples.tobytes())
    np.testing.assert_array_equal(open_recording(tmp_path / "x.dat").read(), samples)
    assert "cut off" in caplog.text


def test_a_change_of_frequency_is_pointed_out_once(tmp_path, caplog):
    data = b""
    for frequency in (433e6, 868e6, 433e6):
        header, _ = pmt.parse(forms.file_meta_header(80))
        extras = pmt.serialise({"rx_freq": frequency})
        data += pmt.serialise(header | {"strt": pmt.UInt64(149 + len(extras))}) + extras + bytes(80)
    (tmp_path / "x.dat").write_bytes(data)
    assert open_recording(tmp_path / "x.dat").read().size == 30
    assert caplog.text.count("changes its centre frequency") == 1


@pytest.mark.parametrize(("stamp", "rate", "start"), [(137, RATE, 137), (125, 0.8 * RATE, 100)])
def test_a_loss_after_time_zero_is_no_change_of_rate(stamp, rate, start, tmp_path):
    file_of(path := tmp_path / "x.dat", [0, stamp], start=0)
    recording = open_recording(path)
    assert (recording.metadata.sample_rate, [*recording.chunks()][-1].start) == (rate, start)
