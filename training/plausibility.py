"""Makes the weights and limits of ``beatshape.beats.plausibility``: plausibility.py PTBXL.

Swaps and wrong rates are made exactly from unspoiled records. The networks learn from PTB-XL's
folds 1–7, and each limit is where its share of false warnings is met on folds 8 and 9.
"""

import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import beatshape as bs
from beatshape.beats import analysis, plausibility, steps
from beatshape.models.learners import network
from beatshape.records import LIMB_LEADS, STANDARD_LEADS

# False warnings of LA–RA, RA–LL, LA–LL and the chest; with all leads, the limb leads and lead I.
SWAP_ALARMS = [(0.002, 0.003, 0.001, 0.01), (0.005, 0.008, 0.001, 0), (0.005, 0, 0, 0)]
RATE_ALARMS = 0.002
# With many leads, halfway to a gain that is wrong by 8. A few leads vary more by themselves.
GAIN_LIMITS = [(8**-0.5, 8**0.5), (1 / 4, 3.5)]
# V5 and V6 are so alike that their exchange is not looked for: it counts as no spoiling.
PAIRS = list(combinations(range(6), 2))[:-1]


def beats_of(record, leads):
    """``analyse`` without the checks that are being made."""
    try:
        return steps.average(*analysis.marked(record, leads, 500.0), 40.0, 0.0)
    except bs.BeatshapeError:
        return None


def measure(batch):
    """Each record's shapes and swings, and rows of (fold, rate's factor, leads, rate's inputs)."""
    shapes, rates = [], []
    for number, fold, source in batch:
        record, rng = source.read(), np.random.default_rng(number)
        if (beats := beats_of(record, STANDARD_LEADS)) is None:
            continue
        shapes.append((fold, plausibility.shapes(beats), np.ptp(beats.average, axis=1)))
        rates.append((fold, 1, 12, plausibility.rate_inputs(beats)))
        if number % 3:
            continue
        one = (rng.choice(["I", "II", rng.choice(STANDARD_LEADS)]).item(),)
        leads = [STANDARD_LEADS, LIMB_LEADS, one, one][rng.integers(4)]
        finer = resample_poly(record.signal, 2, 1, axis=1)
        for factor in (0.5, 2, *([1] if len(leads) < 12 else [])):
            if spoiled := beats_of(bs.Record(finer, 200 * factor).read(), leads):
                rates.append((fold, factor, len(leads), plausibility.rate_inputs(spoiled)))
    return shapes, rates


def with_leads(shapes, pattern):
    """All leads, the limb leads, or lead I."""
    return shapes * (np.arange(8) < (8, 2, 1)[pattern])[:, None].astype(np.float32)


def chest_order(rng):
    """Reversed; one pair exchanged, most often of neighbours; or that and all moved along."""
    order, kind = np.arange(6), rng.random()
    if kind < 0.12:
        return order[::-1]
    neighbours = rng.integers(4) + np.arange(2)
    pair = list(PAIRS[rng.integers(len(PAIRS))] if kind < 0.6 else neighbours)
    order[pair] = pair[::-1]
    return order if kind < 0.92 else np.roll(order, rng.integers(1, 6))


def swap_examples(shapes, rng):
    """Each record once, spoiled or not, and perhaps with fewer leads."""
    shapes, count = shapes.copy(), len(shapes)
    limb = rng.choice(4, count, p=[0.16, 0.16, 0.1, 0.58])
    for index, weights in enumerate(plausibility.LIMB_SWAPS.values()):
        shapes[limb == index, :2] = np.array(weights, np.float32) @ shapes[limb == index, :2]
    pattern = rng.choice(3, count, p=[0.8, 0.12, 0.08])
    chest = (rng.random(count) < 0.35) & (pattern == 0)
    harmless = rng.random(count) < 0.05
    shapes[harmless, 6:] = shapes[harmless, :5:-1]
    for row in np.flatnonzero(chest):
        shapes[row, 2:] = shapes[row, 2:][chest_order(rng)]
    for number in (1, 2):
        shapes[pattern == number] = with_leads(shapes[pattern == number], number)
    lost = rng.random((count, 8)) < rng.choice([0, 0.15, 0.6], (count, 1), p=[0.88, 0.09, 0.03])
    shapes[lost & (np.arange(8) > 0)] = 0
    shapes *= rng.lognormal(0, 0.06, (count, 8, 1)).astype(np.float32)
    return plausibility.swap_inputs(shapes), np.column_stack([limb[:, None] == range(3), chest])


def limits(odds, shares):
    """For each output, what only that share of the rows passes; and never below even odds."""
    pairs = zip(odds.T, np.broadcast_to(shares, odds.shape[1]), strict=True)
    return [max(0, np.quantile(own, 1 - share)) if share else np.inf for own, share in pairs]


def trained(name, x, y, hidden, epochs):
    layers = network.train(x, y.astype(np.float32), hidden, epochs, [0])
    return layers, {f"{name}{index}": layer for index, layer in enumerate(layers)}


def main(root):
    data = bs.load_ptbxl(root, "superclasses", folds=range(1, 10))
    rows = list(zip(range(len(data.records)), data.folds, data.records, strict=True))
    batches = [rows[first : first + 200] for first in range(0, len(rows), 200)]
    found = list(bs.Compute(-1, True).map(measure, batches, label="beats"))
    both = ([row for batch in part for row in batch] for part in zip(*found, strict=True))
    (folds, shapes, swings), rates = (map(np.array, zip(*part, strict=True)) for part in both)
    weights = {"usual_swings": np.median(swings, axis=0), "gain_limits": GAIN_LIMITS}

    rng = np.random.default_rng(0)
    examples = [swap_examples(shapes[folds <= 7], rng) for _ in range(40)]
    layers, own = trained("swap", *map(np.concatenate, zip(*examples, strict=True)), [160, 64], 10)
    clean = (plausibility.swap_inputs(with_leads(shapes[folds > 7], n)) for n in range(3))
    weights |= own | {
        "swap_limits": [
            limits(network.forward(layers, x)[-1], shares)
            for x, shares in zip(clean, SWAP_ALARMS, strict=True)
        ]
    }

    folds, factors, counts, x = rates
    y = factors[:, None] == [0.5, 2]
    layers, own = trained("rate", x[folds <= 7], y[folds <= 7], [64, 32], 60)
    clean = x[(folds > 7) & (factors == 1)]
    many = counts[(folds > 7) & (factors == 1)] >= 8
    odds = network.forward(layers, clean)[-1]
    weights |= own | {"rate_limits": [limits(odds[rows], RATE_ALARMS) for rows in (many, ~many)]}
    weights = {name: np.asarray(values, np.float32) for name, values in weights.items()}
    np.savez_compressed(Path(plausibility.__file__).with_suffix(".npz"), **weights)


if __name__ == "__main__":
    main(sys.argv[1])
