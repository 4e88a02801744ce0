"""How a cohort's columns differ from those that a model was trained on, and what may cause it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from beatshape.beats.steps import MISLABELLED
from beatshape.extraction.columns import WHOLE_RECORD
from beatshape.pipeline.feature_table import column_means, column_spreads
from beatshape.pipeline.model import BeatModel
from beatshape.records.leads import SCALED_APART

# Each cause, and the words by which a record's warning names it.
_DOUBTS = {
    "a wrong unit or gain": "the gain may be",
    "leads that were normalised one by one": SCALED_APART,
    "a high-pass filter": "high-pass filter",
    "a wrong sampling rate": "sampling rate may be",
    "swapped electrodes, or leads out of order": "may be swapped",
    "mislabelled leads, or leads out of order": MISLABELLED,
}
_FEWEST_RECORDS = 10
_COMMON = 0.2  # of the records; PTB-XL has about 0.01 of each warning
_USUAL_SIZE = (0.62, 1.6)
_SMOOTHER = 0.8
_SHIFTED_LEAD, _CLOSER = 0.3, 0.6


def shifted_columns(model: BeatModel, table: np.ndarray) -> pd.DataFrame:
    """A row per column, with ``shift``: its mean less the training mean, over their pooled spread.

    A model that kept no ``training_sd`` has the cohort's own in its place.
    """
    columns = pd.DataFrame(model.feature_table_.described(model.extractor.leads_out()))
    mean, spread = column_means(table), column_spreads(table)
    then = spread if model.spreads_ is None else model.spreads_
    pooled = np.sqrt((spread**2 + then**2) / 2)
    shift = (mean - model.typical_) / np.where(pooled > 1e-6, pooled, np.nan)
    columns = columns.rename(columns={"name": "column"}).drop(columns=["paper", "leads"])
    return columns.assign(
        training_mean=model.typical_, training_sd=then, mean=mean, sd=spread, shift=shift
    )


def _relative_size(rows: pd.DataFrame) -> float:
    """The median ratio of the columns' root mean squares, here over training; NaN with none."""
    here, then = (np.hypot(rows[f"{side}mean"], rows[f"{side}sd"]) for side in ("", "training_"))
    # Without the training spread, only a mean that stands clear of it tells the size.
    is_clear = rows["mean"].abs() > rows["sd"]
    if (rows["training_sd"] == rows["sd"]).all():
        here, then = rows["mean"][is_clear].abs(), rows["training_mean"][is_clear].abs()
    ratios = (here / then).replace(np.inf, np.nan).dropna()
    return float(ratios.median()) if len(ratios) else np.nan


def _of_scale(shift: pd.DataFrame) -> list[str]:
    qrs = shift[shift["wave"] == "QRS"]
    size, speed = (_relative_size(qrs[qrs["unit"] == unit]) for unit in ("mV", "mV/s"))
    causes = []
    if size < _USUAL_SIZE[0] or size > _USUAL_SIZE[1]:
        causes.append(
            f"The QRS complexes are {size:.2g} times as large as in the training data, which looks "
            "like a wrong unit or gain."
        )
    if speed / size < _SMOOTHER:
        causes.append(
            f"For their size, the QRS complexes are {speed / size:.0%} as steep as in the training "
            "data, which looks like a low-pass filter or a wrong sampling rate."
        )
    return causes


def _of_lead_order(shift: pd.DataFrame) -> list[str]:
    """Leads whose columns' means are much nearer to another lead's in the training data."""
    rows = shift[shift["lead"] != WHOLE_RECORD]
    rows = rows.assign(quantity=rows["family"] + rows["column"].str.split(".", n=2).str[-1])
    rows = rows.drop_duplicates(["lead", "quantity"])
    if rows["lead"].nunique() < 2:
        return []
    here, then, spreads = (
        rows.pivot(index="lead", columns="quantity", values=name).loc[rows["lead"].unique()]
        for name in ("mean", "training_mean", "training_sd")
    )
    spread = spreads.mean().where(lambda values: values > 1e-6)
    mistaken = []
    for lead, means in here.iterrows():
        distances = ((then - means).abs() / spread).mean(axis=1)
        if distances[lead] > _SHIFTED_LEAD and distances.min() < _CLOSER * distances[lead]:
            mistaken.append(f"{lead} looks like its {distances.idxmin()}")
    if len(mistaken) < 2:  # an exchange takes two
        return []
    return [f"Beside the training data, {', '.join(mistaken)}, so the leads may be out of order."]


def _of_warnings(warnings: Sequence[Sequence[str]]) -> list[str]:
    causes = []
    for cause, words in _DOUBTS.items():
        share = np.mean([any(words in note for note in notes) for notes in warnings])
        if share >= _COMMON:
            causes.append(f"{share:.0%} of the records show signs of {cause}.")
    return causes


def likely_causes(shift: pd.DataFrame | None, warnings: Sequence[Sequence[str]]) -> list[str]:
    """A sentence for each technical fault that the ``shift`` or the records' warnings point to."""
    if shift is None or len(warnings) < _FEWEST_RECORDS:
        return _of_warnings(warnings)
    return [*_of_scale(shift), *_of_lead_order(shift), *_of_warnings(warnings)]
