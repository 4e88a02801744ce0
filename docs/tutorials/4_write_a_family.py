"""
Write a new family of features
==============================

A family turns one record's beats into named columns. This one measures the ST segment's level and
slope. The records are simulated; for PTB, change the marked line to
``data = bs.load_ptb("data/ptb")``.
"""

# %%
import numpy as np

import beatshape as bs

data = bs.load_simulated(patients=40)  # Change this line for real data.

# %%
# Define it
# ---------
# Name the quantities, and measure them in every lead of the averaged beat. The base class adds
# column names, parallel extraction, the feature store, and missing values for a bad lead.


class StSlope(bs.Family):
    name = "st_slope"

    def __init__(self, span=0.06):
        self.span = span

    def quantities(self):
        return [
            bs.Quantity("level", "ST level at the J point", "mV", wave="ST"),
            bs.Quantity("slope", "ST segment's slope", "mV/s", wave="ST"),
        ]

    def measure(self, beats):
        """(leads, quantities), from this one record."""
        j_point, later = beats.at(beats.waves.qrs_offset + np.array([0, self.span])).T
        return np.column_stack([j_point, (later - j_point) / self.span])


bs.extract(data.records[:3], [StSlope()]).iloc[:, :5].round(3)

# %%
# Test it against a baseline
# --------------------------
# If one of the sets is named ``clinical``, the comparison also says what the others add to it.

logistic = bs.tabular(bs.Logistic(C=0.1, class_weight="balanced"))
sets = {"st_slope": [StSlope()], "clinical": [bs.Clinical()]}
bs.compare(sets, {"logistic": logistic}, data, bs.Protocol(folds=4, repeats=1))

# %%
# See what a model makes of it
# ----------------------------
# Each ``Quantity`` states its wave and unit, so a prediction can be traced to the beat. The
# contributions add up to the record's log-odds minus those of a typical record.

model = bs.BeatClassifier([StSlope()], logistic).fit(data.records[:-1], data.labels[:-1])
reasons = bs.evidence(model, data.records[-1]).columns
reasons.nlargest(3, "contribution")[["lead", "meaning", "value", "unit", "contribution"]].round(2)
