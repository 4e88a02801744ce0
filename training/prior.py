"""Makes the prior of ``beatshape.models.prior``: prior.py PTBXL [CACHE].

A small network learns every common finding on PTB-XL's folds 1–8.
"""

import sys

import numpy as np

import beatshape as bs
from beatshape.extraction.seen import memory_of
from beatshape.models import prior
from beatshape.models.ensemble import finding_table
from beatshape.models.learners import network

FEATURES = "features=clinical+criteria+injury+variation+phase+rhythm"
HIDDEN, EPOCHS = [192, 96], 14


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
    trained = network.train(x, has.astype(np.float32), HIDDEN, EPOCHS, [0])
    layers = [layer.astype(np.float16) for layer in trained]
    np.savez_compressed(
        prior.FILE,
        columns=columns,
        scales=scales,
        spreads=np.hstack([x, network.forward(layers, x)[-1]]).std(0),
        shares=has.mean(0),
        seen=memory_of(cohort.beats),
        **{f"layer{number}": layer for number, layer in enumerate(layers)},
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
