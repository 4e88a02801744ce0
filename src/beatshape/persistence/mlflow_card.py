"""The files by which MLflow knows a saved model, and what it then calls."""

import json
from collections.abc import Mapping
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from beatshape._utils.storage import write_json, write_text
from beatshape.errors import BeatshapeError
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.pipeline.prediction import predict_records

CARD_FILES = ("MLmodel", "requirements.txt", "python_env.yaml")
# MLflow makes a table of a list of paths, whose one column is then called 0.
_INPUTS = [
    {"type": "string", "name": 0, "required": False},
    {"type": "string", "name": "record", "required": False},
]


def write_card(folder: Path, versions: Mapping[str, str], several_targets: bool) -> None:
    """Write :data:`CARD_FILES`. JSON is YAML too."""
    columns = {"record": "string", "probability": "double", "predicted": "long", "status": "string"}
    columns |= {"target": "string"} if several_targets else {}
    outputs = [
        {"type": kind, "name": name, "required": kind == "string"} for name, kind in columns.items()
    ]
    flavour = {
        "loader_module": "beatshape.persistence.loading",
        "python_version": python_version(),
        "env": {"virtualenv": "python_env.yaml"},
    }
    signature = {"inputs": json.dumps(_INPUTS), "outputs": json.dumps(outputs), "params": None}
    card = {"flavors": {"python_function": flavour}, "signature": signature}
    write_json(folder / "MLmodel", card)
    write_text(folder / "requirements.txt", "".join(f"{n}=={v}\n" for n, v in versions.items()))
    environment = {"python": python_version(), "dependencies": ["-r requirements.txt"]}
    write_json(folder / "python_env.yaml", environment | {"build_dependencies": ["pip"]})


class MlflowModel:
    """What ``mlflow.pyfunc.load_model`` wraps."""

    def __init__(self, classifier: BeatClassifier) -> None:
        self.classifier = classifier

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """``model_input`` is one or more records or paths, or a table with a column ``record``."""
        if isinstance(model_input, pd.DataFrame):
            column = next((name for name in ("record", 0) if name in model_input), None)
            if column is None:
                raise BeatshapeError("the input needs a column 'record' with the records' paths")
            model_input = model_input[column].explode()  # a dict's list comes in one cell
        return predict_records(self.classifier, model_input)
