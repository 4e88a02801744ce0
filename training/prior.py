"""Makes the prior of ``beatshape.models.prior``: prior.py PTBXL [CACHE].

A small network learns every common finding on PTB-XL's folds 1–8, and a ridge regression then
gives each of its log-odds a direction among the columns. That is steadier than fitting the labels.
"""

import sys

import numpy as np

import beatshape as bs
from beatshape._utils.bloom import filter_of
from beatshape.extraction.lazy import digests_of
from beatshape.models import prior
from beatshape.models.ensemble import finding_table
from beatshape.models.learners import network

FEATURES = "features=clinical+criteria+injury+variation+phase+rhythm"
HIDDEN, EPOCHS, RIDGE = [192, 96], 14, 0.5


def main(ptbxl, cache=".beatshape-cache"):
    model = bs.from_config(FEATURES, f"beats.cache={cache}")
    data = bs.load_ptbxl(ptbxl, "all", folds=prior.PTBXL_FOLDS)
    cohort = bs.prepare(data, [model], compute=bs.Compute(-1, True))
    table = np.hstack([family.untrained(cohort.beats) for family in model.features])
    columns = [
        name for family in model.features for name in family.untrained_names(cohort.beats[0].leads)
    ]
    scales = network.scales_of(table)
    x, (_, has) = (
        network.squashed(table, scales),
        finding_table(cohort.data.labels.findings, len(table)),
    )
    odds = network.forward(network.train(x, has.astype(np.float32), HIDDEN, EPOCHS, [0]), x)[-1]

    x = (x - x.mean(0)).astype(np.float64)
    directions = np.linalg.solve(x.T @ x / len(x) + RIDGE * np.eye(x.shape[1]), x.T @ odds / len(x))
    directions *= has.mean(0) ** 0.25 / (x @ directions).std(0)  # a common finding counts for more
    size, scored = (np.sqrt((rows**2).sum(1).mean()) for rows in (x, x @ directions))
    np.savez_compressed(
        prior.FILE,
        columns=columns,
        scales=scales,
        directions=(directions * size / scored).astype(np.float16),
        size=size,
        seen=filter_of(digests_of(cohort.beats)),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
