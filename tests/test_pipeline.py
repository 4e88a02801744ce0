"""The DVC pipeline, in a copy of the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

pytest.importorskip("dvc")


def test_dvc_runs_only_what_changed(tmp_path):
    for name in ("conf", "src", "experiments/pipeline"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (".dvc", "training"):
        (tmp_path / name).mkdir()
    # With the training pipeline, which must not be started: a clone has none of its databases.
    pipelines = "dvc.yaml", "training/dvc.yaml", "training/dvc.lock"
    for name in (*pipelines, ".dvcignore", ".gitignore", ".dvc/config"):
        shutil.copy(ROOT / name, tmp_path / name)
    params = (
        "data: simulated\npatients: 12\nfeatures: clinical\ncompare: clinical\ntune: clinical\n"
    )
    params += "repeats: 1\ntrials: 2\nseed: 0\nmodel: "
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {
        "PATH": path,
        "DVC_SITE_CACHE_DIR": str(tmp_path / "site"),
        "LOKY_MAX_CPU_COUNT": "1",
    }

    def run(*words):
        done = subprocess.run(
            words, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def stages(model, *flags):
        (tmp_path / "params.yaml").write_text(params + model)
        lines = run("dvc", "repro", *flags).splitlines()
        return [line.split("'")[1] for line in lines if line.startswith("Running stage")]

    run("git", "init", "-q")
    assert stages("logistic") == ["data", "features", "compare", "tune", "report"]
    assert stages("logistic") == []
    assert stages("lda", "--dry")[:2] == ["compare", "tune"]
    assert {"sensitivity", "specificity"} <= set(run("dvc", "metrics", "show").split())
