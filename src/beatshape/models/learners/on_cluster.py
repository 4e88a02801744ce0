"""Growing forests and training networks on binned batches that stay on Dask's workers.

LightGBM's Dask estimators grow the forests. A network is small, so it goes from batch to batch.
"""

import io
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import redirect_stdout, suppress
from copy import deepcopy
from functools import partial
from threading import Thread
from typing import Any

import numpy as np

from beatshape.errors import BeatshapeError, announce
from beatshape.models.learners.batches import BatchedTable
from beatshape.models.learners.binning import Binned, Binning
from beatshape.models.learners.in_process import Order, epochs_of
from beatshape.models.learners.network import Layers, Training

_ATTEMPTS = 4
_SECONDS_TO_NOTICE = 3  # a worker's peers know of its death before the scheduler does
_SECONDS_TO_RESTART = 30
_MINUTES_FOR_A_PEER = 2
_SET_BY_DASK = ("num_threads",)


def _after_a_pass(training: Training, batch: Binned) -> Training:
    training = deepcopy(training)  # Dask may run a task again, with the same input
    training.pass_over(batch.inputs, batch.outputs)
    return training


def _in_background(work: Callable[[], str]) -> Future[str]:
    """Unlike a pool's, its thread does not keep the program from ending."""
    outcome = Future[str]()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome


class OnCluster:
    """As ``InProcess``. A batch that is lost with its worker is read from the store again."""

    def __init__(
        self, client: Any, binning: Binning, parts: Sequence[tuple[BatchedTable, np.ndarray]]
    ) -> None:
        self.client, self.parts, self.rows = client, parts, [len(table) for table, _ in parts]
        # The closures keep Dask from walking through every element of the data.
        self.binning = client.submit(lambda: binning, pure=False)
        self._deal_batches()

    def _deal_batches(self) -> None:
        """Have each worker read as many as the others."""
        workers = sorted(self._workers())
        self.batches = [
            self.client.submit(
                lambda binning, part=part: binning.apply(*part),
                self.binning,
                pure=False,
                workers=workers[number % len(workers)] if workers else None,
                allow_other_workers=bool(workers),
            )
            for number, part in enumerate(self.parts)
        ]

    def _workers(self) -> set[str]:
        return set(self.client.nthreads())

    def _grow_once(self, order: Order) -> str:
        import dask.array
        import lightgbm

        (plan, places, settings), chunks = order, (tuple(self.rows),)
        columns = self.client.map(lambda batch: batch.numbers(places), self.batches, pure=False)
        table = dask.array.concatenate(
            [
                dask.array.from_delayed(part, (rows, len(places)), np.float32)
                for part, rows in zip(columns, self.rows, strict=True)
            ]
        )
        weights = None if plan.weights is None else dask.array.from_array(plan.weights, chunks)
        settings = {name: value for name, value in settings.items() if name not in _SET_BY_DASK}
        # The regressor takes either objective, and does not mind a worker with a single class.
        forest = lightgbm.DaskLGBMRegressor(
            client=self.client, n_estimators=plan.trees, time_out=_MINUTES_FOR_A_PEER, **settings
        )
        forest.fit(table, dask.array.from_array(plan.labels.astype(np.float32), chunks), weights)
        return forest.booster_.model_to_string()

    def _restart_those_waiting(self, workers: set[str]) -> None:
        """Those that wait for a lost peer would do so for minutes, and then abort."""
        probes = {
            worker: self.client.submit(int, workers=worker, priority=1, pure=False)
            for worker in workers & self._workers()
        }
        time.sleep(_SECONDS_TO_NOTICE)
        if waiting := [worker for worker, probe in probes.items() if not probe.done()]:
            with suppress(ValueError, TimeoutError):  # it takes a nanny
                self.client.restart_workers(waiting, timeout=_SECONDS_TO_RESTART)

    def _grow(self, order: Order) -> str:
        """LightGBM cannot go on without one of its workers, so that forest is begun again."""
        for _ in range(_ATTEMPTS):
            self.client.gather(self.client.map(len, self.batches))  # raises what reading raised
            # In a thread, since LightGBM may wait for ever for a worker that has gone.
            workers, attempt = self._workers(), _in_background(partial(self._grow_once, order))
            while not wait([attempt], 1).done and workers <= self._workers():
                pass
            if attempt.done() and attempt.exception():
                time.sleep(_SECONDS_TO_NOTICE)
            if workers <= self._workers() or (attempt.done() and not attempt.exception()):
                return attempt.result()
            announce("A Dask worker was lost, so the forest that it was growing is begun again.")
            self._restart_those_waiting(workers)
            with suppress(TimeoutError):  # a nanny brings its worker back
                self.client.wait_for_workers(len(workers), _SECONDS_TO_RESTART)
            self._deal_batches()  # or the first one back would hold them all
        raise BeatshapeError(
            f"a Dask worker was lost in each of {_ATTEMPTS} attempts at a forest; "
            "give the workers more memory"
        )

    def _train(self, trainings: Sequence[Training]) -> list[Layers]:
        for epochs in zip(*(epochs_of(training, self.rows) for training in trainings), strict=True):
            steps = [self.client.submit(lambda t=training: t, pure=False) for training in trainings]
            for numbers in zip(*epochs, strict=True):
                batches = [self.batches[number] for number in numbers]
                steps = self.client.map(_after_a_pass, steps, batches, pure=False)
            trainings = self.client.gather(steps)  # so that a lost worker costs an epoch at most
        return [training.layers for training in trainings]

    def fit(
        self, orders: Sequence[Order], trainings: Sequence[Training]
    ) -> tuple[list[str], list[Layers]]:
        """The forests, whose plans follow the batches' rows, and the networks."""
        with redirect_stdout(io.StringIO()), warnings.catch_warnings():  # it tells of each port
            warnings.filterwarnings("ignore", "Parameter n_jobs will be ignored")
            forests = [*map(self._grow, orders)]
        return forests, self._train(trainings)
