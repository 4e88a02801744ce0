"""The files by which MLflow knows a saved model: its signature, an example and its needs."""

import json
from collections.abc import Mapping
from pathlib import Path
from platform import python_version
from typing import Any

from beatshape._utils.storage import write_json, write_text
from beatshape.pipeline.given_columns import covariate_readers, types_by_field
from beatshape.pipeline.model import BeatModel
from beatshape.simulate import simulate_record
from beatshape.tables.schema import YES_OR_NO

_EXAMPLE, _REQUEST = "input_example.json", "serving_input_example.json"
CARD_FILES = ("MLmodel", "requirements.txt", "python_env.yaml", _EXAMPLE, _REQUEST)
_EXAMPLE_HZ = 100.0
# MLflow makes a table of a list of paths, whose one column is then called 0.
_INPUTS = [
    {"type": "string", "name": 0, "required": False},
    {"type": "string", "name": "record", "required": False},
    # As doubles, MLflow would refuse whole numbers, and the samples could have no gaps.
    {"type": "any", "name": "signal", "required": False},
    {"type": "any", "name": "fs", "required": False},
    {"type": "array", "items": {"type": "string"}, "name": "leads", "required": False},
    {"type": "string", "name": "unit", "required": False},
]


def write_card(folder: Path, versions: Mapping[str, str], model: BeatModel) -> None:
    """Write :data:`CARD_FILES`. JSON is YAML too."""
    columns = {"record": "string", **model.task.answer_columns, "status": "string"}
    if len(model.target_names) > 1:
        columns["target"] = "string"
    if model.task.has_levels:
        columns["level"] = "string"
    columns["trained_on"] = "long"
    inputs = list(_INPUTS)
    for reader in covariate_readers(model):
        # "any" lets a whole number, or an empty cell, stand where training had fractions.
        inputs += [{"type": "any", "name": name, "required": False} for name in reader.categories_]
    outputs = [
        {"type": kind, "name": name, "required": name in ("record", "status", "target")}
        for name, kind in columns.items()
    ]
    flavour = {
        "loader_module": "beatshape.persistence.loading",
        "python_version": python_version(),
        "env": {"virtualenv": "python_env.yaml"},
    }
    signature = {
        "inputs": json.dumps(list({column["name"]: column for column in inputs}.values())),
        "outputs": json.dumps(outputs),
        "params": None,
    }
    card = {"flavors": {"python_function": flavour}, "signature": signature}
    card["saved_input_example_info"] = {
        "artifact_path": _EXAMPLE,
        "serving_input_path": _REQUEST,
        "type": "dataframe",
        "pandas_orient": "split",
    }
    write_json(folder / "MLmodel", card)
    write_text(folder / _EXAMPLE, json.dumps(example := _example(model)))
    write_text(folder / _REQUEST, json.dumps({"dataframe_split": example}))
    write_text(folder / "requirements.txt", "".join(f"{n}=={v}\n" for n, v in versions.items()))
    environment = {"python": python_version(), "dependencies": ["-r requirements.txt"]}
    write_json(folder / "python_env.yaml", environment | {"build_dependencies": ["pip"]})


def _example_covariates(model: BeatModel) -> dict[str, Any]:
    """A value for each covariate that is no patient's: a category, or the middle of a range."""
    values: dict[str, Any] = {}
    for types in types_by_field(model).values():
        for name, column in types.items():
            if not column.is_numeric:
                values[name] = next(iter(column.categories), None)
            elif column.type == YES_OR_NO or column.low is None:
                values[name] = 0
            else:
                values[name] = float(f"{(column.low + column.high) / 2:.3g}")
    return values


def _example(model: BeatModel) -> dict[str, list[Any]]:
    """A request with one simulated record, in the form ``dataframe_split``."""
    record = simulate_record(0, fs=_EXAMPLE_HZ)
    leads = list(model.extractor.leads_out()[: -3 if model.extractor.vcg else None])
    rows = [record.leads.index(lead) if lead in record.leads else 1 for lead in leads]
    row = {"record": "simulated example", "signal": record.signal[rows].round(3).tolist()}
    row |= {"fs": record.fs, "leads": leads, "unit": "mV"}
    row = _example_covariates(model) | row
    return {"columns": list(row), "data": [list(row.values())]}
