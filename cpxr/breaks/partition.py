"""The breaks of one sample: how many, where, and how sure."""

import math
from typing import NamedTuple

import numpy as np

from cpxr.breaks.likelihood import search
from cpxr.breaks.likelihood.costs import Costs
from cpxr.breaks.likelihood.dating import Profile, profile
from cpxr.breaks.likelihood.dispersion import Dispersion
from cpxr.breaks.likelihood.evidence import Evidence
from cpxr.breaks.likelihood.model import Model
from cpxr.breaks.likelihood.selection import Judged, dated, judge, significant
from cpxr.breaks.sample import Sample
from cpxr.breaks.settings import BreakSettings
from cpxr.nulls.splits import split_critical_value
from cpxr.partition.least_squares import optimal_partitions


class Partition(NamedTuple):
    """``judged`` holds the breaks if ``reported``, and else the one that came closest."""

    model: Model
    shortest: int
    judged: Judged
    reported: bool
    log_p: float

    @property
    def rows(self) -> list[int]:
        return self.judged.breaks if self.reported else []


def find_partition(sample: Sample, settings: BreakSettings) -> Partition:
    model = sample.model(settings)
    shortest, count = settings.shortest(sample.shape, len(model)), settings.n_breaks
    if count and settings.is_least_squares:
        given = _exact(model, shortest, count)
    elif count:
        costs, dates = _candidates(model, shortest)
        given = dated(costs, search.counted_partition(costs, dates, count))
    if count:
        judged = judge(model, given)
        log_p = judged.log_p.min()
        if count > 1 and log_p > math.log(settings.level):  # needless breaks crowd a real one
            log_p = significant(*_candidates(model, shortest), settings.level).log_p.min()
        return Partition(model, shortest, judged, True, log_p)
    judged = significant(*_candidates(model, shortest), settings.level)
    log_p, reported = judged.log_p.min(), judged.passes(settings.level) and count is None
    if reported and settings.is_least_squares:
        judged = judge(model, _exact(model, shortest, len(judged.breaks)))
    return Partition(model, shortest, judged, reported, log_p)


def _candidates(model: Model, shortest: int) -> tuple[Costs, np.ndarray]:
    costs = Costs(model, shortest)
    return costs, search.likely_dates(costs)


def with_breaks(found: Partition, rows: list[int]) -> Partition:
    """Report these rows in place of the test's own; the p-value stays the test's."""
    return found._replace(judged=judge(found.model, rows), reported=True)


def _exact(model: Model, shortest: int, count: int) -> list[int]:
    remedy = "Use robust=True, whose time grows only linearly."
    return optimal_partitions(model.design, model.responses, shortest, count, remedy).breaks[count]


def p_value(log_p: float) -> float:
    """The bound on the chance of a crossing, never zero."""
    return max(math.exp(min(log_p, 0)), np.finfo(float).tiny.item())


def _interval(
    model: Model, edges: list[int], evidence: Evidence, divisors: Dispersion, confidence: float
) -> Profile:
    """Where chance explains the ratio of all parameters, the levels may still fix the date."""
    whole = evidence.real_share(divisors), evidence.divisor(divisors)
    profiles = [profile(model, edges, *whole, confidence)]
    if evidence.rests_on_means(divisors):
        own = evidence.real_share_of_means(divisors), divisors.means
        profiles.append(profile(model.of_levels(), edges, *own, confidence))
    return min(profiles, key=lambda dates: dates.latest - dates.earliest)


def evidence_outcome(found: Partition, n: int, settings: BreakSettings) -> dict[str, object]:
    """The paths, the intervals and the p-values, with positions on the full time axis."""
    model, judged = found.model, found.judged
    edges = [0, *judged.breaks, len(model)]
    statistics = [evidence.statistic(judged.divisors) for evidence in judged.evidence]
    path, boundary = np.full((2, n), np.nan)
    earliest, latest = [], []
    for at, (statistic, evidence) in enumerate(zip(statistics, judged.evidence, strict=True)):
        start, cut, stop = edges[at : at + 3]
        dates = _interval(model, edges[at : at + 3], evidence, judged.divisors, settings.confidence)
        # The new regime may have begun in a gap just before its first row.
        earliest.append(model.positions[dates.earliest - 1] + 1)
        latest.append(model.positions[dates.latest])
        low = (start + cut) // 2 if at else start
        high = (cut + stop) // 2 if stop < len(model) else stop
        path[model.positions[low:high]] = statistic * dates.support[low - start : high - start]
        critical = split_critical_value(settings.level, evidence.tested, evidence.places)
        boundary[model.positions[low] : model.positions[high - 1] + 1] = critical
    by_break = {
        "earliest_index": earliest,
        "latest_index": latest,
        "max_statistic": statistics,
        "break_p_value": list(map(p_value, judged.log_p)),
    }
    return {
        **(by_break if found.reported else {}),
        "statistic": path,
        "boundary": boundary,
        "p_value": p_value(found.log_p),
        "detected": found.log_p <= math.log(settings.level),
        "coefficient_dispersion": judged.divisors.coefficients,
        "covariance_dispersion": judged.divisors.covariance,
        "mean_dispersion": judged.divisors.means,
    }
