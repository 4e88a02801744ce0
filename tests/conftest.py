import gc
import os
import sys
import warnings
from pathlib import Path

import pytest
from helpers import draw_nothing
from hypothesis import settings

from beatshape import BeatshapeWarning, load_ptb
from beatshape.cli.compiling import compiling_meanwhile
from beatshape.cli.main import main

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "DVC_NO_ANALYTICS": "true"}
# As in the command line: the libraries' million objects make each collection slow.
gc.set_threshold(500_000)


def pytest_configure():
    with compiling_meanwhile():  # once, before the test processes start
        pass


@pytest.fixture(scope="session")
def real():
    """The folder of real recordings."""
    if not os.environ.get("BEATSHAPE_TEST_DATA"):
        pytest.skip("needs real recordings: set BEATSHAPE_TEST_DATA")
    return Path(os.environ["BEATSHAPE_TEST_DATA"]).absolute()


@pytest.fixture(scope="session")
def ptb(real):
    with warnings.catch_warnings(action="ignore", category=BeatshapeWarning):
        return load_ptb(real / "ptb")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path, request):
    """Runs a command in an empty folder, and gives its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))

    if not request.node.get_closest_marker("draws"):  # the pictures are half of a small run's time
        draw_nothing(monkeypatch)

    def run(*words):
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run
