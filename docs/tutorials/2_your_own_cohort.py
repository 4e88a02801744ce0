"""
Ask a question of your own cohort
=================================

Does the ECG add anything to age and a blood test, also at a hospital that the model has not seen?
You need a folder of ECGs and a spreadsheet with a row for each. With real ones, skip the
simulation and change the marked line.
"""

# %%
import subprocess
import sys

import numpy as np
import pandas as pd

import beatshape as bs

# %%
# Simulate a cohort
# -----------------

simulate = ["beatshape", "simulate", "--patients", "90", "--output", "outputs/ecgs"]
subprocess.run([sys.executable, "-m", *simulate], check=True, capture_output=True)
sheet, rng = pd.read_csv("outputs/ecgs/labels.csv"), np.random.default_rng(0)
sheet = sheet[["record", "patient", "age"]].assign(
    infarct=sheet["label"].map({0: "no", 1: "yes"}),
    troponin=rng.lognormal(sheet["label"] - 3).round(3),
    hospital=rng.choice(["North", "South", "East"], len(sheet)),
)
sheet.to_excel("outputs/simulated.xlsx", index=False)
sheet.head(3)

# %%
# Load
# ----
# The column ``record`` names each file, and ``patient`` keeps one person's records together. The
# ``target`` may hold two classes, several, or a number.

folder, labels = "outputs/ecgs", "outputs/simulated.xlsx"  # Change this line for real data.
data = bs.load_folder(folder, labels, target="infarct", covariates=["age", "troponin"])

# %%
# Compare with and without the ECG
# --------------------------------
# Each hospital is left out in turn. ``from_config`` gives the model that the command line uses.

sets = {"covariates": [bs.Covariates()], "covariates+compact": [bs.Covariates(), bs.Compact()]}
models = {"auto": bs.from_config().model}
comparison = bs.compare(sets, models, data, bs.Protocol("by_group", by="hospital"))
comparison

# %%
# The row *added to covariates* is the answer: the gain in AUC, with its 95 % interval. See next
# whether the best entry does as well at every hospital.

groups = comparison.evaluations[comparison.best].subgroups
groups.loc[groups["factor"] == "hospital", ["group", "cases", "controls", "auc"]].round(2)

# %%
# See which measurements matter
# -----------------------------
# A screen tests each column alone, here after adjusting for age. The ``effect`` is an AUC, and
# ``q`` is the false discovery rate if you accept that row and all those above it.

bs.screen([bs.Covariates(), bs.Clinical()], data, adjust=["age"])
