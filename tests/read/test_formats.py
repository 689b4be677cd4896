"""Archives, workbooks, Stata, Parquet, NumPy and NetCDF files; bad files, options and limits."""

import bz2
import gzip
import json
import lzma
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from cpxr import InputError, read_panel
from cpxr.read import limits
from tests.read.samples import (
    CLEAN,
    CUBE,
    FRAME,
    LONG,
    MONTHS,
    VALUES,
    days,
    same,
    saved,
    wide_text,
    workbook,
    zipped,
)

TEXT = wide_text().encode()


@pytest.fixture
def netcdf(tmp_path):
    def written(data, **keywords):
        data.to_netcdf(tmp_path / "written.nc", engine="netcdf4", **keywords)
        return (tmp_path / "written.nc").read_bytes()

    return written


FILES = {
    "gzip": gzip.compress(TEXT),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zip": zipped({"a/panel.csv": TEXT, "__MACOSX/._panel.csv": TEXT * 2, "README": TEXT * 2}),
    "excel": saved(FRAME.to_excel, startrow=3, startcol=2),
    "excel across": saved(FRAME.T.to_excel),
    "zipped excel": zipped({"panel.xlsx": saved(FRAME.to_excel)}),
    "old stata": saved(FRAME.to_stata, convert_dates={"date": "tm"}, version=114),
    "new stata": saved(FRAME.to_stata, convert_dates={"date": "td"}, version=118),
    "parquet": saved(FRAME.to_parquet),
    "parquet periods": saved(FRAME.to_period().to_parquet),
    "parquet local days": saved(FRAME.tz_localize("Asia/Seoul").to_parquet),
    "parquet dates": saved(FRAME.set_axis(MONTHS.date).to_parquet),
    "parquet nullable": saved(FRAME.convert_dtypes().to_parquet),
    "feather": saved(FRAME.to_feather),
    "json": FRAME.reset_index().to_json(orient="records", date_format="iso").encode(),
    "json with milliseconds": json.dumps(
        FRAME.assign(date=MONTHS.as_unit("ms").asi8).to_dict("records")
    ).encode(),
    "json in an answer": FRAME.to_json(orient="table", indent=1).encode(),
    "numpy records": saved(np.save, FRAME.to_records()),
}


@pytest.mark.parametrize("name", FILES)
def test_formats_are_told_by_content(read, name):
    panel = read(FILES[name], name="misnamed.csv")
    same(panel)
    assert panel.source == "misnamed.csv"


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_file_cut_short_is_refused(read, name, share):
    with pytest.raises(InputError):
        read(FILES[name][: int(share * len(FILES[name]))])


def test_long_tables_in_typed_formats(read):
    labelled = LONG.astype({"country": "category"})
    same(read(saved(labelled.to_stata, write_index=False)), CUBE)
    same(read(saved(labelled.to_stata)), CUBE)
    same(read(saved(labelled.to_parquet)), CUBE)
    indexed = LONG.set_index(["date", "country", "variable"])
    same(read(saved(indexed.to_parquet)), CUBE)
    same(read(saved(indexed.to_excel)), CUBE)  # with merged cells
    two_rows = LONG.pivot_table("value", "date", ["country", "variable"], sort=False)
    same(read(saved(two_rows.to_excel)), CUBE)
    same(read(saved(two_rows.to_parquet)), CUBE)


def test_zip_members(read):
    data = zipped({"small.csv": "year,a\n2001,1\n", "folder/panel.csv": TEXT})
    same(read(data))
    assert "'small.csv'" in read(data).read_notes
    assert read(data, variable="small").item() == 1
    with pytest.raises(InputError, match=r"small\.csv"):
        read(data, variable="absent")


def test_sheets(read):
    data = workbook(
        {
            "Front": [["A release"], ["Tables", 2]],
            "Empty": [],
            "Levels": [["year", "a"], [2001, 1.234], [2002, "#N/A"]],
            "Typed": [["year", "a"], [2001, "2,5"], [2002, 1.234]],
        }
    )
    np.testing.assert_array_equal(read(data), [[1.234], [np.nan]])
    assert "Took sheet 'Levels'" in read(data).read_notes
    for sheet in (4, "typed"):
        assert read(data, sheet=sheet).values.tolist() == [[2.5], [1.234]]
    for sheet in ("Empty", "absent", 5):
        with pytest.raises(InputError, match="Empty"):
            read(data, sheet=sheet)


def test_numpy(read):
    panel = read(saved(np.save, VALUES.T))
    np.testing.assert_array_equal(panel, VALUES)
    assert "longer axis" in panel.read_notes
    np.testing.assert_array_equal(read(saved(np.save, VALUES.T), layout="wide"), VALUES.T)
    assert read(saved(np.save, CUBE.values)).dims == ("time", "row", "column")
    assert read(saved(np.save, CUBE.values), time="dim_1").shape == (3, 26, 2)
    assert read(saved(np.save, np.arange(4))).shape == (4, 1)
    np.testing.assert_array_equal(read(saved(np.savez, x=VALUES, tr=0.72)), VALUES)
    several = saved(np.savez_compressed, x=VALUES, y=2 * VALUES)
    np.testing.assert_array_equal(read(several, variable="y"), 2 * VALUES)
    with pytest.raises(InputError, match="variable='x'"):
        read(several)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_nothing_is_unpickled(read):
    objects = np.array([Trap()], dtype=object)
    with pytest.raises(InputError, match="pickle"):
        read(pickle.dumps(Trap()))
    with pytest.raises(InputError, match="pickle"):
        read(saved(np.save, objects))
    with pytest.raises(InputError, match="pickle"):
        read(saved(np.savez, x=objects), variable="x")


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf(read, netcdf, format):
    data = netcdf(CUBE.rename(time="month").transpose("country", ...), format=format)
    same(read(data), CUBE)
    same(read(gzip.compress(data)), CUBE)
    same(read(data, row="variable", end="2018"), CUBE[:2].transpose("time", "variable", ...))
    for lost in (8, 200, len(data) // 2):
        with pytest.raises(InputError, match="cut short"):
            read(data[:-lost])


def test_netcdf_variables(read, netcdf):
    same(read(netcdf(CLEAN.to_dataset("series"))))
    same(read(netcdf(CUBE[-1])), CUBE[-1:])
    data = netcdf(CUBE.to_dataset("variable").assign(weight=("country", [1, 2, 3])))
    same(read(data), CUBE)
    same(read(data, variable="p"), CUBE.sel(variable="p", drop=True))
    with pytest.raises(InputError, match="'y', 'p', 'weight'"):
        read(data, variable="absent")


def test_netcdf_calendars_and_months(read, netcdf):
    model = xr.date_range("2000-12-28", periods=26, calendar="360_day", use_cftime=True)
    panel = read(netcdf(CLEAN.assign_coords(time=model)), start="2000-12-29", end="2000")
    assert panel.time.values.tolist() == list(model[1:3])
    same(read(netcdf(CLEAN.assign_coords(time=MONTHS.strftime("%Y%m").astype(int)))))
    month_ends = netcdf(CLEAN.assign_coords(time=MONTHS + pd.offsets.MonthEnd()))
    same(read(month_ends, frequency="monthly"))
    counted = ("time", np.arange(26), {"units": "months since 2018-11-01"})
    same(read(netcdf(CLEAN.assign_coords(time=counted))))


def test_netcdf_in_chunks(read, netcdf):
    panel = read(netcdf(CUBE), chunks={"country": 1}, missing=CUBE[0, 0, 0].item())
    assert panel.chunks[1] == (1, 1, 1)
    same(panel.compute(), CUBE.where(CUBE[0, 0, 0].item() != CUBE))


def test_single_precision_codes(read, netcdf):
    panel = read(netcdf(CLEAN.where(CLEAN.time != MONTHS[0], -99.99).astype("f4")), select="output")
    assert panel.isnull().sum() == 1
    assert days(panel)[0] == "2018-11-01"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (gzip.compress(b""), "empty"),
        (np.random.default_rng(0).bytes(3000), "binary"),
        (TEXT[:200] + b"\0" + TEXT[200:], "NUL"),
        (b"<!DOCTYPE html><p>404</p>", "web page"),
        (b'{"a": [1, 2]}', "JSON"),
        (zipped({"paper.pdf": "x"}), "no data file"),
        (gzip.compress(gzip.compress(gzip.compress(FILES["gzip"]))), "packed"),
        (saved(np.save, np.ones((3, 2), complex)), "real numbers"),
        (saved(np.save, np.ones((0, 2))), "real numbers"),
        (saved(pd.DataFrame().to_parquet), "no rows"),
    ],
    ids=range(12),
)
def test_bad_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_bad_paths(tmp_path):
    for path, message in [(tmp_path, "folder"), (tmp_path / "absent", "no file"), (VALUES, "path")]:
        with pytest.raises(InputError, match=message):
            read_panel(path)


@pytest.mark.parametrize(
    ("option", "given"),
    [
        *[("time", "absent"), ("time", 0), ("series", "output"), ("row", "absent")],
        *[("value", "absent"), ("variable", "output"), ("sheet", 1), ("block", 2), ("chunks", 1)],
        *[("layout", "tall"), ("layout", "long"), ("shape", (1, 2, 3)), ("shape", 3)],
        *[("encoding", "klingon"), ("encoding", "hex"), ("separator", ";;"), ("decimal", ";")],
        *[("dayfirst", "yes"), ("date_format", "iso"), ("date_format", "%Q"), ("frequency", "x")],
    ],
)
def test_a_bad_option_is_named(read, option, given):
    with pytest.raises(InputError, match=option):
        read(TEXT, **{option: given})


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz", "zip", "excel", "parquet"])
def test_size_limit_holds_after_unpacking(read, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_BYTES", len(TEXT) - 1)
    with pytest.raises(InputError, match="limit"):
        read(FILES[name])


@pytest.mark.parametrize("name", ["gzip", "excel", "parquet", "new stata"])
def test_cell_limit(read, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="limit of 100 cells"):
        read(FILES[name])


def test_small_files_that_would_grow_huge(read):
    diagonal = "t,a,b,value\n" + "".join(f"{n},a{n},b{n},1.5\n" for n in range(1000))
    with pytest.raises(InputError, match="1,000 time x 1,000 a x 1,000 b"):
        read(diagonal, row="a", column="b")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(InputError, match="limit"):
        read(saved(book.save))


def test_a_large_netcdf_variable_reads_in_part(read, netcdf, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 100)
    with pytest.raises(InputError, match="start="):
        read(netcdf(CUBE))
    same(read(netcdf(CUBE), select="US"), CUBE[:, :1])
