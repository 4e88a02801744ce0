"""Whether harder controls help to tell infarction: controls.py PTBXL CHAPMAN WORK

Models learn from PTB-XL's folds 1–7, and are scored on folds 8 and 9, at the threshold that makes
sensitivity and specificity equal there. WORK is that of shift.py.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from shift import Bed
from sklearn.metrics import roc_auc_score, roc_curve

import beatshape as bs

MIMICS = {"STE_", "class HYP", "CLBBB", "CRBBB", "STACH", "SVTAC", "PSVT"}
INJURY = {"INJAS", "INJAL", "INJIN", "INJLA", "INJIL"}


def having(bed, codes):
    return np.array([bool(codes.intersection(own)) for own in bed.data.labels.findings])


def recipes(bed, fresh, tested):
    """Rows of (target, recipe, labels, the mask of its hard records, the scores for ``tested``)."""
    table, train = bed.now.loc[bed.ids], np.flatnonzero(bed.data.folds < 8)
    mimic, infarct = having(bed, MIMICS), having(bed, {"class MI"})

    def scores(labels, rows=train, **settings):
        model = bs.Ensemble(**{"network_weight": 0, "networks": 1} | settings)
        return model.fit(
            table.iloc[rows], labels[rows], findings=bed.data.labels.findings[rows]
        ).decision_function(tested)

    networks = scores(infarct, network_weight=1)
    for weight in (1, 3, 6, 12):
        both = 0.67 * scores(infarct, fibrillation_weight=weight) + 0.33 * networks
        yield (
            "infarction",
            f"fibrillation counts {weight} times",
            infarct,
            having(bed, {"AFIB", "AFLT"}),
            both,
        )
    again = train[(mimic & ~fresh)[train]]
    yield "fresh infarction", "forests alone", fresh, mimic, scores(fresh)
    yield (
        "fresh infarction",
        "mimics count 3 times",
        fresh,
        mimic,
        scores(fresh, np.r_[train, again, again]),
    )
    yield (
        "fresh infarction",
        "ST injury is a case too",
        fresh,
        mimic,
        scores(fresh | having(bed, INJURY)),
    )


def main(ptbxl, chapman, work):
    bed, rows = Bed(ptbxl, chapman, work), []
    fresh = bs.load_ptbxl(ptbxl, "acute_mi_vs_all", folds=range(1, 10)).matrix[:, 0] == 1
    away = bs.load_challenge(chapman, ["AF+AFL", "164917005+164865005"], kind="multilabel")
    away = [
        r.id for r, own in zip(away.records, away.matrix.tolist(), strict=True) if own == [1, 0]
    ]
    is_test = bed.data.folds >= 8
    for target, recipe, truth, hard, every in recipes(
        bed, fresh, bed.now.loc[[*bed.ids[is_test], *away]]
    ):
        (scores, elsewhere), labels, among = (
            np.split(every, [is_test.sum()]),
            truth[is_test],
            hard[is_test],
        )
        false, true, cuts = roc_curve(labels, scores, drop_intermediate=False)
        cut = cuts[np.abs(true + false - 1).argmin()]
        rows.append(
            {
                "target": target,
                "recipe": recipe,
                "cases": labels.sum(),
                "auc": roc_auc_score(labels, scores),
                "sensitivity": (scores[labels] >= cut).mean(),
                "hard_controls_called": (scores[among & ~labels] >= cut).mean(),
                "hard_cases_called": (scores[among & labels] >= cut).mean(),
                "chapman_fibrillation_called": (elsewhere >= cut).mean(),
            }
        )
        print(*rows[-1].values(), flush=True)
    pd.DataFrame(rows).round(4).to_csv(Path(__file__).with_suffix(".csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
