import pytest

from tinsic_dsp import InputError
from tinsic_dsp.iq.names import metadata_from_name
from tinsic_dsp.units import parse_hertz


@pytest.mark.parametrize(
    ("text", "hertz"),
    [
        ("0", 0),
        ("1.001k", 1001),
        ("-20kHz", -20e3),
        ("−20 KHZ", -20e3),
        ("+.5M", 5e5),
        ("250 kHz", 250e3),
        ("2.4Msps", 2.4e6),
        ("2.4 MS/s", 2.4e6),
        ("868.3mhz", 868.3e6),
        ("2.4GHz", 2.4e9),
        ("9.6kBd", 9600),
        ("1e-05", 1e-5),
        ("2.5E5", 250e3),
        ("1_000_000", 1e6),
        ("3Hz/s", 3),
    ],
)
def test_a_frequency_is_read_as_people_write_it(text, hertz):
    assert parse_hertz(text) == hertz


@pytest.mark.parametrize(
    "text",
    [
        "",
        "k",
        "2,4M",
        "2_4M",
        "2_4000",
        "5mHz",
        "nan",
        "inf",
        "1e999",
        "1kk",
        "3 dB",
        "1.2.3",
        "5ms",
    ],
)
def test_what_can_be_misread_is_refused(text):
    with pytest.raises(InputError):
        parse_hertz(text)


@pytest.mark.parametrize(
    ("name", "frequency", "rate"),
    [
        ("RTL-SDR-20240101_120000-868_3MHz-2_4MSps-1MHz.complex16s", 868.3e6, 2.4e6),
        ("HackRF-20240101_120000-2_450GHz-500KSps.complex16s", 2.45e9, 500e3),
        ("roof 868,3 MHz 2,4 Msps.cs16", 868.3e6, 2.4e6),
        ("433p92MHz_1p024Msps.cs8", 433.92e6, 1.024e6),
        ("868,300,000Hz_2.5e5sps.cu8", 868.3e6, 250e3),
        ("868MHz_200kHz_1Msps.cf32", 868e6, 1e6),
        ("run_2_250k.cu8", None, 250e3),
        ("bpsk_4sps.cf32", None, None),
        ("bpsk_100k_400k.cf32", None, None),
    ],
)
def test_a_name_is_read_by_the_same_rules(name, frequency, rate):
    found = metadata_from_name(name)
    assert (found.frequency, found.sample_rate) == (frequency, rate)


@pytest.mark.parametrize(
    ("name", "is_doubtful"),
    [
        ("roof-2_4MSps.cs8", True),
        ("roof_62_500sps.cs8", True),
        ("roof 1,024ksps.cs8", True),
        ("HackRF-20240101_120000-868_3MHz-2_4MSps.cs8", False),
        ("20240101_120000_2Msps.cs8", False),
        ("run_2_250ksps.cs8", False),
    ],
)
def test_a_name_that_may_mean_two_rates_is_pointed_out(name, is_doubtful, caplog):
    assert metadata_from_name(name).sample_rate
    assert ("may mean another rate" in caplog.text) == is_doubtful
