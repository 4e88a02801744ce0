"""The report's last section: the methods, the flow of records, and the TRIPOD+AI items."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from beatshape.datasets import Dataset
from beatshape.evaluation import Comparison, Evaluation
from beatshape.evaluation.validation import Validation
from beatshape.report.methods_text import Settings, methods_sentences

if TYPE_CHECKING:
    from beatshape.evaluation.tuning import Tuning

_MOST_REASONS, _MOST_TARGETS = 8, 6
ITEMS = {
    "1": "A title that names the model's purpose, its patients and its outcome",
    "2": "The abstract",
    "3a–c": "The clinical need, who would use the model, and known inequalities",
    "4": "The aims, and whether a model was built or only tested",
    "5a": "Where the data came from",
    "5a–b": "Why this data, whom it stands for, and when it was collected",
    "6a–c": "The centres, who was eligible, and any treatment",
    "7": "How the signals were prepared and checked",
    "8a–c": "How the outcome was defined, who judged it, and whether they were blinded",
    "9a–b": "The predictors",
    "9c": "Who measured predictors that need judgement",
    "10": "Why this number of patients is enough",
    "11": "Missing data",
    "12a": "How the data was divided",
    "12b–c": "How the model was built",
    "12d, 23b": "Differences between hospitals or other clusters",
    "12e": "How performance was measured",
    "12f, 24": "Any updating of the model, and its result",
    "12g, 22": "How others can get the model's predictions",
    "13": "Unequal classes",
    "14": "What was done for fairness, and why",
    "15": "What the model puts out, and its threshold",
    "16": "How the test data differ from the training data in setting, eligibility, outcome and "
    "predictors",
    "17": "Ethical approval and consent",
    "18a–f": "Funding, conflicts, the protocol, registration, and access to data and code",
    "19": "Whether patients or the public took part",
    "20a": "The flow of patients",
    "20b": "Who the patients were",
    "20c": "The test patients' characteristics beside the training patients'",
    "21": "Patients and cases in each analysis",
    "23a": "Performance, overall and in subgroups",
    "25–26": "What the results mean, and their limits",
    "27a–c": "Use in care: poor inputs, what users must do, and next steps",
}


def _part(data: Dataset, rows: np.ndarray, role: str) -> dict[str, Any]:
    cases = ""
    counts = data.task.case_counts(data.labels[rows])
    if counts is not None and len(counts) <= _MOST_TARGETS:
        named = zip(counts, data.targets, strict=True)
        cases = ", ".join(f"{count:g} with {name}" for count, name in named)
    return {
        "records": int(rows.sum()),
        "patients": len(set(data.patients[rows])),
        "role": role,
        "cases": cases,
    }


def _in_words(part: dict[str, Any]) -> str:
    cases = f" ({part['cases']})" if part["cases"] else ""
    return f"{part['records']} records of {part['patients']} patients{cases} {part['role']}"


def flow(evaluation: Evaluation) -> dict[str, Any]:
    """Every listed record is left out for a reason, or is in one of the ``parts``."""
    data = evaluation.cohort.data
    is_tested = np.isin(
        [record.id for record in data.records], evaluation.predictions["record"].unique()
    )
    parts = [_part(data, is_tested, "are tested")]
    if evaluation.predictions["fold"].nunique() > 1:
        parts[0]["role"] = "are tested in turn, and train the other folds' models"
    if not is_tested.all():
        role = (
            "are not scored"
            if isinstance(evaluation, Validation)
            else "are never tested, and serve to train and calibrate"
        )
        parts.insert(0, _part(data, ~is_tested, role))
    reasons = Counter(data.exclusions.values()).most_common()
    if others := sum(count for _, count in reasons[_MOST_REASONS:]):
        reasons[_MOST_REASONS:] = [("other reasons", others)]
    listed = len(data.records) + len(data.exclusions)
    return {
        "listed": listed,
        "left_out": reasons,
        "patients": len(set(data.patients)),
        "parts": parts,
    }


def _answers(
    evaluation: Evaluation,
    methods: dict[str, str],
    parts: Any,
    is_comparison: bool,
) -> dict[str, str | None]:
    metrics, task = evaluation.metrics, evaluation.task
    score = "{:.3f} ({:.3f}–{:.3f})".format(
        *(metrics[task.headline + end] for end in ("", "_low", "_high"))
    )
    factors = ", ".join(dict.fromkeys(evaluation.subgroups["factor"]))
    answers = {
        "5a": methods["data"],
        "7": methods["beats"],
        "9a–b": methods.get("features"),
        "11": "Records without an outcome or a usable signal were left out, and exclusions.csv "
        "lists them. "
        "A bad lead's features are missing values, which the built-in models fill from the "
        "training records or take as missing. table1.csv counts the covariates' gaps.",
        "12a": methods["split"],
        "12b–c": f"{methods['model']} config.yaml has every setting.",
        "12e": methods["measures"],
        "12f, 24": methods.get("updating")
        and f"{methods['updating']} Its scores are in this report.",
        "12g, 22": "The run's folder model holds it, and beatshape predict applies it.",
        "15": methods.get("decision"),
        "20a": "See the flow of records.",
        "20b": "table1.csv, which is shown under Cohort, has them by outcome, with the gaps.",
        "21": "; ".join(map(_in_words, parts)) + ".",
        "23a": f"{task.metrics[task.headline]}: {score}."
        + (f" subgroups.csv has the scores by {factors}." if factors else ""),
    }
    if evaluation.protocol.scheme == "by_group" and evaluation.predictions["fold"].nunique() > 1:
        answers["12d, 23b"] = (
            f"Each {evaluation.protocol.by or 'site'} was left out in turn, and subgroups.csv "
            "has its scores."
        )
    if isinstance(evaluation, Validation):
        answers["12g, 22"] = f"beatshape validate applied the saved model {evaluation.name}."
    elif task.counts_cases:
        answers["13"] = (
            "No records were drawn or made up to even out the classes; any class weights are in "
            f"config.yaml. {methods['calibration']}"
        )
        if evaluation.protocol.scheme == "leave_one_out":
            answers["13"] = (
                "A few records sat out of each training set, so that all had the same class counts."
            )
    # A saved model knows nothing of its training patients, so for validate both items stay open.
    if "smd_split" in evaluation.table1:
        answers["20c"] = "table1.csv has them by split, with the standardised differences."
    if is_comparison:  # it saves no model
        answers["12g, 22"] = None
    return answers


def for_a_paper(
    evaluation: Evaluation,
    settings: Settings,
    comparison: Comparison | None,
    tuning: "Tuning | None",
) -> dict[str, Any]:
    """The ``methods``, the ``flow``, and the items that are ``answered`` and ``open``."""
    methods, records = methods_sentences(evaluation, settings, comparison, tuning), flow(evaluation)
    answers = _answers(evaluation, methods, records["parts"], comparison is not None)
    return {
        "methods": methods,
        "flow": records,
        "answered": [(n, topic, answers[n]) for n, topic in ITEMS.items() if answers.get(n)],
        "open": [(n, topic) for n, topic in ITEMS.items() if not answers.get(n)],
    }
