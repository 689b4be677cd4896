"""From bytes in any usual encoding to UTF-8."""

import codecs
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cpxr.errors import InputError
from cpxr.read.formats.source import Source
from cpxr.read.formats.text.pieces import Decoder, Text, raw_pieces
from cpxr.read.request import Request
from cpxr.remedies import option

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp932", "cp949", "cp950", "gb18030", *(f"cp{page}" for page in range(1250, 1258))]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_ASCII = bytes(range(128))
_SAMPLE = 100_000
_CLEAR_LEAD = 0.2  # in the detector's likeness to a language, which runs from 0 to 1


def to_utf8(source: Source, request: Request) -> Text:
    head = source.read(0, 4 * _SAMPLE)
    if encoding := request.encoding or _marked_encoding(head):
        return _in_encoding(source, head, encoding)
    _refuse_binary(head[:_SAMPLE].decode("latin-1"), source.name)
    try:
        return Text(source, bytes.decode)
    except UnicodeError:
        return Text(source, _guess(source, request))


def _in_encoding(source: Source, head: bytes, encoding: str) -> Text:
    try:
        if _ASCII.decode(encoding, "replace") == _ASCII.decode():
            with suppress(UnicodeError, InputError):  # the whole text tells the fault and its place
                _refuse_binary(head.decode(encoding, "replace")[:_SAMPLE], source.name)
                return Text(source, partial(bytes.decode, encoding=encoding))
        text = source.data.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"{source.name} is not {encoding} text, or is cut short ({error}). Name the right "
            f"encoding, as in {option('encoding', 'cp1252')}."
        ) from None
    _refuse_binary(text[:_SAMPLE], source.name)
    return Text(replace(source, content=text.encode(errors="replace")), bytes.decode)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: digits and separators leave every other byte zero.
    head = data[:2000]
    for encoding, zeros, letters in (("le", head[1::2], head[::2]), ("be", head[::2], head[1::2])):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return f"utf-16-{encoding}"
    return None


def _refuse_binary(sample: str, name: str) -> None:
    if len(_CONTROL.findall(sample)) > max(1, len(sample) / 100):
        raise InputError(
            f"{name} is a binary file in no format that can be read. "
            "Save it as CSV, Excel, Stata, Parquet, RData, NetCDF or NumPy."
        )


def _guess(source: Source, request: Request) -> Decoder:
    stray = sound = runs = odd = 0
    for piece in raw_pieces(source):
        if not piece.isascii():
            high = re.findall(rb"[\x80-\xff]+", piece)
            escaped = b" ".join(high).decode("utf-8", "surrogateescape")
            stray += len(_ESCAPED_BYTE.findall(escaped))
            sound += len(re.findall("[^\x00-\x7f\udc80-\udcff]", escaped))
            runs += len(high)
            odd += sum(len(run) > 2 or (len(run) == 2 and min(run) < 0xC0) for run in high)
    # Western text has its accented letters one or two at a time, among plain ones.
    western = odd <= runs / 10
    if sound >= stray and (western or sound > 3 * stray or stray == 1):
        request.note("The text is UTF-8 with stray bytes, which were read as cp1252.")
        return _with_stray_bytes
    encoding = "cp1252" if western else _likeliest_code_page(source.read(0, 10**7))
    request.note(
        f"The text is not UTF-8 and was read as {encoding}; if labels look wrong, give "
        f"{option('encoding')}."
    )
    return partial(bytes.decode, encoding=encoding, errors="replace")


def _with_stray_bytes(data: bytes) -> str:
    return _ESCAPED_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )


def _likeliest_code_page(data: bytes) -> str:
    """The one code page that gives sensible words. A few short labels often fit several."""
    from charset_normalizer import from_bytes

    # Digits say nothing of the language, so only the words are shown to the detector.
    cells = re.findall(rb'[^\n\r\t,;"]+', data)
    words = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:2000]
    found = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES)
    tied = sorted(found, key=lambda match: (-match.coherence, match.chaos))
    if not tied:
        return "cp1252"
    if len(tied) == 1 or tied[0].coherence > tied[1].coherence + _CLEAR_LEAD:
        return tied[0].encoding
    readings = ", ".join(
        f"{words[0].decode(match.encoding, 'replace')[:20]!r} with "
        f"{option('encoding', match.encoding)}"
        for match in tied[:5]
    )
    raise InputError(
        f"The text is not UTF-8, and fits several encodings: it has {readings}. Name the right one."
    ) from None
