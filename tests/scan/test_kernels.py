"""The pieces of the scan against direct calculations."""

import numpy as np
import pytest
from scipy import stats

from cpxr.scan.limits import height, pooled_deviate
from cpxr.scan.series.baseline import Baseline
from cpxr.scan.series.windows import Windows


def test_windows_hold_the_sums_and_slopes_of_a_geometric_grid_of_lengths():
    rng = np.random.default_rng(0)
    values, x = rng.normal(size=300), 1e6 + rng.normal(size=300)
    windows, one = Windows.empty(64, 1, (1, 1)), np.ones((1, 1))
    for time in range(300):
        windows.take(time, values[time] * one, one > 0, one, x[time] * one[None])
        if time < 64:
            continue
        counts, sums, squares = windows.moments()
        lengths = counts.ravel().astype(int)
        ordered = np.unique(lengths)
        assert ordered[:4].tolist() == [1, 2, 3, 4]
        assert 48 < ordered[-1] <= 64
        assert (ordered[4:] / ordered[3:-1]).max() < 2
        slopes = windows.scores(counts, sums)[1].ravel()
        for slot, length in enumerate(lengths):
            y, own = (part[time + 1 - length : time + 1] for part in (values, x))
            own = own - own.mean()
            expected = y.sum(), y @ y, own @ y / (np.linalg.norm(own) or 1)
            found = sums[slot].item(), squares[slot].item(), slopes[slot]
            assert found == pytest.approx(expected, abs=1e-5)


def test_the_height_is_crossed_at_its_rate_by_a_full_scan():
    sums = np.random.default_rng(1).normal(size=(232, 4000)).cumsum(axis=0)
    peaks = np.max([((sums[32:] - sums[32 - w : -w]) / w**0.5).max(0) for w in range(3, 33)], 0)
    # The formula is for far tails, and leaves out the peaks at the two ends of the lengths.
    assert 0.03 < (peaks > height(0.05 / 200, 32)).mean() < 0.08


@pytest.mark.parametrize("series", [2, 20, 500])
def test_the_pooled_deviate_of_all_squares_is_that_of_chi_squared(series):
    total = stats.chi2.isf(stats.norm.sf(4), series)
    assert pooled_deviate(np.full(series, total / series), 0.0, 2) == pytest.approx(4, abs=0.03)


def test_forecast_errors_are_those_of_least_squares_on_all_earlier_rows():
    rng = np.random.default_rng(2)
    design = np.c_[np.ones(60), rng.normal(size=(60, 2))]
    y = design @ [1, 2, 3] + rng.uniform(-1, 1, 60)
    baseline = Baseline.learnt(y[:40, None, None], design[:40, None, None])[0]
    for t in range(40, 60):
        error = baseline.take(y[t].reshape(1, 1), design[t, None, None])[0].item()
        assert error == pytest.approx(y[t] - design[t] @ np.linalg.lstsq(design[:t], y[:t])[0])
