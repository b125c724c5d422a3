import pytest
from hypothesis import given
from hypothesis import strategies as st

from qtlag import InputError
from qtlag.phrases import clock
from qtlag.times import parse_time


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("3:20", 200),
        ("200", 200),
        (" 200 s", 200),
        (200.5, 200.5),
        ("0:05.5", 5.5),
        ("3:20,5", 200.5),
        ("75:00", 4500),
        ("1:03:20", 3800),
        ("3\N{FULLWIDTH COLON}20", 200),
    ],
)
def test_a_time_may_be_typed_either_way(text, seconds):
    assert parse_time(text) == seconds


@pytest.mark.parametrize(
    "text", ["", None, "3:70", "3:2", "3:", "1:75:00", "-3:20", "1,200", "nan", "inf", "soon"]
)
def test_what_might_be_misread_is_refused(text):
    with pytest.raises(InputError, match="as 3:20"):
        parse_time(text)


@given(st.floats(0, 3e5), st.integers(0, 2))
def test_a_time_reads_back_as_it_is_shown(time_s, digits):
    assert parse_time(clock(time_s, digits)) == pytest.approx(round(time_s, digits))


def test_options_take_minutes_and_seconds(cli, beats, tmp_path):
    beats.to_csv(tmp_path / "beats.csv")
    typed = [
        cli("analyze", tmp_path / "beats.csv", "--json", "--exercise-ramp", *limits)
        for limits in (("3:20", "8:00"), (200, 480), ("3:70", 480))
    ]
    assert typed[0] == typed[1]
    assert (typed[0][0], typed[2][0]) == (0, 2)
    assert "not a time" in typed[2][2]
