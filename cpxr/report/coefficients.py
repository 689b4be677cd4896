"""A row for each parameter in each regime."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pandas as pd

from cpxr.errors import InputError
from cpxr.report.view import View

_COLUMNS = ["segment", "first_time", "last_time", "parameter", "estimate", "standard_error"]


def coefficient_table(view: View) -> pd.DataFrame:
    if not view.has("estimate") or "segment" not in view["estimate"].dims:
        raise InputError(f"A {view.method} result has no estimates by regime. Use .cpxr.summary().")
    if view.failure:
        raise InputError(f"This result has no estimates, since it was not analysed: {view.failure}")
    members = view.members() if view.batch else [view]
    rows = [
        view.member_labels(number) | row
        for number, member in enumerate(members)
        if not member.failure
        for row in _rows(member)
    ]
    return pd.DataFrame(rows, columns=[*view.batch, *_COLUMNS])


def _rows(view: View) -> Iterator[dict[str, Any]]:
    # A dimension of the data may have taken the usual name.
    dim = next(str(dim) for dim in view["estimate"].dims if dim != "segment")
    estimates, errors = (view.array(name, "segment", dim) for name in _COLUMNS[-2:])
    labels, edges = view.labels(dim), [0, *view.positions("break_index"), view.n_times]
    for segment, (start, stop) in enumerate(pairwise(edges)):
        regime = segment, view.date(start), view.date(stop - 1)
        for row in zip(labels, estimates[segment], errors[segment], strict=True):
            yield dict(zip(_COLUMNS, (*regime, *row), strict=True))
