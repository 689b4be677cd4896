"""The search from start to end, for one panel or for many lone series at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from cpxr.methods.breaks.joint.candidates import Candidate, candidates_of, scanned_candidates
from cpxr.methods.breaks.joint.events import Event, by_position
from cpxr.methods.breaks.joint.low_frequency import long_run_ratios
from cpxr.methods.breaks.joint.own_dates import without_displaced
from cpxr.methods.breaks.joint.panel import at_dates, settle, without_echoes
from cpxr.methods.breaks.joint.relative import against_the_panel
from cpxr.methods.breaks.joint.trends import are_trending
from cpxr.methods.breaks.models.model import Model
from cpxr.methods.breaks.search.cache import FitCache
from cpxr.methods.breaks.search.descent import descend, first_search
from cpxr.methods.breaks.search.penalties import Penalties, penalty_inflation
from cpxr.methods.breaks.search.prior import AutocorrelationPrior
from cpxr.methods.breaks.tuning import TUNING

# Of the level, the volatility, the correlation, and dynamics or coefficients. A narrow panel with
# regressors has a fifth, and a wide one without them only three.
_POOLED_TESTS = 4
_JUST_ABOVE = 1e-9  # a panel without an event must have a p-value above the level


class Answer(NamedTuple):
    """The chosen model of each series, and their breaks as events.

    ``log_p_ratio`` is that of "no break", whose p-value always comes from the reference level.
    ``nearest`` holds the breaks that came closest in a series that has none. ``alone`` holds the
    models that a panel's series would have if searched alone, and ``ratios_alone`` their
    ``log_p_ratio``. ``rivals`` is explained at ``_bends_for_steps``.
    """

    penalties: Penalties
    models: list[Model]
    events: list[Event]
    nearest: list[Event]
    log_p_ratio: float
    alone: Sequence[Model] = ()
    ratios_alone: Sequence[float] = ()
    rivals: Sequence[tuple[float, Event]] = ()

    @property
    def detected(self) -> bool:
        return self.log_p_ratio <= 0


class _Alternative(NamedTuple):
    """A model with breaks, and how much it lowers the criterion per date; negative if it loses."""

    log_p_ratio: float
    margin: float
    model: Model

    def at_level(self, reference: Penalties, penalties: Penalties) -> "_Alternative":
        """The same evidence, measured against the threshold of the call's level."""
        kind = self.model.breaks[0].kind if self.model.breaks else None
        stricter = penalties.critical[kind] - reference.critical[kind] if kind else 0
        log_p_ratio = self.log_p_ratio - math.log(penalties.leniency)
        return _Alternative(log_p_ratio, self.margin - stricter, self.model)


def lone_answers(
    cache: FitCache,
    plain: Sequence[Model],
    level: float,
    factor_priors: Mapping[int, AutocorrelationPrior],
) -> list[Answer]:
    """Search each series of the stack at the whole ``level``.

    ``plain`` has each series' model without breaks. ``factor_priors`` has a prior on φ for each
    series that is a principal component.
    """
    reference = replace(first_search(cache, plain), priors=factor_priors)
    penalties, series = _at_level(reference, level), range(len(plain))
    models = descend(cache, reference, series)
    alternatives = [_against_none(cache, reference, at) for at in series]
    if penalties is not reference:
        alternatives = [one.at_level(reference, penalties) for one in alternatives]
        models = descend(cache, penalties, series)
    found: list[list[Candidate]] = [[] for _ in models]
    for candidate in candidates_of(cache, penalties, models):
        found[candidate.series].append(candidate)
    missed = [
        alternative
        for alternative, model in zip(alternatives, models, strict=True)
        if not model.breaks
    ]
    nearest = _near_misses(cache, penalties, missed)
    rivals = _bends_for_steps(cache, penalties, models)
    return [
        Answer(
            penalties,
            [model],
            by_position(breaks),
            nearest.get(model.series, []),
            alternative.log_p_ratio,
            rivals=rivals.get(model.series, ()),
        )
        for model, breaks, alternative in zip(models, found, alternatives, strict=True)
    ]


def panel_answer(
    cache: FitCache,
    plain: Sequence[Model],
    level: float,
    factor_priors: Mapping[int, AutocorrelationPrior],
) -> Answer:
    """Search all p series of the stack under one ``level``.

    Each series is first searched alone. Those fits set the panel's penalties, all of which are
    ours:

    - One series' level is what the pooled tests leave, divided by p^v. The power v is the mean
      inflation from volatility clustering alone, and v = 1 gives Bonferroni's bound.
    - At a date that is already established, the level is the reference one over p.
    - No series has a lower inflation w than the mean. A change of volatility adds 2 log p for each
      unit of w above that mean.
    - The slow average in the noise costs 2 log p more (``rules.py``), in the first search too. So
      that search can differ a little from a call on one series.
    - The series get long-run variance ratios, a prior on φ, and perhaps cheaper trends.

    ``factor_priors`` holds those of principal components, and is empty for other series.
    """
    count, lone = len(plain), first_search(cache, plain)
    best = [cache.best(at, lone) for at in range(count)]
    fits = [cache.found[model.series][model] for model in best]
    # Under volatility clustering, rare false breaks are less rare than Bonferroni's bound assumes.
    power = fmean(penalty_inflation(fit.clustered) for fit in fits)
    # A false break can absorb the irregularity of one series, but not that of the others.
    mean_w = fmean(lone.inflation.values())
    prior = AutocorrelationPrior.of([fit.phi for fit in fits])
    penalties = replace(
        lone,
        level=lone.level * (1 - _POOLED_TESTS * TUNING.pooled_share) / count**power,
        given_date_level=lone.level / count,
        inflation={at: max(w, mean_w) for at, w in lone.inflation.items()},
        volatility_surcharge={
            at: 2 * math.log(count) * max(w - mean_w, 0) for at, w in lone.inflation.items()
        },
        long_run_ratios=long_run_ratios(cache, best),
        priors=factor_priors or dict.fromkeys(range(count), prior),
    )
    penalties = replace(penalties, trending=are_trending(cache, penalties, best))
    shift, of_factors = math.log(level / lone.level), bool(factor_priors)
    ratios_alone = [_against_none(cache, lone, at).log_p_ratio - shift for at in range(count)]
    answer = _settled(cache, penalties, best, power, of_factors)
    if shift:
        log_p_ratio = answer.log_p_ratio - shift
        lone = _at_level(lone, level)
        best = [cache.best(at, lone) for at in range(count)]
        answer = _settled(cache, _at_level(penalties, level), best, power, of_factors)
        answer = answer._replace(log_p_ratio=log_p_ratio)
    return answer._replace(alone=best, ratios_alone=ratios_alone)


def _at_level(reference: Penalties, level: float) -> Penalties:
    leniency = level / TUNING.reference_level
    return reference if leniency == 1 else replace(reference, leniency=leniency)


def _settled(
    cache: FitCache, penalties: Penalties, alone: Sequence[Model], power: float, of_factors: bool
) -> Answer:
    """The panel's answer under these penalties."""
    cache.expanded.clear()
    pooled_level = TUNING.reference_level * penalties.leniency * TUNING.pooled_share
    models, events, pooled = settle(cache, penalties, pooled_level, power, of_factors)
    events = without_displaced(cache, penalties, events, alone)
    models = at_dates(cache, models, events)
    models, events = against_the_panel(cache, penalties, models, events)
    models, events = without_echoes(cache, models, events, pooled_level, of_factors)
    # Without an event, the p-value is that of the closest miss, of one series or of a pooled test.
    alternatives = sorted(_against_none(cache, penalties, model.series) for model in models)
    missed = [alternative for alternative in alternatives if alternative.log_p_ratio > 0][:1]
    nearest = next(iter(_near_misses(cache, penalties, missed).values()), [])
    log_p_ratios = [event.leader.log_p_ratio for event in events]
    log_p_ratio = min(log_p_ratios or [max(min(alternatives[0].log_p_ratio, pooled), _JUST_ABOVE)])
    return Answer(penalties, models, events, nearest, log_p_ratio)


def _against_none(cache: FitCache, penalties: Penalties, series: int) -> _Alternative:
    """The model with breaks that has the largest margin per date over the best without any."""
    ranked = cache.ranked(series, penalties)
    least, plain = next(entry for entry in ranked if not entry[1].breaks)
    margins = [
        ((least - criterion) / len(model.dates), model)
        for criterion, model in ranked
        if model.breaks
    ]
    if not margins:
        return _Alternative(math.inf, -math.inf, plain)
    margin, model = max(margins)
    return _Alternative(penalties.log_p_ratio(model.breaks[0].kind, margin), margin, model)


def _bends_for_steps(
    cache: FitCache, penalties: Penalties, models: Sequence[Model]
) -> dict[int, list[tuple[float, Event]]]:
    """By series, the bends of a close rival to steps, or the reverse, with how far it is behind.

    The two imitate each other at different dates. A rival with more dates is no such substitute.
    """
    twins, behind = {"level", "slope"}, dict[int, tuple[float, Model, set[str]]]()
    for model in models:
        kinds = {kind for _, kind in model.breaks}
        if len(lacking := twins - kinds) != 1:
            continue
        ranked = cache.ranked(model.series, penalties)
        for criterion, other in ranked:
            if criterion > ranked[0][0] + TUNING.close_margin:
                break
            changes = twins.intersection(kind for _, kind in other.breaks)
            if changes == lacking and len(other.dates) <= len(model.dates):
                behind[model.series] = criterion - ranked[0][0], other, lacking
                break
    found: dict[int, list[tuple[float, Event]]] = {}
    for one in scanned_candidates(cache, penalties, [other for _, other, _ in behind.values()]):
        margin, _, lacking = behind[one.series]
        if one.kind in lacking:
            found.setdefault(one.series, []).append((margin, Event(one.position, [one])))
    return found


def _near_misses(
    cache: FitCache, penalties: Penalties, alternatives: Sequence[_Alternative]
) -> dict[int, list[Event]]:
    """By series, the breaks of models that lost, as events with the p-value of their model."""
    owners = {alternative.model.series: alternative for alternative in alternatives}
    found: dict[int, list[Candidate]] = {}
    for candidate in scanned_candidates(
        cache, penalties, [alternative.model for alternative in alternatives]
    ):
        log_p_ratio, margin, _ = owners[candidate.series]
        judged = candidate._replace(
            statistic=max(candidate.critical + margin, 0), log_p_ratio=log_p_ratio
        )
        found.setdefault(candidate.series, []).append(judged)
    return {series: by_position(candidates) for series, candidates in found.items()}
