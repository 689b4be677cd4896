"""How high each check may go by chance, in closed form."""

import math
from functools import lru_cache

import numpy as np
from scipy import optimize, special

SHORTEST = 3  # observations in a window; fewer are a shock, however large
_TILTS = 0.5 - np.geomspace(0.5 - 1e-3, 0.01, 120)
_DEVIATES = np.linspace(0.005, 59.995, 6000)


@lru_cache(maxsize=256)
def height(rate: float, longest: int) -> float:
    """What a one-sided scan of a standard normal series crosses at this rate an observation.

    By Siegmund and Venkatraman (1995), with the overshoot of Siegmund and Yakir (2007).
    """
    lengths = np.arange(SHORTEST, longest + 1)

    def excess(h: float) -> float:
        half = h / np.sqrt(lengths) / 2
        below = special.ndtr(half)
        density = np.exp(-(half**2) / 2) / math.sqrt(2 * math.pi)
        overshoot = (below - 0.5) / half / (half * below + density)
        clumps = h**3 / 4 * np.sum((overshoot / lengths) ** 2) / math.sqrt(2 * math.pi)
        return float(math.log(clumps / rate) - h * h / 2)

    lowest = math.sqrt(3)  # where the approximation peaks
    return float(optimize.brentq(excess, lowest, 60)) if excess(lowest) > 0 else lowest


@lru_cache(maxsize=64)
def _tail_table(series: int, floor: float, sides: int) -> tuple[np.ndarray, np.ndarray]:
    """Totals and their normal deviates, by the saddlepoint formula of Barndorff-Nielsen (1986)."""
    excess = np.maximum(_DEVIATES**2 - floor, 0)
    logs = -(_DEVIATES**2) / 2
    logs += math.log(sides / 2) - special.logsumexp(logs)
    tilted = np.exp(logs + _TILTS[:, None] * excess)
    mass = tilted.sum(axis=1) + 1 - sides / 2
    mean, square = (tilted @ excess**power / mass for power in (1, 2))
    root = np.sqrt(2 * series * (_TILTS * mean - np.log(mass)))
    deviates = root + np.log(_TILTS * np.sqrt(series * (square - mean**2)) / root) / root
    return series * mean, np.maximum.accumulate(np.maximum(deviates, 0))


def pooled_deviate(squares: np.ndarray, floor: float, sides: int) -> np.ndarray:
    """How far out the total of the last axis lies, counting what each has beyond ``floor``."""
    totals, deviates = _tail_table(squares.shape[-1], floor, sides)
    found = np.maximum(squares - floor, 0).sum(axis=-1)
    return np.asarray(np.interp(found, totals, deviates, left=0))
