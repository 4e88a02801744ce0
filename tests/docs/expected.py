"""What each figure in the manual is, as read from the result files.

A table is named by its first heading, and gets the numbers of its other columns, row by row. A
phrase has ``{}`` for each of its numbers.
"""

import numpy as np
import pandas as pd
from helpers import ROOT

AUC = ["auc", "auc_low", "auc_high"]
RATES = [f"{rate}{end}" for rate in ("sensitivity", "specificity") for end in ("", "_low", "_high")]
COUNTS, GAP = ["n_records", "n_patients"], ["difference", "low", "high"]


def result(name):
    return pd.read_csv(ROOT / "experiments" / f"{name}.csv")


def rows(table, **wanted):
    """Those that have these values, or whose text holds the one in a list."""
    for column, value in wanted.items():
        is_part = isinstance(value, list)
        table = table[
            table[column].str.contains(value[0], regex=False) if is_part else table[column] == value
        ]
    assert len(table), wanted
    return table


def row(table, **wanted):
    found = rows(table, **wanted)
    assert len(found) == 1, wanted
    return found.iloc[0]


def with_ends(*names):
    return [name + end for name in names for end in ("", "_low", "_high")]


def scores(one):
    return [*one[AUC], *100 * one[RATES]]


def overall(run):
    return row(result(f"headline/{run}"), target="all")


def readme():
    # The best single network of Strodthoff et al. 2021, Table II.
    published = {"superclasses": 0.930, "subclasses": 0.930, "diagnostic": 0.937}
    published |= {"rhythm": 0.957, "form": 0.899, "all": 0.925}
    yield "PTB-XL task", [[*overall(run)[COUNTS + AUC], auc] for run, auc in published.items()]
    yield "Trained on", [scores(overall(run)) for run in ("transfer", "ptb")]
    yield "with {} records of {} patients", overall("ptb")[COUNTS]
    mimics = result("infarction/mimics").iloc[0]
    yield "At a sensitivity of {} %, {} % of", 100 * mimics[["sensitivity", "called_infarction"]]


def infarction():
    against_all = overall("mi_vs_all")
    yield "Infarction", [*against_all[COUNTS], *scores(against_all)]


def fresh_infarction_and_windows():
    fresh, steady = result("fresh_infarct/results"), result("windows/steadiness")
    yield "with {} cases among {} records.", fresh.iloc[0][["cases", "records"]]
    lines = fresh.loc[:, "auc":].to_numpy() * [1, *[100] * 7]
    yield "Recipe", [np.delete(lines[0], [2, 3, 4]), lines[1:]]
    yield "Family", steady.filter(like="windows").to_numpy()
    yield "a **sample** of {} whole PTB records", steady["records"][:1]


def chapman():
    table, lines = result("elsewhere/chapman"), []
    for words, scale in (("AUC for fib", 1), ("infarction in fib", 100), ("in sinus", 100)):
        for _, both in rows(table, figure=[words]).groupby("figure"):
            lines.append([both["records"].iloc[0], *scale * both["value"]])
    yield "Chapman sample", lines


def other_hospitals():
    small, recipes = result("elsewhere/small"), ["default", "without the prior", "full"]
    held = small[small["part"] != "design"]

    def means(table, patients):
        by_recipe = rows(table, patients=patients).groupby("recipe")["auc"].mean()
        return [patients, *by_recipe.reindex(recipes).dropna()]

    parts = rows(small, part="design"), held, rows(held, like_a_statement=False), small
    yield "Mean AUC", [*(means(part, 100) for part in parts), means(small, 300)]
    columns = ["intercept_before", "calibration_intercept", "calibration_slope", "slope_met"]
    moved = result("elsewhere/recalibration")[[*columns, "sensitivity", "sensitivity_met"]]
    yield "Prevalence", moved.to_numpy() * [1, 1, 1, 100, 100, 100]


def leaderboard():
    def short(titles):
        return titles.str.removesuffix(" / auto").str.removeprefix("signal / ")

    board, gaps = result("leaderboard/leaderboard"), result("leaderboard/differences")
    board["name"] = short(board["features"] + " / " + board["model"])
    gaps = gaps.set_index(["run", short(gaps["first"]), short(gaps["second"])]).sort_index()
    papers = ("topology", "spiral", "knmk", "phase", "skeleton")
    against = {"lean": None}
    against |= dict.fromkeys(["compact", "resnet", "minirocket", "minirocket / ridge"], "lean")
    against |= {"all": "papers", "papers": "lean"}
    for paper in papers:
        against |= {paper: f"{paper}_paper", f"{paper}_paper": "lean"}
    against |= {"clinical+all": "clinical", "clinical+papers": "clinical"}
    baselines = ["clinical", "waveform", "wavelet_sym5", "rhythm", "demographics"]
    against |= dict.fromkeys(baselines, "lean")
    lines = []
    for name, other in against.items():
        lines.append(
            [
                row(board, run=run, name=name)["auc"]
                for run in ("superclasses", "mi_vs_all", "transfer")
            ]
        )
        for run in ("superclasses", "mi_vs_all") if other else ():
            sign = 1 if (run, name, other) in gaps.index else -1
            gap = gaps.loc[[(run, *(name, other)[::sign])]].iloc[0]
            lines.append([sign * gap["difference"], (gap["high"] - gap["low"]) / 2])
        cost = row(board, run="superclasses", name=name)[["n_columns", "fit_seconds"]]
        lines.append(cost[cost > 0])
    yield "Entry", lines
    names = [name for paper in papers for name in (f"{paper}_paper", paper)]
    on_ptb = [row(board, run="transfer", name=name) for name in names]
    yield "Method on PTB", [100 * entry[RATES] for entry in on_ptb]
    for run, words in (("superclasses", "Fold 10 has"), ("transfer", "the PTB sample has")):
        yield words + " {} records of {} patients", row(board, run=run, name="lean")[COUNTS]


def other_questions():
    age, score = overall("age"), overall("point_score")
    lines = [age[[*COUNTS, *with_ends("mae"), "r2"]], overall("sex")[COUNTS + AUC]]
    yield "Question", [*lines, score[COUNTS + AUC]]
    classes = result("rare_class/results")
    rates = ["balanced_accuracy", "flutter_sensitivity", "flutter_ppv"]
    yield "The class that is predicted", 100 * classes[with_ends(*rates)].to_numpy()
    yield "The macro AUC is {} ({}–{})", classes.iloc[0][AUC]
    screen, order = (
        result("screen/summary"),
        ["topology", "spiral", "knmk", "phase", "skeleton", "all five"],
    )
    yield (
        "Against health",
        [row(screen, against="health", paper=paper).iloc[2:8] for paper in order],
    )
    yield (
        "{} of {} findings replicate",
        row(screen, against="others", paper="all five")[["replicated", "findings"]],
    )


def incident_af():
    table = result("incident_af/results")
    columns = [*with_ends("c_index", "auc"), *GAP, *with_ends("adjusted_hazard_ratio")]
    yield "Features / model", [line[~np.isnan(line)] for line in table[columns].to_numpy()]
    counts = table.iloc[0][["n_patients", "n_events", "n_events_by_horizon"]]
    yield "of its {} patients, {} have the event, {} of them", counts


def spoiled():
    table, misleading = rows(result("spoiled/results"), leads=12), result("spoiled/misleading")
    normal, abnormal = (
        100 * rows(table, data=[f"the {kind}"])["noticed"].to_numpy()
        for kind in ("normal", "abnormal")
    )
    places = [[0, 1], [2], [3], [4], [5, 6], [7], [8, 9], [10, 11]]
    yield "Spoiling, 12 leads", [kind[some] for some in places for kind in (normal, abnormal)]
    unspoiled = rows(table, spoiling="none")[["noticed", "records"]].to_numpy() * [100, 1]
    yield (
        "Unspoiled, {} % of fold 10's {} records get such a warning, and {} % of the PTB "
        "sample's {}",
        unspoiled,
    )
    questions = "called abnormal", "called abnormal with a plain ok", "a filter is named"
    yield (
        "High-pass filter",
        [
            100 * rows(misleading, data=[f"filter: {kind}"], question=question)["share"]
            for kind in ("none", "0.3", "0.5", "0.67", "1 Hz")
            for question in questions
        ],
    )
    plain, paced, others = (
        row(misleading, data=f"fold 9{end}") for end in ("", ", paced", ", not paced")
    )
    yield "named for {} % of fold 9's {} records", [100 * plain["share"], plain["records"]]
    yield (
        "its {} paced records {} are named as paced, and so are {} %",
        [*paced[["records", "count"]], 100 * others["share"]],
    )
    warned, as_paced = rows(misleading, data=["its half"])["count"]
    yield (
        "sample, {} of the 275 records that were not learned from get a warning of a swap, rate, "
        "gain or filter, and {}",
        [warned, as_paced],
    )
    lost = result("spoiled/lost_leads").set_index("lost").loc[[0, 1, 2, 3, 4, 6, 11]]
    yield "Leads lost", [lost["macro_auc"], 100 * lost["mi_specificity"]]


def evidence_and_landmarks():
    walls = result("evidence/results")
    lines = [*(walls.iloc[:3][["detected", "infarcts", "right_wall"]].to_numpy() * [1, 1, 100])]
    for first in (3, 6, 9):
        part = walls.iloc[first : first + 3]
        lines += [[*part["detected"], part["infarcts"].iloc[0]]] if first < 9 else []
        lines += [100 * part["right_wall"], 100 * part["right_wave"]]
    yield "Infarcts", lines
    lines = []
    for _, method in result("landmarks/results").groupby("method", sort=False):
        lines += [100 * method.iloc[0][["sensitivity", "ppv"]], method["sd_ms"].iloc[1:]]
    yield "Method", lines
    agreed = result("landmarks/agreement")
    machine, doctor = (rows(agreed, reference=[word]) for word in ("machine", "cardiologist"))
    machine, doctor = (table[table["version"] != "1000 Hz"] for table in (machine, doctor))
    rates = [f"{a}_{b}" for a in ("wide", "long") for b in ("sensitivity", "specificity")]
    yield (
        "Against the machine",
        machine[["qrs_bias", "qrs_sd", "qt_bias", "qt_sd", "qt_given", *rates]].to_numpy(),
    )
    errors = [f"{a}_{b}" for a in ("qrs", "qt") for b in ("bias", "sd", "mae")]
    yield "Against the cardiologist", doctor[[*errors, "qt_given"]].to_numpy()
    ours = machine.iloc[0]
    yield (
        "records, {} have a QRS of 120 ms or more, and {} a",
        ours[["wide_records", "long_records"]],
    )
    yield "QRS axis is {}°, and that of the T axis {}°", ours.filter(like="axis")


def quality_and_pages():
    shares = 100 * result("quality/grades")["share"]
    yield (
        "them on {} % of the records, finds {} % of those that they rejected, and spares {} %",
        shares[[0, 2, 3]],
    )
    yield "it agrees on {} % of the other half", shares[[1]]
    yield "sample {} % get any warning, and of the MIMIC sample {} %", shares[[5, 7]]
    yield "{} % of either is called clipped", [shares[[6, 8]].max()]
    pages = result("quality/pages")
    columns = ["answered", "macro_auc", "mi_auc", "mi_sensitivity", "mi_specificity"]
    yield "Layout", pages[columns].to_numpy() * [100, 1, 1, 100, 100]


def change_and_added_value():
    change, added = result("change/results"), result("trust/added_value")
    columns = ["pairs", "patients", "cases", "later", "later+change", *GAP]
    yield "A new", change[columns].to_numpy()
    columns = ["draws", "covariate_alone", "change_in_auc", "change_in_one_stage"]
    columns += ["called_a_gain", "odds_ratio_above_1"]
    yield "Patients, and what the ECG holds", added[columns].to_numpy() * [1, 1, 1, 1, 100, 100]


def trust():
    table, nulls = result("trust/results"), result("trust/nulls")

    def values(question, scheme="kfold × 3", scale=100, **more):
        return scale * rows(table, question=question, scheme=scheme, **more)["value"]

    schemes, one_pair = ("kfold × 3", "leave_one_out", "official"), "false findings, one pair"
    yield (
        "Trials of a comparison",
        [
            values(one_pair),
            values(one_pair, "leave_one_out"),
            values(["the winner of 5"]),
            values(["is found better"]),
            *(
                values(["mean AUC"], scheme, 1, patients=size)
                for size in (60, 200)
                for scheme in schemes
            ),
        ],
    )
    covered = result("trust/intervals")
    yield (
        "Intervals that hold the truth, %",
        [100 * part[["fitted_models", "method"]].to_numpy() for _, part in covered.groupby("kind")],
    )
    kinds = ("the screen", 100), ("two equal", 100), ("mean AUC", 1)
    yield (
        "Trials of other outcomes",
        [
            [
                rows(nulls, question=[words])["trials"].iloc[0],
                *scale * rows(nulls, question=[words])["value"],
            ]
            for words, scale in kinds
        ],
    )


def benchmarks():
    files = (ROOT / "benchmarks/results").glob("*.csv")
    return pd.concat(pd.read_csv(file).assign(benchmark=file.stem) for file in files)


def figures(*names, columns=("value", "beside", "ratio")):
    table = benchmarks().eval("times = 1 / ratio")
    lines = pd.concat([rows(table, benchmark=name) for name in names])
    lines = lines[lines["unit"] != "AUC"][list(columns)]
    return [line[~np.isnan(line)] for line in lines.to_numpy()]


def releases():
    measured = benchmarks()
    cold = figures("compare")[:1]
    yield "Waiting", [*figures("first", "commands"), *cold]
    both = ["value", "beside"]
    yield "a mean AUC of {}, and {} in", row(measured, benchmark="compare", unit="AUC")[both]
    accuracy = row(measured, benchmark="headline", unit="AUC")[both]
    yield "Superclasses", [*figures("headline"), accuracy]


def performance():
    measured = benchmarks()
    headline = rows(measured, benchmark="headline")
    yield "Command", [figures("first", "commands", "compare", columns=["value"])[:5]]
    yield "Reuse", [*figures("compare")[1:], *figures("store")]
    yield (
        "takes {} s from an empty feature store to the report, {} GB of memory and {} GB",
        [figures("headline", columns=["value"])],
    )
    yield "Linking", figures("linking")
    yield "A record", figures("predict", "record", columns=("value", "beside", "times"))
    yield "Kernel", figures("wavelet", "mu", columns=("value", "beside", "times"))[:2]
    yield (
        "The checks of a record take {} and {} % of",
        100 * rows(measured, benchmark="checks")["ratio"],
    )
    yield (
        "Altered copies",
        rows(measured, benchmark="scale")[["beside", "value", "ratio"]].to_numpy(),
    )
    batches, spread, gap = rows(measured, benchmark="cluster")[["beside", "value"]].to_numpy()
    yield "Fit", [*batches, spread[1]]
    yield "differ from one process's by {} on average", gap[1:]
    cost = result("design/cost").set_index("features")
    order = ["beats", "lean", "full", "compact", "clinical", "phase"]
    order += [name for name in cost.index if name.startswith("phase:")] + ["topology"]
    order += [name for name in cost.index if name.startswith("topology:")]
    order += ["skeleton", "spiral", "knmk", "criteria", "injury", "variation", "rhythm"]
    yield "Features", [line[line > 0] for line in cost.loc[order].iloc[:, :5].to_numpy()]
    # The estimate: extraction and the store are the headline's, and the fit is that of the copies.
    time, memory = rows(measured, benchmark="scale")["value"]
    milliseconds = cost.loc[["beats", "lean"], "ms"].sum()
    stored = row(headline, work="store")["value"]
    each = [milliseconds / 3.6e6, stored / 21_388, 2 * time / 3600 / 200_000, memory / 200_000]
    yield "Estimate", np.outer(each, [800_000, 10_000_000])


STUDIES = [
    infarction,
    fresh_infarction_and_windows,
    chapman,
    other_hospitals,
    leaderboard,
    other_questions,
    incident_af,
    spoiled,
    evidence_and_landmarks,
    quality_and_pages,
    change_and_added_value,
    trust,
]
PAGES = {
    "README.md": [readme],
    "experiments/README.md": STUDIES,
    "docs/performance.md": [performance],
    "benchmarks/README.md": [releases],
}
