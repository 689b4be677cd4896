"""From an Excel or OpenDocument workbook to one grid for each sheet."""

import datetime
import io
import re
from typing import Any, NamedTuple

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cpxr.errors import InputError, listing
from cpxr.read import limits
from cpxr.read.formats import workbook_parts
from cpxr.read.formats.source import Source, read_as
from cpxr.read.request import Request, counted, numbered, pick, tidy
from cpxr.read.tables.blocks import Block, find_blocks, likeliest
from cpxr.read.tables.cells import Kind, are_dates, are_numbers, matches, text_cells
from cpxr.read.tables.grid import Grid
from cpxr.read.tables.numerals import decimal_mark
from cpxr.remedies import option

_FRONT_MATTER = re.compile(
    r"read ?me|notes?|about|cover|(table of )?contents|meta ?data.*|info(rmation)?|summary", re.I
)
_DATA = re.compile(r"(data|daten|datos|dados|dati|données) ?\d*", re.I)


class _Sheet(NamedTuple):
    name: str
    grid: Grid
    blocks: list[Block]
    repeated: list[tuple[int, int]]  # the cells that a merged number was copied to

    def merit(self) -> tuple[bool, bool, int]:
        """Whether it holds measurements, whether they are dated, and at how many times."""
        block = likeliest(self.grid, self.blocks)
        across = int(are_dates(self.grid.kinds[block.above[-2:]]).sum()) if block.across else 0
        return not block.is_listing(self.grid), block.dated, across or len(block.body)

    def weight(self) -> tuple[bool, int, bool]:
        """Whether it is dated, how many values it has, and whether they are surely values.

        One or two small whole numbers in each row could as well be pages or numbers of tables.
        """
        block = likeliest(self.grid, self.blocks)
        row, column = np.nonzero(are_numbers(self.grid.kinds_in(block.body)))
        is_value = block.across | (column != block.anchor)
        if block.across or is_value.sum() > 2 * len(block.body):
            return block.dated, int(is_value.sum()), True
        cells = self.grid.store.texts(self.grid.where(block.body[row], column)[is_value])
        return block.dated, len(cells), not (len(cells) and matches(cells, r"\d{1,3}").all())


def read_workbook(source: Source, request: Request) -> tuple[Grid, list[Block]]:
    """The sheet asked for, or else the first visible one that holds data."""
    with read_as(source.name, "a workbook"):
        workbook_parts.check_extent(source.data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        knows_merges = not workbook_parts.is_open_document(source.data)
        if workbook_parts.counts_from_1904(source.data):
            request.excel_epoch = "excel1904"
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [tidy(sheet.name) for sheet in sheets]
    hidden = [sheet.visible != SheetVisibleEnum.Visible for sheet in sheets]
    ranks = [(bool(_FRONT_MATTER.fullmatch(name)), not _DATA.fullmatch(name)) for name in names]
    order = sorted(range(len(sheets)), key=lambda n: (hidden[n], ranks[n]))
    if request.sheet is not None:
        order = [pick(request.sheet, names, "sheet")]
    tables: list[_Sheet] = []
    rivals: list[_Sheet] = []  # those that are long enough to be the data
    for index in order:
        if hidden[index] and any(table.merit()[:2] == (True, True) for table in tables):
            break
        with read_as(source.name, "a workbook"):
            rows, repeated = _cells(book, sheets[index].name, knows_merges)
            for row, column, text in workbook_parts.error_cells(source.data, sheets[index].name):
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = text
        grid = _grid(rows, request)
        if blocks := find_blocks(grid, request):
            tables.append(_Sheet(names[index], grid, blocks, repeated))
            is_data, dated, length = tables[-1].merit()
            if is_data and length > (2 if dated else 20):
                rivals.append(tables[-1])
                if rivals[-1].weight()[-1] or _DATA.fullmatch(names[index]):
                    break
    if not tables:
        tried = listing(names[index] for index in order)
        raise InputError(f"{source.name} has no table of numbers on {tried}. Check the sheet.")
    # A few numbers on a front sheet are not the data, if a later sheet has more.
    sheet = max(rivals, key=_Sheet.weight) if rivals else max(tables, key=_Sheet.merit)
    if len(names) > 1 and request.sheet is None:
        passed = [rival.name for rival in rivals if rival is not sheet]
        line = f", though {listing(passed)} could be the data too" if passed else ""
        request.note(
            f"Took sheet {sheet.name!r}{line}; {option('sheet')} takes another of "
            f"{numbered(names)}."
        )
    if values := [cell for cell in sheet.repeated if sheet.grid.kinds[cell] == Kind.NUMBER]:
        request.note(
            f"Repeated numbers that are merged down rows in {counted(len(values), 'cell')}, "
            f"the first in {sheet.grid.place(min(values)[0])}."
        )
    return sheet.grid, sheet.blocks


def _cells(book: Any, name: str, merges: bool) -> tuple[list[list[Any]], list[tuple[int, int]]]:
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=merges)
    except TypeError:  # before version 0.12 the library loads them unasked
        sheet = book.get_sheet_by_name(name)
    if sheet.end is None:
        return [], []
    limits.check_cells(sheet.end[0] + 1, sheet.end[1] + 1)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    repeated = []
    # What is merged down a column belongs to each of its rows.
    for (top, left), (bottom, right) in (merges and sheet.merged_cell_ranges) or []:
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in range(top + 1, min(bottom + 1, len(rows))):
                rows[row][left] = rows[top][left]
                repeated.append((row, left))
    return rows, repeated


def _grid(rows: list[list[Any]], request: Request) -> Grid:
    """Numbers stored as text may have a decimal comma; true numbers are then written with one."""
    typed = text_cells([cell for row in rows for cell in row if isinstance(cell, str)])
    decimal = request.decimal or decimal_mark(typed, None)
    texts = [[_text(cell, decimal) for cell in row] for row in rows]
    return Grid.from_rows(texts, decimal, request)


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(int(cell) if isinstance(cell, bool) else cell)
