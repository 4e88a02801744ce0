"""One change at a time to the model for few patients, on PTB-XL's folds 1 to 9 alone.

Each variant is scored twice: by folds of all the patients, and when trained on 85 records, as
many as a fold of the PTB sample has.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import beatshape as bs
from beatshape import Compute, Protocol, evaluate, load_ptbxl, prepare
from beatshape.report import plot_forest, png

# An AUC needs no operating point.
RANKING = ["decision.threshold=0.5", "decision.calibrate=false"]

SMALL_DRAWS, SMALL_CASES, SMALL_CONTROLS = 8, 38, 47
BLEND = "model.estimator.estimator.estimators"
# A name, and either overrides or a pattern of the columns to drop.
VARIANTS = {
    "unchanged": [],
    "forest alone": [f"~{BLEND}.lasso", f"~{BLEND}.ridge"],
    "lasso alone": [f"~{BLEND}.forest", f"~{BLEND}.ridge"],
    "ridge alone": [f"~{BLEND}.forest", f"~{BLEND}.lasso"],
    "no clipping of outliers": ["model.estimator.clip=null"],
    "no selection": ["model.estimator.select=null"],
    "one blend of all leads": ["model=blend"],
    "gradient boosting": ["model=gradient_boosting"],
    "SVM": ["model=svm"],
    "stacking by family": ["model=stack", "model.folds=2"],
    "with clinical": ["features=[all,clinical]"],
    "with vectorcardiogram leads": ["beats.vcg=true"],
    "no 40 Hz low-pass": ["beats.lowpass=null"],
    "spiral lift 1.5": ["features.spiral.lift=1.5"],
    "spiral, 4 references a class": ["features.spiral.references=4"],
    "no depth-weighted maps": r"\.depth_\d",
    "no 4 and 8 ms maps": r"_[48]ms_",
    "no types or loops": r"topology\.\w+\.(?!sign_|depth_\d)",
    "no QRS lobes or angles between loops": r"\.lobe_|phase\.all\.",
    "no phase-loop geometry": r"phase\.\w+\.(?!w$|d$|beta_t$)",
    "no spiral spectrum": r"\.energy_",
}


def drop(table, pattern):
    return table.loc[:, ~table.columns.str.contains(pattern)]


def kept_names(dropper, names):
    return drop(pd.DataFrame(columns=names), **dropper.kw_args).columns


def build(variant):
    overrides = [] if isinstance(variant, str) else variant
    classifier = bs.from_config(
        RANKING, "model=territories", "features=all", "+beats.atrial_waves=true", *overrides
    )
    if isinstance(variant, str):
        dropper = FunctionTransformer(
            drop, feature_names_out=kept_names, kw_args={"pattern": variant}
        )
        classifier.features = [
            make_pipeline(step.set_output(transform="pandas"), dropper)
            for step in classifier.features
        ]
    return classifier


def small_auc(seed, classifier, beats, labels, patients):
    rng = np.random.default_rng(seed)
    sizes = {1: SMALL_CASES, 0: SMALL_CONTROLS}
    train = np.concatenate(
        [rng.choice(np.flatnonzero(labels == k), n, False) for k, n in sizes.items()]
    )
    test = ~np.isin(patients, patients[train])
    fitted = clone(classifier).fit(beats[train], labels[train])
    return roc_auc_score(labels[test], fitted.predict_proba(beats[test])[:, 1])


def main(root):
    data, compute = load_ptbxl(root, folds=range(1, 10)), Compute(-1)
    evaluations, small = {}, {}
    for name, variant in VARIANTS.items():
        classifier = build(variant)
        cohort = prepare(data, [classifier], compute=compute)
        evaluations[name] = evaluate(classifier, cohort, Protocol(repeats=2), compute=compute)
        shared = classifier, cohort.beats, cohort.data.labels, cohort.data.patients
        small[name] = np.mean(list(compute.map(small_auc, range(SMALL_DRAWS), *shared)))
        print(f"{name}: {evaluations[name].metrics['auc']:.4f}, {small[name]:.4f}", flush=True)

    gaps = pd.DataFrame(variant.minus(evaluations["unchanged"]) for variant in evaluations.values())
    metrics = evaluations["unchanged"].metrics
    caption = (
        f"{metrics['data']}, folds 1–9: {metrics['n_records']} records of "
        f"{metrics['n_patients']} patients; {metrics['protocol']}"
    )
    table = pd.DataFrame(
        {"variant": list(VARIANTS), "auc": [e.metrics["auc"] for e in evaluations.values()]}
    )
    table = table.join(gaps[["difference", "low", "high"]])
    table = table.assign(auc_trained_on_85=list(small.values()), data=caption).round(4)
    table.to_csv(Path(__file__).with_name("results.csv"), index=False)
    names, values = list(VARIANTS)[1:], gaps[["difference", "low", "high"]].to_numpy()[1:]
    picture = png(
        lambda ax: plot_forest(ax, names, values, "AUC minus the unchanged model's", True),
        (7, 5.6),
        caption,
    )
    Path(__file__).with_name("differences.png").write_bytes(picture)


if __name__ == "__main__":
    main(sys.argv[1])
