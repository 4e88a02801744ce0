"""Do the screen, the newer kinds' paired tests and the point score behave where nothing is there?

The patients are the simulated cohort's, with one to three records each. Outcomes are drawn anew for
each trial, and have nothing to do with the signals.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import beatshape as bs

FAMILIES = [bs.Clinical(), bs.Criteria(), bs.PhasePortrait()]
MODEL = LogisticRegression(C=0.01, class_weight="balanced")


class Given(bs.Demographics):
    """Looks up each record's row of ``table``. Like its base, it learns nothing."""

    def __init__(self, table):
        self.table = table

    def __sklearn_clone__(self):
        return self

    def transform(self, X):
        return self.table.to_numpy()[self.table.index.get_indexer([beats.source.id for beats in X])]

    def get_feature_names_out(self, input_features=None):
        return self.table.columns.to_numpy()


def drawn(cohort, outcome, rng):
    """The cohort with an outcome for each patient, and a number that goes with it."""
    names, owner = np.unique(cohort.data.patients, return_inverse=True)
    place = rng.permutation(len(names))[owner]
    number, other = rng.normal(size=(2, len(names)))[:, owner]
    labels, targets, signal = {
        "binary": (place % 2, "y", place % 2),
        "rare": (place % 8 == 0, "y", place % 8 == 0),
        "multilabel": (np.column_stack([place % 2, place % 3 == 0]), ("a", "b"), place % 2),
        "multiclass": (np.array(list("abc"))[place % 3], "y", place % 3),
        "regression": (number + 0.3 * rng.normal(size=len(owner)), "y", number),
        "confounded": (number + other > 0, "y", number),
    }[outcome]
    metadata = pd.DataFrame({"cause": number})
    data = bs.Dataset("simulated", cohort.data.records, labels, targets, metadata=metadata)
    return replace(cohort, data=data), signal


def screened(seed, cohort, table, outcome):
    cohort, signal = drawn(cohort, outcome, np.random.default_rng(seed))
    adjust = ["cause"] if outcome == "confounded" else []
    table = table + np.outer(signal, table.std()) if adjust else table
    return (bs.screen(Given(table), cohort, adjust).table["q"] < 0.05).any()


def paired(seed, cohort, table, outcome):
    """Two sets of 20 columns: noise, mostly a patient's own, plus 0.2 × the outcome."""
    rng, owner = (
        np.random.default_rng(seed),
        np.unique(cohort.data.patients, return_inverse=True)[1],
    )
    cohort, signal = drawn(cohort, outcome, rng)
    noise = 0.8 * rng.normal(size=(2, owner.max() + 1, 20))[:, owner] + 0.6 * rng.normal(
        size=(2, len(owner), 20)
    )
    sets = {
        name: Given(pd.DataFrame(each + 0.2 * signal[:, None], table.index))
        for name, each in zip("ab", noise, strict=True)
    }
    plain = bs.BeatClassifier([], None, threshold=0.5, calibrate=outcome == "regression")
    protocol = bs.Protocol(repeats=1, resamples=300, seed=seed)
    return (
        bs.compare(sets, {"m": MODEL}, cohort, protocol, template=plain).differences["p"].item()
        < 0.05
    )


def shuffled(seed, cohort, table, outcome):
    cohort, _ = drawn(cohort, outcome, np.random.default_rng(seed))
    model = bs.BeatClassifier([Given(table)], bs.PointScore(), threshold=0.5, calibrate=False)
    return bs.evaluate(model, cohort, bs.Protocol(repeats=1, resamples=20, seed=seed)).summary[
        "auc"
    ]


QUESTIONS = {
    screened: "the screen has any finding at q < 0.05",
    paired: "two equal sets get p < 0.05",
    shuffled: "mean AUC of the point score",
}
PLAN = [(screened, outcome, 100) for outcome in ("binary", "rare", "regression", "confounded")]
PLAN += [(paired, outcome, 200) for outcome in ("multilabel", "multiclass", "regression")]
PLAN += [(shuffled, "binary", 40)]


def trials(seeds, question, *arguments):
    warnings.simplefilter("ignore")
    return [question(seed, *arguments) for seed in seeds]


def main(jobs=-1):
    compute, rows = bs.Compute(int(jobs)), []
    for patients in (60, 200):
        data = bs.load_simulated(patients)
        cohort = bs.prepare(data, bs.BeatClassifier([bs.Demographics()], None))
        table = bs.extract(data.records, FAMILIES).set_index("record").drop(columns="status")
        for question, outcome, count in PLAN:
            batches = np.array_split(np.arange(count), 4)
            results = compute.map(
                trials, [b.tolist() for b in batches], question, cohort, table, outcome
            )
            values = np.concatenate(list(results)).astype(float)
            error = values.std() / np.sqrt(count)
            rows.append([QUESTIONS[question], outcome, patients, count, values.mean(), error])
            print(*rows[-1], flush=True)
    table = pd.DataFrame(
        rows, columns=["question", "outcome", "patients", "trials", "value", "standard_error"]
    )
    table.round(3).assign(data="simulated").to_csv(
        Path(__file__).with_name("nulls.csv"), index=False
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
