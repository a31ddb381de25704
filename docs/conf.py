"""Sphinx's settings. Build the site with `sphinx-build -W docs SITE`."""

import importlib
import re
import sys
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import meta_adapters

sys.path.append(str(Path(__file__).parent.parent))  # For docs.command_line.

project = "meta_adapters"
release = meta_adapters.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinxarg.ext",
]
exclude_patterns = ["figures"]
myst_heading_anchors = 3  # GitHub's anchors, so that one link serves both.
smartquotes = False  # It would make a dash of a flag's two hyphens.
default_role = "code"

autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False
maximum_signature_line_length = 300
napoleon_custom_sections = [("Options", "params_style"), ("Sampler options", "params_style")]

html_theme = "furo"
html_title = project
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["manual.css"]

PUBLIC_MODULES = [
    "meta_adapters",
    *(f"meta_adapters.{name}" for name in ("pymoo", "nevergrad", "optuna", "scipy")),
    *(f"meta_adapters.{name}" for name in ("algorithms", "problems", "bench")),
]
_OPTIONS_HEADING = re.compile(r"(Options.*|Further option|Sampler options):")


def adapt_docstring(
    app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    """Napoleon wants options indented under their heading, and would take |h| for markup."""
    lines[:], is_option = [line.replace("|h|", r"\|h\|") for line in lines], False
    for row, line in enumerate(lines):
        if _OPTIONS_HEADING.fullmatch(line):
            lines[row], is_option = line if line.startswith("Sampler") else "Options:", True
        elif is_option := is_option and bool(line):
            lines[row] = f"    {line}"


def check_public_names(app: Sphinx, environment: BuildEnvironment) -> None:
    documented = set(environment.domains.python_domain.objects)
    for module in PUBLIC_MODULES:
        for name in importlib.import_module(module).__all__:
            if not {f"{module}.{name}", f"{module}.{name}".replace(".algorithms", "")} & documented:
                logging.getLogger(__name__).warning("The reference lacks %s.%s", module, name)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", adapt_docstring, priority=100)
    app.connect("env-check-consistency", check_public_names)
