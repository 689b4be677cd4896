"""Which columns tell the series of a long table apart, and the panel that they span."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cpxr.errors import InputError, listing
from cpxr.labels import names
from cpxr.read.request import Request, counted
from cpxr.read.tables.cells import Positions, distinct, labels_of, matches
from cpxr.read.tables.table import Column, Table
from cpxr.remedies import option

# A column is a key if many rows need it. What parts just a few is a sign of duplicates.
_MANY = 0.25


@dataclass(eq=False)
class Key:
    column: Column
    codes: Positions
    labels: NDArray[Any]

    @classmethod
    def of(cls, column: Column) -> "Key":
        return cls(column, *labels_of(column.coded))

    @property
    def name(self) -> str:
        return self.column.name


def refine(groups: Positions, key: Key) -> Positions:
    """Split groups of rows by a key. Groups are numbered from 0."""
    return _split(groups, key.codes, len(key.labels))


def _split(groups: Positions, codes: Positions, count: int) -> Positions:
    pairs = groups * count
    pairs += codes
    if (possible := int(pairs.max()) + 1) > 4 * len(pairs):
        return np.asarray(pd.factorize(pairs)[0], dtype=np.intp)
    occurs = np.zeros(possible, dtype=bool)  # far quicker than hashing
    occurs[pairs] = True
    return pairs if occurs.all() else (np.cumsum(occurs) - 1)[pairs]


def repeats(groups: Positions) -> int:
    return len(groups) - int(groups.max()) - 1


def grouped(groups: Positions, keys: list[Key]) -> Positions:
    for key in keys:
        groups = refine(groups, key)
    return groups


def could_label(column: Column) -> bool:
    """Text, or whole numbers without gaps, such as the codes of firms."""
    if not column.is_numeric or (column.numbers == 0 and column.blanks == 0):
        return True
    if column.numbers < len(column.kinds):
        return False
    if column.is_text:
        # The first cell rules out most columns of values.
        whole = r"\d+(\.0)?"
        is_first_whole = matches(column.part(slice(1)), whole)[0]
        return bool(is_first_whole and matches(column.coded.dictionary, whole).all())
    numbers = column.cells.to_numpy(zero_copy_only=False)
    return bool((np.isfinite(numbers) & (numbers == np.floor(numbers))).all())


def is_named_key(column: Column) -> bool:
    """Whether the column's name says that it holds labels, and its cells allow it."""
    if column.numbers <= column.words:
        return names.suggests(column.name, names.KEY) and could_label(column)
    is_country = column.name == "ID"  # Indonesia, in a wide table
    return names.suggests(column.name, names.IDENTIFIER) and could_label(column) and not is_country


def needed_keys(groups: Positions, columns: list[Column]) -> list[Key]:
    """The fewest columns, from the left and text first, that leave one row in each group."""
    if repeats(groups) == 0:
        return []
    start, keys = groups, []

    def rank(column: Column) -> tuple[bool, ...]:
        unnamed_number = column.is_numeric and not names.suggests(column.name, names.KEY)
        is_attribute = names.suggests(column.name, names.ATTRIBUTE)
        return unnamed_number, is_attribute, column.blanks > 0, column.is_numeric

    ranked = sorted(filter(could_label, columns), key=rank)
    for column in ranked:
        if repeats(groups) == 0:
            break
        key = Key.of(column)
        finer = refine(groups, key)
        parted = repeats(groups) - repeats(finer)
        is_named = is_named_key(column)
        # Labels recur over time; values and remarks do not.
        is_sparse = start.max() > 0 and len(key.labels) > len(groups) * 2 / 3
        if parted and (is_named or (parted >= _MANY * len(groups) and not is_sparse)):
            keys.append(key)
            groups = finer
    if repeats(groups) >= _MANY * len(groups):  # of two crossed keys, neither parts many alone
        crossed = [*keys]
        for key in (Key.of(c) for c in ranked[:20] if c.words and not c.blanks):
            finer = refine(groups, key)
            if finer.max() + 1 >= 1.5 * (groups.max() + 1) and len(key.labels) <= len(groups) / 2:
                crossed, groups = [*crossed, key], finer
        keys = crossed if repeats(groups) < _MANY * len(groups) else keys
    whole = np.zeros_like(start)
    for key in list(keys):
        others = [other for other in keys if other is not key]
        # A continent is not needed beside its countries.
        if others and repeats(grouped(whole, others)) == repeats(grouped(whole, keys)):
            keys = others
    return sorted(keys, key=lambda key: columns.index(key.column))


def check_labels(keys: list[Key], moments: Positions, table: Table, request: Request) -> None:
    """Refuse empty labels, and join one that is a rare spelling of another and fills its gaps."""
    for key in keys:
        labels = key.labels.astype(str)
        if (labels == "").any():
            row = int((labels[key.codes] == "").argmax())
            raise InputError(
                f"Column {key.name!r} has no label in {table.place(row)}. "
                "Fill it in or remove that row."
            )
        kinds = pd.factorize(np.array([names.gist(label) for label in labels]))[0]
        counts = pd.Series(np.bincount(key.codes))
        is_lone = (counts.to_numpy() == 1) & (np.bincount(kinds)[kinds] == 1)
        if is_lone.any() and counts.median() >= 10:
            request.note(f"Only one row has {listing(labels[is_lone])}; check the spelling.")
        if kinds.max() + 1 == len(kinds):
            continue
        usual = counts.groupby(kinds).transform("idxmax").to_numpy()
        is_slip = 10 * counts.to_numpy() <= counts.to_numpy()[usual]
        codes, kept = pd.factorize(np.where(is_slip, usual, counts.index)[key.codes])
        joined = Key(key.column, codes, key.labels[kept])
        mended = [joined if other is key else other for other in keys]
        if is_slip.any() and not repeats(grouped(moments, mended)):
            request.note(f"Read {listing(labels[is_slip])} as {listing(labels[usual[is_slip]])}.")
            key.codes, key.labels, labels, kinds = codes, joined.labels, labels[kept], kinds[kept]
        if len(twins := labels[np.bincount(kinds)[kinds] > 1]):
            request.note(f"Kept {listing(twins)} in {key.name!r} apart, though they are alike.")


def without_copies(
    groups: Positions, columns: list[Column], table: Table, request: Request
) -> Positions | None:
    """The rows to keep, if some repeat an earlier row of their group in every cell."""
    if repeats(groups) == 0:
        return None
    for column in columns:
        codes, found = distinct(column.coded)
        groups = _split(groups, codes, len(found))
        if repeats(groups) == 0:
            return None
    copies = pd.Index(groups).duplicated()
    request.note(
        f"Left out {counted(int(copies.sum()), 'duplicate row')}, equal in every cell to an "
        f"earlier one, the first being {table.place(int(copies.argmax()))}."
    )
    return np.flatnonzero(~copies)


def refuse_repeats(
    groups: Positions, shown: list[Column], spare: list[Column], table: Table
) -> None:
    """Refuse rows that share time and keys, naming a column that would tell them apart."""
    if repeats(groups) == 0:
        return
    second = int(pd.Index(groups).duplicated().argmax())
    first = int((groups == groups[second]).argmax())
    parting = {
        column: repeats(refine(groups, Key.of(column)))
        for column in spare[:200]
        if could_label(column) and column.cells[first] != column.cells[second]
    }
    if parting:
        best = min(parting, key=lambda column: (column.is_numeric, parting[column]))
        remedy = (
            f"Column {best.name!r} would tell them apart: name it too with {option('series')}, "
            f"{option('row')} or {option('column')}, or keep one of its labels, as in "
            f"{option('select', f'{best.name}={best.text(first)}')}."
        )
    else:
        remedy = "No other column tells them apart, so remove or correct one of each pair."
    shared = ", ".join(repr(column.text(first)) for column in shown) or "their labels"
    raise InputError(
        f"{table.place(first).capitalize()} and {table.place(second)} repeat {shared} "
        f"({repeats(groups):,} repeated in all). {remedy}"
    )
