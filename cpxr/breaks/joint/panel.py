"""The breaks of several series under one level: their own, those they share, and faint ones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpxr.breaks.joint.events import Event
from cpxr.breaks.joint.gathering import gathered
from cpxr.breaks.joint.marks import ALL, Mark, marks_of
from cpxr.breaks.joint.pooled import Scores, pooled_marks
from cpxr.breaks.joint.refitting import regathered
from cpxr.breaks.kinds import correlation
from cpxr.breaks.models.fitting import Fits
from cpxr.breaks.models.model import Break, Model
from cpxr.breaks.search.descent import descend
from cpxr.breaks.search.ledger import Ledger
from cpxr.breaks.search.prices import Prices
from cpxr.numerics.ranks import normal_scores

_MOST_ROUNDS = 4  # of gathering dates and offering them to all series
_POOLED = ("level", "spread", "coefficients")
_JOINT = ("correlation", "loadings")


class Settled(NamedTuple):
    """``surprise`` is that of the tests of all series together, with or without a break."""

    models: list[Model]
    events: list[Event]
    surprise: float


def settle(ledger: Ledger, prices: Prices, level: float, wary: float, of_factors: bool) -> Settled:
    """``prices`` are those of a series on its own, and ``level`` is that of each pooled test.

    Spells of volatility blur the estimate of how several scores move together, so their tests are
    ``wary``. A single score needs no such estimate.
    """
    models = descend(ledger, prices, range(len(ledger.stack)))
    models, events = _share(ledger, prices, models, [])
    pooled, surprise = list[Mark](), math.inf
    for scores in _scores(ledger, models, of_factors):
        # A series' own break is out of its scores, but may be faint in the others.
        known = [e.position for e in events if scores.kind not in _JOINT or e.kind == scores.kind]
        if scores.kind == "level" and True in ledger.rules.trends:
            scores = _detrended_if_better(scores, known)
        known = sorted({*known, *(mark.position for mark in pooled)})
        strict = level ** math.sqrt(wary) if len(scores.values) > 1 else level
        marks, own = pooled_marks(scores, known, strict, ledger.rules.apart)
        pooled, surprise = pooled + marks, min(surprise, own)
        del scores
    if pooled:
        models, events = _share(ledger, prices, models, pooled)
    return Settled(models, events, surprise)


def _share(
    ledger: Ledger, prices: Prices, models: list[Model], pooled: list[Mark]
) -> tuple[list[Model], list[Event]]:
    """Offer each date to the series that did not pay for it, until the dates stay."""
    stack, offered = ledger.stack, dict[int, int]()
    for left in reversed(range(_MOST_ROUNDS + 1)):
        marks = marks_of(ledger, prices, models)
        events = gathered(marks + pooled, stack.width, ledger.rules.apart)
        events = regathered(ledger, models, events)
        events = [event for event in events if event.leader.surprise <= 0]
        payers = {event.position: _payer(event) for event in events}
        if payers == offered or not left:
            break
        offered = payers
        shared = {
            at: sorted({stack.row_at(at, date) for date, payer in payers.items() if payer != at})
            for at in range(len(stack))
        }
        ledger.enter(_seeds(ledger, models, events))
        ledger.expanded.clear()
        marks, events = [], []  # let go, since each holds several numbers a row
        models = descend(ledger, replace(prices, shared=shared), range(len(stack)))
    return at_dates(ledger, models, events), events


def _payer(event: Event) -> int:
    return ALL if any(mark.series == ALL for mark in event.marks) else event.leader.series


def at_dates(ledger: Ledger, models: Sequence[Model], events: Sequence[Event]) -> list[Model]:
    """The models with exactly the breaks of these events, at their dates."""
    breaks: dict[int, list[Break]] = {model.series: [] for model in models}
    for position, marks in events:
        for series, kind, *_ in marks:
            if series != ALL:
                breaks[series].append(Break(ledger.stack.row_at(series, position), kind))
    return [model.having(breaks[model.series]) for model in models]


def _seeds(ledger: Ledger, models: Sequence[Model], events: Sequence[Event]) -> Iterator[Model]:
    """A series that missed several shared breaks would not reach them one at a time."""
    yield from at_dates(ledger, models, events)
    broad = [event for event in events if len(event.marks) > 1 and event.kind in ledger.kinds]
    for model in models if broad else ():
        rows = (Break(ledger.stack.row_at(model.series, e.position), e.kind) for e in broad)
        breaks = [one for one in rows if 0 < one.row < ledger.stack.lengths[model.series]]
        for trend in ledger.rules.trends:
            yield model._replace(trend=trend).having(breaks)


def _scores(ledger: Ledger, models: Sequence[Model], of_factors: bool) -> Iterator[Scores]:
    """One table at a time, each let go before the next is made."""
    parts = _along_time(ledger, models)
    seen = ~np.isnan(np.vstack(parts["shocks"]))
    few = len(seen) <= correlation.FEW

    def taken(name: str) -> np.ndarray:
        return np.asarray(np.nan_to_num(np.vstack(parts.pop(name)), copy=False))

    # Where a series is absent, so is what it shares with the others.
    usual = seen.all(axis=0) if few else seen.any(axis=0)
    if "spread" in ledger.kinds:
        values = correlation.together(taken("shocks"))
        if usual.sum() > len(values) ** 0.5:
            kind = "correlation" if few and not of_factors else "loadings"
            yield _scores_at(kind, values, usual) if few else _steady(kind, values, seen)
        del values
    whole = np.append(False, seen[:, 1:].all(axis=0) & seen[:, :-1].all(axis=0))
    if "dynamics" in ledger.kinds and few and whole.sum() > 2 * len(seen) ** 2:
        refit = correlation.following(taken("residuals"), whole)
        yield Scores.refitted("dynamics", refit, whole)
        del refit
    for name in [name for name in _POOLED if name in parts]:
        table = np.vstack(parts.pop(name))
        seen = ~np.isnan(table)
        for row, own in zip(table, seen, strict=True):
            row[own] = normal_scores(row[own, None])[:, 0]
        table = np.nan_to_num(table)
        if name == "spread":
            # Volatility that moves in opposite ways is a change of loadings, or one series' spell.
            counts = seen.sum(axis=0, keepdims=True)
            table, seen = table.sum(axis=0) / np.sqrt(np.maximum(counts, 1)), counts > 0
        yield Scores(name, table, seen)


def _along_time(ledger: Ledger, models: Sequence[Model]) -> dict[str, list[np.ndarray]]:
    """The scores of each kind, the shocks and the residuals, with NaN where a series is absent."""
    groups = list(map(partial(_of_group, ledger), ledger.fits(models)))
    return {name: [group[name] for group in groups] for name in groups[0]}


def _of_group(ledger: Ledger, fits: Fits) -> dict[str, np.ndarray]:
    stack, noise = ledger.stack, fits.noise
    rows = {name: ledger.kinds[name].scores(fits) for name in _POOLED if name in ledger.kinds}
    rows["shocks"] = (noise.shocks * np.sqrt(noise.weights))[:, None]
    rows["residuals"] = (noise.residuals / fits.spreads.mean(fits.sizes()))[:, None]
    return {
        name: stack.along_time(
            own.reshape(-1, stack.width), np.repeat(fits.series, own.shape[1]), np.nan
        )
        for name, own in rows.items()
    }


def _scores_at(kind: str, values: np.ndarray, times: np.ndarray) -> Scores:
    values *= times
    return Scores(kind, values, np.broadcast_to(times, values.shape))


def _steady(kind: str, values: np.ndarray, seen: np.ndarray) -> Scores:
    """Less what the coming and going of series explains, since components shrink without them."""
    absent = 1.0 * ~seen[~seen.all(axis=1)]
    if len(absent):
        absent -= absent.mean(axis=1, keepdims=True)
        _, sizes, patterns = np.linalg.svd(absent, full_matrices=False)
        lasting = patterns[: correlation.FEW][sizes[: correlation.FEW] > 1e-6]
        values = values - values @ lasting.T @ lasting
    return _scores_at(kind, values, np.asarray(seen.any(axis=0)))


def _detrended_if_better(scores: Scores, known: Sequence[int]) -> Scores:
    """A faint trend in many series is a rival to a faint step, as it is in one."""
    n = scores.values.shape[1]
    edges = [0, *known, n]
    times = scores._replace(values=np.arange(n) * scores.seen * 1.0).centred(edges)
    times /= np.sqrt(np.vecdot(times, times) + 1e-300)[:, None]
    slopes = np.vecdot(times, scores.values)
    step = max(scores.cusums(*ends).max(initial=0) for ends in pairwise(edges))
    if slopes @ slopes < step:
        return scores
    return scores._replace(values=scores.values - slopes[:, None] * times)
