"""What an unseen device costs, and whether any remedy helps: shift.py PTBXL CHAPMAN WORK

Each of four kinds of recorder in PTB-XL's folds 1–9 is left out in turn; they follow its three
large sites. Models of the superclasses learn from 6,000 records, with that recorder's other
patients among them or without, and are tested on the same patients. WORK keeps the tables and fits.
"""

import sys
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from altered import altered
from sklearn.metrics import roc_auc_score

import beatshape as bs

TRAINED_ON, TESTED_PATIENTS, COPIES = 6000, 1400, 9000
RECORDERS = ["CS100 3", "AT-6", "CS-12", "CS-12 E"]
# The Chapman sample's nearest codes for three of the superclasses, by their places.
CHAPMAN = {
    2: "164934002+428750005+429622005+59931005",
    3: "270492004+59118001+164909002+698252002",
    4: "55827005",
}


def recorder(device):
    return "AT-6" if device.startswith("AT-6 ") else "CS-12" if device == "AT-60 3" else device


def kept(path, make):
    """The table in a file, which is made if it is not there."""
    if not path.exists():
        make().to_parquet(path)
    return pd.read_parquet(path)


def features(records, chosen, beats):
    table = bs.extract(records, bs.from_config(f"features={chosen}").features, beats)
    return table.set_index("record").drop(columns="status")


class Bed:
    """The records, and their tables by record."""

    def __init__(self, ptbxl, chapman, work):
        self.data, self.work = bs.load_ptbxl(ptbxl, "superclasses", folds=range(1, 10)), Path(work)
        self.others = bs.load_challenge(chapman, list(CHAPMAN.values()), kind="multilabel")
        self.ids = np.array([record.id for record in self.data.records])
        self.recorders = self.data.metadata["device"].map(recorder).to_numpy()

    def table(self, name, chosen, **settings):
        records = [*self.data.records, *self.others.records]
        beats = bs.BeatExtractor(cache=self.work / "cache", **settings)
        return kept(self.work / f"{name}.parquet", lambda: features(records, chosen, beats))

    @cached_property
    def now(self):
        return self.table("now", "default")

    @cached_property
    def copies(self):
        def some(rows):
            records = [altered(self.data.records[n].read(), np.random.default_rng(n)) for n in rows]
            return features(records, "default", bs.BeatExtractor())

        rows = np.array_split(np.random.default_rng(0).permutation(len(self.ids))[:COPIES], 40)
        return kept(self.work / "copies.parquet", lambda: pd.concat(map(some, rows))).dropna(
            how="all"
        )

    def splits(self):
        """Each recorder with its test rows, and training rows with it and without it."""
        rng, patients = np.random.default_rng(0), self.data.patients
        for name in RECORDERS:
            own = rng.permutation(np.unique(patients[self.recorders == name]))
            is_tested = np.isin(patients, own[: min(TESTED_PATIENTS, len(own) // 2)])
            order = rng.permutation(np.flatnonzero(~is_tested))
            unseen = order[~np.isin(patients[order], own)]
            test = np.flatnonzero(is_tested & (self.recorders == name))
            yield name, test, order[:TRAINED_ON], unseen[:TRAINED_ON]

    def scores(self, table, train, test, copies=None, **settings):
        """The log-odds for the ``test`` rows, and then for the Chapman sample."""
        rows = table.loc[self.ids[train]]
        if copies is not None:
            train = np.r_[train, copied := train[np.isin(self.ids[train], copies.index)]]
            rows = pd.concat([rows, copies.loc[self.ids[copied]]])
        labels, model = self.data.labels[train], bs.Ensemble(trees=160, networks=1, **settings)
        model.fit(rows, labels, findings=labels.findings)
        tested = [*self.ids[test], *(record.id for record in self.others.records)]
        return pd.DataFrame(model.decision_function(table.loc[tested]), columns=self.data.targets)

    def without_telling_columns(self, train):
        """Without the 15 % of columns that differ most between the recorders' normal records."""
        normal = train[self.data.labels[train, 0] == 1]
        ranks = self.now.loc[self.ids[normal]].rank(pct=True)
        apart = ranks.groupby(self.recorders[normal]).transform("mean").var().fillna(0)
        return self.now.loc[:, apart < apart.quantile(0.85)]


def variants(bed, name, test, seen, unseen):
    """Each (recipe, whether it has seen the recorder) with its scores."""

    def fit(variant, make):
        return kept(bed.work / f"{name} {variant}.parquet", make).to_numpy()

    def earlier(train):
        return bed.scores(
            bed.table("earlier", "shapes", atrial_waves=True), train, test, shortlist=None
        )

    def plain():
        return bed.scores(bed.table("plain", "waveform+wavelet"), unseen, test)

    trees = fit("trees", lambda: bed.scores(bed.now, unseen, test, network_weight=0))
    networks = fit("networks", lambda: bed.scores(bed.now, unseen, test, network_weight=1))
    default = 0.67 * trees + 0.33 * networks
    yield "shapes alone", True, fit("earlier, seen", lambda: earlier(seen))
    yield "shapes alone", False, fit("earlier", lambda: earlier(unseen))
    yield "default", True, fit("seen", lambda: bed.scores(bed.now, seen, test))
    yield "default", False, default
    yield (
        "with altered copies",
        False,
        fit("copies", lambda: bed.scores(bed.now, unseen, test, bed.copies)),
    )
    yield (
        "without telling columns",
        False,
        fit("dropped", lambda: bed.scores(bed.without_telling_columns(unseen), unseen, test)),
    )
    yield "a third from waveform and wavelet", False, 0.67 * default + 0.33 * fit("plain", plain)
    yield "half from the networks", False, (trees + networks) / 2


def main(ptbxl, chapman, work):
    Path(work).mkdir(parents=True, exist_ok=True)
    bed, rows = Bed(ptbxl, chapman, work), []
    for name, test, seen, unseen in bed.splits():
        for recipe, has_seen, scores in variants(bed, name, test, seen, unseen):
            auc = roc_auc_score(bed.data.matrix[test], scores[: len(test)])
            away = roc_auc_score(bed.others.matrix, scores[len(test) :, list(CHAPMAN)])
            rows.append((name, len(test), recipe, has_seen, auc, away))
            print(*rows[-1], flush=True)
    table = pd.DataFrame(
        rows, columns=["recorder", "records", "recipe", "seen", "auc", "chapman_auc"]
    )
    table.round(4).to_csv(Path(__file__).with_suffix(".csv"), index=False)
    print(table.groupby(["recipe", "seen"], sort=False)[["auc", "chapman_auc"]].mean())


if __name__ == "__main__":
    main(*sys.argv[1:])
