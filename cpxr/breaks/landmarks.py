"""The few changes of level or slope that describe a wandering series, significant or not."""

from dataclasses import replace

import numpy as np

from cpxr import checks
from cpxr.breaks.likelihood.model import RIDGE, Model
from cpxr.partition.least_squares import optimal_partitions

MOST_LANDMARKS = 5
_SHARE = 0.05  # of the variance around one straight line that each must explain
_MOST_ROWS = 600  # a picture has no finer detail; longer samples are thinned
_WANDERS = 10  # mean reversions in the sample; an AR(1) of 0.95 over 300 times shows about 19


def landmarks(model: Model, shortest: int) -> list[int]:
    """The rows at which a piecewise straight line breaks; none if one line leaves only noise."""
    n, stride = len(model), -(-len(model) // _MOST_ROWS)
    if not np.mean(checks.mean_reversion(model.responses) * n < _WANDERS) >= 1 / 2:
        return []
    line = np.column_stack([np.ones(n), model.positions / model.positions[-1]])
    thin = replace(
        model,
        design=line[::stride],
        responses=model.responses[::stride],
        lags=0,
        floor=np.full(model.series, RIDGE),
        common_covariance=True,
    )
    whole = thin.fits([0, len(thin)])[0]
    if np.mean(checks.mean_reversion(thin.responses - thin.design @ whole.coefficients)) > 1 / 2:
        return []
    # One row more, since the last regime loses the rows that thinning skipped.
    least = max(-(-shortest // stride) + (stride > 1), len(thin) // 20, 3)
    most = min(MOST_LANDMARKS, len(thin) // least - 1)
    if most < 1:
        return []
    options = optimal_partitions(thin.design, thin.responses, least, most).breaks

    def price(breaks: list[int]) -> float:
        left = thin.fits([0, *breaks, len(thin)])[0].covariance
        return float(
            np.trace(np.linalg.solve(whole.covariance, left)) / model.series + _SHARE * len(breaks)
        )

    return [stride * row for row in min(options, key=price)]
