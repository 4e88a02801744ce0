"""The spiral-beam paper's classifier."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from beatshape._utils.storage import PathLike
from beatshape.extraction.lazy import ManyBeats
from beatshape.extraction.references import ReferenceLibrary
from beatshape.features import SpiralBeam
from beatshape.methods.vote import Vote, vote
from beatshape.models.protocol import Model
from beatshape.tasks.classes import encode
from beatshape.tasks.labels import with_findings


class LeadVote(Model, ClassifierMixin, BaseEstimator):
    """Each lead votes for the class of its nearest reference; half of the leads mean infarction.

    It takes beats, so it follows a ``BeatExtractor`` directly. Its probability is the share of
    the leads that say infarction.

    Parameters
    ----------
    references
        References per class, drawn from the training records; the paper has 10.
    detail, lift
        As for :class:`~beatshape.features.SpiralBeam`.
    library
        A file that ``library_.save`` wrote, to use instead of drawing references.
    random_state
        The seed for drawing the references.
    """

    takes_beats = True
    reads = "spiral"
    has_own_rule = True
    case_ = 1
    """Which of ``classes_`` is the infarction."""

    def __init__(
        self,
        references: int = 10,
        detail: str = "high",
        lift: float | None = 0.1,
        library: PathLike | None = None,
        random_state: int = 0,
    ) -> None:
        self.references = references
        self.detail = detail
        self.lift = lift
        self.library = library
        self.random_state = random_state

    def beam(self) -> SpiralBeam:
        """The family that makes this classifier's beams."""
        return SpiralBeam(self.detail, self.lift, self.references, self.random_state)

    def measurers(self) -> list[SpiralBeam]:
        """What can be measured before it is fitted."""
        return [self.beam()]

    def fit(self, X: ManyBeats, y: Any) -> Self:
        """Draw the references, or load them."""
        self.classes_ = np.array([0, 1])
        if y is not None and (self.library is None or len(np.unique(y)) > 1):
            cases, self.classes_, self.case_ = encode(y)
            y = with_findings(cases, y, X) if self.library is None else cases
        if self.library is None:
            self.library_ = self.beam().fit(X, y).library_
        else:
            self.library_ = ReferenceLibrary.load(self.library)
        return self

    def in_words(self) -> str:
        return "the leads' vote by spiral-beam distance"

    def reference_library(self) -> ReferenceLibrary:
        return self.library_

    def votes(self, X: ManyBeats) -> list[Vote]:
        """Each record's vote: its ``answer``, whether it is ``confident``, and the leads."""
        check_is_fitted(self)
        labels, sites = self.library_.labels[:, 0], self.library_.sites.tolist()
        distances = self.beam().distances(X, self.library_)
        return [vote(table, X[0].leads, labels, sites) for table in distances]

    def predict_proba(self, X: ManyBeats) -> np.ndarray:
        """The shares of the leads that say each of ``classes_``, (records, 2)."""
        shares = np.array([(1 - cast.share, cast.share) for cast in self.votes(X)])
        return shares if self.case_ else shares[:, ::-1]

    def predict(self, X: ManyBeats) -> np.ndarray:
        """The class that the vote names, confident or not."""
        return self.classes_[[int(cast.infarction == self.case_) for cast in self.votes(X)]]
