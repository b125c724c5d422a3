import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.beats import Delineation, with_delineation
from qtlag.formats.writers.csv import beats_csv
from qtlag.lag.change import difference
from qtlag.lag.measures import MEMORY_FIT, OVERALL, SLOPE, Measurement
from qtlag.report.case import Case
from qtlag.report.change import TwoTests
from qtlag.report.change_pdf import change_pdf
from qtlag.review import Review
from qtlag.simulation.heart import Protocol, Repolarisation, beat_times_s, simulate_beats
from tests.lag.cached import analysed


def visit(lag_s, seed, slower=1.0):
    protocol, rng = Protocol(plateau_s=400, end_s=300), np.random.default_rng(seed)
    heart = Repolarisation(tau_exercise_s=lag_s, tau_recovery_s=lag_s, jitter_ms=2)
    r_s = slower * beat_times_s(protocol, rng)
    return simulate_beats(r_s, slower * protocol.peak_s, heart, rng)


@pytest.fixture(scope="module")
def first():
    return qtlag.analyze(visit(30, 0))


def lag(value, low, high, verdict="good", measure=OVERALL):
    return Measurement(MEMORY_FIT, measure, value, low, high, "s", verdict, ())


def two_tests(*results):
    return TwoTests(*(Case("A $name$ " * 40, Review(), result) for result in results))


def test_the_interval_holds_both_fits_and_both_days():
    """By hand: each side takes the fits' margins towards it, and 1.96 SDs of 10 and of 14 s."""
    found = difference(lag(40, 30, 55), lag(60, 35, 100))
    days = 19.6**2 + 27.44**2
    assert found.difference == 20
    assert found.low == pytest.approx(20 - (15**2 + 25**2 + days) ** 0.5)
    assert found.high == pytest.approx(20 + (10**2 + 40**2 + days) ** 0.5)


@pytest.mark.parametrize(
    ("after", "finding"), [(77, "no_change_shown"), (78, "higher"), (22, "lower")]
)
def test_exact_fits_must_differ_by_the_smallest_detectable_change(after, finding):
    assert difference(lag(50, 50, 50), lag(after, after, after)).finding == finding  # 2.77 × 10 s


def test_an_unusable_value_gives_no_difference():
    found = difference(lag(40, 30, 50), lag(117, 110, 125, "unusable"))
    assert (found.before, found.after, found.difference, found.interval) == (40, None, None, None)


def test_a_measure_whose_variation_is_unknown_gives_no_call():
    found = difference(*(lag(s, s - 1, s + 1, measure="delta_s") for s in (20, 120)))
    assert (found.difference, found.interval, found.changed) == (100, None, False)


@pytest.mark.parametrize(("lag_s", "words"), [(35, "No change can be shown"), (80, "is longer")])
def test_only_a_large_change_is_called(first, lag_s, words):
    second = qtlag.analyze(visit(lag_s, 1))
    frame = qtlag.change(first, second)
    assert " ".join(frame.columns[:7]) == "method measure before after difference low high"
    overall = frame.set_index("measure").loc[OVERALL]
    assert overall["difference"] == pytest.approx(lag_s - 30, abs=4)
    assert (overall["low"] > 0) == (lag_s == 80)
    assert words in two_tests(first, second).sentence


def test_slopes_at_unlike_rates_are_not_compared(first):
    tests = two_tests(first, qtlag.analyze(visit(30, 1, slower=1.25)))
    (slope,) = (row for row in tests.rows if row.measure == SLOPE)
    assert (slope.finding, slope.interval) == ("not_comparable", None)
    assert any("slopes are not comparable" in note for note in tests.notes)


def test_ramp_lags_under_unlike_laws_are_not_compared(first):
    frame = qtlag.change(first, first.under(model="fitted")).dropna(subset="difference")
    assert set(frame.query("method == 'le'")["finding"]) == {"not_comparable"}


def test_marks_that_were_given_are_named(first):
    marked = with_delineation(visit(30, 1), Delineation("auto", ["II"], marks="WFDB annotations"))
    notes = " ".join(two_tests(first, qtlag.analyze(marked)).notes)
    assert "marked in different ways" in notes
    assert "After: the marks were given with the ECG (WFDB annotations)" in notes


def test_a_test_without_a_lag_still_gives_one_page(first):
    tests = two_tests(first, qtlag.analyze(visit(30, 1).iloc[:100]))
    assert "cannot be compared" in tests.sentence
    assert len(re.findall(rb"/Type /Page\b", change_pdf(tests))) == 1


@pytest.mark.parametrize("option", [{"review": "a.json"}, {"marks": "a.atr"}, {"model": "fitted"}])
def test_an_option_that_would_mislead_is_refused(first, option):
    with pytest.raises(qtlag.InputError, match=next(iter(option))):
        qtlag.change(first, first, **option)


def test_the_command_gives_the_librarys_rows(cli, tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, lag_s in zip(paths, (30, 80), strict=True):
        path.write_text(beats_csv(visit(lag_s, lag_s)), encoding="utf-8")
    expected = qtlag.change(*paths)
    _, as_csv, said = cli("change", *paths, "--report", tmp_path / "change.pdf")
    _, as_json, _ = cli("change", *paths, "--json")
    for frame in (pd.read_csv(io.StringIO(as_csv)), pd.DataFrame(json.loads(as_json))):
        assert frame["low"].tolist() == pytest.approx(expected["low"].tolist(), nan_ok=True)
        assert set(frame["origin"]) == {"simulated"}
    assert "is longer" in said
    assert (tmp_path / "change.pdf").read_bytes().startswith(b"%PDF")
    assert cli("change", *paths, "--report", paths[1])[0] == 2


def test_two_real_visits_show_no_change(data):
    frame = qtlag.change(*(analysed(f"real/JOG_S1_CRD{n}.mat") for n in (1, 2)))
    assert frame.set_index("measure").loc[OVERALL, "finding"] == "no_change_shown"
    assert not (frame["low"] > 0).any()
    assert not (frame["high"] < 0).any()
