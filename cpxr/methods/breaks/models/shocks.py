"""The law of the shocks: a scale for each regime, clustered volatility, and heavy tails."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from cpxr.methods.breaks.models.autoregression import AKAIKE
from cpxr.methods.breaks.tuning import TUNING
from cpxr.numerics.compiled import compiled_sums
from cpxr.numerics.elementary import exponentiate, take_logs
from cpxr.numerics.loops import sum_of_logs

_MEAN_LOG_SQUARE = -1.27  # E log z² for a standard normal z
_NORMAL_KURTOSIS, _KURTOSIS_VARIANCE = 3, 24  # the sample kurtosis has the variance 24 / n
_LEAST_CURVATURE = 1e-9  # keeps a Newton step finite
_LEAST_AVERAGE = 1e-12  # keeps the log finite after a run of zero shocks
_RIDGE = 1e-6  # for two averages that are collinear


class Law(NamedTuple):
    """``deviance`` is minus twice the log likelihood, plus the penalties of the law's terms.

    ``variances``, (model, row), are the squared scales, and the others are (model,). ``freedom`` is
    infinite for a normal law. ``tails`` is the deviance that Student's t saves, and ``clustered``
    what volatility clustering saves beyond that.
    """

    deviance: np.ndarray
    variances: np.ndarray
    freedom: np.ndarray
    clustered: np.ndarray
    tails: np.ndarray

    def robustness(self, squares: np.ndarray) -> np.ndarray:
        """The weight (f + 1) / (f + z²) that Student's t with f degrees gives each row."""
        tail = 1 / self.freedom[:, None]
        return np.asarray((1 + tail) / (1 + tail * squares / self.variances))


def fit_law(squares: np.ndarray, edges: np.ndarray) -> Law:
    """The law with the lowest deviance for these squared shocks, (model, row).

    It is normal or t, with or without clustering. The t has a penalty of 2, and clustering of 4.
    ``edges`` are those of the scale's ``Regimes``.
    """
    count, width = squares.shape
    deviance, freedom, normal = np.full((3, count), np.inf)
    variances, volatility, tried = np.ones(squares.shape), np.ones(squares.shape), normal > 0
    freedoms = np.array(TUNING.t_freedoms[::-1])
    laws = freedoms, 2 * special.betaln(freedoms / 2, 1 / 2)
    rules = TUNING.kurtosis_screen, TUNING.scoring_steps, TUNING.largest_scale_step
    work = np.empty((4, width)), np.empty((2, edges.shape[1]))
    given = squares, volatility, tried, edges, *laws, *rules, *work
    _try_tails(0, *given, deviance, variances, freedom, normal)
    steady, tails = deviance.copy(), normal - deviance
    _fit_volatility(
        *(squares, edges, TUNING.fast_decay, TUNING.slow_decay, TUNING.clustering_screen),
        *(TUNING.scoring_steps, TUNING.working_freedom, TUNING.volatility_persistence),
        *(*work, volatility, tried),
    )
    _try_tails(2 * AKAIKE, *given, deviance, variances, freedom, normal)
    return Law(deviance, variances, freedom, steady - deviance, tails)


@compiled_sums
def _try_tails(
    penalty: int,
    squares: np.ndarray,
    volatility: np.ndarray,
    tried: np.ndarray,
    all_edges: np.ndarray,
    freedoms: np.ndarray,
    log_betas: np.ndarray,
    kurtosis_screen: float,
    steps: int,
    largest_step: float,
    work: np.ndarray,
    scales: np.ndarray,
    deviances: np.ndarray,
    variances: np.ndarray,
    chosen: np.ndarray,
    normal: np.ndarray,
) -> None:
    """Fit the normal law and Student's t to x² = ``squares / volatility``, in ``tried`` models.

    The best replaces a model's law if its deviance, with the ``penalty``, is lower. Each regime has
    one squared scale s². To the deviance of a t with f degrees of freedom, a row adds

        (f + 1) log(1 + x² / (f s²)) + log(f s²) + 2 log B(f/2, 1/2)

    Newton ``steps`` in log s² solve mean(x² / (x² + f s²)) = 1 / (f + 1), and f falls for as long
    as the deviance does. ``normal`` gets the deviance of the normal law.
    """
    x, kept, trial = work[0], scales[0], scales[1]
    for at in range(len(squares)):
        if not tried[at]:
            continue
        edges, n = all_edges[at], all_edges[at, -1]
        best, kurtosis, freedom, regimes = 0.0, 0.0, math.inf, 0
        while edges[regimes] < n:
            start, stop, total, fourth = edges[regimes], edges[regimes + 1], 0.0, 0.0
            for t in range(start, stop):
                x[t] = square = squares[at, t] / volatility[at, t]
                total, fourth = total + square, fourth + square * square
            kept[regimes] = variance = total / (stop - start)
            best += (stop - start) * (math.log(2 * math.pi * variance) + 1)
            kurtosis, regimes = kurtosis + fourth / (variance * variance * n), regimes + 1
        normal[at] = best
        heavy = kurtosis > _NORMAL_KURTOSIS + kurtosis_screen * math.sqrt(_KURTOSIS_VARIANCE / n)
        for law in range(len(freedoms) * heavy):
            f, deviance = freedoms[law], AKAIKE + n * log_betas[law]
            for regime in range(regimes):
                start, stop, scale = edges[regime], edges[regime + 1], kept[regime]
                rows = float(stop - start)
                if law == 0:
                    mean_log = sum_of_logs(0.0, 1.0, x, start, stop) / rows
                    scale = math.exp(mean_log - _MEAN_LOG_SQUARE)
                for _ in range(steps):
                    score, curvature = -rows / (f + 1), rows * _LEAST_CURVATURE
                    for t in range(start, stop):
                        share = x[t] / (x[t] + f * scale)
                        score, curvature = score + share, curvature + share * (1 - share)
                    scale *= math.exp(min(max(score / curvature, -largest_step), largest_step))
                deviance += (f + 1) * sum_of_logs(1.0, 1 / (f * scale), x, start, stop)
                deviance, trial[regime] = deviance + rows * math.log(f * scale), scale
            if not deviance < best:
                break
            best, freedom, kept, trial = deviance, f, trial, kept
        if best + penalty < deviances[at]:
            deviances[at], chosen[at] = best + penalty, freedom
            for regime in range(regimes):
                scale = kept[regime]
                for t in range(edges[regime], edges[regime + 1]):
                    variances[at, t] = scale * volatility[at, t]


@compiled_sums
def _fit_volatility(
    squares: np.ndarray,
    all_edges: np.ndarray,
    fast_decay: float,
    slow_decay: float,
    screen: float,
    steps: int,
    f: float,
    persistence: float,
    work: np.ndarray,
    by_regime: np.ndarray,
    volatility: np.ndarray,
    tried: np.ndarray,
) -> None:
    """Mark as ``tried`` the models whose shocks may cluster, and fill in their ``volatility``.

    That is each row's relative variance. Its log is linear in the logs of a fast and a slow average
    of past absolute shocks; that form is ours. Those logs are centred in each regime, so the
    volatility adds no term to the deviance. A model is tried if n R² from regressing √|shock| on
    them passes the ``screen``. The coefficients start from least squares on log shock², and take
    Fisher scoring ``steps`` under a t with ``f`` degrees of freedom. They are then shrunk until
    half their sum is at most the ``persistence``.
    """
    sizes, fast, slow, row, levels = work[0], work[1], work[2], work[3], by_regime[0]
    for at in range(len(squares)):
        edges, n, regimes = all_edges[at], all_edges[at, -1], 0
        fast_average = slow_average = 1.0
        ff, fs, ss, on_fast, on_slow, variation = _RIDGE, 0.0, _RIDGE, 0.0, 0.0, 0.0
        while edges[regimes] < n:
            start, stop, regimes = edges[regimes], edges[regimes + 1], regimes + 1
            rows, total, of_fast, of_slow, roots = float(stop - start), 0.0, 0.0, 0.0, 0.0
            for t in range(start, stop):
                sizes[t] = math.sqrt(squares[at, t])
                total += sizes[t]
            for t in range(start, stop):
                sizes[t] = size = sizes[t] * (rows / total)
                fast[t], slow[t] = fast_average + _LEAST_AVERAGE, slow_average + _LEAST_AVERAGE
                fast_average = fast_decay * fast_average + (1 - fast_decay) * size
                slow_average = slow_decay * slow_average + (1 - slow_decay) * size
            take_logs(fast, start, stop)
            take_logs(slow, start, stop)
            for t in range(start, stop):
                of_fast, of_slow = of_fast + fast[t], of_slow + slow[t]
            for t in range(start, stop):
                u, v, root = fast[t] - of_fast / rows, slow[t] - of_slow / rows, math.sqrt(sizes[t])
                fast[t], slow[t], roots = u, v, roots + root
                ff, fs, ss = ff + u * u, fs + u * v, ss + v * v
                on_fast, on_slow = on_fast + u * root, on_slow + v * root
            variation += rows - roots * roots / rows  # the squared roots have a mean of 1
        determinant = ff * ss - fs * fs
        explained = (ss * on_fast - 2 * fs * on_slow) * on_fast + ff * on_slow * on_slow
        promising = n * explained / determinant > screen * variation
        tried[at] = promising & ((on_fast > 0) | (on_slow > 0))
        if not tried[at]:
            continue
        of_fast = of_slow = 0.0
        for step in range(1 + steps):
            on_fast = on_slow = 0.0
            for regime in range(regimes):
                start, stop, total = edges[regime], edges[regime + 1], 0.0
                level = levels[regime] if step else -_MEAN_LOG_SQUARE
                for t in range(start, stop):
                    log_scale = level + of_fast * fast[t] + of_slow * slow[t]
                    row[t] = log_scale if step else sizes[t] * sizes[t]
                if step:
                    exponentiate(row, start, stop)
                else:
                    take_logs(row, start, stop)
                for t in range(start, stop):
                    y, square = row[t], sizes[t] * sizes[t]
                    if step:  # the score over its information, which is f / (f + 3)
                        y = ((f + 1) * square / (f * row[t] + square) - 1) * (1 + 3 / f)
                    total += y
                    on_fast, on_slow = on_fast + fast[t] * y, on_slow + slow[t] * y
                levels[regime] = level + total / (stop - start)
            of_fast += (ss * on_fast - fs * on_slow) / determinant
            of_slow += (ff * on_slow - fs * on_fast) / determinant
        # Volatility that followed its past in full would never return, which is what a break means.
        shrunk = 1 / max((of_fast + of_slow) / 2 / persistence, 1.0)
        for t in range(n):
            volatility[at, t] = shrunk * (of_fast * fast[t] + of_slow * slow[t])
        exponentiate(volatility[at], edges[0], n)
