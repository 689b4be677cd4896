"""What ``find_breaks`` computes for the members of a batch."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cpxr.methods.breaks.answers import lone_answers, panel_answer
from cpxr.methods.breaks.asked.listing import Found, Listed, listing
from cpxr.methods.breaks.describe import changes, dating, fit_warnings, loadings, movers, rivals
from cpxr.methods.breaks.describe.equations import Equations, Member
from cpxr.methods.breaks.describe.fit_summary import summarise
from cpxr.methods.breaks.describe.slopes import regime_lines
from cpxr.methods.breaks.describe.smooth import smooth_rivals
from cpxr.methods.breaks.describe.unproven import unproven
from cpxr.methods.breaks.rules import open_cache
from cpxr.methods.breaks.sample import Call, take_sample
from cpxr.methods.breaks.search.cache import FitCache
from cpxr.methods.breaks.search.prior import AutocorrelationPrior
from cpxr.numerics.arrays import widened
from cpxr.numerics.garbage import collector_paused
from cpxr.remedies import option

_BY_SERIES = (
    *("fitted", "residuals", "seasonal", "outlier", "seasonal_pattern", "residual_squares"),
    *("term_estimate", "term_error", "p_value_alone", "relative_step"),
    *("regime_mean", "regime_spread", "regime_slope", "slope_score", "level_step", "step_score"),
    *("moved", "moved_from", "moved_to", "series_contribution"),
    *("mean_score", "spread_score", "loading_score"),
    *("has_trend", "seasons", "ar_order", "clustered", "tail_freedom"),
)
_DISPERSIONS = ("coefficient_dispersion", "covariance_dispersion", "mean_dispersion")
_DESCRIBED = (
    "The landmarks are the few changes of level or slope that describe these series best. A "
    "random walk has such dates too, so they are no evidence of a break."
)
_CUT_SHORT = f"More breaks are significant than are listed. Raise {option('max_breaks')}."
_TOO_MANY = "More breaks are significant than a result can list. Search fewer series at a time."


@collector_paused()
def breaks_outcomes(
    values: np.ndarray, regressors: np.ndarray | None = None, *, equations: Equations
) -> list[tuple[np.ndarray, dict[str, Any]]]:
    """Search a stack of members, and list each one's number with its variables.

    ``values`` is (member, time, series...) and ``regressors`` is (member, time, ...). A stack holds
    one panel, or any number of lone series.
    """
    call, members = equations.call, range(len(values))
    samples = [
        take_sample(values[at], None if regressors is None else regressors[at], call)
        for at in members
    ]
    width, level = samples[0].modelled.shape[1], call.settings.level
    background, cache = open_cache(
        np.hstack([sample.modelled for sample in samples]).T,
        np.concatenate([sample.regressors(call) for sample in samples]),
        call,
        width,
    )
    factor_priors = {
        at * width + number: AutocorrelationPrior.of_remainders(factor, sample.cleaned)
        for at, sample in enumerate(samples)
        if sample.loadings is not None
        for number, factor in enumerate(sample.modelled.T)
    }
    if width == 1:
        answers = lone_answers(cache, background.plain, level, factor_priors)
    else:
        answers = [panel_answer(cache, background.plain, level, factor_priors)]
    models = [model for answer in answers for model in answer.models]
    summary = summarise(cache, background, models, call.clock)
    listed = []
    for at, sample, answer in zip(members, samples, answers, strict=True):
        series = slice(at * width, (at + 1) * width)
        found = Found(sample, answer, summary.take(series), background.excess[series].T != 0)
        listed.append(listing(found, cache, background, call))
    regimes = [
        Member(dates.found.sample, dates.adjusted, dates.answer.events, dates.lags)
        for dates in listed
    ]
    outcomes, slopes = [], _slopes(listed, call)
    for at, dates, estimates in zip(members, listed, equations.outcomes(regimes), strict=True):
        outcome = _outcome(dates, estimates | slopes.get(at, {}), cache, call)
        outcome |= loadings.verified(outcome, values.shape[2:], level)
        if width > 1 and not factor_priors and dates.answer is dates.found.answer:
            outcome["unproven"] = unproven(
                cache, background, dates.answer, dates.found.sample, call
            )
        outcomes.append((np.array([at]), outcome))
    return outcomes


def _slopes(listed: Sequence[Listed], call: Call) -> dict[int, dict[str, np.ndarray]]:
    """By member, the lines of those that have a trend. They are fitted together, for speed."""
    tables = {
        at: (_of_series(one).adjusted, [event.position for event in one.answer.events])
        for at, one in enumerate(listed)
        if any(model.trend for model in one.answer.models) and not call.settings.regressors
    }
    return dict(zip(tables, regime_lines(list(tables.values()), call.clock.in_units), strict=True))


class _Parts(NamedTuple):
    """Each is (time, series). ``adjusted`` holds the series without their seasons and outliers."""

    fitted: np.ndarray
    seasonal: np.ndarray
    adjusted: np.ndarray


def _of_series(listed: Listed) -> _Parts:
    """The fit of the series themselves, even if their factors were modelled."""
    sample, fitted, seasonal = listed.found.sample, listed.summary.fitted, listed.summary.seasonal
    if sample.loadings is None:
        return _Parts(fitted.T, seasonal.T, listed.adjusted)
    mapped = movers.through_factors(sample.part.table, sample.modelled, fitted.T, seasonal.T)
    return _Parts(*mapped, sample.cleaned - mapped[1])


def _outcome(
    listed: Listed, estimates: dict[str, Any], cache: FitCache, call: Call
) -> dict[str, Any]:
    """All variables of one member, over all of its series, with its warnings."""
    found, events, settings = listed.found, listed.answer.events, call.settings
    sample, n, names = found.sample, len(call.clock.times), found.sample.part.names
    if sample.loadings is not None:
        names = names._replace(series=[f"factor {at + 1}" for at in sample.numbers])
    breaks = [event.position for event in events]
    curves = smooth_rivals(cache.stack, found.answer.models, found.summary, found.answer.events)
    lines = fit_warnings.misfit(found.table, found.summary, events, curves, names, call)
    lines += fit_warnings.ending_in_outliers(found.outliers, names)
    lines += [_DESCRIBED] * bool(listed.landmarks)
    significant = len(found.answer.events) * found.answer.detected
    if settings.n_breaks is None and significant > call.most_changes:
        lines.append(_CUT_SHORT if call.most_changes == settings.max_breaks else _TOO_MANY)
    used = ~np.isnan(listed.summary.residuals).all(axis=0)
    outcome = {
        **dating.paths(events or found.answer.nearest, n),
        **(dating.evidence(listed.answer, settings.level, settings.confidence) if events else {}),
        **sample.part.outcome(int(used.sum())),
        **estimates,
        **dict(zip(_DISPERSIONS, listed.summary.dispersions.mean(axis=0), strict=True)),
        **_by_series(listed, cache, call),
        "detected": found.answer.detected,
        "p_value": dating.p_value(found.answer.log_p_ratio, settings.level),
        "criterion": rivals.criteria(cache, found.answer, call.most_compared),
        "break_index": breaks,
        "landmark": [at in listed.landmarks for at in breaks],
        "n_changes": len(breaks),
        "regime": np.searchsorted(breaks, np.arange(n), side="right"),
        "regime_length": np.diff([0, *breaks, n]),
        "weight": np.where(found.outliers.any(axis=1), 0, np.where(used, 1, np.nan)),
        "shortest_regime": listed.shortest,
        "regressor_values": sample.outside[:, 1 + bool(settings.trend) :],
        "warning": sample.warnings + lines + estimates["warning"],
    }
    if call.series_regressors:
        outcome["regressor_values"] = outcome["regressor_values"].reshape(
            n, -1, call.series_regressors
        )
    if sample.loadings is not None:
        del outcome["residual_squares"]
        if settings.n_breaks is None and settings.parameters != "covariance":
            outcome["warning"] += fit_warnings.steps_beside_factors(
                outcome["residuals"], breaks, sample.part.names
            )
        outcome |= {
            "n_factors": len(sample.numbers),
            "loadings": sample.part.widen(sample.loadings.T).T,
        }
    if not sample.part.kept.all():
        for name in outcome.keys() & _BY_SERIES:
            outcome[name] = _widened(np.asarray(outcome[name]), sample.part.kept)
    return outcome


def _by_series(listed: Listed, cache: FitCache, call: Call) -> dict[str, Any]:
    """The variables that have a value for each series that takes part."""
    found, answer, summary, sample = (
        listed.found,
        listed.answer,
        listed.summary,
        listed.found.sample,
    )
    settings, events, series = call.settings, answer.events, sample.part.table
    breaks = [event.position for event in events]
    (fitted, seasonal, adjusted), outcome = _of_series(listed), dict[str, Any]()
    if sample.loadings is None:
        first = answer.models[0].series
        outcome |= _choices(listed, cache, call) | {"outlier": found.outliers}
        ratios = found.answer.ratios_alone or [found.answer.log_p_ratio]
        outcome["p_value_alone"] = [dating.p_value(ratio, settings.level) for ratio in ratios]
        outcome |= _terms(listed, cache) if call.has_terms else {}
        if events:
            outcome |= changes.of_series(events, summary, cache.stack, first, settings.level)
    elif events:
        outcome |= changes.of_factors(events, adjusted, listed.adjusted, settings.level)
    if events:
        outcome["joint_kind"] = [event.joint_kind for event in events]
    unknown = np.isnan(series)
    if settings.regressors:
        absent = np.isnan(sample.regressors(call)).any(axis=1).T
        unknown |= absent if call.series_regressors else absent[:, :1]
    fitted = np.where(unknown, np.nan, fitted)
    outcome |= {"fitted": fitted, "residuals": series - fitted, "seasonal": seasonal}
    outcome["regime_mean"], outcome["regime_spread"] = movers.moments(adjusted, breaks)
    if period := settings.whole_season:
        phases = call.names.phases(period, len(series))
        pattern = np.zeros((period, series.shape[1]))
        np.add.at(pattern, phases, seasonal / np.bincount(phases)[phases, None])
        outcome["seasonal_pattern"] = pattern
    return outcome


def _terms(listed: Listed, cache: FitCache) -> dict[str, Any]:
    """Each series' terms in each of the result's regimes, (segment, term, series)."""
    starts, tables = [0, *(event.position for event in listed.answer.events)], []
    for model, table in zip(listed.answer.models, listed.summary.terms, strict=True):
        rows = cache.stack.positions[model.series].searchsorted(starts)
        tables.append(table[:, np.searchsorted(model.dates, rows, side="right")])
    return dict(zip(("term_estimate", "term_error"), np.stack(tables, axis=3), strict=True))


def _choices(listed: Listed, cache: FitCache, call: Call) -> dict[str, Any]:
    """What each series' model has, and a lone series' closest rival."""
    models, periods, summary = listed.answer.models, call.clock.periods, listed.summary
    rival = ""
    if len(models) == 1 and listed.answer is listed.found.answer:
        rival = rivals.rival(cache, listed.answer, models[0], call.names.time)
    return {
        "has_trend": [model.trend for model in models],
        "seasons": [", ".join(f"{periods[at]:.5g}" for at in model.seasons) for model in models],
        "ar_order": summary.lags,
        "clustered": summary.clustered,
        "tail_freedom": summary.freedom,
        "rival": rival,
    }


def _widened(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Extend the last axis to all series, with a missing value for those that were not ``kept``."""
    if values.dtype.kind == "f":
        return widened(values, kept)
    missing = {"b": False, "i": -1, "U": ""}[values.dtype.kind]
    wide = np.full((*values.shape[:-1], len(kept)), missing, values.dtype)
    wide[..., kept] = values
    return wide
