import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlag

TIME_S = np.arange(0, 1000, 0.25)


def ramp(delay_s=0.0, width_s=60.0, rising=False):
    levels = [0.25, 0.38] if rising else [0.38, 0.25]
    return np.interp(TIME_S - delay_s, [500 - width_s / 2, 500 + width_s / 2], levels)


@given(
    st.floats(-100, 100), st.floats(10, 200), st.booleans(), st.sampled_from(["le", "ls", "bcc"])
)
def test_a_delay_between_samples_is_recovered(delay_s, width_s, rising, estimator):
    found = qtlag.estimate_delay(
        ramp(0, width_s, rising), ramp(delay_s, width_s, rising), estimator=estimator
    )
    assert found == pytest.approx(delay_s, abs=0.1)


@pytest.mark.parametrize("estimator", ["le", "ls", "bcc", "zcc"])
@pytest.mark.parametrize("delay_s", [-31.3, 8.1, 47.6])
def test_late_qt_is_positive(estimator, delay_s):
    assert qtlag.estimate_delay(ramp(), ramp(delay_s), estimator=estimator) == pytest.approx(
        delay_s, rel=0.2
    )


@pytest.mark.parametrize("estimator", ["le", "ls"])
def test_a_ramp_without_flat_ends_is_not_biased(estimator):
    found = qtlag.estimate_delay(-1e-4 * TIME_S, -1e-4 * (TIME_S - 23.37), estimator=estimator)
    assert found == pytest.approx(23.37, abs=0.01)


def test_gaps_are_left_out():
    observed = ramp(20.1)
    observed[2000:2050] = np.nan
    assert qtlag.estimate_delay(ramp(), observed) == pytest.approx(20.1, abs=0.1)


def test_outliers_move_the_gaussian_estimate_but_not_the_laplacian():
    observed = ramp(20)
    observed[2040:2080] += 0.08
    assert qtlag.estimate_delay(ramp(), observed, estimator="le") == pytest.approx(20, abs=0.2)
    assert qtlag.estimate_delay(ramp(), observed, estimator="ls") > 23


def test_constant_series_have_no_delay():
    assert np.isnan(qtlag.estimate_delay(np.ones(900), np.ones(900)))


def test_a_wrong_option_lists_the_right_ones():
    with pytest.raises(qtlag.InputError, match="le, ls, bcc, zcc"):
        qtlag.estimate_delay(ramp(), ramp(), estimator="median")


def test_series_of_different_lengths_are_refused():
    with pytest.raises(qtlag.InputError, match="same length"):
        qtlag.estimate_delay(ramp(), ramp()[1:])
