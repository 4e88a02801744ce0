import tracemalloc

import edfio
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from beatshape import BeatshapeError, Record, find_records, read_record
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.records.leads import canonical_lead
from beatshape.simulate import simulate_record

RECORD = simulate_record(duration=3)


@pytest.fixture
def header(tmp_path):
    return write_wfdb(RECORD, tmp_path)


def edit(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        *[(name, "II") for name in ("ii", "Lead II", "dII", "MLII", "ECG II", "lead_ii", "D2")],
        *[("AVR", "aVR"), ("EKG-aVL", "aVL"), ("v6", "V6"), ("MDC_ECG_LEAD_V1", "V1")],
        *[(name, None) for name in ("-aVR", "vx", "ID", "V7", "1", "ECG", "EEG C3")],
    ],
)
def test_lead_spellings(name, lead):
    assert canonical_lead(name) == lead


def test_wfdb_by_any_of_its_names(header):
    for path in (header, header.with_suffix(""), header.with_suffix(".dat")):
        record = read_record(path)
        assert record.signal == pytest.approx(RECORD.signal, abs=0.00051)
        assert record.simulated
    assert read_record(header, start=1, duration=1).signal == pytest.approx(
        record.signal[:, 500:1000]
    )


@pytest.mark.parametrize("unit", ["µV".encode(), "μV".encode(), "µV".encode("latin-1"), b"UV"])
def test_microvolts_in_a_header_of_any_encoding(header, unit):
    edit(header, b"1000.0(0)/mV", b"1.0(0)/" + unit)
    edit(header, b"# ", "# Müller\n# ".encode("latin-1") if unit == b"UV" else b"# ")
    assert read_record(header).signal == pytest.approx(RECORD.signal, abs=0.00051)


def test_a_challenge_mat_file(tmp_path):
    digital = np.rint(RECORD.signal * 1000).astype(np.int16)
    savemat(tmp_path / "A1.mat", {"val": digital}, format="4")
    lines = [f"A1.mat 16+24 1000/mv 16 0 0 0 0 {lead}" for lead in RECORD.leads]
    (tmp_path / "A1.hea").write_text("\n".join(["A1 12 500 1500 04-Jun-2020 15:11:55", *lines]))
    assert read_record(tmp_path / "A1.mat").signal == pytest.approx(digital / 1000)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda h, d: d.write_bytes(d.read_bytes()[:-2400]),
            "truncated: .* 1500 samples and it holds 1400",
        ),
        (
            lambda h, d: d.write_bytes(b"\x07\x07" + d.read_bytes()[2:]),
            "wrong checksum for lead I ",
        ),
        (
            lambda h, d: (
                edit(h, b"500.0 1500", b"500.0 999999999999")
                or edit(h, b"500 1500", b"500 999999999999")
            ),
            "truncated",
        ),
        (lambda h, d: edit(h, b" 12 ", b" 9999999 "), "claims 9999999 signals"),
        (lambda h, d: edit(h, b"/mV", b"/mmHg"), "unknown unit 'mmHg'"),
        (lambda h, d: d.unlink(), "is missing"),
        (lambda h, d: h.write_text(""), "not a WFDB header"),
        (lambda h, d: h.unlink(), "no such file"),
    ],
)
def test_a_damaged_wfdb_record_is_named(header, spoil, message):
    spoil(header, header.with_suffix(".dat"))
    with pytest.raises(BeatshapeError, match=message):
        read_record(header)


def test_a_day_long_record_is_read_by_window(tmp_path):
    samples = 24 * 3600 * 500
    lines = [f"day.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in RECORD.leads]
    (tmp_path / "day.hea").write_text("\n".join([f"day 12 500 {samples}", *lines]))
    with (tmp_path / "day.dat").open("wb") as stream:
        stream.truncate(samples * 24)
        stream.seek(80_000 * 500 * 24)
        stream.write(np.rint(RECORD.signal.T * 1000).astype("<i2").tobytes())
    read_record(tmp_path / "day")  # imports are not what is measured
    tracemalloc.start()
    record = read_record(tmp_path / "day", start=80_000, duration=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert record.signal == pytest.approx(RECORD.signal, abs=0.00051)
    assert peak < 20e6


def write_edf(path, annotations=None):
    signals = [
        edfio.EdfSignal(row * 1000, 500, label=f"ECG {lead}", physical_dimension="uV")
        for row, lead in zip(RECORD.signal[::-1], RECORD.leads[::-1], strict=True)
    ]
    breath = edfio.EdfSignal(np.arange(30.0), 10, label="Resp")
    edfio.Edf([breath, *signals], annotations=annotations).write(path)
    return path


@pytest.mark.parametrize(
    "annotations", [None, [edfio.EdfAnnotation(1, None, "event")]], ids=["EDF", "EDF+"]
)
def test_edf(tmp_path, annotations):
    path = write_edf(tmp_path / "a.EDF", annotations)
    edit(path, b"uV      ", b"\xb5V      ")
    assert read_record(path).signal == pytest.approx(RECORD.signal, abs=1e-3)
    assert read_record(path, start=1.5, duration=1).signal == pytest.approx(
        RECORD.signal[:, 750:1250], abs=1e-3
    )
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(BeatshapeError, match="truncated"):
        read_record(path)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(st.booleans(), st.floats(0, 1), st.binary(min_size=1, max_size=6))
def test_a_damaged_header_never_crashes(tmp_path, edf, where, junk):
    path = write_edf(tmp_path / "a.edf") if edf else write_wfdb(RECORD, tmp_path)
    content = path.read_bytes()
    place = int(where * min(len(content), 3584))
    path.write_bytes(content[:place] + junk + content[place + len(junk) :])
    try:
        assert read_record(path).signal.ndim == 2
    except BeatshapeError as error:
        assert str(path) in str(error)


def test_arrays():
    assert Record.from_array(RECORD.signal.T / 1000, 500, unit="V").signal == pytest.approx(
        RECORD.signal
    )
    assert Record.from_array(RECORD.signal[1], 500, ["mlii"]).leads == ("II",)
    with pytest.raises(BeatshapeError, match="implausible"):
        Record.from_array(RECORD.signal * 1000, 500)
    with pytest.raises(BeatshapeError, match="shape"):
        Record.from_array(RECORD.signal[:5], 500)


def test_a_folder_gives_its_recordings_alone(header):
    for name in ("labels.csv", "README.txt", ".hidden.csv", "~$open.xlsx", "b.csv"):
        (header.parent / name).write_text("")
    assert [file.path.name for file in find_records(header.parent)] == ["b.csv", header.name]


@pytest.mark.parametrize(
    ("export", "twin"),
    [
        ("s0433_re.xlsx", "ptb/patient211/s0433_re"),
        ("s0013_re.csv", "ptb/patient108/s0013_re"),
        ("HR00001.mat", "ptbxl/records500/00000/00001_hr"),
    ],
)
def test_real_exports_equal_their_twins(real, export, twin):
    record = read_record(real / "formats" / export, fs=1000 if "csv" in export else None)
    assert record.digest() == read_record(real / twin).digest()


def test_a_day_long_edf_is_read_by_window(tmp_path):
    path = write_edf(tmp_path / "day.edf")
    content = path.read_bytes()
    header = int(content[184:192])
    with path.open("r+b") as stream:
        stream.seek(236)
        stream.write(b"86400   ")
        stream.truncate(header + (len(content) - header) // 3 * 86400)
    tracemalloc.start()
    first, late = read_record(path, duration=3), read_record(path, start=80_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert first.signal == pytest.approx(RECORD.signal, abs=1e-3)
    assert (late.duration, peak < 20e6) == (10, True)
