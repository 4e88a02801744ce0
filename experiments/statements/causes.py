"""Why fibrillation and flutter pass for infarction: causes.py PTBXL

A sample of fold 9's patients over 60, in sinus rhythm and without an infarct, gets **simulated**
rhythms: each record is built again from its own averaged beat, with one thing changed. The shipped
model then answers, from beats with the atrial waves left in and taken out.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import beatshape as bs

SAMPLE, RATE, SAMPLES = 150, 500, 5000
# Millivolts of a flutter wave in the twelve leads.
FLUTTER = np.array([2, 10, 8, -6, -3, 9, -7, -3, 1, 3, 4, 4])[:, None] / 100
RHYTHMS = {
    "sinus rhythm, as it was": {},
    "sinus rhythm at 120 a minute": {"rr": 0.5},
    "fibrillation": {"fibrillating": True},
    "fibrillation at 120 a minute": {"fibrillating": True, "rr": 0.5},
    "flutter, 4:1": {"flutter": 4, "rr": 0.84},
    "flutter, 2:1": {"flutter": 2, "rr": 0.42},
}


def rebuilt(beats, rng, rr=None, fibrillating=False, flutter=0):
    waves, times, rr = beats.waves, beats.times, rr or beats.rr
    # ST and T shorten with the root of the interval.
    later = waves.qrs_offset + (times - waves.qrs_offset) * np.sqrt(beats.rr / rr)
    own = np.where(times > waves.qrs_offset, later, times)
    begins = waves.qrs_onset - (0.01 if fibrillating or flutter else 0.25)
    beat = beats.at(own) * ((waves.t_offset - own) / 0.05 + 1).clip(0, 1)
    beat *= ((times - begins) / 0.02 + 1).clip(0, 1)
    strip, place = np.zeros((12, SAMPLES + 3 * len(times))), 0
    while place < SAMPLES + 2 * len(times):
        strip[:, place : place + len(times)] += beat
        place += round(RATE * rr * (rng.lognormal(0, 0.18) if fibrillating else 1))
    strip = strip[:, len(times) :][:, :SAMPLES]
    if fibrillating:
        band = signal.butter(2, [4, 8], "bandpass", fs=RATE, output="sos")
        noise = signal.sosfiltfilt(band, rng.normal(size=SAMPLES))
        strip += 0.35 * FLUTTER * noise / noise.std()
    if flutter:
        phase = 2 * np.pi * np.arange(SAMPLES) * flutter / round(RATE * rr)
        strip += FLUTTER * signal.sawtooth(phase + rng.uniform(0, 2 * np.pi), 0.7)
    return bs.Record(strip, RATE, simulated=True)


def main(ptbxl):
    data, rng = bs.load_ptbxl(ptbxl, "mi_vs_all", folds=[9]), np.random.default_rng(0)
    suits = [
        not has and "SR" in r.findings and r.age > 60
        for r, has in zip(data.records, data.labels, strict=True)
    ]
    hosts = [
        bs.analyse(data.records[row].read())
        for row in rng.permutation(np.flatnonzero(suits))[:SAMPLE]
    ]
    model, rows = bs.load_model(targets="MI"), []
    for name, settings in RHYTHMS.items():
        records, row = (
            [rebuilt(beats, rng, **settings) for beats in hosts],
            {"simulated_rhythm": name},
        )
        for column, kept in (("called_with_atrial_waves", True), ("called", False)):
            model.extractor.atrial_waves = kept
            row[column] = bs.predict_records(model, records)["predicted"].mean()
        rows.append(row | {"records": len(records)})
        print(*rows[-1].values(), flush=True)
    pd.DataFrame(rows).round(3).to_csv(Path(__file__).with_suffix(".csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
