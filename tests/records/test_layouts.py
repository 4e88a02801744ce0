"""Devices' and programs' tables, in every way of saving them."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from writers import in_counts

from beatshape import BeatshapeError, read_record
from beatshape.records import STANDARD_LEADS as LEADS
from beatshape.simulate import simulate_record

COUNTS = in_counts(simulate_record(duration=1))[:, 100:300]
SIGNAL, TIMES = COUNTS * 0.005, np.arange(200) / 500
II = SIGNAL[1:2]


def rows(*columns):
    return [[f"{value:.10g}" for value in row] for row in np.vstack(columns).T]


WATCH = [["Name", "A B"], ["Software Version", "1.90"], ["Sample Rate", "500 hertz"], [], []]
LABCHART = [["Interval=", "0.002 s"], ["TimeFormat=", "StartOfBlock"], ["ChannelTitle=", *LEADS]]
BIOPAC = [["my.acq"], ["2.0 msec/sample"], ["2 channels"], ["RSP"], ["Volts"]]
# Each layout's cells, the signal that they hold, and the rate if it has to be given.
LAYOUTS = {
    "watch": ([*WATCH, ["Lead", "Lead II"], ["Unit", "µV"], [], *rows(II * 1000 + 1e-4)], II, None),
    "German watch": (
        [["Messrate", "500.0 Hertz"], ["Ableitung", "Ableitung II"], ["Einheit", "mV"], *rows(II)],
        II,
        None,
    ),
    "German watch, its lead last": (
        [["Messrate", "500.0 Hertz"], ["Einheit", "mV"], ["Ableitung", "Ableitung II"], *rows(II)],
        II,
        None,
    ),
    "Italian watch": (
        [["Frequenza di campionamento", "500 hertz"], ["Derivazione", "Derivazione II"], *rows(II)],
        II,
        None,
    ),
    "LabChart": ([*LABCHART, ["UnitName=", *["mV"] * 12], *rows(TIMES, SIGNAL)], SIGNAL, None),
    "LabChart in volts": (
        [*LABCHART, ["Range=", *["2.000 V"] * 12], *rows(SIGNAL / 1e3)],
        SIGNAL,
        None,
    ),
    "Biopac": (
        [*BIOPAC, ["ECG (.5 - 35 Hz)"], ["mV"], ["CH1", "CH2"], ["200", "200"], *rows(II * 9, II)],
        II,
        None,
    ),
    "Biopac with times": (
        [
            *BIOPAC,
            ["Lead II"],
            ["mV"],
            ["min", "CH1", "CH2"],
            ["", "200.0", "2E+02"],
            *rows(TIMES / 60, II, II),
        ],
        II,
        None,
    ),
    "one lead": ([["ecg"], *rows(II)], II, 500),
    "a late start": ([["ecg"], ["NaN"], *rows(II[:, 1:])], np.c_[np.nan, II[:, 1:]], 500),
    "one bare lead": (rows(II), II, 500),
    "one lead with times": ([["Time (ms)", "ECG (uV)"], *rows(TIMES * 1e3, II * 1e3)], II, None),
    "one lead with dates": (
        [
            ["timestamp", "ecg [uV]"],
            *(
                [f"2021-01-01T10:00:{t:06.3f}", *row]
                for t, row in zip(TIMES, rows(II * 1e3), strict=True)
            ),
        ],
        II,
        None,
    ),
    "one lead with marks": ([["ECG", "mark"], *([*row, "x"] for row in rows(II))], II, 500),
    "marks and units": (
        [["ECG", "mark"], ["uV", ""], *([*row, "x"] for row in rows(II * 1e3))],
        II,
        500,
    ),
    "twelve bare leads": (rows(TIMES, SIGNAL), SIGNAL, None),
    "pandas' numbers": ([["", *map(str, range(12))], *rows(TIMES * 500, SIGNAL)], SIGNAL, 500),
    "R's names": ([[f"V{n}" for n in range(1, 13)], *rows(SIGNAL)], SIGNAL, 500),
    "lead per row": (
        [[n, *row] for n, row in zip(LEADS, rows(SIGNAL.T), strict=True)],
        SIGNAL,
        500,
    ),
    "bare rows": (rows(SIGNAL.T), SIGNAL, 500),
    "rows with times": ([["t (s)", *rows(TIMES[:, None])[0]], ["II", *rows(II.T)[0]]], II, None),
    "minutes": ([["Time (min)", *LEADS], *rows(TIMES / 60, SIGNAL)], SIGNAL, None),
    "hours": ([["time_h", *LEADS], *rows(TIMES / 3600, SIGNAL)], SIGNAL, None),
    "resolution": ([["Resolution:", "5.0 uV/LSB"], LEADS, *rows(COUNTS)], SIGNAL, 500),
    "gain": ([["Gain: 200 counts/mV"], ["II (counts)"], *rows(COUNTS[1:2])], II, 500),
    "one count": ([["1 count = 5 uV"], LEADS, *rows(COUNTS)], SIGNAL, 500),
    "idle resolution": ([["Resolution: 5 uV"], LEADS, *rows(SIGNAL)], SIGNAL, 500),
}


def text_of(table, delimiter, comma, ending="\n"):
    def cell(text, lone):
        text = text.replace(".", ",") if comma else text
        return f'"{text}"' if delimiter in text and not (lone and comma == "bare") else text

    return "".join(delimiter.join(cell(c, len(row) == 1) for c in row) + ending for row in table)


@pytest.mark.parametrize("name", LAYOUTS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=12)
@given(
    delimiter=st.sampled_from([",", ";", "\t", "|"]),
    comma=st.sampled_from([None, "quoted", "bare"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_a_layout_in_every_way_of_saving(tmp_path, name, delimiter, comma, ending, encoding):
    (table, signal, fs), path = LAYOUTS[name], tmp_path / "a.txt"
    path.write_bytes(text_of(table, delimiter, comma, ending).encode(encoding))
    record = read_record(path, fs=fs)
    assert record.fs == 500
    np.testing.assert_allclose(record.signal, signal, atol=1e-6)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_damaged_layout_is_read_or_refused_in_one_line(tmp_path, name):
    (table, signal, fs), path = LAYOUTS[name], tmp_path / "a.txt"
    content, rng = text_of(table, "\t", None).encode(), np.random.default_rng(0)
    for trial in range(10):
        place = int(rng.random() ** 4 * len(content))
        path.write_bytes(content[:place] + (rng.bytes(2) + content[place:]) * (trial % 2))
        try:
            assert read_record(path, fs=fs).signal.size <= signal.size + 12
        except BeatshapeError as error:
            assert len(str(error).splitlines()) == 1
            assert "not a readable" not in str(error)  # that stands for an error nobody foresaw


def test_the_unit_flag_does_not_change_counts_with_a_resolution(tmp_path):
    (path := tmp_path / "a.csv").write_text(text_of(LAYOUTS["resolution"][0], ",", None))
    assert read_record(path, fs=500, unit="uV").signal == pytest.approx(SIGNAL)
