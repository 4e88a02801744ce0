"""What a user meets first: compiling, a read-only install, and progress in a log."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import ROOT

from beatshape._utils import kernels, progress
from beatshape.cli import compiling

PROGRAM = """
import numpy as np
from beatshape.methods.extremes import extremes
assert extremes(np.array([2.0, -1.0])) == (-1, 2)
print(sum(extremes.stats.cache_hits.values()), extremes.stats.cache_path)
"""


def test_a_read_only_install_without_a_home_compiles_once(tmp_path):
    unwanted = shutil.ignore_patterns("__pycache__", "weights")
    package = shutil.copytree(ROOT / "src/beatshape", tmp_path / "beatshape", ignore=unwanted)
    # Not even root can make a folder where a file is.
    for blocked in (package / "methods/__pycache__", tmp_path / "home"):
        blocked.touch()
    places = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home", "TMPDIR": tmp_path}
    environment = os.environ | {name: str(path) for name, path in places.items()}
    environment.pop("NUMBA_CACHE_DIR", None)
    for expected in "01":
        hits, folder = subprocess.check_output(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, text=True
        ).split()
        assert hits == expected and Path(folder).parent.parent == tmp_path


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_code_is_not_kept_where_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    Path(kernels._private_folder()).chmod(0o777)
    assert kernels._private_folder() is None


def test_only_the_first_command_says_that_it_compiles(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_receipt", lambda: tmp_path / "receipt")
    assert cli("simulate", "--patients", 1, "--output", "one")[0] == 0
    assert [compiling.NOTICE in cli("beats", "one")[2] for _ in range(2)] == [True, False]


def test_a_log_gets_whole_lines_even_while_one_item_takes_long(capsys, monkeypatch):
    assert [*progress.with_progress("abc", "quick", 3, True)] == ["a", "b", "c"]
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    said = ""
    for number in progress.with_progress(range(2, 4), "fits", 4, True, done=2):
        while f"fits: {number} of 4 after" not in said:
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert "\r" not in said and said.splitlines()[-1].endswith(" left")
