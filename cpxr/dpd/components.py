"""Principal-component factors, counted by the criterion of Bai and Ng (2002)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from cpxr.errors import InputError
from cpxr.numerics import fix_signs, interpolate_over, robust_center_scale

_OUTLYING = 2.0  # robust standard deviations (Kim, Song and Baek 2021, section 3.3)


class Components(NamedTuple):
    factors: np.ndarray
    loadings: np.ndarray
    explained: np.ndarray


def _centered(values: np.ndarray, standardize: bool) -> np.ndarray:
    centered = values - values.mean(axis=0)
    if standardize:
        spread = centered.std(axis=0, ddof=1)
        centered /= np.where(spread > 0, spread, 1)
    return np.asarray(centered)


def _smaller_gram(table: np.ndarray) -> np.ndarray:
    return np.asarray(table.T @ table if len(table) >= table.shape[1] else table @ table.T)


def information_criterion(values: np.ndarray, most: int, standardize: bool) -> np.ndarray:
    """IC_p2 for 0 to ``most`` factors, after outliers are replaced by interpolation."""
    center, scale = robust_center_scale(values)
    cleaned = interpolate_over(values, np.abs(values - center) > _OUTLYING * scale)
    gram = _smaller_gram(_centered(cleaned, standardize))
    leading = linalg.eigvalsh(gram, subset_by_index=(len(gram) - most, len(gram) - 1))[::-1]
    total = np.trace(gram)
    if total == 0:
        raise InputError(
            "The series are constant but for outliers, so no factor can be counted. Give factors=."
        )
    unexplained = np.maximum(total - np.concatenate([[0], np.cumsum(leading)]), 1e-12 * total)
    n, series = values.shape
    penalty = (n + series) / (n * series) * math.log(min(n, series))
    return np.asarray(np.log(unexplained / values.size) + penalty * np.arange(most + 1))


def principal_components(values: np.ndarray, count: int, standardize: bool) -> Components:
    """Scaled as in the paper: loadings' loadings / series = I."""
    table = _centered(values, standardize)
    n, series = table.shape
    if count == 0:
        return Components(np.empty((n, 0)), np.empty((series, 0)), np.empty(0))
    gram = _smaller_gram(table)
    variances, vectors = linalg.eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    variances, vectors = variances[::-1], vectors[:, ::-1]
    if (rank := int((variances > 1e-12 * variances[0]).sum())) < count:
        raise InputError(
            f"The series are collinear and span only {rank} directions, so {count} factors cannot "
            f"be taken. Use factors={rank} or fewer."
        )
    if n < series:
        vectors = table.T @ vectors / np.sqrt(variances)
    loadings = fix_signs(vectors) * math.sqrt(series)
    return Components(table @ loadings / series, loadings, variances / np.trace(gram))
