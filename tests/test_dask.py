"""A real scheduler and two worker processes on loopback."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, UNTRACKED, free_port, small_classifier

import beatshape as bs

distributed = pytest.importorskip("distributed")


class Fatal(bs.Clinical):
    """Kills its process, once, part of the way through."""

    def __init__(self, fuse=None):
        self.fuse = fuse

    def learn(self, X, y):
        try:
            Path(self.fuse).unlink()
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *local]]
    commands += [[*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    processes = [
        subprocess.Popen(c, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL)
        for c in commands
    ]
    try:
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_the_local_ones_and_survive_a_killed_worker(cli, cluster, tmp_path):
    address, workers = cluster
    words = [
        "tune",
        *UNTRACKED,
        "search.trials=2",
        "evaluation.folds=2",
        "beats.cache=null",
        "beats.leads=[II]",
    ]
    assert cli(*words, "compute=dask", f"compute.address={address}", "output=dask")[0] == 0
    assert cli(*words, "output=local")[0] == 0
    for name in ("trials.csv", "predictions.csv", "metrics.json"):
        assert Path("dask", name).read_text() == Path("local", name).read_text()

    from test_dask import Fatal  # under the name by which the workers can import it

    fuse, data, plan = (
        tmp_path / "fuse",
        bs.load_simulated(20),
        bs.Protocol(repeats=1, resamples=50),
    )
    classifier = small_classifier([Fatal(str(fuse)), bs.SpiralBeam()])
    expected = bs.evaluate(classifier, data, plan).predictions
    fuse.touch()
    with bs.DaskCompute(address) as compute:
        assert bs.evaluate(classifier, data, plan, compute=compute).predictions.equals(expected)
    assert sorted(worker.poll() or 0 for worker in workers) == [-signal.SIGKILL, 0]
