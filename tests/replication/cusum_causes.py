"""Which departures from the CUSUM paper's text bring its printed powers back.

None of these is part of cpxr. They are applied here, one on top of the other, to the recursive
residuals that ``cusum_monitor`` returns.
"""

import numpy as np
import pandas as pd

import cpxr
from cpxr import simulate
from tests.replication import render
from tests.replication.compare import OFF, compare_adjusted
from tests.replication.cusum_design import LEVEL, NULL_RUNS, PRINTED_RUNS, cells_of

STEPS = {  # inverse root of the covariance, boundary, source of the principal component
    "unit variance": ("symmetric", "published", "training"),
    "+ Cholesky": ("cholesky", "published", "training"),
    "+ boundary": ("cholesky", "unshifted", "training"),
    "+ component": ("cholesky", "unshifted", "whole"),
}


def _unit_variance_panel(replications, seed, design):
    data, truth = simulate.co_break(**design, replications=replications, seed=seed)
    means = 1 + truth["shift"] * (data.time >= truth.series_break_index)
    return data + (data - means) * (1 / np.sqrt(1 + design["common_factor"]) - 1)


def _monitor(data, training, **keywords):
    return cpxr.cusum_monitor(data, training=training, rule="asymptotic", **keywords)


def _paths(data, m, with_component):
    """Each detector's statistic after training, by the choice that it depends on."""
    sums = np.nancumsum(_monitor(data, m, series="series").residuals.values, axis=1)[:, m:]
    centered = data.values[:, :m] - data.values[:, :m].mean(axis=1, keepdims=True)
    covariance = centered.mT @ centered / (m - 1)
    variances, vectors = np.linalg.eigh(covariance)
    roots = {
        "symmetric": vectors / np.sqrt(variances)[:, None] @ vectors.mT,
        "cholesky": np.linalg.inv(np.linalg.cholesky(covariance)).mT,
    }
    paths = {}
    for name, root in roots.items():
        whitened = np.abs(sums @ root)
        paths["univariate", name] = np.abs(sums[..., 0]) / np.sqrt(covariance[:, :1, 0])
        paths["max", name], paths["average", name] = whitened.max(axis=2), whitened.mean(axis=2)
    if with_component:
        whole = cpxr.pca_factors(data, factors=1, standardize=False, series="series").factors
        results = {
            "training": _monitor(data, m, series="series", statistic="component"),
            "whole": _monitor(whole, m, series="factor"),
        }
        paths |= {("component", name): r.statistic.values[:, m:] for name, r in results.items()}
    return paths


def variant_peaks(replications, seed, **design):
    m, n = design["training"], design["n"]
    with_component = design["common_factor"] and not design.get("staggered")
    paths = _paths(_unit_variance_panel(replications, seed, design), m, with_component)
    t = np.arange(m + 1, n + 1) / m
    peaks = {}
    for (detector, choice), path in paths.items():
        series = design["series"] if detector == "max" else 1
        a_squared = -2 * np.log(1 - (1 - LEVEL) ** (1 / series))
        shape = np.sqrt((t + 1) * (a_squared + np.log(t + 1)))
        peaks[f"{detector} {choice} published"] = (path / shape).max(axis=1)
        # The least a^2 at which sqrt(m t (a^2 + ln t)) is not crossed.
        peaks[f"{detector} {choice} unshifted"] = (path**2 / (m * t) - np.log(t)).max(axis=1)
    return peaks


def causes(study):
    for cell, detector, panel, null in cells_of(study):
        peaks = study.draw(variant_peaks, **panel)
        null_peaks = study.draw(variant_peaks, NULL_RUNS * study.replications, **null)
        for step, (root, boundary, source) in STEPS.items():
            key = f"{detector} {source if detector == 'component' else root} {boundary}"
            found = compare_adjusted(
                peaks[key], null_peaks[key], LEVEL, cell["printed"], PRINTED_RUNS
            )
            yield cell | {"step": step} | found


def render_causes(cells):
    """By table and step: the cells that are off, and the mean gap in percentage points."""
    rows = {}
    for (table, step), group in cells.groupby(["table", "step"], sort=False):
        gap = 100 * (group.ours - group.printed).mean()
        rows.setdefault(table, {"Table": table})[step] = (
            f"{(group.z.abs() > OFF).sum()} ({gap:+.1f})"
        )
    return render.markdown(pd.DataFrame(rows.values()))
