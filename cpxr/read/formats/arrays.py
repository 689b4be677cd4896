"""NumPy's files of one array or several."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
import pandas as pd
import xarray as xr

from cpxr.errors import InputError
from cpxr.read import limits
from cpxr.read.formats.source import Source
from cpxr.read.layouts.axes import choose_object
from cpxr.read.request import Request


def read_numpy(source: Source, request: Request) -> xr.DataArray | pd.DataFrame:
    stream = io.BytesIO(source.data)
    if not source.data.startswith(b"PK"):
        request.refuse(["variable"], "a file of one array")
        return _array(stream)
    with zipfile.ZipFile(stream) as archive:
        shapes = {}
        for member in archive.namelist():
            with archive.open(member) as file:
                shape, dtype = _header(file)
            if dtype.kind in "biufV" or request.variable:
                shapes[member.removesuffix(".npy")] = shape
        with archive.open(choose_object(shapes, request) + ".npy") as file:
            return _array(file)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _array(file: IO[bytes]) -> xr.DataArray | pd.DataFrame:
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise InputError(
            "The array holds pickled Python objects, which could run code when opened. "
            "Save it as numbers, with astype(float)."
        )
    limits.check_bytes(math.prod(shape) * dtype.itemsize, "The array")
    file.seek(0)
    array = np.lib.format.read_array(file, allow_pickle=False)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return pd.DataFrame(array) if dtype.names else xr.DataArray(array)
