"""The screen. experiments/trust has the large simulation of its nulls."""

from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.evaluation import Cohort
from beatshape.inspection.association import adjusting_design, leaders, repeatability
from beatshape.tasks.association import Association

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


def plain(outcome, patients, numeric=False):
    return Association(outcome, patients, np.ones((len(outcome), 1)), numeric)


def test_one_record_a_patient_gives_the_textbook_answers():
    rng, label = np.random.default_rng(0), (np.arange(400) % 3 == 0).astype(int)
    x = rng.normal(0.3 * label).round(1)
    auc, low, high, p = plain(label, np.arange(400)).test(x)
    assert auc == pytest.approx(roc_auc_score(label, x))
    assert np.log(p) == pytest.approx(
        np.log(stats.mannwhitneyu(x[label == 1], x[label == 0]).pvalue), rel=0.1
    )
    x = rng.normal(2 * label)
    _, low, high, _ = plain(label, np.arange(400)).test(x)
    ordered = x[label == 1, None] > x[label == 0]
    delong = np.sqrt(
        ordered.mean(1).var() / len(ordered) + ordered.mean(0).var() / ordered.shape[1]
    )
    assert (high - low) / 2 == pytest.approx(1.966 * delong, rel=0.02)
    number = x + rng.normal(0, 8, 400)
    r, *_, p = plain(number, np.arange(400), True).test(x)
    assert r == pytest.approx(stats.spearmanr(x, number).statistic)
    assert np.log(p) == pytest.approx(np.log(stats.spearmanr(x, number).pvalue), rel=0.2)


def test_copies_of_a_patients_record_add_no_evidence():
    label = np.arange(60) % 2
    x = np.random.default_rng(0).normal(0.5 * label)
    once, often = (
        plain(label.repeat(n), np.arange(60).repeat(n)).test(x.repeat(n)) for n in (1, 6)
    )
    assert often == pytest.approx(once)


def test_null_cohorts_seldom_give_a_finding_even_behind_a_confounder():
    findings, naive = [], []
    for rng in map(np.random.default_rng, range(60)):
        patients = np.arange(80).repeat(rng.integers(1, 5, 80))
        age = rng.normal(size=80)
        label = (rng.normal(age) > 1)[patients]
        table = rng.normal(age[:, None], 1, (80, 30))[patients] + rng.normal(
            0, 0.3, (len(patients), 30)
        )
        design = adjusting_design(pd.DataFrame({"age": age[patients]}))
        for tester, results in (
            (Association(label, patients, design, False), findings),
            (plain(label, patients), naive),
        ):
            results.append(
                stats.false_discovery_control([tester.test(x)[3] for x in table.T]).min() < 0.05
            )
    assert (np.mean(findings) <= 0.08, np.mean(naive) > 0.8) == (True, True)


def test_repeatability_is_shrout_and_fleisss_and_groups_do_not_chain():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    values, patients = np.r_[np.ravel(ratings), 99][:, None], np.r_[np.arange(6).repeat(4), 6]
    assert repeatability(values, patients) == pytest.approx([0.17], abs=0.005)  # their ICC(1,1)
    steps = np.random.default_rng(0).normal(0, [1, 0.26, 0.26], (2000, 3)).cumsum(1) * [1, -1, 1]
    assert leaders(steps, np.arange(3), 0.95).tolist() == [0, 0, 2]


def test_the_command_finds_what_carries_the_outcome(cli):
    words = [
        "features=clinical+spiral+demographics",
        "beats.leads=[II,V2]",
        "screen.adjust=[age,sex]",
    ]
    code, _, err = cli("screen", *words, "tracking=none", "compute.jobs=1", "output=o")
    assert code == 0, err
    table = pd.read_csv("o/screen.csv").set_index("column", drop=False)
    assert (
        ",".join(table.columns[:11])
        == "column,family,lead,wave,unit,meaning,effect,effect_low,effect_high,p,q"
    )
    tested = table.dropna(subset="p")
    assert tested["q"].to_numpy() == pytest.approx(
        stats.false_discovery_control(tested["p"]), rel=1e-4
    )
    assert np.isnan(table.loc["demographics.all.age", "p"])  # it adds nothing to itself
    # μ is tested only on the patients among whom no reference was drawn.
    assert table.loc["spiral.II.mu_case", "records"] < table.loc["spiral.II.energy_00", "records"]
    assert table.loc["clinical.V2.r", "repeatability"] > 0.8
    page = Path("o/screen.html").read_text("utf-8")
    assert (page.count("<img"), "simulated" in page) == (8, True)
    assert "names 'bmi', which is not a column" in cli("screen", "screen.adjust=bmi")[2]


def test_a_finding_replicates_only_in_the_same_direction():
    def cohort(seed, sign):
        data = bs.load_simulated(24, seed)
        records = [
            r.carrying(patient=f"{seed}{r.patient}", table={"kept": y, "turned": sign * y})
            for r, y in zip(data.records, data.labels.tolist(), strict=True)
        ]
        return bs.Dataset(str(seed), records, data.labels)

    leads = bs.BeatExtractor(["II"])
    both = bs.prepare(cohort(0, 1), bs.BeatClassifier([bs.Table()], None, leads), cohort(1, -1))
    table = bs.screen(bs.Table(), both, beats=leads).table.set_index("column")
    assert table["replicates"].to_dict() == {"table.all.kept": True, "table.all.turned": False}


def test_gaps_in_an_adjusting_column_give_no_false_findings():
    rng, (record, *_) = np.random.default_rng(0), bs.load_simulated(1).records
    age = rng.normal(60, 10, 1500)
    label = rng.normal(age, 5) > 60
    columns = pd.DataFrame(rng.normal(age[:, None], 5, (len(age), 40))).add_prefix("c")
    stated = np.where(rng.random(len(age)) < 0.1, None, age)
    records = [
        record.carrying(id=f"r{row}", patient=f"p{row}", age=stated[row], table=values)
        for row, values in enumerate(columns.to_dict("records"))
    ]
    data, beats = bs.Dataset("by age", records, label), bs.BeatExtractor(["II"])
    # All share one signal, so they are not prepared, which would make one patient of them.
    (handle,) = beats.transform(record)
    assert not handle.summary["warnings"]
    handles = np.array([copy(handle) for _ in records])
    for each, named in zip(handles, records, strict=True):
        each.rename(named)
    cohort = Cohort(data, handles, np.zeros(len(age), bool))
    metrics = bs.screen([bs.Table()], cohort, ["age"], beats=beats).metrics
    assert (metrics["n_findings"], metrics["n_records"]) == (0, pd.notna(stated).sum())
