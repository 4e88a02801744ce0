"""Machines' files, arrays and compressed tables: whole, and damaged."""

import gzip
import sys
import tracemalloc
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
import writers
from helpers import read_table

import beatshape as bs
from beatshape.records import STANDARD_LEADS, unpacking
from beatshape.simulate import simulate_record

COUNTS = writers.in_counts(simulate_record(duration=1))
SIGNAL = COUNTS * 0.005
FILES = writers.every_format(COUNTS)
CHECKSUMMED = (".scp", ".npz", ".gz", ".bz2", ".xz", ".zip")


def saved(path, content):
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_signal_by_its_ending_or_its_content(tmp_path, name):
    fs = 500 if name == "a.npy" else None
    for path in (tmp_path / name, *[tmp_path / "IM0001"] * ("csv" not in name)):
        record = bs.read_record(saved(path, FILES[name]), fs=fs)
        assert (record.fs, record.leads) == (500, STANDARD_LEADS)
        assert record.signal == pytest.approx(SIGNAL, abs=1e-9)
    part = bs.read_record(tmp_path / name, fs=fs, start=0.4, duration=0.2)
    assert part.signal == pytest.approx(SIGNAL[:, 200:300], abs=1e-9)
    for found in [record, *bs.find_records(tmp_path)] if not name.startswith("a.") else ():
        assert (found.patient, found.age, found.sex) == ("P7", 60, "female")
        assert "ller" not in repr(vars(found))


@pytest.mark.parametrize("name", FILES)
@pytest.mark.filterwarnings("ignore")
def test_damage_gives_the_signal_or_one_line_in_bounded_memory(tmp_path, name):
    rng, content, refused = np.random.default_rng(len(FILES[name])), FILES[name], 0
    bs.read_record(saved(tmp_path / name, content), fs=500)  # imports are not what is measured
    for trial in range(24):
        # Headers matter most, and are a small part of a file.
        place = int(rng.random() ** (1 + 3 * (trial % 2)) * len(content))
        junk = [rng.bytes(rng.integers(1, 5)), b"\xff" * 4, b"9999"][trial // 2 % 3]
        cut = trial < 6
        path = tmp_path / f"{trial}{name}"
        saved(path, content[:place] + (b"" if cut else junk + content[place + len(junk) :]))
        if trial % 3 == 1:
            tracemalloc.start()
        try:
            record = bs.read_record(path, fs=500)
        except bs.BeatshapeError as error:
            assert len(str(error).splitlines()) == 1
            refused += 1
        else:
            if cut or name.endswith(CHECKSUMMED):
                assert record.signal == pytest.approx(SIGNAL, abs=1e-9)
        assert tracemalloc.get_traced_memory()[1] < 50e6
        tracemalloc.stop()
    assert refused >= 6


def test_xml_resolves_no_entity(tmp_path):
    secret = saved(tmp_path / "secret", b"hidden")
    for entity in (f'SYSTEM "{secret.as_uri()}"', '"laugh"'):
        declared = FILES["muse.xml"].replace(
            b'SYSTEM "restecg.dtd"', f"[<!ENTITY e {entity}>]".encode()
        )
        path = saved(tmp_path / "a.xml", declared.replace(b">P7<", b">&e;<"))
        with pytest.raises(bs.BeatshapeError, match="declares entities"):
            bs.read_record(path)
        assert bs.find_records(path)[0].patient == str(path)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.zip", "a.npz", "a.mat", "deflated.dcm"])
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", len(FILES[name]))
    with pytest.raises(bs.BeatshapeError, match="unpacked, it exceeds the limit"):
        bs.read_record(saved(tmp_path / name, FILES[name]))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xml", FILES["muse.xml"].replace(b"Rhythm", b"Median"), "no rhythm strip"),
        ("a.xml", FILES["muse.xml"].replace(b"CRC32>", b"CRC32>1"), "wrong checksum for lead I"),
        ("a.xml", b"<?xml version='1.0'?><letter/>", "not GE MUSE"),
        ("a.csv.gz", gzip.compress(b"I,II\n1,2\n")[:-3], "damaged or truncated"),
        ("a.npy", FILES["a.npy"], "give --fs"),
    ],
    ids=range(5),
)
def test_refusals_name_the_cause(tmp_path, name, content, cause):
    with pytest.raises(bs.BeatshapeError, match=cause):
        bs.read_record(saved(tmp_path / name, content))


@pytest.mark.parametrize(
    ("name", "module"), [("plain.dcm", "pydicom"), ("a.h5", "h5py"), ("philips.xml", "sierraecg")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(bs.BeatshapeError, match=r"beatshape\[formats\]"):
        bs.read_record(saved(tmp_path / name, FILES[name]))


def test_dicom_padding_is_a_gap_unless_it_is_zero(tmp_path):
    counts = COUNTS.copy()
    counts[3, 7], counts[4, 9] = -32768, 0
    signal = bs.read_record(saved(tmp_path / "a.dcm", writers.dicom(counts, -32768))).signal
    assert np.argwhere(np.isnan(signal)).tolist() == [[3, 7]]


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (2, 1, 0)])
def test_an_array_of_records_is_many_records(tmp_path, axes):
    np.save(path := tmp_path / "a.npy", np.array([SIGNAL, 2 * SIGNAL]).transpose(axes))
    records = bs.find_records(tmp_path, fs=500)
    assert [record.id for record in records] == [f"{path}#0", f"{path}#1"]
    assert records[0].content_key(0, 10) != records[1].content_key(0, 10)
    assert bs.read_record(records[1].id, fs=500).signal == pytest.approx(2 * SIGNAL)
    with pytest.raises(bs.BeatshapeError, match="holds 2 records"):
        bs.read_record(path, fs=500)
    (tmp_path / "labels.csv").write_text("record,patient,label\na.npy#1,x,1\na.npy#0,y,0\n")
    assert bs.load_folder(tmp_path, fs=500).records[0].read().signal == pytest.approx(2 * SIGNAL)


def test_unnamed_leads_are_checked_or_named(tmp_path):
    order = [0, 1, 2, 4, 3, *range(5, 12)]
    np.save(path := tmp_path / "a.npy", SIGNAL[order])
    with pytest.raises(bs.BeatshapeError, match=r"not in the standard order.*--channels"):
        bs.read_record(path, fs=500)
    names = [STANDARD_LEADS[row] for row in order]
    assert bs.read_record(path, fs=500, channels=names).signal == pytest.approx(SIGNAL)
    np.save(path, SIGNAL[:4])
    with pytest.raises(bs.BeatshapeError, match=r"4 unnamed channels.*--channels"):
        bs.read_record(path, fs=500)
    np.save(path, SIGNAL[:3])
    assert bs.read_record(path, fs=500).leads == ("ECG1", "ECG2", "ECG3")


def test_a_lone_lead_needs_a_name_only_where_it_matters(cli):
    np.save("a.npy", simulate_record().signal[1])
    assert cli("beats", "a.npy", "--fs", 500)[0] == 0
    words = ["extract", "a.npy", "--fs", 500, "--features", "clinical", "--leads", "II"]
    assert "--channels II" in read_table(cli(*words)[1])["status"].item()
    assert cli(*words, "--channels", "II")[0] == 0


def test_channels_at_several_rates(tmp_path):
    def wave(rate):
        return np.sin(2 * np.pi * 7 * np.arange(2 * rate) / rate)

    rates = {"I": 500, "II": 500, "V1": 250, "V2": 1000, "V3": 360}
    signals = [
        edfio.EdfSignal(wave(r), r, label=n, physical_dimension="mV") for n, r in rates.items()
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    record = bs.read_record(tmp_path / "a.edf", start=0.5, duration=1)
    assert record.signal == pytest.approx(np.tile(wave(500)[250:750], (5, 1)), abs=1e-3)


def wfdb_files(folder, first_line, layout="16", gain="200/mV", name="a", counts=COUNTS):
    frames = counts.reshape(12, -1, int(layout.partition("x")[2] or 1)).transpose(1, 0, 2)
    saved(folder / f"{name}.dat", frames.astype("<i2").tobytes())
    rows = zip(counts, STANDARD_LEADS, strict=True)
    lines = [f"{name}.dat {layout} {gain} 16 0 0 {row.sum()} 0 {lead}" for row, lead in rows]
    return saved(folder / f"{name}.hea", "\n".join([first_line, *lines]).encode())


@pytest.mark.parametrize(
    ("first_line", "options"),
    [
        *[(f"a 12 {rest}", {}) for rest in ("5e2 500", "500. 0", "500", "500/1000(3) 500 1:2:3")],
        ("a.mat 12 500 500", {"name": "a.mat"}),
        ("a 12 125 125", {"layout": "16x4"}),
        ("a 12 500 500", {"gain": "2.0E-1(0)/uV"}),
    ],
)
def test_wfdb_headers_as_the_specification_has_them(tmp_path, first_line, options):
    record = bs.read_record(wfdb_files(tmp_path, first_line, **options))
    assert (record.fs, record.signal) == (500, pytest.approx(SIGNAL))


def test_a_gain_of_zero_needs_the_unit(tmp_path):
    path = wfdb_files(tmp_path, "a 12 500", gain="0/mV", counts=COUNTS * 5)
    assert bs.read_record(path, unit="uV").signal == pytest.approx(SIGNAL)
    with pytest.raises(bs.BeatshapeError, match="unit is unknown"):
        bs.read_record(path)


@pytest.mark.parametrize("kind", ["212", "24", "32", "80", "516"])
def test_wfdbs_other_sample_formats(tmp_path, kind):
    counts = (COUNTS // 8).T
    options = {"fmt": [kind] * 3, "adc_gain": [25.0] * 3, "baseline": [2] * 3}
    names = ["mV"] * 3, ["I", "II", "III"]
    wfdb.wrsamp("a", 500, *names, d_signal=counts[:, :3].copy(), write_dir=str(tmp_path), **options)
    signal = bs.read_record(tmp_path / "a", start=0.202).signal
    assert signal == pytest.approx((counts.T[:3, 101:] - 2) / 25)


def test_segments_are_one_record_with_their_gaps(tmp_path):
    wfdb_files(tmp_path, "b 12 500 200", name="b", counts=COUNTS[:, :200])
    wfdb_files(tmp_path, "c 12 500 250", gain="1/uV", name="c", counts=COUNTS[:, 250:] * 5)
    layout = [f"~ 0 200/mV 16 0 0 0 0 {lead}" for lead in STANDARD_LEADS[::-1]]
    (tmp_path / "layout.hea").write_text("\n".join(["layout 12 500 0", *layout]))
    (tmp_path / "a.hea").write_text("a/4 12 500 500\nlayout 0\nb 200\n~ 50\nc 250\n")
    (record,) = bs.find_records(tmp_path)
    expected = np.where(np.arange(500) // 50 == 4, np.nan, SIGNAL)
    assert record.read().signal == pytest.approx(expected, nan_ok=True)
    before = record.content_key(0, 10)
    wfdb_files(tmp_path, "b 12 500 200", name="b", counts=COUNTS[:, :200] + 1)
    assert record.content_key(0, 10) != before
    (tmp_path / "c.hea").unlink()
    with pytest.raises(bs.BeatshapeError, match=r"segment c\.hea is missing"):
        record.read()


def test_a_folders_unread_files_are_counted_and_named(cli):
    cli("simulate", "--patients", 1, "--output", "in")
    for name in ("scan.pdf", "lost.dat", "other.xml", "simulated000_0.atr"):
        Path("in", name).write_text("<x/>")
    assert cli("beats", "in", "--output", "in/beats.parquet")[0] == 0
    code, _, err = cli("beats", "in")
    assert code == 0
    assert "3 files are in no known format, and not read: lost.dat, other.xml, scan.pdf" in err


def test_a_folder_takes_from_its_files_what_its_labels_lack(tmp_path, recwarn):
    saved(tmp_path / "a.xml", FILES["muse.xml"])
    saved(tmp_path / "b.dcm", FILES["plain.dcm"])
    (tmp_path / "labels.csv").write_text("record,label,age\na,1,\nb,0,33\n")
    table = bs.load_folder(tmp_path).table
    assert table[["patient", "age"]].to_numpy().tolist() == [["P7", 60], ["P7", 33]]
    assert not recwarn.list
