"""The pieces of the scan against direct calculations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cpxr.methods.monitor.alarms.critical_values import critical_value, pooled_deviate, tail_table
from cpxr.methods.monitor.alarms.sweep import sweep
from cpxr.methods.monitor.series.baseline import Baseline
from cpxr.methods.monitor.series.diagnostics import Diagnostics
from cpxr.methods.monitor.series.moments import standardized, winsorized
from cpxr.methods.monitor.series.scan import Scan
from cpxr.methods.monitor.series.windows import Windows
from cpxr.methods.monitor.settings import ScanSettings


def trained_scan(residuals, longest, slopes=0):
    found = Diagnostics.of(residuals, standardized(residuals)[0], False)
    scan = Scan.trained(residuals, found, ScanSettings(), slopes)
    return replace(scan, windows=Windows.empty(longest, slopes, scan.mean.shape))


def test_windows_hold_the_sums_and_slopes_of_a_geometric_grid_of_lengths():
    rng = np.random.default_rng(0)
    rows, x = rng.uniform(-1, 1, (400, 1, 1)), 1e6 + rng.normal(size=300)
    scan = trained_scan(rows[:100], 64, slopes=1)
    # Uniform noise is never clipped, so increments are the filtered rows' recursive residuals.
    filtered = (rows[1:] - scan.noise.ar1 * rows[:-1]).ravel() / scan.scale.item()
    seen = np.arange(99, 399)
    increments = (filtered[99:] - filtered.cumsum()[98:-1] / seen) * np.sqrt(seen / (seen + 1))
    for time in range(300):
        new = rows[100 + time, None], x[time].reshape(1, 1, 1, 1)
        sweep(scan, None, *new, time=time, rate=1e-4, sign=0, shock_limit=np.ones(1), reported=0)
        if time < 64:
            continue
        windows = scan.windows
        counts, sums, squares = (windows.totals[:, None] - windows.starts)[..., 0, 0]
        ordered = np.unique(counts)
        assert ordered[:4].tolist() == [1, 2, 3, 4]
        assert 48 < ordered[-1] <= 64
        assert (ordered[4:] / ordered[3:-1]).max() < 2
        for slot, length in enumerate(counts.astype(int)):
            y, regressor = (part[time + 1 - length : time + 1] for part in (increments, x))
            regressor = regressor - regressor.mean()
            slope = (part[0, slot].item() for part in (windows.products, windows.regressor_squares))
            found = sums[slot], squares[slot], *slope
            assert found == pytest.approx(
                (y.sum(), y @ y, regressor @ y, regressor @ regressor), abs=1e-5
            )


@pytest.mark.parametrize("sign", [0, 1])
@pytest.mark.parametrize("holes", [0, 0.3])
def test_rows_that_pass_unexamined_hold_no_alarm(sign, holes):
    rng = np.random.default_rng(0)
    rows = rng.standard_t(6, (260, 3000, 1))
    rows[150:] += rng.normal(size=(3000, 1)) / 2
    rows[rng.random(rows.shape) < holes] = np.nan
    new = rows[60:], np.zeros((200, 0, 1, 1))
    options = {"time": 60, "rate": 1e-3, "sign": sign, "shock_limit": np.ones(3000)}
    quick, whole = (
        sweep(trained_scan(rows[:60], 128), None, *new, **options, reported=reported).crossings
        for reported in (0, 200)
    )
    over = whole.statistic > 1
    assert 0.1 < over.any(axis=1).mean() < 0.9
    np.testing.assert_array_equal(quick.row, np.where(over.any(axis=1), over.argmax(axis=1), 200))


@pytest.mark.parametrize("rows", [3, 4, 11, 42, 121, 3000])
def test_outliers_are_winsorized_as_sorting_would_have_it(rows):
    rng = np.random.default_rng(rows)
    shape = rows, 150
    laws = [rng.normal(size=shape), rng.standard_t(2, shape), rng.lognormal(size=shape)]
    laws += [rng.poisson(0.3, shape), rng.random(shape) < 0.02, np.sort(laws[1], axis=0)]
    table = np.hstack(laws, dtype=float)
    table[3:, ::2][rng.random(table[3:, ::2].shape) < 0.3] = np.nan
    expected = table.copy()
    for column in expected.T:
        ordered = np.sort(column[~np.isnan(column)])
        edge = max((len(ordered) - 1) // 20, 1)
        if radius := 4 * (ordered[-1 - edge] - ordered[edge]) / 3.29:
            column.clip(np.median(ordered) - radius, np.median(ordered) + radius, out=column)
    np.testing.assert_allclose(winsorized(table[..., None])[..., 0], expected, atol=1e-14)
    _, centre, scale = standardized(table[..., None])
    deviation = np.nanstd(expected, axis=0, ddof=1)
    np.testing.assert_allclose(centre[:, 0], np.nanmean(expected, axis=0), atol=1e-12)
    np.testing.assert_allclose(scale[:, 0], np.where(deviation > 0, deviation, np.nan))


def test_the_critical_value_is_crossed_at_its_rate_by_a_full_scan():
    sums = np.random.default_rng(1).normal(size=(232, 4000)).cumsum(axis=0)
    peaks = np.max([((sums[32:] - sums[32 - w : -w]) / w**0.5).max(0) for w in range(3, 33)], 0)
    # The formula is for far tails, and leaves out the peaks at the two ends of the lengths.
    assert 0.03 < (peaks > critical_value(0.05 / 200, 32)).mean() < 0.08


@pytest.mark.parametrize("series", [2, 20, 500])
def test_the_pooled_deviate_of_all_squares_is_that_of_chi_squared(series):
    total = stats.chi2.isf(stats.norm.sf(4), series)
    assert pooled_deviate(total, tail_table(series, 0.0, 2)) == pytest.approx(4, abs=0.03)


def test_forecast_errors_are_those_of_least_squares_on_all_earlier_rows():
    rng = np.random.default_rng(2)
    design = np.c_[np.ones(60), rng.normal(size=(60, 2))]
    y = design @ [1, 2, 3] + rng.uniform(-1, 1, 60)
    baseline = Baseline.learnt(y[:40, None, None], design[:40, None, None], ScanSettings())[0]
    for t in range(40, 60):
        error = baseline.advance(y[t].reshape(1, 1, 1), design[t, None, None, None])[0].item()
        assert error == pytest.approx(y[t] - design[t] @ np.linalg.lstsq(design[:t], y[:t])[0])


@pytest.mark.parametrize("outlier", [50, 1e100])
def test_an_outlier_moves_the_fit_as_one_at_four_deviations_would(outlier):
    rng = np.random.default_rng(2)
    design = np.c_[np.ones(42), rng.normal(size=42)]
    y = design @ [1, 2] + rng.uniform(-1, 1, 42)
    baseline = Baseline.learnt(y[:40, None, None], design[:40, None, None], ScanSettings())[0]
    errors = baseline.advance(np.array([outlier, y[41]])[:, None, None], design[40:, None, None])[0]
    leverage = design[40] @ np.linalg.solve(design[:40].T @ design[:40], design[40])
    forecast = design[40] @ np.linalg.lstsq(design[:40], y[:40])[0]
    y[40] = forecast + 4 * baseline.scale.item() * np.sqrt(1 + leverage)
    expected = outlier - forecast, y[41] - design[41] @ np.linalg.lstsq(design[:41], y[:41])[0]
    assert errors.ravel() == pytest.approx(expected)
