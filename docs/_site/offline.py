"""Pages that open without a network: equations become MathML, and nothing loads from elsewhere."""

import re
from pathlib import Path

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)

#: An address that a browser fetches while it shows a page. A link that a reader follows is not one.
REMOTE = re.compile(
    r"""(?:\bsrc=|<link\b[^>]*\bhref=|url\(|@import\s+)["']?((?:https?:)?//[^"')\s>]+)"""
)


def write_mathml(writer: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    is_block = isinstance(node, nodes.math_block)
    try:
        mathml = tex2mathml(node.astext(), as_block=is_block)
    except MathError as error:
        logger.warning("This equation cannot be typeset: %s", error, location=node)
    else:
        writer.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def check_addresses(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    for path in Path(app.outdir).rglob("*"):
        if path.suffix in (".html", ".css"):
            for address in REMOTE.findall(path.read_text(encoding="utf-8")):
                logger.warning("%s loads %s, so it needs a network.", path, address)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("build-finished", check_addresses)
