"""Figures of beats."""

import beatshape as bs
from beatshape import report
from beatshape.methods import knmk, phase, skeleton, spiral
from beatshape.simulate import simulate_record

beats, caption = bs.analyse(simulate_record()), "A simulated record"
beat = beats.period[1]  # lead II

# %% report.png
picture = report.png(lambda ax: ax.plot(beat), size=(4, 2.5), caption=caption)

# %% report.plot_leads
picture = report.png(lambda ax: report.plot_leads(ax, beats), (7, 6), caption)

# %% report.plot_cardiogram
cardiogram = bs.Topology().cardiograms(beats)[1]
picture = report.png(lambda ax: report.plot_cardiogram(ax, cardiogram), caption=caption)

# %% report.plot_contour
picture = report.png(lambda ax: report.plot_contour(ax, spiral.contour(beat)), caption=caption)

# %% report.plot_beam
modes, _ = spiral.coefficients(spiral.contour(beat))
picture = report.png(lambda axes: report.plot_beam(*axes, modes, 20), (7, 3), caption, ncols=2)

# %% report.plot_knmk
series = knmk.knmk(beat, beats.fs)
picture = report.png(
    lambda axes: report.plot_knmk(*axes, beat, series, beats.fs), caption=caption, nrows=2
)

# %% report.plot_portrait
portrait = phase.portrait(beats.cycles[:, 1])
picture = report.png(lambda ax: report.plot_portrait(ax, portrait), caption=caption)

# %% report.plot_skeleton
(lines,) = skeleton.skeletons(beat[None], beats.fs)
picture = report.png(lambda ax: report.plot_skeleton(ax, lines), caption=caption)

# %% report.plot_latent_ecg
(lines,) = skeleton.skeletons(beat[None], beats.fs)
picture = report.png(lambda ax: report.plot_latent_ecg(ax, beat, lines), caption=caption)
