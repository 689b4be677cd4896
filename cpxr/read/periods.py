"""Move dates to the start of their periods, and leave out times at which nothing is observed."""

import numpy as np
import xarray as xr

from cpxr.checks import exclusion
from cpxr.errors import InputError, listing
from cpxr.labels.closures import are_closures
from cpxr.labels.stacking import cell_labels
from cpxr.read.request import Request, counted
from cpxr.remedies import given, option

_LONGEST_CLOSURE = np.timedelta64(12, "D")  # of an exchange, for the lunar new year


def one_row_per_period(panel: xr.DataArray, request: Request) -> xr.DataArray:
    """Rows that ``frequency`` gave one date become one, if no series has two values in them."""
    times, starts = np.unique(panel["time"].to_numpy(), return_index=True)
    if len(times) == len(panel):
        return panel
    values = panel.to_numpy()
    crowded = (np.add.reduceat(~np.isnan(values), starts, dtype=np.intp) > 1).any(axis=0)
    if crowded.any():
        labels = np.array(cell_labels(panel, panel.dims[1:]))[crowded.ravel()].tolist()
        other = "" if crowded.all() else f", or those series with {exclusion(labels)}"
        raise InputError(
            f"{given('frequency', request.frequency)} would repeat dates, since {listing(labels)} "
            f"have several values in one period. It does not convert them; leave it out{other}."
        )
    request.note(f"Took the one value that each series has in each of {len(times)} periods.")
    return panel.isel(time=starts).copy(data=np.fmax.reduceat(values, starts))


def without_empty_times(panel: xr.DataArray, request: Request) -> xr.DataArray:
    """Left in, a weekend would cost Monday's return, or be filled with returns that never were."""
    if request.drop_empty is False:
        return panel
    empty = panel.isnull().all(panel.dims[1:]).to_numpy()
    if not (request.drop_empty or are_closures(panel["time"].to_numpy(), empty)):
        return panel
    if empty.all():
        raise InputError(
            f"No time has a value. Check {option('select')}, {option('start')} and {option('end')}."
        )
    request.settled["drop_empty"] = True
    if empty.any():
        request.note(
            f"Left out {counted(int(empty.sum()), 'time')} without any value, such as weekends; "
            f"{option('drop_empty', False)} keeps them."
        )
        _note_long_hole(panel["time"].to_numpy(), empty, request)
    return panel.isel(time=~empty)


def _note_long_hole(times: np.ndarray, empty: np.ndarray, request: Request) -> None:
    kept = np.flatnonzero(~empty)
    if times.dtype.kind != "M" or len(kept) < 2:
        return
    steps = np.diff(times[kept])
    holes = steps * (np.diff(kept) > 1)
    if holes.max() > max(_LONGEST_CLOSURE, 1.5 * np.median(steps)):
        after, before = times[kept[holes.argmax() :][:2]].astype("M8[D]")
        request.note(f"Nothing has a value between {after} and {before}, now neighbours.")
