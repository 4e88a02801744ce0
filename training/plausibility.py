"""Makes the weights and limits of ``beatshape.beats.plausibility``: plausibility.py PTBXL CHAPMAN.

Swaps and wrong rates are made exactly from unspoiled records. The networks learn from PTB-XL's
folds 1–7; those for the chest and the rate also from every second record of the Chapman sample,
which is given the fold 0. Each limit is where its share of false warnings is met on folds 8 and 9.
"""

import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import beatshape as bs
from beatshape.beats import analysis, networks, plausibility, steps
from beatshape.models.learners import network
from beatshape.records import LIMB_LEADS, STANDARD_LEADS
from beatshape.simulate import simulate_record

# False warnings of LA–RA, RA–LL and LA–LL; with all leads, the limb leads and lead I.
SWAP_ALARMS = [(0.003, 0.005, 0.002), (0.005, 0.012, 0.001), (0.003, 0, 0)]
CHEST_ALARMS, RATE_ALARMS = 0.007, 0.002
LOWEST_SWAP_LIMIT, LOWEST_RATE_LIMIT = -1.0, -0.5
CHAPMAN_COPIES = 6
FAST_RR, FASTER = 0.46, (1.1, 1.18, 1.26, 1.34)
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
        # Few hearts beat 200 times a minute, so the fast ones are played a little faster.
        for speed in FASTER if beats.rr < FAST_RR and fold <= 7 else ():
            faster = bs.Record(record.signal, record.fs * speed)
            for leads in (STANDARD_LEADS, ("II",)):
                if (fast := beats_of(faster, leads)) and fast.rr > 0.25:
                    rates.append((fold, 1, len(leads), plausibility.rate_inputs(fast)))
        if number % 3 and fold:
            continue
        one = (rng.choice(["I", "II", rng.choice(STANDARD_LEADS)]).item(),)
        leads = [STANDARD_LEADS, LIMB_LEADS, one, one][rng.integers(4)]
        finer = resample_poly(record.signal, 2, 1, axis=1)
        for factor in (0.5, 2, *([1] if len(leads) < 12 else [])):
            if spoiled := beats_of(bs.Record(finer, 2 * record.fs * factor).read(), leads):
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


def chest_examples(shapes, rng):
    """Each record once, with its chest electrodes placed a little off, and half of them swapped."""
    shapes, count = shapes.copy(), len(shapes)
    places = np.arange(6) + rng.normal(0, 0.15, (count, 6)) + rng.normal(0, 0.2, (count, 1))
    blend = np.maximum(0, 1 - np.abs(places.clip(0, 5)[..., None] - np.arange(6)))
    moved = rng.random(count) < 0.4
    shapes[moved, 2:] = blend[moved] @ shapes[moved, 2:]
    harmless, swapped = rng.random(count) < 0.05, rng.random(count) < 0.4
    shapes[harmless, 6:] = shapes[harmless, :5:-1]
    for row in np.flatnonzero(swapped):
        shapes[row, 2:] = shapes[row, 2:][chest_order(rng)]
    for weights in plausibility.LIMB_SWAPS.values():
        rows = rng.random(count) < 0.05
        shapes[rows, :2] = np.array(weights, np.float32) @ shapes[rows, :2]
    lost = rng.random((count, 8)) < rng.choice([0, 0.15], (count, 1), p=[0.9, 0.1])
    shapes[lost & (np.arange(8) > 0)] = 0
    shapes *= rng.lognormal(0, 0.08, (count, 8, 1)).astype(np.float32)
    return plausibility.chest_inputs(shapes), swapped[:, None]


def limits(odds, shares, lowest=0):
    """For each output, what only that share of the rows passes; and never below ``lowest``."""
    pairs = zip(odds.T, np.broadcast_to(shares, odds.shape[1]), strict=True)
    return [max(lowest, np.quantile(each, 1 - share)) if share else np.inf for each, share in pairs]


def trained(name, x, y, hidden, epochs):
    layers = network.train(x, y.astype(np.float32), hidden, epochs, [0])
    return layers, {f"{name}{index}": layer for index, layer in enumerate(layers)}


def sources(records, folds):
    """Batches of (number, fold, record)."""
    rows = list(zip(range(len(records)), folds, records, strict=True))
    return [rows[first : first + 200] for first in range(0, len(rows), 200)]


def save(weights):
    """Replace these arrays in the package's file, and keep its others."""
    arrays = {name: np.asarray(values, np.float32) for name, values in weights.items()}
    networks.weights().update(arrays)
    np.savez_compressed(Path(plausibility.__file__).with_suffix(".npz"), **networks.weights())


def measured(ptbxl, chapman):
    """The columns of :func:`measure`'s two kinds of row."""
    data = bs.load_ptbxl(ptbxl, "superclasses", folds=range(1, 10))
    others = bs.find_records(chapman)[::2]
    batches = sources([*data.records, *others], [*data.folds, *[0] * len(others)])
    parts = list(bs.Compute(-1, True).map(measure, batches, label="beats"))
    both = ([row for batch in part for row in batch] for part in zip(*parts, strict=True))
    return [[np.array(column) for column in zip(*part, strict=True)] for part in both]


def stacked(examples):
    return map(np.concatenate, zip(*examples, strict=True))


def swap_network(folds, shapes):
    """It also learns a fourth output, for the chest, which the network below judges better."""
    rng, learned = np.random.default_rng(0), shapes[(folds >= 1) & (folds <= 7)]
    examples = [swap_examples(learned, rng) for _ in range(40)]
    layers, weights = trained("swap", *stacked(examples), [160, 64], 10)
    return weights | swap_limits(layers, shapes[folds > 7])


def swap_limits(layers, shapes):
    clean = (plausibility.swap_inputs(with_leads(shapes, n)) for n in range(3))
    odds = (network.forward(layers, x)[-1][:, :3] for x in clean)
    return {
        "swap_limits": [
            limits(*pair, LOWEST_SWAP_LIMIT) for pair in zip(odds, SWAP_ALARMS, strict=True)
        ]
    }


def chest_network(folds, shapes):
    rng = np.random.default_rng(0)
    learned = np.concatenate([shapes[folds <= 7], *[shapes[folds == 0]] * (CHAPMAN_COPIES - 1)])
    examples = [chest_examples(learned, rng) for _ in range(40)]
    layers, weights = trained("chest", *stacked(examples), [192, 96], 8)
    odds = network.forward(layers, plausibility.chest_inputs(shapes[folds > 7]))[-1]
    return weights | {"chest_limit": limits(odds, CHEST_ALARMS)}


def fast_hearts():
    """Columns as for the rate, of simulated hearts that beat 150 to 220 times a minute."""
    rates = np.linspace(150, 220, 200)
    hearts = (simulate_record(n, heart_rate=rate, seed=1) for n, rate in enumerate(rates))
    analysed = filter(None, (beats_of(heart, STANDARD_LEADS) for heart in hearts))
    return zip(*((0, 1, 12, plausibility.rate_inputs(beats)) for beats in analysed), strict=True)


def rate_network(*real):
    folds, factors, counts, x = map(np.concatenate, zip(real, fast_hearts(), strict=True))
    y = factors[:, None] == [0.5, 2]
    layers, weights = trained("rate", x[folds <= 7], y[folds <= 7], [64, 32], 100)
    clean = (folds > 7) & (factors == 1)
    odds, many = network.forward(layers, x[clean])[-1], counts[clean] >= 8
    return weights | {
        "rate_limits": [
            limits(odds[rows], RATE_ALARMS, LOWEST_RATE_LIMIT) for rows in (many, ~many)
        ]
    }


def main(ptbxl, chapman):
    (folds, shapes, swings), rates = measured(ptbxl, chapman)
    weights = {"usual_swings": np.median(swings[folds > 0], axis=0), "gain_limits": GAIN_LIMITS}
    save(
        weights | swap_network(folds, shapes) | chest_network(folds, shapes) | rate_network(*rates)
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
