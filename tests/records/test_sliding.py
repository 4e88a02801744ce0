"""Sliding windows, against slices of the whole signal."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beatshape as bs
from beatshape.records.sliding import sliding_windows


@given(st.integers(3, 200), st.sampled_from([0.7, 2.5, 10, 33, 75]), st.sampled_from([0, 2]))
def test_each_window_is_its_slice_and_none_is_lost(seconds, every, start):
    record = bs.Record(np.arange(100.0 * seconds)[None], 100, ["I"])
    windows = list(sliding_windows(record, start, 10, every))
    assert [at for at, _ in windows] == pytest.approx(start + every * np.arange(len(windows)))
    for at, window in windows:
        np.testing.assert_array_equal(window.signal, record.signal[:, round(100 * at) :][:, :1000])
    assert windows[-1][0] + every + 10 > seconds
    assert all(window.duration >= 5 for _, window in windows[1:])


def test_a_file_that_cannot_be_read_gives_one_window_that_says_why(tmp_path):
    ((start, window),) = sliding_windows(bs.RecordFile(tmp_path / "gone.csv"), 0, 10, 10)
    with pytest.raises(bs.BeatshapeError, match="no such file"):
        window.read()
    assert start == 0
