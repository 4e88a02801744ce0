"""Which row belongs to which record, and to which patient."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest

import beatshape as bs
from beatshape._utils.storage import to_csv
from beatshape.tables.titles import require_title

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
LABELS = {"1": 1, "2": 1, "3": 1, "4": 0, "5": 0, "6": 0}


def labels_of(data):
    pairs = zip(data.records, data.labels.tolist(), strict=True)
    return {record.id.removesuffix(".csv"): label for record, label in pairs}


@pytest.fixture
def tables(real):
    return real.parent / "cases" / "tables"


@pytest.fixture
def folder(tmp_path):
    (root := tmp_path / "ecgs").mkdir()
    for name in LABELS:
        (root / f"{name}.csv").touch()
    return root


def sheet(**more):
    table = {"record": [*LABELS], "patient": [*"abcdef"], "label": [*LABELS.values()]}
    return pd.DataFrame(table | more)


@pytest.mark.parametrize("name", ["two_keys.csv", "events.csv", "labels.dta"])
def test_the_awkward_tables_give_the_six_labels(tables, name):
    data = bs.load_folder(tables / "ecgs", tables / name)
    assert labels_of(data) == LABELS
    if name != "two_keys.csv":
        assert data.patients.tolist() == [f"p{number}" for number in LABELS]


def test_the_table_with_a_code_names_it(tables):
    where = tables / "ecgs", tables / "missing_code.csv"
    with pytest.raises(bs.BeatshapeError, match=r"line 4: '999' .*data.missing=\[999\]"):
        bs.load_folder(*where, kind="regression")
    data = bs.load_folder(*where, kind="regression", missing=[999])
    assert (data.labels.tolist(), data.exclusions) == ([55, 35, 60, 62, 48], {"3": "no label"})


def test_the_2025_challenge_and_code_15(tables):
    for target in ("Chagas label", "chagas", None):
        assert labels_of(bs.load_challenge(tables / "challenge", target)) == LABELS
    data = bs.load_folder(tables / "exams", "exams.csv", target="AF", fs=400)
    assert data.labels.tolist() == [*LABELS.values()]
    stated = [(r.patient, r.age, r.sex) for r in data.records]
    assert stated == [(str(100 + n), 40 + n, "male") for n in range(1, 7)]
    sizes = [np.ptp(record.read().signal) for record in data.records]
    assert sizes == sorted(set(sizes))  # each is a little larger than the last


def test_a_folder_is_meant_and_not_the_table_beside_it(real):
    (record,) = bs.find_records(real.parent / "cases" / "exports" / "beside")
    assert record.path.name == "twin.hea"


def test_the_2024_challenges_labels_and_an_impossible_age(tmp_path):
    for number, (labels, age) in enumerate([("NORM", 999), ("Old MI, STTC", 300), ("STTC", 50)]):
        header = f"A{number} 0 500 5000\n# Age: {age}\n# Labels: {labels}\n"
        (tmp_path / f"A{number}.hea").write_text(header)
    data = bs.load_challenge(tmp_path, ["old MI", "STTC"])
    assert data.labels.tolist() == [[0, 0], [1, 1], [0, 1]]
    assert [record.age for record in data.records] == [None, 90, 50]


def test_two_columns_that_name_different_records_or_patients(folder):
    backwards = [*LABELS][::-1]
    table = sheet(ecg_id=backwards)
    with pytest.raises(
        bs.BeatshapeError, match=r"row 1: '1' under 'record' and 'ecg_id'.*data.record"
    ):
        bs.load_folder(folder, table)
    assert bs.load_folder(folder, table, record="ECG id").records[0].id == "6.csv"
    files = sheet(Datei=[f"{name}.csv" for name in backwards])
    assert bs.load_folder(folder, files).records[0].id == "6.csv"
    table = sheet(subject_id=[*"aabbcc"]).rename(columns={"patient": "patient_id"})
    with pytest.raises(bs.BeatshapeError, match=r"group the rows differently.*data.patient"):
        bs.load_folder(folder, table)
    assert len(set(bs.load_folder(folder, table, patient="subject_id").patients)) == 3
    with pytest.raises(bs.BeatshapeError, match="an id that a spreadsheet has rounded"):
        bs.load_folder(folder, sheet(patient="1.23457E+11"))


def test_a_later_visit_fills_only_the_columns_that_no_records_row_has(folder):
    first = sheet(label=None, troponin=[1, None, 3, 4, 5, 6], redcap_event_name="baseline")
    later = sheet(record=None, troponin=7, redcap_event_name="month_12")
    data = bs.load_folder(folder, pd.concat([first, later]))
    assert (labels_of(data), data.metadata["troponin"].count()) == (LABELS, 5)
    assert "label are taken from each patient's rows without a record" in data.notes[0]
    with pytest.raises(bs.BeatshapeError, match="under 'label' comes from two rows that differ"):
        bs.load_folder(folder, pd.concat([first, later, later.assign(label=0)]))


@pytest.mark.parametrize("ending", [".dta", ".sav", ".xpt", ".parquet", ".xlsx"])
def test_tables_of_other_programs(folder, ending):
    table, path = (
        sheet(sex=[1.0, 2, 1, 2, 1, 2], ef=[55, 0, 999, 60.5, 62, 48]),
        folder / f"labels{ending}",
    )
    named = {"sex": {1: "Male", 2: "Female"}, "ef": {999: "Unknown"}}
    settings = {"sex_codes": {"male": 1, "female": 2}, "missing": {"EF": [999]}}
    if ending in (".dta", ".sav"):
        getattr(pyreadstat, f"write_{ending[1:]}")(table, str(path), variable_value_labels=named)
        settings = {}
    elif ending == ".xpt":
        pyreadstat.write_xport(table, str(path))
    else:
        (table.to_excel if ending == ".xlsx" else table.to_parquet)(path, index=False)
    data = bs.load_folder(folder, covariates="ef", **settings)
    assert (labels_of(data), data.exclusions) == (LABELS, {})
    assert data.metadata["sex"].tolist() == ["male", "female"] * 3
    np.testing.assert_array_equal(data.metadata["ef"], [55, 0, np.nan, 60.5, 62, 48])
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(bs.BeatshapeError, match="not a readable"):
        bs.load_folder(folder)


def test_an_array_takes_a_table_by_its_ids_or_when_told_by_order(tmp_path):
    signals, table = np.zeros((6, 500, 12)), sheet()
    with h5py.File(tmp_path / "all.h5", "w") as file:
        file["signals"], file["ecg_id"] = signals, [4, 1, 6, 2, 5, 3]
    assert [record.part for record in bs.load_folder(tmp_path, table).records] == [1, 3, 5, 0, 4, 2]
    (tmp_path / "all.h5").unlink()
    np.save(tmp_path / "all.npy", signals)
    table.drop(columns="record").to_csv(tmp_path / "labels.csv", index=False)
    for labels in (table, None):
        with pytest.raises(bs.BeatshapeError, match=r"data\.record=row_order"):
            bs.load_folder(tmp_path, labels)
    data = bs.load_folder(tmp_path, record="row_order")
    assert labels_of(data) == {f"all.npy#{int(n) - 1}": label for n, label in LABELS.items()}
    with pytest.raises(bs.BeatshapeError, match=r"5 rows and all\.npy has 6 records"):
        bs.load_folder(tmp_path, table[:5], record="row_order")


@pytest.mark.parametrize(("here", "there"), [("007", "7"), ("A7", "a7")])
def test_one_patient_in_two_spellings_cannot_be_on_both_sides(here, there):
    cohort = bs.load_simulated(8)

    def renamed(data, name):
        first, *rest = data.records
        return bs.Dataset("part", [first.carrying(patient=name), *rest], data.labels)

    is_early = cohort.patients < "simulated004"
    model = bs.BeatClassifier([bs.Demographics()], None, bs.BeatExtractor(["II"]))
    joined = bs.prepare(renamed(cohort[is_early], here), model, renamed(cohort[~is_early], there))
    with pytest.raises(bs.BeatshapeError, match=f"patient {here} is on both sides"):
        bs.Protocol().splits(joined)


def test_the_outcome_is_no_feature_whatever_its_target_is_called(folder):
    table = sheet(rhythm=["AF", "SR", "SB"] * 2, sex=[*"mf"] * 3, x=[3, 1, 4, 1, 5, 9])
    table = table.drop(columns="label").rename(columns={"patient": "mrn", "record": "scan"})
    options = {"features": table, "record": "scan", "patient": "mrn"}
    by_rhythm = bs.load_folder(folder, table, target="rhythm", positive="AF", **options)
    assert list(by_rhythm.records[0].table) == ["sex", "x"]
    assert list(bs.load_folder(folder, table, target="sex", **options).records[0].table) == [
        "rhythm",
        "x",
    ]


def test_a_code_is_no_control_and_no_age(folder):
    with pytest.raises(bs.BeatshapeError, match=r"row 3: '999' under 'label'.*data.missing"):
        bs.load_folder(folder, sheet(label=[1, 2, 999, 1, 2, 1]), positive=2)
    with pytest.raises(bs.BeatshapeError, match=r"row 2: '999' under 'age'.*data.missing=\[999\]"):
        bs.load_folder(folder, sheet(age=[50, 999, 60, 61, 62, 63]))
    infants = bs.load_folder(folder, sheet(**{"Age (months)": [6, 12, 18, 24, 30, 36]}))
    assert infants.metadata["age"].tolist() == [0.5, 1, 1.5, 2, 2.5, 3]


def test_extracts_own_output_joins_as_features(cli):
    cli("simulate", "--patients", 4, "--duration", 4, "--output", "ecgs")
    table = pd.read_csv("ecgs/labels.csv")
    for row, sign in enumerate("=-@"):
        name = table.loc[row, "record"]
        Path(f"ecgs/{name}.hea").rename(f"ecgs/{sign}{name}.hea")
        table.loc[row, "record"] = sign + name
    Path("ecgs/labels.csv").write_text(to_csv(table))
    assert cli("extract", "ecgs", "--features", "all", "--output", "wide.csv")[0] == 0
    written = pd.read_csv("wide.csv").set_index("record").drop(columns="status")
    data = bs.load_folder("ecgs", features="wide.csv")
    assert [record.id for record in data.records] == table["record"].tolist()
    assert list(data.records[0].table) == list(written)
    np.testing.assert_allclose(
        [list(record.table.values()) for record in data.records],
        written.loc["ecgs/" + table["record"]],
    )


def test_no_note_is_taken_for_the_header_and_no_other_folders_row_for_a_record(folder):
    names = [f"{place}/{name}.csv" for place in ("test", "ecgs") for name in LABELS]
    notes = ["ok: the record of a patient of unknown age and sex", "record"] * 6
    table = pd.DataFrame({"record": names, "=x": range(12), "status": notes, "note": "age"})
    (folder / "mine.csv").write_text(to_csv(table[:-1]))
    data = bs.load_folder(folder, sheet(), features="mine.csv")
    assert [dict(record.table) for record in data.records] == [{"=x": n} for n in range(6, 11)]
    moved = shutil.move(folder, folder.with_name("moved"))
    with pytest.raises(bs.BeatshapeError, match="is one of several rows that could mean 1"):
        bs.load_folder(moved, sheet(), features="mine.csv")


def test_several_tables_and_arrays_join(folder):
    order, values = [4, 1, 6, 2, 5, 3], np.array([[4.0], [1], [6], [2], [5], [3]])
    np.save(folder / "by_order.npy", values[:, [0, 0]])
    np.savez(folder / "by_id.npz", record=order[::-1], features=values[::-1])
    pd.DataFrame({"file": order, "v": list(values)}).to_parquet(folder / "vectors.parquet")
    labels = sheet().iloc[np.subtract(order, 1)]
    data = bs.load_folder(folder, labels, features="[by_order.npy,by_id.npz,vectors.parquet]")
    assert list(data.records[0].table) == ["embedding_0", "embedding_1", "embedding2_0", "v_0"]
    assert all(set(r.table.values()) == {int(r.id[0])} for r in data.records)
    assert any("in the order of the labels table" in note for note in data.notes)
    with pytest.raises(bs.BeatshapeError, match="5 rows and no ids, and the labels table has 6"):
        bs.load_folder(folder, labels, features=values[:5])
    with pytest.raises(bs.BeatshapeError, match="two v_0 columns"):
        bs.load_folder(folder, labels, features=["vectors.parquet"] * 2)


def test_row_numbers_are_no_ids_and_a_total_is_no_record(folder):
    with pytest.raises(bs.BeatshapeError, match="no header with a column record"):
        bs.load_folder(folder, sheet().drop(columns="record"))
    with pytest.raises(bs.BeatshapeError, match="its index does not name every record"):
        bs.load_folder(folder, sheet(), features=pd.DataFrame({"x": range(6)}))
    total = pd.DataFrame({"record": ["Total"], "label": [3]})
    assert labels_of(bs.load_folder(folder, pd.concat([sheet(), total]))) == LABELS


def test_a_dataset_has_a_length_and_takes_a_mask(folder):
    data = bs.load_folder(folder, sheet(age=range(40, 100, 10)).set_index("record"))
    old = data[data.metadata["age"].sort_values(ascending=False) > 60]
    assert (len(data), labels_of(old)) == (6, {"4": 0, "5": 0, "6": 0})
    assert old.exclusions == dict.fromkeys(["1.csv", "2.csv", "3.csv"], "not chosen")
    assert (data[[5, 0]].metadata["age"].tolist(), len(data[:2])) == ([90, 40], 2)
    for wrong in (0, [True, False], [1, 1], "age"):
        with pytest.raises(bs.BeatshapeError, match="a mask of 6 values"):
            data[wrong]


def test_a_table_without_columns_says_so():
    with pytest.raises(bs.BeatshapeError, match=r"which is not a column; there are no columns$"):
        require_title([], "site", "evaluation.by")
