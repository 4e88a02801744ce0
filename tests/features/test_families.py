"""The contract that every family keeps, and what each one measures."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import altered, heart
from sklearn.base import clone
from sklearn.pipeline import make_pipeline, make_union

import beatshape as bs
from beatshape.features import spiral
from beatshape.simulate import simulate_record

FAMILIES = [
    bs.Topology,
    bs.SpiralBeam,
    bs.Knmk,
    bs.PhasePortrait,
    bs.Skeleton,
    bs.Waveform,
    bs.Wavelet,
    bs.Clinical,
    bs.Injury,
    bs.Variation,
]
DATA = bs.load_simulated(6)
RECORDS = [source.read() for source in DATA.records]
REGULAR = np.arange(0.5, 9.5, 0.8)


def pipeline(*steps, **options):
    return make_pipeline(
        bs.BeatExtractor(**options), make_union(*steps, verbose_feature_names_out=False)
    ).set_output(transform="pandas")


@pytest.mark.parametrize("family", [*FAMILIES, bs.Criteria, bs.StemiCriteria, bs.Demographics])
def test_the_scikit_learn_contract(family):
    fitted = clone(pipeline(family())).fit(RECORDS, DATA.labels)
    table = fitted.transform(RECORDS)
    assert list(table.columns) == list(fitted.get_feature_names_out())
    assert table.columns.is_unique
    assert table.columns.str.fullmatch(r"[a-z]+\.(I{1,3}|aV[RLF]|V\d|all)\.\w+").all()
    assert table.notna().mean(axis=None) > 0.75
    assert not np.isinf(table).any(axis=None)
    assert (table.nunique() > 1).mean() > 0.5
    alone = pickle.loads(pickle.dumps(fitted)).transform(RECORDS[2:3])
    assert alone.to_numpy()[0] == pytest.approx(table.to_numpy()[2], abs=1e-5, nan_ok=True)
    # A test record's site is as good as its label, so no column may depend on it.
    assert fitted.transform([replace(record, site="lateral") for record in RECORDS]).equals(table)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_bad_leads_columns_are_missing_and_no_others(family):
    fitted = pipeline(family()).fit(RECORDS, DATA.labels)
    row = fitted.transform([altered(simulate_record(50), lambda signal: signal[8].fill(0))]).iloc[0]
    lost = row.index.str.contains(r"\.V3\.")
    assert row[lost].isna().all()
    assert row[~lost].notna().mean() > 0.75


@pytest.mark.parametrize(
    "options", [{"leads": ["ii"]}, {"vcg": True}, {"rate": 1000, "lowpass": None}], ids=str
)
def test_other_beat_settings(options):
    table = pipeline(*(family() for family in FAMILIES), **options).fit_transform(
        RECORDS[:5], DATA.labels[:5]
    )
    leads = {name.split(".")[1] for name in table} - {"all"}
    assert len(leads) == {"leads": 1, "vcg": 15, "rate": 12}[next(iter(options))]


def test_a_family_says_when_it_is_given_records():
    with pytest.raises(bs.BeatshapeError, match="BeatExtractor"):
        bs.Topology().fit(RECORDS)


def test_known_values_of_a_drawn_heart():
    row = bs.extract(
        [heart(REGULAR)], [bs.Clinical(), bs.PhasePortrait(), bs.Skeleton(), bs.Waveform()]
    ).iloc[0]
    t_in_i = 0.3 * (0.632 - 0.235 * 0.6 - 0.059 * 0.4)
    assert row["clinical.all.heart_rate"] == pytest.approx(75)
    assert row["clinical.I.t"] == pytest.approx(t_in_i, abs=0.01)
    assert row["clinical.II.r"] == pytest.approx(0.235 + 0.7 * 1.066 - 0.3 * 0.132, rel=0.06)
    assert row["clinical.all.qrs_axis"] == pytest.approx(59, abs=4)
    assert row["phase.II.beta_t"] == pytest.approx(1, abs=0.1)
    assert row["phase.I.t_top"] == pytest.approx(t_in_i, abs=0.01)
    assert row["skeleton.II.t_up_width"] == pytest.approx(0.04 * 0.8**0.5, rel=0.15)
    assert row.filter(like="waveform.II.").max() == pytest.approx(row["clinical.II.r"], rel=0.12)


def test_a_record_is_never_compared_with_its_own_patient():
    beats = bs.BeatExtractor().transform(RECORDS)
    beam = bs.SpiralBeam().fit(beats, DATA.labels)
    assert np.nanmin(beam.distances(beats, beam.library_)) > 1e-3
    strangers = bs.BeatExtractor().transform([replace(record, patient="new") for record in RECORDS])
    assert np.count_nonzero(beam.distances(strangers, beam.library_).max(1) < 1e-4) == 6
    own = np.isnan(beam.distances(beats, beam.library_)).all(1)
    assert own.sum(1).tolist() == [1] * len(RECORDS)


def test_workers_give_the_same_distances(monkeypatch):
    beats = bs.BeatExtractor().transform(RECORDS)
    beam = bs.SpiralBeam(leads=["II"]).fit(beats, DATA.labels)
    alone = beam.distances(beats, beam.library_)
    monkeypatch.setattr(spiral, "_WORTH_WORKERS", 64)
    with bs.Compute(2):
        shared = beam.distances(np.tile(beats, 11), beam.library_)
    np.testing.assert_allclose(shared, np.tile(alone, (11, 1, 1)), atol=1e-5)


def test_references_are_bounded_and_cover_the_sites():
    data = bs.load_simulated(16)
    library = (
        bs.SpiralBeam(references=3)
        .fit(bs.BeatExtractor().transform(data.records), data.labels)
        .library_
    )
    assert sorted(library.sites) == ["", "", "", "anterior", "inferior", "lateral"]


def test_following_the_type():
    normal, tall = heart(REGULAR, t=0.12), heart(REGULAR, t=0.6)
    table = bs.follow_type([normal, normal, tall], "ii")
    assert table["number"].tolist() == [1, 1, 2]
    assert table["reconnections"].tolist() == [0, 0, 1]
    joined = replace(normal, signal=np.hstack([normal.signal[:, :2500], tall.signal[:, 2500:]]))
    changes = bs.follow_type([joined], per_beat=True).query("reconnections > 0")
    assert changes["time"].tolist() == pytest.approx([5.3], abs=0.01)


def test_a_long_flat_start_moves_the_window():
    record = altered(heart(np.arange(0.5, 29.5, 0.8), 30), lambda signal: signal[:, :6000].fill(0))
    row = bs.extract([record], [bs.Clinical()]).iloc[0]
    assert "analysed from 10 s" in row["status"]
    assert row["clinical.all.heart_rate"] == pytest.approx(75)


def test_known_values_of_the_criteria_the_injury_and_the_variation():
    families = [bs.Clinical(), bs.Criteria(), bs.Injury(), bs.Variation()]
    uneven = REGULAR + 0.08 * (np.arange(len(REGULAR)) % 2)
    table = bs.extract([heart(REGULAR), heart(REGULAR, st=0.2), heart(uneven)], families)
    plain, raised, irregular = (table.iloc[row] for row in range(3))
    depth = -min(plain["clinical.V1.q"], plain["clinical.V1.s"])
    tallest = max(plain["clinical.V5.r"], plain["clinical.V6.r"])
    assert plain["criteria.all.sokolow"] == pytest.approx(depth + tallest)
    inferior = plain[[f"clinical.{lead}.t" for lead in ("II", "III", "aVF")]]
    assert plain["criteria.all.inferior_t_least"] == inferior.min()
    shifts = raised.filter(regex=r"^injury\.\w+\.st$")
    assert raised["injury.all.mean_shift"] == pytest.approx(shifts.abs().mean(), rel=1e-5)
    assert raised["injury.all.inferior_st"] > plain["injury.all.inferior_st"] + 0.03
    assert plain["variation.all.rr_spread"] ** 2 < 0.01
    assert irregular["variation.all.rr_step"] ** 2 == pytest.approx(0.16 / 0.88, abs=0.02)


def test_the_criteria_of_stemi_on_beats_of_rectangles():
    beats, family = bs.analyse(heart(REGULAR)), bs.StemiCriteria()
    waves, times = beats.waves, beats.times
    in_qrs = (times > waves.qrs_onset + 0.02) & (times < waves.qrs_offset - 0.02)
    in_st_t = times > waves.qrs_offset - 0.01

    def criteria(qrs=None, **st):
        heights = [(qrs or {}).get(lead, 1.0) for lead in beats.leads]
        shifts = [st.get(lead, 0.0) for lead in beats.leads]
        drawn = replace(beats, average=np.outer(heights, in_qrs) + np.outer(shifts, in_st_t))
        return dict(zip(family.record_quantities(), family.measure_record(drawn), strict=True))

    # One lead is not enough, nor are two that are not contiguous; V2 and V3 need twice as much.
    assert criteria(II=0.3, III=0.3)["elevation"] == pytest.approx(0)
    assert criteria(V2=0.15, V3=0.3)["anterior_elevation"] == pytest.approx(0.75)
    inferior = criteria(aVF=0.15, III=0.3, aVL=-0.1)
    assert inferior["elevation"] == inferior["inferior_elevation"] == pytest.approx(1.5)
    assert inferior["inferior_reciprocal"] == pytest.approx(0.1)
    assert criteria(V2=-0.1, V3=-0.2)["posterior"] == pytest.approx(2)
    block = criteria({"V1": -1.8, "V2": -1.0}, V1=0.5, V2=-0.12, V6=0.1, aVR=0.3)
    rules = ["concordant_elevation", "concordant_depression", "discordant_elevation"]
    assert [block[name] for name in rules] == pytest.approx([0.1, 0.12, 0.5 / (1.8 + 0.2)])
    qtc = 1000 * (waves.t_offset - waves.qrs_onset) / np.sqrt(beats.rr)
    expected = 0.052 * qtc - 0.151 * 10 - 0.268 * 10 + 1.062 * 2
    assert criteria(V3=0.2)["subtle_anterior"] == pytest.approx(expected)


@pytest.mark.parametrize("leads", [["I"], ["II", "V2"]])
def test_the_cross_lead_families_do_without_absent_leads(leads):
    families = [bs.Criteria(), bs.Injury(), bs.Variation(), bs.StemiCriteria()]
    with np.errstate(all="raise"):
        row = bs.extract(RECORDS[0], families, bs.BeatExtractor(leads)).iloc[0]
    assert np.isnan(row["criteria.all.sokolow"])
    assert np.isfinite(
        row[["criteria.all.upright_r_most", "injury.all.mean_shift"]].astype(float)
    ).all()


@pytest.mark.parametrize("leads", [None, ["II", "V2"]])
def test_compact_has_the_names_and_values_of_its_families(leads):
    records, beats = bs.load_simulated(2).records, bs.BeatExtractor(leads)
    whole = [bs.PhasePortrait(), bs.Clinical(), bs.Criteria(), bs.Injury(), bs.Rhythm()]
    compact = bs.extract(records, [bs.Compact()], beats)
    assert compact.equals(bs.extract(records, whole, beats)[compact.columns])
    assert 100 < compact.shape[1] - 2 <= 500
