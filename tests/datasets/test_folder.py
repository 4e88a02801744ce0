import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from beatshape import BeatshapeError, BeatshapeWarning, load_folder

ROWS = [
    ["record", "patient", "label", "age", "sex"],
    ["a.csv", "Zoë", "1", "61.5", "F"],
    ["sub/007", "zoë", "MI", "", "female"],
    ["Müller", "NA", "healthy", "40", "m"],
]
EXPECTED = [
    ("a.csv", "Zoë", 1, 61.5, "female"),
    ("sub/007.csv", "Zoë", 1, None, "female"),
    ("Müller.csv", "NA", 0, 40, "male"),
]


@pytest.fixture
def load(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("a.csv", "sub/007.csv", "Müller.csv"):
        (tmp_path / name).touch()

    def run(rows, delimiter=",", saved_as="utf-8", ending="\n", **options):
        text = ending.join(map(delimiter.join, rows))
        (tmp_path / "labels.csv").write_bytes(text.encode(saved_as))
        return load_folder(tmp_path, **options)

    return run


def summary(data):
    return [
        (r.id, r.patient, y, r.age, r.sex) for r, y in zip(data.records, data.labels, strict=True)
    ]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=80)
@given(
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sets(st.sampled_from(["title", "upper", "spaces", "blank", "index", "spreadsheet"])),
)
def test_every_way_of_saving_gives_the_same_labels(load, delimiter, saved_as, ending, extras):
    rows = [list(row) for row in ROWS]
    if "upper" in extras:
        rows[0] = ["Record ID", "PATIENT", "Label", "Age (years)", "Sex"]
    if "spreadsheet" in extras:
        rows[1][2], rows[2][0], rows[1][3] = "1.0", "7", '"6,15E+01"'
    if "spaces" in extras:
        rows = [[f" {cell}\xa0" if '"' not in cell else cell for cell in row] for row in rows]
    if "index" in extras:
        rows = [[str(number or ""), *row] for number, row in enumerate(rows)]
    if "blank" in extras:
        rows = [rows[0], [""] * (len(rows[0]) - 2) + ["years", ""], [""] * 5, *rows[1:], [], []]
    if "title" in extras:
        rows = [["Study labels", "2024"], [], *rows]
    assert summary(load(rows, delimiter, saved_as, ending)) == EXPECTED


def test_without_patients_it_warns(load):
    with pytest.warns(BeatshapeWarning, match="each record is taken for a patient"):
        data = load([[row[0], row[2]] for row in ROWS])
    assert len(set(data.patients)) == 3


def test_what_is_left_out_is_listed(load):
    with pytest.warns(BeatshapeWarning, match="2 labels rows are left out"):
        data = load([*ROWS[:2], ["gone", "p", "0"], ["Müller", "p", ""]])
    assert data.exclusions == {
        "gone": "no such file",
        "Müller": "no label",
        "sub/007.csv": "not in the labels table",
    }


def test_another_positive_label(load):
    data = load([ROWS[0], ["a", "p", "Krank"], ["007", "q", "none"]], positive="krank")
    assert data.labels.tolist() == [1, 0]


def test_another_code_page_is_asked_for(load, tmp_path):
    (tmp_path / "Иван.csv").touch()
    rows = [ROWS[0], ["Иван", "p", "1"]]
    with pytest.raises(BeatshapeError, match=r"data\.encoding"):
        load(rows, saved_as="cp1251")
    assert load(rows, saved_as="cp1251", encoding="cp1251").records[0].id == "Иван.csv"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([ROWS[0], ["a", "p", "2"]], "line 2: '2' under 'label' is neither 1 nor 0"),
        ([ROWS[0], ["a", "", "1"]], "has no patient id"),
        ([ROWS[0], ["a", "p", "1", "old"]], "'old' under 'age'"),
        ([ROWS[0], ["a", "p", "1", "50", "1"]], "'1' under 'sex' is ambiguous"),
        ([ROWS[0], ["a", "p", "1"], ["A.csv", "p", "0"]], "two rows that differ"),
        ([["name", "value"]], "no header"),
        ([["record", "label", "label"]], "two label columns"),
        ([ROWS[0], ["gone", "p", "1"]], "no usable record"),
    ],
)
def test_what_is_ambiguous_is_named(load, rows, message):
    with pytest.raises(BeatshapeError, match=message):
        load(rows)


@pytest.mark.parametrize("positive", [None, "1"])
def test_a_number_is_one_label_in_any_notation_and_an_error_is_none(load, positive):
    rows = [["record", "label"], ["a", "1E+00"], ["7", "1,0"], ["Müller", "0.000e+00"]]
    assert load(rows, ";", positive=positive).labels.tolist() == [1, 1, 0]
    assert load([*rows[:3], ["Müller", "#N/A"]], ";", positive=positive).exclusions == {
        "Müller": "no label"
    }
    with pytest.raises(
        BeatshapeError, match="line 2: '#REF!' under 'label' is a spreadsheet error"
    ):
        load([rows[0], ["a", "#REF!"]], ";", positive=positive)
