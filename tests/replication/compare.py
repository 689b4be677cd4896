"""The Monte Carlo error of a difference from a printed value, the paper's own error included."""

import math

import numpy as np

OFF = 3  # standard errors


def rate(hits):
    """A rate with no printed value beside it."""
    ours = float(np.mean(hits))
    error = math.sqrt(ours * (1 - ours) / len(hits))
    return {"ours": ours, "error": error, "replications": len(hits)}


def compare_rate(hits, printed, printed_runs, extra_variance=0.0):
    """Two binomial shares, pooled. Half a success is added so that 1.000 has an error too."""
    ours, runs = float(np.mean(hits)), len(hits)
    pooled = (ours * runs + printed * printed_runs + 0.5) / (runs + printed_runs + 1)
    error = math.sqrt(pooled * (1 - pooled) * (1 / runs + 1 / printed_runs) + extra_variance)
    return {"ours": ours, "error": error, "z": (ours - printed) / error, "replications": runs}


def compare_median(delays, printed, printed_runs):
    """A sign test, as the median of a few whole numbers has no useful standard error.

    If the printed value is the median, at most half of the delays lie on either side of it.
    ``error`` belongs to that share, and ``z`` is its excess over a half.
    """
    error = 0.5 * math.sqrt(1 / len(delays) + 1 / printed_runs)
    later, sooner = (max(np.mean(side) - 0.5, 0) for side in (delays > printed, delays < printed))
    return {
        "ours": float(np.median(delays)),
        "error": error,
        "z": float(later - sooner) / error,
        "replications": len(delays),
    }


def compare_adjusted(peaks, null_peaks, level, printed, printed_runs):
    """Power at the threshold that the null peaks give, with the error of both thresholds.

    The paper's threshold is taken to rest on as many runs as its powers do.
    """
    rng, ordered = np.random.default_rng(0), np.sort(peaks)
    variance = 0.0
    for runs in (len(null_peaks), printed_runs):
        thresholds = np.quantile(rng.choice(null_peaks, (400, runs)), 1 - level, axis=1)
        variance += np.var(np.searchsorted(ordered, thresholds) / len(peaks))
    return compare_rate(peaks > np.quantile(null_peaks, 1 - level), printed, printed_runs, variance)
