"""Features."""

import numpy as np

import beatshape as bs

data = bs.load_simulated(patients=6)
beats = bs.BeatExtractor().transform(data.records)

# %% extract
table = bs.extract(data.records[:2], [bs.Clinical()])
print(table[["record", "clinical.all.heart_rate", "status"]])

# %% Topology
family = bs.Topology().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["topology.II.loops"].head(2), sep="\n")

# %% SpiralBeam
family = bs.SpiralBeam(references=3).set_output(transform="pandas")
table = family.fit_transform(beats, data.labels)
print(table.shape, table["spiral.II.mu_contrast"].head(2), sep="\n")

# %% Knmk
family = bs.Knmk().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["knmk.II.cycles"].head(2), sep="\n")

# %% PhasePortrait
family = bs.PhasePortrait().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["phase.V2.beta_t"].head(2), sep="\n")

# %% Skeleton
family = bs.Skeleton().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["skeleton.II.qrs_count"].head(2), sep="\n")

# %% AsPublished
family = bs.AsPublished(bs.PhasePortrait()).fit(beats)
print(family.get_feature_names_out()[:4])

# %% Compact
family = bs.Compact().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["clinical.all.qrs"].head(2), sep="\n")

# %% Clinical
family = bs.Clinical().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["clinical.all.qtc"].head(2), sep="\n")

# %% Change
visits = bs.load_simulated(1).records
print(bs.extract(visits, [bs.Change()])[["record", "change.all.heart_rate", "change.II.mu"]])

# %% Criteria
family = bs.Criteria().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["criteria.all.sokolow"].head(2), sep="\n")

# %% Injury
family = bs.Injury().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["injury.all.most_raised"].head(2), sep="\n")

# %% StemiCriteria
family = bs.StemiCriteria().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["stemi.all.elevation"].head(2), sep="\n")

# %% Variation
family = bs.Variation().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["variation.all.rr_spread"].head(2), sep="\n")

# %% Rhythm
family = bs.Rhythm().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["rhythm.all.mean_rate"].head(2), sep="\n")

# %% BeatToBeat
family = bs.BeatToBeat().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["beat_to_beat.all.type_changes"].head(2), sep="\n")

# %% Waveform
family = bs.Waveform().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["waveform.V2.after_040ms"].head(2), sep="\n")

# %% Wavelet
family = bs.Wavelet().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["wavelet.II.d3_max"].head(2), sep="\n")

# %% Demographics
family = bs.Demographics().set_output(transform="pandas")
table = family.fit_transform(beats)
print(table.shape, table["demographics.all.age"].head(2), sep="\n")

# %% MiniRocket
print(bs.MiniRocket(kernels=168).fit_transform(beats).shape)

# %% Covariates
records = [r.carrying(covariates={"troponin": n / 10}) for n, r in enumerate(data.records[:2])]
print(bs.Covariates().fit_transform(bs.BeatExtractor().transform(records)))

# %% Table
records = [r.carrying(table={"score": 3 * n}) for n, r in enumerate(data.records[:2])]
print(bs.Table().fit_transform(bs.BeatExtractor().transform(records)))


# %% Family
class Swing(bs.Family):
    name = "swing"

    def quantities(self):
        return ["peak_to_peak"]

    def measure(self, beats):
        return np.ptp(beats.average, axis=1, keepdims=True)


print(bs.extract(data.records[:2], [Swing()]).iloc[:, :3])


# %% RecordFamily
class LongestPause(bs.RecordFamily):
    name = "pause"

    def record_quantities(self):
        return ["longest"]

    def measure_record(self, beats):
        return [np.diff(beats.peaks).max() / beats.fs]


print(bs.extract(data.records[:2], [LongestPause()]))

# %% Quantity
slope = bs.Quantity("slope", "ST segment's slope", "mV/s", wave="ST")
print(slope, slope.meaning, slope.unit, sep="; ")

# %% follow_type
print(bs.follow_type(data.records[:3], lead="V2"))

# %% ReferenceLibrary
family = bs.SpiralBeam()
family.library(beats[:4], data.labels[:4]).save("references.npz")
library = bs.ReferenceLibrary.load("references.npz")
print(family.distances(beats[-1:], library)[0, 0].round(2))
