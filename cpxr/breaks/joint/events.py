"""Gather the breaks of many series into as few dates as their evidence allows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cpxr.breaks.joint.marks import ALL, Mark


class Event(NamedTuple):
    position: int
    marks: list[Mark]

    @property
    def leader(self) -> Mark:
        """The break with the strongest evidence, which pays for the date."""
        return min(self.marks, key=lambda mark: mark.surprise)

    @property
    def kind(self) -> str:
        """That of most of the evidence. New loadings bring new spreads with them."""
        totals: dict[str, float] = {}
        for mark in self.marks:
            totals[mark.kind] = totals.get(mark.kind, 0) + mark.statistic + mark.gains.max()
        kind = max(totals, key=totals.__getitem__)
        return "loadings" if "loadings" in totals and kind == "spread" else kind

    @property
    def movers(self) -> list[int]:
        return sorted({mark.series for mark in self.marks} - {ALL})

    def worth(self, joining: Mapping[str, float]) -> float:
        """What the criterion would lose without it."""
        leader = self.leader
        others = (m for m in self.marks if m.series not in (ALL, leader.series))
        joined = sum(max(mark.peak - joining[mark.kind], 0) for mark in others)
        return leader.statistic - leader.critical + joined

    def gains(self, low: int, high: int) -> np.ndarray:
        """The evidence for each date from ``low``. That of all series includes each one's own."""
        own, pooled = np.zeros((2, high - low))
        for mark in self.marks:
            start, stop = max(mark.first, low), min(mark.stop, high)
            if start < stop:
                total = pooled if mark.series == ALL else own
                total[start - low : stop - low] += mark.gains[
                    start - mark.first : stop - mark.first
                ]
        return np.asarray(own if own.max() > pooled.max() else pooled)


def as_they_stand(marks: Sequence[Mark]) -> list[Event]:
    events: dict[int, Event] = {}
    for mark in marks:
        events.setdefault(mark.position, Event(mark.position, [])).marks.append(mark)
    return [events[position] for position in sorted(events)]


def gathered(marks: Sequence[Mark], n: int, apart: int) -> list[Event]:
    """A break moves to another's date if that loses less than the price of a date of its own."""
    offers, total = [_offer(mark) for mark in marks], np.zeros(n)
    for mark, offer in zip(marks, offers, strict=True):
        total[mark.room[0] : mark.room[1] + 1] += offer
    events, left, free = list[Event](), list(range(len(marks))), np.ones(n, bool)
    while left and (total * free).max() > 1e-6:
        # Of equal dates the last is taken, at which the series is observed.
        position = n - 1 - int(np.argmax(np.round(total * free, 6)[::-1]))
        own: dict[tuple[int, str], int] = {}
        for at in left:
            low, high = marks[at].room
            if low <= position <= high and offers[at][position - low] > 0:
                own.setdefault(marks[at][:2], at)
        for at in own.values():
            total[marks[at].room[0] : marks[at].room[1] + 1] -= offers[at]
            left.remove(at)
        free[max(position - apart + 1, 0) : position + apart] = False
        events.append(Event(position, [marks[at] for at in own.values()]))
    return sorted(events, key=lambda event: event.position)


def _offer(mark: Mark) -> np.ndarray:
    """What is saved by taking each date, against keeping one's own."""
    gains = mark.gains[mark.room[0] - mark.first : mark.room[1] + 1 - mark.first]
    top = mark.gain_at(mark.position)
    worth = min(mark.critical, top + 1e-3)
    offer = np.clip(worth - (top - gains), 0, None if mark.series == ALL else worth)
    offer[mark.position - mark.room[0]] += 1e-3  # a series' own fit knows better than the scan
    return np.asarray(offer)
