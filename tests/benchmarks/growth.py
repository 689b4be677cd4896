"""Time and peak memory of each detector at its usual length and at ten times that."""

import tracemalloc
import warnings
from functools import partial

import numpy as np

import cpxr
from tests.benchmarks.timing import best_of
from tests.studies.table import line


def noise(n, series):
    return np.random.default_rng(0).standard_normal((n, series))


def matrices(n):
    return cpxr.simulate.matrix_factor(n).data


CASES = {
    "`dpd_test`, 5 series": (1200, lambda n: partial(cpxr.dpd_test, noise(n, 5))),
    "`dpd_segment`, 5 series, 3 breaks": (
        1200,
        lambda n: partial(cpxr.dpd_segment, noise(n, 5) * np.repeat([1, 2, 4, 8], n // 4)[:, None]),
    ),
    "`matrix_monitor`, 50 x 20, m=50": (
        200,
        lambda n: partial(cpxr.matrix_monitor, matrices(n), training=50),
    ),
    "`matrix_segment`, 50 x 20, m=50": (
        200,
        lambda n: partial(cpxr.matrix_segment, matrices(n), training=50),
    ),
    "`cusum_monitor`, 20 series, m=100": (
        200,
        lambda n: partial(cpxr.cusum_monitor, noise(n, 20), training=100),
    ),
    "`dpd_test`, 3 series": (100_000, lambda n: partial(cpxr.dpd_test, noise(n, 3))),
}


def measure(action):
    seconds = best_of(3, action)
    tracemalloc.start()
    best_of(1, action)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2g} s, {peak / 1e6:.3g} MB"


def update_cost():
    panel = matrices(2100)
    monitor = cpxr.MatrixMonitor(panel[:50], horizon=2050)
    for age in (50, 2000):
        monitor.update(panel[2100 - monitor.remaining : age + 1])
        seconds = best_of(30, lambda: monitor.update(panel[2100 - monitor.remaining]))
        yield f"{seconds * 1000:.1f} ms at T={age}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpxr.ReliabilityWarning)
    print(line(["Call", "T", "At T", "At 10 T"]), line(["---"] * 4), sep="\n")
    for name, (n, make) in CASES.items():
        print(line([name, f"{n:,}", measure(make(n)), measure(make(10 * n))]), flush=True)
    print("One live update of a 50 x 20 monitor:", ", ".join(update_cost()))
