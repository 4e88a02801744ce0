"""Following a lead's topological type from beat to beat, or from record to record."""

from collections.abc import Sequence

import pandas as pd

from beatshape.extraction.extractor import BeatExtractor
from beatshape.methods.topology import BeatType, cardiograms, reconnection_distance
from beatshape.records import RecordSource
from beatshape.records.leads import canonical_leads


def follow_type(
    records: Sequence[RecordSource],
    lead: str = "II",
    *,
    per_beat: bool = False,
    start: float = 0.0,
    duration: float = 10.0,
    min_depth: float = 0.05,
) -> pd.DataFrame:
    """Follow one lead's topological type through some records, or through their beats.

    Parameters
    ----------
    records
        The records, in the order in which they are to be compared.
    lead
        The lead to follow.
    per_beat
        Whether to give a row for each averaged beat, instead of one for each record.
    start, duration
        The analysed window, in seconds.
    min_depth
        Loops shallower than this many millivolts are pruned. Single beats are noisy, so the default
        is higher than that of :class:`Topology`.

    Returns
    -------
    DataFrame
        ``record``, ``time`` in seconds, ``type``, ``number`` (1 to 4, or 0 for an unnamed type),
        and ``reconnections``, the distance from the row before.
    """
    (lead,) = canonical_leads([lead])
    rows = []
    previous: BeatType | None = None
    for handle in BeatExtractor([lead], start, duration).transform(records):
        beats = handle.load()
        times = beats.start + beats.peaks[beats.kept] / beats.fs if per_beat else [beats.start]
        periods = beats.cycles[:, 0] if per_beat else beats.period
        diagrams = cardiograms(periods, beats.fs, beats.period_bounds, min_depth=min_depth)
        for time, cardiogram in zip(times, diagrams, strict=True):
            kind = cardiogram.type
            steps = reconnection_distance(previous or kind, kind)
            rows.append((handle.source.id, time, str(kind), kind.number, steps))
            previous = kind
    return pd.DataFrame(rows, columns=["record", "time", "type", "number", "reconnections"])
