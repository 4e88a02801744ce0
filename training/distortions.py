"""Makes the networks of ``beats.highpass`` and ``beats.pacing``: distortions.py PTBXL CHAPMAN.

They learn from PTB-XL's folds 1–7, every second record of the Chapman sample, and simulated hearts.
Each limit is where its share of false warnings is met on fold 8. Fold 9 is not read.
"""

import sys
from dataclasses import replace

import numpy as np
from plausibility import beats_of, save, sources, trained
from scipy import signal

import beatshape as bs
from beatshape.beats import highpass, pacing
from beatshape.models.learners import network
from beatshape.records import LIMB_LEADS, STANDARD_LEADS

# 0.67 and 1 Hz, and all but Butterworth's filters, are left for the test.
ONE_WAY_HZ = [0.4, 0.5, 0.58, 0.78, 0.88, 1.2, 1.5, 2, 3]
BOTH_WAYS_HZ = [2, 3, 5]
FILTER_ALARMS, PACING_ALARMS = 0.004, 0.007
PACED_COPIES = 12


def filtered(record, rng):
    both_ways = rng.random() < 0.08
    hertz = rng.choice(BOTH_WAYS_HZ if both_ways else ONE_WAY_HZ)
    order = rng.choice([1, 2, 3, 4], p=[0.5, 0.32, 0.06, 0.12])
    sections = signal.butter(order, hertz, "highpass", fs=record.fs, output="sos")
    run = signal.sosfiltfilt if both_ways else signal.sosfilt
    return replace(record, signal=run(sections, record.signal - record.signal[:, :1]))


def varied(record, rng):
    """The same heart with other gains, a little faster or slower, and from another moment."""
    gains = np.r_[np.full(6, rng.lognormal(0, 0.2)), rng.lognormal(0, 0.2, 6)]
    finer = signal.resample_poly(record.signal * gains[:, None], 2, 1, axis=1)
    return bs.Record(finer[:, rng.integers(200) :], 2 * record.fs * rng.uniform(0.92, 1.1))


def some_leads(rng):
    return [LIMB_LEADS, ("I",), ("II",), (rng.choice(STANDARD_LEADS).item(),)][rng.integers(4)]


def measure(batch):
    """Rows of (fold, answer, leads, inputs), for the filter and for pacing."""
    rows = {"filter": [], "pacing": []}
    for number, fold, source in batch:
        record, rng, paced = source.read(), np.random.default_rng(number), is_paced(source)
        fewer = [some_leads(rng)] if number % 4 == 0 or fold == 8 else []
        for leads in (STANDARD_LEADS, *fewer):
            if beats := beats_of(record, leads):
                rows["filter"].append((fold, False, len(leads), highpass.filter_inputs(beats)))
                rows["pacing"].append((fold, paced, len(leads), pacing.pacing_inputs(beats)))
            if fold < 8 and (beats := beats_of(filtered(record, rng), leads)):
                rows["filter"].append((fold, True, len(leads), highpass.filter_inputs(beats)))
        for copy in range(PACED_COPIES if paced and fold < 8 else 0):
            leads = STANDARD_LEADS if copy % 4 else some_leads(rng)
            if beats := beats_of(varied(record, rng), leads):
                rows["pacing"].append((fold, True, len(leads), pacing.pacing_inputs(beats)))
    return rows


def is_paced(source):
    return "PACE" in source.findings


def regular_hearts():
    """More simulated hearts, since they beat as evenly as paced ones and are not."""
    hearts = (beats_of(r.read(), STANDARD_LEADS) for r in bs.load_simulated(400, seed=1).records)
    return [(0, False, 12, pacing.pacing_inputs(beats)) for beats in hearts if beats]


def judge(name, rows, hidden, epochs, alarms):
    folds, answers, counts, x = map(np.array, zip(*rows, strict=True))
    layers, weights = trained(name, x[folds < 8], answers[folds < 8, None], hidden, epochs)
    clean = (folds == 8) & ~answers
    odds = network.forward(layers, x[clean])[-1]
    many = counts[clean] >= 8
    passed = [np.quantile(odds[rows], 1 - alarms, axis=0) for rows in (many, ~many)]
    return weights | {f"{name}_limits": passed}


def measured(ptbxl, chapman):
    records = bs.load_ptbxl(ptbxl, "sex", folds=range(1, 9))  # the task that has every record
    others = [*bs.find_records(chapman)[::2], *bs.load_simulated(100).records]
    batches = sources([*records.records, *others], [*records.folds, *[0] * len(others)])
    parts = list(bs.Compute(-1, True).map(measure, batches, label="beats"))
    rows = {name: [row for part in parts for row in part[name]] for name in parts[0]}
    rows["pacing"] += regular_hearts()
    return rows


def main(ptbxl, chapman):
    rows = measured(ptbxl, chapman)
    weights = judge("filter", rows["filter"], [128, 64], 60, FILTER_ALARMS)
    save(weights | judge("pacing", rows["pacing"], [64, 32], 20, PACING_ALARMS))


if __name__ == "__main__":
    main(*sys.argv[1:])
