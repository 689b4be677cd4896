"""A second look at the robust test's cells that are off."""

import numpy as np

import cpxr
from cpxr import simulate
from tests.replication.compare import OFF, compare_rate

FRESH_RUNS = 4  # for each run of the first look


def least_squares_maximum(values):
    """The Gaussian score test of a bivariate VAR(1), written out without cpxr."""
    regressors = np.column_stack([np.ones(len(values) - 1), values[:-1]])
    errors = values[1:] - regressors @ np.linalg.lstsq(regressors, values[1:])[0]
    products = errors[:, [0, 0, 1]] * errors[:, [0, 1, 1]]
    scores = np.column_stack(
        [errors[:, :1] * regressors, errors[:, 1:] * regressors, products - products.mean(axis=0)]
    )
    sums = scores.cumsum(axis=0)
    return (sums @ np.linalg.inv(scores.T @ scores) * sums).sum(axis=1).max()


def fresh_draws(replications, seed, alpha, **design):
    data = simulate.var(**design, replications=replications, seed=seed).data
    result = cpxr.dpd_test(data, alpha=alpha, series="series")
    if alpha == 0:
        expected = [least_squares_maximum(values) for values in data.values]
        np.testing.assert_allclose(result.max_statistic, expected, rtol=1e-6)
    return {"p_value": result.p_value.values}


def _factor_test(data, alpha):
    return {"p_value": cpxr.dpd_test(data, alpha=alpha, factors=2, series="series").p_value.values}


def outliers_in_single_values(replications, seed, alpha, **design):
    keywords = {"outliers_in": "observations", "replications": replications, "seed": seed}
    return _factor_test(simulate.dynamic_factor(**design, **keywords).data, alpha)


def outliers_in_all_series(replications, seed, alpha, outlier_rate, outlier_size, **design):
    """With probability p, every series of one time moves s away from zero."""
    data = simulate.dynamic_factor(**design, replications=replications, seed=seed).data
    hit = np.random.default_rng(seed).random((*data.shape[:2], 1)) < outlier_rate
    return _factor_test(data + outlier_size * hit * np.sign(data.values), alpha)


def second_look(study, cells, names, printed_runs):
    for cell in cells:
        if abs(cell["z"]) <= OFF:
            continue
        design = {name: cell[name] for name in names}
        design["alpha"] = float(cell["column"].removeprefix("alpha="))
        trials = {fresh_draws: FRESH_RUNS * study.replications}
        if cell["table"] in ("9", "10"):
            trials = dict.fromkeys([outliers_in_single_values, outliers_in_all_series])
        yield cell | {"trial": "first look"}
        for trial, runs in trials.items():
            rejected = study.draw(trial, runs, **design)["p_value"] < cell["level"]
            found = compare_rate(rejected, cell["printed"], printed_runs)
            yield cell | found | {"trial": trial.__name__.replace("_", " ")}
