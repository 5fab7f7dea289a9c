import pytest

from rt_hpss import UserError
from rt_hpss.core.parameters import Parameter

ANY = Parameter("any", -2000, 2000, 0, "BPM", "")


@pytest.mark.parametrize(
    ("text", "number"), [("1/2", 0.5), ("128,5 bpm", 128.5), ("-3 / 4", -0.75), ("0,125", 0.125)]
)
def test_fractions_and_decimal_commas_are_numbers(text, number):
    assert ANY.parse(text) == number


@pytest.mark.parametrize("text", ["1/0", "1,000", "1/2/3", "1,2,3", "/"])
def test_what_is_unclear_is_refused(text):
    with pytest.raises(UserError, match="give a number"):
        ANY.parse(text)
