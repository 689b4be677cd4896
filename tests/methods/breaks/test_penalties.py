"""The criterion, and the penalties that concern a series' autocorrelation."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.stats import norm

import cpxr
from cpxr.methods.breaks.kinds import Level, Slope, Volatility
from cpxr.methods.breaks.kinds.kind import Context
from cpxr.methods.breaks.models.model import Break, Layout, Model
from cpxr.methods.breaks.models.stack import Stack
from cpxr.methods.breaks.search import penalties
from cpxr.methods.breaks.search.prior import AutocorrelationPrior
from cpxr.methods.breaks.search.table import Table
from cpxr.methods.breaks.tuning import TUNING
from tests.studies.breaks import flips, noise


@pytest.mark.parametrize(("phi", "n"), [(-0.5, 12), (0, 20), (0.6, 20), (0.99, 50)])
def test_the_reml_term_is_the_log_information_for_the_mean(phi, n):
    covariance = toeplitz(float(phi) ** np.arange(n)) / (1 - phi**2)
    expected = np.log(np.linalg.inv(covariance).sum() / n)
    assert penalties._reml_term(phi, n) == pytest.approx(expected, abs=1e-9)


def test_the_criteria_of_a_table_of_models_are_those_of_the_formula():
    n, w, layout = 100, 1.5, Layout()
    stack = Stack.of(noise(np.random.default_rng(0), n, 2).T, np.ones((2, 2, n)), layout)
    kinds = {k.name: k(Context(layout, (), True, True)) for k in (Level, Slope, Volatility)}
    given = penalties.Penalties(stack, kinds, 0.05, 0.05, inflation={0: w}, shared={1: [20]})
    W, J = given.critical, given.given_date

    def date(kind):
        h = np.sqrt(W[kind] / n)
        overshoot = (norm.cdf(h) - 1 / 2) / (h * (h * norm.cdf(h) + norm.pdf(h)))
        return W[kind] - J[kind] + 2 * np.log(overshoot)

    def short(*rows):
        return 2 * (np.log(n / np.array(rows)).sum() - (len(rows) - 1) * np.log(4))

    step, bend, spread = Break(20, "level"), Break(20, "slope"), Break(70, "spread")
    both = J["level"] + J["spread"] + date("spread")
    either = min(date("level"), date("slope"))
    # Each model's P, and its terms.
    expected = {
        Model(0, False, ()): (0, 1),
        Model(0, True, ()): (given.trend, 2),
        Model(0, False, (), (Break(50, "level"),)): (J["level"] + date("level"), 2),
        Model(0, True, (), (step, bend)): (
            given.trend + J["level"] + J["slope"] + either + w * short(20, 80),
            4,
        ),
        Model(0, False, (), (step, spread)): (
            both + date("level") - TUNING.further_discount + w * max(short(20, 50, 30), 0),
            3,
        ),
        Model(1, False, (), (step,)): (J["level"], 2),
        Model(1, False, (), (step, spread)): (both + max(short(20, 50, 30) - short(20, 80), 0), 3),
    }
    deviances = np.arange(len(expected), dtype=float)
    table = Table.of(list(expected), deviances, 0 * deviances, deviances + np.inf, kinds, layout)
    penalty, terms = np.transpose(list(expected.values()))
    assert given.criterion(table) == pytest.approx(deviances + penalty * n / (n - terms - 1))


@pytest.mark.slow
def test_autocorrelation_that_the_other_series_lack_does_not_absorb_a_run_of_steps(monkeypatch):
    steps = [10, 20, 30]
    panels = [noise(rng, 40, 20) for rng in np.random.default_rng(0).spawn(12)]
    for panel in panels:
        panel[:, :1] += 5 * flips(40, steps)

    def found():
        return sum(cpxr.find_breaks(panel)["break_index"].size == len(steps) for panel in panels)

    with_prior = found()
    monkeypatch.setattr(AutocorrelationPrior, "penalty", lambda *_: 0)
    assert with_prior > found()
