"""Fitted models as arrays, so that the criteria of them all are worked out at once."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cpxr.methods.breaks.models.model import Layout, Model


class Table(NamedTuple):
    """The first five are (model,), and ``seasons`` is (model, season).

    ``phi`` is a fit's mean autocorrelation over the rows, and ``end_slope`` the deviance that a
    bent trend would lose by starting or ending flat.
    ``dates``, (model, date), holds each model's in order, and then zeros. ``changes``,
    (kind, model, date), says what changes on each.
    """

    series: np.ndarray
    deviance: np.ndarray
    phi: np.ndarray
    end_slope: np.ndarray
    trend: np.ndarray
    seasons: np.ndarray
    dates: np.ndarray
    changes: np.ndarray

    @classmethod
    def of(
        cls,
        models: Sequence[Model],
        deviance: np.ndarray,
        phi: np.ndarray,
        end_slope: np.ndarray,
        kinds: Iterable[str],
        layout: Layout,
    ) -> "Table":
        series, trend, seasons, breaks = zip(*models, strict=True)
        numbers = {name: number for number, name in enumerate(kinds)}
        owners = np.repeat(np.arange(len(models)), list(map(len, breaks)))
        rows = np.array([one.row for some in breaks for one in some], int)
        of_kind = np.array([numbers[one.kind] for some in breaks for one in some], int)
        is_first = np.ones(len(rows), bool)  # of the breaks on its date
        is_first[1:] = (rows[1:] != rows[:-1]) | (owners[1:] != owners[:-1])
        counted = np.cumsum(is_first)
        places = counted - counted[owners.searchsorted(owners)]
        dates = np.zeros((len(models), places.max(initial=0) + 1), int)
        changes = np.zeros((len(numbers), *dates.shape), bool)
        dates[owners, places], changes[of_kind, owners, places] = rows, True
        has = np.zeros((len(models), len(layout.seasons)), bool)
        for at in range(len(layout.seasons)):
            has[:, at] = [at in some for some in seasons]
        return cls(np.array(series), deviance, phi, end_slope, np.array(trend), has, dates, changes)
