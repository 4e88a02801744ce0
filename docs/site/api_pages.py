"""A Sphinx extension that writes a page for each public name: its docstring, and an example.

The examples are the cells of the scripts in ``docs/api``, and a script's first lines serve all its
cells. They are run, and a page shows what its example printed, and any ``picture`` that it made.
"""

import ast
import contextlib
import inspect
import io
import os
import pkgutil
import re
import shutil
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from textwrap import indent

from numpydoc.validate import validate
from sphinx.util.logging import getLogger

import beatshape
from beatshape import methods

EXAMPLES = Path(__file__).parents[1] / "api"
PAGES = Path(__file__).parents[1] / "generated" / "api"
TOPICS = ["records", "datasets", "features", "models", "evaluation", "simulation"]
TOPICS += ["beat_figures", "result_figures", "mathematics"]
RESULTS = [
    "evaluation.Evaluation",
    "evaluation.Comparison",
    "evaluation.tuning.Tuning",
    "evaluation.validation.Validation",
    "evaluation.screening.Screen",
    "inspection.evidence.Evidence",
]
FOREIGN_BASES = (
    "BaseEstimator, TransformerMixin, ClassifierMixin, RegressorMixin, BaseException, str, tuple"
)

# No docstring; a parameter that is missing, unknown or not described; no Returns section.
DOCSTRING_CHECKS = ("GL08", "PR01", "PR02", "PR07", "RT01")
PLUMBING = """answer_to blocks cache_key caption check measure_masked measurers model_for
informed narrowed evidence_line evidence_size evidence_totals levels measure_windows
remember stand_in takes_beats unpacked warn_if_simulated keeping""".split()  # noqa: SIM905


def public_names():
    modules = ["simulate", "report"]
    modules += [f"methods.{module.name}" for module in pkgutil.iter_modules(methods.__path__)]
    found = [beatshape, *(import_module(f"beatshape.{name}") for name in modules)]
    names = [
        f"{module.__name__}.{name}" for module in found for name in getattr(module, "__all__", ())
    ]
    return [name for name in names if not name.endswith("__version__")]


def examples(topic):
    """A script's title, its first lines, and each public name's cell."""
    head, *parts = re.split(
        r"^# %% (.*)\n", (EXAMPLES / f"{topic}.py").read_text("utf-8"), flags=re.MULTILINE
    )
    _, title, setup = head.split('"""')
    cells = {
        f"beatshape.{name}": code.strip()
        for name, code in zip(parts[::2], parts[1::2], strict=True)
    }
    return title.rstrip("."), setup.strip(), cells


def heading(text, line="="):
    return f"{text}\n{line * len(text)}\n\n"


def described(name):
    module, _, short = name.rpartition(".")
    thing = getattr(import_module(module), short)
    if inspect.isclass(thing):
        # What every family has stands once, on the page of Family.
        is_a_family = issubclass(thing, beatshape.Family) and not short.endswith("Family")
        left_out = ", ".join([*PLUMBING, *(dir(beatshape.Family) if is_a_family else ())])
        options = f":members:\n:inherited-members: {FOREIGN_BASES}\n:exclude-members: {left_out}"
        base = "Its other methods are those of :class:`~beatshape.Family`.\n\n" * is_a_family
        return f".. autoclass:: {name}\n{indent(options, '   ')}\n\n{base}"
    return f".. auto{'function' if callable(thing) else 'data'}:: {name}\n\n"


def needed(setup, code):
    """``setup`` without the imported names that neither it nor ``code`` uses."""
    statements = ast.parse(setup).body
    imports = [s for s in statements if isinstance(s, ast.Import | ast.ImportFrom)]
    rest = "\n".join(setup.splitlines()[imports[-1].end_lineno :]).strip()
    used = {
        node.id for node in ast.walk(ast.parse(f"{rest}\n{code}")) if isinstance(node, ast.Name)
    }
    for statement in imports:
        statement.names = [name for name in statement.names if (name.asname or name.name) in used]
    return "\n".join([*(ast.unparse(s) for s in imports if s.names), "", rest]).strip()


def write_page(name, setup, code, names):
    """Run an example among the ``names`` that its ``setup`` made. Returns its page's name."""
    # Some file systems would take the class Vote and the function vote for one.
    page = name.lower() + "-class" * name.rpartition(".")[2][0].isupper()
    text = (
        heading(name.removeprefix("beatshape.").removeprefix("methods."))
        + described(name)
        + heading("Example", "-")
    )
    shown = f"{needed(setup, code)}\n\n{code}"
    text += f".. code-block:: python\n\n{indent(shown, '   ')}\n\n"
    folders = re.findall(r'"(data/\w+)"', code)
    if not all(Path(folder).is_dir() for folder in folders):
        text += "This example needs that database, so it was not run for this page.\n"
    else:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, f"the example of {name}", "exec"), names)
        if printed.getvalue():
            text += f".. code-block:: text\n\n{indent(printed.getvalue(), '   ')}\n"
        if "picture" in names:
            (PAGES / f"{page}.png").write_bytes(names["picture"])
            text += f".. image:: {page}.png\n   :alt: What the example draws\n"
    (PAGES / f"{page}.rst").write_text(text, "utf-8")
    return page


def contents(pages, depth=1):
    return (
        f".. toctree::\n   :maxdepth: {depth}\n   :titlesonly:\n\n"
        + indent("\n".join(pages), "   ")
        + "\n"
    )


def write_pages(app):
    shutil.rmtree(PAGES, ignore_errors=True)
    PAGES.mkdir(parents=True)
    real = os.environ.get("BEATSHAPE_TEST_DATA")
    real = real and Path(real).absolute()
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", beatshape.BeatshapeWarning)
        if real:
            Path("data").symlink_to(real)
        for topic in TOPICS:
            (title, setup, cells), names = examples(topic), {"__name__": "example"}
            exec(setup, names)
            pages = [write_page(name, setup, code, dict(names)) for name, code in cells.items()]
            (PAGES / f"{topic}.rst").write_text(heading(title) + contents(pages), "utf-8")
    results = heading("What the functions return") + "".join(
        f".. autoclass:: beatshape.{name}\n   :members:\n\n" for name in RESULTS
    )
    (PAGES / "results.rst").write_text(results, "utf-8")
    words = "These names are the API, and everything else may change. The examples' records are "
    words += "simulated, unless they come from ``data/``.\n\n"
    (PAGES / "index.rst").write_text(
        heading("Python API") + words + contents([*TOPICS, "results"], 2), "utf-8"
    )


def docstring_faults(name):
    """What numpydoc misses in a public name's docstring: a parameter, or what is returned."""
    module, _, short = name.rpartition(".")
    thing = getattr(import_module(module), short)
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [message for code, message in validate(name)["errors"] if code in DOCSTRING_CHECKS]


def check_docstrings(app):
    for name in public_names():
        for fault in docstring_faults(name):
            getLogger(__name__).warning(f"{name}: {fault}")


def keep_bars(app, what, name, thing, options, lines):
    """The docstrings' |x| is an absolute value, and no substitution."""
    lines[:] = [re.sub(r"(``.*?``)|\|", lambda match: match[1] or r"\|", line) for line in lines]


def skip_routing(app, what, name, thing, skip, options):
    """scikit-learn adds these to every estimator."""
    return (
        True if re.fullmatch(r"set_output|set_\w+_request|(get_)?metadata_routing", name) else None
    )


def setup(app):
    app.connect("builder-inited", check_docstrings)
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", keep_bars, priority=100)
    app.connect("autodoc-skip-member", skip_routing, priority=100)
