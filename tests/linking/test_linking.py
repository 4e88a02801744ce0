"""``index`` and ``link``: their rules by hand, and against SQLite as a second implementation."""

import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import read_table
from writers import in_counts, muse

import beatshape as bs
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record
from beatshape.tables import large
from beatshape.tables.times import read_times

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")

ECG = pd.DataFrame({"record": ["a"], "patient": ["007"], "time": ["2020-03-10 12:00"]})
SQL = {
    "nearest": "abs(gap) <= :hours ORDER BY abs(gap), gap",
    "before": "gap BETWEEN -:hours AND 0 ORDER BY gap DESC",
    "after": "gap BETWEEN 0 AND :hours ORDER BY gap",
}


def by_sqlite(records, rows, how, hours):
    """Each record's value, from columns called patient, time and value."""
    database = sqlite3.connect(":memory:")
    rows.astype({"patient": str, "time": str}).to_sql("rows", database, index_label="place")
    gap = "(strftime('%s', time) - strftime('%s', :time)) / 3600.0"
    query = f"SELECT value, {gap} AS gap FROM rows WHERE patient = :patient AND {SQL[how]}, place"
    asked = records[["patient", "time"]].astype(str).to_dict("records")
    found = [database.execute(query, each | {"hours": hours}).fetchone() for each in asked]
    database.close()
    return np.array([row or (np.nan, np.nan) for row in found], float)


def linked(times, **options):
    """The place of the row that the ECG gets among rows at these times; None if none."""
    rows = pd.DataFrame({"patient": 7, "when": times, "row": range(len(times))})
    value = bs.link(options.pop("ecg", ECG), rows, time="when", **options)["row"][0]
    return None if pd.isna(value) else value


@pytest.mark.parametrize("how", SQL)
def test_random_tables_link_as_in_sqlite(how):
    rng = np.random.default_rng(0)

    def table(count):  # whole hours, so that there are many ties
        times = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 200, count), "h")
        return pd.DataFrame({"patient": rng.integers(0, 12, count), "time": times})

    records, rows = table(200), table(300).assign(value=range(300))
    ours = bs.link(records, rows, time="time", how=how, within="6h", columns=["value"])
    ours = ours[["value", "value_gap_hours"]].to_numpy(float, na_value=np.nan)
    np.testing.assert_array_equal(ours, by_sqlite(records, rows, how, 6))
    assert 0.1 < np.isnan(ours).mean() < 0.8


def test_a_date_without_a_clock_time_is_neither_before_nor_after_on_its_day():
    days = ["2020-03-09", "2020-03-10", "2020-03-11"]
    assert [linked(days, how=how) for how in SQL] == [1, 0, 2]
    by_day = ECG.assign(time="10.03.2020")
    timed = ["2020-03-09 01:00", "2020-03-09 23:00", "2020-03-10 09:00", "2020-03-11 00:30"]
    assert [linked(timed, how=how, ecg=by_day) for how in SQL] == [2, 1, 3]
    assert linked(pd.to_datetime(days), how="before") == 0
    with pytest.warns(bs.BeatshapeWarning, match="may be more than 6h apart"):
        assert linked(days, within="6h") == 1


def test_time_zones_are_never_guessed():
    zoned = ["2020-03-10 12:00Z", "2020-03-10T12:00:00+01:00"]
    with pytest.raises(bs.BeatshapeError, match="--timezone"):
        linked(zoned)
    assert [linked(zoned, timezone=zone) for zone in ("Europe/London", "Europe/Berlin")] == [0, 1]
    spring = ECG.assign(time="2020-03-29 03:30")  # the clocks went forward an hour before
    assert linked(["2020-03-29 01:30"], ecg=spring, within="1h", timezone="Europe/Berlin") == 0
    with pytest.raises(bs.BeatshapeError, match="unsupported time zone format"):
        linked(["2020-03-10 12:00 EST"])


@pytest.mark.parametrize(
    "cell",
    ["31.03.2020 18:00", "3/31/2020 6:00 PM", "20200331T1800", "43921.75", "18:00 31 Mar 2020"],
)
def test_a_clock_time_is_kept_however_it_is_written(cell):
    assert read_times(pd.Series([cell, None])).written() == ["2020-03-31 18:00:00", None]


def test_the_stay_that_contains_the_ecg():
    def stay(*spans):
        stays = pd.DataFrame(spans, columns=["in", "out"]).assign(patient=7, row=range(len(spans)))
        return bs.link(ECG, stays, time="in", end="out")["row"].fillna(-1)[0]

    assert stay(("2020-03-01", "2020-03-10"), ("2020-03-11", "2020-03-12")) == 0
    assert stay(("2020-03-01", "2020-04-01"), ("2020-03-05", "2020-03-06")) == 0
    assert stay(("2020-03-01", "2020-04-01"), ("2020-03-09", None)) == 1
    assert stay(("2019-01-01", None), ("2020-01-01", "2020-01-05")) == -1
    assert stay(("2020-03-01 08:00", "2020-03-10 11:59")) == -1


def test_follow_up_censors_and_leaves_out_those_who_already_had_it():
    records = pd.DataFrame({"patient": list("abcdef"), "time": "2020-01-01 10:00"})
    visits = [
        ("a", "2019-05-01", "I48.0"),
        ("a", "2020-06-01", "I48.0"),
        ("b", "2020-01-31", "I48.9"),
    ]
    visits += [("b", "2021-01-01", "I48.0"), ("c", "2020-03-01", "J18"), ("d", "2020-01-01", "I48")]
    visits += [("e", "2019-12-01", "J18")]
    table = pd.DataFrame(visits, columns=["patient", "date", "icd"])
    options = {"how": "follow-up", "time": "date", "where": {"icd": "I48*"}, "name": "af"}
    found = bs.link(records, table, end="date", **options)
    assert found[["patient", "af", "af_days"]].to_numpy().tolist() == [
        ["b", 1, 30],
        ["c", 0, 60],
        ["d", 1, 0],
    ]
    assert found.attrs["flow"][-1]["lost"] == {
        "the event came before the ECG": 1,
        "no end of follow-up": 1,
        "follow-up ended before the ECG": 1,
    }
    with pytest.warns(bs.BeatshapeWarning, match="after the end of follow-up"):
        early = bs.link(records, table, end="2020-01-11", blanking="0d", **options)
    assert early[["af", "af_days"]].to_numpy().tolist() == [[0, 10]] * 4


def test_one_ecg_is_kept_for_each_patient_or_event():
    records = pd.DataFrame({"record": list("abcd"), "patient": 1})
    records["time"] = [f"2020-01-{day} 09:00" for day in (10, 12, 20, 28)]
    events = pd.DataFrame({"patient": 1, "date": ["2020-01-13 09:00", "2020-01-21 08:00"]})

    def kept(keep, per):
        return "".join(
            bs.link(records, events, time="date", within="5d", keep=keep, per=per)["record"]
        )

    assert [kept(keep, "patient") for keep in ("first", "last", "nearest")] == ["a", "c", "c"]
    assert [kept(keep, "event") for keep in ("first", "nearest")] == ["ac", "bc"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "has several rows that differ"),
        ({"time": "when", "within": "6"}, "takes a span"),
        ({"time": "when", "where": {"row": 5}}, "no row has the values"),
        ({"time": "when", "patient": "row"}, "none of its patients"),
        ({"time": "date"}, "--time names 'date'"),
        ({"time": "when", "how": "follow-up"}, "needs --end"),
        ({"time": "when"}, "row 1: '01/02/2020' under 'when' could be day or month"),
    ],
)
def test_what_is_unclear_is_refused(options, message):
    rows = pd.DataFrame({"patient": 7, "when": ["01/02/2020", "03/04/2020"], "row": [0, 1]})
    with pytest.raises(bs.BeatshapeError, match=message):
        bs.link(ECG, rows, **options)


def test_a_large_file_is_read_in_parts_to_the_same_table(tmp_path, monkeypatch):
    rows = "".join(f"{n % 9};{n % 28 + 1}.03.2020 08:00;{n},5;'=x\n" for n in range(60))
    (file := tmp_path / "labs.csv").write_text(f"An export\n\nPatient ID;when;value;note\n{rows}")
    small = bs.link(ECG, file, time="when")
    monkeypatch.setattr(large, "_LARGE_BYTES", 10)
    monkeypatch.setattr(large, "_ROWS", 7)
    assert bs.link(ECG, file, time="when").to_numpy().tolist() == small.to_numpy().tolist()
    assert small[["value", "note"]].to_numpy().tolist() == [["7,5", "=x"]]


def test_from_files_and_tables_to_a_report_with_its_flow_and_warnings(cli):
    for number in range(14):
        header = write_wfdb(simulate_record(number, duration=4), Path("ecgs"))
        first, rest = header.read_text().split("\n", 1)
        stated = f"# <subject_id>: {number}\n# Name: Ada Example\n"
        header.write_text(f"{first} 09:30:00 {number + 1}/02/2020\n{rest}{stated}")
    Path("ecgs/broken.xml").write_bytes(muse(in_counts(simulate_record()))[:900])
    code, _, err = cli("index", "ecgs", "--output", "index.csv")
    index = pd.read_csv("index.csv")
    assert (code, "Ada" in Path("index.csv").read_text(), "broken.xml" in err) == (0, False, True)
    assert index.loc[2, ["patient", "time", "rate", "length"]].tolist() == [
        2,
        "2020-02-03 09:30:00",
        500,
        4,
    ]

    days = [f"2020-02-{number + 1:02d}" for number in range(12)]
    for name, clock in (("potassium", "10:00"), ("troponin", "11:00")):
        values = {"when": [f"{day} {clock}" for day in days], name: np.linspace(3, 6, 12) ** 2 % 5}
        pd.DataFrame({"subject_id": range(12), **values}).to_csv(f"{name}.csv", index=False)
    words = ["--time", "when", "--within", "6h", "--output", "cohort.csv", "--columns"]
    assert cli("link", "index.csv", "potassium.csv", *words, "potassium", "--matched-only")[0] == 0
    assert cli("link", "cohort.csv", "troponin.csv", *words, "troponin")[0] == 0
    data = ["data=folder", "data.root=ecgs", "data.labels=cohort.csv", "data.target=potassium"]
    quick = ["features=covariates", "evaluation.repeats=1", "tracking=none", "output=out"]
    code, _, err = cli("run", *data, "data.covariates=[troponin]", *quick)
    assert code == 0 and "after the ECG in 12 and after the outcome in 12 of the 12" in err
    flow = pd.read_csv("out/flow.csv")
    assert flow[["records", "left_out"]].to_numpy().tolist() == [[14, 1], [12, 2], [12, 0], [12, 0]]
    assert Path("out/figures/flow.png").is_file()


def test_mimic_links_as_a_second_implementation_does(real, cli):
    subprocess.run(
        [sys.executable, real / "mimic" / "unpack", "m"], check=True, capture_output=True
    )
    index, listed = bs.index("m"), pd.read_csv("m/record_list.csv")
    assert index["record"].tolist() == listed["path"].tolist()
    Path("m/record_list.csv").unlink()
    from_headers = bs.index("m").set_index("record").loc[index["record"]].reset_index()
    assert from_headers[["patient", "time"]].equals(index[["patient", "time"]])

    index.to_csv("index.csv", index=False)
    words = ["--time", "charttime", "--within", "6h", "--where", "itemid=50971"]
    ours = read_table(
        cli("link", "index.csv", "m/labevents.csv", *words, "--columns", "valuenum")[1]
    )
    labs = pd.read_csv("m/labevents.csv").query("itemid == 50971").dropna(subset="valuenum")
    labs = labs[["subject_id", "charttime", "valuenum"]].set_axis(
        ["patient", "time", "value"], axis=1
    )
    theirs = by_sqlite(index, labs, "nearest", 6)
    np.testing.assert_allclose(ours[["valuenum", "valuenum_gap_hours"]], theirs, atol=1e-4)

    seen = bs.link(index, "m/admissions.csv", how="last", time="dischtime", columns=["dischtime"])
    followed = {"how": "follow-up", "time": "dod", "end": "dischtime", "beyond": "365d"}
    ours = bs.link(seen, "m/patients.csv", keep="first", **followed).set_index("patient")
    firsts = pd.to_datetime(listed.groupby("subject_id")["ecg_time"].min())
    deaths = pd.to_datetime(pd.read_csv("m/patients.csv", index_col=0)["dod"])
    ends = pd.to_datetime(pd.read_csv("m/admissions.csv").groupby("subject_id")["dischtime"].max())
    for patient, first in firsts.items():
        end = ends[patient] + pd.Timedelta(days=365)
        expected = [0, (end - first) / pd.Timedelta(days=1)]
        if deaths[patient] <= end:
            expected = [1, (deaths[patient] - first.normalize()).days]
        assert ours.loc[str(patient), ["event", "event_days"]].tolist() == pytest.approx(
            expected, abs=1e-3
        )


def test_the_machines_files_give_their_times(real):
    index = bs.index(real.parent / "cases" / "vendors").set_index("record")
    names = ["example.dcm", "example.scp", "example_aecg.xml", "philips.xml"]
    assert index.loc[names, "time"].tolist() == [
        *["2002-11-22 09:10:00"] * 3,
        "2010-01-19 15:19:22",
    ]
    assert index.loc["philips.xml", "device"] == "PageWriter Touch"
