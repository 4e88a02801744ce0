"""
From a hospital's tables to a cohort
====================================

A hospital has ECG files, and tables by patient and time. This joins them into one labels table, and
asks two questions of it: can the ECG estimate potassium, and does it predict death?
Everything here is simulated. With real data, skip the simulation and change the marked line.
"""

# %%
import subprocess
import sys

import numpy as np
import pandas as pd

import beatshape as bs

# %%
# Simulate a hospital
# -------------------

simulate = ["beatshape", "simulate", "--patients", "90", "--output", "outputs/hospital"]
subprocess.run([sys.executable, "-m", *simulate], check=True, capture_output=True)
people, rng = pd.read_csv("outputs/hospital/labels.csv"), np.random.default_rng(0)
times = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 9000, 90), "h")
listing = people[["record", "patient", "age"]].assign(time=times)

labs = people[["patient"]].assign(charttime=times).loc[people.index.repeat(6)]
labs["charttime"] += pd.to_timedelta(rng.integers(-20, 20, len(labs)), "h")
labs["test"] = rng.choice(["potassium", "creatinine"], len(labs))
labs["value"] = rng.normal(4 + 0.6 * people["label"][labs.index], 0.3).round(1)

lifetimes = pd.to_timedelta(rng.exponential(2500 - 1900 * people["label"]).round() + 1, "D")
died = (times + lifetimes).normalize()
deaths = people[["patient"]].assign(died_on=died)[died <= "2023-12-31"]

# %%
# Index the files
# ---------------
# Most machines' files state their patient and time. These do not, so a list gives them.

folder = "outputs/hospital"  # Change this line for real data.
index = bs.index(folder, listing)
index.head(3)

# %%
# Link a laboratory value
# -----------------------
# The outcome is the potassium nearest to each ECG. A covariate must be known when the ECG is made,
# so creatinine is the last value *before* it.

near = {"time": "charttime", "within": "6h", "where": {"test": "potassium"}}
before = {"time": "charttime", "how": "before", "where": {"test": "creatinine"}}
cohort = bs.link(index, labs, **near, columns={"potassium": "value"}, matched_only=True)
cohort = bs.link(cohort, labs, **before, columns={"creatinine": "value"})
pd.DataFrame(cohort.attrs["flow"])[["title", "records", "lost"]]

# %%
# The result is a plain labels table. The default model also fits the covariates alone, so it can
# say what the ECG adds to them. A negative ``difference`` is a smaller error.

data = bs.load_folder(folder, cohort, target="potassium", covariates=["age", "creatinine"])
model = bs.from_config("features=covariates+clinical")
pd.Series(bs.evaluate(model, data, bs.Protocol(repeats=1)).added_value).round(3)

# %%
# Follow each patient from their first ECG
# ----------------------------------------
# Those who have not died are censored on the day that the data were exported.

follow_up = {"how": "follow-up", "time": "died_on", "end": "2023-12-31"}
followed = bs.link(index, deaths, **follow_up, name="died", keep="first")
data = bs.load_folder(folder, followed, target="died", time="died_days", horizon=365)
bs.evaluate(bs.from_config("features=clinical", "model=cox"), data, bs.Protocol(repeats=1))
