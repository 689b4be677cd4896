"""Zarr, JSON, SAS, SPSS and brain scans; missing extras; formats that are only named."""

import gzip
import json
import pickle
import re
import sqlite3
import sys

import nibabel
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import xarray as xr

from cpxr import InputError, read_panel
from tests.read.samples import CLEAN, CUBE, FRAME, LONG, MONTHS, VALUES, same, saved, zipped

TABLE = FRAME.reset_index()
SCANS = np.random.default_rng(0).normal(size=(2, 3, 2, 5)).astype("f4")


@pytest.mark.filterwarnings("ignore:The data type")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr(tmp_path, version):
    path = tmp_path / "store"
    CUBE.to_dataset("variable").to_zarr(path, zarr_format=version, consolidated=False)
    same(read_panel(path), CUBE.sel(variable=["p", "y"]))
    lazy = read_panel(path, variable="y", chunks={"country": 1}, end="2018")
    assert lazy.chunks[1] == (1, 1, 1)
    same(lazy.compute(), CUBE[:2].sel(variable="y", drop=True))


def test_zarr_is_neither_unpickled_nor_read_packed(tmp_path, read):
    CLEAN.rename("x").to_zarr(tmp_path / "store", zarr_format=2, consolidated=False)
    about = tmp_path / "store/x/.zarray"
    about.write_text(json.dumps(json.loads(about.read_text()) | {"filters": [{"id": "pickle"}]}))
    with pytest.raises(InputError, match="'x' holds pickled"):
        read_panel(tmp_path / "store")
    with pytest.raises(InputError, match="packed Zarr"):
        read(zipped({"store/zarr.json": "{}", "store/x/c/0": "1"}))


def test_json_by_line_and_nested(read):
    same(read(LONG.to_json(orient="records", lines=True, date_format="iso")), CUBE)
    records = [
        {"land": {"name": land}, "date": f"{year}", "value": value, "tags": [1]}
        for land, year, value in [
            ("A", 2001, 1.5),
            ("A", 2002, None),
            ("B", 2001, 2),
            ("B", 2002, 3),
        ]
    ]
    panel = read(zipped({"answer.json": json.dumps([{"page": 1}, records])}))
    np.testing.assert_array_equal(panel, [[1.5, 2], [np.nan, 3]])


def test_an_arrow_stream_in_a_file(read):
    sink, table = pa.BufferOutputStream(), pa.table(TABLE)
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, max_chunksize=10)
    same(read(sink.getvalue().to_pybytes()))


@pytest.mark.parametrize("write", ["write_ipc", "write_parquet"])
def test_the_categories_of_polars_in_a_file(read, write):
    table = pl.from_pandas(LONG).cast({"country": pl.Categorical, "date": pl.Date})
    same(read(saved(getattr(table, write))), CUBE)


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_sas_and_spss(tmp_path, read, write):
    write(TABLE, tmp_path / "a")
    data = (tmp_path / "a").read_bytes()
    xr.testing.assert_allclose(read(gzip.compress(data)), CLEAN, rtol=1e-14)
    with pytest.raises(InputError, match="cut short"):
        read(data[:-100])


def test_what_sas_and_spss_declare(tmp_path):
    counted = TABLE.assign(date=(MONTHS - pd.Timestamp("1960")).days).rename(columns={"date": "ym"})
    pyreadstat.write_xport(counted, tmp_path / "a", variable_format={"ym": "YYMMN6."})
    assert read_panel(tmp_path / "a").indexes["time"].tolist() == MONTHS.tolist()
    coded = LONG.assign(country=LONG.country.map({"US": 1, "NA": 2, "DE": 3}))
    labels = {"country": {1: "US", 2: "NA", 3: "DE"}, "value": {0: "none"}}
    pyreadstat.write_sav(coded, tmp_path / "b", variable_value_labels=labels)
    same(read_panel(tmp_path / "b"), CUBE)


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti(read, kind):
    values = SCANS.copy()
    values[0, 0, 0] = 0
    data = kind(values, np.eye(4)).to_bytes()
    panel = read(gzip.compress(data))
    np.testing.assert_array_equal(panel, values.reshape(12, 5)[1:].T)
    np.testing.assert_array_equal(panel.sel(voxel="1_2_0"), values[1, 2, 0])
    assert "Left out 1 voxel" in panel.read_notes
    for bad, message in ((data[:-9], "cut short"), (kind(values[0], None).to_bytes(), "3 axes")):
        with pytest.raises(InputError, match=message):
            read(bad)


def test_cifti(read):
    axes = nibabel.cifti2
    places = axes.BrainModelAxis.from_surface([0, 2, 5], 9, "CortexLeft")
    parcels = axes.ParcelsAxis.from_brain_models(
        [(n, places[i : i + 1]) for i, n in enumerate("abc")]
    )
    for axis, label in ((places, "CORTEX_LEFT 5"), (parcels, "c")):
        image = nibabel.Cifti2Image(VALUES, (axes.SeriesAxis(0, 0.72, 26), axis))
        np.testing.assert_array_equal(read(image.to_bytes(), select=label), VALUES[:, 2:])
    still = nibabel.Cifti2Image(VALUES[:1], (axes.ScalarAxis(["depth"]), places))
    with pytest.raises(InputError, match="without time"):
        read(still.to_bytes())


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    CLEAN.rename("x").to_zarr(tmp_path / "zarr", zarr_format=2, consolidated=False)
    pyreadstat.write_sav(TABLE, tmp_path / "spss")
    pyreadstat.write_xport(TABLE, tmp_path / "sas")
    (tmp_path / "nifti").write_bytes(nibabel.Nifti1Image(SCANS, None).to_bytes())
    for module in ("zarr", "pyreadstat", "nibabel"):
        monkeypatch.setitem(sys.modules, module, None)
    for extra in ("zarr", "spss", "sas", "nifti"):
        with pytest.raises(InputError, match=re.escape(f"pip install 'cpxr[{extra}]'")):
            read_panel(tmp_path / extra)


@pytest.mark.parametrize(
    ("head", "message"),
    [
        (b"II*\0\x08", "GeoTIFF.*rioxarray.*\nIf its pages.*tifffile"),
        (gzip.compress(b'<?xml version="1.0"?>\n<gretldata name="a">'), "Gretl.*store panel.csv"),
        (b"EViews File V01\0", "EViews.*wfsave"),
        (b"GRIB\0\0\0\2", "GRIB.*cdo"),
        (b'<?xml version="1.0"?><rows>', "XML.*read_xml"),
    ],
)
def test_other_formats_are_named(read, head, message):
    with pytest.raises(InputError, match=message):
        read(head)


def test_a_database_is_named(tmp_path):
    connection = sqlite3.connect(tmp_path / "a")
    connection.execute("create table a (b)")
    connection.close()
    with pytest.raises(InputError, match="SQLite"):
        read_panel(tmp_path / "a")


@pytest.mark.parametrize(
    ("write", "result"),
    [
        (lambda path: path.write_bytes(pickle.dumps(FRAME)), "panel.csv"),
        (lambda path: CLEAN.to_netcdf(path, group="NAME"), "panel.nc"),
        (lambda path: path.write_text(json.dumps(FRAME.rename(index=str).to_dict())), "panel.csv"),
    ],
)
def test_the_converting_line_runs(tmp_path, monkeypatch, write, result):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "theirs")
    with pytest.raises(InputError) as error:
        read_panel("theirs")
    exec(str(error.value).partition("in Python: ")[2], {"pandas": pd, "xarray": xr})
    xr.testing.assert_allclose(read_panel(result), CLEAN)
