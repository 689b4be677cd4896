"""Groen, Kapetanios and Price (2010), Tables 1 to 9: ``python -m tests.replication.cusum``."""

import cpxr
from tests.replication import applications, cusum_causes, render
from tests.replication.command import Part, main
from tests.replication.compare import compare_adjusted, rate
from tests.replication.cusum_design import (
    DESIGN,
    LEVEL,
    NULL_RUNS,
    PRINTED_RUNS,
    SIZES,
    cells_of,
    detector_input,
)


def published_peaks(replications, seed, detector, **design):
    """The largest ratio of statistic to boundary: over 1 is an alarm."""
    data, keywords = detector_input(replications, seed, detector, design)
    result = cpxr.cusum_monitor(data, rule="asymptotic", **keywords)
    return {"peak": (result.statistic / result.boundary).max("time").values}


def default_alarms(replications, seed, detector, **design):
    data, keywords = detector_input(replications, seed, detector, design)
    return {"detected": cpxr.cusum_monitor(data, **keywords).detected.values}


def _null_peaks(study, detector, null):
    runs = NULL_RUNS * study.replications
    return study.draw(published_peaks, runs, detector=detector, **null)["peak"]


def tables(study):
    """Size-adjusted: the published boundary is scaled until it holds its level."""
    for cell, detector, panel, null in cells_of(study):
        peaks = study.draw(published_peaks, detector=detector, **panel)["peak"]
        found = compare_adjusted(
            peaks, _null_peaks(study, detector, null), LEVEL, cell["printed"], PRINTED_RUNS
        )
        yield cell | found | {"unadjusted": (peaks > 1).mean()}


def calibrated(study):
    """The power of the default rule, with no adjustment."""
    for cell, detector, panel, _ in cells_of(study):
        yield cell | rate(study.draw(default_alarms, detector=detector, **panel)["detected"])


def false_alarms(study):
    nulls = {(detector, *null.values()): null for _, detector, _, null in cells_of(study)}
    for (detector, *_), null in nulls.items():
        default = study.draw(default_alarms, 2 * study.replications, detector=detector, **null)
        alarms = {
            "published": _null_peaks(study, detector, null) > 1,
            "calibrated": default["detected"],
        }
        design = {name: null[name] for name in (*SIZES, "common_factor")}
        for rule, hits in alarms.items():
            yield design | {"detector": detector, "rule": rule} | rate(hits)


_SYMBOLS = dict(zip(DESIGN, ("T", "p", "m", "p_b", "b"), strict=True))


def _powers(cells):
    named = cells.rename(columns=_SYMBOLS).assign(column="Table " + cells.table)
    return render.side_by_side(named, list(_SYMBOLS.values()))


def render_false_alarms(cells):
    named = cells.rename(columns=_SYMBOLS)
    named["column"] = named.detector + named.common_factor.map({False: "", True: ", factor"})
    return render.side_by_side(
        named.sort_values("rule", kind="stable", ascending=False), ["rule", "T", "p", "m"]
    )


PARTS = {
    "tables": Part(tables, lambda cells: f"{render.summary(cells)}\n\n{_powers(cells)}"),
    "causes": Part(cusum_causes.causes, cusum_causes.render_causes),
    "calibrated": Part(calibrated, _powers),
    "false-alarms": Part(false_alarms, render_false_alarms),
    "application": Part(applications.inflation, render.markdown),
}

if __name__ == "__main__":
    main("cusum", PARTS)
