"""Every measured figure in the manual agrees with its result file, to the digits shown."""

import pkgutil
import re
import runpy

import numpy as np
import pytest
from expected import PAGES
from helpers import ROOT

NUMBER = r"(?<![\w.])[−+]?\d+(?:,\d{3})*(?:\.\d+)?"
MEASURED = r"\d+\.\d+|\d+ %"
NOT_MEASURED = (
    r"95 % (?:confidence )?interval|1\.0\.\d|Python 3\.11|arXiv [\d.]+|[pq] < 0\.05"
    r"|0\.\d × the label|within 0\.02"
    r"|sensitivity of (85|90) %|93\.3 and 89\.7 %|94\.85 and 97\.37 %|release 1\.2"
)
TABLES_OF_WORDS = ("Part", "Pipeline", "Sample", "Rival", "Choice")


def plain(markdown):
    """Without code, links' addresses and line breaks."""
    text = re.sub(r"```.*?```", "", markdown, flags=re.DOTALL)
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", text)


def tables_and_prose(page):
    """Each table's first heading with the text of its further columns, and all the rest."""
    tables, prose = {}, []
    for block in plain((ROOT / page).read_text("utf-8")).split("\n\n"):
        if not block.strip().startswith("|"):
            prose.append(" ".join(block.split()))
            continue
        heads, _, *body = (line.split("|")[1:-1] for line in block.strip().splitlines())
        kept = [
            n
            for n, head in enumerate(heads)
            if n and head.strip() not in ("Should be", "Model", "Compared with")
        ]
        assert heads[0].strip() not in tables
        tables[heads[0].strip()] = re.sub(
            "`.*?`", "", " ".join(row[n] for row in body for n in kept)
        )
    return tables, " ".join(prose)


def disagreements(shown, values):
    values = np.concatenate([np.ravel(np.asarray(part, float)) for part in values])
    if len(shown) != len(values):
        return [f"{len(shown)} numbers stand for {values.round(4).tolist()}"]
    wrong = []
    for text, value in zip(shown, values.tolist(), strict=True):
        digits = len(text.partition(".")[2])
        if abs(float(text.replace(",", "").replace("−", "-")) - value) > 0.5 * 10**-digits + 1e-9:
            wrong.append(f"{text} should be {value:.{digits}f}")
    return wrong


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_figures_are_those_of_the_files(page):
    (tables, prose), wrong = tables_and_prose(page), {}
    for name, values in (figure for study in PAGES[page] for figure in study()):
        if "{}" in name:
            (found,) = re.finditer(f"({NUMBER})".join(map(re.escape, name.split("{}"))), prose)
            shown, prose = found.groups(), prose.replace(found[0], "")
        else:
            shown = re.findall(NUMBER, tables.pop(name))
        wrong[name] = disagreements(shown, values)
    assert not "\n".join(f"{name}: {'; '.join(faults)}" for name, faults in wrong.items() if faults)
    assert set(tables) <= set(TABLES_OF_WORDS), "a table that no file vouches for"
    assert not re.findall(f".{{0,30}}(?:{MEASURED})", re.sub(NOT_MEASURED, "", prose))


def test_a_wrong_last_digit_is_noticed():
    assert not disagreements(["0.943", "2,158", "−0.007"], [[0.9428, 2158, -0.0071]])
    assert disagreements(["0.944"], [[0.9428]]) == ["0.944 should be 0.943"]


def test_no_other_page_repeats_a_score():
    for page in [
        *ROOT.glob("*.md"),
        *(ROOT / "docs").glob("*.md"),
        *(ROOT / "docs/methods").glob("*.md"),
    ]:
        if page.relative_to(ROOT).as_posix() not in PAGES:
            assert not re.findall(r"\b0\.[5-9]\d{2,3}\b", plain(page.read_text("utf-8"))), page


def test_every_public_name_has_a_docstring_and_one_example():
    site = runpy.run_path(ROOT / "docs/site/api_pages.py")
    names = site["public_names"]()
    assert sorted(
        name for topic in site["TOPICS"] for name in site["examples"](topic)[2]
    ) == sorted(names)
    assert all(
        pkgutil.resolve_name(name.rpartition(".")[0] + ":" + name.rpartition(".")[2]).__doc__
        for name in names
    )
