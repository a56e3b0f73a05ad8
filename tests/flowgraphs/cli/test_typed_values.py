import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.cli.options.hertz import hertz_option
from flowgraphs.cli.options.number_lists import parse_numbers
from tinsic_dsp import InputError


def test_every_option_in_hertz_takes_prefixes_and_units(tinsic):
    sent = tinsic(
        *("transmit", "x", "--sample-rate", "0.4 Msps", "--symbol-rate", "100kBd", "--draw"),
        *("--carrier-offset", "-1.5kHz", "--carrier-drift", "2Hz/s", "--frequency", "2.4G"),
    )
    heard = tinsic(
        "receive", "tcp://127.0.0.1:1", "--sample-rate", "1M", "--tune", "-50k", "--draw",
        "--symbol-rate", "100k",
    )  # fmt: skip
    assert (sent.code, heard.code) == (0, 0)


@pytest.mark.parametrize(
    ("sign", "taken", "refused"),
    [("any", "-1k", "x"), ("not negative", "0", "-1"), ("positive", "1k", "0")],
)
def test_an_option_holds_its_value_to_a_sign(sign, taken, refused):
    parse = hertz_option("--spread", "", sign=sign).parser
    assert parse(taken) == float(taken.replace("k", "e3"))
    with pytest.raises(typer.BadParameter):
        parse(refused)


@pytest.mark.parametrize(
    ("text", "meant"),
    [("0:2:20", "0:20:2"), ("9:0.5:12", "9:12:0.5"), ("1,-10:2:10", "-10:10:2"), ("50:50:300", "")],
)
def test_a_range_in_matlabs_order_is_refused(text, meant):
    with pytest.raises(InputError, match=f"MATLAB.*write {meant}"):
        parse_numbers(text, "--ebn0")


@pytest.mark.parametrize(
    ("text", "values"),
    [("-4:4:2", [-4, -2, 0, 2, 4]), ("-4:0:2", [-4, -2, 0]), ("5:5:1", [5]), ("0:9:9", [0, 9])],
)
def test_a_range_with_one_sensible_reading_is_taken(text, values):
    assert parse_numbers(text, "--ebn0") == values


def test_the_limit_holds_for_all_ranges_together():
    with pytest.raises(InputError, match="at most 10,000"):
        parse_numbers("1:9000,10001:19000", "--users")


@given(st.lists(st.sampled_from([*"0129.-:, e_", "nan", "snan", "inf", "e999999999"])).map("".join))
def test_any_text_gives_numbers_or_one_clear_error(text):
    try:
        values = parse_numbers(text, "--ebn0")
    except InputError:
        return
    assert 0 < len(values) <= 10_000
    assert all(abs(value) <= 1e9 for value in values)
