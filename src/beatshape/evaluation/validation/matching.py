"""Opening the models to validate, and finding their targets that answer the data's question."""

import os
from collections.abc import Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

from sklearn.base import clone

from beatshape._utils.sequences import as_list
from beatshape.datasets import Dataset
from beatshape.datasets.later_tables import like_training
from beatshape.errors import BeatshapeError
from beatshape.pipeline.given_columns import doubts_of, saved_columns, types_by_field
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import require_fitted
from beatshape.pipeline.targets import for_targets, target_index
from beatshape.pretrained.shipped import ShippedModel, load_model
from beatshape.tables.checking import require_unit

SHIPPED = "shipped"

_SAME = {"infarction": "mi", "mi": "infarction"}
_SAMPLED = 5


def _opened(given: Any, trust: Sequence[str]) -> BeatModel:
    if given is None or (isinstance(given, str) and given == SHIPPED):
        return load_model(targets="all")
    if isinstance(given, str | os.PathLike):
        return load_model(given, trust)
    require_fitted(given)
    return given


def _name(given: Any) -> str:
    if given is None or isinstance(given, ShippedModel):
        return SHIPPED
    if not isinstance(given, str | os.PathLike):
        return "model"
    path = Path(given).expanduser().absolute()
    return path.parent.name if path.name == "model" else path.name


def named_models(given: Any, trust: Sequence[str]) -> dict[str, BeatModel]:
    """One or more models, folders or None for the shipped one, each under a name of its own."""
    if isinstance(given, Mapping):
        pairs = [(str(name), model) for name, model in given.items()]
    else:
        pairs = [
            (_name(each), each) for each in (given if isinstance(given, list | tuple) else [given])
        ]
    if not pairs:
        raise BeatshapeError("there is no model to validate")
    names = [name for name, _ in pairs]
    return {
        name if names.count(name) == 1 else f"{name} {number}": _opened(model, trust)
        for number, (name, model) in enumerate(pairs, 1)
    }


def _by_name(names: Sequence[str], target: str) -> str | None:
    folded = {name.casefold(): name for name in names}
    return folded.get(target.casefold()) or folded.get(_SAME.get(target.casefold(), ""))


def require_targets(models: Mapping[str, BeatModel], target: Any) -> None:
    """Refuse a ``target`` that none of the models has."""
    names = list(dict.fromkeys(name for model in models.values() for name in model.target_names))
    for wanted in map(str, as_list([] if target is None else target)):
        if not _by_name(names, wanted):
            target_index(names, wanted)


def answering(name: str, model: BeatModel, data: Dataset, target: Any) -> dict[str, str]:
    """For each of the data's targets that the model can answer, the model's own."""
    if (fixed := data.task.answered_by(model.task, name)) is not None:
        return fixed
    names, chosen = model.target_names, as_list([] if target is None else target)
    if chosen and len(chosen) != len(data.targets):
        raise BeatshapeError(
            "target must name one of the model's targets for each outcome of the data: "
            + ", ".join(data.targets)
        )
    if chosen and len(names) > 1:  # among several models, one may have no choice to make
        own = [_by_name(names, str(n)) or names[target_index(names, str(n))] for n in chosen]
        return dict(zip(data.targets, own, strict=True))
    found = {wanted: same for wanted in data.targets if (same := _by_name(names, wanted))}
    if not found and len(names) == len(data.targets) and (len(names) == 1 or not model.description):
        return dict(zip(data.targets, names, strict=True))
    if not found:
        raise BeatshapeError(
            f"{name} has no target called {data.task.name}; say which of its targets to use, as in "
            f"target={names[0]}. It has {', '.join(names)}"
        )
    return found


def as_in_training(name: str, model: BeatModel, data: Dataset) -> tuple[Dataset, str | None]:
    """``data`` with its columns coded as the model's were, and a note of values unlike those."""
    outcomes = [column for column in data.schema.used if column.role == "outcome"]
    for column, trained in zip(outcomes, saved_columns(model, "outcome"), strict=False):
        require_unit(column.title, column.unit, trained)
    for field, types in types_by_field(model).items():
        data = like_training(data, field, types)
    doubts = list(filter(None, doubts_of(model, data.records)))
    if not doubts:
        return data, None
    return data, (
        f"{len(doubts)} of {len(data)} records have values unlike those that {name} was trained "
        f"on. In one, {doubts[0]}."
    )


def ready(
    model: BeatModel, targets: Sequence[str], data: Dataset, reading: Mapping[str, Any]
) -> tuple[BeatModel, str | None]:
    """A copy for these ``targets``. If the records lack leads, its stand-in, with a note of it.

    ``reading`` has the settings of its extractor that are to change.
    """
    model, note = for_targets(model, targets), None
    sample = data.records[:: -(-len(data.records) // _SAMPLED)]
    others = [model.stand_in(record) for record in sample]
    if others[0] and all(other and other[1] == others[0][1] for other in others):
        model, note = others[0][0], f"The records lack leads, so beatshape {others[0][1]}."
    model = copy(model)
    model.beats = clone(model.extractor).set_params(**reading)
    return model, note
