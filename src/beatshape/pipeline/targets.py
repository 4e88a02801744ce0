"""Finding a model's targets by name, and a copy of the model that answers for those alone."""

from collections.abc import Sequence
from typing import Any, TypeVar

from beatshape._utils.sequences import as_list
from beatshape.errors import BeatshapeError
from beatshape.pipeline.model import BeatModel

Model = TypeVar("Model", bound=BeatModel)


def target_index(names: Sequence[str], target: str) -> int:
    """Where ``target`` is among a model's, in any case."""
    folded = [name.casefold() for name in names]
    if target in names:
        return list(names).index(target)
    if target.casefold() not in folded:
        raise BeatshapeError(f"the model has no target {target!r}; choose from {', '.join(names)}")
    return folded.index(target.casefold())


def named_targets(model: BeatModel, asked: str | Sequence[str]) -> list[str]:
    """The targets that some names stand for. ``all`` and a model's own sets are names too."""
    names = model.target_names
    sets = {"all": names} | model.description.get("target_sets", {})
    found: list[str] = []
    for word in (str(word).strip() for word in as_list(asked)):
        is_set = word.casefold() in sets and word not in names
        found += sets[word.casefold()] if is_set else [names[target_index(names, word)]]
    if not found:
        raise BeatshapeError(f"name at least one target, such as {names[0]}")
    return list(dict.fromkeys(found))


def for_targets(model: Model, names: Sequence[str]) -> Model:
    """A fitted model that answers for only these of its targets, in this order."""
    places = [target_index(model.target_names, name) for name in names]
    if places == list(range(len(model.target_names))):
        return model
    is_reordering = sorted(places) == list(range(len(model.target_names)))
    if not (model.task.has_separate_targets or is_reordering):
        raise BeatshapeError("a multiclass model cannot be limited to some of its classes")
    kept = model.keeping(places)
    if model.description:
        kept.description_ = _described(model.description_, places)
    return kept


def _described(description: dict[str, Any], places: Sequence[int]) -> dict[str, Any]:
    def narrowed(part: dict[str, Any], *keys: str) -> dict[str, Any]:
        return part | {key: [part[key][n] for n in places] for key in keys if part.get(key)}

    kept = narrowed(description, "targets", "thresholds")
    for source in ("training", "recalibration"):
        if kept.get(source):
            kept[source] = narrowed(kept[source], "n_positive", "of_targets")
    sets = description.get("target_sets", {})
    return kept | {
        "target_sets": {n: sets[n] for n in sets if set(sets[n]) <= set(kept["targets"])}
    }
