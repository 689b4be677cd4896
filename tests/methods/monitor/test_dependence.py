"""Each series given the others, and the inflation of the limits that training brings."""

import numpy as np
import pytest
import xarray as xr

import cpxr
from cpxr.methods.monitor.series.diagnostics import Diagnostics
from cpxr.methods.monitor.series.moments import standardized
from cpxr.methods.monitor.series.noise import episode_size
from cpxr.methods.monitor.series.scan import Scan
from cpxr.methods.monitor.series.streams import Whitening, streams_of
from cpxr.methods.monitor.settings import ScanSettings
from cpxr.numerics.arrays import autoregress

pytestmark = pytest.mark.filterwarnings("ignore::cpxr.ReliabilityWarning")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def twins(members, rows, pairs=6):
    """By (member, time, series): each of the first half has a close twin in the second."""
    first = noise(members, rows, pairs)
    return np.concatenate([first, first + 0.1 * noise(members, rows, pairs, seed=1)], axis=2)


def watched(values, training, **keywords):
    data = xr.DataArray(values, dims=("member", "time", "series"))
    options = {"series": "series", "paths": False, "restart": False}
    return cpxr.monitor(data, training=training, **options, **keywords).isel(change=0)


def trained(rows):
    found = Diagnostics.of(rows, standardized(rows)[0], False)
    return Scan.trained(rows, found, ScanSettings(), 0)


def test_a_faint_step_away_from_a_close_partner_alarms_soon_and_is_named():
    """By itself a step of one standard deviation takes about 20 observations."""
    values = twins(100, 160)
    values[:, 130:, 2] += 1
    result = watched(values, 100)
    alarmed = result.where(result["alarm_index"].isin(range(130, 138)), drop=True)
    assert alarmed.sizes["member"] > 85
    # Twins share their noise, so after four observations no rule tells them apart above 84%.
    assert (alarmed["contribution"].argmax("series") == 2).mean() > 0.65


def test_a_large_step_is_not_laid_to_the_partner():
    values = twins(100, 160)
    values[:, 130:, 2] += 4
    result = watched(values, 100)
    late = result["alarm_index"] >= 130
    assert (result["contribution"][late, 8] < 0.2).mean() > 0.9


def test_a_partner_that_stops_or_has_holes_raises_no_alarm():
    values = twins(200, 260)
    values[:, 140:, 6:9] = np.nan
    values[:, 100:, 9:][noise(200, 160, 3, seed=2) > 0.5] = np.nan
    assert is_near_the_level(watched(values, 100))


def test_a_gap_is_filled_by_its_conditional_mean():
    rng = np.random.default_rng(0)
    factors = np.linalg.qr(rng.normal(size=(7, 4)))[0].T
    shares = np.array([[0.9, 0.99], [0.7, 0.9], [0.5, 0.8], [0.1, 0.3]])
    taken, true = (np.eye(7) - factors.T * weights @ factors for weights in shares.T)
    rows = rng.normal(size=(3, 1, 7))
    gaps = np.isin(np.arange(7), [1, 4, 5])
    covariance, filled = np.linalg.inv(true), rows[2, 0].copy()
    filled[gaps] = covariance[gaps][:, ~gaps] @ np.linalg.solve(
        covariance[~gaps][:, ~gaps], filled[~gaps]
    )
    rows[2, 0, gaps] = np.nan
    plain = np.zeros((1, 7)), np.zeros((1, 7)), np.ones((1, 7)), np.zeros((1, 7)), np.ones((1, 8))
    found = streams_of(rows, Whitening(*plain, factors[:, None], shares[:, None], [[7]]), False)[
        2, 0, 7:14
    ]
    np.testing.assert_allclose(found, np.where(gaps, np.nan, taken @ filled), atol=1e-4)


@pytest.mark.parametrize("series", [10, 50, 200])
def test_the_series_given_the_others_have_unit_variance_on_new_rows(series):
    """Fitted to its own rows, the inverse of a sample's correlations would leave far more."""
    loadings = noise(series // 3, series, seed=1) * (noise(series // 3, series, seed=2) > 1)
    rows = noise(560, 8, series // 3, seed=3) @ loadings + 0.5 * noise(560, 8, series)
    given_others = streams_of(rows[60:], trained(rows[:60]).whitening, False)[2:, :, series:-1]
    assert 0.75 < np.square(given_others).mean() < 1.15


def test_the_size_of_episodes_is_the_root_fourth_moment_of_moving_sums():
    rows = noise(90, 1, 3)
    rows[[0, 40, 41], 0, 1] = np.nan
    moments = []
    for column in rows[:, 0].T:
        centred = column[~np.isnan(column)] - np.nanmean(column)
        sums = np.convolve(centred, np.ones(16), "valid") / np.sqrt(16 * (1 - 16 / len(centred)))
        moments.append(np.mean(sums**4))
    assert episode_size(rows).item() == pytest.approx(np.sqrt(np.mean(moments) / 3))


def test_inflation_follows_the_autocorrelation_that_the_filter_leaves():
    shape = 120, 40, 10
    white, filtered = noise(*shape), autoregress(noise(*shape), 0.4)
    slow = noise(*shape) + 0.64 * autoregress(noise(*shape, seed=1), 0.95)
    found = [np.median(trained(rows).noise.inflation) for rows in (white, filtered, slow)]
    assert found[0] == 0
    assert 0 < found[1] < found[2] / 3


@pytest.mark.slow
def test_a_persistent_filter_is_not_trusted_to_be_exact():
    values = autoregress(noise(500, 400, 5), 0.9).swapaxes(0, 1)
    assert watched(values, 200)["detected"].mean() < 0.12


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("FRED-MD", 0.15), ("portfolios", 0.13)])
def test_the_level_holds_on_wide_real_panels(name, most, real_data):
    """Without the inflation's growth with the width, 23 and 14 in 100 raise false alarms."""
    from tests.studies.real import resampled

    values = np.array([resampled(name, 240, seed).reshape(240, -1) for seed in range(100)])
    assert watched(values, 120)["detected"].mean() < most


def is_near_the_level(result):
    return result["detected"].mean() < 0.05 + 2 * (0.05 * 0.95 / result.sizes["member"]) ** 0.5


def test_autocorrelation_that_a_white_common_factor_hides_is_allowed_for():
    idiosyncratic = autoregress(noise(200, 200, 10, seed=1), 0.5).swapaxes(0, 1)
    result = watched(noise(200, 200, 1) + 0.3 * idiosyncratic, 100)
    assert is_near_the_level(result)
    assert (result["allowance"].isel(segment=0).str.contains("serial")).all()


@pytest.mark.slow
def test_the_level_holds_in_a_smooth_field_of_more_series_than_rows():
    field = autoregress(noise(100, 150, 120), 0.9).transpose(1, 2, 0)
    assert is_near_the_level(watched(field, 60))


def test_the_mean_of_series_that_offset_one_another_survives_the_loss_of_one_side():
    values = noise(200, 200, 1) * np.resize([1, -1], 10) + 0.25 * noise(200, 200, 10, seed=1)
    values[:, 110:, ::2] = np.nan
    assert is_near_the_level(watched(values, 100))


@pytest.mark.slow
def test_a_ragged_edge_is_no_shock_in_the_mean():
    values = noise(200, 110, 40)
    values[:, 100:, 2:] = np.nan
    assert (watched(values, 100)["n_shocks"] > 0).mean() < 0.08


@pytest.mark.slow
def test_rare_events_raise_no_chain_of_alarms_after_a_restart():
    values = 1.0 * (noise(300, 260, 6) > 1.4)
    values[..., 0] = noise(300, 260, seed=1) + 4 * (np.arange(260) >= 100)
    data = xr.DataArray(values, dims=("member", "time", "series"))
    result = cpxr.monitor(data, training=90, series="series", paths=False, on_error="mark")
    assert (result["n_changes"] > 1).mean() < 0.015


def test_a_regime_of_weak_correlations_does_not_blunt_the_next():
    rows = twins(40, 180).swapaxes(0, 1)
    first = trained(rows[:100])
    weak = first.relearnt(rows[100:140] + noise(40, 40, 12, seed=2), False)
    again = weak.relearnt(rows[140:], False)
    rises = [np.median(scan.cross_scale / first.cross_scale) for scan in (weak, again)]
    assert rises[0] > 2
    assert rises[1] == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_the_level_holds_in_a_narrow_persistent_panel():
    values = autoregress(noise(200, 1500, 4), 0.7).swapaxes(0, 1)
    assert watched(values, 60)["detected"].mean() < 0.09


def test_a_correlation_is_taken_to_be_weaker_than_it_looks():
    """Twins have the variances 2 and nearly 0, which is raised to 0.02. The ridge adds 0.3."""
    shares = trained(twins(1, 3000).swapaxes(0, 1)).noise.weights[:6, 0]
    assert shares.mean(axis=0) == pytest.approx([1 - 0.32 / 2.3, 1 - 0.02 / 2], abs=0.01)


def test_heavy_tails_without_autocorrelation_bring_some_inflation():
    rows = np.exp(noise(120, 40, 10))
    assert np.median(trained(rows).noise.inflation) == pytest.approx(0.25, abs=0.05)


def test_the_long_run_excess_is_taken_for_half_as_large_again_as_training_shows():
    rows = noise(300, 1, 1) + autoregress(noise(300, 1, 1, seed=1), 0.95)
    scan = trained(rows)
    stream = np.nan_to_num(streams_of(rows, scan.whitening).ravel())
    cosines = np.cos(np.pi * np.outer(np.arange(1, 21), np.arange(300) + 0.5) / 300)
    ratio = np.mean((cosines @ stream) ** 2) * 2 / 299
    assert scan.noise.long_run_excess.item() == pytest.approx(1.5 * (ratio - 1))
