from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import UNTRACKED
from scipy.stats import binomtest

import beatshape as bs
from beatshape.evaluation.subgroups import subgroups
from beatshape.records import RecordSource
from beatshape.tasks.binary import Binary


def test_rates_counts_and_intervals_count_a_patient_once():
    records = [
        RecordSource(id=str(n), age=30 + n, site="anterior+lateral" if n < 10 else None)
        for n in range(30)
    ]
    once = pd.DataFrame({"record": [r.id for r in records], "repeat": 0, "fold": 0})
    once = once.assign(patient=once["record"], label=(once.index < 10).astype(int))
    once = once.assign(predicted=(once.index < 8).astype(int), probability=1 - once.index / 30)
    table = subgroups(pd.concat([once, once.assign(repeat=1)]), records, Binary()).set_index(
        "group"
    )
    assert list(table.index) == ["under 40", "40 to 59", "anterior", "lateral"]
    wall, older = table.loc["lateral"], table.loc["40 to 59"]
    assert (wall["cases"], wall["controls"], wall["sensitivity"]) == (10, 0, 0.8)
    expected = binomtest(8, 10).proportion_ci(method="wilson")
    assert (wall["sensitivity_low"], wall["sensitivity_high"]) == pytest.approx(expected)
    assert older["specificity_low"] == pytest.approx(
        binomtest(20, 20).proportion_ci(method="wilson").low
    )


def test_a_labels_tables_further_columns_are_groups(cli):
    cli("simulate", "--patients", 8, "--output", "own")
    labels = pd.read_csv("own/labels.csv")
    labels = labels.assign(Ward=["=A", "=a", "<b>", ""] * 2, note=[f"n{n}" for n in range(8)])
    labels.to_csv("own/labels.csv", index=False)
    words = [
        "run",
        *UNTRACKED[1:],
        "data=folder",
        "data.root=own",
        "evaluation.folds=2",
        "output=o",
    ]
    assert cli(*words)[0] == 0
    table = pd.read_csv("o/subgroups.csv")
    assert set(table["factor"]) == {"age", "sex", "wall", "Ward"}
    assert table.query("factor == 'Ward'")[["group", "records"]].to_numpy().tolist() == [
        ["<b>", 2],
        ["'=A", 4],
    ]
    assert "<td>&lt;b&gt;</td>" in Path("o/report.html").read_text()
    assert {
        title for r in bs.load_folder("own", groups="NOTE").records for title, _ in r.groups
    } == {"note"}
    assert "names 'bed', which is not a column" in cli(*words, "data.groups=[bed]")[2]


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_ptbxl_groups_by_stage_mimic_and_device(real):
    data = bs.load_ptbxl(real / "ptbxl", "mi_vs_all")
    table = pd.read_csv(real / "ptbxl" / "ptbxl_database.csv").set_index("filename_lr")
    for record, label in zip(data.records, data.labels, strict=True):
        row = table.loc[record.id]
        assert (("mimic", "atrial fibrillation") in record.groups) == ("'AFIB'" in row["scp_codes"])
        assert ("stage" in dict(record.groups)) == label
        assert dict(record.groups)["device"].split() == row["device"].split()
    assert replace(data.records[0], id="x").groups == data.records[0].groups
    assert np.any([("stage", "III") in record.groups for record in data.records])
