"""Find what marks the data in a grid: a column of dates, a row of dates, or a column of numbers."""

import numpy as np

from cpxr.labels import names
from cpxr.labels.date_forms import part_of_year, stubs_and_dates
from cpxr.read.request import Request, position
from cpxr.read.tables.cells import Kind, Mask, Positions, are_dates, are_numbers, holds, how_many
from cpxr.read.tables.grid import Grid

_SEARCHED_ROWS = 200


def date_column(grid: Grid, content: Mask, request: Request) -> int | None:
    """The column in which most rows of data have a date."""
    if request.timeless:
        return None
    kinds = grid.kinds_in(content)
    numbers = are_numbers(kinds)
    # Rows with a number beside the date are data; "Released,2020-01-31" is not.
    beside = np.minimum(how_many(numbers, axis=1), 2).astype(np.uint8)[:, None] > numbers
    periods, written, rivals, wordy = (
        how_many((kinds == kind) & beside, axis=0)
        for kind in (Kind.PERIOD, Kind.DATE, Kind.NUMBER, Kind.TEXT)
    )
    hits = periods + written
    fits = (hits > 4 * rivals) & (hits >= wordy / 6) & (hits >= hits.max(initial=0) / 5)
    fits &= (hits > 0) & (5 * hits >= beside.any(axis=1).sum() - 20)
    candidates = np.flatnonzero(fits & ((written > hits / 2) | (np.arange(grid.width) < 12)))
    if len(candidates) < 2:
        return int(candidates[0]) if len(candidates) else None
    for row in np.flatnonzero(content)[:_SEARCHED_ROWS]:
        texts = grid.row(row)
        for column in candidates[:20]:
            name = texts[column]
            if request.time and position(request.time, [name]) is not None:
                return int(column)
            if not request.time and names.suggests(name, names.TIME):
                return int(column)
    return int(max(candidates, key=lambda column: (written[column] > 0, -column)))


def first_number_column(grid: Grid, content: Mask) -> int | None:
    kinds = grid.kinds_in(content)
    numbers = are_numbers(kinds)
    counts = how_many(numbers, axis=0)
    words = how_many((kinds >= Kind.DATE) & holds(numbers, axis=1)[:, None], axis=0)
    fits = (counts >= words) & (counts > 0)
    return int(fits.argmax()) if fits.any() else None


def date_headers(grid: Grid, content: Mask, anchor: int | None, request: Request) -> list[int]:
    """Rows that have a label first and then dates, with values beneath them."""
    if request.layout in ("wide", "long") or request.timeless:
        return []
    rows = np.flatnonzero(content)
    kinds = grid.kinds_in(rows)
    dates = are_dates(kinds)
    counts = how_many(dates, axis=1)
    fits = (counts >= (1 if anchor is None else 2)) & ~holds(kinds == Kind.NUMBER, axis=1)
    fits[-1:] = False
    if not fits.any():
        return []
    reach = grid.width - (kinds != Kind.EMPTY)[:, ::-1].argmax(axis=1)
    usual_reach = np.median(reach)
    # Dates above more dates are data, unless only the upper ones run on year by year.
    stacked = 2 * how_many(dates[:-1] & (kinds[:-1] == kinds[1:]), axis=1) > counts[:-1]
    for n in np.flatnonzero(stacked & fits[:-1])[:1]:
        stacked[n] = _runs_on(grid, rows[n + 1]) or not _runs_on(grid, rows[n])
    fits[:-1] &= ~stacked
    # Dates may run down as well. They are the time if they lead the rows and are plainly dates.
    valued = holds(are_numbers(kinds), axis=1)
    rival = None if request.layout else anchor
    dates_lead = rival is not None and 2 * (kinds[valued, rival] == Kind.DATE).sum() > valued.sum()
    headers: list[int] = []
    for n in np.flatnonzero(fits)[:_SEARCHED_ROWS]:
        columns = np.flatnonzero(dates[n])
        words_below = 2 * (kinds[n + 1, columns] == Kind.TEXT).sum() > len(columns)
        is_metadata = reach[n] < usual_reach or (words_below and len(columns) < 3)
        if is_metadata and not parts_of_years(grid, rows[n + 1], columns[0]):
            continue
        if stubs_and_dates(grid.row(rows[n])):
            continue
        if not (request.layout and not headers) and _among_data(grid, rows[n], columns, headers):
            continue
        if rival is not None and rival <= columns[0]:
            if dates_lead or rival == columns[0] == 0:
                continue
            if names.suggests(grid.row(rows[n])[rival], names.TIME):
                continue
        # Without a label in front, years could be a first row of readings.
        is_plain = (kinds[n, columns] == Kind.DATE).all() or request.layout
        stands_out = anchor is None and len(columns) > 2 and not valued[:n].any()
        if columns[0] > 0 or is_plain or stands_out:
            headers.append(int(rows[n]))
    return headers


def _among_data(grid: Grid, row: int, columns: Positions, headers: list[int]) -> bool:
    """Values near 2000 look like years, but they follow a header or other values directly."""
    if row == 0 or (grid.kinds[row, columns] == Kind.DATE).any():
        return False
    if headers and grid.row(row) == grid.row(headers[0]):
        return False
    if _runs_on(grid, row) and len(columns) > 3:
        return False
    above, texts = grid.kinds[row - 1, columns], grid.row(row - 1)
    has_names = (above == Kind.TEXT).all() and len({texts[n] for n in columns}) == len(columns)
    return bool(has_names or are_numbers(above).any() or (headers and above.any()))


def _runs_on(grid: Grid, row: int) -> bool:
    """Whether a row has three or more years, or months such as 196412, without a gap."""
    cells = zip(grid.row(row), grid.kinds[row], strict=True)
    periods = [int(text) for text, kind in cells if kind == Kind.PERIOD and text.isdecimal()]
    return len(periods) > 2 and set(np.abs(np.diff(periods[:12]))) <= {1, 89}


def parts_of_years(grid: Grid, row: int, start: int) -> bool:
    """Whether a row holds quarters or months, as beneath a row of their years."""
    texts = list(filter(None, grid.row(row)[start:]))
    return bool(texts) and all(map(part_of_year, texts))
