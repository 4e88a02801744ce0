"""The arguments of index and link."""

import argparse

from beatshape.cli.arguments.values import comma_list

_LINK_HELP = """\
--how:
  nearest     the row nearest in time to the ECG
  before      the last row before it, as for a covariate
  after       the first row after it
  during      the stay that contains it, from --time to --end
  patient     the patient's only row
  first, last the patient's first or last row
  follow-up   whether an event came after it, and after how many days

examples:
  beatshape link index.csv labevents.csv --time charttime --within 6h \\
      --where itemid=50971 --columns potassium=valuenum --output cohort.csv
  beatshape link index.csv deaths.csv --how follow-up --time dod \\
      --end 2024-12-31 --name died --keep first --output cohort.csv"""


def add_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    add = commands["index"].add_argument
    add("folder", metavar="FOLDER", help="a folder or a zip of recordings")
    add(
        "--list",
        metavar="FILE",
        help="a table of the records' patients and times (default: record_list.csv in FOLDER)",
    )
    for name in ("record", "patient", "time"):
        add(f"--{name}", metavar="COLUMN", help=f"the column of --list that holds the {name}s")

    commands["link"].epilog = _LINK_HELP
    add = commands["link"].add_argument
    add("index", metavar="INDEX", help="the output of index, or of an earlier link")
    add("table", metavar="TABLE", help="a table with a patient and usually a time in each row")
    add("--patient", metavar="COLUMN", help="the column of TABLE that holds the patient ids")
    add("--time", metavar="COLUMN", help="the column of TABLE that holds the dates or times")
    add(
        "--how",
        choices=("nearest", "before", "after", "during", "patient", "first", "last", "follow-up"),
        metavar="HOW",
        help="which row to join to each ECG; see below (default: nearest with --time, "
        "else patient)",
    )
    add(
        "--within",
        metavar="SPAN",
        help="the longest allowed time between ECG and row, such as 6h or 30d",
    )
    add(
        "--end",
        metavar="COLUMN",
        help="the column that holds the end of a stay or of follow-up; for follow-up, also a date",
    )
    add(
        "--beyond",
        metavar="SPAN",
        help="how long events are still recorded after --end, such as 1y",
    )
    add(
        "--blanking",
        metavar="SPAN",
        help="count an event this soon after the ECG as already present, such as 7d",
    )
    add(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUES",
        help="use only the rows with these values, such as itemid=50971",
    )
    add(
        "--columns",
        type=comma_list,
        metavar="NAMES",
        help="the columns to add; k=valuenum adds valuenum under the name k (default: all)",
    )
    add("--name", help="a name for the new column of the time gap, or for the event")
    add("--matched-only", action="store_true", help="leave out the records that match no row")
    add(
        "--keep",
        choices=("first", "last", "nearest"),
        help="keep only this one ECG of each patient",
    )
    add(
        "--per",
        choices=("patient", "event"),
        default="patient",
        help="with event, --keep keeps one ECG for each row of TABLE (default: patient)",
    )
    add(
        "--timezone",
        metavar="ZONE",
        help="the time zone of times that do not state one, such as Europe/Berlin",
    )
    add("--encoding", help="the encoding of text files that are not UTF-8, such as cp1251")
