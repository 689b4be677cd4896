"""Gaps that were filled in by straight lines."""

import numpy as np
import pandas as pd
import pytest

import cpxr
from tests.studies.breaks import noise

pytestmark = pytest.mark.filterwarnings("ignore::cpxr.ReliabilityWarning", "error::RuntimeWarning")


def with_a_gap(seed=0):
    values = pd.DataFrame(noise(np.random.default_rng(seed), 200, 3), columns=list("abc"))
    values.loc[80:139, "b"] = np.nan
    return values


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_filled_gap_gives_the_answer_of_the_gap(precision):
    gapped = with_a_gap().astype(precision)
    with pytest.warns(cpxr.ReliabilityWarning, match="'b' has 60 values on exact straight lines"):
        filled = cpxr.find_breaks(gapped.interpolate())
    expected = cpxr.find_breaks(gapped)
    assert not filled["detected"]
    assert filled["p_value"] == expected["p_value"]
    np.testing.assert_array_equal(filled["residuals"], expected["residuals"])


def test_the_line_is_data_where_nothing_is_to_be_set_aside():
    assert cpxr.find_breaks(with_a_gap().interpolate()["b"], robust=False)["detected"]


def peg(rng):
    return np.r_[noise(rng, 80), np.full(60, 0.5), noise(rng, 60)]


def counts_that_fall_into_line(rng):
    return np.r_[rng.poisson(3, 80), np.arange(8), rng.poisson(3, 80)]


def a_path_without_noise(rng):
    return np.interp(np.arange(200), [0, 70, 130, 199], [0, 1, 9, 4])


def a_crawl_and_then_a_float(rng):
    return np.r_[np.linspace(0, 1, 60), 1 + noise(rng, 140)]


@pytest.mark.parametrize(
    "draw", [peg, counts_that_fall_into_line, a_path_without_noise, a_crawl_and_then_a_float]
)
def test_lines_that_the_series_really_follows_are_kept(draw):
    result = cpxr.find_breaks(draw(np.random.default_rng(0)))
    assert "straight" not in result.attrs["warnings"]
    assert result["residuals"].count() + result["outlier"].sum() >= result.sizes["time"]
