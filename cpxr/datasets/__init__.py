"""Data that come with the package."""

from importlib import resources

import pandas as pd
import xarray as xr

__all__ = ["us_macro"]


def us_macro() -> xr.DataArray:
    """Twelve US quarterly series in levels, 1959Q1 to 2009Q3, as (time, series).

    ``realgdp``, ``realcons``, ``realinv``, ``realgovt`` and ``realdpi`` are in billions of
    chained 2005 dollars; the others are ``cpi``, ``m1``, ``tbilrate``, ``unemp``, ``pop``,
    ``infl`` and ``realint``.

    The data are in the public domain. Skipper Seabold compiled them for statsmodels (as
    ``macrodata``) from the Federal Reserve Bank of St. Louis and the US Bureau of Labor Statistics.
    """
    with resources.files(__name__).joinpath("us_macro.csv").open(encoding="utf-8") as file:
        table = pd.read_csv(file, index_col="time")
    return xr.DataArray(
        table.to_numpy(),
        coords={
            "time": pd.PeriodIndex(table.index, freq="Q").to_timestamp(),
            "series": list(table.columns),
        },
        dims=("time", "series"),
        attrs={"source": "FRED and the BLS, by way of statsmodels' macrodata"},
    )
