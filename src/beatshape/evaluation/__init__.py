"""Patient-wise evaluation: splits, metrics, intervals, comparisons and tuning."""

from beatshape.evaluation.cohort import Cohort, prepare
from beatshape.evaluation.comparison import Comparison, compare
from beatshape.evaluation.evaluate import Evaluation, evaluate
from beatshape.evaluation.protocol import Protocol

__all__ = ["Cohort", "Comparison", "Evaluation", "Protocol", "compare", "evaluate", "prepare"]
