"""The baseline that a cardiologist would measure."""

import numpy as np

from beatshape.beats import Beats
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import Family
from beatshape.records import LIMB_LEADS

_WAVE_MV = 0.02  # the least deflection that counts as a wave
_IN_A_LEAD = [
    Quantity("q", "Q wave", "mV", "QRS"),
    Quantity("r", "R wave", "mV", "QRS"),
    Quantity("s", "S wave", "mV", "QRS"),
    Quantity("q_duration", "Q wave's duration", "s", "QRS"),
    Quantity("r_duration", "R wave's duration", "s", "QRS"),
    Quantity("q_share", "Q's share of Q and R", "", "QRS"),
    Quantity("p", "P wave", "mV", "P"),
    Quantity("st_j", "ST level at the J point", "mV", "ST"),
    Quantity("st_60", "ST level 60 ms after the J point", "mV", "ST"),
    Quantity("t", "T wave", "mV", "T"),
    Quantity("t_max", "T wave's highest point", "mV", "T"),
    Quantity("t_min", "T wave's lowest point", "mV", "T"),
]
_IN_THE_RECORD = [
    Quantity("heart_rate", "heart rate", "/min"),
    Quantity("pr", "PR interval", "s", "P"),
    Quantity("qrs", "QRS duration", "s", "QRS"),
    Quantity("qt", "QT interval", "s", "T"),
    Quantity("qtc", "QT interval, corrected by Fridericia's rule", "s", "T"),
    Quantity("p_axis", "P axis", "°", "P", leads=LIMB_LEADS),
    Quantity("qrs_axis", "QRS axis", "°", "QRS", leads=LIMB_LEADS),
    Quantity("t_axis", "T axis", "°", "T", leads=LIMB_LEADS),
    Quantity("qrs_t_angle", "angle between the QRS and T axes", "°", "T", leads=LIMB_LEADS),
]


def _qrs_waves(qrs: np.ndarray, fs: float) -> np.ndarray:
    """(leads, 5) for (leads, samples): Q, R and S in millivolts, and how long Q and R last."""
    above = qrs > _WAVE_MV
    from_r_on = np.logical_or.accumulate(above, axis=1)
    before_r = np.where(from_r_on, 0, qrs)
    q, s = before_r.min(1, initial=0), np.where(from_r_on, qrs, 0).min(1, initial=0)
    q_lasts = (before_r < 0).sum(1) * (q < -_WAVE_MV) / fs
    return np.array([q, qrs.max(1, initial=0), s, q_lasts, above.sum(1) / fs]).T


class Clinical(Family):
    """Intervals (s), frontal axes (degrees), and each lead's Q, R, S, ST and T (mV)."""

    name = "clinical"

    def quantities(self) -> list[Quantity]:
        return list(_IN_A_LEAD)

    def measure(self, beats: Beats) -> np.ndarray:
        waves = beats.waves
        qrs = _qrs_waves(self._wave(beats, "qrs"), beats.fs)
        q_share = qrs[:, 0] / (qrs[:, 0] - qrs[:, 1] - 1e-6)
        st = beats.at(waves.qrs_offset + np.array([0, 0.06]))
        p, t = self._wave(beats, "p"), self._wave(beats, "t")
        p_peak, t_peak = (np.where(w.max(1) > -w.min(1), w.max(1), w.min(1)) for w in (p, t))
        return np.column_stack([qrs, q_share, p_peak, st, t_peak, t.max(1), t.min(1)])

    def record_quantities(self) -> list[Quantity]:
        return list(_IN_THE_RECORD)

    def measure_record(self, beats: Beats) -> np.ndarray:
        waves = beats.waves
        qt = waves.t_offset - waves.qrs_onset
        intervals = [waves.qrs_onset - waves.p_onset, waves.qrs_offset - waves.qrs_onset, qt]
        axes = [self._axis(beats, wave) for wave in ("p", "qrs", "t")]
        between = abs((axes[1] - axes[2] + 180) % 360 - 180)
        fridericia = qt / beats.rr ** (1 / 3)
        return np.array([60 / beats.rr, *intervals, fridericia, *axes, between])

    @staticmethod
    def _wave(beats: Beats, name: str) -> np.ndarray:
        waves = beats.waves
        first, last = {
            "p": (waves.p_onset, waves.p_offset),
            "qrs": (waves.qrs_onset, waves.qrs_offset),
            "t": ((waves.qrs_offset + waves.t_peak) / 2, waves.t_offset),
        }[name]
        if np.isnan(first):
            return np.full((len(beats.leads), 1), np.nan)
        return beats.at(np.arange(first, last + 0.5 / beats.fs, 1 / beats.fs))

    def _axis(self, beats: Beats, wave: str) -> float:
        """The frontal angle of a wave's area, from leads I (0°) and II (60°)."""
        if beats.leads[:2] != ("I", "II") or {"I", "II"} & beats.bad_leads.keys():
            return np.nan
        first, second = self._wave(beats, wave)[:2].sum(1)
        return float(np.degrees(np.arctan2((2 * second - first) / np.sqrt(3), first)))
