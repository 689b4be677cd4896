import json
import signal
import subprocess
import sys
import threading
import time

import pytest
import xarray as xr
from distributed import Client, LocalCluster, get_client
from threadpoolctl import threadpool_info, threadpool_limits

import cpxr
from cpxr.methods.matrix.scan import scan_threshold
from cpxr.numerics import parallel
from tests.detectors import DETECTORS

pytestmark = pytest.mark.filterwarnings("ignore::cpxr.ReliabilityWarning")


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as local:
        yield local


def batch_of(detector):
    return xr.concat([detector.panel(seed) for seed in range(3)], "subject")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["dpd_segment", "matrix_monitor", "matrix_votes", "cusum_resampled"]
)
def test_a_cluster_gives_the_in_memory_result(cluster, name):
    detector = DETECTORS[name]
    expected = detector(batch_of(detector), **detector.roles)
    with Client(cluster):
        found = detector(batch_of(detector).chunk(subject=1, time=50), **detector.roles).compute()
    xr.testing.assert_allclose(found, expected)


@pytest.mark.slow
def test_calibrations_and_studies_run_on_the_cluster(cluster):
    def experiment(seed):
        return float(cpxr.dpd_test(cpxr.simulate.var(100, seed=seed).data)["max_statistic"])

    def both():
        return scan_threshold.__wrapped__(40, 40, 300, 0.05, 0), cpxr.simulate.run_study(
            experiment, 4
        )

    expected = both()
    with Client(cluster) as client:
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        assert both() == expected
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) >= before + 6


@pytest.mark.slow
def test_monitors_inside_tasks_do_not_wait_for_subtasks(cluster):
    def boundary(horizon, in_task=True):
        if in_task:
            get_client()  # the worker now has a client, as it does in a cluster of threads
        data = cpxr.simulate.co_break(series=3).data[:50]
        return cpxr.CusumMonitor(data, horizon=horizon).update(data[0].values).boundary

    horizons = [101, 102]  # one for each thread of the cluster, so that none is free
    expected = [boundary(horizon, in_task=False) for horizon in horizons]
    with Client(cluster) as client:
        workers = client.nthreads()
        futures = [
            client.submit(boundary, horizon, workers=[worker])
            for horizon, worker in zip(horizons, workers, strict=True)
        ]
        assert [future.result(timeout=60) for future in futures] == expected


@pytest.mark.slow
def test_the_command_joins_a_cluster(cluster, tmp_path):
    data = batch_of(DETECTORS["dpd_test"])
    data.to_netcdf(tmp_path / "subjects.nc")
    command = [
        sys.executable,
        "-m",
        "cpxr",
        "dpd-test",
        tmp_path / "subjects.nc",
        "--batch",
        "subject",
        "--json",
    ]
    before = cluster.scheduler.n_tasks
    printed = subprocess.run(
        [*command, "--scheduler", cluster.scheduler_address], capture_output=True, check=True
    ).stdout
    expected = cpxr.dpd_test(data, series="series")["max_statistic"].values
    assert [member["max_statistic"] for member in json.loads(printed)["members"]] == pytest.approx(
        expected
    )
    assert cluster.scheduler.n_tasks > before


def blas_threads(_=None):
    return {
        pool["num_threads"]
        for pool in threadpool_info()
        if pool["user_api"] == "blas" and "scipy" in pool["prefix"] + pool["filepath"]
    }


def test_blas_is_held_to_one_thread_and_then_restored():
    parallel.run_tasks(blas_threads, [0])
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        assert parallel.run_tasks(blas_threads, range(4)) == [{1}] * 4
        with pytest.raises(ZeroDivisionError):
            parallel.run_tasks(lambda n: 1 / n, range(4))
        assert blas_threads() == before


def test_ctrl_c_stops_tasks_that_never_look_for_it(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    both, finished = threading.Barrier(2), []

    def endless(number):
        both.wait()
        if number:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        for _ in range(3000):
            time.sleep(0.01)
        finished.append(number)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            parallel.run_tasks(endless, [0, 1, 0, 0])
    finally:
        signal.signal(signal.SIGINT, before)
    assert not finished
    assert not parallel._limiters


def test_the_error_of_the_earliest_task_is_raised_though_a_later_one_fails_first(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    failed = threading.Event()

    def task(number):
        if number == 0:
            assert failed.wait(60)
        failed.set()
        raise KeyError(number)

    with pytest.raises(KeyError, match="0"):
        parallel.run_tasks(task, range(4))
