from dataclasses import replace

import numpy as np
import pytest

import beatshape as bs
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record

RECORD = simulate_record(duration=5)
CALLS = []


class Counting(bs.Family):
    name = "counting"

    def __init__(self, gain=1):
        self.gain = gain

    def quantities(self):
        return ["top"]

    def measure(self, beats):
        CALLS.append(1)
        return self.gain * beats.average.max(1, keepdims=True)


@pytest.fixture
def measured(tmp_path):
    """The values, and whether they had to be computed."""

    def run(record=RECORD, family=None, **options):
        CALLS.clear()
        table = bs.extract(
            [record], [family or Counting()], bs.BeatExtractor(cache=tmp_path / "cache", **options)
        )
        return table.iloc[0, 1:-1].tolist(), bool(CALLS)

    return run


def test_the_key_is_the_content_the_parameters_and_the_version(measured, monkeypatch):
    values, computed = measured()
    assert computed
    assert measured(replace(RECORD, id="renamed")) == (values, False)
    assert measured(replace(RECORD, signal=2 * RECORD.signal))[1]
    assert measured(family=Counting(2)) == (pytest.approx(2 * np.array(values)), True)
    assert measured(duration=4)[1]
    monkeypatch.setattr(Counting, "version", 2)
    assert measured()[1]


def test_a_file_that_changes_is_measured_again(measured, tmp_path):
    path = write_wfdb(RECORD, tmp_path)
    values, _ = measured(bs.RecordFile(path))
    assert measured(bs.RecordFile(path)) == (values, False)
    write_wfdb(replace(RECORD, signal=2 * RECORD.signal), tmp_path)
    assert measured(bs.RecordFile(path))[0] == pytest.approx(2 * np.array(values), rel=0.02)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda b: b[:-4],
        lambda b: b"",
        lambda b: b[:-1] + bytes([b[-1] ^ 1]),
        lambda b: b[:700] + bytes([b[700] ^ 1]) + b[701:],
    ],
)
def test_a_damaged_entry_is_recomputed(measured, tmp_path, spoil):
    values, _ = measured()
    for entry in tmp_path.glob("cache/v2/*/*"):
        entry.write_bytes(spoil(entry.read_bytes()))
    assert measured() == (values, True)
    assert measured() == (values, False)


def test_a_cache_that_cannot_be_written_only_warns(measured, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.warns(bs.BeatshapeWarning, match="cannot write"):
        assert np.isfinite(measured()[0]).all()


class Applying(Counting):
    def __init__(self, function=None):
        self.function = function

    def measure(self, beats):
        CALLS.append(1)
        return self.function(beats.average.max(1, keepdims=True))


def test_a_function_among_the_parameters_counts_by_what_it_does(measured):
    def scaling(gain):
        return Applying(lambda top: gain * top)

    values, _ = measured(family=scaling(1))
    assert measured(family=scaling(2)) == (pytest.approx(2 * np.array(values)), True)
    assert measured(family=scaling(1)) == (values, False)
    for _ in range(2):
        assert measured(family=Applying(lambda top: eval("top"))) == (values, True)
