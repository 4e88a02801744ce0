"""The model that comes with the package, and its stand-ins for records with fewer leads."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from beatshape._utils.status import Status
from beatshape._utils.storage import PathLike
from beatshape.beats import analyse
from beatshape.beats.pacing import is_paced
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.extraction.lazy import beats_of
from beatshape.measurements.intervals import intervals
from beatshape.persistence.loading import read_model
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.prediction import predict_records
from beatshape.pipeline.targets import for_targets, named_targets
from beatshape.pretrained.contradictions import without_contradictions
from beatshape.pretrained.statements import USUAL_TARGETS
from beatshape.records import LIMB_LEADS, STANDARD_LEADS, Record, RecordSource
from beatshape.records.leads import canonical_leads, with_limb_leads

FOLDER = Path(__file__).with_name("weights")
LEAD_SETS = {"twelve": STANDARD_LEADS, "limbs": LIMB_LEADS, "lead_i": ("I",)}
USUAL = "usual"
"""The set of targets that the shipped model answers for unless it is asked for others."""

_WORDS = {"limbs": "the limb leads", "lead_i": "lead I"}


def folder_for(leads: Sequence[str] | None) -> Path:
    """Where the shipped model of these leads is."""
    wanted = STANDARD_LEADS if leads is None else canonical_leads(leads)
    for name, lead_set in LEAD_SETS.items():
        if wanted == lead_set:
            return FOLDER / name
    raise BeatshapeError("the shipped models are for all twelve leads, the six limb leads, and I")


def live_leads(record: Record) -> set[str]:
    """The leads that are not constant, with the limb leads that I and II give."""
    rows = zip(*with_limb_leads(record.signal, record.leads), strict=True)
    return {lead for row, lead in rows if (np.abs(np.diff(row)) > 0).any()}


class ShippedModel(BeatClassifier):
    """A shipped model, whose likely findings do not contradict each other or the measurements.

    That of twelve leads hands a record with fewer to the model for those.
    """

    _unasked: BeatClassifier | None = None
    """It answers for the targets that were not asked for, but may contradict those that were."""

    def narrowed(self) -> Self:
        """Its networks and forests read every family."""
        return self

    def levels(self, beats: Any, table: np.ndarray, answers: np.ndarray) -> np.ndarray:
        names, levels = self.target_names, super().levels(beats, table, answers)
        asked = len(names)
        if self._unasked is not None:
            more = self._unasked.probabilities(table)
            names, answers = [*names, *self._unasked.target_names], np.hstack([answers, more])
            levels = np.hstack([levels, self._unasked.levels(beats, table, more)])
        for row, own in beats_of(self._handles(beats)):
            facts = intervals(own), is_paced(own.warnings)
            levels[row] = without_contradictions(names, answers[row], levels[row], *facts)
        return levels[:, :asked]

    @cached_property
    def _others(self) -> dict[tuple[str, ...], BeatModel]:
        return {}

    @property
    def _has_stand_ins(self) -> bool:
        return len(self.description.get("leads", ())) == len(STANDARD_LEADS)

    def _lead_set(self, record: RecordSource) -> str | None:
        window = record.read(self.extractor.start, self.extractor.duration)
        live = live_leads(window)
        if live >= set(STANDARD_LEADS):
            live -= set(analyse(window).bad_leads)
        if live >= set(LIMB_LEADS):
            return None if live >= set(STANDARD_LEADS) else "limbs"
        # Eleven dead leads are a failed recording, and not a watch's.
        return "lead_i" if "I" in live and "II" not in window.leads else None

    def stand_in(self, record: RecordSource) -> tuple[BeatModel, str] | None:
        """For a record that this model refused, one for the leads that it has, and a note of it."""
        name = None
        with suppress(BeatshapeError):
            name = self._lead_set(record) if self._has_stand_ins else None
        if name is None:
            return None
        if (key := (name, *self.target_names)) not in self._others:
            self._others[key] = load_model(leads=LEAD_SETS[name], targets=self.target_names)
        model = self._others[key]
        model.extractor.set_params(**self.extractor.get_params() | {"leads": LEAD_SETS[name]})
        theirs, whole = (each.description_["auc_on_fold_10"] for each in (model, self))
        return model, (
            f"used the model for {_WORDS[name]}, which is less accurate: "
            f"its macro AUC is {theirs:.2f} against {whole:.2f} with twelve leads"
        )

    def _answers(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        if not self._has_stand_ins:
            return super()._answers(X)
        table = predict_records(self, X)
        for record, text in table[["record", "status"]].drop_duplicates().to_numpy():
            status = Status.read(text)
            if status.failed:
                raise BeatshapeError(f"{record}: {status.detail}")
            if status.detail:
                warnings.warn(f"{record}: {status.detail}", BeatshapeWarning, stacklevel=3)
        shape = -1, len(self.thresholds_)
        reached = table["predicted"].to_numpy(bool).reshape(shape)
        return table["probability"].to_numpy().reshape(shape), reached


def load_model(
    folder: PathLike | None = None,
    trust: Sequence[str] = (),
    *,
    leads: Sequence[str] | None = None,
    targets: str | Sequence[str] | None = None,
) -> Any:
    """Read a saved model, or the one that comes with the package.

    Parameters
    ----------
    folder
        A run's folder, or the ``model`` folder in it. By default the shipped model is read, which
        turns to the limb leads or to lead I for a record that has no more.
    trust
        Classes of other packages that the model may hold, such as your own transformer, as
        ``module.Class``.
    leads
        Picks the shipped model for the six limb leads, or for ``I``.
    targets
        The targets to answer for: names such as ``AFIB``, or ``all``. The shipped model also has
        the sets ``rhythm``, ``form``, ``diagnostic`` and, by default, ``usual``.

    Returns
    -------
    BeatClassifier, BeatRegressor or BeatSurvival
        The fitted model. Its ``description_`` is the content of its ``model.json``.
    """
    if folder is not None and leads is not None:
        raise BeatshapeError(
            "leads only chooses among the shipped models; a saved model keeps its own leads"
        )
    path = folder_for(leads) if folder is None else Path(folder)
    whole: Any = read_model(path, trust)
    if targets is None:
        targets = USUAL if USUAL in whole.description_.get("target_sets", ()) else "all"
    asked = named_targets(whole, targets)
    model = for_targets(whole, asked)
    if path.parent != FOLDER:
        return model
    shipped = ShippedModel(model.features, model.model)
    shipped.__setstate__(dict(vars(model)))
    rivals = USUAL_TARGETS if set(asked) <= set(USUAL_TARGETS) else whole.target_names
    if unasked := [name for name in rivals if name not in asked]:
        shipped._unasked = for_targets(whole, unasked)
    return shipped
