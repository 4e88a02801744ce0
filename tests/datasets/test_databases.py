import csv
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from beatshape import BeatshapeError, BeatshapeWarning, load_ptb, load_ptbxl, load_simulated
from beatshape.datasets.localisation import parse_site

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


def make_ptb(root, people):
    for number, (diagnosis, site) in enumerate(people, 1):
        folder = root / f"patient{number:03d}"
        folder.mkdir()
        (folder / "s1.dat").touch()
        fields = [
            "age: n/a",
            "sex: female",
            f"Reason for admission: {diagnosis}",
            f"Acute infarction (localization): {site}",
        ]
        (folder / "s1.hea").write_text("s1 0 1000\r\n" + "".join(f"# {f}\r\n" for f in fields))
    (root / "RECORDS").write_text("patient001/s1\npatient099/s9\n")


def test_ptb_tasks_and_exclusions(tmp_path):
    infarct = "Myocardial infarction"
    make_ptb(
        tmp_path,
        [
            (infarct, "infero-latera"),
            (infarct, "anterior ?"),
            ("Healthy control", "no"),
            ("Myocarditis", "no"),
            ("n/a", "n/a"),
        ],
    )
    with pytest.warns(BeatshapeWarning, match="partial copy of PTB, a sample of 5 of its 549"):
        data = load_ptb(tmp_path)
    assert data.labels.tolist() == [1, 1, 0]
    assert data.exclusions == {
        "patient004/s1": "other diagnosis: myocarditis",
        "patient005/s1": "no diagnosis",
        "patient099/s9": "not downloaded",
    }
    assert load_ptb(tmp_path, "mi_vs_all").labels.tolist() == [1, 1, 0, 0]
    sites = load_ptb(tmp_path, "localisation")
    assert sites.labels.tolist() == [[0, 1, 1]]
    assert "anterior ?" in sites.exclusions["patient002/s1"]
    with pytest.raises(BeatshapeError, match="unknown task"):
        load_ptb(tmp_path, "other")


def test_the_ptb_sample(ptb):
    assert (len(ptb.records), len(set(ptb.patients)), ptb.labels.sum(), len(ptb.exclusions)) == (
        106,
        76,
        47,
        44,
    )
    first = ptb.records[0]
    assert (first.patient, first.age, first.sex, first.site) == (
        "patient001",
        81,
        "female",
        "inferior+lateral",
    )


def test_a_partial_download_of_the_original(real):
    data = load_ptb(real / "ptb-original")
    assert (data.name, data.labels.tolist()) == ("PTB sample", [1, 1, 0, 0])
    assert Counter(data.exclusions.values()) == {"not downloaded": 545}
    assert data.records[0].read().signal[0, 0] == -489 / 2000


def test_every_spelling_of_a_site_is_mapped_or_known_to_say_nothing(real):
    with (real / "ptb-original" / "diagnoses.csv").open() as stream:
        spellings = {cell for row in list(csv.reader(stream))[1:] for cell in row[2:]}
    unmapped = {spelling for spelling in spellings if parse_site(spelling) is None}
    assert unmapped == {"no", "n/a", "unknown", "anterior ?", "inferior ?", "antero-septal ?"}
    assert parse_site("infero-poster-lateral") == "inferior+lateral"
    assert parse_site("anterior (1), inferior (2)") == "anterior+inferior"


def test_the_ptbxl_sample(real):
    data = load_ptbxl(real / "ptbxl")
    assert Counter(data.labels.tolist()) == {1: 253, 0: 709}
    assert data.table["age"].max() == 90
    assert (data.records[0].sex, data.records[0].read().fs) == ("female", 100)
    assert len(load_ptbxl(real / "ptbxl", "mi_vs_all").records) == 1385 - 16
    five = load_ptbxl(real / "ptbxl", "superclasses")
    assert five.labels[:, five.targets.index("MI")].sum() == 253
    assert load_ptbxl(real / "ptbxl", rate=500).records[0].read().fs == 500
    assert set(load_ptbxl(real / "ptbxl", folds=[1, 2]).folds) == {1, 2}


def test_the_simulated_cohort_says_so_and_repeats():
    data = load_simulated(12)
    assert data.simulated
    assert "beatshape download" in data.notes[0]
    assert len(data.records) > len(set(data.patients)) == 12
    assert np.array_equal(
        data.records[3].read().signal, load_simulated(12).records[3].read().signal
    )


def test_ptbxls_finer_tasks_and_acute_infarcts(real):
    table = pd.read_csv(real / "ptbxl" / "ptbxl_database.csv").set_index("filename_lr")
    for task, count, target, codes in [
        ("subclasses", 23, "_AVB", "'[123]AVB'"),
        ("diagnostic", 44, "IMI", "'IMI'"),
    ]:
        data = load_ptbxl(real / "ptbxl", task)
        stated = table.loc[[record.id for record in data.records], "scp_codes"].str.contains(codes)
        assert len(data.targets) == count
        assert data.labels[:, data.targets.index(target)].tolist() == stated.tolist()
    every, acute = (load_ptbxl(real / "ptbxl", task).table for task in ("mi_vs_all", "acute_mi"))
    stage = every["record"].map(table["infarction_stadium1"])
    fresh = every["infarction"].eq(1) & stage.isin(["Stadium I", "Stadium I-II", "Stadium II"])
    assert set(acute.query("acute_MI == 1")["record"]) == set(every["record"][fresh]) != set()
    assert acute["acute_MI"].eq(0).sum() == every["infarction"].eq(0).sum()
