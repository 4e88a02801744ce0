"""The model that comes with the package, and its stand-ins for records with fewer leads."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.models.classifier import BeatClassifier
from beatshape.models.prediction import predict_records
from beatshape.records import LIMB_LEADS, STANDARD_LEADS, Record, RecordSource
from beatshape.records.leads import canonical_leads, with_limb_leads

FOLDER = Path(__file__).parents[1] / "trained"
LEAD_SETS = {"twelve": STANDARD_LEADS, "limbs": LIMB_LEADS, "lead_i": ("I",)}
NORMAL_GRID = (40, 48, 40)
"""The points of ``Beats.wave_times`` at which the band of normal beats is given."""

_WORDS = {"limbs": "the limb leads", "lead_i": "lead I"}


class Normal(NamedTuple):
    """The central 95 % of PTB-XL's normal records in folds 1–8.

    ``band`` is (2, 12 leads, :data:`NORMAL_GRID`) in millivolts; ``ranges`` are by column name.
    """

    band: np.ndarray
    ranges: dict[str, list[float]]


@cache
def normal() -> Normal:
    """What evidence is set against, whichever the model."""
    with np.load(FOLDER / "normal.npz") as saved:
        ranges = zip(saved["columns"].tolist(), saved["ranges"].T.tolist(), strict=True)
        return Normal(saved["band"], dict(ranges))


def folder_for(leads: Sequence[str] | None) -> Path:
    """Where the shipped model of these leads is."""
    wanted = STANDARD_LEADS if leads is None else canonical_leads(leads)
    for name, own in LEAD_SETS.items():
        if wanted == own:
            return FOLDER / name
    raise BeatshapeError("the shipped models are for all twelve leads, the six limb leads, and I")


def live_leads(record: Record) -> set[str]:
    """The leads that are not constant, with the limb leads that I and II give."""
    rows = zip(*with_limb_leads(record.signal, record.leads), strict=True)
    return {lead for row, lead in rows if (np.abs(np.diff(row)) > 0).any()}


class ShippedModel(BeatClassifier):
    """The twelve-lead model, which hands a record with fewer leads to the model for those."""

    @cached_property
    def _others(self) -> dict[str, BeatClassifier]:
        return {}

    def _lead_set(self, record: RecordSource) -> str | None:
        window = record.read(self.extractor.start, self.extractor.duration)
        live = live_leads(window)
        if live >= set(LIMB_LEADS):
            return None if live >= set(STANDARD_LEADS) else "limbs"
        # Eleven dead leads are a failed recording, and not a watch's.
        return "lead_i" if "I" in live and "II" not in window.leads else None

    def stand_in(self, record: RecordSource) -> tuple[BeatClassifier, str] | None:
        """For a record that this model refused, one for the leads that it has, and a note of it."""
        from beatshape.models.store import load_model

        name = None
        with suppress(BeatshapeError):
            name = self._lead_set(record) if hasattr(self, "description_") else None
        if name is None:
            return None
        if name not in self._others:
            self._others[name] = load_model(FOLDER / name)
        model = self._others[name]
        model.extractor.set_params(**self.extractor.get_params() | {"leads": LEAD_SETS[name]})
        theirs, own = (each.description_["auc_on_fold_10"] for each in (model, self))
        return model, (
            f"used the model for {_WORDS[name]}, which is less accurate: "
            f"its macro AUC is {theirs:.2f} against {own:.2f} with twelve leads"
        )

    def _answers(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        table = predict_records(self, X)
        for record, status in table[["record", "status"]].drop_duplicates().to_numpy():
            if status.startswith("failed"):
                raise BeatshapeError(record + status.removeprefix("failed"))
            if status != "ok":
                warnings.warn(record + status.removeprefix("ok"), BeatshapeWarning, stacklevel=3)
        shape = -1, len(self.thresholds_)
        reached = table["predicted"].to_numpy(bool).reshape(shape)
        return table["probability"].to_numpy().reshape(shape), reached
