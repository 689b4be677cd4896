"""All twelve columns of the matrix paper's tables from one pass over each panel.

The eigenvalues take nearly all of the time and are the same for every published rule. One call
gives psi and the noise added to it, and the partial sums are formed here. ``separate_calls``
makes one call a column instead, so that the two can be compared.
"""

import math
import warnings
from functools import cache

import numpy as np

import cpxr
from cpxr import simulate

EPSILON = 0.05
LONGEST_DELAY = 20  # panels with a break are cut this long after it
RULES = {f"eta={eta}": {"rule": "partial-sum", "eta": eta} for eta in (0, 0.25, 0.5, 0.65, 0.75)}
RULES["rule=worst-case"] = {"rule": "worst-case"}
_PUBLISHED = {"factors": 3, "projection_rank": 8, "change": "increase", "center": False}


def is_null(change):
    """New column loadings leave the row factor space as it was."""
    return change in ("none", "columns")


def monitor(replications, seed, design, **keywords):
    n, change = design["n"], design["change"]
    data = simulate.matrix_factor(
        n if is_null(change) else n // 2 + LONGEST_DELAY,
        rows=design["rows"],
        columns=design["columns"],
        factors=(3, design["column_factors"]),
        change=change,
        break_index=n // 2,
        replications=replications,
        seed=seed,
    ).data
    training = design["training"]
    return cpxr.matrix_monitor(
        data, training=training, horizon=n - training, row="row", column="column", **keywords
    )


def published_paths(replications, seed, **design):
    result = monitor(replications, seed, design, rule="worst-case", epsilon=EPSILON, **_PUBLISHED)
    watched = result.isel(time=slice(design["training"], None), check=0)
    return {"psi": watched.psi.values, "noise": (watched.statistic - watched.psi).values}


def separate_calls(replications, seed, design, column, level, epsilon):
    keywords = RULES[column] | _PUBLISHED | {"level": level, "epsilon": epsilon}
    return monitor(replications, seed, design, **keywords).alarm_index.values


def alarms(paths, design, column, level, epsilon):
    """The position of each replication's alarm, or -1."""
    horizon = design["n"] - design["training"]
    psi = paths["psi"]
    if epsilon != EPSILON:  # psi is (e^x - 1)^4, and x has the factor rows^-epsilon
        psi = np.expm1(np.log1p(psi**0.25) * design["rows"] ** (EPSILON - epsilon)) ** 4
    statistic = psi + paths["noise"]
    if (eta := RULES[column].get("eta")) is not None:
        tau = np.arange(1, psi.shape[1] + 1)
        first = int(math.log(horizon)) if eta > 0.5 else 1
        norming = (first if eta > 0.5 else horizon) ** (eta - 0.5)
        statistic = np.abs(statistic.cumsum(axis=1)) / tau**eta * norming * (tau >= first)
    crossed = statistic > _boundary(column, level, horizon)
    return np.where(crossed.any(axis=1), design["training"] + crossed.argmax(axis=1), -1)


@cache
def _boundary(column, level, horizon):
    """The package's own critical value, which does not depend on the data."""
    data = simulate.matrix_factor(21, rows=16, columns=16).data
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cpxr.ReliabilityWarning)
        result = cpxr.matrix_monitor(
            data, training=20, horizon=horizon, level=level, **RULES[column], **_PUBLISHED
        )
    return float(result.boundary[-1])
