"""
Compare the papers' features, and tune the winner
=================================================

Which of the five methods best tells infarction from healthy controls, and is any better than the
usual clinical measurements? These records are simulated. For PTB, run ``beatshape download ptb``
and change the marked line to ``data = bs.load_ptb("data/ptb")``.
"""

# %%

import beatshape as bs

data = bs.load_simulated(patients=40)  # Change this line for real data.
data

# %%
# Compare
# -------
# Every set of features gets the same model and the same folds. A fold holds whole patients, so no
# model is tested on a patient whom it has seen.

sets = {
    "topology": [bs.Topology()],
    "spiral": [bs.SpiralBeam()],
    "knmk": [bs.Knmk()],
    "phase": [bs.PhasePortrait()],
    "skeleton": [bs.Skeleton()],
    "clinical": [bs.Clinical()],
}
logistic = bs.tabular(bs.Logistic(C=0.01, class_weight="balanced"))
protocol = bs.Protocol(folds=4, repeats=1)
comparison = bs.compare(
    sets, {"logistic": logistic}, data, protocol, reference="clinical", ablations=False
)
comparison

# %%
# The second table compares ``clinical`` with each of the other sets, on the same patients. Believe
# a difference only if ``p_holm``, its p-value corrected for multiple comparisons, is below 0.05.
#
# Tune the winner
# ---------------
# The search is repeated inside every training fold, so tuning does not bias the scores below.
# They are still a little optimistic, because the winner was chosen on these patients.

winner, _ = comparison.best
space = {"model__estimator__C": {"low": 1e-4, "high": 1.0, "log": True}}
classifier = bs.BeatClassifier(sets[winner], logistic)
tuning = bs.tune(classifier, space, data, protocol, trials=5)
tuning

# %%
# Fit it to all the patients, and save it for ``beatshape predict --model outputs/winner``.

classifier.set_params(**tuning.best_parameters).fit(data.records, data.labels)
folder = bs.save_model(classifier, "outputs/winner", data)

# %%
# The commands ``beatshape compare data=ptb`` and ``beatshape tune data=ptb features=phase`` do the
# same, and also write a report and track the run in MLflow.
