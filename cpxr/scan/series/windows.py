"""Sums over recent windows of many lengths, in a space that does not grow.

A window starts at every time, and one that starts at an odd multiple of 2^j is kept for 4 x 2^j
steps. The last four times and a geometric grid of earlier ones are then always at hand, and each
step reuses exactly one slot. Arrays are (slot, member, channel), for slopes after the regressor.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

_STILL = 1e-200  # keeps a regressor that has not moved from dividing by zero


def _slot(time: int, longest: int) -> int:
    top = longest.bit_length() - 3
    if time % 2**top == 0:
        return 2 * top + (time >> top) % 4
    power = (time & -time).bit_length() - 1
    return 2 * power + (time >> (power + 1)) % 2


@lru_cache(maxsize=1024)
def _ages(time: int, longest: int) -> np.ndarray:
    ages = {_slot(time + longest + 1 - age, longest): age for age in range(longest, 0, -1)}
    return np.array([ages[slot] for slot in sorted(ages)])


@dataclass
class Windows:
    """``totals`` are the count, the sum and the squares so far, and ``starts`` the same at each
    window's start. ``volatility`` is the variance that prevailed then."""

    longest: int
    totals: np.ndarray
    starts: np.ndarray
    volatility: np.ndarray
    regressor_means: np.ndarray
    regressor_squares: np.ndarray
    products: np.ndarray

    @classmethod
    def empty(cls, longest: int, regressors: int, shape: tuple[int, ...]) -> "Windows":
        """``longest`` is a power of two."""
        slots = (2 * longest.bit_length() - 2, *shape)
        slopes = (np.zeros((regressors, *slots)) for _ in range(3))
        return cls(longest, np.zeros((3, *shape)), np.zeros((3, *slots)), np.ones(slots), *slopes)

    def take(
        self,
        time: int,
        values: np.ndarray,
        seen: np.ndarray,
        volatility: np.ndarray,
        given: np.ndarray,
    ) -> None:
        """``values`` are zero where not ``seen``, and ``given`` holds the regressors."""
        slot = _slot(time, self.longest)
        self.starts[:, slot], self.volatility[slot] = self.totals, volatility
        for total, step in zip(self.totals, (seen, values, values * values), strict=True):
            total += step
        if len(self.products):  # Welford's updates, which lose no digits to a regressor's level
            for part in (self.regressor_means, self.regressor_squares, self.products):
                part[:, slot] = 0
            counts, sums, _ = self.moments()
            counts = np.maximum(counts, 1)
            steps = np.where(seen, given[:, None] - self.regressor_means, 0)
            self.regressor_means += steps / counts
            self.regressor_squares += steps * steps * (1 - 1 / counts)
            self.products += steps * (values - sums / counts) * (counts > 1)

    def ages(self, time: int) -> np.ndarray:
        """How many times each slot's window spans, up to and including this one."""
        return _ages(time % self.longest, self.longest)

    def moments(self) -> np.ndarray:
        """Each window's count, sum and sum of squares."""
        return np.asarray(self.totals[:, None] - self.starts)

    def scores(self, counts: np.ndarray, sums: np.ndarray) -> np.ndarray:
        """By term, a new level and then each new slope in standard errors of unit noise."""
        level = (sums / np.sqrt(np.maximum(counts, 1)))[None]
        if not len(self.products):
            return np.asarray(level)
        return np.concatenate([level, self.products / np.sqrt(self.regressor_squares + _STILL)])
