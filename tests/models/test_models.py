import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import small_classifier
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import beatshape as bs
from beatshape.datasets.dataset import NoteWithNames
from beatshape.models.kernel import KernelMachine
from beatshape.persistence.format1 import is_trusted
from beatshape.pipeline import operating_point as decision
from beatshape.simulate.cohort import simulate_record, site_of

DATA = bs.load_simulated(16)
BEATS = bs.BeatExtractor().transform(DATA.records)
NEW = bs.BeatExtractor().transform(
    [simulate_record(100 + n, site=site_of(n), severity=1.0) for n in range(12)]
)
MODELS = [
    "blend",
    "extra_trees",
    "gradient_boosting",
    "knn",
    "lda",
    "lead_vote",
    "logistic",
    "ridge",
    "score",
    "stack",
    "svm",
    "territories",
]
pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


def scores(cases, controls, gap=2.0):
    labels = np.r_[np.ones(cases, int), np.zeros(controls, int)]
    return np.random.default_rng(0).normal(gap * labels, 1), labels


@pytest.mark.parametrize(("cases", "controls"), [(3000, 3000), (500, 9000), (9000, 500)])
def test_the_balanced_threshold_ignores_the_class_balance(cases, controls):
    values, labels = scores(cases, controls)
    assert decision.balanced_threshold(expit(values), labels) == pytest.approx(expit(1), abs=0.015)


def test_the_balanced_threshold_with_unequal_spreads():
    values, labels = scores(20_000, 20_000, gap=0)
    values = np.where(labels, 7.5 + 4 * values, values)  # both err equally at 1.5
    assert decision.balanced_threshold(expit(values), labels) == pytest.approx(
        expit(1.5), abs=0.005
    )


def test_the_sigmoid_recovers_the_true_posterior():
    assert decision.fit_sigmoid(*scores(4000, 16000)) == pytest.approx((2, -2 - np.log(4)), abs=0.1)


def test_required_rates_are_just_reached():
    values, labels = scores(100, 200)
    assert (values[:100] >= decision.threshold_for_sensitivity(values, labels, 0.95)).sum() == 95
    assert (values[100:] < decision.threshold_for_specificity(values, labels, 0.9)).sum() == 180


def test_the_operating_point_follows_the_request():
    def threshold(**options):
        return (
            small_classifier([bs.Demographics()], **options).fit(BEATS, DATA.labels).thresholds_[0]
        )

    assert threshold(sensitivity=1.0) < threshold() < threshold(specificity=1.0)
    assert threshold(threshold=0.3) == 0.3
    with pytest.raises(bs.BeatshapeError, match="at most one"):
        threshold(sensitivity=0.9, specificity=0.9)


def test_clipping_uses_the_training_rows_bounds():
    column = np.arange(101.0)[:, None]
    model = bs.tabular(LogisticRegression(), clip=0.02).fit(column, column[:, 0] > 50)
    wild, edge, inside = model.decision_function([[1e6], [98.0], [97.0]])
    assert wild == edge > inside
    with pytest.raises(bs.BeatshapeError, match="clip must be"):
        bs.tabular(LogisticRegression(), clip=2).fit(column, column[:, 0] > 50)


def test_a_transformer_without_column_names():
    unnamed = make_pipeline(bs.Clinical(), FunctionTransformer(np.abs))
    assert small_classifier([unnamed]).fit(BEATS, DATA.labels).columns_[1] == "pipeline.all.1"
    with pytest.raises(bs.BeatshapeError, match="does not name its columns"):
        bs.extract(DATA.records, [unnamed])


def test_territories_learn_each_wall_from_its_own_leads_and_cases():
    sites = np.array(["", "", "anterior", "inferior"] * 30)
    table = np.random.default_rng(0).normal(size=(120, 3))
    table[:, :2] += 4 * (sites[:, None] == ["anterior", "inferior"])
    labels, columns = (sites != "").astype(int), ["x.V2.a", "x.III.a", "x.all.a"]
    model = bs.Territories(LogisticRegression()).fit(table, labels, columns, sites)
    assert [own.tolist() for own in model.columns_] == [[0, 2], [1, 2]]
    assert (model.wall_log_odds(np.array([[4, -4, 0], [-4, 4, 0]])) > 0).tolist() == [
        [1, 0],
        [0, 1],
    ]
    assert model.predict(np.array([[4, -4, 0], [-4, 4, 0], [0, 0, 0]])).tolist() == [1, 1, 0]
    assert model.fit(table, labels, columns, np.full(120, "")).walls_ == ["all"]


def test_the_stack_weighs_the_family_that_knows():
    values, labels = scores(60, 60, 3)
    table = np.column_stack([np.random.default_rng(1).normal(size=120), values])
    stack = bs.FamilyStack([LogisticRegression()], shrinkage=0.1)
    stack.fit(table, labels, np.arange(120), ["noise.I.x", "signal.I.x"])
    assert stack.weights_[1] > 0.5
    assert abs(np.diff(stack.decision_function(np.array([[-2, 1], [2, 1]])))[0]) < 0.5


@pytest.mark.parametrize("name", MODELS)
def test_every_model_learns_and_survives_saving(name, tmp_path):
    classifier = bs.from_config(
        [f"model={name}", "features=[clinical,skeleton]", "beats.cache=null"]
    )
    fitted = classifier.fit(BEATS, DATA.labels)
    # Twelve test records show only that a model has learned something, and not how much.
    assert roc_auc_score(np.arange(12) % 2, fitted.predict_proba(NEW)[:, 1]) > 0.7
    loaded = fitted
    for _ in range(2):  # what was loaded can be saved again
        loaded = bs.load_model(bs.save_model(loaded, tmp_path, DATA))
    assert loaded.description_["format_version"] == 2
    # scikit-learn has no public way to the trees of its gradient boosting.
    is_whole = '"foreign"' not in (tmp_path / "pipeline.json").read_text()
    assert is_whole == (name != "gradient_boosting")
    assert loaded.predict_proba(NEW) == pytest.approx(fitted.predict_proba(NEW), abs=1e-6)
    assert np.array_equal(loaded.predict(NEW), fitted.predict(NEW))


def test_a_reference_library_is_saved_and_reused(tmp_path):
    first = bs.LeadVote(references=4, detail="medium").fit(BEATS, DATA.labels)
    first.library_.save(tmp_path / "references.npz")
    again = bs.LeadVote(detail="medium", library=tmp_path / "references.npz").fit(None, None)
    assert again.votes(NEW) == first.votes(NEW)
    assert again.predict(NEW).tolist() == [
        int(len(v.infarction_leads) >= 6) for v in first.votes(NEW)
    ]
    with pytest.raises(bs.BeatshapeError, match="made with detail=medium"):
        again.set_params(detail="high").predict(NEW)


@pytest.fixture
def saved(tmp_path):
    fitted = small_classifier([bs.Topology(), bs.SpiralBeam(), bs.Knmk(), bs.PhasePortrait()]).fit(
        BEATS, DATA.labels
    )
    return fitted, bs.save_model(fitted, tmp_path / "model", DATA)


def test_a_new_process_gives_identical_probabilities_without_pickle(saved):
    fitted, folder = saved
    assert dict(np.load(folder / "arrays.npz", allow_pickle=False))
    program = (
        "import sys, beatshape as bs\n"
        "model = bs.load_model(sys.argv[1])\n"
        "print(model.predict_proba(bs.load_simulated(3, seed=2).records).tolist())"
    )
    result = subprocess.run(
        [sys.executable, "-c", program, folder], capture_output=True, text=True, check=True
    )
    assert (
        json.loads(result.stdout)
        == fitted.predict_proba(bs.load_simulated(3, seed=2).records).tolist()
    )
    assert "trained on simulated data" in result.stderr


def test_an_unknown_version_or_damage_is_refused(saved):
    _, folder = saved
    description = json.loads((folder / "model.json").read_text())
    assert (description["training"]["n_patients"], len(description["leads"])) == (16, 12)
    (folder / "arrays.npz").write_bytes(b"x")
    with pytest.raises(bs.BeatshapeError, match="damaged"):
        bs.load_model(folder)
    (folder / "model.json").write_text(json.dumps(description | {"format_version": 99}))
    with pytest.raises(bs.BeatshapeError, match="unknown format version 99"):
        bs.load_model(folder)
    with pytest.raises(bs.BeatshapeError, match="not a saved model"):
        bs.load_model(folder.parent / "nowhere")


def test_other_code_in_a_model_needs_trust(tmp_path):
    model = make_pipeline(FunctionTransformer(np.nan_to_num), LogisticRegression())
    bs.save_model(
        bs.BeatClassifier([bs.Demographics()], model).fit(BEATS, DATA.labels), tmp_path, DATA
    )
    with pytest.raises(bs.BeatshapeError, match=r"--trust numpy\.nan_to_num"):
        bs.load_model(tmp_path)
    with pytest.raises(bs.BeatshapeError, match="--trust"):
        bs.load_model(tmp_path, trust="not.numpy.nan_to_num")
    assert bs.load_model(tmp_path, trust=["numpy.nan_to_num"]).predict(NEW).shape == (len(NEW),)
    assert not any(
        map(is_trusted, ["beatshape.models.store.Path", "beatshape.models.store.save_model"])
    )


def test_no_patient_can_be_told_from_a_saved_model(tmp_path):
    def saved_under(prefix):
        records = [
            replace(record, id=f"{prefix}{row}", patient=f"{prefix}-{record.patient[-3:]}")
            for row, record in enumerate(DATA.records)
        ]
        notes = (NoteWithNames(f"{prefix}99 is left out."), f"See {prefix}1.", "It is a sample.")
        data, folder = replace(DATA, records=records, notes=notes), tmp_path / prefix
        fitted = bs.BeatClassifier([], bs.LeadVote(detail="medium")).fit(records, data.labels)
        bs.save_model(fitted, folder, data)
        bs.LeadVote().fit(fitted.table(records), data.labels).library_.save(folder / "own.npz")
        arrays = [array.tobytes() for array in np.load(folder / "arrays.npz").values()]
        arrays.append((folder / "pipeline.json").read_bytes())
        description = json.loads((folder / "model.json").read_text())
        assert description["training"]["notes"] == ["It is a sample."]
        return arrays, [array.tobytes() for array in np.load(folder / "own.npz").values()]

    # What does not depend on the ids cannot give them away.
    assert saved_under("mrn-a") == saved_under("mrn-b")


def test_a_saved_model_knows_its_training_records_by_their_signals(saved):
    fitted, folder = saved
    loaded = bs.load_model(folder)
    renamed = [replace(record, patient="new") for record in DATA.records]
    as_trained = bs.SpiralBeam().fit_transform(BEATS, DATA.labels)
    for model in (fitted, loaded):
        spiral = model.table(renamed)[:, np.char.startswith(model.columns_, "spiral")]
        np.testing.assert_array_equal(spiral, as_trained)


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "sigmoid"])
def test_a_machine_in_arrays_is_scikit_learns(kernel):
    from sklearn.svm import SVC

    X = np.random.default_rng(0).normal(1, 3, (120, 5))
    theirs = SVC(kernel=kernel).fit(X[:60], X[:60, 0] * X[:60, 1] > 0)
    assert KernelMachine.of(theirs).decision_function(X) == pytest.approx(
        theirs.decision_function(X)
    )
