"""The pipeline's last stage: the headline metrics, and one page that leads to both reports."""

import json
import sys
from html import escape
from pathlib import Path

import pandas as pd

from beatshape.report.results_page import caption
from beatshape.storage import write_json, write_text

out = Path(sys.argv[1])
metrics = json.loads((out / "tune" / "metrics.json").read_text("utf-8"))
headline = {key: metrics[key] for key in ("sensitivity", "specificity", "auc", "simulated")}
write_json(out / "metrics.json", headline)

board = pd.read_csv(out / "compare" / "leaderboard.csv")
columns = ["features", "model", "auc", "auc_low", "auc_high", "sensitivity", "specificity"]
notes = "".join(f"<p><b>{escape(note)}</b></p>" for note in metrics["notes"])
write_text(
    out / "report.html",
    f"""<!doctype html>
<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>beatshape pipeline</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 50rem; margin: auto; padding: 1rem }}
td, th {{ padding: .2rem .6rem; text-align: left }}
</style>
<h1>beatshape pipeline</h1>
<p>{escape(caption(metrics))}.</p>{notes}
<h2><a href="tune/report.html">Tuned {escape(metrics["pipeline"])}</a></h2>
<p>Nested AUC {metrics["auc"]:.3f}, sensitivity {metrics["sensitivity"]:.3f},
specificity {metrics["specificity"]:.3f}.</p>
<h2><a href="compare/report.html">Comparison</a></h2>
<div style="overflow-x: auto">{board[columns].round(3).to_html(index=False, border=0)}</div>
<p>Research software, not a medical device.</p>
""",
)
