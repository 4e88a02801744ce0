"""Gathers the screens of the papers' own quantities: collect.py OUTPUTS"""

import sys
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
KEPT = ["column", "effect", "effect_low", "effect_high", "q", "repeatability", "records"]
KEPT += ["test_effect", "test_p", "replicates"]


def summary(rows):
    findings = rows[rows["q"] < 0.05]
    # A column that few records have can show any effect.
    common = rows[rows["records"] >= rows["records"].max() / 2]
    best = rows.loc[(common["effect"] - 0.5).abs().idxmax()]
    direction = (findings["effect"] - 0.5) * (findings["test_effect"] - 0.5)
    return {
        "columns": len(rows),
        "findings": len(findings),
        "testable_on_ptb": findings["test_p"].count(),
        "same_direction": (direction > 0).sum(),
        "replicated": findings["replicates"].sum(),
        "median_repeatability": rows["repeatability"].median(),
        "strongest": best["column"],
        "its_auc": best["effect"],
        "its_auc_on_ptb": best["test_effect"],
    }


def main(outputs):
    rows = []
    for controls in ("health", "others"):
        table = pd.read_csv(Path(outputs, f"screen_{controls}", "screen.csv"))
        table[KEPT].to_csv(HERE / f"against_{controls}.csv", index=False, float_format="%.4g")
        for paper, part in (*table.groupby("family"), ("all five", table)):
            rows.append({"against": controls, "paper": paper} | summary(part))
    pd.DataFrame(rows).round(3).to_csv(HERE / "summary.csv", index=False)


if __name__ == "__main__":
    main(sys.argv[1])
