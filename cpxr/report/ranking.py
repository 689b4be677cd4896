"""What stands out in a result: the breaks that hold, what led them, and the outliers."""

import math

import numpy as np
import xarray as xr

from cpxr.numerics.arrays import ROOT_TINY
from cpxr.report.quantities import aspects, by_regime
from cpxr.report.view import View
from cpxr.stats.limits.multiple_tests import surviving

OUTLIER_WEIGHT = 0.1
_MOVER_SHARE = 0.1  # of the leader's share in an alarm; a series with less is mostly noise
_MOVER_SCORE = 2  # standard errors


def leaders(values: np.ndarray, most: int) -> list[int]:
    """The flat positions of the largest positive values, largest first."""
    flat = np.nan_to_num(np.ravel(values))
    return [int(at) for at in np.argsort(-flat, kind="stable")[:most] if flat[at] > 0]


def relative_weights(view: View) -> np.ndarray:
    """Weights over their median: all weights fall as alpha or the number of series grows."""
    weights = view.array("weight")
    return np.asarray(weights / max(float(np.nanmedian(weights)), 1e-300))


def outliers(view: View) -> list[int]:
    """The observations with under a tenth of the median weight, lightest first."""
    weights = relative_weights(view)
    light = np.flatnonzero(weights < OUTLIER_WEIGHT)
    return [int(at) for at in light[np.argsort(weights[light], kind="stable")]]


def backing(view: View) -> xr.Variable:
    """Whether the evidence backs each break, since some are listed for their fit alone."""
    holds = view["break_index"] >= 0
    if view.has("break_p_value"):
        holds = holds & (view["break_p_value"] <= view.settings["level"]) & view["detected"]
    if view.has("landmark"):
        holds = holds & ~view["landmark"]
    return xr.Variable(holds.dims, holds.data)


def backed(view: View) -> np.ndarray:
    """The same by member and break."""
    holds = backing(view).transpose(*view.batch, ...).values
    return np.asarray(holds.reshape(view.n_members, math.prod(holds.shape[len(view.batch) :])))


def significant(view: View) -> dict[int, bool]:
    """The position of each break of one result, and whether it is backed."""
    if not view.positions("break_index"):
        return {}
    positions = view.array("break_index").ravel().astype(int).tolist()
    return dict(zip(positions, backed(view)[0].tolist(), strict=True))


def landmarks(view: View) -> list[int]:
    """The positions that only describe a series near a unit root."""
    marks = view.array("landmark") == 1 if view.has("landmark") else []
    return [at for at, mark in zip(view.positions("break_index"), marks, strict=False) if mark]


def moved(view: View) -> np.ndarray:
    """By break and series."""
    return np.asarray(view.array("moved", "change", *view.cross).reshape(-1, view.n_series) == 1)


def broadest(view: View) -> list[int]:
    """The numbers of the breaks, by how many series took part and then by their evidence."""
    counts = moved(view).sum(axis=1)
    counts[counts == 0] = view.n_series  # faint, and in all of them
    return list(np.lexsort([-view.array("max_statistic"), -counts]).tolist())


def discoveries(view: View) -> np.ndarray:
    """The members of a batch with a break that survives control of the false discovery rate."""
    survives = surviving(view.by_member("p_value"), view.settings["level"])
    return np.asarray(survives & view.by_member("detected"))


def has_discoveries(view: View) -> bool:
    return view.shown.controls_discoveries and view.n_members > 1


def leading_members(view: View) -> list[int]:
    """Those that were analysed: first the ones with a break, by their evidence."""
    ratios = np.zeros(view.n_members)
    if view.has("statistic"):
        ratios = (view["statistic"] / view["boundary"]).transpose(*view.batch, ...).values
    peaks = np.fmax.reduce(ratios.reshape(view.n_members, -1), axis=1, initial=0)
    order = np.lexsort((-peaks, ~view.by_member("detected").astype(bool)))
    return [int(at) for at in order[view.by_member("status")[order] == "ok"]]


def leading_series(view: View) -> list[int]:
    """All series: first those with the largest share of any break, and last those left out."""
    shares = np.zeros(view.n_series)
    if view.positions("break_index") and view.has("moved_from"):
        weights = 0.5 ** np.argsort(broadest(view))
        sizes = np.fmax.reduce([np.abs(aspect[2]) for aspect in aspects(view).values()])
        shares = weights @ (moved(view) * (1 + np.tanh(np.nan_to_num(sizes) / 4)))
    elif view.positions("break_index") and view.has("n_breaking"):  # its shares are by coefficient
        means, spreads = (by_regime(view, f"regime_{name}") for name in ("mean", "spread"))
        shares = np.fmax.reduce(
            np.abs(np.diff(means)) / (spreads[:, 1:] + ROOT_TINY), axis=1, initial=0
        )
    elif view.positions("break_index") and view.has("contribution"):
        shares = np.nan_to_num(_shares_by_series(view)).max(axis=0)
    if view.has("shock_series"):  # these come after the series that moved
        series, scores = view.array("shock_series"), np.abs(view.array("shock_score"))
        largest_shock = np.zeros(view.n_series + 1)  # the last is for the mean of all
        np.maximum.at(largest_shock, series, scores)
        shares = np.where(
            movers(view).any(axis=0), shares + largest_shock.max(), largest_shock[:-1]
        )
    if view.has("took_part"):
        shares = np.where(view.array("took_part", *view.cross).ravel(), shares, -1)
    return [int(at) for at in np.argsort(-shares, kind="stable")]


def movers(view: View) -> np.ndarray:
    """By alarm of ``monitor`` and series, whether it took part. The leader always did."""
    shares, scores = (
        np.nan_to_num(view.array(name, "change", *view.cross)).reshape(-1, view.n_series)
        for name in ("contribution", "shift_score")
    )
    most = shares.max(axis=1, keepdims=True)
    clear = (shares >= _MOVER_SHARE * most) & (np.abs(scores) >= _MOVER_SCORE)
    return np.asarray(clear | (shares == most))


def _shares_by_series(view: View) -> np.ndarray:
    """By break and series. A parameter's share goes to the series or factors that it names."""
    shares = view.shares
    if "parameter" not in shares.dims or "parameter" in view.cross:
        sizes = {dim: view.data.sizes[dim] for dim in (*shares.dims, *view.cross)}
        shares = shares.set_dims(sizes).transpose(..., *view.cross)  # type: ignore[no-untyped-call]
        return np.asarray(shares.values).reshape(-1, view.n_series)
    names, reach = view.stacked_labels, np.eye(view.n_series)
    if view.has("n_factors"):
        reach = view.array("loadings", "factor", *view.cross).reshape(-1, view.n_series) ** 2
        names = [f"factor {number + 1}" for number in range(len(reach))]
    named = [[_is_about(label, name) for name in names] for label in view.labels("parameter")]
    by_parameter = np.nan_to_num(np.atleast_2d(shares.transpose(..., "parameter").values))
    return np.asarray(by_parameter @ np.reshape(named, (-1, len(names))) @ np.nan_to_num(reach))


def _is_about(parameter: str, name: str) -> bool:
    return parameter.startswith((f"{name} on ", f"covariance of {name} and ")) or (
        parameter.endswith((f" of {name}", f" and {name}"))
    )


def alphas(view: View) -> list[float]:
    return [float(alpha) for alpha in np.atleast_1d(view.attrs["alpha"])]


def fitted_alpha(view: View) -> float:
    """The alpha behind the weights and the regimes' estimates: the middle one of several."""
    values = alphas(view)
    return values[(len(values) - 1) // 2]


def moved_most(view: View, most: int) -> list[str]:
    """The parameters with the largest share in any break."""
    shares = np.nan_to_num(view.array("contribution", "change", "parameter"))
    return [view.label("parameter", at) for at in leaders(shares.max(0, initial=0), most)]


def loading_sides(view: View) -> list[str]:
    return [side for side in ("row", "column") if view[f"{side}_loadings"].size]
