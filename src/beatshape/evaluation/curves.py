"""Learning curves: fewer training patients, drawn repeatedly, and the same test patients."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from beatshape.errors import BeatshapeError, announce
from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.evaluate import Evaluation
from beatshape.evaluation.metrics import estimate, training_overlap
from beatshape.splitting import Split

_FEWEST_PATIENTS = 4


def check_sizes(sizes: Sequence[int], draws: int) -> None:
    """Refuse what cannot make a curve."""
    if not all(isinstance(size, Integral) and size >= _FEWEST_PATIENTS for size in sizes):
        raise BeatshapeError(
            f"sizes must be whole numbers of patients, {_FEWEST_PATIENTS} or more, not {sizes!r}"
        )
    if not isinstance(draws, Integral) or draws < 1:
        raise BeatshapeError("draws must be a whole number, 1 or more")


def _queue(labels: np.ndarray, owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each patient's place in an order whose every beginning has about the mix of the whole."""
    has = np.zeros((2, owner.max() + 1, labels.shape[1]), int)
    np.maximum.at(has[0], owner, labels)
    np.maximum.at(has[1], owner, 1 - labels)
    kind = np.unique(has[0], axis=0, return_inverse=True)[1].ravel()
    share = np.empty(len(kind))
    for number, count in enumerate(np.bincount(kind)):
        share[kind == number] = (rng.permutation(count) + rng.random()) / count
    for members in np.hstack([*has]).T:  # one patient of each class of each target goes first
        share[np.where(members, share, np.inf).argmin()] -= 1
    return share.argsort().argsort()


def training_patients(cohort: Cohort, splits: Sequence[Split]) -> list[int]:
    """How many each split has, without an added database's."""
    patients = cohort.data.patients
    return [len(set(patients[split.train[cohort.own[split.train]]])) for split in splits]


def drawn_splits(
    cohort: Cohort, splits: Sequence[Split], sizes: Sequence[int], draws: int, seed: int
) -> dict[int, list[Split]]:
    """For each size the first repeat's folds, a draw as a repeat. A draw's sizes are nested."""
    splits = [split for split in splits if split.repeat == 0]
    patients, most = cohort.data.patients, min(training_patients(cohort, splits))
    labels = cohort.data.strata
    if beyond := sorted(size for size in sizes if size >= most):
        listed = ", ".join(map(str, beyond))
        announce(f"A training fold has {most} patients, so the curves leave out {listed}.")
    by_size: dict[int, list[Split]] = {int(size): [] for size in sorted(sizes) if size < most}
    for draw in range(draws if by_size else 0):
        for split in splits:
            rows = split.train[cohort.own[split.train]]
            owner = np.unique(patients[rows], return_inverse=True)[1]
            rng = np.random.default_rng([seed, draw, split.fold])
            place = _queue(labels[rows], owner, rng)[owner]
            for size, drawn in by_size.items():
                train = cohort.with_added(rows[place < size])
                if (labels[train].any(0) == labels[train].all(0)).any():
                    raise BeatshapeError(
                        f"{size} patients are too few to include both classes of every target; "
                        "raise the size"
                    )
                drawn.append(Split(patients, train, split.test, repeat=draw, fold=split.fold))
    return by_size


def _draws(evaluation: Evaluation) -> np.ndarray:
    parts = evaluation.predictions.groupby("repeat")
    return np.array([estimate(part, evaluation.task) for _, part in parts])


def _interval(resampled: np.ndarray, draws: np.ndarray, factor: float) -> np.ndarray:
    """The estimate and its 95 % ends, from both variances, with Satterthwaite's freedom."""
    drawing = draws.var(ddof=1) / len(draws) if len(draws) > 1 else 0.0
    variance = factor * np.nanvar(resampled[1:]) + drawing
    freedom = variance**2 * (len(draws) - 1) / drawing**2 if drawing > 1e-15 else np.inf
    reach = stdtrit(min(freedom, 1e6), 0.975) * np.sqrt(variance)
    return resampled[0] + np.array([0, -reach, reach])


def curve_table(
    points: Mapping[tuple[tuple[str, str], int], Evaluation],
    whole: int,
    reference: tuple[str, str],
) -> pd.DataFrame:
    """A row per (entry, patients): its score, and the ``reference``'s less its own, paired.

    The size ``whole`` is that of the full training sets, which are not drawn.
    """
    rows, task = [], next(iter(points.values())).task
    widest, metric = task.range_of(task.headline)[1], task.headline
    draws = {key: np.empty(0) if key[1] == whole else _draws(e) for key, e in points.items()}
    for (key, size), evaluation in points.items():
        pair = evaluation, points[reference, size]
        ours, theirs = (each.resampled[:, each.task.headline_index] for each in pair)
        # The draws' own variance stands for the training's where there are any.
        spread = 1 if len(draws[key, size]) else evaluation.widening**2
        score = _interval(ours, draws[key, size], spread).clip(*task.range_of(metric))
        factor = training_overlap(evaluation.predictions["fold"].nunique())
        gap = _interval(theirs - ours, draws[reference, size] - draws[key, size], factor)
        rows.append([*key, size, max(1, len(draws[key, size])), *score, *gap.clip(-widest, widest)])
    names = ["features", "model", "patients", "draws", metric, f"{metric}_low", f"{metric}_high"]
    table = pd.DataFrame(rows, columns=[*names, "difference", "low", "high"])
    return table.assign(reference=" / ".join(reference))
