"""The files by which MLflow knows a saved model, and what it then calls."""

import json
from collections.abc import Mapping
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from beatshape._utils.storage import write_json, write_text
from beatshape.errors import BeatshapeError
from beatshape.pipeline.given_columns import covariate_readers
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.prediction import predict_records

CARD_FILES = ("MLmodel", "requirements.txt", "python_env.yaml")
# MLflow makes a table of a list of paths, whose one column is then called 0.
_INPUTS = [
    {"type": "string", "name": 0, "required": False},
    {"type": "string", "name": "record", "required": False},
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
    write_json(folder / "MLmodel", card)
    write_text(folder / "requirements.txt", "".join(f"{n}=={v}\n" for n, v in versions.items()))
    environment = {"python": python_version(), "dependencies": ["-r requirements.txt"]}
    write_json(folder / "python_env.yaml", environment | {"build_dependencies": ["pip"]})


class MlflowModel:
    """What ``mlflow.pyfunc.load_model`` wraps."""

    def __init__(self, classifier: BeatModel) -> None:
        self.classifier = classifier

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """``model_input`` is one or more records or paths, or a table with a column ``record``.

        Its other columns are the covariates, for a model that reads any.
        """
        covariates = None
        if isinstance(model_input, pd.DataFrame):
            column = next((name for name in ("record", 0) if name in model_input), None)
            if column is None:
                raise BeatshapeError("the input needs a column 'record' with the records' paths")
            if model_input[column].isna().any():
                raise BeatshapeError("a row has no record; give MLflow a table with a plain index")
            if covariate_readers(self.classifier) and model_input.shape[1] > 1:
                covariates = model_input.rename(columns={column: "record"})
            model_input = model_input[column].explode()  # a dict's list comes in one cell
        return predict_records(self.classifier, model_input, covariates=covariates)
