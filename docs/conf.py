"""Sphinx's settings for the manual. `make docs` builds it, and needs no network for that."""

import logging
import sys
from pathlib import Path

from jupyter_client import KernelManager
from numpydoc.xref import DEFAULT_LINKS

from meterbar import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "meterbar"
release = __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "numpydoc",
    # Ours, in _site.
    "generated_pages",
    "offline",
    "sample_report",
]

myst_enable_extensions = ["dollarmath"]
# The same anchors as a Markdown viewer gives, so that one link serves both.
myst_heading_anchors = 4
# Two hyphens start a flag, and must not become a dash.
smartquotes = False

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
# In seconds for each cell. The first fit compiles the forms and builds a reduced-order model.
nb_execution_timeout = 600
# Progress goes to standard error, and means nothing on a finished page.
nb_output_stderr = "remove"
# Otherwise the kernel warns that its connection is not encrypted. myst-nb has no setting for this.
KernelManager.transport_encryption.default_value = "auto"
# A dependency of the theme sets the root logger to INFO, which would print the kernel's chatter.
logging.getLogger("traitlets").setLevel(logging.WARNING)

default_role = "literal"
# The docstrings give each argument's types and unit in words.
autodoc_typehints = "none"
numpydoc_show_class_members = False
# Class names among the types become links. generated_pages gives their targets.
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
# Its other links lead to the manuals of Python and numpy, and cannot be resolved offline.
DEFAULT_LINKS.clear()
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"meterbar {release}"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
