"""Members that are analysed together get exactly what each would get alone."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import cpxr
from cpxr.batch.sheet import Sheet

pytestmark = pytest.mark.filterwarnings("ignore::cpxr.ReliabilityWarning")
N, TRAINING = 130, 70


def grid(holes=False, cells=18):
    """Cells of every kind that takes another path through a method."""
    rng, time = np.random.default_rng(0), np.arange(N)
    values = rng.standard_normal((cells, N))
    values[1] = rng.standard_t(4, N)
    values[2] = np.exp(values[2] / 2)
    values[3:5] = lfilter([1], [1, -0.7], values[3:5])
    values[5] = values[5].cumsum()
    values[6] += 4 * np.sin(time * np.pi / 6)
    values[7:9] += 2 * (time >= [[30], [45]])
    values[4:12] += 2.5 * (time >= rng.integers(75, 115, (8, 1)))
    values[12, ::17] = 30
    if holes:
        values[::3][rng.random(values[::3].shape) < 0.1] = np.nan
        values[1, 100:105] = values[8, :20] = np.nan
    dates = pd.date_range("2000", periods=N, freq="MS")
    return xr.DataArray(values.T, {"time": dates, "cell": np.arange(cells)})


def assert_each_as_alone(method, data, **keywords):
    together = method(data, series=[], **keywords)
    for cell in data["cell"].values:
        per_cell = {
            k: v.sel(cell=[cell]) for k, v in keywords.items() if "cell" in getattr(v, "dims", ())
        }
        alone = method(data.sel(cell=[cell]), series=[], **keywords | per_cell)
        xr.testing.assert_equal(together.sel(cell=[cell]), alone)
    return together


REGRESSOR = grid().copy(data=np.random.default_rng(1).standard_normal((N, 18)))
MONITORS = [
    {},
    {"rule": "robust"},
    {"rule": "asymptotic"},
    {"prewhiten": 1, "level": 0.2},
    {"trend": True, "season": 12, "statistic": "average"},
    {"regressors": REGRESSOR},
    {"regressors": REGRESSOR, "prewhiten": 2, "level": 0.2},
    {"season": 12, "rule": "robust"},
    {"regressors": REGRESSOR.isel(cell=0, drop=True), "rule": "robust"},
]


@pytest.mark.slow_beyond(1)
@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("keywords", MONITORS, ids=lambda keywords: " ".join(keywords))
def test_cusum_in_a_batch_alone_and_live(keywords, holes, tmp_path):
    data, keywords = grid(holes), keywords | {"gaps": "allow" if holes else "refuse"}
    together = assert_each_as_alone(
        partial(cpxr.cusum_monitor, training=TRAINING), data, **keywords
    )
    assert 0 < together["detected"].sum() < data.sizes["cell"]

    monitor = cpxr.CusumMonitor(data[:TRAINING], horizon=N - TRAINING, series=[], **keywords)
    for rows in np.split(np.arange(TRAINING, N), [1, 20, 21, 45]):
        update = monitor.update(data[rows], keywords.get("regressors"))
        if rows[0] == TRAINING + 20:
            monitor.save(tmp_path / "state.nc")
            monitor = cpxr.load_monitor(tmp_path / "state.nc")
    xr.testing.assert_equal(monitor.result(), together)
    np.testing.assert_array_equal(update.alarm_index, together["alarm_index"])
    np.testing.assert_array_equal(update.boundary, together["boundary"][:, -1])


@pytest.mark.slow_beyond(1)
@pytest.mark.parametrize("keywords", [{}, {"alpha": 0}, {"lags": "auto", "trim": 10}, {"lags": 0}])
def test_the_robust_test_in_a_batch_and_alone(keywords):
    together = assert_each_as_alone(cpxr.dpd_test, grid(holes=True), gaps="allow", **keywords)
    assert 0 < together["detected"].sum() < together.sizes["cell"]


@pytest.mark.parametrize("factors", [None, 2])
def test_members_of_several_series_in_a_batch_and_alone(factors):
    data = xr.DataArray(grid().values.reshape(N, 6, 3), dims=("time", "cell", "s"))
    together = cpxr.dpd_test(data, series="s", factors=factors)
    for cell in range(6):
        alone = cpxr.dpd_test(data[:, cell], factors=factors)
        xr.testing.assert_equal(together.isel(cell=cell, drop=True), alone)


METHODS = [cpxr.dpd_test, cpxr.find_breaks, partial(cpxr.cusum_monitor, training=TRAINING)]


@pytest.mark.slow_beyond(1)
@pytest.mark.parametrize("method", METHODS)
def test_an_error_names_the_first_member_at_fault_and_costs_no_other(method):
    data = grid()
    data[5, 13], data[:, 16] = np.inf, 1
    with pytest.raises(cpxr.InputError, match=r"^cell 13: The data have 1 infinite"):
        method(data, series=[])
    marked = method(data, series=[], on_error="mark")
    assert marked["cell"][marked["status"] != "ok"].values.tolist() == [13, 16]
    sound = method(data.drop_sel(cell=[13, 16]), series=[])
    kept = marked["statistic"].drop_sel(cell=[13, 16])
    # Models that are solved side by side share their padding, which moves the last digits.
    rounding = 1e-9 * (method is cpxr.find_breaks)
    xr.testing.assert_allclose(kept, sound["statistic"], rtol=rounding, atol=rounding)


@pytest.mark.slow_beyond(1)
@pytest.mark.parametrize("method", METHODS)
def test_land_in_a_grid_is_named_and_stops_nothing(method):
    data = grid()
    data[:, [0, 9]] = data[3:, 4] = np.nan
    result = method(data, series=[], gaps="allow")
    assert result["cell"][result["status"] != "ok"].values.tolist() == [0, 4, 9]
    assert "3 of 18 could not be analysed" in result.attrs["warnings"]
    with pytest.raises(cpxr.InputError, match="Too much is missing"):
        method(data[:, [0, 9]], series=[], gaps="allow")


def test_a_live_grid_with_land_resumes(tmp_path):
    data = grid()
    data[:, [0, 9]] = np.nan
    cpxr.CusumMonitor(data[:TRAINING], horizon=N - TRAINING, series=[], gaps="allow").save(
        tmp_path / "state.nc"
    )
    monitor = cpxr.load_monitor(tmp_path / "state.nc")
    monitor.update(data[TRAINING:])
    expected = cpxr.cusum_monitor(data, training=TRAINING, series=[], gaps="allow")
    xr.testing.assert_equal(monitor.result(), expected)


def test_a_refused_update_names_its_member():
    data = grid()
    monitor = cpxr.CusumMonitor(data[:TRAINING], horizon=N - TRAINING, series=[])
    data[-1, 14] = np.nan
    with pytest.raises(cpxr.InputError, match=r"^cell 14: The data have 1 missing"):
        monitor.update(data[TRAINING:])
    assert monitor.remaining == N - TRAINING


@pytest.mark.parametrize(
    "laid_out",
    [
        np.asfortranarray,
        lambda values: values.astype(np.float32),
        lambda values: np.repeat(values, 2, axis=2)[..., ::2],
        lambda values: np.pad(values, 1)[1:-1, 1:-1, 1:-1],
    ],
    ids=["by column", "single precision", "strided", "cut out"],
)
def test_the_monitor_reads_a_grid_in_any_layout_and_leaves_it_unchanged(laid_out):
    values = grid(holes=True).values.reshape(N, 3, 6).astype(np.float32).astype(float)
    given = laid_out(values.copy())
    found, expected = (
        cpxr.monitor(xr.DataArray(one, dims=("time", "y", "x")), training=TRAINING, series=[])
        for one in (given, values.copy())
    )
    xr.testing.assert_identical(found, expected)
    np.testing.assert_array_equal(given, values)


def test_a_lone_result_takes_no_room_for_breaks_that_it_lacks(monkeypatch):
    sizes, arrays = [], Sheet.arrays

    def measured(sheet):
        sizes.append(sum(array.nbytes for array in arrays(sheet).values()))
        return arrays(sheet)

    monkeypatch.setattr(Sheet, "arrays", measured)
    result = cpxr.find_breaks(grid()[:, 6:12])
    assert sizes[0] < 1.1 * result.nbytes
