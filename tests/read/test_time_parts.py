"""A time that is spread over several columns is one time, and its parts are no keys."""

import numpy as np
import pandas as pd
import pytest

from cpxr import read_panel

PARTS = {
    "unnamed days": ("", "%Y,%m,%d", "D"),
    "unnamed days, a week apart": ("", "%Y,%m,%d", "7D"),
    "days of the year": ("YEAR,DOY,x\n", "%Y,%j", "D"),
    "short names": ("YR,MO,DY,x\n", "%Y,%m,%d", "D"),
    "weeks": ("year,week,x\n", "%G,%V", "7D"),
    "hours": ("year,month,day,hour,x\n", "%Y,%m,%d,%H", "3h"),
    "minutes": ("year,doy,hr,minute,x\n", "%Y,%j,%H,%M", "30min"),
}


@pytest.mark.parametrize("name", PARTS)
def test_the_parts_make_one_time(read, name):
    header, form, step = PARTS[name]
    times = pd.date_range("2019-12-02", periods=400, freq=step)
    rows = [f"{time:{form}},{n % 7}.5\n" for n, time in enumerate(times)]
    panel = read(header + "".join(rows))
    assert panel.indexes["time"].tolist() == times.tolist()
    np.testing.assert_array_equal(panel, np.arange(400)[:, None] % 7 + 0.5)
    if header:
        assert read(header + rows[-1]).indexes["time"].tolist() == [times[-1]]


def test_a_53rd_week_that_iso_lacks_begins_on_sunday():
    weeks = {"year": [2014] * 53 + [2015] * 9, "week": [*range(1, 54), *range(1, 10)]}
    table = pd.DataFrame(weeks).assign(x=1.5)
    times = read_panel(table).indexes["time"]
    assert times.tolist() == pd.date_range("2013-12-29", periods=62, freq="7D").tolist()
    assert read_panel(table, series="week").shape == (2, 53)


@pytest.mark.parametrize("order", [["site", "year"], ["year", "site"]])
def test_a_day_of_flowering_is_a_value(order):
    cells = pd.MultiIndex.from_product([range(2001, 2011), list("abcde")], names=["year", "site"])
    days = np.random.default_rng(0).integers(100, 130, 50)
    table = pd.DataFrame({"doy": days, "warmth": days / 7}, cells).reset_index().sort_values(order)
    np.testing.assert_array_equal(read_panel(table).sel(variable="doy"), days.reshape(10, 5))


def test_hours_beside_a_date_are_series():
    cells = [pd.date_range("2020", periods=5), range(24)]
    table = pd.MultiIndex.from_product(cells, names=["date", "hour"]).to_frame(index=False)
    assert read_panel(table.assign(price=1.5)).shape == (5, 24)


def test_the_middle_of_each_year(read):
    panel = read("".join(f"{year}.5;{year % 7}.25\n" for year in range(2001, 2009)))
    assert (panel.shape, panel.indexes["time"][0]) == ((8, 1), pd.Timestamp("2001-07"))
