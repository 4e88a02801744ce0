"""What MLflow calls for a saved model, with paths of recordings or with posted signals."""

from typing import Any

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.pipeline.given_columns import covariate_readers
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.prediction import predict_records
from beatshape.records import STANDARD_LEADS, Record

OF_A_SIGNAL = ("signal", "fs", "leads", "unit")
"""The columns of a posted signal: (leads, samples), its rate in hertz, and optionally the rest."""


def _given(value: Any) -> Any:
    """None for an empty cell."""
    return None if np.ndim(value) == 0 and pd.isna(value) else value


def _posted(row: dict[str, Any], name: str) -> Record:
    """One row's signal as a record."""
    fs, leads, unit = (_given(row.get(column)) for column in OF_A_SIGNAL[1:])
    if fs is None:
        raise BeatshapeError("a signal needs fs, its sampling rate in hertz")
    try:
        signal, fs = np.array(list(row["signal"]), float), float(fs)
    except (TypeError, ValueError):
        raise BeatshapeError(
            "signal must hold an equally long list of numbers for each lead, and fs a number"
        ) from None
    if leads is None and len(STANDARD_LEADS) not in signal.shape:
        raise BeatshapeError("a signal needs leads, unless it has the standard twelve in order")
    leads = STANDARD_LEADS if leads is None else list(leads)
    return Record.from_array(signal, fs, leads, unit, id=name)


def _with_signals(table: pd.DataFrame) -> tuple[list[Record], pd.DataFrame]:
    """The posted records, and the other columns by ``record``, which is made up if it is absent."""
    records = []
    for number, row in enumerate(table.to_dict("records"), 1):
        name = _given(row.get("record"))
        name = f"row {number}" if name is None else str(name)
        try:
            records.append(_posted(row, name))
        except BeatshapeError as error:
            raise BeatshapeError(f"{name}: {error}") from None
    others = table.drop(columns=list(OF_A_SIGNAL), errors="ignore")
    return records, others.assign(record=[record.id for record in records])


def _with_paths(table: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    column = next((name for name in ("record", 0) if name in table), None)
    if column is None:
        raise BeatshapeError(
            "the input needs a column 'record' with the records' paths, or the columns 'signal', "
            "'fs' and 'leads'"
        )
    if table[column].isna().any():
        raise BeatshapeError("a row has no record; give MLflow a table with a plain index")
    # A dict's list comes in one cell.
    return table[column].explode(), table.rename(columns={column: "record"})


class MlflowModel:
    """What ``mlflow.pyfunc.load_model`` wraps."""

    def __init__(self, classifier: BeatModel) -> None:
        self.classifier = classifier

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """``model_input`` is one or more records or paths, or a table with a row for each record.

        A row has its path under ``record``, or else :data:`OF_A_SIGNAL`, and then ``record`` is
        only its name. The other columns are the covariates, for a model that reads any.
        """
        if not isinstance(model_input, pd.DataFrame):
            return predict_records(self.classifier, model_input)
        read: Any = _with_signals if "signal" in model_input else _with_paths
        records, others = read(model_input)
        has_covariates = covariate_readers(self.classifier) and others.shape[1] > 1
        return predict_records(
            self.classifier, records, covariates=others if has_covariates else None
        )
