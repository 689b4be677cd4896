"""The cache of fits. A deviance does not depend on the penalties, so any of them can reuse it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple, TypeVar

import numpy as np

from cpxr.methods.breaks.kinds.kind import Kind
from cpxr.methods.breaks.models.autoregression import Lags
from cpxr.methods.breaks.models.fitting import Fits, fit
from cpxr.methods.breaks.models.model import Model
from cpxr.methods.breaks.models.stack import Stack
from cpxr.methods.breaks.search.penalties import Penalties
from cpxr.methods.breaks.search.table import Table
from cpxr.methods.breaks.tuning import TUNING
from cpxr.numerics import progress
from cpxr.numerics.parallel import run_tasks

Output = TypeVar("Output")

_ROWS_AT_ONCE = 30_000  # small enough to stay in the processor's cache
_THREADS = 2  # nearly half of a group's time is the interpreter's, so more would only wait
_THREADED_MODELS = 8  # in a group; on longer series a second thread doubles the memory for little


class Rules(NamedTuple):
    """What the settings allow. ``trends`` lists the values that a model's ``trend`` may take.

    One series' dates are at least ``shortest`` rows apart, and a panel's at least ``apart`` times.
    """

    lags: Lags
    trends: tuple[bool, ...]
    given_seasons: tuple[int, ...]
    shortest: int
    apart: int
    robust: bool
    is_panel: bool


class FitStatistics(NamedTuple):
    """``number`` is the model's place among all that were fitted, and ``phi`` is as in ``Table``.

    ``clustered`` and ``tails`` are the deviance per row that volatility clustering and Student's t
    save.
    """

    number: int
    deviance: float
    phi: float
    clustered: float
    tails: float


class _Lot(NamedTuple):
    """Models that were first fitted in one call.

    Those that are not ``admissible`` were fitted for a comparison, and cannot win.
    """

    models: list[Model]
    admissible: list[bool]
    table: Table


@dataclass
class FitCache:
    """``found`` holds, by series, the statistics of every model that was fitted.

    The ``expanded`` models have had their neighbours tried. Of those, the ``uncertain`` have a
    break that is weak enough for another explanation to replace it.
    """

    stack: Stack
    kinds: Mapping[str, Kind]
    rules: Rules
    found: dict[int, dict[Model, FitStatistics]] = field(default_factory=dict)
    expanded: set[Model] = field(default_factory=set)
    uncertain: set[Model] = field(default_factory=set)
    _lots: dict[int, _Lot] = field(default_factory=dict)  # by the number of the first model
    _count: int = 0

    def allows(self, model: Model) -> bool:
        """Whether the model keeps to the rules on trends, breaks and the shortest regimes."""
        n, apart = self.stack.lengths.item(model.series), self.rules.shortest
        if model.trend not in self.rules.trends or len(model.breaks) > most_breaks(n):
            return False
        date, latest = 0, dict.fromkeys(self.kinds, 0)
        for row, name in model.breaks:
            least = self.kinds[name].shortest
            if row - latest[name] < least or n - row < least or 0 < row - date < apart:
                return False
            date = latest[name] = row
        return not date or n - date >= apart

    def map(self, function: Callable[[Fits], Output], models: Sequence[Model]) -> list[Output]:
        """Fit the models in groups, in threads, and apply ``function`` to each group's fits.

        Only their statistics are cached.
        """
        return self._map(function, models, allowed=False)

    def add(self, models: Iterable[Model], checked: bool = True) -> None:
        """Fit the models that are new. If ``checked``, those that break the rules are skipped."""
        new = {model for model in models if model not in self.found.get(model.series, ())}
        kept = list(filter(self.allows, new) if checked else new)
        kept.sort(key=lambda model: (model.seasons, len(model.breaks), model))
        self._map(lambda _: None, kept, allowed=checked)

    def _map(
        self, function: Callable[[Fits], Output], models: Sequence[Model], allowed: bool
    ) -> list[Output]:
        """``allowed`` says that all models are known to keep to the rules."""

        def task(group: Sequence[Model]) -> tuple[np.ndarray, Output]:
            fits = fit(self.stack, group, self.kinds, self.rules.lags)
            return _statistics(fits), function(fits)

        size, threads = self._grouping
        groups = [models[at : at + size] for at in range(0, len(models), size)]
        done = run_tasks(task, groups, threads=threads, most=_THREADS)
        if done:
            self._keep(models, np.hstack([statistics for statistics, _ in done]), allowed)
        progress.count(len(models), "models fitted")
        return [output for _, output in done]

    @property
    def _grouping(self) -> tuple[int, bool]:
        """The models in a group, and whether threads share the groups.

        Lone series have too few models to gain from threads, so one group gets the room of both.
        """
        size = max(1, _ROWS_AT_ONCE // self.stack.width)
        if size < _THREADED_MODELS:
            return size, False
        return (size, True) if self.rules.is_panel else (size * _THREADS, False)

    def _keep(self, models: Sequence[Model], statistics: np.ndarray, allowed: bool) -> None:
        places: list[int] = []
        for at, (model, values) in enumerate(zip(models, statistics[:-1].T.tolist(), strict=True)):
            fitted = FitStatistics(self._count + len(places), *values)
            if self.found.setdefault(model.series, {}).setdefault(model, fitted) is fitted:
                places.append(at)
        if new := [models[at] for at in places]:
            deviance, phi, _, _, end_slope = statistics[:, places]
            table = Table.of(new, deviance, phi, end_slope, self.kinds, self.stack.layout)
            self._lots[self._count] = _Lot(new, [allowed or self.allows(m) for m in new], table)
            self._count += len(new)

    def _update(self, penalties: Penalties) -> None:
        """Work out the criteria of the models that are new to these penalties, and rank them."""
        rankings, changed = penalties.rankings, set[int]()
        while lot := self._lots.get(len(penalties.criteria)):
            criteria = penalties.criterion(lot.table).tolist()
            penalties.criteria.extend(criteria)
            for entry in compress(zip(criteria, lot.models, strict=True), lot.admissible):
                rankings.setdefault(entry[1].series, []).append(entry)
            changed.update(lot.table.series.tolist())
        for series in changed & rankings.keys():
            rankings[series].sort()

    def criterion(self, model: Model, penalties: Penalties) -> float:
        """The model's criterion, which is infinite if it has not been fitted."""
        self._update(penalties)
        statistics = self.found[model.series].get(model)
        return math.inf if statistics is None else penalties.criteria[statistics.number]

    def is_sure(self, model: Model) -> bool:
        """Whether the model has breaks, and all of them proved strong when it was expanded."""
        return bool(model.breaks) and model in self.expanded and model not in self.uncertain

    def best(self, series: int, penalties: Penalties) -> Model:
        return self.ranked(series, penalties)[0][1]

    def ranked(self, series: int, penalties: Penalties) -> list[tuple[float, Model]]:
        """The series' admissible models with their criteria, the lowest first."""
        self._update(penalties)
        return penalties.rankings.get(series, [])


def most_breaks(n: int) -> int:
    """The most breaks in a series of n rows. Any series may have the two ends of a regime."""
    return min(
        TUNING.breaks_base + TUNING.breaks_per_root * math.isqrt(n),
        max(n // TUNING.rows_per_break, 2),
    )


def _statistics(fits: Fits) -> np.ndarray:
    """The floats of ``FitStatistics`` and the end slope, (statistic, model).

    A fit that failed gets an infinite deviance.
    """
    noise = fits.noise
    by_row = np.array([noise.phi.sum(axis=1), noise.clustered, noise.tails]) / fits.lengths
    deviance, end_slope = np.nan_to_num([noise.deviance, noise.end_slope], nan=math.inf)
    return np.vstack([deviance, np.nan_to_num(by_row), end_slope])
