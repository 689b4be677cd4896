"""Find the tables in a grid, among title lines, metadata rows and footers."""

from dataclasses import dataclass, field

import numpy as np

from cpxr.io import names
from cpxr.io.cells import Kind, Mask, Positions, are_dates, are_numbers, matches
from cpxr.io.grid import Grid
from cpxr.io.request import Request, position

_SEARCHED_ROWS = 200  # for a column's name, from the top


@dataclass
class Block:
    """The rows of one table, by their position in the grid."""

    above: list[int]  # titles, metadata and header, without blank rows
    body: Positions
    anchor: int  # the column whose cells mark a row as data
    dated: bool
    across: bool = False
    skipped: list[int] = field(default_factory=list)  # notes within and below

    def title(self, grid: Grid) -> str:
        """The line of prose nearest above the header."""
        for row in reversed(self.above[:-1]):
            if np.count_nonzero(grid.kinds[row]) == 1 or grid.lengths[row] < grid.width / 2:
                return " ".join(grid.text(row).split())[:100]
        return f"from {grid.place(self.body[0])}"


def find_blocks(grid: Grid, request: Request) -> list[Block]:
    """Every table that holds a number, from the top."""
    used = (grid.kinds != Kind.EMPTY).any(axis=1)
    if not used.any():
        return []
    rows = np.flatnonzero(used)
    first = grid.columns(rows, [0])[0]
    content = used.copy()
    content[rows[matches(first, r"(?s)(#|```|//).*") & (grid.kinds[rows, 0] == Kind.TEXT)]] = False
    anchor = _date_column(grid, content, request)
    headers = _date_headers(grid, content, anchor, request)
    if headers:
        return _across(grid, used, content, headers)
    dated = anchor is not None
    if anchor is None:
        anchor = _first_number_column(grid, content)
    return [] if anchor is None else _down(grid, used, content, anchor, dated)


def _date_column(grid: Grid, content: Mask, request: Request) -> int | None:
    """The column in which most rows of data have a date."""
    if request.timeless:
        return None
    kinds = grid.kinds[content]
    numbers, dates = are_numbers(kinds), are_dates(kinds)
    # Rows with a number beside the date are data; "Released,2020-01-31" is not.
    beside = numbers.sum(axis=1, dtype=np.int32)[:, None] > numbers
    hits = (dates & beside).sum(axis=0)
    rivals = ((kinds == Kind.NUMBER) & beside).sum(axis=0)
    written = ((kinds == Kind.DATE) & beside).sum(axis=0)
    wordy = ((kinds == Kind.TEXT) & beside).sum(axis=0)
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


def _first_number_column(grid: Grid, content: Mask) -> int | None:
    numbers = are_numbers(grid.kinds[content])
    kinds = grid.kinds[content][numbers.any(axis=1)]
    counts = numbers.sum(axis=0)
    fits = (counts >= (kinds >= Kind.DATE).sum(axis=0)) & (counts > 0)
    return int(fits.argmax()) if fits.any() else None


def _date_headers(grid: Grid, content: Mask, anchor: int | None, request: Request) -> list[int]:
    """Rows that have a label first and then dates, with values beneath them."""
    if request.layout in ("wide", "long") or request.timeless:
        return []
    rows = np.flatnonzero(content)
    kinds = grid.kinds[rows]
    dates = are_dates(kinds)
    counts = dates.sum(axis=1)
    reach = grid.width - (kinds != Kind.EMPTY)[:, ::-1].argmax(axis=1)
    fits = (counts >= (1 if anchor is None else 2)) & ~(kinds == Kind.NUMBER).any(axis=1)
    fits &= reach >= np.median(reach)
    fits[-1] = False
    fits[:-1] &= 2 * (dates[:-1] & dates[1:]).sum(axis=1) <= counts[:-1]
    headers = []
    for n in np.flatnonzero(fits)[:1000]:
        columns = np.flatnonzero(dates[n])
        below = kinds[n + 1 : n + 6][:, columns]
        texts = grid.row(rows[n])
        distinct_dates = {texts[column] for column in columns}
        if 2 * (below[0] == Kind.TEXT).sum() > len(columns) and len(columns) < 3:
            continue  # a date among the metadata, above the true header
        if anchor is not None and request.layout is None:
            # Dates run down as well. They are the time if they lead the rows or are named so.
            leads = anchor < columns[0] and (
                names.suggests(texts[anchor], names.TIME)
                or (kinds[n + 1 :, anchor] == Kind.DATE).any()
            )
            if leads or len(distinct_dates) < 2 or (anchor in columns[:1] and anchor == 0):
                continue
        if columns[0] > 0 or (kinds[n, columns] == Kind.DATE).all() or request.layout:
            headers.append(int(rows[n]))
    return headers


def _across(grid: Grid, used: Mask, content: Mask, headers: list[int]) -> list[Block]:
    blocks: list[Block] = []
    start = 0
    for header, stop in zip(headers, [*headers[1:], len(used)], strict=True):
        columns = np.flatnonzero(are_dates(grid.kinds[header]))
        rows = header + 1 + np.flatnonzero(content[header + 1 : stop])
        cells = grid.kinds[rows, columns[0] : columns[-1] + 1]
        valued = (are_numbers(cells) | (cells == Kind.MARK)).any(axis=1)
        if not are_numbers(cells).any():
            continue
        # A series without a single value still has its labels; a heading or a footnote has one.
        labels = (grid.kinds[rows, : columns[0]] != Kind.EMPTY).sum(axis=1)
        is_data = valued | (labels >= max(2, labels[valued].min()))
        first, last = np.flatnonzero(valued)[[0, -1]]
        if labels[valued].max() == 1:
            is_data[first:last] |= grid.lengths[rows[first:last]] > columns[0]
        is_data[first:last] |= (cells[first:last] != Kind.EMPTY).any(axis=1)
        is_data[last:] &= rows[last:] - rows[last] == np.arange(len(rows) - last)
        above = [*(start + np.flatnonzero(used[start : header + 1])).tolist()]
        if len(rows) > 1 and not is_data[0] and (cells[0] == Kind.TEXT).all():
            above.append(int(rows[0]))  # quarters or months beneath their years
        body = rows[is_data]
        end = body[-1] + 1 if stop < len(used) else stop
        skipped = sorted(set(np.flatnonzero(used[header:end]) + header) - {*body, *above})
        blocks.append(Block(above, body, int(columns[0]), True, True, skipped))
        start = body[-1] + 1
    return blocks


def _down(grid: Grid, used: Mask, content: Mask, anchor: int, dated: bool) -> list[Block]:
    kinds = grid.kinds[:, anchor]
    numbers = are_numbers(grid.kinds)
    has_number = numbers.any(axis=1) & content
    if dated:
        is_data = content & are_dates(kinds) & (grid.lengths > 1)
    else:
        is_data = content & (numbers[:, anchor] | (has_number & (kinds <= Kind.MARK)))
        is_data |= content & (grid.kinds <= Kind.MARK).all(axis=1)
    if not is_data.any():
        return []
    value_columns = numbers[is_data].any(axis=0)
    value_columns[anchor] &= not dated
    words = (grid.kinds[:, value_columns] >= Kind.DATE).sum(axis=1)
    is_heading = content & (2 * words > value_columns.sum())
    is_data &= ~(is_heading & ~has_number) | (dated & (np.cumsum(is_data & ~is_heading) > 0))
    others = np.flatnonzero(used & ~is_data)
    # A row whose date is mistyped or blank is data all the same, to be refused by its line.
    mistyped = (
        matches(grid.columns(others, [anchor])[0], r"\d.*\d.*|.{0,4}\d{4}") if dated else False
    )
    is_data[others] = has_number[others] & mistyped & ~is_heading[others]
    data = np.flatnonzero(is_data)
    others = np.flatnonzero(used & ~is_data)
    following = np.searchsorted(data, others)
    gaps = {
        int(n): rows.tolist()
        for n, rows in zip(
            np.unique(following),
            np.split(others, np.flatnonzero(np.diff(following)) + 1),
            strict=False,
        )
    }
    blocks = [Block(gaps.pop(0, []), data, anchor, dated)] if len(data) else []
    starts, strays = [0], []
    footer = gaps.pop(len(data), [])
    for n, gap in gaps.items():
        header = blocks[-1].above[-1:]
        repeats = [row for row in gap if header and grid.row(row) == grid.row(header[0])]
        if gap == repeats and dated and _continues(grid, data[starts[-1] : n], data[n], anchor):
            blocks[-1].skipped += gap
        elif (
            repeats
            or is_heading[gap].any()
            or (len(gap) > 1 and not has_number[gap[0]] and has_number[gap[-1]])
        ):
            blocks.append(Block(gap, data, anchor, dated))
            starts.append(n)
        else:
            strays += [row for row in gap if has_number[row] and grid.lengths[row] > 1]
            blocks[-1].skipped += [row for row in gap if row not in strays[-len(gap) :]]
    # Where a year is written only on its first row, the last rows have none either.
    if strays and (kinds[strays] == Kind.EMPTY).all():
        while footer and has_number[footer[0]] and kinds[footer[0]] == Kind.EMPTY:
            strays.append(footer.pop(0))
    bounds = [*data[starts[: len(blocks)]], len(used)]
    data = np.union1d(data, strays).astype(np.intp)
    for block, low, high in zip(blocks, bounds, bounds[1:], strict=False):
        block.body = data[np.searchsorted(data, low) : np.searchsorted(data, high)]
    if blocks:
        blocks[-1].skipped += footer
    return _without_preamble(grid, blocks, value_columns)


def _continues(grid: Grid, before: Positions, row: int, anchor: int) -> bool:
    """After a repeated header, whether the dates go on (a page break) or begin again."""
    return bool(grid.row(before[0])[anchor] != grid.row(row)[anchor])


def _without_preamble(grid: Grid, blocks: list[Block], value_columns: Mask) -> list[Block]:
    """Metadata such as "Rows,24" can pass for a tiny table. It belongs above the true one."""
    kept: list[Block] = []
    carried: list[int] = []
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        kinds = grid.kinds[block.body]
        narrow = (
            after is not None
            and not kept
            and len(block.body) <= 3
            and _filled(grid, block.body) <= min(2, _filled(grid, after.body) - bool(block.above))
        )
        if narrow or not are_numbers(kinds[:, value_columns]).any():
            carried += [*block.above, *block.body.tolist(), *block.skipped]
        else:
            block.above = sorted(carried) + block.above
            kept.append(block)
            carried = []
    if kept:
        kept[-1].skipped += carried
    return kept


def _filled(grid: Grid, rows: Positions) -> int:
    return int((grid.kinds[rows] != Kind.EMPTY).any(axis=0).sum())
