"""A field that changes what the samples mean is honoured, or the file is refused by its name."""

import io
import struct
from datetime import date

import edfio
import numpy as np
import pandas as pd
import pytest
import writers

import beatshape as bs
from beatshape._compat.studies import without_edf_patients
from beatshape.records import STANDARD_LEADS
from beatshape.records.files import stated_person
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


@pytest.mark.parametrize("coding", [None, "default", "own"])
def test_scp_3_flags_its_huffman_coding_where_2_flags_bimodal_compression(read, coding):
    content = writers.scp(COUNTS, coding, differences=1, reference=True, version=30)
    assert read(content).signal == pytest.approx(SIGNAL)


def test_scp_rounds_the_reference_beats_length_down(read):
    # 99 ms at 2 ms a sample are 49 samples, and not 50.
    assert read(writers.scp(COUNTS, reference=99)).signal == pytest.approx(SIGNAL)


def test_dicom_states_its_filter_in_a_nested_sequence(read):
    from pydicom import Dataset

    (item := Dataset()).FilterLowFrequency = 0.67
    assert read(dicom(FilterLowFrequencyCharacteristicsSequence=[item])).highpass == 0.67


@pytest.mark.parametrize(
    ("born", "recorded", "age", "day"),
    [
        ("06/30/1960", "06/07/2021", 60, "2021-06-07"),
        ("30/06/1960", "06/07/2021", 61, "2021-07-06"),
        ("1960/06/30", "2021/06/07", 60, "2021-06-07"),
    ],
)
def test_muse_dates_with_slashes(tmp_path, born, recorded, age, day):
    fields = f"<DateofBirth>{born}</DateofBirth><AcquisitionDate>{recorded}</AcquisitionDate>"
    (tmp_path / "a.xml").write_text(f"<RestingECG>{fields}</RestingECG>")
    stated = stated_person(bs.RecordFile(tmp_path / "a.xml"))
    assert (stated.age, stated.time) == (age, day)


def test_a_fhir_bundle_holds_leads_and_recordings_in_any_grouping(tmp_path):
    halves = [
        writers.observation(COUNTS[rows], codes=writers.SCP_CODES[rows])
        for rows in (slice(6), slice(6, None))
    ]
    other = writers.observation(COUNTS[:1, :4], "P8", [2], data="2 E 4 U", period=1.953)
    (tmp_path / "a.json").write_bytes(writers.bundle(*halves, other))
    (tmp_path / "notes.json").write_text('{"site": "A"}')
    with pytest.warns(bs.BeatshapeWarning, match="not read: notes.json"):
        first, second = bs.find_records(tmp_path)
    assert (first.patient, first.age, second.patient, second.age) == ("P7", 60, "P8", None)
    assert first.read().signal == pytest.approx(SIGNAL)
    assert (second.read().leads, second.read().fs) == (("II",), 512)
    assert second.read().signal[0] == pytest.approx([0, np.nan, 0.01, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", b'{"resourceType": "Bundle", "entry": [', "JSON is damaged or truncated"),
        ("a.json", b"[" * 100_000, "nested too deeply"),
        ("a.json", b"[1, 2]", "not a FHIR Observation"),
        ("a.json", writers.bundle(), "no Observation with the sampled data"),
        ("a.json", b"[" + b"{}," * 2**20 + b"{}]", "exceeds the limit"),
        ("a.json", writers.bundle(writers.observation(COUNTS, dimensions=3)), "3 dimensions"),
        (
            "a.json",
            writers.bundle(writers.observation(COUNTS, period=0)),
            "no constant sampling period",
        ),
        ("a.xml", writers.cardiosoft(COUNTS).replace(b">500</Ch", b">501</Ch"), "claims 501"),
        ("a.xml", writers.cardiosoft(COUNTS).replace(b"StripData", b"Other"), "no StripData"),
        ("a.xml", b"<CardiologyXML>" + b"<a/>" * 2**21, "exceeds the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_json_and_xml_get_the_cause(read, name, content, cause):
    with pytest.raises(bs.BeatshapeError, match=cause):
        read(content, name)


def test_edf_plus_names_its_patient_and_a_released_study_goes_on_without(tmp_path):
    for number in range(8):
        record = simulate_record(number, duration=4)
        signal = edfio.EdfSignal(record.signal[1], 500, label="II", physical_dimension="mV")
        patient = edfio.Patient(code=f"P{number}", sex="F", birthdate=date(1960, 6, 30), name="X_Y")
        recording = edfio.Recording(startdate=date(2021, 6, 29))
        file = edfio.Edf([signal], patient=patient, recording=recording, annotations=[])
        file.write(tmp_path / f"{number}.edf")
    labels = pd.DataFrame({"record": [f"{n}.edf" for n in range(8)], "label": [0, 1] * 4})
    model = bs.BeatClassifier([bs.Clinical()], bs.Logistic(), bs.BeatExtractor(["II"]))
    cohort = bs.prepare(bs.load_folder(tmp_path, labels), [model])
    for each, expected in [
        (cohort, ("P0", 60, "female")),
        (without_edf_patients(cohort), ("0.edf", None, None)),
    ]:
        for first in (each.data.records[0], each.beats[0].source):
            assert (first.patient, first.age, first.sex) == expected
