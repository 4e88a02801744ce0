"""The delineator's labelled beats: averaged and single ones, as recorded and at 100 Hz."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

import beatshape as bs
from beatshape.beats.sampling import cut
from beatshape.beats.selection import robust_mean

sys.path.append(str(Path(__file__).parents[2] / "experiments" / "landmarks"))
import ludb

BEFORE, AFTER, RATE_HZ = 0.7, 1.0, 500
TIMES = np.arange(round((BEFORE + AFTER) * RATE_HZ)) / RATE_HZ - BEFORE
MARKS = ["p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset"]
FOLDS = 5
SINUS = ("426783006", "426177001", "427084000")
# What the rules' P onset, P end and QRS onset lack of LUDB's global ones, in seconds.
RULES_TO_GLOBAL = np.array([-0.008, 0.004, -0.005])
# LUDB's global QRS is about 14 ms wider than the machine's, to judge by the rules on both.
LUDB_NARROWING = np.array([0, 0, 0.006, -0.006, 0])


@dataclass
class Example:
    """A ``beat`` of (leads, :data:`TIMES`), with its ``marks`` in seconds; NaN where unknown.

    ``has_p`` is 1, 0 or NaN. Chapman's machine gives durations alone, so there ``is_placed`` is
    false: QRS onset and P are the rules' guess, and the other marks count from that onset.
    """

    source: str
    record: str
    beat: np.ndarray
    rr: float
    marks: np.ndarray
    has_p: float
    is_placed: bool
    is_single: bool = False


def at_100_hz(record):
    return replace(
        record,
        signal=resample_poly(record.signal, 100, round(record.fs), axis=1, padtype="line"),
        fs=100,
    )


def _versions(record):
    for version in (record, at_100_hz(record)):
        try:
            yield bs.analyse(version, legacy_measurements=True)
        except bs.BeatshapeError:
            continue


def _cycles(beats):
    good = [lead not in beats.bad_leads for lead in beats.leads]
    return cut(beats.signal[good], beats.peaks, round(BEFORE * RATE_HZ), round(AFTER * RATE_HZ))


def _marked(source, name, record, peaks, marks):
    """The examples of a record whose beats at ``peaks`` have ``marks``, all in seconds."""
    for beats in _versions(record):
        cycles, found = _cycles(beats), beats.peaks / beats.fs
        nearest = np.abs(peaks[:, None] - found).argmin(1)
        matched = np.abs(peaks - found[nearest]) < 0.12
        relative, rows = (marks - found[nearest, None])[matched], nearest[matched]
        usual = relative[beats.kept[rows]]
        if not len(usual):
            continue
        is_marked = np.isfinite(usual).mean(0) >= 0.5
        typical = np.where(is_marked, pd.DataFrame(usual).median(), np.nan)
        has_p = float(is_marked[0])
        yield Example(source, name, robust_mean(cycles[beats.kept]), beats.rr, typical, has_p, True)
        for row, own in zip(rows, relative, strict=True):
            # A single beat's marks are noisy, and LUDB leaves the first beat's P unmarked.
            if beats.kept[row]:
                own = (np.where(np.isnan(own), typical, own) + typical) / 2
            if np.isfinite(own[2:]).all():
                with_p = has_p if beats.kept[row] else float(np.isfinite(own[0]))
                yield Example(source, name, cycles[row], beats.rr, own, with_p, True, True)


def of_ludb(folder):
    for header in sorted(Path(folder, "data").glob("*.hea")):
        marks = ludb.read_marks(header)
        columns = [ludb.LANDMARKS.index(name) for name in MARKS]
        narrowed = marks[:, columns] + LUDB_NARROWING
        yield from _marked("ludb", header.stem, bs.read_record(header), marks[:, 0], narrowed)


def of_qtdb(folder):
    for name, marks in pd.read_csv(Path(folder, "marks.csv")).groupby("record"):
        record = bs.RecordFile(Path(folder, name)).read(0, 30)
        yield from _marked(
            "qtdb", name, record, marks["r_peak"].to_numpy(), marks[MARKS].to_numpy()
        )


def of_chapman(folder, measurements):
    machine = pd.read_csv(measurements, index_col="record")
    for header in sorted(Path(folder).rglob("*.hea")):
        is_sinus = any(code in header.read_text() for code in SINUS)
        durations = machine.loc[header.stem, ["qrs", "qt"]].to_numpy() / 1000
        for beats in _versions(bs.read_record(header)):
            guess = np.array(beats.waves[:3]) + RULES_TO_GLOBAL
            if not (is_sinus and guess[2] - guess[0] > 0.1 and 0.07 < guess[1] - guess[0] < 0.16):
                guess[:2] = np.nan
            marks, cycles = np.r_[guess, guess[2] + durations], _cycles(beats)[beats.kept]
            about = beats.rr, marks, float(is_sinus), False
            yield Example("chapman", header.stem, robust_mean(cycles), *about)
            for cycle in cycles[1:-1][:3]:
                yield Example("chapman", header.stem, cycle, *about, True)


def of_all(ludb_folder, qtdb_folder, chapman_folder, machine):
    return [*of_ludb(ludb_folder), *of_qtdb(qtdb_folder), *of_chapman(chapman_folder, machine)]


def folds_of(examples):
    """Each (source, record)'s fold. Records are dealt out in the order of their QRS duration."""
    widths = {}
    for example in examples:
        widths.setdefault((example.source, example.record), example.marks[3] - example.marks[2])
    ordered = sorted(widths, key=lambda key: (key[0], round(widths[key], 4), key[1]))
    return {key: place % FOLDS for place, key in enumerate(ordered)}
