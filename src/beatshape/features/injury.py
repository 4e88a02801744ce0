"""The signs of a fresh infarct: ST shifts by wall, their mirror images, and their proportions."""

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.amplitudes import RATIO_OFFSET_MV
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import Family

# Neighbouring leads, and those that look at the same wall from the other side.
_VIEWS = {
    "septal": (("V1", "V2", "V3"), ("II", "III", "aVF")),
    "anterior": (("V2", "V3", "V4"), ("II", "III", "aVF")),
    "lateral": (("I", "aVL"), ("III", "aVF")),
    "apical": (("V5", "V6"), ("aVR", "V1")),
    "inferior": (("II", "III", "aVF"), ("I", "aVL", "V2")),
}
_IN_A_LEAD = [
    Quantity("st", "ST shift", "mV", "ST"),
    Quantity("st_over_qrs", "ST shift over the QRS swing", "", "ST"),
    Quantity("t_over_qrs", "T over the QRS swing", "", "T"),
    Quantity("st_over_t", "ST shift over T", "", "ST"),
    Quantity("st_bow", "ST's upward bulge", "mV", "ST"),
    Quantity("discordance", "ST shift against the direction of QRS", "", "ST"),
]
_IN_THE_RECORD = [
    Quantity("mean_shift", "mean absolute ST shift", "mV", "ST"),
    Quantity("most_raised", "highest ST shift", "mV", "ST"),
    Quantity("most_lowered", "lowest ST shift", "mV", "ST"),
    Quantity("most_raised_over_qrs", "highest ST shift over the QRS swing", "", "ST"),
    *(
        Quantity(f"{wall}_{q}", f"{wall} {q.meaning}", q.unit, q.wave, leads=facing)
        for wall, (facing, _) in _VIEWS.items()
        for q in (*_IN_A_LEAD[:3], Quantity("with_mirror", "ST rise with its mirror", "mV", "ST"))
    ),
]


class Injury(Family):
    """ST shifts (mV) by lead and by wall, their ratios to QRS and T, and reciprocal changes."""

    name = "injury"

    def quantities(self) -> list[Quantity]:
        return list(_IN_A_LEAD)

    def _levels(self, beats: Beats) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Per lead: the mean of ST's first 60 ms, ST and T up to T's end, QRS, and its size."""
        waves, shares = beats.waves, np.linspace(0, 1, 24)
        st = beats.at(waves.qrs_offset + 0.06 * shares).mean(1)
        st_t = beats.at(waves.qrs_offset + (waves.t_offset - waves.qrs_offset) * shares)
        qrs = beats.at(waves.qrs_onset + (waves.qrs_offset - waves.qrs_onset) * shares)
        return st, st_t, qrs, qrs.max(1) - qrs.min(1) + RATIO_OFFSET_MV

    def measure(self, beats: Beats) -> np.ndarray:
        st, st_t, qrs, size = self._levels(beats)
        t = st_t[:, 8:].mean(1)
        bow = st_t[:, 7] - (st_t[:, 1] + st_t[:, 13]) / 2
        # A shift against the main deflection is what a wide or tall complex brings by itself.
        against = -st * (qrs.max(1) + qrs.min(1)) / size**2
        return np.column_stack(
            [st, st / size, t / size, st / (abs(t) + RATIO_OFFSET_MV), bow, against]
        )

    def record_quantities(self) -> list[Quantity]:
        return list(_IN_THE_RECORD)

    def measure_record(self, beats: Beats) -> np.ndarray:
        st, st_t, _, size = self._levels(beats)
        table = np.column_stack([st, st / size, st_t[:, 8:].mean(1) / size])
        rows = {lead: row for row, lead in enumerate(beats.leads) if lead not in beats.bad_leads}

        def mean(leads: tuple[str, ...]) -> list[float]:
            present = [rows[lead] for lead in leads if lead in rows]
            return (table[present].sum(0) / len(present)).tolist() if present else [np.nan] * 3

        good = table[list(rows.values())]
        values = [abs(good[:, 0]).mean(), good[:, 0].max(), good[:, 0].min(), good[:, 1].max()]
        for facing, opposite in _VIEWS.values():
            wall = mean(facing)
            values += [*wall, np.minimum(wall[0], -mean(opposite)[0])]
        return np.array(values)
