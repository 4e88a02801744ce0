"""Redraws the figures in this folder from simulated records."""

from pathlib import Path

import numpy as np

from beatshape import analyse, evidence, load_model
from beatshape.report import beat_plots as plots
from beatshape.report import png, traces
from beatshape.report.html import templates
from beatshape.report.record_page import lead_values, method_figures
from beatshape.simulate import simulate_record

CAPTION = "A simulated healthy record"
beats = analyse(simulate_record(0))
lead = next(values for values in lead_values(beats) if values["lead"] == "II")


def overview(axes):
    beat, topology, beam, knmk, phase, skeleton = axes.ravel()
    # Two of the plots come in pairs, of which one half is enough here.
    spare = beat.figure.add_axes((0, 0, 0.1, 0.1), visible=False)
    plots.plot_beat(beat, lead["beat"], beats.fs)
    beat.set(xlabel="Time in the period (ms)", title="The averaged beat")
    plots.plot_cardiogram(topology, lead["cardiogram"])
    topology.set_title("Wavelet topology", pad=22)
    plots.plot_beam(beam, spare, lead["modes"], np.sqrt(len(lead["modes"])) + 3)
    spare.images[0].colorbar.ax.set_visible(False)
    beam.set(ylabel="Im w", title="Spiral beam")
    plots.plot_knmk(spare, knmk, lead["beat"], lead["series"], beats.fs)
    knmk.set_title("KNMK")
    plots.plot_portrait(phase, lead["portrait"])
    phase.set(title="Phase portrait", aspect="auto")
    phase.legend(loc="upper left", borderaxespad=0, handlelength=1.2)
    plots.plot_skeleton(skeleton, lead["skeleton"])
    skeleton.set_title("Wavelet skeleton")


figures = method_figures(lead, beats.fs, CAPTION)
figures["overview"] = png(overview, (11.5, 5.8), f"{CAPTION}, lead II", nrows=2, ncols=3)
for name in ("overview", "spiral", "knmk", "phase"):
    Path(__file__).with_name(f"{name}.png").write_bytes(figures[name])


def evidence_picture(record):
    """The panels of ``explain``'s page, as one picture."""
    own, cells = analyse(record), evidence(load_model(), record, "MI").cells
    drawn = traces.panels(own.leads, *traces.on_normal_grid(own), cells)
    panel = templates().get_template("traces.html").module.panel
    panels = [
        panel(
            lead, drawn["scale"], f'x="{n // 3 * 204}" y="{n % 3 * 134}" width="200" height="130"'
        )
        for n, lead in enumerate(drawn["leads"])
    ]
    words = (
        "A simulated inferior infarct, by the shipped model. Orange speaks for infarction and blue "
        "against; grey is the band of normal beats."
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 812 424" font-family="sans-serif">\n'
        f'<rect width="812" height="424" fill="#fff"/>{"".join(panels)}'
        f'<text x="406" y="416" text-anchor="middle" font-size="11">{words}</text></svg>\n'
    )


picture = evidence_picture(simulate_record(3, site="inferior", severity=1))
Path(__file__).with_name("evidence.svg").write_text(picture, "utf-8")
