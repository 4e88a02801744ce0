"""The task: labels of time and status, and a risk by the horizon as the answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tables.units import unit_key
from beatshape.tasks import binary, calibration
from beatshape.tasks.survival import hazard_ratios
from beatshape.tasks.survival.censoring import (
    COMPETING,
    EVENT,
    FollowUp,
    horizon_weights,
    still_followed,
)
from beatshape.tasks.survival.concordance import pair_counts
from beatshape.tasks.task import (
    FEWEST_PATIENTS,
    SUBGROUP_RESAMPLES,
    ColumnTest,
    Scorer,
    Summariser,
    Task,
    Wording,
)

_AT_THE_HORIZON = ("auc", "brier", "sensitivity", "specificity")
_FEWEST_EVENTS = 5
_FEW_AT_RISK = 10


def follow_up_of(predictions: pd.DataFrame) -> FollowUp:
    """Of the rows of ``predictions.csv``."""
    return FollowUp(predictions["time"].to_numpy(float), predictions["label"].to_numpy(int))


@dataclass(frozen=True)
class Survival(Task):
    """The labels are (records, 2): the time, and 0 if censored, 1 the event, 2 a competing one.

    ``horizon`` is the time by which the risk is given, in the times' own ``time_unit``.
    """

    horizon: Any = None
    time_unit: str = ""

    kind = "survival"
    wording = Wording(
        "a risk over time",
        headline="C-index",
        others="no event seen",
        answer="risk",
        label_mean="observed risk",
        total="risk by the horizon",
        evidence="log hazard",
        pushes="for an earlier event ({})",
        calibrated="calibration",
        effect="Hazard ratio",
        effect_explained=(
            "A hazard ratio is for one standard deviation; above 1, higher values mean earlier "
            "events."
        ),
        score_effect="hazard ratio",
    )
    pipeline = "beatshape.pipeline.survival:BeatSurvival"
    metrics: ClassVar[Mapping[str, str]] = {
        "c_index": "C-index",
        "uno_c_index": "Uno's C, to the horizon",
        "auc": "AUC at the horizon",
        "brier": "Brier score at the horizon",
        "sensitivity": "Sensitivity at the horizon",
        "specificity": "Specificity at the horizon",
    }
    headline = "c_index"
    brief = ("c_index", "auc", "brier")
    subgroup_metrics = ("c_index", "auc")
    subgroup_counts = ("events",)
    no_effect = 1.0
    template = "survival"
    sections = ("metrics", "kaplan_meier", "hazard_ratios", "evidence", "numeric_subgroups")
    figures = ("risk_calibration", "horizon_roc")

    @property
    def when(self) -> str:
        """Such as ``365 days``."""
        return f"{self.horizon:g} {self.time_unit}" if self.time_unit else f"time {self.horizon:g}"

    @property
    def estimated(self) -> str:
        return f"the risk of {self._event_by_then}"

    @property
    def _event_by_then(self) -> str:
        """It reads well whether the column is called ``died`` or ``death``."""
        return f"the event ({self.name}) by {self.when}"

    def require_horizon(self) -> None:
        """Refuse a horizon that is no time."""
        is_number = isinstance(self.horizon, Real) and not isinstance(self.horizon, bool)
        if not is_number or not 0 < self.horizon < np.inf:
            raise BeatshapeError(
                "a time to an event needs the time by which to give the risk, above 0 and in the "
                f"unit of the times, such as data.horizon=365; it is {self.horizon!r}"
            )

    def for_labels(self, labels: Any) -> Self:
        self.require_horizon()
        if len(self.targets) != 1:
            raise BeatshapeError(f"a time to an event has one target, not {self.name}")
        return self

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        return np.column_stack(FollowUp.of(labels)), []

    def matrix(self, labels: np.ndarray) -> np.ndarray:
        """Whether the event was seen, at any time."""
        return (np.asarray(labels)[:, 1:] == EVENT).astype(int)

    def for_features(self, labels: np.ndarray) -> np.ndarray:
        """Whether it was seen by the horizon."""
        return FollowUp.of(labels).is_case(self.horizon).astype(int)

    def strata(self, labels: np.ndarray) -> np.ndarray:
        early, ever = self.for_features(labels), self.matrix(labels)[:, 0]
        return np.column_stack([early, ever] if np.ptp(ever) else [early])

    def varies(self, labels: np.ndarray) -> np.ndarray:
        return np.array([self.matrix(labels).any()])

    def require_variation(self, labels: np.ndarray, where: str) -> None:
        follow_up = FollowUp.of(labels)
        is_case = follow_up.is_case(self.horizon)
        if not (follow_up.time[~is_case] >= self.horizon).any():
            raise BeatshapeError(
                f"the horizon of {self.when} is beyond the follow-up of {where}, which ends at "
                f"{follow_up.time.max():g}; lower data.horizon, and check that it is in the unit "
                "of the times"
            )
        if not is_case.any():
            raise BeatshapeError(
                f"too few events: no patient of {where} has {self._event_by_then}; raise "
                "data.horizon, or add patients"
            )

    def require_enough(self, labels: np.ndarray, patients: np.ndarray, where: str) -> None:
        self.require_variation(labels, where)
        if (count := self.scarcest(labels, patients)[0]) < _FEWEST_EVENTS:
            raise BeatshapeError(
                f"too few events: {count} patients of {where} have {self._event_by_then}, and "
                f"at least {_FEWEST_EVENTS} are needed; raise data.horizon, or add patients"
            )

    def scarcest(self, labels: np.ndarray, patients: np.ndarray) -> tuple[int, str]:
        cases = patients[FollowUp.of(labels).is_case(self.horizon)]
        return len(set(cases)), f"patients with {self._event_by_then}"

    def cases(self, labels: np.ndarray, target: int) -> tuple[str, np.ndarray]:
        return self._event_by_then, FollowUp.of(labels).is_case(self.horizon)

    def contrasts(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        """Those who were censored before the horizon are in neither group."""
        name, is_case = self.cases(labels, target)
        return {"free of it": FollowUp.of(labels).is_known(self.horizon) & ~is_case, name: is_case}

    def outcome_groups(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        free, is_case = self.contrasts(labels, target).values()
        groups = {
            f"censored before {self.when}": ~free & ~is_case,
            f"no event by {self.when}": free,
            f"event by {self.when}": is_case,
        }
        return {name: members for name, members in groups.items() if members.any()}

    def outcome_columns(self, labels: np.ndarray) -> dict[str, np.ndarray]:
        time, status = FollowUp.of(labels)
        unit = f", {self.time_unit}" if self.time_unit else ""
        return {f"follow-up{unit}": time, "end of follow-up": self._ends[status]}

    @property
    def _ends(self) -> np.ndarray:
        """The words for each status."""
        return np.array(["censored", f"event ({self.name})", "competing event"])

    def label_text(self, label: Any, target: int) -> str:
        time = f"{label[0]:g} {self.time_unit}" if self.time_unit else f"time {label[0]:g}"
        return f"{self._ends[int(label[1])]} at {time}"

    def _require_same_horizon(self, other: Any, whose: str) -> None:
        units = {unit_key(unit) for unit in (self.time_unit, other.time_unit) if unit}
        if other.horizon != self.horizon or len(units) > 1:
            raise BeatshapeError(
                f"{whose} has the horizon {other.when}, and the data {self.when}; give both the "
                "same horizon, and their times in one unit"
            )

    def with_other(self, other: Task, labels: np.ndarray, role: str) -> tuple[Self, Any, str]:
        joined = super().with_other(other, labels, role)
        self._require_same_horizon(other, f"the {role} data")
        return joined

    def answered_by(self, model: Task, name: str) -> None:
        super().answered_by(model, name)
        self._require_same_horizon(model, name)

    def label_columns(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        time, status = FollowUp.of(labels)
        return {"time": time, "label": status}

    def at_horizon(self, follow_up: FollowUp) -> tuple[np.ndarray, np.ndarray]:
        """Each record's label of 1 or 0 at the horizon, and its weight for censoring."""
        return follow_up.is_case(self.horizon).astype(int), horizon_weights(follow_up, self.horizon)

    def errors(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """A record that was censored before the horizon has none."""
        cases, weights = self.at_horizon(FollowUp.of(labels))
        return np.abs(answers - cases[:, None]) * (weights > 0)[:, None]

    def loss(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        cases, weights = self.at_horizon(FollowUp.of(labels))
        return (binary.log_loss(answers[..., 0], cases) * weights).mean(1)

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        """Pairs are formed within each fold, as for a binary outcome's AUC."""
        follow_up = follow_up_of(predictions)
        risks, predicted = predictions[["probability", "predicted"]].to_numpy(float).T
        cases = follow_up.is_case(self.horizon).astype(int)
        folds = binary.folds_to_rank(predictions)
        wanted = [list(binary.METRICS).index(name) for name in _AT_THE_HORIZON]

        def score(weights: np.ndarray) -> np.ndarray:
            followed = still_followed(follow_up, follow_up.time, weights)
            counts = [
                pair_counts(
                    follow_up.rows(rows),
                    risks[rows],
                    weights[:, rows],
                    followed[:, rows],
                    self.horizon,
                )
                for rows in folds or [np.arange(len(risks))]
            ]
            known = horizon_weights(follow_up, self.horizon, weights)
            at_horizon = binary.weighted_metrics(cases, risks, predicted, known, folds)
            with np.errstate(invalid="ignore", divide="ignore"):
                concordances = np.divide(*np.moveaxis(np.sum(counts, axis=0), 1, 0))
            return np.column_stack([*concordances, at_horizon[:, wanted]])

        return score

    def scatter(self, predictions: pd.DataFrame) -> pd.Series:
        """The rank of each risk, less that of the records with the same status."""
        return binary.Binary().scatter(predictions)

    def by_patient(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """Each patient's earliest record, since risks from different days cannot be averaged."""
        latest_first = predictions.sort_values("time", ascending=False, kind="stable")
        return latest_first.drop_duplicates(["repeat", "patient"]).sort_index()

    def too_few(self, predictions: pd.DataFrame) -> str | None:
        follow_up, patients = follow_up_of(predictions), predictions["patient"]
        events = patients[follow_up.is_case(self.horizon)].nunique()
        at_risk = patients[follow_up.time >= self.horizon].nunique()
        warnings = []
        if events < FEWEST_PATIENTS:
            warnings.append(
                f"Too few events for a firm claim: only {events} tested patients have "
                f"{self._event_by_then}, and it takes {FEWEST_PATIENTS} to know a sensitivity to "
                "within about 10 points."
            )
        if at_risk < _FEW_AT_RISK:
            warnings.append(
                f"Only {at_risk} tested patients were followed to {self.when}, so the figures at "
                "the horizon are imprecise."
            )
        return " ".join(warnings) or None

    def subgroup_row(self, predictions: pd.DataFrame, summarise: Summariser) -> dict[str, Any]:
        """A handful of events get no scores, as resampling could not show their doubt."""
        follow_up = follow_up_of(predictions)
        row = {"events": predictions["record"][follow_up.status == EVENT].nunique()}
        if predictions["patient"][follow_up.is_case(self.horizon)].nunique() < _FEWEST_EVENTS:
            return dict.fromkeys(self.subgroup_columns, np.nan) | row
        scores = summarise(predictions, SUBGROUP_RESAMPLES)
        if predictions["patient"][follow_up.time >= self.horizon].nunique() < _FEW_AT_RISK:
            scores = {name: value for name, value in scores.items() if not name.startswith("auc")}
        return {name: scores.get(name, np.nan) for name in self.subgroup_columns} | row

    def calibration(self, predictions: pd.DataFrame) -> np.ndarray:
        risks = predictions["probability"].to_numpy(float)
        cases, weights = self.at_horizon(follow_up_of(predictions))
        return calibration.of_probabilities(risks, cases, weights, predictions["patient"])

    def mean_label(self, predictions: pd.DataFrame) -> float:
        cases, weights = self.at_horizon(follow_up_of(predictions))
        return float(np.mean(cases * weights))

    def further_metrics(
        self, predictions: pd.DataFrame, covariates: Callable[[], pd.DataFrame], widening: float
    ) -> dict[str, Any]:
        first = predictions[predictions["repeat"] == predictions["repeat"].min()]
        follow_up = follow_up_of(first)
        return {
            "horizon": self.horizon,
            "time_unit": self.time_unit or None,
            "n_events": int(np.sum(follow_up.status == EVENT)),
            "n_events_by_horizon": int(follow_up.is_case(self.horizon).sum()),
            "n_competing": int(np.sum(follow_up.status == COMPETING)),
            "mean_risk": float(predictions["probability"].mean()),
            "observed_risk": self.mean_label(first),
        } | hazard_ratios.of_the_score(predictions, covariates(), widening)

    def score_effect(self, rows: pd.DataFrame, covariates: pd.DataFrame) -> tuple[float, float]:
        return hazard_ratios.of_one_repeat(rows, covariates)[:2]

    def cases_and_weights(self, predictions: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return self.at_horizon(follow_up_of(predictions))

    def column_test(
        self, labels: np.ndarray, target: int, patients: np.ndarray, design: np.ndarray
    ) -> ColumnTest:
        return hazard_ratios.HazardRatios(FollowUp.of(labels), patients, design)

    def in_methods(self, labels: np.ndarray) -> str:
        text = (
            f"The outcome was the time to an event ({self.name}), censored at the end of "
            f"follow-up. Risks are by {self.when}, and the measures at that horizon were weighted "
            "by the inverse probability of censoring, from Kaplan and Meier's estimate."
        )
        if (FollowUp.of(labels).status == COMPETING).any():
            text += (
                " As there was a competing event, hazards are Fine and Gray's, and risks are "
                "cumulative incidences."
            )
        return text
