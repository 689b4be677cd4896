"""Find the tables in a grid, among title lines, metadata rows and footers."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from cpxr.labels import names
from cpxr.read.request import Request
from cpxr.read.tables.anchors import date_column, date_headers, first_number_column, parts_of_years
from cpxr.read.tables.cells import (
    Kind,
    Mask,
    Positions,
    are_dates,
    are_numbers,
    distinct,
    holds,
    how_many,
    matches,
)
from cpxr.read.tables.grid import Grid

_SAMPLE = 5000


@dataclass(eq=False)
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
                return " ".join(grid.text(row).split())[:80]
        return f"from {grid.place(self.body[0])}"

    def is_listing(self, grid: Grid) -> bool:
        """Whether it lists tables, series or years, as a page of contents does."""
        if self.across:
            return False
        rows = self.body[:_SAMPLE]
        kinds = grid.kinds_in(rows)
        measured = int(np.count_nonzero(kinds[:, self.anchor + 1 :] == Kind.NUMBER))
        worded = np.flatnonzero((kinds == Kind.TEXT).all(axis=0))
        if measured > len(worded) * len(rows):
            return False
        # Whole numbers up to the column that marks the rows only count them.
        counters = grid.columns(rows, range(self.anchor + 1))
        measured += sum(int(matches(cells, r"[+-]?\d*[.,]\d+").sum()) for cells in counters)
        if not measured or len(worded) * len(rows) < measured or len(rows) < 2:
            return not measured
        # The labels of a long table recur; each entry of a listing has a title of its own.
        return any(len(distinct(cells)[1]) == len(rows) for cells in grid.columns(rows, worded))


def likeliest(grid: Grid, blocks: list[Block]) -> Block:
    """The first block that is no listing."""
    return next((block for block in blocks if not block.is_listing(grid)), blocks[0])


def find_blocks(grid: Grid, request: Request) -> list[Block]:
    """Every table that holds a number, from the top."""
    used = (grid.kinds != Kind.EMPTY).any(axis=1)
    rows = np.flatnonzero(grid.kinds[:, 0] == Kind.TEXT)
    codes, firsts = distinct(grid.coded(rows, 0))
    content = used.copy()
    comment = r"(?s)(#|```|//).*" + "|%+" * (grid.separator == " ")
    content[rows[matches(firsts, comment)[codes]]] = False
    if not content.any():
        return []
    anchor = date_column(grid, content, request)
    headers = date_headers(grid, content, anchor, request)
    if headers:
        return _across(grid, used, content, headers)
    dated = anchor is not None
    if anchor is None:
        anchor = first_number_column(grid, content)
    return [] if anchor is None else _down(grid, used, content, anchor, dated)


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
        side = slice(columns[0]) if columns[0] else slice(columns[-1] + 1, None)
        labels = (grid.kinds[rows, side] != Kind.EMPTY).sum(axis=1)
        valued &= holds(are_numbers(cells), axis=1) | (labels >= min(1, labels.max()))
        is_data = valued | (labels >= max(2, labels[valued].min()))
        first, last = np.flatnonzero(valued)[[0, -1]]
        if labels[valued].max() == 1:
            is_data[first:last] |= grid.lengths[rows[first:last]] > columns[0]
        # Words for values are refused later; above the first numbers they are units.
        is_data[first:] |= (cells[first:] != Kind.EMPTY).sum(axis=1) > cells.shape[1] / 2
        is_data[first:last] |= holds(cells[first:last] != Kind.EMPTY, axis=1)
        is_data[last:] &= rows[last:] - rows[last] == np.arange(len(rows) - last)
        above = [*(start + np.flatnonzero(used[start : header + 1])).tolist()]
        if parts_of_years(grid, rows[0], columns[0]):
            above.append(int(rows[0]))
            is_data[0] = False
        body = rows[is_data]
        end = body[-1] + 1 if stop < len(used) else stop
        skipped = sorted({*(np.flatnonzero(used[header:end]) + header).tolist()} - {*body, *above})
        blocks.append(Block(above, body, int(columns[0]), True, True, skipped))
        start = body[-1] + 1
    return blocks


def _down(grid: Grid, used: Mask, content: Mask, anchor: int, dated: bool) -> list[Block]:
    """Tables with a row for each observation. A new header between two rows begins a new one."""
    has_number = holds(are_numbers(grid.kinds), axis=1) & content
    is_data, is_heading, value_columns = _row_roles(grid, content, has_number, anchor, dated)
    data = np.flatnonzero(is_data)
    if not len(data):
        return []
    gaps: dict[int, list[int]] = {}  # by the position in data of the row that follows
    others = np.flatnonzero(used & ~is_data)
    for following, row in zip(np.searchsorted(data, others).tolist(), others.tolist(), strict=True):
        gaps.setdefault(following, []).append(row)
    blocks = [Block(gaps.pop(0, []), data, anchor, dated)]
    footer = gaps.pop(len(data), [])
    starts = [data[0]]
    strays: list[int] = []  # rows of numbers without a date: data, to be refused by their line
    for n, gap in gaps.items():
        header = [grid.row(row) for row in blocks[-1].above[-1:]]
        repeats = [row for row in gap if grid.row(row) in header]
        titled = len(gap) > 1 and not has_number[gap[0]] and has_number[gap[-1]]
        # A lone row of words between two rows of data is more likely spoilt data than a header.
        corner = grid.row(gap[0])[anchor]
        set_apart = data[n] - data[n - 1] > 2 or not corner or names.suggests(corner, names.TIME)
        if gap == repeats and dated and _continues(grid, starts[-1], data[n], anchor):
            blocks[-1].skipped += gap
        elif repeats or titled or (is_heading[gap].any() and set_apart):
            blocks.append(Block(gap, data, anchor, dated))
            starts.append(data[n])
        else:
            for row in gap:
                is_stray = (has_number[row] and grid.lengths[row] > 1) or is_heading[row]
                (strays if is_stray else blocks[-1].skipped).append(row)

    def belongs(row: int) -> bool:
        """Whether a row of numbers at either end is spoilt data, not metadata or a total."""
        is_total = any(names.suggests(text, names.SUMMARY) for text in grid.row(row)[:5])
        is_labelled = dated and grid.kinds[row, anchor] != Kind.EMPTY
        return has_number[row] and not (is_total or is_labelled or is_heading[row])

    while footer and footer[0] - 1 in (data[-1], *strays[-1:]) and belongs(footer[0]):
        strays.append(footer.pop(0))
    above = blocks[0].above
    is_headed = not dated and above[-2:] == [data[0] - 2, data[0] - 1] and is_heading[above[-2]]
    if is_headed and belongs(above[-1]) and not np.ptp(grid.lengths[above[-2:]]):
        starts[0] = above.pop()
        strays.append(starts[0])
    blocks[-1].skipped += footer
    is_data[strays] = True
    for block, start, stop in zip(blocks, starts, [*starts[1:], len(used)], strict=True):
        block.body = start + np.flatnonzero(is_data[start:stop])
    return _without_preamble(grid, blocks, value_columns)


def _row_roles(
    grid: Grid, content: Mask, has_number: Mask, anchor: int, dated: bool
) -> tuple[Mask, Mask, Mask]:
    """The rows of data, the rows that could head them, and the columns of values."""
    kinds = grid.kinds[:, anchor]
    if dated:
        is_data = content & are_dates(kinds) & (grid.lengths > 1)
        for first, second in pairwise(np.flatnonzero(is_data)[:2].tolist()):
            # A short line of years alone, such as "1981 2000", announces what follows.
            is_short = 2 * grid.lengths[first] < grid.lengths[second]
            if is_short and (grid.kinds[first, : grid.lengths[first]] == Kind.PERIOD).all():
                is_data[first] = has_number[first] = _continues(grid, first, second, anchor)
    else:
        is_data = content & (are_numbers(kinds) | (has_number & (kinds <= Kind.MARK)))
        is_data |= content & ~holds(grid.kinds > Kind.MARK, axis=1)
        top = int(content.argmax())  # where "x" is a name, and no sign for a missing value
        is_data[top] &= has_number[top] or "x" not in grid.text(top).lower()
    value_columns = holds(are_numbers(grid.kinds_in(is_data)), axis=0)
    value_columns[anchor] &= not dated
    words = how_many((grid.kinds >= Kind.DATE) & value_columns, axis=1)
    is_heading = content & (2 * words > value_columns.sum())
    if dated:
        # A row whose date is mistyped is data all the same, also as the first or the last.
        odd = np.flatnonzero(has_number & ~is_data & ~is_heading & (grid.lengths > 1))
        is_data[odd] = matches(grid.columns(odd, [anchor])[0], r"\d.*\d.*|.{0,4}\d{4}")
    return is_data, is_heading & ~is_data, value_columns


def _continues(grid: Grid, first: int, row: int, anchor: int) -> bool:
    """After a repeated header, whether the dates go on (a page break) or begin again."""
    return bool(grid.row(first)[anchor] != grid.row(row)[anchor])


def _without_preamble(grid: Grid, blocks: list[Block], value_columns: Mask) -> list[Block]:
    """Metadata such as "Rows,24" can pass for a tiny table. It belongs above the true one."""
    kept: list[Block] = []
    carried: list[int] = []
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        kinds = grid.kinds_in(block.body)
        narrow = (
            after is not None
            and not kept
            and len(block.body) <= 3
            and _filled(grid, block.body) <= min(2, _filled(grid, after.body) - bool(block.above))
        )
        if narrow or not holds(are_numbers(kinds), axis=0)[value_columns].any():
            carried += [*block.above, *block.body.tolist(), *block.skipped]
        else:
            block.above = sorted(carried) + block.above
            kept.append(block)
            carried = []
    if kept:
        kept[-1].skipped += carried
    return kept


def _filled(grid: Grid, rows: Positions) -> int:
    return int((grid.kinds_in(rows) != Kind.EMPTY).any(axis=0).sum())
