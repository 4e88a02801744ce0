"""Where work runs: local processes, or a Dask cluster."""

import os
import pickle
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from threading import Semaphore
from typing import Any, Self

import cloudpickle
import numpy as np
import pyarrow as pa
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

from beatshape._utils.extras import require_extra
from beatshape._utils.orphans import end_with
from beatshape._utils.progress import with_progress
from beatshape.errors import BeatshapeError

__all__ = ["Compute", "DaskCompute"]

TASKS_OF_A_LONG_JOB = 64
_KEPT_BYTES = 30 * 2**20  # just under the most to which glibc adapts
_pools: ThreadpoolController | None = None
_lenders: ContextVar[tuple[Any, ...]] = ContextVar("lenders", default=(None,))
"""Each ``Compute`` in whose ``with`` block we are. The last lends its cores to a fit."""


class _Configured:
    """A function that takes the caller's scikit-learn settings along to a worker."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Importing scikit-learn takes a second, and until then it has no settings to take along.
        sklearn = sys.modules.get("sklearn")
        self.function, self.settings = function, sklearn and sklearn.get_config()

    def __call__(self, *arguments: Any) -> Any:
        if not self.settings:
            return self.function(*arguments)
        from sklearn import config_context

        with config_context(**self.settings):
            return self.function(*arguments)


def _reuse_freed_memory() -> None:
    """Have glibc keep the memory of a record's arrays for the next record.

    By default it hands that back to the system and faults it in again, which takes up to a third
    of the time. It stops doing so for all sizes below the largest block that was ever freed.
    """
    np.empty(_KEPT_BYTES, np.uint8)


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    # Threaded sums depend on the number of threads, and results must not.
    global _pools
    if _pools is None:
        _pools = ThreadpoolController()
        _reuse_freed_memory()
    with _pools.limit(limits=1):
        return function(*arguments)


def _start_worker(owner: int, _search_path: list[str]) -> None:
    end_with(owner)


def _keep_off_standard_output() -> None:
    os.dup2(2, 1)  # that is kept for tables, and LightGBM's own code prints there


def _unwrap(box: Callable[[], tuple[Any, ...]]) -> tuple[Any, ...]:
    return box()


def _with_shared(function: Callable[..., Any], item: Any, shared: tuple[Any, ...]) -> Any:
    return _on_one_thread(function, item, *shared)


class Compute:
    """Runs independent tasks in local processes.

    Inside a ``with`` block of it, an ``Ensemble`` is also fitted with that many threads.

    Parameters
    ----------
    jobs
        The number of processes; -1 is one for each core.
    progress
        Whether to show the progress of long steps on standard error.
    """

    def __init__(self, jobs: int = 1, progress: bool = False) -> None:
        if not isinstance(jobs, int) or jobs == 0:
            raise BeatshapeError(f"jobs must be a number of processes or -1, not {jobs!r}")
        self.jobs = jobs
        self.progress = progress

    def map(
        self, function: Callable[..., Any], items: Sequence[Any], *shared: Any, label: str = ""
    ) -> Iterator[Any]:
        """Yield ``function(item, *shared)`` for each item, in order."""
        if items:
            results = self._results(_Configured(function), items, shared)
            yield from with_progress(results, label, len(items), self.progress and bool(label))

    def _results(
        self, function: Callable[..., Any], items: Sequence[Any], shared: tuple[Any, ...]
    ) -> Iterator[Any]:
        jobs = effective_n_jobs(self.jobs) if len(items) > 1 else 1
        options: dict[str, Any] = {"return_as": "generator", "batch_size": 1, "max_nbytes": None}
        if jobs > 1:
            # joblib keeps its workers while these stay the same. Stale ones lack users' modules.
            options |= {
                "initializer": _start_worker,
                "initargs": (os.getpid(), [str(Path.cwd()), *sys.path]),
            }
        if jobs > 1 and len(items) >= TASKS_OF_A_LONG_JOB:
            options["idle_worker_timeout"] = 2  # a large fit that follows may need their memory
        pool = Parallel(jobs, **options)
        return pool(delayed(_on_one_thread)(function, item, *shared) for item in items)

    def __enter__(self) -> Self:
        _lenders.set((*_lenders.get(), self))
        return self

    def __exit__(self, *_: object) -> None:
        _lenders.set(_lenders.get()[:-1])


class DaskCompute(Compute):
    """Runs tasks on a Dask cluster. Use it in a ``with`` block.

    An ``Ensemble`` that is fitted in batches inside the block keeps its table on the workers.

    Parameters
    ----------
    address
        The address of a running scheduler. Without one, a local cluster is started.
    jobs
        The number of workers of that local cluster; -1 is one for each core.
    progress
        Whether to show the progress of long steps on standard error.
    """

    def __init__(self, address: str | None = None, jobs: int = -1, progress: bool = False) -> None:
        super().__init__(jobs, progress)
        self.address = address
        self.client: Any = None

    def __enter__(self) -> Self:
        require_extra("dask", "compute=dask", "distributed")
        from distributed import Client

        if self.address is None:
            workers = effective_n_jobs(self.jobs)
            self.client = Client(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            self.client.register_worker_callbacks(_keep_off_standard_output)
            return super().__enter__()
        try:
            self.client = Client(self.address, timeout=10)
        except (OSError, ValueError):
            raise BeatshapeError(
                f"no Dask scheduler answers at {self.address}; check compute.address"
            ) from None
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self.client.close()

    def _results(
        self, function: Callable[..., Any], items: Sequence[Any], shared: tuple[Any, ...]
    ) -> Iterator[Any]:
        if self.client is None:
            raise BeatshapeError("use DaskCompute in a 'with' block")
        # A task, unlike scattered data, is run again when the worker that held it dies.
        # The closures keep Dask from walking through every element of the data.
        common = self.client.submit(_unwrap, lambda: shared, pure=False)
        window = 4 * max(2, sum(self.client.nthreads().values()))
        running: deque[Any] = deque()
        for item in items:
            running.append(
                self.client.submit(
                    lambda data, item=item: _with_shared(function, item, data), common, pure=False
                )
            )
            if len(running) >= window:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def lending(compute: Compute) -> Iterator[None]:
    """Let a fit in this process use the cores or the cluster of ``compute``."""
    token = _lenders.set((*_lenders.get(), compute))
    try:
        yield
    finally:
        _lenders.reset(token)


def lent_compute() -> Compute:
    """The processes or the cluster that a fit may use; this process alone if none is lent."""
    return _lenders.get()[-1] or Compute()


def lent_cluster() -> Any:
    """The client of the Dask cluster that a fit may use, or None."""
    return getattr(_lenders.get()[-1], "client", None)


def in_threads(tasks: Iterable[Callable[[], Any]]) -> list[Any]:
    """Each task's result, on the cores that are lent. One may run while the next is made."""
    lender = _lenders.get()[-1]
    cores = effective_n_jobs(lender.jobs) if lender else 1
    if cores == 1:
        return [task() for task in tasks]
    pool, free_cores = ThreadPoolExecutor(cores), Semaphore(cores)

    def run(task: Callable[[], Any]) -> Any:
        with free_cores:
            return task()

    def run_all() -> list[Any]:
        with free_cores:  # making the tasks takes one too
            results = pool.map(run, tasks)
        return list(results)

    try:
        return _on_one_thread(run_all)
    finally:
        pool.shutdown(cancel_futures=True)


class Parcel:
    """A large ``value`` that many tasks share. It is compressed once, and only if it travels."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self._packed: tuple[bytes, int] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._packed is None:
            whole = cloudpickle.dumps(self.value)
            self._packed = pa.compress(whole, "zstd", asbytes=True), len(whole)
        return _open_parcel, self._packed


@lru_cache(maxsize=1)  # a worker gets the same one with every fold
def _open_parcel(packed: bytes, size: int) -> Parcel:
    return Parcel(pickle.loads(pa.decompress(packed, size, "zstd")))
