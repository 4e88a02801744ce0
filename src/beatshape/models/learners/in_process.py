"""Growing forests and training networks on binned batches that this process holds."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from beatshape._utils.compute import in_threads
from beatshape.models.learners.batches import BatchedTable
from beatshape.models.learners.binning import Binned, Binning
from beatshape.models.learners.boosting import Plan, grown
from beatshape.models.learners.network import Layers, Training


class Order(NamedTuple):
    """A forest's ``plan``, the ``places`` of its columns among the bins, and its ``settings``."""

    plan: Plan
    places: np.ndarray
    settings: dict[str, Any]


def epochs_of(training: Training, rows: Sequence[int]) -> Iterator[list[int]]:
    """The order of the batches, of so many ``rows`` each, in each of a network's epochs."""
    rng = np.random.default_rng(training.rng.integers(2**32))
    steps = sum(count // training.batch for count in rows)
    return (rng.permutation(len(rows)).tolist() for _ in range(0, training.steps, steps))


def _dataset(batches: Sequence[Binned], order: Order) -> Any:
    import lightgbm

    class Rows(lightgbm.Sequence):
        """Lets LightGBM read a batch, so that the numbers of all are never held together."""

        def __init__(self, batch: Binned) -> None:
            self.batch = batch

        def __len__(self) -> int:
            return self.batch.bins.shape[1]

        def __getitem__(self, rows: Any) -> np.ndarray:
            return self.batch.numbers(order.places, rows).astype(np.float64, order="C")

    return lightgbm.Dataset([*map(Rows, batches)], params=order.settings)


class InProcess:
    """Holds the ``parts`` of a table, each with its networks' outputs, after ``binning``."""

    def __init__(self, binning: Binning, parts: Sequence[tuple[BatchedTable, np.ndarray]]) -> None:
        self.batches = [binning.apply(*part) for part in parts]

    def _grow(self, order: Order) -> str:
        return grown(_dataset(self.batches, order), order.settings, order.plan).model_to_string()

    def _train(self, training: Training) -> Layers:
        for epoch in epochs_of(training, [len(batch.inputs) for batch in self.batches]):
            for number in epoch:
                training.pass_over(self.batches[number].inputs, self.batches[number].outputs)
        return training.layers

    def fit(
        self, orders: Sequence[Order], trainings: Sequence[Training]
    ) -> tuple[list[str], list[Layers]]:
        """The forests, whose plans follow the batches' rows, and the networks."""
        tasks = [partial(self._train, training) for training in trainings]
        done = in_threads([*tasks, *(partial(self._grow, order) for order in orders)])
        return done[len(tasks) :], done[: len(tasks)]
