"""What moved, for results that do not say so themselves, such as those of format 2."""

from statistics import NormalDist

import numpy as np

from cpxr.report import words
from cpxr.report.findings.robust import TESTED, sample, subject
from cpxr.report.quantities import by_regime, quantities
from cpxr.report.ranking import leaders
from cpxr.report.view import View

_MOVES_TOLD = 4
_CHANCE = 0.05  # that any score at a break passes for clear when nothing moved
_SERIES_SCORES = {"mean": "mean", "spread": "standard deviation", "loading": "loadings"}


def moves(view: View, change: int) -> list[str]:
    """What moved clearly at a break, leaders first."""
    if view.has("series_contribution"):
        return _series_moves(view, change)
    scores = view.array("shift_score", "change", "parameter")[change]
    named, clear = quantities(view), _is_clear(scores)
    told = _line_moves(view, change)
    if np.isfinite(view.array("regime_slope")).any():  # a mean says nothing of a sloping series
        clear[: _n_level_terms(view)] = False
    told += [
        words.moved(named[at][0], *named[at][1][change : change + 2])
        for at in leaders(np.abs(scores) * clear, len(scores))
    ]
    if rest := told[_MOVES_TOLD:]:
        told[_MOVES_TOLD:] = [f"and {words.count(len(rest), 'more parameter')}"]
    return told or ["no single parameter moved clearly"]


def _n_level_terms(view: View) -> int:
    """The intercepts and the coefficients of a trend, which come first."""
    intercepts = sum(label.startswith("intercept of ") for label in view.labels("parameter"))
    return intercepts * (1 + bool(view.settings["trend"]))


def _line_moves(view: View, change: int) -> list[str]:
    steps, *scores = (
        view.array(name, "change", *view.cross)[change].ravel()
        for name in ("level_step", "step_score", "slope_score")
    )
    told, sizes = [], np.abs(scores) * _is_clear(np.array(scores))
    # Lines that cross within the interval have no step to speak of.
    width = view.array("latest_index")[change] - view.array("earliest_index")[change]
    bends = np.diff(by_regime(view, "regime_slope"))[:, change]
    sizes[0] *= (np.abs(steps) > np.abs(bends) * width) | ~(sizes[1] > 0)
    for flat in leaders(sizes, sizes.size):
        is_slope, at = divmod(flat, len(steps))
        name, slopes = view.series_names[at], by_regime(view, "regime_slope")[at]
        way = "rose" if steps[at] > 0 else "fell"
        told.append(
            words.moved(f"slope of the trend in {name}", *slopes[change : change + 2])
            if is_slope
            else f"level of {name} {way} by {words.number(abs(steps[at]))}"
        )
    return told


def _is_clear(scores: np.ndarray) -> np.ndarray:
    """The more scores there are, the further out one must lie."""
    count = max(int(np.isfinite(scores).sum()), 1)
    return np.asarray(np.abs(scores) > NormalDist().inv_cdf(1 - _CHANCE / 2 / count))


def _series_moves(view: View, change: int) -> list[str]:
    shares, *scores = (
        view.array(name, "change", *view.cross)[change].ravel()
        for name in ("series_contribution", *(f"{what}_score" for what in _SERIES_SCORES))
    )
    clear = dict(zip(_SERIES_SCORES, _is_clear(np.array(scores)), strict=True))
    movers = np.any(list(clear.values()), axis=0)
    told = []
    for at in leaders(shares * movers, _MOVES_TOLD):
        parts = [
            words.moved(name, *by_regime(view, f"regime_{what}")[at, change : change + 2])
            if what != "loading"
            else "loadings changed"
            for what, name in _SERIES_SCORES.items()
            if clear[what][at]
        ]
        told.append(f"{view.series_names[at]}: {words.joined(parts)}")
    if movers.sum() > len(told):
        tally = [
            f"{_SERIES_SCORES[x]} in {which.sum()}" for x, which in clear.items() if which.any()
        ]
        told.append(f"{movers.sum()} of {view.n_series} series moved: {words.joined(tally)}")
    return told or ["no single series moved clearly; the change is in what they have in common"]


def model(view: View) -> list[str]:
    return [_terms(view), _dependence(view)]


def _terms(view: View) -> str:
    settings, lags = view.settings, view.item("n_lags")
    terms = ["a constant", *["a trend"] * settings["trend"], *view.regressors]
    terms += [words.count(lags, "lag")] * bool(lags)
    season = f", less one seasonal pattern of period {settings['season']}"
    return (
        f"Model: {subject(view)} on {words.joined(terms, 8)}{season * bool(settings['season'])}; "
        f"{sample(view)}; testing {TESTED[settings['parameters']]}, in regimes of at least "
        f"{words.count(view.item('shortest_regime'), 'observation')}."
    )


def _dependence(view: View) -> str:
    divisors = [
        f"by {view.item(name):.2f} for the {part}"
        for part, name in (
            ("coefficients", "coefficient_dispersion"),
            ("covariance", "covariance_dispersion"),
        )
        if view.settings["parameters"] in ("all", part)
    ]
    return (
        "Dependence: to allow for serial correlation and changing volatility, the evidence was "
        f"divided {words.joined(divisors)} (1 is no allowance)."
    )
