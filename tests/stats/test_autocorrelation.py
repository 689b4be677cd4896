import numpy as np
import pytest

from cpxr.numerics.arrays import autoregress
from cpxr.stats.autocorrelation import (
    SerialTest,
    bias_corrected_ar1,
    compiled_ar1,
    compiled_serial_scores,
    lag_one_autocorrelation,
    serial_scores,
)


@pytest.mark.parametrize("lags", [1, 4, 5, 10])
def test_the_scores_are_the_weighted_products_with_earlier_rows(lags):
    values = np.random.default_rng(0).standard_normal((30, 3))
    products = np.zeros(values.shape)
    for time in range(30):
        for lag in range(1, min(lags, time) + 1):
            products[time] += (1 - (lag - 1) / lags) * (values[time] * values[time - lag] + 1 / 30)
    each, pooled = serial_scores(values, lags)
    np.testing.assert_allclose(each, products.sum(axis=0) / np.linalg.norm(products, axis=0))
    np.testing.assert_allclose(pooled, products.sum() / np.linalg.norm(products.sum(axis=1)))


def test_the_correction_takes_out_the_bias_of_the_sample_autocorrelation():
    values = autoregress(np.random.default_rng(0).standard_normal((60, 20_000)), 0.5)
    estimates = lag_one_autocorrelation(values - values.mean(axis=0))
    assert estimates.mean() == pytest.approx(0.5 - 3 / 60, abs=0.005)
    assert bias_corrected_ar1(estimates, 60, 4, 0.99).mean() == pytest.approx(0.5, abs=0.005)


def test_only_observed_pairs_count():
    values = np.array([1, 2, np.nan, -1, -2.0])
    assert lag_one_autocorrelation(values) == pytest.approx((2 + 2) / (3 * 2.5))


@pytest.mark.parametrize("series", [1, 3])
@pytest.mark.parametrize("lags", [1, 4])
def test_the_compiled_scores_are_the_same(series, lags):
    rng = np.random.default_rng(0)
    values = autoregress(rng.standard_normal((81, series)), 0.4)
    values[rng.random(values.shape) < 0.1] = np.nan
    compiled_serial_scores(values.T.copy(), SerialTest.of(81, lags), scores := np.empty(series + 1))
    np.testing.assert_allclose(scores, np.append(*serial_scores(values, lags)))


@pytest.mark.parametrize("coefficient", [-0.5, 0.4, 0.99])
def test_the_compiled_coefficient_is_that_of_the_observed_values(coefficient):
    values = autoregress(np.random.default_rng(0).standard_normal(200), coefficient)
    values = (values - values.mean()) / values.std(ddof=1)
    expected = bias_corrected_ar1(lag_one_autocorrelation(values), 200, 4, 0.9)
    assert compiled_ar1(values, 0.9)[0] == pytest.approx(expected)
    assert compiled_ar1(np.insert(values, [0, 7, 7], np.nan), 0.9)[0] == pytest.approx(expected)
