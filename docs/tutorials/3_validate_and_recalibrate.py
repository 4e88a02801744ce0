"""
Validate a model, and recalibrate it
====================================

A model that ranks patients well at another hospital can still give wrong probabilities there.
Here the shipped model, which learned from PTB-XL, is tested on simulated patients. For yours,
change the marked line to ``data = bs.load_folder("ecgs", target="infarct")``.
"""

# %%
import matplotlib.pyplot as plt

import beatshape as bs
from beatshape.report import plot_calibration

data = bs.load_simulated(patients=110)  # Change this line for real data.
model = bs.load_model()  # or the folder of a model of yours

# %%
# Validate
# --------
# The model is scored as it is, at its own threshold. ``target`` says which of the model's targets
# to score against your outcome.

validation = bs.validate(model, data, target="MI")
validation

# %%
# A ``calibration_intercept`` below 0 means that the probabilities are too high, and a
# ``calibration_slope`` below 1 that they are too extreme. The cause may be technical, so check
# which features have shifted most: a wrong unit or a filter shows here.

validation.shift.sort_values("shift", key=abs, ascending=False).head(3).round(2)

# %%
# Recalibrate
# -----------
# This keeps the model's ranking, fits its probabilities to these patients, and sets the threshold
# for a sensitivity of 90 %. The column ``recalibrated`` comes from patients who were held out.

adapted = bs.validate(model, data, target="MI", recalibrate=True, sensitivity=0.9)
adapted

# %%
figure, (before, after) = plt.subplots(ncols=2, figsize=(8, 4), layout="constrained")
plot_calibration(before, adapted.predictions)
plot_calibration(after, adapted.recalibrated.predictions)
before.set_title("As it is")
after.set_title("Recalibrated")
title = figure.supxlabel(adapted.caption, fontsize="small")

# %%
# Save it for ``beatshape predict --model outputs/recalibrated``.

folder = bs.save_model(adapted.model, "outputs/recalibrated", data)
