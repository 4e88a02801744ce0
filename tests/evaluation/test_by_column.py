"""Splits by site, by date and as given."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import small_classifier

import beatshape as bs

DATA = bs.load_simulated(24)
NUMBER = np.unique(DATA.patients, return_inverse=True)[1]
VISIT = np.array([int(record.id[-1]) for record in DATA.records])
MODEL = small_classifier([bs.Demographics()], beats=bs.BeatExtractor(["II"]))
pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


@pytest.fixture(scope="module")
def planned():
    cohort = bs.prepare(DATA, MODEL)

    def plan(scheme, column, **options):
        data = replace(cohort.data, metadata=pd.DataFrame({"Key": column}))
        protocol = bs.Protocol(scheme, by="key", resamples=20, **options)
        return protocol, *protocol.plan(replace(cohort, data=data))

    return plan


def test_each_site_is_left_out_and_a_patient_stays_at_one(planned):
    sites = np.array(["north", "South", "south", "west"], object)[NUMBER // 2 % 4]
    sites[VISIT == 2], sites[NUMBER == 23] = "north", None
    protocol, cohort, splits = planned("by_group", sites)
    kept = cohort.data.metadata["Key"].str.lower().to_numpy()
    assert sorted(kept[s.test][0] for s in splits) == ["north", "south", "west"]
    assert all(
        len(set(kept[s.test])) == 1 and not set(kept[s.test]) & set(kept[s.train]) for s in splits
    )
    moved = (VISIT == 2) & (NUMBER // 2 % 4 > 0) & (NUMBER != 23)
    reasons = pd.Series(cohort.data.exclusions).value_counts().to_dict()
    assert reasons == {
        "its patient is kept under another Key": moved.sum(),
        "no Key": (NUMBER == 23).sum(),
    }
    result = bs.evaluate(MODEL, cohort, protocol)
    assert result.predictions.groupby("patient")["fold"].nunique().max() == 1
    assert len(result.subgroups.query("factor == 'Key'")) == 3
    assert len(planned("by_group", sites, min_patients=7)[2]) == 2


def test_the_latest_patients_are_tested_and_nothing_later_is_trained_on(planned):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(10 * NUMBER + 25 * VISIT, "D")
    written = np.where(NUMBER % 2, days.strftime("%d.%m.%Y"), days.strftime("%Y-%m-%d"))
    protocol, cohort, (split,) = planned("by_date", written)
    kept = pd.Series(days, DATA.metadata.index)[cohort.data.metadata.index].to_numpy()
    assert set(cohort.data.patients[split.test]) == set(DATA.patients[NUMBER >= 18])
    assert kept[split.train].max() < kept[split.test].min()
    assert (
        len(cohort.data.exclusions) == ((NUMBER < 18) & (10 * NUMBER + 25 * VISIT >= 180)).sum() > 0
    )
    assert "before 2020-06-29" in protocol.describe(cohort)


def test_a_given_split_keeps_a_parted_patient_on_the_test_side(planned):
    parts = np.array(["Train", "train", "val", "TEST"], object)[NUMBER // 2 % 4]
    parted = NUMBER[(VISIT == 1) & (parts == "train")][0]
    parts[(parted == NUMBER) & (VISIT == 1)] = "test"
    _, cohort, (split,) = planned("given", parts)
    assert f"simulated{parted:03d}" in cohort.data.patients[split.test]
    assert cohort.data.exclusions[f"simulated{parted:03d}_0"] == "its patient is in a later part"
    assert set(cohort.data.metadata["Key"].iloc[split.validation]) == {"val"}
    assert len(planned("given", NUMBER // 2 % 3)[2]) == 3
    parts[3] = "tset"
    with pytest.raises(bs.BeatshapeError, match=f"record {DATA.records[3].id}: 'tset'"):
        planned("given", parts)


def test_ptbxls_site_device_and_date(real):
    data = bs.load_ptbxl(real / "ptbxl", "mi_vs_all")
    cohort = bs.prepare(
        replace(data, records=data.records[::8], labels=data.labels[::8], folds=None), MODEL
    )
    for scheme, by in (("by_group", "site"), ("by_group", "device"), ("by_date", "date")):
        kept, splits = bs.Protocol(scheme, by=by, min_patients=10).plan(cohort)
        values = kept.data.metadata[by].to_numpy()
        assert not any(set(values[s.train]) & set(values[s.test]) for s in splits)


def test_a_column_is_refused_by_a_scheme_that_follows_none():
    with pytest.raises(bs.BeatshapeError, match=r"kfold does not split by a column.*by=site"):
        bs.Protocol("kfold", by="site")
