"""Share a level among several tests."""

import numpy as np


def shared_level(level: float, checks: int) -> float:
    """1 - (1 - level)^(1 / checks), at which independent checks together have ``level``."""
    return float(-np.expm1(np.log1p(-level) / checks))


def surviving(p_values: np.ndarray, level: float) -> np.ndarray:
    """Which of these survive the rule of Benjamini and Hochberg (1995). NaN is no test."""
    from scipy.stats import false_discovery_control  # slow to import, and seldom needed

    survives = np.zeros(p_values.shape, bool)
    if (known := np.isfinite(p_values)).any():
        survives[known] = false_discovery_control(p_values[known]) <= level
    return survives
