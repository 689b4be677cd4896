import numpy as np
import pytest

from cpxr.numerics.elementary import exponentiate, take_logs
from cpxr.numerics.loops import ROW


def applied(function, values):
    values = np.array(values, float)
    function(values, ROW(0), ROW(len(values)))
    return values


def test_logs_are_those_of_numpy_over_all_sizes():
    sizes = np.geomspace(1e-307, 1e308, 5001)
    near_one = 1 + np.geomspace(1e-16, 0.5, 500) * [[1], [-1]]
    values = np.concatenate([sizes, *near_one, [1, 2, 2**0.5, 0.5**0.5]])
    np.testing.assert_allclose(applied(take_logs, values), np.log(values), rtol=2e-15)


def test_exponentials_lose_no_more_than_the_rounding_of_their_argument():
    values = np.concatenate([np.linspace(-700, 700, 5001), np.linspace(-1, 1, 1001)])
    errors = np.abs(applied(exponentiate, values) / np.exp(values) - 1)
    assert (errors <= 4e-16 * (2 + np.abs(values))).all()


def test_exponentials_stay_positive_and_finite():
    found = applied(exponentiate, [-np.inf, -1e4, 1e4, np.inf])
    assert found.tolist() == [2.0**-1022, 2.0**-1022, 2.0**1022, 2.0**1022]


@pytest.mark.parametrize("function", [take_logs, exponentiate])
def test_only_the_given_rows_change(function):
    values = np.full(40, 2.0)
    function(values, ROW(3), ROW(29))
    assert np.flatnonzero(values != 2).tolist() == list(range(3, 29))
