"""A zip of records reads as the folder that it was made from."""

import shutil
import zipfile

import numpy as np
import pytest
import writers

import beatshape as bs
from beatshape.records import limits
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record


@pytest.fixture
def archive(tmp_path):
    record = simulate_record(duration=1)
    write_wfdb(record.carrying(id="a"), tmp_path / "cohort" / "monday")
    (tmp_path / "cohort" / "b.scp").write_bytes(writers.scp(writers.in_counts(record)))
    np.savez(
        tmp_path / "cohort" / "c.npz", x=np.array([record.signal] * 2) * [[[2]], [[3]]], fs=500
    )
    (tmp_path / "cohort" / "labels.csv").write_text(
        "record,patient,label\na,x,1\nb,y,0\nc.npz#1,z,0\n"
    )
    (tmp_path / "packed").mkdir()
    return tmp_path / shutil.make_archive(tmp_path / "packed" / "all", "zip", tmp_path, "cohort")


def described(records):
    return [(r.id.rpartition("/")[2], r.age, r.read().digest()) for r in records]


def test_a_zip_is_a_folder(archive, tmp_path):
    plain = bs.find_records(tmp_path / "cohort")
    for place in (archive, archive.parent):
        assert described(bs.find_records(place)) == described(plain)
    for record in bs.find_records(archive):
        assert bs.read_record(record.id).digest() == record.read().digest()
    packed, unpacked = bs.load_folder(archive), bs.load_folder(tmp_path / "cohort")
    assert described(packed.records) == described(unpacked.records)
    assert packed.labels.tolist() == [1, 0, 0]
    with pytest.raises(bs.BeatshapeError, match="holds 4 records; name one"):
        bs.read_record(archive)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("MAX_FILES_IN_AN_ARCHIVE", "limit of 3 files"),
        ("MAX_UNPACKED_ARCHIVE_BYTES", "limit of 0 MiB"),
    ],
)
def test_a_zip_past_a_limit_is_refused(archive, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(bs.BeatshapeError, match=f"{words}; unpack it"):
        bs.find_records(archive)


def test_a_zip_writes_nothing_outside_itself(archive):
    with zipfile.ZipFile(archive, "a") as opened:
        opened.writestr("../d.csv", "I\n1\n")
    with pytest.raises(bs.BeatshapeError, match="lies outside"):
        bs.find_records(archive)


def test_a_zip_is_listed_and_loaded_without_unpacking_its_signals(archive, monkeypatch):
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as opened:
        opened.writestr("cohort/long.edf", bytes(2**21))
    monkeypatch.setattr(limits, "MAX_UNPACKED_ARCHIVE_BYTES", 2**20)
    assert len(bs.find_records(archive)) == 5
    assert [record.age for record in bs.load_folder(archive).records][1] == 60
