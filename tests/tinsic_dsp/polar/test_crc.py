import binascii

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tinsic_dsp import InputError
from tinsic_dsp.polar import Crc


def checksum(crc, data):
    bits = crc.checksum(np.unpackbits(np.frombuffer(data, np.uint8))[None])[0]
    return int("".join(map(str, bits)), 2)


# Check values of "123456789" from Greg Cook's catalogue of parametrised CRC algorithms.
@pytest.mark.parametrize(
    ("crc", "check"),
    [
        pytest.param(Crc(21, 0x102899, 0), 0x0ED841, id="CRC-21/CAN-FD"),
        pytest.param(Crc.named("CRC-16"), 0x29B1, id="CRC-16/IBM-3740"),
        pytest.param(Crc(11, 0x385, 0x01A), 0x5A3, id="CRC-11/FLEXRAY"),
        pytest.param(Crc.of_polynomial(32, 0x04C11DB7), 0x0376E6E7, id="CRC-32/MPEG-2"),
        pytest.param(Crc(64, 0x42F0E1EBA9EA3693, 0), 0x6C40DF5F0B497347, id="CRC-64/ECMA-182"),
    ],
)
def test_published_check_values(crc, check):
    assert checksum(crc, b"123456789") == check


@given(st.binary(min_size=1, max_size=80))
def test_crc16_agrees_with_the_standard_library(data):
    assert checksum(Crc.named("crc16"), data) == binascii.crc_hqx(data, 0xFFFF)


@pytest.mark.parametrize(
    ("numbers", "cause"),
    [
        ((0, 1, 0), "bits"),
        ((8, 0x107, 0), "leading term"),
        ((8, 0, 0), "positive"),
        ((8, 7, 256), "init"),
    ],
)
def test_impossible_numbers_are_refused(numbers, cause):
    with pytest.raises(InputError, match=cause):
        Crc(*numbers)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="crc11, crc16, crc21"):
        Crc.named("crc7")
