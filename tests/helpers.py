"""What several test files share."""

import io
import socket
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from beatshape import BeatClassifier, Clinical, Record, tabular
from beatshape.simulate import Noise
from beatshape.simulate.dipole import twelve_leads

ROOT = Path(__file__).parents[1]
BEATSHAPE = [sys.executable, "-m", "beatshape"]
# Overrides for a run that takes a second or two.
SMALL = ["data.patients=16", "features=clinical", "experiment=quick", "compute.jobs=1"]
UNTRACKED = [*SMALL, "tracking=none"]


def small_classifier(features=None, **options):
    return BeatClassifier(features or [Clinical()], tabular(LogisticRegression(C=0.1)), **options)


def scores(comparison):
    """The leaderboard without its timings."""
    return comparison.leaderboard.drop(columns=["extract_ms", "fit_seconds"])


def read_table(text):
    return pd.read_csv(io.StringIO(text))


def altered(record, change):
    """A copy of a record after ``change`` has edited its signal in place."""
    signal = record.signal.copy()
    change(signal)
    return replace(record, signal=signal)


def heart(times, duration=10.0, fs=500.0, *, qrs=1.0, t=0.3, width=0.01, ectopic=(), st=0.0, p=1.0):
    """A simulated record with R peaks exactly at ``times``, made apart from the generator."""
    clock = np.arange(round(duration * fs)) / fs
    period = min(1.0, float(np.median(np.diff(times))))
    dipole = np.zeros((3, len(clock)))

    def add(centre, sigma, direction):
        dipole[:] += np.outer(direction, np.exp(-(((clock - centre) / sigma) ** 2) / 2))

    for index, time_ in enumerate(times):
        if index in ectopic:
            add(time_, 0.025, [-0.9, 0.8, -0.9])
            add(time_ + 0.26, 0.05, [0.3, -0.3, 0.3])
            continue
        add(
            time_ - 0.16 * period**0.5 - 2 * (width - 0.01),
            0.018 * period**0.5,
            np.multiply(p, [0.08, 0.12, 0]),
        )
        add(time_, width, np.multiply(qrs, [1.0, 0.7, 0.3]))
        add(time_ + 2.5 * width, 0.8 * width, np.multiply(qrs, [-0.15, -0.1, 0.3]))
        add(
            time_ + 0.26 * period**0.7 + 2 * width,
            0.04 * period**0.5,
            np.multiply(t, [1, 0.6, -0.4]),
        )
        add(time_ + 0.12, 0.04, [st, st, 0])
    return Record(twelve_leads(dipole, fs, Noise(random=0.005), np.random.default_rng(0)), fs)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def made_up(rows, seed=0):
    """Forty columns, of which three and the absence of a fourth tell the label."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 40)).astype(np.float32)
    X[:, 5], X[:, 6] = X[:, 5] > 1.9, np.nan
    odds = 2 * X[:, 3] - X[:, 30] ** 2 + 3 * X[:, 5] + 2 * (absent := rng.random(rows) < 0.2)
    X[absent, 8] = np.nan
    return X, odds, (odds + rng.logistic(size=rows) > 0).astype(int)


def draw_nothing(patch):
    """Spare a command its pictures and its review, which take half of a small run's time."""
    patch.setattr("beatshape.report.record_page.png", lambda *_, **__: b"not drawn")
    patch.setattr("beatshape.cli.outputs.review_page", lambda *_: "not drawn")
    patch.setattr(
        "beatshape.cli.outputs._drawn", lambda figures, _: [{"png": b"not drawn"}] * len(figures)
    )
