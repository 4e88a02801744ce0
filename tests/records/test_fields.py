"""A field that changes what the samples mean is honoured, or the file is refused by its name."""

import io
import struct

import edfio
import numpy as np
import pytest
import writers

import beatshape as bs
from beatshape.records import STANDARD_LEADS
from beatshape.records.formats import wfdb
from beatshape.simulate import simulate_record

COUNTS = writers.in_counts(simulate_record(duration=1))
SIGNAL = COUNTS * 0.005


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content, name="record", **options):
        (tmp_path / name).write_bytes(content)
        return bs.read_record(tmp_path / name, **options)

    return saved_and_read


def dicom(rows=slice(None), **fields):
    def edit(group):
        for channel in list(group.ChannelDefinitionSequence)[rows]:
            channel.update(fields)

    return writers.dicom(COUNTS, edit=edit)


def philips(counts=COUNTS, stored="<i2", encoding="Base64", compression="Uncompressed", **fields):
    tags = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return writers.philips(counts, compression, tags, stored, encoding)


def muse(tag, value, lead="V1"):
    return writers.muse(COUNTS, lambda name: f"<{tag}>{value}</{tag}>" if name == lead else "")


def muse_strip(tag, value):
    return writers.muse(COUNTS).replace(b"<SampleB", f"<{tag}>{value}</{tag}><SampleB".encode())


def edf(prefiltering):
    signal = edfio.EdfSignal(SIGNAL[0], 500, label="I", prefiltering=prefiltering)
    edfio.Edf([signal]).write(stream := io.BytesIO())
    return stream.getvalue()


def table(above="", units=""):
    rows = "".join(f"{n / 500},{a:.3f},{b:.3f}\n" for n, (a, b) in enumerate(SIGNAL[:2].T))
    return f"{above}time,I,II\n{units}{rows}".encode()


AECG_FILTER = (
    b'<controlVariable><code code="MDC_ECG_CTL_VBL_ATTR_FILTER_HIGH_PASS"/><component>'
    b'<controlVariable><code code="MDC_ECG_CTL_VBL_ATTR_FILTER_CUTOFF_FREQ"/>'
    b'<value value="0.5" unit="Hz"/></controlVariable></component></controlVariable><derivation>'
)
THE_SAME = {
    "big-endian DICOM": lambda: writers.dicom(COUNTS, -32768, "1.2.840.10008.1.2.2"),
    "DICOM in two halves": lambda: writers.dicom(COUNTS, parts=[np.s_[:, 200:], np.s_[:, :200]]),
    "DICOM by leads": lambda: writers.dicom(COUNTS, parts=[np.s_[:8, :], np.s_[8:, :]]),
    "Hex": lambda: philips(encoding="Hex"),
    "Hex and XLI": lambda: philips(encoding="Hex", compression="XLI"),
    "unsigned": lambda: philips(COUNTS + 32768, "<u2", signalsigned=False, signaloffset=32768),
    "12 bits": lambda: philips(COUNTS % 4096, bitspersample=12),
    "32 bits": lambda: philips(stored="<i4", bitspersample=32),
    "SCP-ECG that counts from 0": lambda: writers.scp(COUNTS, first=0),
}


@pytest.mark.parametrize("case", THE_SAME)
def test_another_coding_gives_the_same_signal(read, case):
    record = read(THE_SAME[case]())
    assert (record.leads, record.remarks) == (STANDARD_LEADS, ())
    assert record.signal == pytest.approx(SIGNAL)


def test_leads_that_were_taken_in_turn_keep_their_seconds(read):
    parts = [np.s_[3 * n : 3 * n + 3, 125 * n : 125 * n + 125] for n in range(4)] + [np.s_[1:2, :]]
    expected = np.full_like(SIGNAL, np.nan)
    for part in parts:
        expected[part] = SIGNAL[part]
    assert read(writers.dicom(COUNTS, parts=parts)).signal == pytest.approx(expected, nan_ok=True)
    late = np.r_[np.full(100, np.nan), SIGNAL[6]]
    for content in (muse("LeadOffsetFirstSample", 100), dicom(slice(6, 7), ChannelOffset=0.2)):
        assert read(content).signal[6] == pytest.approx(late, nan_ok=True)
    untimed = writers.dicom(
        COUNTS, parts=[np.s_[:11, :], np.s_[11:, :]], edit=lambda g: g.pop(0x00181068)
    )
    assert read(untimed).remarks == ("V6 are not read: they have no MultiplexGroupTimeOffset",)


@pytest.mark.parametrize(
    ("content", "field"),
    [
        (lambda: dicom(ChannelStatus="INVALID"), "ChannelStatus is INVALID for every lead"),
        (lambda: dicom(ChannelStatus=["OK", "TEST DATA"]), "ChannelStatus is TEST DATA"),
        (
            lambda: writers.dicom(
                COUNTS, edit=lambda group: group.update({"WaveformSampleInterpretation": "MB"})
            ),
            "WaveformSampleInterpretation MB",
        ),
        (lambda: philips(acquisitiontype="EASI"), "acquisitiontype is EASI"),
        (lambda: philips(acquisitiontype="MIDA"), "acquisitiontype is MIDA"),
        (lambda: philips(bitspersample=24), "bitspersample is 24"),
        (lambda: philips(encoding="Base85"), "dataencoding 'Base85'"),
        (lambda: philips(compression="XLI", signalsigned=False), "signalsigned"),
        (lambda: muse("LeadTimeOffset", 40), "LeadTimeOffset"),
        (lambda: muse_strip("SampleType", "PACKED"), "SampleType"),
        (lambda: writers.scp(COUNTS, differences=3), "difference encoding is 3"),
        (lambda: writers.ishne(COUNTS)[:-24], "claims 500 samples and holds 499"),
    ],
    ids=range(12),
)
def test_what_cannot_be_honoured_is_refused_by_its_name(read, content, field):
    with pytest.raises(bs.BeatshapeError, match=field):
        read(content())


def test_what_a_file_holds_against_its_leads_is_kept(read):
    record = read(dicom(slice(10, 12), ChannelStatus="DISCONNECTED"))
    assert record.remarks == ("the file's ChannelStatus is DISCONNECTED for V5, V6",)
    assert np.isnan(record.signal).all(1).tolist() == [False] * 10 + [True] * 2
    assert read(muse("LeadOff", "TRUE")).remarks == ("the file states LeadOff for V1",)
    assert "MASON-LIKAR" in read(philips(electrodeplacement="MASON-LIKAR")).remarks[0]
    assert "pacemaker" in read(writers.ishne(COUNTS, pacemaker=2)).remarks[0]
    assert "checksum" in read(writers.ishne(COUNTS).replace(b"Muller", b"Nobody")).remarks[0]


def test_a_stated_filter_is_read(read):
    stating = [
        read(dicom(FilterLowFrequency=0.5, FilterHighFrequency=40)),
        read(philips(hipass=0.5)),
        read(philips(signalbandwidth="0.5-150")),
        read(muse_strip("HighPassFilter", 50)),
        read(writers.scp(COUNTS, tags={27: struct.pack("<H", 50)})),
        read(writers.aecg(COUNTS).replace(b"<derivation>", AECG_FILTER)),
        read(edf("HP:0.5Hz LP:75Hz")),
        read(table("Filter: 0.5-40 Hz\n"), "a.csv"),
    ]
    assert [record.highpass for record in stating] == [0.5] * 8
    assert read(edf("LP:75Hz N:50Hz")).highpass is None


@pytest.mark.parametrize("units", ["s,mV,-\n", "-,mV,mV\n", "-,-,-\n"])
def test_a_dash_is_no_unit(read, units):
    assert read(table(units=units), "a.csv").signal == pytest.approx(SIGNAL[:2])


@pytest.mark.parametrize("layout", ["{0},{1},checked", "{n},{0},{1}", ",{0},{1}", "{0},new,{1}"])
def test_a_watchs_export_may_gain_a_column(read, layout):
    lines = [("Sample Rate", "500 hertz"), ("Lead", "Lead I"), ("Unit", "µV")]
    lines += [(f"{value}.0", "") for value in 5 * COUNTS[0]]
    text = "\n".join(layout.format(*cells, n=n) for n, cells in enumerate(lines))
    record = read(text.replace("Rate,new", "Rate,").encode(), "a.csv")
    assert (record.fs, record.leads) == (500, ("I",))
    assert record.signal == pytest.approx(SIGNAL[:1])


@pytest.mark.parametrize("initial", ["", " 7"])
def test_wfdb_differences_keep_their_level_in_later_windows(tmp_path, monkeypatch, initial):
    monkeypatch.setattr(wfdb, "_MAX_CHECKED_VALUES", 0)  # as for a long record
    steps = np.random.default_rng(0).integers(-9, 12, (1500, 2))
    steps.astype("i1").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text("a 2 500 1500\n" + f"a.dat 8 200 10 30{initial}\n" * 2)
    expected = (int(initial or 30) + steps.cumsum(0).T - 30) / 200
    source = bs.RecordFile(tmp_path / "a", channels=["I", "II"])
    assert np.hstack([w.signal for w in source.windows(0, 1)]) == pytest.approx(expected)
    assert source.read(2, 1).signal == pytest.approx(expected[:, 1000:])
