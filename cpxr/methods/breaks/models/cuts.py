"""Searches for dates that need only the gain from splitting a stretch, whatever the kind.

The rows of all models lie end to end, so that one flat array holds the cuts of them all. An index
into it is a *place*: model * width + row. The width is one more than the rows, so that a stretch
can stop after the last row.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cpxr.methods.breaks.tuning import TUNING

# From the places at which stretches start, are cut and stop, each (cut,), to the falls in deviance.
Gain = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
# n / m1 + n / m2 for a break that splits n rows into halves. It is the rate at which the log odds
# of a date grow with its share of the sample, and so turns a crossing rate into a p-value.
MID_SAMPLE = 4
_CUTS_AT_ONCE = 16_000  # so that a gain's working arrays stay in the processor's cache


def cumulated(values: np.ndarray) -> np.ndarray:
    """The sum of a model's rows before each place: from (model, row, ...) to (place, ...)."""
    sums = np.zeros((len(values), values.shape[1] + 1, *values.shape[2:]))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums.reshape(-1, *values.shape[2:])


def placed(values: np.ndarray) -> np.ndarray:
    """The value of the row at each place: from (model, row) to (place,)."""
    return np.hstack([values, np.zeros((len(values), 1))]).ravel()


def _runs(lows: np.ndarray, highs: np.ndarray, strides: np.ndarray) -> tuple[np.ndarray, ...]:
    """The ranges from ``lows`` to ``highs`` inclusive, joined, with their lengths and offsets."""
    counts = (highs - lows) // strides + 1
    offsets = np.cumsum(counts) - counts
    steps = np.repeat(strides, counts)
    steps[offsets] = lows - np.append(0, (lows + (counts - 1) * strides)[:-1])
    return np.cumsum(steps), counts, offsets


def _short_regime_term(left: np.ndarray, whole: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """What a cut of ``whole`` rows at ``left`` adds to the penalty for short regimes."""
    return np.asarray(2 * np.log(rows / left * whole / (whole - left) / MID_SAMPLE))


@dataclass(frozen=True)
class Splitter:
    """Searches over one kind's ``gain``. ``lengths``, (model,), counts each model's rows.

    ``width`` is the number of places for one model. Any ``cuts`` are sorted places, (cut,).
    """

    gain: Gain
    lengths: np.ndarray
    width: int
    shortest: int
    _scanned: dict[int, dict[tuple[int, int], int]] = field(default_factory=dict, init=False)

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.arange(len(self.lengths)) * self.width

    def cuts(self, rows: Sequence[Sequence[int]]) -> np.ndarray:
        """The places of each model's rows."""
        return np.array(
            [at * self.width + row for at, some in enumerate(rows) for row in some], int
        )

    def rows(self, cuts: np.ndarray) -> dict[int, list[int]]:
        """The reverse of ``cuts``, for the models that have any."""
        found: dict[int, list[int]] = {}
        for cut in cuts.tolist():
            found.setdefault(cut // self.width, []).append(cut % self.width)
        return found

    def neighbours(self, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the regime before each cut starts, and where the one after it stops."""
        models = cuts // self.width
        starts = models * self.width
        stops = starts + self.lengths[models]
        np.maximum(starts[1:], cuts[:-1], out=starts[1:])
        np.minimum(stops[:-1], cuts[1:], out=stops[:-1])
        return starts, stops

    def strengths(self, cuts: np.ndarray) -> np.ndarray:
        """The gain of each cut between its neighbours."""
        starts, stops = self.neighbours(cuts)
        return self.gain(starts, cuts, stops)

    def trials(self, cuts: np.ndarray, offered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the offered cuts that leave room on both sides, and the gain of each alone."""
        starts, stops = self._regimes(cuts)
        at = starts.searchsorted(offered, side="right") - 1
        room = np.minimum(offered - starts[at], stops[at] - offered) >= self.shortest
        return offered[room], self.gain(starts[at[room]], offered[room], stops[at[room]])

    def _regimes(self, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each regime of each model starts and stops."""
        starts = np.sort(np.concatenate([self._firsts, cuts]))
        return starts, np.sort(np.concatenate([self._firsts + self.lengths, cuts]))

    def profiles(
        self, starts: np.ndarray, stops: np.ndarray, margin: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gain of every cut of these stretches, and where each stretch's cuts begin."""
        cuts, counts, offsets = _runs(starts + margin, stops - margin, np.ones(len(starts), int))
        return self._gains(np.repeat(starts, counts), cuts, np.repeat(stops, counts)), offsets

    def _gains(self, *places: np.ndarray) -> np.ndarray:
        """``gain`` for many cuts, a part at a time."""
        firsts = range(0, max(len(places[0]), 1), _CUTS_AT_ONCE)
        parts = ([one[first : first + _CUTS_AT_ONCE] for one in places] for first in firsts)
        return np.concatenate([self.gain(*part) for part in parts])

    def _best(
        self, starts: np.ndarray, stops: np.ndarray, margin: int, penalised: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best cut of each stretch, at least ``margin`` from its ends, and its gain.

        A long stretch is scanned in strides, and then row by row around the best of them.
        """
        if not starts.size:
            return starts, np.zeros(0)

        def scan(*runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            cuts, counts, offsets = _runs(*runs)
            first, last = np.repeat(starts, counts), np.repeat(stops, counts)
            gains = self._gains(first, cuts, last)
            if penalised:
                gains -= _short_regime_term(
                    cuts - first, last - first, self.lengths[cuts // self.width]
                )
            best = np.maximum.reduceat(gains, offsets)
            peaks = np.flatnonzero(gains >= np.repeat(best, counts))
            return cuts[peaks[peaks.searchsorted(offsets)]], best

        lows, highs = starts + margin, stops - margin
        strides = 1 + (stops - starts) // TUNING.scanned_cuts
        cuts, best = scan(lows, highs, strides)
        if strides.max() == 1:
            return cuts, best
        reach = TUNING.rescanned_strides * (strides - 1)
        lows, highs = np.maximum(cuts - reach, lows), np.minimum(cuts + reach, highs)
        return scan(lows, highs, np.ones_like(strides))

    def additions(self, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best new cut of each regime, and its gain less the penalty for short regimes."""
        starts, stops = self._regimes(cuts)
        room = stops - starts >= 2 * self.shortest
        return self._best(starts[room], stops[room], self.shortest, penalised=True)

    def _alternate(self, cuts: np.ndarray) -> np.ndarray:
        """0 and 1 in turn, from each model's first cut."""
        return np.asarray((np.arange(len(cuts)) - cuts.searchsorted(cuts - cuts % self.width)) % 2)

    def moved(self, cuts: np.ndarray, margin: int | None = None) -> np.ndarray:
        """Move each cut to its best place between its neighbours, every other one in turn."""
        cuts, margin = cuts.copy(), margin or self.shortest
        turns = self._alternate(cuts)
        for turn in range(1 + int(turns.any())):
            starts, stops = self.neighbours(cuts)
            moving = (turns == turn) & (stops - starts >= 2 * margin)
            cuts[moving] = self._best_places(starts[moving], stops[moving], margin)
        return cuts

    def _best_places(self, starts: np.ndarray, stops: np.ndarray, margin: int) -> list[int]:
        """Partitions share many stretches, and each is scanned only once."""
        known = self._scanned.setdefault(margin, {})
        stretches = list(zip(starts.tolist(), stops.tolist(), strict=True))
        new = [at for at, stretch in enumerate(stretches) if stretch not in known]
        places = self._best(starts[new], stops[new], margin)[0].tolist()
        known.update(zip([stretches[at] for at in new], places, strict=True))
        return [known[stretch] for stretch in stretches]

    def thinned(self, cuts: np.ndarray, least: np.ndarray, margin: int) -> np.ndarray:
        """Merge regimes until each has ``margin`` rows and each cut gains its model's ``least``.

        In each turn, every weak cut that is weaker than both of its neighbours is removed.
        """
        turn = 0
        while cuts.size:
            starts, stops = self.neighbours(cuts)
            gains = self.gain(starts, cuts, stops)
            weak = gains < least[cuts // self.width]
            if turn >= TUNING.orderly_turns:
                gains = np.where(weak, self._alternate(cuts) - 2, gains)
            before, after = np.full((2, len(cuts)), np.inf)
            joined = stops[:-1] == cuts[1:]
            before[1:][joined], after[:-1][joined] = gains[:-1][joined], gains[1:][joined]
            weak &= (gains < before) & (gains <= after)
            weak |= (cuts - starts < margin) & (gains < before)
            weak |= (stops - cuts < margin) & (gains <= after)
            if not weak.any():
                break
            cuts, turn = cuts[~weak], turn + 1
        return cuts

    def _mean_gains(self, cuts: np.ndarray) -> np.ndarray:
        """The mean gain of each model's cuts, less the penalty for short regimes, (model,)."""
        models, count = cuts // self.width, len(self.lengths)
        starts, rows = self.neighbours(cuts)[0], self.lengths[models]
        ends = models * self.width + rows
        gains = self.gain(starts, cuts, ends) - _short_regime_term(
            cuts - starts, ends - starts, rows
        )
        return np.asarray(
            np.bincount(models, gains, count) / np.bincount(models, None, count).clip(1)
        )

    def coarsenings(self, least: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Ever coarser partitions, merged from a fine grid so that no short regime is overlooked.

        The threshold starts at ``least``, (model,), and then grows past each weakest cut. With the
        cuts come three arrays by model: the weakest gain, its ratio to the gain last merged, and
        the mean gain.
        """
        spacing = max(self.shortest // TUNING.grid_fineness, 1)
        grid = np.arange(spacing, self.width, spacing)
        cuts = (self._firsts[:, None] + grid)[grid <= self.lengths[:, None] - spacing]
        cuts = self.moved(self.thinned(cuts, least / TUNING.grid_fineness, spacing), spacing)
        merged = least
        while (cuts := self.moved(self.thinned(cuts, least, self.shortest))).size:
            weakest, models = np.full(len(least), np.inf), cuts // self.width
            np.minimum.at(weakest, models, self.strengths(cuts))
            yield cuts, weakest, weakest / merged, self._mean_gains(cuts)
            merged = np.maximum(np.where(np.isinf(weakest), 0, weakest), least)
            least = TUNING.merge_growth * merged
