"""Makes the weights of ``beatshape.beats.landmark_network``: train.py LUDB QTDB CHAPMAN MACHINE.

``MACHINE`` is the table of the machine's measurements of the Chapman records.
"""

import sys
from collections import Counter

import examples
import learning
import numpy as np
from altering import altered

from beatshape.beats import landmark_network

COPIES, NETWORKS = 100_000, 2
SHARES = {"chapman": 0.56, "ludb": 0.22, "qtdb": 0.22}
SINGLE_SHARE = 0.25
# A network is drawn towards the usual, and so would make wide complexes and long QTs too short.
WIDE_QRS, LONG_QTC, WEIGHT_OF_THE_RARE = 0.115, 0.455, 3


def _is_rare(example):
    qrs, qt = example.marks[3:] - example.marks[2]
    return qrs >= WIDE_QRS or qt / example.rr ** (1 / 3) >= LONG_QTC


def chances(labelled):
    """Each example's chance to be copied. A record counts the same however many beats it has."""
    of_record = Counter((one.source, one.record, one.is_single) for one in labelled)
    of_source = Counter((source, is_single) for source, _, is_single in of_record)
    weights = np.array(
        [
            SHARES[one.source]
            * (SINGLE_SHARE if one.is_single else 1 - SINGLE_SHARE)
            / of_source[one.source, one.is_single]
            / of_record[one.source, one.record, one.is_single]
            for one in labelled
        ]
    )
    is_rare = [one.source == "chapman" and _is_rare(one) for one in labelled]
    weights[is_rare] *= WEIGHT_OF_THE_RARE
    return weights / weights.sum()


def copies_of(labelled):
    """The altered copies as :func:`learning.trained` takes them, and the example behind each."""
    rng = np.random.default_rng(0)
    chosen = rng.choice(len(labelled), COPIES, p=chances(labelled))
    inputs = np.empty((COPIES, *altered(labelled[0], rng)[0].shape), np.float16)
    marks, has_p = np.empty((COPIES, 5), np.float32), np.empty(COPIES, np.float32)
    for row, index in enumerate(chosen):
        inputs[row], marks[row], has_p[row] = altered(labelled[index], rng)
    return (inputs, marks, has_p, np.array([labelled[index].is_placed for index in chosen])), chosen


def train(copies, rows, file):
    """Train the networks on those ``rows`` of the ``copies``, and write their weights."""
    learning.save([learning.trained(*copies, rows, seed) for seed in range(NETWORKS)], file)


def main(ludb, qtdb, chapman, machine):
    copies, _ = copies_of(examples.of_all(ludb, qtdb, chapman, machine))
    train(copies, np.arange(COPIES), landmark_network.FILE)


if __name__ == "__main__":
    main(*sys.argv[1:])
