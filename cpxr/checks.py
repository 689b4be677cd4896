"""Checks on settings and on plain arrays, with messages in terms of the caller's labels."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from numbers import Integral, Real
from typing import Any, NamedTuple, ParamSpec, TypeAlias, TypeVar

import numpy as np

from cpxr.errors import InputError, TooLittleData, citing_table, listing
from cpxr.numerics.arrays import has_gaps, observed_counts
from cpxr.remedies import ALLOWING_GAPS, function, given, marked_lines, option

# Squares and sums of anything larger leave the range of a double.
_LARGEST = 1e140
MOST_ADVISED = 20
_ALLOW_GAPS = f"Use {ALLOWING_GAPS} to analyse what is observed. Otherwise"
_DATA_KEYWORDS = ("data", "training_data", "regressors", "fixed")
_P = ParamSpec("_P")
_R = TypeVar("_R")
# A warning, and the members of a stack that it concerns.
MemberWarning: TypeAlias = tuple[str, list[int]]


class Names(NamedTuple):
    """What to call a column and a row of a (time, series) array in a message.

    ``periods`` are the lengths of the seasons that the calendar suggests, and ``ticks`` each row's
    place in that calendar, where some dates are absent. ``leaving_out`` words how the caller can
    be rid of some series.
    """

    series: Sequence[str]
    time: Callable[[int], str]
    periods: tuple[float, ...] = ()
    ticks: np.ndarray | None = None
    leaving_out: Callable[[Sequence[str]], str] | None = None

    def subset(self, mask: np.ndarray) -> "Names":
        if mask.all():
            return self
        return self._replace(series=[self.series[i] for i in np.flatnonzero(mask).tolist()])

    def phases(self, period: int, n: int) -> np.ndarray:
        """Each row's place in a season: by its date if the calendar has that season."""
        if self.ticks is None or period not in map(round, self.periods):
            return np.arange(n) % period
        return np.asarray(self.ticks[:n] % period)

    def where(self, mask: np.ndarray) -> str:
        return listing(self.series[i] for i in np.flatnonzero(mask).tolist())

    def subject(self, mask: np.ndarray, one: str, several: str) -> str:
        """As in "The series 'a' is". A lone series that was given no name needs none."""
        named = "" if set(self.series) == {"series"} else f" {self.where(mask)}"
        return f"The series{named} {several if mask.sum() > 1 else one}"

    def exclusion(self, mask: np.ndarray) -> str:
        labels = [self.series[i] for i in np.flatnonzero(mask).tolist()]
        return (self.leaving_out or exclusion)(labels)


def exclusion(labels: Sequence[str]) -> str:
    """The keyword that leaves these series out, for a remedy."""
    if len(labels) > MOST_ADVISED:
        return option("exclude", of="read_panel")
    shown = [str(label) for label in labels]
    return option("exclude", shown[0] if len(shown) == 1 else shown, of="read_panel")


def plain_settings(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Turn NumPy numbers among the keywords into Python's, which neither overflow nor round.

    An error also says which of a file's tables the data were taken from.
    """

    def plain(value: Any) -> Any:
        numeric = getattr(getattr(value, "dtype", None), "kind", "O") in "biuf"
        return np.asarray(value).tolist() if numeric else value

    @wraps(function)
    def call(*data: _P.args, **keywords: _P.kwargs) -> _R:
        keywords.update(
            {name: plain(value) for name, value in keywords.items() if name not in _DATA_KEYWORDS}
        )
        panels = (item for item in (*data, keywords.get("data")) if hasattr(item, "dims"))
        notes = (marked_lines(getattr(item, "attrs", {}), "read_notes") for item in panels)
        with citing_table([note for member_notes in notes for note in member_notes]):
            return function(*data, **keywords)

    return call


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{given(name, value)} is not known. Choose from {listing(choices, 12)}.")


def check_keywords(passed: Iterable[str], known: Sequence[str]) -> None:
    unknown = [name for name in passed if name not in known]
    if unknown:
        raise TypeError(f"Unexpected keyword {listing(unknown)}. Choose from {listing(known, 30)}.")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{given(name, value)} must be True or False.")


def check_count(name: str, value: Any, low: int, high: float = math.inf, other: str = "") -> None:
    """``other`` words the values besides a count that the setting takes."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise InputError(
            f"{given(name, value)} must be a whole number {span}{f', or {other}' if other else ''}."
        )


def check_range(name: str, value: Any, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{given(name, value)} must be a number from {low:g} to {high:g}.")


def check_min_length(length: Any) -> None:
    number = isinstance(length, Real) and not isinstance(length, bool) and float(length) > 0
    if length is not None and not (number and (length < 0.5 or float(length).is_integer())):
        raise InputError(
            f"{given('min_length', length)} must be a count of observations, or a share below 0.5."
        )


def check_level(level: Any) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(
            f"{given('level', level)} must lie between 0 and 1: it is the probability of a false "
            "alarm, such as 0.05."
        )


def level_warnings(level: float) -> list[str]:
    if level <= 0.5:
        return []
    return [
        f"{given('level', level)} asks for a false alarm {level:.0%} of the time. For {level:.0%} "
        f"confidence use {option('level', round(1 - level, 6))}."
    ]


def check_gaps(gaps: Any) -> None:
    check_choice("gaps", gaps, ("refuse", "allow"))


def enough_observed(table: np.ndarray, fewest: int, span: str = "") -> np.ndarray:
    """Mark the columns that can take part. One that has gaps and never moves cannot."""
    counts = observed_counts(table)
    if (counts == len(table)).all():
        return np.ones(table.shape[1], bool)
    kept = (counts == len(table)) | ((counts >= fewest) & _moves(table))
    if not kept.any():
        raise TooLittleData(
            f"Too much is missing{span}: no series has {fewest} values that are not all the same. "
            "Choose other series or another time range."
        )
    return np.asarray(kept)


def left_out_warnings(kept: np.ndarray, names: Names, span: str = "") -> list[str]:
    if kept.all():
        return []
    return [f"{names.subject(~kept, 'has', 'have')} too little data{span} to take part."]


@contextmanager
def advising_on_gaps(opening: str) -> Iterator[None]:
    """Where there is no ``gaps`` to pass, open the advice on missing values in other words."""
    try:
        yield
    except InputError as error:
        error.message = error.message.replace(_ALLOW_GAPS, opening)
        raise


def check_finite(
    values: np.ndarray, names: Names, what: str = "The data", gaps: str = "refuse"
) -> None:
    axes = list(range(values.ndim))
    is_whole = not has_gaps(values[:1])  # so far as can be seen at once
    if is_whole and np.einsum(values, axes, values, axes, [], dtype=float) < _LARGEST**2:
        return
    if gaps != "refuse":  # fmax and fmin pass over the gaps, and need no copy
        highest, lowest = np.fmax.reduce(values, axis=None), np.fmin.reduce(values, axis=None)
        if not (float(highest) >= _LARGEST or float(lowest) <= -_LARGEST):
            return
    table = values.reshape(len(values), -1)
    for bad, fault, remedy in (
        (
            np.isnan(table) & (gaps == "refuse"),
            "missing (NaN)",
            f"{_ALLOW_GAPS} drop those series with {function('cpxr.prepare.drop_sparse')}, or "
            f"fill short holes with {function('cpxr.prepare.interpolate')}.",
        ),
        (np.isinf(table), "infinite", "Look for a division by zero or the logarithm of zero."),
        (
            np.abs(table) >= _LARGEST,
            "absurdly large",
            "If they are codes for missing, make them NaN, as "
            f"{option('missing', of='read_panel')} does.",
        ),
    ):
        if bad.any():
            count, first = int(bad.sum()), names.time(int(np.argmax(bad.any(axis=1))))
            raise InputError(
                f"{what} have {count} {fault} value{'s' * (count > 1)}, in "
                f"{names.where(bad.any(axis=0))}, first at {first}. {remedy}"
            )


def _moves(table: np.ndarray) -> np.ndarray:
    """Mark the columns that vary by more than rounding. A few rows clear most of them."""

    def varies(part: np.ndarray) -> np.ndarray:
        low, high = np.fmin.reduce(part), np.fmax.reduce(part)
        return np.asarray(high - low > np.maximum(1e-14 * np.abs(high), 1 / _LARGEST))

    moves = varies(np.ascontiguousarray(table[:4]))
    moves[~moves] = varies(table[:, ~moves])
    return moves


def check_varying(values: np.ndarray, names: Names, span: str = "") -> None:
    table = values.reshape(len(values), -1)
    flat = ~_moves(table)
    flat[flat] = ~np.isnan(table[:, flat]).all(axis=0)
    if flat.any():
        raise InputError(
            f"{names.subject(flat, 'is', 'are')} constant{span}. "
            "A series that never moves carries no information: leave it out, as with "
            f"{names.exclusion(flat)}."
        )


def dependent_columns(table: np.ndarray, tolerance: float = 1e-7) -> np.ndarray:
    """Mark the columns that take part in an exact linear relation."""
    lengths = np.linalg.norm(table, axis=0)
    triangle = np.linalg.qr(table / np.where(lengths > 0, lengths, 1), mode="r")
    _, singular_values, directions = np.linalg.svd(triangle)
    null = directions[int((singular_values > tolerance).sum()) :]
    return np.asarray((np.abs(null) > 1e-4).any(axis=0))


def check_independent(table: np.ndarray, names: Names, remedy: str, span: str = "") -> None:
    if table.shape[1] > 1 and (tied := dependent_columns(table - table.mean(axis=0))).any():
        raise InputError(
            f"The series {names.where(tied)} are collinear{span}: one is an exact combination of "
            f"the others. Leave one out, as with "
            f"{names.exclusion(np.arange(len(tied)) == np.flatnonzero(tied)[-1])}, {remedy}."
        )


def mean_reversion(values: np.ndarray) -> np.ndarray:
    """Half of von Neumann's ratio for each series: 1 for white noise and near 0 for a trend."""
    table = values.reshape(len(values), -1)
    if len(table) > 1 and not np.isnan(means := table.mean(axis=0)).any():
        # Without gaps the steps need not be formed, which matters in a large panel.
        rest = table - means
        squares = np.einsum("ti,ti->i", rest, rest)
        kept = np.einsum("ti,ti->i", rest[1:], rest[:-1]) + (rest[0] ** 2 + rest[-1] ** 2) / 2
        return np.asarray(1 - np.divide(kept, squares, out=np.zeros(len(kept)), where=squares > 0))
    steps = np.diff(table, axis=0) ** 2
    counts, pairs = (np.maximum((~np.isnan(part)).sum(axis=0), 1) for part in (table, steps))
    squares = np.nansum((table - np.nansum(table, axis=0) / counts) ** 2, axis=0)
    moved = np.nansum(steps, axis=0) * (counts - 1) / pairs
    return np.asarray(np.divide(moved / 2, squares, out=np.ones(len(counts)), where=moved > 0))


def trending(values: np.ndarray, members: int = 1) -> np.ndarray:
    """Mark, by (member, series), those near a unit root or trending, if many of a member's are."""
    reversion = mean_reversion(values).reshape(members, -1)
    n = np.maximum(observed_counts(values), 1).reshape(members, -1)
    # 14 / n is the 5% point of the Dickey-Fuller coefficient test.
    near_unit_root = reversion < np.minimum(0.1, 14 / n)
    # A stationary but persistent series passes that too, so a minority must be far past it.
    far = reversion < np.minimum(0.02, 4 / n)
    many = (near_unit_root.mean(axis=1) > 1 / 2) | (far.mean(axis=1) >= 1 / 3)
    return np.asarray(near_unit_root & many[:, None])


def trending_levels(marks: np.ndarray, names: Names) -> str:
    return (
        f"{names.subject(marks, 'looks', 'look')} like trending levels, on which a break is "
        "found far too often. Difference them first, with "
        f"{function('cpxr.prepare.difference')} or {function('cpxr.prepare.log_difference')}."
    )


def member_trend_warnings(
    values: np.ndarray, names: Names, members: int = 1
) -> list[MemberWarning]:
    return warnings_about(trending(values, members), lambda marks: trending_levels(marks, names))


def trend_warnings(values: np.ndarray, names: Names) -> list[str]:
    return [line for line, _ in member_trend_warnings(values, names)]


def warnings_about(marks: np.ndarray, word: Callable[[np.ndarray], str]) -> list[MemberWarning]:
    """A line for each set of series that is marked in (member, series)."""
    members: dict[bytes, list[int]] = {}
    for member in np.flatnonzero(marks.any(axis=1)).tolist():
        members.setdefault(marks[member].tobytes(), []).append(member)
    return [(word(marks[places[0]]), places) for places in members.values()]


# The names under which these were released.
Doubt: TypeAlias = MemberWarning
doubts_about, trend_doubts = warnings_about, member_trend_warnings
