"""The simulated cohort that lets everything run without a download."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from beatshape.datasets.dataset import Dataset
from beatshape.records import Record, RecordSource
from beatshape.simulate.cohort import simulate_record, site_of

SIMULATED_NOTE = (
    "The data is simulated, so these figures are no evidence of accuracy. For real data run "
    "'beatshape download ptb', then 'beatshape run data=ptb'."
)


@lru_cache(maxsize=128)  # 60 MB; a record is read once for its key, and again for its beats
def _generated(number: int, visit: int, seed: int) -> Record:
    return simulate_record(number, visit, site=site_of(number), seed=seed)


@dataclass(frozen=True, eq=False)
class _SimulatedSource(RecordSource):
    """A record that is generated when it is read, so that a cohort of any size fits in memory."""

    number: int
    visit: int
    seed: int

    def windows(self, start: float, duration: float) -> Iterator[Record]:
        record = _generated(self.number, self.visit, self.seed)
        return replace(record, **self.details()).windows(start, duration)


def load_simulated(patients: int = 60, seed: int = 0) -> Dataset:
    """Make a simulated cohort, in which every second patient has an infarct.

    Parameters
    ----------
    patients
        The number of patients. Each has one to three records of 10 s.
    seed
        The seed of the random numbers.

    Returns
    -------
    Dataset
        It is labelled as simulated, and is no evidence of accuracy.
    """
    rng = np.random.default_rng(seed)
    records = []
    for number in range(patients):
        details = simulate_record(number, site=site_of(number), duration=0.1, seed=seed).details()
        for visit in range(rng.integers(1, 4)):
            details["id"] = f"{details['patient']}_{visit}"
            records.append(
                _SimulatedSource(number, visit, seed, time=f"{2020 + visit}-06-01", **details)
            )
    labels = np.array([record.site is not None for record in records])
    return Dataset("simulated cohort", records, labels, notes=(SIMULATED_NOTE,))
