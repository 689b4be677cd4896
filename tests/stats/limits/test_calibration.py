"""A long calibration is refused or can be stopped, and sharing it out changes no number."""

import itertools
import signal
import threading
import time

import numpy as np
import pytest

import cpxr
from cpxr.numerics import parallel
from cpxr.stats.limits.calibration import simulated_threshold
from tests.detectors import MONITORS

ONE_RUN_A_BLOCK = 250_000


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)


def uniform(rng, count):
    return rng.random(count)


def test_every_block_is_drawn_once_from_its_own_stream():
    streams = (np.random.SeedSequence(7, spawn_key=(1, block)) for block in range(100))
    draws = np.concatenate([np.random.default_rng(stream).random(10) for stream in streams])
    expected = np.quantile(draws, 0.9, method="weibull")
    assert simulated_threshold(uniform, 0.1, 1000, ONE_RUN_A_BLOCK // 10, 7) == expected


@pytest.mark.parametrize("name", ["matrix_monitor", "cusum_resampled"])
def test_a_horizon_out_of_reach_is_refused(name):
    detector = MONITORS[name]
    for call in (detector, detector.start):
        with pytest.raises(cpxr.InputError, match=r"out of reach.*Shorten horizon="):
            call(detector.panel(), horizon=10_000_000)


def test_a_slow_simulator_is_refused_after_one_block(monkeypatch):
    monkeypatch.setattr(time, "thread_time", itertools.count(step=10).__next__)
    with pytest.raises(cpxr.InputError, match=r"out of reach.*factor of 6 "):  # 10,000 s of 1,800
        simulated_threshold(uniform, 0.1, 1000, ONE_RUN_A_BLOCK, 0)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("members", [1, 2])
def test_ctrl_c_stops_each_thread_after_its_block(members):
    calls, interrupted, late = itertools.count(), threading.Event(), []

    def simulate(rng, count):
        if next(calls) == 20:
            interrupted.set()
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        if interrupted.is_set():
            late.append(count)
        time.sleep(0.2 if 0 < len(late) < 5 else 0.001)
        return rng.random(count)

    def member(seed):
        return simulated_threshold(simulate, 0.1, 1000, ONE_RUN_A_BLOCK, seed)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            parallel.run_tasks(member, range(members))
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(late) < 5
