"""Simulated records are drawn as vector PDFs and read back; unclear pages are refused."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import rc_context
from matplotlib.figure import Figure
from printouts import LEADS, Style, as_drawn, document, grid_layout, printout, stacked

import beatshape as bs
from beatshape.records import limits
from beatshape.records.files import machine_measurements, stated_person
from beatshape.records.formats.pdf import printed
from beatshape.simulate import simulate_record

CABRERA = ["aVL", "I", "-aVR", "II", "aVF", "III", *LEADS[6:]]
LAYOUTS = {
    "3 x 4": [grid_layout(3)],
    "3 x 4 and a strip": [grid_layout(3, ["II"])],
    "3 x 4 and three strips": [grid_layout(3, ["V1", "II", "V5"])],
    "3 x 4 of the same seconds": [grid_layout(3, ["II", "V5"], simultaneous=True)],
    "6 x 2": [grid_layout(6)],
    "6 x 2 and a strip": [grid_layout(6, ["II"])],
    "6 x 2 of the same seconds": [grid_layout(6, simultaneous=True)],
    "12 x 1": [stacked(LEADS)],
    "Cabrera": [stacked(CABRERA)],
    "limbs, then chest": [stacked(LEADS[:6]), stacked(LEADS[6:])],
    "limbs, then chest later": [stacked(LEADS[:6], 0, 5), stacked(LEADS[6:], 5, 10)],
    "going on overleaf": [stacked(LEADS[:6], 0, 5), stacked(LEADS[:6], 5, 10)],
    "3 x 4, then all": [grid_layout(3, ["II"]), stacked(LEADS)],
    "a watch": [[[("I", 0, 4)], [("I", 4, 8)], [("I", 8, 10)]]],
}
PAGE = LAYOUTS["3 x 4 and a strip"]


@pytest.fixture(scope="module")
def record():
    return simulate_record(fs=250)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("pdf") / "page.pdf"

    def from_content(content, **options):
        file.write_bytes(content)
        return bs.read_record(file, **options)

    return from_content


def assert_same(read_back, record, pages, millivolts):
    """A trace's zero is not drawn, so each lead may be off by a constant."""
    shown = as_drawn(record, pages)
    assert set(read_back.leads) == set(shown)
    places = np.round(np.arange(record.signal.shape[1]) * read_back.fs / record.fs).astype(int)
    for lead, values in zip(read_back.leads, read_back.signal, strict=True):
        errors = np.r_[values, np.full(places[-1] + 1, np.nan)][places] - shown[lead]
        assert np.isfinite(errors).sum() >= np.isfinite(shown[lead]).sum() - 3, lead
        assert (
            np.isfinite(values).sum() / read_back.fs < np.isfinite(errors).sum() / record.fs + 0.03
        )
        assert np.nanmax(abs(errors - np.nanmedian(errors))) <= millivolts, lead


@settings(max_examples=40)
@given(
    layout=st.sampled_from(sorted(LAYOUTS)),
    seed=st.integers(0, 1000),
    fs=st.sampled_from([200, 250, 500]),
    style=st.builds(
        Style,
        gain=st.sampled_from([5, 10, 20]),
        chest_gain=st.sampled_from([None, 2.5]),
        turn=st.sampled_from([0, 90, 180, 270]),
        declares_turn=st.booleans(),
        zoom=st.sampled_from([1, 0.94]),
        grid=st.booleans(),
        dot=st.sampled_from([0.001, 0.025, 0.05]),
        label=st.sampled_from([(1, -6), (0, 7), (-14, 0)]),
        glyph_codes=st.booleans(),
        pulse=st.sampled_from(["each row", "one", "attached", "right"]),
        pen=st.sampled_from(["polyline", "own transform", "chunks", "whole row"]),
    ),
)
def test_a_drawn_record_reads_back_within_the_resolution(read, layout, seed, fs, style):
    record, pages = simulate_record(seed=seed, fs=fs), LAYOUTS[layout]
    read_back = read(printout(record, pages, style))
    assert (read_back.fs, read_back.patient) == (fs, "0042")
    # Where a lead goes on in another row, the step between the two rows is estimated.
    step = 0.05 if layout in ("a watch", "going on overleaf") else 0
    assert_same(read_back, record, pages, 1.5 * style.dot / style.gain_of("V1") + 0.003 + step)


@pytest.mark.parametrize(
    ("pages", "style"),
    [
        (PAGE, Style(pen="segments")),
        (PAGE, Style(pen="corners only")),
        ([stacked(LEADS[:6], 0, 5), stacked(LEADS[6:], 0, 5)], Style(speed=50)),
        (PAGE, Style(scale="25 mm/s")),
        (PAGE, Style(chest_gain=5, scale="Speed: 25 mm/sec Limb: 10 mm/mV Chest: 5,0 mm/mV")),
        (PAGE, Style(pulse=None)),
        (LAYOUTS["a watch"], Style(label=None, scale="25 mm/s, 10 mm/mV, Lead I, 512Hz")),
    ],
)
def test_other_ways_to_draw_it(read, record, pages, style):
    read_back = read(printout(record, pages, style))
    assert read_back.remarks == ()
    assert_same(read_back, record, pages, 0.02)


@pytest.mark.parametrize("layout", ["3 x 4 and three strips", "6 x 2 and a strip", "12 x 1"])
def test_without_names_the_standard_order_is_checked_and_stated(read, record, layout):
    read_back = read(printout(record, LAYOUTS[layout], Style(label=None)))
    assert_same(read_back, record, LAYOUTS[layout], 0.003)
    assert "order is assumed" in read_back.remarks[0]


@pytest.mark.parametrize("font_type", [3, 42])
def test_a_page_from_another_writer(read, record, tmp_path, font_type):
    with rc_context({"pdf.fonttype": font_type, "path.simplify": False}):
        figure = Figure((297 / 25.4, 210 / 25.4))
        ax = figure.add_axes((0, 0, 1, 1), xlim=(0, 297), ylim=(0, 210))
        for row, (lead, values) in enumerate(zip(record.leads, record.signal, strict=True)):
            ax.plot(30 + 25 * np.arange(len(values)) / record.fs, 190 - 15 * row + 10 * values, "k")
            ax.text(20, 190 - 15 * row, lead)
        ax.plot([5, 7, 7, 12, 12, 14], [100, 100, 110, 110, 100, 100], "k")
        ax.text(10, 5, "25 mm/s, 10 mm/mV")
        figure.savefig(tmp_path / "plot.pdf")
    assert_same(bs.read_record(tmp_path / "plot.pdf"), record, LAYOUTS["12 x 1"], 0.001)


def mislabelled(record, one, other):
    order = [{one: other, other: one}.get(lead, lead) for lead in record.leads]
    return replace(record, signal=record.signal[[*map(record.leads.index, order)]])


def test_a_page_that_is_not_sure_is_refused_with_the_reason(read, record):
    other = simulate_record(seed=5, fs=250)
    swapped, medians = mislabelled(record, "I", "II"), [grid_layout(3, seconds=4.8)]
    wrong_strip = [[*grid_layout(3), [("II", 0.3, 10)]]]
    refused = {
        "10 mm/mV, but a calibration pulse is 5.0 mm": printout(
            record, PAGE, Style(pulse_height=5)
        ),
        "no speed": printout(record, PAGE, Style(scale="10 mm/mV")),
        "speeds 25 and 50": printout(record, PAGE, Style(scale="25 mm/s 50 mm/s 10 mm/mV")),
        "no gain": printout(record, PAGE, Style(scale="25 mm/s", pulse=None)),
        "gains 5 and 10": printout(record, PAGE, Style(scale="25 mm/s 5 mm/mV 10 mm/mV")),
        "do not satisfy III = II − I": printout(swapped, PAGE),
        "no standard order": printout(swapped, PAGE, Style(label=None)),
        "strip of II differs": printout(record, wrong_strip),
        "averaged beats": printout(record, medians),
        "different ECGs": printout(
            other, [*PAGE, [[(n, a + 0.4, b) for n, a, b in row[:2]] for row in PAGE[0][:3]]]
        ),
        "several patients": printout(record, PAGE, Style(header="ID:1\nID:2")),
        "a picture, such as a scan": document([b"BI /W 1 /H 1 /CS /G /BPC 8 ID \x80 EI "]),
        "no page of it has the traces": document([b"BT /Plain 9 Tf (A letter) Tj ET"]),
        f"limit of {limits.MAX_PDF_PAGES} pages": document([b""] * (limits.MAX_PDF_PAGES + 1)),
    }
    for reason, content in refused.items():
        with pytest.raises(bs.BeatshapeError, match=reason):
            read(content)


def test_damaged_and_huge_files_get_one_line_within_little_memory(read, record, monkeypatch):
    whole, rng = printout(record, PAGE), np.random.default_rng(0)
    good = read(whole)
    bomb = document([b" " * 5 * limits.MAX_PDF_DRAWING_BYTES])
    tracemalloc.start()
    with pytest.raises(bs.BeatshapeError, match="limit of 16 MiB"):
        read(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * limits.MAX_PDF_DRAWING_BYTES
    with pytest.raises(bs.BeatshapeError, match="truncated"):
        read(whole[: len(whole) // 2])
    for place in [*rng.integers(0, 900, 20), *rng.integers(900, len(whole), 10)]:
        try:
            survived = read(whole[:place] + rng.bytes(8) + whole[place + 8 :])
        except bs.BeatshapeError as error:
            assert "\n" not in str(error)
        else:
            assert survived.digest() == good.digest()
    monkeypatch.setattr(limits, "MAX_PDF_PATHS", 100)
    with pytest.raises(bs.BeatshapeError, match="limit of 100 paths"):
        read(printout(record, PAGE, Style(header="another file")))


MUSE = """DOE, JANE\tID:000123456\t03-APR-2020 09:05:00\tST MARY'S-ER ROUTINE RECORD
12-JAN-1962 (58 yr)\tVent. rate\t72\tBPM\tNormal sinus rhythm
Female Caucasian\tPR interval\t*\tms\tWhen compared with ECG of 01-JAN-2019 10:00,
Room:12\tQRS duration\t88\tms\tConfirmed by X on 4/13/2020 10:00:00 AM
Loc:1\tQT/QTc\t390/427\tms
P-R-T axes\t*\t-30\t50
Order ID: 77\tCID: 1"""


def test_what_is_printed_is_read_without_the_name(record, tmp_path):
    (file := tmp_path / "a.pdf").write_bytes(
        printout(record, PAGE, Style(header=MUSE, scale="25mm/s 10mm/mV 0.67-40 Hz"))
    )
    (found,) = bs.find_records(file)
    assert stated_person(found) == ("000123456", 58, "female", "2020-04-03 09:05:00", "")
    assert machine_measurements(found) == {
        "heart_rate": 72, "qrs": 88, "qt": 390, "qtc": 427, "qrs_axis": -30, "t_axis": 50,
    }  # fmt: skip
    assert found.read().highpass == 0.67


@pytest.mark.parametrize(
    ("line", "time", "age"),
    [
        ("Born Jan 1, 1980 (Age 38)\tOn Dec 6, 2018 at 1:23 PM", "2018-12-06 13:23:00", 38),
        ("Age: 3 months\t25/03/2020 08:00", "2020-03-25 08:00:00", 0.25),
        ("03/04/2020 08:00\tGedruckt am 05.02.2021 15:37", "", None),
    ],
)  # fmt: skip
def test_a_time_is_read_only_where_it_is_plain(line, time, age):
    found = printed.printed_person([line])
    assert (found.time, found.age) == (time, age)


@pytest.mark.parametrize(
    ("file", "seconds", "rate", "pr", "qrs", "qt", "axis"),
    [("cardiosoft", 5, 75, 158, 100, 366, 69), ("schiller", 10, 63, 170, 94, 362, 48)],
)
def test_real_pages_measure_as_they_print(real, file, seconds, rate, pr, qrs, qt, axis):
    path = real.parent / "cases" / "vendors" / f"{file}.pdf"
    record, row = bs.read_record(path), bs.measure(path).iloc[0]
    assert np.isfinite(record.signal).all()
    assert (len(record.leads), round(record.duration, 1), record.patient) == (
        12,
        seconds,
        "1282423",
    )
    names = ["heart_rate", "pr", "qrs", "qt", "qrs_axis"]
    assert row[[f"machine_{name}" for name in names]].tolist() == [rate, pr, qrs, qt, axis]
    assert (abs(row[names] - [rate, pr, qrs, qt, axis]) <= [3, 15, 10, 20, 20]).all()


def test_a_letter_is_a_failed_record_only_among_pdfs(record, tmp_path):
    (tmp_path / "a.pdf").write_bytes(printout(record, PAGE))
    (tmp_path / "letter.pdf").write_bytes(document([b"BT /Plain 9 Tf (Dear) Tj ET"]))
    assert bs.measure(tmp_path)["status"].str[:2].tolist() == ["ok", "fa"]
    np.save(tmp_path / "b.npy", record.signal)
    with pytest.warns(bs.BeatshapeWarning, match="not read: letter.pdf"):
        assert [file.path.name for file in bs.find_records(tmp_path)] == ["a.pdf", "b.npy"]
