"""What a cell of text holds. Columns are Arrow arrays, so millions of cells sort in a moment."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, Final, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cpxr.errors import InputError
from cpxr.labels.date_forms import is_split_year, read_date
from cpxr.read.request import Request, tidy
from cpxr.remedies import given

Cells: TypeAlias = Any  # a pyarrow.Array
Floats = NDArray[np.float64]
Kinds = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]


class Kind:
    """Plain integers, since NumPy widens an array of bytes to compare it with an enum."""

    EMPTY: Final = 0
    MARK: Final = 1  # a sign for "no value"
    NUMBER: Final = 2
    PERIOD: Final = 3  # a number that could be a date: 1964, 196401, 19640131
    DATE: Final = 4
    TEXT: Final = 5


_BATCH_CELLS = 1 << 16
PLAIN_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
EITHER_NUMBER = r"[+-]?(?:\d+\.?|\d*[.,]\d+)(?:[eE][+-]?\d+)?"  # with either decimal mark
ISO_INSTANT = r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)?"
_PERIOD = r"(?:1[7-9]|2[01])\d\d(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?:\.0)?"
_MARK = re.compile(
    r"[-–—.:…/?*_x]{1,4}|:\s*[a-z@|]{1,10}|\.[a-z]|[(\[<](?:[a-z]|n/?a|nm)[)\]>]"
    r"|n\.? ?[/.]? ?[adc]\.?|[+-]?nan|nat|null|none|missing|#[a-z/0 ]{3,8}[!?]|#n/?[av]",
    re.I,
)
# Letters that scale a number (5k, 2.3M, 4 bn) are not flags, and so make the cell unreadable.
_WRITTEN_NUMBER = re.compile(
    r"(?P<bracket>\()?(?P<sign>[+-])?(?P<currency>[$€£¥] ?)?(?P<late_sign>-)?"
    r"(?P<digits>(?:\d+\.?|\d*[.,]\d+"
    r"|[1-9]\d{0,2}(?:(?:[.,'’ ]\d{3})+|(?:,\d\d)+,\d{3})(?:[.,]\d+)?)"
    r"(?:[eEdD][+-]?\d+)?|(?i:inf(?:inity)?))"
    r"(?P<unit> ?[%$€£¥])?(?(bracket)\)|(?P<minus>-)?)"
    r"(?P<flag> ?[*†‡#]+| ?[(\[][a-zA-Z]{1,2}[)\]]| ?[eprEPR]"
    # Eurostat joins any number of its letters, and puts confidentiality after them.
    r"| (?!k|bn|m[nil]|t[nr])(?=.)(?:[a-z]{1,3}|[bcdefimnprsuvz]{4,8})?(?:[@|][A-Z]{1,2})?)?",
    re.ASCII,
)


def batches(rows: int, width: int = 1) -> Iterator[slice]:
    """Runs of rows so short that working on one takes no memory to speak of."""
    step = max(1, _BATCH_CELLS // max(1, width))
    return (slice(start, start + step) for start in range(0, rows, step))


def text_cells(texts: Sequence[str | None] | NDArray[Any]) -> Cells:
    return pc.utf8_trim_whitespace(pa.array(texts, pa.string())).fill_null("")


def is_text(cells: Cells) -> bool:
    return bool(pa.types.is_string(cells.type))


def matches(cells: Cells, pattern: str) -> Mask:
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


def distinct(cells: Cells) -> tuple[Positions, Cells]:
    """Each cell's position among the distinct cells, which keep their order of appearance."""
    encoded = coded(cells)
    return encoded.indices.to_numpy().astype(np.intp, copy=False), encoded.dictionary


def coded(cells: Cells) -> Cells:
    """What `distinct` finds, as one array of which it is had again at no cost."""
    if pa.types.is_dictionary(cells.type):
        return cells
    return pc.dictionary_encode(cells, null_encoding="encode")


def labels_of(cells: Cells) -> tuple[Positions, NDArray[Any]]:
    """Like `distinct`, for cells that name things. Whole numbers stay numbers."""
    codes, found = distinct(cells)
    if is_text(found) and matches(found, r"0|[1-9]\d{0,14}").all():
        return codes, pc.cast(found, pa.int64()).to_numpy()
    items = found.to_pylist()
    if all(isinstance(item, int | float) and item % 1 == 0 for item in items):
        return codes, np.array(items, dtype=np.int64)
    texts = np.array(["" if item is None else tidy(item) for item in items], dtype=object)
    merged, labels = pd.factorize(texts)
    return codes if len(labels) == len(texts) else merged[codes], labels.astype(str)


def is_mark(text: str, request: Request) -> bool:
    return bool(_MARK.fullmatch(text)) or text in request.missing or text in request.zero


def written_number(text: str) -> re.Match[str] | None:
    """Split a number with a currency, a flag or the like into its parts."""
    if not text.isascii():
        # NFKC would turn a footnote's raised digit into one more digit of the number.
        text = re.sub("[⁰¹²³⁴-⁹]+⁾?", "*", text)
        text = re.sub("[−–‐]", "-", unicodedata.normalize("NFKC", text))
    return _WRITTEN_NUMBER.fullmatch(text)


def with_format(texts: Sequence[str], date_format: str) -> pd.DatetimeIndex:
    """Dates in a form given as for strptime; NaT where a text does not fit."""
    try:
        stamps = pd.to_datetime(list(texts), format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(
            f"{given('date_format', date_format)} cannot be used ({error}). Write it like "
            "'%d/%m/%Y'."
        ) from None
    return stamps.tz_localize(None)


def kinds_of(cells: Cells, request: Request) -> Kinds:
    """The `Kind` of each cell."""
    if not is_text(cells):
        kind = Kind.DATE if pa.types.is_temporal(cells.type) else Kind.NUMBER
        absent = cells.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
        return np.where(absent, Kind.EMPTY, kind).astype(np.uint8)
    kinds = np.full(len(cells), Kind.NUMBER, dtype=np.uint8)
    other = ~matches(cells, EITHER_NUMBER)
    kinds[matches(cells, _PERIOD)] = Kind.PERIOD
    codes, rest = distinct(cells.filter(other))
    found = np.full(len(rest), Kind.DATE, dtype=np.uint8)
    undated = ~matches(rest, ISO_INSTANT)
    found[undated] = [_kind_of(text, request) for text in rest.filter(undated).to_pylist()]
    if request.date_format and "%" in request.date_format:
        found[with_format(rest.to_pylist(), request.date_format).notna()] = Kind.DATE
    kinds[other] = found[codes]
    return kinds


def could_be_periods(values: Floats) -> Positions:
    """Where the numbers are that some spelling makes a `Kind.PERIOD`."""
    if not (is_large := values >= 1700).any():
        return np.empty(0, dtype=np.intp)
    at = np.flatnonzero(is_large & (values == np.floor(values)))
    whole = values[at]
    years, months, days = ((whole >= 17 * n) & (whole < 22 * n) for n in (1e2, 1e4, 1e6))
    return at[years | months | days]


def holds(mask: Mask, axis: int) -> Mask:
    """Which columns (axis 0) or rows (axis 1) have a true cell."""
    return np.asarray(mask.any(axis=axis))


def how_many(mask: Mask, axis: int) -> Positions:
    """The true cells in each column (axis 0) or row (axis 1). Narrow integers add up fastest."""
    counts = mask.view(np.uint8).sum(axis=axis, dtype=np.min_scalar_type(mask.shape[axis]))
    return np.asarray(counts, dtype=np.intp)


def are_numbers(kinds: Kinds) -> Mask:
    return np.asarray((kinds == Kind.NUMBER) | (kinds == Kind.PERIOD))


def are_dates(kinds: Kinds) -> Mask:
    return np.asarray((kinds == Kind.PERIOD) | (kinds == Kind.DATE))


def _kind_of(text: str, request: Request) -> int:
    if not text:
        return Kind.EMPTY
    if is_mark(text, request):
        return Kind.MARK
    if len(text) > 45:
        return Kind.TEXT
    number = written_number(text)
    if number:
        has_year = re.fullmatch(r"(?:1[7-9]|2[01])\d\d", number["digits"]) and read_date(text)
        return Kind.PERIOD if has_year else Kind.NUMBER
    date = read_date(text) if any(map(str.isdigit, text)) else None
    if date and (date.year < 100 or 1700 <= date.year < 2200 or not text[0].isalpha()):
        return Kind.DATE
    return Kind.DATE if is_split_year(text) else Kind.TEXT
