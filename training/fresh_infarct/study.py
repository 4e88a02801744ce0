"""Cross-validates the recipes for fresh infarction over PTB-XL's folds 1–9.

From training/: python -m fresh_infarct.study PTBXL MIMIC CHAPMAN [CACHE]

Each fold is scored by models of the other eight, and gives the threshold for a specificity of
97 %. The samples of MIMIC and Chapman are scored by all nine models, at those thresholds.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from fresh_infarct import forest
from scipy.stats import rankdata
from shipped import FEATURES, all_targets
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.beats.pacing import is_paced

RESULTS = Path(__file__).parents[2] / "experiments" / "fresh_infarct" / "results.csv"
SPECIFICITY, NETWORK_WEIGHT, RESAMPLES = 0.97, 0.33, 2000
PLAIN = "the plain ensemble"


def table_of(records, model):
    """The columns of the usable records, and their statuses."""
    table = bs.extract(records, model.features, model.extractor, bs.Compute(-1))
    table = table[table["status"].str.startswith("ok")].drop(columns="record")
    return table.drop(columns="status"), table["status"]


def scores_of_one_fold(fold, table, simulated, data):
    """Each recipe's scores for all the rows of ``table``, without training on this fold."""
    rows = np.flatnonzero(data.folds != fold)
    labels, findings = data.matrix[rows, 5], data.labels.findings[rows]

    def ensemble(**settings):
        fitted = bs.Ensemble(**settings).fit(table.iloc[rows], labels, findings=findings)
        return fitted.decision_function(table)

    networks, values = ensemble(network_weight=1), table.to_numpy()
    weights = forest.control_weights([data.records[row] for row in rows], labels)

    def own_forest(*more):
        return forest.grow(values[rows], labels, weights, *more).scores(values)

    # The recipes differ in their trees alone, so they share the networks.
    trees = {
        PLAIN: ensemble(network_weight=0),
        "a forest of its own": own_forest(),
        "with simulated infarcts": own_forest(simulated.on(rows)),
        "and monotone constraints": own_forest(
            simulated.on(rows), forest.criteria_among(table.columns)
        ),
    }
    return {
        recipe: (1 - NETWORK_WEIGHT) * scores + NETWORK_WEIGHT * networks
        for recipe, scores in trees.items()
    }


def main(ptbxl, mimic, chapman, cache=".beatshape-cache"):
    model = bs.from_config(FEATURES, f"beats.cache={cache}")
    data = all_targets(ptbxl)
    late = {r.id: "fold 10" for r, fold in zip(data.records, data.folds, strict=True) if fold > 9}
    data = bs.prepare(data.without(late), [model], compute=bs.Compute(-1)).data
    sets = [data.records, bs.find_records(Path(mimic, "files")), bs.find_records(chapman)]
    parts = [table_of(records, model) for records in sets]
    table = pd.concat(part for part, _ in parts)
    paced = np.array([is_paced(status.split("; ")) for status in parts[1][1]])
    labels, ends = data.matrix[:, 5], np.cumsum([len(part) for part, _ in parts[:2]])
    simulated = forest.simulate(data.records, labels, model)
    folds = list(bs.Compute(-1).map(scores_of_one_fold, range(1, 10), table, simulated, data))

    rows, found = [], {}
    for recipe in folds[0]:
        ranks, called, away = np.zeros(len(labels)), np.zeros(len(labels), bool), []
        for fold, scores in enumerate(folds, 1):
            own, in_mimic, in_chapman = np.split(scores[recipe], ends)
            test = data.folds == fold
            limit = np.quantile(own[test & (labels == 0)], SPECIFICITY)
            ranks[test], called[test] = rankdata(own[test]) / test.sum(), own[test] > limit
            calls = in_mimic > limit, (in_mimic > limit) & ~paced, in_chapman > limit
            away.append([each.mean() for each in calls])
        found[recipe] = called[labels == 1]
        gains = pd.Series(found[recipe] * 1.0 - found[PLAIN]).groupby(data.patients[labels == 1])
        drawn = np.random.default_rng(0).integers(len(gains), size=(RESAMPLES, len(gains)))
        resampled = gains.sum().to_numpy()[drawn].sum(1) / gains.size().to_numpy()[drawn].sum(1)
        rows.append(
            {
                "recipe": recipe,
                "cases": labels.sum(),
                "records": len(labels),
                "auc": roc_auc_score(labels, ranks),
                "sensitivity": found[recipe].mean(),
                "gain": found[recipe].mean() - found[PLAIN].mean(),
                "gain_low": np.quantile(resampled, 0.025),
                "gain_high": np.quantile(resampled, 0.975),
            }
            | dict(zip(("mimic", "mimic_unless_paced", "chapman"), np.mean(away, 0), strict=True))
        )
    RESULTS.parent.mkdir(exist_ok=True)
    pd.DataFrame(rows).round(4).to_csv(RESULTS, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
