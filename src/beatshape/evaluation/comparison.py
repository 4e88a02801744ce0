"""Feature sets and models on identical folds, each result saved as it finishes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from beatshape._utils.compute import Compute
from beatshape._utils.notebook import html_table
from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets import Dataset
from beatshape.errors import BeatshapeError
from beatshape.evaluation.cohort import Cohort, prepare, task_asked
from beatshape.evaluation.curves import check_sizes, curve_table, drawn_splits, training_patients
from beatshape.evaluation.evaluate import Evaluation, evaluation_of, with_enough_fits
from beatshape.evaluation.fitting import Work
from beatshape.evaluation.paired import paired_differences
from beatshape.evaluation.protocol import Protocol
from beatshape.evaluation.resume.results import Results
from beatshape.models.adapters import about
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import as_model, warn_of_refit
from beatshape.splitting import Split

_BASE, _WHOLE, _PAPERS = "clinical", "all", "papers"
_GIVEN = ("covariates", "table", "covariates+table")
ADDED_TO_GIVEN = [f"added to {base}" for base in _GIVEN]
"""The questions of what the ECG adds to the user's own columns."""
Key = tuple[str, str]


def title(key: Key) -> str:
    """``features / model``."""
    return " / ".join(key)


@dataclass(frozen=True, eq=False)
class Comparison:
    """``leaderboard`` ranks each (features, model) by its score, and ``differences`` pairs them.

    ``evaluations`` also holds the sets that were added to answer the paired questions.
    ``curves`` has each entry's AUC by the number of training patients, if sizes were given.
    """

    leaderboard: pd.DataFrame
    differences: pd.DataFrame
    evaluations: dict[Key, Evaluation]
    curves: pd.DataFrame | None = None
    rivals: int = 0
    """How many of the first ``differences`` set the reference against another entry."""
    reference: str = ""
    """That entry's title."""
    is_reference_fixed: bool = False
    """Whether it was named beforehand, and is not merely the winner."""

    @property
    def best(self) -> Key:
        """The leaderboard's first row. Being the best of many, its score is a little optimistic."""
        return self.leaderboard["features"].iloc[0], self.leaderboard["model"].iloc[0]

    @property
    def predictions(self) -> pd.DataFrame:
        """Those of all the ``evaluations``, with each one's ``features`` and ``model``."""
        tables = {key: entry.predictions for key, entry in self.evaluations.items()}
        joined = pd.concat(tables, names=["features", "model"])
        return joined.reset_index(["features", "model"]).reset_index(drop=True)

    @property
    def table(self) -> pd.DataFrame:
        """The main columns of the ``leaderboard``."""
        first, *others = self.evaluations[self.best].task.brief
        scores, costs = (
            [first, f"{first}_low", f"{first}_high", *others],
            ["n_columns", "extract_ms", "fit_seconds"],
        )
        return self.leaderboard[["features", "model", *scores, *costs]]

    def _repr_html_(self) -> str:
        board = html_table(self.evaluations[self.best].caption, self.table)
        return board + (
            html_table("Paired differences, first − second", self.differences)
            if len(self.differences)
            else ""
        )


def _ablations(features: Mapping[str, Sequence[Any]]) -> tuple[dict[str, list[Any]], list[str]]:
    """Each set added to the base, and the whole without each family; and the latter's names."""
    base, whole = features.get(_BASE, ()), features.get(_WHOLE, ())
    added = {
        f"{_BASE}+{name}": [*base, *steps]
        for name, steps in features.items()
        if base
        and _BASE not in name.split("+")
        and name not in ("lean", "full", "default", "shapes")  # they have it
    }
    dropped = {
        f"{_WHOLE}-{getattr(step, 'name', type(step).__name__.lower())}": [
            other for other in whole if other is not step
        ]
        for step in (whole if len(whole) > 1 else ())
    }
    return added | dropped, list(dropped)


def _questions(names: Sequence[str], dropped: Sequence[str]) -> list[tuple[str, str, str]]:
    """The (question, first, second) that the sets of these names can answer."""
    asked = [(f"added to {_BASE}", n, _BASE) for n in names if n.startswith(f"{_BASE}+")]
    asked += [
        (f"added to {base}", n, base) for base in _GIVEN for n in names if n.startswith(f"{base}+")
    ]
    asked += [(f"dropped from {_WHOLE}", _WHOLE, name) for name in dropped]
    asked += [("beyond the paper", n, _PAPERS if n == _WHOLE else f"{n}_paper") for n in names]
    return [question for question in asked if question[2] in names]


def _named(names: Any, ranked: Sequence[Key], role: str) -> list[Key]:
    """The entries that are named by their features, their model, or both."""
    entries = []
    for name in as_list(names):
        if not (matches := [key for key in ranked if name in (*key, title(key), "/".join(key))]):
            raise BeatshapeError(
                f"{role} names {name!r}, which is not an entry; "
                f"choose from {', '.join(map(title, ranked))}"
            )
        entries += matches
    return list(dict.fromkeys(entries))


def _leaderboard(evaluations: Mapping[Key, Evaluation], ranked: Sequence[Key]) -> pd.DataFrame:
    cohort, tested = evaluations[ranked[0]].cohort, evaluations[ranked[0]].predictions
    context = {
        "n_records": tested["record"].nunique(),
        "n_patients": tested["patient"].nunique(),
        "data": cohort.data.name,
        "simulated": cohort.data.simulated,
    }
    return pd.DataFrame(
        {"features": key[0], "model": key[1], **evaluations[key].summary, **context}
        | {"left_out": "; ".join(evaluations[key].left_out)}
        | evaluations[key].cost
        for key in ranked
    )


def _work(classifier: BeatModel, splits: Sequence[Split], explain: bool = False) -> Work:
    # The prior knows the built-in families alone, and would give them an edge.
    return Work([classifier.without_prior()] * len(splits), splits, explain)


def compare(
    features: Mapping[str, Sequence[Any]],
    models: Mapping[str, Any],
    data: Dataset | Cohort,
    protocol: Protocol | None = None,
    *,
    template: BeatModel | None = None,
    ablations: bool = True,
    compute: Compute | None = None,
    results: PathLike | None = None,
    also: Mapping[Key, BeatModel] | None = None,
    reference: str | None = None,
    sizes: Sequence[int] = (),
    draws: int = 3,
    curves: Sequence[str] | None = None,
) -> Comparison:
    """Evaluate every named set of transformers with every named model, on the same folds.

    A model that takes beats is one entry, whatever the sets.

    Parameters
    ----------
    features
        Lists of feature families, by the name of each set.
    models
        Unfitted estimators of a table, by name.
    data
        A dataset, or a cohort from :func:`prepare`.
    protocol
        How the patients are split; by default into five folds, three times.
    template
        A classifier whose beats and decision settings every entry takes.
    ablations
        With the first model, also add each set to the one named ``clinical``, and drop each family
        from the one named ``all``.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.
    results
        A folder for each finished entry, from which an interrupted comparison continues.
    also
        Further entries, by (features, model), such as one set with the model that is usual for it.
    reference
        The entry that is set against the others; by default ``all``, or else the winner.
    sizes, draws, curves
        For learning curves: the numbers of training patients, the draws of each, and the entries,
        by default all. An entry is named by its features or its model.

    Returns
    -------
    Comparison
        The leaderboard, the paired differences, and each entry's evaluation.
    """
    readers = [name for name, model in models.items() if about(model).takes_beats]
    tabular = [name for name in models if name not in readers and features]
    if not readers and not tabular:
        raise BeatshapeError("a comparison needs at least one feature set and one model")
    check_sizes(sizes := as_list(sizes), draws)
    protocol, compute = protocol or Protocol(), compute or Compute()
    given = [step for steps in features.values() for step in as_list(steps)]
    warn_of_refit(template, *given, *models.values(), *(also or {}).values())
    task = task_asked(data)
    template = as_model(template or BeatClassifier([], None), task)
    features = {name: as_list(steps) for name, steps in features.items()}

    def build(steps: Sequence[Any], model: str) -> BeatModel:
        return clone(template).set_params(features=list(steps), model=models[model])

    entries = {
        (name, model): build(features[name], model) for model in tabular for name in features
    }
    entries |= {(about(models[m]).reads, m): build([], m) for m in readers}
    entries |= {key: as_model(entry, task) for key, entry in (also or {}).items()}
    ranked = list(entries)
    sets, dropped = _ablations(features) if ablations and tabular else ({}, [])
    sets = {name: steps for name, steps in sets.items() if name not in features}
    entries |= {(name, tabular[0]): build(steps, tabular[0]) for name, steps in sets.items()}
    # Fixed beforehand where that can be: a reference picked for its score would bias every gap.
    reference = reference or (_WHOLE if tabular and _WHOLE in features else None)
    fixed = _named(reference, ranked, "the reference")[:1] if reference else []
    curved = _named(curves, ranked, "curves") + fixed if curves else list(ranked)

    cohort = (
        data if isinstance(data, Cohort) else prepare(data, [*entries.values()], compute=compute)
    )
    cohort, splits = protocol.plan(cohort)
    smaller = drawn_splits(cohort, splits, sizes, draws, protocol.seed) if sizes else {}
    works = {(key, 0): _work(entry, splits) for key, entry in entries.items()}
    for size, drawn in reversed(smaller.items()):
        works |= {(key, size): _work(entries[key].for_ranking(), drawn) for key in curved}
    saved = Results(results, cohort, compute)
    named = {point: (work, saved.name(title(point[0]), work)) for point, work in works.items()}
    points = {
        point: evaluation_of(outcome, works[point].splits, cohort, protocol, span)
        for point, (outcome, span) in saved.run(named, f"fits of {len(entries)} entries").items()
    }
    points = {point: replace(each, _saved=saved.resamples) for point, each in points.items()}
    evaluations = {key: points[key, 0] for key in entries}

    ranked.sort(key=lambda key: -task.merit(evaluations[key].summary[task.headline]))
    best, first_repeat = ranked[0], [split for split in splits if split.repeat == 0]
    if not entries[best].takes_beats:
        again = _work(entries[best], first_repeat, explain=True), named[best, 0][1]
        outcome, _ = saved.run({best: again}, "importance")[best]
        explained = evaluation_of(outcome, first_repeat, cohort, protocol)
        tables = {name: getattr(explained, name) for name in ("importance", "evidence", "errors")}
        evaluations[best] = replace(evaluations[best], **tables)

    evaluations[best] = with_enough_fits(evaluations[best], entries[best], splits, compute)

    (against,) = fixed or [best]
    pairs = [
        (f"against {title(against)}", title(against), title(k)) for k in ranked if k != against
    ]
    rivals = len(pairs)
    for question, *names in _questions([*features, *sets], dropped) if tabular else ():
        pair = title((names[0], tabular[0])), title((names[1], tabular[0]))
        if names[1] in _GIVEN:  # the question that was asked, so it counts once in the correction
            kept = [other for other in pairs[:rivals] if set(other[1:]) != set(pair)]
            pairs, rivals = kept + pairs[rivals:], len(kept)
        pairs.append((question, *pair))
    titled = {title(key): evaluation for key, evaluation in evaluations.items()}
    differences = paired_differences(pairs, titled, [] if fixed else [*map(title, ranked)])
    table = None
    if smaller:
        whole, shown = round(np.mean(training_patients(cohort, splits))), set(curved)
        curved = [key for key in ranked if key in shown]
        on_curves = {(k, size or whole): points[k, size] for k in curved for size in (*smaller, 0)}
        table = curve_table(on_curves, whole, against if against in shown else curved[0])
    board = _leaderboard(evaluations, ranked)
    return Comparison(board, differences, evaluations, table, rivals, title(against), bool(fixed))
