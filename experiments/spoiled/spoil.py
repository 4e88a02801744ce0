"""How often each kind of spoiling is noticed, and how often a sound record is doubted.

    spoil.py PTBXL PTB [FOLD]

Every record of the fold, by default 10, is analysed as it is. Each kind of spoiling is applied to
the same seeded sample of its normal and its abnormal records.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

import beatshape as bs

SAMPLE = 400
LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
ANY = "swapped|sampling rate|gain|unit|calibration|noise|mislabelled"
# The electrodes' potentials, RA, LA and LL, give the six limb leads.
LIMBS = np.array([[-2, 2, 0], [-2, 0, 2], [0, -2, 2], [2, -1, -1], [-1, 2, -1], [-1, -1, 2]]) / 2


def limbs(*order):
    def swap(record, _):
        electrodes = np.array([0 * record.signal[0], *record.signal[:2]])[list(order)]
        return replace(record, signal=np.vstack([LIMBS @ electrodes, record.signal[6:]]))

    return swap


def chest(choose):
    def swap(record, rng):
        order = np.arange(6)
        moved = np.array(choose(rng))
        order[moved] = moved[::-1]
        return replace(record, signal=record.signal[[*range(6), *(6 + order)]])

    return swap


def rate(factor):
    def restate(record, _):  # finer first, as half of 100 Hz would be refused outright
        return bs.Record(resample_poly(record.signal, 5, 1, axis=1), 5 * record.fs * factor).read()

    return restate


def gain(factor):
    return lambda record, _: replace(record, signal=record.signal * factor)


FAR = [(one, other) for one in range(6) for other in range(one + 2, 6)]
KINDS = {
    "LA–RA": (limbs(1, 0, 2), "LA–RA", 12),
    "RA–LL": (limbs(2, 1, 0), "RA–LL", 12),
    "LA–LL": (limbs(0, 2, 1), "LA–LL", 12),
    "three limb electrodes in a circle": (
        lambda record, rng: limbs(*np.roll([0, 1, 2], rng.integers(1, 3)))(record, rng),
        "swapped",
        12,
    ),
    "chest leads reversed": (chest(lambda _: range(6)), "chest", 12),
    "two chest leads, not neighbours": (chest(lambda rng: rng.choice(FAR)), "chest", 12),
    "two neighbours among V1–V5": (chest(lambda rng: rng.integers(4) + np.r_[0, 1]), "chest", 12),
    "V5 and V6": (chest(lambda _: [4, 5]), "chest", 12),
    "rate halved": (rate(0.5), "half", 12),
    "rate doubled": (rate(2), "double", 12),
    "gain × 8": (gain(8), "too high|unit", 12),
    "gain / 8": (gain(1 / 8), "too low|unit", 12),
    "LA–RA, limb leads alone": (limbs(1, 0, 2), "LA–RA", 6),
    "RA–LL, limb leads alone": (limbs(2, 1, 0), "RA–LL", 6),
    "LA–RA, lead I alone": (limbs(1, 0, 2), "LA–RA", 1),
}


def remarks(task):
    """The warnings, or the refusal, for each record."""
    sources, kind, leads = task
    found = []
    for number, source in enumerate(sources):
        record = source.read()
        record = KINDS[kind][0](record, np.random.default_rng(number)) if kind else record
        try:
            found.append("; ".join(bs.analyse(record, LEADS[:leads]).warnings))
        except bs.BeatshapeError as error:
            found.append(f"refused: {error}")
    return pd.Series(found)


def main(ptbxl, ptb, fold="10"):
    data = bs.load_ptbxl(ptbxl, "superclasses", folds=[int(fold)])
    normal = (data.labels == [1, 0, 0, 0, 0]).all(1)
    order = np.random.default_rng(0).permutation(len(normal))
    name = f"{data.name}, fold {fold}"
    samples = {
        f"{name}: a sample of the {group} records": [data.records[row] for row in rows[:SAMPLE]]
        for group, rows in (("normal", order[normal[order]]), ("abnormal", order[~normal[order]]))
    }
    tasks = {(name, "none", n): (data.records, None, n) for n in (12, 6, 1)}
    if fold == "10":
        tasks["PTB sample", "none", 12] = bs.find_records(ptb), None, 12
    for group, records in samples.items():
        tasks |= {(group, kind, own[2]): (records, kind, own[2]) for kind, own in KINDS.items()}
    rows = []
    results = bs.Compute(-1, True).map(remarks, list(tasks.values()), label="kinds")
    for (group, kind, leads), texts in zip(tasks, results, strict=True):
        noticed = texts.str.contains(f"{ANY}|refused").mean()
        named = texts.str.contains(KINDS[kind][1]).mean() if kind in KINDS else np.nan
        rows.append((kind, leads, noticed, named, len(texts), group))
    columns = ["spoiling", "leads", "noticed", "cause_named", "records", "data"]
    table = pd.DataFrame(rows, columns=columns).round(4)
    print(table.to_string())
    if fold == "10":
        table.to_csv(Path(__file__).with_name("results.csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
