"""An output folder holds one run's results, whole."""

import errno
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from helpers import UNTRACKED, wait_for

from beatshape._utils.output_folder import held

RUN = ["run", *UNTRACKED, "data.patients=10", "evaluation.folds=2", "beats.leads=[II]", "output=o"]


def contents():
    return {file: file.read_bytes() for file in Path("o").rglob("[!.]*") if file.is_file()}


def test_a_second_run_and_a_failed_write_leave_the_results_as_they_were(cli, monkeypatch):
    assert cli(*RUN)[0] == 0
    earlier = contents()
    with held(Path("o")):
        code, _, err = cli(*RUN, "seed=1")
    assert (code, "another run is writing into o" in err, contents()) == (2, True, earlier)

    write_text = Path.write_text

    def fill_the_disk(path, *arguments, **options):
        if path.suffix == ".html":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", fill_the_disk)
        code, _, err = cli(*RUN, "seed=1")
    assert (code, contents()) == (2, earlier)
    assert f"cannot write {Path('o/review.html')}: No space left" in err

    Path("o/losses.csv").mkdir()  # found only when most files have been moved
    code, _, err = cli(*RUN, "seed=1")
    assert (code, "losses.csv: Is a directory" in err, contents()) == (2, True, earlier)


@pytest.mark.skipif(sys.platform == "win32", reason="workers cannot watch their parent there")
def test_workers_end_with_a_killed_parent(tmp_path):
    program = (
        "import os, time, pathlib; from beatshape import Compute\n"
        "def work(_): pathlib.Path(str(os.getpid())).touch(); time.sleep(120)\n"
        "list(Compute(2).map(work, [0, 1]))"
    )

    def is_gone(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() == psutil.STATUS_ZOMBIE
        return True

    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as parent:
        wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
        workers = [psutil.Process(int(file.name)) for file in tmp_path.iterdir()]
        parent.kill()
        wait_for(lambda: all(map(is_gone, workers)), seconds=20)
