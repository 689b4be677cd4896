"""From the settings to the models that may compete."""

import math

import numpy as np

from cpxr.methods.breaks.background import Background, fit_background
from cpxr.methods.breaks.kinds import KINDS
from cpxr.methods.breaks.kinds.kind import Context, Kind
from cpxr.methods.breaks.models.autoregression import Lags
from cpxr.methods.breaks.models.model import Layout
from cpxr.methods.breaks.sample import Call
from cpxr.methods.breaks.search.cache import FitCache, Rules
from cpxr.methods.breaks.tuning import TUNING


def open_cache(
    values: np.ndarray, regressors: np.ndarray, call: Call, width: int
) -> tuple[Background, FitCache]:
    """Prepare the series, and start an empty cache of their fits.

    ``values`` is (series, time) and ``regressors`` is (series, regressor, time). Each ``width``
    series form one panel.
    """
    rules = _rules(call, width)
    background = fit_background(values, regressors, call.clock, rules)
    kinds = {kind.name: kind for kind in _kinds(background.stack.layout, rules, call)}
    return background, FitCache(background.stack, kinds, rules)


def _rules(call: Call, width: int) -> Rules:
    """What the settings allow in a panel of ``width`` series."""
    settings = call.settings
    most = settings.max_lags if settings.lags == "auto" else TUNING.usual_lags
    # Choosing among p series multiplies the chances by p, hence 2 log p (Foster and George 1994).
    lags = Lags(0, most, 2 * math.log(width))
    if (fixed := settings.fixed_lags) is not None:
        lags = Lags(fixed, fixed)
    between = 1 if settings.min_length is None else call.shortest
    seasons = tuple(range(len(settings.periods)))
    return Rules(lags, settings.trends, seasons, call.shortest, between, settings.robust, width > 1)


def _kinds(layout: Layout, rules: Rules, call: Call) -> list[Kind]:
    """The kinds of change that this call searches for, each with its shortest regime."""
    context = Context(layout, call.clock.periods, True in rules.trends, bool(rules.lags.most))
    kinds = [kind(context) for kind in KINDS if call.settings.tests(kind) and kind.applies(context)]
    # A short sample has room for no regime of the usual length.
    room = len(call.clock.times) // max(2, (call.settings.n_breaks or 0) + 1)
    kinds[0].shortest = min(kinds[0].shortest, room)
    for kind in kinds:
        kind.shortest = max(kind.shortest, rules.shortest)
    return kinds
