"""Naming the columns that were asked for, and that a model does not read; and its prior."""

from beatshape.models import prior
from beatshape.models.by_size import BySize
from beatshape.models.ensemble import TreesAndNetworks
from beatshape.models.score import Points
from beatshape.models.tabular import BestColumns
from beatshape.models.territories import Territories
from beatshape.pipeline.model import BeatModel


def learned_beforehand(classifier: BeatModel) -> str:
    """What a fitted model took from other data than its own, in words; empty if nothing."""
    return prior.IN_WORDS if isinstance(classifier.models_[0], prior.InformedTerritories) else ""


def omissions(classifier: BeatModel) -> list[str]:
    """A phrase for each thing that a fitted classifier leaves out of its ``features``."""
    table, model = classifier.feature_table_, classifier.models_[0]
    if classifier.takes_beats:
        return ["the features, as it reads the beats itself"] if classifier.features else []
    phrases = [
        f"{step.learns} of {step.name} (learned_columns=false)"
        for step in table.steps
        if table.skips_learning(step) and step.learns
    ]
    columns = table.described(classifier.extractor.leads_out())
    if isinstance(model, TreesAndNetworks) and not model.forests_:
        unread = {c.family for c in columns} - {columns[n].family for n in model.network_columns_}
        phrases += [f"{family} (trees_only, and there are no trees)" for family in sorted(unread)]
    if isinstance(model, Points) and model.columns < len(columns):
        phrases.append(f"all but the {model.columns} columns, at most, that it selects")
    if (
        isinstance(classifier.model, BySize)
        and type(model) is Territories
        and prior.covers(table.columns)
    ):
        phrases.append(
            "the prior from PTB-XL, as with prior=false, in compare, and on its folds 1–8"
        )
    each = " for each wall" if len(getattr(model, "walls_", ())) > 1 else ""
    each += ", outside its prior's part" if learned_beforehand(classifier) else ""
    return phrases + [
        f"all but the {part.count} columns that it selects{each}"
        for part in model.get_params().values()
        if isinstance(part, BestColumns) and part.count < len(columns)
    ]
