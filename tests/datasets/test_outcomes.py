"""Any outcome, and the table's other columns, as people write them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import beatshape as bs

COUNT = 12
pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


@pytest.fixture
def load(tmp_path):
    """Loads a folder of twelve files whose table has these further columns."""
    for number in range(COUNT):
        (tmp_path / f"{number}.csv").touch()

    def run(columns, rows=slice(None), **options):
        table = pd.DataFrame({"record": range(COUNT), "patient": range(COUNT)})
        table = table.assign(
            **{k: np.resize(np.array(v, object), COUNT) for k, v in columns.items()}
        )
        table.iloc[rows].to_csv(tmp_path / "labels.csv", index=False, sep=";")
        return bs.load_folder(tmp_path, **options)

    return run


@pytest.mark.parametrize(
    ("values", "options", "kind", "targets", "first"),
    [
        (["yes", "No"], {}, "binary", ("y",), [1, 0, 1]),
        (["M", "f"], {}, "binary", ("female",), [0, 1, 0]),
        (["AF", "SR", "SB"], {"positive": "af"}, "binary", ("AF",), [1, 0, 0]),
        ([1, 2], {"positive": 2}, "binary", ("y",), [0, 1, 0]),
        (["SR", "AF", "none", "sr"], {}, "multiclass", ("AF", "SR", "none"), ["SR", "AF", "none"]),
        ([1, "2.0", 3], {"kind": "multiclass"}, "multiclass", ("1", "2", "3"), ["1", "2", "3"]),
        ([1, 2, 3], {"kind": "regression"}, "regression", ("y",), [1, 2, 3]),
        (["55,5", "1.060,25", "-4"], {}, "regression", ("y",), [55.5, 1060.25, -4]),
        (range(20, 32), {}, "regression", ("y",), [20, 21, 22]),
    ],
)
def test_the_kind_follows_from_the_values(load, values, options, kind, targets, first):
    data = load({"y": list(values)}, target="Y", **options)
    assert (data.task.kind, data.targets, data.labels[:3].tolist()) == (kind, targets, first)


def test_several_columns_and_a_missing_outcome(load):
    columns = {"a": [1, 0, 0, ""], "b": [0, 1, 0, 0], "c": [0, 0, 1, 1]}
    data = load(columns, target=["a", "b"])
    assert (data.task.kind, data.labels[:3].tolist()) == ("multilabel", [[1, 0], [0, 1], [0, 0]])
    assert data.exclusions == dict.fromkeys(["3", "7", "11"], "no label")
    assert load(columns, target=list("abc"), kind="multiclass").labels[:3].tolist() == list("abc")


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"y": [1, 2, 3]}, {}, "holds 1, 2, 3.*data.kind"),
        ({"y": ["AF", "SR"]}, {}, "line 2: 'AF' under 'y'.*data.positive"),
        ({"y": [1.5, 2.5, 3.5, "high"]}, {}, "line 5: 'high' under 'y' is text among numbers"),
        ({"y": ["1,234", "987", "12"]}, {}, "line 2: '1,234'.*decimal or a thousands"),
        ({"y": list("abc")}, {"kind": "regression"}, "line 2: 'a' under 'y' is not a number"),
        ({"y": [0, 1]}, {"kind": "ordinal"}, "unknown kind"),
        ({"z": [0, 1]}, {}, "names 'y', which is not a column; the columns are record, patient, z"),
        ({"y": [0, 1], "t": [1, 2, "<0.01"]}, {"covariates": "t"}, "line 4: '<0.01' under 't'"),
        ({"y": [0, 1]}, {"covariates": "y"}, "which is the outcome"),
        ({"y": [0, 1]}, {"covariates": "age"}, "which no record has"),
    ],
)
def test_what_is_unclear_is_named(load, columns, options, message):
    with pytest.raises(bs.BeatshapeError, match=message):
        load(columns, target="y", **options)


def test_leading_zeros_and_repeated_rows(load):
    columns = {
        "record": [f"{n:03d}" for n in range(COUNT)],
        "patient": ["007", "7", "8"],
        "label": [0, 1],
    }
    data = load(columns, rows=[*range(COUNT), 0, 5])
    assert [r.id for r in data.records] == [f"{n}.csv" for n in range(COUNT)]
    assert set(data.patients) == {"007", "8"}
    twice = {
        "record": [0, 1, 2, 0],
        "patient": [0, 1, 2, 0],
        "label": [0, 1, 0, 0],
        "t": [1, 2, 3, 4],
    }
    assert len(load(twice).records) == 3
    with pytest.raises(bs.BeatshapeError, match="under 't' comes from two rows that differ"):
        load(twice, covariates="t")


def test_a_hospital_is_no_wall_and_the_outcome_is_not_on_the_records(load):
    columns = {"label": [0, 1], "site": ["Canterbury", "Leeds"], "age": range(50, 62), "sex": "f"}
    data = load(columns)
    assert ({r.site for r in data.records}, data.metadata["site"].iloc[0]) == ({None}, "Canterbury")
    assert {r.age for r in load(columns, target="age").records} == {None}


@pytest.mark.parametrize("leak", [[0.1, 5], ["well", "ill"], [3.0, ""]])
def test_a_covariate_that_gives_the_outcome_away_is_named(load, leak):
    columns = {"label": [0, 1], "leak": leak, "fair": [1, 2, 3]}
    assert "leak all but equals" in load(columns, covariates=["fair", "leak"]).notes[-1]
    assert not any("equals" in note for note in load(columns, covariates="fair").notes)


@pytest.mark.parametrize("ending", [".csv", ".parquet"])
def test_a_table_of_features_is_matched_by_record(load, tmp_path, ending):
    names = [f"elsewhere/{n}.csv" if n % 2 else f"{n:02d}" for n in range(COUNT - 1)]
    table = pd.DataFrame({"record": names, "x": np.arange(COUNT - 1) / 2, "status": "ok"})[::-1]
    (table.to_csv if ending == ".csv" else table.to_parquet)(
        tmp_path / f"mine{ending}", index=False
    )
    data = load({"label": [0, 1]}, features=f"mine{ending}")
    assert [dict(r.table) for r in data.records] == [{"x": n / 2} for n in range(COUNT - 1)]
    assert data.exclusions == {"11.csv": "not in the features table"}


def test_challenge_headers_in_every_spelling(tmp_path):
    diagnoses = [
        "#Dx: 164889003,59118001",
        "# Dx: 426783006",
        "#Dx: AF,I-AVB",
        "# Dx: Normal",
        "#Dx: 426177001",
        "#Dx: Unknown",
    ]
    for number, line in enumerate(diagnoses):
        age = ["300", "NaN", "41"][number % 3]
        (tmp_path / f"A{number}.hea").write_text(
            f"A{number} 0 500 5000\n#Age: {age}\n# Sex: Female\n{line}\n"
        )
    data = bs.load_challenge(tmp_path, 164889003)
    assert (data.labels.tolist(), data.exclusions) == ([1, 0, 1, 0, 0], {"A5": "no diagnosis"})
    assert [(r.age, r.sex) for r in data.records[:3]] == [(age, "female") for age in (90, None, 41)]
    assert bs.load_challenge(tmp_path, ["afib", "CRBBB"]).labels[:3].tolist() == [
        [1, 1],
        [0, 0],
        [1, 0],
    ]
    assert bs.load_challenge(tmp_path, ["AF", "NSR", "SB"]).labels.tolist() == [
        "AF",
        "NSR",
        "AF",
        "NSR",
        "SB",
    ]
    assert bs.load_challenge(tmp_path, "SB+NSR").labels.tolist() == [0, 1, 0, 1, 1]
    with pytest.raises(bs.BeatshapeError, match=r"no record has 'LBBB'.* AF \(2\)"):
        bs.load_challenge(tmp_path, "LBBB")


def test_the_traps_in_the_challenges_labels(tmp_path):
    codes = {"A0": 164865005, "A1": 164867002, "A2": 57054005, "A3": 54329005, "A4": 164884008}
    codes |= {"A5": 17338001, "A6": 75532003, "JS00001": 164889003, "JS20000": 164890007}
    for name, code in codes.items():
        (tmp_path / f"{name}.hea").write_text(f"{name} 0 500 5000\n#Dx: {code}\n")

    def cases(target):
        return np.flatnonzero(bs.load_challenge(tmp_path, target).labels).tolist()

    assert (cases("MI"), cases("OldMI"), cases(164865005)) == ([0, 1, 2, 3], [1], [0])
    assert (cases("PVC+VEB"), cases("VEsB"), cases("AF+AFL")) == ([4, 5], [6], [7, 8])
    with pytest.warns(bs.BeatshapeWarning, match="1 records have VEB"):
        assert cases("PVC") == [5]
    with pytest.warns(bs.BeatshapeWarning, match="Ningbo codes fibrillation as flutter, so its 1 "):
        assert cases("AF") == [7]
    table = pd.read_csv(Path(bs.__file__).parent / "datasets" / "diagnoses.csv")
    assert len(set("+".join(table["codes"]).split("+"))) == 133


@pytest.mark.filterwarnings("error::beatshape.BeatshapeWarning")
def test_the_chapman_sample_has_its_published_counts(real, tmp_path):
    subprocess.run([sys.executable, real / "chapman" / "unpack", tmp_path], check=True)
    assert len(bs.find_records(tmp_path)) == 550
    for fibrillation, flutter in (("AF", "AFL"), ("AFIB", "AF")):  # the Challenge's names; its own
        data = bs.load_challenge(tmp_path, ["SB", fibrillation, "SR", "ST", flutter])
        counts = pd.Series(data.labels.tolist()).value_counts().to_dict()
        assert counts == {"SB": 273, fibrillation: 88, "SR": 84, "ST": 77, flutter: 28}
        assert not data.exclusions


def test_ptbxls_age_sex_and_metadata(real):
    table = pd.read_csv(real / "ptbxl" / "ptbxl_database.csv").set_index("filename_lr")
    age, sex = (bs.load_ptbxl(real / "ptbxl", task, covariates="weight") for task in ("age", "sex"))
    for data, column in ((age, "age"), (sex, "sex")):
        assert data.labels.tolist() == table.loc[data.metadata.index, column].tolist()
        assert {getattr(record, column) for record in data.records} == {None}
    assert (age.task.kind, age.labels.max(), len(sex.records)) == ("regression", 89, 1385)
    assert sex.metadata["date"].tolist() == table.loc[sex.metadata.index, "recording_date"].tolist()
