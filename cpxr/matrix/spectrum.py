"""Eigenvalues of the projected second moment matrix in a rolling window."""

from dataclasses import dataclass

import numpy as np

from cpxr.matrix.spaces import leading_space, row_gram
from cpxr.parallel import run_tasks

_WINDOWS_AT_ONCE = 128
_WORTH_THREADS = 100_000  # values in a window


@dataclass
class RollingSpectrum:
    """The last m observations, and the running sum of X'X from which the projection comes."""

    window: np.ndarray
    projection: str
    rank: int
    kept: int
    column_gram: np.ndarray
    steps: int = 0

    @classmethod
    def start(
        cls, training: np.ndarray, projection: str, rank: int, kept: int
    ) -> "RollingSpectrum":
        return cls(training, projection, rank, kept, row_gram(training.mT))

    def current(self) -> np.ndarray:
        return self._summarize(self.window, self._basis(self.column_gram))

    def advance(self, new: np.ndarray) -> np.ndarray:
        """For each new observation: the ``kept`` leading eigenvalues, then the mean of them all."""
        parts = [
            self._advance(new[i : i + _WINDOWS_AT_ONCE])
            for i in range(0, len(new), _WINDOWS_AT_ONCE)
        ]
        return np.concatenate(parts)

    def _advance(self, new: np.ndarray) -> np.ndarray:
        m = len(self.window)
        joined = np.concatenate([self.window, new])
        windows = [joined[start : start + m] for start in range(1, len(new) + 1)]
        rolling = self.projection == "rolling"
        grams = (
            [self._roll(joined[i], window) for i, window in enumerate(windows)] if rolling else []
        )
        fixed = None if rolling else self._basis(self.column_gram)

        def summarize(i: int) -> np.ndarray:
            return self._summarize(windows[i], self._basis(grams[i]) if rolling else fixed)

        rows = run_tasks(summarize, range(len(new)), threads=self.window.size >= _WORTH_THREADS)
        self.window = windows[-1].copy()
        return np.array(rows)

    def _roll(self, leaving: np.ndarray, window: np.ndarray) -> np.ndarray:
        self.steps += 1
        gram = self.column_gram - leaving.T @ leaving + window[-1].T @ window[-1]
        # Summing afresh stops rounding errors from piling up, or outliving a huge outlier.
        if self.steps % len(window) == 0 or np.trace(gram) < 0.01 * np.trace(self.column_gram):
            gram = row_gram(window.mT)
        self.column_gram = gram
        return self.column_gram

    def _basis(self, gram: np.ndarray) -> np.ndarray | None:
        return None if self.projection == "none" else leading_space(gram, self.rank)

    def _summarize(self, window: np.ndarray, basis: np.ndarray | None) -> np.ndarray:
        moments = row_gram(window, basis) / (len(window) * window.shape[2])
        spectrum = np.maximum(np.linalg.eigvalsh(moments)[::-1], 0)
        return np.array([*spectrum[: self.kept], spectrum.mean()])
