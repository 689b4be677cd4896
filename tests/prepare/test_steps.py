import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cpxr
from cpxr import prepare


@pytest.fixture
def table():
    values = np.exp(np.random.default_rng(0).normal(0, 0.1, (60, 7)).cumsum(axis=0))
    return pd.DataFrame(values, pd.date_range("2000-01", periods=60, freq="MS"), list("abcdefg"))


def test_changes_against_pandas(table):
    np.testing.assert_allclose(prepare.difference(table, lag=12), table.diff(12)[12:])
    np.testing.assert_allclose(
        prepare.log_difference(table, scale=1200), 1200 * np.log(table).diff()[1:]
    )
    np.testing.assert_allclose(prepare.growth_rate(table), 100 * table.pct_change()[1:])
    assert prepare.difference(table)["time"][0] == table.index[1]


def test_every_fred_code(table):
    logs = np.log(table)
    expected = [
        table.a,
        table.b.diff(),
        table.c.diff().diff(),
        logs.d,
        logs.e.diff(),
        logs.f.diff().diff(),
        table.g.pct_change().diff(),
    ]
    found = prepare.fred_transform(table, codes=dict(zip(table, range(1, 8), strict=True)))
    np.testing.assert_allclose(found, np.column_stack(expected)[2:], atol=1e-12)
    with pytest.raises(cpxr.InputError, match=r"'b'.* no FRED code"):
        prepare.fred_transform(table, codes={"a": 1})


def test_fitted_steps_do_not_look_ahead(table):
    table.iloc[[10, 29, 30, 45], 0] = np.nan
    table.iloc[50, 1] = 1e3
    table, later = table.copy(), table.copy()  # laid out alike in memory, so sums round alike
    later.iloc[31:] *= 7
    for step in (prepare.standardize, prepare.interpolate, prepare.replace_outliers):
        xr.testing.assert_equal(step(table, training=30)[:31], step(later, training="2002-06")[:31])
    np.testing.assert_allclose(
        prepare.standardize(table, training=30), (table - table[:30].mean()) / table[:30].std()
    )
    filled = prepare.interpolate(table, training=30).values[:, 0]
    column = table.a.to_numpy()
    np.testing.assert_allclose(
        filled[[10, 29, 30, 45]], [column[[9, 11]].mean(), column[28], column[28], column[44]]
    )
    assert prepare.replace_outliers(table, training=30)[50, 1] == table.b[:30].median()


def test_a_monitor_warns_of_a_step_that_looked_ahead(table):
    growth = prepare.growth_rate(table)
    with pytest.warns(
        cpxr.ReliabilityWarning, match="standardize was fitted on data up to 2004-12"
    ):
        cpxr.cusum_monitor(prepare.standardize(growth), training=30)
    result = cpxr.cusum_monitor(prepare.standardize(growth, training=30), training=30)
    assert "looks ahead" not in result.attrs["warnings"]
    assert [step["step"] for step in json.loads(result.attrs["prepare_steps"])] == [
        "growth_rate",
        "standardize",
    ]


def test_drop_sparse_takes_whole_rows_of_a_matrix():
    data = cpxr.simulate.matrix_factor(20, rows=4, columns=3).data
    data[:5, 1, 2] = np.nan
    assert prepare.drop_sparse(data)["row"].values.tolist() == ["r1", "r3", "r4"]
    assert prepare.drop_sparse(data, dim="column")["column"].values.tolist() == ["c1", "c2"]
    assert prepare.drop_sparse(data, max_missing=0.25).shape == data.shape


def test_replay_gives_new_data_what_the_whole_sample_got(table):
    table.iloc[:20, 2] = np.nan
    table.iloc[55, 0] = np.nan

    def steps(data):
        data = prepare.drop_sparse(prepare.log_difference(data), training=30)
        for step in (prepare.interpolate, prepare.replace_outliers, prepare.standardize):
            data = step(data, training=30)
        return data

    replayed = prepare.replay(table.iloc[49:, ::-1], steps(table[:40]))
    xr.testing.assert_allclose(replayed.sortby("series"), steps(table)[49:])


def test_steps_stay_lazy_and_leave_the_input_alone(table):
    data = xr.DataArray(table, dims=("time", "series")).copy()
    data[5, 0] = np.nan
    before = data.copy(deep=True)
    for step in (
        prepare.difference,
        prepare.growth_rate,
        prepare.standardize,
        prepare.interpolate,
        prepare.replace_outliers,
    ):
        lazy = step(data.chunk(time=7))
        assert lazy.chunks is not None
        xr.testing.assert_allclose(lazy, step(data))
    xr.testing.assert_identical(data, before)


def test_refusals(table):
    for step, data, message in (
        (prepare.log_difference, table.assign(b=-1.0), "'b' have zero or negative"),
        (prepare.standardize, table.assign(c=2.0), "'c' are constant"),
        (prepare.drop_sparse, table * np.nan, "Everything"),
        (prepare.difference, table[:1], "uses up 1 observation"),
        (prepare.difference, table[::-1], "not sorted"),
    ):
        with pytest.raises(cpxr.InputError, match=message):
            step(data)


def test_a_step_fitted_before_the_data_begin_does_not_look_ahead(table):
    later = prepare.standardize(prepare.growth_rate(table), training=10)[15:]
    assert "looks ahead" not in cpxr.cusum_monitor(later, training=30).attrs["warnings"]


def test_a_change_across_a_gap_warns(table):
    with pytest.warns(cpxr.ReliabilityWarning, match="skipped after '2000-01'"):
        prepare.difference(table.drop(table.index[1:5]))


@pytest.mark.parametrize(
    ("step", "doubled"), [(prepare.log_difference, np.log(2)), (prepare.growth_rate, 100)]
)
def test_a_change_from_or_to_zero_is_missing(step, doubled):
    with pytest.warns(cpxr.ReliabilityWarning, match="2 zeros"):
        changes = step(np.array([0.0, 1, 2, 0, 3, 6]))
    np.testing.assert_allclose(changes, [np.nan, doubled, np.nan, np.nan, doubled])
