"""Which families and leads a prediction rests on, found by replacing their columns."""

import numpy as np
import pandas as pd
from scipy.special import logit

from beatshape.models.classifier import BeatClassifier

_BATCH_VALUES = 2**24


def with_blocks_replaced(
    classifier: BeatClassifier, table: np.ndarray, stand_ins: np.ndarray
) -> np.ndarray:
    """Probabilities, (blocks, records, targets), with each block taken from ``stand_ins``."""
    blocks = list(classifier.blocks().values())
    step = max(1, _BATCH_VALUES // table.size)
    found = []
    for first in range(0, len(blocks), step):  # a model's cost per call outweighs that per row
        batch = blocks[first : first + step]
        altered = np.repeat(table[None], len(batch), axis=0)
        for copy, columns in zip(altered, batch, strict=True):
            copy[:, columns] = stand_ins[:, columns]
        flat = classifier.probabilities(altered.reshape(-1, table.shape[1]))
        found.append(flat.reshape(len(batch), len(table), -1))
    return np.concatenate(found)


def block_table(classifier: BeatClassifier, name: str, values: np.ndarray) -> pd.DataFrame:
    """``family``, ``lead`` and one value for each of the classifier's blocks."""
    table = pd.DataFrame(list(classifier.blocks()), columns=["family", "lead"])
    return table.assign(**{name: values})


def contributions(classifier: BeatClassifier, row: np.ndarray, target: int = 0) -> pd.DataFrame:
    """How much each family and lead raises one record's log-odds, against their training means."""
    table = row[None]
    actual = classifier.probabilities(table)[0, target]
    without = with_blocks_replaced(classifier, table, classifier.typical_[None])[:, 0, target]
    odds = logit(np.clip(np.r_[actual, without], 1e-12, 1 - 1e-12))
    return block_table(classifier, "contribution", odds[0] - odds[1:])
