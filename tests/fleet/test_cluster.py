"""On a real Dask scheduler with worker processes, as deploy/ starts them."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import requests
from distributed import Client, Security
from threadpoolctl import threadpool_limits

import shm
from shm.fleet import cluster as cluster_module
from shm.fleet.backfill import backfill
from shm.fleet.opening import open_workers
from shm.fleet.workers import ClusterError, WorkerDiedError
from shm.monitor import run_monitor
from tests.deployment import ROOT, copy_of_deploy, dask_cluster, family, kill, listeners
from tests.fleet.archives import analyses, archive, results
from tests.servers import free_port, wait_for


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


def test_the_cluster_listens_on_loopback_and_has_no_dashboard(cluster):
    addresses = [one for process in (cluster.scheduler, *cluster.workers) for one in listeners(process)]
    assert {address.ip for address in addresses} == {"127.0.0.1"}
    (web,) = (one.port for one in listeners(cluster.scheduler) if one.port != cluster.port)
    assert requests.get(f"http://127.0.0.1:{web}/health", timeout=10).status_code == 404


def test_the_key_of_another_installation_is_refused(cluster, tmp_path):
    other, own = str(copy_of_deploy(tmp_path) / "dask.pem"), cluster.client.security.tls_ca_file
    stranger = Security(tls_ca_file=own, tls_client_cert=other, require_encryption=True)
    with pytest.raises(OSError, match=r"(?i)handshake|timed out|closed|ssl"):
        Client(cluster.address, security=stranger, timeout=1, set_as_default=False)


def test_a_backfill_with_a_worker_killed_midway_equals_a_serial_run(cluster, tmp_path):
    serial = [archive(tmp_path / f"serial/{n}", minutes=14, seed=n, name=f"B{n}", rms=0.4) for n in (1, 2)]
    shutil.copytree(tmp_path / "serial", tmp_path / "spread")
    spread = [shm.load(tmp_path / f"spread/{n}/bridge.toml") for n in (1, 2)]
    with threadpool_limits(1):
        for bridge in serial:
            run_monitor(bridge, once=True)
    pids, doomed = cluster.client.run(os.getpid), {one.pid for one in family(cluster.workers[0])}
    (victim,) = (address for address, pid in pids.items() if pid in doomed)
    recorded = []

    def freeze_midway(stage, fraction):
        recorded.append(fraction)
        if len(recorded) == 8:
            psutil.Process(pids[victim]).suspend()  # so that it surely holds work when it is killed

    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(
            backfill, [b.path for b in spread], scheduler=cluster.address, progress=freeze_midway
        )
        try:
            wait_for(lambda: len(recorded) >= 8 or (run.done() and run.result()), 120, "some windows")
            wait_for(lambda: cluster.client.processing()[victim], what="work in its hands")
            assert sum(len(analyses(bridge)) for bridge in spread) < 28
        finally:
            kill(cluster.workers.pop(0))
        outcomes = run.result(120).bridges
    assert len(cluster.client.nthreads()) == 1
    assert [(one.state, one.windows) for one in outcomes] == [("done", 14)] * 2
    for one, other in zip(serial, spread, strict=True):
        expected = results(one)
        assert {name for name, rows in expected.items() if rows} >= {
            "mode_windows",
            "crossings",
            "rainflow",
            "alerts",
        }
        assert results(other) == expected
        assert analyses(other) == [1] * 14


def test_answers_that_take_longer_than_a_poll_to_fetch_all_arrive(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_POLL_S", 0.002)
    sizes = [4_000_000 + n for n in range(8)]
    with open_workers(cluster.address) as workers:
        calls = [workers.submit(os.urandom, size) for size in sizes]
        assert [len(call.result(60)) for call in calls] == sizes


def test_a_sweep_on_the_cluster_equals_a_local_one(cluster, run_shm):
    sweep = ("simulate", ROOT / "shm/demo/bridge.toml", "--speed", "10:30:5 m/s", "--roads", 64, "--json")
    before = cluster.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    assert run_shm(*sweep, "--scheduler", cluster.address).json == run_shm(*sweep).json
    assert cluster.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) >= before + 2


def test_bad_input_on_a_worker_comes_back_as_bad_input(cluster, run_shm, tmp_path):
    shutil.copy(ROOT / "shm/demo/bridge.toml", tmp_path / "no-data.toml")
    outcome = run_shm("update-fleet", tmp_path, "--out", tmp_path / "out", "--scheduler", cluster.address)
    assert outcome.status == 2
    assert "no-data.toml" in outcome.err
    assert ".csv" in outcome.err


def test_a_worker_with_other_code_stops_the_run(cluster, monkeypatch, tmp_path):
    bridge = archive(tmp_path)
    monkeypatch.setattr(cluster_module, "code_digest", lambda: "another release")
    with pytest.raises(ClusterError, match="another version of bridge-shm"):
        backfill(bridge.path, scheduler=cluster.address)
    assert analyses(bridge) == []


def test_a_call_that_kills_its_workers_fails_alone(cluster):
    def allow(failures, dask_scheduler):
        dask_scheduler.allowed_failures = failures

    cluster.client.run_on_scheduler(allow, 0)  # each death costs a start of Python
    with open_workers(cluster.address) as workers:
        fatal = workers.submit(os._exit, 1)
        with pytest.raises(WorkerDiedError):
            fatal.result(120)
        assert workers.submit(abs, -2).result(120) == 2
    cluster.client.run_on_scheduler(allow, 3)


def test_a_cluster_without_workers_or_scheduler_ends_the_run_with_a_message(tmp_path, monkeypatch):
    with dask_cluster(tmp_path, workers=0) as empty:
        with monkeypatch.context() as patch, open_workers(empty.address) as workers:
            patch.setattr(cluster_module, "_PATIENCE_S", 0.5)
            with pytest.raises(ClusterError, match="has had no worker"):
                workers.submit(abs, -2).result(60)
        monkeypatch.setattr(cluster_module, "_CONNECT_S", 2.0)
        with open_workers(empty.address) as workers:
            waiting = workers.submit(abs, -2)
            kill(empty.scheduler)
            with pytest.raises(ClusterError, match="Check that its scheduler runs"):
                waiting.result(60)


def test_a_scheduler_that_is_not_there(run_shm, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster_module, "_CONNECT_S", 0.2)
    outcome = run_shm("backfill", archive(tmp_path).path, "--scheduler", f"127.0.0.1:{free_port()}")
    assert outcome.status == 1
    assert "No Dask scheduler can be reached" in outcome.err
    assert not (tmp_path / "bridge.store").exists()
