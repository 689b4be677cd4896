"""Breaks with intervals for their dates, in words."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from cpxr.methods.breaks.kinds import kind_named
from cpxr.report import words
from cpxr.report.findings import changes, earlier_breaks, movements
from cpxr.report.findings.robust import TESTED, regimes, sample, segmentation_verdict, subject
from cpxr.report.ranking import broadest, landmarks, moved, outliers, significant
from cpxr.report.view import Panels, View
from cpxr.stats.limits.multiple_tests import surviving

_BREAKS_TOLD = 5  # of a panel, so that its summary fits on a screen
_MOST_IN_FULL = 8
_NAMED = 2  # series, beside a date in the first line
_CHANGES_DRAWN = 3
_PARAMETERS_DRAWN = 6


def finding(view: View) -> Iterator[str]:
    listed = significant(view)
    many = view.has("moved") and view.n_series > 1 and len(listed) > _MOST_IN_FULL
    told = broadest(view)[:_BREAKS_TOLD] if many else list(range(len(listed)))
    yield verdict(view, told if many else [])
    for change in told:
        yield dated_heading(view, change, _kind(view, change) if view.has("kind") else "")
        yield from (f"  {move}" for move in moves(view, change))
    if many:
        yield _the_rest(view, told)
    else:
        yield from regimes(view)
    if view.has("kind"):
        alone = _alone(view) if view.item("detected") else ""
        yield from filter(None, [_model(view), _noise(view), _closeness(view)])
        yield from filter(None, [alone and f"Alone: {alone}.", _unproven(view)])
    else:
        yield from earlier_breaks.model(view)
    yield _set_aside(view)


def moves(view: View, change: int) -> list[str]:
    """What moved at a break, leaders first."""
    told = movements.moves if view.has("kind") else earlier_breaks.moves
    return told(view, change)


def verdict(view: View, leading: Sequence[int] = ()) -> str:
    listed = significant(view)
    sure = [at for at, holds in listed.items() if holds]
    if drawn := [view.when(at) for at in listed if at in landmarks(view)]:
        who = f"The series {'is' if view.n_series == 1 else 'are'} near a unit root"
        tested = (
            f"It has {words.count(len(sure), 'significant break')}"
            if sure
            else "No break is significant"
        )
        return f"{who}, with landmarks at {words.joined(drawn, 6)}. {tested} at {view.level}."
    if leading and len(sure) == len(listed):
        broad = [f"{view.date(sure[at])} ({_movers(view, at)})" for at in leading[:3]]
        return (
            f"{len(sure)} breaks detected at {view.level}. The broadest are at "
            f"{words.joined(broad)}."
        )
    if listed and len(sure) == len(listed):
        return segmentation_verdict(view)
    test = f"at {view.level} ({words.p_value(view.item('p_value'))})"
    dates = words.joined([view.when(at) for at in sure or listed], 6)
    if sure:
        return (
            f"Of the {len(listed)} dates that fit best, {len(sure)} "
            f"{'is a significant break' if len(sure) == 1 else 'are significant breaks'} at "
            f"{view.level}: {dates}."
        )
    if not view.item("detected"):
        best = "date that fits" if len(listed) == 1 else "dates that fit"
        chance = f" The {best} best, {dates}, may well be chance."
        if alone := _alone(view):
            return f"The panel's test finds no break {test}, but {alone}.{chance * bool(listed)}"
        return f"No evidence of a break {test}.{chance * bool(listed)}"
    if listed:
        return f"There is a break {test}, but no listed date is significant alone: {dates}."
    return f"A break was detected {test}, but no date was asked for."


def _movers(view: View, change: int) -> str:
    names = np.compress(moved(view)[change], view.series_names).tolist()
    return words.joined(names) if 0 < len(names) <= _NAMED else f"{len(names) or 'all'} series"


def _alone(view: View) -> str:
    """The series that break when searched alone, though the panel lists them at no date."""
    if not view.has("p_value_alone"):
        return ""
    p_values = view.array("p_value_alone", *view.cross).ravel()
    known, survives = np.isfinite(p_values), surviving(p_values, view.settings["level"])
    if view.item("detected") and view.positions("break_index"):
        survives &= ~moved(view).any(axis=0)
    ranked = [at for at in np.argsort(p_values, kind="stable").tolist() if survives[at]]
    if not ranked:
        return ""
    more = "more " * bool(view.item("detected"))
    return (
        f"{len(ranked)} {more}of the {known.sum()} series break{'s' * (len(ranked) == 1)} when "
        f"searched alone, with the false discovery rate held to {view.settings['level']:g}: "
        f"{movements.who(view, ranked)}"
    )


def dated_heading(view: View, change: int, kind: str = "") -> str:
    at, holds = list(significant(view).items())[change]
    p_value, name = view.array("break_p_value")[change], "Break" if holds else "Candidate"
    evidence = words.p_value(p_value)
    if at in landmarks(view):
        return f"Landmark at {view.when(at)}: it describes the path, and is no test."
    if not holds:
        overruled = p_value <= view.settings["level"]
        evidence += ", but the whole sample's test fails" if overruled else ", not significant"
    first, last = (view.positions(f"{end}_index")[change] for end in ("earliest", "latest"))
    interval = f"{view.confidence} interval {view.span(first, last + 1)}"
    return f"{name} at {view.when(at)}{f', in the {kind}' * bool(kind)}: {interval}; {evidence}."


def _kind(view: View, change: int) -> str:
    return kind_named(str(view.array("kind")[change])).in_prose()


def _the_rest(view: View, told: list[int]) -> str:
    rest = np.delete(moved(view), told, axis=0)
    kinds = Counter(
        _kind(view, at) for at in range(len(view.array("kind"))) if at not in told
    ).most_common()
    return (
        f"{len(rest)} narrower breaks, each in at most {max(rest.sum(axis=1).max(), 1)} series, "
        f"are in the table: {words.joined([f'{count} in the {kind}' for kind, count in kinds])}."
    )


def _tally(view: View, name: str, having: np.ndarray) -> list[str]:
    """The name of a term, with its count of series unless all have it; nothing if none has."""
    count, taking_part = int(np.sum(having)), int((view.array("ar_order") >= 0).sum())
    return [name if count == taking_part else f"{name} ({count} series)"] * bool(count)


def _model(view: View) -> str:
    settings, terms = view.settings, ["a constant"]
    if view.has("has_trend"):
        terms += _tally(view, "a trend", view.array("has_trend"))
        periods = [str(listed).split(", ") for listed in view.array("seasons").ravel()]
        for period in sorted(
            {period for some in periods for period in some} - {"", "nan"}, key=float
        ):
            having = np.array([period in some for some in periods])
            terms += _tally(view, f"a season of {period}", having)
    else:
        terms += ["a trend"] * bool(settings["trend"]) + ["a season"] * bool(settings["season"])
    only = f", testing only {TESTED[settings['parameters']]}" * (settings["parameters"] != "all")
    named = words.joined(terms + view.regressors, 8)
    return f"Model: {subject(view)} on {named}; {sample(view)}{only}."


def _noise(view: View) -> str:
    if not view.has("ar_order"):
        return ""
    traits = [
        *_tally(view, "serial correlation", view.array("ar_order") > 0),
        *_tally(view, "clustered volatility", view.array("clustered") == 1),
        *_tally(view, "heavy tails", np.isfinite(view.array("tail_freedom"))),
    ]
    return f"Noise: {words.joined(traits) or 'independent and normal'}."


def _closeness(view: View) -> str:
    """How much worse the criterion is with one break more or fewer, or with the count asked for."""
    counts, criteria = view.data[view.name_of("breaks")].values, view.array("criterion")
    best, shown = counts[np.nanargmin(criteria)], len(significant(view))
    gap = criteria[counts == shown].sum() or np.nan
    worse = f", and {words.number(gap)} worse with {shown}" if np.isfinite(gap) else ""
    if np.nanmin(criteria) > 0:  # the best count is beyond those that the result has room for
        return f"How close: the criterion is best with more breaks{worse}."
    if shown != best and view.settings["n_breaks"] is not None:
        return f"How close: the criterion is best with {words.count(best, 'break')}{worse}."
    others = [
        f"{words.number(criterion)} worse with {words.count(count, 'break') if count else 'none'}"
        for count, criterion in zip(counts.tolist(), criteria.tolist(), strict=True)
        if abs(count - best) == 1 and np.isfinite(criterion)
    ]
    close = f" Next best: {rival}." if (rival := _text(view, "rival")) else ""
    return f"How close: the criterion is {words.joined(others)}.{close}" if others else ""


def _unproven(view: View) -> str:
    if not (crowd := _text(view, "unproven")):
        return ""
    return f"Unproven: taken one by one, {crowd}. The test of the panel does not bear that out."


def _text(view: View, name: str) -> str:
    text = view.item(name) if view.has(name) else ""
    return text if isinstance(text, str) else ""


def _set_aside(view: View) -> str:
    if not view.settings["robust"]:
        return "Outliers: none was set aside, as asked, so they can sway the result."
    if not view.has("weight"):
        return "Outliers: any were set aside, but a result without paths does not list them."
    if view.has("outlier") and view.n_series > 1:
        cells = view.array("outlier", view.time, *view.cross).reshape(view.n_times, -1).sum(axis=1)
        if np.count_nonzero(cells) > _BREAKS_TOLD:
            worst = [view.date(at) for at in sorted(np.argsort(-cells, kind="stable")[:3].tolist())]
            return f"Outliers: {cells.sum():.0f} values set aside, most at {words.joined(worst)}."
    aside = [view.date(at) for at in sorted(outliers(view))]
    count = f"{words.count(len(aside), 'observation')} set aside: {words.joined(aside, 5)}"
    told = f"Outliers: {count if aside else 'no observation was set aside'}."
    cells = " Outliers of single series were also kept out of the factors, and are not counted."
    return told + cells * view.has("n_factors")


def panels(view: View) -> Panels:
    yield "path", {}
    if view.has("moved"):
        for parameter in changes.unseen_parameters(view)[:_PARAMETERS_DRAWN]:
            yield "regimes", {"parameter": parameter}
        for change in broadest(view)[:_CHANGES_DRAWN] if view.positions("break_index") else []:
            if moved(view)[change].any():
                yield "grid", {"change": change}
    elif view.n_series > 1:
        sure = np.argsort(view.array("break_p_value"), kind="stable")[:_CHANGES_DRAWN]
        for change in sorted(sure.tolist()):
            if (view.shares.isel(change=change) > 0).any():
                yield "contribution", {"change": change}
