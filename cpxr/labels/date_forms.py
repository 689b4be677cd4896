"""The ways people write one date. Whatever needs a whole column to settle is left open."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

MONTHS_IN = {"annual": 12, "half-yearly": 6, "quarterly": 3, "monthly": 1}
FREQUENCIES = (*MONTHS_IN, "weekly", "daily")

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_NUMBER = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"  # juin or juillet
}
# Three months by their initials, from DJF, which is centred on January, to NDJ.
_SEASONS = {"DJFMAMJJASONDJ"[start : start + 3]: start + 1 for start in range(12)}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"'?(?P<year>[12]\d{3}|\d\d)"
_GAP = r"[-/.:_, ]{0,2}"
_NAME = r"(?P<name>[a-z]{3,10})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_QUARTER_WORD = r"(?:q|t|k|qtr|quarter|quartal|trimestre)"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        # Offices list a whole year as the period after its last.
        rf"{_YEAR}(?:[-_ ]?(?:a(?:0?1)?|annual|m13|q05|s03))?",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        rf"{_YEAR}[-/._ ] ?(?P<month>\d\d?)[-/._ ] ?(?P<day>\d\d?)\.?",
        rf"(?P<month>\d\d?)(?P<mark>[-/.]) ?(?P<day>\d\d?)(?P=mark) ?{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}m(?P<month>\d\d?)(?:{_GAP}d(?P<day>\d\d?))?",
        rf"{_YEAR}(?P<mark>[-/.:_ ])(?P<month>\d\d?)",
        rf"m?(?P<month>\d\d?)[-/. ]{_YEAR}",
        rf"{_ANY_YEAR}{_GAP}{_QUARTER_WORD} ?0?(?P<quarter>[1-4])",
        rf"{_YEAR}[-/.:_ ](?P<quarter>[1-4])(?:st|nd|rd|th|\.)?[ /]?{_QUARTER_WORD}",
        rf"{_YEAR}{_GAP}q?(?P<roman>i{{1,3}}|iv)",
        rf"{_QUARTER_WORD} ?(?P<quarter>[1-4]){_GAP}{_YEAR}",
        rf"q(?P<quarter>[1-4])[-/ ']{_ANY_YEAR}",
        rf"(?P<quarter>[1-4])(?:st|nd|rd|th|\.)? ?{_QUARTER_WORD}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}[hs]0?(?P<half>[12])",
        rf"[hs](?P<half>[12])[-/ ]{_YEAR}",
        rf"{_YEAR}{_GAP}w(?P<week>\d\d?)",
        rf"{_YEAR}{_GAP}{_NAME}\.?(?:{_GAP}{_DAY})?",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}{_ANY_YEAR}",
    )
]
_CLOCK = re.compile(
    r"(?<=\d)(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<noon>[ap]m)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
# R's X1964, a weekday in front, and marks behind such as "1960 [YR1960]" or "2023 (p)".
_DECORATION = re.compile(
    r"^(?:x|yr?|_)(?=[12]\d{3})|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
    r"| ?(?:\[[^\]]*\]|\([a-z]{1,4}\)|\*+)$|(?<=\d{4}) ?[pre]$"
)
_EASTERN_QUARTER = re.compile(r"第?\s?([1-4１-４一二三四])\s?(?:/4)?(?:季度?|四半期|분기)")
_STUB = re.compile(r"(.*?\w.*?)[ _.:(-]*(?<!\d)((?:1[7-9]|2[01])\d\d(?:[-_]?[QMqm]?\d\d?)?)\)?")
_OTHER_SCRIPTS = str.maketrans(dict.fromkeys("年月년월–‐−", "-") | dict.fromkeys("日일", ""))


class Written(NamedTuple):
    """The fields of a date as written. They need not make a day of the calendar."""

    year: int  # below 100 when the century was not written
    month: int
    day: int
    frequency: str
    mark: str = ""  # the separator in 01/02/1964 or 1964:1, whose fields can mean other things
    nanoseconds: int | None = None  # since midnight
    utc_offset: int | None = None  # minutes


def plain(text: str) -> str:
    """Lower-case text without accents, odd spaces or full-width forms."""
    if not text.isascii():
        text = _EASTERN_QUARTER.sub(lambda found: f"q{unicodedata.numeric(found[1]):.0f}", text)
        text = text.replace("上半年", "h1").replace("下半年", "h2")
        letters = unicodedata.normalize("NFKD", text.translate(_OTHER_SCRIPTS))
        text = "".join(c for c in letters if not unicodedata.combining(c)).rstrip("- ")
    return " ".join(text.lower().split())


def is_split_year(text: str) -> bool:
    """Whether the text could be a fiscal year such as 2019/20 or 2019-2020."""
    match = re.fullmatch(r"([12]\d{3})[-/–](\d\d|\d{4})", text, re.ASCII)
    return bool(match and str(int(match[1]) + 1).endswith(match[2]))


def part_of_year(text: str) -> str | None:
    """A month, quarter or half that is written without its year, as "M1", "Q1" or "H1"."""
    date = read_date(f"2000 {text}") if any(map(str.isalpha, text)) else None
    if date is None or date.frequency not in ("monthly", "quarterly", "half-yearly"):
        return None
    return f"{date.frequency[0].upper()}{(date.month - 1) // MONTHS_IN[date.frequency] + 1}"


def season_month(text: str) -> str | None:
    """The middle month of a season such as DJF, as "M1"."""
    return f"M{_SEASONS[text.upper()]}" if text.upper() in _SEASONS else None


def stubs_and_dates(names: Sequence[str]) -> dict[int, tuple[str, str]]:
    """By position, names such as ``gdp_1991`` in their two parts, if most names are of that kind.

    Alone, ``apr_1991`` is a month. Beside ``gdp_1991``, and without other months, it is not.
    """
    found = {
        n: (parts[1], parts[2])
        for n, name in enumerate(names)
        if (parts := _STUB.fullmatch(name)) and not parts[1][0].isdigit() and read_date(parts[2])
    }
    counts = Counter(stub for stub, _ in found.values())
    months = {stub for n, (stub, _) in found.items() if read_date(names[n])}
    longest = max((count for stub, count in counts.items() if stub not in months), default=0)
    if len(months) >= 4 or (longest < 2 and len(counts) <= max(1, 2 * len(months))):
        return {}
    # A variable given for one date only, such as a rank, describes its row.
    found = {n: parts for n, parts in found.items() if counts[parts[0]] >= min(2, longest)}
    return found if 2 * len(found) >= len(names) else {}


@lru_cache(maxsize=1 << 14)  # a cell is read to tell its kind, and again for its value
def read_date(text: str) -> Written | None:
    """Split one date into its fields, or return None if the text is not written like a date."""
    text = _DECORATION.sub("", plain(text))
    clock = _CLOCK.search(text)
    if clock:
        text = text[: clock.start()]
    for form in _FORMS:
        match = form.fullmatch(text)
        if match and (written := _fields(match.groupdict())):
            return _with_clock(written, clock) if clock else written
    return None


def _fields(found: dict[str, str | None]) -> Written | None:
    number = {key: int(text) for key, text in found.items() if text and text.isdigit()}
    year, mark = number["year"], found.get("mark") or ""
    if quarter := number.get("quarter") or _ROMAN.get(found.get("roman") or ""):
        return Written(year, 3 * quarter - 2, 1, "quarterly")
    if "half" in number:
        return Written(year, 6 * number["half"] - 5, 1, "half-yearly")
    if "week" in number:
        try:
            monday = date.fromisocalendar(year, number["week"], 1)
        except ValueError:
            return None
        return Written(monday.year, monday.month, monday.day, "weekly")
    name = found.get("name")
    if name is None and "month" not in number:
        return Written(year, 1, 1, "annual")
    month = _MONTH_NUMBER.get(name, 0) if name else number["month"]
    if "day" in number:
        day = number["day"]
        low, high = sorted((month, day)) if mark else (month, day)
        fits = 1 <= low <= 12 and 1 <= high <= 31
        return Written(year, month, day, "daily", mark) if fits else None
    is_open = mark in (":", ".") and len(found["month"] or "") == 1
    return Written(year, month, 1, "monthly", mark if is_open else "") if 1 <= month <= 12 else None


def _with_clock(written: Written, clock: re.Match[str]) -> Written | None:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    if written.frequency != "daily" or hour > 24 or minute > 59:
        return None
    if clock["noon"]:
        hour = hour % 12 + 12 * (clock["noon"] == "pm")
    offset = None
    if zone := clock["zone"]:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        offset = (60 * int(digits[:2]) + int(digits[2:])) * (-1 if zone[0] == "-" else 1)
    since_midnight = (60 * hour + minute) * 60 * 10**9 + round(float(clock["second"] or 0) * 1e9)
    return written._replace(nanoseconds=since_midnight, utc_offset=offset)
