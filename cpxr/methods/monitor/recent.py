"""The last rows that a monitor has seen, from which it dates a break and learns a new regime."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpxr.methods.monitor.series.moments import time_first


@dataclass
class Recent:
    """Circular buffers, in which time t is at row t modulo their length.

    For a plain mean there is no ``design``, and the ``errors`` follow from the values.
    """

    values: np.ndarray  # (time, member, series), like the forecast errors
    errors: np.ndarray | None
    streams: list[np.ndarray]  # (time, member, stream), for each scan
    design: np.ndarray | None  # (time, member or 1, series or 1, term)

    @classmethod
    def after(
        cls, table: np.ndarray, design: np.ndarray | None, length: int, streams: list[int]
    ) -> "Recent":
        """Buffers of this length that hold the end of training. Each scan has so many streams.

        The ``table`` may itself become a buffer.
        """

        def buffer(count: int, kind: type = float) -> np.ndarray:
            return time_first(np.full((members, count, length), np.nan, kind))

        members, series = table.shape[1:]
        if length == len(table) and design is None:  # as on most grids: no row needs filling
            return cls(table, None, [buffer(count, np.float32) for count in streams], None)
        recent = cls(
            buffer(series),
            None if design is None else buffer(series),
            [buffer(count, np.float32) for count in streams],
            None if design is None else np.full((length, *design.shape[1:]), np.nan),
        )
        for target, rows in ((recent.values, table), (recent.design, design)):
            _write(target, max(len(table) - length, 0), None if rows is None else rows[-length:])
        return recent


def _write(buffer: np.ndarray | None, time: int, rows: np.ndarray | None) -> None:
    """Store rows that start at ``time``, wrapping round the end of the buffer."""
    if buffer is not None and rows is not None:
        start = time % len(buffer)
        head, tail = rows[: len(buffer) - start], rows[len(buffer) - start :]
        buffer[start : start + len(head)], buffer[: len(tail)] = head, tail


@dataclass
class Stretch:
    """The ``new`` rows, from time ``start`` on, together with the ``earlier`` ones.

    Members alarm and resume at different times, so the look-ups take ``times`` by (row, member),
    and return (row, member, ...). Each member's times are consecutive, forwards or backwards.
    """

    earlier: Recent
    start: int
    new: Recent

    @property
    def end(self) -> int:
        return self.start + len(self.new.values)

    @property
    def times(self) -> np.ndarray:
        return np.arange(self.start, self.end)[:, None]

    def note(
        self, members: np.ndarray, since: np.ndarray, errors: np.ndarray, streams: list[np.ndarray]
    ) -> None:
        """Keep the new rows' errors and streams: first all, then those ``since`` a resumption."""
        if not self.new.streams:
            self.new.errors, self.new.streams = errors, streams
            return
        later = (self.times >= since)[..., None]
        for known, rows in zip(
            [self.new.errors, *self.new.streams], [errors, *streams], strict=True
        ):
            assert known is not None
            known[:, members] = np.where(later, rows, known[:, members])

    def values(self, times: np.ndarray, members: np.ndarray) -> np.ndarray:
        return self._at(self.earlier.values, self.new.values, times, members)

    def errors(self, times: np.ndarray, members: np.ndarray, centre: np.ndarray) -> np.ndarray:
        if self.earlier.errors is None or self.new.errors is None:
            return np.asarray(self.values(times, members) - centre[members])
        return self._at(self.earlier.errors, self.new.errors, times, members)

    def streams(self, scan: int, times: np.ndarray, members: np.ndarray) -> np.ndarray:
        return self._at(self.earlier.streams[scan], self.new.streams[scan], times, members)

    def design(self, times: np.ndarray, members: np.ndarray) -> np.ndarray | None:
        if self.earlier.design is None or self.new.design is None:
            return None
        owners = members % self.new.design.shape[1]
        return self._at(self.earlier.design, self.new.design, times, owners)

    def _at(
        self, buffer: np.ndarray, new: np.ndarray, times: np.ndarray, members: np.ndarray
    ) -> np.ndarray:
        """Lay each member's buffer and new rows end to end, and cut out its run of times."""
        owners, places = np.unique(members, return_inverse=True)
        first = np.minimum(times[0], times[-1]) - self.start
        line = np.moveaxis(new, 0, -1)[owners]
        if first.min() < 0:
            oldest, old = self.start % len(buffer), np.moveaxis(buffer, 0, -1)[owners]
            line = np.concatenate([old[..., oldest:], old[..., :oldest], line], axis=-1)
            first += len(buffer)
        runs = sliding_window_view(line, len(times), -1)
        rows = np.moveaxis(runs[places, ..., first, :], -1, 0).astype(float, copy=False)
        return rows if times[0, 0] <= times[-1, 0] else rows[::-1]

    def close(self) -> None:
        """Add the new rows to the earlier ones. The buffers are long enough for them."""
        buffers, rows = (
            [r.values, r.errors, r.design, *r.streams] for r in (self.earlier, self.new)
        )
        for buffer, new in zip(buffers, rows, strict=True):
            _write(buffer, self.start, new)
