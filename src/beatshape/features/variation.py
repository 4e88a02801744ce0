"""What the average hides: how the beats differ in timing and in shape."""

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.sampling import median
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import Family

_FLOOR_MV = 0.005  # below this, a recorder's own noise would be measured


class Variation(Family):
    """The irregularity of the intervals, and each lead's scatter about the average (log mV).

    Atrial fibrillation, ectopic beats and pacing change the averaged beat in ways that look like
    an infarct. These columns let a model tell.
    """

    name = "variation"

    def quantities(self) -> list[Quantity]:
        return [
            Quantity(f"{wave.lower()}_scatter", f"{wave}'s scatter between beats", "log mV", wave)
            for wave in ("P", "QRS", "T")
        ]

    def measure(self, beats: Beats) -> np.ndarray:
        cycles = beats.cycles[..., ::2]
        squares = ((cycles - cycles.mean(0)) ** 2).mean(0)
        onset, offset, end = (round(time * beats.fs / 2) for time in beats.period_bounds)
        parts = squares[:, : max(1, onset)], squares[:, onset:offset], squares[:, offset:end]
        spreads = [part.sum(1) / max(1, part.shape[1]) for part in parts]
        return np.log(np.sqrt(spreads).T + _FLOOR_MV)

    def record_quantities(self) -> list[Quantity]:
        return [
            Quantity("rr_spread", "root of the RR intervals' relative spread"),
            Quantity("rr_step", "root of the relative step between RR intervals"),
            Quantity("rr_shortest", "shortest RR interval over the median"),
            Quantity("rr_longest", "longest RR interval over the median"),
            Quantity("left_out", "share of ectopic or noisy beats"),
        ]

    def measure_record(self, beats: Beats) -> np.ndarray:
        intervals = np.diff(beats.peaks) / beats.fs / beats.rr
        step = median(np.abs(np.diff(intervals))) if len(intervals) > 1 else np.nan
        spreads = np.sqrt([intervals.std(), step])
        return np.array([*spreads, intervals.min(), intervals.max(), 1 - beats.kept.mean()])
