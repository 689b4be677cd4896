"""A reading must make sense as a whole. Made-up numbers, in the shapes of agencies' files."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cpxr import InputError, read_panel
from cpxr.labels.dates import local_days
from tests.read.samples import CLEAN, CUBE, FRAME, LONG, MONTHS, days, same, wide_text, workbook

YEARS = range(2001, 2006)
GRID = np.random.default_rng(2).normal(10, 2, (5, 12)).round(2)
CALENDAR = pd.date_range("2001", periods=60, freq="MS")
NAMES = list(CALENDAR[:12].strftime("%b"))
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]


def lines(*rows, width=8):
    return "".join("".join(f"{cell:>{width}}" for cell in row) + "\n" for row in rows)


def by_year(extra=lambda row: ()):
    return [[year, *row, *extra(row)] for year, row in zip(YEARS, GRID, strict=True)]


def by_month(cells):
    return [cells(month, value) for month, value in zip(CALENDAR, GRID.flat, strict=True)]


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


ONE_SERIES = {
    "months and six means": lines(
        ["Year", *NAMES, "Ann", "win", "spr", "sum", "aut", "DJF"], *by_year(lambda row: row[:6])
    ),
    "running seasons across": csv([["Year", *SEASONS], *by_year()]),
    "twelve columns without names": lines(*by_year()),
    "and their total": lines(*by_year(lambda row: [row.sum().round(1)])),
    "a title and a range": "An index of nothing\n2001 2005\n" + lines(*by_year()) + "-9.9\nby us\n",
    "seasons down": csv(
        [["yr", "s", "x"], *by_month(lambda m, x: [m.year, SEASONS[m.month - 1], x])]
    ),
    "year and month without names": lines(*by_month(lambda m, x: [m.year, m.month, x])),
    "a sentence of as many words": "# Means of days\n"
    + lines(*by_month(lambda m, x: [m.year, m.month, x])),
    "a decimal date": lines(
        *by_month(lambda m, x: [m.year, m.month, f"{m.year + (m.month - 0.5) / 12:.3f}", x]),
        width=10,
    ),
    "a period that is the month": csv(
        [["year", "period", "x"], *by_month(lambda m, x: [m.year, m.month, x])]
    ),
    "a thirteenth month": csv(
        [["YYYYMM", "x"]]
        + [
            [f"{row[0]}{n:02}", x]
            for row in by_year(lambda _: [0.5])
            for n, x in enumerate(row)
            if n
        ]
    ),
    "month 13 in a column": csv(
        [["year", "month", "x"]]
        + [[row[0], n, x] for row in by_year(lambda _: [0.5]) for n, x in enumerate(row) if n]
    ),
    "a star on the last line": lines(*by_month(lambda m, x: [m.year, m.month, x]))[:-1] + " *\n",
    "comments of MATLAB": f"% Means:\n% {' '.join(map(str, GRID[0]))}\n% Year, Month, Level\n"
    + lines(*by_month(lambda m, x: [m.year, m.month, x])),
    "the middle of each month": csv(
        by_month(lambda m, x: [f"{m.year + (m.month - 0.5) / 12:.3f}", x])
    ),
    "months down and years across": csv(
        [
            ["Month", *YEARS],
            *([name, *row] for name, row in zip(NAMES, GRID.T, strict=True)),
            ["Annual", *GRID.mean(axis=1).round(2)],
        ]
    ),
    "remarks": "yyyy mm x\n"
    + "".join(by_month(lambda m, x: f"{m:%Y %m} {x}{' moved in 2004' * (m.month == 3)}\n")),
}


@pytest.mark.parametrize("name", ONE_SERIES)
def test_one_monthly_series(read, name):
    panel = read(ONE_SERIES[name])
    assert panel.indexes["time"].tolist() == CALENDAR.tolist()
    np.testing.assert_array_equal(panel, GRID.reshape(60, 1))


def test_a_calendar_for_each_station(read):
    rows = [
        [name, year, *(size * np.array(row))]
        for name, size in (("A", 1), ("B", 2))
        for year, *row in by_year()
    ]
    text = csv([["station", "year", *NAMES], *rows])
    same(
        read(text),
        xr.DataArray(GRID.reshape(60, 1) * [1, 2], {"time": CALENDAR, "station": ["A", "B"]}),
    )
    assert read(text, layout="long").shape == (5, 2, 12)


def test_columns_that_only_resemble_a_calendar_stay_series(read):
    assert read(csv([["year", *(f"Q{n}" for n in range(1, 13))], *by_year()])).shape == (5, 12)
    assert read(lines(*by_year(lambda row: [row[0] + 3]))).shape == (5, 13)
    assert read(lines(*by_year()), layout="wide").shape == (5, 12)


def test_a_code_beneath_the_table_ends_the_last_year(read):
    text = lines(*by_year(), [2006, 1.5, *[-9.99] * 11]) + "  -9.99\n"
    assert days(read(text))[-1] == "2006-01-01"


@pytest.mark.parametrize(
    ("last", "values"),
    [
        ([1.5, 2.5], [1.5, 2.5]),
        ([1.5, "", 3.5, *[""] * 9, 9.5], [1.5, np.nan, 3.5]),
        ([1.5, *["-9999.99"] * 12], [1.5]),
    ],
)
def test_values_in_fixed_columns_may_be_blank_or_touch(read, last, values):
    text = lines(["Year", *NAMES, "Ann"], *by_year(lambda row: row[:1]), [2006, *last])
    panel = read(text)
    np.testing.assert_array_equal(panel[:, 0], [*GRID.flat, *values])
    assert "1 short line by the columns" in panel.read_notes


def test_a_short_line_is_refused_if_its_place_proves_nothing(read):
    for end in ("2006 1.5 2.5\n", lines([2006, 1.5, 2.5])[:-1]):
        with pytest.raises(InputError, match="Line 6 has 3 cells"):
            read(lines(*by_year()) + end)


def test_quarters_and_halves_with_their_year_last(read):
    for letter, count in (("Q", 4), ("S", 2)):
        rows = [[year, f"{letter}0{n}", n + 0.5] for year in YEARS for n in range(1, count + 2)]
        panel = read(csv([["year", "period", "value"], *rows]))
        assert panel.values.ravel().tolist() == [n + 1.5 for n in range(count)] * 5


def test_names_are_matched_to_the_columns_beneath_them(read):
    head = "# Kept by the warden of it\n#" + lines(
        ["", "", "river", "rain"], ["", "", "at noon", ""], width=10
    )[1:].replace("\n ", "\n#")
    panel = read(head + lines(*by_month(lambda m, x: [m.year, m.month, x, -x]), width=10))
    assert panel.series.values.tolist() == ["river at noon", "rain"]
    np.testing.assert_array_equal(panel[:, 1], -GRID.ravel())


def test_a_comment_with_commas_is_no_header(read):
    text = "# Taken at the lock, in metres, by hand, each month\n" + wide_text(header=())
    assert read(text).series.values.tolist() == [0, 1, 2]


ECHOES = {
    "FY": MONTHS.year + (MONTHS.month > 9),
    "stamp": MONTHS.year * 100 + MONTHS.month,
    "month": MONTHS.month,
    "week": MONTHS.isocalendar().week.to_numpy(),
    "decimal": MONTHS.year + np.round(MONTHS.day_of_year / 365, 4),
    "obs": range(1, 27),
}


@pytest.mark.parametrize("name", ECHOES)
def test_a_column_that_repeats_the_time_is_no_series(read, name):
    text = FRAME.assign(**{name: ECHOES[name]}).to_csv()
    panel = read(text)
    same(panel)
    assert f"only repeat the time: {name!r}" in panel.read_notes
    assert read(text, select=[name, "rate"]).series.values.tolist() == [name, "rate"]
    head, *rows = text.splitlines(keepends=True)
    same(read(head + rows[-1], **json.loads(panel.read_options)), CLEAN[-1:])


def test_series_that_only_resemble_the_time_stay(read):
    near = FRAME[2:14].assign(index=2019 + FRAME.output / 9, trend=range(12), days=[20, 22] * 6)
    assert read(near.to_csv()).shape == (12, 6)


def test_a_code_beside_its_key_is_no_variable(read):
    table = LONG.pivot_table("value", ["date", "country"], "variable", sort=False).reset_index()
    codes = table.country.map({"US": 111, "NA": 728, "DE": 134})
    same(read(table.assign(country_code=codes).to_csv(index=False)), CUBE)
    assert read(table.assign(coast=codes).to_csv(index=False)).shape == (26, 3, 3)


@pytest.mark.parametrize("form", ["{}_{}", "{}{}", "{} ({})"])
@pytest.mark.parametrize("stubs", [["gdp", "co2x"], ["mar", "dec", "pop"], ["pop"]])
def test_variables_and_years_in_the_names(read, form, stubs):
    values = np.random.default_rng(0).normal(size=(5, 2, len(stubs))).round(2)
    values[:, 1, : len(stubs) - 1] = np.nan
    columns = {
        form.format(stub, year): values[t, :, n]
        for t, year in enumerate(YEARS)
        for n, stub in enumerate(stubs)
    }
    panel = read(pd.DataFrame({"land": ["A", "B"], "rank_2005": [2, 1], **columns}).to_csv())
    assert panel.time.dt.year.values.tolist() == [*YEARS]
    np.testing.assert_array_equal(panel.values.reshape(values.shape), values)
    assert len(stubs) == 1 or panel["variable"].values.tolist() == stubs
    assert "'rank_2005'" in panel.read_notes


def test_years_in_the_names_of_dated_series_are_no_times(read):
    names = ["gdp_2010", "gdp_2015", "gdp_2020"]
    same(read(wide_text(header=("date", *names))), CLEAN.assign_coords(series=names))


@pytest.mark.parametrize("form", ["{}年第{}季度", "{}年{}季度", "{}年第{}四半期", "{}년 {}분기"])
def test_eastern_quarters(read, form):
    assert days(read(f"x,{form.format(2019, 4)},{form.format(2020, 1)}\na,1.5,2.5\n")) == [
        "2019-10-01",
        "2020-01-01",
    ]


def test_two_readings_are_asked_about(read):
    unknown = [
        ["x", *(f"{year} harvest" for year in (2001, 2002))],
        *([n, 1.5, 2.5] for n in "abcde"),
    ]
    few_dates = [["x", *"abcde", 2001, 2002], *([n, *GRID[0, :7]] for n in "pqr")]
    for rows in (unknown, few_dates):
        with pytest.raises(InputError, match="layout='across' or layout='wide'"):
            read(csv(rows))
        assert read(csv(rows), layout="across").sizes["time"] == 2


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_spaces_within_labels_separate_nothing(read, separator, quote):
    label = f"{quote}Table 1.2 - Hours of staff aged 15 - 24 in 2 of 3 firms{quote}"
    rows = [["name", "year", "value"], *([label, year, 1.5] for year in YEARS)]
    assert read("\n".join(separator.join(map(str, row)) for row in rows)).shape == (5, 1)


def test_dates_of_publication_are_no_names(read):
    rows = [["Last date", "2021-01-05", "2021-01-06", "2021-02-01"], ["Code", *FRAME]]
    same(read(csv(rows) + wide_text(header=())))


def test_equal_names_are_told_apart_by_the_rows_above_or_numbered(read):
    top = [
        ["Title", "Real", None],
        [None, "Net", "Net"],
        [None, "Mean", "Mean"],
        [None, "Net", "Net"],
    ]
    body = [[year, 1.5, 2.5] for year in YEARS]
    panel = read(workbook({"Data": [*top, ["Year", "Pay", "Pay"], *body]}))
    assert panel.series.values.tolist() == ["Real Net Mean Pay", "Net Mean Pay"]
    panel = read(wide_text(header=("date", "a", "b", "a")))
    same(panel, CLEAN.assign_coords(series=["a", "b", "a (2)"]))
    assert "'a (2)'" in panel.read_notes


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Asia/Kolkata", "NZ"])
def test_midnight_in_an_unnamed_zone(zone):
    def in_utc(times):
        return times.tz_localize(zone).tz_convert(None).to_numpy()

    np.testing.assert_array_equal(local_days(in_utc(MONTHS)), MONTHS)
    assert local_days(in_utc(pd.date_range("2020", periods=50, freq="h"))) is None


def test_the_close_of_a_market_is_no_midnight():
    assert (
        local_days(pd.bdate_range("2020-01-06 21:00", periods=30, normalize=False).values) is None
    )


@pytest.mark.parametrize(
    ("units", "counts"),
    [
        ("months since 201811", np.arange(26)),
        ("days since 20181101", (MONTHS - MONTHS[0]).days),
        ("years since 2018-01-01", ((10 + np.arange(26)) / 12).round(2)),
        ("years since 2018-01-01", ((10.5 + np.arange(26)) / 12).round(3)),
    ],
)
def test_packed_origins_and_rounded_years(tmp_path, units, counts):
    CLEAN.assign_coords(time=("time", counts, {"units": units})).to_netcdf(tmp_path / "a.nc")
    same(read_panel(tmp_path / "a.nc"))


@pytest.mark.parametrize("slip", ["us", "US.", "ＵＳ", "<b>US</b>", "\x1b[1mUS\x1b[0m"])
def test_a_rare_spelling_of_a_label_is_no_series(read, slip):
    text = LONG.to_csv(index=False)
    panel = read(text.replace("US", slip, 1))
    same(panel, CUBE)
    assert f"Read {slip!r} as 'US'" in panel.read_notes
    rival = read(f"{text}2018-11-01,{slip},y,9.5\n")
    assert rival.country.values.tolist() == ["US", "NA", "DE", slip]


def test_a_label_of_one_row_is_noted(read):
    assert "Only one row has 'UZ'" in read(LONG.to_csv().replace("US", "UZ", 1)).read_notes


def test_two_crossed_keys_need_no_telling_names():
    cells = pd.MultiIndex.from_product([MONTHS, list("abcdef"), list("pqrst")], names=[*"dfg"])
    table = pd.DataFrame({"z": np.arange(len(cells)) / 4}, cells).reset_index()
    np.testing.assert_array_equal(read_panel(table), table.z.values.reshape(26, 6, 5))


def test_a_header_with_the_spaces_of_a_web_page(read):
    same(read(wide_text(separator=" ").replace(" ", "\xa0", 3)))


def test_remedies_are_data(read):
    with pytest.raises(InputError) as error:
        read("date,a\n3/4/2020,1.5\n")
    assert [(one.name, one.value) for one in error.value.remedies] == [
        ("dayfirst", True),
        ("dayfirst", False),
    ]
