"""What a researcher does from a notebook: series, presets, their own functions, and printing."""

import io
import json
import pickle
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.cli import main
from qtlag.report.case import Case
from qtlag.report.exports import EXPORTS
from qtlag.review import Review

GAP = {"excluded_s": [(300, 330)]}


def absolute(memoryless, shifted):
    return np.nanmean(np.abs(shifted - memoryless), axis=1)


def squared(memoryless, shifted):
    return np.nanmean((shifted - memoryless) ** 2, axis=1)


def hyperbola(rr_s, alpha, beta):
    return beta + alpha / rr_s


def power(rr_s, alpha, beta):
    return beta * rr_s**alpha


def lags(result):
    return [value for lag in (result.exercise, result.recovery) for value in (lag.tau_s, *lag.ci_s)]


@pytest.fixture
def table(short_test, tmp_path):
    short_test[1].to_csv(tmp_path / "beats.csv", index=False)
    return tmp_path / "beats.csv"


def test_the_series_follow_the_beats_and_leave_gaps_empty(beats):
    result = qtlag.analyze(beats, **GAP)
    series = result.series()
    assert list(series) == ["time_s", "rr_s", "qt_s", "memoryless_qt_s", "fitted_qt_s"]
    assert set(np.diff(series.time_s)) == {0.25}
    assert series[series.time_s.between(301, 329)].drop(columns="time_s").isna().all(axis=None)
    assert series.fitted_qt_s.notna().mean() > 0.95
    true_qt_s = np.interp(series.time_s, beats.r_s, beats.qt_s)
    assert (
        (series.fitted_qt_s - true_qt_s).std() < 0.003 < (series.memoryless_qt_s - true_qt_s).std()
    )
    exported = EXPORTS["series.csv"].make(Case("test", Review(), result, None))
    assert np.allclose(
        pd.read_csv(io.BytesIO(exported))[list(series)], series, atol=1e-4, equal_nan=True
    )


def test_a_recording_without_a_lag_has_series_too():
    result = qtlag.analyze(pd.DataFrame({"rr_s": [0.8] * 300, "qt_s": 0.4}))
    assert np.allclose(result.series().qt_s, 0.4)
    assert result.series().fitted_qt_s.isna().all()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"preset": "qtlag"}, ("le", "excursion")),
        ({"preset": "perez-2020"}, ("ls", "convergence")),
        ({"preset": "romagnoli-2023"}, ("le", "full")),
        ({"preset": "perez-2020", "estimator": "le"}, ("le", "convergence")),
        ({"preset": "perez-2020", "ramp_rule": "excursion"}, ("ls", "excursion")),
    ],
)
def test_a_preset_sets_what_is_not_given(table, cli, given, expected):
    result = qtlag.analyze(table, **given).to_dict()
    assert result == qtlag.analyze(table, expected[0], "hyperbolic", expected[1]).to_dict()
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
    assert json.loads(cli("analyze", table, "--json", *flags)[1]) == result


def test_a_preset_chooses_the_lead_of_an_ecg(short_test):
    def lead_method(**given):
        result = qtlag.analyze(short_test[0], preset="perez-2020", **given)
        return result.to_dict()["provenance"]["settings"]["lead_method"]

    assert (lead_method(), lead_method(lead_method="auto")) == ("pca", "auto")


def test_a_preset_must_be_known_and_cannot_join_a_review(table):
    with pytest.raises(qtlag.InputError, match="perez-2023"):
        qtlag.analyze(table, preset="perez")
    with pytest.raises(qtlag.InputError, match="A review sets every option"):
        qtlag.analyze(table, preset="qtlag", review="review.json")


@pytest.mark.parametrize("rule", ["excursion", "full"])
@pytest.mark.parametrize(("cost", "name"), [(absolute, "le"), (squared, "ls")])
def test_an_own_cost_equal_to_a_built_in_gives_its_lags(beats, cost, name, rule):
    built_in = qtlag.analyze(beats, name, ramp_rule=rule, **GAP)
    assert lags(built_in.under(estimator=cost)) == pytest.approx(lags(built_in))
    pair = built_in.series().memoryless_qt_s, built_in.series().qt_s
    delay_s = qtlag.estimate_delay(*pair, estimator=name)
    assert qtlag.estimate_delay(*pair, estimator=cost) == pytest.approx(delay_s)


@pytest.mark.parametrize(("law", "name"), [(hyperbola, "hyperbolic"), (power, "parabolic")])
def test_an_own_law_equal_to_a_built_in_gives_its_lags(beats, law, name):
    own, built_in = (qtlag.analyze(beats, model=model, **GAP) for model in (law, name))
    assert lags(own)[::3] == pytest.approx(lags(built_in)[::3], abs=1e-3)
    assert lags(own) == pytest.approx(lags(built_in), abs=0.2)


def test_every_view_names_the_own_functions(beats):
    result = qtlag.analyze(beats, absolute, hyperbola)
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (plain["lag"]["estimator"], plain["qt_rr"]["model"]) == ("absolute", "hyperbola")
    tau_s = pytest.approx(result.exercise.tau_s)
    assert result.to_frame().set_index("method").tau_exercise_s["absolute"] == tau_s
    measures = result.measures().set_index(["method", "measure"])
    assert measures.value["absolute", "tau_exercise_s"] == tau_s
    assert "absolute" in result._repr_html_()
    assert result.plot().axes
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_functions_are_told_apart_whatever_their_names(beats):
    def linear(rr_s, alpha, beta):
        return hyperbola(rr_s, alpha, beta)

    first = qtlag.analyze(beats, lambda x, rows: squared(x, rows), partial(linear))
    second = first.under(estimator=lambda x, rows: squared(x + 0.002, rows))
    assert abs(first.exercise.tau_s - second.exercise.tau_s) > 1
    assert first.to_dict()["qt_rr"]["model"] == "linear()"


def test_a_function_cannot_alter_the_series(beats):
    def in_place(rr_s, alpha, beta):
        rr_s **= -1
        return beta + alpha * rr_s

    assert lags(qtlag.analyze(beats, model=in_place)) == pytest.approx(
        lags(qtlag.analyze(beats)), abs=1e-3
    )


@pytest.mark.parametrize(
    ("option", "function", "fault"),
    [
        ("estimator", lambda x, rows: rows - x, "gave the shape"),
        ("estimator", lambda x, rows: 1 / 0, "raised ZeroDivisionError"),
        ("estimator", lambda x: x, "raised TypeError"),
        ("estimator", lambda x, rows: None, "does not hold real numbers"),
        ("estimator", lambda x, rows: np.mean((rows - x) ** 2, axis=1), "not finite.*nanmean"),
        ("model", lambda rr_s, alpha, beta: beta, "gave the shape"),
        ("model", lambda rr_s, alpha: rr_s, "raised TypeError"),
        ("model", lambda rr_s, alpha, beta: np.log(-rr_s), "not finite"),
        (
            "model",
            lambda rr_s, a, b: np.where(abs(rr_s - 0.55) < 0.01, np.inf, b + a * rr_s),
            "at an RR of 0.5",
        ),
    ],
)
def test_a_faulty_function_is_refused_at_once(beats, option, function, fault):
    with pytest.raises(qtlag.InputError, match=f"<lambda> .*{fault}"):
        qtlag.analyze(beats, **{option: function}, **GAP)


@pytest.fixture
def negative(beats):
    """A result whose ramp method fails, since its law is fitted on a false peak."""
    return qtlag.analyze(
        beats,
        model=lambda rr_s, alpha, beta: (
            0.02 + beats.qt_s.max() - 0.1 * (1 / rr_s - 1 / beats.rr_s.max())
        ),
    )


def test_a_notebook_is_told_which_method_gave_a_lag(negative):
    answer, ramp = repr(negative).split("; ramp method: ")
    assert negative.exercise.tau_s < 0
    assert "memory fit" in answer
    assert "exercise 25 s" in answer
    assert f".exercise {negative.exercise.tau_s:.0f} s (unusable)" in ramp
    assert "(unusable), by the ramp method" in repr(negative.exercise)
    assert ".exercise" in negative._repr_html_()


def test_a_result_and_its_parts_print_on_a_windows_console(negative):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    parts = [getattr(negative, name) for name in dir(negative) if not name.startswith("_")]
    tables = negative.to_dict(), negative.measures(), negative.series()
    print(
        negative, *tables, *(p for p in parts if not isinstance(p, str)), file=console, flush=True
    )
    assert b"<RampLag: exercise -" in console.buffer.getvalue()


def test_a_result_without_lags_prints_on_a_windows_console():
    result = qtlag.analyze(pd.DataFrame({"rr_s": [0.8] * 300, "qt_s": 0.4}))
    for part in (result.exercise, result.recovery, result.delta):
        assert b"none (unusable), by the ramp method" in repr(part).encode("cp1252")
    assert repr(result).isascii()


def test_a_command_prints_on_a_windows_console(table, monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main(["analyze", str(table)])
    console.flush()
    assert "Memory fit" in (printed := console.buffer.getvalue().decode())
    assert "τe" in printed
