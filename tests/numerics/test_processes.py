"""Further processes change no result and no error, and none outlives its call."""

import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
import xarray as xr

import cpxr
from cpxr.methods.breaks import detectors
from cpxr.numerics import parallel, processes

pytestmark = pytest.mark.filterwarnings("ignore::cpxr.ReliabilityWarning")
TIMED = 2  # items that the caller does alone


@pytest.fixture
def started(monkeypatch):
    """The processes that get started, on two cores."""
    found, start = [], subprocess.Popen

    def recorded(*arguments, **keywords):
        found.append(start(*arguments, **keywords))
        return found[-1]

    monkeypatch.delenv("CPXR_PROCESSES")
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", recorded)
    return found


@pytest.fixture
def helped(started, monkeypatch):
    """Any work is worth a process, and the caller leaves it an item however slowly it starts."""
    called, call, collect = threading.Event(), processes._Helper.__call__, parallel._collect

    def waiting(outputs, shown):
        if threading.current_thread() is threading.main_thread():
            assert called.wait(120)
        return collect(outputs, shown)

    monkeypatch.setattr(processes, "_WORTH_A_PROCESS", 1e-12)
    monkeypatch.setattr(processes._Helper, "__call__", lambda *given: called.set() or call(*given))
    monkeypatch.setattr(parallel, "_collect", waiting)
    return started


def run(work, count=6):
    return processes.run_with_processes(lambda work, item: work(item), work, range(count), "Trying")


def test_short_work_starts_no_process(started):
    assert run(partial(pow, 2)) == [1, 2, 4, 8, 16, 32]
    assert not started


def test_the_outputs_keep_their_order_and_the_process_ends(helped):
    items, places = zip(*run(lambda item: (item, os.getpid())), strict=True)
    assert items == tuple(range(6))
    assert places[: TIMED + 1] == (os.getpid(), os.getpid(), helped[0].pid)
    assert helped[0].poll() is not None


def test_the_caller_does_the_work_of_a_process_that_dies(helped):
    here = os.getpid()
    assert run(lambda item: item if os.getpid() == here else os._exit(1)) == list(range(6))


def test_the_caller_does_the_work_if_no_process_can_start(helped, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert run(partial(pow, 2)) == [1, 2, 4, 8, 16, 32]
    assert not helped


def test_the_first_error_is_raised_wherever_it_arose(helped):
    with pytest.raises(KeyError, match=str(TIMED)):
        run(lambda item: {0: 0, 1: 1}[item])
    assert helped[0].poll() is not None


def test_the_caller_does_not_wait_for_a_process_to_start(started, monkeypatch):
    monkeypatch.setattr(processes, "_WORTH_A_PROCESS", 1e-12)
    monkeypatch.setattr(processes, "_SERVE", "import threading; threading.Event().wait()")
    assert run(partial(pow, 2)) == [1, 2, 4, 8, 16, 32]
    assert started[0].poll() is not None


def test_a_process_imports_nothing_from_the_working_directory(helped, monkeypatch, tmp_path):
    (tmp_path / "cloudpickle.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    assert run(lambda _: os.getpid())[TIMED] == helped[0].pid


def test_the_caller_does_the_work_if_no_thread_can_start(started, monkeypatch):
    monkeypatch.setattr(processes, "_WORTH_A_PROCESS", 1e-12)
    monkeypatch.setattr("concurrent.futures.thread._shutdown", True)
    assert run(partial(pow, 2)) == [1, 2, 4, 8, 16, 32]
    assert started[0].poll() is not None


def test_the_environment_limits_the_processes(started, monkeypatch):
    monkeypatch.setattr(processes, "_WORTH_A_PROCESS", 1e-12)
    monkeypatch.setenv("CPXR_PROCESSES", "1")
    run(abs)
    assert not started
    monkeypatch.setenv("CPXR_PROCESSES", "all")
    with pytest.raises(cpxr.InputError, match=r"CPXR_PROCESSES is 'all'\. Set it to a count"):
        run(abs)


@pytest.mark.slow
def test_a_batch_gets_the_same_result_with_a_further_process(helped, monkeypatch):
    values = np.random.default_rng(0).standard_normal((80, 30))
    values[40:, ::2] += 3
    values[5, 6], values[:, 7] = np.inf, np.nan
    data = xr.DataArray(
        values, {"time": xr.date_range("2000", periods=80, freq="MS")}, ("time", "x")
    )
    monkeypatch.setattr(detectors, "_STACKED_VALUES", 4 * 80)
    here, analysed = os.getpid(), detectors.breaks_outcomes

    def marked(*stacks, **keywords):
        outcomes = analysed(*stacks, **keywords)
        return [(at, one | {"n_lags": os.getpid() != here}) for at, one in outcomes]

    monkeypatch.setattr(detectors, "breaks_outcomes", marked)
    shared = cpxr.find_breaks(data, series=[], on_error="mark")
    with pytest.raises(cpxr.InputError, match=r"^x 6: The data have 1 infinite"):
        cpxr.find_breaks(data, series=[])
    monkeypatch.setenv("CPXR_PROCESSES", "1")
    alone = cpxr.find_breaks(data, series=[], on_error="mark")
    assert (shared["n_lags"] == 1).any()
    xr.testing.assert_identical(shared.drop_vars("n_lags"), alone.drop_vars("n_lags"))


SCRIPT = """
import os, time
from cpxr.numerics import parallel, processes

print("ran")
parallel.cores, processes._WORTH_A_PROCESS, places = lambda: 2, 1e-12, set()

def task(work, item):
    time.sleep(0.05 * (len(places) < 2))
    places.add(work())

processes.run_with_processes(task, os.getpid, range(2000), "Trying")
print(len(places))
"""


@pytest.mark.slow
def test_a_script_without_a_guard_runs_once(tmp_path, monkeypatch):
    monkeypatch.delenv("CPXR_PROCESSES")
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["ran", "2"], "")
