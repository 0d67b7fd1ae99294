"""A real Dask cluster: two worker processes, on loopback only."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import distributed
import numpy as np
import psutil
import pytest

import bytemap
from tests.support.design import STAR_LIST, STARS

PATIENCE = 120


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            local_directory=str(tmp_path_factory.mktemp("dask")),
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False, timeout=PATIENCE) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch, client):
    monkeypatch.chdir(tmp_path)
    Path("stars.yaml").write_text(STAR_LIST)


def stall_once(marker):
    """In a worker: the first task to write `3.csv` notes its process, and hangs with a draft."""
    from bytemap import storage

    sync = storage.sync

    def stalling(stream):
        stream.seek(0)
        if b"\n3," in stream.read() and not os.path.exists(marker):
            Path(f"{marker}.draft").write_text(str(os.getpid()))
            os.rename(f"{marker}.draft", marker)
            time.sleep(PATIENCE)
        sync(stream)

    storage.sync = stalling


def test_convert_survives_a_worker_that_is_killed_while_it_writes(client, run, tmp_path):
    os.mkdir("in")
    for number in range(8):
        Path(f"in/{number}").write_bytes(b"STAR\1\0\0\0" + bytes([number]) + STARS[9:32])
    Path("in/bad").write_bytes(STARS[:-1])
    client.run(stall_once, str(marker := tmp_path / "stalled"))
    workers = set(client.run(os.getpid).values())

    def kill():
        deadline = time.monotonic() + PATIENCE
        while not marker.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        victim = int(marker.read_text())
        assert victim in workers
        os.kill(victim, signal.SIGKILL)

    options = ("--schema", "stars.yaml", "--scheduler", client.scheduler.address)
    # The scheduler may ask the dead worker for a result, and by default tries for 30 seconds.
    impatience = {"distributed.comm.timeouts.connect": "3s"}
    with ThreadPoolExecutor(1) as pool, dask.config.set(impatience):
        killing = pool.submit(kill)
        result = run("convert", "in", "out", "--to", "csv", *options)
        killing.result()
    assert result.exit_code == 1
    assert f"8 converted, 0 skipped, 1 failed\nfailed: {Path.cwd()}/in/bad\n" in result.stderr
    assert sorted(os.listdir("out")) == [f"{number}.csv" for number in range(8)]
    assert Path("out/3.csv").read_text().splitlines()[1:] == ['3,1.0,2.0,1.23,"00000000"']
    assert "8 ok, 0 skipped, 1 failed" in run("check", "in", *options).stderr


def test_the_cluster_listens_on_loopback_only(client):
    owners = [os.getpid(), *client.run(os.getpid).values()]
    sockets = (each for owner in owners for each in psutil.Process(owner).net_connections())
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_a_dataframe_is_computed_on_the_cluster(client):
    numbers = np.arange(1000)
    columns = {"NO": numbers, "position": np.zeros((1000, 2)), "magnitude": numbers / 100}
    bytemap.write_table(columns, "stars", "stars.yaml")
    frame = bytemap.read_dask("stars", "stars.yaml", partition_rows=300)
    assert client.compute(frame[frame["magnitude"] >= 9.9]["NO"].sum()).result(PATIENCE) == 9945


def test_a_scheduler_that_is_not_there(run, samples, monkeypatch):
    monkeypatch.setattr("bytemap.io.workers._CONNECTION_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = run("check", samples / "sample.tle", "--scheduler", address)
    assert result.exit_code == 1
    assert f"error: cannot reach a Dask scheduler at {address}" in result.stderr


def test_a_wrong_address_is_one_line_to_the_very_end(samples):
    command = ["-m", "bytemap", "check", samples / "sample.tle", "--scheduler", "nonsense://"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
