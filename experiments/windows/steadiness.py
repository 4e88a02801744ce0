"""How much steadier each family becomes with more windows: steadiness.py PTB_ORIGINAL PTB

Two stretches of one record that do not overlap should give the same features. Their difference is
measured in standard deviations between the records of PTB, which serves for that scale alone.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import beatshape as bs

WINDOWS, SECONDS = (1, 3, 5), 10
HALF = max(WINDOWS) * SECONDS
STARTS = (0, 5, 10)  # seconds; the second stretch begins HALF later


def columns(records, features, **settings):
    table = bs.extract(records, features, bs.BeatExtractor(**settings))
    return table.drop(columns=["record", "status"]).astype(float)


def main(original, ptb):
    features = bs.from_config("features=full+waveform+wavelet").features
    spreads = columns(bs.find_records(ptb), features).std()
    spreads = spreads[spreads > 0]
    needed = max(STARTS) + 2 * HALF
    records = [r for r in bs.find_records(original) if r.read(0, needed).duration >= needed]
    by_count = {}
    for count in WINDOWS:
        gaps = pd.concat(
            columns(records, features, start=start, windows=count)
            - columns(records, features, start=start + HALF, windows=count)
            for start in STARTS
        )
        relative = (gaps.abs().mean() / spreads).dropna()
        by_count[f"windows_{count}"] = relative.groupby(relative.index.str.split(".").str[0]).mean()
    table = pd.DataFrame(by_count).reindex([family.name for family in features])
    table = table.assign(fall=1 - table.iloc[:, -1] / table.iloc[:, 0], records=len(records))
    np.round(table, 4).to_csv(Path(__file__).with_suffix(".csv"), index_label="family")


if __name__ == "__main__":
    main(*sys.argv[1:])
