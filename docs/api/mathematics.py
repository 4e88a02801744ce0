"""The papers' mathematics, in ``beatshape.methods``."""

import numpy as np

from beatshape.methods import (
    isolines,
    knmk,
    phase,
    skeleton,
    spiral,
    topology,
    transitions,
    vote,
    wavelet,
)

beat, fs = transitions.reference_beat(), 1000  # a simulated period

# %% methods.wavelet.cwt
print(wavelet.cwt(beat, fs, np.array([0.004, 0.016, 0.064])).shape)

# %% methods.isolines.track_isolines
scales = np.geomspace(0.003, 0.15, 48)
lines = isolines.track_isolines(wavelet.cwt(beat, fs, scales), fs, scales)
print(lines.paths[:, 0].round(2), "seconds")

# %% methods.isolines.Isolines
lines = topology.cardiogram(beat, fs, bounds=(0.25, 0.35, 0.7)).isolines
print(lines.partner, lines.closing.round(3))

# %% methods.topology.cardiogram
print(topology.cardiogram(beat, fs, bounds=(0.25, 0.35, 0.7)).type)

# %% methods.topology.Cardiogram
cardiogram = topology.cardiogram(beat, fs, bounds=(0.25, 0.35, 0.7))
print(cardiogram.labels, cardiogram.depth.round(2))

# %% methods.topology.BeatType
kind = topology.BeatType.parse("P-Q S-T | R")
print(kind.number, set(kind.survivors))

# %% methods.topology.NAMED_TYPES
for number, kind in topology.NAMED_TYPES.items():
    print(number, kind)

# %% methods.topology.reconnection_distance
print(topology.reconnection_distance(topology.NAMED_TYPES[1], topology.NAMED_TYPES[2]))

# %% methods.transitions.reference_beat
print(transitions.reference_beat(alpha=2).shape)

# %% methods.transitions.reference_type
print(transitions.reference_type(), "becomes", transitions.reference_type(alpha=3))

# %% methods.transitions.scale_wave
taller = transitions.scale_wave(beat, fs, span=(0.4, 0.75), factor=2)
print(beat[400:].max().round(2), taller[400:].max().round(2))

# %% methods.transitions.morph
print(transitions.morph(beat, beat[::2], gamma=0.5).shape)

# %% methods.transitions.find_transition
print(round(transitions.find_transition(transitions.reference_type, 1, 3), 2))

# %% methods.transitions.type_diagram
print(transitions.type_diagram(alphas=[1, 3], betas=[1, 6]))

# %% methods.spiral.contour
print(np.abs(spiral.contour(beat)).max().round(2))

# %% methods.spiral.DETAIL
print(spiral.coefficients(spiral.contour(beat), *spiral.DETAIL["high"])[0].shape)

# %% methods.spiral.coefficients
modes, energy_kept = spiral.coefficients(spiral.contour(beat))
print(modes.shape, energy_kept.round(2))

# %% methods.spiral.beam
modes, _ = spiral.coefficients(spiral.contour(beat))
print(np.abs(spiral.beam(modes, np.array([0, 3, 6], complex))).round(3))

# %% methods.spiral.intensity_spectrum
modes, _ = spiral.coefficients(spiral.contour(beat))
print(spiral.intensity_spectrum(modes).shape)

# %% methods.spiral.mu
beats = np.array([beat, 2 * beat, transitions.reference_beat(alpha=3)])
spectra = spiral.intensity_spectrum(spiral.coefficients(spiral.contour(beats))[0])
print(spiral.mu(spectra[:1], spectra).round(2))

# %% methods.vote.vote
distances = np.array([[0.1, 0.4], [0.2, 0.3], [0.5, 0.1]])
print(vote.vote(distances, ["II", "III", "V1"], np.array([1, 0]), ["inferior", None]).answer)

# %% methods.vote.Vote
votes = vote.Vote(infarction_leads=("V1",), healthy_leads=("I", "II", "III"), defining_leads=())
print(votes.share, votes.answer)

# %% methods.vote.DEFINING_LEADS
print(sorted(vote.DEFINING_LEADS["inferior"]))

# %% methods.knmk.knmk
print(knmk.knmk(beat, fs)[290:310:5].round(2))

# %% methods.knmk.paper_scales
print(knmk.paper_scales(count=3))

# %% methods.knmk.cycles
print(knmk.cycles(np.sin(np.arange(1, 100))))

# %% methods.knmk.telegraph_spectrum
print(knmk.telegraph_spectrum(np.array([0, 10]), rate=5).round(4))

# %% methods.knmk.spread_ratio
print(knmk.spread_ratio(omega_1=10, omega_2=20, rate=5))

# %% methods.knmk.harmonic_correlation
print(round(knmk.harmonic_correlation(r=0, g=4, gamma=0.4), 3))

# %% methods.knmk.sign_change
print(round(knmk.sign_change(g=4, gamma=0.4), 3))

# %% methods.knmk.mahalanobis
labels = np.arange(400) % 2
rows = np.random.default_rng(0).normal(size=(400, 3)) + labels[:, None]
print(round(knmk.mahalanobis(rows[:200], labels[:200], rows[200:], labels[200:]), 1))

# %% methods.phase.portrait
print(phase.portrait(np.outer([0.9, 1.0, 1.1], beat)).reference)

# %% methods.phase.Portrait
portrait = phase.portrait(np.outer([0.9, 1.0, 1.1], beat))
print(portrait.average.shape, round(portrait.dispersion, 3))

# %% methods.phase.hausdorff
line = np.array([[0.0, 0.0], [1.0, 0.0]])
print(phase.hausdorff(line, line + np.array([0, 0.5])))

# %% methods.phase.orientation
print(phase.orientation(phase.portrait(beat[None]).average).round(), "degrees")

# %% methods.phase.t_symmetry
print(phase.t_symmetry(beat[400:750]).round(2))

# %% methods.skeleton.skeletons
(lines,) = skeleton.skeletons(beat[None], fs)
print(lines.time.round(2), "seconds")

# %% methods.skeleton.Skeleton
(lines,) = skeleton.skeletons(beat[None], fs)
print(lines.strength.round(2), "mV", lines.width.round(3), "seconds")

# %% methods.skeleton.latent_ecg
waves = skeleton.latent_ecg(beat, skeleton.skeletons(beat[None], fs)[0])
print(waves.shape, np.abs(waves.sum(0) - beat).max().round(2), "mV off at most")

# %% methods.skeleton.spectral_slope
print(skeleton.spectral_slope(beat, fs).round(2))
