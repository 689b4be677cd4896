"""The cache of fits. A deviance does not depend on the penalties, so any of them can reuse it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from cpxr.methods.breaks.kinds.kind import Kind
from cpxr.methods.breaks.models.autoregression import Lags
from cpxr.methods.breaks.models.fitting import Fits, fit
from cpxr.methods.breaks.models.model import Model
from cpxr.methods.breaks.models.stack import Stack
from cpxr.methods.breaks.search.penalties import FitStatistics, Penalties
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


@dataclass
class FitCache:
    """``found`` holds, by series, the statistics of every model that was fitted.

    The ``expanded`` models have had their neighbours tried. Of those, the ``uncertain`` have a
    break that is weak enough for another explanation to replace it. ``admissible`` lists those that
    keep to the rules. The others were fitted for a comparison, and cannot win.
    """

    stack: Stack
    kinds: Mapping[str, Kind]
    rules: Rules
    found: dict[int, dict[Model, FitStatistics]] = field(default_factory=dict)
    expanded: set[Model] = field(default_factory=set)
    uncertain: set[Model] = field(default_factory=set)
    admissible: dict[int, list[tuple[Model, FitStatistics]]] = field(default_factory=dict)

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

        def task(group: Sequence[Model]) -> tuple[Iterator[FitStatistics], Output]:
            fits = fit(self.stack, group, self.kinds, self.rules.lags)
            return _statistics(fits), function(fits)

        size = max(1, _ROWS_AT_ONCE // self.stack.width)
        groups = [models[at : at + size] for at in range(0, len(models), size)]
        done = run_tasks(task, groups, threads=size >= _THREADED_MODELS, most=_THREADS)
        statistics = chain.from_iterable(of_group for of_group, _ in done)
        for model, fitted in zip(models, statistics, strict=True):
            is_new = self.found.setdefault(model.series, {}).setdefault(model, fitted) is fitted
            if is_new and (allowed or self.allows(model)):
                self.admissible.setdefault(model.series, []).append((model, fitted))
        progress.count(len(models), "models fitted")
        return [output for _, output in done]

    def criterion(self, model: Model, penalties: Penalties) -> float:
        """The model's criterion, which is infinite if it has not been fitted."""
        statistics = self.found[model.series].get(model)
        return math.inf if statistics is None else penalties.criterion(model, statistics)

    def is_sure(self, model: Model) -> bool:
        """Whether the model has breaks, and all of them proved strong when it was expanded."""
        return bool(model.breaks) and model in self.expanded and model not in self.uncertain

    def best(self, series: int, penalties: Penalties) -> Model:
        return self.ranked(series, penalties)[0][1]

    def ranked(self, series: int, penalties: Penalties) -> list[tuple[float, Model]]:
        """The series' admissible models with their criteria, the lowest first."""
        ranking, entries = penalties.rankings.get(series, []), self.admissible.get(series, [])
        if new := entries[len(ranking) :]:
            ranking = ranking + [(penalties.criterion(model, fit), model) for model, fit in new]
            penalties.rankings[series] = ranking = sorted(ranking)
        return ranking


def most_breaks(n: int) -> int:
    """The most breaks in a series of n rows. Any series may have the two ends of a regime."""
    return min(
        TUNING.breaks_base + TUNING.breaks_per_root * math.isqrt(n),
        max(n // TUNING.rows_per_break, 2),
    )


def _statistics(fits: Fits) -> Iterator[FitStatistics]:
    """What is cached of each fit. One that failed gets an infinite deviance."""
    noise = fits.noise
    by_row = np.array([noise.phi.sum(axis=1), noise.clustered, noise.tails]) / fits.lengths
    deviances = np.nan_to_num(noise.deviance, nan=math.inf)
    ends = np.nan_to_num(noise.end_slope, nan=math.inf).tolist()
    return map(FitStatistics, deviances.tolist(), *np.nan_to_num(by_row).tolist(), ends)
