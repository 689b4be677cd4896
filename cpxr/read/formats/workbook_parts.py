"""What a workbook declares and its library does not pass on: extent, date system, error cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from cpxr.read import limits

_FROM_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](1|true)""",
    "xl/workbook.bin": rb"(?s)\A.{0,400}?\x99\x01[\x0c-\x7f][\x01\x09\x21\x29]",
    "content.xml": rb"""null-date[^>]*date-value=["']1904""",
}
_XLS_FROM_1904 = b"\x22\x00\x02\x00\x01\x00"  # the record Date1904, with its length and value
_OPEN_DOCUMENT_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*)?/?>")
_REPEATED = re.compile(rb"""-repeated=["'](\d+)""")


def _members(data: bytes, pattern: str) -> Iterator[tuple[str, bytes]]:
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                if re.fullmatch(pattern, name):
                    yield name, archive.read(name)


def is_open_document(data: bytes) -> bool:
    return any(_members(data, r"content\.xml"))


def counts_from_1904(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return _XLS_FROM_1904 + b"\x0e\x00\x02\x00" in data  # CalcPrecision follows it
    members = _members(data, "|".join(_FROM_1904))
    return any(re.search(_FROM_1904[name], content) for name, content in members)


def check_extent(data: bytes) -> None:
    """Sheets are loaded as full rectangles, so one cell in a far corner would take gigabytes."""
    for _, sheet in _members(data, r"xl/worksheets/[^/]+\.xml"):
        filled = re.findall(rb'c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', sheet)
        letters = max({cell[0] for cell in filled}, key=lambda x: (len(x), x), default=b"")
        limits.check_cells(int(filled[-1][1]) if filled else 0, _column_number(letters))
    for _, content in _members(data, r"content\.xml"):
        row = column = width = 0
        for tag in _OPEN_DOCUMENT_TAG.finditer(content):
            count = int(found[1]) if (found := _REPEATED.search(tag[0])) else 1
            if tag[1] == b"table":
                row = width = 0
            elif tag[1] == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value" in tag[0]:
                    width = max(width, column)
                    limits.check_cells(row, width)


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * int(26**n) for n, code in enumerate(reversed(letters)))


def error_cells(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each cell such as #DIV/0!, which the library reads as empty."""
    for _, content in _members(data, _member_of(data, sheet)):
        if b't="e"' in content:
            cell = rb'c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*(?<!/)>(?:(?!c>).)*?v>(#[^<]+)<'
            for letters, row, text in re.findall(cell, content, re.S):
                yield int(row) - 1, _column_number(letters) - 1, text.decode()


def _member_of(data: bytes, sheet: str) -> str:
    """A pattern for the name of the file that holds an Excel sheet."""
    parts = _members(data, r"xl/(workbook\.xml|_rels/workbook\.xml\.rels)")
    nodes = [node for _, content in parts for node in ElementTree.fromstring(content).iter()]
    targets = {node.get("Id"): node.get("Target", "") for node in nodes}
    for node in nodes:
        if node.tag.endswith("}sheet") and node.get("name") == sheet:
            link = next((value for key, value in node.items() if key.endswith("}id")), None)
            return "xl/" + re.escape(targets.get(link, "").removeprefix("/xl/"))
    return ""
