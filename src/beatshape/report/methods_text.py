"""The sentences of a paper's methods, made from a run's settings, fitted models and results."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from beatshape.beats.filtering import DRIFT_HZ
from beatshape.datasets import Dataset
from beatshape.datasets.corrections import RevisionNote
from beatshape.datasets.inputs import covariate_table
from beatshape.evaluation import Comparison, Evaluation
from beatshape.evaluation.comparison import title
from beatshape.evaluation.validation import Validation
from beatshape.version import __version__

if TYPE_CHECKING:
    from beatshape.evaluation.tuning import Tuning

Settings = Mapping[str, Any]

_MOST_REASONS = 6
_FAMILIES = {
    "topology": "wavelet topology (Romanetz et al. 2012)",
    "spiral": "spiral beams (Volostnikov et al. 2018)",
    "knmk": "KNMK (Shchapov et al. 2018)",
    "phase": "the phase portrait (Bekler and Fainzilberg)",
    "skeleton": "the wavelet skeleton (Aldonin et al.)",
    "clinical": "intervals, axes and amplitudes",
    "criteria": "voltage criteria",
    "injury": "ST shifts",
    "stemi": "the published criteria of ST-elevation infarction",
    "variation": "the variation between beats",
    "rhythm": "the rhythm",
    "compact": "a subset of phase-loop, clinical and rhythm measurements that was chosen on PTB-XL",
    "waveform": "the averaged beat's samples",
    "covariates": "the covariates",
    "demographics": "age and sex",
    "wavelet": "wavelet coefficients of the averaged beat",
    "beat_to_beat": "the changes of shape from beat to beat",
    "change": "the changes since the patient's previous ECG",
    "minirocket": "random convolutional kernels (MiniRocket; Dempster et al. 2021)",
    "all": "the five methods of shape together",
    "papers": "the five methods of shape as published",
    "shapes": "the five methods of shape with clinical measurements",
    **dict.fromkeys(
        ("lean", "full", "default"),
        "the five methods of shape with clinical measurements and rhythm",
    ),
    "table": "a supplied table",
}


def _listed(words: list[str]) -> str:
    separator = "; " if any("," in word for word in words) else ", "
    return (
        separator.join(words[:-1]) + f"{separator.rstrip(', ')} and " * (len(words) > 1) + words[-1]
    )


def _exclusions(data: Dataset) -> str:
    """How many records were left out, and why."""
    if not data.exclusions:
        return "No ECG was excluded."
    # What follows a colon, such as a count of beats, differs from record to record.
    reasons = Counter(why.partition(":")[0] for why in data.exclusions.values()).most_common()
    parts = [f"{why} (n = {count})" for why, count in reasons[:_MOST_REASONS]]
    if others := sum(count for _, count in reasons[_MOST_REASONS:]):
        parts.append(f"other reasons (n = {others})")
    listed = len(data) + len(data.exclusions)
    return f"Of {listed} ECGs, {len(data.exclusions)} were excluded: {'; '.join(parts)}."


def _data(evaluation: Evaluation) -> str:
    data = evaluation.cohort.data
    counts = f"{len(data.records)} ECGs of {len(set(data.patients))} patients"
    sentences = [f"We analysed {counts} from {data.title}.", _exclusions(data)]
    sentences += [f"The source is {data.credit}."] if data.credit else []
    sentences += ["Simulated records are no evidence of accuracy."] if data.simulated else []
    return " ".join([*sentences, *(note for note in data.notes if isinstance(note, RevisionNote))])


def _covariates(data: Dataset) -> str:
    """Which they were, and what became of their gaps; empty if there were none."""
    if not all(record.covariates for record in data.records):
        return ""
    table = covariate_table(data)
    text = f"The covariates were {_listed([str(name) for name in table])}."
    gaps = [f"{name} in {count}" for name, count in table.isna().sum().items() if count]
    if not gaps:
        return f"{text} None of their values was missing."
    return (
        f"{text} Of the {len(table)} ECGs, a value was missing for {_listed(gaps)}. Such ECGs "
        "were kept, and any imputation was fitted on the training data alone."
    )


def _beats(evaluation: Evaluation) -> str:
    made = evaluation.cohort.beats[0].settings
    leads = (
        "the 12 standard leads" if len(made.leads) == 12 else f"the leads {', '.join(made.leads)}"
    )
    span = f"{made.duration:g} s"
    if made.windows > 1:
        span = (
            f"up to {made.windows} windows of {span}, over which each feature's median was taken,"
        )
    band = f"to {DRIFT_HZ:g}–{made.lowpass:g} Hz" if made.lowpass else f"above {DRIFT_HZ:g} Hz"
    return (
        f"With beatshape {__version__}, {span} of {leads} were filtered {band} "
        f"without phase shift and resampled to {made.rate:g} Hz, and the beats of the dominant "
        "shape were aligned, averaged and delineated. Every record was checked automatically for "
        "bad leads, swapped electrodes and a wrong rate or gain; "
        f"{len(evaluation.cohort.warnings)} were used despite a warning."
    )


def _family(name: str) -> str:
    """A family's name in words; or a set's, such as ``covariates+rhythm``."""
    if "+" in name:
        return " with ".join(map(_family, name.split("+")))
    method = name.removesuffix("_paper")
    if method != name and method in _FAMILIES:
        return f"{_FAMILIES[method]} as published"
    return _FAMILIES.get(name, name)


def _features(evaluation: Evaluation, settings: Settings, comparison: Comparison | None) -> str:
    if comparison:
        names = sorted(set(comparison.leaderboard["features"]))
        sets = [name if _family(name) == name else f"{_family(name)} [{name}]" for name in names]
        return f"We compared these sets of features, named as in the figures: {_listed(sets)}."
    if not evaluation.cost.get("n_columns"):
        return "The model read the signal or the beats, and no features."
    families = _listed([_family(name) for name in settings["features"]])
    text = f"The {evaluation.cost['n_columns']} features came from {families}."
    return text + (
        f" The model left out {'; '.join(evaluation.left_out)}." if evaluation.left_out else ""
    )


def _models(evaluation: Evaluation, comparison: Comparison | None) -> str:
    """As the fitted models describe themselves."""
    entries, users = {"": evaluation}, defaultdict(list)
    if comparison:
        ranked = comparison.leaderboard[["features", "model"]].itertuples(index=False, name=None)
        entries = {title(key): comparison.evaluations[key] for key in ranked}
    for name, entry in entries.items():
        users[" or, in other folds, ".join(entry.described["model"])].append(name)
    text = " ".join(
        f"For {_listed(names)}, the model was {kind}."
        if len(users) > 1
        else f"The model was {kind}."
        for kind, names in users.items()
    )
    return text + (f" It started from {evaluation.prior}." if evaluation.prior else "")


def _in_all_folds(sentences: Sequence[str]) -> str:
    """What the folds' models say, which differs where a fold had too few cases."""
    first, *others = sentences
    return " ".join([first, *(f"In other folds: {each}" for each in others)])


def _validated(result: Validation) -> dict[str, str]:
    training, sentences = result.training or {}, {}
    origin = (
        f", trained on {training['n_records']} records of {training['data']}," if training else ""
    )
    sentences["model"] = f"The model {result.name}{origin} was applied as it is, without refitting."
    if count := result.metrics["n_trained_on"]:
        sentences["model"] += f" It had been trained on {count} of these records."
    sentences["split"] = f"The protocol was: {result.metrics['protocol']}."
    if result.recalibrated:
        sentences["updating"] = (
            f"It was then recalibrated to these patients, and scored as {result.recalibrated.how}."
        )
    return sentences


def _protocol(evaluation: Evaluation) -> str:
    repeats, folds = evaluation.predictions[["repeat", "fold"]].nunique()
    if evaluation.protocol.scheme != "kfold" or folds == 1:
        return f"The protocol was: {evaluation.metrics['protocol']}."
    again = f", repeated {repeats} times" if repeats > 1 else ""
    return (
        f"Performance was estimated by {folds}-fold cross-validation of patients, stratified by "
        f"the outcome{again}."
    )


def _trained(
    evaluation: Evaluation,
    settings: Settings,
    comparison: Comparison | None,
    tuning: "Tuning | None",
) -> dict[str, str]:
    features = _features(evaluation, settings, comparison), _covariates(evaluation.cohort.data)
    sentences = {
        "features": " ".join(features).strip(),
        "model": _models(evaluation, comparison),
    }
    if tuning:
        search = settings["search"]
        sentences["model"] += (
            f" Its settings were tuned inside each training set by {search['trials']} trials of "
            f"Optuna's TPE on {search['inner_folds']} inner folds of patients, so the scores are "
            "nested."
        )
    sentences["split"] = (
        f"{_protocol(evaluation)} No patient was in both a training set and its test set, and all "
        f"that is learned was fitted without the test set (seed {settings['seed']})."
    )
    for part in ("calibration", "decision"):
        sentences[part] = _in_all_folds(evaluation.described[part])
    return sentences


def _paired_tests(count: int, evaluation: Evaluation) -> str:
    text = (
        "Differences between models were tested by two-sided t-tests, whose standard errors came "
        "from a paired bootstrap of the test patients"
    )
    if evaluation.predictions["fold"].nunique() > 1:
        text += (
            ", with Nadeau and Bengio's correction of the variance for overlapping training sets"
        )
    if count == 1:
        return f"{text}. There was one such test, so its p-value needed no adjustment."
    return (
        f"{text}. The {count} p-values were adjusted by Holm's method, to hold the family-wise "
        "error rate at 5 %; the confidence intervals were not adjusted."
    )


def _choices(comparison: Comparison) -> str:
    """What was chosen after the scores had been seen."""
    text = (
        f"The best model, {title(comparison.best)}, was identified by its test score, which is "
        "therefore somewhat optimistic."
    )
    if comparison.is_reference_fixed:
        return f"The reference, {comparison.reference}, was fixed in advance. {text}"
    if len(comparison.leaderboard) > 2:
        text += " As it also served as the reference, the adjustment counted every pair of models."
    return text


def methods_sentences(
    evaluation: Evaluation,
    settings: Settings,
    comparison: Comparison | None,
    tuning: "Tuning | None",
) -> dict[str, str]:
    """The paragraph's parts in order, by topic."""
    task = evaluation.task
    sentences = {
        "data": _data(evaluation),
        "outcome": task.in_methods(evaluation.cohort.data.labels),
        "beats": _beats(evaluation),
    }
    if isinstance(evaluation, Validation):
        sentences |= _validated(evaluation)
    else:
        sentences |= _trained(evaluation, settings, comparison, tuning)
    measure = task.metrics[task.headline].replace("Mean", "mean")
    measure += ", averaged over the targets" if len(task.targets) > 1 else ""
    sentences["measures"] = (
        f"The primary measure was the {measure}. Its 95 % confidence interval came from a "
        f"percentile bootstrap with {evaluation.protocol.resamples} resamples of the test patients."
    )
    if evaluation.widening > 1:
        sentences["measures"] += (
            f" Intervals were widened by a factor of {evaluation.widening:.2f}, since the folds "
            "share their training patients."
        )
    if isinstance(evaluation, Validation) and evaluation.differences is not None:
        sentences["measures"] += f" {_paired_tests(len(evaluation.differences), evaluation)}"
    if comparison and len(comparison.differences):
        sentences["measures"] += f" {_paired_tests(len(comparison.differences), evaluation)}"
        sentences["measures"] += f" {_choices(comparison)}"
    sentences["measures"] += (
        " Subgroup analyses were exploratory, and were not adjusted for multiplicity."
    )
    return sentences
