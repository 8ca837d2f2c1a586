"""The manual as a site. In the checkout's root: sphinx-build -W -c docs . build/site

The root is the source folder, so that the pages' links are those that work in the repository.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

ROOT = Path(__file__).parents[1]

project = html_title = "jaxstow"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "bench/README.md", "docs/**", "notebooks/*.ipynb"]
html_theme = "furo"
html_show_copyright = False

myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no lexer for CSV

nb_execution_mode = "force"
nb_execution_in_temp = True  # so that a notebook can rely on no file of the checkout
nb_execution_timeout = 120  # seconds a cell
nb_execution_raise_on_error = True
nb_execution_show_tb = True

default_role = "code"
autodoc_typehints = "none"  # the docstrings give the shapes
autodoc_member_order = "bysource"

_LINK = re.compile(r"\[([^\]]+)\]\(([^):#]+)\)")


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    """A folder has no page to link to. The README gets the sidebar, in the order of its own links."""
    folder = (ROOT / name).parent
    source[0] = _LINK.sub(lambda link: link[1] if (folder / link[2]).is_dir() else link[0], source[0])
    if name != root_doc:
        return
    pages = sorted(app.env.found_docs - {root_doc})
    order = [target.removesuffix(".md") for _, target in _LINK.findall(source[0].partition("## Docs")[2])]
    pages.sort(key=lambda page: order.index(page) if page in order else len(order))
    notebooks = sorted(page for page in pages if page.startswith("notebooks/"))
    for caption, listed in (("Notebooks", notebooks), ("Manual", [p for p in pages if p not in notebooks])):
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *listed, "```\n"])


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _adapt)
    app.connect("build-finished", _add_index)
