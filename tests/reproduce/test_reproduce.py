import pytest
from helpers import read_table

from beatshape.reproduce import knmk, phase, spiral


def test_without_ptb_every_other_claim_is_checked(cli, tmp_path):
    code, out, err = cli("reproduce", "--output", "o")
    table = read_table(out).set_index("claim")
    assert (code, "beatshape download ptb" in err) == (0, True)
    assert (
        table.query("verdict == 'not run: needs PTB'")["paper"].tolist()
        == ["spiral"] * 2 + ["knmk"] * 2
    )
    assert table.loc["Regions with a common border", "ours"] == "1–2 1–3 2–4 3–4"
    assert table.query("verdict == 'not reproduced'").index.tolist() == [
        "Amplitude spectrum, 2–35 Hz, gaussian pulses",
        "The soliton pulses add up to an ECG",  # their wider tails fill in Q
        "Amplitude spectrum, 2–35 Hz, soliton pulses",
    ]
    assert len(list(tmp_path.glob("o/*.png"))) == 5


def test_the_two_published_votes():
    ill, healthy = spiral.published_vote("6b"), spiral.published_vote("252")
    assert (ill.answer, ill.healthy_leads) == ("infarction", ("aVR", "V6"))
    assert (healthy.answer, healthy.infarction_leads) == ("healthy", ("V5",))


@pytest.mark.parametrize("regression", phase.REGRESSIONS, ids=lambda r: r.labels[1])
def test_the_regressions_have_the_papers_form_and_direction(regression):
    values, _, fit = regression.refit()
    published = regression.model(regression.x, *regression.published)
    assert fit >= 0.95
    assert (values[-1] - values[0]) * (published[-1] - published[0]) > 0


def test_the_experiments_on_real_records(ptb):
    part = ptb.without({record.id: "to be quick" for record in ptb.records[1::3]})
    rows = {claim.claim: claim for module in (spiral, knmk) for claim in module.reproduce(part)[0]}
    assert not [claim for claim in rows.values() if claim.verdict.startswith("not run")]
    assert rows["Mahalanobis distance, averaged beats at 40 Hz"].verdict == "not reproduced"
    assert "PTB sample" in rows["Sensitivity, random references, high detail"].data
