import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal

import qtlag
from benchmarks import scoring
from qtlag.formats.writers.csv import beats_csv
from qtlag.simulation.ecg import clean_ecg
from qtlag.simulation.resting import DRIVES, resting_beats, true_percent
from qtlag.simulation.waves import Shape
from qtlag.variability.models import fit_ar, fit_ararx, is_white
from qtlag.variability.spectra import BANDS_HZ, Spectrum, integrated, whole_poles
from tests.lag.cached import analysed

RNG = np.random.default_rng
PERCENTS = ["lf_percent", "hf_percent", "total_percent"]


def random_spectrum(seed):
    rng = RNG(seed)

    def stable(pairs):
        poles = rng.uniform(0.2, 0.95, pairs) * np.exp(1j * rng.uniform(0.05, 3.1, pairs))
        return np.poly([*poles, *poles.conj(), rng.uniform(-0.9, 0.9)]).real

    return Spectrum(2.0, rng.normal(size=4), (stable(1), stable(3)), rng.uniform(0.5, 1.1))


@given(st.integers(0, 10**6))
def test_pole_powers_add_up_to_the_variance(seed):
    spectrum = random_spectrum(seed)
    response = signal.lfilter(
        spectrum.numerator, np.convolve(*spectrum.denominators), signal.unit_impulse(3000)
    )
    assert spectrum.powers.sum() == pytest.approx(2 * response @ response)
    assert whole_poles(spectrum, (0, np.inf)) == pytest.approx(2 * response @ response)


@given(st.integers(0, 10**6), st.sampled_from(list(BANDS_HZ.values())))
def test_band_powers_equal_numerical_integration(seed, band_hz):
    spectrum = random_spectrum(seed)
    hz = np.linspace(band_hz[0], min(band_hz[1], 0.5 / spectrum.period_s), 4001)
    assert integrated(spectrum, band_hz) == pytest.approx(
        integrate.simpson(spectrum.density(hz), x=hz), rel=1e-5
    )


def test_a_sharp_peak_belongs_to_its_band_under_both_rules():
    peak = Spectrum(
        1.0, np.ones(1), (np.array([1, -2 * 0.995 * np.cos(0.2 * np.pi), 0.995**2]),), 1.0
    )
    assert whole_poles(peak, BANDS_HZ["lf"]) == pytest.approx(
        integrated(peak, BANDS_HZ["lf"]), rel=0.02
    )
    assert whole_poles(peak, BANDS_HZ["hf"]) == 0


def test_known_coefficients_are_recovered():
    rng = RNG(0)
    a22, a11, a12, d = [1, -0.9, 0.5], [1, -0.5, 0.2], [0.4, 0.3, -0.2], [1, 0.6, 0.4]
    rr = signal.lfilter([1], a22, rng.normal(size=30000))
    qt = signal.lfilter(a12, a11, rr) + signal.lfilter(
        [0.3], np.convolve(a11, d), rng.normal(size=30000)
    )
    model = fit_ararx(qt, rr, 2)
    assert fit_ar(rr, 2).a == pytest.approx(a22, abs=0.02)
    assert [*model.a, *model.b, *model.d, model.variance] == pytest.approx(
        [*a11, *a12, *d, 0.09], abs=0.03
    )


def test_the_whiteness_test_tells_white_from_coloured():
    noise = RNG(0).normal(size=(200, 350))
    assert np.mean([is_white(row) for row in noise]) > 0.9
    assert np.mean([is_white(signal.lfilter([1], [1, -0.85], row)) for row in noise]) < 0.05


@pytest.mark.parametrize("drive", DRIVES)
def test_the_driven_share_from_series(drive):
    rng = RNG(0)
    found = pd.concat(
        qtlag.analyze_variability(resting_beats("rest", drive, 350, rng), start_s=0)
        for _ in range(20)
    )
    errors = found[PERCENTS] - list(true_percent("rest", drive).values())
    assert errors.notna().all().all()
    assert errors.mean().abs().max() <= 4.5
    assert errors.std().max() <= 15


def test_an_ecg_keeps_each_beats_own_qt():
    beats = resting_beats("tilt", "partly", 360, RNG(1))
    direct, through = (
        qtlag.analyze_variability(source, start_s=3).iloc[0]
        for source in (beats, qtlag.Recording(clean_ecg(beats, 250, Shape()), 250))
    )
    assert list(through[PERCENTS]) == pytest.approx(list(direct[PERCENTS]), abs=3)
    assert through["stv_ms"] == pytest.approx(direct["stv_ms"], rel=0.06)


def test_indices_by_their_definitions():
    beats = resting_beats("rest", "partly", 350, RNG(0))
    row, qt, rate = qtlag.analyze_variability(beats).iloc[0], beats["qt_s"], 60 / beats["rr_s"]
    assert row["sdqt_ms"] == pytest.approx(1e3 * qt.std())
    assert row["stv_ms"] == pytest.approx(1e3 * qt.diff().abs().mean() / 2**0.5)
    assert row["qtvi"] == pytest.approx(
        np.log10(qt.var() / qt.mean() ** 2 / (rate.var() / rate.mean() ** 2))
    )


def test_stretches_avoid_ramps_and_ectopic_beats(beats):
    beats.loc[beats["r_s"].sub(1000).abs().idxmin(), "label"] = "ectopic"
    found = qtlag.analyze_variability(beats, beats=200)
    assert found["start_s"][0] < 10
    assert not ((found["end_s"] > 230) & (found["start_s"] < 720)).any()
    assert not ((found["start_s"] < 1000) & (found["end_s"] > 1000)).any()
    assert (
        "drifts" in qtlag.analyze_variability(beats, start_s=300).iloc[0][["reason", "note"]].sum()
    )


@pytest.mark.parametrize(
    "name", ["sel16265", "sel16273", "sel16483", "sel16773", "sel16795", "sel17453"]
)
def test_rr_drives_qt_in_normal_sinus_records(cli, data, tmp_path, name):
    header = data / f"qtdb/{name}.hea"
    beats = analysed(f"qtdb/{name}.hea").beats
    (tmp_path / "beats.csv").write_text(beats_csv(beats), encoding="utf-8")
    code, out, _ = cli("variability", header if name == "sel16265" else tmp_path / "beats.csv")
    assert code == 0
    found, marks = pd.read_csv(io.StringIO(out)), scoring.reference_marks(header)
    cardiologist_ms = 1e3 * (marks["t_end_s"] - marks["qrs_onset_s"]).mean()
    assert found["mean_qt_ms"].mean() == pytest.approx(cardiologist_ms, abs=15)

    # The true share is unknown, but RR cannot drive the QT of a hundred beats earlier.
    unrelated = beats[["r_s", "rr_s", "label"]].assign(qt_s=np.roll(beats["own_qt_s"], 100))
    by_chance = qtlag.analyze_variability(unrelated)["total_percent"].mean()
    assert found["total_percent"].mean() > 2 * by_chance


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda b: b.assign(qt_s=0.4), "QT is constant"),
        (lambda b: b[:200], "Too few beats: there are 200"),
        (lambda b: b.assign(qt_s=b["qt_s"].where(b.index % 4 > 0)), "QT is missing on 25%"),
        (
            lambda b: b.assign(label=np.where(b.index % 100, "normal", "ectopic")),
            "normal beats in a row",
        ),
        (
            lambda b: pd.DataFrame({"rr_s": RNG(0).uniform(0.5, 1.1, 400), "qt_s": b["qt_s"]}),
            "fibrillation",
        ),
    ],
)
@pytest.mark.parametrize("start_s", [None, 0])
def test_no_number_comes_with_a_reason(spoil, reason, start_s):
    (row,) = qtlag.analyze_variability(
        spoil(resting_beats("rest", "partly", 400, RNG(0))), start_s=start_s
    ).to_dict("records")
    assert reason in row["reason"]
    assert np.isnan([row[name] for name in (*PERCENTS, "sdqt_ms")]).all()


@pytest.mark.parametrize(("count", "remedy"), [(400, "earlier start"), (300, "longer recording")])
def test_a_late_start_is_blamed_only_where_an_earlier_one_would_do(count, remedy):
    beats = resting_beats("rest", "partly", count, RNG(0))
    assert remedy in qtlag.analyze_variability(beats, start_s=120)["reason"][0]


def test_real_fibrillation_is_named(data):
    assert "fibrillation" in qtlag.analyze_variability(data / "mitdb/210.hea")["reason"][0]


def test_a_band_without_a_pole_and_a_start_past_the_end_are_named():
    beats = resting_beats("rest", "wholly", 1800, RNG(0))
    beats["qt_s"] += RNG(1).normal(0, 0.002, len(beats))
    found = qtlag.analyze_variability(beats, band_rule="poles")
    assert found.loc[found["lf_percent"] == 100, "note"].str.contains("no pole").sum() >= 1
    assert "earlier start" in qtlag.analyze_variability(beats, start_s=99999)["reason"][0]
