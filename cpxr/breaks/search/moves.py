"""The neighbours of a model: what a search tries next."""

from collections.abc import Iterator

import numpy as np

from cpxr.breaks.kinds.kind import Kind, View
from cpxr.breaks.models.cuts import Cutter
from cpxr.breaks.models.fitting import Fits
from cpxr.breaks.models.model import Break, Model
from cpxr.breaks.search.ledger import Ledger
from cpxr.breaks.search.prices import Prices

_RUNGS = 3  # partitions of each kind that are fitted
_HOPEFUL = 0.8  # of its price: a proposal that promises less is not worth a fit
_FEW = 4  # breaks of a kind that are each given a trial of their own


def cutter(kind: Kind, view: View) -> Cutter:
    return Cutter(kind.gain(view), view.fits.lengths, view.fits.stack.width + 1, kind.shortest)


def partitions(view: View, kind: Kind, prices: Prices) -> Iterator[Model]:
    """New dates for all breaks of a kind: the partitions that stand out most from finer ones.

    They are proposed as if the noise had no memory (Cho and Fryzlewicz 2024).
    """
    own, fits, price = cutter(kind, view), view.fits, prices.alone[kind.name]
    found: dict[int, list[tuple[float, list[int]]]] = {}
    for cuts, gaps, typical in own.ladder(np.full(len(fits.models), price / 2)):
        for at, rows in own.rows(cuts[typical[cuts // own.width] > _HOPEFUL * price]).items():
            found.setdefault(at, []).append((gaps[at], rows))
    for at, rungs in found.items():
        for _, rows in sorted(rungs, reverse=True)[:_RUNGS]:
            yield fits.models[at].with_rows(kind.name, rows)


def redatings(fits: Fits, kind: Kind, prices: Prices) -> Iterator[Model]:
    """With the breaks of a kind moved, with one more or one fewer, and with many."""
    own, name, price = cutter(kind, View.of(fits)), kind.name, prices.alone[kind.name]
    cuts = own.cuts([model.rows(name) for model in fits.models])
    new, gains = own.additions(cuts)
    # The first kind always gets its trial, so that there is a p-value even far from a break.
    hopeful = (gains > _HOPEFUL * price) | (name == next(iter(prices.kinds)))
    best = _leaders(new // own.width, gains) & hopeful
    options = [np.union1d(cuts, new[best])] * bool(best.any())
    if (gains[~best] > price).any():
        options.append(np.union1d(cuts, new[gains > price]))
    if cuts.size:
        strengths = own.strengths(cuts)
        weakest = _leaders(cuts // own.width, -strengths)
        options += [cuts, cuts[~weakest]]
        if (strengths[~weakest] < price).any():
            options.append(own.thinned(cuts, np.full(len(fits.models), price), 1))
        for at, rows in own.rows(cuts[np.argsort(strengths, kind="stable")]).items():
            yield from _variants(fits.models[at], name, rows[:_FEW], prices)
    options = [*map(own.moved, options), *options[1:] * bool(prices.shared)]
    if prices.shared:
        options += _joinings(own, cuts, fits, prices.joining[name] / 2, prices)
    for option in options:
        found = own.rows(option)
        for at, model in enumerate(fits.models):
            if at in found or model.rows(name):
                yield model.with_rows(name, found.get(at, ()))


def _joinings(
    own: Cutter, cuts: np.ndarray, fits: Fits, least: float, prices: Prices
) -> list[np.ndarray]:
    """With a break at the best of the dates that other series paid for, and at all good ones."""
    offered = own.cuts([prices.shared[model.series] for model in fits.models])
    offered, gains = own.trials(cuts, offered)
    offered, gains = offered[gains > least], gains[gains > least]
    in_model, in_regime = (
        _leaders(groups, gains)
        for groups in (offered // own.width, offered // own.width + cuts.searchsorted(offered))
    )
    return [np.union1d(cuts, offered[marks]) for marks in (in_model, in_regime)]


def _leaders(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark the largest value of each group."""
    order, marks = np.lexsort([-values, groups]), np.zeros(len(values), bool)
    marks[order[np.diff(groups[order], prepend=-1) > 0]] = True
    return marks


def _variants(model: Model, kind: str, rows: list[int], prices: Prices) -> Iterator[Model]:
    """Without a break, or with it at the date of a close one of another kind."""
    yield model.with_rows(kind, ())
    for row in rows:
        rest = [one for one in model.breaks if one != (row, kind)]
        yield model.having(rest)
        others = [*(at for at, own in rest if own != kind), *prices.shared.get(model.series, ())]
        if others and row not in others:
            nearest = min(others, key=lambda at: abs(at - row))
            yield model.having([*rest, Break(nearest, kind)])


def rewordings(model: Model, ledger: Ledger) -> Iterator[Model]:
    """With or without the trend and each season, and with steps as bends or bends as steps."""
    steps, bends = model.rows("level"), model.rows("slope")
    yield model.with_rows("slope", ())._replace(trend=not model.trend)
    for season in range(len(ledger.stack.layout.seasons)):
        if season not in ledger.rules.given_seasons:
            yield model._replace(seasons=tuple(sorted({season} ^ set(model.seasons))))
    if steps:
        yield model.with_rows("level", ())._replace(trend=True)
    if "slope" in ledger.kinds and (model.trend or bends) and len(steps + bends) <= _FEW:
        for row in {*steps, *bends}:
            rest = [one for one in model.breaks if one not in [(row, "level"), (row, "slope")]]
            for kinds in (["level"], ["slope"], ["level", "slope"]):
                yield model.having([*rest, *(Break(row, kind) for kind in kinds)])
    if "coefficients" in ledger.kinds and (both := steps + model.rows("coefficients")):
        yield model.with_rows("level", ()).with_rows("coefficients", both)
        yield model.with_rows("coefficients", ()).with_rows("level", both)
