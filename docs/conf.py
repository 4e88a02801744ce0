"""The manual's settings for Sphinx. Its sources are the checkout's own Markdown files."""

import logging
import re
import sys
import warnings
from pathlib import Path

import beatshape

sys.path.append(str(Path(__file__).with_name("site")))
# A tutorial's warning is shown without the place in the code that it came from.
warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
# Else the theme sets up logging, and the examples' libraries fill the terminal.
logging.basicConfig(handlers=[logging.NullHandler()])

project, release = "beatshape", beatshape.__version__
copyright = "The beatshape maintainers. Research software, not a medical device"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["sphinx_gallery.gen_gallery", "api_pages"]

root_doc = "docs/index"
include_patterns = ["*.md", "docs/**", "*/README.md", "src/**/MODEL_CARD.md"]
exclude_patterns = [
    ".*",
    "build",
    "data",
    "mlruns",
    "**/outputs",
    "outputs",
    "site",
    "docs/tutorials",
]
myst_heading_anchors = 3

autodoc_member_order, autodoc_preserve_defaults = "bysource", True
autodoc_typehints, autodoc_typehints_description_target = "description", "documented"
napoleon_google_docstring, napoleon_use_ivar, add_module_names = False, True, False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "docs/tutorials",
    "gallery_dirs": "docs/generated/tutorials",
    "filename_pattern": ".",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "run_stale_examples": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": sys.maxsize,
    "show_signature": False,
}

html_theme, html_title = "furo", f"beatshape {release}"
html_static_path, html_css_files = ["site/static"], ["manual.css"]
html_copy_source = html_use_index = html_domain_indices = False
html_theme_options = {"top_of_page_buttons": []}


def link_tutorials_pages(app, page, source):
    """In the checkout a link leads to a tutorial's script, and on the site to its page."""
    source[0] = re.sub(
        r"(\]\([\w./]*?)tutorials/(\w+)\.py\)", r"\1generated/tutorials/\2.rst)", source[0]
    )


def keep_figures_whole(app, page, source):
    """No line breaks inside an interval, or before a per cent sign."""
    if not page.startswith("docs/generated"):
        source[0] = re.sub(
            r"(?<=\d)–(?=\d)", "\u2060–\u2060", re.sub(r"(?<=\d) %", "\u00a0%", source[0])
        )


def write_entrance(app, error):
    redirect = '<!doctype html><meta http-equiv="refresh" content="0; url=docs/index.html">\n'
    Path(app.outdir, "index.html").write_text(redirect)


def setup(app):
    app.connect("source-read", link_tutorials_pages)
    app.connect("source-read", keep_figures_whole)
    app.connect("build-finished", write_entrance)
