"""Time and peak memory of one call, in a process of its own. It needs Linux."""

import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr


def peak_megabytes():
    """Linux's own figure, since `getrusage` starts from the peak of the parent process."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def cost(prepare, arguments):
    warnings.simplefilter("ignore")
    xr.DataArray(np.zeros(1), {"time": [0]})  # xarray imports dask, if installed, at its first use
    call = prepare(*arguments)
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts again from what is held now
    before, started = peak_megabytes(), time.perf_counter()
    call()
    return time.perf_counter() - started, peak_megabytes() - before


def in_fresh_process(prepare, *arguments):
    """Seconds and megabytes of the call that ``prepare`` returns."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(cost, prepare, arguments).result()
