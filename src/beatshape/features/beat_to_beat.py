"""The papers' methods from beat to beat, ectopic beats included."""

from itertools import pairwise

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.sampling import median
from beatshape.extraction.columns import Quantity
from beatshape.extraction.record_family import RecordFamily, Stretch
from beatshape.methods import spiral
from beatshape.methods.phase import portrait
from beatshape.methods.topology import cardiograms, reconnection_distance

_PORTRAIT_RATE_HZ = 250
_MIN_DEPTH_MV = 0.05  # single beats are noisy, so more is pruned than from the average
_QUANTITIES = [
    Quantity(
        "phase_scatter", "median distance of the beats' phase trajectories from the reference"
    ),
    Quantity("phase_farthest", "the largest of those distances"),
    Quantity("phase_atypical", "share of atypical trajectories"),
    Quantity("type_changes", "share of beats at which the topological type changes"),
    Quantity("type_steps", "mean number of reconnections from one beat to the next"),
    Quantity("type_commonest", "share of beats of the commonest type"),
    Quantity("mu_usual", "median μ between a beat and the averaged one"),
    Quantity("mu_largest", "the largest such μ"),
    Quantity("mu_next", "the second largest"),
]


class BeatToBeat(RecordFamily):
    """How the beats of one record differ, by the papers' methods.

    It measures the scatter of the phase trajectories, the changes of topological type, and each
    beat's μ to the averaged beat.

    Parameters
    ----------
    lead
        The lead to use. If it is absent or bad, the first good one is used.
    """

    name = "beat_to_beat"

    def __init__(self, lead: str = "II") -> None:
        self.lead = lead

    def record_quantities(self) -> list[Quantity]:
        return list(_QUANTITIES)

    def measure_record(self, beats: Beats) -> np.ndarray:
        good = [lead for lead in beats.leads if lead not in beats.bad_leads]
        row = beats.leads.index(self.lead if self.lead in good else good[0])
        cycles = beats.cycles_at(beats.peaks)[:, row].astype(np.float64)
        plane = portrait(cycles[:, :: max(1, round(beats.fs / _PORTRAIT_RATE_HZ))])
        diagrams = cardiograms(cycles, beats.fs, beats.period_bounds, min_depth=_MIN_DEPTH_MV)
        types = [diagram.type for diagram in diagrams]
        steps = np.array([reconnection_distance(*pair) for pair in pairwise(types)])
        modes, _ = spiral.coefficients(spiral.contour(np.vstack([beats.period[row], cycles])))
        spectra = spiral.intensity_spectrum(modes)
        distances = np.sort(spiral.mu(spectra[:1], spectra[1:])[0])
        return np.array(
            [
                median(plane.distances),
                plane.distances.max(),
                1 - plane.typical.mean(),
                (steps > 0).mean(),
                steps.mean(),
                max(map(types.count, types)) / len(types),
                median(distances),
                distances[-1],
                distances[-2],
            ]
        )

    def stretches(self, beats: Beats, quantity: str) -> list[Stretch]:
        marks = beats.peaks[:, None] / beats.fs + beats.landmarks
        return [Stretch(times[2], times[5]) for times in marks.tolist()]
